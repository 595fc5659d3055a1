"""From a path to a table."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mnpl.errors import InputError
from mnpl.tables.alignment import check_alignment, close_tab_gaps
from mnpl.tables.body import read_body, select_rows, without_unreadable_rows
from mnpl.tables.checks import repeats
from mnpl.tables.columns import Column, is_headed, is_scale
from mnpl.tables.delimited import DelimitedText
from mnpl.tables.frame import read_frame
from mnpl.tables.header import Header, find_header, settle_rivals
from mnpl.tables.layouts import with_numbered_header, with_row_names_headed, with_years_down
from mnpl.tables.merged import check_merged, fill_merged
from mnpl.tables.roles import Roles
from mnpl.tables.sheet import Row, Sheet, quote
from mnpl.tables.source import TableLike, TableSource
from mnpl.tables.stacked import join_header_rows
from mnpl.tables.table import Table
from mnpl.tables.text import decode, read_bytes, warn_of_code_page
from mnpl.tables.values import read_values
from mnpl.tables.workbooks import is_workbook, read_sheets

_SCALED_TITLE = re.compile(
    r"(?:\bin |\()(?:hundreds|thousands|millions|'?1?,?000'?s)\b|[(\[][x\u00d7] ?1,?000[)\]]", re.I
)


def read_table(
    path: TableLike,
    columns: Sequence[Column],
    *,
    unique: Sequence[str] = (),
    others: Column | None = None,
    years: range | None = None,
) -> Table:
    """Read a delimited text file, a workbook or a DataFrame, or raise InputError.

    Args:
        path: The table, or a TableSource. A file's contents decide the format, not its extension.
        columns: The columns to read.
        unique: Columns that together may not repeat. Those that are absent are passed over.
        others: How to read every other column, each under its own header. None ignores them.
        years: Those that will be used. A row of another year need not hold numbers.
    """
    source = TableSource.of(path)
    roles = Roles(columns, source)
    sheet, header, assumed_encoding = _open(source, roles, others)
    body = read_body(sheet, header)
    header = settle_rivals(header, body.rows)
    check_alignment(body.rows, header)
    for title, labels in source.labels.items():
        position = roles.locate(title, header.row, header.origin.place(header.row.line))[0]
        body = select_rows(body, header, position, labels)
    body, lost = (body, []) if years is None else without_unreadable_rows(body, header, years)
    header.assumed.extend(check_merged(sheet, header, body.rows))
    if header.origin.turned:
        header.assumed.append("The years run across, so each row is read as a column.")
    table = Table(header, body, read_values(body, header))
    _check_unique(table, [name for name in unique if name in table])
    _check_scale(table)
    for year in lost:
        doubt_missing_year(table, year)
    if assumed_encoding:
        _warn_of_code_page(body.rows, header)
    return table


def doubt_missing_year(table: Table, year: int) -> None:
    """For a row that was let pass, in case a scan is later widened without reading it again."""
    text = f"the row of {year} has no number, and is left out. Give one, and read the table again."
    table.doubt(f"blank_{year}", text, years=[year])


def open_sheets(source: TableSource) -> tuple[list[Sheet], DelimitedText | None, bool]:
    """A workbook's sheets, or the first rows of each way to split a text, with that text and
    whether its code page had to be assumed."""
    file = str(source)
    data = b"" if source.path is None else read_bytes(file)
    if is_workbook(data):
        return read_sheets(data, file, source.sheet), None, False
    if source.sheet is not None:
        raise InputError(f"{file}: not a workbook, so it has no sheet {quote(source.sheet)}.")
    if source.path is None:
        return [read_frame(source.data, file)], None, False
    text, assumed_encoding = decode(data, file)
    delimited = DelimitedText(text, file)
    return delimited.openings(), delimited, assumed_encoding


def _open(source: TableSource, roles: Roles, others: Column | None) -> tuple[Sheet, Header, bool]:
    """The sheet that holds the table, its header, and whether a code page had to be assumed."""
    sheets, text, assumed_encoding = open_sheets(source)
    for sheet in sheets:
        fill_merged(sheet)
    sheets = _prepared(sheets, str(source), roles)
    header = find_header(sheets, roles, others)
    if text is not None:
        sheets = _prepared([text.sheet(replace(header.origin, turned=False))], str(source), roles)
    return next(s for s in sheets if s.origin == header.origin), header, assumed_encoding


def _prepared(sheets: list[Sheet], file: str, roles: Roles) -> list[Sheet]:
    if not (sheets := [sheet for sheet in sheets if sheet.rows]):
        raise InputError(f"{file}: the file is empty. It needs a header row and rows of data.")
    sheets = [with_row_names_headed(close_tab_gaps(sheet)) for sheet in sheets]
    if roles.by_position:
        sheets = [with_numbered_header(sheet) for sheet in sheets]
    elif any(column.name == "year" and column.spans for column in roles.columns):
        sheets = [with_years_down(sheet) for sheet in sheets]
    return [join_header_rows(sheet) for sheet in sheets]


def _check_unique(table: Table, names: list[str]) -> None:
    for row, first in repeats(np.arange(len(table)), *(table[name] for name in names)).items():
        values = " with ".join(f"{name} {_show(table[name][row].item())}" for name in names)
        raise InputError(
            f"{table.place(row)}: {values} is repeated from {table.line(first)}. Remove one row, "
            "or combine the two."
        )


def _show(value: str | float) -> str:
    if isinstance(value, str):
        return quote(value) if value else "blank"
    return "blank" if np.isnan(value) else f"{value:.15g}"


def _check_scale(table: Table) -> None:
    """Refuse a column that says "thousands". A title that does may be about anything."""
    for header, cells in table.unread_cells().items():
        factors = is_headed(header, "unit", "units", "scale", "multiplier")
        scales = {c for c in set(cells) if is_scale(c) or (factors and re.fullmatch("1,?00+", c))}
        for row in (row for row, cell in enumerate(cells) if cell in scales and cell != "000"):
            raise InputError(
                f"{table.place(row, header)}: {quote(cells[row])} says that the numbers are "
                "rescaled. Give plain numbers (28000, not 28) and remove the unit. If it is about "
                f"a column that is not read, use {table.how_to_choose('skip', header)}."
            )
    for title in filter(_SCALED_TITLE.search, table.preamble):
        table.doubt(
            "title",
            f"a title reads {quote(title)}, but the numbers are taken as they stand. Sizes could "
            "be far too small. Give plain numbers (28000, not 28), and correct the title.",
        )


def _warn_of_code_page(rows: list[Row], header: Header) -> None:
    """Numbers are the same in every code page, but names with accents are not."""
    labels = [(header.row.line, field.header) for field in header.others]
    for field in header.fields:
        if not field.column.numeric:
            labels += [(row.line, row.cell(field.position)) for row in rows]
    for line, label in labels:
        if not label.isascii():
            warn_of_code_page(header.origin.place(line), label)
            return
