"""The record of a read: what served for what, what was passed over, and what was assumed."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mnpl.tables.sheet import first_few, quote

NOTES = "notes"
COMMENTS = "starting with #"
_MOST_SHOWN = 8


@dataclass(frozen=True)
class UsedColumn:
    """The column headed `header` served for `role`. `unit` is the one that the table states."""

    role: str
    header: str
    unit: str | None = None


@dataclass(frozen=True)
class UnreadColumn:
    """`numbers` says whether the column holds numbers."""

    header: str
    numbers: bool = False
    reason: str | None = None


@dataclass(frozen=True)
class LeftOut:
    """Rows that were left out for one reason, by their lines in the file or rows in the sheet."""

    reason: str
    lines: tuple[int, ...]


@dataclass(frozen=True)
class Doubt:
    """Something that was read without error, and makes no sense.

    Attributes:
        name: What the user settles it by, such as "value_1963".
        place: Where it is in its table, as in "line 14, column 'catch'", or "" for all of it.
        text: What is odd, what that would change, and how to mend it.
        years: The years that it concerns, if not all. It lapses where none of them is used.
        grave: Whether it could overturn a verdict.
    """

    name: str
    place: str
    text: str
    years: tuple[int, ...] = ()
    grave: bool = True

    def told(self, file: str, settling: str) -> str:
        """In full, with the key or flag that settles it."""
        place = ", ".join(filter(None, (file, self.place)))
        return f"{place}: {self.text} If it is right as it is, {settling}."


@dataclass(frozen=True)
class Reading:
    """How one table was read.

    Attributes:
        file: The path as it was given, or "DataFrame".
        rows: The number of rows that were used.
        sheet: The worksheet, in a workbook.
        columns: The columns that were used.
        unread: The columns that were not.
        left_out: The rows that were not.
        assumed: What was taken for granted, a sentence each.
        doubts: What makes no sense, whether or not the user has settled it.
    """

    file: str
    rows: int
    sheet: str | None = None
    columns: tuple[UsedColumn, ...] = ()
    unread: tuple[UnreadColumn, ...] = ()
    left_out: tuple[LeftOut, ...] = ()
    assumed: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()

    def beside(self, others: Iterable[tuple[str, "Reading"]]) -> "Reading":
        """With its unread columns explained, where one of some named tables reads them."""
        readers = {
            column.header: f"read by {name}"
            for name, other in others
            if (other.file, other.sheet) == (self.file, self.sheet)
            for column in other.columns
        }
        unread = (replace(c, reason=c.reason or readers.get(c.header)) for c in self.unread)
        return replace(self, unread=(*unread,))

    def lines(self) -> list[str]:
        """The record as text: a heading, and a few indented lines."""
        sheet = "" if self.sheet is None else f", sheet {quote(self.sheet)}"
        rows = "1 row" if self.rows == 1 else f"{self.rows:,} rows"
        details = [f"Columns: {self._used()}"] if self.columns else []
        if self.unread:
            details.append(f"Not read: {self._unread()}")
        word = "line" if self.sheet is None and self.file != "DataFrame" else "row"
        for group in self.left_out:
            plural = "s" * (len(group.lines) > 1)
            details.append(f"Left out: {word}{plural} {_ranges(group.lines)} ({group.reason})")
        details += [f"Assumed: {sentence}" for sentence in self.assumed]
        return [f"Read {self.file}{sheet}: {rows}", *(f"  {line}" for line in details)]

    def cautions(self) -> list[str]:
        """What could make a result differ from what the user expects, a sentence each."""
        numbers = [quote(c.header) for c in self.unread if c.numbers and not c.reason]
        found = [f"The numbers in {', '.join(numbers)} were not read."] if numbers else []
        for group in self.left_out:
            if group.reason not in (NOTES, COMMENTS):
                found.append(f"{len(group.lines):,} row(s) were left out ({group.reason}).")
        return [*found, *self.assumed]

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def to_dict(self) -> dict[str, Any]:
        """The record as JSON holds it. Open doubts stand by themselves, under `doubts`."""
        return {
            "file": self.file,
            "rows": self.rows,
            "sheet": self.sheet,
            "columns": [dict(vars(column)) for column in self.columns],
            "unread": [dict(vars(column)) for column in self.unread],
            "left_out": [{"reason": g.reason, "lines": list(g.lines)} for g in self.left_out],
            "assumed": list(self.assumed),
        }

    def _used(self) -> str:
        roles: dict[str, list[str]] = {}
        for column in self.columns:
            unit = f" in {column.unit}" if column.unit else ""
            roles.setdefault(column.role, []).append(quote(column.header) + unit)
        return "; ".join(
            role if headers == [quote(role)] else f"{role} = {first_few(headers, 3 * _MOST_SHOWN)}"
            for role, headers in roles.items()
        )

    def _unread(self) -> str:
        """Every column of numbers is named, however many there are."""
        named = [
            f"{quote(column.header)} ({column.reason or 'numbers'})"
            for column in self.unread
            if column.numbers or column.reason
        ]
        rest = [quote(c.header) for c in self.unread if not (c.numbers or c.reason)]
        return ", ".join(filter(None, [*named, first_few(rest, _MOST_SHOWN)]))


def open_doubts(readings: Iterable[Reading], settled: Collection[str]) -> dict[str, Doubt]:
    """By its full text, each doubt of a command's tables that the user has not settled."""
    return {
        doubt.told(reading.file, f"add --settled {doubt.name}"): doubt
        for reading in readings
        for doubt in reading.doubts
        if doubt.name not in settled
    }


def _ranges(lines: Sequence[int]) -> str:
    runs: list[list[int]] = []
    for line in sorted(lines):
        if runs and line == runs[-1][1] + 1:
            runs[-1][1] = line
        else:
            runs.append([line, line])
    shown = ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in runs[:_MOST_SHOWN])
    hidden = sum(b - a + 1 for a, b in runs[_MOST_SHOWN:])
    return shown + (f" and {hidden:,} more" if hidden else "")
