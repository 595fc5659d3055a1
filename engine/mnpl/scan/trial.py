"""The section [trial]: a rule for limits on deaths, its errors, and the goal that it is to meet."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from mnpl.errors import suggest
from mnpl.model import limits
from mnpl.scan.axes import expand_range
from mnpl.scan.schema import EntryError, Scan, years_of

RULES = ("pbr", "constant", "share")
MNPL = "mnpl"  # as a goal's level
_PBR, _SURVEYED = RULES[:1], ("pbr", "share")


class Setting(NamedTuple):
    """One that may be a list. It has a use under its `rules` only."""

    long_name: str
    default: float | str | None
    least: float
    most: float
    example: str = ""  # of a share, which is often given as a percentage by mistake
    whole: bool = False
    rules: tuple[str, ...] = RULES


_FIFTH = "20% is 0.2"
SETTINGS = {
    "recovery_factor": Setting("Recovery factor", None, 0, 1, "50% is 0.5", rules=_PBR),
    "rmax": Setting("Rmax of the rule", None, 0, 1, "4% is 0.04", rules=_PBR),
    "percentile": Setting("Percentile of Nmin", 0.2, 0, 0.999, "the 20th is 0.2", rules=_PBR),
    "limit": Setting("Limit", None, 0, 1e12, rules=("constant", "share")),
    "survey_interval": Setting("Years between surveys", 4, 1, limits.YEARS, "", True, _SURVEYED),
    "survey_cv": Setting("Stated CV of a survey", 0.2, 0, 2, _FIFTH, rules=_SURVEYED),
    "true_survey_cv": Setting("True CV of a survey", None, 0, 3, _FIFTH, rules=_SURVEYED),
    "survey_bias": Setting("Estimate over true abundance", 1, 0, 20, "none is 1", rules=_SURVEYED),
    "kill_bias": Setting("Kill over the limit", 1, 0, 20, "none is 1"),
    "kill_cv": Setting("CV of the kill", 0.3, 0, 3, "30% is 0.3"),
    "female_share": Setting("Females' share of the kill", 0.5, 0, 1, "50% is 0.5"),
    "years": Setting("Years", 100, 1, limits.YEARS, whole=True),
    "replicates": Setting("Replicates", 100_000, 1, limits.REPLICATES, whole=True),
    "seed": Setting("Seed", 0, 0, 2**53, whole=True),
    "goal_level": Setting("Goal, as a share of K", MNPL, 0, 1, f'80% of K is 0.8; or "{MNPL}"'),
    "goal_probability": Setting("Chance that the goal asks for", 0.95, 0.001, 1, "95% is 0.95"),
}
KEYS = ("rule", "start_year", *SETTINGS)


def _value(key: str, value: Any) -> float | str:
    setting = SETTINGS[key]
    if key == "goal_level" and str(value).lower() == MNPL:
        return MNPL
    allowed = type(value) in (int, float) and setting.least <= value <= setting.most
    if not allowed or (setting.whole and value != int(value)):
        kind = "a whole number" if setting.whole else "a number"
        example = f" ({setting.example})" if setting.example else ""
        problem = f"should be {kind} from {setting.least:g} to {setting.most:,.16g}{example}"
        raise EntryError("trial", key, f"{problem}, not {value!r:.60}.")
    return int(value) if setting.whole else float(value)


def _values(key: str, entry: Any) -> list[float | str]:
    listed = expand_range("trial", key, entry) if isinstance(entry, dict) else entry
    listed = listed if isinstance(listed, list | tuple) else [listed]
    if not listed:
        raise EntryError("trial", key, "the list is empty, so there is no case. Give a value.")
    return list(dict.fromkeys(_value(key, value) for value in listed))


def require_few_cases(trial: Mapping[str, Any], times: int = 1) -> None:
    """Each combination of the listed settings stands for `times` cases."""
    lengths = {key: len(trial[key]) for key in SETTINGS if len(trial.get(key, ())) > 1}
    count, years = times * math.prod(lengths.values()), max(trial.get("years", [100]))
    if count > (most := min(limits.CASES, limits.CASE_YEARS // years)):
        factors = [f"{n:,} of {key}" for key, n in lengths.items()]
        factors += [f"{times} robustness trials"] if times > 1 else []
        problem = (
            f"{' x '.join(factors)} make {count:,} cases, and a trial of {years:,} years may have "
            f"{most:,}. List fewer values, or let --tune find one."
        )
        raise EntryError("trial", "", problem)


def read_trial(entries: Mapping[str, Any], scan: Scan) -> dict[str, Any] | None:
    """What the scan states, with a list for each of the `SETTINGS`."""
    for key in (key for key in entries if key not in KEYS):
        raise EntryError("trial", key, f"unknown key. {suggest(key, KEYS)}")
    if (rule := entries.get("rule", RULES[0])) not in RULES:
        raise EntryError("trial", "rule", f"name one rule. {suggest(str(rule), RULES)}")
    years, start = years_of(scan), entries.get("start_year", scan.population.last_year)
    if type(start) is not int or start not in years:
        problem = f"should be a year of the scan, {years[0]} to {years[-1]}, not {start!r:.60}."
        raise EntryError("trial", "start_year", problem)
    trial = dict(entries)
    trial |= {key: _values(key, one) for key, one in entries.items() if key in SETTINGS}
    if rule == "share" and max(trial.get("limit", [0])) > 1:
        raise EntryError("trial", "limit", "is a share of the estimate, so 2% is 0.02.")
    require_few_cases(trial)
    return trial or None
