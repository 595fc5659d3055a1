"""Regions that are added up, and must not count the same animals."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from mnpl.tables.checks import subsets, uncertainty_in
from mnpl.tables.columns import header_words
from mnpl.tables.roles import listed
from mnpl.tables.sense.series import scatter
from mnpl.tables.sheet import quote
from mnpl.tables.table import Table
from mnpl.typing import Floats

_MOST_COMPARED = 40


def judge_regions(table: Table, counts: Mapping[str, Floats]) -> None:
    """Doubt regions that count the same animals. `counts` has the same years for each, or NaN."""
    if len(counts) > _MOST_COMPARED:
        return
    leave = "Keep only separate regions, by listing them with --stock."
    for whole, parts in _near_sums(counts):
        text = (
            f"{quote(whole)} is always close to the sum of {listed(parts)}, as a whole is to its "
            f"parts. Adding it to them would about double K. {leave}"
        )
        table.doubt("whole", text)
        return
    by_size = sorted(counts, key=lambda name: np.nan_to_num(counts[name]).max(initial=0))
    for names in [*combinations(by_size, 2), *([(*by_size,)] if len(by_size) == 3 else [])]:
        if _count_the_same(names, counts):
            text = (
                f"{listed(names)} are near multiples of each other, as an estimate and its limits "
                "are, or a count and its corrected value. They are added as regions, which would "
                f"multiply K. {leave}"
            )
            table.doubt("multiples", text)
            return
    for name, values in counts.items():
        known = values[values > 0]
        narrow = known.size > 4 and known.max() < min(50, 2 * known.min())
        dwarfed = narrow and (counts[by_size[-1]] > 20 * known.max()).any()
        if dwarfed and np.mean(known % 1 > 0) > 0.5:
            text = (
                f"{quote(name)} stays between {known.min():.4g} and {known.max():.4g}, as a "
                f"logarithm or a measurement would, but is added as a region's animals. {leave}"
            )
            table.doubt("fractions", text)


def _count_the_same(names: tuple[str, ...], counts: Mapping[str, Floats]) -> bool:
    """Whether two or three columns, from the least to the greatest, follow each other too well."""
    values = np.array([counts[name] for name in names])
    logs = np.log(values[:, (values > 0).all(axis=0)])
    gaps = np.diff(logs, axis=0)
    if len(names) == 2 and _independence(*logs) < 0.25:
        return True
    if gaps.shape[1] < 6 or gaps.min() < 0:
        return False
    if len(names) == 2:
        words = [uncertainty_in(name) for name in names if len(header_words(name)) == 1]
        return words == ["lower", "upper"]  # as min and max, but not Lower Bay and Upper Bay
    # A least, a typical and a greatest count of each year are always in order, and close.
    close = gaps.mean(axis=1).max() < 0.45
    if max(_independence(logs[0], logs[1]), _independence(logs[1], logs[2])) < (
        0.8 if close else 0.55
    ):
        return True
    # A region's own scatter would widen the gap to one side as it narrowed that to the other.
    varied = gaps.shape[1] > 9 and np.diff(gaps).std(axis=1).min() > 0.02
    return bool(close and varied and np.corrcoef(gaps)[0, 1] > -0.2)


def scatter_as_one(first: Floats, second: Floats) -> bool:
    """Whether two series of counts are near multiples, down to their scatter."""
    both = (first > 0) & (second > 0)
    return _independence(np.log(first[both]), np.log(second[both])) < 0.25


def _independence(first: Floats, second: Floats) -> float:
    """About 1 if two series of logarithms scatter apart, and 0 if they scatter as one."""
    if len(first) < 6 or np.std(first - second) > 0.2:
        return 1.0
    bends = np.diff([first, second], n=2, axis=1)
    # A curve without scatter shows nothing, and nor does a crash that both regions share.
    if np.median(np.abs(bends), axis=1).min() < 0.02:
        return 1.0
    apart = scatter(bends[0] - bends[1]) / np.hypot(scatter(bends[0]), scatter(bends[1]))
    return float(apart * max(1, 15 / len(first)) ** 1.5)


def _near_sums(counts: Mapping[str, Floats]) -> Iterator[tuple[str, tuple[str, ...]]]:
    """A whole may hold places that are not listed, or a guess for one that was missed."""
    for whole, total in counts.items():
        smaller = [name for name in counts if name != whole and not (counts[name] > total).any()]
        for parts in subsets(smaller, len(counts)):
            added = np.sum([counts[part] for part in parts], axis=0)
            both = (added > 0) & (total > 0)
            if both.sum() < 5:
                continue
            ratios = total[both] / added[both]
            close = ratios.min() > 0.995 and ratios.max() < 1 + min(0.012 * both.sum(), 0.2)
            if close and len(smaller) > 5:  # among many sets of parts, one is close by chance
                close = len(parts) == len(smaller)
            if close or (0.9 < np.median(ratios) < 1.5 and scatter_as_one(total, added)):
                yield whole, parts
