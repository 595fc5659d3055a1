"""Counts from the model of Hayward et al. (2005), at their parameters and with their design."""

from functools import partial
from pathlib import Path

from mnpl.estimators.common.results import Z95, Estimate
from mnpl.estimators.haulout import fit_haulout
from validation.estimators.accuracy import Outcome, Trial
from validation.estimators.haulout_timing import MODEL
from validation.simulated.field_data import HAYWARD, HAYWARD_VARIANCE, hourly_counts, write_table


def season(seed: int, folder: Path, variance: float | None, daily: float = 0) -> Outcome:
    columns = hourly_counts(seed, variance, daily)
    fit = fit_haulout(write_table(folder / "simulated.csv", columns))
    true = next(model for model in fit.models if model.model == MODEL)
    estimates = {}
    for name, truth in HAYWARD.items():
        value, se = true.parameters[name], true.standard_errors[name]
        estimates[name] = Estimate(value, se, value - Z95 * se, value + Z95 * se), truth
    warned = any("Whole days" in note or "rough" in note for note in fit.notes)
    return Outcome(estimates, {"another model reported": fit.model != MODEL}, warned)


TRIALS = [
    Trial("448 counts, as noisy as the paper's", partial(season, variance=HAYWARD_VARIANCE)),
    Trial("Poisson counts", partial(season, variance=None)),
    Trial("whole days high or low", partial(season, variance=1, daily=0.1)),
]
