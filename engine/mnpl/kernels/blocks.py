"""The kernels' working memory, an array [block, row, lane], and moving runs into and within it."""

import numpy as np

from mnpl.kernels import layout as at
from mnpl.kernels.jit import inline, routine
from mnpl.kernels.lanes import WIDTH, Block, block_at, gathered, lane_numbers, prefetch
from mnpl.kernels.layout import Inputs, Model
from mnpl.typing import Floats, Integers

REJECTED = -1.0  # in a lane's RUN row

_BATCH_BYTES = 700_000  # a batch of blocks stays in the second-level cache


def new_state(model: Model, runs: int | None = None) -> Floats:
    """Blocks for these runs or for a batch, and one more for a shared age structure."""
    in_use = model.rows - (model.ages.classes if model.ages and not model.males else 0)
    batch = max(_BATCH_BYTES // (8 * in_use * WIDTH), 16)
    return new_blocks((batch if runs is None else max(-(-runs // WIDTH), 1)) + 1, model.rows)


def new_blocks(blocks: int, rows: int) -> Floats:
    """Aligned to cache lines."""
    size = blocks * rows * WIDTH
    memory = np.zeros(size + 8)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + size].reshape(blocks, rows, WIDTH)


@inline
def block_of(state: Floats, number: int) -> Block:
    return block_at(state, number * state.shape[1] * WIDTH)


@inline
def blocks_for(runs: int) -> int:
    return (runs + WIDTH - 1) // WIDTH


@routine
def load_row(state: Floats, row: int, values: Floats, runs: Integers) -> None:
    """Put the values of a batch of runs, in rising order, into one row of the first blocks.

    A single value serves all runs. Spare lanes repeat the last run.
    """
    for number in range(blocks_for(len(runs))):
        block, own = block_of(state, number), runs[number * WIDTH :]
        if len(values) == 1:
            block[row] = values[0]
        elif len(own) >= WIDTH and own[WIDTH - 1] - own[0] == WIDTH - 1:
            block[row] = block_at(values, own[0])[0]
            prefetch(values, own[0] + len(runs))  # for the next batch
        else:
            block[row] = gathered(values, own, len(own) - 1)


@routine
def load(state: Floats, table_row: int, inputs: Inputs, runs: Integers, fresh: bool) -> None:
    """Put a batch of runs into the first blocks, and number them in the RUN row.

    An input that all runs share stays where an earlier batch put it, unless this one is `fresh`.
    """
    for row in range(at.INPUT_ROWS):
        if fresh or len(inputs.rows[row]) > 1:
            load_row(state, row, inputs.rows[row], runs)
    for table in inputs.tables:
        for row in range(len(table) if fresh or table.shape[1] > 1 else 0):
            load_row(state, table_row + row, table[row], runs)
        table_row += len(table)
    for number in range(blocks_for(len(runs))):
        block_of(state, number)[at.RUN] = lane_numbers(number * WIDTH)


@inline
def candidate_in(state: Floats, slot: int) -> int:
    """Which of its batch's runs a lane holds, wherever compaction has moved it."""
    return int(state[slot // WIDTH, at.RUN, slot % WIDTH])


@routine
def unload(state: Floats, row: int, target: Floats) -> None:
    """Copy one row of the first blocks to `target`, a value a run."""
    whole = len(target) // WIDTH
    for number in range(whole):
        block_at(target, 0)[number] = block_of(state, number)[row]
    for lane in range(len(target) - whole * WIDTH):
        target[whole * WIDTH + lane] = state[whole, row, lane]


@inline
def copy_run(state: Floats, source: int, target: int, rows: Integers) -> None:
    """Copy some rows of a run to another lane. Lanes count through all the blocks."""
    new, old = state[target // WIDTH, :, target % WIDTH], state[source // WIDTH, :, source % WIDTH]
    for row in rows:
        new[np.uint64(row)] = old[np.uint64(row)]


@routine
def compact(state: Floats, count: int, rows: Integers) -> int:
    """Move these rows of the last surviving lanes into the rejected; return how many survive."""
    hole = 0
    while True:
        while hole < count and state[hole // WIDTH, at.RUN, hole % WIDTH] != REJECTED:
            hole += 1
        while count > hole and state[(count - 1) // WIDTH, at.RUN, (count - 1) % WIDTH] == REJECTED:
            count -= 1
        if hole >= count:
            return count
        count -= 1
        copy_run(state, count, hole, rows)
