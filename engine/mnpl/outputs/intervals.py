"""Intervals as text."""

from collections.abc import Callable

NO_SPREAD = "no spread"


def has_no_spread(low: float | None, high: float | None) -> bool:
    """Whether the ends differ only by rounding, as those of a fixed input do."""
    return low is not None and high is not None and high - low <= 1e-6 * abs(high)


def interval_text(
    low: float | None, high: float | None, number: Callable[[float | None, int], str]
) -> str:
    """With as many digits as tell the ends apart. `number` takes a value and its digits."""
    if has_no_spread(low, high):
        return NO_SPREAD
    ends = ((number(low, digits), number(high, digits)) for digits in range(3, 9))
    return next((f"{first} to {last}" for first, last in ends if first != last), "-")
