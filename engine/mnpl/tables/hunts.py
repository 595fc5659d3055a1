"""Catch tables that hold several hunts, areas or stocks, and perhaps their total."""

import re
from typing import Any

import numpy as np

from mnpl.errors import InputError
from mnpl.tables import sense
from mnpl.tables.checks import find_sums, is_total, side_by_side
from mnpl.tables.columns import is_headed, label_key
from mnpl.tables.roles import listed
from mnpl.tables.sheet import first_few, quote
from mnpl.tables.source import TableSource
from mnpl.tables.table import Table
from mnpl.tables.values import holds_numbers, loose_numbers
from mnpl.typing import Floats, Indices

_STOCKS, _PLACES = ("stock", "species", "population"), ("region", "zone", "area", "site")
_MOST_LABELS = 200
_MOST_ADVISED = 8


def tell_apart(table: Table, source: TableSource, sizes: Floats, pooled: bool) -> dict[int, object]:
    """The rows to use, each with what makes it another catch than others of its year.

    Rows are added up if the user listed their labels, or if they are `pooled`. Where a total stands
    with its parts, only one of the two is kept.
    """
    keys, rows = _classes(table), [*range(len(table))]
    chosen = {h: table.cells(h) for h, labels in source.labels.items() if len(labels) > 1}
    read = {name: table.cells(name) for name in ("region", "stock") if name in table}
    unread, repeated = _labels(table), len(set(keys)) < len(keys)
    for header in unread if repeated else ():
        if is_headed(header, *_STOCKS):
            _refuse_separate(table, header, unread[header])
    labelled = unread | read | chosen
    for header in labelled if repeated else ():
        rows = _without_doubles(table, header, labelled, rows, sizes)
    if not pooled:
        return {row: (*(label_key(cells[row]) for cells in chosen.values()),) for row in rows}
    for header, labels in unread.items():
        if is_headed(header, *_STOCKS, *_PLACES) and not any(is_total(labels[r]) for r in rows):
            _refuse_separate(table, header, [labels[row] for row in rows])
    for header, labels in unread.items():
        columns = side_by_side([labels[r] for r in rows], [keys[r] for r in rows], sizes[rows])
        sense.judge_hunts(table, header, columns)
    years: dict[object, list[float]] = {}
    for row in rows:
        years.setdefault((keys[row], *(c[row] for c in labelled.values())), []).append(sizes[row])
    sense.judge_doubles(table, [*years.values()])
    return {row: row for row in rows}


def _classes(table: Table) -> list[object]:
    columns = [table.cells(name) for name in ("year", "age", "sex") if name in table]
    return [*zip(*columns, strict=True)]


def _labels(table: Table) -> dict[str, list[str]]:
    """The unread columns of words that differ from row to row."""
    return {
        header: cells
        for header, cells in table.unread_cells().items()
        if 1 < len(set(cells)) <= _MOST_LABELS
        and (
            not holds_numbers(cells)
            or is_headed(header, *_STOCKS, *_PLACES)
            or any(map(is_total, cells))
        )
    }


def _total_among(labels: list[str], keys: list[object], sizes: Floats) -> str | None:
    """The label of rows that are the sums of the others, by its words or by their values."""
    columns = side_by_side(labels, keys, sizes)
    if named := [*filter(is_total, columns)]:
        return max(named, key=lambda name: np.nansum(columns[name]))
    return next((s.total for s in find_sums(columns) if len(s.parts) == len(columns) - 1), None)


def _check_totals(
    table: Table, totals: dict[Any, int], parts: list[tuple[Any, float]], sizes: Floats, exact: bool
) -> None:
    """`totals` has each class's row, and `parts` a class and a size. Unless `exact`, a total may
    be more than its parts."""
    added = dict.fromkeys(totals, 0.0)
    for key, size in parts:
        added[key] += size
    for key, row in totals.items():
        gap = added[key] - sizes[row]
        if (abs(gap) if exact else gap) > 0.5 + 0.002 * sizes[row]:
            raise InputError(
                f"{table.place(row)}: the total is {sizes[row]:.10g}, but the other rows of its "
                f"year add up to {added[key]:.10g}. Correct one of them."
            )


def _without_doubles(
    table: Table, header: str, labelled: dict[str, list[str]], rows: list[int], sizes: Floats
) -> list[int]:
    """Less the parts of a total in one column of labels, or the total of regions that are read."""
    labels, keys = labelled[header], _classes(table)
    if len({(labels[row], keys[row]) for row in rows}) < len(rows):  # as by district and by sex
        others = [cells for name, cells in labelled.items() if name != header]
        keys = [*zip(keys, *others, strict=True)]
    total = _total_among([labels[row] for row in rows], [keys[row] for row in rows], sizes[rows])
    totals = {keys[row]: row for row in rows if labels[row] == total}
    parts = [row for row in rows if labels[row] != total and keys[row] in totals]
    if not parts:
        if totals and len({labels[row] for row in rows}) > 1 and keys != _classes(table):
            table.refuse(
                totals.values(),
                header,
                "this total cannot be matched to its parts. Remove the rows of totals.",
            )
        return rows
    added = [(keys[row], sizes[row]) for row in parts if not is_total(labels[row])]
    _check_totals(table, totals, added, sizes, exact=header in table)
    doubles = {*totals.values()} if header in table else {*parts}
    reason = "the total of the regions" if header in table else f"parts of {quote(total or '')}"
    table.leave_out(doubles, reason)
    return [row for row in rows if row not in doubles]


def _refuse_separate(table: Table, header: str, labels: list[str]) -> None:
    if len(names := [*{label_key(label): label for label in labels}.values()]) > 1:
        raise InputError(
            f"{table.file}: {quote(header)} has {listed(names, 4)}, which may not all be of the "
            "stock in hand. Choose those that are, as with "
            f"{table.how_to_select(header, names[0])}. Several are added up."
        )


def how_to_combine(table: Table, row: int) -> str:
    """Advice for a year that is given twice, if some column tells its rows apart."""
    keys = _classes(table)
    varied = {h: cells for h, cells in table.unread_cells().items() if len(set(cells)) > 1}
    twins = [other for other, key in enumerate(keys) if key == keys[row]]
    apart = [
        h for h, cells in (_labels(table) or varied).items() if len({cells[r] for r in twins}) > 1
    ]
    if not apart:
        return ""
    header = min(apart, key=lambda header: len(set(varied[header])))
    names = [*dict.fromkeys(varied[header])]
    more = f", and the {len(names) - _MOST_ADVISED} others" if len(names) > _MOST_ADVISED else ""
    return (
        f" If {quote(header)} tells hunts apart, list all that took from this stock, to add them "
        f"up: {table.how_to_select(header, *names[:_MOST_ADVISED])}{more}."
    )


def judge_selection(
    table: Table, source: TableSource, amounts: list[str], years: Indices, sizes: Floats
) -> None:
    """Doubt a selection of rows that leaves years empty in which the file has a catch."""
    header, chosen = [*source.labels.items()][-1]
    others = np.nanmax([np.nan_to_num(loose_numbers(table.unselected(n))) for n in amounts], axis=0)
    dates = (re.match(r"\d{1,6}", cell) for cell in table.unselected("year"))
    caught: dict[str, dict[int, float]] = {}
    for label, date, size in zip(table.unselected(header), dates, others, strict=True):
        if date and size > 0 and not is_total(label):
            caught.setdefault(label, {})[int(date[0])] = size
    own = set(years.tolist())
    for start, end in zip(table["year"].tolist(), table.ends("year").tolist(), strict=True):
        own.update(range(int(start), int(end) + 1))
    empty = sorted({year for taken in caught.values() for year in taken} - own)
    # A label that is never used beside the chosen ones may be their former name.
    renamed = [label for label, taken in caught.items() if len(own & {*taken}) <= len(taken) // 10]
    if not empty or not (renamed or len(empty) > max(2, len(own) / 4)):
        return
    lost = sum(
        size for label in renamed or caught for y, size in caught[label].items() if y not in own
    )
    span = first_few([*map(str, empty)]) if len(empty) < 4 else f"{empty[0]} to {empty[-1]}"
    labels = [*chosen, *(renamed or caught)][:_MOST_ADVISED]
    text = (
        f"the chosen rows leave {len(empty)} year(s) without a catch ({span}), in which "
        f"{listed([*(renamed or caught)], 4)} took {lost:,.0f} animals, against {sizes.sum():,.0f} "
        "that are read. If those were of this stock, K is too small and the stock seems less "
        f"depleted than it is. Add them with {table.how_to_select(header, *labels)}."
    )
    table.doubt("rows", text, years=empty)
