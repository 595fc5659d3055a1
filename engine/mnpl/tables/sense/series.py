"""What holds of any series: its years, its unit, and values that cannot be data."""

import re
from typing import NamedTuple

import numpy as np

from mnpl.tables.columns import header_words
from mnpl.tables.sheet import first_few, quote
from mnpl.tables.table import Table
from mnpl.typing import Flags, Floats, Indices

_NOT_ANIMALS = re.compile(
    r"\b(?:(?:metric |kilo)?ton(?:ne)?s?|mt|kgs?|kilo(?:gram)?s?|lbs?|pounds|barrels?|biomass|"
    r"weight|density|cpue|usd|dollars|per (?!year|yr|annum|season)\w+)\b|[$\u00a3\u20ac]|"
    r"/ ?(?!y|season)\d* ?(?:k?m|nm|ha|h|hr|hour|day|set)2?\b|\bkm ?-[12]\b|"
    r"(?:^|\()(?:t|km2?|nmi?|hours|groups|pods|schools|pairs)(?:\)|$)",
    re.IGNORECASE,
)
CHECK_IT = "Check it against the source, for a slipped digit, a footnote's mark or a code."


class Yearly(NamedTuple):
    """Values in order of year, with the column and the rows of the table that they came from."""

    table: Table
    column: str
    rows: Indices
    years: Indices
    values: Floats

    def where(self, kept: Flags) -> "Yearly":
        return self._replace(rows=self.rows[kept], years=self.years[kept], values=self.values[kept])

    def doubt_value(self, at: int, problem: str) -> None:
        year = int(self.years[at])
        text = f"{self.values[at]:,.7g} in {year} {problem} {CHECK_IT}"
        row = int(self.rows[at])
        self.table.doubt(f"value_{year}", text, row, self.column, years=[year])


def scatter(steps: Floats) -> float:
    """The SD of single values, from steps between them. A few large steps do not count."""
    kept = np.sort(np.abs(steps))[: len(steps) - len(steps) // 8]
    # Trimming takes about a fifth off a normal SD.
    return float(np.sqrt(np.mean(kept**2) / 2)) * (1.25 if len(kept) < len(steps) else 1)


def judge_years(table: Table, years: Indices) -> None:
    """Doubt a year that alone is out of order, and years that go on in another column."""
    rising = years if years[-1] >= years[0] else -years
    for row in np.flatnonzero(np.diff(rising) < 0)[:1].tolist():
        for at in (at for at in (row, row + 1) if 0 < at < len(years) - 1 and len(years) > 4):
            before, year, after = years[at - 1 : at + 2].tolist()
            far = min(abs(year - before), abs(year - after)) > abs(after - before)
            alone = (np.diff(np.delete(rising, at)) >= 0).all()
            if far and alone and not _ends_a_group(table, row):
                text = (
                    f"{year} stands between {before} and {after}, as a slip in a digit would. Its "
                    "row would count in the wrong year, or not at all. Correct the year."
                )
                table.doubt(f"year_{year}", text, at, "year", years=(before, year, after))
    for header, values in table.unread_numbers().items():
        more = values[~np.isnan(values)]
        dated = len(more) > 1 and (more % 1 == 0).all() and (np.diff(more) > 0).all()
        if dated and 0 < more[0] - years.max() <= np.diff(more).max() <= 25 and more[0] > 1000:
            text = (
                f"the unread {quote(header)} goes on from {more[0]:.0f} to {more[-1]:.0f}, as the "
                "second half of a table that was printed in two would. Those years would be lost. "
                "Put them below the others."
            )
            table.doubt("halves", text)


def _ends_a_group(table: Table, row: int) -> bool:
    """Whether a label gives way to a new one after this row, so that the years may start again."""
    columns = [table.cells(name) for name in ("region", "stock") if name in table]
    columns += table.unread_cells().values()
    return any(
        cells[row] == cells[row - 1] != "" and cells[row + 1] not in cells[: row + 1]
        for cells in columns
    )


def judge_numbers(series: Yearly) -> bool:
    """Doubt numbers of animals that are years, or codes for missing values, and say if any are."""
    table, values = series.table, series.values
    if len(values) > 2 and (values == series.years).all():
        text = "these are the years again, and no animals. Choose the column that has the numbers."
        table.doubt("column", text, column=series.column)
        return True
    for code in (999, 9999, 99_999, 999_999):
        places, rest = np.flatnonzero(values == code), values[values != code]
        if not (places.size and rest.size):
            continue
        # One such number may be chance, where the others are of its size.
        near = rest[max(places[0] - 2, 0) : places[0] + 2]
        alike = near.min() / 1.2 < code < 1.2 * near.max()
        unlikely = code > 999 or len(places) > 1
        if not alike and (unlikely or scatter(np.diff(np.log1p(rest))) < 0.2):
            dates = series.years[places].tolist()
            text = (
                f"{code} in {first_few([*map(str, dates)])} looks like a code for a missing value, "
                "and may pull the whole fit. Leave such counts out, and estimate such catches."
            )
            row = int(series.rows[places[0]])
            table.doubt(f"value_{dates[0]}", text, row, series.column, years=dates)
            return True
    return False


def judge_unit(table: Table, column: str) -> None:
    """Doubt numbers of animals that are said to be weights or densities."""
    for said in table.said_of(column):
        if _NOT_ANIMALS.search(said.replace("_", " ").replace("\u00b2", "2")):
            text = (
                f"{quote(said)} is no number of animals, but is taken as one. K and every size "
                "would be in the wrong unit. Convert it to animals."
            )
            table.doubt("unit", text, column=column)


def judge_measurements(table: Table, column: str, years: Indices | None = None) -> None:
    """Doubt a value that lies far outside all the others, as a code for a missing one does."""
    values = table[column]
    known = values[~np.isnan(values)]
    if len(np.unique(known)) < 8:
        return
    for extreme in (known.min(), known.max()):
        rest = known[known != extreme]
        gap = np.abs(rest - extreme).min()
        coded = re.fullmatch(r"-?9*\.?9+|-?88+|-?77+", f"{extreme:g}") and abs(extreme) >= 9
        if gap > (0.7 if coded else 2) * np.ptp(rest):
            rows = np.flatnonzero(values == extreme)
            text = (
                f"{extreme:.7g} is far outside the other values, {rest.min():.4g} to "
                f"{rest.max():.4g}, and would decide the covariate's effect. {CHECK_IT}"
            )
            dated = [] if years is None else years[rows].tolist()
            name = f"value_{dated[0]}" if dated else f"value_{'_'.join(header_words(column))}"
            table.doubt(name, text, int(rows[0]), column, years=dated)
