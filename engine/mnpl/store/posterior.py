"""The figures of weighted runs: their distributions, and what an adaptive scan's store keeps."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mnpl.sampling.diagnostics import evidence, quantile_errors, replicates_of, weight_figures
from mnpl.scan.schema import Pilot
from mnpl.store.tally import QUANTILES, STATISTICS, MeasureTally, Tally, bin_centres, bin_numbers
from mnpl.typing import Floats, Integers

_CELLS = 4096
_MOST_THREADS = 4  # each holds several copies of a whole variable


class Distribution(NamedTuple):
    centres: Floats
    heights: NDArray[Any]  # runs in each bin, or their weight
    width: float
    statistics: dict[str, float | None]
    defined: int  # runs in which the measure is finite

    @property
    def shares(self) -> Floats:
        return np.asarray(self.heights / (self.heights.sum() or 1))

    def core(self) -> "Distribution":
        """For drawing: without the outer bins that weighting has left next to empty."""
        if self.heights.dtype.kind != "f" or not self.heights.any():
            return self
        first, last = np.cumsum(self.shares).searchsorted([0.0005, 0.9995])
        kept = slice(first, last + 1)
        return self._replace(centres=self.centres[kept], heights=self.heights[kept])


def weighted_quantiles(
    parts: list[tuple[Floats, Floats]], least: float, most: float
) -> dict[str, float]:
    """The least value whose cumulative weight reaches each share: NumPy's "inverted_cdf".

    Only the values in the cell that holds a quantile are ever sorted.
    """

    def cells(values: Floats) -> Integers:
        return ((values - least) / ((most - least) or 1) * (_CELLS - 1)).astype(np.int64)

    placed = [cells(values).astype(np.int16) for values, _ in parts]
    masses = sum(np.bincount(at, part[1], _CELLS) for at, part in zip(placed, parts, strict=True))
    cumulative, found = np.concatenate([[0], np.cumsum(masses)]), {}
    for name, share in QUANTILES.items():
        target = share * cumulative[-1]
        cell = int(np.searchsorted(cumulative, target)) - 1
        distinct = []
        summed = []
        for at, (values, weights) in zip(placed, parts, strict=True):
            inside = np.flatnonzero(at == cell)
            unique, which = np.unique(values[inside], return_inverse=True)
            distinct.append(unique)
            summed.append(np.bincount(which, weights[inside]))
        values, weights = np.concatenate(distinct), np.concatenate(summed)
        order = np.argsort(values)
        rank = np.searchsorted(cumulative[cell] + np.cumsum(weights[order]), target)
        found[name] = float(values[order[min(rank, len(order) - 1)]])
    return found


def weighted_distribution(
    chunks: list[tuple[Floats, Floats]], tally: MeasureTally, width: float
) -> Distribution:
    """Of chunks of values and weights. `tally` is that of the same values."""
    centres, _ = tally.distribution(width)
    parts = []
    for values, weights in chunks:
        finite = np.isfinite(values)
        parts.append((values, weights) if finite.all() else (values[finite], weights[finite]))
    occupied, heights = tally.bins.keys, np.zeros(len(centres))
    places = centres.searchsorted(bin_centres(occupied, width))
    for values, weights in parts:
        bins = occupied.searchsorted(bin_numbers(values, width))
        heights[places] += np.bincount(bins, weights, len(occupied))
    statistics: dict[str, float | None] = dict.fromkeys(STATISTICS)
    if total := heights.sum():
        statistics |= {
            "mean": float(sum((values * weights).sum() for values, weights in parts) / total),
            "min": tally.least,
            "max": tally.most,
            "mode": float(centres[heights.argmax()]),
            **weighted_quantiles(parts, tally.least, tally.most),
        }
    return Distribution(centres, heights, width, statistics, tally.count)


def posterior_figures(
    pilot: Pilot,
    draws: int,
    tally: Tally,
    widths: Mapping[str, float],
    column: Callable[[str], Floats],
    workers: int,
) -> tuple[dict[str, Any], dict[str, Distribution]]:
    """What an adaptive scan's summary has beyond `summary_figures`, and its distributions.

    `column` gives a variable of all the accepted runs among this many draws.
    """
    weights = column("weight")
    shares, replicates = weights / (weights.sum() or 1), replicates_of(pilot, column("run"))

    def figures_of(name: str) -> tuple[Distribution, dict[str, float | None]]:
        values = column(name)
        distribution = weighted_distribution([(values, shares)], tally.measures[name], widths[name])
        return distribution, quantile_errors(values, shares, QUANTILES, replicates)

    with ThreadPoolExecutor(min(workers, _MOST_THREADS)) as pool:
        both = dict(zip(widths, pool.map(figures_of, widths), strict=True))
    found, errors = {n: both[n][0] for n in both}, {n: both[n][1] for n in both}
    figures = {
        "measures": {name: one.statistics for name, one in found.items()},
        "defined": {name: one.defined for name, one in found.items()},
        "quantiles": "exact",
        "monte_carlo_errors": errors,
        **weight_figures(weights),
        **evidence(pilot, weights, draws, replicates),
    }
    return figures, found
