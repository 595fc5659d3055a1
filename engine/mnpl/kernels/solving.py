"""The backwards method: the K at which a run's census of one year is its given abundance.

Each run widens its trials until they lie on both sides, and then closes in by Chandrupatla's
method: inverse quadratic steps where the last three trials allow them, and halving elsewhere.
Halving is what crosses the flat stretch in which the stock dies out.
"""

import math

from mnpl.kernels import layout as at
from mnpl.kernels.blocks import REJECTED, block_of, blocks_for, candidate_in, compact, load
from mnpl.kernels.census import census
from mnpl.kernels.jit import inline, routine
from mnpl.kernels.lanes import WIDTH, Block, Lanes, at_least, at_most, filled, sqrt, where
from mnpl.kernels.layout import Environment, Inputs, Model, Moves
from mnpl.kernels.projection import project
from mnpl.typing import Floats, Integers

# The last trial and its relative error; the last one on the other side; the factor of the next
# widening; and the answer, which is 0 until there is one.
_NEAR, _NEAR_ERROR, _FAR, _FAR_ERROR, _STRIDE, _ANSWER = range(6)

_TOLERANCE = 0.9e-9  # of the census
_LEAST_K, _GREATEST_K = 1e-3, 1e13
_MOST_TRIALS = 200


@inline
def _closer(a: Lanes, fa: Lanes, b: Lanes, fb: Lanes, c: Lanes, fc: Lanes) -> Lanes:
    """The next trial between a and b, where c was tried before them, on the side of a."""
    xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
    smooth = (phi * phi < xi) & ((1.0 - phi) * (1.0 - phi) < 1.0 - xi)
    share = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
    least = 2e-16 * a / abs(b - a)
    return where(smooth, a + at_most(at_least(share, least), 1.0 - least) * (b - a), sqrt(a * b))


@inline
def _judge(block: Block, row: int, series: int, rough: bool) -> None:
    """Take in the trial that has just run, and set the next one or the answer."""
    a, size = block[at.SIZE], census(block, series)
    fa = where(size < math.inf, size / block[at.ABUNDANCE] - 1.0, -1.0)
    near, near_error = block[row + _NEAR], block[row + _NEAR_ERROR]
    far, far_error = block[row + _FAR], block[row + _FAR_ERROR]
    crossed = fa * near_error < 0.0
    b, fb = where(crossed, near, far), where(crossed, near_error, far_error)
    c, fc = where(crossed, far, near), where(crossed, far_error, near_error)
    stride = block[row + _STRIDE]
    wider = where(fa < 0.0, a * stride, a / stride)
    block[at.SIZE] = where(b == b, _closer(a, fa, b, fb, c, fc), wider)
    block[row + _NEAR], block[row + _NEAR_ERROR] = a, fa
    block[row + _FAR], block[row + _FAR_ERROR] = b, fb
    block[row + _STRIDE] = at_most(stride * stride, 30.0)

    # A census that leaps from 0 to too many is known as such well before the trials meet.
    gap = where(at_most(fa, fb) == -1.0, 1e-11, 5e-16)
    tolerance, instead = filled(_TOLERANCE), filled(math.nan)
    if rough:  # within a year's noise is near enough, and noise may give a K where there is none
        tolerance = at_least(sqrt(block[at.PROCESS_VARIANCE]), _TOLERANCE)
        gap = at_least(0.1 * tolerance * tolerance, gap)
        instead = where(b == b, at_least(a, b), 2.0 * block[at.ABUNDANCE])
    hopeless = (abs(b - a) <= gap * a) | ~((a > _LEAST_K) & (a < _GREATEST_K))
    block[row + _ANSWER] = where(abs(fa) <= tolerance, a, where(hopeless, instead, 0.0))


@routine
def solve_for_k(
    state: Floats,
    model: Model,
    environment: Environment,
    inputs: Inputs,
    moves: Moves,
    runs: Integers,
) -> None:
    """Replace the first guess in a batch of runs' input SIZE with their K, or NaN if none fits."""
    if environment.abundance_year == at.NONE:
        return
    load(state, model.table_row, inputs, runs, True)
    left, row, answers = len(runs), model.search_row, inputs.rows[at.SIZE]
    for number in range(blocks_for(left)):
        block = block_of(state, number)
        for unknown in range(_STRIDE):
            block[row + unknown] = math.nan
        block[row + _STRIDE] = 1.25
    for run in runs:
        answers[run] = math.nan
    for _ in range(_MOST_TRIALS):
        blocks = blocks_for(left)
        project(state, blocks, model, moves.start, 0, environment.abundance_year, at.GUESS)
        for number in range(blocks):
            _judge(block_of(state, number), row, model.abundance_series, environment.rough)
        for slot in range(left):
            answer = state[slot // WIDTH, row + _ANSWER, slot % WIDTH]
            if answer != 0.0:
                answers[runs[candidate_in(state, slot)]] = answer
                state[slot // WIDTH, at.RUN, slot % WIDTH] = REJECTED
        left = compact(state, left, moves.search)
        if not left:
            break
