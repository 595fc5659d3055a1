"""Goodness of fit, by the contingency tables of the programs RELEASE and U-CARE.

Each table compares two kinds of animal in one year, which the model says are alike. They need no
fitted model.
"""

import numpy as np
from scipy.special import chdtrc

from mnpl.estimators.survival.data.histories import UNSURVEYED, Histories
from mnpl.estimators.survival.result import FitTest
from mnpl.typing import Flags, Floats

SIGNIFICANCE = 0.05


def fit_tests(histories: Histories, by_state: bool) -> dict[str, FitTest]:
    """With `by_state`, only animals seen in the same state are compared, which rules out test 2."""
    years = np.flatnonzero(histories.surveyed.any(axis=1))
    codes = histories.yearly().codes[:, years, 0]
    seen, year = codes > 0, np.arange(len(years))
    newborn = histories.ages[:, years] == 0
    first = seen.argmax(axis=1)[:, None]
    last = year[-1] - seen[:, ::-1].argmax(axis=1)[:, None]
    again, released = year < last, seen & ~(histories.removed[:, None] & (year == last))
    next_year, year_after = (np.roll(seen, -steps, axis=1) for steps in (1, 2))
    keys = np.c_[histories.group, codes == UNSURVEYED]
    stratum = np.unique(keys, axis=0, return_inverse=True)[1].reshape(-1, 1)
    table = np.unique((stratum * len(year) + year) * 5 + codes * by_state, return_inverse=True)[1]

    def departures(included: Flags, kind: Flags, outcome: Flags) -> tuple[Floats, Floats]:
        """Observed less expected in one cell of each 2 by 2 table, and its variance."""
        cell = (4 * table.reshape(seen.shape) + 2 * kind + outcome)[included]
        animals = np.broadcast_to(histories.count[:, None], seen.shape)[included]
        counts = np.bincount(cell, animals, 4 * (table.max() + 1)).reshape(-1, 2, 2)
        rows = counts.sum(axis=2)
        columns = counts.sum(axis=1)
        total = counts.sum(axis=(1, 2))
        # One animal in a cell that expects a fraction of one would pass for a gross misfit.
        usable = rows.min(axis=1) * columns.min(axis=1) >= np.maximum(total, 1)
        rows, columns, total = rows[usable], columns[usable], total[usable]
        variance = rows.prod(axis=1) * columns.prod(axis=1) / (total**2 * (total - 1))
        return counts[usable, 1, 1] - rows[:, 1] * columns[:, 1] / total, variance

    young = departures(released, newborn, again)
    entering = departures(released & ~newborn, year == first, again)
    tests = {"first_year": _test((young[0].sum(keepdims=True), young[1].sum(keepdims=True)))}
    # A real difference in the first year is for the models to describe. It is not overdispersion.
    differs = tests["first_year"].p_value < SIGNIFICANCE
    parts = {
        "3.SR": [entering] if differs else [young, entering],
        "3.SM": [departures(seen & again, year == first, next_year)],
    }
    if not by_state:
        spanned = (year >= first) & again
        parts["2.CT"] = [departures(spanned, seen, next_year)]
        parts["2.CL"] = [departures(spanned & ~next_year, seen, year_after)]
    parts["overall"] = [part for found in parts.values() for part in found]
    return tests | {name: _test(*found) for name, found in parts.items()}


def _test(*parts: tuple[Floats, Floats]) -> FitTest:
    squares = np.concatenate([gap[spread > 0] ** 2 / spread[spread > 0] for gap, spread in parts])
    total, df = float(squares.sum()), len(squares)
    return FitTest(total, df, float(chdtrc(df, total)) if df else np.nan)
