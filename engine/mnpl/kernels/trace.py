"""Kernels that follow every run to the end, for inspection and for analysis of accepted runs."""

from mnpl.kernels import layout as at
from mnpl.kernels.blocks import RESULTS, TEMPLATE, block_of, load, score
from mnpl.kernels.criteria import census
from mnpl.kernels.jit import kernel
from mnpl.kernels.lanes import WIDTH
from mnpl.kernels.layout import Floats, Integers, Model, Parameters
from mnpl.kernels.projection import HISTORY, PRODUCTION, project, start
from mnpl.kernels.stable import settle


@kernel
def trace(
    model: Model,
    parameters: Parameters,
    state: Floats,
    runs: Integers,
    results: Floats,
    censuses: Floats,
) -> None:
    """Fill every run's column of `results` and of `censuses` [series, year, run]."""
    block, template, found = block_of(state, 0), block_of(state, TEMPLATE), block_of(state, RESULTS)
    for offset in range(0, len(runs), WIDTH):
        count = min(WIDTH, len(runs) - offset)
        load(state, 0, parameters, runs[offset : offset + count])
        start(block, template, model, True)
        for year in range(model.years):
            project(block, found, model, year, year, HISTORY, True)
            for series in range(len(censuses)):
                found[0] = census(block, series)
                for lane in range(count):
                    censuses[series, year, offset + lane] = state[RESULTS, 0, lane]
        for criterion in range(len(model.criteria)):
            row = model.criteria_row + at.ROWS_PER_CRITERION * criterion
            for lane in range(count):
                results[at.STATISTICS + criterion, offset + lane] = state[0, row, lane]

        score(block, block_of(state, 1), model)
        start(block, template, model, True)
        project(block, found, model, 0, model.mnpl_last, PRODUCTION, True)
        for row in range(at.STATISTICS):
            source = RESULTS if row < at.PUP_ERROR else 1
            for lane in range(count):
                results[row, offset + lane] = state[source, row, lane]


@kernel
def stable_state(
    model: Model, parameters: Parameters, state: Floats, runs: Integers, results: Floats
) -> None:
    """At each run's START_DENSITY: each census series per pup, then lambda, as rows of results."""
    block, found = block_of(state, 0), block_of(state, RESULTS)
    for offset in range(0, len(runs), WIDTH):
        count = min(WIDTH, len(runs) - offset)
        load(state, 0, parameters, runs[offset : offset + count])
        settle(block, model, True)
        for series in range(len(results) - 1):
            found[series] = 0.5 * census(block, series)
        found[len(results) - 1] = block[at.RUN]
        for row in range(len(results)):
            for lane in range(count):
                results[row, offset + lane] = state[RESULTS, row, lane]
