"""An xls workbook to rows."""

from io import StringIO
from typing import Any

import xlrd

from mnpl.tables import limits
from mnpl.tables.sheet import Merge, Origin, Sheet, cell_text, choose_sheets, filled_rows
from mnpl.tables.workbooks import password_error
from mnpl.tables.workbooks.shown import formatted, with_raised_text

_RAISED = 1


def read_sheets(data: bytes, file: str, wanted: str | None) -> list[Sheet]:
    # An xlsx with a password is wrapped in the container that xls uses.
    if "EncryptedPackage".encode("utf-16-le") in data:
        raise password_error(file)
    try:
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=StringIO()
        )
    except xlrd.XLRDError as error:
        if "encrypted" in str(error):
            raise password_error(file) from None
        raise
    visible = {sheet.name: not sheet.visibility for sheet in book.sheets()}
    sheets, count = [], 0
    for title in choose_sheets(visible, wanted, file):
        sheet = book.sheet_by_name(title)
        count += sum(map(sheet.row_len, range(sheet.nrows)))
        limits.check_limit(file, count, limits.CELLS, "cells")
        grid = [[_text(cell, book) for cell in row] for row in sheet.get_rows()]
        for (row, position), changes in sheet.rich_text_runlist_map.items():
            grid[row][position] = _rich_text(sheet.cell(row, position), changes, book)
        merges = tuple(Merge(a + 1, b, c, d - 1) for a, b, c, d in sheet.merged_cells)
        sheets.append(Sheet(Origin(file, sheet=title), filled_rows(grid), merges))
    return sheets


def _rich_text(cell: Any, changes: list[tuple[int, int]], book: Any) -> str:
    """`changes` has the place and the number of each font that takes over from the cell's own."""
    starts = [(0, book.xf_list[cell.xf_index].font_index), *changes]
    ends = [*(start for start, _ in changes), None]
    return with_raised_text(
        (cell.value[start:end], book.font_list[font].escapement == _RAISED)
        for (start, font), end in zip(starts, ends, strict=True)
    )


def _text(cell: Any, book: Any) -> str:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return cell_text(bool(cell.value))
    if cell.ctype == xlrd.XL_CELL_DATE:
        when = xlrd.xldate_as_datetime(cell.value, book.datemode)
        return cell_text(when.time() if 0 <= cell.value < 1 else when)
    style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    return formatted(cell_text(cell.value), (style and style.format_str) or "")
