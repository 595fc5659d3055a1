"""Derivatives, and Levenberg-Marquardt within bounds for many small problems at once.

Parameters should be of order 1, as logs and logits are. A bootstrap is a thousand fits of one
model. Stepping them together spends the time in NumPy's loops, where a SciPy call for each would
spend it in Python.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mnpl.typing import Flags, Floats, Indices, Integers

Function = Callable[[Floats], Floats]


def jacobian(function: Function, points: Floats, step: float = 1e-6, at_once: int = 0) -> Floats:
    """By central differences at one point or a row of each, with the parameters on a last axis.

    The function takes a row for each point, but at most `at_once`, and gives a row for each.
    """
    size = points.shape[-1]
    shifts = step * np.vstack([np.eye(size), -np.eye(size)])
    rows = (points[..., None, :] + shifts).reshape(-1, size)
    blocks = np.split(rows, range(at_once, len(rows), at_once)) if at_once else [rows]
    values = np.concatenate([*map(function, blocks)])
    up, down = values.reshape(-1, 2, size, *values.shape[1:]).swapaxes(0, 1)
    slopes = np.moveaxis((up - down) / (2 * step), 1, -1)
    return np.asarray(slopes[0] if points.ndim == 1 else slopes)


def hessian(function: Function, point: Floats, step: float = 1e-4) -> Floats:
    """Of a function with one value at each point."""
    return jacobian(lambda points: jacobian(function, points, step), point, step)


class Surface(NamedTuple):
    """Minus the log-likelihood, its gradient and its Gauss-Newton curvature, problem by problem."""

    cost: Floats
    gradient: Floats
    curvature: Floats


class Minima(NamedTuple):
    points: Floats
    cost: Floats
    converged: Flags

    def best(self) -> int:
        """The lowest, preferring one that converged among those that tie."""
        return int(np.argmin(self.cost - 1e-6 * self.converged))


# Takes a row of parameters for each of some problems, and the numbers of those problems.
Objective = Callable[[Floats, Indices], Surface]


def normal_surface(residuals: Floats, jacobian: Floats) -> Surface:
    """(n / 2) ln(sum of squares), for residuals [problem, n] and their derivatives."""
    count = residuals.shape[1]
    # The floor keeps the logarithm finite for data without noise.
    variance = np.mean(residuals**2, axis=1) + 1e-20
    transposed = jacobian.transpose(0, 2, 1) / variance[:, None, None]
    gradient = (transposed @ residuals[:, :, None])[:, :, 0]
    return Surface(count / 2 * np.log(count * variance), gradient, transposed @ jacobian)


def _guarded(objective: Objective, points: Floats, problems: Indices) -> Surface:
    """The objective, with an infinite cost wherever it is undefined."""
    with np.errstate(all="ignore"):
        cost, gradient, curvature = objective(points, problems)
        usable = np.isfinite(cost + gradient.sum(axis=1) + curvature.sum(axis=(1, 2)))
    return Surface(np.where(usable, cost, np.inf), gradient, curvature)


def damped_step(curvature: Floats, gradient: Floats, free: Flags, damping: Floats) -> Floats:
    """For each problem, the step in its free parameters. The gradient is 0 in the others."""
    curvature = curvature * (free[:, :, None] & free[:, None, :])
    # Damping all parameters alike keeps those that the data barely see from leaping away.
    size = np.trace(curvature, axis1=1, axis2=2) / free.shape[1] + 1
    system = curvature + (damping * size)[:, None, None] * np.eye(free.shape[1])
    return np.asarray(-np.linalg.solve(system, gradient[:, :, None])[:, :, 0])


def minimize(
    objective: Objective,
    starts: Floats,
    lower: Floats,
    upper: Floats,
    tolerance: float = 1e-10,
    steps: int = 400,
    solve: Callable[[Floats, Floats, Flags, Floats], Floats] = damped_step,
) -> Minima:
    """Descend from each row of `starts`, whose parameters should be of order 1.

    A problem has converged when a barely damped step promises less than `tolerance` in
    log-likelihood, or when not even a minute step goes downhill. An objective whose curvature is
    sparse may pack it in its own way, and give a `solve` that knows the packing.
    """
    points = np.clip(starts, lower, upper)
    here = _guarded(objective, points, np.arange(len(points)))
    damping, converged = np.full(len(points), 1e-2), np.zeros(len(points), dtype=bool)
    live = np.flatnonzero(np.isfinite(here.cost))
    for _ in range(steps):
        if not len(live):
            break
        at = points[live]
        gradient = here.gradient[live]
        curvature = here.curvature[live]
        free = ~(((at <= lower) & (gradient > 0)) | ((at >= upper) & (gradient < 0)))
        gradient = gradient * free
        step = solve(curvature, gradient, free, damping[live])
        trial = np.clip(at + step, lower, upper)
        there = _guarded(objective, trial, live)

        promised = -(gradient * step).sum(axis=1) / 2
        gain = here.cost[live] - there.cost
        better = gain > 0
        points[live[better]] = trial[better]
        for kept, found in zip(here, there, strict=True):
            kept[live[better]] = found[better]

        settled = (promised < tolerance) & ((damping[live] < 1e-8) | ~better)
        converged[live] = settled | (damping[live] > 1e8)
        factor = np.select([gain > 0.75 * promised, gain > 0.25 * promised], [0.2, 0.8], 4.0)
        damping[live] = np.maximum(damping[live] * factor, 1e-13)
        live = live[~converged[live]]
    return Minima(points, here.cost, converged)


def on_bound(point: Floats, lower: Floats, upper: Floats) -> Flags:
    return (point < lower + 1e-4) | (point > upper - 1e-4)


def standard_errors(
    jacobian: Floats, change: Floats, residuals: Floats, days: Integers | None = None
) -> Floats:
    """After least squares, of the functions whose gradients are the rows of `change`.

    They are NaN where the data are blind. With `days` they come from the jackknife, linearised,
    that leaves out a day at a time.
    """
    basis, strengths, directions = np.linalg.svd(jacobian, full_matrices=False)
    seen = strengths > 1e-7 * strengths.max(initial=0)
    parts = change @ directions.T
    basis = basis[:, seen]
    unit = np.eye(seen.sum())
    shifts = unit * math.sqrt(residuals @ residuals / (len(residuals) - len(change)))
    if days is not None:
        daily = [(basis[days == day], residuals[days == day]) for day in range(days.max() + 1)]
        shifts = np.array([np.linalg.lstsq(unit - x.T @ x, x.T @ y)[0] for x, y in daily]).T
    # Squaring would overflow for a coefficient such as 1e200.
    lengths = partial(np.hypot.reduce, axis=1)
    errors = lengths(parts[:, seen] / strengths[seen] @ shifts)
    return np.where(lengths(parts[:, ~seen]) > 1e-4 * lengths(parts), np.nan, errors)
