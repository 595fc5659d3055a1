"""Scans far beyond the thesis's, and what a scheduler costs."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from benchmarks import timing
from benchmarks.timing import Row, clock
from benchmarks.workload import SMOKE, SMOKE_FLAGS, partition_seconds, run_years
from mnpl import load_scan
from mnpl.scan.schema import Scan
from mnpl.store import partitions
from mnpl.store.manifest import read_manifest
from mnpl.store.reading import Results
from mnpl.store.tally import Tally

_BILLION = Path(__file__).parent.parent / "scans" / "st-paul-billion.toml"
TENFOLD = ("st-paul", "--set=pups_at_k={from=350000,to=500000,step=900}")
WHERE = ("--where", "mnpl > 0", "--weight", "pup_error")


def _thesis_grid(smoke: bool) -> Scan:
    return load_scan("st-paul", {"output.keep": "distributions", **(SMOKE if smoke else {})})


def _billion(folder: Path, smoke: bool) -> list[Row]:
    """The long scan pauses now and then for the thesis's grid, so both see the same machine."""
    thesis = _thesis_grid(smoke)
    store, small = folder / "billion.zarr", folder / "thesis.zarr"
    began, paused, interludes = time.perf_counter(), 0.0, []
    options = ("-o", store, "--shard", "0/1", "--workers", 2, "--quiet", *SMOKE_FLAGS * smoke)
    process = timing.start("-m", "mnpl", "scan", _BILLION, *options)
    try:
        while True:
            with suppress(subprocess.TimeoutExpired):
                process.wait(10)
                break
            os.killpg(process.pid, signal.SIGSTOP)
            paused += clock(lambda: interludes.append(partition_seconds(thesis, small, workers=2)))
            os.killpg(process.pid, signal.SIGCONT)
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
    seconds, megabytes = time.perf_counter() - began - paused, timing.peak_megabytes(process)
    interludes.append(partition_seconds(thesis, small, workers=2))
    pace = (run_years(store) / seconds) / (run_years(small) / np.mean(interludes))
    merge = timing.mnpl("merge", store)
    name = f"{Results(store).summary['combinations']:,} combinations, distributions kept"
    return [
        Row(f"{name}: scan on two cores, and merge", seconds + merge.seconds, "s"),
        Row(f"{name}: run-years a second against the thesis grid's", float(pace), "times"),
        Row(f"{name}: peak memory", max(megabytes, merge.megabytes), "MB", at_most=1000),
    ]


def _tenfold(folder: Path, smoke: bool) -> list[Row]:
    store, copy = folder / "tenfold.zarr", folder / "tenfold-copy.zarr"
    options = ("-o", store, "--shard", "0/1", "--workers", 2, "-q", *SMOKE_FLAGS * smoke)
    usage = {"scan": timing.mnpl("scan", *TENFOLD, *options)}
    shutil.copytree(store, copy, copy_function=os.link)
    usage["merge on one core"] = timing.mnpl("merge", copy, SLURM_CPUS_PER_TASK="1")
    shutil.rmtree(copy)
    usage["merge on two cores"] = timing.mnpl("merge", store, SLURM_CPUS_PER_TASK="2")
    usage["summary --where"] = timing.mnpl("summary", store, *WHERE)
    name = f"{Results(store).summary['combinations']:,} combinations, runs kept"
    shutil.rmtree(store)
    return [
        row
        for step, (seconds, megabytes) in usage.items()
        for row in (
            Row(f"{name}: {step}", seconds, "s"),
            Row(f"{name}: {step}, peak memory", megabytes, "MB", at_most=1000),
        )
    ]


def scheduling_cost(store: Path, smoke: bool) -> float:
    """Milliseconds for each partition."""
    command = [sys.executable, "-m", "benchmarks.scheduling", str(store), "8" if smoke else "512"]
    return float(subprocess.check_output([*command, *SMOKE_FLAGS * smoke]))


def _scheduling(folder: Path, smoke: bool) -> list[Row]:
    cost = scheduling_cost(store := folder / "scheduled.zarr", smoke)
    count = (manifest := read_manifest(store)).partitions
    merging = clock(lambda: Tally.combine(partitions.read_tally(manifest, n) for n in range(count)))
    return [
        Row("Scheduler and client per partition, CPU", cost, "ms"),
        Row("Merge per partition, distributions kept", merging / count * 1e3, "ms"),
    ]


def measure(folder: Path, smoke: bool) -> list[Row]:
    return [*_billion(folder, smoke), *_tenfold(folder, smoke), *_scheduling(folder, smoke)]
