"""Draws from several proposals, weighed as if they had come from the mixture of them all.

A draw that was heavy under its own proposal is then tamed by any other that covers its place.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mnpl.sampling.proposal import Proposal, effective_size, log_sum, log_total, weights_of
from mnpl.sampling.target import Draws
from mnpl.typing import Floats

TRIFLING = 0.001  # a share of the posterior that moves no reported figure

_RECENT = 3  # rounds that are kept


@dataclass
class _Batch:
    proposal: Proposal
    count: int  # drawn, of which `draws` are those that can have a weight
    draws: Draws
    lasting: bool
    log_ratios: dict[Proposal, Floats] = field(default_factory=dict)


class Pool:
    """It never changes, so what is asked of it is worked out once."""

    def __init__(self, batches: Sequence[_Batch] = ()) -> None:
        self._batches = batches
        self.count = sum(batch.count for batch in batches)

    def plus(self, proposal: Proposal, draws: Draws, lasting: bool = False) -> "Pool":
        """Unless it is `lasting`, a batch soon gives way to newer ones."""
        viable = draws.at(np.flatnonzero(draws.log_likelihood > -math.inf))
        batches = [*self._batches, _Batch(proposal, len(draws.outside), viable, lasting)]
        passing = [n for n, batch in enumerate(batches) if not batch.lasting]
        if len(passing) > _RECENT:
            del batches[passing[0]]
        return Pool(batches)

    @cached_property
    def draws(self) -> Draws:
        return Draws.joined([batch.draws for batch in self._batches])

    def log_ratios_of(self, proposal: Proposal) -> Floats:
        """Of a standard normal density to this proposal's, at every draw."""
        for batch in self._batches:
            if proposal not in batch.log_ratios:
                batch.log_ratios[proposal] = proposal.log_ratios(batch.draws.scores)
        return np.concatenate([batch.log_ratios[proposal] for batch in self._batches])

    @cached_property
    def log_ratios(self) -> Floats:
        """The same, to the density of the mixture that the draws came from."""
        terms = [
            math.log(batch.count / self.count) - self.log_ratios_of(batch.proposal)
            for batch in self._batches
        ]
        return -log_sum(np.array(terms))

    @cached_property
    def _log_targets(self) -> Floats:
        return self.draws.log_targets()

    @cached_property
    def log_evidence(self) -> float:
        return log_total(self.log_ratios + self._log_targets) - math.log(self.count)

    @cached_property
    def shares(self) -> Floats:
        """Each draw's share of the posterior."""
        weights = weights_of(self.log_ratios + self._log_targets)
        return np.asarray(weights / (weights.sum() or 1))

    def weights_under(self, proposal: Proposal) -> Floats:
        """What each draw would weigh, over the mean weight, had it come from this proposal."""
        logs = self.log_ratios_of(proposal) + self._log_targets - self.log_evidence
        return np.exp(np.minimum(logs, 300))

    def heaviest(self, proposal: Proposal, share: float) -> float:
        """The weight under this proposal that only such a share of the posterior exceeds."""
        weights = self.weights_under(proposal)
        return float(np.quantile(weights, 1 - share, weights=self.shares, method="inverted_cdf"))

    def efficiency(self, proposal: Proposal, ignored: float = TRIFLING) -> float:
        """Its effective draws per draw, were the heaviest share of the posterior no heavier."""
        weights = np.minimum(self.weights_under(proposal), self.heaviest(proposal, ignored))
        return float(1 / (self.shares * weights).sum())

    def unaided_efficiency(self, proposal: Proposal) -> float:
        """The same by its own draws alone, to which it was not fitted; 1 if the pool has none."""
        self.log_ratios_of(proposal)
        found = [
            max(effective_size(weights_of(one.log_ratios[proposal] + one.draws.log_targets())), 1)
            / one.count
            for one in self._batches
            if one.proposal is proposal
        ]
        return min(found, default=1.0)
