from typing import Annotated

import typer

from mnpl.cli.commands._selecting import LowestErrorOption, WeightOption, WhereOption
from mnpl.cli.options import JsonOption, StoreArgument


def command(
    store: StoreArgument,
    where: WhereOption = None,
    weight: WeightOption = None,
    lowest_error: LowestErrorOption = None,
    drivers: Annotated[
        bool, typer.Option("--drivers", help="Add each parameter's influence on the results.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Print a store's funnel and distributions."""
    from mnpl.analysis import select
    from mnpl.analysis.influence import influence_of
    from mnpl.analysis.summary import summary_of
    from mnpl.cli.summary_text import show_summary

    selection = select(store, where, weight=weight, lowest_error=lowest_error)
    show_summary(summary_of(selection), as_json, influence_of(selection) if drivers else None)
