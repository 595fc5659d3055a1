"""The distribution and statistics of one measure over a selection."""

import math
from typing import Any, NamedTuple

import numpy as np

from mnpl.analysis.selection import Chunk, Selection
from mnpl.errors import InputError, suggest
from mnpl.store.posterior import Distribution, weighted_distribution, weighted_quantiles
from mnpl.store.tally import (
    DENSE_BINS,
    QUANTILES,
    Histogram,
    MeasureTally,
    bin_centres,
    bin_numbers,
)
from mnpl.typing import Floats, Integers

_CELLS = 1 << 14
_STRETCH = 1 << 16  # values that stay in the processor's cache from one step to the next


class _Cells:
    """A measure's bins, each cut into 2^n cells, so that a cell's number gives its bin exactly."""

    def __init__(self, least: float, most: float, width: float) -> None:
        self.first, last = bin_numbers(np.array([least, most]), width).tolist()
        self.bins = last - self.first + 1
        self.fit = self.bins <= DENSE_BINS and abs(last) < 2**32
        self.each = 2 ** int(math.log2(_CELLS / self.bins)) if self.fit else 0
        self.width = width

    def of(self, values: Floats) -> Integers:
        scaled = values / (self.width / self.each)
        scaled += self.each / 2
        np.floor(scaled, out=scaled)
        scaled -= self.first * self.each
        return scaled.astype(np.int64)

    def around(self, cell: int) -> tuple[float, float]:
        """Values that enclose a cell, with half a cell to spare for rounding."""
        start = self.first - 0.5 + cell / self.each
        return (start - 0.5 / self.each) * self.width, (start + 1.5 / self.each) * self.width


class _Weighed(NamedTuple):
    """A chunk's finite values. `moment` is their weighted sum."""

    masses: Floats
    moment: float
    least: float
    most: float
    runs: int


def _weighted_in_cells(selection: Selection, measure: str, cells: _Cells) -> Distribution | None:
    """`weighted_distribution` in two readings of the runs, without holding or sorting them.

    The first weighs the cells. The second takes the values in the cells that hold a quantile.
    """
    size = int(cells.bins) * cells.each
    width = cells.width

    def weigh(chunk: Chunk) -> _Weighed:
        masses = np.zeros(size)
        moment = 0.0
        least, most = math.inf, -math.inf
        count = 0
        for start in range(0, len(chunk[measure]), _STRETCH):
            values, weights = (chunk[n][start : start + _STRETCH] for n in (measure, "weight"))
            low, high = values.min(), values.max()
            if not math.isfinite(low) or not math.isfinite(high):
                finite = np.isfinite(values)
                values, weights = values[finite], weights[finite]
                low, high = values.min(initial=math.inf), values.max(initial=-math.inf)
            masses += np.bincount(cells.of(values), weights, size)
            moment += float(np.einsum("i,i", values, weights))
            least, most = min(least, low), max(most, high)
            count += len(values)
        return _Weighed(masses, moment, least, most, count)

    parts = selection.map_chunks([measure], weigh)
    mass = np.sum([part.masses for part in parts], axis=0)
    least, most = float(min(p.least for p in parts)), float(max(p.most for p in parts))
    cumulative = np.concatenate([[0], np.cumsum(mass)])
    if not cumulative[-1]:
        return None
    targets = {name: share * cumulative[-1] for name, share in QUANTILES.items()}
    holding = {name: int(cumulative.searchsorted(target)) - 1 for name, target in targets.items()}

    def gather(chunk: Chunk) -> dict[int, tuple[Floats, Any]]:
        values = chunk[measure]
        found = {}
        for cell in set(holding.values()):
            low, high = cells.around(cell)
            near = np.flatnonzero((values >= low) & (values <= high))
            inside = near[cells.of(values[near]) == cell]
            distinct, which = np.unique(values[inside], return_inverse=True)
            found[cell] = distinct, np.bincount(which, chunk["weight"][inside], len(distinct))
        return found

    gathered = selection.map_chunks([measure], gather)
    quantiles = {}
    for name, cell in holding.items():
        values, weights = map(np.concatenate, zip(*(one[cell] for one in gathered), strict=True))
        order = np.argsort(values, kind="stable")
        rank = np.searchsorted(cumulative[cell] + np.cumsum(weights[order]), targets[name])
        quantiles[name] = float(values[order[min(int(rank), len(order) - 1)]])
    first, last = (int(n - cells.first) for n in bin_numbers(np.array([least, most]), width))
    heights = mass.reshape(-1, cells.each).sum(axis=1)[first : last + 1]
    centres = bin_centres(cells.first + np.arange(first, last + 1), width)
    moment = math.fsum(part.moment for part in parts)
    statistics: dict[str, float | None] = {
        "mean": min(max(moment / float(heights.sum()), least), most),
        "min": least,
        "max": most,
        "mode": float(centres[heights.argmax()]),
        **quantiles,
    }
    return Distribution(centres, heights, width, statistics, sum(part.runs for part in parts))


def _compute(selection: Selection, measure: str) -> Distribution:
    results = selection.results
    width = results.bin_width(measure)
    if selection.is_whole:
        centres, counts = results.distribution(measure)
        statistics = results.summary["measures"][measure]
        defined = results.summary["defined"][measure] if selection.weight else int(counts.sum())
        return Distribution(centres, counts, width, statistics, defined)
    whole = results.summary["measures"][measure]
    if selection.weight and selection.count and whole["min"] is not None:
        cells = _Cells(whole["min"], whole["max"], width)
        if cells.fit and (found := _weighted_in_cells(selection, measure, cells)):
            return found

    tallies = selection.map_chunks([measure], lambda chunk: MeasureTally.of(chunk[measure], width))
    nothing = np.zeros(0)
    tally = MeasureTally.combine(tallies or [MeasureTally.of(nothing, width)])
    if selection.weight:
        chunks = [(chunk[measure], chunk["weight"]) for chunk in selection.chunks([measure])]
        return weighted_distribution(chunks or [(nothing, nothing)], tally, width)
    parts = selection.map_chunks([measure], lambda chunk: tally.near_quantiles(chunk[measure]))
    near = Histogram.total([tally.near_quantiles(nothing), *parts])
    return Distribution(
        *tally.distribution(width), width, tally.statistics(width, near), tally.count
    )


def quantiles_of(selection: Selection, parameter: str) -> dict[str, float]:
    """The median and 95% interval of a parameter over a selection that is not empty."""
    parts = [
        (chunk[parameter], chunk.get("weight", np.ones(len(chunk[parameter]))))
        for chunk in selection.chunks([parameter])
    ]
    least, most = min(v.min() for v, _ in parts), max(v.max() for v, _ in parts)
    return weighted_quantiles(parts, least, most)


def distribution_of(selection: Selection, measure: str) -> Distribution:
    known = selection.results.summary["measures"]
    if measure not in known:
        raise InputError(
            f"{selection.results.path}: there is no measure '{measure}'. {suggest(measure, known)}"
        )
    if measure not in selection.answers:
        selection.answers[measure] = _compute(selection, measure)
    found: Distribution = selection.answers[measure]
    return found
