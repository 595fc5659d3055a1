"""What a cell shows beside its value: its number format, and raised text."""

import re
from collections.abc import Iterable
from functools import lru_cache

from mnpl.tables.sheet import Footnoted, FormattedNumber, StoredNumber

_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].')


def formatted(cell: str, code: str) -> str:
    """A cell with what an Excel number format, such as 0.0% or 0 "kg", says of it."""
    if not isinstance(cell, StoredNumber) or (suffix := _suffix(code)) is None:
        return cell
    return FormattedNumber(cell, suffix)


@lru_cache(maxsize=256)
def _suffix(code: str) -> str | None:
    """The words that a format adds; "" if it shows a share as a percentage; None if neither."""
    positive = code.split(";")[0]
    plain = _LITERAL.sub("", positive)
    if "%" in plain:
        return ""
    words = "".join(quoted or escaped for quoted, escaped in _LITERAL.findall(positive)).strip()
    # A comma after the last digit divides what is shown by 1,000, and the words speak of that.
    divided = re.search(r"[0#],+(?![0#])", plain)
    return words if re.search(r"[\w%$\u00a3\u20ac]", words) and not divided else None


def with_raised_text(runs: Iterable[tuple[str, bool]]) -> str:
    """A cell from its stretches of text, each with whether it is raised.

    Raised text is a footnote's mark, unless it is a power, as in 10^3, km^2 or s^-1.
    """
    stretches = list(runs)
    text = mark = ""
    for part, raised in stretches:
        number = raised and re.fullmatch(r"[-\u2212]?\d+", part.strip())
        if number and re.search(r"(?<![\d.,])10$", text):
            text += f"^{part}"
        elif not raised or (number and re.search(r"\b(?:k?m|s)$", text)):
            text += part
        else:
            mark += part.strip()
    if not text.strip():
        return "".join(part for part, _ in stretches).strip()
    return Footnoted(text.strip(), mark) if mark else text.strip()
