"""Stocks held at a fixed density, in any form, and the density at which they gain most."""

import math
from typing import Any

from mnpl.kernels import layout as at
from mnpl.kernels.blocks import block_of, blocks_for, load, unload
from mnpl.kernels.census import census, unload_census
from mnpl.kernels.growth import growth
from mnpl.kernels.jit import inline, kernel, routine
from mnpl.kernels.lanes import WIDTH, Block, Lanes, either, every, filled, where
from mnpl.kernels.layout import Ages, Holding, Inputs
from mnpl.kernels.powers import exp2, log2
from mnpl.kernels.stable import settle
from mnpl.typing import Floats, Integers

_COARSE = 10  # densities tried first, in case there is more than one peak
_GOLDEN_STEPS = 32  # narrow two coarse steps to 4e-8, where rounding hides the peak anyway
_GOLDEN = (math.sqrt(5) - 1) / 2
_SPARSE = 1e-4  # a density at which growth that rises with density has begun to
_GAIN, _YIELD = at.LASTING, at.LEAST  # rows that a held stock has no other use for


@inline
def _settle_ages(block: Block, ages: Ages, holding: Holding) -> Lanes:
    settle(block, ages, holding.kind)
    return block[at.GROWTH] - 1.0


@inline
def _settle_ageless(block: Block, ages: Any, holding: Holding) -> Lanes:
    density = block[at.START_DENSITY]
    block[at.OLDER_FEMALES] = 1.0
    block[at.OLDER_MALES] = 0.0
    block[at.FEMALES] = 0.0
    crowding = exp2(log2(density) * block[at.Z_FECUNDITY])
    return growth(block, holding.law, density, crowding, filled(1.0))


@routine
def _hold(block: Block, ages: Ages | None, holding: Holding, density: Lanes, goal: int) -> Lanes:
    """Settle the block at a density. Returns its gain per animal or its yield, as `goal` asks."""
    index = density * block[at.START_SIZE]
    block[at.START_DENSITY] = density
    block[at.START_CURVE_INDEX] = index
    gain = either(ages, _settle_ages, _settle_ageless)(block, ages, holding)
    scale = index / census(block, holding.index_series)
    if holding.kind == at.HARVESTED:
        block[_YIELD] = (1.0 - 1.0 / block[at.GROWTH]) * (scale * census(block, at.AGE_1_PLUS))
    else:
        block[_YIELD] = gain * (scale * census(block, holding.counted))
    block[_GAIN] = gain
    found = gain if goal == at.MOST_GROWTH else block[_YIELD]
    return where(found == found, found, -math.inf)


@inline
def _best_density(block: Block, ages: Ages | None, holding: Holding, goal: int) -> Lanes:
    step = at.MOST_DENSITY / (_COARSE + 1)
    low, best, width = filled(0.0), filled(-math.inf), 2 * step
    for n in range(_COARSE):
        found = _hold(block, ages, holding, filled(step * (n + 1)), goal)
        low = where(found > best, step * n, low)
        best = where(found > best, found, best)
    left = _hold(block, ages, holding, low + (1 - _GOLDEN) * width, goal)
    right = _hold(block, ages, holding, low + _GOLDEN * width, goal)
    for _ in range(_GOLDEN_STEPS):
        rising = right > left
        low = where(rising, low + (1 - _GOLDEN) * width, low)
        width *= _GOLDEN
        new = _hold(block, ages, holding, low + where(rising, _GOLDEN, 1 - _GOLDEN) * width, goal)
        left, right = where(rising, right, new), where(rising, new, left)
    return low + width / 2


@inline
def _wanted_density(block: Block, ages: Ages | None, holding: Holding, goal: int) -> Lanes:
    if goal == at.AS_GIVEN:
        return block[at.START_DENSITY]
    searched = filled(0.0) == 0.0
    if goal == at.MOST_GROWTH:  # most stocks grow fastest when they are sparsest
        at_none = _hold(block, ages, holding, filled(0.0), goal)
        searched = _hold(block, ages, holding, filled(_SPARSE), goal) > at_none + 1e-10
        if every(~searched):
            return filled(0.0)
    return where(searched, _best_density(block, ages, holding, goal), 0.0)


@kernel
def hold(
    ages: Ages | None,
    holding: Holding,
    inputs: Inputs,
    state: Floats,
    runs: Integers,
    goal: int,
    results: Floats,
) -> None:
    """Hold each run at its START_DENSITY, or at the density with the most growth or yield.

    START_SIZE is the regulating series at K. The rows of `results` are the density, the gain per
    animal, the yield, and then each census series in proportion.
    """
    batch = (len(state) - 1) * WIDTH
    for offset in range(0, len(runs), batch):
        stop = min(offset + batch, len(runs))
        load(state, holding.table_row, inputs, runs[offset:stop], True)
        for number in range(blocks_for(stop - offset)):
            block = block_of(state, number)
            _hold(block, ages, holding, _wanted_density(block, ages, holding, goal), goal)
        unload(state, at.START_DENSITY, results[0, offset:stop])
        unload(state, _GAIN, results[1, offset:stop])
        unload(state, _YIELD, results[2, offset:stop])
        for series in range(len(results) - 3):
            unload_census(state, series, results[3 + series, offset:stop])
