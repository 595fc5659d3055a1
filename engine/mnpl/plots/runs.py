"""Samples of runs, year by year."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from mnpl.analysis.selection import Runs, Selection, select
from mnpl.analysis.trajectories import (
    accepted_sample,
    census,
    counted_series,
    production_curves,
    rejected_sample,
    years_of,
)
from mnpl.arguments import coerced
from mnpl.model.variables import NO_K, REJECTIONS, SERIES, Variable
from mnpl.outputs.drawing import BLUE, VERMILION, user_label
from mnpl.plots.history import draw_bands, draw_criteria, draw_observations
from mnpl.plots.labels import NO_RUNS, NOT_FOUND, is_narrow, label_axis, panel, say, step_words
from mnpl.scan.schema import Scan, series_of, survey_series
from mnpl.typing import Floats


def usual_series(scan: Scan) -> str:
    """The series that the observations count or else, by the first criterion, are about."""
    population = scan.population
    if population.observed_pups:
        return "pups"
    for surveys in survey_series(scan).values():
        return surveys.series
    return next(
        (series_of(scan, criterion) for criterion in scan.criteria.values()), counted_series(scan)
    )


def _legend_below(ax: Axes) -> None:
    columns = 1 if is_narrow(ax) else 3
    ax.legend(frameon=False, fontsize="small", ncols=columns, loc="upper center",
              bbox_to_anchor=(0.5, 0), borderaxespad=4.3)  # fmt: skip


def _finish(ax: Axes, selection: Selection, series: str, typical: Floats, highest: float) -> Axes:
    scan, top = selection.scan, 1.05 * max(highest, draw_observations(ax, selection, series)) or 1.0
    draw_criteria(ax, scan, series, typical, top)
    first, last = scan.population.first_year, scan.population.last_year
    ax.set(xlim=(first - (last - first) / 80, last + (last - first) / 80), xlabel="Year")
    ax.locator_params(axis="x", integer=True)
    label_axis(ax.yaxis, SERIES[series], top, ticks=8)
    ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= 1.1 * top])
    _legend_below(ax)
    return ax


@coerced
def trajectories(
    results: Runs,
    series: str | None = None,
    *,
    count: int = 2000,
    seed: int = 0,
    ax: Axes | None = None,
) -> Axes:
    """The yearly median and intervals of `count` accepted runs, with criteria and observations."""
    selection, ax = select(results), panel(ax)
    series = series or usual_series(selection.scan)
    runs = census(selection.scan, accepted_sample(selection, count, seed), series)
    if not runs.size:
        return say(ax, NOT_FOUND if selection.count else NO_RUNS)
    labels = f"Median of {runs.shape[1]:,} sampled", "50% of runs", "95% of runs"
    lines = draw_bands(ax, years_of(selection.scan), runs, labels)
    return _finish(ax, selection, series, lines[2], float(lines[-1].max()))


@coerced
def rejected(
    results: Runs, criterion: str, *, count: int = 30, seed: int = 0, ax: Axes | None = None
) -> Axes:
    """Random runs that this criterion was the first to reject, on to the last year.

    Of a selection, only the conditions on parameters apply.
    """
    selection, ax = select(results), panel(ax)
    scan, points = selection.scan, rejected_sample(selection, criterion, count, seed)
    total = selection.results.summary["rejected"].get(criterion, 0)
    among = "of the adaptive sampler's draws" if scan.pilot else "runs"
    title = f"Failed '{step_words(scan, criterion)}': {len(points['run'])} of {total:,} {among}"
    ax.set_title(user_label(title, 40 if is_narrow(ax) else 85), fontsize="medium")
    if total and criterion == NO_K and NO_K not in scan.criteria:
        return say(ax, f"Such a run has no trajectory, as {REJECTIONS[NO_K]}")
    if not len(points["run"]):
        return say(ax, NOT_FOUND if total else "It rejected no run")
    given = scan.criteria.get(criterion)
    series = series_of(scan, given) if given else usual_series(scan)
    runs = census(scan, points, series)
    runs[~(np.abs(runs) < 1e100)] = np.nan
    lines = ax.plot(years_of(scan), runs, color=BLUE, alpha=0.5, linewidth=0.7)
    lines[0].set_label("Rejected runs")
    runs = np.nan_to_num(runs)
    # One run that explodes would flatten all the others.
    highest = min(runs.max(), 3 * np.median(runs.max(axis=0)))
    return _finish(ax, selection, series, np.median(runs, axis=1), float(highest))


@coerced
def production(results: Runs, *, count: int = 100, seed: int = 0, ax: Axes | None = None) -> Axes:
    """Yearly gain against abundance, without removals, of random accepted runs, and their MNPL."""
    selection, ax = select(results), panel(ax)
    curves = production_curves(selection.scan, accepted_sample(selection, count, seed))
    if not curves:
        return say(ax, NOT_FOUND if selection.count else NO_RUNS)
    paths = [np.column_stack([curve.sizes, curve.gains]) for curve in curves]
    label = f"{len(curves)} sampled runs" if len(curves) > 1 else "The run"
    label += ", without removals"
    alpha = max(0.3, len(curves) ** -0.5)
    ax.add_collection(LineCollection(paths, color=BLUE, alpha=alpha, linewidth=0.7, label=label))
    peaks = np.array([curve.peak for curve in curves])
    ax.plot(*peaks.T, "o", color=VERMILION, markersize=3.5, label="MNPL of each")
    ax.axhline(0, color="black", linewidth=0.6)
    ax.set_xlim(left=0)
    label_axis(ax.xaxis, SERIES[counted_series(selection.scan)], ax.get_xlim()[1], ticks=8)
    label_axis(ax.yaxis, Variable("Net production", "animals per year"), ax.get_ylim()[1])
    _legend_below(ax)
    return ax
