"""Options of the commands that put a question to a store."""

from pathlib import Path
from typing import Annotated

import typer

WhereOption = Annotated[
    list[str] | None,
    typer.Option(
        "--where",
        metavar="CONDITION",
        help="Keep runs that meet this, such as 'peak_pups >= 381000' or 'm_adult in 0,0.2'. "
        "Repeatable.",
    ),
]
WeightOption = Annotated[
    str | None,
    typer.Option(
        "--weight",
        metavar="pup_error|surveys",
        help="Weight runs by inverse pup error, or by the surveys' likelihood.",
    ),
]
LowestErrorOption = Annotated[
    float | None,
    typer.Option(
        "--lowest-error",
        metavar="SHARE",
        help="Keep runs in this lowest share of the range of pup_error, such as 0.1.",
    ),
]
MarkOption = Annotated[
    list[Path] | None,
    typer.Option(
        "--mark",
        metavar="FILE.json",
        help="Mark the estimates in another estimator's --json output. Repeatable.",
    ),
]
