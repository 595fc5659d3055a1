import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mnpl.cli.commands._selecting import LowestErrorOption, WeightOption, WhereOption
from mnpl.cli.options import JsonOption, OverwriteOption, PlotOption
from mnpl.cli.reading import ColumnsOption, SettledOption, SheetOption, TableChoices, show_doubts
from mnpl.cli.text import number, show, show_json, table

if TYPE_CHECKING:
    import xarray as xr

    from mnpl.tables import TableSource


def _scenario(text: str, tables: TableChoices) -> "float | TableSource":
    try:
        return float(text)
    except ValueError:
        return tables.main(Path(text))


def _nested(values: "xr.DataArray") -> Any:
    """Keyed by each dimension but the year."""
    if not values.dims or values.dims[0] == "year":
        return values.values
    return {part[values.dims[0]].item(): _nested(part) for part in values}


def _show(found: "xr.Dataset") -> None:
    from mnpl.analysis.cautions import chance

    show(f"{found.attrs['name']}: {found.attrs['selection']}\n")
    rows = [("", "Median", "95% interval")]
    for figure in found.data_vars.values():
        if figure.dims == ("statistic",):
            median, low, high = map(number, figure.values)
            rows.append((figure.attrs["long_name"], median, f"{low} to {high}"))
    show(table(rows))
    show(f"\nProbability of being below MNPL: {chance(found['probability_below_mnpl'].item())}")
    if "probability_below_present_mnpl" in found:
        below = chance(found["probability_below_present_mnpl"].item())
        show(f"That is the MNPL of the first K. Below the MNPL of the present K: {below}")
    pbr, nmin, rmax, factor = (
        found[name].item() for name in ("pbr", "nmin", "rmax", "recovery_factor")
    )
    show(
        f"Potential biological removal (PBR): {number(pbr)} animals a year (Nmin {number(nmin)}, "
        f"Rmax {rmax:.3f}, Fr {factor:g})\nRmax is {found.attrs['rmax_source']}. Wade's (1998) "
        "defaults are 0.12 for pinnipeds and 0.04 for cetaceans; --rmax sets it.\n"
    )
    horizon = found.sizes["year"] - 1
    rows = [("Removals", "Years to MNPL", "95% interval")]
    chances = [f"Above MNPL after {horizon} years"]
    for n, scenario in enumerate(found["removals"].values):
        waits = found["years_to_recovery"].values[n]
        median, low, high = (
            f"{wait:.0f}" if math.isfinite(wait) else f"over {horizon}" for wait in waits
        )
        rows.append((str(scenario), median, f"{low} to {high}"))
        chances.append(chance(found["probability_above_mnpl"].values[n, -1]))
    show(table([(*row, last) for row, last in zip(rows, chances, strict=True)]))


def command(
    stores: Annotated[
        list[Path],
        typer.Argument(metavar="STORE...", help="A scan's result store, or several to average."),
    ],
    cv: Annotated[
        float | None, typer.Option(help="The count's coefficient of variation, such as 0.1.")
    ] = None,
    pups: Annotated[float | None, typer.Option(help="Pups born now.")] = None,
    abundance: Annotated[
        float | None,
        typer.Option(help="Or the animals now: all, unless the scan's K counts ages 1+."),
    ] = None,
    year: Annotated[
        int | None,
        typer.Option(help="The year to judge: that of the count, or else of the fitted stock."),
    ] = None,
    removals: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NUMBER_OR_TABLE", help="A scenario of future yearly removals. Repeatable."
        ),
    ] = None,
    columns: ColumnsOption = None,
    sheet: SheetOption = None,
    settled: SettledOption = None,
    female_share: Annotated[float, typer.Option(help="Of a number of removals.")] = 0.5,
    horizon: Annotated[int, typer.Option(help="Years to project.")] = 100,
    recovery_factor: Annotated[float, typer.Option(help="PBR's Fr, from 0.1 to 1.")] = 0.5,
    rmax: Annotated[
        float | None, typer.Option(help="PBR's Rmax (default: the runs' median).")
    ] = None,
    equilibrium: Annotated[
        bool, typer.Option("--equilibrium", help="Judge against the equilibrium MNPL.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Give a status even from a scan that is unfit for use.")
    ] = False,
    where: WhereOption = None,
    weight: WeightOption = None,
    lowest_error: LowestErrorOption = None,
    plot: PlotOption = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Judge the fitted stock, or a count, against MNPL and K; give PBR and years to recovery."""
    from mnpl.analysis.selection import select
    from mnpl.cli.summary_text import show_grave, show_notes, show_unverified
    from mnpl.management.status import status
    from mnpl.outputs.drawing import FIGURE_SUFFIXES, save_figure
    from mnpl.outputs.files import check_output
    from mnpl.scan.schema import unverified

    if plot:
        check_output(plot, FIGURE_SUFFIXES, overwrite)
    selections = [select(one, where, weight=weight, lowest_error=lowest_error) for one in stores]
    scans = [selection.scan for selection in selections]
    found = status(
        selections,
        cv=cv,
        pups=pups,
        abundance=abundance,
        year=year,
        removals=[_scenario(text, TableChoices(columns, sheet)) for text in removals or ["0"]],
        female_share=female_share,
        horizon=horizon,
        recovery_factor=recovery_factor,
        rmax=rmax,
        equilibrium=equilibrium,
        force=force,
        settled=settled or (),
    )
    if plot:
        from mnpl.plots.recovery import projections

        save_figure(projections(found).figure, plot, overwrite)
    notes = [*found.attrs["notes"].splitlines(), *found.attrs["assumption"].splitlines()]
    doubts = found.attrs["doubts"].splitlines()
    if as_json:
        described = {
            key: found.attrs[key] for key in ("name", "selection", "mnpl_method", "rmax_source")
        }
        figures = {name: _nested(found[name]) for name in (*found.data_vars, "year")}
        marked = {name: source for scan in scans for name, source in unverified(scan).items()}
        show_json({**described, **figures, "notes": notes, "doubts": doubts, "unverified": marked})
    else:
        show_grave(notes)
        show_doubts(doubts)
        _show(found)
        show_notes(notes)
        show_unverified(*scans)
