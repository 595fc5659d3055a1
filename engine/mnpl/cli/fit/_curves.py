"""What the curve-fitting commands share: the bootstrap's options, and its estimates in print."""

import math
from typing import TYPE_CHECKING, Annotated

import typer

from mnpl.cli.text import number

if TYPE_CHECKING:
    from mnpl.estimators.bootstrap import Estimate

BootstrapOption = Annotated[
    int, typer.Option("--bootstrap", metavar="N", help="Bootstrap replicates; 0 for none.")
]
SeedOption = Annotated[int, typer.Option("--seed", metavar="N", help="Seed of the bootstrap.")]
WorkersOption = Annotated[
    int | None,
    typer.Option("--workers", metavar="N", help="Threads (default: the cores, up to 8)."),
]


def interval(estimate: "Estimate") -> str:
    if math.isnan(estimate.low):
        return "-"
    high = "no limit" if math.isinf(estimate.high) else number(estimate.high)
    return f"{number(estimate.low)} to {high}"


def score(value: float) -> str:
    return f"{value:.1f}" if math.isfinite(value) else "-"
