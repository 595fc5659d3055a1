"""The annual cycle, for the runs of one block."""

import math

from mnpl.kernels import layout as at
from mnpl.kernels.criteria import census, observe
from mnpl.kernels.jit import inline, routine
from mnpl.kernels.lanes import Block, Lanes, at_most, every, filled, fma, where
from mnpl.kernels.layout import Model
from mnpl.kernels.rates import curve_survival, rate, responses
from mnpl.kernels.removals import remove
from mnpl.kernels.stable import settle

# What a projection is for: the criteria, with removals; or MNPL, without them.
HISTORY, PRODUCTION = range(2)

# Rows of the block in which a PRODUCTION projection keeps its findings, after those of the results.
_GAIN, _LAST_TOTAL, _LAST_PUPS = range(3, 6)
PEAK_ROWS = 6


@routine
def start(block: Block, template: Block, model: Model, males: bool) -> None:
    """Give a block that holds its parameters the first year's numbers at age.

    Neighbouring runs mostly share an age structure, so the template keeps the last one solved.
    """
    density = block[at.START_DENSITY]
    same = every((density == 0.0) | (density == 1.0))  # elsewhere z matters too
    for row in range(at.START_KEYS):
        same = same and every(block[row] == template[row])
    if not same:
        for row in range(at.PARAMETERS):
            template[row] = block[row]
        settle(template, model, model.stable_start)
    newborn = 0.5 * block[at.INITIAL_PUPS]
    for row in range(at.OLDER_FEMALES, at.FEMALES + len(model.rates)):
        block[row] = template[row] * newborn
    if males:
        for row in range(model.male_row, model.rows):
            block[row] = template[row] * newborn
    block[at.COHORT_RESPONSE] = template[at.COHORT_RESPONSE]


@inline
def _remember(block: Block, row: int, lag: int, year: int, value: Lanes) -> None:
    """Push a value on to the last `lag` years' values; the first year's stands for earlier ones."""
    for back in range(lag, 0, -1):
        block[row + back] = block[row + back - 1] if year else value
    block[row] = value


@inline
def _age_females(
    block: Block, model: Model, pup_survival: Lanes, juvenile: Lanes, adult: Lanes, fecundity: Lanes
) -> None:
    """Survival and births. The oldest go first, so that each age can move up in place."""
    rates, oldest = model.rates, len(model.rates) - 1
    older, births = filled(0.0), filled(0.0)
    if model.plus_group:
        staying = block[at.FEMALES + oldest] * rate(rates, oldest, at.SURVIVAL, adult)
        older, births = staying, staying * rate(rates, oldest, at.FECUNDITY, fecundity)
    staying = older
    for age in range(oldest - 1, model.juveniles - 1, -1):
        number = block[at.FEMALES + age] * rate(rates, age, at.SURVIVAL, adult)
        block[at.FEMALES + age + 1] = number
        older += number
        births = fma(number, rate(rates, age + 1, at.FECUNDITY, fecundity), births)
    for age in range(model.juveniles - 1, -1, -1):
        survival = rate(rates, age, at.SURVIVAL, juvenile) if age else pup_survival
        number = block[at.FEMALES + age] * survival
        block[at.FEMALES + age + 1] = number
        older += number
        if age + 1 >= model.first_breeder:
            births = fma(number, rate(rates, age + 1, at.FECUNDITY, fecundity), births)
    if model.plus_group:
        block[at.FEMALES + oldest] += staying
    block[at.FEMALES] = births
    block[at.OLDER_FEMALES] = older


@inline
def _age_males(
    block: Block, model: Model, pup_survival: Lanes, juvenile: Lanes, adult: Lanes
) -> None:
    rates, row, oldest = model.rates, model.male_row, model.oldest_male
    staying = block[row + oldest] * rate(rates, oldest, at.MALE_SURVIVAL, adult)
    older = staying
    for age in range(oldest - 1, model.juveniles - 1, -1):
        if rates[age, at.MALE_SCOPE] == 0.0:
            number = block[row + age] * rates[age, at.MALE_SURVIVAL]
        else:
            number = block[row + age] * rate(rates, age, at.MALE_SURVIVAL, adult)
        block[row + age + 1] = number
        older += number
    for age in range(model.juveniles - 1, -1, -1):
        survival = rate(rates, age, at.SURVIVAL, juvenile) if age else pup_survival
        number = block[row + age] * (survival * block[at.MALE_FACTOR])
        block[row + age + 1] = number
        older += number
    block[row + oldest] += staying
    block[row] = block[at.FEMALES]
    block[at.OLDER_MALES] = older


@inline
def _track_peak(block: Block, peak: Block, model: Model, year: int) -> None:
    """Keep the census at the first of the greatest yearly gains so far."""
    total, pups = census(block, at.TOTAL), census(block, at.PUPS)
    if year == model.mnpl_first:
        peak[_GAIN] = -math.inf
        peak[at.MNPL] = math.nan
    elif year > model.mnpl_first:
        gain = total - peak[_LAST_TOTAL]
        better = gain > peak[_GAIN]
        end = model.mnpl_at_end
        peak[_GAIN] = where(better, gain, peak[_GAIN])
        peak[at.MNPL_YEAR] = where(better, year - 1, peak[at.MNPL_YEAR])
        peak[at.MNPL] = where(better, total if end else peak[_LAST_TOTAL], peak[at.MNPL])
        peak[at.PUPS_AT_MNPL] = where(
            better, pups if end else peak[_LAST_PUPS], peak[at.PUPS_AT_MNPL]
        )
    peak[_LAST_TOTAL] = total
    peak[_LAST_PUPS] = pups


@routine
def project(
    block: Block, peak: Block, model: Model, first: int, last: int, purpose: int, males: bool
) -> None:
    """Take the censuses of the years `first` to `last`. The block is at the one before, or new."""
    rates, lag = model.rates, model.density_lag
    for year in range(first, last + 1):
        if year > 0:
            density = block[model.density_row + lag]
            juvenile, adult, fecundity = responses(block, density, model.half_integer_z)
            if model.pup_curve != at.ALLEN:
                pup_survival = curve_survival(block, model.pup_curve, block[model.curve_row + lag])
            else:
                pup_survival = rate(rates, 0, at.SURVIVAL, juvenile)
            kinds = model.removal_kinds
            if purpose == HISTORY and (kinds[year - 1, 0] or kinds[year - 1, 1]):
                remove(block, model, year - 1, males)
            _age_females(block, model, pup_survival, juvenile, adult, fecundity)
            if males:
                _age_males(block, model, pup_survival, juvenile, adult)
            block[at.COHORT_RESPONSE] = fecundity

        density = census(block, model.density_series) * block[at.PER_INDEX_AT_K]
        _remember(block, model.density_row, lag, year, at_most(density, model.density_cap))
        if model.pup_curve != at.ALLEN:
            series = at.FEMALES_1_PLUS if model.pup_curve == at.BROKEN_LINE else at.PUPS
            _remember(block, model.curve_row, lag, year, census(block, series))
        if purpose == HISTORY:
            observe(block, model, year)
        else:
            _track_peak(block, peak, model, year)
