"""Saying how two scans differ."""

import json
from collections.abc import Iterator
from typing import Any

from mnpl.scan.schema import (
    OF_THE_STORE,
    QUESTIONS,
    Scan,
    life_tables,
    to_document,
    without_readings,
)


def differences(before: Scan, after: Scan) -> list[str]:
    """A phrase for each entry that differs, such as `model.density_lag was 0, now 1`."""
    return list(compared("", _comparable(before), _comparable(after)))


def _comparable(scan: Scan) -> dict[str, Any]:
    document: dict[str, Any] = without_readings(to_document(scan))
    document |= dict.fromkeys((*OF_THE_STORE, *QUESTIONS))
    removals, tables = scan.population.removals, life_tables(scan)
    if removals and removals.last_age and tables:
        # Where 20 is the last age, "20+" is age 20, and stores of format 1 hold it so.
        oldest = max(len(table.fecundity) for table in tables) - 1
        spans = zip(removals.age, removals.last_age, strict=True)
        if all(first == last or (first or 0) >= oldest for first, last in spans):
            del document["population"]["removals"]["last_age"]
    return document


def _show(value: Any) -> str:
    text = "not set" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 48 else f"{text[:30]} ... {text[-12:]}"


def compared(place: str, old: Any, new: Any) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        if (
            place in ("parameters", "criteria", "removals", "surveys", "covariates")
            and old.keys() == new.keys()
            and [*old] != [*new]
        ):
            yield f"{place} are in another order"
        for key in {**old, **new}:
            yield from compared(f"{place}.{key}".lstrip("."), old.get(key), new.get(key))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new) and old != new:
        first = next(n for n in range(len(old)) if old[n] != new[n])
        yield from compared(f"{place}[{first}]", old[first], new[first])
    elif old != new:
        yield f"{place} was {_show(old)}, now {_show(new)}"
