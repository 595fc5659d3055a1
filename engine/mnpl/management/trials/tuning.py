"""The greatest value of a setting that meets a case's goal.

Every try has the same random draws, so the chance falls smoothly as the setting rises. A small
share of the replicates finds the value roughly, and all of them then need only a few tries.
"""

import math
import threading
from collections.abc import Callable

from scipy.optimize import brentq
from scipy.special import ndtri

from mnpl.management.trials.cases import Case
from mnpl.management.trials.outcomes import Trials
from mnpl.scan.trial import SETTINGS

_PRECISION = 5e-4  # of the value
_PILOT_SHARE, _LEAST_PILOT = 32, 256
_FIRST_STEP, _LONGER = 0.02, 4


def greatest_allowed(trials: Trials, case: Case, key: str) -> float:
    if key != "limit":
        return SETTINGS[key].most
    return float(trials.k.max()) if case.rule == "constant" else 1.0


def _crossing(
    margin: Callable[[float], float], start: float, step: float, most: float
) -> float | None:
    """The greatest value found whose margin is positive, looking outwards from `start`."""
    known: dict[float, float] = {}

    def remembered(value: float) -> float:
        if value not in known:
            known[value] = margin(value)
        return known[value]

    near = start
    meets = remembered(start) > 0
    while True:
        far = min(near + step, most) if meets else max(near - step, 0.0)
        if far == near:
            return most if meets else None
        if (remembered(far) > 0) != meets:
            break
        near = far
        step = _LONGER * step
    brentq(remembered, near, far, xtol=1e-7 * most, rtol=_PRECISION, disp=False)
    return max(value for value, found in known.items() if found > 0)


def tuned(trials: Trials, case: Case, key: str, stopping: threading.Event | None) -> float | None:
    """None if the stock misses the goal even with no kill."""

    def margin_with(count: int) -> Callable[[float], float]:
        """In normal scores, which are nearly linear in the setting. It is never 0."""
        needed = math.ceil(case.goal_probability * count * (1 - 1e-15))

        def margin(value: float) -> float:
            met = trials.successes(case._replace(replicates=count).with_value(key, value), stopping)
            scores = ndtri((met + 0.5) / (count + 1)) - ndtri(needed / (count + 1))
            return float(min(max(scores, -1), 1))

        return margin

    most = greatest_allowed(trials, case, key)
    pilot = min(case.replicates, max(case.replicates // _PILOT_SHARE, _LEAST_PILOT))
    rough = _crossing(margin_with(pilot), 0.0, most, most)
    if pilot == case.replicates:
        return rough
    step = _FIRST_STEP * (rough or most / 100)
    return _crossing(margin_with(case.replicates), rough or 0.0, step, most)
