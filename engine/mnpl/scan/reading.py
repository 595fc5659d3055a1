"""From a scan's reference to a table, to the record that holds the table's contents."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mnpl.errors import InputError
from mnpl.model import limits
from mnpl.model.data import (
    Covariate,
    CovariateFile,
    LifeTable,
    PupCounts,
    RemovalFile,
    Removals,
    SurveyFile,
    Surveys,
    TableFile,
    YearlyFile,
)
from mnpl.model.surveys import KINDS, error_of
from mnpl.tables import Column, Reading, TableLike, TableSource, read_table, surveys
from mnpl.tables.catches import Catches, read_catches
from mnpl.tables.covariates import read_measurements
from mnpl.tables.life_table import read_rates
from mnpl.typing import Floats

_NO_SEXES = "The table gives no sexes"
_UNSEXED = "Of the animals of unknown sex"


class UnfitError(InputError):
    """A table that does not suit its entry. The loader adds the entry's place."""


class NamedFrame(str):
    """A DataFrame where a scan has a file's name. The scan keeps the name and the contents."""

    frame: Any


class Context(NamedTuple):
    """The folder that a table's path starts from, and the years of the scan, if they are valid."""

    folder: Path
    years: range | None


def as_entry(table: TableLike, name: str = "DataFrame") -> str | dict[str, Any]:
    """A table from Python, as a scan file would give it."""
    if isinstance(table, TableSource):
        choices = {"columns": dict(table.columns), "sheet": table.sheet, "rows": dict(table.rows)}
        return {"file": as_entry(table.data, name)} | {k: v for k, v in choices.items() if v}
    if isinstance(table, str | os.PathLike):
        return os.fspath(table)
    named = NamedFrame(name)
    named.frame = table
    return named


def _located(folder: Path, file: str) -> Any:
    if isinstance(file, NamedFrame):
        return file.frame
    path = folder / Path(file.replace("\\", "/")).expanduser()
    if not path.exists():
        if file.startswith("DataFrame"):
            raise UnfitError("its table was a DataFrame, which must be read again. Give it too.")
        raise UnfitError(f"there is no file {path}. Paths start from the scan file.")
    return path


def _source(context: Context, reference: TableFile) -> TableSource:
    data, rows = _located(context.folder, reference.file), reference.rows or {}
    return TableSource(data, reference.columns or {}, reference.sheet, rows=rows, option="scan")


def _named(reading: Reading, file: str) -> Reading:
    """By the name in the scan, so that a store does not depend on the folder it was made from."""
    return replace(reading, file=str(file))


def read_life_table(context: Context, reference: TableFile) -> LifeTable:
    rates = read_rates(_source(context, reference), limits.AGES)
    return LifeTable(
        **reference.model_dump(),
        female_survival=rates.female_survival,
        fecundity=rates.fecundity,
        male_survival=rates.male_survival,
        open_ended=rates.open_ended,
        read=(_named(rates.reading, reference.file),),
    )


def read_removals(context: Context, reference: RemovalFile, unsexed: str = "unknown") -> Removals:
    """`unsexed` is the sex of the animals in a table that gives none."""
    years = context.years
    if years and (own := reference.years):
        years = range(max(years.start, own[0]), min(years.stop, own[1] + 1)) or None
    source = _source(context, reference)
    catches = read_catches(source, reference.column, reference.year_ranges, years=years)
    return _removals(reference, catches, unsexed)


def _removals(reference: RemovalFile, catches: Catches, unsexed: str) -> Removals:
    rows, reading = catches.entries, _named(catches.reading, reference.file)
    if years := reference.years:
        if years[0] > years[1]:
            raise UnfitError(f"years = {list(years)} runs backwards. Write [first, last].")
        if not (rows := tuple(row for row in rows if years[0] <= row.year <= years[1])):
            raise UnfitError(f"{reference.file} has none of the years {list(years)}. Check them.")
        if len(rows) < len(catches.entries):
            used = f"Only the years {years[0]}-{years[1]} are used."
            reading = replace(reading, assumed=(*reading.assumed, used))
    ages = [row.ages or (None, None) for row in rows]
    contents: dict[str, Any] = {
        "year": [row.year for row in rows],
        "age": [first for first, _ in ages],
        "sex": [row.sex or unsexed for row in rows],
        "number": [row.low for row in rows],
        "read": (reading,),
    }
    if any(first != last for first, last in ages):
        contents["last_age"] = [last for _, last in ages]
    if any(row.low != row.high for row in rows):
        contents["high"] = [row.high for row in rows]
    return Removals.model_validate(reference.model_dump() | contents)


def read_female_removals(context: Context, reference: RemovalFile) -> Removals:
    """As `population.removals` takes a table without sexes, unless it is told otherwise."""
    return read_removals(
        context, reference, "female" if reference.female_share is None else "unknown"
    )


def read_scenario(table: TableLike, female_share: float) -> Removals:
    """Removals that belong to no scan. Those of a table without sexes are of females."""
    source = TableSource.of(table)
    removals = _removals(RemovalFile(file=str(source)), read_catches(source), "female")
    removals = removals.model_copy(update={"female_share": female_share})
    return with_sexes_stated(removals, all_female="Give it the columns 'female' and 'male'")


def with_sexes_stated(table: Removals, all_female: str | None) -> Removals:
    """With the sex of animals that have none following `female_share`, and recorded.

    With `all_female`, those of a table without sexes are females. It says how to change that.
    """
    if not table.read:
        return table
    reading, share = table.read[0], table.female_share
    sexless = not any(c.role in ("sex", "female", "male", "unknown") for c in reading.columns)
    assumed = [line for line in reading.assumed if not line.startswith((_NO_SEXES, _UNSEXED))]
    sexes: tuple[str, ...] = table.sex
    if sexless and all_female:
        assumed.append(f"{_NO_SEXES}, so all are female. {all_female} to split them.")
    elif sexless or "unknown" in sexes:
        sexes = ("unknown",) * len(sexes) if sexless else sexes
        how = "half are female (female_share)" if share is None else f"{share:.1%} are female"
        assumed.append(f"{_NO_SEXES}, so {how}." if sexless else f"{_UNSEXED}, {how}.")
    read = (replace(reading, assumed=tuple(assumed)),)
    return table.model_copy(update={"sex": sexes, "read": read})


def read_pup_counts(context: Context, reference: YearlyFile) -> PupCounts:
    counts = surveys.read_pup_counts(_source(context, reference), reference.year_ranges)
    read = (_named(counts.reading, reference.file),)
    return PupCounts(**reference.model_dump(), year=counts.year, pups=counts.estimate, read=read)


def _read_covariance(
    path: TableSource, years: tuple[int, ...], file: str
) -> tuple[Floats, Reading]:
    """In the order of the surveys' years. Rows and columns are both labelled by year."""
    if len(years) > limits.CORRELATED_SURVEYS:
        raise UnfitError(f"a covariance takes {limits.CORRELATED_SURVEYS} surveys at most.")
    if repeated := sorted({year for year in years if years.count(year) > 1}):
        raise UnfitError(
            f"{file} has {repeated[0]} twice, so a covariance by year cannot tell its rows apart. "
            "Combine the two estimates, or drop the covariance."
        )
    year = [Column("year", "integer")]
    strays = [h for h in read_table(path, year).ignored if not re.fullmatch(r"[XxYy]?\d+", h)]
    skipped = TableSource.of(path, {"skip": strays})
    table = read_table(skipped, year, unique=["year"], others=Column("value", counted=False))
    rows = [int(year) for year in table["year"]]
    headers = [name.strip().lstrip("XxYy") for name in table.other_names]  # R writes X1999
    if sorted(headers) != sorted(map(str, rows)):
        raise UnfitError(
            f"the covariance {path} is not a square table of years. Head its first column 'year', "
            "and give each of those years a column of its own, headed by the year."
        )
    if odd := sorted(set(rows) ^ set(years)):
        has, lacks = (path, file) if odd[0] in rows else (file, path)
        raise UnfitError(
            f"the covariance does not match the surveys' years: {has} has {odd[0]}, and {lacks} "
            "does not. Give both the same years."
        )
    columns = [table[table.other_names[headers.index(str(year))]] for year in years]
    return np.array(columns)[:, [rows.index(year) for year in years]], table.reading


def _check_covariance(matrix: Floats, years: tuple[int, ...], path: TableSource) -> None:
    scale = np.sqrt(np.abs(np.outer(matrix.diagonal(), matrix.diagonal())))
    for row, column in np.argwhere(np.abs(matrix - matrix.T) > 1e-6 * scale):
        raise UnfitError(
            f"the covariance {path} is not symmetric: {years[row]} with {years[column]} is both "
            f"{matrix[row, column]:g} and {matrix[column, row]:g}. Give the whole table."
        )
    eigenvalues = np.linalg.eigvalsh(matrix)
    if eigenvalues[0] <= 1e-10 * eigenvalues[-1]:
        raise UnfitError(
            f"the covariance {path} is not positive definite (its least eigenvalue is "
            f"{eigenvalues[0]:.3g}). Check its cells, and give them with more digits."
        )
    if (matrix.diagonal() == 1).all() or matrix.diagonal().max() > np.log1p(2**2):
        raise UnfitError(
            f"the variances in {path} reach {matrix.diagonal().max():g}, as in a table of "
            "correlations or of the estimates themselves. Give the covariances of their logarithms."
        )


def read_surveys(context: Context, reference: SurveyFile) -> Surveys:
    whole = KINDS[error_of(reference)].whole
    found = surveys.read_surveys(
        _source(context, reference),
        reference.year_ranges,
        relative=reference.relative,
        needs_cv=not (reference.covariance or whole),
        whole=whole,
        rate=reference.series == "birth_rate",
        years=context.years,
    )
    contents: dict[str, Any] = {"year": found.year, "estimate": found.estimate}
    contents["cv"] = found.cv or [0.0] * len(found.year)
    read = [_named(found.reading, reference.file)]
    if reference.covariance:
        path = TableSource(_located(context.folder, reference.covariance), option="scan")
        matrix, reading = _read_covariance(path, found.year, reference.file)
        read.append(_named(reading, reference.covariance))
        _check_covariance(matrix, found.year, path)
        contents["cv"] = np.sqrt(np.expm1(matrix.diagonal())).tolist()
        contents["log_covariance"] = ((matrix + matrix.T) / 2).tolist()
    return Surveys(**reference.model_dump(), **contents, read=tuple(read))


def read_covariate(context: Context, reference: CovariateFile) -> Covariate:
    found = read_measurements(_source(context, reference), reference.year_ranges, context.years)
    read = (_named(found.reading, reference.file),)
    return Covariate(**reference.model_dump(), year=found.year, value=found.value, read=read)


class TableKind(NamedTuple):
    reference: type[TableFile]
    read: Callable[[Context, Any], TableFile]


# By key of [population], and by section of named series.
POPULATION_TABLES = {
    "life_table": TableKind(TableFile, read_life_table),
    "removals": TableKind(RemovalFile, read_female_removals),
    "observed_pups": TableKind(YearlyFile, read_pup_counts),
    "surveys": TableKind(SurveyFile, read_surveys),
}
SERIES_TABLES = {
    "removals": TableKind(RemovalFile, read_removals),
    "surveys": TableKind(SurveyFile, read_surveys),
    "covariates": TableKind(CovariateFile, read_covariate),
}
