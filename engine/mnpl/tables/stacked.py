"""Headers that take two rows, as where "Catch" stands over "Male" and "Female"."""

from itertools import pairwise

from mnpl.tables import limits
from mnpl.tables.numbers import is_missing, is_number
from mnpl.tables.sheet import Row, Sheet, StackedHeader
from mnpl.tables.units import is_unit_cell


def join_header_rows(sheet: Sheet) -> Sheet:
    """The sheet with a header of two rows made into one. Any other sheet is returned as it is."""
    rows = sheet.rows
    if sheet.origin.by_spaces or (rows and rows[0].line == 0):
        return sheet
    for at in range(min(len(rows) - 2, limits.TITLE_ROWS + 1)):
        top, bottom, data = rows[at : at + 3]
        if sum(map(is_number, top.cells)) > 1:
            break
        if _is_stacked(top, bottom, data):
            return sheet._replace(rows=[*rows[:at], _joined(top, bottom), *rows[at + 2 :]])
    return sheet


def _may_be_upper(top: Row, bottom: Row) -> bool:
    """Whether a row could be the upper of a header's two."""
    if bottom.line > top.line + 1 or "#" in (top.cells[0][:1], bottom.cells[0][:1]):
        return False
    # A title may be cut into cells at its commas.
    title = len(set(filter(None, top.cells))) < 2 or (top.spaced and not bottom.spaced)
    return not title and not any(map(is_number, top.cells))


def _is_stacked(top: Row, bottom: Row, data: Row) -> bool:
    if not _may_be_upper(top, bottom):
        return False
    first = next(at for at, cell in enumerate(top.cells) if cell)
    lower = {at: cell for at, cell in enumerate(bottom.cells) if cell and cell != top.cell(at)}
    # The first column's header takes both rows, or stands in the lower one alone.
    first_is_split = first in lower and not (first > 0 and bottom.cells[0])
    if not data.cell(first) or first_is_split:
        return False
    if all(is_missing(c) or (is_unit_cell(c) and top.cell(at)) for at, c in lower.items()):
        return False
    spanned = [at for at in lower if at > first and top.cell(at) in ("", top.cell(at - 1))]
    if any(map(is_number, lower.values())):
        return bool(spanned) and _count_up(lower, top)
    over_numbers = [is_number(data.cell(at)) for at in lower]
    if first in lower:
        # The lower row is a header by itself, and needs the upper only to tell its twins apart.
        return any(over_numbers) and len(set(lower.values())) < len(lower)
    return any(over_numbers) if spanned else all(over_numbers)


def _count_up(lower: dict[int, str], top: Row) -> bool:
    """Whether the numbers under each heading rise, as ages and years do."""
    whole = {at: cell.removesuffix("+") for at, cell in lower.items() if is_number(cell)}
    return all(map(str.isdecimal, whole.values())) and all(
        top.cell(right) not in ("", top.cell(left)) or int(whole[left]) < int(whole[right])
        for left, right in pairwise(whole)
    )


def _joined(top: Row, bottom: Row) -> Row:
    cells: list[str] = []
    heading = ""
    for at in range(max(len(top.cells), len(bottom.cells))):
        upper, lower = top.cell(at), bottom.cell(at)
        if not lower or lower == upper:
            heading = ""
            cells.append(upper)
            continue
        heading = upper or heading
        beside = bottom.cell(at + 1) and top.cell(at + 1) in ("", heading)
        shared = bool(beside) or not upper or (at > 0 and upper == top.cell(at - 1))
        cells.append(StackedHeader(heading, lower, shared) if heading else lower)
    return Row(top.line, cells)
