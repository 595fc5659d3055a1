"""The counts at one site, and the tides, currents and sun that go with them."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta, timezone, tzinfo
from functools import partial
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from mnpl.errors import InputError, suggest
from mnpl.estimators.haulout.model import COVARIATES
from mnpl.tables import Column, Reading, Table, TableLike, TableSource, read_table
from mnpl.tables.checks import merge_labels, repeats
from mnpl.tables.columns import label_key
from mnpl.tables.numbers import read_number
from mnpl.tables.times import NO_YEAR, calendar, is_date, moment, read_clock, read_moments
from mnpl.tables.units import factor, unit_in
from mnpl.typing import Floats, Indices

_DATE = Column("date", "text", ("survey_date",), required=False)
_TIME = Column("time", "text", ("date_time", "survey_time", "timestamp", "hour"), required=False)
# Hours. Highs and lows of a diurnal tide are about 12.4 apart.
_LONGEST_STEP, _SERIES_STEP = 19.0, 2.0
_J2000 = moment(datetime(2000, 1, 1, 12))


def _covariate(name: str, *aliases: str, unit: str | None = None) -> Column:
    return Column(name, "number", aliases, False, True, -1e6, 1e6, unit)


_TIDE = _covariate("tide", "tide_height", "tide_level", "tidal_height", "water_level", unit="m")
_CURRENT = replace(
    _covariate("current", "current_speed", "current_velocity", "velocity_major"),
    pattern=r"(tidal)?current(speed|velocity)?\W?(knots?|kts?|kn|c?m/?s)?\W?",
)
_TIDE_COLUMNS = (
    _DATE,
    _TIME,
    replace(_TIDE, aliases=(*_TIDE.aliases, "height", "pred", "prediction", "predicted")),
    _CURRENT,
    replace(_covariate("speed"), unless=("current",)),
    Column("event", "text", required=False, blanks=True, unless=("current",)),
)
_COLUMNS = (
    Column("count", "number", ("seals", "count_total", "total_count"), True, True, 0, 1e9),
    _DATE,
    _TIME,
    Column("site", "text", ("site_code",), required=False),
    _TIDE,
    _covariate("high_tide", "nearest_high_height", unit="m"),
    _covariate("low_tide", "nearest_low_height", unit="m"),
    _CURRENT,
    _covariate("solar_elevation", "sun", "sun_elevation"),
    replace(_covariate("tide_equalised", "tide_equalized"), minimum=1, maximum=2),
    replace(_covariate("current_equalised", "current_equalized"), minimum=1, maximum=2),
)
_LEAST_COVER = 0.9
_UNDATED = (
    Column("day_of_year", "integer", ("day", "yday", "doy", "julian"), False, False, 1, 366),
    Column("year", "integer", ("yr",), required=False, minimum=1, maximum=9000),
    Column("month", "text", required=False),
)


@dataclass
class Environment:
    """What is known ahead of time: the sun, and curves by the symbol of their covariate.

    Attributes:
        height_units: Those that the tables state, with None for a table that states none.
        speed_unit: Of all currents: the first that was stated.
    """

    sun: "Sun | None" = None
    height_units: set[str | None] = field(default_factory=set)
    speed_unit: str | None = None
    curves: dict[str, list["Stretch"]] = field(default_factory=dict)

    def at(self, moments: Floats) -> dict[str, Floats]:
        """The covariates by symbol. They are NaN where no table reaches."""
        found = {symbol: np.full(len(moments), np.nan) for symbol in self.curves}
        for symbol, stretches in self.curves.items():
            for start, end, curve in stretches:
                inside = (moments >= start) & (moments <= end)
                found[symbol][inside] = curve(moments[inside])
        return found | ({"S": self.sun.elevation(moments)} if self.sun else {})

    def add(self, source: TableLike, notes: list[str]) -> Reading:
        """NOAA states a table's units and time zone above its header."""
        source = TableSource.of(source)
        table = read_table(source, _TIDE_COLUMNS)
        above = "\n".join([*table.preamble, *(table.header(n) for n in table.names)])
        if re.search(r"^Time Zone:\s*(GMT|UTC)|time.*\((GMT|UTC)\)", above, re.M | re.I):
            notes.append(f"{source} is in GMT. Unless the counts are too, get it in local time.")
        stated = re.search(r"^Units:(.*)", above, re.MULTILINE)
        moments = read_moments(table)
        if "tide" in table:
            unit = table.unit("tide") or (stated and unit_in(f"({stated[1]})", "m"))
            self.height_units.add(unit)
            if not table.unit("tide"):
                table.assume(
                    f"Heights are in {unit}, as stated above." if unit else "Heights are in m."
                )
            scale = 1 if table.unit("tide") else factor(unit or "m", "m") or 1
            self._add_curves("T", table, "tide", moments, table["tide"] * scale)
        if name := next((name for name in ("current", "speed") if name in table), None):
            unit = table.unit(name) or (stated and unit_in(f"({stated[1]})", "knots"))
            self.speed_unit = self.speed_unit or unit
            scale = (unit and self.speed_unit and factor(unit, self.speed_unit)) or 1
            speeds = table[name] if name == "current" else _signed(table)
            self._add_curves("C", table, name, moments, speeds * scale)
        elif "tide" not in table:
            raise InputError(
                f"{source}: no column 'tide' (or height, pred) or 'current'. If one has another "
                f"header, use {table.how_to_choose('tide')}."
            )
        return table.reading

    def _add_curves(
        self, symbol: str, table: Table, name: str, moments: Floats, values: Floats
    ) -> None:
        """In order of time, without blanks or rows that are repeated exactly."""
        rows = np.flatnonzero(~np.isnan(values))
        knots, first, which = np.unique(moments[rows], return_index=True, return_inverse=True)
        clashes = rows[values[rows] != values[rows[first]][which]]
        table.refuse(clashes, name, "an earlier row has this time with another value. Remove one.")
        if len(knots) < 2 or np.median(np.diff(knots)) > _LONGEST_STEP:
            raise InputError(
                f"{table.file}: too few values of '{name}' to follow its cycle. "
                "Give every high and low, or a value each hour."
            )
        curves = interpolate(knots, values[rows[first]])
        for key, found in zip((symbol, f"{symbol}e"), curves, strict=True):
            self.curves.setdefault(key, []).extend(found)


def _signed(table: Table) -> Floats:
    """NOAA's table of currents has an event (flood, ebb or slack) and a speed, or a dash."""
    events = np.char.lower(table["event"]) if "event" in table else np.full(len(table), "")
    flood, ebb, slack = (np.char.find(events, word) >= 0 for word in ("flood", "ebb", "slack"))
    if not (flood.any() and ebb.any()) and not (table["speed"] < 0).any():
        raise InputError(
            f"{table.file}: '{table.header('speed')}' does not tell flood from ebb. Make the ebb "
            "negative, or add a column 'event' that says flood, ebb or slack."
        )
    table.assume("The flood is positive, the ebb is negative, and slack water is 0.")
    speeds = np.select([flood, ebb], [abs(table["speed"]), -abs(table["speed"])], table["speed"])
    return np.where(slack & np.isnan(speeds), 0.0, speeds)


def swing(knots: Floats, heights: Floats, moments: Floats) -> Floats:
    """Half a cosine from each knot to the next, so that the knots are the extrema."""
    position = np.interp(moments, knots, np.arange(len(knots)))
    left = np.minimum(position.astype(np.intp), len(knots) - 2)
    share = (1 - np.cos(np.pi * (position - left))) / 2
    return np.asarray(heights[left] + share * (heights[left + 1] - heights[left]))


class Stretch(NamedTuple):
    """A curve, known from `start` to `end`."""

    start: float
    end: float
    curve: Callable[[Floats], Floats]


def interpolate(moments: Floats, values: Floats) -> tuple[list[Stretch], list[Stretch]]:
    """The curve through a series or through highs and lows, and the same with equalised extrema."""
    step = float(np.median(np.diff(moments)))
    gaps = np.flatnonzero(np.diff(moments) > min(3.1 * step, _LONGEST_STEP)) + 1
    plain, equalised = [], []
    for times, heights in zip(np.split(moments, gaps), np.split(values, gaps), strict=True):
        if len(times) < 2:
            continue
        rises = np.diff(heights)
        curve: Callable[[Floats], Floats]
        if step > _SERIES_STEP and (rises[1:] * rises[:-1] < 0).all():
            curve, turns = partial(swing, times, heights), times
        else:
            curve = (PchipInterpolator if step > _SERIES_STEP else CubicSpline)(times, heights)
            turns = _turning_points(curve, times[0], times[-1])
        plain.append(Stretch(times[0], times[-1], curve))
        if len(turns) > 1:
            first_is_high = np.diff(curve(turns[:2]))[0] < 0
            ones_and_twos = 1.0 + (np.arange(len(turns)) + first_is_high) % 2
            equalised.append(Stretch(turns[0], turns[-1], partial(swing, turns, ones_and_twos)))
    return plain, equalised


def _turning_points(curve: Callable[[Floats], Floats], start: float, end: float) -> Floats:
    """Alternate highs and lows, without the ripples that rounding makes."""
    times = np.linspace(start, end, int((end - start) * 30) + 2)
    heights = curve(times)
    ripple = 0.01 * np.ptp(heights)
    bends = np.flatnonzero(np.diff(np.diff(heights) > 0)) + 1
    turns = [0]
    for i in [*bends.tolist(), len(times) - 1]:
        onward = heights[i] - heights[turns[-1]]
        if len(turns) > 1 and onward * (heights[turns[-1]] - heights[turns[-2]]) > 0:
            turns[-1] = i
        elif abs(onward) > ripple:
            turns.append(i)
    return np.asarray(times[turns[1:-1]])


@dataclass(frozen=True)
class Sun:
    latitude: float
    longitude: float
    zone: tzinfo

    def elevation(self, moments: Floats) -> Floats:
        """Degrees above the horizon, without refraction, at moments on the local clock."""
        # Clocks change at night, so one offset serves a day.
        dates, which = np.unique(moments // 24, return_inverse=True)
        offsets = [self.zone.utcoffset(calendar(24 * day + 12)) or timedelta() for day in dates]
        ahead = np.array([offset / timedelta(hours=1) for offset in offsets])[which]
        days = (moments - ahead - _J2000) / 24
        anomaly = np.radians(357.528 + 0.9856003 * days)
        ahead_of_mean = 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly)
        along = np.radians(280.460 + 0.9856474 * days + ahead_of_mean)
        tilt, latitude = np.radians(23.439 - 4e-7 * days), np.radians(self.latitude)
        declination = np.arcsin(np.sin(tilt) * np.sin(along))
        ascension = np.arctan2(np.cos(tilt) * np.sin(along), np.cos(along))
        angle = np.radians(280.46062 + 360.98564737 * days + self.longitude) - ascension
        height = np.sin(latitude) * np.sin(declination)
        height += np.cos(latitude) * np.cos(declination) * np.cos(angle)
        return np.asarray(np.degrees(np.arcsin(np.clip(height, -1, 1))))


def sun_at(position: tuple[float, float] | None, time_zone: str | float | None) -> Sun | None:
    if position is None and time_zone is None:
        return None
    if position is None or time_zone is None:
        raise InputError("The sun's elevation needs both --position and --time-zone. Give both.")
    latitude, longitude = position
    if not (abs(latitude) <= 90 and abs(longitude) <= 180):
        raise InputError(
            f"--position is {latitude:g} {longitude:g}. Give degrees north (-90 to 90), "
            "then degrees east (-180 to 180)."
        )
    try:
        hours = read_number(str(time_zone)).under(".")
        zone = ZoneInfo(str(time_zone)) if hours is None else timezone(timedelta(hours=hours))
    except (ZoneInfoNotFoundError, ValueError, OverflowError, OSError):
        raise InputError(
            f"--time-zone: '{time_zone}' is not known. Give hours from UTC, such as -8, "
            "or a name such as America/Los_Angeles."
        ) from None
    ahead = (zone.utcoffset(datetime(2000, 1, 1)) or timedelta()) / timedelta(hours=1)
    if ahead and abs((ahead - longitude / 15 + 12) % 24 - 12) > 4:
        raise InputError(
            f"--time-zone {time_zone} is over 4 hours from the sun's time at longitude "
            f"{longitude:g}. West of Greenwich, both are negative."
        )
    return Sun(latitude, longitude, zone)


@dataclass(frozen=True)
class Observations:
    """`covariates` are by symbol and unscaled, with heights in metres."""

    count: Floats
    moments: Floats
    covariates: dict[str, Floats]


def _read_timed(source: TableSource) -> tuple[Table, Floats]:
    """The table of counts, and the moment of each."""
    undated = {column.name for column in _UNDATED}
    table = read_table(source.limited_to(set(source.columns) - undated), _COLUMNS)
    if "time" in table and "date" not in table and not any(map(is_date, table["time"])):
        table = read_table(source, (*_COLUMNS, *_UNDATED))
        moments = _from_day_of_year(table)
    elif "year" in source.columns or "year" in map(str.casefold, table.ignored):
        table = read_table(source, (*_COLUMNS, Column("year", "auto", blanks=True)))
        moments = read_moments(table, table["year"] if table.kind("year") == "number" else None)
    else:
        moments = read_moments(table)
    return table, moments


def _usable(
    values: dict[str, Floats], ahead: dict[str, Floats], notes: list[str]
) -> dict[str, Floats]:
    """By symbol, the covariates that enough counts have, in their table or else `ahead`."""
    count = len(values["count"])
    usable = {}
    for symbol, name in COVARIATES.items():
        cells = values.get(name, np.full(count, np.nan))
        if symbol in ahead and np.isnan(cells).all():
            cells = ahead[symbol]
        if 0 < (known := np.isfinite(cells).sum()) < _LEAST_COVER * count:
            notes.append(f"{name} is not used: only {known} of {count} counts have it.")
        elif known:
            usable[symbol] = cells
    return usable


def read_observations(
    source: TableSource,
    site: str | None,
    tide_tables: Sequence[TableLike],
    sun: Sun | None,
    notes: list[str],
) -> tuple[Observations, Environment, tuple[Reading, ...]]:
    """The counts that have every usable covariate, so that all candidates fit the same ones."""
    table, moments = _read_timed(source)
    rows = _rows_of_site(table, site)
    table.leave_out(np.setdiff1d(np.arange(len(table)), rows), "another site")
    table.leave_out(rows[blank := np.isnan(table["count"][rows])], "no count")
    rows = rows[~blank]
    fix = "a second count at this time on this day. Remove one, or give their mean."
    table.refuse(repeats(rows, moments), None, fix)

    tides = Environment(sun, speed_unit=table.unit("current") if "current" in table else None)
    values = {name: table[name][rows] for name in table.names}
    if "tide" in table:
        tides.height_units.add(table.unit("tide"))
        for name in {"high_tide", "low_tide"} & values.keys():
            if not table.unit(name):
                values[name] = values[name] * (factor(table.unit("tide") or "m", "m") or 1)
    read = [tides.add(tide_table, notes) for tide_table in tide_tables]
    if None in tides.height_units and tides.height_units - {None, "m"}:
        notes.append(
            "Tide heights without a stated unit were taken as metres, and the others converted. "
            "If they are feet, head the column 'tide (ft)'."
        )
    if {"tide", "high_tide", "low_tide"} <= values.keys():
        rise = values["high_tide"] - values["low_tide"]
        share = (values["tide"] - values["low_tide"]) / np.where(rise > 0, rise, np.nan)
        values.setdefault("tide_equalised", 1 + np.clip(share, 0, 1))
    usable = _usable(values, tides.at(moments[rows]), notes)
    kept = ~np.isnan([values["count"], *usable.values()]).any(axis=0)
    table.leave_out(rows[~kept], "a covariate is missing")
    varying = {s: cells[kept] for s, cells in usable.items() if len(set(cells[kept])) > 1}
    notes += [f"{COVARIATES[s]} is not used: it never varies." for s in usable if s not in varying]
    counts = Observations(values["count"][kept], moments[rows[kept]], varying)
    return counts, tides, (table.reading, *read)


def _from_day_of_year(table: Table) -> Floats:
    hours = read_clock(table, "time")
    if "day_of_year" not in table:
        raise InputError(
            f"{table.file}: the counts have no dates. Add a column 'date' or 'day_of_year'."
        )
    if "month" in table and table["day_of_year"].max() <= 31:
        raise InputError(
            f"{table.file}: '{table.header('day_of_year')}' seems to be the day of the "
            "month. Give a column 'date' that reads 2024-07-31."
        )
    years = table["year"] if "year" in table else np.full(len(table), NO_YEAR)
    new_year = np.array([moment(datetime(int(year), 1, 1)) for year in years])
    return np.asarray(new_year + 24 * (table["day_of_year"] - 1) + hours)


def _rows_of_site(table: Table, site: str | None) -> Indices:
    sizes = Counter(merge_labels(table, "site").tolist() if "site" in table else [])
    if site is None:
        if len(sizes) > 1:
            most = ", ".join(f"{name} ({size} counts)" for name, size in sizes.most_common(4))
            raise InputError(
                f"{table.file}: {len(sizes)} sites, but the model describes one. Choose it with "
                f"--site. The best counted are {most}."
            )
        return np.arange(len(table))
    if not sizes:
        raise InputError(f"{table.file}: no column 'site'. Add it, or leave out --site.")
    rows = np.flatnonzero([label_key(name) == label_key(site) for name in table["site"].tolist()])
    if not rows.size:
        raise InputError(f"{table.file}: no site '{site}'. {suggest(site, sizes)}")
    return rows
