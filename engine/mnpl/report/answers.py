"""The report's numbers: overall, by model structure, and beside other estimates."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from mnpl.analysis.acceptance import acceptance_of, varied
from mnpl.analysis.conditions import Condition
from mnpl.analysis.distributions import distribution_of
from mnpl.analysis.marks import Mark
from mnpl.analysis.selection import Selection
from mnpl.analysis.sensitivity import following_measures, stored_dependences
from mnpl.model.variables import describe
from mnpl.outputs.intervals import NO_SPREAD, has_no_spread, interval_text
from mnpl.scan.axes import label
from mnpl.scan.schema import measures, structural_axes

_MOST_PLACES = 12
_MOST_LEVELS = 24  # of one structural axis; each costs a pass over the runs


class Table(NamedTuple):
    caption: str
    header: list[str]
    rows: list[list[str]]


def rounded(value: float | None, digits: int = 3) -> str:
    """Three significant digits are more than the inputs support."""
    if value is None or math.isnan(value):
        return "-"
    value = float(f"{value:.{digits}g}")
    if not 0 < abs(value) < 1e15:
        return f"{value:.{digits}g}"
    places = digits - 1 - math.floor(math.log10(abs(value)))
    return "next to 0" if places > _MOST_PLACES else f"{value:,.{max(places, 0)}f}"


def interval(low: float | None, high: float | None) -> str:
    return interval_text(low, high, rounded)


def with_interval(figures: Iterable[float], gap: str = "\n") -> str:
    """Of a median and the ends of its interval."""
    median, low, high = figures
    if math.isnan(median) or has_no_spread(low, high):
        return rounded(median)
    return f"{rounded(median)}{gap}({interval(low, high)})"


def titled(name: str, units: str) -> str:
    return name if units in ("1", "pups") else f"{name} ({units.replace('1/', 'per ')})"


def estimate(selection: Selection, measure: str) -> tuple[str, str]:
    """The median, and the 95% interval."""
    found = distribution_of(selection, measure).statistics
    if found["median"] is None:
        return "-", "-"
    return rounded(found["median"]), interval(found["q025"], found["q975"])


def measures_table(selection: Selection) -> Table:
    rows = []
    following = following_measures(selection.scan, stored_dependences(selection))
    for name in measures(selection.scan):
        found = distribution_of(selection, name).statistics
        span = interval(found["min"], found["max"])
        mode = "-" if span == NO_SPREAD else rounded(found["mode"])
        title = titled(*describe(name)) + (", which follows a prior" if name in following else "")
        rows.append([title, *estimate(selection, name), mode, span])
    header = ["Measure", "Median", "95% interval", "Mode", "Range"]
    # The range of weighted runs is that of runs with next to no weight.
    kept = len(header) - bool(selection.weight)
    return Table("", header[:kept], [row[:kept] for row in rows])


def structure_tables(selection: Selection) -> list[Table]:
    """Pooling structures weights each by its accepted runs, so each gets its own answer."""
    shown = ("mnpl", "k", "mnpl_over_k") if selection.results.keeps_runs else ()
    by_weight = selection.is_posterior or selection.scan.pilot
    tables = []
    share = "Posterior probability" if selection.is_posterior else "Share of the weight"
    share = share if by_weight else "Runs (share of tried)"
    for name, levels in structural_axes(selection.scan).items():
        if name not in varied(selection.scan):
            continue
        (counts,) = acceptance_of(selection, [(name,)])
        rows = []
        codes = selection.space.axes[selection.space.names.index(name)].levels
        tried = [n for n in range(len(levels)) if counts.tried[n]]
        for n in tried[:_MOST_LEVELS]:
            row = [label(levels[n]), f"{counts.accepted[n]:,} ({counts.rate[n]:.1%})"]
            if by_weight:
                row[1] = f"{counts.mass[n] / (counts.mass.sum() or 1):.1%}"
            if shown:
                condition = Condition(name, "==", (float(codes[n]),))
                part = selection.part(condition) if counts.mass[n] else None
                row += ["{}\n({})".format(*estimate(part, m)) if part else "-" for m in shown]
            rows.append(row)
        caption = "Medians and 95% intervals" if shown else "Without the runs, only counts"
        if len(tried) > _MOST_LEVELS:
            caption += f", for the first {_MOST_LEVELS} of {len(tried)} values"
        header = [describe(name).long_name, share, *(describe(m).long_name for m in shown)]
        tables.append(Table(caption, header, rows))
    return tables


def marks_table(selection: Selection, marks: list[Mark]) -> Table:
    rows = []
    for mark in marks:
        for name, value in mark.values.items():
            row = [mark.label, describe(name).long_name, rounded(value)]
            if name not in measures(selection.scan):
                rows.append([*row, "-", "not a measure of this scan"])
                continue
            found = distribution_of(selection, name).statistics
            low, high = found["q025"], found["q975"]
            place = "-"
            if low is not None and high is not None:
                place = "below" if value < low else "above" if value > high else "within"
            rows.append([*row, place, estimate(selection, name)[1]])
    return Table("", ["Method", "Measure", "Estimate", "Lies", "This scan's 95% interval"], rows)
