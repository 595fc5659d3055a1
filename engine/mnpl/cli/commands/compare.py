import math
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mnpl.cli.commands._managing import WeightsOption, model_weights
from mnpl.cli.commands._selecting import WhereOption
from mnpl.cli.options import JsonOption, OverwriteOption
from mnpl.cli.reading import show_doubts
from mnpl.cli.text import number, show, show_json, table, tell

if TYPE_CHECKING:
    from mnpl.management.comparison import Comparison


def _show(found: "Comparison") -> None:
    from mnpl.analysis.cautions import chance
    from mnpl.cli.summary_text import show_grave, show_notes, show_standings, show_unverified, span
    from mnpl.model.variables import describe

    show_grave(found.notes)
    show_doubts(found.doubts)
    rows = [("Model", "Effective samples", "Log evidence", found.share_name)]
    for model in found.models:
        selection, log = model.selection, model.log_evidence
        show(f"{model.label}: {selection.scan.name}; {selection.description}")
        evidence = "-" if math.isnan(log) else f"{log:.3f} ± {model.log_evidence_error:.3f}"
        size = f"{selection.effective_sample_size:,.0f}"
        rows.append((model.label, size, evidence, chance(model.probability)))
    show(f"\n{table(rows)}\n\n{textwrap.fill(found.verdict, 100, break_on_hyphens=False)}\n")
    if found.standings:
        show_standings(f"In {found.year}", found.standings, found.evidence_cells())
        show()
    lines = [("Measure", "Model", "Median", "95% interval")]
    for name, estimates in found.estimates.items():
        named = [(model.label, one) for model, one in zip(found.models, estimates, strict=True)]
        named += [("Average", found.average[name])] if name in found.average else []
        for n, (label, (median, low, high)) in enumerate(named):
            interval = "-" if math.isnan(median) else span(low, high)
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
    weights: WeightsOption = None,
    year: Annotated[
        int | None,
        typer.Option(help="Of the status (default: the last of output.years, or of the surveys)."),
    ] = None,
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
    selections = [select(store, where) for store in stores]
    found = comparison_of(selections, not no_weights, model_weights(weights), year)
    if output:
        write_comparison(found, output, overwrite)
        tell(f"Wrote {output}.")
    if as_json:
        show_json(found.to_json())
    else:
        _show(found)
