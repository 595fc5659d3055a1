"""A trial's results in words and in rows, the same on a terminal, in a plot and in a report."""

import math
from collections.abc import Iterator
from decimal import ROUND_DOWN, Context
from typing import TYPE_CHECKING, Any

from mnpl.analysis.cautions import chance
from mnpl.errors import InputError
from mnpl.management.trials.cases import BASE_CASE, ROBUSTNESS
from mnpl.scan.trial import MNPL, SETTINGS

if TYPE_CHECKING:
    import xarray as xr

Record = dict[str, Any]

MOST_SHOWN = 100  # cases, in a table for people
LEGEND = (
    "Chance is the share of replicates at or above the goal's level after the last year, ± its "
    "standard error. N/K is abundance over carrying capacity: the median, and 5% to 95% of the "
    "replicates. Catch is the mean, in animals a year. Swing is the mean change of the limit at a "
    "survey, as a share of the mean limit."
)
_RULES = {
    "pbr": "The limit is PBR, from the last survey.",
    "constant": "The limit is a constant number of animals a year.",
    "share": "The limit is a share of the last survey's estimate.",
}


def require_trials(trials: "xr.Dataset") -> None:
    if "depletion_by_year" not in getattr(trials, "data_vars", ()):
        raise InputError("trials must be what mnpl.trial returns.")


def records(trials: "xr.Dataset") -> list[Record]:
    """Each case's settings and figures, less its bands through time."""
    trials = trials if "case" in trials.dims else trials.expand_dims("case")
    statistics = trials["statistic"].values.tolist()
    columns = {}
    for name, variable in trials.data_vars.items():
        if "year" not in variable.dims:
            columns[str(name)] = values = variable.values.tolist()
            if "statistic" in variable.dims:
                columns[str(name)] = [dict(zip(statistics, row, strict=True)) for row in values]
    columns["goal_level"] = [MNPL if math.isnan(one) else one for one in columns["goal_level"]]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def flattened(record: Record) -> Record:
    """With `depletion_median` and the like, for a CSV file."""
    flat: Record = {}
    for name, value in record.items():
        if isinstance(value, dict):
            flat |= {f"{name}_{statistic}": one for statistic, one in value.items()}
        else:
            flat[name] = value
    return flat


def _value(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:,.4g}" if value < 1e3 else f"{value:,.0f}"


def _bases(cases: list[Record]) -> list[Record]:
    """For each case, the one from which its robustness trial departs."""
    bases = cases[:1]
    for case in cases[1:]:
        bases.append(case if case.get("trial", BASE_CASE) == BASE_CASE else bases[-1])
    return bases


def _varied(cases: list[Record], tune: str) -> list[str]:
    bases = _bases(cases)
    varied = [k for k in SETTINGS if k != tune and len({base.get(k) for base in bases}) > 1]
    stated = all(base.get("true_survey_cv") == base.get("survey_cv") for base in bases)
    return [key for key in varied if not (key == "true_survey_cv" and stated)]


def _trial(case: Record) -> str:
    return f"{case['trial']}: {ROBUSTNESS[case['trial']]}"


def labels(cases: list[Record], tune: str) -> list[str]:
    """What tells each case from the others."""
    varied = _varied(cases, tune)
    found = []
    for case, base in zip(cases, _bases(cases), strict=True):
        parts = [f"{key} {_value(base[key])}" for key in varied]
        found.append(", ".join([*parts, _trial(case)] if "trial" in case else parts) or "The case")
    return found


def preamble(trials: "xr.Dataset", cases: list[Record]) -> Iterator[str]:
    """The stock, the rule, the goal, and the settings that all cases share."""
    tune = trials.attrs["tune"]
    first = cases[0]
    runs = trials.attrs["runs"]
    varied = _varied(cases, tune)
    start = trials["depletion_by_year"].values.flat[0]
    when = f"in {year}" if (year := trials["year"].values[0]) else "at the start"
    stock = "The stock" if runs == 1 else f"The median of the {runs:,} runs"
    yield (
        f"{stock} is at {start:.2f} of K {when}, with an Rmax of {trials.attrs['growth_rate']:.3g}"
        f". {_RULES[first['rule']]}"
    )
    level = "MNPL" if first["goal_level"] == MNPL else f"{first['goal_level']:g} of K"
    level = "goal_level" if "goal_level" in varied else level
    years = "the last year" if "years" in varied else f"{first['years']:,} years"
    wanted = f"{100 * first['goal_probability']:g}%"
    wanted = "goal_probability" if "goal_probability" in varied else wanted
    yield f"The goal is a chance of {wanted} that the stock is at or above {level} after {years}."
    said = {*varied, tune, "goal_level", "goal_probability", "years"}
    said |= {"true_survey_cv"} if first.get("true_survey_cv") == first.get("survey_cv") else set()
    shared = [f"{key} {_value(first[key])}" for key in SETTINGS if key in first.keys() - said]
    yield f"Settings: {', '.join(shared)}."


def tuned_text(case: Record) -> str:
    """Rounded down, so that the figure as printed still meets the goal."""
    if math.isnan(case["tuned"]):
        return "none"
    return _value(float(Context(3, ROUND_DOWN).create_decimal(repr(case["tuned"]))))


def _chance(case: Record) -> str:
    """With a second decimal where one would hide that the goal is missed."""
    share, error = case["probability"], case["probability_error"]
    if not 0.001 <= share <= 0.999:
        return chance(share)
    hidden = not case["meets_goal"] and round(share, 3) >= case["goal_probability"]
    return f"{share:.{3 if hidden else 1}%} ± {100 * error:.{1 if error >= 5e-4 else 2}f}"


def rows(cases: list[Record], tune: str) -> list[list[str]]:
    """A header, and a row for each of the first cases."""
    varied = _varied(cases, tune)
    found = []
    for case, base in zip(cases[:MOST_SHOWN], _bases(cases), strict=False):
        row = {"Trial": _trial(case)} if "trial" in case else {}
        row |= {key: _value(base[key]) for key in varied}
        if tune:
            row[f"Greatest {tune}"] = tuned_text(case)
        row |= {"Chance": _chance(case), "Met": "yes" if case["meets_goal"] else "no"}
        for title, name in (("Final N/K", "depletion"), ("Least N/K", "least_depletion")):
            median, low, high = (f"{value:.2f}" for value in case[name].values())
            row[title] = median if low == high else f"{median} ({low}-{high})"
        row["Catch"] = _value(float(f"{case['mean_catch']:.3g}"))
        row["Swing"] = f"{case['limit_variation']:.0%}"
        found.append(row)
    return [[*found[0]], *([*row.values()] for row in found)]


def notes(trials: "xr.Dataset", cases: list[Record]) -> Iterator[str]:
    """On the cases, and then on the runs."""
    tune = trials.attrs["tune"]

    def among(chosen: list[Record]) -> str:
        return "" if len(cases) == 1 else f" in {len(chosen):,} of the {len(cases):,} cases"

    if hopeless := [case for case in cases if tune and math.isnan(case["tuned"])]:
        best = chance(max(case["probability"] for case in hopeless))
        yield (
            f"No {tune} meets the goal{among(hopeless)}: even with no kill, for which the figures "
            f"are given, the chance is at best {best}. Allow more years, or set a lower goal."
        )
    if bounded := [case for case in cases if case.get("tuned_at_bound")]:
        yield (
            f"Even the greatest {tune} that is tried, {tuned_text(bounded[0])}, meets the goal"
            f"{among(bounded)}."
        )
    close = [
        case
        for case in cases
        if not tune
        and abs(case["probability"] - case["goal_probability"]) < 2 * case["probability_error"]
    ]
    if close:
        yield f"The chance is within two standard errors of the goal{among(close)}."
    tried = {case.get("trial") for case in cases}
    if BASE_CASE in tried and (left_out := [name for name in ROBUSTNESS if name not in tried]):
        yield (
            f"Robustness trials {', '.join(left_out)} are left out: this rule, or this form of the "
            "model, lacks what they change."
        )
    yield from trials.attrs["notes"].splitlines()
    yield from filter(None, [trials.attrs["assumption"]])
