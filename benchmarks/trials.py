"""Trials of a rule: a core against NumPy, the cost of tuning, and memory."""

import math
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.baselines import numpy_trials as rival
from benchmarks.timing import Row, cpu_seconds, interleave, mnpl
from mnpl.management.trials.cases import plan_of
from mnpl.management.trials.design import Design
from mnpl.management.trials.source import prepared, selection_of, source_of

_YEARS = 100
_AGES = {
    "model.structure": "leslie",
    "first_year_survival": rival.FIRST_SURVIVAL,
    "adult_survival": rival.SURVIVAL,
    "age_at_first_birth": rival.AGES - 1,
}
_STOCKS: dict[str, tuple[type[rival.Stock], float, dict[str, Any]]] = {
    "logistic": (rival.Logistic, 1.0, {}),
    "logistic, z of 2.39": (rival.Logistic, 2.39, {}),
    "12 ages": (rival.WithAges, 1.0, _AGES),
}


def _design(overrides: dict[str, Any], tune: str | None = None) -> Design:
    source = source_of("wade-cetacean", overrides)
    with selection_of(source, 1) as selection:
        plan, runs, _ = prepared(selection, plan_of(source.scan, tune, False), False, False)
    (design := Design(plan, runs)).compile()
    return design


def _timer(design: Design) -> partial[float]:
    return partial(cpu_seconds, partial(design.run, 0, 1))


def _require_agreement(design: Design, expected: dict[str, float]) -> None:
    found = design.run(0, 1).runs
    for name, value in expected.items():
        if not math.isclose(found[name][0], value, rel_tol=0.005):
            raise AssertionError(f"{name}: NumPy has {value}, and mnpl {found[name][0]}")


def measure(folder: Path, smoke: bool) -> list[Row]:
    """A case is timed from its runs to its figures, bands included, in CPU time on one thread."""
    replicates, repeats = (4000, 1) if smoke else (100_000, 7)
    base, rows = {"trial.recovery_factor": 1, "trial.replicates": replicates}, []
    for label, (kind, z, overrides) in _STOCKS.items():
        design = _design(base | overrides | {"z": z})
        in_numpy = partial(rival.trial, kind, z, replicates, _YEARS)
        _require_agreement(design, in_numpy())
        ours, theirs = interleave(
            {"mnpl": _timer(design), "NumPy": partial(cpu_seconds, in_numpy)}, repeats
        ).values()
        rows += [
            Row(f"A trial, {label}", 1e9 * ours / replicates / _YEARS, "ns a replicate-year"),
            Row(f"A trial against NumPy, {label}", theirs / ours, "times as fast", at_least=4),
        ]
    rules = {"recovery_factor": {}, "percentile": {}, "limit": {"trial.rule": "constant"}}
    for key, rule in rules.items():
        single = _design(base | rule | ({"trial.limit": 50} if rule else {}))
        timers = {"single": _timer(single), "tuned": _timer(_design(base | rule, key))}
        one, tuned = interleave(timers, repeats).values()
        rows.append(Row(f"Tuning `{key}`", tuned / one, "single cases", at_most=12))
    many = 10_000 if smoke else 10_000_000
    flags = "--set", f"trial.replicates={many}", "--set", "trial.survey_interval=[4, 8]"
    usage = mnpl("trial", "wade-cetacean", *flags, "--workers", 2, "--quiet")
    return [*rows, Row(f"Peak memory, two cases of {many:,}", usage.megabytes, "MB", at_most=500)]
