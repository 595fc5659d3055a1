"""The arrays and rows of steering. It does not import Numba.

Steering works on one block of runs at a time. The state has a block for each particle, with rows
of its own after the model's. `work` is one long block, which the particles share.

What the later surveys make of a particle depends on a few of its numbers, its *place*:

    ONE       the number 1, so that one symmetric matrix Q holds every term of a quadratic
    SHIFT     ln K less the reference's, where K follows from an abundance
    GAP       ln N less that of the reference path
    OFFSETS   the error that a survey is expected to have, given its series' earlier ones: one for
              an index, which is its ln q, and one for each survey of a series with a covariance

Minus the log likelihood of a year's and all later surveys is about place' Q place / 2.
"""

from typing import NamedTuple

from mnpl.typing import Floats, Integers

ONE, SHIFT, GAP, OFFSETS = range(4)

# A particle's rows, from `own_row` on. RATIO is the log of prior over proposal so far, FIT the log
# likelihood so far, and PROMISE their sum with that of the later surveys. The next noise has a
# MEAN and a SPREAD, which is its variance.
RATIO, FIT, PROMISE, MEAN, SPREAD, PLACE = range(6)

# The rows of `work` start with these, then have YEAR_ROWS for each year and SURVEY_ROWS for each
# survey. In the step to a year, gap = SLOPE x the last gap + K_SLOPE x shift + DRIFT + noise.
KEY, VARIANCE, REFERENCE_K, K_MOVE, K_PRECISION, FIRST_YEAR_ROW = range(6)
REFERENCE, MOVE, SLOPE, K_SLOPE, DRIFT, YEAR_ROWS = range(6)
RESIDUAL, PRECISION, ERROR_VARIANCE, SURVEY_ROWS = range(4)

# Columns of `Steering.surveys`. The survey's error moves the offsets MOVED to MOVED_STOP, by the
# gains in the rows of `work` from GAINS on.
OBSERVATION, OBSERVED, OFFSET, MOVED, MOVED_STOP, GAINS, ROLE = range(7)
# A survey is foreseen from the first year on, met in its own year, or beyond that year's noise.
FORESEEN, MET, UNMOVED = range(3)


class Steering(NamedTuple):
    particles: int
    seed: int
    by_year: Integers  # where each year's surveys start, and the end
    surveys: Integers  # [survey, OBSERVATION to ROLE], in order of time
    covariances: Floats  # what each gain starts from; of an index, its prior variance
    horizon: int  # the last year that is foreseen, or NONE
    pinned: int  # the year whose noise makes the census the run's abundance, or NONE
    places: Integers  # [year]: how much of the place is in its Q
    forms: Integers  # [year]: the row of `work` where its Q starts, a triangle row by row
    offsets_stop: int  # the length of a place
    survey_row: int
    gain_row: int
    scratch_row: int  # room for a Q, a place, and a copy of the carried rows
    own_row: int
    carried: Integers  # the rows of the model that change as a run goes on
    moved: Integers  # those and its own: what is copied with a particle
    given: Integers  # the rows that hold inputs
