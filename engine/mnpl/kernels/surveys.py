"""The fit of runs to surveys: the part of each density of `mnpl.model.surveys` that varies."""

from mnpl.kernels import layout as at
from mnpl.kernels.blocks import block_of
from mnpl.kernels.densities import misfit_to, overdispersion, variance_of
from mnpl.kernels.jit import inline, routine
from mnpl.kernels.lanes import Block, Lanes, at_least, filled, fma, greater, sqrt
from mnpl.kernels.layout import Observations
from mnpl.kernels.powers import log, log_slope
from mnpl.typing import Floats


@inline
def _expected(block: Block, observed: Observations, series: int, counted: Lanes) -> Lanes:
    return counted * block[observed.series[series, at.ROW] + 1]


@routine
def _as_log_normal(
    error: int, value: float, stated: float, mean: Lanes, extra: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """A parabola in ln mean that is least at the survey, with about the true slope at `mean`."""
    mean = at_least(mean, 1e-100)
    residual, precision = filled(-1.0), mean * mean / variance_of(error, stated, mean, extra)
    if value > 0:
        residual = log(value / mean)
        precision /= log_slope(value / mean)
    return 0.5 * misfit_to(error, value, stated, mean, extra), residual, precision


@inline
def one_misfit(
    block: Block,
    observed: Observations,
    series: int,
    n: int,
    counted: Lanes,
    offset: Lanes,
    variance: Lanes,
) -> tuple[Lanes, Lanes, Lanes]:
    """For steering: minus a survey's log density, less a constant, where the census is `counted`.

    With it come the residual and the precision of the normal density of logarithms that is like it
    there. `offset` and `variance` are those of a log-normal error, given the earlier ones.
    """
    error, value = observed.series[series, at.ERROR], observed.values[n, at.VALUE]
    expected = _expected(block, observed, series, counted)
    if error != at.LOG_NORMAL:
        extra = block[observed.series[series, at.ROW]]
        return _as_log_normal(error, value, observed.values[n, at.VARIANCE], expected, extra)
    residual, precision = value - (log(expected) + offset), 1.0 / variance
    return 0.5 * precision * residual * residual, residual, precision


@inline
def _error(block: Block, observed: Observations, series: int, n: int) -> tuple[Lanes, Lanes]:
    """A survey's error and its variance, on the scale of its kind."""
    error, extra = observed.series[series, at.ERROR], block[observed.series[series, at.ROW]]
    value, stated = observed.values[n, at.VALUE], observed.values[n, at.VARIANCE]
    expected = _expected(block, observed, series, block[observed.row + n])
    if error == at.LOG_NORMAL:
        return value - log(expected), extra + stated
    return value - expected, variance_of(error, stated, expected, extra)


@routine
def _misfit(
    block: Block, observed: Observations, series: int, first: int, last: int
) -> tuple[Lanes, Lanes, int]:
    """A series' standardised errors in a span of years: sum of squares, largest, and count.

    Each is judged by its own variance alone. A relative index is first scaled by its
    maximum-likelihood catchability.
    """
    offset, weights = filled(0.0), filled(0.0)
    squares, largest, count = filled(0.0), filled(0.0), 0
    for finding_offset in range(observed.series[series, at.RELATIVE], -1, -1):
        for n in range(observed.series[series, at.START], observed.series[series, at.STOP]):
            if first <= observed.values[n, at.YEAR] <= last:
                residual, variance = _error(block, observed, series, n)
                precision = 1.0 / sqrt(variance)
                if finding_offset:
                    offset = fma(residual, precision * precision, offset)
                    weights += precision * precision
                else:
                    error = abs(residual - offset) * precision
                    squares, largest = fma(error, error, squares), greater(largest, error)
                    count += 1
        if finding_offset:
            offset /= weights
    return squares, largest, count


@routine
def survey_error(
    block: Block, observed: Observations, measure: int, counted: int, first: int, last: int
) -> Lanes:
    """Over all the surveys, or over those that count one census series."""
    squares, largest, count = filled(0.0), filled(0.0), 0
    for series in range(len(observed.series)):
        own = observed.series[series, at.SERIES]
        if own != at.NONE and (counted == at.NONE or counted == own):
            more, greatest, number = _misfit(block, observed, series, first, last)
            squares, largest, count = squares + more, greater(largest, greatest), count + number
    return largest if measure == at.SURVEY_MAX_ERROR else sqrt(squares / count)


@inline
def _correlated_misfit(block: Block, observed: Observations, series: int) -> Lanes:
    """e'He, along the eigenvectors of the covariance, which extra variance leaves as they are."""
    values, extra = observed.values, block[observed.series[series, at.ROW]]
    start, stop = observed.series[series, at.START], observed.series[series, at.STOP]
    for n in range(start, stop):
        expected = _expected(block, observed, series, block[observed.row + n])
        block[observed.row + n] = values[n, at.VALUE] - log(expected)
    squares, level, weight = filled(0.0), filled(0.0), filled(0.0)
    place = observed.series[series, at.ROTATION]
    for n in range(start, stop):
        error, variance = filled(0.0), extra + values[n, at.EIGENVALUE]
        for other in range(start, stop):
            error = fma(block[observed.row + other], observed.rotations[place], error)
            place += 1
        squares += error * error / variance
        level += error * values[n, at.ONES] / variance
        weight += values[n, at.ONES] * values[n, at.ONES] / variance
    return squares - level * level / weight if observed.series[series, at.RELATIVE] else squares


@inline
def _widening(block: Block, observed: Observations, series: int) -> Lanes:
    """What the extra variance adds to ln det V and, for a relative index, to ln 1'H1."""
    values, extra = observed.values, block[observed.series[series, at.ROW]]
    total, weight, plain_weight = filled(0.0), filled(0.0), 0.0
    for n in range(observed.series[series, at.START], observed.series[series, at.STOP]):
        variance, ones, stated = values[n, at.EIGENVALUE], values[n, at.ONES], values[n, at.STATED]
        total += log((extra + variance) / stated)
        weight += ones * ones / (extra + variance)
        plain_weight += ones * ones / stated
    return total + log(weight / plain_weight) if observed.series[series, at.RELATIVE] else total


@routine
def _unlogged_misfit(block: Block, observed: Observations, series: int) -> tuple[Lanes, Lanes]:
    """Of normal or negative binomial errors: the part that depends on the census, and the rest."""
    error, extra = observed.series[series, at.ERROR], block[observed.series[series, at.ROW]]
    misfit, widening = filled(0.0), filled(0.0)
    for n in range(observed.series[series, at.START], observed.series[series, at.STOP]):
        value, stated = observed.values[n, at.VALUE], observed.values[n, at.VARIANCE]
        expected = _expected(block, observed, series, block[observed.row + n])
        misfit += misfit_to(error, value, stated, expected, extra)
        if error == at.NEGATIVE_BINOMIAL:
            widening += overdispersion(value, extra)
    return misfit, widening


@routine
def score(state: Floats, blocks: int, observed: Observations, years: int) -> None:
    """The misfit of finished projections to each series; that of pup counts is eq. 17."""
    for number in range(blocks):
        block = block_of(state, number)
        for series in range(len(observed.series)):
            row = observed.fit_row + at.FIT_ROWS * series
            if observed.series[series, at.ERROR] != at.LOG_NORMAL:
                misfits = _unlogged_misfit(block, observed, series)
                block[row + at.CHI_SQUARE], block[row + at.WIDENING] = misfits
                continue
            if observed.series[series, at.ROTATION] == at.NONE:
                block[row + at.CHI_SQUARE] = _misfit(block, observed, series, 0, years)[0]
            else:
                block[row + at.CHI_SQUARE] = _correlated_misfit(block, observed, series)
            if observed.series[series, at.SERIES] != at.NONE:
                block[row + at.WIDENING] = _widening(block, observed, series)
