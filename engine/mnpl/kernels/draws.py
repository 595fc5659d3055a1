"""Random numbers in lanes. Each follows from its run's key and a counter of its own."""

import math

from mnpl.kernels.jit import inline
from mnpl.kernels.lanes import Lanes, mantissa, polynomial, rotated, scrambled, sqrt
from mnpl.kernels.powers import log

# Taylor coefficients, highest first, of sin(pi a) / a in a^2.
_sine = polynomial(
    [(-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1) for n in reversed(range(8))]
)


@inline
def key_of(run: Lanes, seed: int) -> Lanes:
    """From each run's index. A key may be kept in a row, but takes no arithmetic."""
    return scrambled(scrambled(run, 1), seed)


@inline
def _unit(bits: Lanes) -> Lanes:
    return mantissa(bits) - (1.0 - 2.0**-53)


@inline
def uniform(key: Lanes, counter: int) -> Lanes:
    """Strictly between 0 and 1."""
    return _unit(scrambled(key, counter))


@inline
def normal(key: Lanes, counter: int) -> Lanes:
    """Standard normal, by the method of Box and Muller."""
    bits = scrambled(key, counter)
    angle = mantissa(rotated(bits)) - 1.5
    return sqrt(-2.0 * log(_unit(bits))) * (angle * _sine(angle * angle))
