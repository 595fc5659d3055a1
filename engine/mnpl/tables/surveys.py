"""Counts and surveys, as they are published. `regions` reads several series from one table."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mnpl.errors import InputError
from mnpl.tables import sense
from mnpl.tables.checks import repeats, uncertainty_in
from mnpl.tables.columns import Column, header_words, is_headed, label_key
from mnpl.tables.precision import PRECISION, read_cv
from mnpl.tables.reader import read_table
from mnpl.tables.record import Reading
from mnpl.tables.roles import listed
from mnpl.tables.sense import Yearly
from mnpl.tables.sheet import first_few, quote
from mnpl.tables.source import TableLike, TableSource
from mnpl.tables.table import Table
from mnpl.tables.years import YEAR, YearRanges, read_years
from mnpl.typing import Floats, Indices

COUNT = Column("count", "number", ("counts", "mean_count"), False, True, 0, 1e12, counted=True)
ESTIMATE = replace(
    COUNT,
    name="estimate",
    aliases=("abundance", "abundance_1plus", "abundance_estimate", "n", "nhat"),
)
PUPS = replace(COUNT, name="pups", aliases=("pups_born", "pup_count", "observed_pups"))
# These give way to a header such as "abundance", but not to one as vague as themselves.
_VAGUE = ("obs", "observed", "observation", "value", "count", "number", "index", "n")
_RATES = ("birth_rate", "pregnancy_rate", "pupping_rate", "calving_rate", "rate")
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
    whole: bool = False,
    rate: bool = False,
    years: range | None = None,
) -> Series:
    """Estimates with their CVs, or raise InputError. A year may repeat; an empty one is left out.

    The record has all doubts, of which `sense.OF_ANIMALS` do not hold for an index or a rate.

    Args:
        source: Rows of year and estimate, with a CV, a standard error or confidence limits.
        year_ranges: Which year a row of several counts as; see `read_years`.
        relative: Whether the series is an index, which one method must have made throughout.
        needs_cv: False if the estimates' errors are given elsewhere. They are then not read.
        whole: Whether they are plain counts: whole numbers, which may be 0.
        rate: Whether they are birth rates, which have headers of their own.
        years: Those that will be used; see `read_table`.
    """
    source = TableSource.of(source)
    estimate = replace(ESTIMATE, aliases=(*ESTIMATE.aliases, "index", "est"), maximum=None)
    if rate:
        estimate = replace(estimate, aliases=(*_RATES, "est"), counted=None)
    if relative:
        estimate = replace(estimate, counted=None)
    table, columns = _read(source, [YEAR, estimate, *(PRECISION if needs_cv else ())], years)
    if whole:
        problem = (
            "{} is no whole number, as negative binomial errors need. Give the animals that were "
            'counted, with any factor as the correction, or use error = "log-normal" or "normal".'
        )
        table.refuse(table["estimate"] % 1 > 0, "estimate", problem)
    else:
        _refuse_zeros(table, "estimate", 'unless it is a count with error = "negative-binomial"')
    series = _only_series(table, "estimate", year_ranges, relative)
    cvs = read_cvs(series, source, columns, years) if needs_cv else None
    if needs_cv and cvs is None:
        table.assume("The table gives no CV, SE or limits, so its own CVs are 0.")
        sense.judge_missing_cvs(table)
        cvs = np.zeros(len(series.rows))
    for header in () if needs_cv else filter(uncertainty_in, table.unread_numbers()):
        table.set_aside(header, "the errors are given elsewhere")
    counted = np.flatnonzero(series.values > 0)
    for at, first in repeats(counted, series.years, series.values).items():
        year, row = int(series.years[at]), int(series.rows[at])
        if not whole:
            raise InputError(
                f"{table.place(row)}: this estimate for {year} is repeated from "
                f"{table.place(series.rows[first])}. Remove one, as a survey counts once."
            )
        text = f"this count stands twice for {year}, as two surveys. If it is one, remove a row."
        table.doubt("repeated", text, row, "estimate", years=[year], grave=False)
    if repeated := [str(year) for year, n in Counter(series.years.tolist()).items() if n > 1]:
        table.assume(f"Estimates of one year are separate surveys: {first_few(repeated)}.")
    return _judged(series, cvs)


def read_pup_counts(source: TableLike, year_ranges: YearRanges | None = None) -> Series:
    """One count of pups for each year that has any, or raise InputError."""
    pups = replace(PUPS, aliases=(*PUPS.aliases, "count", "number", "estimate"), required=True)
    table = read_table(source, (YEAR, pups), unique=["year"])
    _refuse_zeros(table, "pups", "as the error is taken between logarithms")
    return _judged(_only_series(table, "pups", year_ranges, relative=False), None)


def _read(
    source: TableSource, columns: list[Column], years: range | None
) -> tuple[Table, list[Column]]:
    """The table, and the columns by which its estimates were found."""
    table = read_table(source, columns, years=years)
    if "estimate" not in table:
        year, estimate, *precision = columns
        vaguer = replace(estimate, aliases=estimate.aliases + _VAGUE, required=True)
        return read_table(source, columns := [year, vaguer, *precision], years=years), columns
    unread, header = list(table.unread_numbers()), table.header("estimate")
    if is_headed(header, *_VAGUE) and unread and not table.is_chosen("estimate"):
        values = table["estimate"]
        # A series' number or a row's: 1, 1, 2, 2 or 1, 2, 3, 4.
        numbering = len(values) > 1 and values[0] <= 9 and np.isin(np.diff(values), (0, 1)).all()
        if (vague := [other for other in unread if is_headed(other, *_VAGUE)]) or numbering:
            rival = (vague or unread)[0]
            raise InputError(
                f"{table.file}: {quote(header)} and {quote(rival)} could both be 'estimate'. "
                f"Choose one, as with {table.how_to_choose('estimate', rival)}."
            )
    return table, columns


def _refuse_zeros(table: Table, name: str, why: str) -> None:
    table.refuse(table[name] <= 0, name, f"must be above 0, {why}. Correct or drop the row.")


def in_order(table: Table, name: str, years: Indices, rows: Indices | None = None) -> Yearly:
    """The values of a column, in all rows or some, without the blanks."""
    rows = np.arange(len(table)) if rows is None else rows
    rows = rows[~np.isnan(table[name][rows])]
    rows = rows[np.argsort(years[rows], kind="stable")]
    return Yearly(table, name, rows, years[rows], table[name][rows])


def _only_series(table: Table, name: str, year_ranges: YearRanges | None, relative: bool) -> Yearly:
    years, _ = read_years(table, year_ranges, periods=False)
    blank = np.isnan(table[name])
    if blank.all():
        raise InputError(f"{table.place(0, name)}: every cell of the column is empty. Fill it in.")
    table.leave_out(blank, "no value")
    series = in_order(table, name, years)
    if problem := several_series(series, relative):
        raise InputError(f"{table.file}: {problem}")
    return series


def _judged(series: Yearly, cvs: Floats | None) -> Series:
    sense.judge_unit(series.table, series.column)
    sense.judge_size(series.table, series.column, series.values)
    sense.judge_choice(series.table, series.column)
    sense.judge_course(series, cvs)
    if cvs is not None:
        sense.judge_repeats(series, cvs)
    years, values = tuple(series.years.tolist()), tuple(series.values.tolist())
    return Series(years, values, None if cvs is None else (*cvs.tolist(),), series.table.reading)


def read_cvs(
    series: Yearly, source: TableSource, columns: list[Column], years: range | None = None
) -> Floats | None:
    """The CV of each value, or None if the table has none. It was read with these arguments."""
    table, rows = series.table, series.rows
    if (cv := read_cv(table, series.column)) is None:
        return None
    if "cv" in table and np.isnan(cv[rows]).any():
        other = read_table(TableSource.of(source, {"cv": ""}), columns, years=years)
        if len(other) == len(table) and (rest := read_cv(other, series.column)) is not None:
            cv = np.where(np.isnan(cv), rest, cv)
            for header in (other.header(c.name) for c in PRECISION if c.name in other):
                table.set_aside(header, "used only where there is no CV")
    name, cv = next(column.name for column in PRECISION if column.name in table), cv[rows]
    table.refuse(
        rows[np.isnan(cv)], name, "no value beside an estimate. Fill it in or remove the row."
    )
    table.refuse(
        rows[cv <= 0], name, "must be above 0, as no survey is exact. Correct or drop the row."
    )
    if name == "cv":
        fix = f"If these are standard errors, use {table.how_to_choose('se', table.header('cv'))}."
        table.refuse(rows[cv > 2], name, f"above 2. Write a CV of 15% as 0.15. {fix}")
    table.refuse(rows[cv > 2], name, "this makes a CV above 2. Correct it.")
    if rows.size:
        sense.judge_cvs(series, cv, name)
    return cv


class _Sorting(NamedTuple):
    """How a column's labels, one key for each row, sort a series' rows."""

    keys: list[str]
    recurs: bool  # a remark or a row's own number tells every row apart, and is no series
    separates: bool  # some year comes twice, but never under one label


def _sorting(series: Yearly, keys: list[str]) -> _Sorting:
    years = series.years.tolist()
    separates = len(set(years)) < len(years) == len({*zip(years, keys, strict=True)})
    return _Sorting(keys, len(set(keys)) <= len(keys) / 2, separates)


def _headed_as_series(header: str, numeric: bool, relative: bool, sorting: _Sorting) -> bool:
    words = set(header_words(header))
    counter = numeric and len(set(sorting.keys)) == len(sorting.keys)
    named = bool(words & _SERIES) and words <= _SERIES | _OF_A_LABEL
    if named and (sorting.separates or not counter):
        return True
    grouping = (not numeric and bool(words & _PLACES)) or is_headed(header, *_PLACES)
    grouping |= relative and bool(words & _METHODS)
    return grouping and (sorting.recurs or sorting.separates)


def _parts(series: Yearly, sorting: _Sorting) -> bool:
    """Whether the labels part the rows into series by their years or sizes, whatever the header."""
    if not sorting.recurs or "" in sorting.keys:
        return False
    return bool((series.values.all() and _steps_apart(series, sorting.keys)) or sorting.separates)


def several_series(series: Yearly, relative: bool) -> str | None:
    """What to tell the user, if an unread column sorts the rows into several series."""
    table = series.table
    numeric = table.unread_numbers()
    for header, every_cell in table.unread_cells().items():
        cells = [every_cell[row] for row in series.rows.tolist()]
        labels = {label_key(cell): cell for cell in cells}
        measured = all("." in label or len(label) > 2 for label in labels if label[:1].isdigit())
        if len(labels) < 2 or (header in numeric and measured):
            continue
        sorting = _sorting(series, [*map(label_key, cells)])
        if _headed_as_series(header, header in numeric, relative, sorting) or _parts(
            series, sorting
        ):
            names = list(labels.values())
            return (
                f"{quote(header)} seems to sort the rows into {len(names)} series "
                f"({listed(names, 4)}), which cannot be fitted as one. Read each by itself, as "
                f"with {table.how_to_select(header, names[0])}. If they are one series, use "
                f"{table.how_to_choose('skip', header)}."
            )
        if _METHODS.intersection(header_words(header)) and sorting.recurs:
            table.assume(f"The rows are one series, whatever their {quote(header)}.")
    return None


def _steps_apart(series: Yearly, labels: list[str]) -> bool:
    """Whether the values jump at every change of label, by far more than they do within one."""
    yearly = np.abs(np.diff(np.log(series.values))) - 0.1 * np.diff(series.years)
    changes = np.array([before != after for before, after in pairwise(labels)])
    return bool(yearly[changes].min() > max(np.log(2), 2 * yearly[~changes].max(initial=0)))
