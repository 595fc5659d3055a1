"""The arrays and codes that the kernels and their callers agree on. Years count from 0.

A block holds the state of `WIDTH` runs, one run to a lane. Its rows come in this order; those
from the males on start where `Model` says, as their number depends on the scan.

                    lane 0   lane 1    ...
    inputs        | one row for each of INPUTS         | loaded; moved with a run if they vary
    scratch       | SCRATCH: set anew in every year    | never moved
    carried       | RUN, COPIES, LEAST, ...            |
    animals       | the sums of ages 1+ of each sex    | a form without ages keeps all its
                  | females of age 0, 1, ...           | animals in OLDER_FEMALES
                  | males of age 0, 1, ...             |
    memory        | density now, a year ago, ...       |
                  | the same for the pup curve's index |
    criteria      | ROWS_PER_CRITERION each            |
    observations  | the census at each observation     |
    fits          | FIT_ROWS for each observed series  |
    search        | SEARCH_ROWS, for K or for MNPL     |
    tables        | TABLES: removal streams, surveys   | loaded like the inputs
                  | and covariates; own rates; noise   |
    year's rates  | own rates after the covariates     |

The kernel is compiled once for each of three kinds of model, by what is None in `Model`:

    the thesis's model           environment
    any other model with ages    ages.table, as each run has rates of its own
    any model without ages       ages
"""

from typing import NamedTuple

from mnpl.typing import Floats, Integers

# What can differ from run to run, by name. The value is whether it can change the first year's age
# structure, which neighbouring runs otherwise share.
INPUTS: dict[str, bool] = {}


def _inputs(*names: str, shape_start: bool = True) -> range:
    INPUTS.update(dict.fromkeys(names, shape_start))
    return range(len(INPUTS) - len(names), len(INPUTS))


M_JUVENILE, M_ADULT, M_FECUNDITY = _inputs("m_juvenile", "m_adult", "m_fecundity")
MALE_FACTOR, START_DENSITY, INITIAL_GROWTH = _inputs(
    "male_factor", "start_density", "initial_growth"
)
# The coefficients of a curve of pup survival or, without ages, those of the growth law.
CURVE_A, CURVE_B, CURVE_C, START_CURVE_INDEX = _inputs(
    "curve_a", "curve_b", "curve_c", "start_curve_index"
)
# At a density of 0 or 1, where alone an age structure is shared, z has no effect.
Z_JUVENILE, Z_ADULT, Z_FECUNDITY = _inputs(
    "z_juvenile", "z_adult", "z_fecundity", shape_start=False
)
# SIZE is one series of the census at K. The density index at K is SIZE / SIZE_PER_INDEX.
SIZE, SIZE_PER_INDEX, START_SIZE = _inputs(
    "size", "size_per_index", "start_size", shape_start=False
)
ABUNDANCE, MAX_GROWTH_RATE = _inputs("abundance", "max_growth_rate")
K_CHANGE, K_CHANGE_START, K_CHANGE_YEARS = _inputs("k_change", "k_change_start", "k_change_years")
MORTALITY_CHANGE, MORTALITY_CHANGE_START = _inputs("mortality_change", "mortality_change_start")
(PROCESS_VARIANCE,) = _inputs("process_variance")
INPUT_ROWS = len(INPUTS)

# A response is m (1 - x^z); the cohort's is that of the fecundity that bore the present pups.
# SUPPLIED and the next row are the multiplier and position of removals that a caller supplies.
SCRATCH = range(INPUT_ROWS, INPUT_ROWS + 8)
SUPPLIED, _, NOISE, GROWTH, LASTING, PUP_SURVIVAL, JUVENILE_RESPONSE, ADULT_RESPONSE = SCRATCH
COHORT_RESPONSE, EXPONENTS, PER_INDEX_AT_K, K_FACTOR, RUN, COPIES, LEAST = range(
    SCRATCH.stop, SCRATCH.stop + 7
)
OLDER_FEMALES, OLDER_MALES, FEMALES = range(LEAST + 1, LEAST + 4)

ROWS_PER_CRITERION = 4  # the statistic, then three for working it out
CHI_SQUARE, WIDENING, FIT_ROWS = range(3)
# What the search for MNPL finds. These also lead the results; `Model.reported` follow.
MNPL, PUPS_AT_MNPL, MNPL_YEAR, EARLY_LEAST, FOUND_ROWS = range(5)
SEARCH_ROWS = FOUND_ROWS + 3

# Columns of the rates of an age. A scope is the greatest change that density can make, at m = 1.
SURVIVAL, SURVIVAL_SCOPE, FECUNDITY, FECUNDITY_SCOPE, MALE_SURVIVAL, MALE_SCOPE = range(6)
RATE_COLUMNS = 6

# Codes, which callers look up by the name that the scan uses.
PUPS, FEMALES_SERIES, TOTAL, AGE_1_PLUS, K_SERIES, BIRTH_RATE = range(6)
GROWTH_RATE, MAX, MIN, MIN_ANNUAL_GROWTH, OSCILLATION_GROWTH, PEAK_GROWTH = range(6)
SURVEY_MAX_ERROR, SURVEY_RMS_ERROR = range(6, 8)
ON_K, ON_FECUNDITY, ON_JUVENILE_SURVIVAL, ON_ADULT_SURVIVAL, ON_GROWTH_RATE = range(5)
LOG_NORMAL, NORMAL, NEGATIVE_BINOMIAL = range(3)
# Pup survival: by the Allen function, min(A, B - C females) or A (1 - 2^(B + C pups)).
ALLEN, BROKEN_LINE, EXPONENTIAL = range(3)
# An age structure: survivorship at INITIAL_GROWTH, stable growth, or a balancing harvest of 1+.
GIVEN_GROWTH, STABLE, HARVESTED = range(3)
# What a projection is for: the criteria; MNPL, without removals or changes; or a guess at K.
HISTORY, PRODUCTION, GUESS = range(3)
# The density at which a stock is held. It may pass 1, as an unbalanced life table grows at K.
AS_GIVEN, MOST_GROWTH, MOST_YIELD = range(3)
MOST_DENSITY = 1.2
NONE = -1  # a row, year or series that the model does not have

# Columns of the arrays below, which name them.
MEASURE, SERIES, FIRST, LAST = range(4)
ROW, SEX, FIRST_AGE, STOP_AGE, ALL_MOTHERS = range(5)
LOW, SPREAD = range(2)
# VALUE and VARIANCE are of the logarithm, where errors are log-normal. STATED is the eigenvalue, or
# 1 where that is 0: what the extra variance is measured against.
YEAR, VALUE, VARIANCE, EIGENVALUE, ONES, STATED = range(6)
RELATIVE, START, STOP, ROTATION, ERROR = range(2, 7)


class Inputs(NamedTuple):
    """Each array has a value for each run, or one for all."""

    rows: tuple[Floats, ...]  # in the order of INPUTS
    tables: tuple[Floats, Floats, Floats]  # [row, run], loaded one after another


class Ages(NamedTuple):
    table: Floats | None  # [age, column], if all runs share it
    classes: int
    juveniles: int  # the number of juvenile ages
    first_breeder: int  # younger ages have neither fecundity nor scope for it
    oldest_male: int
    males_regulated: bool  # adult males' survival depends on density
    # A stretch of adult ages whose rates cannot be cut off at 0 while the responses stay above
    # `uncut_limit`, and whose next year's fecundity can rise to the ceiling. They age faster.
    uncut_first: int
    uncut_stop: int
    uncut_limit: float
    fecundity_ceiling: float
    plus_group: bool
    start: int  # the kind of the first year's age structure
    pup_curve: int
    half_integer_z: bool
    orphans_die: bool
    male_row: int
    curve_row: int
    rate_row: int  # where own rates are loaded
    year_rate_row: int  # those in force; the same, unless covariates act on them


class Removals(NamedTuple):
    by_year: Integers  # where each year's entries start, and the end
    entries: Integers  # [entry, ROW to ALL_MOTHERS]; the row has the multiplier, the next position
    numbers: Floats  # [entry, LOW and SPREAD]


class Observations(NamedTuple):
    by_year: Integers  # where each year's recordings start, and the end
    recordings: Integers  # [recording, ROW and SERIES]: censuses to keep
    values: Floats  # [observation, YEAR to STATED], in the order of their rows
    # [observed series, ROW, SERIES and RELATIVE to ERROR]. The row has its extra variance, and the
    # next its catchability. Its observations are START to STOP. SERIES is NONE for pup counts,
    # which are no survey.
    series: Integers
    rotations: Floats  # from ROTATION on, the eigenvectors of a series' covariance, one by one
    row: int
    fit_row: int
    birth_rates: bool  # a survey or a criterion is of them
    mothers: int  # the row of the first age that breeds
    mothers_stop: int


class Environment(NamedTuple):
    """What only the models beyond the thesis's have."""

    law: int  # of growth, without ages
    first_year: int  # of the calendar, as the starts of changes are
    last_change: int  # later years are like this one
    k_changes: bool
    mortality_changes: bool
    covariates: Integers  # [covariate, ROW of its effect and SERIES that it acts on]
    values: Floats  # [covariate, year]
    noise_row: int
    noise_in_logs: bool  # or else in factors
    abundance_year: int  # whose census settles K
    rough: bool  # that K is only a guess, to be drawn around with the noise


class Model(NamedTuple):
    """Everything that the runs of one kernel call share."""

    ages: Ages | None
    environment: Environment | None
    removals: Removals
    observations: Observations
    criteria: Integers  # [criterion, MEASURE to LAST]
    stages: Integers  # [stage, ROW and then year]: what is tested, and when
    bounds: Floats  # [stage, lower and upper], finite
    reported: Integers  # the rows that go into the results
    years: int
    start_series: int  # what START_SIZE counts
    start_relative: bool  # START_SIZE is a multiple of SIZE
    abundance_series: int
    density_series: int
    density_lag: int
    density_cap: float  # finite, which keeps x^z finite so that an m of 0 cancels it
    gain_series: int
    mnpl_first: int
    mnpl_last: int  # NONE: no projection for MNPL
    mnpl_at_end: bool
    # Males are left out of the history where nothing there needs them. LEAST then counts none,
    # and starts after the year `untouched`; up to that year, EARLY_LEAST has the true figure.
    males: bool
    untouched: int
    tile: int  # blocks that go through a year together
    animals_stop: int
    density_row: int
    criteria_row: int
    search_row: int
    table_row: int
    rows: int


class Holding(NamedTuple):
    """What the runs share when they are held at a fixed density."""

    kind: int  # of age structure
    law: int
    index_series: int  # which the density is of
    counted: int
    table_row: int


class Moves(NamedTuple):
    """The rows that matter in one call, which follow from the inputs that vary in it."""

    start: Integers  # those that must be equal for runs to share an age structure
    search: Integers  # those to move with a run between trials of K
    stages: Integers  # [stage, :]: how many to move with a run after the stage, then which
