"""Small rounds of draws that lead a proposal from the prior to the target.

A round that finds too few good draws aims at an easier target: first with slack in the criteria,
then with the likelihood to a power below 1.
"""

import logging
import math
from collections.abc import Callable, Mapping

import numpy as np

from mnpl.sampling.anchor import Ridge
from mnpl.sampling.fitting import fit_proposal
from mnpl.sampling.pool import Pool
from mnpl.sampling.proposal import Proposal, effective_size, log_total, resampled, weights_of
from mnpl.sampling.space import Chart, Points
from mnpl.sampling.target import Draws, Target
from mnpl.scan.schema import Round
from mnpl.typing import Floats

ROUND = 1 << 12  # draws, at the least

_LARGEST_ROUND = 1 << 17
_MOST_ROUNDS = 60
_MOST_RUNS = 1 << 20
_LATELY, _SOON = 3, 8  # rounds: that show its pace, and within which it should arrive
_MOST_POLISHES = 8  # rounds that aim at the target itself
_POOR, _GOOD = 0.08, 0.6  # effective draws per draw
_TYPICAL, _MOST_RETUNINGS = 128, 5
_GLIMPSE = 24  # effective draws, that show where the posterior lies
_STRESSED = 0.2  # of a fit's attention, for the draws that the last proposal made heaviest

Retune = Callable[[Points, float], bool]

_log = logging.getLogger(__name__)


def _power(logs_at: Callable[[float], Floats], least: float, needed: float) -> float:
    """The greatest power of the likelihood, from `least` to 1, that leaves enough draws."""

    def enough(power: float) -> bool:
        return effective_size(weights_of(logs_at(power))) >= needed

    if enough(1.0):
        return 1.0
    low, high = max(least, 1e-12), 1.0
    for _ in range(10):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if enough(middle) else (low, middle)
    return float(f"{low:.4g}")


def _slack(logs: Floats, outside: Floats, needed: float) -> float:
    """The least distance from the criteria within which there are enough draws."""
    if not outside.any():
        return 0.0 if len(outside) else math.inf
    order = np.argsort(outside, kind="stable")
    weights = weights_of(logs[order])
    sizes = np.cumsum(weights) ** 2 / np.maximum(np.cumsum(weights**2), 1e-300)
    return float(outside[order[np.argmax(sizes >= min(needed, 0.7 * sizes.max()))]])


class Adaptation:
    def __init__(self, target: Target, wanted: int, retune: Retune, ridge: Ridge | None) -> None:
        self.target, self._wanted, self._retune, self._ridge = target, wanted, retune, ridge
        self.proposal = Proposal(target.size)
        self.pool = Pool()
        self.rounds: list[Round] = []
        self.results: Mapping[str, Floats] = {}  # of the last round, with their "weight"
        self.first: Draws  # the first round's, which are the prior's
        self._failed: Mapping[str, int] = {}
        self._needed = 40 * target.size + 200  # effective draws, to fit a proposal to
        self._least = self._count = ROUND * math.ceil(4 * self._needed / ROUND)
        self._power = 0.0
        self._slack = math.inf
        self._retunings = 0

    @property
    def efficiency(self) -> float:
        """The proposal's effective draws per draw, once it aims at the target itself."""
        return self.pool.efficiency(self.proposal)

    def _round(self) -> float:
        """Draw, and aim as near the target as the draws allow. Returns their effective size."""
        target = self.target
        scores = target.fresh(self.proposal, self._count)
        drawn, allowed, verdicts = target.judged(scores, target.new_stream())
        if not self.rounds:
            self.first = drawn
        self.pool = self.pool.plus(self.proposal, drawn)
        self._power, self._slack = self._aim(self._needed)
        effective = effective_size(weights_of(self._logs()))
        weights = weights_of(drawn.log_targets() + self.proposal.log_ratios(scores))
        self.results = {**verdicts.results, "weight": weights[allowed]}
        self._failed = verdicts.first_failed
        self._record(effective)
        return effective

    def _record(self, effective: float) -> None:
        slack = float(f"{min(self._slack, 1e300):.4g}")
        self.rounds.append(
            Round(
                draws=self._count,
                power=self._power,
                slack=slack,
                effective_samples=round(effective),
            )
        )
        words = f"{effective:,.0f} effective of {self.pool.count:,} draws"
        if self._power < 1:
            words += f", with the likelihood to the power {self._power:.3g}"
        if slack:
            words += ", with slack in the criteria"
        _log.info(f"Pilot round {len(self.rounds)}: {words}.")

    def _logs(self) -> Floats:
        """The pool's weights, for the target as it is eased now."""
        return self.pool.log_ratios + self.pool.draws.log_targets(self._power, self._slack)

    def _aim(self, needed: float) -> tuple[float, float]:
        """The power and the slack nearest the target's that leave so many effective draws."""
        if self._power == 1 and not self._slack:
            return 1.0, 0.0
        draws, log_ratios = self.pool.draws, self.pool.log_ratios
        # Slack goes with the power reached so far, and the power with what the slack leaves.
        eased = log_ratios + draws.log_targets(self._power, math.inf)
        slack = min(self._slack, _slack(eased, draws.outside, 2 * needed))
        least = self._power / 2
        return _power(
            lambda power: log_ratios + draws.log_targets(power, slack), least, needed
        ), slack

    def _typical(self) -> Points:
        """Of the posterior, as a few draws show it. The eased target may lie far from it."""
        draws = self.pool.draws
        logs = self.pool.log_ratios + draws.log_targets(*self._aim(_GLIMPSE))
        values = draws.values[:, resampled(weights_of(logs), _TYPICAL)]
        return self.target.space.points(self.target.new_stream() + np.arange(_TYPICAL), values)

    def _retuned(self) -> bool:
        """Whether the judge has become more precise, which makes the pool's weights needless."""
        if self._retunings == _MOST_RETUNINGS or not weights_of(self._logs()).any():
            return False
        changed = self._retune(self._typical(), self._power)
        self._retunings += changed
        return changed

    def _reanchored(self) -> bool:
        chart = self.target.chart
        anchor = self._ridge.anchor(self._typical(), chart.anchor) if self._ridge else None
        if changed := anchor != chart.anchor:
            self.target.chart = Chart(chart.space, anchor, self._ridge)
        return changed

    def _stress(self, weights: Floats) -> Floats:
        """More attention for what the present proposal would weigh far too heavily."""
        shares = weights / weights.sum()
        own = self.pool.weights_under(self.proposal)
        heavy = own > 10 * np.exp((shares * np.log(own + 1e-300)).sum())
        return np.where(heavy, np.clip(_STRESSED / max(shares[heavy].sum(), 1e-9), 1, 30), 1.0)

    def _refit(self, may_anchor: bool, stressing: bool = False) -> None:
        draws = self.pool.draws
        logs = self._logs()
        logs -= log_total(logs) - math.log(self.pool.count)
        log_ratios = self.pool.log_ratios
        weights = weights_of(logs)
        stress = self._stress(weights) if stressing else None
        if may_anchor and self._reanchored():
            kept = np.flatnonzero(weights > 1e-4 * weights.mean())
            before = draws.at(kept)
            draws = self.target.recharted(draws.at(kept))
            log_ratios = log_ratios[kept] + before.log_priors - np.maximum(draws.log_priors, -700)
            logs = logs[kept]
            stress = None
            self.pool = Pool()
            self._count = self._least
        space = self.target.space
        anchor = self.target.chart.anchor
        normal = [
            bool(axis.prior and axis.prior.prior.endswith("normal"))
            or bool(anchor and anchor.parameter == axis.name)
            for axis in map(space.axes.__getitem__, space.varied)
        ]
        self.proposal = fit_proposal(draws.scores, log_ratios, logs - log_ratios, normal, stress)

    def _exhausted(self) -> bool:
        """Costly runs use up its patience sooner, unless its pace promises an end."""
        most = max(_MOST_RUNS, self.target.space.sampling.count or 0)
        if self.target.evaluations > most or len(self.rounds) >= _MOST_ROUNDS:
            return True
        if self.target.work <= most or len(self.rounds) <= _LATELY:
            return False
        before = self.rounds[-1 - _LATELY]
        gain = math.log(self._power / before.power)
        arriving = self._power == 1 or gain * _SOON / _LATELY > -math.log(self._power)
        return not arriving or self._slack > before.slack / 2

    def _approach(self) -> str:
        """Run rounds until one aims at the target itself. Returns any obstacle to that."""
        while True:
            power, slack = self._power, self._slack
            effective = self._round()
            if self._power == 1 and not self._slack and effective >= self._needed / 2:
                return ""
            nearer = self._power > 1.2 * power or self._slack < 0.8 * slack
            stalled = not nearer or effective < self._needed / 2
            retuned = stalled and self._retuned()
            stuck = stalled and not retuned and self._count == _LARGEST_ROUND
            if self._exhausted() or stuck:
                return self._obstacle()
            if effective >= self.target.size + 5 and self.target.size:
                self._refit(may_anchor=True)
            if retuned:
                self.pool = Pool()
            elif stalled and self.pool.count:  # else a new anchor has just emptied it
                self._count = min(2 * self._count if effective else 4 * self._count, _LARGEST_ROUND)
            elif self._power > 3 * power:
                self._count = max(self._count // 2, self._least)

    def _polish(self, stressing: bool = False) -> None:
        """Fit and draw again, for as long as that saves more of the last round than it costs."""
        best, reached = self.proposal, self.efficiency
        for number in range(_MOST_POLISHES):
            settled = reached > _GOOD and not stressing
            if settled or not self.target.size or self.target.evaluations > _MOST_RUNS:
                return
            chart = self.target.chart
            self._refit(may_anchor=number < 2, stressing=stressing)
            effective = self._round()
            if self.target.chart is chart and self.pool.efficiency(best) > self.efficiency:
                self.proposal = best
            before = reached
            reached = self.efficiency
            best = self.proposal
            promising = reached > 1.15 * before or reached < _POOR
            cheap = reached >= _POOR and self._wanted < 4 * reached * self._count
            if cheap or not promising or reached > _GOOD:
                return
            if effective < 2 * self._needed:
                self._count = min(2 * self._count, _LARGEST_ROUND // 4)

    def run(self) -> str:
        """Returns any obstacle to a proposal that suits the target."""
        while not (obstacle := self._approach()):
            self._polish()
            if not self._retuned():
                break
            self.pool = Pool()
        return obstacle

    def mend(self) -> None:
        """Adapt to what has been added to the pool."""
        self._polish(stressing=True)

    def _obstacle(self) -> str:
        if self._slack > 0 and any(self._failed.values()):
            worst = max(self._failed, key=self._failed.__getitem__)
            return f"the pilot found too few runs that pass {worst}, even when it steered for them"
        return (
            "the likelihood is too sharp or too rough for the pilot to follow, which reached the "
            f"power {self._power:.2g} of it. Mostly that means that the model cannot follow the "
            "surveys as closely as their CVs demand"
        )
