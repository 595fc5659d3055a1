"""Whether a series makes sense, judged by its values, whatever its headers are called.

Each check records a doubt with the table. The thresholds are set so that real and simulated
series that are right seldom raise one; `python -m validation.faults.doubts` measures how seldom.
"""

import re
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mnpl.tables.checks import subsets, uncertainty_in
from mnpl.tables.columns import header_words, is_headed
from mnpl.tables.numbers import read_number
from mnpl.tables.roles import listed
from mnpl.tables.sheet import first_few, quote
from mnpl.tables.table import Table
from mnpl.typing import Flags, Floats, Indices

# Doubts that hold only of numbers of animals, and not of an index or a rate.
OF_ANIMALS = ("unit", "fractions")
FASTEST_GROWTH = 0.3  # a year; sea otters, the fastest marine mammals, stay below it

_MOST_LONE = 3
_MOST_COMPARED = 40
_NOT_ANIMALS = re.compile(
    r"\b(?:(?:metric |kilo)?ton(?:ne)?s?|mt|kgs?|kilo(?:gram)?s?|lbs?|pounds|barrels?|biomass|"
    r"weight|density|cpue|per (?!year|yr|annum|season)\w+)\b|\(t\)|^t$|/ ?(?!y|season)\d* ?"
    r"(?:k?m|nm|ha|h|hr|hour|day|set)2?\b|\bkm ?-[12]\b",
    re.IGNORECASE,
)
_OF_ABUNDANCE = re.compile(r"n|nbest|nhat|best|abund\w*|est\w*|pop\w*|total|corrected|size")
_CHECK_IT = "Check it against the source, for a slipped digit, a footnote's mark or a code."


class Yearly(NamedTuple):
    """Values in order of year, with the column and the rows of the table that they came from."""

    table: Table
    column: str
    rows: Indices
    years: Indices
    values: Floats

    def where(self, kept: Flags) -> "Yearly":
        return self._replace(rows=self.rows[kept], years=self.years[kept], values=self.values[kept])

    def doubt_value(self, at: int, problem: str) -> None:
        year = int(self.years[at])
        text = f"{self.values[at]:,.7g} in {year} {problem} {_CHECK_IT}"
        row = int(self.rows[at])
        self.table.doubt(f"value_{year}", text, row, self.column, years=[year])


def _scatter(steps: Floats) -> float:
    """The SD of single values, from steps between them. A few large steps do not count."""
    kept = np.sort(np.abs(steps))[: len(steps) - len(steps) // 8]
    # Trimming takes about a fifth off a normal SD.
    return float(np.sqrt(np.mean(kept**2) / 2)) * (1.25 if len(kept) < len(steps) else 1)


# Counts and surveys


def judge_unit(table: Table, column: str) -> None:
    """Doubt numbers of animals that are said to be weights or densities."""
    for said in table.said_of(column):
        if _NOT_ANIMALS.search(said.replace("_", " ").replace("\u00b2", "2")):
            text = (
                f"{quote(said)} is no number of animals, but is taken as one. K and every size "
                "would be in the wrong unit. Convert it to animals."
            )
            table.doubt("unit", text, column=column)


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


def judge_lone_counts(series: Yearly, cvs: Floats | None = None) -> bool:
    """Doubt counts that are far from their neighbours, and say if any is. Zeros take no part."""
    series = series.where(series.values > 0)
    lone = _Course(series, cvs).lone_values() if len(series.values) > 2 else []
    for at in lone:
        around = [
            f"{series.values[n]:,.7g}" for n in (at - 1, at + 1) if n in range(len(series.rows))
        ]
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
        seen = _scatter(steps - rate * gaps) * (1 + 1.5 / len(steps)) if len(steps) else 0.0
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
        noise, best, found = self.noise(0, []), 0.0, None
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
            f"would decide the fit. {_CHECK_IT}"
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
        if (ratio := np.exp(np.median(logs[1] - logs[0]))) > 3 and (named or follows):
            text = (
                f"this is fitted, but the unread {quote(header)} is {ratio:.0f} times as large and "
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


# Regions that are added up


def judge_regions(table: Table, counts: Mapping[str, Floats]) -> None:
    """Doubt regions that count the same animals. `counts` has the same years for each, or NaN."""
    if len(counts) > _MOST_COMPARED:
        return
    leave = "Keep only separate regions, by listing them with --stock."
    for whole, parts in _near_sums(counts):
        text = (
            f"{quote(whole)} is always close to the sum of {listed(parts)}, as a whole is to its "
            f"parts. Adding it to them would about double K. {leave}"
        )
        table.doubt("whole", text)
        return
    by_size = sorted(counts, key=lambda name: np.nan_to_num(counts[name]).max(initial=0))
    for names in [*combinations(by_size, 2), *([(*by_size,)] if len(by_size) == 3 else [])]:
        if _count_the_same(names, counts):
            text = (
                f"{listed(names)} are near multiples of each other, as an estimate and its limits "
                "are, or a count and its corrected value. They are added as regions, which would "
                f"multiply K. {leave}"
            )
            table.doubt("multiples", text)
            return
    for name, values in counts.items():
        known = values[values > 0]
        narrow = known.size > 4 and known.max() < min(50, 2 * known.min())
        dwarfed = narrow and (counts[by_size[-1]] > 20 * known.max()).any()
        if dwarfed and np.mean(known % 1 > 0) > 0.5:
            text = (
                f"{quote(name)} stays between {known.min():.4g} and {known.max():.4g}, as a "
                f"logarithm or a measurement would, but is added as a region's animals. {leave}"
            )
            table.doubt("fractions", text)


def _count_the_same(names: tuple[str, ...], counts: Mapping[str, Floats]) -> bool:
    """Whether two or three columns, from the least to the greatest, follow each other too well."""
    values = np.array([counts[name] for name in names])
    logs = np.log(values[:, (values > 0).all(axis=0)])
    gaps = np.diff(logs, axis=0)
    if len(names) == 2 and _independence(*logs) < 0.25:
        return True
    if gaps.shape[1] < 6 or gaps.min() < 0:
        return False
    if len(names) == 2:
        words = [uncertainty_in(name) for name in names if len(header_words(name)) == 1]
        return words == ["lower", "upper"]  # as min and max, but not Lower Bay and Upper Bay
    # A least, a typical and a greatest count of each year are always in order, and close.
    close = gaps.mean(axis=1).max() < 0.45
    if max(_independence(logs[0], logs[1]), _independence(logs[1], logs[2])) < (
        0.8 if close else 0.55
    ):
        return True
    # A region's own scatter would widen the gap to one side as it narrowed that to the other.
    varied = gaps.shape[1] > 9 and np.diff(gaps).std(axis=1).min() > 0.02
    return bool(close and varied and np.corrcoef(gaps)[0, 1] > -0.2)


def scatter_as_one(first: Floats, second: Floats) -> bool:
    """Whether two series of counts are near multiples, down to their scatter."""
    both = (first > 0) & (second > 0)
    return _independence(np.log(first[both]), np.log(second[both])) < 0.25


def _independence(first: Floats, second: Floats) -> float:
    """About 1 if two series of logarithms scatter apart, and 0 if they scatter as one."""
    if len(first) < 6 or np.std(first - second) > 0.2:
        return 1.0
    bends = np.diff([first, second], n=2, axis=1)
    # A curve without scatter shows nothing, and nor does a crash that both regions share.
    if np.median(np.abs(bends), axis=1).min() < 0.02:
        return 1.0
    apart = _scatter(bends[0] - bends[1]) / np.hypot(_scatter(bends[0]), _scatter(bends[1]))
    return float(apart * max(1, 15 / len(first)) ** 1.5)


def _near_sums(counts: Mapping[str, Floats]) -> Iterator[tuple[str, tuple[str, ...]]]:
    """A whole may hold places that are not listed, or a guess for one that was missed."""
    for whole, total in counts.items():
        smaller = [name for name in counts if name != whole and not (counts[name] > total).any()]
        for parts in subsets(smaller, len(counts)):
            added = np.sum([counts[part] for part in parts], axis=0)
            both = (added > 0) & (total > 0)
            if both.sum() < 5:
                continue
            ratios = total[both] / added[both]
            close = ratios.min() > 0.995 and ratios.max() < 1 + min(0.012 * both.sum(), 0.2)
            if close and len(smaller) > 5:  # among many sets of parts, one is close by chance
                close = len(parts) == len(smaller)
            if close or (0.9 < np.median(ratios) < 1.5 and scatter_as_one(total, added)):
                yield whole, parts


# Catches


def judge_catches(series: Yearly) -> None:
    """Doubt a year's catch that stands alone, and catches that are not animals by the year."""
    table, taken = series.table, series.values[series.values > 0]
    if len(taken) < 3:
        return
    fine = taken[np.abs(taken * 100 - np.round(taken * 100)) > 1e-6]
    thousands = np.allclose(fine, np.round(fine, 3), rtol=0, atol=1e-9) and taken.max() < 100
    logarithms = taken.min() > 2 and taken.max() < min(14, 1.5 * taken.min()) and len(taken) > 9
    if len(fine) > len(taken) / 2 and (thousands or logarithms):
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
        noise = np.hypot(_scatter(others[~np.isnan(others)]), near.min() ** -0.5)
        above, below = np.log(values[at] / near.max()), np.log(near.min() / values[at])
        ends = at in (0, len(values) - 1)  # a hunt may start or stop within a year
        if above > max(np.log(4), 3 * noise) or (not ends and below > max(np.log(6), 6 * noise)):
            yield at, float(np.median(near))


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


# Covariates


def judge_measurements(table: Table, column: str, years: Indices | None = None) -> None:
    """Doubt a value that lies far outside all the others, as a code for a missing one does."""
    values = table[column]
    known = values[~np.isnan(values)]
    if len(np.unique(known)) < 8:
        return
    for extreme in (known.min(), known.max()):
        rest = known[known != extreme]
        gap = np.abs(rest - extreme).min()
        coded = re.fullmatch(r"-?9*\.?9+|-?88+|-?77+", f"{extreme:g}") and abs(extreme) >= 9
        if gap > (0.7 if coded else 2) * np.ptp(rest):
            rows = np.flatnonzero(values == extreme)
            text = (
                f"{extreme:.7g} is far outside the other values, {rest.min():.4g} to "
                f"{rest.max():.4g}, and would decide the covariate's effect. {_CHECK_IT}"
            )
            dated = [] if years is None else years[rows].tolist()
            name = f"value_{dated[0]}" if dated else f"value_{'_'.join(header_words(column))}"
            table.doubt(name, text, int(rows[0]), column, years=dated)
