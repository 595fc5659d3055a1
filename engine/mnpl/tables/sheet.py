"""Rows of cells, whichever kind of file they came from."""

from dataclasses import dataclass
from typing import NamedTuple


class StoredNumber(str):
    """A cell that a workbook holds as a number, so that its point is certainly a decimal point."""

    __slots__ = ()


class Row(NamedTuple):
    """Trimmed cells, not all empty. `spaced` says that a space follows each comma."""

    line: int
    cells: list[str]
    spaced: bool = False

    def cell(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""


@dataclass(frozen=True)
class Origin:
    """A text file with the delimiter of its cells, or a sheet of a workbook."""

    file: str
    delimiter: str | None = None
    sheet: str | None = None

    def __str__(self) -> str:
        return self.file if self.sheet is None else f"{self.file}, sheet '{self.sheet}'"

    def line(self, number: int) -> str:
        return f"line {number}" if self.sheet is None else f"row {number}"

    def place(self, line: int, header: str | None = None) -> str:
        column = "" if header is None else f", column {quote(header)}"
        return f"{self}, {self.line(line)}{column}"


@dataclass(frozen=True)
class Sheet:
    """The rows of a file or worksheet that are not blank."""

    origin: Origin
    rows: list[Row]


def quote(text: str) -> str:
    """A cell as a message shows it: quoted, on one line, and short."""
    short = text if len(text) <= 60 else f"{text[:57]}..."
    return "'" + "".join(c if c.isprintable() else " " for c in short) + "'"
