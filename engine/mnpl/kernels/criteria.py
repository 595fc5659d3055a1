"""The criteria's statistics, gathered one census at a time."""

import math

from mnpl.kernels import layout as at
from mnpl.kernels.blocks import block_of
from mnpl.kernels.census import census, note_birth_rates
from mnpl.kernels.jit import inline
from mnpl.kernels.lanes import Block, Lanes, at_most, filled, greater, lesser, where
from mnpl.kernels.layout import Model
from mnpl.kernels.powers import log
from mnpl.kernels.surveys import survey_error
from mnpl.typing import Floats

_FLAT = 1e-12  # a relative change below this is rounding, and makes no peak


@inline
def _fold_peaks(block: Block, row: int, value: Lanes, elapsed: int) -> None:
    earlier, peak, rising = row + 1, row + 2, row + 3
    if elapsed == 0:
        block[row] = 0.0
        block[peak] = math.inf
        block[rising] = 0.0
    else:
        falls = value < block[earlier] * (1 - _FLAT)
        turns = falls & (block[rising] > 0.0)
        block[row] = where(turns, greater(block[row], block[earlier] / block[peak]), block[row])
        block[peak] = where(turns, block[earlier], block[peak])
        rises = value > block[earlier] * (1 + _FLAT)
        block[rising] = where(rises, 1.0, where(falls, 0.0, block[rising]))
    block[row] = where(value < math.inf, block[row], math.nan)
    block[earlier] = value


@inline
def _fold(block: Block, row: int, measure: int, value: Lanes, elapsed: int, span: int) -> None:
    """Update the statistic in `row` with the census `elapsed` years into a window `span` long."""
    earlier, baseline = row + 1, row + 2
    if measure == at.MAX:
        block[row] = greater(block[row], value) if elapsed else value
    elif measure == at.MIN:
        block[row] = lesser(block[row], value) if elapsed else value
    elif measure == at.GROWTH_RATE:
        if elapsed == 0:
            block[earlier] = value
        elif elapsed == span:
            block[row] = log(value / block[earlier]) / span
    elif measure == at.MIN_ANNUAL_GROWTH:
        block[row] = (
            lesser(block[row], value / block[earlier] - 1.0) if elapsed else filled(math.inf)
        )
        block[earlier] = value
    elif measure == at.PEAK_GROWTH:
        _fold_peaks(block, row, value, elapsed)
    else:
        change = abs(value - block[earlier])
        if elapsed == 0:
            block[row] = 0.0
            block[baseline] = 1e-6 * value
        elif elapsed <= span // 2:
            block[baseline] = greater(block[baseline], change)
        elif elapsed > span - span // 2:
            block[row] = greater(block[row], change)
        if elapsed == span:
            block[row] = block[row] / block[baseline]
        block[earlier] = value


@inline
def observe(state: Floats, begin: int, end: int, model: Model, year: int) -> None:
    """Fold some blocks' census into each statistic, which is final in its window's last year."""
    observed, criteria = model.observations, model.criteria
    if observed.birth_rates:
        note_birth_rates(state, begin, end, observed)
    for n in range(observed.by_year[year], observed.by_year[year + 1]):
        for number in range(begin, end):
            block = block_of(state, number)
            block[observed.recordings[n, at.ROW]] = census(block, observed.recordings[n, at.SERIES])
    if year > model.untouched:
        for number in range(begin, end):
            block = block_of(state, number)
            block[at.LEAST] = at_most(census(block, model.abundance_series), block[at.LEAST])
    for criterion in range(len(criteria)):
        first, last = criteria[criterion, at.FIRST], criteria[criterion, at.LAST]
        if year < first or year > last:
            continue
        measure, series = criteria[criterion, at.MEASURE], criteria[criterion, at.SERIES]
        row = model.criteria_row + at.ROWS_PER_CRITERION * criterion
        for number in range(begin, end):
            block = block_of(state, number)
            if measure < at.SURVEY_MAX_ERROR:
                _fold(block, row, measure, census(block, series), year - first, last - first)
            elif year == last:
                block[row] = survey_error(block, observed, measure, series, first, last)
