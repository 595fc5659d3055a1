"""Tables of predicted tides and currents, NOAA's among them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mnpl.errors import InputError
from mnpl.estimators.haulout.cycles import LONGEST_STEP, Stretch, interpolate
from mnpl.estimators.haulout.times import read_moments
from mnpl.estimators.inference import Floats
from mnpl.tables import Column, Table, read_table, read_text

DATE = Column("date", "text", ("survey_date",), required=False)
TIME = Column("time", "text", ("date_time", "survey_time", "timestamp", "hour"), required=False)
_UNITS = {
    r"ft|feet|foot": 0.3048,
    r"cm|centimet(?:er|re)s": 0.01,
    r"m|met(?:er|re)s|metric": 1.0,
}


def covariate(name: str, *aliases: str) -> Column:
    return Column(name, "number", aliases, required=False, blanks=True, minimum=-1e6, maximum=1e6)


def height(name: str, *aliases: str) -> Column:
    """A column of heights, whose header may end in a unit."""
    spellings = [a + unit for a in (name, *aliases) for unit in ("", "_m", "_ft", "_cm")]
    return covariate(name, *spellings[1:])


CURRENT = covariate("current", "current_speed", "current_velocity", "velocity_major")
_COLUMNS = (DATE, TIME, height("tide", "tide_height", "height", "pred", "prediction"), CURRENT)


def metres_in_unit(text: str) -> float | None:
    """The length of the unit with which a header ends, if it has one."""
    for spelling, metres in _UNITS.items():
        if re.search(rf"(?<![a-z])(?:{spelling})\W*$", text, re.IGNORECASE):
            return metres
    return None


@dataclass
class Tides:
    """Curves by the symbol of their covariate. `units` are those stated, in metres, or None."""

    curves: dict[str, list[Stretch]] = field(default_factory=dict)
    units: set[float | None] = field(default_factory=set)


def read_tides(paths: Sequence[str | Path], notes: list[str]) -> Tides:
    tides = Tides()
    for path in paths:
        table = read_table(path, _COLUMNS)
        if "tide" not in table and "current" not in table:
            raise InputError(
                f"{path}: no column 'tide' (or height, pred) or 'current'. Add it, or rename one."
            )
        moments = read_moments(table, str(path))
        preamble = _preamble(path)
        if re.search(r"^Time Zone:\s*GMT", preamble, re.MULTILINE):
            notes.append(f"{path} is in GMT. Unless the counts are too, get it in local time.")
        for symbol, name in (("T", "tide"), ("C", "current")):
            if name not in table:
                continue
            times, values = _series(table, name, moments, str(path))
            if name == "tide":
                stated = re.search(r"^Units:\s*(\w+)", preamble, re.MULTILINE)
                unit = metres_in_unit(table.header(name)) or (stated and metres_in_unit(stated[1]))
                tides.units.add(unit)
                values = values * (unit or 1)
            for key, found in zip((symbol, f"{symbol}e"), interpolate(times, values), strict=True):
                tides.curves.setdefault(key, []).extend(found)
    return tides


def _preamble(path: str | Path) -> str:
    """The start of a text file, where NOAA states the units and the time zone."""
    try:
        return read_text(path)[:4000]
    except InputError:  # a workbook
        return ""


def _series(table: Table, name: str, moments: Floats, file: str) -> tuple[Floats, Floats]:
    """In order of time, without blanks or rows that are repeated exactly."""
    rows = np.flatnonzero(~np.isnan(table[name]))
    times, first, which = np.unique(moments[rows], return_index=True, return_inverse=True)
    values = table[name][rows[first]]
    for row in rows[table[name][rows] != values[which]].tolist():
        raise InputError(
            f"{table.place(row, name)}: an earlier row has this time with another value. "
            "Remove one of them."
        )
    if len(times) < 2 or np.median(np.diff(times)) > LONGEST_STEP:
        raise InputError(
            f"{file}: too few values of '{name}' to follow its cycle. "
            "Give every high and low, or a value each hour."
        )
    return times, values
