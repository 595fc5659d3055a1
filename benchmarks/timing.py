"""Interleaved repeats, so that a machine whose speed drifts treats every contender alike."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import psutil

from mnpl.typing import Floats


class Row(NamedTuple):
    """One line of the results: a value for each repeat, and the target for their median."""

    label: str
    values: Floats | float | None  # None: skipped
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None


def clock(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def interleave(measures: Mapping[str, Callable[[], float]], repeats: int) -> dict[str, Floats]:
    rounds = [[measure() for measure in measures.values()] for _ in range(repeats)]
    return dict(zip(measures, np.array(rounds).T, strict=True))


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # peak resident memory


def start(*arguments: object, **env: str) -> "subprocess.Popen[bytes]":
    """Start Python through a small process, as a child inherits its parent's peak memory."""
    watcher = (
        "import resource, subprocess, sys; "
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-S", "-c", watcher, sys.executable, *map(str, arguments)]
    env["PYTHONDONTWRITEBYTECODE"] = ""  # a warm start has its bytecode, as an installed copy does
    return subprocess.Popen(command, env=os.environ | env, stdout=subprocess.PIPE, process_group=0)


def peak_megabytes(process: "subprocess.Popen[bytes]") -> float:
    peak = process.communicate()[0]
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return int(peak) / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def python(*arguments: object, **env: str) -> Usage:
    began = time.perf_counter()
    megabytes = peak_megabytes(start(*arguments, **env))
    return Usage(time.perf_counter() - began, megabytes)


def mnpl(*arguments: object, **env: str) -> Usage:
    return python("-m", "mnpl", *arguments, **env)


def busy_and_stolen() -> Floats:
    """CPU seconds so far that this machine has used, and that its hypervisor has withheld."""
    times = psutil.cpu_times()
    return np.array([times.user + times.system, getattr(times, "steal", 0.0)])
