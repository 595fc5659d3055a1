"""The true model, with each year's noise drawn from its approximate posterior.

With one particle a run this is importance sampling. With more it is an auxiliary particle filter:
before each year's noise, promising particles replace the others. One path is kept at the end.
Where no survey is foreseen, it is the plain filter that meets each survey in its own year.
"""

import math

from mnpl.kernels import layout as at
from mnpl.kernels.blocks import block_of, copy_run, load, load_row, unload
from mnpl.kernels.census import census
from mnpl.kernels.draws import key_of, normal, uniform
from mnpl.kernels.environment import surviving
from mnpl.kernels.jit import inline, kernel, routine
from mnpl.kernels.lanes import (
    WIDTH,
    Block,
    Lanes,
    at_least,
    every,
    filled,
    fma,
    rows_from,
    single,
    sqrt,
    where,
)
from mnpl.kernels.layout import Inputs, Model
from mnpl.kernels.powers import exp, log
from mnpl.kernels.projection import take_census
from mnpl.kernels.steering import layout as to
from mnpl.kernels.steering.errors import decompose, learn, misfit_of, offset_of
from mnpl.kernels.steering.foresight import (
    NUDGE,
    begin_with,
    clear,
    curvature_of,
    environment_of,
    foresee,
    slope_at,
    step_to,
    value_at,
    year_rows,
)
from mnpl.kernels.steering.layout import Steering
from mnpl.typing import Floats, Integers

_LEAST_VARIANCE = 1e-14  # so that a pinned year can close the gap that rounding leaves
_WIDE_SHARE, _WIDE = 0.1, 3.0  # of the draws of K, and how many times as wide they are
_LOG_ROOT_2_PI = math.log(2 * math.pi) / 2
_NOISE, _PARENT = range(2)  # in `trail`, which is [year and these, particle, lane]


@inline
def _counter(steering: Steering, year: int, particle: int) -> int:
    """Each year has a draw for each particle, and two more."""
    return (year + 1) * (steering.particles + 2) + particle


@inline
def _start(
    block: Block, work: Block, model: Model, steering: Steering, keys: Integers, particle: int
) -> None:
    """Where K follows from an abundance, it is drawn in place of the pinned year's noise."""
    own, shift, key = rows_from(block, steering.own_row), filled(0.0), work[to.KEY]
    own[to.RATIO], own[to.FIT] = 0.0, 0.0
    if steering.pinned != at.NONE:
        wide = uniform(key, _counter(steering, -1, particle)) < _WIDE_SHARE
        score = normal(key, _counter(steering, 0, particle)) * where(wide, _WIDE, 1.0)
        root, half = sqrt(work[to.K_PRECISION]), -0.5 * score * score
        shift = work[to.K_MOVE] + score / root
        density = (1 - _WIDE_SHARE) * exp(half) + _WIDE_SHARE / _WIDE * exp(half / _WIDE**2)
        own[to.RATIO] = _LOG_ROOT_2_PI - log(density * root)
    clear(rows_from(own, to.PLACE), steering, shift)
    begin_with(block, model, keys, work[to.REFERENCE_K] * exp(shift))


@inline
def _propose(block: Block, work: Block, model: Model, steering: Steering, year: int) -> None:
    """Set the mean and spread of a stepped particle's noise, and its promise."""
    own, variance = rows_from(block, steering.own_row), work[to.VARIANCE]
    place, left = rows_from(own, to.PLACE), surviving(block, environment_of(model), year)
    size = census(block, model.abundance_series) * left
    cost = slope = curvature = filled(0.0)
    if year <= steering.horizon:
        form = rows_from(work, steering.forms[year])
        place[to.GAP] = log(size / year_rows(work, year)[to.REFERENCE])
        slope, curvature = slope_at(form, place, steering.places[year]), curvature_of(form)
        if steering.particles > 1:
            cost = value_at(form, place, steering.places[year])
    for survey in range(steering.by_year[year], steering.by_year[year + 1]):
        role, offset = steering.surveys[survey, to.ROLE], offset_of(place, steering, survey)
        if role != to.FORESEEN:
            misfit, residual, precision = misfit_of(
                block, work, model.observations, steering, survey, left, offset
            )
            cost += misfit
            if role == to.MET:
                slope, curvature = slope - precision * residual, curvature + precision
    curvature += 1.0 / variance
    spread = 1.0 / curvature
    mean = 0.0 - (place[to.GAP] if year == steering.pinned else slope * spread)
    own[to.MEAN], own[to.SPREAD] = mean, spread
    if steering.particles > 1:
        cost += mean * fma(0.5 * curvature, mean, slope)
        own[to.PROMISE] = where(size > 0.0, own[to.RATIO] + own[to.FIT] - cost, -math.inf)


@inline
def _draw(own: Block, work: Block, steering: Steering, year: int, particle: int) -> Lanes:
    """The noise, in the precision that a store keeps, with its ratio added to the particle's."""
    variance, spread = work[to.VARIANCE], own[to.SPREAD]
    if year == steering.pinned:
        score, spread = filled(0.0), filled(1 / (2 * math.pi))
    else:
        score = normal(work[to.KEY], _counter(steering, year, particle))
    noise = single(fma(sqrt(spread), score, own[to.MEAN]))
    own[to.RATIO] += 0.5 * (score * score - noise * noise / variance + log(spread / variance))
    return where(abs(noise) < 50.0, noise, 0.0)  # a stock that has died out has no ratio left


@inline
def _meet(block: Block, work: Block, model: Model, steering: Steering, year: int) -> None:
    """Take in the surveys of a census."""
    own = rows_from(block, steering.own_row)
    place = rows_from(own, to.PLACE)
    for survey in range(steering.by_year[year], steering.by_year[year + 1]):
        if steering.particles > 1 or steering.surveys[survey, to.OFFSET] != at.NONE:
            offset = offset_of(place, steering, survey)
            misfit, residual, _ = misfit_of(
                block, work, model.observations, steering, survey, filled(1.0), offset
            )
            own[to.FIT] -= misfit
            learn(place, work, steering, survey, residual)


@inline
def _replace(state: Floats, parents: Floats, steering: Steering, lane: int, first: float) -> None:
    """Systematic resampling of one run, whose promises are now its expected copies.

    A particle that is kept stays where it is, so only the others are written.
    """
    row, count, reached, taken = steering.own_row + to.PROMISE, steering.particles, first, 0
    for particle in range(count):
        reached += state[particle, row, lane]
        copies = min(int(reached), count) - taken
        state[particle, row, lane], taken = copies, taken + copies
    vacant = 0
    for particle in range(count):
        for _ in range(int(state[particle, row, lane]) - 1):
            while state[vacant, row, lane] != 0.0:
                vacant += 1
            copy_run(state, particle * WIDTH + lane, vacant * WIDTH + lane, steering.moved)
            parents[vacant, lane], vacant = particle, vacant + 1


@routine
def _resample(
    state: Floats, work: Block, parents: Floats, steering: Steering, year: int, last: bool
) -> None:
    """Resample the runs whose promises are uneven; or at the `last`, put one particle first."""
    row, count, best = steering.own_row + to.PROMISE, steering.particles, filled(-math.inf)
    for particle in range(count):
        block = block_of(state, particle)
        block[row] = where(abs(block[row]) < math.inf, block[row], -math.inf)
        best = at_least(best, block[row])
    total, squares = filled(0.0), filled(0.0)
    for particle in range(count):
        block = block_of(state, particle)
        weight = block[at.GROWTH] = exp(block[row] - best)
        total, squares = total + weight, fma(weight, weight, squares)
    uneven = total * total < (math.inf if last else 0.5 * count) * squares
    if every(~uneven):
        return
    mean = best + log(total / count)
    for particle in range(count):
        own = rows_from(block_of(state, particle), steering.own_row)
        own[to.RATIO] += where(uneven, mean - own[to.PROMISE], 0.0)
        own[to.PROMISE] = block_of(state, particle)[at.GROWTH] * ((1 if last else count) / total)
    first = block_of(state, 0)
    first[at.GROWTH] = where(
        uneven, uniform(work[to.KEY], _counter(steering, year, count + last)), 0
    )
    for lane in range(WIDTH):
        reached = state[0, at.GROWTH, lane]
        if reached and last:
            chosen = 0
            while chosen < count - 1 and (reached := reached + state[chosen, row, lane]) < 1.0:
                chosen += 1
            copy_run(state, chosen * WIDTH + lane, lane, steering.moved)
            parents[0, lane] = chosen
        elif reached:
            _replace(state, parents, steering, lane, reached)


@routine
def _filter(
    state: Floats, work: Block, trail: Floats, model: Model, steering: Steering, keys: Integers
) -> None:
    """Leave the kept path's noise, K and ratio in the first block."""
    count, first = steering.particles, block_of(state, 0)
    for particle in range(count):
        _start(block_of(state, particle), work, model, steering, keys, particle)
        _meet(block_of(state, particle), work, model, steering, 0)
    for year in range(1, model.years):
        for begin in range(0, count, model.tile):
            end = min(begin + model.tile, count)
            step_to(state, begin, end, model, year)
            for particle in range(begin, end):
                _propose(block_of(state, particle), work, model, steering, year)
                block_of(trail, 2 * year + _PARENT)[particle] = particle
        if count > 1:
            _resample(state, work, trail[2 * year + _PARENT], steering, year, False)
        for particle in range(count):
            block = block_of(state, particle)
            noise = _draw(rows_from(block, steering.own_row), work, steering, year, particle)
            block_of(trail, 2 * year + _NOISE)[particle] = noise
            take_census(block, model, year, True, exp(noise))
            _meet(block, work, model, steering, year)
    noise_row = environment_of(model).noise_row - 1
    if count == 1:
        for year in range(1, model.years):
            first[noise_row + year] = block_of(trail, 2 * year + _NOISE)[0]
        return
    for particle in range(count):
        block = block_of(state, particle)
        own, lives = rows_from(block, steering.own_row), census(block, at.TOTAL) > 0.0
        own[to.PROMISE] = where(lives, own[to.RATIO] + own[to.FIT], -math.inf)
    block_of(trail, _PARENT)[0] = 0.0
    _resample(state, work, trail[_PARENT], steering, 0, True)
    for lane in range(WIDTH):
        particle = int(trail[_PARENT, 0, lane])
        for year in range(model.years - 1, 0, -1):
            state[0, noise_row + year, lane] = trail[2 * year + _NOISE, particle, lane]
            particle = int(trail[2 * year + _PARENT, particle, lane])


@routine
def _log_sensitivity(state: Floats, model: Model, steering: Steering, keys: Integers) -> Lanes:
    """ln |d ln N / d ln K| in the pinned year, with the first block's K and noise.

    Through a bottleneck a twin drifts far away, so it is drawn back whenever it has.
    """
    block, twin, found = block_of(state, 0), block_of(state, 1), filled(1.0 / NUDGE)
    counted, k = model.abundance_series, block[at.SIZE]
    begin_with(block, model, keys, k)
    begin_with(twin, model, keys, k * (1.0 + NUDGE))
    for year in range(1, steering.pinned + 1):
        step_to(state, 0, 2, model, year)
        noise = exp(block[environment_of(model).noise_row + year - 1])
        for one in (block, twin):
            take_census(one, model, year, True, noise)
        far = abs(census(twin, counted) - census(block, counted)) > 1e-4 * census(block, counted)
        if not every(~far):
            found *= where(far, 16.0, 1.0)
            for row in steering.carried:
                twin[row] = where(far, fma(twin[row] - block[row], 1 / 16, block[row]), twin[row])
    return log(found * abs(census(twin, counted) / census(block, counted) - 1.0))


@kernel
def steer(
    model: Model,
    steering: Steering,
    inputs: Inputs,
    keys: Integers,
    state: Floats,
    work: Floats,
    trail: Floats,
    runs: Integers,
    indices: Floats,
    noise: Floats,
    ratios: Floats,
) -> None:
    """Fill `noise` [year, run] with logarithms, and `ratios` with ln(prior/proposal).

    `runs` counts from 0, and each one's draws follow from its index. Where a year is pinned, the
    input SIZE is a guess at K, and is replaced with the K that goes with the noise.
    """
    first, shared = block_of(state, 0), block_of(work, 0)
    for offset in range(0, len(runs), WIDTH):
        stop = min(offset + WIDTH, len(runs))
        load(state, model.table_row, inputs, runs[offset:stop], True)
        load_row(state, at.RUN, indices, runs[offset:stop])
        for particle in range(1, len(state)):
            for row in steering.given:
                block_of(state, particle)[row] = first[row]
        shared[to.KEY], shared[to.REFERENCE_K] = (
            key_of(first[at.RUN], steering.seed),
            first[at.SIZE],
        )
        shared[to.VARIANCE] = at_least(first[at.PROCESS_VARIANCE], _LEAST_VARIANCE)
        decompose(first, shared, model.observations, steering)
        if steering.horizon != at.NONE:
            foresee(state, shared, model, steering, keys)
        _filter(state, shared, trail, model, steering, keys)
        ratio = steering.own_row + to.RATIO
        if steering.pinned != at.NONE:
            first[ratio] += _log_sensitivity(state, model, steering, keys)
            unload(state, at.SIZE, inputs.rows[at.SIZE][offset:stop])
        first[ratio] = where(first[ratio] < math.inf, first[ratio], -math.inf)
        unload(state, ratio, ratios[offset:stop])
        for year in range(len(noise)):
            unload(state, environment_of(model).noise_row + year, noise[year, offset:stop])
