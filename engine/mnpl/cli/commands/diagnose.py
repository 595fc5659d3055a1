import textwrap
from contextlib import nullcontext
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mnpl.cli.commands._selecting import WhereOption
from mnpl.cli.options import JsonOption, OverwriteOption, PlotOption, StoreArgument
from mnpl.cli.text import show, show_json, table, tell

if TYPE_CHECKING:
    from mnpl.analysis.selection import Selection
    from mnpl.diagnostics.diagnosis import Diagnosis


def run_checks(
    selection: "Selection", quiet: bool = False, scheduler: str | None = None, **options: Any
) -> "Diagnosis":
    """With progress, and open to Ctrl-C. `options` are those of `diagnosis_of`."""
    from mnpl.cli.progress import watching
    from mnpl.cli.stopping import stoppable
    from mnpl.diagnostics.diagnosis import diagnosis_of

    remote: Any = nullcontext()
    if scheduler:
        from mnpl.execution.cluster import connect

        remote = connect(scheduler)
    with stoppable(message="Stopped."), remote as client, watching(quiet, "refits") as watch:
        return diagnosis_of(selection, client=client, watch=watch, **options)


def _show(found: "Diagnosis") -> None:
    from mnpl.cli.reading import show_doubts
    from mnpl.cli.summary_text import show_grave, show_notes, show_standings, show_unverified
    from mnpl.diagnostics.checks import DESCRIPTIONS
    from mnpl.scan.doubts import doubts

    scan = found.selection.scan
    show_grave(found.notes)
    show_doubts(doubts(scan))
    show(f"{scan.name}: checks of the fit, and of the status in {found.year}\n")
    rows = [("Check", "Result", "Value", "Finding")]
    for name, check in found.checks.items():
        first, *others = textwrap.wrap(check.message, 58, break_on_hyphens=False)
        rows.append((name, check.result, DESCRIPTIONS[name].figure(check.value), first))
        rows += [("", "", "", line) for line in others]
    show(table(rows, left=(0, 1, 2, 3)))
    if found.refits["scenarios"]:
        show()
        show_standings("Scenario", found.standings("scenarios"), found.evidence_cells())
    show_notes(found.notes)
    show_unverified(scan)


def command(
    store: StoreArgument,
    peels: Annotated[int, typer.Option(help="The most survey years to drop.")] = 5,
    year: Annotated[
        int | None,
        typer.Option(help="Of the status (default: the last of output.years, or of the surveys)."),
    ] = None,
    where: WhereOption = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Threads (default: all usable cores).")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS_OR_FILE", help="Use a running Dask cluster.")
    ] = None,
    plot: PlotOption = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")] = False,
) -> None:
    """Fit the stock again for the standard checks, and for the scan's scenarios."""
    from mnpl.analysis.selection import select
    from mnpl.outputs.drawing import FIGURE_SUFFIXES, save_figure
    from mnpl.outputs.files import check_output

    if plot:
        check_output(plot, FIGURE_SUFFIXES, overwrite)
    found = run_checks(
        select(store, where), quiet, scheduler, peels=peels, year=year, workers=workers
    )
    if plot:
        from mnpl.plots.checks import all_checks

        save_figure(all_checks(found), plot, overwrite)
        tell(f"Wrote {plot}.")
    if as_json:
        show_json(found.to_json())
    else:
        _show(found)
