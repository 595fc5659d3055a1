"""The simulation study of the estimators: bias, coverage and false verdicts against known truth.

Each module here is named for an estimator, and has a list `TRIALS`.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mnpl.estimators.common.results import Estimate

MOST_BIAS, COVERAGE, MOST_FALSE = 0.03, (0.92, 0.98), 0.08
HEADINGS = ("estimator", "case", "quantity", "n", "bias", "coverage", "false", "warned", "holds")


@dataclass(frozen=True)
class Outcome:
    """What the product made of one simulated data set.

    Attributes:
        estimates: Each quantity's estimate and its true value. A withheld estimate is NaN.
        false: For each kind of false verdict, whether this was one.
        warned: Whether the output warned of the weakness that the case is about.
    """

    estimates: Mapping[str, tuple[Estimate, float]] = field(default_factory=dict)
    false: Mapping[str, bool] = field(default_factory=dict)
    warned: bool = False


@dataclass(frozen=True)
class Trial:
    """`simulate` takes a seed and a scratch folder."""

    case: str
    simulate: Callable[[int, Path], Outcome]
    simulations: int = 200


def rows(outcomes: Sequence[Outcome]) -> Iterator[list[str]]:
    """The cells of HEADINGS from the quantity on. Bias is of the mean."""
    warned = f"{np.mean([outcome.warned for outcome in outcomes]):.1%}"
    for name in dict.fromkeys(name for outcome in outcomes for name in outcome.estimates):
        pairs = [outcome.estimates[name] for outcome in outcomes if name in outcome.estimates]
        pairs = [(e, truth) for e, truth in pairs if math.isfinite(e.value)]
        if not pairs:
            yield [name, "0", "", "", "", warned, "withheld"]
            continue
        bias = float(np.mean([e.value / truth for e, truth in pairs])) - 1
        coverage = float(np.mean([e.low <= truth <= e.high for e, truth in pairs]))
        holds = abs(bias) < MOST_BIAS and COVERAGE[0] <= coverage <= COVERAGE[1]
        yield [name, str(len(pairs)), f"{bias:+.1%}", f"{coverage:.1%}", "", warned, _word(holds)]
    for name in dict.fromkeys(name for outcome in outcomes for name in outcome.false):
        verdicts = [outcome.false[name] for outcome in outcomes if name in outcome.false]
        rate = float(np.mean(verdicts))
        yield [name, str(len(verdicts)), "", "", f"{rate:.1%}", warned, _word(rate < MOST_FALSE)]


def _word(holds: bool) -> str:
    return "yes" if holds else "no"
