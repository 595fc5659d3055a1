"""Columns of dates and times of day. A moment is in hours since the start of 1970."""

import re
import warnings
from datetime import date, datetime, timedelta

import numpy as np

from mnpl.errors import InputError, MnplWarning
from mnpl.tables.calendar_text import WrittenDate, is_clock, is_date, parse_date, split_clock
from mnpl.tables.sheet import quote
from mnpl.tables.table import Table
from mnpl.typing import Floats

__all__ = [
    "NO_YEAR",
    "calendar",
    "day_of_year",
    "is_clock",
    "is_date",
    "moment",
    "read_clock",
    "read_dates",
    "read_moments",
]


# Stands in where a table gives days of the year only. It is a leap year before any tide table.
NO_YEAR = 1804
_EPOCH = datetime(1970, 1, 1)
_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}


def moment(when: datetime) -> float:
    return (when - _EPOCH) / timedelta(hours=1)


def calendar(hours: float) -> datetime:
    """A moment's date and time, to the minute."""
    return _EPOCH + timedelta(minutes=round(hours * 60))


def day_of_year(hours: Floats) -> Floats:
    """1 at the start of 1 January, with the time of day as the fraction. NaN stays NaN."""
    days = np.floor(np.nan_to_num(hours) / 24).astype("int64").astype("datetime64[D]")
    new_year = days.astype("datetime64[Y]").astype("datetime64[D]").astype(np.float64)
    return np.asarray(hours / 24 - new_year + 1)


def read_clock(table: Table, name: str) -> Floats:
    """The hour of the day in each cell of a text column, or NaN where there is none."""
    cells = table[name].tolist()
    hours = np.full(len(table), np.nan)
    zoned = None
    # Among times such as 1430, a spreadsheet shortens 0015 to 15.
    military = all(re.fullmatch(r"\d{0,4}", c) for c in cells) and any(len(c) > 2 for c in cells)
    for row, cell in enumerate(cells):
        if clock := split_clock(cell)[1]:
            hours[row] = clock.hours
            zoned = row if clock.zoned and zoned is None else zoned
        elif military and re.fullmatch(r"0\d|[1-9]|1\d|2[0-4]", cell) and int(cell):
            raise InputError(
                f"{table.place(row, name)}: among times such as 1430, {quote(cell)} may be hours "
                "or minutes. Write times as 14:30."
            )
        elif re.fullmatch(r"\d\d?[0-5]\d", cell) or (military and re.fullmatch(r"[0-5]\d", cell)):
            hours[row] = int(cell[:-2] or 0) + int(cell[-2:]) / 60
        elif re.fullmatch(r"\d\d?(?:[.,]\d+)?", cell):
            hours[row] = float(cell.replace(",", "."))
        unread = cell and np.isnan(hours[row]) and not is_date(cell)
        if hours[row] > 24 or unread:
            raise InputError(
                f"{table.place(row, name)}: {quote(cell)} is not a time. "
                "Write it as 14:30, or with its date as 2024-07-31 14:30."
            )
    _check_decimal_hours(table, name, cells)
    if zoned is not None:
        warnings.warn(
            f"{table.place(zoned, name)}: times are read as written, without their zone. "
            "Keep every table on the same local clock.",
            MnplWarning,
            stacklevel=2,
        )
    return hours


def _check_decimal_hours(table: Table, name: str, cells: list[str]) -> None:
    """14.30 may be half past two, and 0.6 a spreadsheet's fraction of a day."""
    decimals = {c: m for c in cells if (m := re.fullmatch(r"(\d\d?)[.,](\d+)", c))}
    if not decimals:
        return
    first = next(iter(decimals))
    place = f"{table.place(cells.index(first), name)}: {quote(first)}"
    if len(decimals) > 2 and all(re.match(r"0(?:[.,]|$)|$", cell) for cell in cells):
        raise InputError(f"{place} seems to be a fraction of a day. Write times as 14:30.")
    parts = {match[2].ljust(2, "0") for match in decimals.values()}
    sixtieths = all(len(part) == 2 and part < "60" for part in parts)
    round_minutes = parts in ({"00", "30"}, {"30"}) or {"15", "45"} <= parts
    if sixtieths and (len(parts) >= 8 or round_minutes):
        raise InputError(
            f"{place} seems to be hours and minutes, as no fraction reaches .60. "
            "Write times as 14:30."
        )
    table.assume(f"Times in {quote(table.header(name))} are decimal hours: 14.5 is 14:30.")


def read_dates(table: Table, name: str, years: Floats | int | None = None) -> Floats:
    """The moment at which each cell's day starts, or NaN where the cell is blank.

    Args:
        table: The table.
        name: A text column.
        years: The year of each row or of all, for dates such as 29-Aug that have none. Those of
            each row also settle whether 21-07-03 starts with its year.
    """
    cells = table[name].tolist()
    of_row = np.broadcast_to(np.nan if years is None else years, len(cells)).tolist()
    keys = [(cell, None if y != y else int(y)) for cell, y in zip(cells, of_row, strict=True)]
    rows: dict[tuple[str, int | None], int] = {}
    for row, key in enumerate(keys):
        if key[0]:
            rows.setdefault(key, row)
    days = _Dates(table, name, rows).settle()
    hours = {key: 24.0 * (day - _EPOCH.date()).days for key, day in zip(rows, days, strict=True)}
    return np.array([hours.get(key, np.nan) for key in keys])


class _Dates:
    """The distinct dates of a column, which are all read in one order of day, month and year."""

    def __init__(self, table: Table, name: str, rows: dict[tuple[str, int | None], int]) -> None:
        self._table, self._name = table, name
        self._rows = list(rows.values())
        self._years = [year for _, year in rows]
        self._written = [self._parse(cell, year, row) for (cell, year), row in rows.items()]

    def settle(self) -> list[date]:
        doubtful = [n for n, written in enumerate(self._written) if written.mark]
        readings = {order: self._under(order) for order in (_ORDERS if doubtful else ["fixed"])}
        valid = {
            order: [day for day in days if day]
            for order, days in readings.items()
            if None not in days
        }
        if not valid:
            nearest = min(readings.values(), key=lambda days: days.count(None))
            raise self._not_a_date(nearest.index(None))
        if not doubtful:
            return valid["fixed"]
        valid = self._likely(valid, self._written[doubtful[0]].mark)
        (order, days), *rivals = valid.items()
        for _, other in rivals:
            for n in (n for n in doubtful if days[n] != other[n]):
                start = "the year or end with it" if "ymd" in valid else "the day or the month"
                raise self._error(
                    self._rows[n], f"is ambiguous: it may start with {start}. Write dates as"
                )
        header = quote(self._table.header(self._name))
        example = self._table[self._name][self._rows[doubtful[0]]]
        self._table.assume(
            f"Dates in {header} run {_ORDERS[order]}: {example} is {days[doubtful[0]]:%d %B %Y}."
        )
        return days

    def _likely(self, valid: dict[str, list[date]], mark: str) -> dict[str, list[date]]:
        """Drop the orders that the table's years, or custom, speak against."""
        agreeing = {
            order: days
            for order, days in valid.items()
            if all(year in (None, day.year) for year, day in zip(self._years, days, strict=True))
        }
        valid = agreeing or valid
        if mark == "." and "dmy" in valid:
            valid.pop("mdy", None)
        if "ymd" in valid and len(valid) > 1:
            span = {order: (max(days) - min(days)).days for order, days in valid.items()}
            year_first = span.pop("ymd")
            shortest = min(span.values())
            # A day taken for a year scatters one season's dates over decades. Only with dashes
            # is a short year often written first, so only they need the dates to be close.
            close = shortest < min(year_first, 366) if mark == "-" else shortest <= year_first
            if close or max(valid["ymd"]).year > date.today().year + 1:
                del valid["ymd"]
        return valid

    def _parse(self, cell: str, year: int | None, row: int) -> WrittenDate:
        written = parse_date(split_clock(cell)[0])
        if written is None:
            serial = re.fullmatch(r"[2-6]\d{4}(?:\.\d+)?", cell)
            problem = "seems to be a spreadsheet's number for a day" if serial else "is not a date"
            raise self._error(row, f"{problem}. Write it as")
        if year is None and next(iter(written.orders.values()))[0] is None:
            raise self._error(row, "has no year. Give a column 'year', or write it as")
        # A spreadsheet turns 1.10 into 1.1.
        if written.mark == "." and re.fullmatch(r"\d\d?\.1", cell):
            raise self._error(row, "may be in January or October. Write it as")
        return written

    def _under(self, order: str) -> list[date | None]:
        return [_day(w, order, year) for w, year in zip(self._written, self._years, strict=True)]

    def _not_a_date(self, n: int) -> InputError:
        undated = self._written[n]._replace(weekday=None)
        if not any(_day(undated, order, self._years[n]) for order in _ORDERS):
            return self._error(self._rows[n], "is not a date. Write it as")
        if not any(_day(self._written[n], order, self._years[n]) for order in _ORDERS):
            return self._error(self._rows[n], "has the wrong weekday. Correct it, or write it as")
        return self._error(
            self._rows[n], "has day and month in another order than other rows. Write dates as"
        )

    def _error(self, row: int, problem: str) -> InputError:
        cell = quote(str(self._table[self._name][row]))
        return InputError(f"{self._table.place(row, self._name)}: {cell} {problem} 2024-07-31.")


def _day(written: WrittenDate, order: str, otherwise: int | None) -> date | None:
    parts = written.orders.get("fixed") or written.orders.get(order)
    if parts is None:
        return None
    year, month, day = parts
    if year is None:
        year = otherwise or NO_YEAR
    elif written.short:
        known = otherwise is not None and otherwise != NO_YEAR and otherwise % 100 == year
        year = otherwise if known and otherwise else year + (1900 if year >= 69 else 2000)
    try:
        found = date(year, month, day)
    except ValueError:
        return None
    return found if year == NO_YEAR or written.weekday in (None, found.weekday()) else None


def read_moments(table: Table, years: Floats | int | None = None) -> Floats:
    """From the text columns `date` and `time`, of which either may hold both."""
    names = [name for name in ("date", "time") if name in table]
    hours = read_clock(table, names[-1]) if names else np.full(1, np.nan)
    if np.isnan(hours).all() or (len(names) == 1 and not any(map(is_date, table[names[0]]))):
        raise InputError(
            f"{table.file}: each row needs a date and a time of day. Give a column 'time' that "
            "reads 2024-07-31 14:30, or the columns 'date' and 'time'."
        )
    # Spreadsheets and R write midnight as a bare date, which is plausible among night-time rows.
    if len(names) == 1 and (abs(hours - 12) >= 10).any():
        hours = np.nan_to_num(hours)
    for row in np.flatnonzero(np.isnan(hours)).tolist():
        raise InputError(f"{table.place(row, names[-1])}: no time of day. Add it, as in 14:30.")
    return read_dates(table, names[0], years) + hours
