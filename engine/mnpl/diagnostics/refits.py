"""Fitting a variant of a scan in memory, and keeping only what the checks need of it."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from mnpl.analysis import cautions, evidence
from mnpl.analysis.selection import Selection, select
from mnpl.analysis.summary import figures_of
from mnpl.analysis.trajectories import counted_series
from mnpl.errors import InputError
from mnpl.execution.memory import HeldResults
from mnpl.management.standing import Standing, standing_of
from mnpl.management.status import fitted_runs
from mnpl.model.surveys import Observed
from mnpl.scan.checks import check_entries
from mnpl.scan.schema import Scan, years_of
from mnpl.simulation.arrays import observed_series
from mnpl.simulation.inputs import catchability, series_value
from mnpl.simulation.simulator import Simulator
from mnpl.typing import Floats

Answer = TypeVar("Answer")

_DRAWS = 4096


class Modelled(NamedTuple):
    """A series of surveys beside runs drawn by weight."""

    observed: Observed
    census: Floats  # [year of the projection, run], times any catchability that the scan gives
    surveyed: Floats  # [survey, run]
    extra_cv: Floats


class Replay(NamedTuple):
    abundance: Floats  # [year, run]
    k: Floats
    series: list[Modelled]


class Course(NamedTuple):
    """A fit's medians, year by year."""

    abundance: Floats
    depletion: Floats
    k: float
    expected: dict[str, Floats]  # by series: what a survey would find
    extra_cv: dict[str, float]


class Verdict(NamedTuple):
    standing: Standing
    log_evidence: float = math.nan


class Refit(NamedTuple, Generic[Answer]):
    answer: Answer | None
    problem: str = ""  # why there is none
    draws: int = 0
    accepted: int = 0


def replay_of(selection: Selection) -> Replay:
    scan = selection.scan
    points = selection.points(selection.places_at((np.arange(_DRAWS) + 0.5) / _DRAWS))
    followed = Simulator(scan).follow(points)
    series = []
    for observed in observed_series(scan):
        if observed.name:
            census = followed.censuses[observed.series] * catchability(scan, observed.name, points)
            extra_cv = series_value(scan, f"{observed.name}_extra_cv", points) + np.zeros(_DRAWS)
            surveyed = census[observed.years - years_of(scan)[0]]
            series.append(Modelled(observed, census, surveyed, extra_cv))
    return Replay(followed.censuses[counted_series(scan)], followed.columns["k"], series)


def course_of(replay: Replay) -> Course:
    expected = {}
    for observed, census, surveyed, extra_cv in replay.series:
        share = observed.kind.compare(surveyed, extra_cv).catchability
        expected[observed.name] = np.median(census * share, axis=1)
    return Course(
        abundance=np.median(replay.abundance, axis=1),
        depletion=np.median(replay.abundance / replay.k, axis=1),
        k=float(np.median(replay.k)),
        expected=expected,
        extra_cv={one.observed.name: float(np.median(one.extra_cv)) for one in replay.series},
    )


def peel_of(selection: Selection) -> Course:
    return course_of(replay_of(selection))


def verdict_of(year: int, terms: Mapping[str, Any], selection: Selection) -> Verdict:
    """`terms` are arguments of `status`."""
    (model,) = evidence.models_of([selection])
    return Verdict(standing_of([selection], year, **terms), model.log_evidence)


def refit(
    scan: Scan, where: Sequence[str], question: Callable[[Selection], Answer]
) -> Refit[Answer]:
    """A variant that is no valid scan, or whose sampler fails, has a problem and no answer."""
    try:
        check_entries(scan)
        selection = fitted_runs(select(HeldResults(scan), where))
        figures = figures_of(selection)
        size = selection.effective_sample_size
        work = figures["combinations"], figures["accepted"]
        if not selection.count:
            return Refit(None, "no run was accepted", *work)
        if failure := cautions.sampler_failure(selection.scan, figures, size):
            return Refit(None, f"the sampler failed: {failure}", *work)
        return Refit(question(selection), "", *work)
    except InputError as error:
        return Refit(None, str(error).rstrip("."))
