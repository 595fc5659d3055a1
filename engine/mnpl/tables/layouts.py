"""Tables that are not a header over rows of the same width, put into that form."""

import re
from dataclasses import replace

from mnpl.tables import limits
from mnpl.tables.numbers import is_missing, is_number
from mnpl.tables.sheet import Row, Sheet
from mnpl.tables.spans import year_span

_YEAR = re.compile(r"[XxYy]?((?:1[5-9]|2[01])\d\d(?:[-/]\d+)?)")  # R writes X1999


def with_years_down(sheet: Sheet) -> Sheet:
    """A table that has a column for each year, turned so that it has a row for each."""
    rows = sheet.rows
    wide = (n for n, row in enumerate(rows[: limits.TITLE_ROWS]) if sum(map(bool, row.cells)) > 2)
    header = rows[at := next(wide, 0)]
    if not (years := _years_across(header)):
        return sheet
    start = min(years)
    body = [row for row in rows[at + 1 :] if any(row.cells[start:]) and row.cell(0)[:1] != "#"]
    labels = [[cell for cell in row.cells[:start] if cell] for row in body]
    if not body or any(_YEAR.fullmatch(cell) for cells in labels for cell in cells):
        return sheet
    if sheet.origin.delimiter and any(len(row.cells) != len(header.cells) for row in body):
        return sheet
    turned = [Row(start, ["year", *_names(labels)])]
    turned += [Row(p + 1, [year, *(row.cell(p) for row in body)]) for p, year in years.items()]
    titles = [row._replace(line=-1) for row in rows[:at]]
    return Sheet(replace(sheet.origin, turned=True), [*titles, *turned])


def _years_across(header: Row) -> dict[int, str]:
    """By position. Empty unless there are three or more in order, and no other number."""
    years = {p: m[1] for p, cell in enumerate(header.cells) if (m := _YEAR.fullmatch(cell))}
    order = [int(year[:4]) for year in years.values()]
    in_order = sorted({*order}) in (order, order[::-1])
    others = [cell for p, cell in enumerate(header.cells) if p not in years]
    return years if len(years) >= 3 and in_order and not any(map(is_number, others)) else {}


def _names(labels: list[list[str]]) -> list[str]:
    """Each row's last label, or all its labels where that would not tell the rows apart."""
    names = [cells[-1] if cells else "" for cells in labels]
    return [" ".join(cells) for cells in labels] if len({*names}) < len(names) else names


def with_row_names_headed(sheet: Sheet) -> Sheet:
    """R's write.table numbers the rows, and gives that column no header."""
    if sheet.origin.delimiter is None or len(sheet.rows) < 3:
        return sheet
    header, *body = sheet.rows
    shifted = all(len(row.cells) == len(header.cells) + 1 and row.cells[-1] for row in body)
    if not shifted or any(map(is_number, header.cells)) or len(header.cells) < 2:
        return sheet
    # Without quotes, a column of ages would pass for the numbers, unless years follow it.
    numbered = all(row.cells[0] == str(n) for n, row in enumerate(body, 1))
    dated = header.cells[0].lower() == "year" and all(_YEAR.fullmatch(r.cells[1]) for r in body)
    if (numbered and dated) or all(row.named for row in body):
        return sheet._replace(rows=[header._replace(cells=["", *header.cells]), *body])
    return sheet


def with_numbered_header(sheet: Sheet) -> Sheet:
    """A table that starts with its data, under the headers #1, #2 and so on."""
    at = next((n for n, row in enumerate(sheet.rows) if any(map(is_number, row.cells))), 0)
    first, above = sheet.rows[at], sheet.rows[:at]
    width = len(first.cells)
    if first.line == 0 or first.cells == [str(n) for n in range(width)]:  # as pandas heads them
        return sheet
    if any(len(row.cells) >= width and row.cells[0][:1] != "#" for row in above):
        return sheet
    kinds = [[_is_figure(c) for c in row.cells] for row in sheet.rows[at : at + 2]]
    if len(kinds) < 2 or any(below and not top for top, below in zip(*kinds, strict=False)):
        return sheet
    header = Row(first.line - 1, [f"#{n + 1}" for n in range(width)])
    titles = [row._replace(line=-1) for row in above]
    return sheet._replace(rows=[*titles, header, *sheet.rows[at:]])


def _is_figure(cell: str) -> bool:
    return is_number(cell) or is_missing(cell) or year_span(cell) is not None
