"""One axis of the parameter space, as numbers."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mnpl.scan.axes import label
from mnpl.scan.priors import SKEWED, Skewed
from mnpl.scan.schema import Prior
from mnpl.typing import Floats, Integers

PRIOR_LEVELS = 20


@dataclass(frozen=True)
class Axis:
    """An axis's levels are its values; or 0, 1, ... where those are not numbers but have
    `labels`; or, with a `prior`, the medians of equally likely slices of it."""

    name: str
    levels: Floats
    labels: tuple[str, ...] = ()
    prior: Prior | None = None

    @cached_property
    def _edges(self) -> Floats:
        if self.prior:
            return quantiles(self.prior, np.arange(1, PRIOR_LEVELS) / PRIOR_LEVELS)
        rising = np.sort(self.levels)
        return np.asarray((rising[1:] + rising[:-1]) / 2)

    def levels_of(self, values: Floats) -> Integers:
        """Which level each value is, or lies in."""
        return np.argsort(self.levels, kind="stable").take(
            self._edges.searchsorted(values, "right")
        )

    def at(self, shares: Floats) -> Floats:
        """The values at these shares of the prior, or of the equally likely levels."""
        if self.prior:
            return quantiles(self.prior, shares)
        count = len(self.levels)
        return self.levels.take(np.minimum((shares * count).astype(np.int64), count - 1))


def make_axis(name: str, entry: Prior | tuple[Any, ...]) -> Axis:
    if isinstance(entry, Prior):
        middles = (np.arange(PRIOR_LEVELS) + 0.5) / PRIOR_LEVELS
        return Axis(name, quantiles(entry, middles), prior=entry)
    if type(entry[0]) in (int, float):
        return Axis(name, np.array(entry, dtype=np.float64))
    return Axis(name, np.arange(len(entry), dtype=np.float64), tuple(map(label, entry)))


def _of_logarithm(
    median: float, cv: float, low: float, high: float
) -> tuple[float, float, list[float]]:
    """The mean, the standard deviation and the bounds of a log-normal prior's logarithm."""
    ends = [math.log(low) if low else -math.inf, math.log(high)]
    return math.log(median), math.sqrt(math.log1p(cv**2)), ends


def quantiles(prior: Prior, shares: Floats) -> Floats:
    """The inverse of the prior's distribution function."""
    low, high = prior.bounds
    if prior.prior == "uniform":
        values = low + (high - low) * shares
    elif prior.prior == "log-uniform":
        values = low * np.exp(math.log(high / low) * shares)
    elif prior.prior in SKEWED:
        values = Skewed(prior).quantiles(shares)
    else:
        from scipy import special

        def normal(mean: float, sd: float, ends: list[float]) -> Any:
            below, above = special.ndtr((np.array(ends) - mean) / sd)
            inside = np.minimum(below + (above - below) * shares, 1 - 2.0**-53)
            return mean + sd * special.ndtri(inside)

        if prior.mean is not None and prior.sd:
            values = normal(prior.mean, prior.sd, [low, high])
        elif prior.median and prior.cv:
            values = np.exp(normal(*_of_logarithm(prior.median, prior.cv, low, high)))
        else:
            values = low + (high - low) * special.betaincinv(prior.a, prior.b, shares)
    return np.clip(values, low or 1e-300, high)


def log_densities(prior: Prior, values: Floats) -> Floats:
    """Of the prior, at positive values within its bounds."""
    from scipy import special

    def normal(at: Floats, mean: float, sd: float, ends: list[float]) -> Floats:
        below, above = special.ndtr((np.array(ends) - mean) / sd)
        scale = sd * math.sqrt(2 * math.pi) * (above - below)
        return np.asarray(-np.square((at - mean) / sd) / 2 - math.log(scale))

    low, high = prior.bounds
    if prior.prior == "uniform":
        return np.full(len(values), -math.log(high - low))
    if prior.prior == "log-uniform":
        return np.asarray(-np.log(values * math.log(high / low)))
    if prior.prior in SKEWED:
        return Skewed(prior).log_densities(values)
    if prior.mean is not None and prior.sd:
        return normal(values, prior.mean, prior.sd, [low, high])
    if prior.median and prior.cv:
        logs = np.log(values)
        return np.asarray(normal(logs, *_of_logarithm(prior.median, prior.cv, low, high)) - logs)
    assert prior.a and prior.b
    shares = np.clip((values - low) / (high - low), 1e-300, 1 - 2.0**-53)
    kernel = (prior.a - 1) * np.log(shares) + (prior.b - 1) * np.log1p(-shares)
    return np.asarray(kernel - special.betaln(prior.a, prior.b) - math.log(high - low))
