"""A table that has been read."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mnpl.errors import InputError
from mnpl.tables.body import Body
from mnpl.tables.columns import is_headed
from mnpl.tables.header import Header
from mnpl.tables.kinds import Kind
from mnpl.tables.record import Doubt, LeftOut, Reading, UnreadColumn, UsedColumn
from mnpl.tables.roles import how_to_choose, how_to_select, positions
from mnpl.tables.sheet import FormattedNumber, quote
from mnpl.tables.values import Values, holds_numbers, loose_numbers

_UNITS = ("unit", "units", "uom", "measure")


class Table:
    """Columns in file order: float64 for the numeric kinds, str for text.

    A caller tells the table what it makes of it, with `assume`, `doubt`, `leave_out`, `set_aside`
    and `use`. These change the record in `reading`, and never the columns.

    Attributes:
        names: The declared columns that are present, in the order declared.
        other_names: The headers of the columns read as `others`, in file order.
        ignored: The headers of the columns that were not read.
        open_ended: Whether the greatest age was written with a plus.
        file: The path as it was given, or "DataFrame".
    """

    def __init__(self, header: Header, body: Body, values: Values) -> None:
        self.names = tuple(field.name for field in header.named)
        self.other_names = tuple(field.name for field in header.others)
        self.ignored = tuple(map(str, header.ignored))
        self.open_ended = values.open_ended
        self.file = header.origin.file
        self._header, self._body, self._values = header, body, values
        self._headers = {field.name: field.header for field in header.fields}
        self._roles = {field.name: field.column.name for field in header.fields}
        self._aside: dict[str, str] = {}
        self._assumed = [*header.assumed, *values.assumed]
        self._left_out: dict[int, str] = {}
        self._doubts: dict[tuple[str, str], Doubt] = {}

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._values.arrays[name]

    def __contains__(self, name: object) -> bool:
        return name in self._values.arrays

    def __len__(self) -> int:
        return len(self._body.rows)

    def __repr__(self) -> str:
        return f"<Table {self._header.origin}: {len(self)} rows of {', '.join(self._headers)}>"

    def header(self, name: str) -> str:
        """A column's header as the file has it, with any unit, even from the row below."""
        header, unit = self._headers[name], self._body.units.get(name)
        return f"{header} ({unit})" if unit and f"({unit})" not in header else header

    def unit(self, name: str) -> str | None:
        """The unit that a column's header or cells state, in its usual spelling, such as "ft"."""
        return self._values.units.get(name)

    def cells(self, name: str) -> list[str]:
        """The cells of a column that is read, or of any under its header, as they are written."""
        position = self._position(name)
        return [str(row.cell(position)) for row in self._body.rows]

    def unselected(self, name: str) -> list[str]:
        """As `cells`, of the rows that lack the label which the user chose."""
        position = self._position(name)
        return [row.cell(position) for row in self._body.unselected]

    def _position(self, name: str) -> int:
        read = [field.position for field in self._header.fields if field.name == name]
        return (read or positions(name, self._header.row))[0]

    def said_of(self, name: str) -> list[str]:
        """All that may give a column's unit: its header, its cells' formats, a column of units."""
        position = self._position(name)
        cells = (row.cell(position) for row in self._body.rows)
        said = [self.header(name), *(c.suffix for c in cells if isinstance(c, FormattedNumber))]
        only_numbers = not self.unread_numbers()  # so that a unit can belong to no other column
        for header, units in self.unread_cells().items():
            named = is_headed(header, *_UNITS, f"{name} unit", f"{name} units")
            if named or (only_numbers and len({*units}) == 1 and units[0][1:].isalpha()):
                said += units
        return [*dict.fromkeys(said)]

    def total_below(self, name: str) -> tuple[str, str] | None:
        """The place and text of a column's cell in a last row of totals, if there is one."""
        field, row = next(f for f in self._header.fields if f.name == name), self._body.total
        return row and (self._header.origin.place(row.line, field.header), row.cell(field.position))

    def ends(self, name: str) -> NDArray[np.float64]:
        """For a column with `spans`, the last age or year of each cell; infinite for 1+."""
        return self._values.ends[name]

    @property
    def preamble(self) -> list[str]:
        """The lines above the header, where a file may state its units or its time zone."""
        mark = self._header.origin.delimiter or " "
        return [mark.join(row.cells).strip(mark) for row in self._body.titles]

    def how_to_choose(self, role: str, header: str = "HEADER") -> str:
        """For a message, the words with which a user names a column of this table."""
        return how_to_choose(role, header, self._header.origin.option)

    def how_to_select(self, header: str, *labels: str) -> str:
        """For a message, the words with which a user keeps only the rows that have some labels."""
        return how_to_select(header, labels, self._header.origin.option)

    @property
    def of_a_scan(self) -> bool:
        """Whether a scan names the table, so that a message may point to a scan's keys."""
        return self._header.origin.option == "scan"

    def is_chosen(self, role: str) -> bool:
        """Whether the user named the column for a role."""
        return role in self._header.chosen

    def kind(self, name: str) -> Kind:
        """What a column holds. Only one declared "auto" can be "date" or "clock"."""
        return self._values.kinds[name]

    def line(self, row: int) -> str:
        """A row (from 0) as the file numbers it, as in "line 5"."""
        return self._header.origin.line(self._body.rows[row].line)

    def place(self, row: int, name: str | None = None) -> str:
        """Where a row (from 0) or a cell is, as in "life_table.csv, line 5, column 'Px'"."""
        header = None if name is None else self._headers.get(name, name)
        return self._header.origin.place(self._body.rows[row].line, header)

    def unread_numbers(self) -> dict[str, NDArray[np.float64]]:
        """By header, the unread columns that hold numbers, with NaN for any other cell.

        They serve checks, and are not read with the care that a result needs. Columns that the
        user skipped are not among them.
        """
        unread = self.unread_cells().items()
        return {title: loose_numbers(cells) for title, cells in unread if holds_numbers(cells)}

    def unread_cells(self) -> dict[str, list[str]]:
        """By header, the cells of the unread columns, but for those that the user skipped."""
        explained = {at for at, why in self._header.reasons.items() if not why.startswith("not ")}
        return {title: cells for at, (title, cells) in self._unread.items() if at not in explained}

    def refuse(self, rows: Iterable[int] | NDArray[Any], name: str | None, problem: str) -> None:
        """Raise for the first of some rows (numbers or a mask). `{}` stands for its cell."""
        for row in _numbered(rows):
            cell = quote(self.cells(name)[row]) if name else ""
            raise InputError(f"{self.place(row, name)}: {problem.replace('{}', cell)}")

    def assume(self, sentence: str) -> None:
        """Record something that was taken for granted."""
        if sentence not in self._assumed:
            self._assumed.append(sentence)

    def doubt(
        self,
        name: str,
        text: str,
        row: int | None = None,
        column: str | None = None,
        *,
        years: Iterable[int] = (),
        grave: bool = True,
    ) -> None:
        """Record a `Doubt` about a cell, a column or the whole table."""
        origin = self._header.origin
        title = column and f"{'row' if origin.turned else 'column'} {quote(self.header(column))}"
        place = ", ".join(filter(None, (None if row is None else self.line(row), title)))
        if origin.option not in ("", "scan"):
            name = f"{origin.option}_{name}"
        self._doubts.setdefault((name, place), Doubt(name, place, text, (*years,), grave))

    def leave_out(self, rows: Iterable[int] | NDArray[Any], reason: str) -> None:
        """Record that rows (numbers from 0, or a mask) are not used, as for "no count"."""
        for row in _numbered(rows):
            self._left_out.setdefault(self._body.rows[row].line, reason)

    def set_aside(self, name: str, reason: str) -> None:
        """Record that a column is not used after all, as for "the sum of 'North' and 'South'"."""
        self._aside[name] = reason

    def use(self, name: str, role: str) -> None:
        """Record that a column serves for another role than the one it was read under."""
        self._roles[name] = role

    @property
    def reading(self) -> Reading:
        """The record of the read, as it stands."""
        used = [
            UsedColumn(self._roles[name], str(header), self.unit(name))
            for name, header in self._headers.items()
            if name not in self._aside
        ]
        unread = [
            UnreadColumn(str(header), self.kind(name) == "number", self._aside[name])
            for name, header in self._headers.items()
            if name in self._aside
        ]
        for position, (title, cells) in self._unread.items():
            reason = self._header.reasons.get(position) or self._aside.get(title)
            unread.append(UnreadColumn(str(title), holds_numbers(cells), reason))
        groups: dict[str, list[int]] = {}
        for line, reason in sorted((self._body.left_out | self._left_out).items()):
            groups.setdefault(reason, []).append(line)
        return Reading(
            self.file,
            len(self) - len(self._left_out),
            self._header.origin.sheet,
            tuple(used),
            tuple(unread),
            tuple(LeftOut(reason, tuple(lines)) for reason, lines in groups.items()),
            tuple(self._assumed),
            tuple(self._doubts.values()),
        )

    @cached_property
    def _unread(self) -> dict[int, tuple[str, list[str]]]:
        """By position, the title and cells of each column that has either and was not read."""
        rows, titles = self._body.rows, self._header.row
        read = {field.position for field in self._header.fields}
        filled = {p for row in (titles, *rows) for p, cell in enumerate(row.cells) if cell}
        return {
            position: (
                titles.cell(position) or f"#{position + 1}",
                [row.cell(position) for row in rows],
            )
            for position in sorted(filled - read)
        }


def _numbered(rows: Iterable[int] | NDArray[Any]) -> list[int]:
    chosen = np.asarray(rows if isinstance(rows, np.ndarray) else list(rows))
    return list((np.flatnonzero(chosen) if chosen.dtype == bool else chosen).tolist())
