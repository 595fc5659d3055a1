"""One year of runs that stand at a census, with removals and noise that the caller supplies."""

from mnpl.kernels import layout as at
from mnpl.kernels.blocks import block_of, blocks_for, load_row
from mnpl.kernels.census import unload_census
from mnpl.kernels.jit import inline, kernel, routine
from mnpl.kernels.lanes import Block, at_least, at_most, every, filled, where
from mnpl.kernels.layout import Model, Removals
from mnpl.kernels.powers import exp2
from mnpl.kernels.projection import step, take_census
from mnpl.typing import Floats, Integers


@inline
def _ease_crowding(block: Block, row: int) -> None:
    """Hold x^z at 2, where crowding lowers a rate by as much as scarcity can raise it.

    No history tells how a stock fares far above K, where the curves would kill it in one step.
    """
    if every(block[row] <= 1.0):
        return
    steepest = filled(0.0)
    for kind in range(3):
        z = where(block[at.M_JUVENILE + kind] > 0.0, block[at.Z_JUVENILE + kind], 0.0)
        steepest = at_least(steepest, z)
    block[row] = at_most(block[row], exp2(1.0 / steepest))


@routine
def onward(
    state: Floats, begin: int, end: int, model: Model, removals: Removals, turn: int, year: int
) -> None:
    """Take some blocks from the census of `year` to the next, beyond their fitted history.

    They lose their row SUPPLIED times the removals of the year `turn`, and NOISE multiplies them.
    """
    for number in range(begin, end):
        block = block_of(state, number)
        block[at.SUPPLIED + 1] = 0.5  # halfway from any low figures to the high ones
        _ease_crowding(block, model.density_row + model.density_lag)
    step(state, begin, end, model, removals, turn, year, True, True)
    for number in range(begin, end):
        block = block_of(state, number)
        take_census(block, model, year + 1, True, block[at.NOISE])


@kernel
def advance(
    state: Floats,
    model: Model,
    removals: Removals,
    turn: int,
    year: int,
    runs: Integers,
    times: Floats,
    noise: Floats,
) -> None:
    """`runs` counts from 0. `times` and `noise` have a value for each run, or one for all."""
    load_row(state, at.SUPPLIED, times, runs)
    load_row(state, at.NOISE, noise, runs)
    blocks = blocks_for(len(runs))
    for begin in range(0, blocks, model.tile):
        onward(state, begin, min(begin + model.tile, blocks), model, removals, turn, year)


@kernel
def read_census(state: Floats, series: int, target: Floats) -> None:
    unload_census(state, series, target)
