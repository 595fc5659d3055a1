"""Vital rates, from a table and from options."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from mnpl.errors import InputError
from mnpl.tables import Column, read_table

RATES = ("pup_survival", "juvenile_survival", "adult_survival", "fecundity")

_COLUMNS = (
    Column("rate", "text", ("parameter", "name")),
    Column("value", aliases=("estimate",), minimum=0, maximum=1),
    Column("se", "number", ("standard_error",), required=False, blanks=True, minimum=0, maximum=1),
)


@dataclass(frozen=True)
class Rate:
    """`source` is "table" or "option". A standard error that is not known is NaN."""

    value: float
    se: float
    source: str


def gather_rates(
    path: str | Path | None, options: Mapping[str, float | None]
) -> tuple[dict[str, Rate], list[str]]:
    """All four rates, and a note of any other rows. An option wins over a row of the table."""
    rates = {} if path is None else _read_rates(path)
    others = ", ".join(name for name in rates if name not in RATES)
    notes = [f"Rows that the model does not use: {others}."] if others else []
    for name, value in options.items():
        if value is not None:
            if not 0 <= value <= 1:
                raise InputError(f"{flag(name)} is {value:g}. Give a yearly rate from 0 to 1.")
            rates[name] = Rate(float(value), math.nan, "option")
    if missing := [name for name in RATES if name not in rates]:
        place = "no value" if path is None else f"{path}: no row"
        raise InputError(
            f"{place} for {', '.join(missing)}. Give {', '.join(map(flag, missing))}, or rows of "
            "a table with the columns rate and value." + "".join(f" {note}" for note in notes)
        )
    for name in RATES:
        if (rate := rates[name].value) < 0.001:
            raise InputError(
                f"{name} is {rate:g}, which breaks the life cycle. Give 0.001 or more."
            )
    return {name: rates[name] for name in RATES}, notes


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _read_rates(path: str | Path) -> dict[str, Rate]:
    table, rates = read_table(path, _COLUMNS), {}
    for row, written in enumerate(table["rate"].tolist()):
        name = "_".join(written.lower().replace("-", " ").split())
        if name in rates:
            raise InputError(f"{table.place(row)}: {name} is repeated from above. Remove one row.")
        se = table["se"][row] if "se" in table else math.nan
        rates[name] = Rate(float(table["value"][row]), float(se), "table")
    return rates
