"""The model of docs/model.md in plain Python, one run at a time. The kernel must agree with it.

It shares no code with the engine. `scan` is a resolved scan as a store's attributes hold it, and
`point` gives one value for each entry of [parameters].
"""

import math
from collections.abc import Callable
from typing import Any

Ages = list[float]


def bisect(rising: Callable[[float], float], low: float, high: float) -> float:
    """The root of a rising function, to machine precision."""
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if rising(middle) < 0 else (low, middle)
    return middle


def survivorship(survival: Ages, growth: float = 1.0) -> Ages:
    """l[a] / lambda^a. The last age holds its own survivors too, if it has any."""
    alive = [1.0]
    for rate in survival[:-1]:
        alive.append(alive[-1] * rate / growth)
    alive[-1] *= 1 / (1 - survival[-1] / growth) if survival[-1] < growth else math.nan
    return alive


def births(females: Ages, fecundity: Ages) -> float:
    return sum(number * rate for number, rate in zip(females, fecundity, strict=True))


def growth_rate(survival: Ages, fecundity: Ages) -> float:
    """Lambda: the root of the Euler-Lotka equation."""
    if not fecundity[-1]:
        survival = [*survival[:-1], 0.0]
    return bisect(lambda g: 1 - births(survivorship(survival, g), fecundity), survival[-1], 10)


def survive(numbers: Ages, survival: Ages) -> Ages:
    """Everyone ages a year. Age 0 is left empty for the births."""
    survivors = [number * rate for number, rate in zip(numbers, survival, strict=True)]
    return [0.0, *survivors[:-2], survivors[-2] + survivors[-1]]


def census(females: Ages, males: Ages) -> dict[str, float]:
    return {
        "pups": females[0] + males[0],
        "females": sum(females[1:]),
        "total": sum(females) + sum(males),
        "age_1_plus": sum(females[1:]) + sum(males[1:]),
    }


class PlainModel:
    def __init__(self, scan: dict[str, Any], point: dict[str, Any]) -> None:
        self.population = scan["population"]
        self.given = given = {**self.population, **scan["model"], **point}
        table = given["life_table"]
        self.oldest, self.juveniles = len(table["fecundity"]) - 1, len(given["juvenile_ceilings"])
        self.plus_group = given.get("plus_group", table["open_ended"])
        self.first_breeder = next(a for a, rate in enumerate(table["fecundity"]) if rate > 0)
        self.fecundity = table["fecundity"]
        self.survival = self.closed(table["female_survival"])
        self.male_survival = "male_survival" in table and self.closed(table["male_survival"])
        self.curve = given["pup_survival"]
        if given["balance_life_table"] or self.curve != "allen":
            self.survival[0] /= births(survivorship(self.survival), self.fecundity)

        per_pup = self.stable_census(self.survival, self.males(self.survival), 1.0)
        if self.curve != "allen":  # K is where the curve gives the survival that balances the table
            pups = bisect(lambda p: self.survival[0] - self.pup_survival(per_pup, p), 0, 1e12)
        else:
            pups = given["k"] / per_pup["total"] if "k" in given else given["pups_at_k"]
        self.at_k = {series: pups * share for series, share in per_pup.items()}

    def closed(self, survival: Ages) -> Ages:
        return [*survival[:-1], survival[-1] if self.plus_group else 0.0]

    def stable_census(self, survival: Ages, male_survival: Ages, growth: float) -> dict[str, float]:
        """Per pup."""
        counts = census(survivorship(survival, growth), survivorship(male_survival, growth))
        return {series: count / 2 for series, count in counts.items()}

    def pup_survival(self, counted: dict[str, float], times: float = 1.0) -> float:
        """Equations 7-9 of the thesis."""
        c = {key.removeprefix(f"{self.curve}_"): value for key, value in self.given.items()}
        pups, females = counted["pups"] * times, counted["females"] * times
        if self.curve == "smith":
            rate = min(c["max_survival"], c["intercept"] - c["slope"] * females)
        elif self.curve == "eberhardt":
            room = c["shape"] * (c["max_pups"] - pups / 2) / 1000
            rate = c["max_survival"] * (1 - math.exp(min(-room, 300)))
            rate /= math.prod(self.survival[1 : self.juveniles])
        else:
            rate = c["sea_survival"] * (1 - c["mortality"] * math.exp(min(c["shape"] * pups, 300)))
        return float(min(1, max(0, rate)))

    def rates(self, counted: dict[str, float]) -> tuple[Ages, Ages]:
        """Female survival and fecundity, in response to a census."""
        given, index = self.given, self.given["density_index"]
        x = counted[index] / self.at_k[index]
        x = min(x, 1) if given["cap_density"] else x

        def allen(rate: float, ceiling: float, kind: str) -> float:
            scope = given[f"m_{kind}"] * (ceiling - rate)
            return (
                float(max(0, rate + scope * (1 - x ** given.get(f"z_{kind}", 1))))
                if scope
                else rate
            )

        survival = [
            allen(rate, given["juvenile_ceilings"][age], "juvenile")
            if age < self.juveniles
            else allen(rate, 1, "adult")
            for age, rate in enumerate(self.survival)
        ]
        if self.curve != "allen":
            survival[0] = self.pup_survival(counted)
        first = given.get("first_fecundity_age", self.first_breeder)
        fecundity = [
            allen(rate, given["fecundity_ceiling"], "fecundity") if age >= first else rate
            for age, rate in enumerate(self.fecundity)
        ]
        return self.closed(survival), fecundity

    def rates_at(self, x: float) -> tuple[Ages, Ages]:
        return self.rates({series: x * count for series, count in self.at_k.items()})

    def males(self, survival: Ages) -> Ages:
        """Male survival, given the females'."""
        ratio = self.given["male_juvenile_ratio"] ** (1 / self.juveniles)
        adults = (self.male_survival or survival)[self.juveniles :]
        return [rate / ratio for rate in survival[: self.juveniles]] + adults

    def first_year(self) -> tuple[Ages, Ages, Ages]:
        """Females, males, and the fecundity that bore the pups."""
        stable = self.given["initial_ages"] == "stable"
        survival, fecundity = self.rates_at(0 if stable else 1)
        growth = growth_rate(survival, fecundity) if stable else 1.0
        females, males = (
            [self.given["initial_pups"] / 2 * share for share in survivorship(rates, growth)]
            for rates in (survival, self.males(survival))
        )
        return females, males, fecundity

    def removed(self, numbers: Ages, year: int, sex: str) -> Ages:
        table, wanted = self.population.get("removals"), [0.0] * len(numbers)
        records = (
            zip(*(table[key] for key in ("year", "sex", "age", "number")), strict=True)
            if table
            else ()
        )
        first = self.given.get("removal_first_age", self.first_breeder)
        for its_year, its_sex, age, number in records:
            if (its_year, its_sex) == (year, sex):
                number *= self.given["removal_scale"]
                if age is not None:
                    wanted[min(age, self.oldest)] += number
                elif (present := sum(numbers[first:])) > 0:
                    wanted[first:] = [n * min(1, number / present) for n in numbers[first:]]
        return [min(pair) for pair in zip(numbers, wanted, strict=True)]

    def project(self, with_removals: bool = True) -> dict[int, dict[str, float]]:
        """The census of each year."""
        first_year, history = self.given["first_year"], {}
        females, males, fecundity = self.first_year()
        for year in range(first_year, self.given["last_year"] + 1):
            history[year] = census(females, males)
            survival, next_fecundity = self.rates(
                history[max(first_year, year - self.given["density_lag"])]
            )
            if with_removals:
                mothers = self.removed(females, year, "female")
                orphans = births(mothers, fecundity) if self.given["orphans_die"] else 0
                for numbers, taken in (
                    (females, mothers),
                    (males, self.removed(males, year, "male")),
                ):
                    numbers[:] = [n - gone for n, gone in zip(numbers, taken, strict=True)]
                    left = numbers[0] - orphans  # less than a rounding error is none
                    numbers[0] = 0.0 if left < 1e-12 * numbers[0] else left
            females, males = survive(females, survival), survive(males, self.males(survival))
            fecundity = next_fecundity
            females[0] = males[0] = births(females, fecundity)
        return history

    def stable_population(self, x: float) -> tuple[float, float]:
        """Abundance and lambda of the stable population at a relative density."""
        survival, fecundity = self.rates_at(x)
        growth = growth_rate(survival, fecundity)
        per_pup = self.stable_census(survival, self.males(survival), growth)
        index = {"allen": self.given["density_index"], "smith": "females"}.get(self.curve, "pups")
        return x * self.at_k[index] / per_pup[index] * per_pup["total"], growth
