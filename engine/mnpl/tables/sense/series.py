"""What holds of any series: its unit, and values that cannot be data."""

import re
from typing import NamedTuple

import numpy as np

from mnpl.tables.columns import header_words
from mnpl.tables.sheet import quote
from mnpl.tables.table import Table
from mnpl.typing import Flags, Floats, Indices

_NOT_ANIMALS = re.compile(
    r"\b(?:(?:metric |kilo)?ton(?:ne)?s?|mt|kgs?|kilo(?:gram)?s?|lbs?|pounds|barrels?|biomass|"
    r"weight|density|cpue|per (?!year|yr|annum|season)\w+)\b|\(t\)|^t$|/ ?(?!y|season)\d* ?"
    r"(?:k?m|nm|ha|h|hr|hour|day|set)2?\b|\bkm ?-[12]\b",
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
