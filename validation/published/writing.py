"""The command line of the scripts that run scans and write their comparison into results/."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import mnpl
from mnpl.outputs.files import check_output

RESULTS = Path(__file__).parents[2] / "results"
TABLES = "comparison.md"


def main(module: str, description: str | None, write: Callable[[Path, Path, bool], None]) -> None:
    """`write` takes the folder for the stores, the folder for the output, and --overwrite."""
    parser = argparse.ArgumentParser(prog=f"python -m validation.{module}", description=description)
    parser.add_argument("-o", "--output", type=Path, default=RESULTS / module.replace("_", "-"))
    parser.add_argument("--stores", type=Path, help="keep the stores here, and reuse finished ones")
    parser.add_argument("--overwrite", action="store_true", help="replace existing output")
    given = parser.parse_args()
    try:
        given.output.mkdir(parents=True, exist_ok=True)
        check_output(given.output / TABLES, (".md",), given.overwrite)
        with TemporaryDirectory() as scratch:
            write(given.stores or Path(scratch), given.output, given.overwrite)
    except (mnpl.MnplError, OSError) as error:
        parser.exit(2 if isinstance(error, mnpl.InputError) else 1, f"error: {error}\n")
    print(f"Wrote the comparison to {given.output}", file=sys.stderr)
