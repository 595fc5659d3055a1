"""The parametric bootstrap of the fitted curves: refitting in parallel, and its intervals."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from mnpl.errors import InputError
from mnpl.estimators.inference import Floats
from mnpl.estimators.least_squares import Minima

_BLOCK = 500  # replicates fitted together; fixed, so that results do not depend on the workers
_FEWEST, _MOST = 100, 100_000


@dataclass(frozen=True)
class Estimate:
    """A value with its standard error and 95% interval. What is not known is NaN."""

    value: float
    se: float = math.nan
    low: float = math.nan
    high: float = math.nan


def check_bootstrap(replicates: int, seed: int, workers: int | None) -> None:
    if replicates and not _FEWEST <= replicates <= _MOST:
        raise InputError(
            f"--bootstrap is {replicates}. Give {_FEWEST} to {_MOST:,} replicates, or 0 for none."
        )
    if seed < 0:
        raise InputError(f"--seed is {seed}. Give a whole number of 0 or more.")
    if workers is not None and workers < 1:
        raise InputError(f"--workers is {workers}. Give 1 or more.")


def refit(fit: Callable[[Floats], Minima], samples: Floats, workers: int | None) -> Minima:
    """Fit each row of simulated data, a block of rows to a thread."""
    blocks = np.split(samples, range(_BLOCK, len(samples), _BLOCK))
    pool = ThreadPoolExecutor(workers or min(os.cpu_count() or 1, 8))
    try:
        points, cost, converged = zip(*pool.map(fit, blocks), strict=True)
    finally:
        pool.shutdown(cancel_futures=True)
    return Minima(np.concatenate(points), np.concatenate(cost), np.concatenate(converged))


def percentile_estimate(values: Floats) -> Estimate:
    """From the fitted value followed by its replicates, of which those that are NaN are skipped."""
    value, replicates = float(values[0]), values[1:][~np.isnan(values[1:])]
    if len(replicates) < 2:
        return Estimate(value)
    low, high = np.quantile(replicates, [0.025, 0.975], method="inverted_cdf")
    se = replicates.std(ddof=1) if np.isfinite(replicates).all() else math.nan
    return Estimate(value, float(se), float(low), float(high))
