"""Merged cells: each row that one covers has its value, unless that value may be their total."""

from bisect import bisect_left, bisect_right

from mnpl.errors import InputError
from mnpl.tables import limits
from mnpl.tables.columns import Column, header_words
from mnpl.tables.header import Header
from mnpl.tables.numbers import is_number
from mnpl.tables.sheet import Merge, Row, Sheet, quote


def _covered(merge: Merge, rows: list[Row]) -> list[Row]:
    start = bisect_left(rows, merge.first_line, key=lambda row: row.line)
    return rows[start : bisect_right(rows, merge.last_line, key=lambda row: row.line)]


def fill_merged(sheet: Sheet) -> None:
    """Copy each merged value down. Beside it the cells are blank, whatever they hide."""
    count = 0
    for merge in sheet.merges:
        rows, first = _covered(merge, sheet.rows), merge.first_position
        if not rows or first >= limits.COLUMNS:
            continue
        count += len(rows) * (first + 1)
        limits.check_limit(sheet.origin.file, count // 10, limits.CELLS, "cells")
        value = rows[0].cell(first) if rows[0].line == merge.first_line else ""
        for row in rows:
            covered = len(row.cells[first : merge.last_position + 1])
            row.cells[first : first + covered] = [""] * covered
            if value:
                row.cells.extend([""] * (first + 1 - len(row.cells)))
                row.cells[first] = value
    sheet.rows[:] = [row for row in sheet.rows if any(row.cells)]


def check_merged(sheet: Sheet, header: Header, rows: list[Row]) -> list[str]:
    """Refuse a merged amount, and return what is assumed of the other merged cells."""
    fields = {field.position: field for field in header.fields}
    repeated: dict[str, None] = {}
    for merge in sheet.merges:
        covered = _covered(merge, rows)
        value = covered[0].cell(merge.first_position) if covered else ""
        if not value:
            continue
        read = [f for at, f in fields.items() if merge.first_position <= at <= merge.last_position]
        across = [field for field in read if field.position > merge.first_position]
        for field in across + read:
            down = len(covered) > 1 and _is_amount(field.column)
            spans_columns = across and (field.column.numeric or is_number(value))
            if spans_columns or (down and is_number(value)):
                raise InputError(
                    f"{header.origin.place(covered[0].line, field.header)}: {quote(value)} is in "
                    f"a cell merged over several {'columns' if across else 'rows'}, so it may be "
                    "their total or the value of each. Unmerge it, and give each its own value."
                )
        if read and len(covered) > 1:
            repeated[quote(read[0].header)] = None
    if not repeated:
        return []
    return [f"In {', '.join(repeated)}, a merged cell gives its value to each of its rows."]


def _is_amount(column: Column) -> bool:
    """Whether a column's numbers could be added up, as labels, dates, rates and measures cannot."""
    if column.kind not in ("number", "integer") or column.unit:
        return False
    if {"year", "month", "day", "age"}.intersection(header_words(column.name)):
        return False
    return column.name != "fecundity" and (column.maximum is None or column.maximum > 2)
