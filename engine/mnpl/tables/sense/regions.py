"""Regions that are added up, and must not count the same animals."""

import re
from calendar import month_abbr, month_name
from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from mnpl.tables.checks import subsets, uncertainty_in
from mnpl.tables.columns import header_key, header_words
from mnpl.tables.roles import listed
from mnpl.tables.sense.series import scatter
from mnpl.tables.sheet import quote
from mnpl.tables.table import Table
from mnpl.typing import Floats, Indices

_MOST_COMPARED = 40
_LEAVE = "Keep only separate regions, by listing them with --stock."
_OF_A_VISIT = re.compile(
    r"(?:rep(?:licate)?|count|survey|obs(?:erver)?|day|flight|visit)\d|"
    + "|".join(name.lower() for name in (*month_name[1:], *month_abbr[1:]))
)


def judge_regions(table: Table, counts: Mapping[str, Floats]) -> None:
    """Doubt regions that count the same animals. `counts` has the same years for each, or NaN."""
    if len(counts) > _MOST_COMPARED:
        return
    for whole, parts in _near_sums(counts):
        text = (
            f"{quote(whole)} is always close to the sum of {listed(parts)}, as a whole is to its "
            f"parts. Adding it to them would about double K. {_LEAVE}"
        )
        table.doubt("whole", text)
        return
    by_size = sorted(counts, key=lambda name: np.nan_to_num(counts[name]).max(initial=0))
    for names in [*combinations(by_size, 2), *([(*by_size,)] if len(by_size) == 3 else [])]:
        if _count_the_same(names, counts):
            text = (
                f"{listed(names)} are near multiples of each other, as an estimate and its limits "
                "are, or a count and its corrected value. They are added as regions, which would "
                f"multiply K. {_LEAVE}"
            )
            table.doubt("multiples", text)
            return


def judge_columns(table: Table, years: Indices, counts: Mapping[str, Floats]) -> None:
    """Doubt columns of a wide table that are added as regions, and hold something else."""
    if not 1 < len(counts) <= _MOST_COMPARED:
        return
    for name, values in counts.items():
        others = {other: counts[other] for other in counts if other != name}
        if problem := _unlike_counts(values, years, others):
            text = f"{quote(name)} {problem}, but is added to K as a region's animals. {_LEAVE}"
            table.doubt("region", text)
    if sum(bool(_OF_A_VISIT.fullmatch(header_key(name))) for name in counts) > 1:
        text = (
            f"{listed([*counts], 4)} seem to be repeated counts of the same animals. They are "
            "added as regions, which would multiply K. Give one count a year, such as their mean."
        )
        table.doubt("multiples", text)


def _unlike_counts(values: Floats, years: Indices, others: Mapping[str, Floats]) -> str | None:
    from scipy.special import chdtr  # slow to import, and a scan has no use for it here

    known = values[values > 0]
    if known.size < 5:
        return None
    span = f"stays between {known.min():,.6g} and {known.max():,.6g}"
    dwarfed = any((other > 20 * known.max()).any() for other in others.values())
    if dwarfed and known.max() < min(50, 2 * known.min()) and np.mean(known % 1 > 0) > 0.5:
        return f"{span}, as a logarithm or a measurement would"
    # Counts vary at least as Poisson's do.
    steadiness = chdtr(known.size - 1, known.size * known.var() / known.mean())
    rounded = (known % 10 == 0).all() and np.ptp(known) > 0
    if known.min() > 20 and steadiness < 1e-3 and not rounded:
        return f"{span}, more steadily than any count"
    if np.sum(values // 10_000 == years) == known.size:
        return "holds dates"
    for name, other in others.items():
        derived = {"the running total": np.nancumsum(other), "a copy": np.roll(other, 1)}
        for relation, expected in derived.items():
            if np.mean((values == expected)[values > 0]) > 0.8 and known.max() > 20:
                return f"is {relation} of {quote(name)}"
    return None


def _count_the_same(names: tuple[str, ...], counts: Mapping[str, Floats]) -> bool:
    """Whether two or three columns, from the least to the greatest, follow each other too well."""
    values = np.array([counts[name] for name in names])
    logs = np.log(values[:, (values > 0).all(axis=0)])
    gaps = np.diff(logs, axis=0)
    if len(names) == 2 and _independence(*logs) < 0.25:
        return True
    # Two observers' counts, or a count and a curve through it, are of one size and barely differ.
    if len(names) == 2 and gaps.size > 7 and np.sqrt(np.mean(gaps**2)) < 0.05:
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
