"""Counts of several regions in one table: in a column with their names, or a column for each."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mnpl.errors import InputError, suggest
from mnpl.tables import checks, sense
from mnpl.tables.calendar_text import is_date
from mnpl.tables.catches import CATCH_WORDS, REGION, STOCK
from mnpl.tables.columns import Column, header_key, is_headed, label_key
from mnpl.tables.numbers import is_missing, is_number
from mnpl.tables.precision import PRECISION
from mnpl.tables.reader import read_table
from mnpl.tables.roles import listed
from mnpl.tables.sense import Yearly
from mnpl.tables.sheet import quote
from mnpl.tables.source import TableSource
from mnpl.tables.surveys import COUNT, ESTIMATE, PUPS, in_order, read_cvs, several_series
from mnpl.tables.table import Table
from mnpl.tables.years import YEAR, read_years
from mnpl.typing import Floats, Indices

WHOLE = "all"  # the name of the only stock, or of the only region

# In order of preference.
_VALUES = (COUNT, replace(ESTIMATE, aliases=(*ESTIMATE.aliases, "number")), PUPS)
_MEAN = replace(COUNT, name="mean", aliases=("average",))
_REMARKS = [word + end for word in ("remark", "note", "comment", "source") for end in ("", "s")]
_NOT_REGIONS = ("lcl", "ucl", "lower", "upper", "nmin", "month", "day", "effort", "surveys", "take")


class Counted(NamedTuple):
    """A region's counts, with their CVs if those were asked for."""

    name: str
    stock: str
    series: Yearly
    cvs: Floats | None = None


def read_regions(
    source: TableSource, stocks: Mapping[str, Sequence[str]] | None, use_cvs: bool
) -> tuple[list[Counted], Table]:
    """The regions to be added up, at most one count a year each, or raise InputError.

    Args:
        source: Rows of year, [stock], [region] and count, or of year and a column for each region.
        stocks: The regions of each stock. Others are left out.
        use_cvs: Whether to read CVs, standard errors or confidence limits.
    """
    chosen = [value for value in _VALUES if source.columns.get(value.name)]
    columns = [YEAR, REGION, STOCK, *(chosen or _VALUES), *(PRECISION if use_cvs else ())]
    table = read_table(source, columns)
    found = [value.name for value in _VALUES if value.name in table]
    if not chosen and _is_north_and_south(table, found):
        table, found = read_table(source, [YEAR]), []
    if found:
        regions = _first_of(table, found)
    elif use_cvs or not _may_be_wide(table):
        raise InputError(
            f"{source}: no column of counts. Head it 'count', or name it with --column."
        )
    else:
        table, regions = _wide(source, table, listed_by_user=bool(stocks))

    grouped = _grouped(regions, stocks, table) if stocks else regions
    kept = _to_add_up(regions, grouped, table, long=bool(found))
    if use_cvs:
        kept = _with_cvs(kept, table, source, columns)
    elif found and any(map(checks.uncertainty_in, table.unread_numbers())):
        table.assume("The table's CVs are not used. To weight the counts by them, add --use-cvs.")
    for stock in dict.fromkeys(region.stock for region in grouped):
        _judge(_of_stock(kept, stock), table)
    return kept, table


def _is_north_and_south(table: Table, found: list[str]) -> bool:
    """Whether the column N is a region, and not the number of animals."""
    return bool(found) and table.header(found[0]) == "N" and "S" in table.unread_numbers()


def _may_be_wide(table: Table) -> bool:
    return bool(table.ignored) and "region" not in table and "stock" not in table


def _first_of(table: Table, found: list[str]) -> list[Counted]:
    """A long table's regions, from the first of the columns that may hold their counts."""
    for other in found[1:]:
        table.set_aside(other, f"to fit it, add --column {shlex.quote(table.header(other))}")
    regions = _long(table, found[0])
    sense.judge_choice(table, found[0])
    return regions


def _of_stock(regions: list[Counted], stock: str) -> list[Counted]:
    return [region for region in regions if region.stock == stock]


def _to_add_up(
    regions: list[Counted], grouped: list[Counted], table: Table, long: bool
) -> list[Counted]:
    """The `grouped` regions, less any sums of others. The table's record names the rest."""
    aside = dict.fromkeys({r.name for r in regions} - {r.name for r in grouped}, "in no --stock")
    for stock in dict.fromkeys(region.stock for region in grouped):
        aside |= _sums(_of_stock(grouped, stock))
    for region in (region for region in regions if region.name in aside):
        if long:
            table.leave_out(region.series.rows, f"'{region.name}' is {aside[region.name]}")
        else:
            table.set_aside(region.series.column, aside[region.name])
    return [region for region in grouped if region.name not in aside]


def _with_cvs(
    regions: list[Counted], table: Table, source: TableSource, columns: list[Column]
) -> list[Counted]:
    regions = [region._replace(cvs=read_cvs(region.series, source, columns)) for region in regions]
    if regions[0].cvs is None:
        raise InputError(
            f"{table.file}: --use-cvs needs a column of CVs, SEs or confidence limits."
        )
    return regions


def _judge(regions: list[Counted], table: Table) -> None:
    counts = np.concatenate([region.series.values for region in regions])
    sense.judge_size(table, regions[0].series.column, counts)
    years, columns = _by_year(regions)
    sense.judge_regions(table, columns)
    if table.other_names:
        sense.judge_columns(table, years, columns)
    for region in regions:
        sense.judge_unit(table, region.series.column)
        sense.judge_course(region.series, region.cvs, whole_stock=len(regions) == 1)


def _long(table: Table, column: str) -> list[Counted]:
    years, _ = read_years(table, None, periods=False)
    stocks = checks.merge_labels(table, "stock") if "stock" in table else np.full(len(table), WHOLE)
    names = checks.merge_labels(table, "region") if "region" in table else stocks
    table.leave_out(np.isnan(table[column]), "no count")
    homes: dict[str, str] = {}
    for row, (name, stock) in enumerate(zip(names.tolist(), stocks.tolist(), strict=True)):
        if homes.setdefault(name, stock) != stock:
            raise InputError(
                f"{table.place(row)}: the region '{name}' is in both '{homes[name]}' and "
                f"'{stock}'. Give each region one stock, and a name of its own."
            )
    for row, earlier in checks.repeats(np.arange(len(table)), names, years).items():
        where = "" if names[row] == WHOLE else f" in '{names[row]}'"
        raise InputError(
            f"{table.place(row)}: year {years[row]}{where} is repeated from "
            f"{table.place(earlier)}. Give one count a year for each region, such as the mean. "
            f"If another column tells the regions apart, use {table.how_to_choose('region')}."
        )
    regions = [
        Counted(name, stock, in_order(table, column, years, np.flatnonzero(names == name)))
        for name, stock in homes.items()
    ]
    if len(regions) == 1 and (problem := several_series(regions[0].series, relative=False)):
        table.doubt("series", problem)
    return regions


def _wide(source: TableSource, first: Table, listed_by_user: bool) -> tuple[Table, list[Counted]]:
    """`first` is the table with only its years read."""
    words = [
        Column(header, "text", required=False, blanks=True)
        for header, cells in first.unread_cells().items()
        if header in first.ignored and (is_headed(header, *_REMARKS) or _holds_words(cells))
    ]
    table = read_table(source, [YEAR, _MEAN, *words], unique=["year"], others=COUNT)
    for column in (column for column in words if column.name in table):
        table.set_aside(column.name, "text")
    years, _ = read_years(table, None, periods=False)
    names = [*table.other_names, *(["mean"] if "mean" in table else [])]
    titles = {name: table.header(name) if name == "mean" else name for name in names}
    return table, [
        Counted(titles[name], WHOLE, in_order(table, name, years))
        for name in (names if listed_by_user else _counts_among(table, names))
    ]


def _holds_words(cells: list[str]) -> bool:
    """Cells such as "c. 300" are damaged counts, which must be refused and not passed over."""
    filled = [cell for cell in cells if not is_missing(cell)]
    numbered = [cell for cell in filled if any(map(str.isdigit, cell)) and not is_date(cell)]
    return bool(filled) and not any(map(is_number, filled)) and 2 * len({*numbered}) < len(filled)


def _counts_among(table: Table, names: list[str]) -> list[str]:
    """The columns of a wide table, less those that describe or summarise others."""
    aside = dict.fromkeys(_row_numbers(table, names), "the number of the row")
    plain = [n for n in names if n not in aside and checks.uncertainty_in(n) != "spread"]
    if "mean" in plain and _is_summary(table, [name for name in plain if name != "mean"]):
        aside["mean"] = "a summary of other columns"
    for estimate, *limits in checks.find_limits({n: table[n] for n in names if n not in aside}):
        aside |= dict.fromkeys(limits, f"a confidence limit of {quote(table.header(estimate))}")
    plain = [name for name in plain if name not in aside]
    aside |= _errors_among(table, [name for name in names if name not in aside], plain)
    if "mean" in plain and len(plain) > 1:
        plain.remove("mean")
        aside["mean"] = "a summary of other columns"
        text = (
            f"{quote(table.header('mean'))} is left out as a summary, but is not the mean of "
            f"{listed(plain)}. If those are not separate regions, K is too large. Name the one "
            "column of counts with --column."
        )
        table.doubt("mean", text)
    if not plain:
        raise InputError(f"{table.file}: no column of counts. Name it with --column.")
    for name, reason in aside.items():
        table.set_aside(name, reason)
    return plain


def _row_numbers(table: Table, names: list[str]) -> list[str]:
    if len(names) <= 1 or len(table) <= 4:
        return []
    return [name for name in names if (table[name] == np.arange(len(table)) + 1).all()]


def _errors_among(table: Table, names: list[str], plain: list[str]) -> dict[str, str]:
    """The columns that give the error of a `plain` one. Refuses any other that is no region."""
    found = {}
    for name in names:
        owners = [other for other in plain if header_key(other) in header_key(name)]
        has_owner = owners or (len(plain) == 1 and len(name) < 9)
        if name not in plain and has_owner:
            found[name] = f"the error of {quote(table.header((owners or plain)[0]))}"
        elif name not in plain or header_key(name) in _NOT_REGIONS + CATCH_WORDS:
            raise InputError(
                f"{table.file}: with no column headed 'count', every column is taken for a region, "
                f"but '{name}' does not look like one. Add --columns "
                f"{shlex.quote('skip=' + name)}, list the regions with --stock, or name the one "
                "column of counts with --column."
            )
    return found


def _is_summary(table: Table, others: list[str]) -> bool:
    """Whether a column headed Mean is that of regions, and not an estimate between its limits."""
    if not others or {"lower", "upper"} <= {*map(checks.uncertainty_in, others)}:
        return False
    counts = np.array([table[name] for name in others])
    rows = ~np.isnan(counts).any(axis=0) & (table["mean"] > 0)
    if len(others) == 2 and sense.scatter_as_one(counts[0], counts[1]):
        return False
    gaps = np.abs(counts[:, rows].mean(axis=0) - table["mean"][rows])
    return bool(np.sum(gaps > 0.5 + 0.02 * table["mean"][rows]) <= rows.sum() / 5)


def _by_year(regions: Sequence[Counted]) -> tuple[Indices, dict[str, Floats]]:
    years = np.unique(np.concatenate([region.series.years for region in regions]))
    columns = {region.name: np.full(len(years), np.nan) for region in regions}
    for region in regions:
        columns[region.name][np.searchsorted(years, region.series.years)] = region.series.values
    return years, columns


def _sums(regions: Sequence[Counted]) -> dict[str, str]:
    """The regions that are sums of others, by their values or their names, and the reasons."""
    years, columns = _by_year(regions)
    named = [*filter(checks.is_total, columns)]
    found = {name: "a total of the other regions" for name in named if len(named) < len(regions)}
    for one in checks.find_sums(columns):
        found[one.total] = f"the sum of {listed(one.parts)}"
        if one.disagreeing:
            dates = ", ".join(map(str, years[list(one.disagreeing)]))
            found[one.total] += f", though not in {dates}: check that"
    return found


def _grouped(
    regions: list[Counted], stocks: Mapping[str, Sequence[str]], table: Table
) -> list[Counted]:
    known = {label_key(region.name): region for region in regions}
    grouped: dict[str, Counted] = {}
    for stock, names in stocks.items():
        if not names:
            raise InputError(f"the stock '{stock}' needs a list of one or more regions.")
        for name in names:
            if (key := label_key(name)) not in known:
                choices = suggest(name, [region.name for region in regions])
                raise InputError(f"{table.file}: there is no region '{name}'. {choices}")
            if key in grouped:
                raise InputError(f"--stock names the region '{name}' twice. Put it in one stock.")
            grouped[key] = known[key]._replace(stock=stock)
    return list(grouped.values())
