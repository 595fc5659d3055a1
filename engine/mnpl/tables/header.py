"""Find the header row, and with it the delimiter or the worksheet."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import NamedTuple

from mnpl.errors import InputError
from mnpl.tables import limits
from mnpl.tables.columns import Column, header_key, index_headers, match_header, states_scale
from mnpl.tables.numbers import is_number
from mnpl.tables.sheet import Origin, Row, Sheet, quote

TOTAL = re.compile(r"(?:grand )?(?:totals?|sum|mean|average):?", re.IGNORECASE)


class Field(NamedTuple):
    """A column as one file has it. `name` is its name in the result."""

    name: str
    header: str
    position: int
    column: Column


@dataclass(frozen=True)
class Header:
    """The header row, the fields under it that are read, and the headers that are not."""

    origin: Origin
    row: Row
    named: list[Field]
    others: list[Field]
    ignored: list[str]

    @property
    def fields(self) -> list[Field]:
        return self.named + self.others


class _Candidate(NamedTuple):
    sheet: Sheet
    row: Row
    found: frozenset[str]
    complete: bool
    above_data: bool

    def rank(self) -> tuple[bool, int, bool, bool, int]:
        filled = sum(map(bool, self.row.cells))
        split = filled > 1 and self.sheet.origin.delimiter != " "
        return self.complete, len(self.found), split, self.above_data, -self.row.line


def find_header(
    sheets: Sequence[Sheet], columns: Sequence[Column], others: Column | None
) -> Header:
    """The header among the sheets of a workbook, or among the ways to split a text file."""
    candidates = [_best_row(sheet, columns) for sheet in sheets]
    # Spaces split any prose and any header of two words, so they are the last resort.
    usable = [c for c in candidates if c.sheet.origin.delimiter != " " or _splits_evenly(c)]
    best = max(usable or candidates, key=_Candidate.rank)
    if not best.complete:
        raise _missing_column(best, columns)
    rivals = [c.sheet.origin.sheet for c in candidates if c.complete and c.above_data]
    if best.sheet.origin.sheet is not None and len(rivals) > 1:
        raise InputError(
            f"{best.sheet.origin.file}: sheets '{rivals[0]}' and '{rivals[1]}' both hold such a "
            "table. Hide the others, or save the right one as a file of its own."
        )
    return _assign_fields(best.sheet.origin, best.row, columns, others)


def _best_row(sheet: Sheet, columns: Sequence[Column]) -> _Candidate:
    index = index_headers(columns)
    required = {column.name for column in columns if column.required}
    candidates: list[_Candidate] = []
    for number, row in enumerate(sheet.rows[: limits.TITLE_ROWS + 1]):
        matches = (match_header(cell, index) for cell in row.cells if cell)
        found = frozenset(column.name for column in matches if column)
        below = sheet.rows[number + 1].cells if number + 1 < len(sheet.rows) else []
        # A title is narrower than the row below it; a header is not.
        wide = sum(map(bool, row.cells)) + 1 >= sum(map(bool, below))
        above_data = any(map(is_number, below)) and wide and (bool(found) or any(row.cells[1:]))
        candidate = _Candidate(sheet, row, found, required <= found, above_data)
        # The first table wins, so that a second one is met as data below a note.
        if candidate.complete and above_data and (found or not required) and any(row.cells[1:]):
            return max([*candidates, candidate], key=_Candidate.rank)
        candidates.append(candidate)
    return max(candidates, key=_Candidate.rank)


def _splits_evenly(candidate: _Candidate) -> bool:
    below = [row for row in candidate.sheet.rows if row.line > candidate.row.line]
    cells = candidate.row.cells
    if not below or any(mark in cell for cell in cells for mark in ",;|"):
        return False
    return len(below[0].cells) in (len(cells), len(cells) + 1)


def _assign_fields(
    origin: Origin, row: Row, columns: Sequence[Column], others: Column | None
) -> Header:
    index = index_headers(columns)
    named: dict[str, Field] = {}
    rest: dict[str, Field] = {}
    ignored = []
    for position, header in enumerate(row.cells):
        if column := match_header(header, index):
            fields, field = named, Field(column.name, header, position, column)
        elif header and others and not TOTAL.fullmatch(header):
            fields, field = rest, Field(header, header, position, others)
        else:
            ignored += [header] if header else []
            continue
        if earlier := fields.get(field.name):
            raise InputError(
                f"{origin.place(row.line)}: columns {earlier.position + 1} "
                f"({quote(earlier.header)}) and {position + 1} ({quote(header)}) both mean "
                f"{quote(field.name)}. Remove or rename one."
            )
        check_unit(header, field, origin, row.line)
        fields[field.name] = field
    in_order = [named[column.name] for column in columns if column.name in named]
    if not in_order and not rest:
        expected = ", ".join(column.name for column in columns)
        raise InputError(f"{origin}: no header row was found. Add one with any of: {expected}.")
    return Header(origin, row, in_order, list(rest.values()), ignored)


def check_unit(text: str, field: Field, origin: Origin, line: int) -> None:
    """Refuse a column whose header, or the unit below it, says that its numbers are rescaled."""
    if states_scale(text, field.column):
        raise InputError(
            f"{origin.place(line)}: {quote(text)} says that {quote(field.name)} is rescaled. "
            "Give plain numbers (28000, not 28; 0.54, not 54) and remove the unit."
        )


def _missing_column(best: _Candidate, columns: Sequence[Column]) -> InputError:
    origin = best.sheet.origin
    required = [column for column in columns if column.required]
    index = index_headers(columns)
    down = {match_header(row.cells[0], index) for row in best.sheet.rows[: limits.TITLE_ROWS]}
    if len(required) > 1 and down.issuperset(required):
        return InputError(f"{origin}: the headers run down the first column. Transpose the table.")
    if not best.found:
        first = best.row if best.above_data else best.sheet.rows[0]
        return InputError(
            f"{origin}: no header row names {', '.join(repr(c.name) for c in required)}; "
            f"{origin.line(first.line)} is {quote(', '.join(first.cells))}. Add or correct it."
        )
    column = next(column for column in required if column.name not in best.found)
    spare = {header_key(c): c for c in best.row.cells if c and not match_header(c, index)}
    near = get_close_matches(header_key(column.name), spare, n=1)
    also = f" (or {', '.join(column.aliases[:4])})" if column.aliases else ""
    fix = f"Rename {quote(spare[near[0]])} if that is it." if near else "Add it, or rename one."
    return InputError(
        f"{origin.place(best.row.line)}: no column '{column.name}'{also} "
        f"in {quote(', '.join(best.row.cells))}. {fix}"
    )
