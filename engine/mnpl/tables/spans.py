"""A cell that names several ages or years: 2-3, 1+, 1980/81, 1980-1989."""

import math
import re

_TO = r"\s*(?:[-/\u2010-\u2014]|to)\s*"
_RANGE = re.compile(rf"(\d{{1,4}}){_TO}(\d{{1,4}})", re.ASCII)
_OPEN = re.compile(r"(\d+)\s*(?:\+|plus|and (?:over|older))|(?:>=|\u2265)\s*(\d+)", re.IGNORECASE)
_FIRST_YEAR = re.compile(r"<\s*1|pups?|calf|calves|yoy|young of the year", re.IGNORECASE)


def open_age(cell: str) -> int | None:
    """The first age of a class such as 20+."""
    found = _OPEN.fullmatch(cell)
    return int(found[1] or found[2]) if found and len(cell) < 20 else None


def is_any_age(cell: str) -> bool:
    """Whether a cell says that the ages are not known, or are not told apart."""
    return cell.casefold().rstrip(".") in ("all", "all ages", "total", "unknown", "unk", "?")


def age_span(cell: str) -> tuple[float, float] | None:
    """The first and last age of a class. The last of 1+ is infinite."""
    if (first := open_age(cell)) is not None:
        return first, math.inf
    if _FIRST_YEAR.fullmatch(cell):
        return 0, 0
    found = _RANGE.fullmatch(cell)
    if found and "/" not in cell and int(found[1]) <= int(found[2]):
        return int(found[1]), int(found[2])
    return None


def year_span(cell: str) -> tuple[float, float] | None:
    """The first and last year of a season or a period. The last may be cut short: 1999/00."""
    if decade := re.fullmatch(r"(\d{3}0)'?s", cell, re.ASCII):
        return int(decade[1]), int(decade[1]) + 9
    found = _RANGE.fullmatch(cell)
    if not found or len(found[1]) < 4:
        return None
    first, unit = int(found[1]), 10 ** len(found[2])
    last = first - first % unit + int(found[2])
    is_no_month = unit == 100 and int(found[2]) > 12
    if last < first and (last + unit - first == 1 or is_no_month):
        last += unit
    return (first, last) if last > first else None


def year_of_time(cell: str) -> int | None:
    """The year in which a time such as 2002.5 or 2002-07-31 lies."""
    found = re.fullmatch(r"([12]\d{3})(?:[.,]\d*[1-9]\d*|-[01]\d-[0-3]\d)", cell, re.ASCII)
    return int(found[1]) if found else None
