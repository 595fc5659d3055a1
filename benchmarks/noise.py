"""Stocks with good and bad years: effective samples a CPU second, beside JAGS and NumPyro.

A rival that is not installed is skipped, and so is a stock whose data are not there.
"""

import json
import shutil
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import mnpl
from benchmarks import timing
from benchmarks.baselines.state_space import FIGURES
from benchmarks.timing import Row, interleave
from mnpl.analysis import Selection, select
from mnpl.cli.commands.init import TEMPLATES
from mnpl.scan.schema import Prior, removal_streams, years_of
from mnpl.simulation.arrays import observed_series
from mnpl.typing import Floats
from validation.posteriors.noise import SIMULATED
from validation.public_data import public_folder

_SAMPLES = 200_000
_RATE = "effective samples a CPU second"
_RIVALS = {  # with the length of each one's chain
    "jags": ("JAGS", 100_000),
    "nuts": ("NumPyro's NUTS", 10_000),
}


def _cpu_seconds(work: Callable[[], object]) -> float:
    """Of the processes that it starts."""
    before = sum(psutil.Process().cpu_times()[2:4])
    work()
    return float(sum(psutil.Process().cpu_times()[2:4]) - before)


def _described(runs: Selection) -> dict[str, Any]:
    """The stock as the rivals take it. They start from mnpl's median K."""
    scan, (observed,) = runs.scan, observed_series(runs.scan)
    years, priors = np.array(years_of(scan)), dict[str, Any](extra_cv=0)
    for name, axis in scan.parameters.items():
        prior = axis.model_dump(exclude_none=True) if isinstance(axis, Prior) else axis[0]
        priors[name.removeprefix(f"{observed.name}_")] = prior
    catches = [np.equal.outer(years, t.year) @ t.number for t in removal_streams(scan).values()]
    return {
        "priors": priors,
        "k": runs.results.summary["measures"]["k"]["median"],
        "catch": np.sum([np.zeros(len(years)), *catches], axis=0).tolist(),
        "when": (observed.years - years[0]).tolist(),
        "logs": observed.log_values.tolist(),
        "variances": observed.variances.tolist(),
        "relative": observed.relative,
    }


def _judged(chains: Floats, runs: Selection) -> tuple[float, bool]:
    """A chain's effective size, for its slowest figure, and whether its posterior is mnpl's."""
    from emcee.autocorr import integrated_time

    agrees = True
    sizes, shares = [], np.array([0.1, 0.5, 0.9])
    for figure, chain in zip(FIGURES, chains, strict=True):
        name = f"depletion_{years_of(runs.scan)[-1]}" if figure == "depletion" else figure
        ours = np.quantile(
            runs.column(name), shares, weights=runs.column("weight"), method="inverted_cdf"
        )
        sizes.append(len(chain) / integrated_time(chain.argsort().argsort(), tol=0).item())
        errors = np.sqrt(shares * (1 - shares) / sizes[-1])
        if (np.abs((chain[:, None] < ours).mean(axis=0) - shares) > 4 * errors + 0.005).any():
            agrees = False
    return float(min(sizes)), agrees


def _rival(rival: str, title: str, runs: Selection, folder: Path) -> Row:
    """One whose chain strays is marked, and still counts, so that it cannot flatter mnpl."""
    label = f"{title}: {_RIVALS[rival][0]}"
    if not find_spec("emcee") or not (
        shutil.which("jags") if rival == "jags" else find_spec("numpyro")
    ):
        return Row(label, None)
    (stock := folder / "stock.json").write_text(json.dumps(_described(runs)))
    command = "-m", "benchmarks.baselines.state_space", rival, stock, _RIVALS[rival][1]
    seconds = _cpu_seconds(partial(timing.python, *command, chain := folder / "chain.npy"))
    size, agrees = _judged(np.load(chain), runs)
    return Row(label if agrees else f"{label}, whose posterior differs", size / seconds, _RATE)


def _against_rivals(title: str, file: Path, folder: Path) -> Iterator[Row]:
    store, peaks = folder / "noise.zarr", list[float]()
    scan = "scan", file, "-o", store, "--overwrite", "-q"
    timing.mnpl(*scan)  # into the compiler's cache

    def rate() -> float:
        shutil.rmtree(store)
        wanted = "--set", f"sampling.effective_samples={_SAMPLES}"
        seconds = _cpu_seconds(lambda: peaks.append(timing.mnpl(*scan, *wanted).megabytes))
        return select(store).effective_sample_size / seconds

    ours = interleave({"mnpl": rate}, 3)["mnpl"]
    yield Row(f"{title}: mnpl, for {_SAMPLES:,} effective samples", ours, _RATE)
    yield Row(f"{title}: its peak memory", max(peaks), "MB", at_most=500)
    rivals = [_rival(rival, title, select(store), folder) for rival in _RIVALS]
    yield from rivals
    best = max((float(row.values) for row in rivals if row.values is not None), default=None)
    yield Row(f"{title}: mnpl against the fastest", best and ours / best, "times as fast", 50)


def _against_the_starter(folder: Path) -> Row:
    def cost(file: Path) -> float:
        shutil.rmtree(store := folder / "default.zarr", ignore_errors=True)
        return _cpu_seconds(partial(timing.mnpl, "scan", file, "-o", store, "-q"))

    files = {
        "noise": SIMULATED / "sixty" / "noise.toml",
        "none": TEMPLATES / "counts" / "scan.toml",
    }
    costs = interleave({name: partial(cost, file) for name, file in files.items()}, 5)
    title = "60 counts with noise against the `counts` starter, at the default settings"
    return Row(title, costs["noise"] / costs["none"], "times the CPU time", at_most=4)


def measure(folder: Path, smoke: bool) -> list[Row]:
    """A smoke run skips these, since a chain too short to agree would measure nothing."""
    if smoke:
        return [Row("Stocks with noise", None)]
    rows = [*_against_rivals("60 counts", SIMULATED / "sixty" / "noise.toml", folder)]
    rows.append(_against_the_starter(folder))
    try:
        public = public_folder()
    except mnpl.InputError:
        return [*rows, Row("The albacore and the harbor seals", None)]
    rows += _against_rivals("Albacore", public / "albacore" / "scan.toml", folder)
    rows += _against_rivals("Harbor seals", public / "washington-seals" / "noise.toml", folder)
    return rows
