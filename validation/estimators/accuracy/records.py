"""Record weights from the stock and catches of the manual's example."""

import math
from dataclasses import replace
from pathlib import Path

from mnpl.estimators.records import fit_records
from validation.estimators.accuracy import Outcome, Trial
from validation.estimators.record_weights import true_biomass
from validation.simulated.records import EXAMPLE, EXAMPLE_CATCHES, write_records


def depleted(seed: int, folder: Path) -> Outcome:
    path = write_records(folder / "simulated.csv", EXAMPLE, 1884, list(EXAMPLE_CATCHES), seed, 14)
    fit = fit_records(path, growth="yellowtail")
    low, high = fit.biomass_interval
    value = fit.biomass.value if math.isfinite(high) else math.nan
    estimates = {
        "B0": (replace(fit.biomass, value=value, low=low, high=high), true_biomass(EXAMPLE)),
        "M": (fit.mortality, EXAMPLE.mortality),
    }
    return Outcome(estimates, warned=any("too high" in note for note in fit.notes))


TRIALS = [Trial("43 years of records, a depleted stock", depleted)]
