"""What the estimators' commands print alike."""

import math
import textwrap
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from mnpl.cli.reading import show_doubts, show_readings
from mnpl.cli.text import number, show, table

if TYPE_CHECKING:
    from mnpl.estimators.common.results import Candidate, Estimate


def show_result(result: Any, describe: Callable[[Any], None]) -> None:
    show_readings(result.read)
    show_doubts(result.doubts)
    describe(result)
    if result.notes:
        show("\nNotes")
    for note in result.notes:
        lines = textwrap.wrap(note, 96, break_on_hyphens=False, break_long_words=False)
        show("- " + "\n  ".join(lines))


def ranks(model: "Candidate") -> tuple[str, str, str]:
    """Its score, the difference from the best, and its weight."""
    return score(model.score), score(model.delta), f"{model.weight:.2f}"


def remarks(model: "Candidate", reported: bool, on_bound: bool) -> str:
    found = {"reported": reported, "on a bound": on_bound, "not converged": not model.converged}
    return ", ".join(remark for remark, holds in found.items() if holds)


def interval(estimate: "Estimate") -> str:
    if math.isnan(estimate.low):
        return "-"
    high = "no limit" if math.isinf(estimate.high) else number(estimate.high)
    return f"{number(estimate.low)} to {high}"


def score(value: float, decimals: int = 1) -> str:
    return f"{value:.{decimals}f}" if math.isfinite(value) else "-"


def show_estimates(
    heading: str, estimates: Iterable[tuple[str, "Estimate"]], digits: int = 3
) -> None:
    rows = [(name, number(e.value, digits), number(e.se), interval(e)) for name, e in estimates]
    show("\n" + table([(heading, "estimate", "SE", "95% interval"), *rows]))
