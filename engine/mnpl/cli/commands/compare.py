import math
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mnpl.cli.commands._selecting import WhereOption
from mnpl.cli.options import JsonOption, OverwriteOption
from mnpl.cli.text import number, show, show_json, table, tell

if TYPE_CHECKING:
    from mnpl.management.comparison import Comparison


def _show(found: "Comparison") -> None:
    from mnpl.analysis.cautions import chance
    from mnpl.cli.summary_text import show_grave, show_notes, show_unverified
    from mnpl.model.variables import describe

    show_grave(found.notes)
    rows = [("Model", "Effective samples", "Log evidence", "Probability")]
    for label, selection, log, error, probability, _ in found.models:
        show(f"{label}: {selection.scan.name}; {selection.description}")
        evidence = "-" if math.isnan(log) else f"{log:.3f} ± {error:.3f}"
        rows.append(
            (label, f"{selection.effective_sample_size:,.0f}", evidence, chance(probability))
        )
    show(f"\n{table(rows)}\n\n{textwrap.fill(found.verdict, 100, break_on_hyphens=False)}\n")
    lines = [("Measure", "Model", "Median", "95% interval")]
    for name, estimates in found.estimates.items():
        named = [(model.label, one) for model, one in zip(found.models, estimates, strict=True)]
        named += [("Average", found.average[name])] if name in found.average else []
        for n, (label, (median, low, high)) in enumerate(named):
            interval = "-" if math.isnan(median) else f"{number(low)} to {number(high)}"
            lines.append(("" if n else describe(name).long_name, label, number(median), interval))
    show(table(lines, left=(0, 1)))
    show_notes(found.notes)
    show_unverified(*(model.selection.scan for model in found.models))


def command(
    stores: Annotated[
        list[Path], typer.Argument(metavar="STORE...", help="Two or more scans' result stores.")
    ],
    no_weights: Annotated[
        bool,
        typer.Option("--no-weights", help="Only set them side by side, whatever their data."),
    ] = False,
    where: WhereOption = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.html", help="Write a report too.")
    ] = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Set scans side by side, weigh them by their evidence, and average them."""
    from mnpl.analysis.selection import select
    from mnpl.management.comparison import comparison_of
    from mnpl.outputs.files import check_output

    if output:
        from mnpl.report.comparison import SUFFIXES, write_comparison

        check_output(output, SUFFIXES, overwrite)
    found = comparison_of([select(store, where) for store in stores], not no_weights)
    if output:
        write_comparison(found, output, overwrite)
        tell(f"Wrote {output}.")
    if as_json:
        show_json(found.to_json())
    else:
        _show(found)
