"""One case: its replicates, a round of the drawn runs at a time, and the figures of them all."""

import math
import threading
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from mnpl.execution.partition import StoppedError
from mnpl.kernels.trials import Rule
from mnpl.management.official import log_sd
from mnpl.management.outlook import scenario_of
from mnpl.management.trials.cases import Case
from mnpl.sampling.space import Points
from mnpl.scan.schema import Scan, with_k_given
from mnpl.simulation.closed_loop import ClosedLoop, Replicates
from mnpl.simulation.simulator import Simulator
from mnpl.typing import Floats

STATISTICS = {"median": 0.5, "q05": 0.05, "q95": 0.95}
FOLLOWED = 2048  # replicates, from which the bands through time come
_ROUNDS_HELD = 32  # whose quantiles are found together. Those of more are averaged


class Runs(NamedTuple):
    """A scan's runs, drawn by weight. Replicates take them in turn."""

    scan: Scan
    points: Points
    k_factor: Floats  # K at the start of the trial, over the first K
    mnpl: Floats  # of the first K
    sampling_variance: float  # of a mean over these draws, as a share of the variance among runs


class _Stock(NamedTuple):
    loop: ClosedLoop
    mnpl: Floats  # of the present K


def _with_parameters(runs: Runs, changes: dict[str, float]) -> tuple[Scan, Points]:
    dropped = {*changes, "mnpl_over_k"} if "z" in changes else {*changes}
    parameters = {name: axis for name, axis in runs.scan.parameters.items() if name not in dropped}
    parameters |= {name: (value,) for name, value in changes.items()}
    model = runs.scan.model.model_copy(update=dict.fromkeys(dropped))
    points = {name: values for name, values in runs.points.items() if name not in dropped}
    points |= {name: np.full(len(runs.mnpl), value) for name, value in changes.items()}
    return runs.scan.model_copy(update={"parameters": parameters, "model": model}), points


def rule_of(case: Case) -> Rule:
    constant, share = 0.0, 0.0
    if case.rule == "constant":
        constant = case.limit
    elif case.rule == "share":
        share = case.survey_bias * case.limit
    else:
        lowered = math.exp(ndtri(case.percentile) * log_sd(case.survey_cv)) if case.survey_cv else 1
        share = case.survey_bias * lowered * case.rmax / 2 * case.recovery_factor
    return Rule(
        years=case.years,
        interval=case.survey_interval or case.years,
        constant=float(constant),
        share=float(share),
        survey_sd=log_sd(case.true_survey_cv or 0),
        kill_bias=float(case.kill_bias),
        kill_cv=float(case.kill_cv),
        noisy=False,
        seed=case.seed,
    )


def _quantiles(values: Floats) -> Floats:
    """Along the last axis. Each is one of the values, as in a status. It sorts them in place."""
    ranks = [math.ceil(share * values.shape[-1]) - 1 for share in STATISTICS.values()]
    values.sort()
    return values[..., ranks].T


def _error(met: Floats, tried: Floats, sampling_variance: float) -> float:
    """The standard error of the share that meet the goal, from each run's counts of replicates.

    More replicates do nothing for the part that comes from which runs were drawn.
    """
    share = met.sum() / tried.sum()
    pairs = tried @ (tried - 1)
    variance = share * (1 - share)
    among_runs = min(max(met @ (met - 1) / pairs - share**2, 0), variance) if pairs else 0.0
    return math.sqrt(variance / tried.sum() + among_runs * sampling_variance)


class Trials:
    """Runs cases on one set of runs. Several threads may use it at once."""

    def __init__(self, runs: Runs, start_year: int) -> None:
        self._runs = runs
        self._year = start_year
        self._lock = threading.Lock()
        self._fitted = ClosedLoop(runs.scan, runs.points, start_year)
        self._stocks = lru_cache(4)(self._changed)
        self.k: Floats = runs.points["k"] * runs.k_factor

    def _changed(self, growth_rate: float | None, z: float | None) -> _Stock:
        given = {"max_growth_rate": growth_rate, "z": z}
        if not (changes := {name: value for name, value in given.items() if value is not None}):
            return _Stock(self._fitted, self._runs.mnpl * self._runs.k_factor)
        scan, points = _with_parameters(self._runs, changes)
        mnpl = np.empty(len(self.k))
        for projector, places, values in Simulator(with_k_given(scan)).structures(points):
            mnpl[places] = projector.equilibria(values).peak().mnpl
        loop = ClosedLoop(scan, points, self._year, self._fitted)
        return _Stock(loop, mnpl * self._runs.k_factor)

    def _stock(self, case: Case) -> _Stock:
        with self._lock:
            return self._stocks(case.true_growth_rate, case.true_z)

    def _goal(self, case: Case) -> Floats:
        level = case.goal_level
        return self._stock(case).mnpl if isinstance(level, str) else level * self.k

    def rounds(
        self, case: Case, stopping: threading.Event | None = None, followed: int = 0
    ) -> Iterator[tuple[Replicates, NDArray[np.bool_]]]:
        """A replicate of each run, and whether it meets the goal, until there are enough."""
        loop = self._stock(case).loop
        goal = self._goal(case)
        rule = rule_of(case)
        _, one_animal = scenario_of(1, 0, range(1), False, case.female_share)
        for found in loop.rounds(rule, one_animal, case.replicates, followed):
            if stopping and stopping.is_set():
                raise StoppedError
            yield found, found.final >= goal[: len(found.final)]

    def successes(self, case: Case, stopping: threading.Event | None = None) -> int:
        return sum(int(met.sum()) for _, met in self.rounds(case, stopping))

    def figures(self, case: Case, stopping: threading.Event | None = None) -> dict[str, Any]:
        """Memory does not grow with the replicates."""
        followed = min(FOLLOWED, case.replicates)
        k = self.k
        rounds = self.rounds(case, stopping, followed)
        found = dict[str, Any]()
        met, tried = np.zeros((2, len(k)))
        catch = limits = changes = 0.0
        while held := list(islice(rounds, _ROUNDS_HELD)):
            for replicates, meeting in held:
                met[: len(meeting)] += meeting
                tried[: len(meeting)] += 1
                catch += replicates.catch.sum()
                limits += replicates.limits.sum()
                changes += replicates.changes.sum()
            if not found:
                found["depletion_by_year"] = _quantiles(held[0][0].paths / k[:followed])
            for name, field in (("depletion", "final"), ("least_depletion", "least")):
                sizes = [getattr(replicates, field) for replicates, _ in held]
                shares = np.concatenate([size / k[: len(size)] for size in sizes])
                weighted = len(shares) / case.replicates * _quantiles(shares)
                found[name] = found.get(name, 0.0) + weighted
        surveys = -(-case.years // rule_of(case).interval)
        varies = surveys > 1 and limits > 0
        probability = met.sum() / case.replicates
        return found | {
            "probability": probability,
            "probability_error": _error(met, tried, self._runs.sampling_variance),
            "meets_goal": probability >= case.goal_probability,
            "goal_depletion": np.median(self._goal(case) / k),
            "mean_catch": catch / case.replicates / case.years,
            "limit_variation": changes / (surveys - 1) / (limits / surveys) if varies else 0.0,
        }
