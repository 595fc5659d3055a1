"""A series of surveys or of pup counts, as it is published."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from mnpl.errors import InputError
from mnpl.tables.checks import uncertainty_in
from mnpl.tables.columns import Column, header_words, is_headed, label_key
from mnpl.tables.precision import PRECISION, read_cv
from mnpl.tables.reader import read_table
from mnpl.tables.record import Reading
from mnpl.tables.roles import listed
from mnpl.tables.sheet import quote
from mnpl.tables.source import TableLike, TableSource
from mnpl.tables.table import Table
from mnpl.tables.years import YEAR, YearRanges, read_years

_ESTIMATE = Column(
    "estimate",
    aliases=("abundance", "abundance_1plus", "abundance_estimate", "index", "n", "nhat", "est"),
    required=False,
    blanks=True,
    minimum=0,
)
_PUPS = Column(
    "pups",
    aliases=("pups_born", "pup_count", "observed_pups", "count", "number", "estimate"),
    blanks=True,
    minimum=0,
)
# These give way to a header such as "abundance", but not to one as vague as themselves.
_VAGUE = ("obs", "observed", "observation", "value", "count", "number", "index", "n")
_SERIES = {"series", "index", "fleet", "stock", "species", "population"}
_PLACES = {"area", "region", "site"}
_OF_A_LABEL = {"id", "no", "number", "name", "code", "survey", "table"}
_METHODS = {"survey", "method", "platform", "type"}


@dataclass(frozen=True)
class Series:
    """Estimates in order of year. `cv` is None if it was not read, and 0 if the table has none."""

    year: tuple[int, ...]
    estimate: tuple[float, ...]
    cv: tuple[float, ...] | None
    reading: Reading


def read_surveys(
    source: TableLike,
    year_ranges: YearRanges | None = None,
    *,
    relative: bool = False,
    needs_cv: bool = True,
) -> Series:
    """Estimates with their CVs, or raise InputError. A year may repeat; an empty one is left out.

    Args:
        source: Rows of year and estimate, with a CV, a standard error or confidence limits.
        year_ranges: Which year a row of several counts as; see `read_years`.
        relative: Whether the series is an index, which one method must have made throughout.
        needs_cv: False if the estimates' errors are given elsewhere. They are then not read.
    """
    table = _read(TableSource.of(source), list(PRECISION) if needs_cv else [])
    years, _ = read_years(table, year_ranges, periods=False)
    rows = _rows(table, "estimate", years.tolist(), "as survey errors are log-normal")
    _check_one_series(table, rows, years.tolist(), relative)
    cv = _cv(table, rows, TableSource.of(source)) if needs_cv else None
    for header in () if needs_cv else filter(uncertainty_in, table.unread_numbers()):
        table.set_aside(header, "the errors are given elsewhere")
    seen: dict[tuple[int, float], int] = {}
    for row in rows:
        if (first := seen.setdefault((years[row], table["estimate"][row]), row)) != row:
            raise InputError(
                f"{table.place(row)}: this estimate for {years[row]} is repeated from "
                f"{table.place(first)}. Remove one, as a survey counts once."
            )
    if repeated := [str(year) for year, n in Counter(years[rows].tolist()).items() if n > 1]:
        shown = ", ".join(repeated[:6]) + ", ..." * (len(repeated) > 6)
        table.assume(f"Estimates of one year are separate surveys: {shown}.")
    estimates = tuple(table["estimate"][rows].tolist())
    return Series(tuple(years[rows].tolist()), estimates, cv, table.reading)


def read_pup_counts(source: TableLike, year_ranges: YearRanges | None = None) -> Series:
    """One count of pups for each year that has any, or raise InputError."""
    table = read_table(source, (YEAR, _PUPS), unique=["year"])
    years, _ = read_years(table, year_ranges, periods=False)
    rows = _rows(table, "pups", years.tolist(), "as the error is taken between logarithms")
    _check_one_series(table, rows, years.tolist(), relative=False)
    counts = tuple(table["pups"][rows].tolist())
    return Series(tuple(years[rows].tolist()), counts, None, table.reading)


def _read(source: TableSource, precision: list[Column]) -> Table:
    table = read_table(source, [YEAR, _ESTIMATE, *precision])
    unread = list(table.unread_numbers())
    vague = [header for header in unread if is_headed(header, *_VAGUE)]
    if "estimate" not in table:
        estimate = replace(_ESTIMATE, aliases=_ESTIMATE.aliases + _VAGUE, required=True)
        return read_table(source, [YEAR, estimate, *precision])
    header = table.header("estimate")
    if is_headed(header, *_VAGUE) and unread and not table.is_chosen("estimate"):
        values = table["estimate"]
        # A series' number or a row's: 1, 1, 2, 2 or 1, 2, 3, 4.
        numbering = len(values) > 1 and values[0] <= 9 and np.isin(np.diff(values), (0, 1)).all()
        if vague or numbering:
            rival = (vague or unread)[0]
            raise InputError(
                f"{table.file}: {quote(header)} and {quote(rival)} could both be 'estimate'. "
                f"Choose one, as with {table.how_to_choose('estimate', rival)}."
            )
    return table


def _rows(table: Table, name: str, years: list[int], why: str) -> list[int]:
    """The rows that have a value, in order of year."""
    for row in np.flatnonzero(table[name] <= 0).tolist():
        raise InputError(
            f"{table.place(row, name)}: must be above 0, {why}. Correct or drop the row."
        )
    blank = np.isnan(table[name])
    if blank.all():
        raise InputError(f"{table.place(0, name)}: every cell of the column is empty. Fill it in.")
    table.leave_out(blank, "no value")
    return sorted(np.flatnonzero(~blank).tolist(), key=years.__getitem__)


def _cv(table: Table, rows: list[int], source: TableSource) -> tuple[float, ...]:
    cv = read_cv(table, "estimate")
    if "cv" in table and cv is not None and np.isnan(cv[rows]).any():
        other = _read(TableSource.of(source, {"cv": ""}), list(PRECISION))
        if (rest := read_cv(other, "estimate")) is not None:
            cv = np.where(np.isnan(cv), rest, cv)
            for header in (other.header(c.name) for c in PRECISION if c.name in other):
                table.set_aside(header, "used only where there is no CV")
    if cv is None:
        table.assume("The table gives no CV, SE or limits, so its own CVs are 0.")
        return (0.0,) * len(rows)
    name = next(column.name for column in PRECISION if column.name in table)
    for row in rows:
        place = table.place(row, name)
        if np.isnan(cv[row]):
            raise InputError(f"{place}: no value beside an estimate. Fill it in or remove the row.")
        if cv[row] <= 0:
            raise InputError(
                f"{place}: must be above 0, as survey errors are log-normal. "
                "Correct or drop the row."
            )
        if cv[row] > 2 and name != "cv":
            raise InputError(f"{place}: this makes a CV of {cv[row]:.3g}, above 2. Correct it.")
        if cv[row] > 2:
            raise InputError(
                f"{place}: above 2. Write a CV of 15% as 0.15. If these are standard errors, use "
                f"{table.how_to_choose('se', table.header('cv'))}."
            )
    return tuple(cv[rows].tolist())


def _check_one_series(table: Table, rows: list[int], years: list[int], relative: bool) -> None:
    """Refuse a table in which an unread column sorts the rows into several series."""
    repeats = len(rows) - len({years[row] for row in rows})
    numeric = table.unread_numbers()
    for header, cells in table.unread_cells().items():
        labels = {label_key(cells[row]): cells[row] for row in rows}
        words = set(header_words(header))
        measured = all("." in label or len(label) > 2 for label in labels if label[:1].isdigit())
        if len(labels) < 2 or (header in numeric and measured):
            continue
        # A remark or a row's own number tells every row apart, and is no series.
        recurs = len(labels) <= len(rows) / 2
        separates = repeats and len({(years[r], label_key(cells[r])) for r in rows}) == len(rows)
        counter = header in numeric and len(labels) == len(rows)
        named = (
            bool(words & _SERIES) and words <= _SERIES | _OF_A_LABEL and (separates or not counter)
        )
        grouping = (header not in numeric and bool(words & _PLACES)) or is_headed(header, *_PLACES)
        grouping |= relative and bool(words & _METHODS)
        whole = recurs and "" not in labels
        steps = whole and _steps_apart(table, rows, years, cells)
        if named or (grouping and (recurs or separates)) or (whole and separates) or steps:
            names = list(labels.values())
            raise InputError(
                f"{table.file}: {quote(header)} seems to sort the rows into {len(names)} series "
                f"({listed(names, 4)}), which cannot be fitted as one. Read each by itself, as "
                f"with {table.how_to_select(header, names[0])}. If they are one series, use "
                f"{table.how_to_choose('skip', header)}."
            )
        if words & _METHODS and recurs:
            table.assume(f"The rows are one series, whatever their {quote(header)}.")


def _steps_apart(table: Table, rows: list[int], years: list[int], cells: list[str]) -> bool:
    """Whether the values jump at every change of label, by far more than they do within one."""
    values = table["estimate" if "estimate" in table else "pups"][rows]
    yearly = np.abs(np.diff(np.log(values))) - 0.1 * np.diff([years[row] for row in rows])
    changes = np.array([label_key(cells[a]) != label_key(cells[b]) for a, b in pairwise(rows)])
    return bool(yearly[changes].min() > max(np.log(2), 2 * yearly[~changes].max(initial=0)))
