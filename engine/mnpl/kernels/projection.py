"""The annual cycle, with ages and without: `start`, then each year `step` and `take_census`."""

import math
from typing import Any

from mnpl.kernels import layout as at
from mnpl.kernels.ageing import age_females, age_males
from mnpl.kernels.blocks import block_of
from mnpl.kernels.census import census
from mnpl.kernels.criteria import observe
from mnpl.kernels.environment import close_year, covariate_factor, given_noise, set_year_rates
from mnpl.kernels.growth import LOGISTIC, growth
from mnpl.kernels.jit import inline, routine
from mnpl.kernels.lanes import Block, Lanes, at_least, at_most, either, every, filled, fma, where
from mnpl.kernels.layout import Ages, Environment, Model, Removals
from mnpl.kernels.powers import exp2, log2
from mnpl.kernels.rates import curve_survival, given_rates, rate, respond
from mnpl.kernels.removals import number_removed, remove
from mnpl.kernels.stable import start_ages
from mnpl.typing import Floats, Integers

# Working rows of `_track_peak`, after those that it finds.
_GAIN, _LAST_SIZE, _LAST_PUPS = range(at.FOUND_ROWS, at.SEARCH_ROWS)


@inline
def nothing(*arguments: Any) -> None:
    """Stands in for a part that a form of the model does not have."""
    return


@inline
def _start_ageless(
    block: Block, template: Block, ages: None, keys: Integers, size: Lanes, series: int, males: bool
) -> None:
    block[at.OLDER_FEMALES] = size
    block[at.OLDER_MALES] = 0.0
    block[at.FEMALES] = 0.0


@inline
def _step_ageless(
    state: Floats,
    begin: int,
    end: int,
    ages: None,
    environment: Environment,
    removals: Removals,
    density_row: int,
    lag: int,
    turn: int,
    year: int,
    changing: bool,
    males: bool,
) -> None:
    """N' = N + N growth - C, in short loops whose turns overlap in the processor."""
    curved = False  # the usual z of 1 needs no power
    for number in range(begin, end):
        block = block_of(state, number)
        if not every(block[at.Z_FECUNDITY] == 1.0):
            block[at.GROWTH] = log2(block[density_row]) * block[at.Z_FECUNDITY]
            curved = True
    for number in range(begin, end if curved else begin):
        block = block_of(state, number)
        block[at.GROWTH] = exp2(block[at.GROWTH])
    if environment.law == LOGISTIC:  # as a constant, it leaves the loop no choice to make
        _grow(state, begin, end, environment, removals, density_row, turn, year, changing, LOGISTIC)
    else:
        law = environment.law
        _grow(state, begin, end, environment, removals, density_row, turn, year, changing, law)


@inline
def _grow(
    state: Floats,
    begin: int,
    end: int,
    environment: Environment,
    removals: Removals,
    density_row: int,
    turn: int,
    year: int,
    changing: bool,
    law: int,
) -> None:
    """The step itself, of blocks that have density^z in the row GROWTH."""
    for number in range(begin, end):
        block = block_of(state, number)
        size, factor = block[at.OLDER_FEMALES], filled(1.0)
        if changing and len(environment.covariates):
            factor = covariate_factor(block, environment, at.ON_GROWTH_RATE, year)
        crowding = where(block[at.Z_FECUNDITY] == 1.0, block[density_row], block[at.GROWTH])
        gain = growth(block, law, block[density_row], crowding, factor)
        size = fma(gain, size, size)
        if changing:
            for entry in range(removals.by_year[turn], removals.by_year[turn + 1]):
                size -= number_removed(block, removals, entry)
        block[at.OLDER_FEMALES] = at_least(size, 0.0)


@inline
def _step_ages(
    state: Floats,
    begin: int,
    end: int,
    ages: Ages,
    environment: Environment | None,
    removals: Removals,
    density_row: int,
    lag: int,
    turn: int,
    year: int,
    changing: bool,
    males: bool,
) -> None:
    # Removals come first here, as they need last year's fecundity; the density that sets this
    # year's rates was noted at the census, before them.
    if changing and removals.by_year[turn] < removals.by_year[turn + 1]:
        for number in range(begin, end):
            remove(block_of(state, number), ages, removals, turn, males)
    for number in range(begin, end):
        block = block_of(state, number)
        respond(block, block[density_row + lag], ages.half_integer_z)
        if ages.pup_curve == at.ALLEN:
            rates = given_rates(block, ages)
            block[at.PUP_SURVIVAL] = rate(rates, 0, at.SURVIVAL, block[at.JUVENILE_RESPONSE])
        else:
            index = block[ages.curve_row + lag]
            block[at.PUP_SURVIVAL] = curve_survival(block, ages.pup_curve, index)
        if ages.year_rate_row != ages.rate_row:
            either(environment, set_year_rates, nothing)(block, ages, environment, year, changing)
    for number in range(begin, end):
        age_females(block_of(state, number), ages)
    if males:
        for number in range(begin, end):
            age_males(block_of(state, number), ages)


@inline
def _remember(block: Block, row: int, lag: int, year: int, value: Lanes) -> None:
    """Push a value on to the last `lag` years' values; the first year's stands for earlier ones."""
    for back in range(lag, 0, -1):
        block[row + back] = block[row + back - 1] if year else value
    block[row] = value


@inline
def _note_curve_index(block: Block, ages: Ages, lag: int, year: int) -> None:
    if ages.pup_curve != at.ALLEN:
        series = at.FEMALES_SERIES if ages.pup_curve == at.BROKEN_LINE else at.PUPS
        _remember(block, ages.curve_row, lag, year, census(block, series) / block[at.K_FACTOR])


@inline
def _track_peak(block: Block, model: Model, year: int) -> None:
    """Keep the census at the first of the greatest yearly gains so far."""
    size, pups, row = (
        census(block, model.abundance_series),
        census(block, at.PUPS),
        model.search_row,
    )
    if year <= model.untouched:
        block[row + at.EARLY_LEAST] = at_most(size, block[row + at.EARLY_LEAST]) if year else size
    if year == model.mnpl_first:
        block[row + _GAIN] = -math.inf
        block[row + at.MNPL] = math.nan
    elif year > model.mnpl_first:
        by_pups = model.gain_series == at.PUPS
        gain = pups - block[row + _LAST_PUPS] if by_pups else size - block[row + _LAST_SIZE]
        better = gain > block[row + _GAIN]
        found_size = size if model.mnpl_at_end else block[row + _LAST_SIZE]
        found_pups = pups if model.mnpl_at_end else block[row + _LAST_PUPS]
        block[row + _GAIN] = where(better, gain, block[row + _GAIN])
        block[row + at.MNPL_YEAR] = where(better, year - 1, block[row + at.MNPL_YEAR])
        block[row + at.MNPL] = where(better, found_size, block[row + at.MNPL])
        block[row + at.PUPS_AT_MNPL] = where(better, found_pups, block[row + at.PUPS_AT_MNPL])
    block[row + _LAST_SIZE] = size
    block[row + _LAST_PUPS] = pups


@inline
def _no_noise(block: Block, environment: None, year: int) -> Lanes:
    return filled(1.0)


@inline
def start(block: Block, template: Block, model: Model, keys: Integers, males: bool) -> None:
    """Give a block that holds only its inputs the animals of the first year."""
    block[at.PER_INDEX_AT_K] = block[at.SIZE_PER_INDEX] / block[at.SIZE]
    block[at.K_FACTOR] = 1.0
    block[at.LEAST] = math.inf
    size = block[at.START_SIZE]
    if model.start_relative:
        size *= block[at.SIZE]
    either(model.ages, start_ages, _start_ageless)(
        block, template, model.ages, keys, size, model.start_series, males
    )


@inline
def step(
    state: Floats,
    begin: int,
    end: int,
    model: Model,
    removals: Removals,
    turn: int,
    year: int,
    changing: bool,
    males: bool,
) -> None:
    """Take some blocks on from the census of `year`, with the removals of the year `turn`."""
    either(model.ages, _step_ages, _step_ageless)(
        state, begin, end, model.ages, model.environment, removals, model.density_row,
        model.density_lag, turn, year, changing, males,
    )  # fmt: skip


@inline
def take_census(block: Block, model: Model, year: int, changing: bool, noise: Lanes) -> None:
    """After `start` or a `step`, whose animals `noise` multiplies. It notes their density."""
    either(model.environment, close_year, nothing)(
        block, model.environment, model.animals_stop, year, changing, noise
    )
    lag, density = model.density_lag, census(block, model.density_series) * block[at.PER_INDEX_AT_K]
    _remember(block, model.density_row, lag, year, at_most(density, model.density_cap))
    either(model.ages, _note_curve_index, nothing)(block, model.ages, lag, year)


@routine
def project(
    state: Floats, blocks: int, model: Model, keys: Integers, first: int, last: int, purpose: int
) -> None:
    """Take the first blocks through the censuses of the years `first` to `last`.

    They stand at the census before, or for year 0 hold only their inputs. A tile of blocks goes
    through a year together. Their powers, each a long chain of dependent operations, then
    overlap, and they still fit the first-level cache.
    """
    environment, template = model.environment, block_of(state, len(state) - 1)
    changing, males = purpose != at.PRODUCTION, model.males or purpose == at.PRODUCTION
    for begin in range(0, blocks, model.tile):
        end = min(begin + model.tile, blocks)
        for year in range(first, last + 1):
            if year == 0:
                for number in range(begin, end):
                    start(block_of(state, number), template, model, keys, males)
            else:
                step(state, begin, end, model, model.removals, year - 1, year - 1, changing, males)
            for number in range(begin, end):
                block, noise = block_of(state, number), filled(1.0)
                if changing and year > 0:
                    noise = either(environment, given_noise, _no_noise)(block, environment, year)
                take_census(block, model, year, changing, noise)
            if purpose == at.HISTORY:
                observe(state, begin, end, model, year)
            elif purpose == at.PRODUCTION:
                for number in range(begin, end):
                    _track_peak(block_of(state, number), model, year)
