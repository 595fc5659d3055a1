"""The stable age structure of the rates at a fixed density, and the first year's numbers."""

import math

from mnpl.kernels import layout as at
from mnpl.kernels.census import census
from mnpl.kernels.jit import inline, routine
from mnpl.kernels.lanes import Block, Lanes, at_most, either, every, filled, fma, where
from mnpl.kernels.layout import Ages
from mnpl.kernels.rates import curve_survival, note_exponents, rate, rates_in, respond
from mnpl.typing import Integers


@inline
def _euler_lotka_root(block: Block, ages: Ages, staying: Lanes, spared: int) -> Lanes:
    """1 / lambda, from the survivorship in the block's female rows.

    With one age `spared`, it is the share of ages 1+ that a balancing harvest leaves.
    Newton's method on a rising, convex function. Each lane stops at its own convergence, so the
    root does not depend on the other lanes.
    """
    rates, oldest, fecundity = rates_in(block, ages), ages.classes - 1, block[at.COHORT_RESPONSE]
    last = block[at.FEMALES + oldest] * rate(rates, oldest, at.FECUNDITY, fecundity)
    staying = where(last > 0.0, staying, 0.0)
    root = filled(0.9)
    done = root < 0.0
    for _ in range(500):
        lingering = 1.0 / (1.0 - staying * root)  # the plus group's geometric series
        value = last * lingering
        slope = value * staying * lingering
        for age in range(oldest - 1, spared - 1, -1):
            slope = fma(slope, root, value)
            births = block[at.FEMALES + age] * rate(rates, age, at.FECUNDITY, fecundity)
            value = fma(value, root, births)
        step = root - (value - 1.0) / slope
        step = at_most(at_most(step, 1.1 * root), 0.5 * (root + 1.0 / staying))
        converged = ~(abs(step - root) > 1e-11 * root)
        root = where(done, root, step)
        done = done | converged
        if every(done):
            break
    return where(done, root, math.nan)


@inline
def _discount(
    block: Block, row: int, oldest: int, root: Lanes, staying: Lanes, spared: int
) -> Lanes:
    """Turn survivorship into numbers per newborn, l[a] / lambda^a; return their sum from age 1."""
    factor, older = filled(1.0), filled(0.0)
    for age in range(1, oldest + 1):
        if age > spared:
            factor *= root
        number = block[row + age] * factor
        if age == oldest:
            leaving = 1.0 - staying * root
            number = where(leaving > 0.0, number / leaving, math.nan)
        block[row + age] = number
        older += number
    return older


@routine
def settle(block: Block, ages: Ages, kind: int) -> None:
    """Fill the block with an age structure at START_DENSITY, per newborn of each sex.

    Lambda, or what it would be without the harvest, is left in the row GROWTH.
    """
    rates, oldest, males = rates_in(block, ages), ages.classes - 1, ages.male_row
    note_exponents(block)
    respond(block, block[at.START_DENSITY], ages.half_integer_z)
    juvenile, adult = block[at.JUVENILE_RESPONSE], block[at.ADULT_RESPONSE]
    block[at.FEMALES] = 1.0
    block[males] = 1.0
    for age in range(oldest):
        young = age < ages.juveniles
        female = rate(rates, age, at.SURVIVAL, juvenile if young else adult)
        if age == 0 and ages.pup_curve != at.ALLEN:
            female = curve_survival(block, ages.pup_curve, block[at.START_CURVE_INDEX])
        if young:
            male = female * block[at.MALE_FACTOR]
        else:
            male = rate(rates, age, at.MALE_SURVIVAL, adult)
        block[at.FEMALES + age + 1] = block[at.FEMALES + age] * female
        block[males + age + 1] = block[males + age] * male
    # Without a plus group the last age has neither survival nor scope.
    females_staying = rate(rates, oldest, at.SURVIVAL, adult)
    males_staying = rate(rates, oldest, at.MALE_SURVIVAL, adult)
    spared = 1 if kind == at.HARVESTED else 0
    if kind == at.GIVEN_GROWTH:
        root = 1.0 / block[at.INITIAL_GROWTH]
    else:
        root = _euler_lotka_root(block, ages, females_staying, spared)
    block[at.OLDER_FEMALES] = _discount(block, at.FEMALES, oldest, root, females_staying, spared)
    block[at.OLDER_MALES] = _discount(block, males, oldest, root, males_staying, spared)
    block[at.GROWTH] = 1.0 / root


@inline
def _shared_structure(block: Block, template: Block, ages: Ages, keys: Integers) -> Block:
    """Neighbouring runs mostly share an age structure, so a template keeps the last one solved."""
    density = block[at.START_DENSITY]
    same = (density == template[at.START_DENSITY]) & ((density == 0.0) | (density == 1.0))
    for row in keys:
        same = same & (block[row] == template[row])
    if not every(same):
        for row in range(at.INPUT_ROWS):
            template[row] = block[row]
        settle(template, ages, ages.start)
    note_exponents(block)
    return template


@inline
def _own_structure(block: Block, template: Block, ages: Ages, keys: Integers) -> Block:
    if ages.year_rate_row != ages.rate_row:
        for row in range(ages.classes * at.RATE_COLUMNS):
            block[ages.year_rate_row + row] = block[ages.rate_row + row]
    settle(block, ages, ages.start)
    return block


@inline
def start_ages(
    block: Block, template: Block, ages: Ages, keys: Integers, size: Lanes, series: int, males: bool
) -> None:
    """Give a block the first year's numbers at age, so that a census series has this size."""
    source = either(ages.table, _shared_structure, _own_structure)(block, template, ages, keys)
    newborn = size / census(source, series)
    for row in range(at.OLDER_FEMALES, ages.male_row + (ages.classes if males else 0)):
        block[row] = source[row] * newborn
    if not males:
        block[at.OLDER_MALES] = 0.0
    block[at.COHORT_RESPONSE] = source[at.COHORT_RESPONSE]
