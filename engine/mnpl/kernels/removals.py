"""One year's removals, and the pups that they orphan."""

from mnpl.kernels import layout as at
from mnpl.kernels.jit import inline
from mnpl.kernels.lanes import Block, Lanes, at_most, filled, fma, where
from mnpl.kernels.layout import Model
from mnpl.kernels.rates import rate


@inline
def _share_taken(block: Block, model: Model, row: int, wanted: Lanes) -> Lanes:
    present = filled(0.0)
    for age in range(model.removal_first_age, len(model.rates)):
        present += block[row + age]
    return where(wanted < present, wanted / present, 1.0)


@inline
def _take(block: Block, model: Model, year: int, sex: int) -> Lanes:
    """Remove one sex's record for the year; return the female pups that those removed bore."""
    row, ages = model.male_row if sex else at.FEMALES, len(model.rates)
    first, share, orphans = 0, filled(0.0), filled(0.0)
    by_age = model.removal_kinds[year, sex] == at.BY_AGE
    if not by_age:
        first = model.removal_first_age
        share = _share_taken(
            block, model, row, block[at.REMOVAL_SCALE] * model.removals[year, sex, 0]
        )
        # A share of all mothers bore that share of the pups, except the first year's given pups.
        if sex or (first <= model.first_breeder and year > 0):
            orphans, spared = share * block[row], 1.0 - share
            for age in range(first, ages):
                block[row + age] *= spared
            return orphans
    for age in range(first, ages):
        number = block[row + age]
        if by_age:
            removed = at_most(number, block[at.REMOVAL_SCALE] * model.removals[year, sex, age])
        else:
            removed = number * share
        block[row + age] = number - removed
        orphans = fma(
            removed, rate(model.rates, age, at.FECUNDITY, block[at.COHORT_RESPONSE]), orphans
        )
    return orphans


@inline
def remove(block: Block, model: Model, year: int, males: bool) -> None:
    orphans = filled(0.0)
    for sex in range(1 if males else 0, -1, -1):
        if model.removal_kinds[year, sex] != at.NO_REMOVAL:
            borne = _take(block, model, year, sex)
            orphans = orphans if sex else borne
    if model.orphans_die:
        for sex in range(2 if males else 1):
            row = model.male_row if sex else at.FEMALES
            left = block[row] - orphans
            # When every mother is taken, a rounding error must not refound the population.
            block[row] = where(left < 1e-12 * block[row], 0.0, left)
