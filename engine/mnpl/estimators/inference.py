"""Model selection and standard errors, as every estimator needs them."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def aicc(log_likelihood: float, parameters: int, observations: float) -> float:
    """Infinite when there are too few observations for the small-sample correction."""
    spare = observations - parameters - 1
    if spare <= 0:
        return math.inf
    return -2 * log_likelihood + 2 * parameters + 2 * parameters * (parameters + 1) / spare


def akaike_weights(scores: Sequence[float]) -> Floats:
    """A score that is not finite gets no weight."""
    values = np.array(scores, dtype=np.float64)
    finite, weights = np.isfinite(values), np.zeros(len(values))
    if finite.any():
        weights[finite] = np.exp(-(values[finite] - values[finite].min()) / 2)
        weights /= weights.sum()
    return weights


def hessian(function: Callable[[Floats], float], point: Floats, step: float = 1e-4) -> Floats:
    """By central differences, for parameters of order 1 (logs and logits, say)."""
    steps = np.diag(step * np.maximum(np.abs(point), 1))
    found = np.zeros_like(steps)
    for i, a in enumerate(steps):
        for j, b in enumerate(steps[: i + 1]):
            same = function(point + a + b) + function(point - a - b)
            opposed = function(point + a - b) + function(point - a + b)
            found[i, j] = found[j, i] = (same - opposed) / (4 * a[i] * b[j])
    return found
