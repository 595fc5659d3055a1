"""A status in words, the same on a terminal and in a report."""

import math
from collections.abc import Callable

from mnpl.analysis.cautions import chance
from mnpl.management.quantities import Quantities

NO_PBR = "No PBR is given, as it would rest on that prior."


def on_last_survey(status: Quantities) -> str:
    """Empty where there is none, or a count takes its place."""
    if "last_survey" not in status:
        return ""
    last = status["last_survey"].item()
    year = status["year"].values[0]
    if last >= year:
        return f"The last survey was in {last}."
    age = "a year" if year - last == 1 else f"{year - last} years"
    return f"The last survey was in {last}, {age} before {year}; the years since are projected."


def on_deaths(status: Quantities, number: Callable[[float], str]) -> str:
    """Empty where no deaths were given."""
    if "deaths" not in status:
        return ""
    deaths, pbr = status["deaths"].item(), status["pbr"].item()
    subject = f"Recent deaths caused by people, {round(deaths, 2):,.10g} a year,"
    if math.isnan(pbr):
        return f"{subject} cannot be set against a PBR."
    if deaths <= pbr:
        return f"{subject} are within PBR" + (f": {deaths / pbr:.0%} of it." if pbr else ".")
    times = f"{number(deaths / pbr)} times PBR" if pbr else "above PBR"
    return f"{subject} are {times}. Under US law, deaths above PBR make a stock strategic."


def outlook_rows(status: Quantities) -> list[list[str]]:
    """A header, and a row for each scenario of removals.

    Of a stock that is above MNPL now, the question is how long it stays there.
    """
    horizon = len(status["year"].values) - 1
    above = status["probability_above_mnpl"].values
    name = "years_to_depletion" if above[0, 0] > 0.5 else "years_to_recovery"
    title = "Years until below MNPL" if above[0, 0] > 0.5 else "Years to MNPL"
    after = "a year" if horizon == 1 else f"{horizon} years"
    rows = [["Removals", title, "95% interval", f"Above MNPL after {after}"]]
    for scenario, waits, chances in zip(
        status["removals"].values, status[name].values, above, strict=True
    ):
        median, low, high = (f"{w:.0f}" if math.isfinite(w) else f"over {horizon}" for w in waits)
        interval = low if low == high else f"{low} to {high}"
        rows.append([str(scenario), median, interval, chance(chances[-1])])
    return rows
