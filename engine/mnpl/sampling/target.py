"""The posterior as a sampler sees it: scores in, and the prior and the model's verdicts out."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mnpl.sampling.proposal import Proposal
from mnpl.sampling.space import BATCH, Chart, Points, Sample
from mnpl.scan.schema import Scan
from mnpl.typing import Floats, Integers

_STREAM_BITS = 40  # of a run's index, above which stands its stream. Stream 0 is the last round's.


class Verdicts(NamedTuple):
    """All that the pilot knows of the model."""

    log_likelihood: Floats  # -inf for a run that is rejected by anything but a criterion
    excess: Floats  # [criterion, point]: how far outside its bounds; NaN if undefined
    results: Mapping[str, Floats]
    first_failed: Mapping[str, int]  # how many each line of the funnel rejects
    cost: float = 1.0  # of each run, in runs without particles


Judge = Callable[[Points], Verdicts]


class Draws(NamedTuple):
    """Points and what became of them. The last axis of each array is the point."""

    scores: Floats
    values: Floats  # [axis, point]
    log_priors: Floats  # of the prior's density over a standard normal one; 0 unless K is anchored
    log_likelihood: Floats  # -inf for a point that can have no weight, whatever the criteria say
    outside: Floats  # how far from meeting the criteria, in their statistics' typical excesses

    @classmethod
    def joined(cls, parts: Sequence["Draws"]) -> "Draws":
        return cls(*(np.concatenate(rows, axis=-1) for rows in zip(*parts, strict=True)))

    def at(self, places: Integers) -> "Draws":
        return Draws(*(rows.take(places, axis=-1) for rows in self))

    def log_targets(self, power: float = 1.0, slack: float = 0.0) -> Floats:
        """Of the target's density over a standard normal one. It may be an eased target."""
        counts = (self.log_likelihood > -math.inf) & (self.outside <= slack)
        eased = self.log_priors + power * np.maximum(self.log_likelihood, -1e300)
        return np.where(counts, eased, -math.inf)


class Target:
    def __init__(self, scan: Scan, judge: Judge) -> None:
        self.space = Sample(scan, "sobol", BATCH)
        self._judge = judge
        self.chart, self.size = Chart(self.space), len(self.space.varied)
        self.evaluations, self._streams = 0, 0
        self.work = 0.0  # the evaluations, each counted by its cost
        self._excesses: Floats | None = None

    def new_stream(self) -> int:
        """The first of a range of indices that no other runs have, so that their noise is fresh."""
        self._streams += 1
        return self._streams << _STREAM_BITS

    def _outside(self, excess: Floats) -> Floats:
        excess = np.nan_to_num(excess, nan=math.inf, posinf=math.inf)
        if self._excesses is None:
            failing = [row[(row > 0) & (row < math.inf)] for row in excess]
            self._excesses = np.array([np.median(row) if len(row) else 1.0 for row in failing])
        return np.asarray(sum(excess / self._excesses[:, None], np.zeros(excess.shape[1])))

    def judged(
        self, scores: Floats, first_run: int, chart: Chart | None = None
    ) -> tuple[Draws, Integers, Verdicts]:
        """With the places of the points that the prior allows, and the verdicts on those."""
        values, log_priors = (chart or self.chart).values(scores)
        allowed = np.flatnonzero(self.space.allowed(values) & (log_priors > -math.inf))
        verdicts = self._judge(self.space.points(first_run + allowed, values.take(allowed, axis=1)))
        self.evaluations += len(log_priors)
        self.work += len(log_priors) * verdicts.cost
        log_likelihood, outside = np.full((2, len(log_priors)), [[-math.inf], [math.inf]])
        log_likelihood[allowed] = np.where(
            np.isnan(verdicts.log_likelihood), -math.inf, verdicts.log_likelihood
        )
        outside[allowed] = self._outside(verdicts.excess)
        log_likelihood[outside == math.inf] = -math.inf
        return Draws(scores, values, log_priors, log_likelihood, outside), allowed, verdicts

    def at(self, scores: Floats, chart: Chart | None = None) -> Draws:
        return self.judged(scores, self.new_stream(), chart)[0]

    def fresh(self, proposal: Proposal, count: int) -> Floats:
        """Scores that are unlike any others so far."""
        return proposal.draw(np.arange(count), self.space.sampling.seed + self.new_stream())

    def recharted(self, draws: Draws) -> Draws:
        """The same points in the present chart."""
        scores, log_priors = self.chart.scores(draws.scores, draws.values)
        return draws._replace(scores=scores, log_priors=log_priors)
