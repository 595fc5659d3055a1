"""The criteria's statistics and the fit to observations, gathered one census at a time."""

import math

from mnpl.kernels import layout as at
from mnpl.kernels.jit import inline, routine
from mnpl.kernels.lanes import Block, Lanes, filled, fma, sqrt, where
from mnpl.kernels.layout import Floats, Model
from mnpl.kernels.powers import log


@inline
def census(block: Block, series: int) -> Lanes:
    """One series of the census, just after births, when the sexes have as many pups each."""
    if series == at.PUPS:
        return 2.0 * block[at.FEMALES]
    if series == at.FEMALES_1_PLUS:
        return block[at.OLDER_FEMALES]
    older = block[at.OLDER_FEMALES] + block[at.OLDER_MALES]
    return older if series == at.AGE_1_PLUS else fma(2.0, block[at.FEMALES], older)


@inline
def _greater(a: Lanes, b: Lanes) -> Lanes:
    """The greater of the two, or NaN if either is."""
    return where((a > b) | ~(a == a), a, b)


@inline
def _lesser(a: Lanes, b: Lanes) -> Lanes:
    return where((a < b) | ~(a == a), a, b)


@routine
def misfit(
    block: Block, row: int, observations: Floats, first: int, last: int, relative: bool
) -> tuple[Lanes, Lanes, int]:
    """The standardised log residuals in a span of years: sum of squares, largest, and count.

    The model's values stand from `row` on. A relative index is first scaled by its
    maximum-likelihood catchability.
    """
    offset, weights = filled(0.0), 0.0
    squares, largest, count = filled(0.0), filled(0.0), 0
    for finding_offset in (True, False):
        if finding_offset and not relative:
            continue
        for n in range(len(observations)):
            if first <= observations[n, at.YEAR] <= last:
                residual = observations[n, at.LOG_VALUE] - log(block[row + n])
                precision = 1.0 / observations[n, at.SIGMA]
                if finding_offset:
                    offset = fma(residual, precision * precision, offset)
                    weights += precision * precision
                else:
                    error = abs(residual - offset) * precision
                    squares, largest = fma(error, error, squares), _greater(largest, error)
                    count += 1
        if finding_offset:
            offset /= weights
    return squares, largest, count


@inline
def observe(block: Block, model: Model, year: int) -> None:
    """Fold this year's census into each statistic, which is final in its window's last year."""
    for kind in range(2):
        observation = model.observed_in[year, kind]
        if observation >= 0:
            series = model.survey_series if kind else at.PUPS
            block[model.observation_row + observation] = census(block, series)
    for criterion in range(len(model.criteria)):
        first, last = model.criteria[criterion, at.FIRST], model.criteria[criterion, at.LAST]
        if year < first or year > last:
            continue
        measure = model.criteria[criterion, at.MEASURE]
        statistic = model.criteria_row + at.ROWS_PER_CRITERION * criterion
        earlier, baseline = statistic + 1, statistic + 2
        value = census(block, model.criteria[criterion, at.SERIES])
        if measure == at.GROWTH_RATE:
            if year == first:
                block[earlier] = value
            elif year == last:
                block[statistic] = log(value / block[earlier]) / (last - first)
        elif measure == at.MAX:
            block[statistic] = value if year == first else _greater(block[statistic], value)
        elif measure == at.MIN:
            block[statistic] = value if year == first else _lesser(block[statistic], value)
        elif measure == at.MIN_ANNUAL_GROWTH:
            if year == first:
                block[statistic] = math.inf
            else:
                block[statistic] = _lesser(block[statistic], value / block[earlier] - 1.0)
            block[earlier] = value
        elif measure == at.OSCILLATION_GROWTH:
            half, change = (last - first) // 2, abs(value - block[earlier])
            if year == first:
                block[statistic] = 0.0
                block[baseline] = 1e-6 * value
            elif year <= first + half:
                block[baseline] = _greater(block[baseline], change)
            elif year > last - half:
                block[statistic] = _greater(block[statistic], change)
            if year == last:
                block[statistic] = block[statistic] / block[baseline]
            block[earlier] = value
        elif year == last:
            squares, largest, count = misfit(
                block,
                model.observation_row + model.pup_counts,
                model.observations[model.pup_counts :],
                first,
                last,
                model.relative_surveys,
            )
            block[statistic] = largest if measure == at.SURVEY_MAX else sqrt(squares / count)
