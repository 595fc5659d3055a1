"""A column of years, in which a cell may be a season (1980/81) or a period (1980-1989)."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from mnpl.errors import InputError
from mnpl.tables import sense
from mnpl.tables.columns import Column, header_words
from mnpl.tables.sheet import quote
from mnpl.tables.table import Table

YearRanges = Literal["yearly", "total", "first", "last"]

YEAR = Column("year", "integer", ("yr", "season"), minimum=-100_000, maximum=100_000, spans=True)


def read_years(
    table: Table, ranges: YearRanges | None, *, periods: bool
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first and last year of each row. They differ only for a period.

    Args:
        table: A table that was read with the column `YEAR`.
        ranges: What a row of several years means. With "first" or "last" it counts as that year.
            With "yearly" or "total" it is a period, and its numbers are for each year or for all.
        periods: Whether the table may have periods.
    """
    first, last = table["year"].astype(np.intp), table.ends("year").astype(np.intp)
    cells, several = table.cells("year"), last > first
    # 1980-81 is a season, and not two years, if the header says so or 1981-82 follows it.
    pairs = last == first + 1
    chained = np.intersect1d(first[pairs], last[pairs]).size > 0
    said = chained or "season" in header_words(table.header("year"))
    seasons = pairs & np.array([said or "/" in cell for cell in cells])
    single = several if ranges in ("first", "last") and not periods else seasons
    if ranges in ("first", "last"):
        single = single | pairs
    if single.any():
        row, end = int(single.argmax()), "last" if ranges == "last" else "first"
        first[single] = last[single] = (last if end == "last" else first)[single]
        other = "" if ranges or not table.of_a_scan else ' For the other, set year_ranges = "last".'
        table.assume(f"A season counts as its {end} year: {cells[row]} is {first[row]}.{other}")
    for row in np.flatnonzero(last > first)[:1].tolist():
        place = f"{table.place(row, 'year')}: {quote(cells[row])} is several years."
        if not (table.of_a_scan or ranges):
            raise InputError(f"{place} Give a row for each year.")
        if not periods:
            raise InputError(
                f'{place} Give the year that the row describes, or set year_ranges = "first" or '
                '"last" beside the table\'s file.'
            )
        if ranges not in ("yearly", "total"):
            season = ', or "first" or "last" for a season' if pairs[row] else ""
            raise InputError(
                f"{place} Are its numbers yearly, or a total for all of them? Say so beside the "
                f'table\'s file in the scan: year_ranges = "yearly" or "total"{season}.'
            )
        meaning = "taken in each of its years" if ranges == "yearly" else "spread evenly over it"
        table.assume(f"The numbers of a period such as {cells[row]} are {meaning}.")
    sense.judge_years(table, first)
    return first, last
