"""The pilot of an adaptive scan: small rounds that lead a proposal from the prior to the target.

The target is prior x likelihood x criteria. A round that finds too few good draws aims at an
easier one: first with slack in the criteria, then with the likelihood to a power below 1.
"""

import itertools
import logging
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from mnpl.sampling import peaks
from mnpl.sampling.proposal import Proposal, effective_size, fit_proposal
from mnpl.sampling.space import BATCH, Points, Sample
from mnpl.scan.schema import Round, Sampling, Scan
from mnpl.typing import Floats, Integers

EFFECTIVE_SAMPLES = 10_000  # unless the scan asks for another number
MOST_DRAWS = 10_000_000  # of the last round, unless the scan's `count` sets another limit

_ROUND, _LARGEST_ROUND, _MOST_ROUNDS = 1 << 12, 1 << 19, 40
_POOR, _GOOD = 0.08, 0.7  # effective draws per draw
_MARGIN = 1.02
_TYPICAL, _MOST_RETUNINGS = 128, 3
_CHECKED = 2 * BATCH  # a last round up to this long is run in advance, to be sure that it is enough
_UNCOVERED = math.log(100)  # of a weight over the mean, where the proposal has missed the target

_log = logging.getLogger(__name__)


class Verdicts(NamedTuple):
    """All that the pilot knows of the model."""

    log_likelihood: Floats  # -inf for a run that is rejected by anything but a criterion
    excess: Floats  # [criterion, point]: how far outside its bounds; NaN if undefined
    results: Mapping[str, Floats]
    first_failed: Mapping[str, int]  # how many each line of the funnel rejects


class Plan(NamedTuple):
    rounds: list[Round]
    proposal: Proposal
    draws: int
    log_scale: float
    log_allowed: float
    obstacle: str
    results: Mapping[str, Floats]  # of the last round's first draws, with their "weight"


class _Draws(NamedTuple):
    scores: Floats
    log_ratios: Floats
    verdicts: Verdicts


def wanted(sampling: Sampling) -> int:
    return sampling.effective_samples or EFFECTIVE_SAMPLES


def _weights(logs: Floats) -> Floats:
    top = logs.max(initial=-math.inf)
    return np.exp(logs - top) if top > -math.inf else np.zeros(len(logs))


def _log_mean(logs: Floats, count: int) -> float:
    total = _weights(logs).sum()
    return float(logs.max() + math.log(total / count)) if total else -math.inf


def _tempered(log_likelihood: Floats, power: float) -> Floats:
    return np.where(
        log_likelihood > -math.inf, power * np.maximum(log_likelihood, -1e300), -math.inf
    )


def _power(log_ratios: Floats, log_likelihood: Floats, least: float, needed: float) -> float:
    """The greatest power of the likelihood, from `least` to 1, that leaves enough draws."""

    def enough(power: float) -> bool:
        return effective_size(_weights(log_ratios + _tempered(log_likelihood, power))) >= needed

    if enough(1.0):
        return 1.0
    low, high = max(least, 1e-9), 1.0
    for _ in range(20):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if enough(middle) else (low, middle)
    return float(f"{low:.4g}")


def _slack(log_ratios: Floats, outside: Floats, needed: float) -> float:
    """The least distance from the criteria within which there are enough draws."""
    order = np.argsort(outside, kind="stable")
    order = order[np.isfinite(outside[order])]
    if not len(order):
        return math.inf
    weights = _weights(log_ratios[order])
    sizes = np.cumsum(weights) ** 2 / np.maximum(np.cumsum(weights**2), 1e-300)
    return float(outside[order[np.argmax(sizes >= min(needed, sizes.max()))]])


class _Pilot:
    def __init__(self, scan: Scan, judge: Callable[[Points], Verdicts]) -> None:
        self.space, self.sampling, self._judge = Sample(scan, "sobol", BATCH), scan.sampling, judge
        self.size = len(self.space.varied)
        priors = [self.space.axes[axis].prior for axis in self.space.varied]
        self._normal = [bool(prior and prior.prior.endswith("normal")) for prior in priors]
        self.needed = 40 * self.size + 200  # effective draws, to fit a proposal to
        self.proposal, self.rounds = Proposal(self.size), list[Round]()
        self._spreads: Floats | None = None
        self._first: _Draws | None = None
        self.typical: Points | None = None  # of the last round's target
        self._log_mean = 0.0  # of the weights, in the last round that aimed at the target itself

    def run(self, scores: Floats, runs: Integers) -> tuple[Integers, Verdicts]:
        """Which of the points the constraints allow, and what the model makes of those."""
        values = self.space.at_scores(scores)
        allowed = np.flatnonzero(self.space.allowed(values))
        return allowed, self._judge(self.space.points(runs[allowed], values[:, allowed]))

    def draw(self, start: int, stop: int, stream: int) -> _Draws:
        """Each stream has draws of its own, and noise too. Stream 0 is the last round's."""
        indices = np.arange(start, stop)
        scores = self.proposal.draw(indices, self.sampling.seed + (stream << 40))
        allowed, verdicts = self.run(scores, indices + (stream << 40))
        return _Draws(scores[:, allowed], self.proposal.log_ratios(scores[:, allowed]), verdicts)

    def log_targets(self, scores: Floats) -> Floats:
        """Of the target's density over the prior's."""
        found = np.full(scores.shape[1], -math.inf)
        allowed, verdicts = self.run(scores, np.arange(len(found)))
        found[allowed] = self.where_met(verdicts, verdicts.log_likelihood)
        return found

    def where_met(self, verdicts: Verdicts, logs: Floats) -> Floats:
        """The logs of the draws that meet every criterion, and the log of 0 for the others."""
        return np.where(self.outside(verdicts) == 0, logs, -math.inf)

    def outside(self, verdicts: Verdicts) -> Floats:
        """How far each draw is from meeting the criteria, in their statistics' typical excesses."""
        excess = np.nan_to_num(verdicts.excess, nan=math.inf, posinf=math.inf)
        if self._spreads is None:
            failing = [row[(row > 0) & (row < math.inf)] for row in excess]
            self._spreads = np.array([np.median(row) if len(row) else 1.0 for row in failing])
        distance = sum(excess / self._spreads[:, None], np.zeros(excess.shape[1]))
        return np.where(verdicts.log_likelihood > -math.inf, distance, math.inf)

    def adapt(self) -> str:
        """Run rounds until the proposal suits the target. Returns any obstacle to that."""
        count, power, slack, best = _ROUND, 0.0, math.inf, (0.0, self.proposal)
        settled, stalled = 0, 0
        for _ in range(_MOST_ROUNDS):
            number = len(self.rounds) + 1
            draws = self.draw(0, count, number)
            self._first = self._first or draws
            log_likelihood, outside = draws.verdicts.log_likelihood, self.outside(draws.verdicts)
            # Slack goes with the power reached so far, and the power with what the slack leaves.
            new_slack = _slack(
                draws.log_ratios + _tempered(log_likelihood, power), outside, 2 * self.needed
            )
            near = np.where(outside <= new_slack, log_likelihood, -math.inf)
            new_power = _power(draws.log_ratios, near, power / 2, self.needed)
            log_targets = _tempered(near, new_power)
            weights = _weights(draws.log_ratios + log_targets)
            effective, arrived = effective_size(weights), new_power == 1 and new_slack == 0
            if effective:
                marks = (np.arange(_TYPICAL) + 0.5) / _TYPICAL * weights.sum()
                values = self.space.at_scores(
                    draws.scores[:, np.cumsum(weights).searchsorted(marks)]
                )
                runs = np.arange(_TYPICAL) + (number << 40) + count
                self.typical = self.space.points(runs, values)
            shown = float(f"{min(new_slack, 1e300):.4g}")
            self.rounds.append(
                Round(draws=count, power=new_power, slack=shown, effective_samples=round(effective))
            )
            _log.info(
                f"Pilot round {number}: {effective:,.0f} effective of {count:,} draws"
                + f", with the likelihood to the power {new_power:.3g}" * (new_power < 1)
                + ", with slack in the criteria" * (new_slack > 0)
                + "."
            )
            if arrived or not self.size:
                efficiency, settled = effective / count, settled + 1
                self._log_mean = _log_mean(draws.log_ratios + log_targets, count)
                # Each round feels further along a narrow ridge, and an early one may look good
                # only because it missed a part of it.
                poor = efficiency < _POOR * (3 if self.proposal.is_narrow else 1)
                promising = efficiency > 1.15 * best[0] or poor or settled <= 2
                if efficiency > best[0] / (2 if poor else 1):
                    best = efficiency, self.proposal
                # Once a proposal has been fitted to the target itself, a short last round is
                # cheaper than more of these.
                cheap = settled > 1 and not poor and wanted(self.sampling) < 4 * effective
                if efficiency > _GOOD or cheap or not (promising and self.size) or settled > 9:
                    self.proposal = best[1]
                    return ""
            gained = arrived or new_power > 1.1 * power or new_slack < 0.8 * slack
            stalled = 0 if gained and effective >= self.needed / 2 else stalled + 1
            if effective >= self.size + 5 and self.size:
                self.proposal = fit_proposal(
                    draws.scores, draws.log_ratios, log_targets, self._normal
                )
                power, slack = new_power, new_slack
            if stalled and count == _LARGEST_ROUND:
                break
            if stalled or (arrived and effective < 4 * self.needed and count < BATCH):
                count = min(4 * count if stalled else 2 * count, _LARGEST_ROUND)
        if settled:
            self.proposal = best[1]
            return ""
        return self._obstacle(draws.verdicts)

    def _lost_peaks(self) -> Proposal | None:
        """A proposal for any peaks that the present one has missed."""
        assert self._first
        scores, _, verdicts = self._first
        likelihoods, prior = verdicts.log_likelihood, Proposal(self.size)
        if not (self.size and likelihoods[np.isfinite(likelihoods)].any()):
            return None
        streams = itertools.count(self.sampling.seed + ((_MOST_ROUNDS + 1) << 40))

        def height(points: Floats) -> Floats:
            return np.asarray(self.log_targets(points) - np.square(points).sum(axis=0) / 2)

        points, steps = peaks.climb(
            scores,
            self.where_met(verdicts, likelihoods),
            height,
            lambda count: prior.draw(np.arange(count), next(streams)),
        )
        excess = self.log_targets(points) + self.proposal.log_ratios(points) - self._log_mean
        lost = np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > _UNCOVERED)]
        return peaks.around(points[:, lost], steps[lost], height) if len(lost) else None

    def gather_peaks(self) -> str:
        """Take lost peaks into the proposal, if they hold any of the posterior. As `adapt`."""
        if not (scout := self._lost_peaks()):
            return ""
        indices = np.arange(2 * _ROUND)
        for attempt in range(1, 6):
            seed = self.sampling.seed + ((_MOST_ROUNDS + 1 + attempt) << 40)
            scores = np.hstack([one.draw(indices, seed) for one in (self.proposal, scout)])
            own, log_targets = self.proposal.log_ratios(scores), self.log_targets(scores)
            log_ratios = math.log(2) - np.logaddexp(-own, -scout.log_ratios(scores))
            logs = log_ratios + log_targets
            weights = _weights(logs)
            missed = weights[own + log_targets - _log_mean(logs, len(logs)) > _UNCOVERED].sum()
            if missed <= 0.002 * weights.sum():
                return ""
            _log.info(
                f"Pilot: a separate peak holds {missed / weights.sum():.1%} of the posterior."
            )
            self.proposal = fit_proposal(scores, log_ratios, log_targets, self._normal)
        return "the posterior has a separate, narrow peak that the pilot could not take in"

    def _obstacle(self, verdicts: Verdicts) -> str:
        last, failed = self.rounds[-1], verdicts.first_failed
        if last.slack > 0 and any(failed.values()):
            worst = max(failed, key=failed.__getitem__)
            return f"the pilot found too few runs that pass {worst}, even when it steered for them"
        return (
            "the likelihood is too sharp or too rough for the pilot to follow, which reached the "
            f"power {last.power:.2g} of it. Often the model cannot fit the surveys within their CVs"
        )

    def count_draws(self, target: int, limit: int) -> tuple[int, float, dict[str, Floats]]:
        """The draws needed, the mean weight's logarithm, and some weighted results.

        It runs the last round's own first draws: until they have the effective samples or, where
        that would take long, tell well enough how many more will.
        """
        logs, tried, results = np.zeros(0), 0, dict[str, Floats]()
        planned = 0
        while True:
            stop = min(limit, planned or tried + max(2 * _ROUND, min(tried, 4 * BATCH)))
            planned = 0
            _, log_ratios, verdicts = self.draw(tried, stop, 0)
            new = self.where_met(verdicts, log_ratios + verdicts.log_likelihood)
            results = results or {**verdicts.results, "weight": _weights(new)}
            logs, tried = np.concatenate([logs, new[new > -math.inf]]), stop
            weights = _weights(logs)
            if not len(logs):
                if tried >= min(limit, _LARGEST_ROUND):
                    return tried, 0.0, results
                continue
            effective, squares = effective_size(weights), np.square(weights)
            log_mean = _log_mean(logs, tried)
            error = math.sqrt(np.square(squares).sum()) / squares.sum()  # of the effective size
            draws = math.ceil(tried * target / effective * (_MARGIN + 3 * error))
            if effective >= target:
                return tried, log_mean, results
            hopeless = tried >= _LARGEST_ROUND and tried * target / effective > 2 * limit
            if tried == limit or hopeless or (error < 0.03 and draws > _CHECKED):
                return min(math.ceil(_MARGIN * draws), limit), log_mean, results
            if error < 0.03:
                planned = draws
                continue
            _log.info(f"Pilot: {effective:,.0f} effective of {tried:,} draws, with uneven weights.")


def plan(
    scan: Scan,
    judge: Callable[[Points], Verdicts],
    retune: Callable[[Points], bool] = lambda points: False,
    most_draws: int = MOST_DRAWS,
) -> Plan:
    """The same for the same scan. `judge` runs points through the model.

    `retune` is shown typical points of the posterior, and says whether it has made the judge more
    precise for them. `most_draws` is the limit where the scan sets no `count`.
    """
    pilot = _Pilot(scan, judge)
    obstacle = pilot.adapt()
    for _ in range(_MOST_RETUNINGS):
        if pilot.typical is None or not retune(pilot.typical):
            break
        obstacle = pilot.adapt()
    obstacle, limit = obstacle or pilot.gather_peaks(), scan.sampling.count or most_draws
    draws, log_mean, results = pilot.count_draws(wanted(scan.sampling), limit)
    space = pilot.space
    allowed = space.allowed(space.values(np.arange(BATCH))).sum() if space.constraints else BATCH
    log_scale = float(f"{log_mean:.6f}")
    log_allowed = math.log(max(allowed, 1) / BATCH)
    return Plan(pilot.rounds, pilot.proposal, draws, log_scale, log_allowed, obstacle, results)
