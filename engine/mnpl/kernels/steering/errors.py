"""A series' errors one survey at a time, each given the earlier ones.

An index's catchability and a covariance both make an earlier error tell of later ones. Taken in
order, the errors less what is expected of them are independent: the decomposition V = L D L'.
"""

from mnpl.kernels import layout as at
from mnpl.kernels.census import birth_rate, census
from mnpl.kernels.jit import inline, routine
from mnpl.kernels.lanes import Block, Lanes, at_least, fma, rows_from
from mnpl.kernels.layout import Observations
from mnpl.kernels.steering import layout as to
from mnpl.kernels.steering.layout import Steering
from mnpl.kernels.surveys import one_misfit


@inline
def survey_rows(work: Block, steering: Steering, survey: int) -> Block:
    return rows_from(work, steering.survey_row + to.SURVEY_ROWS * survey)


@routine
def decompose(block: Block, work: Block, observed: Observations, steering: Steering) -> None:
    """Work out each survey's variance, and the gains by which its error moves later offsets."""
    surveys, gains = steering.surveys, rows_from(work, steering.gain_row)
    for row in range(len(steering.covariances)):
        gains[row] = steering.covariances[row]
    # By offset, what the earlier errors have taken from the variance of a later one.
    explained = rows_from(work, steering.scratch_row)
    for offset in range(steering.offsets_stop):
        explained[offset] = 0.0
    for survey in range(len(surveys)):
        series, offset = surveys[survey, to.OBSERVED], surveys[survey, to.OFFSET]
        first, stop, row = (
            surveys[survey, to.MOVED],
            surveys[survey, to.MOVED_STOP],
            surveys[survey, to.GAINS],
        )
        variance = block[observed.series[series, at.ROW]]
        variance += observed.values[surveys[survey, to.OBSERVATION], at.VARIANCE]
        if offset == first:  # an index, whose one offset is ever better known
            unknown = gains[row] - explained[offset]
            variance += unknown
            gains[row] = unknown / variance
            explained[offset] = fma(unknown, gains[row], explained[offset])
        elif offset != at.NONE:
            variance += gains[row - 1] - explained[offset]
            later = row
            for one in range(stop - first):
                gain = gains[row + one] / variance
                explained[first + one] = fma(gain, gains[row + one], explained[first + one])
                later += stop - first - one + 1
                for other in range(one + 1, stop - first):
                    gains[later + other - one - 1] -= gain * gains[row + other]
                gains[row + one] = gain
        survey_rows(work, steering, survey)[to.ERROR_VARIANCE] = at_least(variance, 1e-14)


@inline
def misfit_of(
    block: Block,
    work: Block,
    observed: Observations,
    steering: Steering,
    survey: int,
    factor: Lanes,
    offset: Lanes,
) -> tuple[Lanes, Lanes, Lanes]:
    """As `one_misfit`, for the block's animals times a factor and with an expected error."""
    series = steering.surveys[survey, to.OBSERVED]
    if observed.series[series, at.SERIES] == at.BIRTH_RATE:
        counted = birth_rate(block, observed.mothers, observed.mothers_stop)
    else:
        counted = census(block, observed.series[series, at.SERIES]) * factor
    variance = survey_rows(work, steering, survey)[to.ERROR_VARIANCE]
    observation = steering.surveys[survey, to.OBSERVATION]
    return one_misfit(block, observed, series, observation, counted, offset, variance)


@inline
def offset_of(place: Block, steering: Steering, survey: int) -> Lanes:
    offset = steering.surveys[survey, to.OFFSET]
    return place[to.ONE] - 1.0 if offset == at.NONE else place[offset]


@inline
def learn(place: Block, work: Block, steering: Steering, survey: int, error: Lanes) -> None:
    """Move the offsets by what was not expected of a survey's error."""
    first = steering.surveys[survey, to.MOVED]
    gains = rows_from(work, steering.gain_row + steering.surveys[survey, to.GAINS])
    for offset in range(first, steering.surveys[survey, to.MOVED_STOP]):
        place[offset] = fma(gains[offset - first], error, place[offset])
