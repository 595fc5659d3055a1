"""Histories from a table: a column of histories, a column an occasion, or a row a sighting."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mnpl.errors import InputError
from mnpl.estimators.survival.data.histories import (
    BREEDER,
    GROWN,
    NON_BREEDER,
    PRECEDENCE,
    UNKNOWN,
    UNSEEN,
    UNSURVEYED,
    Animals,
    Codes,
    group_name,
    read_codes,
)
from mnpl.tables import Column, Table, TableSource, read_table
from mnpl.tables.checks import merge_labels, repeats
from mnpl.tables.roles import how_to_choose, listed
from mnpl.tables.sheet import quote
from mnpl.typing import Floats, Integers

MOST_OCCASIONS, _MOST_CODES = 2_000, 50_000_000
_COLUMNS = (
    Column("history", "text", ("ch", "capture_history", "encounter_history"), required=False),
    Column("id", "text", ("animal", "individual", "seal", "tag", "animal_id"), required=False),
    Column("year", "integer", ("occasion",), required=False),
    Column("week", "integer", ("secondary",), required=False),
    Column("state", "text", ("seen", "detected", "event"), required=False),
    Column("pup", "text", ("with_pup", "calf"), required=False),
    Column("group", "text", ("sex",), required=False, blanks=True),
    Column("sexed", "integer", ("year_sexed",), required=False, blanks=True),
    Column("age", "text", ("age_at_marking", "initial_age"), required=False, blanks=True),
    Column("count", "integer", ("freq", "frequency"), required=False, minimum=-1e9, maximum=1e9),
)
_OCCASION = re.compile(
    r"(?:[tovxy]|occ|occasion|yr|year)?[\s._]*(\d{1,4})(?:[\s._-]*(?:w|wk|week)?[\s._]*"
    r"(?<!\d)(\d{1,2}))?",
    re.IGNORECASE,
)
_PUP = dict.fromkeys(("1", "y", "yes", "true"), BREEDER)
_PUP |= dict.fromkeys(("0", "n", "no", "false"), UNKNOWN)
_AGES = {"pup": 0, "calf": 0, "yearling": 1, "adult": GROWN, "ad": GROWN, "a": GROWN, "p": 0}
_AGES |= {str(age): age for age in range(200)}


class _Sightings(NamedTuple):
    """`animal` has an entry for each row of the table, and the rest for each animal."""

    animal: Integers
    codes: NDArray[np.int8]
    calendar: tuple[range, range] | None
    frequency: Floats
    group: NDArray[np.str_] | None
    sexed: Floats | None
    ages: Floats | None


def read_sightings(source: TableSource) -> Animals:
    table = read_table(source, _COLUMNS, others=Column("other", "text", blanks=True))
    occasions = _occasions(table)
    found = _without_codes(table)
    used = ["id", "group", "sexed", "age"]
    if "history" in table:
        used += ["count", "history"]
        texts = ["".join(text.split()) for text in table["history"].tolist()]
        found = found._replace(codes=read_codes(texts, table.place))
    elif len(occasions) > 1:
        used += ["count", *occasions]
        found = _from_columns(source, table, occasions, found)
    elif "id" in table and "year" in table:
        used += ["year", "week", "state", "pup"]
        found = _from_rows(table, found)
    else:
        raise InputError(
            f"{source}: no histories were found under the headers "
            f"{listed([*map(table.header, table.names), *table.other_names])}. Give a column "
            "'history', a column for each year, or 'id' and 'year' with a row a sighting. If one "
            f"has another header, use {how_to_choose('id')}."
        )
    if "id" in table and "count" in used:
        again = repeats(np.arange(len(table)), table["id"])
        table.refuse(again, "id", "animal {} already has a row. Combine the two.")
    for name in (name for name in (*table.names, *table.other_names) if name not in used):
        table.set_aside(name, "not used")
    ages = found.ages
    if ages is not None and (unknown := int(np.isnan(ages).sum())):
        table.assume(f"{unknown:,} animal(s) without an age are adults.")
    return Animals(
        found.codes,
        found.frequency,
        lambda row: table.place(int((found.animal == row).argmax())),
        table.reading,
        None if found.group is None else found.group.tolist(),
        found.sexed,
        None if ages is None else np.nan_to_num(ages, nan=GROWN),
        found.calendar,
    )


def _occasions(table: Table) -> dict[str, tuple[int, int]]:
    """The year and the week of each column that is headed by them."""
    matches = {name: _OCCASION.fullmatch(name) for name in table.other_names}
    return {name: (int(m[1]), int(m[2] or 1)) for name, m in matches.items() if m}


def _without_codes(table: Table) -> _Sightings:
    """Each row as an animal."""
    ages = _ages(table)
    group = None
    if "group" in table:
        group = np.array([group_name(text) for text in merge_labels(table, "group").tolist()])
    return _Sightings(
        animal=np.arange(len(table)),
        codes=np.zeros((len(table), 0), dtype=np.int8),
        calendar=None,
        frequency=table["count"] if "count" in table else np.ones(len(table)),
        group=group,
        sexed=table["sexed"].copy() if "sexed" in table else None,
        ages=ages,
    )


def _from_columns(
    source: TableSource, table: Table, occasions: dict[str, tuple[int, int]], rows: _Sightings
) -> _Sightings:
    """A table with a column for each occasion."""
    if len(set(occasions.values())) < len(occasions):
        raise InputError(f"{source}: two columns name the same occasion. Rename or remove one.")
    years, weeks = np.array([*occasions.values()]).T
    calendar, positions = _calendar(years, weeks, len(table), table.file)
    codes = np.zeros((len(table), len(calendar[0]) * len(calendar[1])), dtype=np.int8)
    for name, position in zip(occasions, positions, strict=True):
        codes[:, position] = _codes(table, name)
        table.use(name, "occasion")
    if empty := sum(int((table[name] == "").sum()) for name in occasions):
        table.assume(f"{empty:,} empty or missing cell(s) mean not seen. '.' is not looked for.")
    return rows._replace(codes=codes, calendar=calendar)


def _from_rows(table: Table, rows: _Sightings) -> _Sightings:
    """A table with a row for each sighting."""
    ids, animal = np.unique(merge_labels(table, "id"), return_inverse=True)
    events = _events(table)
    years = table["year"]
    weeks = table["week"] if "week" in table else np.ones(len(table))
    calendar, positions = _calendar(years, weeks, len(ids), table.file)
    codes = np.zeros((len(ids), len(calendar[0]) * len(calendar[1])), dtype=np.int8)
    for code in (UNSURVEYED, *PRECEDENCE):
        codes[animal[events == code], positions[events == code]] = code
    sighted = np.where(events > UNSEEN, years, np.nan)
    sexed, group = rows.sexed, rows.group
    if group is not None:
        stated = sighted if sexed is None else np.where(np.isnan(sexed), sighted, sexed)
        sexed = _least(animal, np.where((group != "") & (events > UNSEEN), stated, np.nan))
        group = _one_group(table, animal, group)
    if (ages := rows.ages) is not None:
        ages = _first_ages(table, animal, ages, _least(animal, sighted))
    return _Sightings(animal, codes, calendar, np.ones(len(ids)), group, sexed, ages)


def _calendar(
    years: Floats, weeks: Floats, animals: int, file: str
) -> tuple[tuple[range, range], Integers]:
    """The years and weeks from the first to the last, and the occasion of each pair."""
    span, season = (range(int(times.min()), int(times.max()) + 1) for times in (years, weeks))
    occasions = (span.stop - span.start) * (season.stop - season.start)
    if span.stop - span.start > 150 or occasions > MOST_OCCASIONS:
        raise InputError(
            f"{file}: years {span[0]} to {span[-1]} and weeks {season[0]} to {season[-1]} "
            "make too many occasions. Look for a mistyped year or week."
        )
    if animals * occasions > _MOST_CODES:
        raise InputError(
            f"{file}: {animals:,} animals on {occasions:,} occasions are too many to hold. To "
            "merge each year's weeks, add --columns week= (which reads no column as the week)."
        )
    return (span, season), ((years - span[0]) * len(season) + weeks - season[0]).astype(np.int64)


def _distinct(table: Table, name: str) -> tuple[list[str], Integers, Integers]:
    """A column's different cells in lower case, the first row of each, and which each row has.

    A whole number loses the decimals that a spreadsheet may give it.
    """
    cells, first, which = np.unique(table[name], return_index=True, return_inverse=True)
    plain = [re.sub(r"^(\d+)(?:[.,]0+)?(?:e\+?0+)?$", r"\1", c.casefold()) for c in cells.tolist()]
    return plain, first, which


def _codes(table: Table, name: str) -> Codes:
    cells, first, which = _distinct(table, name)
    codes = read_codes([[cell or "0"] for cell in cells], lambda n: table.place(first[n], name))
    return codes[:, 0].take(which)


def _events(table: Table) -> Codes:
    codes = _codes(table, "state") if "state" in table else np.full(len(table), NON_BREEDER)
    if "pup" in table:
        cells, _, which = _distinct(table, "pup")
        with_pup = np.array([_PUP.get(cell, UNSEEN) for cell in cells])[which]
        unclear = (codes > UNSEEN) & (with_pup == UNSEEN)
        table.refuse(unclear, "pup", "{} is not yes or no. Correct it.")
        codes = np.where((codes <= UNSEEN) | (codes == BREEDER), codes, with_pup)
    return codes.astype(np.int8)


def _ages(table: Table) -> Floats | None:
    """NaN where blank. A column with other words than _AGES is not used."""
    if "age" not in table:
        return None
    cells, _, which = _distinct(table, "age")
    if strange := [cell for cell in cells if cell and cell not in _AGES]:
        reason = f"{quote(strange[0])} is not pup, calf, yearling, adult or a whole number of years"
        table.set_aside("age", reason)
        return None
    return np.array([_AGES.get(cell, np.nan) for cell in cells], dtype=np.float64)[which]


def _least(animal: Integers, values: Floats) -> Floats:
    """For each animal, over its rows that are not NaN."""
    least = np.full(animal.max() + 1, np.nan)
    np.fmin.at(least, animal, values)
    return least


def _first_ages(table: Table, animal: Integers, ages: Floats, first_year: Floats) -> Floats:
    """From each animal's earliest row with an age, as later rows may only repeat that one."""
    earliest = _least(animal, np.where(np.isnan(ages), np.nan, table["year"]))
    stated = _least(animal, np.where(table["year"] == earliest[animal], ages, np.nan))
    return np.maximum(stated - (earliest - first_year), 0)


def _one_group(table: Table, animal: Integers, labels: NDArray[np.str_]) -> NDArray[np.str_]:
    groups = [""] * (animal.max() + 1)
    for row, (own, label) in enumerate(zip(animal.tolist(), labels.tolist(), strict=True)):
        if label and groups[own] not in ("", label):
            raise InputError(
                f"{table.place(row, 'group')}: animal {quote(str(table['id'][row]))} is "
                f"{quote(label)} here and {quote(groups[own])} on an earlier row. Correct one."
            )
        groups[own] = label or groups[own]
    return np.array(groups)
