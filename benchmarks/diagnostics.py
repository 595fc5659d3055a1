"""What it costs to ask whether the data determine the answer, on the `counts` starter."""

import shutil
from pathlib import Path

import mnpl
from benchmarks import timing
from benchmarks.timing import Row, clock, interleave
from mnpl.analysis import select
from mnpl.analysis.sensitivity import stored_dependences
from mnpl.cli.commands.init import TEMPLATES


def measure(folder: Path, smoke: bool) -> list[Row]:
    if smoke:
        return [Row("The checks", None)]
    file, store = TEMPLATES / "counts" / "scan.toml", folder / "counts.zarr"
    year = mnpl.load_scan(file).population.last_year

    def scan() -> float:
        shutil.rmtree(store, ignore_errors=True)
        return timing.mnpl("scan", file, "-o", store, "-q").seconds

    def reweigh() -> float:
        runs = select(store)
        return clock(lambda: stored_dependences(runs))

    scan()  # into the compiler's cache
    measures = {
        "scan": scan,
        "diagnose": lambda: timing.mnpl("diagnose", store, "-q").seconds,
        "status": lambda: timing.mnpl("status", store, "--year", year).seconds,
        "priors": reweigh,
    }
    times = interleave(measures, 5)
    checks, priors = times["diagnose"] / times["scan"], times["priors"] / times["status"]
    return [
        Row("`diagnose` against one scan, whole process", checks, "times as long", at_most=5),
        Row("The unasked test of priors, in a `status`", priors, "of the time", at_most=0.1),
    ]
