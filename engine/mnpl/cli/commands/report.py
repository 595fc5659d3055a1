from pathlib import Path
from typing import Annotated

import typer

from mnpl.cli.commands._managing import (
    DeathsOption,
    RecoveryFactorOption,
    RemovalsOption,
    RmaxOption,
    future_removals,
)
from mnpl.cli.commands._selecting import LowestErrorOption, MarkOption, WeightOption, WhereOption
from mnpl.cli.commands.diagnose import run_checks
from mnpl.cli.options import OverwriteOption, StoreArgument
from mnpl.cli.reading import TableChoices


def command(
    store: StoreArgument,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.html", help="The report to write.")
    ],
    year: Annotated[
        int | None,
        typer.Option(help="Of the status (default: the last of output.years, or of the surveys)."),
    ] = None,
    recovery_factor: RecoveryFactorOption = None,
    rmax: RmaxOption = None,
    removals: RemovalsOption = None,
    deaths: DeathsOption = None,
    diagnose: Annotated[
        bool, typer.Option("--diagnose", help="Add the checks and scenarios of 'mnpl diagnose'.")
    ] = False,
    where: WhereOption = None,
    weight: WeightOption = None,
    lowest_error: LowestErrorOption = None,
    marks: MarkOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Write a self-contained HTML report."""
    from mnpl.analysis import select
    from mnpl.cli.summary_text import tell_written
    from mnpl.outputs.files import check_output
    from mnpl.report.page import SUFFIXES, write_page

    check_output(output, SUFFIXES, overwrite)
    selection = select(store, where, weight=weight, lowest_error=lowest_error)
    terms = {
        "recovery_factor": recovery_factor,
        "rmax": rmax,
        "removals": future_removals(removals, TableChoices(None, None)),
        "deaths": deaths,
    }
    write_page(
        selection, output, overwrite, marks or (), year, terms, run_checks if diagnose else None
    )
    tell_written(output, selection)
