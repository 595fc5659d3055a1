"""The scan's kernel: project runs from criterion to criterion, keeping only those that pass."""

import math

import numpy as np

from mnpl.kernels import layout as at
from mnpl.kernels.blocks import REJECTED, block_of, blocks_for, compact, load, unload
from mnpl.kernels.criteria import census, score, statistic_row
from mnpl.kernels.jit import inline, kernel
from mnpl.kernels.lanes import WIDTH, Block, Mask, every, lane_numbers, where
from mnpl.kernels.layout import Floats, Integers, Model, Parameters
from mnpl.kernels.projection import HISTORY, PRODUCTION, project


@inline
def _passes(block: Block, model: Model, stage: int) -> Mask:
    """A stage is a criterion or, last, the test that the population has lasted."""
    if stage < len(model.criteria):
        value = block[statistic_row(model, stage)]
        return (value >= model.bounds[stage, 0]) & (value <= model.bounds[stage, 1])
    value = census(block, at.FEMALES_1_PLUS) + census(block, at.PUPS)
    return (value > 0.0) & (value < math.inf)


@inline
def _screen(state: Floats, model: Model, alive: int, rejected: Integers) -> tuple[int, int]:
    """Take a loaded batch through the stages; return the survivors' count and the run-years."""
    next_year, run_years = 0, 0
    for number in range(blocks_for(alive)):
        block_of(state, number)[at.RUN] = lane_numbers(number * WIDTH)
    for stage in range(len(rejected)):
        last = model.criteria[stage, at.LAST] if stage < len(model.criteria) else model.years - 1
        project(
            state, blocks_for(alive), model, next_year, last, HISTORY, model.criteria_need_males
        )
        run_years += alive * max(last + 1 - max(next_year, 1), 0)
        next_year = max(next_year, last + 1)
        all_pass = True
        for number in range(blocks_for(alive)):
            block = block_of(state, number)
            passes = _passes(block, model, stage)
            block[at.RUN] = where(passes, block[at.RUN], REJECTED)
            all_pass = all_pass and every(passes)
        if not all_pass:
            live = model.live_rows[stage]
            survivors = compact(state, alive, live[1 : live[0] + 1])
            rejected[stage] += alive - survivors
            alive = survivors
    return alive, run_years


@kernel
def sweep(
    model: Model,
    parameters: Parameters,
    state: Floats,
    runs: Integers,
    results: Floats,
    rejected: Integers,
) -> tuple[int, int]:
    """Run the candidates listed, in rising order, in `runs`.

    The accepted ones replace the start of `runs`, in order, and fill as many columns of `results`.
    `rejected` gains the count of each criterion and, last, of runs that met them all but died
    out or overflowed. Returns the number accepted and the run-years projected for the criteria.
    """
    batch = (len(state) - 1) * WIDTH
    accepted, run_years = 0, 0
    for offset in range(0, len(runs), batch):
        candidates = runs[offset : offset + batch]
        load(state, parameters, candidates)
        alive, years = _screen(state, model, len(candidates), rejected)
        run_years += years
        if alive == 0:
            continue
        score(state, blocks_for(alive), model)

        # Compaction shuffled the lanes. The MNPL row, not needed yet, notes where each one went.
        slots = results[at.MNPL, : len(candidates)]
        for candidate in range(len(candidates)):
            slots[candidate] = REJECTED
        for slot in range(alive):
            slots[int(state[slot // WIDTH, at.RUN, slot % WIDTH])] = slot
        for candidate in range(len(candidates)):
            if slots[candidate] != REJECTED:
                slot = int(slots[candidate])
                lane, column = state[slot // WIDTH, :, slot % WIDTH], np.uint64(accepted)
                for row in range(at.PUP_ERROR, at.STATISTICS):
                    results[row, column] = lane[model.result_row + row]
                for criterion in range(len(model.criteria)):
                    results[at.STATISTICS + criterion, column] = lane[
                        statistic_row(model, criterion)
                    ]
                runs[accepted] = candidates[candidate]
                accepted += 1

    # MNPL needs the males and no removals, so the accepted runs alone are projected again.
    for offset in range(0, accepted, batch):
        stop = min(offset + batch, accepted)
        load(state, parameters, runs[offset:stop])
        project(state, blocks_for(stop - offset), model, 0, model.mnpl_last, PRODUCTION, True)
        for row in range(at.PUP_ERROR):
            unload(state, model.result_row + row, results[row, offset:stop])
    return accepted, run_years
