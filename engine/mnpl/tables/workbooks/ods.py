"""An OpenDocument spreadsheet to rows.

calamine reads the values. It leaves out merges, formats, errors such as #DIV/0! and text that is
given no type, and it expands repeated cells without a bound, so the layout is looked at first.
"""

import re
from dataclasses import dataclass, field
from io import BytesIO
from xml.parsers import expat
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from mnpl.tables import limits
from mnpl.tables.sheet import (
    FormattedNumber,
    Merge,
    Origin,
    Sheet,
    cell_text,
    choose_sheets,
    filled_rows,
)
from mnpl.tables.workbooks import password_error
from mnpl.tables.workbooks.shown import with_raised_text

_CELLS = ("table:table-cell", "table:covered-table-cell")
_RAISED = re.compile(r"super|[1-9]")  # or by how many percent
_SUFFIX = re.compile(r"[-\d.,\s']*\d\s*([^\W\d].*|%)")


def read_sheets(archive: ZipFile, data: bytes, file: str, wanted: str | None) -> list[Sheet]:
    if b"encryption-data" in archive.read("META-INF/manifest.xml"):
        raise password_error(file)
    layouts = _Survey(file).run(archive.read("content.xml"))
    sheets = []
    with CalamineWorkbook.from_filelike(BytesIO(data)) as book:
        visible = {s.name: s.visible == SheetVisibleEnum.Visible for s in book.sheets_metadata}
        for title in choose_sheets(visible, wanted, file):
            values = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            grid = [[cell_text(value) for value in row] for row in values]
            for area, text in layouts[title].shown:
                grid += [[] for _ in range(area.last_line - len(grid))]
                for cells in grid[area.first_line - 1 : area.last_line]:
                    cells += [""] * (area.last_position + 1 - len(cells))
                    for position in range(area.first_position, area.last_position + 1):
                        cells[position] = text
            merges = tuple(layouts[title].merges)
            sheets.append(Sheet(Origin(file, sheet=title), filled_rows(grid), merges))
    return sheets


@dataclass
class _Layout:
    """One sheet's extent, its merged cells, and the cells that calamine would misread."""

    height: int = 0
    width: int = 0
    merges: list[Merge] = field(default_factory=list)
    shown: list[tuple[Merge, str]] = field(default_factory=list)


class _Survey:
    """One pass over content.xml, which stops as soon as a limit is passed."""

    def __init__(self, file: str) -> None:
        self._file = file
        self._layouts: dict[str, _Layout] = {}
        self._layout = _Layout()
        self._cells = self._line = self._last_line = self._position = 0
        self._first = 0
        self._given: dict[str, str] = {}
        self._runs: list[tuple[str, bool]] = []
        self._style = ""
        self._raised_styles: set[str] = set()
        self._raised = [False]  # of each span that is open
        self._remark = False
        self._parser = expat.ParserCreate()

    def run(self, content: bytes) -> dict[str, _Layout]:
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.Parse(content, True)
        return self._layouts

    def _start(self, tag: str, given: dict[str, str]) -> None:
        if tag in _CELLS:
            self._given, self._first, self._runs = given, self._position, []
            self._position += int(given.get("table:number-columns-repeated", 1))
        elif tag == "office:annotation":
            self._remark = True
        elif tag in ("text:p", "text:s") and not self._remark:
            self._runs.append((" ", False))
            self._parser.CharacterDataHandler = self._characters
        elif tag == "text:span":
            self._raised.append(given.get("text:style-name") in self._raised_styles)
        elif tag == "style:style":
            self._style = given.get("style:name", "")
        elif _RAISED.match(given.get("style:text-position", "")):
            self._raised_styles.add(self._style)
        elif tag == "table:table-row":
            self._line, self._position = self._last_line + 1, 0
            self._last_line += int(given.get("table:number-rows-repeated", 1))
        elif tag == "table:table":
            self._cells += self._layout.height * self._layout.width
            self._layout = self._layouts[given.get("table:name", "")] = _Layout()
            self._last_line = 0

    def _end(self, tag: str) -> None:
        if tag == "text:p":
            self._parser.CharacterDataHandler = None
        elif tag == "office:annotation":
            self._remark = False
        elif tag == "text:span":
            self._raised.pop()
        elif tag in _CELLS and (
            self._runs or {"office:value-type", "table:formula"} & {*self._given}
        ):
            self._cell()

    def _characters(self, text: str) -> None:
        self._runs.append((text, any(self._raised)))

    def _cell(self) -> None:
        """Take note of a cell that holds something."""
        layout, first, given = self._layout, self._first, self._given
        if self._last_line > layout.height or self._position > layout.width:
            layout.height, layout.width = self._last_line, max(layout.width, self._position)
            cells = self._cells + layout.height * layout.width
            limits.check_limit(self._file, layout.height, limits.ROWS, "rows")
            limits.check_limit(self._file, layout.width, limits.COLUMNS, "columns")
            limits.check_limit(self._file, cells, limits.CELLS, "cells")
        down = int(given.get("table:number-rows-spanned", 1))
        across = int(given.get("table:number-columns-spanned", 1))
        if down > 1 or across > 1:
            layout.merges.append(
                Merge(self._line, self._line + down - 1, first, first + across - 1)
            )
        if (text := self._shown()) is not None:
            layout.shown.append(
                (Merge(self._line, self._last_line, first, self._position - 1), text)
            )

    def _shown(self) -> str | None:
        """The cell, where its value alone does not say all."""
        given, kind = self._given, self._given.get("office:value-type")
        if kind in ("percentage", "float") and given.get("calcext:value-type") != "error":
            value = float(given.get("office:value", "nan"))
            if kind == "percentage":
                return FormattedNumber(cell_text(value))
            text = "".join(part for part, _ in self._runs).strip()
            # A format may show 28000 as 28 k, and then its words are not about the value.
            if (found := _SUFFIX.fullmatch(text)) and not re.search(r"\d[eE][-+]?\d", text):
                digits = re.sub(r"\D", "", text[: found.start(1)]).lstrip("0")
                if len(digits) >= len(f"{abs(value):.0f}".lstrip("0")):
                    return FormattedNumber(cell_text(value), found[1])
            return None
        if kind is None or given.get("calcext:value-type") == "error":
            return with_raised_text(self._runs) if self._runs else "="
        marked = kind == "string" and any(raised for _, raised in self._runs)
        return with_raised_text(self._runs) if marked else None
