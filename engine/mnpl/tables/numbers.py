"""The ways to write one number."""

import re
import unicodedata
from typing import NamedTuple

from mnpl.tables.sheet import StoredNumber

_FULL_WIDTH = {ord(c) + 0xFEE0: c for c in "0123456789+-.,"}
_PLAIN_MARKS = {0x2212: "-", 0x2013: "-", 0x2019: "'"} | _FULL_WIDTH
DASHES = ("-", "--", "---", "\u2013", "\u2014")
_MISSING = frozenset({"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", ".", *DASHES})


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '_])\d{{3}}(?:(?P=mark)\d{{3}})*"
    return re.compile(
        rf"[+-]?(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII
    )


_WITH_POINT = _pattern(".", ",")
_WITH_COMMA = _pattern(",", ".")
_FROM_POINT = str.maketrans("", "", ", '_")
_FROM_COMMA = str.maketrans(",", ".", ". '_")


class Readings(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma; None if it cannot be."""

    point: float | None
    comma: float | None

    @property
    def ambiguous(self) -> bool:
        return self.point is not None and self.comma is not None and self.point != self.comma

    @property
    def mark(self) -> str | None:
        """The decimal mark, if only one makes the cell a number."""
        if (self.point is None) == (self.comma is None):
            return None
        return "." if self.comma is None else ","

    def under(self, mark: str) -> float | None:
        return self.point if mark == "." else self.comma


def read_number(cell: str) -> Readings:
    """Both readings of a cell: 1,234 is 1234 or 1.234, but 0,5 and 1,234.5 have one each."""
    if isinstance(cell, StoredNumber):
        return Readings(float(cell), float(cell))
    if not cell.isascii():
        # NFKC would do this, but would also turn a footnote's superscript into a digit.
        spaced = (" " if unicodedata.category(c) == "Zs" else c for c in cell)
        cell = "".join(spaced).translate(_PLAIN_MARKS)
    cell = cell.removeprefix("'")  # typed in a spreadsheet to keep a number as text
    return Readings(
        float(cell.translate(_FROM_POINT)) if _WITH_POINT.fullmatch(cell) else None,
        float(cell.translate(_FROM_COMMA)) if _WITH_COMMA.fullmatch(cell) else None,
    )


def is_number(cell: str) -> bool:
    """Whether a cell is a number, or an open age class, under either decimal mark."""
    return read_number(cell.removesuffix("+")) != (None, None)


def is_missing(cell: str) -> bool:
    """Whether a cell among numbers says that there is none."""
    return cell.casefold() in _MISSING
