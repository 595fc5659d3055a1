"""Moving runs into blocks and their results out. The state is an array [block, row, lane]."""

import math

import numpy as np

from mnpl.kernels import layout as at
from mnpl.kernels.criteria import misfit
from mnpl.kernels.jit import inline, routine
from mnpl.kernels.lanes import WIDTH, Block, block_at
from mnpl.kernels.layout import Floats, Integers, Model, Parameters

# The last two blocks of the state hold the template of `start` and a block's results.
TEMPLATE, RESULTS = -2, -1

_BATCH_BYTES = 600_000  # a batch stays in the second-level cache


def new_state(model: Model) -> Floats:
    """Working memory for a kernel call, aligned to cache lines."""
    blocks = max(_BATCH_BYTES // (8 * model.male_row * WIDTH), 16) + 2
    size = blocks * model.rows * WIDTH
    memory = np.zeros(size + 8)
    skip = -memory.ctypes.data % 64 // 8
    state = memory[skip : skip + size].reshape(blocks, model.rows, WIDTH)
    state[TEMPLATE, 0] = math.nan  # equal to no run's parameters
    return state


@inline
def block_of(state: Floats, number: int) -> Block:
    return block_at(state, (number + len(state) if number < 0 else number) * state.shape[1] * WIDTH)


@routine
def load(state: Floats, number: int, parameters: Parameters, runs: Integers) -> None:
    """Put the parameters of up to WIDTH runs, in rising order, into a block.

    Spare lanes repeat the last run.
    """
    block, count = block_of(state, number), len(runs)
    consecutive = runs[count - 1] - runs[0] == WIDTH - 1 and count == WIDTH
    for row in range(at.PARAMETERS):
        values = parameters[row]
        if len(values) == 1:
            block[row] = values[0]
        elif consecutive:
            block[row] = block_at(values, runs[0])[0]
        else:
            for lane in range(WIDTH):
                state[number, row, lane] = values[runs[min(lane, count - 1)]]


@routine
def score(block: Block, results: Block, model: Model) -> None:
    """The misfit to the pup counts (eq. 17) and to the surveys, for a finished projection."""
    row, counts, years = model.observation_row, model.pup_counts, model.years
    results[at.PUP_ERROR] = misfit(block, row, model.observations[:counts], 0, years, False)[0]
    results[at.SURVEY_CHI_SQUARE] = misfit(
        block, row + counts, model.observations[counts:], 0, years, model.relative_surveys
    )[0]
