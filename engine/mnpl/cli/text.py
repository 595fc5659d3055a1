"""Printing. Results go to standard output and messages to standard error, always as plain text."""

import json
import math
import re
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def show(text: str = "") -> None:
    """Print a result. Control characters in users' text never reach the terminal."""
    print(_CONTROLS.sub(" ", text))


def show_wrapped(text: str) -> None:
    show(textwrap.fill(text, 100, break_on_hyphens=False))


def tell(text: str) -> None:
    print(_CONTROLS.sub(" ", text), file=sys.stderr, flush=True)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def show_json(document: Any) -> None:
    """NumPy values become plain ones, and what is not finite becomes null."""
    print(json.dumps(_plain(document), indent=2))


def number(value: float | None, digits: int = 3) -> str:
    """With thousands separators, and at least this many significant digits."""
    if value is None or math.isnan(value):
        return "-"
    if value == 0 or not 1e-5 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))  # 0.9999 is 1.00
    return f"{value:,.{max(0, digits - 1 - magnitude)}f}"


def bars(heights: Iterable[float]) -> str:
    """A line of bars, for heights from 0 to 1. Only 0 leaves a gap."""
    marks = " ▁▂▃▄▅▆▇█" if "utf" in (sys.stdout.encoding or "").lower() else " .:-=+*#@"
    return "".join(marks[math.ceil(8 * height)] for height in heights)


def duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("h", 3_600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{number(seconds / length, 2)} {unit}"
    return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"


def size(count: float) -> str:
    power = min(max(int(math.log10(max(count, 1)) // 3), 1), 5)
    return f"{number(count / 1000**power, 2)} {' kMGTP'[power]}B"


def table(rows: Sequence[Sequence[str]], left: Sequence[int] = (0,)) -> str:
    """Rows of equal length in columns, set to the right except for those numbered in `left`."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if n in left else cell.rjust(width)
            for n, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )
