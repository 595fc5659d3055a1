"""From a path to a table."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from mnpl.errors import InputError, MnplWarning
from mnpl.tables.alignment import check_alignment
from mnpl.tables.body import data_rows
from mnpl.tables.columns import Column
from mnpl.tables.delimited import DelimitedText
from mnpl.tables.header import Header, find_header
from mnpl.tables.sheet import Row, Sheet, quote
from mnpl.tables.table import Table
from mnpl.tables.text import decode, read_bytes
from mnpl.tables.values import read_values

_ZIP_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"


def read_table(
    path: str | Path,
    columns: Sequence[Column],
    *,
    unique: Sequence[str] = (),
    others: Column | None = None,
) -> Table:
    """Read a delimited text file or an xlsx workbook, or raise InputError.

    Args:
        path: The file. Its contents decide the format, not its extension.
        columns: The columns to read.
        unique: Columns that together may not repeat. Those that are absent are passed over.
        others: How to read every other column, each under its own header. None ignores them.
    """
    file = str(path)
    data = read_bytes(path)
    assumed_encoding = False
    if data.startswith(_XLS_SIGNATURE):
        raise InputError(f"{file}: an xls or password-protected workbook. Save it as xlsx or CSV.")
    if data.startswith(_ZIP_SIGNATURE):
        from mnpl.tables.workbook import read_sheets  # openpyxl is slow to import

        sheets = read_sheets(data, file)
        header = find_header(_not_empty(sheets, file), columns, others)
        sheet = next(sheet for sheet in sheets if sheet.origin == header.origin)
    else:
        text, assumed_encoding = decode(data, file)
        delimited = DelimitedText(text, file)
        header = find_header(_not_empty(delimited.openings(), file), columns, others)
        sheet = delimited.sheet(header.origin)

    rows, units = data_rows(sheet, header)
    check_alignment(rows, header)
    arrays, open_ended = read_values(rows, header)
    table = Table(arrays, header, units, [row.line for row in rows], open_ended)
    _check_unique(table, [name for name in unique if name in table], rows, header)
    if assumed_encoding:
        _warn_of_code_page(rows, header)
    return table


def _not_empty(sheets: list[Sheet], file: str) -> list[Sheet]:
    if not sheets:
        raise InputError(f"{file}: the file is empty. It needs a header row and rows of data.")
    return sheets


def _check_unique(table: Table, names: list[str], rows: list[Row], header: Header) -> None:
    # NaN differs from itself, so blanks become None in order to count as repeats.
    columns = ([None if v != v else v for v in table[name].tolist()] for name in names)
    seen: dict[tuple[object, ...], int] = {}
    for index, key in enumerate(zip(*columns, strict=True)):
        if (first := seen.setdefault(key, index)) != index:
            values = " with ".join(f"{n} {_show(v)}" for n, v in zip(names, key, strict=True))
            raise InputError(
                f"{table.place(index)}: {values} is repeated from "
                f"{header.origin.line(rows[first].line)}. Remove one row, or combine the two."
            )


def _show(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else quote(str(value)) if value else "blank"


def _warn_of_code_page(rows: list[Row], header: Header) -> None:
    """Numbers are the same in every code page, but names with accents are not."""
    labels = [(header.row.line, field.header) for field in header.others]
    for field in header.fields:
        if not field.column.numeric:
            labels += [(row.line, row.cell(field.position)) for row in rows]
    for line, label in labels:
        if not label.isascii():
            warnings.warn(
                f"{header.origin.place(line)}: the file is not UTF-8, so {quote(label)} was read "
                "as Windows-1252. If it is misspelt here, save the file as CSV UTF-8.",
                MnplWarning,
                stacklevel=3,
            )
            return
