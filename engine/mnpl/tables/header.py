"""Find the header row, and with it the delimiter or the worksheet."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import NamedTuple

from mnpl.errors import InputError
from mnpl.tables import limits
from mnpl.tables.columns import Column, header_key, states_scale
from mnpl.tables.numbers import is_missing, is_number, read_number
from mnpl.tables.roles import Roles, how_to_choose, how_to_choose_sheet, listed
from mnpl.tables.sheet import WIDE_GAP, Origin, Row, Sheet, quote
from mnpl.tables.units import factor, unit_in

TOTAL = re.compile(r"(?:grand )?(?:totals?|sum|mean|average):?", re.IGNORECASE)


class Field(NamedTuple):
    """A column as one file has it. `name` is its name in the result."""

    name: str
    header: str
    position: int
    column: Column


@dataclass(frozen=True)
class Header:
    """The header row, the fields under it that are read, and the headers that are not.

    Attributes:
        rivals: Further fields for a role that is taken. `settle_rivals` deals with them.
        reasons: By position, why a column is not read, where there is more to say.
    """

    origin: Origin
    row: Row
    named: list[Field]
    others: list[Field]
    rivals: list[Field]
    reasons: dict[int, str]
    assumed: list[str]
    chosen: frozenset[str]

    @property
    def fields(self) -> list[Field]:
        return self.named + self.others

    @property
    def ignored(self) -> list[str]:
        read = {field.position for field in self.fields}
        return [cell for at, cell in enumerate(self.row.cells) if cell and at not in read]


class _Candidate(NamedTuple):
    sheet: Sheet
    row: Row
    found: frozenset[str]
    complete: bool
    above_data: bool

    def rank(self) -> tuple[bool, int, bool, bool, int]:
        filled = sum(map(bool, self.row.cells))
        split = filled > 1 and not self.sheet.origin.by_spaces
        return self.complete, len(self.found), split, self.above_data, -self.row.line


def find_header(sheets: Sequence[Sheet], roles: Roles, others: Column | None) -> Header:
    """The header among the sheets of a workbook, or among the ways to split a text file."""
    candidates = [_best_row(sheet, roles) for sheet in sheets]
    # Spaces split any prose and any header of two words, so they are the last resort.
    usable = [c for c in candidates if not c.sheet.origin.by_spaces or _splits_evenly(c)]
    best = max(usable or candidates, key=_Candidate.rank)
    if not best.complete:
        raise _missing_column(best, roles)
    rivals = [c.sheet.origin.sheet for c in candidates if c.complete and c.above_data]
    if best.sheet.origin.sheet is not None and len(rivals) > 1:
        raise InputError(
            f"{best.sheet.origin.file}: sheets '{rivals[0]}' and '{rivals[1]}' both hold such a "
            f"table. Choose one, as with {how_to_choose_sheet(str(rivals[0]), roles.option)}."
        )
    return _assign_fields(best.sheet, best.row, roles, others)


def _best_row(sheet: Sheet, roles: Roles) -> _Candidate:
    required = roles.required
    candidates: list[_Candidate] = []
    for number, row in enumerate(sheet.rows[: limits.TITLE_ROWS + 1]):
        found = roles.found(row)
        below = sheet.rows[number + 1].cells if number + 1 < len(sheet.rows) else []
        # A title is narrower than the row below it; a header is not.
        wide = sum(map(bool, row.cells)) + 1 >= sum(map(bool, below))
        above_data = any(map(is_number, below)) and wide and (bool(found) or any(row.cells[1:]))
        candidate = _Candidate(sheet, row, found, required <= found, above_data)
        # The first table wins, so that a second one is met as data below a note.
        heads_a_table = above_data and (found or not required) and any(row.cells[1:])
        if candidate.complete and heads_a_table:
            return max([*candidates, candidate], key=_Candidate.rank)
        candidates.append(candidate)
    return max(candidates, key=_Candidate.rank)


def _splits_evenly(candidate: _Candidate) -> bool:
    below = [row for row in candidate.sheet.rows if row.line > candidate.row.line]
    cells = candidate.row.cells
    if not below or any(mark in cell for cell in cells for mark in ",;|"):
        return False
    if candidate.sheet.origin.delimiter == WIDE_GAP:
        data = [
            row for row in below if any(map(is_number, row.cells)) or row.cells[0][:1].isdigit()
        ]
        # Two numbers that one space parts are two cells.
        if any(" " in c and all(map(is_number, c.split())) for row in data for c in row.cells):
            return False
        return len(cells) > 1 and {len(row.cells) for row in data} == {len(cells)}
    return len(below[0].cells) in (len(cells), len(cells) + 1)


def _assign_fields(sheet: Sheet, row: Row, roles: Roles, others: Column | None) -> Header:
    origin = replace(sheet.origin, option=roles.option)
    claims = roles.assign(row, origin.place(row.line))
    fields, rivals = [], []
    for column in roles.columns:
        positions = claims.roles.get(column.name, [])
        found = [Field(column.name, row.cells[at], at, column) for at in positions]
        if column.required and not found:
            raise _no_column(column, origin, row, roles)
        fields += found[:1]
        rivals += found[1:]
    rest: dict[str, Field] = {}
    for at in claims.spare if others else []:
        header = row.cells[at]
        if TOTAL.fullmatch(header):
            claims.reasons[at] = "a summary of other columns"
        elif others and rest.setdefault(header, Field(header, header, at, others)).position != at:
            skip = how_to_choose("skip", f"#{at + 1}", roles.option)
            raise InputError(
                f"{origin.place(row.line)}: columns {rest[header].position + 1} and {at + 1} are "
                f"both headed {quote(header)}. Leave one out, as with {skip}."
            )
    if not fields and not rest:
        expected = ", ".join(column.name for column in roles.columns)
        raise InputError(f"{origin}: no header row was found. Add one with any of: {expected}.")
    for field in (*fields, *rest.values()):
        check_unit(field.header, field, origin, row.line)
    chosen = frozenset(roles.chosen)
    return Header(origin, row, fields, list(rest.values()), rivals, claims.reasons, [], chosen)


def settle_rivals(header: Header, rows: list[Row]) -> Header:
    """Refuse two columns for one role, unless they hold the same."""
    reasons = dict(header.reasons)
    first = {field.name: field for field in header.named}
    for rival in header.rivals:
        field = first[rival.name]
        if _hold_the_same(field, rival, rows):
            reasons[rival.position] = f"the same as {quote(field.header)}"
            continue
        written = f"#{rival.position + 1}" if rival.header == field.header else rival.header
        choice = how_to_choose(field.name, written, header.origin.option)
        raise InputError(
            f"{header.origin.place(header.row.line)}: columns {field.position + 1} "
            f"({quote(field.header)}) and {rival.position + 1} ({quote(rival.header)}) could both "
            f"be {quote(field.name)}. Choose one, as with {choice}."
        )
    return replace(header, rivals=[], reasons=reasons)


def _hold_the_same(field: Field, rival: Field, rows: list[Row]) -> bool:
    """Whether two columns have the same cells, or give one measurement in two units."""
    pairs = {(row.cell(field.position), row.cell(rival.position)) for row in rows}
    differing = [(a, b) for a, b in pairs if a != b and not (is_missing(a) and is_missing(b))]
    units = [unit_in(one.header, field.column.unit) for one in (field, rival)]
    scale = units[0] and units[1] and units[0] != units[1] and factor(units[1], units[0])
    if not (scale and field.column.unit):
        return not differing
    numbers = [(read_number(a).point, read_number(b).point) for a, b in differing]
    known = [(a, b * scale) for a, b in numbers if a is not None and b is not None]
    reach = max((abs(a) for a, _ in known), default=0)
    return 0 < len(known) == len(numbers) and all(abs(a - b) <= 0.05 * reach for a, b in known)


def check_unit(text: str, field: Field, origin: Origin, line: int) -> None:
    """Refuse a column whose header, or the unit below it, says that its numbers are rescaled."""
    if states_scale(text, field.column):
        raise InputError(
            f"{origin.place(line)}: {quote(text)} says that {quote(field.name)} is rescaled. "
            "Give plain numbers (28000, not 28; 0.54, not 54) and remove the unit."
        )


def _missing_column(best: _Candidate, roles: Roles) -> InputError:
    origin = best.sheet.origin
    required = [column for column in roles.columns if column.name in roles.required]
    down = {roles.by_name(row.cells[0]) for row in best.sheet.rows[: limits.TITLE_ROWS]}
    if len(required) > 1 and down.issuperset(required):
        return InputError(f"{origin}: the headers run down the first column. Transpose the table.")
    column = next(column for column in required if column.name not in best.found)
    if best.found:
        return _no_column(column, origin, best.row, roles)
    if len(best.sheet.rows) > limits.TITLE_ROWS + 1 and not best.above_data:
        return InputError(
            f"{origin}: no header in the first {limits.TITLE_ROWS} rows, which is as many as may "
            "stand above one. Remove some of the rows above the header."
        )
    first = best.row if best.above_data else best.sheet.rows[0]
    if any(map(is_number, first.cells)) or not best.above_data:
        fix = "Add or correct it."
    else:
        choice = how_to_choose(column.name, option=roles.option)
        fix = f"If that is the header, name its columns, as with {choice}."
    names = ", ".join(repr(roles.chosen.get(c.name, c.name)) for c in required)
    return InputError(
        f"{origin}: no header row names {names}; "
        f"{origin.line(first.line)} is {quote(', '.join(first.cells))}. {fix}"
    )


def _no_column(column: Column, origin: Origin, row: Row, roles: Roles) -> InputError:
    place = origin.place(row.line)
    if column.name in roles.chosen:
        roles.locate(roles.chosen[column.name], row, place)
    spare = {header_key(c): c for c in row.cells if c and not roles.by_name(c)}
    near = get_close_matches(header_key(column.name), spare, n=1, cutoff=0.75)
    also = f" (or {', '.join(column.aliases[:4])})" if column.aliases else ""
    choice = how_to_choose(column.name, spare[near[0]] if near else "HEADER", roles.option)
    doubt = f"If {quote(spare[near[0]])} is it" if near else "Add it, or if it has another header"
    headers = listed([cell for cell in row.cells if cell])
    return InputError(
        f"{place}: no column '{column.name}'{also} among {headers}. {doubt}, use {choice}."
    )
