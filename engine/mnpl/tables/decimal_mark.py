"""Settle whether a column's decimal mark is a point or a comma.

The other numbers in the column decide, then the other columns, and then what the column holds:
1,234 suits a count, but 1,000 as a survival rate means one. Round values beside bare hundreds, as
in 28.000, 4.500 and 500, are thousands.

In a comma-separated file, a point otherwise marks decimals, unless every such value ends in 00. A
quoted comma there marks thousands if the column holds whole numbers, or has several such values
and none of 1000 or more without a comma. In a workbook or between tabs, 4,178 animals are
thousands. A covariate's 10.338 has decimals. What a workbook stores as a number is never in doubt.
"""

from collections.abc import Mapping

from mnpl.tables.columns import Column
from mnpl.tables.numbers import Readings


def marks_shown(readings: Mapping[str, Readings]) -> dict[str, str]:
    """Each decimal mark that a cell of the column proves, with the first such cell."""
    shown: dict[str, str] = {}
    for cell, reading in readings.items():
        if reading.mark:
            shown.setdefault(reading.mark, cell)
    return shown


def settle_mark(
    readings: Mapping[str, Readings], column: Column, in_file: set[str], delimiter: str | None
) -> str | None:
    """The decimal mark of a column, given those that the file proves; None if it is in doubt."""
    shown = marks_shown(readings)
    doubtful = {cell: reading for cell, reading in readings.items() if reading.ambiguous}
    if not doubtful:
        return next(iter(shown), ".")
    if shown:
        mark = next(iter(shown))
        # Among whole numbers, 277,00 beside 262,000 is a lost digit as likely as a decimal comma.
        short = 0 < len(shown[mark].partition(mark)[2]) < 3
        return None if column.whole and short and any(mark in c for c in doubtful) else mark
    if len(in_file) == 1:
        return next(iter(in_file))
    fitting = [m for m in ".," if all(_fits(r.under(m), column) for r in doubtful.values())]
    if len(fitting) == 1:
        # Between commas, 12.345 in a column of counts is a mean to refuse, not 12345.
        if delimiter == "," and any("." in cell for cell in doubtful):
            return "."
        return fitting[0]
    if not fitting:
        return "."  # either way the value is refused
    return _customary_mark(readings, doubtful, column, delimiter)


def _customary_mark(
    readings: Mapping[str, Readings],
    doubtful: Mapping[str, Readings],
    column: Column,
    delimiter: str | None,
) -> str | None:
    """The mark shown by how the column's other numbers are written, or by the delimiter."""
    written = {"." if "." in cell else "," for cell in doubtful}
    if len(written) > 1:
        return None
    plain = [abs(r.point) for r in readings.values() if r.point is not None and r.point == r.comma]
    # A column that groups its thousands does so throughout.
    may_group = all(value < 1000 for value in plain)
    padded = all(cell.endswith("00") for cell in doubtful)
    thousands = len(doubtful) > 1 and padded
    if thousands and may_group and max(plain, default=0) >= 100:
        # Were 28.000 and 4.500 padded to three decimals, 500 beside them would be too.
        return "," if written == {"."} else "."
    if written == {","}:
        grouped = may_group and len(doubtful) > 1
        return "." if _commas_group(column, delimiter, plain, grouped) else None
    measured = written == {"."} and column.counted is False and max(plain, default=0) < 100
    return "." if (delimiter == "," or measured) and not padded else None


def _commas_group(column: Column, delimiter: str | None, plain: list[float], grouped: bool) -> bool:
    """Whether 1,234 is in thousands. `plain` are the values that need no mark to be read."""
    if column.counted and delimiter in (None, "\t"):
        # No animal is counted to three decimals, least of all beside counts in hundreds.
        return all(value >= 100 or value.is_integer() for value in plain)
    return delimiter == "," and (column.whole or grouped)


def _fits(value: float | None, column: Column) -> bool:
    return value is not None and not column.objection(value)
