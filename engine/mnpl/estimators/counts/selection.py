"""Analysis of deviance, and backward selection, at a fixed theta."""

from collections.abc import Callable

from scipy.special import chdtrc

from mnpl.estimators.counts.design import Block
from mnpl.estimators.counts.formula import Term
from mnpl.estimators.counts.regression import Regression
from mnpl.estimators.counts.result import TermTest

SIGNIFICANCE = 0.05
Fitter = Callable[[list[Block]], Regression]


def _contains(outer: Term, inner: Term) -> bool:
    return not inner.df and set(inner.names) < set(outer.variables)


def term_tests(blocks: list[Block], fit: Fitter, protected: set[str]) -> dict[Term, TermTest]:
    """The rise in deviance without each term, except those that are protected or inside another."""
    full = fit(blocks)
    tests = {}
    for term in (block.term for block in blocks):
        if set(term.names) <= protected or any(_contains(other.term, term) for other in blocks):
            continue
        reduced = fit([block for block in blocks if block.term != term])
        df = full.rank - reduced.rank
        deviance = max(2 * (full.log_likelihood - reduced.log_likelihood), 0) if df else 0.0
        tests[term] = TermTest(str(term), df, deviance, float(chdtrc(df, deviance)) if df else 1.0)
    return tests


def select_backward(
    blocks: list[Block], fit: Fitter, protected: set[str]
) -> tuple[list[Block], list[TermTest]]:
    """Drop the least significant term until all are significant. Gives the kept and the dropped."""
    dropped = []
    while tests := term_tests(blocks, fit, protected):
        weakest = max(reversed(tests), key=lambda term: tests[term].p_value)
        if tests[weakest].p_value < SIGNIFICANCE:
            break
        dropped.append(tests[weakest])
        blocks = [block for block in blocks if block.term != weakest]
    return blocks, dropped
