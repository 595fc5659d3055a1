"""The forms of the model, each declared once.

Other code asks a form what it has, never which one it is. A form's start and its yearly step are
in the kernels, and its production, MNPL and Rmax are found from those.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import numpy as np


class Part(Enum):
    """What a form may have. A parameter belongs to one part, or to every form."""

    AGES = auto()
    LIFE_TABLE = auto()
    TWO_SURVIVALS = auto()  # from which each run's table is built
    GROWTH_RATE = auto()  # and one shape of density dependence, z
    LOGISTIC_CURVE = auto()
    DEPENSATION = auto()


_RATES = ("fecundity", "juvenile_survival", "adult_survival")


@dataclass(frozen=True, eq=False)
class Form:
    words: str  # that follow "has no effect in"
    title: str  # that follow "fitted with"
    equation: str  # one year, for a report's methods
    structure: str  # the value of model.structure
    parts: frozenset[Part]
    needs: tuple[str, ...]
    chosen_by: str = ""  # the parameter that a scan gives to have this form of its structure
    law: str = ""  # of growth without ages, by its name in kernels.growth
    coefficients: tuple[str, ...] = ()  # the law's own parameters, up to three
    defaults: Mapping[str, Any] = field(default_factory=dict)  # that are not those of `Settings`
    # MNPL/K from z. It only supplies the last digits, and only where the step agrees with it.
    exact_mnpl_over_k: Callable[[Any], Any] | None = None

    def __str__(self) -> str:
        return self.words

    def has(self, part: Part | None) -> bool:
        return part is None or part in self.parts

    @property
    def has_ages(self) -> bool:
        return Part.AGES in self.parts

    @property
    def has_table(self) -> bool:
        return Part.LIFE_TABLE in self.parts

    @property
    def builds_table(self) -> bool:
        return Part.TWO_SURVIVALS in self.parts

    @property
    def series(self) -> tuple[str, ...]:
        """What its census counts."""
        return ("pups", "females", "total", "age_1_plus") if self.has_ages else ("total",)

    @property
    def observable(self) -> tuple[str, ...]:
        """What a survey or a criterion can be of."""
        return (*self.series, "birth_rate") if self.has_ages else self.series

    @property
    def targets(self) -> tuple[str, ...]:
        """What a covariate can act on."""
        rates = _RATES if self.has_ages else ()
        return ("k", *rates, "growth_rate") if self.has(Part.GROWTH_RATE) else ("k", *rates)


FORMS = (
    Form(
        words="a model with a life table",
        title="an age-structured model with a life table",
        equation="Each survival and birth rate is its value at K + m (ceiling - value) (1 - x^z), "
        "with x the density over that at K",
        structure="leslie",
        parts=frozenset({Part.AGES, Part.LIFE_TABLE}),
        needs=("juvenile_ceilings",),
        chosen_by="life_table",
    ),
    Form(
        words="a model without a life table",
        title="an age-structured model with density-dependent births",
        equation="Survival is constant, and the birth rate is F(K) + (F(0) - F(K)) (1 - x^z), with "
        "x the density over that at K",
        structure="leslie",
        parts=frozenset({Part.AGES, Part.TWO_SURVIVALS, Part.GROWTH_RATE}),
        needs=("first_year_survival", "adult_survival", "age_at_first_birth", "max_growth_rate"),
        defaults={"density_index": "total", "removal_first_age": 1, "orphans_die": False},
    ),
    Form(
        words="the logistic model",
        title="a generalised logistic model",
        equation="N' = N + r N (1 - (N/K)^z) - C",
        structure="logistic",
        parts=frozenset({Part.GROWTH_RATE, Part.LOGISTIC_CURVE}),
        needs=("max_growth_rate",),
        law="logistic",
        defaults={"density_index": "total"},
        exact_mnpl_over_k=lambda z: np.exp(-np.log1p(z) / z),
    ),
    Form(
        words="the Ricker model",
        title="a generalised Ricker model",
        equation="N' = N (1 + r)^(1 - (N/K)^z) - C",
        structure="ricker",
        parts=frozenset({Part.GROWTH_RATE}),
        needs=("max_growth_rate",),
        law="ricker",
        defaults={"density_index": "total"},
    ),
    Form(
        words="the logistic model with depensation",
        title="a generalised logistic model with depensation",
        equation="N' = N + r N (1 - x^z) (1 - 0.5^(x/d)) - C, with x = N/K and d the depensation",
        structure="logistic",
        parts=frozenset({Part.GROWTH_RATE, Part.DEPENSATION}),
        needs=("max_growth_rate",),
        chosen_by="depensation",
        law="depensation",
        coefficients=("depensation",),
        defaults={"density_index": "total"},
    ),
)

STRUCTURES = tuple(dict.fromkeys(form.structure for form in FORMS))


def form_for(structure: object, given: Collection[str] = ()) -> Form:
    """A structure that is not given, or not known, is the first one."""
    named = [form for form in FORMS if form.structure == structure]
    named = named or [form for form in FORMS if form.structure == STRUCTURES[0]]
    usual = next(form for form in named if not form.chosen_by)
    return next((form for form in named if form.chosen_by in given), usual)
