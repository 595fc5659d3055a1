from pathlib import Path
from typing import Annotated

import typer

from mnpl.cli.commands._selecting import LowestErrorOption, WeightOption, WhereOption
from mnpl.cli.options import OverwriteOption, StoreArgument
from mnpl.cli.text import tell
from mnpl.errors import InputError

_SPREADSHEET_ROWS = 1_048_575


def command(
    store: StoreArgument,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .csv or .nc file to write.")
    ],
    where: WhereOption = None,
    weight: WeightOption = None,
    lowest_error: LowestErrorOption = None,
    distributions: Annotated[
        bool, typer.Option("--distributions", help="Write the measures' bins instead of the runs.")
    ] = False,
    yearly: Annotated[
        bool, typer.Option("--yearly", help="Write the fitted stock, a row for each year, as CSV.")
    ] = False,
    overwrite: OverwriteOption = False,
) -> None:
    """Write accepted runs to CSV or NetCDF, or the fitted stock year by year."""
    from mnpl.analysis import export, select
    from mnpl.analysis.exporting import SUFFIXES
    from mnpl.cli.summary_text import tell_written
    from mnpl.outputs.files import check_output, write_csv

    if yearly and distributions:
        raise InputError("--yearly and --distributions do not go together. Choose one.")
    check_output(output, (".csv",) if yearly else SUFFIXES, overwrite)
    selection = select(store, where, weight=weight, lowest_error=lowest_error)
    if yearly:
        from mnpl.management.status import fitted_runs
        from mnpl.management.yearly import yearly_columns, yearly_figures

        selection = fitted_runs(selection)
        columns = yearly_columns(yearly_figures(selection))
        write_csv(output, [*columns], zip(*columns.values(), strict=True), overwrite)
        tell_written(output, selection)
        return
    rows = export(selection, output, distributions=distributions, overwrite=overwrite)
    tell_written(output, selection)
    if rows > _SPREADSHEET_ROWS and output.suffix.lower() == ".csv":
        tell("warning: that is more rows than a spreadsheet opens. --where selects fewer.")
