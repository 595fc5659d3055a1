import math
from pathlib import Path
from typing import Annotated, Any

import typer

from mnpl.cli.options import CsvOption, JsonOption, OverwriteOption
from mnpl.cli.reading import ColumnsOption, SheetOption, TableChoices, show_readings
from mnpl.cli.text import show, show_json, table

_VERDICTS = {True: "yes", False: "no", None: "-"}


def _cell(value: float, form: str = ",g") -> str:
    return "-" if math.isnan(value) else format(value, form)


def _show_one(row: dict[str, Any]) -> None:
    from mnpl.management.official import shown

    show(f"Potential biological removal (PBR): {shown(row['pbr'])} animals a year")
    show(f"Nmin {row['nmin']:,.0f}, Rmax {row['rmax']:g}, Fr {row['recovery_factor']:g}")
    if row["deaths_exceed_pbr"] is not None:
        share = f" ({row['deaths_over_pbr']:.0%} of it)" if row["pbr"] else ""
        verdict = "exceed" if row["deaths_exceed_pbr"] else "do not exceed"
        strategic = ", which makes the stock strategic" if row["deaths_exceed_pbr"] else ""
        show(f"Deaths of {row['deaths']:,g} a year {verdict} PBR{share}{strategic}.")
    if row["note"]:
        show(f"\nNote: {row['note']}")


def _show_many(rows: list[dict[str, Any]]) -> None:
    from mnpl.management.official import shown

    lines: list[tuple[str, ...]] = [("Nmin", "Rmax", "Fr", "PBR", "Deaths", "Over PBR", "Stock")]
    for row in rows:
        figures = _cell(row["nmin"], ",.0f"), _cell(row["rmax"]), _cell(row["recovery_factor"])
        limit = "-" if math.isnan(row["pbr"]) else shown(row["pbr"])
        verdict = _VERDICTS[row["deaths_exceed_pbr"]]
        lines.append((*figures, limit, _cell(row["deaths"]), verdict, row["stock"]))
        if row["note"]:
            lines.append((*[""] * 6, f"  {row['note']}"))
    show(table(lines, left=(6,)))
    known = sum(not math.isnan(row["pbr"]) for row in rows)
    over = sum(bool(row["deaths_exceed_pbr"]) for row in rows)
    show(
        f"\nStocks: {len(rows):,}. With a PBR: {known:,}. With deaths known to exceed it: {over:,}."
    )


def command(
    stocks: Annotated[
        Path | None, typer.Argument(metavar="[TABLE]", help="A table with a row for each stock.")
    ] = None,
    abundance: Annotated[float | None, typer.Option(help="The estimate of abundance, N.")] = None,
    cv: Annotated[float | None, typer.Option(help="Its CV, such as 0.3.")] = None,
    nmin: Annotated[float | None, typer.Option(help="Or the minimum estimate itself.")] = None,
    rmax: Annotated[float | None, typer.Option(help="The stock's greatest growth rate.")] = None,
    taxon: Annotated[
        str | None, typer.Option(help="Or cetacean, for an Rmax of 0.04, or pinniped, for 0.12.")
    ] = None,
    recovery_factor: Annotated[
        float | None, typer.Option(help="Fr, from 0.1 to 1 (default: 0.5).")
    ] = None,
    deaths: Annotated[
        float | None, typer.Option(help="Human-caused deaths a year, to set against PBR.")
    ] = None,
    columns: ColumnsOption = None,
    sheet: SheetOption = None,
    csv: CsvOption = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Give the official PBR of one stock, or of a table of them. It needs no scan."""
    from mnpl.management.pbr import limits_of
    from mnpl.outputs.files import write_records

    rows, reading = limits_of(
        stocks and TableChoices(columns, sheet).main(stocks),
        taxon,
        abundance=abundance,
        cv=cv,
        nmin=nmin,
        rmax=rmax,
        recovery_factor=recovery_factor,
        deaths=deaths,
    )
    if reading is None:
        del rows[0]["stock"]
    if csv:
        write_records(csv, rows, overwrite)
    if as_json:
        show_json({"stocks": rows, "read": [reading.to_dict()]} if reading else rows[0])
    elif reading:
        show_readings([reading])
        _show_many(rows)
    else:
        _show_one(rows[0])
