"""Catches: numbers of animals, year by year."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from mnpl.tables.checks import uncertainty_in
from mnpl.tables.columns import header_words, is_headed
from mnpl.tables.roles import listed
from mnpl.tables.sense.series import Yearly, judge_numbers, scatter
from mnpl.tables.sheet import first_few, quote
from mnpl.tables.table import Table
from mnpl.typing import Floats, Indices

_MOST_LONE = 3
_MOST_COMPARED = 12


def judge_catches(series: Yearly) -> None:
    """Doubt a year's catch that stands alone, and catches that are not animals by the year."""
    table, taken = series.table, series.values[series.values > 0]
    if len(taken) < 3 or judge_numbers(series):
        return
    if _are_rescaled(taken):
        text = (
            f"the catches run from {taken.min():.4g} to {taken.max():.4g}, as thousands or "
            "logarithms would. K would be too small, and the stock seem safe. Give numbers of "
            "animals."
        )
        table.doubt("fractions", text, column=series.column)
    rises = np.diff(series.values)
    uneven = len(rises) > 14 and np.median(np.abs(np.diff(rises))) > max(1, np.median(rises) / 20)
    if uneven and rises.min() >= 0 and series.values[-1] > len(rises) / 4 * rises.max():
        text = (
            "the catch never falls, as a running total would not. Removals would then be many "
            "times too large, and so would K. Give each year's own catch."
        )
        table.doubt("running_total", text, column=series.column)
    lone = [*_lone_catches(series)]
    # More are the habit of a sporadic hunt.
    for at, usual in lone if len(lone) <= min(_MOST_LONE, 1 + len(taken) // 12) else ():
        change = abs(series.values[at] - usual) / taken.sum()
        problem = (
            f"is far from the catches around it, of about {usual:,.4g}. The difference is "
            f"{change:.0%} of the whole catch, on which K and the status rest."
        )
        if change > 0.02:  # a lost season is common, and changes little
            series.doubt_value(at, problem)


def _are_rescaled(taken: Floats) -> bool:
    """Estimates of bycatch have a decimal or two as well, but are seldom so small or so steady."""
    fine = taken[np.abs(taken * 100 - np.round(taken * 100)) > 1e-6]
    thousandths = np.allclose(fine, np.round(fine, 3), rtol=0, atol=1e-9)
    if len(fine) > len(taken) / 2 and thousandths and taken.max() < 100:
        return True
    if len(taken) < 10:
        return False
    # In part of a table, too: next to each other, 300 and 0.13.
    in_part = np.abs(np.diff(np.log(taken))).max() > np.log(300) and thousandths and len(fine) > 4
    narrow = taken.min() > 1.5 and taken.max() < min(14, 1.5 * taken.min())
    logarithms = narrow and len(np.unique(taken[taken % 1 > 0])) > 7
    return bool(in_part or logarithms or np.median(taken) < 0.5)


def _lone_catches(series: Yearly) -> Iterator[tuple[int, float]]:
    """Each catch that is far from those of a steady hunt around it, with their median."""
    values, years = series.values, series.years
    logs = np.log(np.where(values > 0, values, np.nan))
    steps = np.where(np.diff(years) == 1, np.diff(logs), np.nan)
    sizes = np.nan_to_num(np.abs(steps))
    for at in np.flatnonzero(np.fmax(np.append(0, sizes), np.append(sizes, 0)) > 1).tolist():
        beside = [n for n in range(at - 3, at + 4) if n != at and 0 <= n < len(values)]
        near = values[beside]
        unbroken = years[max(at, *beside)] - years[min(at, *beside)] == len(beside)
        if len(near) < 3 or not unbroken or near.min() < 5 or not values[at]:
            continue
        start = max(at - 12, 0)
        own = [n - start for n in (at - 1, at) if 0 <= n < len(steps)]
        others = np.delete(steps[start : at + 12], own)
        noise = np.hypot(scatter(others[~np.isnan(others)]), near.min() ** -0.5)
        above, below = np.log(values[at] / near.max()), np.log(near.min() / values[at])
        ends = at in (0, len(values) - 1)  # a hunt may start or stop within a year
        if above > max(np.log(4), 3 * noise) or (not ends and below > max(np.log(6), 6 * noise)):
            yield at, float(np.median(near))


def judge_doubles(table: Table, years: list[list[float]]) -> None:
    """Doubt each year's rows, which nothing tells apart, if the greatest is the sum of the rest."""
    caught = [sizes for sizes in years if sum(sizes) > 0]
    doubled = sum(math.isclose(2 * max(sizes), sum(sizes)) for sizes in caught)
    pasted = sum(min(Counter(filter(None, sizes)).values()) > 1 for sizes in caught)
    if max(doubled, pasted) > max(2, 0.7 * len(caught)):
        text = (
            "most years have their catch twice, in a copy or a total of their rows. All rows are "
            "added up, which overstates Rmax. Keep each animal once."
        )
        table.doubt("twice", text)


def judge_hunts(table: Table, header: str, catches: Mapping[str, Floats]) -> None:
    """Doubt rows that are added up, and give one catch twice. A column's labels tell them apart."""
    if len(catches) > _MOST_COMPARED or is_headed(header, "sex"):
        return
    for first, second in combinations(catches, 2):
        both = (catches[first] > 0) & (catches[second] > 0)
        logs = np.log([catches[first][both], catches[second][both]])
        same = both.sum() > 5 and np.median(np.abs(logs[0] - logs[1])) < 0.03 < logs[0].std()
        limits = {uncertainty_in(first), uncertainty_in(second)} == {"lower", "upper"}
        limits &= len(header_words(first)) == 1  # not Lower Bay and Upper Bay
        quota = any(is_headed(label, "quota", "tac", "limit") for label in (first, second))
        if both.any() and (same or limits or quota):
            text = (
                f"{listed([first, second])} in {quote(header)} seem to be two figures for one "
                "catch. They are added up, which overstates Rmax. Choose one, as with "
                f"{table.how_to_select(header, first)}."
            )
            table.doubt("twice", text)


def periods_in(years: Indices) -> dict[int, int]:
    """Of years with a catch, those that come only every fifth or tenth year, with that step."""
    found: dict[int, int] = {}
    for step in (5, 10):
        for run in np.split(years, np.flatnonzero(np.diff(years) != step) + 1):
            whole = len(run) >= max(3, 0.7 * len(years))
            if whole or (len(run) > 3 and run[0] % 5 < 2):
                # The last may be the first year of yearly records.
                open_ended = run[-1] == years[-1] or years[years > run[-1]][0] - run[-1] > 1
                found |= dict.fromkeys(run[: len(run) - (not open_ended)].tolist(), step)
    return found


def judge_periods(table: Table, periods: dict[int, int]) -> None:
    if not periods:
        return
    fix = "Give a row for each year."
    if table.of_a_scan:
        fix = (
            'To spread each over the years up to the next, set year_ranges = "total" beside the '
            'table\'s file; or "yearly", if it was taken in each of them.'
        )
    text = (
        f"there is a catch only every {min(periods.values())} years "
        f"({first_few([*map(str, periods)], 3)}), and none is taken between. The stock would "
        f"recover between blows, and seem nearer to K than it is. {fix}"
    )
    table.doubt("periods", text, years=periods)
