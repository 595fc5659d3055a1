from pathlib import Path
from typing import Annotated

import typer

from mnpl.cli.commands._selecting import LowestErrorOption, MarkOption, WeightOption, WhereOption
from mnpl.cli.options import OverwriteOption, StoreArgument


def command(
    store: StoreArgument,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf to write.")
    ],
    kind: Annotated[str, typer.Argument(metavar="FIGURE", help="See above.")] = "distributions",
    show: Annotated[
        list[str] | None,
        typer.Option("--show", metavar="NAME", help="Draw only this; see above. Repeatable."),
    ] = None,
    where: WhereOption = None,
    weight: WeightOption = None,
    lowest_error: LowestErrorOption = None,
    compare: Annotated[
        Path | None,
        typer.Option(metavar="STORE", help="Overlay this store's distributions. May be the same."),
    ] = None,
    compare_where: Annotated[
        list[str] | None,
        typer.Option(metavar="CONDITION", help="--where for the overlay. Repeatable."),
    ] = None,
    compare_weight: Annotated[
        str | None, typer.Option(metavar="pup_error|surveys", help="--weight for the overlay.")
    ] = None,
    marks: MarkOption = None,
    at: Annotated[
        list[float] | None,
        typer.Option(metavar="M", help="The m of 'shape' (default: 0.3 and 0.7). Repeatable."),
    ] = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Draw one figure.

    \b
    FIGURE         what it draws                        --show takes
    distributions  MNPL, K and the other measures       measures
    fit            the stock, its surveys and catches   pups, females, total, age_1_plus
    phase          abundance/MNPL by the removal rate
    residuals      each survey's error                  series of surveys
    noise          the fitted good and bad years
    posteriors     each prior beside its posterior      parameters
    parameters     accepted values, acceptance rates    parameters
    pairs          acceptance rates by two parameters   parameters
    shape          MNPL/K by z, at given m              juvenile, adult, fecundity
    drivers        each parameter's influence
    funnel         runs left after each criterion
    trajectories   accepted runs, with the criteria     pups, females, total, age_1_plus
    rejected       runs that a criterion rejected       criteria
    production     net production against abundance

    The figures fit, phase, residuals and posteriors give more weight to runs that fit the surveys
    better, even without --weight. For an adaptive scan, the figures parameters and pairs show the
    posterior in place of acceptance rates.
    """
    from mnpl.analysis import select
    from mnpl.cli.summary_text import tell_written
    from mnpl.outputs.drawing import FIGURE_SUFFIXES, save_figure
    from mnpl.outputs.files import check_output
    from mnpl.plots.figures import figure, shown_runs

    check_output(output, FIGURE_SUFFIXES, overwrite)
    selection = shown_runs(select(store, where, weight=weight, lowest_error=lowest_error), kind)
    other = None
    if compare or compare_where or compare_weight:
        other = select(compare or store, compare_where, weight=compare_weight)
    drawn = figure(selection, kind, show=show or (), compare=other, marks=marks or (), at=at or ())
    save_figure(drawn, output, overwrite)
    tell_written(output, selection)
