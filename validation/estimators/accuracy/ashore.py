"""Radio-tagged seals of four classes, at two sites in two years."""

from functools import partial
from pathlib import Path

import numpy as np

from mnpl.estimators.ashore import fit_ashore
from mnpl.estimators.ashore.data import HARBOR_SEAL_STRUCTURE
from mnpl.estimators.common.results import Estimate
from validation.estimators.accuracy import Outcome, Trial
from validation.simulated.field_data import ASHORE, radio_tags, write_table


def tags(seed: int, folder: Path, habit: float) -> Outcome:
    fit = fit_ashore(write_table(folder / "simulated.csv", radio_tags(seed, habit=habit)))
    shares = [HARBOR_SEAL_STRUCTURE[name] for name in ASHORE]
    truth = 1 / float(np.average(list(ASHORE.values()), weights=shares))
    return Outcome({"correction": (Estimate.positive(fit.correction, fit.correction_se), truth)})


TRIALS = [
    Trial("128 tags, 6 surveys", partial(tags, habit=0), 400),
    Trial("the same, each animal with its own habit", partial(tags, habit=0.2), 400),
]
