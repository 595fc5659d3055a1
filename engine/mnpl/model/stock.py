"""One structure of the model, with the vital rates and the equilibrium that its runs imply."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from mnpl.model.data import LifeTable
from mnpl.model.forms import Form
from mnpl.model.parameters import NOISE, Settings, declared

Values = Mapping[str, Any]  # by name, a number or an array with a value for each run


class Equilibrium(NamedTuple):
    """The population at K, from one of its series. The others are worked out when asked for."""

    size: Any
    per_size: dict[str, Any]

    def of(self, series: str) -> Any:
        return self.size * self.per_size[series]


class Schedule(NamedTuple):
    """The rates at K, by age. Each is a number, or an array with a value for each run."""

    survival: list[Any]
    male_survival: list[Any]  # before the juvenile ages are divided by the ratio of the sexes
    fecundity: list[Any]
    best_fecundity: list[Any]  # what density can raise it to


def _total(terms: Iterable[Any]) -> Any:
    """Exact for numbers. Arrays are added in order, so that no run depends on the others."""
    listed = list(terms)
    return sum(listed) if np.ndarray in set(map(type, listed)) else math.fsum(listed)


def _survivorship(survival: list[Any]) -> list[Any]:
    *younger, last = accumulate(survival[:-1], mul, initial=1.0)
    return [*younger, last / (1 - survival[-1])]


def _offspring(survival: list[Any], fecundity: Iterable[Any]) -> Any:
    """The net reproductive rate."""
    return _total(map(mul, _survivorship(survival), fecundity))


def _shape_of(mnpl_over_k: Any) -> Any:
    """The z at which (1 + z)^(-1/z) has this value, by Newton's method from above."""
    slope = -np.log(mnpl_over_k)
    z = np.maximum(slope**-2 - 1, 1e-6)
    for _ in range(12):
        z = np.maximum(z - (np.log1p(z) - slope * z) / (1 / (1 + z) - slope), 1e-6)
    return z


@dataclass(frozen=True)
class Stock:
    form: Form
    table: LifeTable | None
    settings: Settings
    given: frozenset[str]  # the parameters that the scan gives, as settings or as axes
    extended: bool  # the scan goes beyond the thesis's model

    def value(self, name: str, values: Values) -> Any:
        """A parameter or setting of some runs."""
        if name in values:
            return values[name]
        setting = getattr(self.settings, name, None)
        return declared(name).unset if setting is None else setting

    @property
    def counted(self) -> str:
        """The series that K, MNPL and abundance count."""
        return self.settings.abundance_series or "total"

    @property
    def noisy(self) -> bool:
        """Whether it has good and bad years."""
        return not self.given.isdisjoint(NOISE)

    def process_variance(self, values: Values) -> Any:
        if "process_sd" in self.given:
            return np.square(self.value("process_sd", values))
        return self.value("process_variance", values)

    @property
    def ceilings(self) -> tuple[float, ...]:
        return self.settings.juvenile_ceilings or (1.0,)

    @property
    def classes(self) -> int:
        """The number of ages."""
        return len(self.table.fecundity) if self.table else self.first_breeding_age + 1

    @property
    def plus_group(self) -> bool:
        chosen = self.settings.plus_group
        return (not self.table or self.table.open_ended) if chosen is None else chosen

    @property
    def first_breeding_age(self) -> int:
        if self.table:
            return int(np.argmax(np.array(self.table.fecundity) > 0))
        return self.settings.age_at_first_birth or 0

    @property
    def first_fecundity_age(self) -> int:
        return self.settings.first_fecundity_age or self.first_breeding_age

    @property
    def regulating_series(self) -> str:
        """What pup survival responds to. Each published curve has an index of its own."""
        kind = self.settings.pup_survival
        return {"allen": self.settings.density_index, "smith": "females"}.get(kind, "pups")

    def _closed(self, survival: tuple[float, ...]) -> list[Any]:
        return [*survival[:-1], survival[-1] if self.plus_group else 0.0]

    @cached_property
    def net_reproductive_rate(self) -> float:
        """Of the life table as given."""
        assert self.table
        return float(_offspring(self._closed(self.table.female_survival), self.table.fecundity))

    def _tabled(self, scale: Any) -> Schedule:
        assert self.table
        table = self.table
        young = len(self.ceilings)
        first = self.first_fecundity_age
        females = self._closed(table.female_survival)
        males = self._closed(table.male_survival or table.female_survival)
        if scale is not None:
            for rates in (females, males):
                rates[young:] = [np.power(rate, scale) for rate in rates[young:]]
        # Pup survival can balance the table, as the net reproductive rate scales with it.
        if self.settings.balance_life_table or self.settings.pup_survival != "allen":
            females[0] = females[0] / _offspring(females, table.fecundity)
        males[:young] = females[:young]
        best = [
            *table.fecundity[:first],
            *[self.settings.fecundity_ceiling] * (self.classes - first),
        ]
        return Schedule(females, males, list(table.fecundity), best)

    @cached_property
    def table_schedule(self) -> Schedule:
        """The life table's, before any `adult_mortality_scale`."""
        return self._tabled(None)

    def schedule(self, values: Values) -> Schedule:
        if self.form.has_table:
            if "adult_mortality_scale" in self.given:
                return self._tabled(self.value("adult_mortality_scale", values))
            return self.table_schedule
        age, growth = self.first_breeding_age, 1 + self.value("max_growth_rate", values)
        first, later = (
            self.value(name, values) for name in ("first_year_survival", "adult_survival")
        )
        maturing, none = first * np.power(later, age - 1), [0.0] * age
        survival = [first, *[later] * age]
        best = np.power(growth, age - 1) * (growth - later) / maturing
        return Schedule(survival, survival, [*none, (1 - later) / maturing], [*none, best])

    def impossible(self, values: Values) -> Any:
        """Whether a run needs a rate above its ceiling."""
        if self.form.builds_table:
            return ~(self.schedule(values).best_fecundity[-1] <= self.settings.fecundity_ceiling)
        if "adult_mortality_scale" in self.given and self.settings.pup_survival == "allen":
            return self.schedule(values).survival[0] > self.ceilings[0]
        return False

    def shape(self, values: Values) -> Any:
        """The z of a model without a life table."""
        if "mnpl_over_k" in self.given:
            return _shape_of(self.value("mnpl_over_k", values))
        return self.value("z", values)

    def male_factor(self, values: Values) -> Any:
        """Male over female survival at each juvenile age (eq. 16)."""
        return np.power(self.value("male_juvenile_ratio", values), -1 / len(self.ceilings))

    def pup_curve(self, values: Values) -> tuple[Any, Any, Any]:
        """A, B and C of pup survival: min(A, B - C females) or A (1 - 2^(B + C pups))."""
        kind = self.settings.pup_survival

        def given(*names: str) -> list[Any]:
            return [self.value(f"{kind}_{name}", values) for name in names]

        if kind == "smith":  # eq. 8
            most, intercept, slope = given("max_survival", "intercept", "slope")
            return most, intercept, slope
        if kind == "eberhardt":  # eq. 7: survival through all juvenile ages, by female pups
            most, shape, pups = given("max_survival", "shape", "max_pups")
            later = math.prod(self.table_schedule.survival[1 : len(self.ceilings)])
            per_female_pup = shape / 1000 / math.log(2)
            return most / later, -per_female_pup * pups, per_female_pup / 2
        if kind == "swartzman":  # eq. 9
            at_sea, mortality, shape = given("sea_survival", "mortality", "shape")
            return at_sea, np.log2(mortality), shape / math.log(2)
        return 0.0, 0.0, 0.0

    def _per_pup(self, schedule: Schedule, values: Values) -> dict[str, Any]:
        """Each census series at K."""
        males, young = _survivorship(schedule.male_survival), len(self.ceilings)
        females = _total(_survivorship(schedule.survival)[1:])
        factor, per_male = self.male_factor(values), 0.0
        for coefficient in (_total(males[young:]), *males[:young][::-1]):
            per_male = per_male * factor + coefficient
        total = (1 + females + per_male) / 2
        return {"pups": 1.0, "females": females / 2, "total": total, "age_1_plus": total - 1}

    def equilibrium(self, values: Values) -> Equilibrium:
        """The population at K. NaN where a pup survival curve never balances the life table.

        Where K is solved for, `values` must hold it as "k".
        """
        if not self.form.has_ages:
            return Equilibrium(self.value("k", values), {"total": 1.0, "pups": math.nan})
        schedule = self.schedule(values)
        per_pup = self._per_pup(schedule, values)
        if self.settings.pup_survival == "allen":
            if "pups_at_k" in self.given:
                return Equilibrium(self.value("pups_at_k", values), per_pup)
            shares = {series: share / per_pup[self.counted] for series, share in per_pup.items()}
            return Equilibrium(self.value("k", values), shares)
        (a, b, c), needed = self.pup_curve(values), schedule.survival[0]
        with np.errstate(all="ignore"):
            if self.settings.pup_survival == "smith":
                pups = (b - needed) / c / per_pup["females"]
            else:
                pups = (np.log2(1 - np.divide(needed, a)) - b) / c
        return Equilibrium(np.where((pups > 0) & (needed < a), pups, np.nan), per_pup)
