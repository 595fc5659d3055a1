"""Checks of the records against the growth curve, and notes on the fit."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mnpl.errors import InputError
from mnpl.estimators.records.growth import Growth
from mnpl.estimators.records.population import AGES
from mnpl.estimators.records.result import FittedYear, Variant
from mnpl.estimators.records.search import MORTALITY_RANGE
from mnpl.estimators.records.series import Series


def check_records(series: Series, growth: Growth, sd_factor: float, path: Path) -> list[str]:
    """Refuse a record far beyond the largest fish, and note one that is merely unlikely."""
    heaviest = int(np.nanargmax(series.record))
    weight = series.record[heaviest : heaviest + 1]
    excess = (growth.length_of(weight) - growth.l_inf) / (growth.spread(AGES[-1:]) * sd_factor)
    problem = (
        f"record of {weight[0]:.4g} kg in {series.years[heaviest]:.0f} is {excess[0]:.1f} standard "
        f"deviations of length beyond a full-grown fish "
        f"({growth.weight(np.array(growth.l_inf)):.3g} kg)"
    )
    if excess[0] > 6:
        raise InputError(
            f"{path}: the {problem}. Check the value and --growth. If the weights are in pounds, "
            "head the column 'record (lb)'."
        )
    return [f"The {problem}, and may pull the fit. Check it."] if excess[0] > 3.5 else []


def fit_notes(
    base: Variant, bounds: Sequence[str], upper_limit: float, years: Sequence[FittedYear]
) -> list[str]:
    notes = []
    if not base.converged:
        notes.append("The search did not converge, so the estimates are not reliable.")
    if math.isinf(upper_limit):
        notes.append(
            "B0 is not identifiable: the records do not decline enough to rule out a stock too "
            "large to feel the catches. Use only its lower limit."
        )
    hardest = max(years, key=lambda year: year.harvest)
    if "catches" in bounds:
        notes.append(
            f"The estimate is on a bound: in any smaller stock the catch of {hardest.year} would "
            "exceed the biomass available. Check the catches, or allow for --migrants."
        )
    elif hardest.harvest > 0.5:
        notes.append(
            f"The catch of {hardest.year} takes {hardest.harvest:.0%} of the biomass available, so "
            "the catches would exceed a slightly smaller stock. The likelihood is lopsided there: "
            "prefer the interval to the standard error."
        )
    if "small" in bounds:
        notes.append("B0 is on its lower bound, a tenth of the largest catch. Check --migrants.")
    if "mortality" in bounds:
        notes.append(
            f"M is on a bound of its range, {MORTALITY_RANGE[0]} to {MORTALITY_RANGE[1]:g} a year. "
            "Check that the growth curve suits these records."
        )
    if math.isnan(base.biomass.se):
        notes.append("The likelihood has no rounded peak, so there are no standard errors.")
    return notes


def variant_notes(variants: Sequence[Variant]) -> list[str]:
    problems = {
        "did not converge": [v.name for v in variants if not v.converged],
        "are on a bound or not identifiable": [
            v.name for v in variants if math.isnan(v.biomass.se)
        ],
    }
    return [
        f"Variants that {what}: {'; '.join(names)}." for what, names in problems.items() if names
    ]
