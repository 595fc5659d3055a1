"""How many runs were tried and how many selected, at each value of one parameter or of two."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mnpl.analysis.conditions import Condition
from mnpl.analysis.selection import Selection
from mnpl.errors import InputError, suggest
from mnpl.sampling.space import Grid, Points, Space, space_of
from mnpl.scan.schema import EntryError, Prior, Scan
from mnpl.typing import Floats, Integers

Group = tuple[str, ...]

_MOST_CELLS = 4_000_000
_JOINT_CELLS = 1 << 15


class Acceptance(NamedTuple):
    """By the levels of the axes. Conditions on parameters narrow what counts as tried.

    For an adaptive scan, `tried` are draws from the prior, and only `mass` compares with them.
    """

    tried: Integers
    accepted: Integers
    mass: NDArray[Any]  # the accepted runs' weight, or again their number

    @property
    def rate(self) -> Floats:
        """NaN where nothing was tried."""
        return np.where(self.tried > 0, self.accepted / np.maximum(self.tried, 1), np.nan)


def varied(scan: Scan) -> list[str]:
    return [n for n, axis in scan.parameters.items() if isinstance(axis, Prior) or len(axis) > 1]


def on_parameters(selection: Selection) -> list[Condition]:
    """The conditions that can be decided without running anything."""
    return [c for c in selection.conditions if selection.scan.parameters.keys() >= set(c.names)]


def allowed(selection: Selection, points: Points) -> NDArray[np.bool_]:
    """Which points meet the conditions on parameters."""
    kept = np.ones(len(points["run"]), bool)
    for condition in on_parameters(selection):
        kept &= condition.holds(points)
    return kept


def _shape(space: Space, group: Group) -> list[int]:
    return [len(space.axis(name).levels) for name in group]


def _count(
    space: Space, groups: Sequence[Group], batches: Iterable[Points]
) -> list[tuple[Integers, Floats]]:
    """For each group, the points and their weight in each cell."""
    shapes = [_shape(space, group) for group in groups]
    tables = [(np.zeros(shape, np.int64), np.zeros(shape)) for shape in shapes]
    names = {name for group in groups for name in group}
    for points in batches:
        levels = {name: space.axis(name).levels_of(points[name]) for name in names}
        weights = points.get("weight")
        for group, shape, (counts, mass) in zip(groups, shapes, tables, strict=True):
            cells = levels[group[0]]
            for name, length in zip(group[1:], shape[1:], strict=True):
                cells = cells * length + levels[name]
            found = np.bincount(cells, minlength=counts.size).reshape(shape)
            counts += found
            mass += (
                found if weights is None else np.bincount(cells, weights, mass.size).reshape(shape)
            )
    return tables


def _spans(shape: Sequence[int]) -> list[range]:
    """The grid's axes in runs of neighbours, each with few enough cells to be counted jointly."""
    spans: list[range] = []
    start = 0
    for stop in range(1, len(shape) + 1):
        if stop == len(shape) or math.prod(shape[start : stop + 1]) > _JOINT_CELLS:
            spans = [*spans, range(start, stop)]
            start = stop
    return spans


def _count_on_grid(grid: Grid, names: Sequence[str], runs: Points) -> list[tuple[Integers, Floats]]:
    """`_count` for single parameters, from the runs' indices alone and several axes at a time."""
    found = {}
    turns = runs["run"]
    weights = runs.get("weight")
    for span in reversed(_spans(grid.shape)):
        shape = grid.shape[span.start : span.stop]
        cells = turns
        size = math.prod(shape)
        if span.start:
            turns = cells // size
            cells = cells - turns * size
        counts = np.bincount(cells, minlength=size).reshape(shape)
        mass = counts * 1.0 if weights is None else np.bincount(cells, weights, size).reshape(shape)
        for place, axis in enumerate(span):
            others = tuple(n for n in range(len(span)) if n != place)
            found[grid.names[axis]] = counts.sum(others), mass.sum(others)
    return [found[name] for name in names]


def _selected(selection: Selection, groups: Sequence[Group]) -> list[tuple[Integers, Floats]]:
    space = selection.space
    names = [name for group in groups for name in group]
    if isinstance(space, Grid) and len(names) == len(groups) and selection.count:
        parts = selection.map_chunks(["run"], partial(_count_on_grid, space, names))
        return [
            (np.sum([counts for counts, _ in found], 0), np.sum([mass for _, mass in found], 0))
            for found in zip(*parts, strict=True)
        ]
    return _count(space, groups, selection.chunks([*dict.fromkeys(names)]))


def _tried_on_grid(selection: Selection, groups: Sequence[Group]) -> list[Integers]:
    """Counted on the smaller grid that the conditions leave, without listing its points."""
    scan, space = selection.scan, selection.space
    axes = dict(zip(space.names, space.axes, strict=True))
    kept = {name: np.arange(len(axis.levels)) for name, axis in axes.items()}
    constraints = list(scan.sampling.constraints)
    for condition in on_parameters(selection):
        name = condition.name
        if condition.other:
            constraints.append(f"{name} {condition.operator} {condition.other}")
        else:
            kept[name] = kept[name][condition.holds({name: axes[name].levels[kept[name]]})]
    tables = [np.zeros(_shape(space, group), np.int64) for group in groups]
    if not all(map(len, kept.values())):
        return tables
    parameters = {
        name: tuple(levels[n] for n in kept[name])
        for name, levels in scan.parameters.items()
        if not isinstance(levels, Prior)
    }
    sampling = scan.sampling.model_copy(update={"constraints": tuple(constraints)})
    try:
        smaller = space_of(scan.model_copy(update={"parameters": parameters, "sampling": sampling}))
    except EntryError:  # the constraints allow none of what is left
        return tables
    for group, table in zip(groups, tables, strict=True):
        table[np.ix_(*(kept[name] for name in group))] = smaller.tried(group)
    return tables


def _tried(selection: Selection, groups: Sequence[Group]) -> list[Integers]:
    if selection.scan.sampling.method == "grid":
        return _tried_on_grid(selection, groups)
    space = selection.space
    batches = (space.points(*batch) for batch in space.batches(0, space.size))
    points = (
        {name: one[allowed(selection, batch)] for name, one in batch.items()} for batch in batches
    )
    return [counts for counts, _ in _count(space, groups, points)]


def acceptance_of(selection: Selection, groups: Sequence[Group]) -> list[Acceptance]:
    """A table for each group of parameters, from one pass over the runs."""
    known = selection.scan.parameters
    answers = selection.answers
    for group in groups:
        for name in group:
            if name not in known:
                raise InputError(
                    f"'{name}' is not a parameter of this scan. {suggest(name, known)}"
                )
        if len(set(group)) < len(group):
            raise InputError(f"{group[0]} is named twice. Name two different parameters.")
        if len(group) > 1 and math.prod(_shape(selection.space, group)) > _MOST_CELLS:
            raise InputError(f"{' and '.join(group)} have too many values to map. Choose others.")
        is_stored = selection.is_whole and not selection.weight and len(group) == 1
        if is_stored and group not in answers:
            _, tried, accepted = selection.results.acceptance(group[0])
            answers[group] = Acceptance(tried, accepted, accepted)
    if missing := [group for group in groups if group not in answers]:
        counted = _selected(selection, missing)
        for group, tried, found in zip(missing, _tried(selection, missing), counted, strict=True):
            answers[group] = Acceptance(tried, *found)
    return [answers[group] for group in groups]
