"""Repeated counts at haul-out sites, whose total under ideal conditions is known."""

from functools import partial
from pathlib import Path
from typing import Any

from mnpl.estimators import fit_counts
from mnpl.estimators.common.results import Estimate
from validation.estimators.accuracy import Outcome, Trial
from validation.simulated.field_data import survey_counts, write_table

MODEL = "count ~ site + year + s(day) + s(hour) + s(tide, by=substrate) + wind + sky"
IDEAL = {"day": 228, "hour": 12.5, "tide": 0, "wind": "calm", "sky": "clear"}


def simulate(sites: int, years: int, seed: int, folder: Path, **options: Any) -> Outcome:
    """Five counts a site and year, with a theta of 4. Tide matters on land, and not on ice."""
    columns, truth = survey_counts(seed, sites, years, flights=5, theta=4)
    fit = fit_counts(write_table(folder / "counts.csv", columns), model=MODEL, **options)
    p_values = {test.term: test.p_value for test in fit.terms + fit.dropped}
    false = {
        "false effect of tide on ice": p_values.get("s(tide)[ice]", 1) < 0.05,
        "missed effect of tide on land": p_values["s(tide)[land]"] >= 0.05,
    }
    return Outcome(
        {"total": (Estimate.positive(*fit.totals[-1].estimate), truth[-1])},
        {} if options else false,
        any("To avoid that" in note or "may be high" in note for note in fit.notes),
    )


TRIALS = [
    Trial("12 sites", partial(simulate, 12, 1)),
    Trial("24 sites in 3 years", partial(simulate, 24, 3)),
    Trial("150 sites", partial(simulate, 150, 1)),
    Trial("150 sites, `--select`", partial(simulate, 150, 1, select=True)),
    Trial("150 sites, true ideal given", partial(simulate, 150, 1, at=IDEAL)),
    Trial("150 sites, `--as-published`", partial(simulate, 150, 1, as_published=True)),
]
