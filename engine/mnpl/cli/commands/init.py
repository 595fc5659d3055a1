import shlex
from pathlib import Path
from typing import Annotated

import typer

from mnpl.cli.text import show
from mnpl.errors import InputError

_STARTER = Path(__file__).parents[2] / "presets" / "starter"


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Made if need be.")],
) -> None:
    """Write a commented starter scan with its tables."""
    files = {folder / file.name: file for file in sorted(_STARTER.iterdir())}
    if any(place.is_file() for place in (folder, *folder.parents)):
        raise InputError(f"{folder}: this path leads through a file. Name a folder.")
    for target in files:
        if target.exists():
            raise InputError(
                f"{target}: this file exists, so nothing was written. Name another folder."
            )
    folder.mkdir(parents=True, exist_ok=True)
    for target, file in files.items():
        target.write_bytes(file.read_bytes())
    show(f"Wrote {', '.join(target.name for target in files)} in {folder}. Try it:")
    show(f"  mnpl scan {shlex.quote(str(folder / 'scan.toml'))} --dry-run")
