"""Fitting a proposal to weighted draws."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mnpl.sampling.bends import fit_bend, straightened
from mnpl.sampling.proposal import (
    FREEDOM,
    Mixture,
    Proposal,
    effective_size,
    log_normal,
    log_total,
    resampled,
    weights_of,
)
from mnpl.scan.schema import Bend
from mnpl.typing import Floats

_MOST_COMPONENTS, _MOST_BENDS = 8, 3
_CUSHIONS = ((5, 0.12), (25, 0.08))  # how many times as wide, and the share of the draws
_PATCH = 0.07  # the share of the draws
_MOST_FITTED = 4096  # draws that a fit looks at
_ENOUGH = 0.6  # effective draws per draw, beyond which nothing more elaborate is tried
_WORTHWHILE = 0.04  # of the logarithm of that efficiency
_HOPELESS = 0.4  # of the same, by which two components fall short where four will too
_WIDENINGS = 3
_SCEPTICISM = 3  # effective draws for each dimension, at which a component's shape is half its own
_STEPS = 20  # of expectation and maximisation
_CONVERGED = 0.002  # a step's gain in mean log density, for each dimension


def _parts(points: Floats, claims: Floats, nearness: Floats | float = 1.0) -> Mixture:
    """One step towards the t distributions that fit best. Each one's claims add up to its share."""
    from mnpl.kernels.proposals import moments

    shares = claims.sum(axis=1)
    size = len(points)
    origins = points[:, claims.argmax(axis=1)].T
    sums = moments(points, origins, claims * nearness)
    shifts = sums[:, 0, 1:] / sums[:, 0, :1]
    scales = (sums[:, 1:, 1:] - sums[:, 1:, :1] * shifts[:, None]) / shares[:, None, None]
    # Few draws can make a thin direction by chance, which later rounds would never widen again.
    doubts = np.square(claims).sum(axis=1) / shares**2
    floors = np.abs(scales.diagonal(0, 1, 2)) * doubts[:, None] + 1e-12
    return Mixture(
        shares, origins + shifts, np.linalg.cholesky(scales + floors[:, None] * np.eye(size))
    )


def _steadied(parts: Mixture, draws: Floats) -> Mixture:
    """With each shape drawn towards their mean, the more so the fewer its effective `draws`.

    It is done in logarithms, so that a narrow peak or ridge stays narrow.
    """
    if len(draws) == 1:
        return parts
    scales = np.einsum("cdk,cek->cde", parts.spreads, parts.spreads)
    mean = np.linalg.cholesky(np.einsum("c,cde->de", parts.shares / parts.shares.sum(), scales))
    axes, lengths, _ = np.linalg.svd(np.linalg.solve(mean, parts.spreads))
    trust = draws / (draws + _SCEPTICISM * len(mean))
    roots = np.einsum("dk,cke->cde", mean, axes * (lengths ** trust[:, None])[:, None])
    scales = np.einsum("cdk,cek->cde", roots, roots)
    return parts._replace(spreads=np.linalg.cholesky(scales + 1e-13 * np.eye(len(mean))))


def _refined(parts: Mixture, points: Floats, weights: Floats, steps: int) -> Mixture:
    least = len(points) + 2  # effective draws, for a component to be kept
    reached = -math.inf
    for _ in range(steps):
        distances = parts.distances(points)
        terms = parts.log_terms(distances)
        top = terms.max(axis=0)
        claims = np.exp(terms - top)
        totals = claims.sum(axis=0)
        claims *= weights / totals
        shares = claims.sum(axis=1)
        draws = shares**2 / np.maximum(np.square(claims).sum(axis=1), 1e-300)
        kept = (shares > 1e-4) & (draws >= least)
        if not kept.any():
            return _parts(points, weights[None])
        parts = _parts(points, claims[kept], (FREEDOM + len(points)) / (FREEDOM + distances[kept]))
        parts = _steadied(parts, draws[kept])
        before, reached = reached, float((weights * (top + np.log(totals))).sum())
        if reached - before < _CONVERGED * len(points):
            break
    return parts._replace(shares=parts.shares / parts.shares.sum())


def _groups(points: Floats, weights: Floats, whole: Mixture, count: int) -> Mixture:
    """A start for several components: weighted k-means, from draws that lie far apart."""
    from mnpl.kernels.proposals import distances

    # Halfway between the prior's scale, where modes lie apart, and the draws' own.
    unit = np.diag(np.square(whole.spreads[0]).sum(axis=1) ** 0.25)

    def gaps(centres: Floats) -> Floats:
        return distances(points, centres, np.broadcast_to(unit, (len(centres), *unit.shape)).copy())

    chosen = [weights.argmax()]
    nearest = np.full(len(weights), math.inf)
    while len(chosen) < count:
        nearest = np.minimum(nearest, gaps(points[:, chosen[-1:]].T)[0])
        chosen.append((nearest * np.sqrt(weights)).argmax())
    centres = points[:, chosen].T
    for _ in range(4):
        claims = weights * (gaps(centres).argmin(axis=0) == np.arange(len(centres))[:, None])
        parts = _parts(points, claims[claims.any(axis=1)])
        centres = parts.centres
    return parts


class _View(NamedTuple):
    """The draws with some bends taken out."""

    bends: tuple[Bend, ...]
    straight: Floats
    jacobian: Floats
    whole: Mixture  # of one component


class _Trial(NamedTuple):
    cost: float  # the logarithm of the draws needed for an effective one
    view: _View
    parts: Mixture
    log_ratios: Floats


def _cushioned(parts: Mixture, view: _View) -> Mixture:
    """With wider copies of the whole around a narrow ridge, for where its bend is a little off."""
    for factor, share in _CUSHIONS:
        if narrow := [bend.axis for bend in view.bends if bend.width[0] < -math.log(4 * factor)]:
            spreads = view.whole.spreads.copy()
            spreads[0, narrow, narrow] *= factor
            parts = parts.joined(Mixture(np.array([share]), view.whole.centres, spreads))
    return parts


class _Fit:
    def __init__(self, scores: Floats, logs: Floats, log_targets: Floats, stress: Floats) -> None:
        stressed = weights_of(logs) * stress
        kept, counts = np.unique(resampled(stressed, _MOST_FITTED), return_counts=True)
        self.scores = np.take(scores, kept, axis=1)
        self.weights = counts / _MOST_FITTED
        self.size, self.draws = len(scores), effective_size(self.weights)
        shares = self.weights / stress[kept]
        self.log_shares = np.log(shares / shares.sum())
        self.log_targets, self._prior = log_targets[kept], log_normal(self.scores)

    def view(self, bends: Sequence[Bend]) -> _View:
        straight, jacobian = straightened(bends, self.scores)
        whole = _refined(_parts(straight, self.weights[None]), straight, self.weights, 4)
        return _View(tuple(bends), straight, jacobian, whole)

    def trial(self, view: _View, parts: Mixture, free: int) -> _Trial:
        """Its cost allows for the optimism of a fit in which so many components were `free`."""
        log_ratios = parts.log_ratios(self._prior, view.straight, view.jacobian)
        fitted = free * (self.size + 1) * (self.size + 2) / 2
        fitted += sum(len(bend.centre) + len(bend.width) for bend in view.bends)
        logs = self.log_targets + log_ratios
        # A few heavy draws sway the first, which is the cost itself. The second is steadier, and
        # the same where the weights are log-normal.
        cost = log_total(logs + self.log_shares) / 2 + float((np.exp(self.log_shares) * logs).sum())
        return _Trial(cost + fitted / self.draws, view, parts, log_ratios)

    def mixture(self, view: _View, count: int) -> _Trial:
        parts = view.whole
        if count > 1:
            start = _groups(view.straight, self.weights, view.whole, count)
            parts = _refined(start, view.straight, self.weights, _STEPS)
        return self.trial(view, _cushioned(parts, view), len(parts.shares))

    def widened(self, trial: _Trial) -> _Trial:
        """Fitted further towards its heavy draws: a thin tail costs more than a thick one."""
        for _ in range(_WIDENINGS):
            logs = self.log_targets + trial.log_ratios
            tilts = np.exp(np.clip(logs - (self.weights * logs).sum(), -3, 3) / 2)
            weights = self.weights * tilts / (self.weights * tilts).sum()
            trial = self.trial(
                trial.view, _refined(trial.parts, trial.view.straight, weights, 1), 0
            )
        return trial

    def patched(self, trial: _Trial) -> Mixture:
        """With a small component where the proposal would leave its greatest weights."""
        logs = self.log_targets + trial.log_ratios
        claims = self.weights * np.expm1(np.clip(logs - np.quantile(logs, 0.9), 0, 3))
        if effective_size(claims) < 2 * self.size + 5:
            return trial.parts
        return trial.parts.joined(_parts(trial.view.straight, claims[None] * _PATCH / claims.sum()))


def fit_proposal(
    scores: Floats,
    log_ratios: Floats,
    log_targets: Floats,
    normal: Sequence[bool],
    stress: Floats | None = None,
) -> Proposal:
    """The proposal that should give most effective draws, with no more parts than help.

    Both logarithms are those of the draws: of a standard normal density over that which they came
    from, and of the target's over the standard normal, scaled so that the weights average 1.
    `normal` says which priors are normal or log-normal. `stress` makes some draws count for more
    than their weight, so that a small part of the target gets a component.
    """
    stress = np.ones(len(log_ratios)) if stress is None else stress
    fit = _Fit(scores, log_ratios + log_targets, log_targets, stress)
    plain = fit.view(())
    best = fit.mixture(plain, 1)

    def improves(trial: _Trial) -> bool:
        nonlocal best
        if better := trial.cost < best.cost - _WORTHWHILE:
            best = trial
        return better

    def wanting() -> bool:
        return best.cost > -math.log(_ENOUGH)

    bends: list[Bend] = []
    while wanting() and len(bends) < min(_MOST_BENDS, fit.size - 1) and fit.draws >= 150:
        bends.append(fit_bend(fit.scores, fit.weights, normal, bends))
        if not improves(fit.mixture(fit.view(bends), 1)):
            break

    def split(view: _View) -> None:
        count = 2
        while wanting() and count <= _MOST_COMPONENTS and fit.draws >= 10 * count * fit.size:
            trial = fit.mixture(view, count)
            if not improves(trial) and (count >= 4 or trial.cost > best.cost + _HOPELESS):
                break
            count *= 2

    split(bent := best.view)
    if bent.bends:
        split(plain)  # separate modes need no bend
    return Proposal(fit.size, fit.patched(fit.widened(best)).components(), best.view.bends)
