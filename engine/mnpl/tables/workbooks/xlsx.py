"""An xlsx workbook to rows."""

import re
import warnings
from contextlib import closing
from io import BytesIO
from typing import Any
from xml.etree import ElementTree
from zipfile import ZipFile

import openpyxl
from openpyxl.cell.rich_text import CellRichText
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from mnpl.tables import limits
from mnpl.tables.sheet import Merge, Origin, Row, Sheet, cell_text, choose_sheets
from mnpl.tables.workbooks.shown import formatted, with_raised_text

_MERGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


def read_sheets(archive: ZipFile, data: bytes, file: str, wanted: str | None) -> list[Sheet]:
    merges = {}
    raised = {}
    count = 0
    for title, member in _members(archive, file, wanted).items():
        xml = archive.read(member)
        count += _check_size(xml, file)
        limits.check_limit(file, count, limits.CELLS, "cells")
        # openpyxl gives merged cells only if it loads a whole workbook into memory.
        corners = (range_boundaries(area.decode()) for area in _MERGE.findall(xml))
        merges[title] = tuple(Merge(top, end, a - 1, b - 1) for a, top, b, end in corners)
        raised[title] = _raised_inline(xml) if b"superscript" in xml else {}
    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions, which have no bearing on values.
        warnings.simplefilter("ignore")
        with closing(_open(data, values=True)) as values:
            sheets = _sheets(values, data, file, merges)
    for sheet in sheets:
        rows = {row.line: row for row in sheet.rows}
        for (line, column), text in raised[sheet.origin.sheet or ""].items():
            rows[line].cells[column - 1] = text
    return sheets


def _raised_inline(xml: bytes) -> dict[tuple[int, int], str]:
    """By row and column, the text in runs that is not shared. Read-only openpyxl flattens it."""
    found = {}
    for cell in ElementTree.fromstring(xml).iterfind(".//{*}c[@r]"):
        text = with_raised_text(
            (run.findtext("{*}t", ""), run.find(".//{*}vertAlign[@val='superscript']") is not None)
            for run in cell.iterfind("{*}is/{*}r")
        )
        if text:
            found[coordinate_to_tuple(cell.attrib["r"])] = text
    return found


def _members(archive: ZipFile, file: str, wanted: str | None) -> dict[str, str]:
    """By title, where in the archive each sheet that is to be read is."""

    def links(folder: str, name: str) -> list[tuple[dict[str, str], str]]:
        root = ElementTree.fromstring(archive.read(f"{folder}_rels/{name}.rels"))
        targets = [(link.attrib, link.attrib["Target"]) for link in root]
        return [(link, to[1:] if to.startswith("/") else folder + to) for link, to in targets]

    book = next(to for link, to in links("", "") if link["Type"].endswith("/officeDocument"))
    folder, slash, name = book.rpartition("/")
    paths = {link["Id"]: to for link, to in links(folder + slash, name)}
    visible, members = {}, {}
    for sheet in ElementTree.fromstring(archive.read(book)).iterfind(".//{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
        if link in paths:
            title = sheet.attrib["name"]
            visible[title], members[title] = sheet.get("state", "visible") == "visible", paths[link]
    return {title: members[title] for title in choose_sheets(visible, wanted, file)}


def _check_size(xml: bytes, file: str) -> int:
    """Check a sheet's rows and count its cells by their tags, as parsing them takes a minute."""
    found = re.search(rb"<(\w+:)?sheetData", xml)
    prefix = (found and found[1]) or b""
    last_value = max(xml.rfind(b"</" + prefix + tag) for tag in (b"v>", b"is>"))
    if last_value > 0:
        row = b"<" + prefix + b"row"
        start = xml.rfind(row, 0, last_value)
        numbered = re.match(rb"""[^>]*\sr=["'](\d{1,9})""", xml[start : start + 1000])
        rows = int(numbered[1]) if numbered else xml.count(row, 0, last_value)
        limits.check_limit(file, rows, limits.ROWS, "rows")
    return sum(xml.count(b"<" + prefix + tag) for tag in (b"c ", b"c>", b"c/"))


def _open(data: bytes, *, values: bool) -> Any:
    return openpyxl.load_workbook(
        BytesIO(data), read_only=True, data_only=values, keep_links=False, rich_text=values
    )


def _sheets(
    values: Any, data: bytes, file: str, merges: dict[str, tuple[Merge, ...]]
) -> list[Sheet]:
    sheets = []
    count = 0
    for worksheet in values.worksheets:
        if worksheet.title not in merges:
            continue
        worksheet.reset_dimensions()  # some programs declare them wrongly
        rows = []
        valueless = False
        for line, stored in enumerate(worksheet.iter_rows(), 1):
            count += len(stored) or 1
            limits.check_limit(file, count, limits.CELLS, "cells")
            cells = [_text(cell) for cell in stored]
            valueless = valueless or any(map(_is_valueless, stored))
            if any(cells):
                limits.check_limit(file, line, limits.ROWS, "rows")
                while not cells[-1]:
                    cells.pop()
                limits.check_limit(file, len(cells), limits.COLUMNS, "columns")
                rows.append(Row(line, cells))
        if valueless:
            with closing(_open(data, values=False)) as formulas:
                rows = _with_unsaved_formulas(rows, worksheet, formulas[worksheet.title])
        sheets.append(Sheet(Origin(file, sheet=worksheet.title), rows, merges[worksheet.title]))
    return sheets


def _text(cell: Any) -> str:
    if isinstance(value := cell.value, CellRichText):
        return with_raised_text(
            (str(run), not isinstance(run, str) and run.font.vertAlign == "superscript")
            for run in value
        )
    styled = value is not None and cell.data_type == "n" and cell.has_style
    return formatted(cell_text(value), cell.number_format or "") if styled else cell_text(value)


def _is_valueless(cell: Any) -> bool:
    """Whether a cell is in the file without a value: only formatted, or an uncalculated formula."""
    return cell.value is None and cell.data_type == "n" and hasattr(cell, "row")


def _with_unsaved_formulas(rows: list[Row], values: Any, formulas: Any) -> list[Row]:
    """Put formulas that were saved without a result in their cells, lest they pass for blanks."""
    formulas.reset_dimensions()
    by_line = {row.line: row for row in rows}
    for line, pair in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        for position, (value, formula) in enumerate(zip(*pair, strict=True)):
            if formula.data_type == "f" and _is_valueless(value):
                cells = by_line.setdefault(line, Row(line, [])).cells
                cells.extend([""] * (position + 1 - len(cells)))
                cells[position] = formula.value if isinstance(formula.value, str) else "="
    return sorted(by_line.values())
