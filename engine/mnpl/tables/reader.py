"""From a path to a table."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from mnpl.errors import InputError, MnplWarning
from mnpl.tables.alignment import check_alignment, close_tab_gaps
from mnpl.tables.body import read_body, select_rows
from mnpl.tables.checks import repeats
from mnpl.tables.columns import Column
from mnpl.tables.delimited import DelimitedText
from mnpl.tables.frame import read_frame
from mnpl.tables.header import Header, find_header, settle_rivals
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
) -> Table:
    """Read a delimited text file, a workbook or a DataFrame, or raise InputError.

    Args:
        path: The table, or a TableSource. A file's contents decide the format, not its extension.
        columns: The columns to read.
        unique: Columns that together may not repeat. Those that are absent are passed over.
        others: How to read every other column, each under its own header. None ignores them.
    """
    source = TableSource.of(path)
    roles = Roles(columns, source)
    sheet, header, assumed_encoding = _open(source, roles, others)
    body = read_body(sheet, header)
    header = settle_rivals(header, body.rows)
    check_alignment(body.rows, header)
    for title, label in source.rows.items():
        position = roles.locate(title, header.row, header.origin.place(header.row.line))[0]
        body = select_rows(body, header, position, str(label))
    header.assumed.extend(check_merged(sheet, header, body.rows))
    table = Table(header, body, read_values(body, header))
    _check_unique(table, [name for name in unique if name in table])
    _warn_of_scaled_title(table)
    if assumed_encoding:
        _warn_of_code_page(body.rows, header)
    return table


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
    sheets = _prepared(sheets, str(source))
    header = find_header(sheets, roles, others)
    if text is not None:
        sheets = _prepared([text.sheet(header.origin)], str(source))
    return next(s for s in sheets if s.origin == header.origin), header, assumed_encoding


def _prepared(sheets: list[Sheet], file: str) -> list[Sheet]:
    if not (sheets := [sheet for sheet in sheets if sheet.rows]):
        raise InputError(f"{file}: the file is empty. It needs a header row and rows of data.")
    return [join_header_rows(close_tab_gaps(sheet)) for sheet in sheets]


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


def _warn_of_scaled_title(table: Table) -> None:
    """A title's "in thousands" may be about any column, so it cannot be applied or refused."""
    for title in filter(_SCALED_TITLE.search, table.preamble):
        doubt = f"Numbers are taken as they stand, though a title reads {quote(title)}."
        table.assume(doubt)
        warnings.warn(
            f"{table.file}: {doubt} Check that they are plain.", MnplWarning, stacklevel=3
        )
        return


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
