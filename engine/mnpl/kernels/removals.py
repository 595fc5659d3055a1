"""One year's removals, and the pups that they orphan."""

from mnpl.kernels import layout as at
from mnpl.kernels.jit import inline
from mnpl.kernels.lanes import Block, at_most, filled, fma, where
from mnpl.kernels.layout import Model
from mnpl.kernels.rates import rate


@inline
def remove(block: Block, model: Model, year: int, males: bool) -> None:
    ages = len(model.rates)
    orphans = filled(0.0)
    for sex in range(2 if males else 1):
        kind = model.removal_kinds[year, sex]
        if kind == at.NO_REMOVAL:
            continue
        row = model.male_row if sex else at.FEMALES
        first, share = 0, filled(0.0)
        if kind == at.YEARLY_TOTAL:
            first, present = model.removal_first_age, filled(0.0)
            for age in range(first, ages):
                present += block[row + age]
            wanted = block[at.REMOVAL_SCALE] * model.removals[year, sex, 0]
            share = where(wanted < present, wanted / present, 1.0)
        for age in range(first, ages):
            number = block[row + age]
            if kind == at.YEARLY_TOTAL:
                removed = number * share
            else:
                removed = at_most(number, block[at.REMOVAL_SCALE] * model.removals[year, sex, age])
            block[row + age] = number - removed
            if sex == 0:
                fecundity = rate(model.rates, age, at.FECUNDITY, block[at.COHORT_RESPONSE])
                orphans = fma(removed, fecundity, orphans)
    if model.orphans_die:
        for sex in range(2 if males else 1):
            row = model.male_row if sex else at.FEMALES
            left = block[row] - orphans
            # When every mother is taken, a rounding error must not refound the population.
            block[row] = where(left < 1e-12 * block[row], 0.0, left)
