"""Which parameters drive each measure, and acceptance.

Filtering makes the parameters depend on one another, which voids a decomposition of variance.
Borgonovo's delta needs no independence: it is the mean total variation distance between a
measure's distribution at one value of a parameter and its distribution over all of them.
"""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mnpl.analysis.acceptance import acceptance_of, varied
from mnpl.analysis.distributions import distribution_of
from mnpl.analysis.selection import Runs, Selection, select
from mnpl.arguments import coerced
from mnpl.sampling.axes import Axis
from mnpl.sampling.space import Points
from mnpl.scan.schema import measures
from mnpl.store.tally import bin_numbers
from mnpl.typing import Floats, Integers

if TYPE_CHECKING:
    import xarray as xr

_CLASSES = 20  # of a measure, and of a parameter, at most
_DRAWS = 40_000


class Influence(NamedTuple):
    parameters: list[str]
    indices: dict[str, Floats]  # by "acceptance" and by measure, a value for each parameter
    chance: float  # the most that an unrelated parameter is expected to score with so many runs

    def to_json(self) -> dict[str, Any]:
        by_target = {n: dict(zip(self.parameters, v, strict=True)) for n, v in self.indices.items()}
        return {"influence": by_target, "chance": self.chance}


def even_sample(selection: Selection) -> Points:
    """Runs at even steps of the cumulative weight, which stand for them all without weights."""
    if "even sample" not in selection.answers:
        places = selection.places_at((np.arange(_DRAWS) + 0.5) / _DRAWS)
        selection.answers["even sample"] = selection.points(places, *measures(selection.scan))
    sample: Points = selection.answers["even sample"]
    return sample


def _classes_of_levels(axis: Axis) -> Integers:
    """Neighbouring values of a long axis are pooled, or each would hold too few runs."""
    ranks = np.argsort(np.argsort(axis.levels))
    return ranks if axis.labels or len(ranks) <= _CLASSES else ranks * _CLASSES // len(ranks)


def _classifier(selection: Selection, name: str) -> Callable[[Floats], Integers]:
    """Sorts a parameter's values into classes.

    A narrow posterior lies within one or two slices of its prior, where its influence would not
    show, so it is sliced by its own weight.
    """
    axis = selection.space.axis(name)
    may_be_narrow = selection.is_posterior or selection.scan.pilot
    if not (axis.prior and selection.count and may_be_narrow):
        of_level = _classes_of_levels(axis)
        return lambda values: of_level[axis.levels_of(values)]
    edges = np.quantile(even_sample(selection)[name], np.arange(1, _CLASSES) / _CLASSES)
    return lambda values: np.asarray(edges.searchsorted(values))


def _cuts(selection: Selection, measure: str, classes: int) -> Floats:
    """Bin numbers that divide the measure into classes of about equal weight."""
    found = distribution_of(selection, measure)
    if not found.heights.sum():
        return np.zeros(0)
    last = np.cumsum(found.shares).searchsorted(np.arange(1, classes) / classes)
    return bin_numbers(found.centres[np.unique(last)], found.width)


def _delta(joint: NDArray[Any], sample_size: float) -> tuple[float, float]:
    """Of a table by parameter and measure, and its expectation if the two were unrelated."""
    if not joint.sum():
        return math.nan, 0.0
    joint = joint / joint.sum()
    rows, columns = joint.sum(axis=1), joint.sum(axis=0)
    variance = np.abs(np.outer(rows * (1 - rows), columns * (1 - columns))) / sample_size
    chance = np.sqrt(2 / math.pi * variance).sum() / 2
    return float(np.abs(joint - np.outer(rows, columns)).sum() / 2), float(chance)


def _on_measures(selection: Selection, classes: dict[str, Integers]) -> dict[str, Floats]:
    """By measure, [parameter, (delta, chance)]."""
    size = selection.effective_sample_size
    count = int(np.clip(math.sqrt(size) / 10, 2, _CLASSES))
    names = [name for name in measures(selection.scan) if name not in selection.scan.parameters]
    cuts = {name: _cuts(selection, name, count) for name in names}
    # The last class of a measure takes the runs in which it is undefined.
    tables = {(m, p): np.zeros((c.max() + 1, count + 1)) for m in names for p, c in classes.items()}
    classifiers = {p: _classifier(selection, p) for p in classes}
    for chunk in selection.chunks([*classes, *names]):
        rows = {p: classify(chunk[p]) * (count + 1) for p, classify in classifiers.items()}
        for name in names:
            bins = bin_numbers(chunk[name], distribution_of(selection, name).width)
            column = np.where(np.isfinite(bins), cuts[name].searchsorted(bins), count)
            for parameter, row in rows.items():
                table = tables[name, parameter]
                table += np.bincount(row + column, chunk.get("weight"), table.size).reshape(
                    table.shape
                )
    return {
        m: np.array([_delta(tables[m, p][:, :-1], size) for p in classes]).reshape(-1, 2)
        for m in names
    }


def _on_acceptance(
    tried: NDArray[Any], mass: NDArray[Any], sample_size: float
) -> tuple[float, float]:
    """The total variation distance between a parameter's accepted and tried values."""
    if not mass.sum() or not tried.sum():
        return math.nan, 0.0
    even = tried / tried.sum()
    chance = np.sqrt(2 / math.pi * even * (1 - even) / sample_size).sum() / 2
    return float(np.abs(mass / mass.sum() - even).sum() / 2), float(chance)


def influence_of(selection: Selection) -> Influence:
    """Without the runs, only the influence on acceptance is known."""
    if "influence" not in selection.answers:
        names = varied(selection.scan)
        space = selection.space
        size = selection.effective_sample_size
        classes = {n: _classes_of_levels(space.axis(n)) for n in names}
        tables = acceptance_of(selection, [(name,) for name in names])
        scores = [
            _on_acceptance(np.bincount(c, table.tried), np.bincount(c, table.mass), size)
            for c, table in zip(classes.values(), tables, strict=True)
        ]
        found = {"acceptance": np.array(scores).reshape(-1, 2)}
        if selection.results.keeps_runs:
            found |= _on_measures(selection, classes)
        chance = max(pairs[:, 1].max(initial=0.0) for pairs in found.values())
        indices = {name: pairs[:, 0] for name, pairs in found.items()}
        selection.answers["influence"] = Influence(names, indices, float(chance))
    influence: Influence = selection.answers["influence"]
    return influence


@coerced
def drivers(results: Runs) -> "xr.Dataset":
    """How strongly each `parameter` drives acceptance and each measure, from 0 to 1.

    A value is the share of a distribution that moves: for acceptance, between the parameter's
    tried and accepted values; for a measure, when the parameter becomes known (Borgonovo's
    delta). They do not add up to 1. Values near the attribute `chance` mean nothing. For a
    posterior, "acceptance" is the share of the parameter's prior that the data have moved.
    """
    import xarray as xr

    selection = select(results)
    influence = influence_of(selection)
    return xr.Dataset(
        {
            name: ("parameter", values, {"long_name": f"Influence on {name}", "units": "1"})
            for name, values in influence.indices.items()
        },
        coords={"parameter": influence.parameters},
        attrs={**selection.attributes, "chance": influence.chance},
    )
