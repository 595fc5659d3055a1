"""Cells to arrays, checked against what each column may hold."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mnpl.errors import InputError
from mnpl.tables import limits
from mnpl.tables.body import Body
from mnpl.tables.columns import is_scale
from mnpl.tables.decimal_mark import marks_shown, settle_mark
from mnpl.tables.header import Field, Header
from mnpl.tables.kinds import Kind, kind_of
from mnpl.tables.numbers import Readings, is_missing, is_number, read_number
from mnpl.tables.sheet import (
    Footnoted,
    FormattedNumber,
    Origin,
    Row,
    StoredNumber,
    first_few,
    quote,
)
from mnpl.tables.spans import age_span, is_any_age, open_age, year_of_time, year_span
from mnpl.tables.units import factor, is_unit, split_quantity, unit_in, unknown_unit

_MISSING_TEXT = frozenset({"", "NA", "N/A", "n/a", "#N/A", "NaN", "NULL"})
_CODE = re.compile(r"-?(?:99+(?:\.9+)?|8888+|7777+)|-32768|-32767")


@dataclass
class Values:
    """By field, its array, what it holds and the unit that it states."""

    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)
    kinds: dict[str, Kind] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    ends: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    open_ended: bool = False
    assumed: list[str] = field(default_factory=list)


def read_values(body: Body, header: Header) -> Values:
    """The cells of each field, as its column asks."""
    origin = header.origin
    rows = body.rows
    values = Values()
    numeric: dict[str, _Numbers] = {}
    for one in header.fields:
        kind: Kind = "number" if one.column.numeric else "text"
        if one.column.kind == "auto":
            kind = kind_of(one.header, (row.cell(one.position) for row in rows))
        values.kinds[one.name] = kind
        if kind == "number":
            numeric[one.name] = _Numbers(rows, one, origin, body.units.get(one.name))
    # Whole numbers have no need of a decimal mark, so they are not trusted to show the file's.
    marks = {m for n in numeric.values() if not n.column.whole for m in n.marks}
    for one in header.fields:
        if numbers := numeric.get(one.name):
            values.arrays[one.name] = numbers.values(marks)
            values.assumed += numbers.assumed
            values.open_ended |= bool(numbers.open_ages)
            if one.column.spans:
                values.ends[one.name] = numbers.ends(values.arrays[one.name])
            if numbers.unit:
                values.units[one.name] = numbers.unit
        else:
            values.arrays[one.name] = _text(rows, one, origin)
    return values


def holds_numbers(cells: list[str]) -> bool:
    """Whether at least half of the cells that are filled are numbers, with a unit or without."""
    filled = [cell for cell in set(cells) if not is_missing(cell)]
    numbers = sum(1 for cell in filled if is_number(cell) or split_quantity(cell))
    return numbers > 0 and 2 * numbers >= len(filled)


def loose_numbers(cells: list[str]) -> NDArray[np.float64]:
    """The likeliest value of each cell, or NaN."""
    readings = {cell: read_number(cell) for cell in set(cells)}
    mark = "," if set(marks_shown(readings)) == {","} else "."
    return np.array([readings[cell].under(mark) for cell in cells], dtype=np.float64)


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

    def __init__(self, rows: list[Row], field: Field, origin: Origin, below: str | None) -> None:
        self.column = field.column
        self.assumed: list[str] = []
        self._measured = field.column.kind == "auto" or field.column.unit is not None
        self._cell_units: dict[str, str] = {}
        self._ends: dict[str, float] = {}
        self._times: dict[str, int] = {}
        self.open_ages: list[str] = []
        self._rows, self._field, self._origin = rows, field, origin
        self._cells = [_distinct(row.cell(field.position)) for row in rows]
        self._readings: dict[str, Readings] = {}
        for cell in dict.fromkeys(self._cells):
            if not (is_missing(cell) or (self.column.kind == "age" and is_any_age(cell))):
                self._readings[cell] = self._parse(cell)
            elif not self.column.blanks:
                raise self._error(cell, _no_value(cell))
        self._note_marks_and_times()
        self.unit = self._stated_unit(below)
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
        written = {cell: reading.under(mark) or 0.0 for cell, reading in self._readings.items()}
        codes = self._codes(written)
        self._refuse_shares_as_percent(written)
        values = {}
        for cell, value in written.items():
            if cell in codes:
                continue
            if (scale := self._factor(cell)) != 1:
                value = value / 100 if scale == 0.01 else value * scale
            if objection := self.column.objection(value):
                doubt = self._readings[cell].ambiguous and mark == ","
                read_as = f" (read as {value:.15g})" if doubt else ""
                raise self._error(cell, f"{quote(cell)}{read_as} {objection}. Correct the value.")
            values[cell] = value
        if cell := next((c for c in values if self._readings[c].ambiguous and mark not in c), ""):
            self.assumed.append(f"In {self._title}, {cell} is {written[cell]:.15g}.")
        self._check_open_ages(values)
        return np.array([values.get(cell, np.nan) for cell in self._cells], dtype=np.float64)

    def ends(self, starts: NDArray[np.float64]) -> NDArray[np.float64]:
        """The last age or year that each cell names."""
        return np.array([self._ends.get(c, v) for c, v in zip(self._cells, starts, strict=True)])

    @property
    def _title(self) -> str:
        return quote(self._field.header)

    def _refuse_shares_as_percent(self, written: dict[str, float]) -> None:
        percent = self.unit == "%" and self.column.unit and not self._cell_units
        bare = {cell: value for cell, value in written.items() if not _is_share(cell)}
        # Saved as text without its format, a workbook's 54% is 0.54, under a header that says %.
        if percent and bare and max(bare.values()) <= 1:
            cell = next(iter(bare))
            raise self._error(
                cell,
                f"the header says %, but no value is above 1, so {quote(cell)} may be a share "
                "already. Give plain numbers (0.54, not 54) and remove the unit.",
            )

    def _check_open_ages(self, values: dict[str, float]) -> None:
        greatest = max(values.values(), default=0.0)
        for cell in self.open_ages:
            if values[cell] < greatest:
                raise self._error(
                    cell, f"{quote(cell)} is not the greatest age. Only that one may have a plus."
                )

    def _note_marks_and_times(self) -> None:
        marked = [
            f"{cell} on {self._origin.line(row.line)} has a raised {quote(cell.mark)}"
            for row, cell in zip(self._rows, self._cells, strict=True)
            if isinstance(cell, Footnoted)
        ]
        if marked:
            self.assumed.append(
                f"In {self._title}, raised text is a footnote's mark: {first_few(marked, 3)}."
            )
        if self._times:
            times = first_few([f"{cell} is {year}" for cell, year in self._times.items()], 3)
            self.assumed.append(f"A time counts as the year in which it lies: {times}.")

    def _stated_unit(self, below: str | None) -> str | None:
        """The one unit that the header, the row below it and the cells give."""
        wanted = self.column.unit
        above = unit_in(self._field.header, wanted)
        under = unit_in(f"({below})", wanted) if below else None
        place = self._origin.place(self._rows[0].line, self._field.header)
        if above and under and above != under:
            raise InputError(f"{place}: the header says {above} and the row of units {under}.")
        unit = above or under or next(iter(self._cell_units.values()), None)
        self._require_alike(unit, headed=bool(above or under))
        if wanted and not unit and (word := unknown_unit(f"{self._field.header} ({below or ''})")):
            raise InputError(
                f"{place}: {quote(word)} is not a known unit. Give values in {wanted}."
            )
        if wanted and unit and not factor(unit, wanted):
            if wanted == "proportion" and not self._cell_units:
                return None  # as in "survival (per year)"
            raise InputError(f"{place}: {unit} cannot be converted to {wanted}. Correct the unit.")
        return unit

    def _require_alike(self, unit: str | None, headed: bool) -> None:
        """Refuse a cell that may not be in the `unit`, which is `headed` if it stands above."""
        wanted = self.column.unit
        if unit == "%" and not headed:
            for cell in (c for c in self._readings if not (c in self._cell_units or _is_share(c))):
                raise self._error(cell, f"{quote(cell)} is among percentages. Write all alike.")
        for cell, other in self._cell_units.items():
            if other != unit and not (wanted and factor(other, wanted)):
                raise self._error(cell, f"{quote(cell)} is not in {unit}. Use one unit throughout.")
        if not headed and len(set(self._cell_units.values())) > 1:
            for cell in (cell for cell in self._readings if cell not in self._cell_units):
                raise self._error(
                    cell, f"{quote(cell)} has no unit, and the others differ. Add it."
                )

    def _factor(self, cell: str) -> float:
        unit = None if _is_share(cell) else self._cell_units.get(cell, self.unit)
        return (unit and self.column.unit and factor(unit, self.column.unit)) or 1.0

    def _codes(self, values: dict[str, float]) -> set[str]:
        """The cells such as -999 that stand for a missing value, being far from all the others."""
        suspects = {c: v for c, v in values.items() if abs(v) >= 99 and _CODE.fullmatch(f"{v:.9g}")}
        rest = [value for cell, value in values.items() if cell not in suspects]
        if not (suspects and rest):
            return set()
        least, reach = min(rest), max(map(abs, rest))
        codes = set()
        for cell, value in suspects.items():
            # Among measurements in hundreds that go below zero, -99 is one of them.
            low = value < 0 and (value < -3 * reach or least >= 0 or value < min(20 * least, -999))
            high = value > 10 * reach and (self._measured or self.column.objection(value))
            if not (low or high):
                if value > max(20 * reach, 998):
                    self.assumed.append(
                        f"In {self._title}, {cell} is a value, not a code for none."
                    )
                continue
            if not self.column.blanks:
                raise self._error(
                    cell,
                    f"{quote(cell)} is a code for a missing value. Fill it in or remove the row.",
                )
            codes.add(cell)
            self.assumed.append(f"In {self._title}, {cell} is a code for a missing value.")
        return codes

    def _parse(self, cell: str) -> Readings:
        span_of = age_span if self.column.kind == "age" else year_span
        if self.column.spans and (span := span_of(cell)):
            self._ends[cell] = span[1]
            return Readings(float(span[0]), float(span[0]))
        if self.column.kind == "age" and (age := open_age(cell)) is not None:
            self.open_ages.append(cell)
            return Readings(float(age), float(age))
        if self.column.spans and self.column.kind != "age" and (year := year_of_time(cell)):
            self._times[cell] = year
            return Readings(float(year), float(year))
        if suffix := isinstance(cell, FormattedNumber) and cell.suffix:
            if is_scale(suffix) or suffix.lower() == "k":
                problem = f"its format shows {quote(f'{cell} {suffix}')}. Give the plain number."
                raise self._error(cell, problem)
            if self._measured and is_unit(suffix) and (shown := split_quantity(f"1 {suffix}")):
                self._cell_units[cell] = shown[1]
        if self._measured and (quantity := split_quantity(cell)):
            self._cell_units[cell] = quantity[1]
            return read_number(quantity[0])
        reading = read_number(cell)
        if reading == (None, None):
            raise self._error(cell, _not_a_number(cell, counted=bool(self.column.counted)))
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
        if isinstance(cell, FormattedNumber):
            return FormattedNumber(cell + "0", cell.suffix)
        return StoredNumber(cell + "0")
    return cell


def _is_share(cell: str) -> bool:
    """Whether a workbook shows a number as a percentage, so that it is a share already."""
    return isinstance(cell, FormattedNumber) and not cell.suffix


def _no_value(cell: str) -> str:
    found = f"{quote(cell)} marks a missing value" if cell else "the cell is empty"
    return f"{found}. Fill it in or remove the row."


def _not_a_number(cell: str, counted: bool = False) -> str:
    if cell.startswith("="):
        return f"the formula {quote(cell)} has no saved result. Save the file from a spreadsheet."
    if cell.endswith("%"):
        return f"{quote(cell)} is a percentage. Write a plain number, such as 0.54 for 54%."
    if counted and not any(map(str.isdigit, cell)):
        return (
            f"{quote(cell)} is not a number. Write 0 for none. If it is not known, give your best "
            "estimate of a catch, and leave a count empty."
        )
    return f"{quote(cell)} is not a number. Correct it."
