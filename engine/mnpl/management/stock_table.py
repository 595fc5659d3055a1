"""A table with a row for each stock, such as NOAA's summaries. Any cell may hold words."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from mnpl.errors import InputError
from mnpl.management.official import DEFAULT_RMAX, nmin_of
from mnpl.tables import Column, Reading, Table, TableLike, read_table
from mnpl.tables.columns import states_scale
from mnpl.tables.decimal_mark import marks_shown
from mnpl.tables.numbers import is_missing, read_number


class Figure(NamedTuple):
    words: str
    least: float
    most: float
    aliases: tuple[str, ...]
    example: str = ""  # of a share, which is often given as a percentage by mistake


FIGURES = {
    "abundance": Figure("N", 1, 1e12, ("n", "n est", "n best", "estimate", "abundance estimate")),
    "cv": Figure("the CV", 0, 2, ("n cv", "cv n", "n est cv", "n best cv"), "53% is 0.53"),
    "nmin": Figure("Nmin", 1, 1e12, ("minimum abundance", "minimum population estimate")),
    "rmax": Figure("Rmax", 0, 0.5, ("max growth rate",), "4% is 0.04"),
    "recovery_factor": Figure("Fr", 0.1, 1, ("fr", "rf")),
    "deaths": Figure(
        "the number of deaths", 0, 1e12, ("sim total", "msi total", "total msi", "total annual msi")
    ),
    "pbr": Figure("PBR", 0, 1e12, ()),
}
_NAMES = {"stock": ("species stock", "name", "stock name"), "species": (), "area": ("stock area",)}
_COLUMNS = [
    Column(name, "text", aliases, required=False, blanks=True)
    for name, aliases in (
        _NAMES | {"taxon": ()} | {n: f.aliases for n, f in FIGURES.items()}
    ).items()
]
_ANIMALS = ("abundance", "nmin")
_UNKNOWN = re.compile(r"unk(nown)?\.?|undet(ermined)?\.?", re.I)
_RANGE = re.compile(r"(.+?) ?(?:[-\u2013]|to) ?(.+)")
_ROUNDING = 0.01  # how far a stated Nmin may lie from that of N and a rounded CV


class Stock(NamedTuple):
    """What is known of one stock. A figure that is not known is NaN."""

    name: str
    abundance: float
    cv: float
    nmin: float
    rmax: float
    recovery_factor: float
    deaths: tuple[float, float]  # the least and the most that they can be
    stated_pbr: float = math.nan
    notes: tuple[str, ...] = ()


class _Row:
    def __init__(self, cells: dict[str, str], mark: str | None, percent: set[str]) -> None:
        self.cells, self._mark, self._percent = cells, mark, percent

    def _read(self, name: str, cell: str) -> float:
        percent = bool(FIGURES[name].example) and (name in self._percent or cell.endswith("%"))
        reading = read_number(cell.removesuffix("%").strip() if percent else cell)
        value = reading.under(reading.mark or self._mark or ".")
        # 2.374 animals are more likely thousands, and without a mark to go by so may 1,234 be.
        fraction = name in _ANIMALS and value is not None and not value.is_integer()
        unclear = reading.ambiguous and (fraction or not self._mark)
        if value is None or unclear:
            return math.nan
        return value / 100 if percent else value

    def written(self, name: str) -> float:
        return self._read(name, self.cells.get(name, ""))

    def number(self, name: str) -> float:
        """NaN unless the cell holds a number that the figure can have."""
        value = self.written(name)
        return value if FIGURES[name].least <= value <= FIGURES[name].most else math.nan

    def fault(self, name: str) -> str:
        """Why a figure is not known, as a phrase."""
        cell = self.cells.get(name, "")
        figure = FIGURES[name]
        if is_missing(cell):
            return f"{figure.words} is missing"
        if math.isnan(value := self.written(name)):
            return f"{figure.words} is '{cell}'"
        if value < figure.least:
            return f"{figure.words} is {cell}, below {figure.least:g}"
        example = f" ({figure.example})" if figure.example else ""
        return f"{figure.words} is {cell}, above {figure.most:g}{example}"

    def deaths(self) -> tuple[float, float]:
        """A cell such as "≥321" or "7.2-30" gives only bounds."""
        cell = self.cells.get("deaths", "")
        low = math.nan
        high = math.nan
        if not math.isnan(exact := self.number("deaths")):
            return exact, exact
        if cell.startswith(("≥", ">")):
            low, high = self._read("deaths", cell.lstrip("≥>= ")), math.inf
        elif cell.startswith(("≤", "<")):
            low, high = 0.0, self._read("deaths", cell.lstrip("≤<= "))
        elif ends := _RANGE.fullmatch(cell):
            low, high = (self._read("deaths", end) for end in ends.groups())
        return (low, high) if 0 <= low < high else (0.0, math.inf)

    def nmin(self) -> tuple[float, str]:
        """With a note. A stated Nmin stands, as it may come from a count or be adjusted for age."""
        stated = self.number("nmin")
        cell = self.cells.get("nmin", "")
        derived = nmin_of(self.number("abundance"), self.number("cv"))
        if abs(derived - stated) <= 0.5:
            return derived, ""  # the same figure, before it was rounded
        if not math.isnan(stated):
            differs = abs(derived - stated) > _ROUNDING * stated + 1
            return (
                stated,
                f"Nmin is as stated; N and the CV give {derived:,.0f}." if differs else "",
            )
        if _UNKNOWN.fullmatch(cell):  # as where the survey is too old to use
            return math.nan, self.fault("nmin")
        if math.isnan(derived):
            lacking = [name for name in ("abundance", "cv") if math.isnan(self.number(name))]
            names = ["nmin", *lacking] if "nmin" in self.cells else lacking
            return math.nan, ", ".join(map(self.fault, names))
        if is_missing(cell):
            return derived, ""
        return derived, f"{self.fault('nmin')}, so it is worked out from N and the CV."


def _stock(row: _Row, name: str, defaults: dict[str, float]) -> Stock:
    cells = row.cells
    rates = {key: row.number(key) for key in ("rmax", "recovery_factor")}
    if taxon_rmax := DEFAULT_RMAX.get(cells.get("taxon", "").lower().removesuffix("s")):
        defaults = defaults | {"rmax": taxon_rmax}
    rates |= {key: value for key, value in defaults.items() if is_missing(cells.get(key, ""))}
    nmin, on_nmin = row.nmin()
    lacking = [row.fault(key) for key, value in rates.items() if math.isnan(value)]
    if math.isnan(nmin):
        lacking.insert(0, on_nmin)
    notes = [f"No PBR: {', '.join(lacking)}." if lacking else on_nmin]
    if not lacking and _UNKNOWN.fullmatch(cells.get("pbr", "")):
        notes.append(f"The table's own {row.fault('pbr')}: the survey may be too old to use.")
    if "deaths" in cells and math.isnan(row.number("deaths")):
        notes.append(f"T{row.fault('deaths')[1:]}.")
    return Stock(
        name=name,
        abundance=row.number("abundance"),
        cv=row.number("cv"),
        nmin=nmin,
        rmax=rates["rmax"],
        recovery_factor=rates["recovery_factor"],
        deaths=row.deaths(),
        stated_pbr=row.number("pbr"),
        notes=tuple(filter(None, notes)),
    )


def _require_columns(table: Table, defaults: dict[str, float]) -> None:
    for name in ("abundance", "cv") if "nmin" not in table else ():
        if name not in table:
            raise InputError(
                f"{table.file}: no column is headed '{name}' or 'nmin'. PBR needs abundance and "
                f"cv, or nmin. Name the column with {table.how_to_choose(name)}."
            )
    if not ("rmax" in table or "taxon" in table or "rmax" in defaults):
        raise InputError(
            f"{table.file}: no column is headed 'rmax' or 'taxon'. Give --rmax or --taxon for all "
            f"the stocks, or name the column with {table.how_to_choose('rmax')}."
        )


def _rows(table: Table) -> Iterator[_Row]:
    columns = {name: table.cells(name) for name in table.names}
    percent = set()
    for column in (column for column in _COLUMNS if column.name in FIGURES.keys() & columns):
        name = column.name
        header = table.header(column.name)
        if FIGURES[name].example and re.search("%|per ?cent", header, re.I):
            percent.add(name)
        elif states_scale(header, replace(column, kind="number")):
            raise InputError(f"{table.file}: '{header}' is scaled. Give plain numbers.")
    readings = {cell: read_number(cell) for n in FIGURES for cell in columns.get(n, ())}
    marks = [*marks_shown(readings)]
    for cells in zip(*columns.values(), strict=True):
        named = dict(zip(columns, (" ".join(cell.split()) for cell in cells), strict=True))
        yield _Row(named, marks[0] if len(marks) == 1 else None, percent)


def _refuse_percentages(table: Table, rows: list[_Row]) -> None:
    """Among CVs in percent, one of 1.5 would pass for a share."""
    too_great = [n for n, row in enumerate(rows) if row.written("cv") > FIGURES["cv"].most]
    if len(too_great) > sum(row.number("cv") > 0 for row in rows):
        raise InputError(
            f"{table.place(too_great[0], 'cv')}: {rows[too_great[0]].fault('cv')}. Give shares, "
            "or head the column 'cv (%)'."
        )


def read_stocks(source: TableLike, defaults: dict[str, float]) -> tuple[list[Stock], Reading]:
    """`defaults` has the "rmax" or "recovery_factor" of any stock whose cell is empty."""
    table = read_table(source, _COLUMNS)
    _require_columns(table, defaults)
    if "recovery_factor" not in table and "recovery_factor" not in defaults:
        table.assume("Fr is 0.5, as for a stock of unknown status, since no column gives it.")
        defaults = defaults | {"recovery_factor": 0.5}
    rows = list(_rows(table))
    stocks = []
    _refuse_percentages(table, rows)
    for number, row in enumerate(rows, 1):
        parts = [row.cells.get(name) for name in ("species", "stock", "area")]
        stocks.append(_stock(row, ", ".join(filter(None, parts)) or f"Stock {number}", defaults))
    return stocks, table.reading
