"""Straightening a curved ridge of the target, which t distributions would follow badly.

Catches and one recent count tie K to the growth rate in just that way. A bend measures one normal
score from a smooth function of some others, in units that depend on those too.
"""

from collections.abc import Sequence
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from mnpl.scan.schema import Bend
from mnpl.typing import Floats, Integers

# By degree, how many of the most telling inputs make up the terms.
_INPUTS = {1: 7, 2: 7, 3: 4, 4: 3, 5: 2, 6: 1, 7: 1}


def rounded(values: Floats) -> tuple[float, ...]:
    """So that a difference in the last digits, as between processors, seldom reaches a store."""
    return tuple(float(f"{value:.7g}") for value in values)


def _level(score: Floats, normal: bool) -> Floats:
    """What a parameter is nearly linear in: its score if its prior is normal, else its share.

    Both are bounded, so that the proposal's tails stay tame.
    """
    from scipy.special import ndtr

    return np.asarray(np.clip(score, -5, 5) / 3 if normal else 2 * ndtr(score) - 1)


def _score(level: Floats, normal: bool) -> Floats:
    from scipy.special import ndtri

    return np.asarray(3 * level if normal else ndtri(np.clip((level + 1) / 2, 1e-4, 1 - 1e-4)))


@cache
def _recipe(inputs: int) -> Integers:
    """For each term of a bend's polynomial but the constant: an earlier term, and its new factor.

    The constant and the linear terms serve the bend's width too.
    """
    terms: list[tuple[int, ...]] = [()]
    for degree, used in _INPUTS.items():
        terms += combinations_with_replacement(range(min(used, inputs)), degree)
    return np.array([(terms.index(factors[:-1]), factors[-1]) for factors in terms[1:]])


def _frame(bend: Bend, scores: Floats, known: dict[int, Floats]) -> tuple[Floats, Floats]:
    """The centre, and the logarithm of the width. `known` keeps the inputs' levels."""
    from mnpl.kernels.proposals import polynomial

    for axis in bend.inputs:
        if axis not in known:
            known[axis] = _level(scores[axis], bend.normal[axis])
    levels = np.array([known[axis] for axis in bend.inputs])
    recipe = _recipe(len(bend.inputs))
    centre, width = (polynomial(levels, recipe, np.array(of)) for of in (bend.centre, bend.width))
    return _score(centre, bend.normal[bend.axis]), width


def straightened(bends: Sequence[Bend], scores: Floats) -> tuple[Floats, Floats]:
    """The scores with the bends taken out, and the logarithm of that map's Jacobian."""
    straight = scores.copy()
    jacobian = np.zeros(scores.shape[1])
    levels = dict[int, Floats]()
    for bend in bends:
        centre, width = _frame(bend, scores, levels)
        straight[bend.axis] = (scores[bend.axis] - centre) / np.exp(width)
        jacobian -= width
    return straight, jacobian


def bent(bends: Sequence[Bend], straight: Floats) -> Floats:
    """The inverse. A bend takes no earlier bend's axis as an input, so the last comes first."""
    scores = straight.copy()
    levels = dict[int, Floats]()
    for bend in reversed(bends):
        centre, width = _frame(bend, scores, levels)
        scores[bend.axis] = centre + np.exp(width) * straight[bend.axis]
    return scores


def _terms(scores: Floats, inputs: Sequence[int], normal: Sequence[bool]) -> Floats:
    levels = [_level(scores[axis], normal[axis]) for axis in inputs]
    terms = [np.ones(scores.shape[1])]
    for lower, factor in _recipe(len(inputs)):
        terms.append(terms[lower] * levels[factor])
    return np.array(terms)


def _regression(terms: Floats, values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The coefficients, and each value's error as the other values would predict it.

    The first term is the constant.
    """
    from mnpl.kernels.proposals import distances, moments

    shares = weights / weights.sum()
    origin = np.zeros((1, len(terms)))
    sums = moments(np.vstack([terms[1:], values]), origin, shares[None])[0]
    products = sums[:-1, :-1] + 1e-10 * np.eye(len(terms))
    coefficients = np.linalg.solve(products, sums[-1, :-1])
    leverage = shares * distances(terms, origin, np.linalg.cholesky(products)[None])[0]
    errors = values - np.einsum("a,an->n", coefficients, terms)
    return coefficients, errors / np.maximum(1 - leverage, 0.01)


def fit_bend(
    scores: Floats, weights: Floats, normal: Sequence[bool], earlier: Sequence[Bend]
) -> Bend:
    """For the axis that the others, of those not yet bent, settle most narrowly."""
    free = [axis for axis in range(len(scores)) if axis not in {bend.axis for bend in earlier}]
    apart = scores[free] - np.einsum("dn,n->d", scores[free], weights)[:, None]
    covariance = np.einsum("dn,en->de", apart * weights, apart) + 1e-12 * np.eye(len(free))
    precision = np.linalg.inv(covariance)
    own = int(precision.diagonal().argmax())
    telling = np.argsort(-np.abs(precision[own]) * np.sqrt(covariance.diagonal()), kind="stable")
    inputs = [free[n] for n in telling if n != own][: _INPUTS[1]]
    axis = free[own]
    terms = _terms(scores, inputs, normal)
    levels = _level(scores[axis], normal[axis])
    linear = terms[: len(inputs) + 1]
    slopes = 1 / 3 if normal[axis] else np.sqrt(2 / np.pi) * np.exp(-(scores[axis] ** 2) / 2) + 1e-3
    trust = weights
    for _ in range(3):  # each time with more trust in the narrow parts of the ridge
        centre, errors = _regression(terms, levels, trust)
        squares = np.square(errors / slopes)
        floor = 0.05 * np.exp((weights * np.log(squares + 1e-30)).sum())
        width, _ = _regression(linear, np.log(squares + floor) / 2, weights)
        variances = np.exp(2 * np.einsum("a,an->n", width, linear)) + squares / 16
        trust = weights / (variances * slopes**2)
    return Bend(
        axis=axis,
        inputs=tuple(inputs),
        normal=tuple(normal),
        centre=rounded(centre),
        width=rounded(width),
    )
