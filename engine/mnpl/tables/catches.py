"""A history of catches as it is published: by year or season, and perhaps by age and sex."""

import math
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Literal, NamedTuple

import numpy as np

from mnpl.errors import InputError, MnplWarning, suggest
from mnpl.tables import hunts, sense
from mnpl.tables.checks import check_total, check_total_row, find_sums, is_total
from mnpl.tables.columns import Column, header_key, header_words, is_headed, label_key
from mnpl.tables.numbers import DASHES
from mnpl.tables.reader import doubt_missing_year, read_table
from mnpl.tables.record import Reading
from mnpl.tables.roles import listed
from mnpl.tables.sheet import first_few, quote
from mnpl.tables.source import TableLike, TableSource
from mnpl.tables.spans import age_span
from mnpl.tables.table import Table
from mnpl.tables.years import YEAR, YearRanges, read_years
from mnpl.typing import Flags, Floats, Indices

Sex = Literal["female", "male", "unknown"]

REGION = Column("region", "text", ("zone", "area", "site"), required=False)
STOCK = Column("stock", "text", required=False)
_CLASSES = [
    Column("age", "age", ("x", "age_class", "ages"), False, True, 0, spans=True),
    Column("sex", "text", required=False, blanks=True),
]
CATCH_WORDS = ("removals", "removed", "catch", "catches", "kill", "harvest")
_VAGUE = (("take",), ("count", "n"))  # each read only if no header is plainer
_WORDS: dict[Sex, tuple[str, ...]] = {
    "female": ("female", "females"),
    "male": ("male", "males"),
    "unknown": (
        *("unknown", "unk", "unkn", "unsexed", "undetermined", "undet", "indeterminate", "indet"),
        *("unidentified", "unspecified", "unknownsex", "sexunknown", "notsexed", "notrecorded"),
    ),
}
_UNKNOWN = (
    r"\?|sex\?|(?:sex)?(?:not|un|non)(?:known|det(?:ermined)?|ident(?:ified)?|reported)(?:sex)?"
)
_LETTERS: dict[str, Sex] = {"f": "female", "m": "male", "u": "unknown"}
_SEXES: dict[str, Sex] = {word: sex for sex, words in _WORDS.items() for word in words} | _LETTERS
_AMOUNTS = ("number", *_WORDS, "low", "high")
_BOTH = ("total", "all", "both", "bothsexes", "combined", "t", "mf", "fm")
_BESIDE_SEXES = (("unknown", "u"), ("number", "all"), ("number", "both"), ("number", "both_sexes"))
_AGE_WORDS = {"age", "pup", "pups", "calves", "juveniles", "adult", "adults", "plus"}
_MOST_ENTRIES = 500_000


class Catch(NamedTuple):
    """The animals of one class taken in one year: at least `low` and at most `high`.

    Attributes:
        ages: The first and last age, of which the last is None for a class such as 1+. None if
            the ages are not given.
        sex: None if the table has no sexes, and "unknown" where it says that it lacks one.
        region: One of those that were asked for, or else "".
    """

    year: int
    ages: tuple[int, int | None] | None
    sex: Sex | None
    low: float
    high: float
    region: str = ""


@dataclass(frozen=True)
class Catches:
    """`entries` are in order of year, sex and age."""

    entries: tuple[Catch, ...]
    reading: Reading


def _columns(letters: bool, vague: tuple[str, ...]) -> list[Column]:
    def amount(name: str, *aliases: str, unless: tuple[str, ...] = ()) -> Column:
        pattern = _UNKNOWN if name == "unknown" else None
        column = Column(name, "number", aliases, False, True, 0, pattern=pattern, unless=unless)
        return replace(column, counted=True)

    def of_catch(*words: str) -> list[str]:
        pairs = [
            (word, noun)
            for word in words
            for noun in ("number", "no", "no_of", "number_of", *CATCH_WORDS, "count", "n")
        ]
        return [*words, *(a + b for a, b in pairs), *(b + a for a, b in pairs)]

    exact = ("number", *_WORDS)
    return [
        amount("number", *CATCH_WORDS, *vague, *of_catch("total"), "grand_total", "sum"),
        *(amount(sex, *of_catch(*words), *sex[:letters]) for sex, words in _WORDS.items()),
        amount("low", *of_catch("low", "min", "minimum", "lower"), unless=exact),
        amount("high", *of_catch("high", "max", "maximum", "upper"), unless=exact),
    ]


def read_catches(
    source: TableLike,
    column: str | None = None,
    year_ranges: YearRanges | None = None,
    *,
    years: range | None = None,
    regions: Sequence[str] | None = None,
) -> Catches:
    """The catches in a table, or raise InputError.

    Args:
        source: Rows of year, [age], [sex] and number; or with a column for each sex, or `low` and
            `high`, in place of the number.
        column: The header of the one column of numbers to read.
        year_ranges: What a row of several years means; see `read_years`. "total" and "yearly"
            also apply to catches that are given only every fifth or tenth year.
        years: Those that will be used. A row of another year need not hold a number.
        regions: For a fit to counts, their named regions, by which the catches are then sorted.
            All rows of a year and region are added up, and a blank is a doubt and not an error.
    """
    source, pooled = TableSource.of(source), regions is not None
    table = _read(source, column, years, [REGION, STOCK] if regions else [] if pooled else _CLASSES)
    first, last = read_years(table, year_ranges, periods=True)
    unknown = _without_numbers(table, first, last, years, pooled)
    amounts = _amounts(table, unknown)
    if int((last - first + 1).sum()) * len(amounts) > _MOST_ENTRIES * len(_WORDS):
        raise InputError(f"{table.file}: its periods cover too many years. Check the years.")
    if not column:
        _check_unread(table, by_age=not pooled)
    if year_ranges != "yearly":
        check_total_row(table, [name for name in ("number", *_WORDS) if name in table])
    sizes = np.sum([high for _, high in amounts.values()], axis=0)
    places = _places(table, regions or ())
    parts = hunts.tell_apart(table, source, sizes, pooled)
    used = np.isin(np.arange(len(table)), [*parts]) & ~unknown
    last = _with_periods(table, first, last, used & (sizes > 0), year_ranges)
    classes = defaultdict[tuple[object, ...], list[Catch]](list)
    for row, sex, low, high in _by_sex(table, amounts, parts, used):
        share = int(last[row] - first[row] + 1) if year_ranges == "total" else 1
        for year in range(first[row], last[row] + 1):
            entry = Catch(year, _ages(table, row), sex, low / share, high / share, places[row])
            _add(classes[year, sex, parts[row]], entry, table, row)
    entries = _added_up(table, chain.from_iterable(classes.values()))
    _judge(table, source, first, used & (first == last), places, sizes)
    if not (pooled or column):
        _account_for_unread(table)
    return Catches(entries, table.reading)


def _read(
    source: TableSource, column: str | None, years: range | None, beside: list[Column]
) -> Table:
    def read(choices: dict[str, str], letters: bool = False) -> Table:
        columns = [YEAR, *beside, *_columns(letters, vague)]
        return read_table(TableSource.of(source, choices), columns, years=years)

    vague = tuple(word for words in _VAGUE for word in words if word in source.columns)
    if column:
        role = _SEXES.get(header_key(column), "number")
        return read(dict.fromkeys(_AMOUNTS, "") | {role: column})
    table = read({})
    for words in _VAGUE:
        if "number" not in table and any(is_headed(header, *words) for header in table.ignored):
            vague = words
            table = read({})
    # Alone, a column F or M is as likely a rate of mortality.
    unread = table.unread_numbers()
    if "female" not in table and all(any(is_headed(h, sex) for h in unread) for sex in "fm"):
        return read({}, letters=True)
    if "male" in table and "female" in table:
        found = {role: h for role, word in _BESIDE_SEXES for h in unread if is_headed(h, word)}
        if found := {r: h for r, h in found.items() if r not in (*table.names, *source.columns)}:
            return read(found)
    return table


def _without_numbers(
    table: Table, first: Indices, last: Indices, years: range | None, tolerated: bool
) -> Flags:
    """The rows that give no catch at all, and are left out with a doubt in place of an error."""
    blank = np.full(len(table), True)
    for name in (name for name in _AMOUNTS if name in table):
        blank &= np.isnan(table[name]) & ~np.isin(table.cells(name), DASHES)
    if not tolerated:
        blank &= years is not None and (last < years.start) | (first >= years.stop)
    table.leave_out(blank, "no number")
    if dates := sorted({year for year in first[blank].tolist() if years is None or year in years}):
        text = (
            f"no catch is given for {first_few([*map(str, dates)])}, so none is taken. If there "
            "was one, the stock grows faster than it seems to. Write 0 for none, or your "
            "best estimate."
        )
        table.doubt("blank", text, int(blank.argmax()), years=dates, grave=False)
    for year in (year for year in first[blank].tolist() if year not in dates):
        doubt_missing_year(table, year)
    return blank


def _places(table: Table, regions: Sequence[str]) -> list[str]:
    """The region of each row, as the counts spell it. A total belongs to none."""
    name = next((name for name in ("region", "stock") if name in table), None)
    if name is None or (name == "stock" and len({*table[name]}) == len(regions) == 1):
        if len(regions) > 1:
            raise InputError(f"{table.file}: there are several regions. Add a column 'region'.")
        return [regions[0] if regions else ""] * len(table)
    known, labels = {label_key(region): region for region in regions}, table[name].tolist()
    for row, label in enumerate(labels):
        if label_key(label) not in known and not is_total(label):
            raise InputError(
                f"{table.place(row, name)}: '{label}' is not fitted. {suggest(label, regions)} "
                f"To leave it out, use {table.how_to_select(table.header(name), *regions[:3])}."
            )
    return [known.get(label_key(label), "") for label in labels]


def _with_periods(
    table: Table, first: Indices, last: Indices, caught: Flags, ranges: YearRanges | None
) -> Indices:
    """The last year of each row, where catches every fifth or tenth year may stand for periods."""
    periods = sense.periods_in(np.unique(first[caught & (first == last)]))
    if ranges not in ("total", "yearly"):
        sense.judge_periods(table, periods)
        return last
    if not periods or (last > first).any():  # a table that writes periods means its single years
        return last
    start, step = next(iter(periods.items()))
    meaning = "taken in each of" if ranges == "yearly" else "spread evenly over"
    table.assume(
        f"A catch such as that of {start} is {meaning} the years {start}-{start + step - 1}."
    )
    later = np.append(np.unique(first), first.max() + 10)
    spans = np.array([periods.get(year, 1) for year in first.tolist()])
    return np.asarray(np.minimum(first + spans, later[np.searchsorted(later, first, "right")]) - 1)


def _judge(
    table: Table, source: TableSource, years: Indices, rows: Flags, places: list[str], sizes: Floats
) -> None:
    """Each column of numbers, by the year. `rows` are those of single years that are used."""
    names = [name for name in _AMOUNTS if name in table]
    for name in names:
        sense.judge_unit(table, name)
        for place in dict.fromkeys(places):
            own = np.flatnonzero(rows & (np.array(places) == place) & ~np.isnan(table[name]))
            own = own[np.argsort(-table[name][own], kind="stable")]  # a doubt names the largest
            dates, largest, groups = np.unique(years[own], True, True)
            totals = np.bincount(groups, table[name][own], len(dates)).astype(np.float64)
            sense.judge_catches(sense.Yearly(table, name, own[largest], dates, totals))
    if source.rows:
        hunts.judge_selection(table, source, names, years, sizes)


def _account_for_unread(table: Table) -> None:
    """Warn of numbers that are not removed, unless their total is, or the user chose others."""
    unread = table.unread_numbers()
    if "number" in table and unread:
        total = table.header("number")
        for found in find_sums({total: table["number"], **unread}):
            for part in found.parts if found.total == total else ():
                table.set_aside(part, f"a part of {quote(total)}")
                del unread[part]
    if unread and not any(map(table.is_chosen, _AMOUNTS)):
        warnings.warn(
            f"{table.file}: the numbers in {listed([*unread])} are not read or removed.",
            MnplWarning,
            stacklevel=3,
        )


def _added_up(table: Table, entries: Iterable[Catch]) -> tuple[Catch, ...]:
    """One entry for each region, year, sex and class of age, in that order."""
    merged: dict[Catch, Catch] = {}
    for entry in entries:
        if earlier := merged.get(key := entry._replace(low=0, high=0)):
            table.assume("Rows of the same year are added up.")
            merged[key] = entry._replace(
                low=earlier.low + entry.low, high=earlier.high + entry.high
            )
        else:
            merged[key] = entry
    return tuple(
        sorted(merged.values(), key=lambda e: (e.region, e.year, e.sex or "", (e.ages or (0,))[0]))
    )


def _check_unread(table: Table, by_age: bool) -> None:
    """Refuse unread columns whose values or headers show that they hold animals too."""
    unread = table.unread_numbers()
    sexes = {table.header(sex): table[sex] for sex in _WORDS if sex in table}
    for found in find_sums(sexes | unread) if sexes and len(unread) > 1 else ():
        lost = [part for part in found.parts if part in unread]
        if found.total in unread and lost and sexes.keys() <= set(found.parts):
            raise InputError(
                f"{table.file}: {quote(found.total)} is the sum of the sexes and {listed(lost)}, "
                f"which would not be removed. For animals of unknown sex, use "
                f"{table.how_to_choose('unknown', lost[0])}; otherwise skip {quote(lost[0])}."
            )
    total = "number" in table and "total" in header_key(table.header("number"))
    ages = [h for h in unread if age_span(h) or _AGE_WORDS.intersection(header_words(h))]
    hides_ages = total and ages and not table.is_chosen("number")
    if by_age and hides_ages:
        raise InputError(
            f"{table.file}: {listed(ages)} seem to give the catch by age, which the total would "
            "lose. Give a column 'age', or in a scan read each as [removals.NAME] with its column "
            f"and ages. For the total, use {table.how_to_choose('number', table.header('number'))}."
        )


def _amounts(table: Table, unknown: Flags) -> dict[Sex | None, tuple[Floats, Floats]]:
    """By the sex of its column, if that has one, each row's least and greatest number."""
    sexes = [sex for sex in _WORDS if sex in table]
    if "low" in table and "high" in table:
        low, high = _numbers(table, "low", unknown), _numbers(table, "high", unknown)
        for row in np.flatnonzero(low > high).tolist():
            raise InputError(f"{table.place(row, 'low')}: above the high number. Correct the row.")
        return {None: (low, high)}
    sexed_twice = sexes and "sex" in table
    if sexed_twice or not (sexes or "number" in table):
        raise InputError(
            f"{table.file}: give either a 'number' column (with 'sex' if males are removed too), "
            "or 'female' and 'male' columns. If the numbers have another header, use "
            f"{table.how_to_choose('number')}."
        )
    if not sexes:
        return {None: (_numbers(table, "number", unknown),) * 2}
    # Beside a total, a blank is what the total leaves for it.
    checked = ~np.isnan(table["number"]) if "number" in table else np.full(len(table), False)
    numbers = {sex: _numbers(table, sex, checked | unknown | (sex == "unknown")) for sex in sexes}
    if "number" in table:
        unsexed = checked & np.isnan([table[sex] for sex in sexes]).all(axis=0)
        check_total(table, "number", sexes, ~unsexed)
        table.use("number", "total")
        if (rest := np.where(unsexed, table["number"], 0)).any():
            numbers["unknown"] = numbers.get("unknown", 0) + rest
            table.assume("Where a row has only a total, its animals are of unknown sex.")
    if len(numbers) == 1 and sexes != ["unknown"]:
        table.assume(f"Only {sexes[0]}s are removed.")
    return {sex: (values, values) for sex, values in numbers.items()}


def _numbers(table: Table, name: str, may_be_blank: Flags) -> Floats:
    """A dash is no catch. A blank may be a catch that is not known, and is refused."""
    cells, blank = table.cells(name), np.isnan(table[name])
    for row in np.flatnonzero(blank).tolist():
        if cells[row] not in DASHES and not may_be_blank[row]:
            found = (
                f"{quote(cells[row])} marks a missing value" if cells[row] else "the cell is empty"
            )
            raise InputError(
                f"{table.place(row, name)}: {found}. Write 0 for none. If the catch is not known, "
                "give your best estimate, or in a scan the columns 'low' and 'high'."
            )
        table.assume(f"In {quote(table.header(name))}, a cell without a number is 0.")
    return np.where(blank, 0.0, table[name])


def _by_sex(
    table: Table,
    amounts: dict[Sex | None, tuple[Floats, Floats]],
    hunt: Mapping[int, object],
    used: Flags,
) -> Iterator[tuple[int, Sex | None, float, float]]:
    """Each row's numbers with their sex, from a column's header or from the column 'sex'."""
    rows = np.flatnonzero(used).tolist()
    if "sex" not in table:
        for row in rows:
            for sex, (low, high) in amounts.items():
                if high[row] or sex != "unknown" or len(amounts) == 1:
                    yield row, sex, float(low[row]), float(high[row])
        return
    low, high = amounts[None]
    signs = {"\u2640": "f", "\u2642": "m", "": "u", "?": "u", **dict.fromkeys(DASHES, "u")}
    words = [signs.get(cell) or header_key(cell) for cell in table["sex"].tolist()]
    words = ["u" if re.fullmatch(_UNKNOWN, word) else word for word in words]
    dates = table.cells("year")
    classes = {row: (dates[row], _ages(table, row), hunt[row]) for row in rows}
    parts: dict[object, float] = {}
    for row, word in ((row, words[row]) for row in rows):
        if word in _SEXES:
            parts[classes[row]] = parts.get(classes[row], 0) + high[row]
    for row, word in ((row, words[row]) for row in rows):
        if word in _BOTH and classes[row] in parts:
            if not math.isclose(parts[classes[row]], high[row], rel_tol=1e-6):
                raise InputError(
                    f"{table.place(row)}: the total is {high[row]:.10g}, but the rows of each sex "
                    f"add up to {parts[classes[row]]:.10g}. Correct one of them."
                )
            table.leave_out([row], "the total of the sexes")
        elif word in _SEXES or word in _BOTH:
            yield row, _SEXES.get(word, "unknown"), float(low[row]), float(high[row])
        else:
            raise InputError(
                f"{table.place(row, 'sex')}: write female or male, or else unknown, "
                f"not {quote(str(table['sex'][row]))}."
            )


def _ages(table: Table, row: int) -> tuple[int, int | None] | None:
    if "age" not in table or math.isnan(table["age"][row]):
        return None
    last = table.ends("age")[row]
    return int(table["age"][row]), None if math.isinf(last) else int(last)


def _add(earlier: list[Catch], entry: Catch, table: Table, row: int) -> None:
    """Add to the entries of one year and sex, unless one of them has any of the same ages."""

    def bounds(catch: Catch) -> tuple[float, float]:
        first, last = catch.ages or (0, None)
        return first, math.inf if last is None else last

    first, last = bounds(entry)
    if any(first <= end and start <= last for start, end in map(bounds, earlier)):
        who = {None: "animals", "unknown": "animals of unknown sex"}.get(entry.sex, f"{entry.sex}s")
        fix = f"Keep one yearly total or one row for each age.{hunts.how_to_combine(table, row)}"
        raise InputError(f"{table.place(row)}: {who} of {entry.year} are given twice. {fix}")
    earlier.append(entry)
