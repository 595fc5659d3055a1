"""Arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from mnpl.scan.schema import Scan

ScanArgument = Annotated[
    str,
    typer.Argument(
        metavar="SCAN", help="A scan file, a store, or a preset such as st-paul or st-paul-today."
    ),
]
StoreArgument = Annotated[Path, typer.Argument(metavar="STORE", help="A scan's result store.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="SECTION.KEY=VALUE",
        help="Change an entry of the scan. A parameter needs no section. Repeatable.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace existing output.")]
CsvOption = Annotated[
    Path | None, typer.Option("--csv", metavar="FILE", help="Write the results as a table too.")
]
PlotOption = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Draw the plot: PNG, SVG or PDF.")
]


def read_scan(source: str, assignments: list[str] | None) -> "Scan":
    from mnpl.api import load_scan
    from mnpl.scan.files import parse_assignments

    return load_scan(source, parse_assignments(assignments or []))
