"""What changes from year to year besides density: K, mortality, covariates and noise."""

from mnpl.kernels import layout as at
from mnpl.kernels.census import census
from mnpl.kernels.jit import inline, routine
from mnpl.kernels.lanes import Block, Lanes, at_least, at_most, every, filled, fma, rows_from, where
from mnpl.kernels.layout import Ages, Environment
from mnpl.kernels.powers import exp, exp2, log2
from mnpl.kernels.rates import given_rates, rate, tabled


@routine
def covariate_factor(block: Block, environment: Environment, target: int, year: int) -> Lanes:
    """exp(effect value), multiplied over the covariates that act on the target."""
    covariates, exponent = environment.covariates, filled(0.0)
    year = min(year, environment.last_change)
    for n in range(len(covariates)):
        if covariates[n, at.SERIES] == target:
            exponent = fma(block[covariates[n, at.ROW]], environment.values[n, year], exponent)
    return exp(exponent)


@inline
def _calendar(environment: Environment, year: int) -> int:
    return environment.first_year + min(year, environment.last_change)


@routine
def _move_k(block: Block, environment: Environment, year: int) -> None:
    elapsed, span = (
        _calendar(environment, year) - block[at.K_CHANGE_START],
        block[at.K_CHANGE_YEARS],
    )
    progress = where(elapsed >= span, 1.0, at_least(elapsed / span, 0.0))
    factor = exp2(progress * log2(block[at.K_CHANGE]))
    factor *= covariate_factor(block, environment, at.ON_K, year)
    block[at.K_FACTOR] = factor
    block[at.PER_INDEX_AT_K] = block[at.SIZE_PER_INDEX] / (block[at.SIZE] * factor)


@inline
def surviving(block: Block, environment: Environment, year: int) -> Lanes:
    """The share that any extra mortality leaves, in the step to this year."""
    if not environment.mortality_changes:
        return filled(1.0)
    begun = block[at.MORTALITY_CHANGE_START] <= _calendar(environment, year - 1)
    return where(begun, 1.0 - block[at.MORTALITY_CHANGE], 1.0)


@inline
def given_noise(block: Block, environment: Environment, year: int) -> Lanes:
    """The factor on the step to this year, from the run's table of inputs."""
    if environment.noise_row == at.NONE:
        return filled(1.0)
    noise = block[environment.noise_row + year - 1]
    return exp(noise) if environment.noise_in_logs else noise


@inline
def close_year(
    block: Block,
    environment: Environment,
    animals_stop: int,
    year: int,
    changing: bool,
    noise: Lanes,
) -> None:
    """Before a year's census: the last step's extra deaths and noise, dying out, and the new K."""
    factor = noise * surviving(block, environment, year) if changing and year > 0 else filled(1.0)
    lives = ~(census(block, at.TOTAL) * factor < 1.0)
    if not every(lives & (factor == 1.0)):
        factor = where(lives, factor, 0.0)
        for row in range(at.OLDER_FEMALES, animals_stop):
            block[row] *= factor
    if changing and environment.k_changes:
        _move_k(block, environment, year)


@inline
def _growth_scope(block: Block, ages: Ages, environment: Environment, year: int) -> Lanes:
    """Without a life table: the scope of fecundity that gives the year's greatest growth rate."""
    rates, oldest = given_rates(block, ages), ages.classes - 1
    factor = covariate_factor(block, environment, at.ON_GROWTH_RATE, year)
    growth, survival = (
        fma(block[at.MAX_GROWTH_RATE], factor, 1.0),
        tabled(rates, oldest, at.SURVIVAL),
    )
    needed = (growth - survival) / tabled(rates, 0, at.SURVIVAL)
    for _ in range(oldest - 1):
        needed *= growth / survival
    return needed - tabled(rates, oldest, at.FECUNDITY)


@routine
def set_year_rates(
    block: Block, ages: Ages, environment: Environment, year: int, changing: bool
) -> None:
    """Put in force the rates at the block's responses, times the covariates' factors.

    They are final, so their scopes are 0.
    """
    rates, current = given_rates(block, ages), rows_from(block, ages.year_rate_row)
    juvenile = adult = breeding = filled(1.0)
    last_scope = tabled(rates, ages.classes - 1, at.FECUNDITY_SCOPE)
    if changing:
        juvenile = covariate_factor(block, environment, at.ON_JUVENILE_SURVIVAL, year)
        adult = covariate_factor(block, environment, at.ON_ADULT_SURVIVAL, year)
        breeding = covariate_factor(block, environment, at.ON_FECUNDITY, year)
        for n in range(len(environment.covariates)):
            if environment.covariates[n, at.SERIES] == at.ON_GROWTH_RATE:
                last_scope = _growth_scope(block, ages, environment, year)
    block[at.PUP_SURVIVAL] = at_most(block[at.PUP_SURVIVAL] * juvenile, 1.0)
    for age in range(ages.classes):
        row, young = age * at.RATE_COLUMNS, age < ages.juveniles
        response = block[at.JUVENILE_RESPONSE if young else at.ADULT_RESPONSE]
        for column in (at.SURVIVAL, at.MALE_SURVIVAL):
            survival = rate(rates, age, column, response) * (juvenile if young else adult)
            current[row + column] = at_most(survival, 1.0)
            current[row + column + 1] = 0.0
        scope = tabled(rates, age, at.FECUNDITY_SCOPE) if age < ages.classes - 1 else last_scope
        fecundity = fma(scope, block[at.COHORT_RESPONSE], tabled(rates, age, at.FECUNDITY))
        current[row + at.FECUNDITY] = at_least(fecundity, 0.0) * breeding
        current[row + at.FECUNDITY_SCOPE] = 0.0
