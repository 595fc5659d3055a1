"""Rows of cells, whichever kind of file they came from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from numbers import Integral, Real
from typing import NamedTuple

from mnpl.errors import InputError

WIDE_GAP = "  "


class StoredNumber(str):
    """A cell that a workbook holds as a number, so that its point is certainly a decimal point."""

    __slots__ = ()


class FormattedNumber(StoredNumber):
    """A stored number that its format shows with a `suffix`, such as "kg", or else as a share.

    A share is one that is shown as a percentage: the cell holds 0.1 and shows 10%.
    """

    suffix: str

    def __new__(cls, number: str, suffix: str = "") -> "FormattedNumber":
        cell = super().__new__(cls, number)
        cell.suffix = suffix
        return cell


class Footnoted(str):
    """A cell's text without the raised `mark` that stands in it."""

    mark: str

    def __new__(cls, text: str, mark: str = "") -> "Footnoted":
        cell = super().__new__(cls, text)
        cell.mark = mark
        return cell


class StackedHeader(str):
    """A header from two rows. `spellings` are the ways in which it may name a column."""

    spellings: tuple[str, ...]

    def __new__(cls, upper: str, lower: str, shared: bool) -> "StackedHeader":
        header = super().__new__(cls, f"{upper} {lower}")
        # A heading over several columns names none of them.
        alone = (lower,) if shared else (lower, upper)
        header.spellings = (str(header), f"{lower} {upper}", *alone)
        return header

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


class Row(NamedTuple):
    """Trimmed cells, not all empty.

    `spaced` says that a space follows each comma, and `named` that the row starts with a whole
    number in quotes, as R writes the name of a row.
    """

    line: int
    cells: list[str]
    spaced: bool = False
    named: bool = False

    def cell(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""


@dataclass(frozen=True)
class Origin:
    """A text file with the delimiter of its cells, a sheet of a workbook, or a DataFrame."""

    file: str
    delimiter: str | None = None
    sheet: str | None = None
    option: str = field(default="", compare=False)
    turned: bool = field(default=False, compare=False)  # its rows are the file's columns

    def __str__(self) -> str:
        return self.file if self.sheet is None else f"{self.file}, sheet '{self.sheet}'"

    @property
    def by_spaces(self) -> bool:
        """Whether cells are parted by any space, or by two or more."""
        return self.delimiter in (" ", WIDE_GAP)

    def line(self, number: int) -> str:
        if self.turned:
            return f"column {number}"
        return f"line {number}" if self.delimiter else f"row {number}" if number else "header"

    def place(self, line: int, header: str | None = None) -> str:
        column = "" if header is None else f", {'row' if self.turned else 'column'} {quote(header)}"
        return f"{self}, {self.line(line)}{column}"


class Merge(NamedTuple):
    """Cells that a workbook has merged: rows from 1 and positions from 0, both ends included."""

    first_line: int
    last_line: int
    first_position: int
    last_position: int


class Sheet(NamedTuple):
    """The rows of a file or worksheet that are not blank."""

    origin: Origin
    rows: list[Row]
    merges: tuple[Merge, ...] = ()


def filled_rows(grid: Iterable[list[str]]) -> list[Row]:
    """The rows of a worksheet that hold anything, without the empty cells at their ends."""
    rows = [Row(line, cells) for line, cells in enumerate(grid, 1) if any(cells)]
    for row in rows:
        while not row.cells[-1]:
            row.cells.pop()
    return rows


def choose_sheets(visible: dict[str, bool], wanted: str | None, file: str) -> list[str]:
    """The titles of the sheets to look at: the one that is wanted, or else those not hidden."""
    if wanted is None:
        return [title for title, shown in visible.items() if shown]
    alike = [title for title in visible if title.strip().casefold() == wanted.strip().casefold()]
    if not alike:
        titles = ", ".join(map(quote, visible))
        raise InputError(f"{file}: there is no sheet {quote(wanted)}. The sheets are {titles}.")
    return [wanted] if wanted in alike else alike[:1]


def cell_text(value: object) -> str:
    """A value of a workbook or a DataFrame, as a cell."""
    if value is None:
        return ""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, Integral):
        return StoredNumber(int(value))
    if isinstance(value, Real):
        return StoredNumber(repr(float(value)).removesuffix(".0"))
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, timedelta) and timedelta() <= value < timedelta(days=1):
        return str((datetime(2000, 1, 1) + value).time())
    return str(value).strip()


def quote(text: str) -> str:
    """A cell as a message shows it: quoted, on one line, and short."""
    short = text if len(text) <= 60 else f"{text[:57]}..."
    return "'" + "".join(c if c.isprintable() else " " for c in short) + "'"


def first_few(items: Sequence[str], most: int = 6, between: str = ", ") -> str:
    """For a message: the first few items, and how many more there are."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return between.join(items[:most]) + more
