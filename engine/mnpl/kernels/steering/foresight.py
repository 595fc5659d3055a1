"""What the later surveys make of each year's abundance, to second order about the likeliest path.

It is a Kalman filter run backwards, and repeated as the path improves (Gauss and Newton's method).
The slopes come from nudged twins that take the model's own step, so they suit any form. With ages
a twin has the same age shares, which is how noise leaves them.
"""

import math
from typing import Any

from mnpl.kernels import layout as at
from mnpl.kernels.blocks import block_of
from mnpl.kernels.census import census
from mnpl.kernels.environment import surviving
from mnpl.kernels.jit import inline, routine
from mnpl.kernels.lanes import (
    Block,
    Lanes,
    Mask,
    at_least,
    at_most,
    either,
    every,
    filled,
    fma,
    greater,
    rows_from,
    sqrt,
    where,
)
from mnpl.kernels.layout import Model
from mnpl.kernels.powers import exp, log
from mnpl.kernels.projection import start, step, take_census
from mnpl.kernels.steering import layout as to
from mnpl.kernels.steering.errors import learn, misfit_of, offset_of, survey_rows
from mnpl.kernels.steering.layout import Steering
from mnpl.typing import Floats, Integers

NUDGE = 1e-6
_MOST_PASSES = 10
_CRASH = 0.1  # a step that leaves less than this share has no slope worth following
_CRASH_SLOPE = 3.0  # in its place: more animals beforehand would help a good deal
_LEAST_K_PRECISION = 1.0  # of ln K, where the abundance says next to nothing of it


@inline
def environment_of(model: Model) -> Any:
    """A model with noise always has one."""
    return model.environment


@inline
def _step_inline(state: Floats, begin: int, end: int, model: Model, year: int) -> None:
    step(state, begin, end, model, model.removals, year - 1, year - 1, True, True)


@routine
def _step_apart(state: Floats, begin: int, end: int, model: Model, year: int) -> None:
    _step_inline(state, begin, end, model, year)


@inline
def step_to(state: Floats, begin: int, end: int, model: Model, year: int) -> None:
    """The step of a model with ages is too long to be compiled at each place that takes it."""
    either(model.ages, _step_apart, _step_inline)(state, begin, end, model, year)


@routine
def begin_with(block: Block, model: Model, keys: Integers, k: Lanes) -> None:
    block[at.SIZE] = k
    start(block, block, model, keys, True)
    take_census(block, model, 0, True, filled(1.0))


@inline
def year_rows(work: Block, year: int) -> Block:
    return rows_from(work, to.FIRST_YEAR_ROW + to.YEAR_ROWS * year)


@inline
def _cell(row: int, column: int) -> int:
    """Of a symmetric matrix, of which the lower triangle is kept."""
    high, low = max(row, column), min(row, column)
    return high * (high + 1) // 2 + low


@inline
def slope_at(form: Block, place: Block, size: int) -> Lanes:
    """Of the quadratic, along the gap."""
    slope = form[_cell(to.GAP, to.ONE)]
    for other in range(to.SHIFT, size):
        slope = fma(form[_cell(to.GAP, other)], place[other], slope)
    return slope


@inline
def curvature_of(form: Block) -> Lanes:
    return at_least(form[_cell(to.GAP, to.GAP)], 0.0)


@inline
def value_at(form: Block, place: Block, size: int) -> Lanes:
    value = filled(0.0)
    for row in range(size):
        cells = rows_from(form, _cell(row, 0))
        along = 0.5 * cells[row] * place[row]
        for column in range(row):
            along = fma(cells[column], place[column], along)
        value = fma(along, place[row], value)
    return value


@inline
def _make_twin(block: Block, twin: Block, model: Model, steering: Steering, first: int) -> None:
    """A copy whose rows are nudged from `first` on: its animals and density, or its density."""
    for row in steering.carried:
        twin[row] = block[row] * (1.0 + NUDGE) if first <= row < model.criteria_row else block[row]
    felt = model.density_row + model.density_lag
    twin[felt] = at_most(twin[felt], model.density_cap)


@inline
def _step_along(state: Floats, work: Block, model: Model, steering: Steering, year: int) -> Mask:
    """Step the first block, note the slopes, and return where it has not crashed."""
    block, saved = block_of(state, 0), rows_from(work, steering.scratch_row)
    rows, counted = year_rows(work, year), model.abundance_series
    before, twins = census(block, counted), 1 if steering.pinned == at.NONE else 2
    for twin in range(1, twins + 1):
        first = at.OLDER_FEMALES if twin == 1 else model.density_row
        _make_twin(block, block_of(state, twin), model, steering, first)
    for n in range(len(steering.carried)):
        saved[n] = block[steering.carried[n]]
    step_to(state, 0, twins + 1, model, year)
    size = census(block, counted)
    sound, per_nudge = (size > _CRASH * before) & (size < math.inf), (1.0 / NUDGE) / size
    slope = (census(block_of(state, 1), counted) - size) * per_nudge
    rows[to.SLOPE] = where(sound, slope, _CRASH_SLOPE)
    rows[to.K_SLOPE] = 0.0
    if twins == 2:  # a higher density is a lower K
        rows[to.K_SLOPE] = where(sound, (size - census(block_of(state, 2), counted)) * per_nudge, 0)
    if not every(sound):
        for n in range(len(steering.carried)):
            block[steering.carried[n]] = where(sound, block[steering.carried[n]], saved[n])
    return sound


@routine
def _linearise(
    state: Floats, work: Block, model: Model, steering: Steering, keys: Integers, fresh: bool
) -> None:
    """Hold the first block to the reference path, or if `fresh` make one without noise."""
    block, counted = block_of(state, 0), model.abundance_series
    begin_with(block, model, keys, work[to.REFERENCE_K])
    rows = year_rows(work, 0)
    rows[to.REFERENCE] = census(block, counted)
    rows[to.SLOPE], rows[to.DRIFT] = 0.0, 0.0
    rows[to.K_SLOPE] = 1.0 if model.start_relative else 0.0
    for year in range(steering.horizon + 1):
        if year:
            sound, rows = _step_along(state, work, model, steering, year), year_rows(work, year)
            size = census(block, counted) * surviving(block, environment_of(model), year)
            if year == steering.pinned:
                rows[to.REFERENCE] = block[at.ABUNDANCE]
            elif fresh:
                revived = at_least(size, _CRASH * block[at.SIZE])
                rows[to.REFERENCE] = at_least(where(sound, size, revived), 2.0)
            factor = rows[to.REFERENCE] / size
            rows[to.DRIFT] = where(sound, 0.0, math.log(_CRASH)) - log(factor)
            take_census(block, model, year, True, factor)
        for survey in range(steering.by_year[year], steering.by_year[year + 1]):
            if steering.surveys[survey, to.ROLE] == to.FORESEEN:
                own = survey_rows(work, steering, survey)
                _, own[to.RESIDUAL], own[to.PRECISION] = misfit_of(
                    block, work, model.observations, steering, survey, filled(1.0), filled(0.0)
                )


@inline
def _add_product(form: Block, size: int, index: int, weight: Lanes, vector: Block) -> None:
    """Q gains w v' + v w', where w is `weight` at one index and 0 elsewhere."""
    for other in range(size):
        form[_cell(index, other)] = fma(weight, vector[other], form[_cell(index, other)])
    form[_cell(index, index)] = fma(weight, vector[index], form[_cell(index, index)])


@inline
def _before_survey(
    form: Block, vector: Block, size: int, work: Block, steering: Steering, survey: int
) -> None:
    """Its unexpected error is w' place, costs precision/2 of its square, and moves the offsets."""
    own, offset = survey_rows(work, steering, survey), steering.surveys[survey, to.OFFSET]
    first, stop = steering.surveys[survey, to.MOVED], steering.surveys[survey, to.MOVED_STOP]
    gains = rows_from(work, steering.gain_row + steering.surveys[survey, to.GAINS])
    for row in range(size):
        moved = filled(0.0)
        for column in range(first, stop):
            moved = fma(form[_cell(row, column)], gains[column - first], moved)
        vector[row] = moved
    half = own[to.PRECISION]
    for row in range(first, stop):
        half = fma(vector[row], gains[row - first], half)
    half *= 0.5
    vector[to.ONE] = fma(half, own[to.RESIDUAL], vector[to.ONE])
    vector[to.GAP] -= half
    if offset != at.NONE:
        vector[offset] -= half
        _add_product(form, size, offset, filled(-1.0), vector)
    _add_product(form, size, to.ONE, own[to.RESIDUAL], vector)
    _add_product(form, size, to.GAP, filled(-1.0), vector)


@inline
def _before_noise(form: Block, vector: Block, size: int, variance: Lanes) -> None:
    spread = variance / fma(variance, curvature_of(form), 1.0)
    for row in range(size):
        vector[row] = form[_cell(to.GAP, row)]
    for row in range(size):
        cells, pull = rows_from(form, _cell(row, 0)), spread * vector[row]
        for column in range(row + 1):
            cells[column] -= pull * vector[column]


@inline
def _before_pin(form: Block, size: int, variance: Lanes) -> None:
    """The noise must close the gap, whatever it is."""
    for row in range(size):
        form[_cell(to.GAP, row)] = 0.0
    form[_cell(to.GAP, to.GAP)] = 1.0 / variance


@inline
def _before_step(form: Block, vector: Block, size: int, rows: Block) -> None:
    curvature, slope = form[_cell(to.GAP, to.GAP)], rows[to.SLOPE]
    for row in range(size):
        vector[row] = form[_cell(to.GAP, row)]
    vector[to.ONE] = fma(0.5 * curvature, rows[to.DRIFT], vector[to.ONE])
    vector[to.SHIFT] = fma(0.5 * curvature, rows[to.K_SLOPE], vector[to.SHIFT])
    _add_product(form, size, to.ONE, rows[to.DRIFT], vector)
    _add_product(form, size, to.SHIFT, rows[to.K_SLOPE], vector)
    for row in range(size):
        form[_cell(to.GAP, row)] *= slope
    form[_cell(to.GAP, to.GAP)] *= slope


@routine
def _look_back(work: Block, steering: Steering) -> None:
    """Each year's Q, as it is after that year's noise; and the likeliest shift of ln K."""
    form, cells = rows_from(work, steering.scratch_row), _cell(steering.places[steering.horizon], 0)
    vector = rows_from(form, cells)
    for cell in range(cells):
        form[cell] = 0.0
    for year in range(steering.horizon, -1, -1):
        size, kept = steering.places[year], rows_from(work, steering.forms[year])
        for survey in range(steering.by_year[year + 1] - 1, steering.by_year[year] - 1, -1):
            if steering.surveys[survey, to.ROLE] == to.FORESEEN:
                _before_survey(form, vector, size, work, steering, survey)
        for cell in range(_cell(size, 0)):
            kept[cell] = form[cell]
        if year == steering.pinned:
            _before_pin(form, size, work[to.VARIANCE])
        elif year:
            _before_noise(form, vector, size, work[to.VARIANCE])
        _before_step(form, vector, size, year_rows(work, year))
    precision = at_least(form[_cell(to.SHIFT, to.SHIFT)], 0.0) + _LEAST_K_PRECISION
    work[to.K_PRECISION], work[to.K_MOVE] = precision, 0.0
    if steering.pinned != at.NONE:
        work[to.K_MOVE] -= form[_cell(to.SHIFT, to.ONE)] / precision


@inline
def clear(place: Block, steering: Steering, shift: Lanes) -> None:
    for row in range(steering.offsets_stop):
        place[row] = 0.0
    place[to.ONE], place[to.SHIFT] = 1.0, shift


@routine
def _likeliest(work: Block, steering: Steering) -> Lanes:
    """Note each year's move to the likeliest path of the approximation. Returns the greatest."""
    place, variance = rows_from(work, steering.scratch_row), work[to.VARIANCE]
    clear(place, steering, work[to.K_MOVE])
    greatest = abs(work[to.K_MOVE])
    for year in range(steering.horizon + 1):
        rows, form = year_rows(work, year), rows_from(work, steering.forms[year])
        drift = fma(rows[to.K_SLOPE], place[to.SHIFT], rows[to.DRIFT])
        place[to.GAP] = fma(rows[to.SLOPE], place[to.GAP], drift)
        if year == steering.pinned:
            place[to.GAP] = 0.0
        elif year:
            spread = variance / fma(variance, curvature_of(form), 1.0)
            place[to.GAP] -= spread * slope_at(form, place, steering.places[year])
        rows[to.MOVE], greatest = place[to.GAP], greater(greatest, abs(place[to.GAP]))
        for survey in range(steering.by_year[year], steering.by_year[year + 1]):
            if steering.surveys[survey, to.ROLE] == to.FORESEEN:
                error = survey_rows(work, steering, survey)[to.RESIDUAL] - place[to.GAP]
                learn(place, work, steering, survey, error - offset_of(place, steering, survey))
    return greatest


@inline
def foresee(state: Floats, work: Block, model: Model, steering: Steering, keys: Integers) -> None:
    """Fill `work` for the runs of the first three blocks, from its REFERENCE_K.

    A lane that has settled keeps its path, and so its result, however long the others go on.
    """
    for turn in range(_MOST_PASSES):
        _linearise(state, work, model, steering, keys, turn == 0)
        _look_back(work, steering)
        greatest = _likeliest(work, steering)
        # A step's curvature must be small beside the noise.
        moving = (greatest * greatest > 0.2 * sqrt(work[to.VARIANCE])) & (greatest < math.inf)
        if every(~moving) or turn == _MOST_PASSES - 1:
            break
        stride = at_most(1.0 / greatest, 1.0 if turn < 4 else 0.5)
        work[to.REFERENCE_K] *= where(moving, exp(stride * work[to.K_MOVE]), 1.0)
        for year in range(steering.horizon + 1):
            rows = year_rows(work, year)
            moved = at_least(rows[to.REFERENCE] * exp(stride * rows[to.MOVE]), 2.0)
            rows[to.REFERENCE] = where(moving, moved, rows[to.REFERENCE])
