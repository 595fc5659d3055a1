"""A trial that is ready to run: its cases as work for threads or a cluster, and their table."""

import base64
import hashlib
import json
import math
import threading
from functools import cached_property, lru_cache
from io import BytesIO
from typing import Any

import numpy as np

from mnpl.execution.work import Task
from mnpl.management.trials.cases import ROBUSTNESS, Case, Plan, cases_of
from mnpl.management.trials.outcomes import STATISTICS, Runs, Trials
from mnpl.management.trials.tuning import greatest_allowed, tuned
from mnpl.scan.schema import Scan, to_document, without_questions
from mnpl.scan.trial import RULES, SETTINGS
from mnpl.store.cases import CaseTable, Column, partition_of
from mnpl.store.partitions import Partition

_SPREAD = ("statistic",)
_LABELS = {"trial": (*ROBUSTNESS,), "rule": RULES}
_DEPARTURES = {
    "true_growth_rate": Column("True growth rate, where a robustness trial sets it", "1/year"),
    "true_z": Column("True z, where a robustness trial sets it"),
}
_TUNING = {
    "tuned": Column("Greatest value that meets the goal; NaN where even no kill does"),
    "tuned_at_bound": Column("No greater value is allowed"),
}
_FIGURES = {
    "probability": Column("Chance of meeting the goal"),
    "probability_error": Column("Standard error of that chance"),
    "meets_goal": Column("That chance is at least goal_probability"),
    "goal_depletion": Column("The goal's level over K: the runs' median"),
    "depletion": Column("Abundance/K after the last year", "1", _SPREAD),
    "least_depletion": Column("Least abundance/K of any year", "1", _SPREAD),
    "mean_catch": Column("Mean catch", "animals/year"),
    "limit_variation": Column("Mean change of the limit at a survey, over the mean limit"),
    "depletion_by_year": Column("Abundance/K", "1", (*_SPREAD, "year")),
}
_ARRAYS = ("k_factor", "mnpl")  # of `Runs`, besides its points
_receiving = threading.Lock()


class Design:
    """The `Work` of a trial, in which an index is a case."""

    def __init__(self, plan: Plan, runs: Runs) -> None:
        self.plan = plan
        self.runs = runs
        self.cases = list(cases_of(plan))
        self._years = max(plan.settings["years"])
        self._settings = [key for key, one in SETTINGS.items() if plan.rule in one.rules]

    @cached_property
    def _trials(self) -> Trials:
        return Trials(self.runs, self.plan.start_year)

    @cached_property
    def _columns(self) -> dict[str, Column]:
        robustness = len(self.plan.trials) > 1
        columns = (
            {"trial": Column("Robustness trial", labels=_LABELS["trial"])} if robustness else {}
        )
        columns["rule"] = Column("Rule", labels=_LABELS["rule"])
        columns |= {key: Column(SETTINGS[key].long_name) for key in self._settings}
        columns |= _DEPARTURES if robustness else {}
        return columns | (_TUNING if self.plan.tune else {}) | _FIGURES

    def table(self, attributes: dict[str, Any]) -> CaseTable:
        plan = self.plan
        drawn = self.runs.points["run"].astype("<i8").tobytes()
        asked = {"trial": {"rule": plan.rule, "start_year": plan.start_year, **plan.settings}}
        return CaseTable(
            asked=asked
            | {
                "--robustness": len(plan.trials) > 1,
                "--tune": plan.tune,
                "the kind of MNPL": attributes["mnpl_method"],
                "the choice of runs": hashlib.sha256(drawn).hexdigest()[:16],
            },
            columns=self._columns,
            coordinates={
                "statistic": [*STATISTICS],
                "year": [*range(plan.start_year, plan.start_year + self._years + 1)],
            },
            attributes=attributes,
        )

    def _row(self, case: Case, stopping: threading.Event | None) -> dict[str, Any]:
        row: dict[str, Any] = {}
        if key := self.plan.tune:
            value = tuned(self._trials, case, key, stopping)
            at_bound = value == greatest_allowed(self._trials, case, key)
            row = {"tuned": value, "tuned_at_bound": at_bound}
            case = case.with_value(key, value or 0.0)
        row |= case._asdict() | self._trials.figures(case, stopping)
        unused = (0, 0), (0, self._years - case.years)
        row["depletion_by_year"] = np.pad(row["depletion_by_year"], unused, constant_values=np.nan)
        row |= {name: labels.index(row[name]) for name, labels in _LABELS.items()}
        # Of the goal's level, too, NaN stands for the MNPL.
        return {n: math.nan if isinstance(one, str | None) else one for n, one in row.items()}

    def compile(self) -> None:
        case = self.cases[0].with_value(self.plan.tune, 0.0) if self.plan.tune else self.cases[0]
        self._trials.successes(case._replace(years=1, replicates=1))

    def run(self, start: int, stop: int, stopping: threading.Event | None = None) -> Partition:
        rows = [self._row(case, stopping) for case in self.cases[start:stop]]
        return partition_of({name: np.array([row[name] for row in rows]) for name in self._columns})

    def shipped(self) -> tuple[Task, str]:
        """With the runs themselves, so that a cluster's workers need no shared disk."""
        runs = self.runs
        packed = BytesIO()
        arrays: dict[str, Any] = {f"point {name}": values for name, values in runs.points.items()}
        np.savez_compressed(packed, **arrays, **{name: getattr(runs, name) for name in _ARRAYS})
        scan = to_document(without_questions(runs.scan))
        encoded = base64.b64encode(packed.getvalue()).decode()
        return _run_remotely, json.dumps([self.plan, scan, runs.sampling_variance, encoded])


@lru_cache(maxsize=1)
def _received(document: str) -> Design:
    plan, scan, sampling_variance, encoded = json.loads(document)
    arrays = dict(np.load(BytesIO(base64.b64decode(encoded))))
    k_factor, mnpl = (arrays.pop(name) for name in _ARRAYS)
    points = {name.removeprefix("point "): values for name, values in arrays.items()}
    runs = Runs(Scan.model_validate(scan), points, k_factor, mnpl, sampling_variance)
    (design := Design(Plan(*plan), runs)).compile()
    return design


def _run_remotely(document: str, start: int, stop: int) -> Partition:
    with _receiving:  # a worker's threads share one copy of the runs
        design = _received(document)
    return design.run(start, stop)
