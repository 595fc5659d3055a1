"""The estimators: one whole fit, and how the cost grows with the size of a study."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.timing import Row, clock, cpu_seconds, interleave
from mnpl.estimators import fit_counts, fit_logistic, fit_survival
from validation.estimators.accuracy import counts, logistic
from validation.simulated import sightings
from validation.simulated.field_data import survey_counts, write_table

HARBOR_SEALS = Path(__file__).parent.parent / "docs" / "examples" / "washington_harbor_seals.csv"
_FEMALES = sightings.TABLE_3["aged 3 and over"]

Work = Callable[[], object]


def _regions(path: Path, count: int) -> Work:
    random = np.random.default_rng(0)
    table = {f"R{n}": logistic.counted(logistic.RECOVERED, 0.1, 0, random) for n in range(count)}
    path = write_table(
        path.with_suffix(".csv"), {"year": 1980 + np.arange(len(logistic.RECOVERED)), **table}
    )
    return partial(fit_logistic, path, workers=1)


def _sites(path: Path, count: int) -> Work:
    path = write_table(path.with_suffix(".csv"), survey_counts(0, count, 3, flights=5, theta=4)[0])
    return partial(fit_counts, path, model=counts.MODEL)


def _marked(path: Path, years: int) -> Work:
    sightings.write_inp(path, sightings.marked_histories(40, years, [0.92], 0.7, seed=1))
    return partial(fit_survival, path)


def _breeding(path: Path, years: int, weekly: bool) -> Work:
    females, observe = (50, sightings.season) if weekly else (150, sightings.one_visit)
    sightings.write_inp(path, sightings.robust_histories(_FEMALES, females, years, 1, observe))
    return partial(fit_survival, path, weeks=len(_FEMALES.pup_sighting) if weekly else None)


_STUDIES: dict[str, tuple[Callable[[Path, int], Work], int]] = {
    "`fit logistic`: {} regions against {}": (_regions, 3),
    "`fit counts`: {} sites against {}": (_sites, 24),
    "`fit survival`, Cormack-Jolly-Seber: {} years against {}": (_marked, 8),
    "`fit survival`, multistate: {} years against {}": (partial(_breeding, weekly=False), 6),
    "`fit survival`, robust design: {} years against {}": (partial(_breeding, weekly=True), 4),
}


def measure(folder: Path, smoke: bool) -> list[Row]:
    """The studies are simulated, and each is fitted with the default candidates."""
    whole = partial(fit_logistic, HARBOR_SEALS, start=1970, workers=2)
    seconds = None if smoke else np.array([clock(whole) for _ in range(4)][1:])
    rows = [Row("`fit logistic`: two stocks, 1,000 bootstrap fits each", seconds, "s", at_most=10)]
    for number, (label, (study, size)) in enumerate(_STUDIES.items()):
        works = {str(n): study(folder / f"{number}-{n}.inp", n) for n in (size, 10 * size)}
        ratios = None
        if not smoke:
            works[str(size)]()  # the first fit also imports
            small, large = interleave(
                {n: partial(cpu_seconds, w) for n, w in works.items()}, 3
            ).values()
            ratios = large / small
        rows.append(Row(label.format(10 * size, size), ratios, "times the CPU time", at_most=14))
    return rows
