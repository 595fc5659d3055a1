"""A life table as it is published: survival as px, qx or lx, by single ages or by ranges."""

import warnings
from dataclasses import dataclass

import numpy as np

from mnpl.errors import InputError, MnplWarning
from mnpl.tables.columns import Column, header_key, is_headed
from mnpl.tables.numbers import DASHES
from mnpl.tables.reader import read_table
from mnpl.tables.record import Reading
from mnpl.tables.sheet import quote
from mnpl.tables.source import TableLike
from mnpl.tables.table import Table
from mnpl.typing import Floats

OLDEST = 200
_FORMS = {"survival": ("px", "sx"), "mortality": ("qx",), "survivorship": ("lx",)}


@dataclass(frozen=True)
class Rates:
    """Yearly rates for each age from 0. `open_ended` says that the last age is a plus group."""

    female_survival: tuple[float, ...]
    fecundity: tuple[float, ...]
    male_survival: tuple[float, ...] | None
    open_ended: bool
    reading: Reading


def _columns(oldest: int) -> list[Column]:
    columns = [
        Column("age", "age", ("x", "age_class", "ages"), minimum=0, maximum=oldest, spans=True),
        Column(
            "fecundity",
            aliases=("mx", "fx", "female_fecundity", "fertility"),
            blanks=True,
            minimum=0,
        ),
    ]
    for sex in ("female", "male"):
        better: tuple[str, ...] = ()
        for form, symbols in _FORMS.items():
            # A bare "mortality" may be an instantaneous rate.
            words = symbols if form == "mortality" else (form, *symbols)
            aliases = [a for w in words for s in (sex, f"{sex}s") for a in (f"{s}_{w}", f"{w}_{s}")]
            aliases += words if sex == "female" else ()
            share = form != "survivorship"
            columns.append(
                Column(
                    f"{sex}_{form}",
                    aliases=tuple(aliases),
                    required=False,
                    blanks=True,
                    minimum=0,
                    maximum=1 if share else None,
                    unit="proportion" if share else None,
                    unless=better,
                )
            )
            better += (f"{sex}_{form}",)
    return columns


def read_rates(source: TableLike, oldest: int = OLDEST) -> Rates:
    """The rates of a life table with ages up to `oldest`, or raise InputError."""
    table = read_table(source, _columns(oldest), unique=["age"])
    ages = _Ages(table, oldest)
    female, male = _survival(table, ages, "female"), _survival(table, ages, "male")
    if female is None:
        raise InputError(
            f"{table.file}: no column 'female_survival' (or survival, px, qx, lx). Add it, or if "
            f"it has another header, use {table.how_to_choose('female_survival')}."
        )
    fecundity = _fecundity(table, ages)
    if male is None:
        table.assume("Males survive as females do.")
        derived = ("lx", "px", "qx", "dx", "ex", "tx", "lxmx")
        if unread := [h for h in table.unread_numbers() if not is_headed(h, *derived)]:
            warnings.warn(
                f"{table.file}: there is no male_survival, so males survive as females do; "
                f"not read: {', '.join(map(quote, unread))}.",
                MnplWarning,
                stacklevel=2,
            )
    return Rates(
        ages.each(female),
        ages.each(fecundity),
        None if male is None else ages.each(male),
        ages.open_ended,
        table.reading,
    )


class _Ages:
    """The rows in order of age, and how many ages each stands for."""

    def __init__(self, table: Table, oldest: int) -> None:
        self.rows: list[int] = np.argsort(table["age"]).tolist()
        first, last = table["age"][self.rows], table.ends("age")[self.rows]
        self.open_ended = bool(np.isinf(last[-1]))
        expected = 0.0
        for at, row in enumerate(self.rows):
            place, cell = table.place(row, "age"), quote(table.cells("age")[row])
            if np.isinf(last[at]) and at < len(first) - 1:
                raise InputError(
                    f"{place}: {cell} is not the greatest age. Only that may have a plus."
                )
            if first[at] < expected:
                raise InputError(
                    f"{place}: {cell} overlaps the ages before it. Write each age once: a range "
                    "such as 2-3 includes both ends."
                )
            if first[at] > expected:
                raise InputError(
                    f"{place}: there is a gap before age {first[at]:.0f}. "
                    f"Add a row for age {expected:.0f}: the ages run from 0 without gaps."
                )
            if oldest < last[at] < np.inf:
                raise InputError(f"{place}: {cell} goes above the maximum of {oldest}. Correct it.")
            expected = last[at] + 1
        self.widths = np.where(np.isinf(last), 1, last - first + 1).astype(np.intp)
        if self.widths.sum() < 2:
            raise InputError(f"{table.file}: a life table needs at least the ages 0 and 1.")

    def each(self, values: Floats) -> tuple[float, ...]:
        return tuple(np.repeat(values, self.widths).tolist())


def _filled(table: Table, ages: _Ages, name: str, *, leading: bool) -> Floats:
    """In order of age. Dashes are 0 after the last number, and if `leading` before the first."""
    values, cells = table[name][ages.rows], table.cells(name)
    given = np.flatnonzero(values > 0)
    for at in np.flatnonzero(np.isnan(values)).tolist():
        row = ages.rows[at]
        outside = given.size and (at > given[-1] or (leading and at < given[0]))
        # A plus group's dash is a rate that could not be worked out, and not a rate of 0.
        of_plus_group = outside and ages.open_ended and at == given[-1] + 1 == len(values) - 1
        if cells[row] not in DASHES or not outside or of_plus_group:
            found = (
                f"{quote(cells[row])} marks a missing value" if cells[row] else "the cell is empty"
            )
            raise InputError(f"{table.place(row, name)}: {found}. Give the rate, even if it is 0.")
        table.assume(f"In {quote(table.header(name))}, a dash is 0.")
    return np.where(np.isnan(values), 0.0, values)


def _fecundity(table: Table, ages: _Ages) -> Floats:
    fecundity = _filled(table, ages, "fecundity", leading=True)
    if fecundity[0] > 0:
        raise InputError(
            f"{table.place(ages.rows[0], 'fecundity')}: pups do not breed, so write 0. Fecundity "
            "is counted at the mother's age when she gives birth."
        )
    return fecundity


def _survival(table: Table, ages: _Ages, sex: str) -> Floats | None:
    name = next((f"{sex}_{form}" for form in _FORMS if f"{sex}_{form}" in table), None)
    if name is None:
        return None
    values, header = _filled(table, ages, name, leading=False), quote(table.header(name))
    if name.endswith("survivorship"):
        return _from_survivorship(table, ages, name, values)
    wide = ages.widths > 1
    if name.endswith("mortality"):
        if wide.any():
            raise InputError(
                f"{table.place(ages.rows[int(wide.argmax())], name)}: for a range of ages, "
                f"{header} may be the chance of dying in a year or in the whole range. Give yearly "
                "survival, or read a column of lx with "
                f"{table.how_to_choose(f'{sex}_survivorship')}."
            )
        table.assume(f"{sex.capitalize()} survival is 1 - {header}.")
        return np.where(np.isnan(table[name][ages.rows]), 0, np.round(1 - values, 15))
    falling = len(values) > 3 and values[0] == 1 and (np.diff(values) < 0).all()
    if falling and not table.is_chosen(name):
        raise InputError(
            f"{table.file}: {header} starts at 1 and only falls, as survivorship (lx) does. Say "
            f"which it is: {table.how_to_choose(f'{sex}_survivorship', table.header(name))}, or "
            f"the same with {name} if it is yearly survival."
        )
    if wide.any():
        _check_yearly(table, ages, name, values)
        table.assume(f"In a range of ages, {header} is the rate for each year.")
    return values


def _check_yearly(table: Table, ages: _Ages, name: str, values: Floats) -> None:
    """An abridged table's px is for the whole range, which its lx shows."""
    for header, column in table.unread_numbers().items():
        alive = column[ages.rows]
        wide = np.flatnonzero((ages.widths[:-1] > 1) & (alive[:-1] > 0))
        whole = wide.size and np.allclose(alive[wide + 1] / alive[wide], values[wide], atol=0.005)
        if "lx" in header_key(header) and whole:
            role = name.replace("survival", "survivorship")
            raise InputError(
                f"{table.place(ages.rows[wide[0]], name)}: by {quote(header)}, this is survival "
                f"through the whole range, not for a year. Use {table.how_to_choose(role, header)}."
            )


def _from_survivorship(table: Table, ages: _Ages, name: str, alive: Floats) -> Floats:
    header, last = quote(table.header(name)), ages.rows[-1]
    for at in np.flatnonzero(np.diff(alive) > 0).tolist():
        raise InputError(
            f"{table.place(ages.rows[at + 1], name)}: more are alive than at the age before, so "
            f"{header} is not survivorship. Correct it, or if it is yearly survival, use "
            f"{table.how_to_choose(name.replace('survivorship', 'survival'), table.header(name))}."
        )
    if alive[-1] > 0 and (ages.open_ended or ages.widths[-1] > 1):
        raise InputError(
            f"{table.place(last, name)}: survivorship (lx) cannot give the survival of the "
            f"{'plus group' if ages.open_ended else 'last range'} "
            f"{quote(table.cells('age')[last])}, as no later age follows it. Give yearly survival "
            "(px) for every age instead."
        )
    share = np.divide(alive[1:], alive[:-1], out=np.zeros(len(alive) - 1), where=alive[:-1] > 0)
    table.assume(
        f"{header} is the number alive at the start of each age, from which survival follows; "
        "none outlive the last age."
    )
    return np.append(np.round(share ** (1 / ages.widths[:-1]), 15), 0.0)
