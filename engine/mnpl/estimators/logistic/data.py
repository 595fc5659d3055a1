"""Counts by region and year, from a long or a wide table, and the regions' removals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from shlex import quote

import numpy as np

from mnpl.errors import InputError, suggest
from mnpl.tables import Column, Reading, Table, TableLike, TableSource, checks, read_table
from mnpl.tables.columns import header_key, label_key
from mnpl.tables.precision import PRECISION, read_cv
from mnpl.tables.roles import how_to_choose, listed
from mnpl.tables.units import BRACKETS
from mnpl.typing import Floats, Indices

WHOLE = "all"  # the name of the only stock, or of the only region
LONGEST, HORIZON = 500, 100  # years of counts, and years past the last count

_YEAR = Column("year", "integer", ("yr", "season"), minimum=-100_000, maximum=100_000)
_REGION = Column("region", "text", ("zone", "area", "site"), required=False)
_STOCK = Column("stock", "text", required=False)
_COUNT = Column("count", "number", ("counts", "mean_count"), False, True, 0, 1e12)
_VALUES = (  # in order of preference
    _COUNT,
    replace(_COUNT, name="estimate", aliases=("abundance", "number", "n", "nhat")),
    replace(_COUNT, name="pups", aliases=("pups_born", "pup_count")),
)
_KILLS = ("removals", "catch", "catches", "kill", "harvest", "take")
_REMARKS = [
    Column(n, "text", (f"{n}s",), False, True) for n in ("remark", "note", "comment", "source")
]
_NOT_REGIONS = ("lcl", "ucl", "lower", "upper", "nmin", "month", "day", "effort", "surveys")


@dataclass(frozen=True, eq=False)
class Region:
    """A region's counts in order of year, with their CVs or NaN, and its removals from `start`."""

    name: str
    stock: str
    years: Indices
    counts: Floats
    cvs: Floats
    start: int = 0
    removals: Floats = field(default_factory=lambda: np.zeros(LONGEST + HORIZON + 1))


def by_stock(regions: Sequence[Region]) -> list[tuple[Region, ...]]:
    names = dict.fromkeys(region.stock for region in regions)
    return [tuple(region for region in regions if region.stock == name) for name in names]


def read_counts(
    source: TableSource,
    column: str | None = None,
    stocks: Mapping[str, Sequence[str]] | None = None,
    start: int | None = None,
    use_cvs: bool = False,
) -> tuple[list[Region], str, Reading]:
    """The regions stock by stock, the kind of number read (such as "pups"), and the record."""
    if column and column.lower() in (_YEAR.name, _REGION.name, _STOCK.name, "cv"):
        raise InputError(f"--column is '{column}'. Name the column that holds the counts.")
    source = replace(source, columns={**source.columns, **({"count": column} if column else {})})
    chosen = [value for value in _VALUES if source.columns.get(value.name)]
    table = read_table(source, [_YEAR, _REGION, _STOCK, *(chosen or _VALUES), *PRECISION * use_cvs])
    kind, found = "count", [value.name for value in _VALUES if value.name in table]
    for other in found[1:]:
        table.set_aside(other, f"to fit it, add --column {quote(table.header(other))}")
    if found:
        key = header_key(BRACKETS.split(table.header(found[0]))[0])
        kind = next((v.name for v in _VALUES if key in map(header_key, v.aliases)), found[0])
        kind = {"abundance": key, "number": key, "n": "number", "pups": key}.get(key, kind)
        kind = column.lower() if column and kind == "count" else kind
        regions = _long(table, found[0], use_cvs)
    elif "region" in table or "stock" in table or not table.ignored or use_cvs:
        raise InputError(
            f"{source}: no column of counts. Head it 'count', or name it with --column."
        )
    else:
        table = read_table(source, [_YEAR, *_REMARKS], unique=["year"], others=_COUNT)
        names = table.other_names if stocks else _without_errors(table)
        regions = [_region(table, name, WHOLE, name, np.arange(len(table))) for name in names]

    kept = _grouped(regions, stocks, table) if stocks else regions
    names = [region.name for region in kept]
    aside = {r.name: "in no --stock" for r in regions if r.name not in names}
    for members in by_stock(kept):
        aside |= _sums(members)
    for name, reason in aside.items():
        if found:
            labels = checks.merge_labels(table, "region" if "region" in table else "stock")
            table.leave_out(labels == name, f"'{name}' is {reason}")
        else:
            table.set_aside(name, reason)
    regions = [region for region in kept if region.name not in aside]
    return _with_starts(regions, start, table.file), kind, table.reading


def _region(
    table: Table, name: str, stock: str, column: str, rows: Indices, cvs: Floats | None = None
) -> Region:
    rows = rows[np.argsort(table["year"][rows])]
    rows = rows[~np.isnan(table[column][rows])]
    cv = np.full(len(rows), np.nan) if cvs is None else cvs[rows]
    if cvs is not None:
        table.refuse(rows[~(cv > 0)], None, "no CV above 0. Give one, or drop --use-cvs.")
    return Region(name, stock, table["year"][rows].astype(np.intp), table[column][rows], cv)


def _long(table: Table, column: str, use_cvs: bool) -> list[Region]:
    stocks = checks.merge_labels(table, "stock") if "stock" in table else np.full(len(table), WHOLE)
    names = checks.merge_labels(table, "region") if "region" in table else stocks
    cvs = read_cv(table, column) if use_cvs else None
    if use_cvs and cvs is None:
        raise InputError(
            f"{table.file}: --use-cvs needs a column of CVs, SEs or confidence limits."
        )
    if not use_cvs and any(map(checks.uncertainty_in, table.unread_numbers())):
        table.assume("The table's CVs are not used. To weight the counts by them, add --use-cvs.")
    table.leave_out(np.isnan(table[column]), "no count")
    homes: dict[str, str] = {}
    rows: dict[tuple[str, float], int] = {}
    for row, (name, stock) in enumerate(zip(names.tolist(), stocks.tolist(), strict=True)):
        if homes.setdefault(name, stock) != stock:
            raise InputError(
                f"{table.place(row)}: the region '{name}' is in both '{homes[name]}' and "
                f"'{stock}'. Give each region one stock, and a name of its own."
            )
        if (earlier := rows.setdefault((name, year := table["year"][row]), row)) != row:
            where = "" if name == WHOLE else f" in '{name}'"
            raise InputError(
                f"{table.place(row)}: year {year:.0f}{where} is repeated from "
                f"{table.place(earlier)}. Give one count a year for each region, such as the mean. "
                f"If another column tells the regions apart, use {how_to_choose('region')}."
            )
    return [_region(table, n, s, column, np.flatnonzero(names == n), cvs) for n, s in homes.items()]


def _without_errors(table: Table) -> list[str]:
    """The columns of a wide table, less those that state the uncertainty of another."""
    names = list(table.other_names)
    for estimate, *limits in checks.find_limits({name: table[name] for name in names}):
        for limit in limits:
            table.set_aside(limit, f"a confidence limit of '{estimate}'")
            names.remove(limit)
    plain = [name for name in names if checks.uncertainty_in(name) != "spread"]
    for name in list(names):
        owners = [other for other in plain if header_key(other) in header_key(name)]
        if name not in plain and (owners or (len(plain) == 1 and len(name) < 9)):
            table.set_aside(name, f"the error of '{(owners or plain)[0]}'")
            names.remove(name)
        elif name not in plain or header_key(name) in _NOT_REGIONS + _KILLS:
            raise InputError(
                f"{table.file}: with no column headed 'count', every column is taken for a region, "
                f"but '{name}' does not look like one. Add --columns {quote('skip=' + name)}, list "
                "the regions with --stock, or name the one column of counts with --column."
            )
    if not names:
        raise InputError(f"{table.file}: no column of counts. Name it with --column.")
    return names


def _sums(regions: Sequence[Region]) -> dict[str, str]:
    """The regions that are sums of others, by their values or their names, and the reasons."""
    years = np.unique(np.concatenate([region.years for region in regions]))
    columns = {region.name: np.full(len(years), np.nan) for region in regions}
    for region in regions:
        columns[region.name][np.searchsorted(years, region.years)] = region.counts
    named = [name for name in columns if name.lower() in ("all", "total")]
    found = {name: "a total of the other regions" for name in named if len(named) < len(regions)}
    for total, parts, rows in checks.find_sums(columns):
        but = f", though not in {', '.join(map(str, years[list(rows)]))}: check that" * bool(rows)
        found[total] = f"the sum of {listed(parts)}{but}"
    return found


def _grouped(
    regions: list[Region], stocks: Mapping[str, Sequence[str]], table: Table
) -> list[Region]:
    known = {label_key(region.name): region for region in regions}
    grouped: dict[str, Region] = {}
    for stock, names in stocks.items():
        if not names:
            raise InputError(f"the stock '{stock}' needs a list of one or more regions.")
        for name in names:
            if (key := label_key(name)) not in known:
                choices = suggest(name, [region.name for region in regions])
                raise InputError(f"{table.file}: there is no region '{name}'. {choices}")
            if key in grouped:
                raise InputError(f"--stock names the region '{name}' twice. Put it in one stock.")
            grouped[key] = replace(known[key], stock=stock)
    return list(grouped.values())


def _with_starts(regions: list[Region], start: int | None, file: str) -> list[Region]:
    """The regions stock by stock, each starting in `start` or with its stock's first count."""
    started = []
    for members in by_stock(regions):
        # Four parameters can thread four counts exactly, where the likelihood has no maximum.
        for region in members:
            if (count := np.count_nonzero(region.counts)) < 5:
                alone = len(regions) == 1
                raise InputError(
                    f"{file}: {'the table' if alone else repr(region.name)} has too few years "
                    f"with a count above 0: {count}, and a curve needs 5. Add years"
                    + ("." if alone else ", correct its name, or leave it out with --stock.")
                )
        years = np.concatenate([region.years for region in members])
        first = int(years.min()) if start is None else start
        if first > years.min():
            raise InputError(f"--start is {start}, after a count. Give {years.min()} or earlier.")
        if years.max() - first > LONGEST:
            raise InputError(
                f"{file}: {first} to {years.max()} is more than {LONGEST} years. "
                "Check the years, and --start."
            )
        started += [replace(region, start=first) for region in members]
    return started


def with_removals(
    regions: list[Region], source: TableLike, correction: float | None
) -> tuple[list[Region], Reading]:
    """Removals are whole animals, so the correction factor turns them into animals counted."""
    number = Column("number", aliases=(*_KILLS, "total"), blanks=True, minimum=0, maximum=1e12)
    table = read_table(source, [_YEAR, _REGION, number])
    if "region" not in table and len(regions) > 1:
        raise InputError(f"{table.file}: there are several regions. Add a column 'region'.")
    names = table["region"].tolist() if "region" in table else [regions[0].name] * len(table)
    keys, found = np.array([label_key(name) for name in names]), []
    strangers = ~np.isin(keys, [label_key(region.name) for region in regions])
    for row in np.flatnonzero(strangers).tolist():
        choices = suggest(names[row], [region.name for region in regions])
        raise InputError(f"{table.place(row, 'region')}: '{names[row]}' is not fitted. {choices}")
    table.leave_out(blank := np.isnan(table["number"]), "no number")
    for region in regions:
        own, years = keys == label_key(region.name), table["year"].astype(int) - region.start
        table.leave_out(own & (years < 0), f"before the curve starts, in {region.start}")
        own &= ~blank & (years >= 0) & (years < len(region.removals))
        if len(set(years[own])) < own.sum():
            table.assume("Rows of the same year are added up.")
        removed = np.bincount(years[own], table["number"][own], len(region.removals))
        found.append(replace(region, removals=removed / (correction or 1)))
    if correction is None:
        table.assume("The counts are of the whole population. If not, give --correction.")
    return found, table.reading
