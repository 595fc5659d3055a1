"""What the pilot asks of the model: verdicts on its points, with any noise steered well enough."""

import logging
import math
from concurrent.futures import Executor

import numpy as np

from mnpl.model import limits
from mnpl.model.variables import NOISE_RATIO, NOT_VIABLE, RISING_SERIES
from mnpl.sampling.space import Points
from mnpl.sampling.target import Verdicts
from mnpl.scan import schema
from mnpl.scan.schema import Scan, Steering
from mnpl.simulation.arrays import bounds_of
from mnpl.simulation.projector import Selected
from mnpl.simulation.simulator import Simulator
from mnpl.typing import Floats

_SHARED = 20_000  # run-years that are worth handing to another thread
_BLIND_PARTICLES = 64  # to begin with, where a series cannot be foreseen
_CHECKING_PARTICLES = 64
_MANY_PARTICLES = 256
_REPEATS = 6  # of each point, to see how much its estimate of the likelihood varies
_STEADY = 1.2  # a relative variance of that estimate, at which more particles would not pay
_REPEAT_BIT = 20  # of a run's index, from which its repeats differ

_log = logging.getLogger(__name__)


def first_steering(scan: Scan) -> Steering | None:
    """None where there is no noise, or nothing to steer it towards."""
    surveys = schema.survey_series(scan).values()
    if not surveys or not schema.is_noisy(scan):
        return None
    foreseen = all(series.series in RISING_SERIES for series in surveys)
    return Steering(particles=1 if foreseen else _BLIND_PARTICLES, foresight=True)


def _verdicts(simulator: Simulator, points: Points) -> tuple[Floats, Floats, Floats]:
    """The log likelihood, each criterion's excess, and which lines of the funnel each passes."""
    scan = simulator.scan
    columns, passed, _ = simulator.follow(points, censuses=False, measures=False)
    excess = np.empty((len(scan.criteria), len(points["run"])))
    for row, (name, criterion) in zip(excess, scan.criteria.items(), strict=True):
        (low, high), value = bounds_of(criterion), columns[name]
        with np.errstate(over="ignore", invalid="ignore"):
            row[:] = np.maximum(np.maximum(low - value, value - high), 0)
    sound = np.all([ok for name, ok in passed.items() if name not in scan.criteria], axis=0)
    logs = columns.get("log_likelihood", 0.0) + columns.get(NOISE_RATIO, 0.0)
    return np.where(sound, logs, -math.inf), excess, np.array([*passed.values()])


def _log_means(logs: Floats) -> Floats:
    """Over the first axis."""
    return np.asarray(np.logaddexp.reduce(logs) - math.log(len(logs)))


def _variance(logs: Floats) -> float:
    """Of [repeat, point]: that of the estimates over their mean, most of all where it is great."""
    means = _log_means(logs)
    if not (seen := np.isfinite(means)).any():
        return math.inf
    variances = np.exp(logs[:, seen] - means[seen]).var(axis=0, ddof=1)
    return float(np.sqrt(np.square(variances).mean()))


class Judge:
    """Its verdicts are the same however many threads it has."""

    def __init__(self, scan: Scan, threads: Executor, workers: int) -> None:
        self._scan, self._threads, self._workers = scan, threads, workers
        self._simulators: dict[Steering | None, list[Simulator]] = {}
        self._lines = [*schema.stages(scan), NOT_VIABLE]
        self.steering = first_steering(scan)

    def _judged(self, points: Points, steering: Steering | None) -> list[Floats]:
        count, own = len(points["run"]), self._simulators.setdefault(steering, [])
        work = (
            count * len(schema.years_of(self._scan)) * (steering.particles + 3 if steering else 1)
        )
        # The first call compiles, which an interrupt can reach only on this thread.
        parts = max(1, min(self._workers if own else 1, work // _SHARED, count // 32))
        own += [Simulator(self._scan, steering) for _ in range(parts - len(own))]
        ends = np.linspace(0, count, parts + 1).astype(int)
        shares = [dict(Selected(points, slice(*ends[n : n + 2]))) for n in range(parts)]
        others = self._threads.map(_verdicts, own[1:], shares[1:])
        found = [_verdicts(own[0], shares[0]), *others]
        return [np.concatenate(rows, axis=-1) for rows in zip(*found, strict=True)]

    def __call__(self, points: Points) -> Verdicts:
        logs, excess, passed = self._judged(points, self.steering)
        counts = np.bincount(passed.argmin(axis=0)[~passed.all(axis=0)], minlength=len(passed))
        failed = {line: int(n) for line, n in zip(self._lines, counts, strict=True) if n}
        cost = 1 + self.steering.particles / 4 if self.steering else 1
        return Verdicts(logs, excess, points, failed, cost)

    def _repeated(self, points: Points, steering: Steering, repeats: int) -> Floats:
        """[repeat, point]: log likelihoods, each with noise of its own."""
        copies = {name: np.tile(values, repeats) for name, values in points.items()}
        copies["run"] += np.repeat(np.arange(repeats) << _REPEAT_BIT, len(points["run"]))
        return self._judged(copies, steering)[0].reshape(repeats, -1)

    def _misleads(self, points: Points, foreseen: Floats) -> bool:
        """Whether a plain filter finds more of the likelihood than looking ahead has."""
        plain = Steering(particles=_CHECKING_PARTICLES, foresight=False)
        found, expected = self._repeated(points, plain, 1)[0], _log_means(foreseen)
        ratios = np.exp(np.minimum(found - np.maximum(expected, -1e300), 2))
        return bool(ratios.mean() - 3 * ratios.std() / math.sqrt(len(ratios)) > 1.1)

    def _steadied(
        self, points: Points, steering: Steering, logs: Floats, power: float
    ) -> tuple[Steering, float]:
        """With more particles for as long as they are needed and help, and the variance then."""
        variance = _variance(power * logs)
        while variance > _STEADY and steering.particles < limits.PARTICLES:
            factor = 2 if variance < 2 * _STEADY and steering.particles > 1 else 4
            count = min(factor * steering.particles, limits.PARTICLES)
            more = Steering(particles=count, foresight=steering.foresight)
            found = _variance(power * self._repeated(points, more, _REPEATS))
            if count > _CHECKING_PARTICLES and not found < 0.8 * variance:
                break
            if count > _MANY_PARTICLES and not factor * (1 + found) < 1 + variance:
                break  # as many more runs would give more effective samples
            steering, variance = more, found
        return steering, variance

    def retune(self, points: Points, power: float = 1.0) -> bool:
        """Suit the steering to typical points of the posterior. Returns whether it has changed.

        While the likelihood has a `power` below 1, its errors count for less too. The points then
        fit badly, and would otherwise call for far more particles than the posterior needs.
        """
        if not (present := self.steering):
            return False
        logs = self._repeated(points, present, _REPEATS)
        surveys = schema.survey_series(self._scan).values()
        looks_ahead = present.foresight and any(one.series in RISING_SERIES for one in surveys)
        misled = looks_ahead and self._misleads(points, logs)
        self.steering, variance = (
            (present, math.inf) if misled else self._steadied(points, present, logs, power)
        )
        if looks_ahead and variance > _STEADY:
            plain = Steering(particles=max(present.particles, _BLIND_PARTICLES), foresight=False)
            logs = self._repeated(points, plain, _REPEATS)
            plain, other = self._steadied(points, plain, logs, power)
            if misled or other < variance:
                self.steering = plain
        if changed := self.steering != present:
            how = "steered" if self.steering.foresight else "filtered"
            _log.info(f"Pilot: the noise is {how} with {self.steering.particles} particles a run.")
        return changed
