"""The pilot of an adaptive scan: it adapts a proposal, checks it, and plans the last round.

The target is prior x likelihood x criteria. `adaptation` leads a proposal to it, and `search` looks
for what that proposal misses. What it finds goes back into the proposal.
"""

import logging
import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mnpl.sampling import search
from mnpl.sampling.adaptation import ROUND, Adaptation, Retune
from mnpl.sampling.anchor import Ridge
from mnpl.sampling.pool import TRIFLING
from mnpl.sampling.proposal import Proposal
from mnpl.sampling.space import BATCH, Chart
from mnpl.sampling.target import Draws, Judge, Target, Verdicts
from mnpl.scan import schema
from mnpl.scan.schema import Anchor, Round, Sampling, Scan
from mnpl.typing import Floats

__all__ = ["MOST_DRAWS", "REPLICATES", "Plan", "Verdicts", "plan", "wanted"]

EFFECTIVE_SAMPLES = 10_000  # unless the scan asks for another number
MOST_DRAWS = 10_000_000  # of the last round, unless the scan's `count` sets another limit
REPLICATES = 32  # of the last round, whose differences give its errors

_LEAST_DRAWS = 2 * ROUND  # of the last round
_PATIENCE = 100  # draws for each effective sample asked for, unless `count` allows more
_HOPELESS = 200  # effective samples within the limit, below which a long last round is not run
_MARGIN = 1.03
_HEAVY = 0.005  # a run's share of the weight, in a last round of the usual length
_DOMINANT = 0.01  # a run's share of the weight, half that at which the figures are refused
_SPOILING = 0.005  # a share of the posterior which, if it is missed, moves an interval's end
_MOST_CHECKS, _MOST_REHEARSALS = 4, 3
_MENDABLE = 3  # how many times as long a last round must get, for mending to cost less
_TAME = 0.001  # the greatest share of the weight, at which a last round needs no rehearsal
_REHEARSED = 2 * BATCH  # draws of the last round, beyond which it is not run in advance

_log = logging.getLogger(__name__)


class Plan(NamedTuple):
    rounds: list[Round]
    proposal: Proposal
    anchor: Anchor | None
    draws: int
    limit: int
    log_scale: float
    log_allowed: float
    obstacle: str
    results: Mapping[str, Floats]  # of some draws, with their "weight"


Rehearse = Callable[[Plan], Floats]  # runs its last round, and gives the weights


def wanted(sampling: Sampling) -> int:
    return sampling.effective_samples or EFFECTIVE_SAMPLES


def _sweep_length(scan: Scan) -> int:
    """How many more of the prior's draws to look through for peaks: more where runs are cheap."""
    names = schema.given(scan)
    costly = (schema.form_of(scan).has_ages, "abundance" in names, schema.is_noisy(scan))
    return (8 * ROUND) >> (2 * sum(costly))


def _shortness(weights: Floats, effective: int) -> float:
    """How many times as many draws would do, if none of the new ones matched the heaviest."""
    weights = weights / (weights.max(initial=0) or 1)
    total = max(weights.sum(), 1)
    others = max(np.square(weights).sum() - 1, 0)
    reach = total**2 / effective
    return max((others + math.sqrt(others**2 + 4 * reach)) / (2 * reach), 1 / total / _DOMINANT)


class _Pilot:
    def __init__(self, adaptation: Adaptation, sampling: Sampling, limit: int) -> None:
        self._adaptation = adaptation
        self._target = adaptation.target
        self._sampling, self._limit = sampling, limit
        self._wary = False  # whether the check has seen anything that the proposal misses

    def _starts(self, sweep: int) -> Draws:
        """For climbers, from draws that owe nothing to the proposal."""
        target = self._target
        batches = [self._adaptation.first]
        batches.append(target.at(target.fresh(Proposal(target.size), sweep), Chart(target.space)))
        return target.recharted(Draws.joined([*map(search.isolated, batches)]))

    def check(self, sweep: int) -> None:
        """Take into the proposal what it misses, as far as can be."""
        own, target = self._adaptation, self._target
        starts = self._starts(sweep) if sweep else None
        for _ in range(_MOST_CHECKS):
            heavy = _HEAVY * EFFECTIVE_SAMPLES / own.pool.efficiency(own.proposal, 0.1)
            looking = search.Search(target, own.proposal, own.pool, heavy)
            peaks = looking.peaks(starts) if starts else []
            if places := peaks + looking.fringes():
                scout = search.scout_of(places)
                own.pool = own.pool.plus(
                    scout, target.at(target.fresh(scout, ROUND // 2)), lasting=True
                )
            missed = own.pool.shares[own.pool.weights_under(own.proposal) > heavy].sum()
            self._wary = missed > TRIFLING / 10
            if missed <= TRIFLING:
                break
            _log.info(f"Pilot: the check found {missed:.2%} of the posterior all but missed.")
            starts = starts if peaks else None
            own.mend()

    def _needed(self, efficiency: float) -> int:
        """Draws enough for the effective samples, and for no part of the posterior to be heavy."""
        heavy = self._adaptation.pool.heaviest(self._adaptation.proposal, _SPOILING / 2)
        draws = max(_MARGIN * wanted(self._sampling) / efficiency, heavy / _DOMINANT, _LEAST_DRAWS)
        return math.ceil(min(draws, self._limit))

    def _sure_efficiency(self) -> float:
        """One that the last round is all but certain to reach."""
        pool, proposal = self._adaptation.pool, self._adaptation.proposal
        terms = pool.shares * pool.weights_under(proposal)
        error = min(math.sqrt(np.square(terms).sum()) / terms.sum(), 0.1)
        return min(self._adaptation.efficiency, pool.unaided_efficiency(proposal)) / (1 + 3 * error)

    def _shortcoming(self, draws: int) -> str:
        """Why so many draws will not do, if they will not."""
        own = self._adaptation
        effective = draws * own.efficiency
        if effective < _HOPELESS and draws > _LEAST_DRAWS:
            return (
                f"only one draw in {1 / own.efficiency:,.0f} would count, too few for its limit of "
                f"{draws:,} draws"
            )
        shares = own.pool.shares
        weights = own.pool.weights_under(own.proposal)
        seen = weights <= 2 * _DOMINANT * draws
        missed = shares[~seen].sum()
        # Twice the error that the other draws would state for the share beyond an interval's end.
        error = 2 * math.sqrt(0.025 * (shares * weights)[seen].sum() / draws)
        if missed > max(_SPOILING, error):
            return f"its check found {missed:.1%} of the posterior where {draws:,} draws seldom go"
        return ""

    def _rehearsed(self, rehearse: Rehearse, draws: int, last_try: bool) -> int | None:
        """Run the last round in advance, and lengthen it until its weights will do.

        None if they show that the proposal should be mended instead.
        """
        while True:
            short = _shortness(rehearse(self.planned(draws)), wanted(self._sampling))
            if short <= 1 or draws == self._limit:
                return draws
            if short > _MENDABLE and not last_try:
                own = self._adaptation
                seed = self._sampling.seed
                found, _, _ = self._target.judged(
                    own.proposal.draw(np.arange(draws), seed, REPLICATES), 0
                )
                own.pool = own.pool.plus(own.proposal, found, lasting=True)
                return None
            draws = min(math.ceil(draws * short * 1.05), self._limit)
            if draws > 4 * _REHEARSED:
                return draws

    def last_round(self, rehearse: Rehearse | None) -> Plan:
        own = self._adaptation
        for attempt in range(1, _MOST_REHEARSALS + 1):
            draws = self._needed(own.efficiency)
            if obstacle := self._shortcoming(draws):
                return self.given_up(obstacle)
            tame = own.pool.weights_under(own.proposal).max() < _TAME * draws and not self._wary
            if tame or draws > _REHEARSED or not rehearse:
                return self.planned(self._needed(self._sure_efficiency()))
            if enough := self._rehearsed(rehearse, draws, attempt == _MOST_REHEARSALS):
                return self.planned(enough)
            _log.info("Pilot: a rehearsal of the last round gave uneven weights.")
            own.mend()
            self.check(0)
        return self.planned(draws)

    def given_up(self, obstacle: str) -> Plan:
        """A short last round shows what went wrong as well as a long one."""
        return self.planned(min(_LEAST_DRAWS, self._limit))._replace(obstacle=obstacle)

    @cached_property
    def _log_allowed(self) -> float:
        space = self._target.space
        if not space.constraints:
            return 0.0
        return math.log(max(space.allowed(space.values(np.arange(BATCH))).sum(), 1) / BATCH)

    def planned(self, draws: int) -> Plan:
        own = self._adaptation
        log_evidence = self._adaptation.pool.log_evidence
        return Plan(
            rounds=own.rounds,
            proposal=own.proposal,
            anchor=self._target.chart.anchor,
            draws=draws,
            limit=self._limit,
            log_scale=float(f"{log_evidence:.6f}") if math.isfinite(log_evidence) else 0.0,
            log_allowed=self._log_allowed,
            obstacle="",
            results=own.results,
        )


def plan(
    scan: Scan,
    judge: Judge,
    retune: Retune = lambda points, power: False,
    most_draws: int = MOST_DRAWS,
    ridge: Ridge | None = None,
    rehearse: Rehearse | None = None,
) -> Plan:
    """The same for the same scan. `judge` runs points through the model.

    `retune` is shown typical points of the posterior and the likelihood's present power, and says
    whether it has made the judge more precise for them.

    `most_draws` is the limit where the scan sets no `count`.
    """
    sampling = scan.sampling
    target = Target(scan, judge)
    limit = sampling.count or min(most_draws, _PATIENCE * max(wanted(sampling), EFFECTIVE_SAMPLES))
    adaptation = Adaptation(target, wanted(sampling), retune, ridge)
    pilot = _Pilot(adaptation, sampling, limit)
    if obstacle := adaptation.run():
        return pilot.given_up(obstacle)
    if target.size:
        pilot.check(_sweep_length(scan))
    return pilot.last_round(rehearse)
