"""This checkout against the last release, taken from the repository's history and run in turn."""

import shutil
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path

import mnpl
from benchmarks import timing
from benchmarks.timing import Row, interleave
from validation.public_data import public_folder

_ROOT = Path(__file__).resolve().parent.parent
_COMMIT = "0cf05d7"
_NO_SLOWER = 1.05  # within the spread of the repeats


def _unpack(folder: Path) -> bool:
    archive = folder / "last.tar"
    command = ["git", "-C", str(_ROOT), "archive", f"--output={archive}", _COMMIT, "engine"]
    if not shutil.which("git") or subprocess.run(command, capture_output=True).returncode:
        return False
    subprocess.run(["tar", "-xf", archive, "-C", folder], check=True)
    return True


def measure(folder: Path, smoke: bool) -> list[Row]:
    """A smoke run skips these, since the release needs a compilation of its own."""
    if smoke or not _unpack(folder):
        return [Row("The last release", None)]
    sources = {"now": str(_ROOT / "engine"), "last": str(folder / "engine")}

    def scanning(scan: str | Path, name: str) -> float:
        shutil.rmtree(store := folder / f"{name}.zarr", ignore_errors=True)
        return timing.mnpl("scan", scan, "-o", store, "-q", PYTHONPATH=sources[name]).seconds

    def reporting(name: str) -> float:
        command = "report", folder / f"{name}.zarr", "-o", folder / "report.html", "--overwrite"
        return timing.mnpl(*command, PYTHONPATH=sources[name]).seconds

    def row(label: str, seconds: Callable[[str], float], at_most: float) -> Row:
        times = interleave({name: partial(seconds, name) for name in sources}, 6)
        after_compiling = (times["now"] / times["last"])[1:]
        return Row(f"{label}, whole process", after_compiling, "of the time", at_most=at_most)

    rows = [
        row("`st-paul`", partial(scanning, "st-paul"), _NO_SLOWER),
        row("`st-paul-today`", partial(scanning, "st-paul-today"), 0.4),
    ]
    try:
        humpback = public_folder() / "humpback" / "scan.toml"
    except mnpl.InputError:
        return [*rows, Row("The humpback and its report", None)]
    rows.append(row("The humpback", partial(scanning, humpback), _NO_SLOWER))
    return [*rows, row("Its report", reporting, 0.6)]
