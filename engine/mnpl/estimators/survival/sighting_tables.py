"""Histories from a table: a column of histories, a column an occasion, or a row a sighting."""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from mnpl.errors import InputError
from mnpl.estimators.survival.histories import (
    BREEDER,
    MOST_OCCASIONS,
    NON_BREEDER,
    UNKNOWN,
    UNSEEN,
    Entry,
    group_name,
    read_code,
)
from mnpl.tables import Column, Table, read_table
from mnpl.tables.sheet import quote

_COLUMNS = (
    Column("history", "text", ("ch", "capture_history", "encounter_history"), required=False),
    Column("id", "text", ("animal", "individual", "seal", "tag", "animal_id"), required=False),
    Column("year", "integer", ("occasion",), required=False),
    Column("week", "integer", ("secondary",), required=False),
    Column("state", "text", ("seen", "detected", "event"), required=False),
    Column("pup", "text", ("with_pup", "calf"), required=False),
    Column("group", "text", ("sex",), required=False, blanks=True),
    Column("sexed", "integer", ("year_sexed",), required=False, blanks=True),
    Column("count", "integer", ("freq", "frequency"), required=False, minimum=-1e9, maximum=1e9),
)
_OCCASION = re.compile(
    r"(?:[tovxy]|occ|occasion|yr|year)?[\s._]*(\d{1,4})(?:[\s._-]*(?:w|wk|week)?[\s._]*"
    r"(?<!\d)(\d{1,2}))?",
    re.IGNORECASE,
)
_PUP = {
    **dict.fromkeys(("1", "y", "yes", "true"), BREEDER),
    **dict.fromkeys(("0", "n", "no", "false"), UNKNOWN),
}
_PRECEDENCE = (UNSEEN, UNKNOWN, NON_BREEDER, BREEDER)


class Calendar(NamedTuple):
    """The years and weeks that a table names, with those between them."""

    years: range
    weeks: range

    def position(self, year: int, week: int) -> int:
        return self.years.index(year) * len(self.weeks) + self.weeks.index(week)

    def empty(self) -> list[int]:
        return [UNSEEN] * (len(self.years) * len(self.weeks))


def read_sightings(path: Path) -> tuple[list[Entry], Calendar | None, list[str]]:
    """The entries, their occasions if the table names them, and notes on the reading."""
    table = read_table(path, _COLUMNS, others=Column("other", "text", blanks=True))
    matches = {name: _OCCASION.fullmatch(name) for name in table.other_names}
    occasions = {name: (int(m[1]), int(m[2] or 1)) for name, m in matches.items() if m}
    notes = []
    calendar, used = None, ["id", "group", "sexed", "count"]
    if "history" in table:
        used.append("history")
        rows = [
            [read_code(letter, table.place(row, "history")) for letter in "".join(text.split())]
            for row, text in enumerate(table["history"].tolist())
        ]
        entries = _by_animal(table, rows)
    elif len(occasions) > 1:
        used += occasions
        if len(set(occasions.values())) < len(occasions):
            raise InputError(f"{path}: two columns name the same occasion. Rename or remove one.")
        calendar = _calendar(occasions.values(), path)
        entries = _by_animal(table, _across(table, occasions, calendar))
        if empty := sum(int((table[name] == "").sum()) for name in occasions):
            notes.append(f"{empty:,} empty or missing cell(s) were read as not seen.")
    elif "id" in table and "year" in table:
        used = ["id", "group", "sexed", "year", "week", "state", "pup"]
        weeks = table["week"].tolist() if "week" in table else [1] * len(table)
        times = [(int(y), int(w)) for y, w in zip(table["year"].tolist(), weeks, strict=True)]
        calendar = _calendar(times, path)
        entries = _by_sighting(table, times, calendar)
    else:
        raise InputError(
            f"{path}: no histories were found under the headers "
            f"{quote(', '.join([*map(table.header, table.names), *table.other_names]))}. Give a "
            "column 'history', a column for each year, or 'id' and 'year' with a row a sighting."
        )
    spare = [table.header(name) for name in (*table.names, *table.other_names) if name not in used]
    if spare:
        notes.append(f"Columns not used: {', '.join(map(quote, spare))}.")
    return entries, calendar, notes


def _calendar(times: Iterable[tuple[int, int]], path: Path) -> Calendar:
    years, weeks = zip(*times, strict=True)
    span = max(years) - min(years) + 1
    if span > 150 or span * (max(weeks) - min(weeks) + 1) > MOST_OCCASIONS:
        raise InputError(
            f"{path}: years {min(years)} to {max(years)} and weeks {min(weeks)} to {max(weeks)} "
            "make too many occasions. Look for a mistyped year or week."
        )
    return Calendar(range(min(years), max(years) + 1), range(min(weeks), max(weeks) + 1))


def _across(
    table: Table, occasions: dict[str, tuple[int, int]], calendar: Calendar
) -> list[list[int]]:
    rows = [calendar.empty() for _ in range(len(table))]
    for name, time in occasions.items():
        position = calendar.position(*time)
        for row, text in enumerate(table[name].tolist()):
            code = _plain(text) or str(UNSEEN)
            rows[row][position] = read_code(code, table.place(row, name))
    return rows


def _plain(code: str) -> str:
    """A digit without the decimals that a spreadsheet may give it."""
    match = re.fullmatch(r"(\d)(?:[.,]0+)?(?:e\+?0+)?", code, re.IGNORECASE)
    return match[1] if match else code


def _group(table: Table, row: int) -> str | None:
    return group_name(str(table["group"][row])) if "group" in table else None


def _sexed(table: Table, row: int) -> int | None:
    given = "sexed" in table and not math.isnan(table["sexed"][row])
    return int(table["sexed"][row]) if given else None


def _by_animal(table: Table, rows: Sequence[Sequence[int]]) -> list[Entry]:
    named: dict[str, int] = {}
    for row, name in enumerate(table["id"].tolist() if "id" in table else []):
        if named.setdefault(name, row) != row:
            raise InputError(
                f"{table.place(row)}: animal {quote(name)} already has a row. Combine the two."
            )
    counts = table["count"].tolist() if "count" in table else [1] * len(table)
    return [
        Entry(table.place(row), codes, int(counts[row]), _group(table, row), _sexed(table, row))
        for row, codes in enumerate(rows)
    ]


def _event(table: Table, row: int) -> int:
    code = NON_BREEDER
    if "state" in table:
        code = read_code(_plain(str(table["state"][row])), table.place(row, "state"))
    if "pup" not in table or code == UNSEEN:
        return code
    answer = str(table["pup"][row])
    if (with_pup := _PUP.get(_plain(answer).casefold())) is None:
        raise InputError(
            f"{table.place(row, 'pup')}: {quote(answer)} is not yes or no. Correct it."
        )
    return BREEDER if code == BREEDER else with_pup


def _by_sighting(table: Table, times: list[tuple[int, int]], calendar: Calendar) -> list[Entry]:
    animals: dict[str, list[int]] = {}
    for row, name in enumerate(table["id"].tolist()):
        animals.setdefault(name, []).append(row)
    entries = []
    for name, rows in animals.items():
        codes, group, years = calendar.empty(), "", []
        for row in rows:
            position, event = calendar.position(*times[row]), _event(table, row)
            codes[position] = max(codes[position], event, key=_PRECEDENCE.index)
            if not (label := _group(table, row)):
                continue
            if group not in ("", label):
                raise InputError(
                    f"{table.place(row, 'group')}: animal {quote(name)} is {quote(label)} here "
                    f"and {quote(group)} on an earlier row. Correct one of them."
                )
            group = label
            if event != UNSEEN:
                years.append(_sexed(table, row) or times[row][0])
        known = group if "group" in table else None
        entries.append(Entry(table.place(rows[0]), codes, 1, known, min(years, default=None)))
    return entries
