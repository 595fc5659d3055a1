"""Thirty cohorts from curves of Ragen's (1990) Table 1, fitted with the curve that made them."""

from functools import partial
from pathlib import Path

import numpy as np

from mnpl.estimators import fit_recruitment
from mnpl.estimators.common.results import Estimate
from mnpl.estimators.recruitment import reference_levels
from mnpl.estimators.recruitment.model import CURVES
from validation.estimators.accuracy import Outcome, Trial
from validation.simulated.field_data import write_table

REPLACEMENT = 0.154
COEFFICIENTS = {
    "ricker": (0.2484, 1.061e-3),
    "robbins-chapman-exponential": (69.72, 1.870e-3, 3.576e-3),
}


def simulate(curve: str, spread: float, seed: int, folder: Path) -> Outcome:
    """In thousands, with normal errors of standard deviation `spread`."""
    stock = np.linspace(80, 480, 30)
    recruits = CURVES[curve].recruits(stock, *COEFFICIENTS[curve])
    recruits = np.maximum(recruits + np.random.default_rng(seed).normal(0, spread, len(stock)), 0)
    path = write_table(folder / "cohorts.csv", {"stock": stock, "recruits": recruits})
    result = fit_recruitment(
        path, curves=[curve], replacement=REPLACEMENT, bootstrap=400, seed=seed + 1, workers=1
    )
    (fit,), truth = result.curves, reference_levels(curve, COEFFICIENTS[curve], REPLACEMENT)
    mnpl, k = ((e if e and fit.determined else Estimate(np.nan)) for e in (fit.mnpl, fit.k))
    return Outcome({"MNPL": (mnpl, truth.mnpl), "K": (k, truth.k)}, warned=bool(result.notes))


TRIALS = [
    Trial("`ricker`, SD 4,000", partial(simulate, "ricker", 4)),
    Trial(
        "`robbins-chapman-exponential`, SD 4,000",
        partial(simulate, "robbins-chapman-exponential", 4),
    ),
]
