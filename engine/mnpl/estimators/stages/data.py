"""Vital rates from a table and from options, or a whole projection matrix."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mnpl.errors import InputError
from mnpl.flags import flag
from mnpl.tables import Column, Reading, TableSource, read_table
from mnpl.tables.checks import repeats
from mnpl.tables.columns import header_key
from mnpl.tables.numbers import is_missing, is_number, read_number
from mnpl.tables.reader import open_sheets
from mnpl.tables.sheet import Row
from mnpl.typing import Floats

RATES = ("pup_survival", "juvenile_survival", "adult_survival", "fecundity")
_HEADERS_OF_RATES = {"value", "estimate", "rate", "parameter", *map(header_key, RATES)}
_MOST_STAGES = 150
_COLUMNS = (
    Column("rate", "text", ("parameter", "name")),
    Column("value", aliases=("estimate",), minimum=0, maximum=1),
    Column("se", "number", ("standard_error",), required=False, blanks=True, minimum=0, maximum=1),
)


@dataclass(frozen=True)
class Rate:
    """`source` is "table" or "option". A standard error that is not known is NaN."""

    value: float
    se: float
    source: str


class _Square(NamedTuple):
    """Numbers, and the labels above and beside them."""

    matrix: Floats
    above: list[str]
    beside: list[str]


def gather_rates(
    source: TableSource | None, options: Mapping[str, float | None]
) -> tuple[dict[str, Rate], tuple[Reading, ...], list[str]]:
    """All four rates, and a note of any other rows. An option wins over a row of the table."""
    rates, read = dict[str, Rate](), tuple[Reading, ...]()
    if source is not None:
        table = read_table(source, _COLUMNS)
        names = ["_".join(text.lower().replace("-", " ").split()) for text in table["rate"]]
        again = repeats(np.arange(len(names)), np.array(names))
        table.refuse(again, "rate", "{} is repeated from above. Remove one row.")
        errors = table["se"].tolist() if "se" in table else [math.nan] * len(names)
        rows = zip(names, table["value"].tolist(), errors, strict=True)
        rates, read = {name: Rate(value, se, "table") for name, value, se in rows}, (table.reading,)
    others = ", ".join(name for name in rates if name not in RATES)
    notes = [f"Rows that the model does not use: {others}."] if others else []
    rates |= {n: Rate(float(v), math.nan, "option") for n, v in options.items() if v is not None}
    if missing := [name for name in RATES if name not in rates]:
        place = "no value" if source is None else f"{source}: no row"
        raise InputError(
            f"{place} for {', '.join(missing)}. Give {', '.join(map(flag, missing))}, or rows of "
            "a table with the columns rate and value." + "".join(f" {note}" for note in notes)
        )
    for name in RATES:
        if (rate := rates[name].value) < 0.001:
            raise InputError(
                f"{name} is {rate:g}, which breaks the life cycle. Give 0.001 or more."
            )
    return {name: rates[name] for name in RATES}, read, notes


def read_matrix(source: TableSource) -> tuple[Floats, list[str], Reading] | None:
    """A square of numbers and its stages' names, which may stand above it, beside it or both.

    None if the table is one of rates. Empty cells, dots and dashes are 0.
    """
    sheets = open_sheets(source)[0]
    heads = {header_key(cell) for sheet in sheets for row in sheet.rows for cell in row.cells}
    if source.columns or source.rows or heads & _HEADERS_OF_RATES:
        return None
    squares = [(sheet, found) for sheet in sheets if (found := _square(sheet.rows))]
    if len({sheet.origin.sheet for sheet, _ in squares}) != 1:
        advice = " Choose its sheet with --sheet." if squares else ""
        raise InputError(
            f"{source}: give a table with the columns rate and value, or one projection matrix "
            f"with as many rows as columns.{advice}"
        )
    sheet, square = squares[0]
    matrix, names = square.matrix, _stage_names(source, square)
    assumed = ["A projection matrix of females, by years. Its top row is their daughters."]
    if np.count_nonzero(np.diag(matrix, 1)) > np.count_nonzero(np.diag(matrix, -1)):
        matrix = matrix.T
        assumed.append("It was transposed, as its animals move from a row to a column.")
    _require_life_cycle(source, matrix)
    return matrix, names, Reading(str(source), len(matrix), sheet.origin.sheet, assumed=(*assumed,))


def _stage_names(source: TableSource, square: _Square) -> list[str]:
    above, beside = square.above, square.beside
    size = len(square.matrix)
    if above != beside and sorted(above) == sorted(beside):
        raise InputError(f"{source}: put the rows and the columns in the same order of stages.")
    numbered = [f"stage {n + 1}" for n in range(size)]
    return next(names for names in (beside, above, numbered) if len({*names} - {""}) == size)


def _require_life_cycle(source: TableSource, matrix: Floats) -> None:
    out_of_range = matrix.min() < 0 or matrix[1:].max() > 1 or matrix.max() > 1e6
    if out_of_range or not matrix[0, 1:].any():
        raise InputError(
            f"{source}: a projection matrix has births in its top row, and chances from 0 to 1 "
            "below it. Give plain numbers (0.95, not 95), with the youngest stage first."
        )
    if not all(matrix[stage, :stage].any() for stage in range(1, len(matrix))):
        raise InputError(f"{source}: some stage is reached from no younger one. Check its row.")


def _square(rows: list[Row]) -> _Square | None:
    lines = _lines(rows)
    width = len(lines[0]) if lines else 0
    for top, left in ((0, 0), (1, 1), (1, 0), (0, 1)):
        if not 2 <= len(lines) - top == width - left <= _MOST_STAGES:
            continue
        if not _labels_fit(lines, top, left):
            continue
        if (matrix := _numbers([line[left:] for line in lines[top:]])) is not None:
            above = [str(cell) for cell in lines[0] if cell][left - width :] if top else []
            beside = [str(line[0]) for line in lines[top:]] if left else []
            return _Square(matrix, above, beside) if np.isfinite(matrix).all() else None
    return None


def _lines(rows: list[Row]) -> list[list[str]]:
    """The cells, in lines of one length. Titles and notes have a single cell, and are left out."""
    lines = [row.cells for row in rows if len(row.cells) > 1 and not row.cells[0].startswith("#")]
    lines = [cells for cells in lines if any(cells[1:]) or is_number(cells[0])]
    while lines and not any(cells[0] for cells in lines):  # empty columns on the left
        lines = [cells[1:] for cells in lines]
    width = max((len(c) - [*map(bool, c[::-1])].index(True) for c in lines), default=0)
    return [[*cells, *[""] * width][:width] for cells in lines]


def _labels_fit(lines: list[list[str]], top: int, left: int) -> bool:
    """Whether the labels can be just the `top` rows and the `left` columns, each 0 or 1."""
    width, corner = len(lines[0]), lines[-1][0]
    # Ages as labels are numbers too, but no survival is above 1.
    oldest_ages = (width - 2, width - 1) if width > 2 else ()
    if not left and corner.isdigit() and int(corner) in oldest_ages:
        return False
    # Labels are words or whole numbers, so a row or column that is missing is not made up.
    labels = [*lines[0][: width * top], *(line[0] for line in lines[top:] if left)]
    return not any(is_number(cell) and not cell.rstrip("+").isdigit() for cell in labels)


def _numbers(lines: list[list[str]]) -> Floats | None:
    """None if some cell is neither a number nor a blank."""
    readings = [[read_number("0" if is_missing(c) else c) for c in line] for line in lines]
    if any((None, None) in line for line in readings):
        return None
    mark = "," if any(r.mark == "," for line in readings for r in line) else "."
    return np.array([[r.under(mark) for r in line] for line in readings], dtype=float)
