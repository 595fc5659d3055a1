"""From a file of any form to histories that start when each animal's sex was known."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mnpl.errors import InputError
from mnpl.estimators.survival.histories import MOST_OCCASIONS, UNSEEN, Entry, Histories
from mnpl.estimators.survival.mark_files import is_inp, is_matrix, read_inp, read_matrix
from mnpl.estimators.survival.sighting_tables import Calendar, read_sightings
from mnpl.tables import read_text
from mnpl.tables.text import read_bytes

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_histories(
    path: Path, groups: Sequence[str], weeks: int | None
) -> tuple[Histories, list[str]]:
    """The histories, and notes on what was assumed or left out."""
    text = "" if read_bytes(path).startswith(_WORKBOOKS) else read_text(path)
    calendar: Calendar | None = None
    notes: list[str] = []
    if is_inp(text) or (text and path.suffix.lower() == ".inp"):
        entries, notes = read_inp(text, str(path), groups)
    elif groups:
        raise InputError(
            f"{path}: --groups names the columns of a MARK .inp file. In a table, give each "
            "animal's group in a column 'sex' or 'group'."
        )
    elif is_matrix(text):
        entries = read_matrix(text, str(path))
    else:
        entries, calendar, notes = read_sightings(path)
    if calendar is None or (weeks and len(calendar.weeks) == 1 and calendar.years[0] == 1):
        calendar = _numbered(entries, weeks or 1, path)
    elif weeks not in (None, len(calendar.weeks)):
        raise InputError(
            f"{path}: the table has {len(calendar.weeks)} occasion(s) a year. Leave out --weeks."
        )
    histories, left_out = _released(entries, calendar, path)
    return histories, notes + left_out


def _numbered(entries: list[Entry], weeks: int, path: Path) -> Calendar:
    lengths = Counter(len(entry.codes) for entry in entries)
    length = lengths.most_common(1)[0][0]
    for entry in entries:
        if len(entry.codes) != length:
            raise InputError(
                f"{entry.place}: this history has {len(entry.codes)} occasion(s) and others have "
                f"{length}. Make them equal. A spreadsheet drops leading zeros unless the column "
                "is formatted as text."
            )
    if length > MOST_OCCASIONS:
        raise InputError(f"{path}: histories are limited to {MOST_OCCASIONS:,} occasions.")
    if weeks < 1 or length % weeks:
        raise InputError(
            f"{path}: histories of {length} occasions do not divide into years of {weeks} weeks. "
            "Correct --weeks, or pad the shorter seasons with zeros."
        )
    return Calendar(range(1, length // weeks + 1), range(1, weeks + 1))


def _released(entries: list[Entry], calendar: Calendar, path: Path) -> tuple[Histories, list[str]]:
    """Sightings before an animal was sexed would count years that it was certain to survive."""
    years, weeks = calendar
    codes = np.array([entry.codes for entry in entries], dtype=np.int8)
    codes = codes.reshape(len(entries), len(years), len(weeks))
    signed = np.array([entry.animals for entry in entries], dtype=np.float64)
    count, seen = np.abs(signed), np.asarray(codes.any(axis=2))
    surveyed = np.asarray(codes[count > 0].any(axis=0))
    unsexed = np.array([entry.group == "" for entry in entries]) & seen.any(axis=1)
    for row, entry in enumerate(entries):
        if entry.sexed is None or not entry.group:
            continue
        if entry.sexed not in years or not seen[row, years.index(entry.sexed)]:
            raise InputError(
                f"{entry.place}: 'sexed' is {entry.sexed}, when the animal was not seen. Give the "
                f"year of one of its sightings, from {years[0]} to {years[-1]}."
            )
        codes[row, : years.index(entry.sexed)] = UNSEEN

    names = sorted({entry.group or "" for entry in entries})
    histories = Histories(
        codes,
        np.where(unsexed, 0.0, count),
        signed < 0,
        np.array([names.index(entry.group or "") for entry in entries], dtype=np.intp),
        tuple(name or "all" for name in names),
        tuple(years),
        tuple(weeks),
        surveyed,
    )
    if unsexed.any() and not histories.count.any():
        raise InputError(f"{path}: no animal has a known sex or group. Remove that column.")
    notes = []
    if early := count @ (seen & ~histories.seen).sum(axis=1):
        notes.append(
            f"Each animal enters in the year that its sex was first known. This leaves out "
            f"{early:,.0f} earlier yearly sighting(s), which would bias survival upwards."
        )
    if never := count[unsexed].sum():
        notes.append(f"Left out: {never:,.0f} animal(s) whose sex or group was never known.")
    if blank := count[~seen.any(axis=1)].sum():
        notes.append(f"Left out: {blank:,.0f} animal(s) with no sighting.")
    return histories, notes
