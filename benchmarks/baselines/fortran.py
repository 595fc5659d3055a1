"""Building and running loops.F90."""

import shutil
import subprocess
from pathlib import Path

import numpy as np

from benchmarks.workload import Answer, Tables


def build(folder: Path, shortcut: bool) -> Path | None:
    if not shutil.which("gfortran"):
        return None
    program, source = folder / f"loops-{shortcut}", Path(__file__).with_name("loops.F90")
    flags = ["-O3", "-march=native", *(["-DSHORTCUT"] if shortcut else [])]
    subprocess.run(["gfortran", *flags, source, "-o", program], check=True)
    return program


def scan(program: Path, tables: Tables, stride: int) -> tuple[Answer, float]:
    """The answer, and the seconds by the program's own clock."""
    given = "\n".join(map(str, [stride, *np.concatenate(tables).tolist()]))
    printed = subprocess.run([program], input=given, capture_output=True, text=True, check=True)
    accepted, mnpl_sum, seconds = printed.stdout.split()
    return Answer(int(accepted), float(mnpl_sum)), float(seconds)
