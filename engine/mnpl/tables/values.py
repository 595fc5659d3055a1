"""Cells to arrays, checked against what each column may hold."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mnpl.errors import InputError
from mnpl.tables import limits
from mnpl.tables.decimal_mark import marks_shown, settle_mark
from mnpl.tables.header import Field, Header
from mnpl.tables.numbers import Readings, read_number
from mnpl.tables.sheet import Origin, Row, StoredNumber, quote

_MISSING_TEXT = frozenset({"", "NA", "N/A", "n/a", "#N/A", "NaN", "NULL"})
_MISSING_NUMBER = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", ".", "-", "\u2013", "\u2014"}
)
_OPEN_AGE = re.compile(r"(\d+)\s*\+|(?:>=|\u2265)\s*(\d+)")


def read_values(rows: list[Row], header: Header) -> tuple[dict[str, NDArray[Any]], bool]:
    """An array for each field, and whether the greatest age is an open class."""
    origin = header.origin
    numeric = {f.name: _Numbers(rows, f, origin) for f in header.fields if f.column.numeric}
    # Whole numbers have no need of a decimal mark, so they are not trusted to show the file's.
    marks = {m for n in numeric.values() if not n.column.whole for m in n.marks}
    arrays: dict[str, NDArray[Any]] = {
        f.name: numeric[f.name].values(marks) if f.column.numeric else _text(rows, f, origin)
        for f in header.fields
    }
    return arrays, any(numbers.open_ages for numbers in numeric.values())


def _text(rows: list[Row], field: Field, origin: Origin) -> NDArray[np.str_]:
    cells = [row.cell(field.position) for row in rows]
    for row, cell in zip(rows, cells, strict=True):
        if cell in _MISSING_TEXT and not field.column.blanks:
            raise InputError(f"{origin.place(row.line, field.header)}: {_no_value(cell)}")
        if origin.sheet is not None and cell.startswith("="):
            raise InputError(f"{origin.place(row.line, field.header)}: {_not_a_number(cell)}")
    # NumPy pads every string to the longest.
    size = len(cells) * max(map(len, cells))
    what = f"characters in column {quote(field.header)} (its rows times its longest cell)"
    limits.check_limit(str(origin), size, limits.TEXT_CHARACTERS, what)
    return np.array(["" if cell in _MISSING_TEXT else str(cell) for cell in cells], dtype=np.str_)


class _Numbers:
    """A numeric column whose distinct cells have been parsed, pending its decimal mark."""

    def __init__(self, rows: list[Row], field: Field, origin: Origin) -> None:
        self.column = field.column
        self.open_ages: list[str] = []
        self._rows, self._field, self._origin = rows, field, origin
        self._cells = [_distinct(row.cell(field.position)) for row in rows]
        self._readings: dict[str, Readings] = {}
        for cell in dict.fromkeys(self._cells):
            if cell.casefold() not in _MISSING_NUMBER:
                self._readings[cell] = self._parse(cell)
            elif not self.column.blanks:
                raise self._error(cell, _no_value(cell))
        self.marks = marks_shown(self._readings)
        if len(self.marks) > 1:
            first, second = self.marks.values()
            raise self._error(
                second,
                f"{quote(second)} and {quote(first)} on {origin.line(self._line(first))} have "
                "different decimal marks. Use one throughout.",
            )

    def values(self, marks_in_file: set[str]) -> NDArray[np.float64]:
        mark = settle_mark(self._readings, self.column, marks_in_file, self._origin.delimiter)
        if mark is None:
            raise self._ambiguity()
        values = {}
        for cell, reading in self._readings.items():
            value = reading.under(mark)
            assert value is not None
            if objection := self.column.objection(value):
                read_as = f" (read as {value:.15g})" if reading.ambiguous and mark == "," else ""
                raise self._error(cell, f"{quote(cell)}{read_as} {objection}. Correct the value.")
            values[cell] = value
        greatest = max(values.values(), default=0.0)
        for cell in self.open_ages:
            if values[cell] < greatest:
                raise self._error(
                    cell, f"{quote(cell)} is not the greatest age. Only that one may have a plus."
                )
        return np.array([values.get(cell, np.nan) for cell in self._cells], dtype=np.float64)

    def _parse(self, cell: str) -> Readings:
        if self.column.kind == "age" and (age := _OPEN_AGE.fullmatch(cell)):
            self.open_ages.append(cell)
            return read_number(age[1] or age[2])
        reading = read_number(cell)
        if reading == (None, None):
            raise self._error(cell, _not_a_number(cell))
        return reading

    def _ambiguity(self) -> InputError:
        cell = next(cell for cell, reading in self._readings.items() if reading.ambiguous)
        small, large = sorted((value for value in self._readings[cell] if value), key=abs)
        decimal = f"{small:.0f}" if small.is_integer() else f"{small:.4f}"
        return self._error(
            cell,
            f"{quote(cell)} is ambiguous: its {'point' if '.' in cell else 'comma'} may mark "
            f"thousands or decimals. Write {large:.0f} or {decimal}, and the rest likewise.",
        )

    def _line(self, cell: str) -> int:
        return self._rows[self._cells.index(cell)].line

    def _error(self, cell: str, problem: str) -> InputError:
        return InputError(f"{self._origin.place(self._line(cell), self._field.header)}: {problem}")


def _distinct(cell: str) -> str:
    """Keep a workbook's number 1.234 from being taken for the same cell as its text "1.234"."""
    if isinstance(cell, StoredNumber) and cell[-4:-3] == "." and "e" not in cell:
        return StoredNumber(cell + "0")
    return cell


def _no_value(cell: str) -> str:
    found = f"{quote(cell)} marks a missing value" if cell else "the cell is empty"
    return f"{found}. Fill it in or remove the row."


def _not_a_number(cell: str) -> str:
    if cell.startswith("="):
        return f"the formula {quote(cell)} has no saved result. Save the file from a spreadsheet."
    if cell.endswith("%"):
        return f"{quote(cell)} is a percentage. Write a plain number, such as 0.54 for 54%."
    return f"{quote(cell)} is not a number. Correct it."
