"""Text to rows: delimiters and quotes."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice

from mnpl.errors import InputError
from mnpl.tables import limits
from mnpl.tables.sheet import WIDE_GAP, Origin, Row, Sheet

# Of two that serve equally well, the earlier is taken.
_DELIMITERS = (",", ";", "\t", "|", WIDE_GAP, " ")
_DECLARATION = re.compile(r'"?sep=(.)"?\s*$', re.IGNORECASE)
_GAP = re.compile(r"[ \t]{2,}")
_ROW_NAME = re.compile(r'"\d+".*[^"]$|"\d+".*[\s,;]-?[\d.]+[\s,;]')
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")


class DelimitedText:
    """The lines of a text file, which can be split at any of the usual delimiters."""

    def __init__(self, text: str, file: str) -> None:
        limits.check_limit(file, text.count("\n"), limits.ROWS, "rows")
        self._file = file
        self._lines = _INVISIBLE.sub("", text).split("\n")
        self._delimiters: tuple[str, ...] = _DELIMITERS
        if declared := _DECLARATION.match(self._lines[0]):
            self._delimiters, self._lines[0] = (declared[1],), ""
        for line in self._lines:
            if len(line) >= limits.COLUMNS:
                width = max(map(line.count, self._delimiters)) + 1
                limits.check_limit(file, width, limits.COLUMNS, "columns")

    def openings(self) -> list[Sheet]:
        """The first rows under each delimiter that can split them, likeliest first."""
        sheets, errors = [], []
        for delimiter in self._delimiters:
            origin = Origin(self._file, delimiter)
            rows: list[Row] = []
            try:
                rows.extend(islice(self._rows(origin), limits.TITLE_ROWS + 2))
            except InputError as error:
                errors.append(error)
            if rows:
                sheets.append(Sheet(origin, rows))
        if errors and not any(s.origin.delimiter == self._delimiters[0] for s in sheets):
            raise errors[0]
        return sheets

    def sheet(self, origin: Origin) -> Sheet:
        """All the rows, under the delimiter of one of the openings."""
        if origin.delimiter and not origin.by_spaces:
            cells = sum(line.count(origin.delimiter) + 1 for line in self._lines)
            limits.check_limit(self._file, cells, limits.CELLS, "cells")
        return Sheet(origin, list(self._rows(origin)))

    def _rows(self, origin: Origin) -> Iterator[Row]:
        delimiter = origin.delimiter or ","
        # Only an open quote can draw the extra last line into a row.
        lines = (f"{line}\n" for line in chain(self._lines, [""]))
        if delimiter == " ":
            lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
        elif delimiter == WIDE_GAP:
            lines = (_GAP.sub("\t", line.strip()) + "\n" for line in lines)
            delimiter = "\t"
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        first, count = 1, 0
        try:
            for cells in reader:
                last = reader.line_num
                if last > first and self._swallows_rows(first, last, delimiter, len(cells)):
                    raise _open_quote(origin, first)
                count += len(cells)
                limits.check_limit(self._file, count, limits.CELLS, "cells")
                cells = [_trim(cell) for cell in cells]
                if any(cells) and not _is_rule(line := self._lines[first - 1]):
                    spaced = delimiter == "," and _is_spaced(line)
                    yield Row(first, cells, spaced, _ROW_NAME.match(line) is not None)
                first = last + 1
        except csv.Error:
            raise InputError(
                f"{origin.place(first)}: a cell is over {csv.field_size_limit():,} characters "
                'long. Look for a quote (") that is not closed.'
            ) from None

    def _swallows_rows(self, first: int, last: int, delimiter: str, width: int) -> bool:
        """Whether a quoted cell of several lines is rather a stray quote that hides rows."""
        if last > len(self._lines):
            return True
        for line in self._lines[first : last - 1]:
            if _holds_row(line, delimiter, width):
                return True
        # The last line holds the row's remaining cells in any case, so the first must be full too.
        ends = (self._lines[first - 1], self._lines[last - 1])
        return all(_holds_row(line, delimiter, width) for line in ends)


def _holds_row(line: str, delimiter: str, width: int) -> bool:
    cells = line.split(delimiter)
    return len(cells) >= width and any(cell.strip('" ')[:1].isdigit() for cell in cells)


def _is_rule(line: str) -> bool:
    """Whether a line only draws a rule or a code fence."""
    if line.startswith("```"):
        return line[3:].strip().isalpha() or not line[3:].strip()
    return not line.strip("-=_:+|,; \t") and any(mark * 3 in line for mark in "-=_")


def _is_spaced(line: str) -> bool:
    return ", " in line and '"' not in line and line.count(", ") == line.rstrip(",").count(",")


def _trim(cell: str) -> str:
    cell = cell.strip()
    # ="007" is how exporters stop Excel from reading a code as a number.
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _open_quote(origin: Origin, line: int) -> InputError:
    return InputError(f'{origin.place(line)}: a quote (") is not closed. Close it or remove it.')
