"""Looking for parts of the posterior that a proposal misses, without drawing from it.

Weights cannot show what is never drawn. So climbers set out from the prior, to find separate peaks,
and Markov chains from the posterior's draws, to follow its ridges and tails. Neither has to measure
what it finds: a scout, a small proposal around those places, does that.
"""

import math

import numpy as np

from mnpl.sampling.draws import normal_draws
from mnpl.sampling.pool import Pool
from mnpl.sampling.proposal import Mixture, Proposal, log_normal, resampled
from mnpl.sampling.target import Draws, Target
from mnpl.typing import Floats, Integers

_CANDIDATES, _CLIMBERS = 768, 16  # of each batch of the prior's draws
_TRIES = 10
_MOST_CLIMBS = 30
_CLIMBING_RUNS = 4000
_PENALTY = 100  # on a climber's log density, for each unit by which it misses the criteria
_CHAINS = 128
_STEPS = 16
_NEIGHBOURHOOD = 1024
_MOST_PLACES = 6  # of each kind, that a scout visits
_WIDENINGS = 1, 3

Place = tuple[Floats, Floats]  # a centre, and a lower Cholesky factor of the spread around it


def _gaps(points: Floats, others: Floats) -> Floats:
    """[other, point]: squared distances."""
    unit = np.broadcast_to(np.eye(len(points)), (others.shape[1], len(points), len(points)))
    return Mixture(np.ones(others.shape[1]), others.T, unit).distances(points)


def _fit_of(draws: Draws) -> Floats:
    return np.asarray(draws.log_likelihood - _PENALTY * np.minimum(draws.outside, 1e100))


def isolated(draws: Draws) -> Draws:
    """Of draws from the prior, the good ones that lie furthest from any better one."""
    fits = _fit_of(draws)
    order = np.argsort(-fits, kind="stable")[: min(_CANDIDATES, np.isfinite(fits).sum())]
    shares = np.tanh(0.8 * draws.scores[:, order])  # much like the priors' shares
    gaps = np.zeros((len(order), len(order)))
    for row in shares:
        gaps += np.square(row[:, None] - row)
    nearest = gaps.min(axis=1, where=np.tri(len(order), k=-1, dtype=bool), initial=math.inf)
    return draws.at(order[np.argsort(-nearest, kind="stable")[:_CLIMBERS]])


def _either(chosen: np.ndarray, first: Draws, second: Draws) -> Draws:
    return Draws(*(np.where(chosen, a, b) for a, b in zip(first, second, strict=True)))


class Search:
    """For places where a draw of the proposal would weigh over `heavy` times the mean."""

    def __init__(self, target: Target, proposal: Proposal, pool: Pool, heavy: float) -> None:
        self._target, self._proposal, self._pool = target, proposal, pool
        self._log_heavy = math.log(heavy) + pool.log_evidence

    def _noise(self, *shape: int) -> Floats:
        seed = self._target.space.sampling.seed + self._target.new_stream()
        return normal_draws(np.arange(math.prod(shape)), range(1), seed).reshape(shape)

    def _excess(self, draws: Draws) -> Floats:
        """The logarithm of each one's weight, over a heavy one's."""
        return draws.log_targets() + self._proposal.log_ratios(draws.scores) - self._log_heavy

    def _heaviest(self, draws: Draws) -> Integers:
        excess = self._excess(draws)
        return np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > 0)]

    def _heights(self, draws: Draws) -> Floats:
        return _fit_of(draws) + draws.log_priors + log_normal(draws.scores)

    def _climbed(self, starts: Draws) -> tuple[Draws, Floats]:
        """The climbers where they end, and the length of each one's last step."""
        ends = Draws(*map(np.copy, starts))
        size, count = starts.scores.shape
        steps = np.full(count, 0.15 / size**0.25)
        drifts = np.zeros((size, count))
        lengths = np.geomspace(0.3, 3, _TRIES)
        climbing = np.arange(count)
        typical = resampled(self._pool.shares, 100)
        covered = np.quantile(self._pool.log_ratios_of(self._proposal)[typical], 0.9)
        runs = 0
        for _ in range(_MOST_CLIMBS):
            if not len(climbing) or (runs := runs + len(climbing) * _TRIES) > _CLIMBING_RUNS:
                break
            here = ends.at(climbing)
            moves = self._noise(size, len(climbing), _TRIES) * steps[climbing, None] * lengths
            moves[:, :, ::2] += drifts[:, climbing, None] * lengths[::2]  # which follows a valley
            tried = self._target.at((here.scores[:, :, None] + moves).reshape(size, -1))
            best = self._heights(tried).reshape(-1, _TRIES).argmax(axis=1)
            tried = tried.at(np.arange(len(climbing)) * _TRIES + best)
            higher = self._heights(tried) > self._heights(here)
            reached = _either(higher, tried, here)
            for rows, new in zip(ends, reached, strict=True):
                rows[..., climbing] = new
            drifts[:, climbing] = (drifts[:, climbing] + reached.scores - here.scores) / 2
            steps[climbing] = np.minimum(
                steps[climbing] * np.where(higher, lengths[best], 0.4), 0.5
            )
            excess = self._excess(reached)
            home = (self._proposal.log_ratios(reached.scores) < covered) & (np.abs(excess + 6) < 6)
            climbing = climbing[~home & (steps[climbing] > 1e-5)]
        return ends, steps

    def peaks(self, starts: Draws) -> list[Place]:
        """The first few distinct ones, each as wide along each axis as it is."""
        ends, steps = self._climbed(starts)
        size = self._target.size
        places = list[Place]()
        for number in self._heaviest(ends):
            point = ends.scores[:, number]
            step = max(steps[number], 1e-4)
            known = any((np.abs(point - at) < 3 * wide.diagonal()).all() for at, wide in places)
            if known or len(places) == _MOST_PLACES:
                continue
            offsets = step * np.hstack([np.eye(size), -np.eye(size), np.zeros((size, 1))])
            heights = np.maximum(self._heights(self._target.at(point[:, None] + offsets)), -1e300)
            fall = np.minimum(2 * heights[-1] - heights[:size] - heights[size:-1], 4.0**4)
            places.append((point, np.diag(step / np.sqrt(np.maximum(fall, step**2)))))
        return places

    def fringes(self) -> list[Place]:
        """Where chains end that have left the proposal behind.

        A chain steps as its start's neighbours are spread, and so along any ridge. Every other one
        is drawn on by the weight itself, which takes it into what is missed far sooner.
        """
        from scipy.special import log_ndtr

        draws = self._pool.draws
        shares = self._pool.shares
        size = self._target.size
        weights = self._pool.weights_under(self._proposal)
        known = draws.scores[:, np.unique(resampled(shares, _NEIGHBOURHOOD))]
        here = draws.at(resampled(shares * np.minimum(weights, 30), _CHAINS))
        nearest = np.argsort(_gaps(known, here.scores), axis=1, kind="stable")[:, : 12 + 3 * size]
        around = known[:, nearest]  # [dimension, chain, neighbour]
        around = (around - around.mean(axis=2, keepdims=True)) / math.sqrt(nearest.shape[1])
        lures = np.arange(_CHAINS) % 2
        steps = np.full(_CHAINS, 3 / math.sqrt(size))

        def heights_of(points: Draws) -> Floats:
            lure = lures * np.maximum(self._excess(points), -1e300)
            return np.asarray(points.log_targets() + log_normal(points.scores) + lure)

        heights = heights_of(here)
        for _ in range(_STEPS):
            moves = np.einsum("dcn,cn->dc", around, self._noise(*nearest.shape)) * steps
            tried = self._target.at(here.scores + moves)
            found = heights_of(tried)
            taken = found - heights > log_ndtr(self._noise(_CHAINS))
            here = _either(taken, tried, here)
            heights = np.where(taken, found, heights)
            steps *= np.where(taken, 1.3, 0.85)

        def place(chain: int) -> Place:
            scale = np.einsum("dn,en->de", around[:, chain], around[:, chain])
            scale += np.diag(1e-6 * scale.diagonal() + 1e-12)
            return here.scores[:, chain], np.linalg.cholesky(scale)

        lost = self._heaviest(here)
        return [*map(place, lost[:: max(1, math.ceil(len(lost) / _MOST_PLACES))])]


def scout_of(places: list[Place]) -> Proposal:
    centres = np.array([centre for centre, _ in places for _ in _WIDENINGS])
    spreads = np.array([factor * spread for _, spread in places for factor in _WIDENINGS])
    return Proposal(centres.shape[1], Mixture(np.ones(len(centres)), centres, spreads).components())
