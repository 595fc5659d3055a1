"""The keys of each family of priors, and the skewed families, which SciPy supplies."""

from typing import Any

import numpy as np

from mnpl.scan.schema import Prior
from mnpl.typing import Floats

KEYS = {
    "uniform": ("min", "max"),
    "log-uniform": ("min", "max"),
    "normal": ("mean", "sd"),
    "log-normal": ("median", "cv"),
    "beta": ("a", "b"),
    "exponential": ("mean",),
    "gamma": ("shape", "rate"),
    "inverse-gamma": ("shape", "scale"),
    "half-cauchy": ("scale",),
}
SKEWED = {
    "exponential": "expon",
    "gamma": "gamma",
    "inverse-gamma": "invgamma",
    "half-cauchy": "halfcauchy",
}
_GREATEST = 1e100  # a vague prior's tail overflows, and a value must still have a square


class Skewed:
    """A distribution of positive values, cut off at the prior's bounds."""

    def __init__(self, prior: Prior) -> None:
        from scipy import stats

        self._family = getattr(stats, SKEWED[prior.prior])
        scale = 1 / prior.rate if prior.rate else prior.scale or prior.mean
        self._arguments: tuple[Any, ...] = (prior.shape, 0, scale) if prior.shape else (0, scale)
        self._below, self._above = self._family.cdf(prior.bounds, *self._arguments)
        self.share = float(self._above - self._below)  # of the whole distribution

    def quantiles(self, shares: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            inside = np.minimum(self._below + self.share * shares, 1 - 2.0**-53)
            return np.asarray(np.minimum(self._family.ppf(inside, *self._arguments), _GREATEST))

    def log_densities(self, values: Floats) -> Floats:
        return np.asarray(self._family.logpdf(values, *self._arguments) - np.log(self.share))
