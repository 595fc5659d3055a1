"""A heavy-tailed proposal: its draws, and its density.

It works on normal scores: a parameter's share of its prior, through the normal quantile function.
There the prior is a standard normal distribution and has no edges.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mnpl.sampling.bends import bent, rounded, straightened
from mnpl.sampling.draws import sobol_draws
from mnpl.scan.schema import Bend, Component
from mnpl.typing import Floats, Integers

PRIOR_SHARE = 0.05  # of the draws, which holds a weight below 20 times the likelihood
FREEDOM = 8  # of the t distributions; even, so that a chi-square is a sum of logarithms


def log_sum(terms: Floats) -> Floats:
    """Over the first axis, in its order however many points there are."""
    top = terms.max(axis=0)
    return np.asarray(top + np.log(sum(np.exp(terms - top))))


def log_normal(scores: Floats) -> Floats:
    """The standard normal density of each point."""
    squares = sum(scores * scores, np.zeros(scores.shape[1]))
    return np.asarray(-(squares + len(scores) * math.log(2 * math.pi)) / 2)


class Mixture(NamedTuple):
    """Components as arrays, the first axis of each being the component."""

    shares: Floats
    centres: Floats
    spreads: Floats

    @classmethod
    def of(cls, components: Sequence[Component]) -> "Mixture":
        return cls(
            np.array([one.share for one in components]),
            np.array([one.centre for one in components]),
            np.array([one.spread for one in components]),
        )

    def components(self) -> list[Component]:
        shares = rounded(self.shares)
        return [
            Component(
                share=share / sum(shares), centre=rounded(centre), spread=(*map(rounded, spread),)
            )
            for share, centre, spread in zip(shares, self.centres, self.spreads, strict=True)
        ]

    def joined(self, added: "Mixture") -> "Mixture":
        """The added components keep their shares, and the others make room."""
        own = self._replace(shares=self.shares * (1 - added.shares.sum()))
        return Mixture(*map(np.concatenate, zip(own, added, strict=True)))

    def distances(self, points: Floats) -> Floats:
        """[component, point]: squared, in units of the component's spread."""
        from mnpl.kernels.proposals import distances

        return distances(points, self.centres, self.spreads)

    def log_terms(self, distances: Floats) -> Floats:
        """Each component's density, times its share."""
        size = self.centres.shape[1]
        scale = math.lgamma((FREEDOM + size) / 2) - math.lgamma(FREEDOM / 2)
        scale -= size / 2 * math.log(FREEDOM * math.pi)
        scales = np.log(self.shares) + scale - np.log(self.spreads.diagonal(0, 1, 2)).sum(axis=1)
        return np.asarray(scales[:, None] - (FREEDOM + size) / 2 * np.log(1 + distances / FREEDOM))

    def log_ratios(self, prior: Floats, straight: Floats, jacobian: Floats) -> Floats:
        """Of the prior's density to that of a proposal which has these components."""
        own = log_sum(self.log_terms(self.distances(straight))) + jacobian
        both = np.array([prior + math.log(PRIOR_SHARE), own + math.log1p(-PRIOR_SHARE)])
        return np.asarray(prior - log_sum(both))


class Proposal:
    """A mixture of t distributions, perhaps bent, and a share of the prior; or just the prior."""

    def __init__(
        self, dimensions: int, components: Sequence[Component] = (), bends: Sequence[Bend] = ()
    ) -> None:
        self._dimensions = dimensions
        self.components = tuple(components)
        self.bends = tuple(bends)
        self._mixture = Mixture.of(components)

    def draw(self, indices: Integers, seed: int, replicates: int = 1) -> Floats:
        """[dimension, point]. Each follows from its index alone."""
        from scipy.special import ndtri

        def unit(dimension: int) -> Floats:
            return sobol_draws(indices, dimension, seed, replicates)

        size = self._dimensions
        scores = np.array([ndtri(unit(n)) for n in range(size)]).reshape(size, len(indices))
        if not self.components:
            return scores
        ends = (1 - PRIOR_SHARE) * np.cumsum([component.share for component in self.components])
        chosen = ends.searchsorted(unit(size))
        chi_square = -2 * np.log(math.prod(unit(size + 1 + n) for n in range(FREEDOM // 2)))
        stretched = scores * np.sqrt(FREEDOM / chi_square)
        for number, spread in enumerate(self._mixture.spreads):
            own = np.flatnonzero(chosen == number)
            parts = stretched.take(own, axis=1)
            offsets = np.zeros((size, len(own)))
            for n in range(size):  # a matrix product's rounding would depend on the other draws
                offsets[n:] += spread[n:, n, None] * parts[n]
            scores[:, own] = self._mixture.centres[number][:, None] + offsets
        if self.bends:
            scores = np.where(chosen < len(self.components), bent(self.bends, scores), scores)
        return scores

    def log_ratios(self, scores: Floats) -> Floats:
        """Of the prior's density to this one's."""
        if not self.components:
            return np.zeros(scores.shape[1])
        return self._mixture.log_ratios(log_normal(scores), *straightened(self.bends, scores))


def effective_size(weights: Floats) -> float:
    """Kish's: the square of the weights' sum over the sum of their squares."""
    return float(weights.sum() ** 2 / (np.square(weights).sum() or 1))


def weights_of(logs: Floats) -> Floats:
    """Relative to the greatest."""
    top = logs.max(initial=-math.inf)
    return np.exp(logs - top) if top > -math.inf else np.zeros(len(logs))


def log_total(logs: Floats) -> float:
    total = weights_of(logs).sum()
    return float(logs.max() + math.log(total)) if total else -math.inf


def resampled(weights: Floats, count: int) -> Integers:
    """So many places, each as often as its weight deserves: systematic resampling."""
    cumulative = np.cumsum(weights)
    return np.asarray(cumulative.searchsorted((np.arange(count) + 0.5) / count * cumulative[-1]))
