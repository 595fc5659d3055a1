"""What happens to a stock from outside, for the plain model: removals and its environment.

docs/methods/model.md and docs/methods/environment.md in plain Python.
"""

import math
from collections.abc import Iterator
from statistics import NormalDist
from typing import Any

_DEFAULTS = {"position": 0.5, "multiplier": 1.0, "extra_cv": 0.0, "effect": math.nan}
_DEFAULTS |= {"catchability": 1.0, "correction": 1.0}


def normal_draw(seed: int, run: int, year: int) -> float:
    """A standard normal number, from the SplitMix64 hash of these three."""
    golden = 0x9E3779B97F4A7C15

    def mix(x: int) -> int:
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            x %= 2**64
            x = (x ^ (x >> shift)) * factor
        return x

    bits = mix(run * golden + mix(mix(seed + golden) + 2**20 + year))
    return NormalDist().inv_cdf(((bits >> 12) + 0.5) / 2**52)


class History:
    """Of one run. `given` holds all of its settings and parameters by name."""

    def __init__(self, scan: dict[str, Any], given: dict[str, Any]) -> None:
        self.given, self.seed = given, scan["sampling"]["seed"]
        self.tables = {
            section: ({section: given[section]} if section in given else {}) | scan.get(section, {})
            for section in ("removals", "surveys", "covariates")
        }

    def variable(self, section: str, name: str, key: str) -> float:
        """NAME_key: its own value, that of the variable that it names, or the default."""
        if other := self.tables[section][name].get(key):
            return self.variable(section, other.removesuffix(f"_{key}"), key)
        return float(self.given.get(f"{name}_{key}", _DEFAULTS[key]))

    def removals(self, year: int) -> Iterator[tuple[float, float, Any]]:
        """Each record's number, its share of females, and its first and last age, if it has any."""
        for name, table in self.tables["removals"].items():
            for row in (row for row, its_year in enumerate(table["year"]) if its_year == year):
                low, high = table["number"][row], table.get("high", table["number"])[row]
                number = low + self.variable("removals", name, "position") * (high - low)
                number *= self.variable("removals", name, "multiplier")
                females = {"female": 1, "male": 0, "unknown": table.get("female_share", 0.5)}
                ages = table["age"][row], table.get("last_age", table["age"])[row]
                yield (
                    number * self.given["removal_scale"],
                    females[table["sex"][row]],
                    table.get("ages") if ages[0] is None else ages,
                )

    def factor(self, target: str, year: int | None) -> float:
        """What the covariates multiply a rate by. Without a year, nothing has changed."""
        return math.prod(
            math.exp(self.variable("covariates", name, "effect") * value)
            for name, table in self.tables["covariates"].items()
            if table["acts_on"] == target
            for its_year, value in zip(table["year"], table["value"], strict=True)
            if its_year == year
        )

    def k_factor(self, year: int | None) -> float:
        """K over the first K."""
        if year is None or year < self.given.get("k_change_start", math.inf):
            return self.factor("k", year)
        length = self.given.get("k_change_years", 0)
        done = min(1, (year - self.given["k_change_start"]) / length) if length else 1
        return float(self.factor("k", year) * self.given["k_change"] ** done)

    def left(self, year: int | None) -> float:
        """What extra mortality and noise multiply every age by, after this year's step."""
        share = 1.0
        if year is not None and year >= self.given.get("mortality_change_start", math.inf):
            share -= self.given["mortality_change"]
        sd = self.given.get("process_sd", self.given.get("process_variance", 0) ** 0.5)
        if year is not None and sd:
            share *= math.exp(sd * normal_draw(self.seed, self.given["run"], year))
        return share
