"""Effective samples a second of two published assessments, beside the usual ways to get them.

These need other people's data, and are skipped without them: see validation/public-data.md.
"""

import shutil
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import mnpl
from benchmarks import timing
from benchmarks.baselines.scalar_logistic import data_of, log_likelihoods, rows_of
from benchmarks.timing import Row, clock, interleave
from mnpl.sampling.draws import normal_draws
from mnpl.sampling.proposal import effective_size
from mnpl.sampling.space import Sample
from mnpl.scan.schema import Scan, years_of
from mnpl.store.reading import Results
from mnpl.typing import Floats
from validation.public_data import public_folder

_TIMED = 10_000  # prior draws in each repeat
_RATE, _FASTER = "effective samples a second", "times as fast"


def _scalar(scan: Scan, count: int) -> Callable[[], float]:
    """Times effective samples a second, once its likelihoods have been seen to be mnpl's.

    The share of prior draws that is effective comes from `count` of them, run once.
    """
    data, points = data_of(scan), Sample(scan, "random", count).points(np.arange(count))
    rows, years = rows_of(scan, points), years_of(scan)[:-1]
    noisy, random = "process_variance" in scan.parameters, np.random.default_rng(0)

    def run(start: int) -> Floats:
        part = rows[start : start + _TIMED]
        normals = random.standard_normal((len(part), len(years) * noisy))
        return np.asarray(log_likelihoods(data, part, normals))

    few = {name: values[:300] for name, values in points.items()}
    shared = np.ascontiguousarray(normal_draws(few["run"], years, scan.sampling.seed).T)
    theirs, ours = (
        log_likelihoods(data, rows[:300], shared[:, : len(years) * noisy].copy()),
        mnpl.evaluate(scan, few),
    )
    both = np.isfinite(theirs) & ours["accepted"].values
    differences = ours["log_likelihood"].values[both] - theirs[both]
    # Where the last digit of K moves the census, they may disagree on whether a K fits.
    if np.ptp(differences) > 1e-3 or both.sum() < 0.9 * max(
        np.isfinite(theirs).sum(), ours["accepted"].sum()
    ):
        raise RuntimeError(f"the scalar loops differ from mnpl on {scan.name}")
    logs = np.concatenate([run(start) for start in range(0, count, _TIMED)])
    share = effective_size(np.exp(logs - logs.max())) / count
    return lambda: share * min(count, _TIMED) / clock(partial(run, 0))


def _emcee(scan: Scan, steps: int) -> float:
    """Effective samples a second after the burn-in, with the scalar loops as its likelihood."""
    import emcee

    data, space, walkers = data_of(scan), Sample(scan, "random", 1), 32

    def log_posterior(scores: Floats) -> Floats:
        points = space.points(np.arange(len(scores)), space.at_scores(scores.T))
        logs = log_likelihoods(data, rows_of(scan, points), np.zeros((len(scores), 0)))
        return np.asarray(logs - np.square(scores).sum(axis=1) / 2)

    tried = np.random.default_rng(0).standard_normal((50 * walkers, len(space.varied)))
    sampler = emcee.EnsembleSampler(walkers, len(space.varied), log_posterior, vectorize=True)
    state = sampler.run_mcmc(tried[np.argsort(log_posterior(tried))[-walkers:]], steps // 10)
    sampler.reset()
    seconds = clock(lambda: sampler.run_mcmc(state, steps))
    return float(walkers * steps / sampler.get_autocorr_time(tol=0).mean() / seconds)


def _rates(
    title: str, file: Path, store: Path, samples: int, prior_draws: int, repeats: int, target: int
) -> list[Row]:
    wanted, peaks = f"sampling.effective_samples={samples}", list[float]()

    def process() -> float:
        shutil.rmtree(store, ignore_errors=True)
        usage = timing.mnpl("scan", file, "-o", store, "--workers", 2, "-q", "--set", wanted)
        peaks.append(usage.megabytes)
        return float(Results(store).summary["effective_sample_size"] / usage.seconds)

    scalar = _scalar(mnpl.load_scan(file), prior_draws)  # which also compiles mnpl's kernel
    rates = interleave({"mnpl": process, "scalar": scalar}, repeats)
    return [
        Row(
            f"{title}, {samples:,} effective samples: whole process, two cores",
            rates["mnpl"],
            _RATE,
        ),
        Row("Its peak memory", max(peaks), "MB", at_most=500),
        Row("Scalar Numba with prior draws, one core", rates["scalar"], _RATE),
        Row(
            f"{title}: mnpl against scalar Numba", rates["mnpl"] / rates["scalar"], _FASTER, target
        ),
    ]


def measure(folder: Path, smoke: bool) -> list[Row]:
    try:
        humpback, right = (public_folder() / n / "scan.toml" for n in ("humpback", "right-whale"))
    except mnpl.InputError:
        return [Row("The humpback and the right whale", None)]
    store = folder / "posterior.zarr"
    if smoke:
        return _rates("Humpback", humpback, store, 1000, 1000, 1, 150)
    rows = _rates("Humpback", humpback, store, 200_000, 50_000, 7, 150)
    ours = rows[0].values
    chain = _emcee(mnpl.load_scan(humpback), 3000) if find_spec("emcee") else None
    return [
        *rows,
        Row("emcee driving scalar Numba, one core", chain, _RATE),
        Row("Humpback: mnpl against emcee", chain and np.asarray(ours) / chain, _FASTER),
        *_rates("Right whale", right, store, 10_000, 200_000, 5, 200),
    ]
