"""Writing the results: a Markdown page and a plot."""

import platform
import shutil
import subprocess
from collections.abc import Iterator
from importlib.metadata import PackageNotFoundError, version
from itertools import chain
from operator import ge, le
from pathlib import Path

import llvmlite.binding
import numpy as np

from benchmarks.timing import Row
from mnpl.cli.text import number
from mnpl.execution.plan import default_workers
from mnpl.kernels.lanes import WIDTH
from mnpl.outputs.drawing import BLUE, GREY, new_axes, save_figure


def _machine() -> str:
    info, name = Path("/proc/cpuinfo"), platform.processor()
    for entry in info.read_text().splitlines() if info.exists() else ():
        name = entry.partition(":")[2].strip() if entry.startswith("model name") else name
    tools = [f"Python {platform.python_version()}"]
    for package in ("mnpl", "numba", "numpy", "dask", "zarr", "xyzpy", "pyabc"):
        try:
            tools.append(f"{package} {version(package)}")
        except PackageNotFoundError:
            tools.append(f"no {package}")
    if shutil.which("gfortran"):
        tools.append(
            "gfortran "
            + subprocess.check_output(["gfortran", "-dumpfullversion"], text=True).strip()
        )
    hardware = (
        f"{name} ({llvmlite.binding.get_host_cpu_name()}), {default_workers()} cores, {WIDTH} lanes"
    )
    return f"{hardware}, {platform.system()}.\n{', '.join(tools)}."


def line(row: Row) -> str:
    if row.values is None:
        return f"| {row.label} | skipped | |"
    values = np.atleast_1d(row.values)
    spread = f"{number(values.min())} to {number(values.max())} ({len(values)})" * (len(values) > 1)
    return f"| {row.label} | {number(float(np.median(values)))} {row.unit} | {spread} |"


def verdicts(sections: dict[str, list[Row]]) -> Iterator[str]:
    """A line for the terminal on each row that has a target."""
    for row in chain(*sections.values()):
        for words, bound, meets in (("at least", row.at_least, ge), ("at most", row.at_most, le)):
            if bound is not None and row.values is not None:
                median = float(np.median(row.values))
                verdict = "met" if meets(median, bound) else "MISSED"
                yield f"{verdict:7}{row.label}: {number(median)} {row.unit} ({words} {bound:.4g})"


def write_page(path: Path, sections: dict[str, list[Row]]) -> str:
    lines = [
        "# Benchmarks",
        "",
        "Made by `make bench`; the method is in [the manual](../docs/reference/speed.md).",
        "",
    ]
    lines += [_machine(), "", f"![Seconds for the whole scan]({path.stem}.png)"]
    for title, rows in sections.items():
        lines += [
            "",
            f"## {title}",
            "",
            "| | median | range (repeats) |",
            "| --- | --- | --- |",
        ]
        lines += map(line, rows)
    path.write_text(page := "\n".join(lines) + "\n")
    return page


def write_plot(path: Path, rows: list[Row]) -> None:
    measured = {row.label: np.atleast_1d(row.values) for row in rows if row.values is not None}
    axes = new_axes(panel=(8.5, 3.8))
    for label, values in sorted(measured.items(), key=lambda entry: -np.median(entry[1])):
        median, colour = float(np.median(values)), BLUE if label.startswith("mnpl") else GREY
        reach = [[median - values.min()], [values.max() - median]]
        axes.errorbar([median], [label], xerr=reach, fmt="o", color=colour)
        axes.annotate(
            f"{number(median)} s", (values.max(), label), (7, -3), textcoords="offset points"
        )
    axes.set(xscale="log", xlabel="Seconds for the whole st-paul scan (median and range)")
    axes.margins(x=0.18)
    axes.xaxis.set_major_formatter("{x:g}")
    save_figure(axes.figure, path, overwrite=True)
