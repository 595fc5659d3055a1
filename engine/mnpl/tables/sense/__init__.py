"""Whether a series makes sense, judged by its values, whatever its headers are called.

Each check records a doubt with the table. The thresholds are set so that real and simulated
series that are right seldom raise one; `python -m validation.faults.doubts` measures how seldom.
"""

from mnpl.tables.sense.catches import (
    judge_catches,
    judge_doubles,
    judge_hunts,
    judge_periods,
    periods_in,
)
from mnpl.tables.sense.counts import (
    FASTEST_GROWTH,
    judge_choice,
    judge_course,
    judge_cvs,
    judge_lone_counts,
    judge_missing_cvs,
    judge_repeats,
    judge_size,
)
from mnpl.tables.sense.regions import judge_columns, judge_regions, scatter_as_one
from mnpl.tables.sense.series import Yearly, judge_measurements, judge_unit, judge_years

__all__ = [
    "FASTEST_GROWTH",
    "OF_ANIMALS",
    "Yearly",
    "judge_catches",
    "judge_choice",
    "judge_columns",
    "judge_course",
    "judge_cvs",
    "judge_doubles",
    "judge_hunts",
    "judge_lone_counts",
    "judge_measurements",
    "judge_missing_cvs",
    "judge_periods",
    "judge_regions",
    "judge_repeats",
    "judge_size",
    "judge_unit",
    "judge_years",
    "periods_in",
    "scatter_as_one",
]

# Doubts that hold only of numbers of animals, and not of an index or a rate.
OF_ANIMALS = ("unit", "fractions")
