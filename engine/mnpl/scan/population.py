"""Reading a population's tables: the life table, removals, pup counts and surveys."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from mnpl.errors import InputError, MnplWarning
from mnpl.scan import limits
from mnpl.scan.schema import LifeTable, PupCounts, Removals, Surveys, TableFile
from mnpl.tables import Column, Table, read_table

_YEAR = Column("year", "integer", ("yr", "season"), minimum=-100_000, maximum=100_000)
_AGE_NAMES = ("x", "age_class", "ages")
_SEXES = {"f": "female", "female": "female", "females": "female"}
_SEXES |= {"m": "male", "male": "male", "males": "male"}


def _survival(name: str, *aliases: str, required: bool = True) -> Column:
    return Column(name, aliases=aliases, required=required, minimum=0, maximum=1)


def _warn_of_ignored(table: Table, path: Path, consequence: str) -> None:
    if table.ignored:
        names = ", ".join(repr(name) for name in table.ignored)
        warnings.warn(f"{path}: {consequence}; not read: {names}.", MnplWarning, stacklevel=2)


def _positive(table: Table, name: str, why: str) -> None:
    for row in np.flatnonzero(table[name] <= 0).tolist():
        raise InputError(
            f"{table.place(row, name)}: must be above 0, {why}. Correct or drop the row."
        )


def _by_year(table: Table, *names: str) -> dict[str, Any]:
    order = np.argsort(table["year"], kind="stable")
    return {name: table[name][order].tolist() for name in ("year", *names)}


def read_life_table(path: Path, reference: TableFile) -> LifeTable:
    columns = (
        Column("age", "age", _AGE_NAMES, minimum=0, maximum=limits.AGES),
        _survival("female_survival", "survival", "px", "sx", "female_px", "survival_female"),
        Column("fecundity", aliases=("mx", "fx", "female_fecundity", "fertility"), minimum=0),
        _survival("male_survival", "male_px", "px_male", "survival_male", required=False),
    )
    table = read_table(path, columns, unique=["age"])
    order = np.argsort(table["age"])
    for expected, row in enumerate(order):
        if table["age"][row] != expected:
            raise InputError(
                f"{table.place(row, 'age')}: there is a gap before age {table['age'][row]:.0f}. "
                f"Add a row for age {expected}: the ages run from 0 without gaps."
            )
    if len(order) < 2:
        raise InputError(f"{path}: a life table needs at least the ages 0 and 1.")
    if table["fecundity"][order[0]] > 0:
        raise InputError(
            f"{table.place(order[0], 'fecundity')}: pups do not breed, so write 0. Fecundity is "
            "counted at the mother's age when she gives birth."
        )
    if "male_survival" not in table:
        _warn_of_ignored(table, path, "there is no male_survival, so males survive as females do")
    rates = {c.name: table[c.name][order].tolist() for c in columns[1:] if c.name in table}
    return LifeTable(**reference.model_dump(), **rates, open_ended=table.open_ended)


def read_removals(path: Path, reference: TableFile) -> Removals:
    """Rows of year, [age], [sex] and number, or with a column for each sex in place of the two."""
    names = ("removals", "removed", "catch", "catches", "kill", "harvest", "count", "n")
    columns = (
        _YEAR,
        Column("age", "age", _AGE_NAMES, required=False, blanks=True, minimum=0),
        Column("sex", "text", required=False),
        Column("number", aliases=names, required=False, minimum=0),
        Column("female", aliases=("females",), required=False, minimum=0),
        Column("male", aliases=("males",), required=False, minimum=0),
    )
    table = read_table(path, columns, unique=["year", "age", "sex"])
    given = [name for name in ("number", "female", "male") if name in table]
    if not given or (given != ["number"] and ("number" in given or "sex" in table)):
        raise InputError(
            f"{path}: give either a 'number' column (with 'sex' if males are removed too), or "
            "'female' and 'male' columns."
        )
    if given != ["female", "male"] and "sex" not in table:
        _warn_of_ignored(
            table, path, f"only {'males' if 'male' in given else 'females'} are removed"
        )
    records: dict[tuple[int, str], dict[int | None, float]] = {}
    for row in range(len(table)):
        blank = "age" not in table or math.isnan(table["age"][row])
        year, age = int(table["year"][row]), None if blank else int(table["age"][row])
        for name in given:
            written = table["sex"][row] if "sex" in table else name.replace("number", "female")
            if (sex := _SEXES.get(written.lower())) is None:
                raise InputError(
                    f"{table.place(row, 'sex')}: write female or male, not '{written}'."
                )
            record = records.setdefault((year, sex), {})
            if age in record or (record and (age is None or None in record)):
                raise InputError(
                    f"{table.place(row)}: {sex}s of {year} are given twice. Keep one yearly total "
                    "or one row for each age."
                )
            record[age] = float(table[name][row])
    rows = [
        (year, age, sex, number)
        for (year, sex), record in sorted(records.items())
        for age, number in sorted(record.items(), key=lambda entry: entry[0] or 0)
    ]
    contents = dict(zip(("year", "age", "sex", "number"), zip(*rows, strict=True), strict=True))
    return Removals.model_validate(reference.model_dump() | contents)


def read_pup_counts(path: Path, reference: TableFile) -> PupCounts:
    names = ("pups_born", "pup_count", "observed_pups", "count", "number", "estimate")
    table = read_table(path, (_YEAR, Column("pups", aliases=names, minimum=0)), unique=["year"])
    _positive(table, "pups", "as the error is taken between logarithms")
    return PupCounts(**reference.model_dump(), **_by_year(table, "pups"))


def read_surveys(path: Path, reference: TableFile) -> Surveys:
    columns = (
        _YEAR,
        Column("estimate", aliases=("abundance", "abundance_1plus", "index", "n"), minimum=0),
        Column("cv", aliases=("coefficient_of_variation",), minimum=0),
    )
    table = read_table(path, columns, unique=["year"])
    for name in ("estimate", "cv"):
        _positive(table, name, "as survey errors are log-normal")
    for row in np.flatnonzero(table["cv"] > 2).tolist():
        raise InputError(f"{table.place(row, 'cv')}: above 2. Write a CV of 15% as 0.15.")
    return Surveys(**reference.model_dump(), **_by_year(table, "estimate", "cv"))
