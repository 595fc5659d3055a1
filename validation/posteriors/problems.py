"""Seeded random problems of the kinds that users bring, each simulated from its own prior.

A stock is chosen among others only by what is observed of it, so its posterior stays calibrated.
"""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import mnpl
from mnpl.outputs.files import write_csv
from mnpl.sampling.space import space_of
from mnpl.scan.schema import Prior, Scan
from mnpl.simulation.projector import Followed
from mnpl.simulation.simulator import Simulator
from mnpl.typing import Floats

LAST = 2020
JUDGED = ("k", f"depletion_{LAST}", "max_growth_rate")

_CANDIDATES = 512
_SIZE = 20_000  # a typical K
_LIFE_TABLE = [(0, 0.35, 0), (1, 0.8, 0), (2, 0.9, 0), (3, 0.92, 0.2), ("4+", 0.92, 0.33)]


class Problem(NamedTuple):
    scan: Scan
    truth: dict[str, float]
    traits: tuple[str, ...]

    @property
    def priors(self) -> list[str]:
        return [name for name, axis in self.scan.parameters.items() if isinstance(axis, Prior)]


class _Series(NamedTuple):
    name: str
    counted: str
    years: list[int]
    cv: float
    relative: bool


class _Maker:
    def __init__(self, seed: int, folder: Path) -> None:
        self.random, self.folder = np.random.default_rng([seed, 22]), folder
        self.form = self.pick("logistic", "logistic", "two survivals", "life table")
        self.long = self.chance(0.5)
        self.first = LAST - self.pick(*((90, 130, 190) if self.long else (20, 35, 50)))
        self.settings: dict[str, Any] = {"population.first_year": self.first}
        self.settings |= {"population.last_year": LAST, "output.years": [LAST]}
        self.traits = [self.form, "long history" if self.long else "short history"]
        self.optional: list[tuple[str, dict[str, Any]]] = []  # priors for what has a value
        self.removed = 0.0

    def chance(self, share: float) -> bool:
        return bool(self.random.random() < share)

    def pick(self, *choices: Any) -> Any:
        return choices[self.random.integers(len(choices))]

    def prior(self, low: float, high: float) -> dict[str, Any]:
        """Of any family: as wide as this range, or a third of the time a tight part of it."""
        if self.chance(1 / 3):
            middle = self.random.uniform(low + (high - low) / 4, high - (high - low) / 4)
            low, high = middle - (middle - low) / 5, middle + (high - middle) / 5
        kinds: list[dict[str, Any]] = [
            {"prior": "uniform"},
            {"prior": "uniform"},
            {"prior": "beta", "a": self.pick(1.5, 2, 4), "b": self.pick(1.5, 2, 4)},
            {"prior": "normal", "mean": (low + high) / 2, "sd": (high - low) / 5},
        ]
        if low > 0:
            spread = {"median": math.sqrt(low * high), "cv": math.log(high / low) / 4}
            kinds += [{"prior": "log-uniform"}, {"prior": "log-normal", **spread}]
        return {**self.pick(*kinds), "min": low, "max": high}

    def maybe(self, name: str, value: Any, low: float, high: float) -> None:
        self.settings[name] = value
        self.optional.append((name, self.prior(low, high)))

    def table(self, name: str, header: tuple[str, ...], rows: list[Any]) -> str:
        write_csv(file := self.folder / f"{name}.csv", header, rows, True)
        return str(file)

    def stock(self) -> None:
        own = self.settings
        if self.form == "life table":
            header = ("age", "female_survival", "fecundity")
            own["population.life_table"] = self.table("life", header, _LIFE_TABLE)
            own |= {"model.juvenile_ceilings": [0.85, 0.95], "model.balance_life_table": True}
            own |= {"model.density_index": "total", "m_juvenile": self.prior(0.1, 1)}
            self.maybe("m_fecundity", 0.4, 0, 1)
            self.maybe("m_adult", 0.1, 0, 0.4)
            for rate in ("juvenile", "fecundity", "adult"):
                self.maybe(f"z_{rate}", 2, 1, 4)
        elif self.form == "logistic":
            own["model.structure"] = "logistic"
            own["max_growth_rate"] = self.prior(0.01, self.pick(0.06, 0.12, 0.25))
            if self.chance(0.5):
                self.maybe("z", 2.39, 1, 5)
            else:
                self.maybe("mnpl_over_k", 0.5, 0.5, 0.8)
        else:
            own["max_growth_rate"] = self.prior(0.01, 0.1)
            own["age_at_first_birth"] = self.pick(4, 6, 8)
            self.maybe("z", 2.39, 1, 5)
            self.maybe("first_year_survival", 0.8, 0.6, 0.9)
            self.maybe("adult_survival", 0.96, 0.93, 0.98)
        if self.chance(0.55):
            own["k"] = self.prior(_SIZE / 4, 4 * _SIZE)
            self.traits.append("prior on K")
        else:
            own["abundance"] = self.prior(_SIZE / 20, 1.5 * _SIZE)
            own["model.abundance_year"] = LAST - self.pick(0, 5, 12)
            self.traits.append("prior on abundance")
        if self.long:
            own["initial_depletion"] = 1
        else:
            self.maybe("initial_depletion", self.pick(0.3, 1), 0.1, 1)

    def removals(self, streams: int) -> None:
        span = LAST - self.first
        total = _SIZE * (self.pick(1, 2, 3) if self.long else self.pick(0.1, 0.4, 0.8))
        for number, share in enumerate(self.random.dirichlet(np.full(streams, 2.0))):
            start = self.first + int(self.random.integers(span // 2))
            years = range(start, start + int(self.random.integers(5, span * 0.4)))
            numbers = total * share * self.random.dirichlet(np.full(len(years), 3.0))
            rows = [
                (y, round(0.8 * n), round(1.2 * n)) for y, n in zip(years, numbers, strict=True)
            ]
            name = f"hunt{number}"
            self.settings[f"removals.{name}"] = {
                "file": self.table(name, ("year", "low", "high"), rows)
            }
            self.maybe(f"removals.{name}.multiplier", 1, 1, 1.6)
            self.maybe(f"removals.{name}.position", 0.5, 0, 1)
        self.removed = total

    def environment(self) -> None:
        if self.chance(0.2):
            rows = [(y, round(math.sin(y / 4), 3)) for y in range(self.first, LAST + 1)]
            file = self.table("prey", ("year", "value"), rows)
            self.settings["covariates.prey"] = {"file": file, "acts_on": "k"}
            self.maybe("covariates.prey.effect", 0.1, -0.25, 0.25)
        elif self.chance(0.15):
            self.settings["k_change_years"] = 10
            self.maybe("k_change", 0.8, 0.5, 1.5)
            self.maybe("k_change_start", LAST - 15, LAST - 19, LAST - 8)
        if self.chance(0.15):
            self.maybe("process_variance", self.pick(0.0004, 0.0025), 1e-4, 0.01)
            self.traits.append("noise")

    def series(self) -> list[_Series]:
        found, cv = [], self.pick(0.03, 0.06, 0.15, 0.3, 0.5)
        self.traits.append("precise surveys" if cv < 0.1 else "vague surveys")
        window = np.arange(max(self.first, LAST - self.pick(15, 40)), LAST + 1)
        for number in range(self.pick(1, 1, 2, 3)):
            relative = self.chance(0.7 if number else 0.1)
            count = min(
                self.pick(3, 6, 12, 30) if relative else self.pick(1, 3, 8, 25), len(window)
            )
            years = sorted(self.random.choice(window, count, replace=False).tolist())
            counted = (
                "total" if self.form == "logistic" else self.pick("total", "age_1_plus", "pups")
            )
            found.append(_Series(f"survey{number}", counted, years, cv, relative))
        if any(one.relative for one in found):
            self.traits.append("indices")
        return found

    def scan(self, more: dict[str, Any]) -> Scan:
        (file := self.folder / "scan.toml").write_text('name = "A simulated stock"')
        return mnpl.load_scan(file, self.settings | more)

    def criterion(self, sizes: Floats) -> None:
        """As an observation would give it: which of some preset classes the stock falls in."""
        if self.chance(0.5):
            measure, years, value = "min", [self.first, LAST], math.log(sizes.min())
            width = self.pick(0.2, 1)
        else:
            measure, years = "growth_rate", [LAST - 15, LAST]
            value, width = math.log(sizes[-1] / sizes[-16]) / 15, self.pick(0.005, 0.02)
        offset = self.random.random()
        low = (math.floor(value / width - offset) + offset) * width
        ends = np.exp([low, low + width]).tolist() if measure == "min" else [low, low + width]
        bounds = dict(zip(("min", "max"), ends, strict=True))
        self.settings["criteria.seen"] = {
            "measure": measure,
            "years": years,
            "series": "total",
        } | bounds
        self.traits.append("criteria")

    def observe(self, series: list[_Series], stocks: Followed, spare: int) -> int:
        """Survey every stock, and keep one's estimates. `spare` series get an extra CV."""
        estimates, viable = [], stocks.first_failed == ""
        for number, one in enumerate(series):
            extra = np.zeros(len(viable))
            self.settings[f"surveys.{one.name}"] = {"series": one.counted, "relative": one.relative}
            if number < spare:
                prior = {"prior": "uniform", "min": 0, "max": 0.3}
                self.settings[f"surveys.{one.name}"]["extra_cv"] = prior
                extra = self.random.uniform(0, 0.3, len(viable))
            sizes = stocks.censuses[one.counted][np.array(one.years) - self.first]
            sigmas = np.sqrt(math.log1p(one.cv**2) + np.log1p(extra**2))
            estimates.append(sizes * self.random.lognormal(0, sigmas, sizes.shape))
            viable &= (estimates[-1] > 1).all(axis=0)
        # The stocks that get assessed are often those that look depleted.
        depleted = viable & (estimates[0][0] < self.removed / 4)
        telling = self.long and not series[0].relative and series[0].counted != "pups"
        chosen = int((depleted if telling and depleted.any() else viable).argmax())
        if not viable[chosen]:
            return -1
        for one, own in zip(series, estimates, strict=True):
            rows = [(y, f"{e:.6e}", one.cv) for y, e in zip(one.years, own[:, chosen], strict=True)]
            file = self.table(one.name, ("year", "estimate", "cv"), rows)
            self.settings[f"surveys.{one.name}"]["file"] = file
        return chosen


def problem(seed: int, folder: Path) -> Problem:
    """Its tables are written to the folder."""
    maker = _Maker(seed, folder)
    priors = maker.pick(2, 3, 3, 4, 5, 6, 7, 8, 10, 12, 16, 20)
    maker.stock()
    maker.removals(max(maker.pick(1, 2), (priors - 1) // 2))
    maker.environment()
    series = maker.series()
    spare = min(len(series), (priors - 2) // 2) if maker.chance(0.4) else 0
    for place in maker.random.permutation(len(maker.optional))[: priors - 2 - spare]:
        name, prior = maker.optional[place]
        maker.settings[name] = prior
    drawing = {"sampling.method": "random", "sampling.count": _CANDIDATES}
    scan = maker.scan(drawing | {"sampling.seed": 10**9 + seed})
    stocks = Simulator(scan).follow(space_of(scan).points(np.arange(_CANDIDATES)))
    if (chosen := maker.observe(series, stocks, spare)) < 0:  # every stock died out
        return problem(seed + 10**6, folder)
    if maker.chance(0.25):
        maker.criterion(stocks.censuses["total"][:, chosen])
    truth = {name: float(stocks.columns[name][chosen]) for name in JUDGED}
    scan = maker.scan({"sampling.method": "adaptive", "sampling.seed": seed})
    return Problem(scan, truth, tuple(maker.traits))
