"""Random numbers in lanes. Each follows from its run's key and a counter of its own."""

import math

from mnpl.kernels.blocks import block_of
from mnpl.kernels.jit import inline, routine
from mnpl.kernels.lanes import (
    Lanes,
    at_least,
    exponent,
    fma,
    mantissa,
    polynomial,
    rotated,
    scrambled,
    sqrt,
)
from mnpl.kernels.powers import log
from mnpl.typing import Floats

_LN2 = math.log(2)
# Taylor coefficients, highest first, of sin(pi a) / a in a^2.
_sine = polynomial(
    [(-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1) for n in reversed(range(8))]
)
_minus_4_atanh = polynomial([-4 / n for n in (9, 7, 5, 3, 1)])  # of s, over s, in s^2
# Lambert's fraction for tan(a) / a, in a^2. The points that it gives are good to 1e-8.
_tangent_above = polynomial([-1.0, 378.0, -17325.0, 135135.0])
_tangent_below = polynomial([-28.0, 3150.0, -62370.0, 135135.0])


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


@inline
def _rough_radius(bits: Lanes) -> Lanes:
    """sqrt(-2 ln u), whose square is good to 1e-8. A draw needs no more, nor a test for 0."""
    unit = _unit(bits)
    m = mantissa(unit)
    s = (m - math.sqrt(2)) / (m + math.sqrt(2))  # ln(m / sqrt 2) = 2 atanh(s)
    return sqrt(at_least(fma(s, _minus_4_atanh(s * s), fma(exponent(unit), -2 * _LN2, -_LN2)), 0.0))


@routine
def normal_pairs(state: Floats, blocks: int, key_row: int, counter: int, row: int) -> None:
    """Fill a row of the first blocks, and the next, with independent standard normal numbers.

    The two cost about as much as one `normal`.
    """
    for number in range(blocks):  # in short loops, whose turns overlap in the processor
        block = block_of(state, number)
        block[row + 1] = scrambled(block[key_row], counter)
    for number in range(blocks):
        block = block_of(state, number)
        block[row] = _rough_radius(block[row + 1])
    for number in range(blocks):
        block = block_of(state, number)
        # With the tangent t of half the angle, the point is (2 t, 1 - t^2) / (1 + t^2).
        a = (mantissa(rotated(block[row + 1])) - 1.5) * math.pi
        above = a * _tangent_above(a * a)
        below = _tangent_below(a * a)
        scale = block[row] / fma(above, above, below * below)
        block[row] = 2.0 * above * below * scale
        block[row + 1] = (below - above) * (below + above) * scale
