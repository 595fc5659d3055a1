"""Counts and surveys: their size, their course, their CVs and the choice of their column."""

import re

import numpy as np

from mnpl.tables.checks import uncertainty_in
from mnpl.tables.columns import header_words, is_headed
from mnpl.tables.numbers import read_number
from mnpl.tables.sense.series import CHECK_IT, Yearly, judge_numbers, scatter
from mnpl.tables.sheet import first_few, quote
from mnpl.tables.table import Table
from mnpl.typing import Floats

FASTEST_GROWTH = 0.3  # a year; sea otters, the fastest marine mammals, stay below it

_MOST_LONE = 3
_OF_ABUNDANCE = re.compile(r"n|nbest|nhat|best|abund\w*|est\w*|pop\w*|total|corrected|size")


def judge_size(table: Table, column: str, values: Floats) -> None:
    """Doubt counts that are all small and fractional."""
    known = values[values > 0]
    if known.size and known.max() < 50 and np.mean(known % 1 > 0) > 0.5:
        text = (
            f"the counts run from {known.min():.4g} to {known.max():.4g}, as logarithms, densities "
            "or thousands would. K and MNPL would then be far too small. Give numbers of animals."
        )
        table.doubt("fractions", text, column=column)


def judge_course(series: Yearly, cvs: Floats | None = None, *, whole_stock: bool = True) -> None:
    """Doubt counts that stand alone, leap, or rise faster than animals can breed.

    Animals may move into a region, so only a `whole_stock` is held to the rate of breeding.
    """
    if series.years.size and series.years[-1] < 100 and np.diff(series.years).max(initial=0) > 40:
        text = "years of two digits cross a century, and are out of order. Write all four digits."
        series.table.doubt("years", text, column="year")
    if judge_numbers(series):
        return
    _judge_zeros(series)
    _judge_filling(series)
    stated = None if cvs is None else cvs[series.values > 0]
    series = series.where(series.values > 0)
    if len(series.values) < 3 or judge_lone_counts(series, stated):
        return
    course = _Course(series, stated)
    if (at := course.leap()) is not None:
        before = f"{series.values[at - 1]:,.7g} in {series.years[at - 1]}"
        text = (
            f"the series goes from {before} to {series.values[at]:,.7g} in {series.years[at]}, and "
            "stays there. A fit would take a change of unit, method or area for one of the stock. "
            "Put the two parts on one scale, or read them apart."
        )
        year = int(series.years[at])
        series.table.doubt(f"step_{year}", text, int(series.rows[at]), series.column, years=[year])
    elif whole_stock and (span := course.too_fast()):
        first, last = series.years[span[0]], series.years[span[1]]
        rate = np.expm1((course.logs[span[1]] - course.logs[span[0]]) / (last - first))
        text = (
            f"it grows by {rate:.0%} a year from {first} to {last}. No marine mammal breeds so "
            "fast, so Rmax, MNPL and the status would mislead. Look for immigration, a widening "
            "survey or wrong years, and leave out the counts that they affect."
        )
        series.table.doubt("growth", text, column=series.column, years=range(first, last + 1))


def _judge_zeros(series: Yearly) -> None:
    """Doubt counts of 0 among large ones. At either end, a colony may have been founded or left."""
    counted = np.flatnonzero(series.values > 0)
    zeros = []
    for at in np.flatnonzero(series.values == 0).tolist() if counted.size else ():
        beside = series.values[[*counted[counted < at][-1:], *counted[counted > at][:1]]]
        if beside.min() >= (50 if len(beside) == 2 else 500):
            zeros.append(at)
    if dates := series.years[zeros].tolist():
        text = (
            f"no animals were found in {first_few([*map(str, dates)])}, beside large counts, which "
            "would pull the whole fit down. Where there was no survey, leave the cell empty."
        )
        series.table.doubt("zeros", text, int(series.rows[zeros[0]]), series.column, years=dates)


def _judge_filling(series: Yearly) -> None:
    """Doubt counts of which most lie on straight lines between a few, or repeat the one before."""
    values, gaps = series.values, np.diff(series.years)
    if len(values) < 8 or values.min() < 200 or not gaps.all():
        return
    bends = np.abs(np.diff(np.diff(values) / gaps))
    rounded = (values % 50 == 0).all()  # such figures repeat by themselves
    straight, kinked = bends <= 1, bends > np.maximum(0.02 * values[1:-1], 20)
    kinked &= np.append(straight[1:], False) | np.append(False, straight[:-1])  # and not curved
    if not rounded and straight.mean() > 0.5 and kinked.sum() > 1:
        text = (
            f"{straight.sum()} of the {len(values)} counts are in line with their neighbours, as "
            "if years without a survey had been filled in. The intervals would be far too narrow. "
            "Keep only the years that were counted."
        )
        series.table.doubt("filled", text, column=series.column)


def judge_repeats(series: Yearly, cvs: Floats) -> None:
    """Doubt surveys that come in pairs, and agree far better or worse than separate ones would."""
    first = np.flatnonzero((np.diff(series.years) == 0) & (series.values[:-1] * cvs[:-1] > 0))
    first = first[series.values[first + 1] > 0]
    if len(first) < max(4, len(series.years) / 3):
        return
    ratios = np.log(series.values[first + 1] / series.values[first])
    scores = np.abs(ratios) / np.hypot(cvs[first], cvs[first + 1])
    if scores.max() < 0.2:
        text = (
            "each year's estimates are nearly the same, as a survey and its revision are. Counting "
            "both would make the intervals too narrow. Keep one."
        )
    elif scores.min() > 3:
        text = (
            "each year's estimates are far apart, as those of two areas or methods are. The fit "
            "would pass between them. Add them up, or read them as separate series."
        )
    else:
        return
    series.table.doubt("pairs", text, column=series.column)


def judge_lone_counts(series: Yearly, cvs: Floats | None = None) -> bool:
    """Doubt counts that are far from their neighbours, and say if any is. Zeros take no part."""
    series = series.where(series.values > 0)
    if len(series.values) < 3:
        return False
    course = _Course(series, cvs)
    lone = course.lone_values() or course.lone_run()
    usual = np.setdiff1d(np.arange(len(series.values)), lone)
    for at in lone:
        beside = [*usual[usual < at][-1:], *usual[usual > at][:1]]
        around = [f"{value:,.7g}" for value in series.values[beside]]
        problem = f"is far from the {' and '.join(around)} beside it, and may pull the whole fit."
        series.doubt_value(at, problem)
    return bool(lone)


class _Course:
    """The logarithms of counts, and the steps from each to the next."""

    def __init__(self, series: Yearly, cvs: Floats | None) -> None:
        self.values, self.years = series.values, series.years
        self.logs = np.log(series.values)
        self.steps, self.gaps = np.diff(self.logs), np.diff(series.years)
        # A handful of animals may double by chance.
        chance = 1 / series.values if (series.values % 1 == 0).all() else 0 * series.values
        self._chance = chance
        self._stated = np.zeros(len(chance)) if cvs is None else np.sqrt(np.log1p(cvs**2))

    def noise(self, at: int, without: list[int]) -> float:
        """The SD of a log count, judged without some steps."""
        steps, gaps = np.delete(self.steps, without), np.delete(self.gaps, without)
        rate = np.median(steps / np.maximum(gaps, 1)) if len(steps) > 5 else 0
        # With few steps to go by, the scatter may well be more than they show.
        seen = scatter(steps - rate * gaps) * (1 + 1.5 / len(steps)) if len(steps) else 0.0
        near = slice(max(at - 1, 0), at + 2)
        least = 0.3 if len(steps) < 3 and not self._stated.any() else self._stated[near].max()
        return float(np.sqrt(max(seen, least) ** 2 + self._chance[near].max()))

    def lone_values(self) -> list[int]:
        """Those that are far above or below both neighbours, or at an end, the one."""
        beyond = np.where(self.steps > 0, np.maximum(self.steps - 0.1 * self.gaps, 0), self.steps)
        into, out = beyond[:-1], beyond[1:]
        inner = np.where(into * out < 0, np.minimum(np.abs(into), np.abs(out)), 0)
        heights = np.concatenate([np.abs(beyond[:1]), inner, np.abs(beyond[-1:])])
        high = np.append(beyond[0] < 0, beyond > 0)
        least = np.log(np.where(high, 3.5, 5))
        last, found = len(heights) - 1, []
        for end, step, next_step in ((0, 0, 1), (last, -1, -2)):
            # A stock may crash at either end of a series, and a step may belong to the neighbour.
            least[end] = np.log(7 if beyond[step] < 0 else 4)
            if abs(beyond[next_step]) > heights[end] / 3 or self.values[end] in range(20):
                heights[end] = 0
        for at in np.argsort(least - heights)[:_MOST_LONE].tolist():
            own = [step for step in (at - 1, at) if 0 <= step < last]
            if heights[at] > max(least[at], (4.5 if high[at] else 6) * self.noise(at, own)):
                found.append(at)
        return sorted(found)

    def lone_run(self) -> list[int]:
        """Two or three in a row, after which the series is back where it was."""
        if len(self.steps) < 5:
            return []
        into, out = sorted(np.argsort(np.abs(self.steps))[-2:].tolist())
        height = min(abs(self.steps[into]), abs(self.steps[out]))
        back = self.steps[into] * self.steps[out] < 0 and 1 < out - into <= 3
        far = height > max(np.log(6), 6 * self.noise(into, [into, out]))
        return [*range(into + 1, out + 1)] if back and far else []

    def leap(self) -> int | None:
        """The first count after a rise that no stock could make, or a fall as of a unit."""
        rises = self.steps - FASTEST_GROWTH * self.gaps
        at = int(rises.argmax())
        if rises[at] > max(np.log(4), 6 * self.noise(at + 1, [at])):
            return at + 1
        at = int(self.steps.argmin())
        counted = self.values[at + 1] in range(20)
        if not counted and -self.steps[at] > max(np.log(200), 6 * self.noise(at + 1, [at])):
            return at + 1
        return None

    def too_fast(self) -> tuple[int, int] | None:
        """The ends of a run of counts that rises beyond doubt faster than any stock."""
        noise = self.noise(0, [])
        best = 0.0
        found = None
        for lag in range(3, min(len(self.logs), 13)):
            rise, years = self.logs[lag:] - self.logs[:-lag], self.years[lag:] - self.years[:-lag]
            margin = np.maximum(4.5 * np.sqrt(noise**2 + self._chance[:-lag]), 0.3)
            excess = np.where(years >= 3, rise - FASTEST_GROWTH * years - margin, 0)
            if excess.max() > best:
                best, found = excess.max(), (int(excess.argmax()), int(excess.argmax()) + lag)
        return found


def judge_cvs(series: Yearly, cvs: Floats, column: str) -> None:
    """Doubt CVs that no survey has."""
    typical, least = float(np.median(cvs)), int(cvs.argmin())
    if typical < 0.004:
        text = (
            f"CVs of about {typical:.2g} claim a precision that no survey has, and would make "
            "every interval far too narrow. Write a CV of 10% as 0.1."
        )
        series.table.doubt("cv", text, column=column)
    elif typical > 1.2:
        text = (
            f"CVs of about {typical:.2g} are {typical:.0%}, so the surveys would count for almost "
            f"nothing. For {typical:.2g}%, write {typical / 100:.2g}."
        )
        series.table.doubt("cv", text, column=column)
    elif len(cvs) > 2 and 8 * cvs[least] < np.delete(cvs, least).min():
        year = int(series.years[least])
        text = (
            f"a CV of {cvs[least]:.2g} in {year} is far below the others, so this one survey "
            f"would decide the fit. {CHECK_IT}"
        )
        series.table.doubt(f"cv_{year}", text, int(series.rows[least]), column, years=[year])


def judge_choice(table: Table, column: str) -> None:
    """Doubt a column with a vague header, where an unread one looks more like the abundance."""
    vague = ("n", "number", "count", "obs", "observed", "value", "index")
    if table.is_chosen(column) or not is_headed(table.header(column), *vague):
        return
    for header in table.unread_numbers():
        # If 4.178 may be thousands, it is taken so.
        rival = np.array(
            [max(filter(None, read_number(c)), default=0) for c in table.cells(header)]
        )
        both = (rival > 0) & (table[column] > 0)
        if both.sum() < 3 or uncertainty_in(header):
            continue
        logs = np.log([table[column][both], rival[both]])
        named = any(map(_OF_ABUNDANCE.fullmatch, header_words(header)))
        varied = both.sum() > 5 and logs.std(axis=1).min() > 0.05
        follows = varied and np.corrcoef(logs)[0, 1] > 0.8
        ratio = np.exp(np.median(logs[1] - logs[0]))
        if (named and ratio > 1.25) or (follows and ratio > 3):
            text = (
                f"this is fitted, but the unread {quote(header)} is {ratio:.3g} times as large and "
                "looks more like the abundance. Every size could be too small by as much. Choose "
                f"one, as with {table.how_to_choose(column, header)}."
            )
            table.doubt("column", text, column=column)


def judge_missing_cvs(table: Table) -> None:
    """Doubt a table without CVs that has an unread column of what may be errors."""
    for header, values in table.unread_numbers().items():
        if uncertainty_in(header) or ((values > 0) & (values < 1)).all():
            text = (
                f"the CVs are taken as 0, but the unread {quote(header)} may give them, and the "
                "surveys would be weighted otherwise. Read it with "
                f"{table.how_to_choose('cv', header)} (or se, for standard errors)."
            )
            table.doubt("cv", text, grave=False)
