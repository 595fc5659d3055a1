"""The cases of a trial: each combination of its settings, and Wade's departures from each."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

from mnpl.errors import InputError, suggest
from mnpl.management.terms import RECOVERY_FACTOR, managed
from mnpl.model.forms import Part
from mnpl.scan import schema
from mnpl.scan.schema import Scan
from mnpl.scan.trial import RULES, SETTINGS, require_few_cases

TUNABLE = ("recovery_factor", "percentile", "limit")
BASE_CASE = "0"
ROBUSTNESS = {
    BASE_CASE: "the base case",
    "1": "kill twice the limit",
    "2": "estimates twice the truth",
    "3": "true r half of Rmax",
    "3w": "Rmax twice the true r",
    "4": "survey CV understated",
    "5": "kill CV 1.2",
    "6": "surveys every 8 years",
    "7": "z 0.53",
    "8": "z 5.04, kill twice the limit",
}
_OF_THE_STOCK = ("3", "7", "8")
_OF_A_SETTING = {"2": "survey_bias", "3": "rmax", "3w": "rmax", "4": "survey_cv"}
_OF_A_SETTING |= {"6": "survey_interval"}


class Case(NamedTuple):
    """The `SETTINGS`, of which those that the rule has no use for are None."""

    rule: str
    recovery_factor: Any
    rmax: Any
    percentile: Any
    limit: Any
    survey_interval: Any
    survey_cv: Any
    true_survey_cv: Any
    survey_bias: Any
    kill_bias: float
    kill_cv: float
    female_share: float
    years: int
    replicates: int
    seed: int
    goal_level: float | str
    goal_probability: float
    trial: str = BASE_CASE
    true_growth_rate: float | None = None  # in place of the stock's own, from now on
    true_z: float | None = None

    def with_value(self, key: str, value: Any) -> "Case":
        return self._replace(**{key: value})


class Plan(NamedTuple):
    """What is asked, as JSON can hold it."""

    rule: str
    settings: dict[str, list[Any]]
    trials: list[str]
    tune: str | None
    start_year: int
    growth_rate: float = 0.0  # the runs' median Rmax, once they are known


def _robustness_trials(scan: Scan, rule: str) -> list[str]:
    """Those that mean something for this rule, and for this form of the model."""
    left_out = {name for name, key in _OF_A_SETTING.items() if rule not in SETTINGS[key].rules}
    if not schema.form_of(scan).has(Part.GROWTH_RATE):
        left_out |= {*_OF_THE_STOCK}
    return [name for name in ROBUSTNESS if name not in left_out]


def _check_tuning(tune: str, rule: str, settings: dict[str, list[Any]]) -> None:
    if tune not in TUNABLE:
        raise InputError(f"--tune {tune}: this cannot be tuned. {suggest(tune, TUNABLE)}")
    if rule not in (rules := SETTINGS[tune].rules):
        raise InputError(
            f"--tune {tune}: the rule '{rule}' has no {tune}. Add --set trial.rule={rules[0]}."
        )
    if tune == "percentile" and 0 in settings["survey_cv"]:
        raise InputError("--tune percentile: with a survey_cv of 0, every percentile is the same.")


def plan_of(scan: Scan, tune: str | None, robustness: bool) -> Plan:
    """The scan's [trial], over its [management] and the defaults."""
    stated = scan.trial or {}
    rule = stated.get("rule", RULES[0])
    settings = {key: [setting.default] for key, setting in SETTINGS.items()}
    settings["recovery_factor"] = [managed([scan], "recovery_factor", None) or RECOVERY_FACTOR]
    settings["rmax"] = [managed([scan], "rmax", None)]
    settings |= {key: list(stated[key]) for key in SETTINGS if key in stated}
    if tune is not None:
        _check_tuning(tune := tune.removeprefix("trial."), rule, settings)
    if rule in SETTINGS["limit"].rules and tune != "limit" and "limit" not in stated:
        meaning = "animals a year" if rule == "constant" else "a share of the last estimate"
        raise InputError(f"The rule '{rule}' needs trial.limit, {meaning}. Or use --tune limit.")
    if rule not in SETTINGS["limit"].rules and "limit" in stated:
        raise InputError("trial.limit has no use in PBR. Set trial.rule to constant or share.")
    for key, setting in SETTINGS.items():
        if rule not in setting.rules or key == tune:
            settings[key] = [None]
    trials = _robustness_trials(scan, rule) if robustness else [BASE_CASE]
    require_few_cases(settings, len(trials))
    return Plan(rule, settings, trials, tune, stated.get("start_year", scan.population.last_year))


def _departure(case: Case, trial: str, growth_rate: float) -> dict[str, Any]:
    if trial == "3":
        return {"true_growth_rate": case.rmax / 2}
    if trial == "4":  # on the line through Wade's 0.8 for a stated 0.2, and 1.6 for 0.8
        return {"true_survey_cv": round(0.8 + (case.survey_cv - 0.2) * 4 / 3, 9)}
    changes: dict[str, dict[str, Any]] = {
        BASE_CASE: {},
        "1": {"kill_bias": 2.0},
        "2": {"survey_bias": 2.0},
        "3w": {"rmax": 2 * growth_rate},
        "5": {"kill_cv": 1.2},
        "6": {"survey_interval": 8},
        "7": {"true_z": 0.53},
        "8": {"true_z": 5.04, "kill_bias": 2.0},
    }
    return changes[trial]


def cases_of(plan: Plan) -> Iterator[Case]:
    """The last setting changes fastest, and the robustness trial faster still."""
    for values in product(*plan.settings.values()):
        case = Case(plan.rule, **dict(zip(plan.settings, values, strict=True)))
        if case.rmax is None and plan.rule in SETTINGS["rmax"].rules:
            case = case._replace(rmax=plan.growth_rate)
        if case.true_survey_cv is None:
            case = case._replace(true_survey_cv=case.survey_cv)
        for trial in plan.trials:
            yield case._replace(trial=trial, **_departure(case, trial, plan.growth_rate))
