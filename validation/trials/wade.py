"""Wade's trials in mnpl, beside the figures of the separate program."""

import csv
import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import mnpl
from mnpl.management.trials.statements import records

REPLICATES = 200_000
# By the goal's name in tuned.csv.
_GOALS: dict[str, dict[str, Any]] = {
    "recover 0.3K->MNPL, 100 y, 95%": {},
    "stay at MNPL, 20 y, 95%": {"initial_depletion": 0.5, "trial.years": 20},
    "from K, >=0.9K at 100 y, 95%": {"initial_depletion": 1, "trial.goal_level": 0.9},
}
_ROUNDING = 5e-6  # of the figures in cases.csv


class Compared(NamedTuple):
    given: dict[str, str]
    found: dict[str, Any]
    scores: dict[str, float]  # each difference, in combined standard errors


def _rows(name: str) -> list[dict[str, str]]:
    with (Path(__file__).parent / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _score(found: float, given: str, error: float) -> float:
    difference = found - float(given)
    beyond = max(0.0, abs(difference) - _ROUNDING)
    return math.copysign(beyond / error, difference) if beyond else 0.0


def cases(seed: int = 0) -> Iterator[Compared]:
    @cache
    def by_trial(taxon: str, cv: str, fr: str, start: str, years: str) -> dict[str, Any]:
        found = mnpl.trial(
            f"wade-{taxon}",
            {"initial_depletion": float(start)},
            robustness=years == "100",
            survey_cv=float(cv),
            recovery_factor=float(fr),
            years=int(years),
            replicates=REPLICATES,
            seed=seed,
        )
        return {case.get("trial", "0"): case for case in records(found)}

    for row in _rows("cases.csv"):
        found = by_trial(*(row[key] for key in ("taxon", "cv", "fr", "start", "years")))[
            row["trial"]
        ]
        share = float(row["p_above"])
        error = math.hypot(found["probability_error"], math.sqrt(share * (1 - share) / REPLICATES))
        scores = {"probability": _score(found["probability"], row["p_above"], error)}
        for name in ("median", "q05"):  # with as many replicates, ours has the same error
            error = math.sqrt(2) * float(row[f"{name}_se"])
            scores[name] = _score(found["depletion"][name], row[name], error)
        yield Compared(row, found, scores)


def tunings(seed: int = 0, replicates: int = 100_000) -> Iterator[tuple[dict[str, str], float]]:
    """Each row of tuned.csv, with mnpl's value. A departure is made by hand here."""
    for row in _rows("tuned.csv"):
        departures: dict[str, dict[str, Any]] = {
            "0": {},
            "1": {"trial.kill_bias": 2},
            "3": {"max_growth_rate": {"cetacean": 0.02, "pinniped": 0.06}[row["taxon"]]},
            "8": {"z": 5.04, "trial.kill_bias": 2},
        }
        found = mnpl.trial(
            f"wade-{row['taxon']}",
            _GOALS[row["goal"]] | departures[row["trial"]],
            tune="recovery_factor" if row["solved_for"] == "Fr" else "percentile",
            recovery_factor=1,
            survey_cv=float(row["cv"]),
            replicates=replicates,
            seed=seed,
        )
        yield row, found["tuned"].item()
