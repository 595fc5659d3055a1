"""Points of the unit cube that follow from their index alone, so that shards and resumes agree.

Library generators are sequential, and their streams may change between versions.
"""

from functools import cache, lru_cache
from typing import Any, TypeAlias

import numpy as np

from mnpl.typing import Floats, Integers

Bits: TypeAlias = Any  # an array of uint64, whose arithmetic wraps around

# Primitive polynomials and initial direction numbers of Joe and Kuo, from the second dimension on,
# as SciPy distributes them.
_SOBOL = (
    (3, 1), (7, 1, 3), (11, 1, 3, 1), (13, 1, 1, 1), (19, 1, 1, 3, 3), (25, 1, 3, 5, 13),
    (37, 1, 1, 5, 5, 17), (41, 1, 1, 5, 5, 5), (47, 1, 1, 7, 11, 19), (55, 1, 1, 5, 1, 1),
    (59, 1, 1, 1, 3, 11), (61, 1, 3, 5, 5, 31), (67, 1, 3, 3, 9, 7, 49),
    (91, 1, 1, 1, 15, 21, 21), (97, 1, 3, 1, 13, 27, 49), (103, 1, 1, 1, 15, 7, 5),
    (109, 1, 3, 1, 15, 13, 25), (115, 1, 1, 5, 5, 19, 61), (131, 1, 3, 7, 11, 23, 15, 103),
    (137, 1, 3, 7, 13, 13, 15, 69), (143, 1, 1, 3, 13, 7, 35, 63), (145, 1, 3, 5, 9, 1, 25, 53),
    (157, 1, 3, 1, 13, 9, 35, 107), (167, 1, 3, 1, 5, 27, 61, 31), (171, 1, 1, 5, 11, 19, 41, 61),
    (185, 1, 3, 5, 3, 3, 13, 69), (191, 1, 1, 7, 13, 1, 19, 1), (193, 1, 3, 7, 5, 13, 19, 59),
    (203, 1, 1, 3, 9, 25, 29, 41), (211, 1, 3, 5, 13, 23, 1, 55), (213, 1, 3, 7, 3, 13, 59, 17),
    (229, 1, 3, 1, 3, 5, 53, 69), (239, 1, 1, 5, 5, 23, 33, 13), (241, 1, 1, 7, 7, 1, 61, 123),
)  # fmt: skip

_CACHED = 1 << 14  # numbers that are worked on at once
_YEAR_STREAMS = 1 << 20  # clear of the parameters' streams, whatever the year


def _mix(x: Bits) -> Bits:
    """The SplitMix64 finaliser."""
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9
    x = (x ^ (x >> 27)) * 0x94D049BB133111EB
    x ^= x >> 31
    return x


def hashed(index: Bits, seed: int, stream: int | Bits) -> Bits:
    key = _mix(_mix(np.array([seed], np.uint64) + 0x9E3779B97F4A7C15) + stream)
    return _mix(index * 0x9E3779B97F4A7C15 + key)


def _unit(bits: Bits) -> Floats:
    return (np.asarray(bits >> 12, np.float64) + 0.5) * 2.0**-52


def normal_draws(index: Integers, years: range, seed: int) -> Floats:
    """[year, run]: standard normal numbers that follow from the seed, the index and the year."""
    from scipy.special import ndtri

    bits = index.astype(np.uint64)
    draws = np.empty((len(years), len(index)))
    streams = (_YEAR_STREAMS + np.array(years)).astype(np.uint64)[:, None]
    step = max(1, _CACHED // max(1, len(index)))
    for start in range(0, len(years), step):
        part = slice(start, start + step)
        ndtri(_unit(hashed(bits, seed, streams[part])), out=draws[part])
    return draws


def shuffled(index: Bits, count: int, seed: int, stream: int) -> Bits:
    """A permutation of range(count): a Feistel network, repeated on whatever lands outside."""
    half = max((count - 1).bit_length() + 1, 8) // 2
    mask = (1 << half) - 1
    result = index.copy()
    pending = np.arange(len(index))
    while len(pending):
        left, right = result[pending] >> half, result[pending] & mask
        for turn in range(4):
            left, right = right, left ^ (hashed(right, seed, 1000 + 4 * stream + turn) & mask)
        result[pending] = (left << half) | right
        pending = pending[result[pending] >= count]
    return result


@cache
def _sobol_tables(dimension: int) -> Bits:
    """For each half of a 32-bit index, the exclusive or of its direction numbers."""
    numbers = [1] * 32
    if dimension:
        polynomial, *numbers = _SOBOL[dimension - 1]
        degree = len(numbers)
        while len(numbers) < 32:
            number = numbers[-degree]
            for back in range(1, degree + 1):
                if polynomial >> (degree - back) & 1:
                    number ^= numbers[-back] << back
            numbers.append(number)
    tables = np.zeros((2, 1 << 16), np.uint64)
    for bit, number in enumerate(numbers):
        table = tables[bit // 16]
        size = 1 << bit % 16
        table[size : 2 * size] = table[:size] ^ (number << (63 - bit))
    return tables


def sobol_bits(index: Integers, dimension: int) -> Bits:
    tables = _sobol_tables(dimension)
    gray = index ^ (index >> 1)
    bits: Bits = tables[0][gray & 0xFFFF] ^ tables[1][gray >> 16]
    return bits


@lru_cache(maxsize=256)
def _shifts(replicates: int, seed: int, dimension: int) -> Bits:
    return hashed(np.arange(replicates, dtype=np.uint64), seed, dimension)


def sobol_draws(index: Integers, dimension: int, seed: int, replicates: int = 1) -> Floats:
    """One coordinate of so many independent Sobol sequences, which take the indices in turn.

    The seed gives each its digital shift. Beyond the dimensions of the table, draws are random.
    """
    if dimension > len(_SOBOL):
        return _unit(hashed(index.astype(np.uint64), seed, dimension))
    shifts = _shifts(replicates, seed, dimension)
    if replicates > 1:
        turns = index // replicates
        index, shifts = turns, shifts.take(index - turns * replicates)
    return _unit(sobol_bits(index, dimension) ^ shifts)


def unit_draws(method: str, index: Integers, dimension: int, count: int, seed: int) -> Floats:
    """One coordinate of the draws at `index`, strictly between 0 and 1."""
    if method == "sobol":
        return sobol_draws(index, dimension, seed)
    bits = index.astype(np.uint64)
    within = _unit(hashed(bits, seed, dimension))
    if method != "lhs":
        return within
    slices = np.asarray(shuffled(bits, count, seed, dimension), np.float64)
    return np.minimum((slices + within) / count, 1 - 2.0**-53)
