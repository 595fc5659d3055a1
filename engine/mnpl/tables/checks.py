"""What the values of a table show that its headers may not."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, permutations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mnpl.errors import InputError
from mnpl.tables.columns import header_words, label_key
from mnpl.tables.numbers import read_number
from mnpl.tables.sheet import quote
from mnpl.tables.table import Table
from mnpl.typing import Floats, Indices

_LEAST_ROWS = 3
_MOST_FOR_SUBSETS = 10
_MOST_FOR_SEARCH = 40
_LOWER = re.compile(r"l(?:cl|ci|cb|b|l|o|ow|ower|wr)?|cil|min(?:imum)?|nmin|0?25|0?5")
_UPPER = re.compile(r"u(?:cl|ci|cb|b|l|p|pper|pr)?|ciu|hi(?:gh)?|max(?:imum)?|nmax|975")
_TOTAL = re.compile(r"(?:grand |sub-?)?totals?|sum|all(?: (?:site|area|region)s)?", re.IGNORECASE)
_SPREAD = {"se", "sd", "cv", "sem", "stderr", "stdev", "std", "var", "variance", "error", "ci"}


class Sum(NamedTuple):
    """`total` is the sum of `parts`, except in the rows (from 0) of `disagreeing`."""

    total: str
    parts: tuple[str, ...]
    disagreeing: tuple[int, ...]


class Limits(NamedTuple):
    """`lower` and `upper` are confidence limits of `estimate`."""

    estimate: str
    lower: str
    upper: str


def find_sums(columns: Mapping[str, Floats]) -> list[Sum]:
    """The columns that are the sum of two or more others, to rounding, in four rows of five."""
    sums = []
    for name, total in columns.items():
        rows = np.flatnonzero(total > 0)
        if len(rows) < _LEAST_ROWS:
            continue
        smaller = {
            other: values[rows]
            for other, values in columns.items()
            if other != name
            and np.nansum(values[rows]) > 0
            and np.mean(values[rows] > total[rows]) <= 0.2
        }
        best: tuple[float, float] | None = None
        for parts in subsets(list(smaller), len(columns)):
            stacked = np.array([smaller[part] for part in parts])
            gap = np.abs(np.nansum(stacked, axis=0) - total[rows])
            agrees = gap <= _rounding(total[rows], len(parts))
            # A total may include a guess for a part that was not counted.
            wrong = ~agrees & ~np.isnan(stacked).any(axis=0)
            added = agrees & ((stacked > 0).sum(axis=0) > 1)
            if added.sum() < max(_LEAST_ROWS, 4 * wrong.sum()):
                continue
            score = (float(wrong.sum()), float(gap[agrees].mean()))
            if best is None or score < best:
                best, found = score, Sum(name, parts, tuple(rows[wrong].tolist()))
        if best is not None:
            sums.append(found)
    return sums


def side_by_side(
    labels: Sequence[str], keys: Sequence[object], values: Floats
) -> dict[str, Floats]:
    """A long table's values as a column for each label and a row for each key, or NaN."""
    places = {key: at for at, key in enumerate(dict.fromkeys(keys))}
    columns = {label: np.full(len(places), np.nan) for label in dict.fromkeys(labels)}
    for label, key, value in zip(labels, keys, values.tolist(), strict=True):
        columns[label][places[key]] = value
    return columns


def is_total(label: str) -> bool:
    """Whether a label of a site, a region or a hunt says that it is all of them."""
    return _TOTAL.fullmatch(label) is not None


def subsets(names: list[str], width: int) -> Iterator[tuple[str, ...]]:
    """Every set of a few columns; of many, those that stand side by side."""
    if len(names) <= _MOST_FOR_SUBSETS and width <= _MOST_FOR_SEARCH:
        for size in range(2, len(names) + 1):
            yield from combinations(names, size)
    elif width <= _MOST_FOR_SEARCH:
        yield from (
            tuple(names[a:b]) for a, b in combinations(range(len(names) + 1), 2) if b > a + 1
        )
    elif len(names) > 1:
        yield tuple(names)


def _rounding(total: Floats, parts: int) -> Floats:
    """How far rounded parts may be from their rounded total."""
    return np.asarray(np.maximum(0.002 * total, np.minimum(0.5 * (parts + 1), 0.02 * total)))


def check_total(
    table: Table, total: str, parts: Sequence[str], rows: NDArray[np.bool_] | bool = True
) -> None:
    """Refuse a row whose total is not the sum of its parts. A blank part counts as 0."""
    added = np.nansum([table[part] for part in parts], axis=0)
    whole = all((np.nan_to_num(table[name]) % 1 == 0).all() for name in (total, *parts))
    allowed = 0.0 if whole else _rounding(table[total], len(parts))
    for row in np.flatnonzero((np.abs(added - table[total]) > allowed) & rows).tolist():
        names = " + ".join(quote(table.header(part)) for part in parts)
        raise InputError(
            f"{table.place(row, total)}: the total is {table[total][row]:.10g}, but {names} is "
            f"{added[row]:.10g}. Correct the row, or name a column that holds the rest. If it is "
            f"not their total, use {table.how_to_choose('skip', table.header(total))}."
        )


def check_total_row(table: Table, names: Sequence[str]) -> None:
    """Refuse a last row of totals that the rows above do not add up to, as when one is lost."""
    for name in names:
        place, cell = table.total_below(name) or ("", "")
        stated = [value for value in read_number(cell) if value is not None]
        added = float(np.nansum(table[name]))
        allowed = _rounding(np.array(added), len(table))
        if stated and all(abs(value - added) > allowed for value in stated):
            raise InputError(
                f"{place}: the total is {cell}, but the rows above add up to {added:.10g}. "
                "Correct them, or start the row of totals with #."
            )


def repeats(rows: Indices, *columns: NDArray[Any]) -> dict[int, int]:
    """Of some rows, each that has an earlier one's values in all of the columns, with that one."""
    # NaN differs from itself, so blanks become None in order to count as repeats.
    cells = ([None if v != v else v for v in column[rows].tolist()] for column in columns)
    first: dict[tuple[object, ...], int] = {}
    keys = zip(rows.tolist(), zip(*cells, strict=True), strict=False)
    return {row: first[key] for row, key in keys if first.setdefault(key, row) != row}


def uncertainty_in(header: str) -> str | None:
    """ "lower", "upper" or "spread" (an SE, SD or CV), if a word of a header suggests one."""
    words = header_words(re.sub(r"(?<=\d)[.,](?=\d)", "", header))
    if any(map(_UPPER.fullmatch, words)):
        return "upper"
    if any(map(_LOWER.fullmatch, words)):
        return "lower"
    return "spread" if _SPREAD.intersection(words) else None


def find_limits(columns: Mapping[str, Floats]) -> list[Limits]:
    """Pairs of columns that bracket a third in every row, and are its confidence limits.

    A small, a middling and a large region bracket each other too. So the headers must suggest
    limits, or else the pair must follow the estimate more closely than separate counts could.
    """
    names = list(columns)
    found: list[tuple[float, Limits]] = []
    for position, name in enumerate(names):
        reach = len(names) if len(names) <= _MOST_FOR_SUBSETS else 4
        near = [n for n in names[max(0, position - reach) : position + reach + 1] if n != name]
        for lower, upper in permutations(near, 2):
            values = np.array([columns[lower], columns[name], columns[upper]])
            values = values[:, ~np.isnan(values).any(axis=0)]
            steps = np.diff(values, axis=0)
            if (steps < 0).any() or (steps > 0).all(axis=0).sum() < _LEAST_ROWS:
                continue
            said = (uncertainty_in(lower), uncertainty_in(upper)) == ("lower", "upper")
            slack = _slack(values)
            if slack < 1 or (said and uncertainty_in(name) is None):
                found.append((min(slack, 1e6) - 1e7 * said, Limits(name, lower, upper)))
    chosen: list[Limits] = []
    for _, limits in sorted(found):
        taken = {name for earlier in chosen for name in earlier[1:]}
        if not taken.intersection(limits) and all(c.estimate not in limits[1:] for c in chosen):
            chosen.append(limits)
    return chosen


def _slack(values: Floats) -> float:
    """Below 1 where the outer rows are symmetric about the middle one, or share its scatter."""
    lower, middle, upper = values[:, (values > 0).all(axis=0) & (values[2] > values[0])]
    if len(middle) < 4:
        return np.inf
    logs = np.log([lower, middle, upper])
    skews = (
        (lower + upper - 2 * middle) / (upper - lower),
        (logs[0] + logs[2] - 2 * logs[1]) / (logs[2] - logs[0]),
    )
    slack = min(float(np.quantile(np.abs(skew), 0.8)) for skew in skews) / 0.015
    scatter = np.diff(logs, n=2, axis=1)
    if len(middle) >= 8 and (own := scatter[1].std()) > 0.03:
        slack = min(slack, float((scatter[[0, 2]] - scatter[1]).std(axis=1).max() / own) / 0.2)
    return slack


def merge_labels(table: Table, name: str) -> NDArray[np.str_]:
    """A text column with each label as first written, whatever its later case and spacing.

    The table's record says which labels were taken for one.
    """
    cells = table[name].tolist()
    first: dict[str, str] = {}
    spelling = {cell: first.setdefault(label_key(cell), cell) for cell in dict.fromkeys(cells)}
    merged = [(cell, kept) for cell, kept in spelling.items() if cell != kept]
    if merged:
        cell, kept = merged[0]
        more = f", and {len(merged) - 1} more like it" if len(merged) > 1 else ""
        table.assume(
            f"In {quote(table.header(name))}, labels that differ only in case or spacing are the "
            f"same: {quote(cell)} is {quote(kept)}{more}."
        )
    return np.array([spelling[cell] for cell in cells], dtype=np.str_)
