"""The official PBR of one stock or of a table of them, with deaths set against it."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from mnpl.arguments import coerced
from mnpl.errors import InputError, suggest
from mnpl.flags import flag
from mnpl.management.official import DEFAULT_RMAX, nmin_of, pbr_of, shown
from mnpl.management.stock_table import FIGURES, Stock, read_stocks
from mnpl.model.variables import Variable
from mnpl.tables import Reading, TableLike, TableSource

if TYPE_CHECKING:
    import xarray as xr

_VARIABLES = {
    "abundance": Variable("Estimate of abundance", "animals"),
    "cv": Variable("CV of the estimate", "1"),
    "nmin": Variable("Minimum population estimate", "animals"),
    "rmax": Variable("Greatest net productivity rate", "1/year"),
    "recovery_factor": Variable("Recovery factor", "1"),
    "pbr": Variable("Potential biological removal", "animals/year"),
    "deaths": Variable("Human-caused deaths and serious injuries", "animals/year"),
    "deaths_over_pbr": Variable("Deaths/PBR", "1"),
    "deaths_exceed_pbr": Variable("1 if the deaths exceed PBR, 0 if not, NaN if not known", "1"),
    "note": Variable("What is missing or doubtful", "1"),
}


class Limits(NamedTuple):
    """A row for each stock, with its name under "stock". `reading` is None without a table."""

    rows: list[dict[str, Any]]
    reading: Reading | None


def _rounds_to(pbr: float, stated: float) -> bool:
    decimals = len(f"{stated:.6f}".rstrip("0").partition(".")[2])
    return abs(pbr - stated) <= max(0.01 * stated, 0.5001 * 10**-decimals)


def _row(stock: Stock) -> dict[str, Any]:
    limit = pbr_of(stock.nmin, stock.rmax, stock.recovery_factor)
    least, most = stock.deaths
    deaths = least if least == most else math.nan
    notes = [*stock.notes]
    if not (math.isnan(limit + stock.stated_pbr) or _rounds_to(limit, stock.stated_pbr)):
        notes.append(f"The table states a PBR of {stock.stated_pbr:,g}, not {shown(limit)}.")
    return {
        "stock": stock.name,
        "abundance": stock.abundance,
        "cv": stock.cv,
        "nmin": stock.nmin,
        "rmax": stock.rmax,
        "recovery_factor": stock.recovery_factor,
        "pbr": limit,
        "deaths": deaths,
        "deaths_over_pbr": deaths / limit if limit else math.nan,
        "deaths_exceed_pbr": True if least > limit else False if most <= limit else None,
        "note": " ".join(notes),
    }


def _checked(given: Mapping[str, float | None], taxon: str | None) -> dict[str, float]:
    figures = {name: value for name, value in given.items() if value is not None}
    for name, value in figures.items():
        figure = FIGURES[name]
        if not figure.least <= value <= figure.most:
            example = f": {figure.example}" if figure.example else ""
            fix = f"Give a number from {figure.least:g} to {figure.most:g}{example}."
            raise InputError(f"{flag(name)} is {value:g}. {fix}")
    if taxon is None:
        return figures
    if taxon.lower() not in DEFAULT_RMAX:
        raise InputError(f"--taxon {taxon}: unknown. {suggest(taxon, DEFAULT_RMAX)}")
    if "rmax" in figures:
        raise InputError("--taxon only stands for its default Rmax. Give --rmax or --taxon.")
    return figures | {"rmax": DEFAULT_RMAX[taxon.lower()]}


def _one_stock(figures: dict[str, float]) -> Stock:
    if figures.keys() & {"abundance", "cv", "nmin"} not in ({"abundance", "cv"}, {"nmin"}):
        raise InputError("Give either --abundance with its --cv, or --nmin, or a table of stocks.")
    if "rmax" not in figures:
        raise InputError(
            "Give --taxon cetacean (an Rmax of 0.04), --taxon pinniped (0.12), or the stock's own "
            "--rmax."
        )
    abundance, cv = figures.get("abundance", math.nan), figures.get("cv", math.nan)
    assumed = (
        "Fr is 0.5, as for a depleted or threatened stock or one of unknown status. An endangered "
        "stock needs --recovery-factor 0.1."
    )
    return Stock(
        name="",
        abundance=abundance,
        cv=cv,
        nmin=figures.get("nmin", nmin_of(abundance, cv)),
        rmax=figures["rmax"],
        recovery_factor=figures.get("recovery_factor", 0.5),
        deaths=(figures.get("deaths", 0.0), figures.get("deaths", math.inf)),
        notes=() if "recovery_factor" in figures else (assumed,),
    )


def limits_of(table: TableLike | None, taxon: str | None, **given: float | None) -> Limits:
    """What `pbr` returns, as plain rows."""
    figures = _checked(given, taxon)
    if table is None:
        return Limits([_row(_one_stock(figures))], None)
    for name in sorted(figures.keys() - {"rmax", "recovery_factor"}):
        raise InputError(f"{flag(name)} is for one stock. In a table it is the column '{name}'.")
    stocks, reading = read_stocks(table, figures)
    return Limits([_row(stock) for stock in stocks], reading)


@coerced
def pbr(
    table: "TableLike | None" = None,
    *,
    abundance: float | None = None,
    cv: float | None = None,
    nmin: float | None = None,
    rmax: float | None = None,
    taxon: str | None = None,
    recovery_factor: float | None = None,
    deaths: float | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    sheet: str | None = None,
) -> "xr.Dataset":
    """The official potential biological removal, Nmin x Rmax/2 x Fr, which needs no scan.

    Give an `abundance` with its `cv`, or `nmin`; and `rmax`, or the `taxon` "cetacean" or
    "pinniped" for its default. `recovery_factor` is 0.5 unless given, and `deaths` are a year's.

    Or give a `table` with such columns, for a result along `stock`. `rmax`, `taxon` and
    `recovery_factor` then fill its empty cells. What a row lacks is NaN, and its `note` says why.
    """
    import xarray as xr

    source = None if table is None else TableSource.of(table, columns, sheet)
    rows, reading = limits_of(
        source,
        taxon,
        abundance=abundance,
        cv=cv,
        nmin=nmin,
        rmax=rmax,
        recovery_factor=recovery_factor,
        deaths=deaths,
    )
    found = xr.Dataset(coords={"stock": [row["stock"] for row in rows]})
    for name, variable in _VARIABLES.items():
        values = [math.nan if row[name] is None else row[name] for row in rows]
        typed = values if name == "note" else [float(value) for value in values]
        found[name] = "stock", typed, variable._asdict()
    if reading is None:
        return found.isel(stock=0, drop=True)
    return found.assign_attrs(read=str(reading))
