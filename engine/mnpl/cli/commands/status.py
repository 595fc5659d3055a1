import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mnpl.cli.commands._managing import (
    DeathsOption,
    RecoveryFactorOption,
    RemovalsOption,
    RmaxOption,
    WeightsOption,
    future_removals,
    model_weights,
)
from mnpl.cli.commands._selecting import LowestErrorOption, WeightOption, WhereOption
from mnpl.cli.options import JsonOption, OverwriteOption, PlotOption
from mnpl.cli.reading import ColumnsOption, SettledOption, SheetOption, TableChoices, show_doubts
from mnpl.cli.text import number, show, show_json, show_wrapped, table, tell

if TYPE_CHECKING:
    from mnpl.management.quantities import Quantities, Quantity


_IN_NOTES = ("k", "depletion")  # of the other figures, the text itself says if they follow a prior


def _show_chance(figure: "Quantity", lead: str) -> None:
    from mnpl.analysis.cautions import chance

    show_wrapped(figure.attrs.get("follows_prior", f"{lead}: {chance(figure.item())}"))


def _show_pbr(found: "Quantities") -> None:
    from mnpl.management.statements import NO_PBR

    pbr, nmin, rmax, factor = (
        found[name].item() for name in ("pbr", "nmin", "rmax", "recovery_factor")
    )
    following = found["abundance"].attrs.get("follows_prior")
    if math.isnan(pbr):
        show_wrapped(f"{following} {NO_PBR} --force gives one all the same.")
        return
    if following:
        show_wrapped(f"{following} So does this PBR.")
    show(
        f"Potential biological removal (PBR): {number(pbr)} animals a year (Nmin {number(nmin)}, "
        f"Rmax {rmax:.3f}, Fr {factor:g})\nRmax is {found.attrs['rmax_source']}. Wade's (1998) "
        "defaults are 0.12 for pinnipeds and 0.04 for cetaceans; --rmax sets it."
    )


def _show(found: "Quantities") -> None:
    from mnpl.cli.summary_text import span
    from mnpl.management.official import on_official
    from mnpl.management.statements import on_deaths, on_last_survey, outlook_rows

    show(f"{found.attrs['name']}: {found.attrs['selection']}\n")
    rows = [("", "Median", "95% interval", "")]
    for figure in found.data_vars.values():
        if figure.dims == ("statistic",):
            median, low, high = figure.values
            mark = "follows the prior" if "follows_prior" in figure.attrs else ""
            rows.append((figure.attrs["long_name"], number(median), span(low, high), mark))
    show(table(rows) + "\n")
    _show_chance(found["probability_below_mnpl"], "Probability of being below MNPL")
    if "probability_below_present_mnpl" in found:
        lead = "That is the MNPL of the first K. Below the MNPL of the present K"
        _show_chance(found["probability_below_present_mnpl"], lead)
    _show_pbr(found)
    for line in filter(None, (on_official(found), on_deaths(found, number), on_last_survey(found))):
        show_wrapped(line)
    show("\n" + table(outlook_rows(found)))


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
    removals: RemovalsOption = None,
    columns: ColumnsOption = None,
    sheet: SheetOption = None,
    settled: SettledOption = None,
    female_share: Annotated[float, typer.Option(help="Of a number of removals.")] = 0.5,
    horizon: Annotated[int, typer.Option(help="Years to project, up to 500.")] = 100,
    recovery_factor: RecoveryFactorOption = None,
    rmax: RmaxOption = None,
    deaths: DeathsOption = None,
    equilibrium: Annotated[
        bool, typer.Option("--equilibrium", help="Judge against the equilibrium MNPL.")
    ] = False,
    force: Annotated[
        bool,
        typer.Option(
            "--force", help="Give a status from an unfit scan, and a PBR that rests on a prior."
        ),
    ] = False,
    weights: WeightsOption = None,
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
    from mnpl.management.status import assess
    from mnpl.outputs.drawing import FIGURE_SUFFIXES, save_figure
    from mnpl.outputs.files import check_output
    from mnpl.scan.schema import unverified

    if plot:
        check_output(plot, FIGURE_SUFFIXES, overwrite)
    selections = [select(one, where, weight=weight, lowest_error=lowest_error) for one in stores]
    scans = [selection.scan for selection in selections]
    found = assess(
        selections,
        cv=cv,
        pups=pups,
        abundance=abundance,
        year=year,
        removals=future_removals(removals, TableChoices(columns, sheet)),
        female_share=female_share,
        horizon=horizon,
        recovery_factor=recovery_factor,
        rmax=rmax,
        deaths=deaths,
        equilibrium=equilibrium,
        force=force,
        settled=settled or (),
        weights=model_weights(weights),
    )
    if plot:
        from mnpl.plots.recovery import projections

        save_figure(projections(found).figure, plot, overwrite)
        tell(f"Wrote {plot}")
    notes = [*found.attrs["notes"].splitlines(), *found.attrs["assumption"].splitlines()]
    doubts = found.attrs["doubts"].splitlines()
    if as_json:
        described = {
            key: found.attrs[key]
            for key in ("name", "selection", "mnpl_method", "rmax_source", "follows_prior")
        }
        figures = {name: found.nested(name) for name in (*found.data_vars, "year")}
        marked = {name: source for scan in scans for name, source in unverified(scan).items()}
        show_json({**described, **figures, "notes": notes, "doubts": doubts, "unverified": marked})
    else:
        show_grave(notes)
        show_doubts(doubts)
        _show(found)
        shown = [one.attrs.get("follows_prior") for n, one in found.items() if n not in _IN_NOTES]
        show_notes([note for note in notes if note not in shown])
        show_unverified(*scans)
