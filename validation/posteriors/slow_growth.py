"""The lower end of r's interval for the counts of pups alone, from a plain particle filter.

    python -m validation.posteriors.slow_growth

It shares no code with the engine. It draws only slow growth, so as to see that tail closely, and
takes the whole posterior's evidence from the separate program. It needs about a minute.
"""

import math
from pathlib import Path

import numba
import numpy as np
import pandas as pd
from scipy import stats

from mnpl.typing import Floats

_CASE = Path(__file__).parent / "cases" / "pups"
_LOG_EVIDENCE = 25.34
_FIRST_YEAR, _ADULT, _Z, _CATCH = 0.7, 0.94, 2.39, 50.0  # as in the case's files
_VARIANCE = math.log1p(0.05**2)
_DRAWS, _PARTICLES, _FASTEST = 15_000, 400, 0.045


@numba.njit  # type: ignore[untyped-decorator]
def _births(growth: float) -> float:
    """Of an animal aged 5 or more, in a stock that grows by this factor."""
    return growth**4 * (growth - _ADULT) / (_FIRST_YEAR * _ADULT**4)


@numba.njit  # type: ignore[untyped-decorator]
def _birth_rate(density: float, r: float) -> float:
    return max(0.0, _births(1.0) + (_births(1 + r) - _births(1.0)) * (1 - math.pow(density, _Z)))


@numba.njit  # type: ignore[untyped-decorator]
def _stable_shares(birth_rate: float) -> Floats:
    low, high = _ADULT, 1.3
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if _births(middle) < birth_rate else (low, middle)
    alive = np.ones(6)
    alive[1:] = _FIRST_YEAR / low * (_ADULT / low) ** np.arange(5)
    alive[5] /= 1 - _ADULT / low
    return alive / np.sum(alive)


@numba.njit  # type: ignore[untyped-decorator]
def _log_likelihood(logs: Floats, k: float, first: float, r: float, sd: float) -> float:
    stocks, weights = np.empty((_PARTICLES, 6)), np.empty(_PARTICLES)
    stocks[:] = first * _stable_shares(_birth_rate(first / k, r))
    found = -((logs[0] - math.log(stocks[0, 0])) ** 2) / (2 * _VARIANCE)
    for count in logs[1:]:
        for particle, ages in enumerate(stocks):
            total, luck = ages.sum(), math.exp(sd * np.random.standard_normal())  # noqa: NPY002
            survival = max(0.0, 1 - _CATCH / (total - ages[0])) * _ADULT * luck
            ages[5] = (ages[5] + ages[4]) * survival
            for age in (4, 3, 2):
                ages[age] = ages[age - 1] * survival
            ages[1] = ages[0] * _FIRST_YEAR * luck
            ages[0] = ages[5] * _birth_rate(total / k, r)
            miss = count - math.log(max(ages[0], 1e-9))
            weights[particle] = math.exp(-(miss**2) / (2 * _VARIANCE))
        if weights.sum() < 1e-30:
            return -math.inf
        found += math.log(weights.mean())
        spaced = (np.arange(_PARTICLES) + np.random.random()) / _PARTICLES  # noqa: NPY002
        stocks = stocks[np.searchsorted(np.cumsum(weights)[:-1] / weights.sum(), spaced)]
    return float(found - len(logs) * math.log(2 * math.pi * _VARIANCE) / 2)


def main() -> None:
    logs, random = np.log(pd.read_csv(_CASE / "counts.csv")["estimate"]), np.random.default_rng(0)
    rates = np.sort(random.uniform(0.01, _FASTEST, _DRAWS))
    proposals = stats.norm(np.log([15_000, 4_700, 0.008]), [0.3, 0.17, 0.6])
    drawn = proposals.rvs((_DRAWS, 3), random_state=random)
    k, first, variance = np.exp(drawn.T)
    prior = stats.loguniform(3000, 50_000).pdf(k) * k * stats.uniform(0.05, 0.85).pdf(first / k)
    prior *= first / k * stats.loguniform(1e-5, 0.1).pdf(variance) * variance
    prior *= (_FASTEST - 0.01) / (0.14 - 0.01)
    points = zip(k, first, rates, np.sqrt(variance), strict=True)
    fits = np.array([_log_likelihood(logs.to_numpy(), *point) for point in points])
    shares = prior * np.exp(fits - _LOG_EVIDENCE - proposals.logpdf(drawn).sum(axis=1)) / _DRAWS
    print(f"P(r < {_FASTEST}) = {shares.sum():.4f} ± {shares.std() * math.sqrt(_DRAWS):.4f}")
    print(f"The lower end of r is {np.interp(0.025, np.cumsum(shares), rates):.4f}")


if __name__ == "__main__":
    main()
