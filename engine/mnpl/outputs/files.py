"""Files that users ask for: never half-written, never silently replaced, safe in a spreadsheet."""

import csv
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from uuid import uuid4

from mnpl.errors import InputError


def check_output(path: Path, suffixes: Sequence[str], overwrite: bool) -> None:
    """Call this before the work, so that a bad path costs nothing."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: end the name with {' or '.join(suffixes)}.")
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name a file.")
    if path.exists() and not overwrite:
        raise InputError(f"{path}: this file exists. Choose another name, or add --overwrite.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}. Make it first.")


@contextmanager
def new_file(path: Path, suffixes: Sequence[str], overwrite: bool) -> Iterator[Path]:
    """A temporary path to write, which takes the place of `path` if the block succeeds."""
    check_output(path, suffixes, overwrite)
    draft = path.with_name(f".{uuid4().hex}{path.suffix.lower()}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def as_text(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula, with the apostrophe that stops it."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky else cell


def write_csv(
    path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]], overwrite: bool
) -> None:
    with (
        new_file(path, (".csv",), overwrite) as draft,
        draft.open("w", newline="", encoding="utf-8") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(as_text, header))
        writer.writerows(map(as_text, row) for row in rows)


def write_records(path: Path, records: Sequence[Mapping[str, Any]], overwrite: bool) -> None:
    """A row for each of some records with the same keys. None and NaN leave a cell empty."""
    rows = (
        [None if isinstance(cell, float) and math.isnan(cell) else cell for cell in record.values()]
        for record in records
    )
    write_csv(path, [*records[0]], rows, overwrite)
