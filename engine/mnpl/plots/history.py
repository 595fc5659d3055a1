"""Bands of trajectories, with the criteria and the observations (fig. 7 of Ragen 1990)."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mnpl.analysis.fit import fit_of
from mnpl.analysis.selection import Selection
from mnpl.analysis.trajectories import years_of
from mnpl.outputs.drawing import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, user_label
from mnpl.scan.schema import Criterion, Scan, scaling_of, series_of, survey_series, window
from mnpl.simulation.arrays import observed_series
from mnpl.typing import Floats

_ROW = 0.055  # of the panel's height, for each criterion's window
_LISTED = 8


def _draw_bounds(ax: Axes, criterion: Criterion, years: tuple[int, int], start: float) -> None:
    """Arrowheads point to the side that passes. `start` is the series in the first year."""
    for bound, arrow in ((criterion.min, "^"), (criterion.max, "v")):
        if bound is None:
            continue
        if criterion.measure in ("max", "min"):
            ax.plot(years, [bound] * 2, color=VERMILION, marker=arrow, markersize=5)
        elif criterion.measure == "growth_rate":
            elapsed = np.arange(years[1] - years[0] + 1)
            path = start * np.exp(np.minimum(bound * elapsed, 50))
            ax.plot(years[0] + elapsed, path, color=VERMILION, marker=arrow, markersize=5,
                    markevery=[-1])  # fmt: skip


def draw_criteria(ax: Axes, scan: Scan, series: str, typical: Floats, top: float) -> None:
    """Bounds where they can be drawn on this series and, above `top`, each criterion's years."""
    all_years, listed = years_of(scan), [*scan.criteria.items()][:_LISTED]
    for criterion in scan.criteria.values():
        years = window(scan, criterion)
        if series_of(scan, criterion) == series:
            _draw_bounds(ax, criterion, years, typical[years[0] - int(all_years[0])])
            if criterion.measure in ("max", "min"):
                bounds = (criterion.min or 0.0, criterion.max or 0.0)
                top = max(top, *(1.05 * bound for bound in bounds if bound < 2 * top))
    for row, (name, criterion) in enumerate(listed):
        first, last = window(scan, criterion)
        height, place = 1 - _ROW * (row + 0.5), ax.get_xaxis_transform()
        ax.plot([first, last], [height] * 2, color=VERMILION, marker="|", transform=place,
                label="Criteria: years and bounds" if row == 0 else None)  # fmt: skip
        before, after = first - all_years[0], all_years[-1] - last
        if max(before, after) < len(all_years) / 4:  # no room beside it
            x, side = (first + last) / 2, "center"
        else:
            x, side = (last, "left") if after > before else (first, "right")
        backing = {"color": "white", "pad": 0} if side == "center" else None
        words = f"  {name.replace('_', ' ')}  "
        ax.text(x, height, words, color=GREY, fontsize="small", ha=side, va="center",
                transform=place, bbox=backing, in_layout=False)  # fmt: skip
    ax.set_ylim(0, top / (1 - _ROW * len(listed)))


def draw_bands(ax: Axes, years: Floats, runs: Floats, labels: tuple[str, str, str]) -> Floats:
    """The median and the 50% and 95% intervals of [year, run]. Returns the five lines, rising."""
    lines: Floats = np.quantile(runs, [0.025, 0.25, 0.5, 0.75, 0.975], axis=1)
    low, lower, median, upper, high = lines
    ax.plot(years, median, color=BLUE, label=labels[0])
    ax.fill_between(years, lower, upper, color=SKY, linewidth=0, label=labels[1])
    ax.fill_between(years, low, high, color=SKY, alpha=0.35, linewidth=0, label=labels[2])
    return lines


def draw_observations(ax: Axes, selection: Selection, series: str) -> float:
    """Surveys with 95% limits, over their median catchability. Returns the highest."""
    scan, highest = selection.scan, 0.0
    if (counts := scan.population.observed_pups) and series == "pups":
        name = "Observed pups (unverified)" if counts.verified is False else "Observed pups"
        ax.plot(counts.year, counts.pups, "o", color="black", markersize=3.5, label=name, zorder=5)
        highest = max(counts.pups)
    catchabilities = {fit.name: fit.catchability[0] for fit in fit_of(selection)}
    surveys = [observed for observed in observed_series(scan) if observed.name]
    for place, observed in enumerate(surveys):
        name, relative = observed.name, observed.relative
        scaled = relative or scaling_of(scan, name)
        if observed.series != series or (scaled and name not in catchabilities):
            continue
        estimates = observed.estimates / (catchabilities[name] if scaled else 1)
        limits = observed.kind.limits(estimates, np.sqrt(np.expm1(observed.variances)))
        marks = ["scaled index" if relative else "corrected"] if scaled else []
        if survey_series(scan)[name].verified is False:
            marks.append("unverified")
        label = f"{surveys_title(name)} ({'; '.join(marks)})" if marks else surveys_title(name)
        ax.errorbar(observed.years, estimates, np.abs(limits - estimates), linewidth=0.8, zorder=5,
                    label=user_label(label, 24), **survey_look(place))  # fmt: skip
        highest = max(highest, float(limits.max(initial=0.0)))
    return highest


def surveys_title(name: str) -> str:
    return "Surveys" if name == "surveys" else f"Surveys: {name}"


def survey_look(place: int) -> dict[str, Any]:
    """A series of surveys keeps its marker and colour in every figure."""
    colours, markers = ("black", VERMILION, GREEN, PURPLE, ORANGE), "soD^vP"
    return {"color": colours[place % 5], "fmt": markers[place % 6], "markersize": 3.5}
