"""From a file of any form to dated histories, which start when each animal's sex was known."""

from collections.abc import Sequence

import numpy as np

from mnpl.errors import InputError
from mnpl.estimators.survival.data.histories import (
    BREEDER,
    GROWN,
    UNSEEN,
    UNSURVEYED,
    Animals,
    Histories,
)
from mnpl.estimators.survival.data.tables import MOST_OCCASIONS, read_sightings
from mnpl.estimators.survival.data.text_files import read_text_file
from mnpl.tables import Reading, TableSource, read_text
from mnpl.typing import Floats, Indices


def read_histories(
    source: TableSource,
    groups: Sequence[str] = (),
    weeks: int | None = None,
    years: Sequence[float] = (),
    intervals: Sequence[float] = (),
    ages: Sequence[int] = (),
) -> tuple[Histories, Reading, list[str]]:
    """The histories, the record of the read, and notes. The options are `fit_survival`'s."""
    file = str(source)
    animals = _read(source, groups)
    if ages:
        columns = len(animals.count) // max(animals.reading.rows, 1) or 1
        if len(ages) not in (1, columns) or not 0 <= min(ages) <= max(ages) < GROWN:
            raise InputError(
                "--age-at-marking takes one age in years, or one for each of an .inp file's "
                "columns of counts. In a table, give each animal's in a column 'age'."
            )
        animals.age = np.repeat(np.array(ages, dtype=np.float64), len(animals.count) // len(ages))
    after_first = np.cumsum(animals.codes > UNSEEN, axis=1, dtype=np.int16) > 0
    if (animals.codes == UNSURVEYED).any() and not (after_first & (animals.codes == UNSEEN)).any():
        animals.codes = np.maximum(animals.codes, UNSEEN)
        animals.assume("'.' means not seen, as no sighting is followed by a 0.")
    elif (animals.codes == UNSURVEYED).any():
        animals.assume("'.' means that the animal was not looked for, as in MARK.")
    if animals.calendar is None and not weeks:
        _check_pairs(animals, file, bool(years or intervals))
    if (animals.codes == BREEDER).any():
        animals.assume(
            "Codes are breeding states: 1 or N non-breeder, 2 or B breeder, 3 or U unknown."
        )
    spans = _date(animals, file, weeks, years, intervals)
    return _released(animals, spans, file), animals.reading, animals.notes


def _read(source: TableSource, groups: Sequence[str]) -> Animals:
    try:
        text = read_text(source.path) if source.path else None
    except InputError:  # a workbook, or a fault that the reader of tables will name
        text = None
    if text is not None and (animals := read_text_file(text, str(source), groups)):
        if source.columns or source.sheet or source.rows:
            raise InputError(
                f"{source}: this is not a table. Leave out --columns, --sheet and --rows."
            )
        return animals
    animals = read_sightings(source)
    if groups:
        raise InputError(
            f"{source}: --groups names the columns of a MARK .inp file. In a table, give each "
            "animal's group in a column 'sex' or 'group'."
        )
    return animals


def _check_pairs(animals: Animals, file: str, dated: bool) -> None:
    """MARK writes known fates and dead recoveries as a pair of codes a year: alive, then dead.

    No animal is first met dead, or met again after it. In Barker's model a 2 is not a death.
    """
    codes = animals.codes[animals.count != 0]
    if codes.shape[1] % 2 or codes.shape[1] < 4 or (codes[:, ::2] > 1).any():
        return
    seen, second = codes > UNSEEN, np.arange(codes.shape[1]) % 2 == 1
    before, after = seen.cumsum(axis=1) - seen, seen[:, ::-1].cumsum(axis=1)[:, ::-1] - seen
    deaths = abs(animals.count[animals.count != 0]) @ (seen & second).any(axis=1)
    if not deaths or (seen & second & ((before == 0) | ((after > 0) & (codes == 1)))).any():
        return
    doubt = (
        "the histories look like MARK's live-dead (LD) pairs, for known fates or dead recoveries: "
        "no animal is first seen on an even occasion, or seen again after one"
    )
    if deaths >= 5 and not dated:
        raise InputError(
            f"{file}: {doubt}. Only live sightings can be fitted. If each code really is one "
            "occasion's live sightings, give the occasions' years with --years."
        )
    animals.notes.append(f"Fitted as live sightings, although {doubt}.")


def _date(
    animals: Animals,
    file: str,
    weeks: int | None,
    years: Sequence[float],
    intervals: Sequence[float],
) -> Floats | None:
    """Give the animals a calendar. Returns the intervals, if they are not all whole years."""
    if _keeps_calendar(animals, file, weeks, bool(years or intervals)):
        return None
    weeks = weeks or 1
    intervals = intervals or (() if years else animals.intervals)
    steps = _steps(_count_years(animals.codes.shape[1], weeks, file), years, intervals, file)
    if not (years or intervals):
        animals.assume(
            f"{f'Every {weeks} codes are' if weeks > 1 else 'Each code is'} one year's live "
            "sightings, and no year is skipped. --years dates them."
        )
    if np.allclose(steps, steps.round(), 0, 1e-9):
        positions = np.r_[0, steps.round().cumsum()].astype(np.intp)
        _lay_out(animals, int(years[0]) if years else 1, positions, weeks)
        return None
    if animals.age is not None:
        raise InputError(f"{file}: ages need occasions that are whole years apart.")
    animals.assume("Occasions are numbered from 1. Survival is still for a whole year.")
    _lay_out(animals, 1, np.arange(len(steps) + 1), weeks)
    return steps


def _keeps_calendar(animals: Animals, file: str, weeks: int | None, dated: bool) -> bool:
    """Whether a table's own years stand. Options may date occasions that are only numbered."""
    if not animals.calendar:
        return False
    own_years, own_weeks = animals.calendar
    only_numbered = own_years[0] == 1 and len(own_weeks) <= 1
    if only_numbered and (weeks or dated):
        return False
    if weeks not in (None, len(own_weeks)) or dated:
        raise InputError(
            f"{file}: the table has its own years, of {len(own_weeks)} occasion(s) each. "
            "Leave out --weeks, --years and --intervals."
        )
    return True


def _count_years(length: int, weeks: int, file: str) -> int:
    if length > MOST_OCCASIONS:
        raise InputError(f"{file}: histories are limited to {MOST_OCCASIONS:,} occasions.")
    if length % weeks:
        raise InputError(
            f"{file}: histories of {length} occasions do not divide into years of {weeks} weeks. "
            "Correct --weeks, or pad the shorter seasons with zeros."
        )
    return length // weeks


def _steps(count: int, years: Sequence[float], intervals: Sequence[float], file: str) -> Floats:
    """The time from each of `count` yearly occasions to the next."""
    steps = np.array(intervals or (np.diff(years) if len(years) > 1 else [1] * (count - 1)), float)
    if len(steps) != count - 1 or (intervals and len(years) > 1):
        raise InputError(
            f"{file}: the histories have {count} yearly occasions. Give --years the first year or "
            f"all {count}, or give --intervals the {count - 1} between them."
        )
    first = years[0] if years else 1
    if not ((steps > 0).all() and steps.sum() <= max(150, count) and abs(first) < 1e4):
        raise InputError("--years must rise, and --intervals be above 0, over at most 150 years.")
    return steps


def _lay_out(animals: Animals, start: int, positions: Indices, weeks: int) -> None:
    """Put each yearly occasion at its position among the years from `start`."""
    count = len(positions)
    animals.calendar = range(start, start + positions[-1] + 1), range(1, weeks + 1)
    codes = np.zeros((len(animals.codes), positions[-1] + 1, weeks), dtype=np.int8)
    codes[:, positions] = animals.codes.reshape(len(codes), count, weeks)
    animals.codes = codes.reshape(len(codes), -1)
    if animals.sexed is not None:
        numbered = np.isin(animals.sexed, np.arange(count) + 1)
        animals.sexed = animals.sexed.copy()
        animals.sexed[numbered] = start + positions[animals.sexed[numbered].astype(np.intp) - 1]


def _released(animals: Animals, spans: Floats | None, file: str) -> Histories:
    """Sightings before an animal was sexed would count years that it was certain to survive."""
    assert animals.calendar
    years, weeks = np.array(animals.calendar[0]), animals.calendar[1]
    codes, count = animals.codes.reshape(-1, len(years), len(weeks)), abs(animals.count)
    seen, surveyed = codes.max(axis=2) > UNSEEN, (codes[count > 0] > UNSEEN).any(axis=0)
    names, group = np.unique(animals.group or ["all"] * len(count), return_inverse=True)
    unsexed = (names[group] == "") & seen.any(axis=1)
    sexed = np.where(names[group] == "", np.nan, np.nan if animals.sexed is None else animals.sexed)
    unseen = ~np.isnan(sexed) & ~(seen & (years == sexed[:, None])).any(axis=1)
    for row in np.flatnonzero(unseen).tolist():
        raise InputError(
            f"{animals.place(row)}: 'sexed' is {sexed[row]:.0f}, when the animal was not seen. "
            f"Give the year of one of its sightings, from {years[0]} to {years[-1]}."
        )
    histories = Histories(
        codes * (~(years < sexed[:, None])[..., None] & surveyed),
        np.where(unsexed, 0.0, count),
        animals.count < 0,
        group,
        tuple(name or "all" for name in names.tolist()),
        tuple(years.tolist()),
        tuple(weeks),
        np.asarray(surveyed),
        years[seen.argmax(axis=1)] - (0 if animals.age is None else animals.age.astype(np.int64)),
        np.ones(len(years) - 1) if spans is None else spans,
        animals.age is not None,
    )
    if unsexed.any() and not histories.count.any():
        raise InputError(f"{file}: no animal has a known sex or group. Add --columns group=")
    if early := count @ (seen & ~histories.seen).sum(axis=1):
        animals.notes.append(
            f"Each animal enters in the year that its sex was first known. This leaves out "
            f"{early:,.0f} earlier yearly sighting(s), which would bias survival upwards."
        )
    if never := count[unsexed].sum():
        animals.notes.append(
            f"Left out: {never:,.0f} animal(s) whose sex or group was never known."
        )
    if blank := count[~seen.any(axis=1)].sum():
        animals.notes.append(
            f"Left out: {blank:,.0f} animal(s) with no sighting. If the rows are sites, as in "
            "MARK's occupancy data, the estimates mean nothing."
        )
    return histories
