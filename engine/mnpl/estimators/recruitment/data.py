"""A table of stock and recruits, and the replacement rate that a life table gives."""

import numpy as np

from mnpl.errors import InputError
from mnpl.tables import Column, Reading, TableLike, TableSource, read_table, sense
from mnpl.tables.checks import repeats
from mnpl.tables.life_table import read_rates
from mnpl.tables.surveys import in_order
from mnpl.typing import Floats

_COLUMNS = (
    Column("year", "integer", ("yr", "cohort", "year_class"), required=False),
    Column("stock", "number", ("pups", "pups_born", "spawners", "s"), True, True, 0, 1e12),
    Column("recruits", "number", ("recruitment", "survivors", "r"), True, True, 0, 1e12),
)


def read_cohorts(path: TableSource, logarithms: bool) -> tuple[Floats, Floats, Reading]:
    """The stock and the recruits of each complete row, and the record of the read."""
    table = read_table(path, _COLUMNS, unique=["year"])
    stock, recruits = table["stock"], table["recruits"]
    whole = ~np.isnan(stock + recruits)
    table.refuse(whole & (stock == 0), "stock", "must be above 0. Correct or drop the row.")
    lost = whole & (recruits == 0) & logarithms
    table.refuse(lost, "recruits", "0 has no logarithm. Use --errors additive.")
    if "year" not in table:
        fix = "this row is repeated from above. Remove it, or tell it apart by a column 'year'."
        table.refuse(repeats(np.flatnonzero(whole), stock, recruits), None, fix)
    if whole.sum() < 4:
        raise InputError(
            f"{path}: too few rows have both stock and recruits: {whole.sum()}, and the simplest "
            "curve needs 4. Add cohorts."
        )
    if np.ptp(stock[whole]) == 0 or not recruits[whole].any():
        raise InputError(
            f"{path}: a curve needs stocks of several sizes, and some recruits. Check the columns."
        )
    table.leave_out(~whole, "a missing value")
    for name in ("stock", "recruits") if "year" in table else ():
        sense.judge_lone_counts(in_order(table, name, table["year"].astype(np.intp)))
    return stock[whole], recruits[whole], table.reading


def replacement_rate(source: TableLike, age: int) -> tuple[float, list[str], Reading]:
    """Ragen's (1990) equation A6 for recruits of this age, and notes on its assumptions."""
    table, path = read_rates(source), TableSource.of(source)
    survival, fecundity = np.array(table.female_survival), np.array(table.fecundity)
    if not 1 <= age < len(survival) - 1:
        raise InputError(
            f"--recruit-age is {age}. Give an age of 1 or more, and below the last age in {path}, "
            f"which is {len(survival) - 1}."
        )
    survivorship = np.cumprod([1, *survival[:-1]])
    if not table.open_ended:
        survival[-1] = 0
    if survival[-1] == 1:
        raise InputError(f"{path}: the oldest females never die. Give them a survival below 1.")
    survivorship[-1] /= 1 - survival[-1]

    adults, births = slice(age + 1, None), survivorship * fecundity
    if not births[adults].any():
        raise InputError(f"{path}: no female lives to breed after age {age}. Check --recruit-age.")
    mortality = np.average(1 - survival[adults], weights=survivorship[adults])
    mean_fecundity = np.average(fecundity[adults], weights=survivorship[adults])
    notes = []
    if (early := 1 - births[adults].sum() / births.sum()) > 0.05:
        notes.append(
            f"The replacement rate is too high: it leaves out the {early:.0%} of births that are "
            f"to females aged {age} or younger. Count recruits at an earlier age."
        )
    if fecundity.max() > 0.5:
        notes.append(
            "The life table has fecundities above 0.5. They are read as female pups for each "
            "female, so halve them if they count both sexes."
        )
    return float(mortality / (2 * mean_fecundity * survival[age])), notes, table.reading
