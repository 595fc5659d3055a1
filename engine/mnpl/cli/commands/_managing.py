"""Options that take the place of a scan's [management]."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mnpl.cli.reading import TableChoices
from mnpl.errors import InputError

if TYPE_CHECKING:
    from mnpl.tables import TableSource

RemovalsOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NUMBER_OR_TABLE",
        help="A scenario of future yearly removals (default: the scan's, or none). Repeatable.",
    ),
]
RecoveryFactorOption = Annotated[
    float | None, typer.Option(help="PBR's Fr, from 0.1 to 1 (default: the scan's, or 0.5).")
]
RmaxOption = Annotated[
    float | None, typer.Option(help="PBR's Rmax (default: the scan's, or the runs' median).")
]
DeathsOption = Annotated[
    float | None, typer.Option(help="Recent yearly deaths caused by people, to set against PBR.")
]
WeightsOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="A,B,...", help="Your own weight for each store, in place of its evidence."
    ),
]


def model_weights(texts: list[str] | None) -> list[float] | None:
    words = ",".join(texts or ()).replace(",", " ").split()
    try:
        return [float(word) for word in words] if texts else None
    except ValueError:
        raise InputError(f"--weights takes numbers like 0.7,0.3; not {','.join(words)}.") from None


def future_removals(
    texts: list[str] | None, tables: TableChoices
) -> "list[float | TableSource] | None":
    def scenario(text: str) -> "float | TableSource":
        try:
            return float(text)
        except ValueError:
            return tables.main(Path(text))

    return [scenario(text) for text in texts] if texts else None
