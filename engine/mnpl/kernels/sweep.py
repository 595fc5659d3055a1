"""The scan's kernel: project runs from criterion to criterion, keeping only those that pass."""

import math

from mnpl.kernels import layout as at
from mnpl.kernels.blocks import (
    REJECTED,
    block_of,
    blocks_for,
    candidate_in,
    compact,
    load,
    load_row,
    unload,
)
from mnpl.kernels.census import census, note_birth_rates, unload_census
from mnpl.kernels.jit import inline, kernel
from mnpl.kernels.lanes import WIDTH, either, filled, lane_numbers, total, where
from mnpl.kernels.layout import Inputs, Model, Moves
from mnpl.kernels.projection import nothing, project
from mnpl.kernels.solving import solve_for_k
from mnpl.kernels.surveys import score
from mnpl.typing import Floats, Integers


@inline
def _reject(state: Floats, alive: int, row: int, low: float, high: float) -> int:
    """Mark the runs whose value in a row is out of bounds, and count them."""
    failed = filled(0.0)
    for number in range(blocks_for(alive)):
        block = block_of(state, number)
        passes = (block[row] >= low) & (block[row] <= high)
        passes = passes | (lane_numbers(number * WIDTH) >= alive)
        block[at.RUN] = where(passes, block[at.RUN], REJECTED)
        failed += where(passes, 0.0, block[at.COPIES])
    return int(total(failed))


@inline
def _collect(
    state: Floats, alive: int, rows: Integers, candidates: Integers, runs: Integers, results: Floats
) -> None:
    """List a batch's survivors in `runs`, in order, with these rows in `results`."""
    # Compaction shuffled the lanes. The MNPL row, not needed yet, notes where each one went.
    slots, column = results[at.MNPL], 0
    for candidate in range(len(candidates)):
        slots[candidate] = REJECTED
    for slot in range(alive):
        slots[candidate_in(state, slot)] = slot
    for candidate in range(len(candidates)):
        if slots[candidate] != REJECTED:
            number, lane = divmod(int(slots[candidate]), WIDTH)
            for n in range(len(rows)):
                results[at.FOUND_ROWS + n, column] = state[number, rows[n], lane]
            runs[column] = candidates[candidate]
            column += 1


@kernel
def sweep(
    model: Model,
    inputs: Inputs,
    moves: Moves,
    state: Floats,
    runs: Integers,
    copies: Floats,
    results: Floats,
    rejected: Integers,
    censuses: Floats,
) -> tuple[int, int]:
    """Run the candidates listed, in rising order, in `runs`. Each counts as its `copies`.

    The accepted ones replace the start of `runs`, in order, and fill as many columns of `results`.
    `rejected` gains the count of each stage. A model without stages rejects none, and also fills
    what `censuses` [series, year, run] has room for. Returns the number accepted and the
    run-years projected for the stages.
    """
    batch, keys = (len(state) - 1) * WIDTH, moves.start
    block_of(state, len(state) - 1)[at.START_DENSITY] = math.nan  # no age structure to share yet
    accepted, measured, run_years = 0, 0, 0
    for offset in range(0, len(runs), batch):
        candidates = runs[offset : offset + batch]
        alive, next_year = len(candidates), 0
        either(model.environment, solve_for_k, nothing)(
            state, model, model.environment, inputs, moves, candidates
        )
        load(state, model.table_row, inputs, candidates, offset == 0)
        load_row(state, at.COPIES, copies, candidates)

        for stage in range(len(model.stages) or model.years):
            last = model.stages[stage, 1] if len(model.stages) else stage
            project(state, blocks_for(alive), model, keys, next_year, last, at.HISTORY)
            run_years += alive * max(last + 1 - max(next_year, 1), 0)
            next_year = max(next_year, last + 1)
            for number in range(blocks_for(alive) if next_year == model.years else 0):
                block = block_of(state, number)
                block[at.LASTING] = census(block, at.FEMALES_SERIES) + census(block, at.PUPS)
            for series in range(len(censuses)):
                if series == at.BIRTH_RATE:
                    note_birth_rates(state, 0, blocks_for(alive), model.observations)
                unload_census(state, series, censuses[series, last, offset : offset + alive])
            if len(model.stages):
                low, high, live = (
                    model.bounds[stage, 0],
                    model.bounds[stage, 1],
                    moves.stages[stage],
                )
                count = _reject(state, alive, model.stages[stage, at.ROW], low, high)
                rejected[stage] += count
                if count:
                    alive = compact(state, alive, live[1 : live[0] + 1])

        score(state, blocks_for(alive), model.observations, model.years)
        _collect(state, alive, model.reported, candidates, runs[accepted:], results[:, accepted:])
        accepted += alive

        # MNPL needs the males and no removals, so accepted runs are projected again: whole blocks
        # of them now, while their inputs are still in the cache, and the rest at the end.
        stop = accepted - (accepted % WIDTH if offset + batch < len(runs) else 0)
        while measured < stop and model.mnpl_last != at.NONE:
            end = min(measured + batch, stop)
            load(state, model.table_row, inputs, runs[measured:end], False)
            project(
                state, blocks_for(end - measured), model, keys, 0, model.mnpl_last, at.PRODUCTION
            )
            for row in range(at.FOUND_ROWS):
                unload(state, model.search_row + row, results[row, measured:end])
            measured = end
    return accepted, run_years
