"""One self-contained HTML page on several scans."""

import math
from pathlib import Path

from matplotlib.figure import Figure

from mnpl import __version__
from mnpl.analysis import cautions
from mnpl.management.comparison import Comparison
from mnpl.model.variables import describe
from mnpl.outputs.drawing import BLUE, VERMILION, new_axes, user_label
from mnpl.outputs.files import new_file
from mnpl.report.answers import Table, rounded, with_interval
from mnpl.report.checks import standings_table
from mnpl.report.layout import Picture, embedded, render

SUFFIXES = (".html", ".htm")
_MOST_PANELS = 12


def _models(found: Comparison) -> Table:
    rows = []
    for model in found.models:
        selection, log = model.selection, model.log_evidence
        evidence = "-" if math.isnan(log) else f"{log:.2f} ± {model.log_evidence_error:.2f}"
        size = rounded(selection.effective_sample_size)
        share = cautions.chance(model.probability)
        rows.append([f"{model.label}\n{selection.scan.name}", size, evidence, share])
    return Table("", ["Model", "Effective samples", "Log evidence", found.share_name], rows)


def _estimates(found: Comparison) -> Table:
    rows = [
        [describe(name).long_name, *map(with_interval, own)]
        for name, own in found.estimates.items()
    ]
    header = ["Measure", *(model.label for model in found.models)]
    if found.average:
        header.append("Average")
        for row, name in zip(rows, found.estimates, strict=True):
            row.append(with_interval(found.average[name]) if name in found.average else "-")
    return Table("Medians and 95% intervals", header, rows)


def _intervals(found: Comparison, columns: int) -> Figure:
    names = [name for name in found.estimates if "pups" not in name][:_MOST_PANELS]
    labels = [user_label(m.label, 18, 2) for m in found.models]
    if found.average:
        labels.append("Average")
    grid = new_axes(-(-len(names) // columns), columns, (4.0, 0.8 + 0.32 * len(labels)))
    for ax, name in zip(grid.flat, names, strict=False):
        rows = [*found.estimates[name], *([found.average[name]] if name in found.average else [])]
        for place, (median, low, high) in enumerate(rows):
            colour, marker = (BLUE, "o") if place < len(found.models) else (VERMILION, "D")
            ax.plot([low, high], [place, place], color=colour)
            ax.plot(median, place, marker, color=colour)
        ax.set_yticks(range(len(labels)), labels)
        ax.set(ylim=(len(labels) - 0.5, -0.5), xlabel=describe(name).long_name)
        ax.locator_params(axis="x", nbins=4)
        ax.xaxis.set_major_formatter("{x:,.10g}")
    for ax in grid.flat[len(names) :]:
        ax.remove()
    figure: Figure = grid.flat[0].figure
    return figure


def write_comparison(found: Comparison, path: Path, overwrite: bool) -> None:
    grave = cautions.grave(found.notes)
    wide, narrow = (embedded(_intervals(found, columns)) for columns in (2, 1))
    caption = "Each point is a median, and each line a 95% interval."
    page = render(
        "compare.html",
        found=found,
        grave=grave,
        notes=[note for note in found.notes if note not in grave],
        unverified=[f"{n}: {source}" if source else n for n, source in found.unverified.items()],
        models=_models(found),
        standings=found.year is not None
        and standings_table("Model", found.standings, found.evidence_cells(), found.year),
        estimates=_estimates(found),
        picture=Picture("intervals", "The estimates side by side", caption, wide, narrow),
        version=__version__,
    )
    with new_file(path, SUFFIXES, overwrite) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
