"""Logarithms and powers in lanes, good to about 1e-14, with no call to the scalar library."""

import math
from typing import TypeAlias

from mnpl.kernels.jit import inline
from mnpl.kernels.lanes import (
    ROUNDER,
    Lanes,
    at_least,
    at_most,
    bits_clear,
    exponent,
    fma,
    mantissa,
    polynomial,
    sqrt,
    two_to_the,
    where,
)

Three: TypeAlias = tuple[Lanes, Lanes, Lanes]

_LN2 = math.log(2)
_SMALLEST = 2.0**-1022
# Taylor coefficients, highest first: of 2^f, and of log2((1 + s) / (1 - s)) / s in s^2.
_exp2_near_0 = polynomial([_LN2**n / math.factorial(n) for n in reversed(range(12))])
_log2_near_1 = polynomial([2 / _LN2 / (2 * n + 1) for n in reversed(range(9))])


@inline
def log2(x: Lanes) -> Lanes:
    """The binary logarithm of x >= 0. Subnormal numbers count as 0; infinity and NaN stay."""
    m, e = mantissa(x), exponent(x)
    high = m > math.sqrt(2)
    m, e = where(high, m * 0.5, m), where(high, e + 1.0, e)
    s = (m - 1.0) / (m + 1.0)
    value = fma(s, _log2_near_1(s * s), e)
    return where(x < math.inf, where(x < _SMALLEST, -math.inf, value), x)


@inline
def log(x: Lanes) -> Lanes:
    return log2(x) * _LN2


@inline
def log_slope(x: Lanes) -> Lanes:
    """ln(x) / (x - 1). At x = 1 + t it is ln(1 + t) / t, with all its digits however small t is."""
    return where(x == 1.0, 1.0, log(x) / (x - 1.0))


@inline
def exp2(y: Lanes) -> Lanes:
    """2^y, held between 2^-500 and 2^500 so that zero times it is zero."""
    y = at_most(at_least(y, -500.0), 500.0)
    rounded = y + ROUNDER
    return _exp2_near_0(y - (rounded - ROUNDER)) * two_to_the(rounded)


@inline
def exp(y: Lanes) -> Lanes:
    return exp2(y * (1 / _LN2))


@inline
def pack_exponents(first: Lanes, second: Lanes, third: Lanes) -> Lanes:
    """Three exponents among 0.5, 1, ..., 7.5, in the form that `half_integer_powers` takes.

    The complement of twice each one fills four of the lowest bits. Testing for clear bits, rather
    than set ones, lets LLVM make each step one masked multiplication.
    """
    return (2.0**51 + 2047.5) - (first + 16.0 * second + 256.0 * third)


@inline
def _times_where_wanted(factors: Three, power: Lanes, exponents: Lanes, bit: int) -> Three:
    a, b, c = factors
    return (
        where(bits_clear(exponents, bit), a * power, a),
        where(bits_clear(exponents, bit << 4), b * power, b),
        where(bits_clear(exponents, bit << 8), c * power, c),
    )


@inline
def half_integer_powers(factors: Three, x: Lanes, exponents: Lanes) -> Three:
    """Each factor times x to its exponent."""
    square = x * x
    factors = _times_where_wanted(factors, x, exponents, 2)
    factors = _times_where_wanted(factors, square, exponents, 4)
    factors = _times_where_wanted(factors, square * square, exponents, 8)
    return _times_where_wanted(factors, sqrt(x), exponents, 1)
