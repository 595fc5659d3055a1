"""The scan's kernel: project runs from criterion to criterion, keeping only those that pass."""

import math

from mnpl.kernels import layout as at
from mnpl.kernels.blocks import RESULTS, TEMPLATE, block_of, load, score
from mnpl.kernels.criteria import census
from mnpl.kernels.jit import inline, kernel
from mnpl.kernels.lanes import WIDTH, every, where
from mnpl.kernels.layout import Floats, Integers, Model, Parameters
from mnpl.kernels.projection import HISTORY, PRODUCTION, project, start

_REJECTED = -1.0  # in a lane's RUN row


@inline
def _compact(state: Floats, count: int, rows: int) -> int:
    """Move the last surviving lanes into the rejected ones, and return how many survive."""
    hole = 0
    while True:
        while hole < count and state[hole // WIDTH, at.RUN, hole % WIDTH] != _REJECTED:
            hole += 1
        while count > hole and state[(count - 1) // WIDTH, at.RUN, (count - 1) % WIDTH] < 0:
            count -= 1
        if hole >= count:
            return count
        count -= 1
        for row in range(rows):
            state[hole // WIDTH, row, hole % WIDTH] = state[count // WIDTH, row, count % WIDTH]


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
    template, found = block_of(state, TEMPLATE), block_of(state, RESULTS)
    criteria, males = len(model.criteria), model.criteria_need_males
    batch = (len(state) - 2) * WIDTH
    accepted, run_years = 0, 0

    for offset in range(0, len(runs), batch):
        candidates = runs[offset : offset + batch]
        alive, next_year = len(candidates), 0
        for stage in range(criteria + 1):
            last = model.criteria[stage, at.LAST] if stage < criteria else model.years - 1
            all_pass = True
            for number in range((alive + WIDTH - 1) // WIDTH):
                block = block_of(state, number)
                if stage == 0:
                    load(state, number, parameters, candidates[number * WIDTH :][:WIDTH])
                    start(block, template, model, males)
                    for lane in range(WIDTH):
                        state[number, at.RUN, lane] = number * WIDTH + lane
                project(block, found, model, next_year, last, HISTORY, males)
                if stage < criteria:
                    value = block[model.criteria_row + at.ROWS_PER_CRITERION * stage]
                    passes = (value >= model.bounds[stage, 0]) & (value <= model.bounds[stage, 1])
                else:
                    value = census(block, at.FEMALES_1_PLUS) + census(block, at.PUPS)
                    passes = (value > 0.0) & (value < math.inf)
                block[at.RUN] = where(passes, block[at.RUN], _REJECTED)
                all_pass = all_pass and every(passes)
            run_years += alive * max(last + 1 - max(next_year, 1), 0)
            next_year = max(next_year, last + 1)
            if not all_pass:
                survivors = _compact(state, alive, model.rows if males else model.male_row)
                rejected[stage] += alive - survivors
                alive = survivors

        # Compaction shuffled the lanes. Mark the survivors, give each its column in the order of
        # the candidates, and use the MNPL row, which is filled last, to remember that column.
        columns = results[at.MNPL, offset : offset + batch]
        for candidate in range(len(candidates)):
            columns[candidate] = _REJECTED
        for slot in range(alive):
            columns[int(state[slot // WIDTH, at.RUN, slot % WIDTH])] = 0.0
        for candidate in range(len(candidates)):
            if columns[candidate] == 0.0:
                columns[candidate], runs[accepted] = accepted, candidates[candidate]
                accepted += 1
        for number in range((alive + WIDTH - 1) // WIDTH):
            score(block_of(state, number), found, model)
            for lane in range(min(WIDTH, alive - number * WIDTH)):
                column = int(columns[int(state[number, at.RUN, lane])])
                for row in range(at.PUP_ERROR, at.STATISTICS):
                    results[row, column] = state[RESULTS, row, lane]
                for criterion in range(criteria):
                    row = model.criteria_row + at.ROWS_PER_CRITERION * criterion
                    results[at.STATISTICS + criterion, column] = state[number, row, lane]

    # MNPL needs the males and no removals, so the accepted runs alone are projected again.
    for offset in range(0, accepted, WIDTH):
        block, count = block_of(state, 0), min(WIDTH, accepted - offset)
        load(state, 0, parameters, runs[offset : offset + count])
        start(block, template, model, True)
        project(block, found, model, 0, model.mnpl_last, PRODUCTION, True)
        for row in range(at.PUP_ERROR):
            for lane in range(count):
                results[row, offset + lane] = state[RESULTS, row, lane]
    return accepted, run_years
