"""The regions' counts and removals, as the growth curves take them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mnpl.errors import InputError
from mnpl.tables import Reading, Table, TableLike, TableSource
from mnpl.tables.catches import Catches, read_catches
from mnpl.tables.columns import header_key
from mnpl.tables.record import Doubt
from mnpl.tables.regions import WHOLE, read_regions
from mnpl.tables.surveys import COUNT, ESTIMATE, PUPS
from mnpl.tables.units import BRACKETS
from mnpl.typing import Floats, Indices

LONGEST, HORIZON = 500, 100  # years of counts, and years past the last count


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
    if column and column.lower() in ("year", "region", "stock", "cv"):
        raise InputError(f"--column is '{column}'. Name the column that holds the counts.")
    chosen = TableSource.of(source, {"count": column} if column else None)
    counted, table = read_regions(chosen, stocks, use_cvs)
    regions = [
        Region(
            name, stock, s.years, s.values, np.full(len(s.years), np.nan) if cvs is None else cvs
        )
        for name, stock, s, cvs in counted
    ]
    kind = _kind(table, counted[0].series.column) if not table.other_names else "count"
    kind = column.lower() if column and kind == "count" else kind
    return _with_starts(regions, start, table.file), kind, table.reading


def _kind(table: Table, name: str) -> str:
    """What a column's header says that its numbers are."""
    key = header_key(BRACKETS.split(table.header(name))[0])
    if key in ("abundance", "number", "pups", "n"):
        return "number" if key == "n" else key
    named = (v.name for v in (COUNT, ESTIMATE, PUPS) if key in map(header_key, v.aliases))
    return next(named, "count" if name == "mean" else name)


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


def _on_years(catches: Catches, regions: list[Region]) -> Iterator[Doubt]:
    dates = [entry.year for entry in catches.entries if entry.high]
    first, last = min(r.start for r in regions), max(int(r.years[-1]) for r in regions)
    if dates and not any(first <= year <= last for year in dates):
        text = (
            f"the catches are of {min(dates)} to {max(dates)}, and the curve of {first} to {last}, "
            "so the fit takes none of them and understates Rmax. Check the years, or give --start."
        )
        yield Doubt("removals_years", "", text, grave=False)


def with_removals(
    regions: list[Region], source: TableLike, correction: float | None
) -> tuple[list[Region], Reading]:
    """Removals are whole animals, so the correction factor turns them into animals counted."""
    first = min(region.start for region in regions)
    catches = read_catches(
        replace(TableSource.of(source), option="removals"),
        years=range(first, max(region.start + len(region.removals) for region in regions)),
        regions=[region.name for region in regions if region.name != WHOLE],
    )
    found, assumed = [], [*catches.reading.assumed]
    for region in regions:
        removed = np.zeros(len(region.removals))
        for entry in (entry for entry in catches.entries if entry.region in (region.name, "")):
            if entry.year < region.start:
                assumed.append(f"Catches before the curve starts, in {region.start}, are left out.")
            elif entry.year - region.start < len(removed):
                removed[entry.year - region.start] += (entry.low + entry.high) / 2
        found.append(replace(region, removals=removed / (correction or 1)))
    if any(entry.low < entry.high for entry in catches.entries):
        assumed.append("Each catch is midway between its low and its high figure.")
    if correction is None:
        assumed.append("The counts are of the whole population. If not, give --correction.")
    used = [d for d in catches.reading.doubts if not d.years or max(d.years) >= first]
    used += _on_years(catches, regions)
    return found, replace(catches.reading, assumed=(*dict.fromkeys(assumed),), doubts=(*used,))
