"""What a caller asks of a table, and the headers that answer to it."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from mnpl.tables.sheet import StackedHeader
from mnpl.tables.units import BRACKETS, without_unit

_SCALE = re.compile(
    r"%|per ?cent|hundred|thousand|million|(?<!\d)(?:1[,. ]?)?000|"
    r"10(?:\^\d|[\u00b2\u00b3\u2076])|\b1e\d|\b(?:log(?:10)?|ln|sqrt|dozens|tens)\b|"
    r"^(?:(?-i:k)|[x\u00d7*/] ?100?|(?:in )?100?'?s)$",
    re.IGNORECASE,
)
_SCALE_IN_WORDS = re.compile(
    r"(?i:\b(?:hundreds|thousands|millions|percent|pct)\b|(?:\bx|\u00d7) ?1[, ]?000\b"
    r"|\b10(?:\^\d|[\u00b3\u2076])"
    r"|(?<![\d,.])(?:1[, ]?)?000'?s\b)|^(?:log(?:10)?|ln)[ .]|^(?:[Ll]og|[Ll]n)[ .]?N\b"
)
_SCALE_ALONE = re.compile(
    r"(?:in )?(?:(?:hundred|thousand|million)s?|[x\u00d7*] ?1[, ]?0{2,6}"
    r"|1[, ]?0{2,6}(?:'?s|(?= \D))"
    r"|'?000'?s?|[x\u00d7]? ?10\^\d|log(?:10)?|ln)(?: (?:of )?(?:animals|individuals|head|\w+s))?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Column:
    """A column to read.

    Attributes:
        name: Its name in the result, and its usual header.
        kind: An "age" is an integer, of which the greatest may be written 20+. An "auto"
            column is read as numbers if it holds them, and else as text; see `Table.kind`.
        aliases: Other headers. Case, spaces, punctuation and a unit in brackets do not matter.
        required: Whether the column must be present.
        blanks: Whether cells may be empty or NA. They become NaN, or "" in text.
        minimum: The least value allowed.
        maximum: The greatest value allowed.
        unit: The unit, such as "m", to which numbers are converted if the table states another.
        pattern: Further headers, as a regular expression for them in lower case, without spaces,
            brackets, hyphens or underscores.
        unless: Columns that make this one needless. It is left unread if one of them is there.
        spans: Whether a cell may name several ages (2-3, 1+) or years (1980/81, 1980-1989). Its
            value is the first; see `Table.ends`. A time within a year, as 2002.5, is that year.
        counted: True of numbers of animals, in which 4,178 is thousands; False of measurements,
            in which 10.338 has decimals. It decides where nothing in the file does.
    """

    name: str
    kind: Literal["number", "integer", "age", "text", "auto"] = "number"
    aliases: tuple[str, ...] = ()
    required: bool = True
    blanks: bool = False
    minimum: float | None = None
    maximum: float | None = None
    unit: str | None = None
    pattern: str | None = None
    unless: tuple[str, ...] = ()
    spans: bool = False
    counted: bool | None = None

    @property
    def numeric(self) -> bool:
        return self.kind not in ("text", "auto")

    @property
    def whole(self) -> bool:
        return self.kind in ("integer", "age")

    def objection(self, value: float) -> str | None:
        """Why the column cannot hold a value, if it cannot."""
        if math.isinf(value):
            return "is too large"
        if self.whole and not value.is_integer():
            return "is not a whole number"
        if self.minimum is not None and value < self.minimum:
            return f"is below the minimum of {self.minimum:.15g}"
        if self.maximum is not None and value > self.maximum:
            return f"is above the maximum of {self.maximum:.15g}"
        return None


def header_key(header: str) -> str:
    """A header without its case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", header).casefold()))


def label_key(label: str) -> str:
    """A label without its case, its spaces and the way that its accents are stored."""
    return "".join(unicodedata.normalize("NFKC", label).casefold().split())


def header_words(header: str) -> list[str]:
    """The words and numbers of a header in lower case: tide, level and 2 in "TideLevel_2"."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold())


class HeaderIndex(dict[str, Column]):
    """Columns by the key of each header that they answer to."""

    @cached_property
    def columns(self) -> list[Column]:
        return list({column.name: column for column in self.values()}.values())


def index_headers(columns: Sequence[Column]) -> HeaderIndex:
    """A name outranks an alias."""
    aliases = {header_key(alias): column for column in columns for alias in column.aliases}
    names = {header_key(column.name): column for column in columns}
    return HeaderIndex({key: column for key, column in (aliases | names).items() if key})


def match_header(header: str, index: HeaderIndex) -> Column | None:
    """The column that a header names, if any."""
    if len(header) > 200:
        return None
    if isinstance(header, StackedHeader):
        return next(filter(None, (match_header(text, index) for text in header.spellings)), None)
    bare = BRACKETS.sub("", header)
    # Brackets are dropped last, as they may not hold a unit: P(x), survival (male).
    for spelling in (header, "".join(BRACKETS.findall(header)) + bare, bare):
        if column := index.get(header_key(spelling)):
            return column
    for unit in dict.fromkeys(column.unit for column in index.columns if column.unit):
        column = index.get(header_key(without_unit(header, unit)))
        if column and column.unit == unit:
            return column
    plain = re.sub(r"[\s_()\[\]-]|\.(?!\d)|(?<!\d)\.", "", header.casefold())
    return next((c for c in index.columns if c.pattern and re.fullmatch(c.pattern, plain)), None)


def is_headed(header: str, *names: str) -> bool:
    """Whether a header is one of some names, in any spelling that would name a column."""
    return match_header(header, index_headers([Column(name) for name in names])) is not None


def states_scale(header: str, column: Column) -> bool:
    """Whether a header's unit rescales its numbers, as in "pups (thousands)", unforeseen."""
    names = (column.name, *column.aliases)
    if not column.numeric or any(_SCALE.search(name) or says_scale(name) for name in names):
        return False
    if column.pattern:
        header = re.sub(r"\d+(?:\.\d+)? ?%", "", header)  # the level of a confidence limit
    if column.unit == "proportion":
        header = re.sub(r"(?i)%|per ?cent", "", header)
    return "%" in header or any(map(_SCALE.search, BRACKETS.findall(header))) or says_scale(header)


def says_scale(text: str) -> bool:
    """Whether words outside brackets rescale numbers. Thousand Islands and Log Boom do not."""
    return _SCALE_IN_WORDS.search(text.replace("_", " ")) is not None


def is_scale(cell: str) -> bool:
    """Whether a cell, or a format's suffix, does no more than rescale: thousands, x1000, '000."""
    return _SCALE_ALONE.fullmatch(cell.strip("()[] ")) is not None
