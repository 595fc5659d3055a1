"""A yearly covariate, such as a climate index."""

from dataclasses import dataclass, replace

import numpy as np

from mnpl.tables import sense
from mnpl.tables.columns import Column
from mnpl.tables.reader import read_table
from mnpl.tables.record import Reading
from mnpl.tables.source import TableSource
from mnpl.tables.surveys import in_order
from mnpl.tables.years import YEAR, YearRanges, read_years

_VALUE = Column("value", required=False, blanks=True, counted=False)


@dataclass(frozen=True)
class Measurements:
    """In order of year."""

    year: tuple[int, ...]
    value: tuple[float, ...]
    reading: Reading


def read_measurements(
    source: TableSource, year_ranges: YearRanges | None, years: range | None
) -> Measurements:
    """The column 'value', or else the only other one of numbers. An empty year is left out."""
    table = read_table(source, (YEAR, _VALUE), unique=["year"], years=years)
    if "value" not in table:
        headers = [header for header in table.unread_numbers() if header in table.ignored]
        only = TableSource.of(source, {"value": headers[0]} if len(headers) == 1 else None)
        columns = YEAR, replace(_VALUE, required=True)
        table = read_table(only, columns, unique=["year"], years=years)
    dates, _ = read_years(table, year_ranges, periods=False)
    table.leave_out(np.isnan(table["value"]), "no value")
    sense.judge_measurements(table, "value", dates)
    series = in_order(table, "value", dates)
    return Measurements((*series.years.tolist(),), (*series.values.tolist(),), table.reading)
