"""One model's maximum likelihood, its probabilities with their errors, and averages of models."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize

from mnpl.estimators.common.fitting import jacobian
from mnpl.estimators.survival.model import Model
from mnpl.estimators.survival.model.breeding import BreedingModel
from mnpl.estimators.survival.model.cjs import CormackJollySeber
from mnpl.estimators.survival.model.design import AGE, Design
from mnpl.estimators.survival.result import Probability
from mnpl.typing import Floats

_ITERATIONS = 1000
_EXTRA_STARTS = 2
_BOUND = 1e-4


@dataclass(frozen=True)
class Optimum:
    """`flat` has a column for each direction in which the likelihood does not change.

    `others` has a row of derivatives for each number that the model gives beside its gradient.
    """

    design: Design
    point: Floats
    log_likelihood: float
    covariance: Floats
    flat: Floats
    converged: bool
    others: Floats

    def identifies(self, quantities: Floats) -> Any:
        """A quantity is its value followed by its gradient, along the last axis."""
        gradient = quantities[..., 1:]
        drift, size = (np.linalg.norm(part, axis=-1) for part in (gradient @ self.flat, gradient))
        return np.isfinite(quantities[..., 0]) & (drift <= np.maximum(0.01 * size, 1e-5))


def maximize(model: Model, design: Design, guide: Optimum | None) -> Optimum:
    """Start from a simpler model's estimates, and where in doubt from seeded points too."""
    starts = [np.full(design.size, 0.4)]
    if guide:
        starts = [design.near(guide.design.probabilities(guide.point[None]))]
    # Hidden states can trade roles and give a second peak.
    if guide is None or isinstance(model, BreedingModel):
        starts += list(np.random.default_rng(0).uniform(-0.5, 1, (_EXTRA_STARTS, design.size)))

    def gradients(points: Floats) -> Floats:
        return model.slopes(design, points)[1]

    def with_others(points: Floats) -> Floats:
        if not isinstance(model, BreedingModel):
            return gradients(points)
        return np.hstack([x.reshape(len(points), -1) for x in model.sweep(design, points)])

    # The search is quickest if the curvature is about the same in every coefficient.
    family = design.families[0]
    origin = np.zeros(family.max() + 1)
    bends = jacobian(lambda by: gradients(starts[0] + by[:, family]), origin, 1e-4, model.at_once)
    scale = np.sqrt(abs(bends[np.arange(design.size), family]) + 1)
    level = 1e-5 if isinstance(model, BreedingModel) else 1e-6
    options = {"gtol": level, "ftol": 1e-15, "maxcor": 20, "maxiter": _ITERATIONS}

    def cost(scaled: Floats) -> tuple[float, Floats]:
        value, gradient = model.slopes(design, scaled[None] / scale)
        return -float(value[0]), -gradient[0] / scale

    found = (minimize(cost, s * scale, (), "L-BFGS-B", jac=True, options=options) for s in starts)
    best = min(found, key=lambda result: result.fun)
    point, gradient = best.x / scale, best.jac * scale
    bends, others = np.split(jacobian(with_others, point, 1e-4, model.at_once), [design.size])
    sizes, directions = np.linalg.eigh(-(bends + bends.T) / 2)
    noise = max(2e-3, 1e-6 * sizes[-1])
    firm = sizes > noise
    covariance = directions[:, firm] / sizes[firm] @ directions[:, firm].T
    still_to_gain = gradient @ covariance @ gradient / 2
    converged = bool(still_to_gain < 1e-5 and sizes[0] > -10 * noise and best.nit < _ITERATIONS)
    height = -float(best.fun)
    return Optimum(design, point, height, covariance, directions[:, ~firm], converged, others)


def _estimate(parameter: str, value: float, variance: float, **labels: Any) -> Probability:
    if not _BOUND < value < 1 - _BOUND:
        bound = math.nan if math.isnan(value) else float(round(value))
        return Probability(bound, parameter=parameter, **labels)
    return Probability.probability(value, math.sqrt(abs(variance)), parameter=parameter, **labels)


def estimates_of(
    model: Model, optimum: Optimum, c_hat: float, classes: Sequence[str]
) -> list[Probability]:
    """The same quantities, in the same order, whatever the model's effects.

    `survival` is that of the oldest class. Each of the younger `classes` has a name of its own.
    """
    found: list[Probability] = []
    means: dict[str, list[Floats]] = {}

    def add(name: str, quantities: Floats, years: Sequence[Any], **labels: Any) -> None:
        gradients = quantities[:, 1:]
        variances = c_hat * ((gradients @ optimum.covariance) * gradients).sum(axis=1)
        values = np.where(optimum.identifies(quantities), quantities[:, 0], np.nan)
        for year, *moments in zip(years, values.tolist(), variances.tolist(), strict=True):
            found.append(_estimate(name, *moments, year=year, **labels))

    for parameter in model.parameters:

        def cells(points: Floats, name: str = parameter.name) -> Floats:
            return optimum.design.probabilities(points)[name]

        values, axes = cells(optimum.point[None])[0], dict(parameter.axes)
        table = np.concatenate([values[..., None], jacobian(cells, optimum.point, 1e-5)], axis=-1)
        if years := axes.pop("year", ()):
            table = np.moveaxis(table, list(parameter.axes).index("year"), -2)
        table = table.reshape(-1, max(len(years), 1), table.shape[-1])
        for yearly, names in zip(table, itertools.product(*axes.values()), strict=True):
            labels = dict(zip(axes, names, strict=True))
            stage = labels.pop(AGE, "adult")
            if stage not in ("adult", *classes):
                continue
            name = parameter.name if stage == "adult" else f"{stage}_survival"
            known = yearly[optimum.identifies(yearly)]
            mean = known.mean(axis=0) if len(known) else yearly[0] * np.nan
            add(name, np.vstack([mean, yearly[: len(years)]]), [None, *years], **labels)
            means.setdefault(name, []).append(mean)
    if not isinstance(model, CormackJollySeber):
        return [*found, *_of_population(model, optimum, c_hat, *means["survival"])]
    for name in (name for name in means if name != "detection"):
        # A group that has no animals of a class, such as those marked as adults, adds nothing.
        shares = model.releases * np.isfinite([mean[0] for mean in means[name]])
        pooled = shares @ np.nan_to_num(means[name]) / (shares.sum() or math.nan)
        add(f"overall_{name}", pooled[None], [None])
    return found


def _of_population(
    model: BreedingModel, optimum: Optimum, c_hat: float, non_breeder: Floats, breeder: Floats
) -> Iterator[Probability]:
    """The share of breeders, and the two states' survival weighted by it.

    The share is a ratio of Horvitz-Thompson totals. Its variance sums each animal's squared
    influence, both direct and through the fitted coefficients.
    """
    count, design = model.histories.count, optimum.design

    animals = model.animals_represented(design.probabilities(optimum.point[None]))
    scores, by_total = np.split(optimum.others, [len(count)])
    shifts, by_total = scores @ optimum.covariance, by_total.reshape(*animals.shape[1:], -1)

    def estimate(name: str, quantity: Floats, direct: Floats, **labels: Any) -> Probability:
        variance = c_hat * float(count @ (direct + shifts @ quantity[1:]) ** 2)
        value = quantity[0] if optimum.identifies(quantity) else math.nan
        return _estimate(name, value, variance, **labels)

    def share(years: slice) -> tuple[Floats, Floats]:
        own, slopes = animals[:, years].sum(axis=1), by_total[years].sum(axis=0)
        total = (count @ own).sum() or math.nan
        ratio = count @ own[:, 1] / total
        gradient = (slopes[1] - ratio * slopes.sum(axis=0)) / total
        return np.r_[ratio, gradient], (own[:, 1] - ratio * own.sum(axis=1)) / total

    breeding, direct = share(slice(None))
    yield estimate("fecundity", breeding, direct)
    for index, year in list(enumerate(model.histories.years))[model.first_known_year :]:
        yield estimate("fecundity", *share(slice(index, index + 1)), year=year)
    # A state that no animal is in has no survival, and needs none.
    gap = np.zeros_like(breeder) if breeding[0] > 1 - _BOUND else breeder - non_breeder
    overall = breeder - (1 - breeding[0]) * gap + gap[0] * np.r_[0, breeding[1:]]
    yield estimate("overall_survival", overall, direct * gap[0])


def averaged(models: Sequence[Sequence[Probability]], weights: Floats) -> list[Probability]:
    """With Burnham and Anderson's unconditional variance.

    A quantity is averaged over the models that identify it, if they hold half of the weight.
    """
    found = []
    for versions in zip(*models, strict=True):
        values = np.array([version.value for version in versions])
        known = np.isfinite(values)
        mean = variance = math.nan
        if weights[known].sum() >= 0.5:
            shares = weights[known] / weights[known].sum()
            errors = np.nan_to_num([version.se for version in versions])[known]
            mean = shares @ values[known]
            variance = shares @ (errors**2 + (values[known] - mean) ** 2)
        labels = {key: getattr(versions[0], key) for key in ("group", "state", "year", "week")}
        found.append(_estimate(versions[0].parameter, mean, variance, **labels))
    return found
