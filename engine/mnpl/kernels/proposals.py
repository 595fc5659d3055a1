"""The sums over draws that fitting and weighing a proposal spend their time in.

The BLAS would do them as fast, but its rounding depends on its threads.
"""

import numpy as np

from mnpl.kernels.jit import kernel
from mnpl.kernels.lanes import WIDTH, block_at, filled, number_at
from mnpl.typing import Floats, Integers


@kernel
def _distances(
    points: Floats, centres: Floats, spreads: Floats, work: Floats, found: Floats
) -> None:
    size, count = points.shape
    solved = block_at(work, 0)
    for start in range(0, count, WIDTH):
        for part in range(len(centres)):
            total = filled(0.0)
            for row in range(size):
                first = (part * size + row) * size
                rest = block_at(points, row * count + start)[0] - centres[part, row]
                for earlier in range(row):
                    rest -= number_at(spreads, first + earlier) * solved[earlier]
                rest /= number_at(spreads, first + row)
                solved[row] = rest
                total += rest * rest
            block_at(found, part * count + start)[0] = total


@kernel
def _moments(points: Floats, centres: Floats, weights: Floats, work: Floats, found: Floats) -> None:
    size, count = points.shape
    apart = block_at(work, 0)
    apart[0] = filled(1.0)
    for part in range(len(centres)):
        sums = block_at(found, part * found.shape[1] * WIDTH)
        for start in range(0, count, WIDTH):
            for row in range(size):
                apart[row + 1] = block_at(points, row * count + start)[0] - centres[part, row]
            weight, cell = block_at(weights, part * count + start)[0], 0
            for row in range(size + 1):
                pull = weight * apart[row]
                for earlier in range(row + 1):
                    sums[cell] = sums[cell] + pull * apart[earlier]
                    cell += 1


@kernel
def _polynomial(
    points: Floats, recipe: Integers, coefficients: Floats, work: Floats, found: Floats
) -> None:
    count, terms = points.shape[1], block_at(work, 0)
    terms[0] = filled(1.0)
    for start in range(0, count, WIDTH):
        total = filled(coefficients[0])
        for number in range(1, min(len(coefficients), len(recipe) + 1)):
            lower, factor = recipe[number - 1, 0], recipe[number - 1, 1]
            term = terms[lower] * block_at(points, factor * count + start)[0]
            terms[number] = term
            total += coefficients[number] * term
        block_at(found, start)[0] = total


def _in_whole_blocks(rows: Floats) -> Floats:
    if not (missing := -rows.shape[1] % WIDTH):
        return np.ascontiguousarray(rows)
    padded = np.zeros((len(rows), rows.shape[1] + missing))
    padded[:, :-missing] = rows
    return padded


def distances(points: Floats, centres: Floats, spreads: Floats) -> Floats:
    """[part, point]: squared, from each part's centre, in units of its lower Cholesky factor."""
    assert spreads.shape == (len(centres), len(points), len(points))  # the kernel checks no bounds
    padded = _in_whole_blocks(points)
    found, work = np.empty((len(centres), padded.shape[1])), np.empty((len(points), WIDTH))
    _distances(padded, np.ascontiguousarray(centres), np.ascontiguousarray(spreads), work, found)
    return found[:, : points.shape[1]]


def polynomial(points: Floats, recipe: Integers, coefficients: Floats) -> Floats:
    """Its first term is 1. Each row of `recipe` makes the next, of an earlier one and a row."""
    padded = _in_whole_blocks(points)
    found = np.empty(padded.shape[1])
    _polynomial(padded, recipe, coefficients, np.empty((len(coefficients), WIDTH)), found)
    return found[: points.shape[1]]


def moments(points: Floats, centres: Floats, weights: Floats) -> Floats:
    """[part, row, row]: weighted sums of the products of 1 and the points' offsets from a centre.

    `weights` are [part, point].
    """
    size = len(points) + 1
    rows, columns = np.nonzero(np.tri(size))
    sums, work = np.zeros((len(centres), len(rows), WIDTH)), np.empty((size, WIDTH))
    centres = np.ascontiguousarray(centres)
    _moments(_in_whole_blocks(points), centres, _in_whole_blocks(weights), work, sums)
    found = np.empty((len(centres), size, size))
    found[:, rows, columns] = found[:, columns, rows] = sums.sum(axis=2)
    return found
