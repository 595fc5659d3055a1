"""The parameter space: points known by their index, never held in memory.

Indices count the points before constraints, so a range of them may hold few allowed points or none.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mnpl.errors import InputError, suggest
from mnpl.model import limits
from mnpl.sampling.anchor import Frame, Ridge
from mnpl.sampling.axes import Axis, make_axis
from mnpl.sampling.draws import Bits, shuffled, unit_draws
from mnpl.sampling.proposal import Proposal
from mnpl.scan import comparisons
from mnpl.scan.schema import Anchor, EntryError, Pilot, Scan, is_noisy
from mnpl.typing import Floats, Integers

Points: TypeAlias = dict[str, NDArray[Any]]  # by parameter, and "run" for the indices

BATCH = 1 << 16  # points handed to the kernel at once


class Constraint(NamedTuple):
    left: int
    operator: str
    right: int | float  # an axis, or a bound


@lru_cache
def _probed(size: int) -> Bits:
    """Kept, since every check of a scan asks for them, and a small space is slow to shuffle."""
    return shuffled(np.arange(min(size, 256), dtype=np.uint64), size, 0, 100)


class Space(ABC):
    size: int

    def __init__(self, scan: Scan) -> None:
        self.sampling = scan.sampling
        self.axes = [make_axis(name, entry) for name, entry in scan.parameters.items()]
        self.names = list(scan.parameters)
        self.constraints = [c for text in scan.sampling.constraints for c in self._parse(text)]

    def axis(self, name: str) -> Axis:
        return self.axes[self.names.index(name)]

    def _parse(self, text: str) -> Iterator[Constraint]:
        def axis(name: str) -> int:
            numeric = [axis.name for axis in self.axes if not axis.labels]
            if name not in numeric:
                raise InputError(f"'{name}' is not a numeric parameter. {suggest(name, numeric)}")
            return self.names.index(name)

        try:
            for name, operator, (term, *_) in comparisons.parse(text):
                if operator == "in":
                    raise InputError(f"{text!r}: list the values under [parameters] instead.")
                yield Constraint(
                    axis(name), operator, axis(term) if isinstance(term, str) else term
                )
        except InputError as error:
            raise EntryError("sampling", "constraints", str(error)) from None

    @property
    @abstractmethod
    def combinations(self) -> int | None:
        """The number of allowed points, where it is known without listing them."""

    @abstractmethod
    def column(self, axis: int, indices: Integers) -> Floats:
        """One parameter of the points."""

    @abstractmethod
    def batches(self, start: int, stop: int) -> Iterator[tuple[Integers, Floats]]:
        """A range's allowed points: indices and values [axis, point], valid until the next."""

    @abstractmethod
    def tried(self, names: Sequence[str]) -> Integers:
        """The number of allowed points at each combination of the named axes' levels."""

    def originals(self, indices: Integers, values: Floats) -> Integers | None:
        """For each point of a batch, an earlier one that is provably the same run, or itself."""
        return None

    def points(self, indices: Integers, values: Floats | None = None) -> Points:
        """By name. `values` are theirs, if they are at hand."""
        rows = self.values(indices) if values is None else values
        return {"run": indices, **dict(zip(self.names, rows, strict=True))}

    def values(self, indices: Integers) -> Floats:
        """[axis, point]"""
        columns = [self.column(axis, indices) for axis in range(len(self.axes))]
        return np.array(columns).reshape(len(columns), len(indices))

    def allowed(self, values: Floats) -> NDArray[np.bool_]:
        mask = np.ones(values.shape[1], dtype=bool)
        for left, operator, right in self.constraints:
            other = values[right] if isinstance(right, int) else right
            mask &= comparisons.OPERATORS[operator](values[left], other)
        return mask

    def sample(self, count: int, seed: int) -> Integers:
        """Up to `count` allowed points at random, without repeats, in rising order.

        Fewer if the space has no more, or if its constraints allow almost nothing.
        """
        found = [np.zeros(0, np.int64)]
        start = 0
        step = min(max(2 * count, 256), 1 << 20)
        while sum(map(len, found)) < count and start < min(self.size, max(500 * count, 1 << 22)):
            turns = np.arange(start, min(start + step, self.size), dtype=np.uint64)
            indices = shuffled(turns, self.size, seed, 100).astype(np.int64)
            found.append(
                indices[self.allowed(self.values(indices))] if self.constraints else indices
            )
            start = start + step
            step = min(2 * step, 1 << 18)
        return np.sort(np.concatenate(found)[:count])

    def probe(self) -> Points:
        """A few hundred points, constraints aside, that show the scale of each parameter."""
        return self.points(_probed(self.size).astype(np.int64))

    def refuse_empty(self) -> EntryError:
        problem = "no combination meets them, so the space is empty. Loosen them."
        return EntryError("sampling", "constraints", problem)


class Grid(Space):
    """Every combination of the axes' values, the last axis fastest."""

    def __init__(self, scan: Scan) -> None:
        super().__init__(scan)
        for axis in self.axes:
            if axis.prior:
                problem = "has a prior. Set sampling.method to adaptive, or to sobol with a count."
                raise EntryError("parameters", axis.name, problem)
        self._noisy = is_noisy(scan)
        self.shape = [len(axis.levels) for axis in self.axes]
        self.size = math.prod(self.shape)
        if self.size > limits.COMBINATIONS:
            problem = (
                f"{self.size:.3g} combinations; the limit is {limits.COMBINATIONS:.0e}. Take "
                'larger steps, or sample them with sampling.method = "sobol".'
            )
            raise EntryError("parameters", "", problem)
        if not self.combinations:
            raise self.refuse_empty()

    @cached_property
    def combinations(self) -> int:
        return int(self.tried(()))

    def levels(self, axis: int, indices: Integers) -> Integers:
        """Which of the axis's levels each point has."""
        turns = indices // math.prod(self.shape[axis + 1 :])
        return turns - turns // self.shape[axis] * self.shape[axis]  # faster than %

    def column(self, axis: int, indices: Integers) -> Floats:
        return self.axes[axis].levels.take(self.levels(axis, indices))

    def tried(self, names: Sequence[str]) -> Integers:
        factors: list[Any] = [1.0, []]  # a scan without axes is one run
        for axis, length in enumerate(self.shape):
            factors += [np.ones(length), [axis]]
        for left, operator, right in self.constraints:
            compare = comparisons.OPERATORS[operator]
            levels = self.axes[left].levels
            if not isinstance(right, int) or right == left:
                factors += [
                    compare(levels, levels if isinstance(right, int) else right) * 1.0,
                    [left],
                ]
            elif self.shape[left] * self.shape[right] > limits.CONSTRAINED_PAIRS:
                problem = f"over {limits.CONSTRAINED_PAIRS:,} pairs to compare. Take larger steps."
                raise EntryError("sampling", "constraints", problem)
            else:
                factors += [compare(levels[:, None], self.axes[right].levels) * 1.0, [left, right]]
        kept = [self.names.index(name) for name in names]
        plan: Any = ("greedy", limits.CONSTRAINED_PAIRS)
        return np.asarray(np.einsum(*factors, kept, optimize=plan)).astype(np.int64)

    def originals(self, indices: Integers, values: Floats) -> Integers | None:
        from mnpl.kernels.odometer import find_twins

        pairs = [(f"m_{rate}", f"z_{rate}") for rate in ("juvenile", "adult", "fecundity")]
        rates = [tuple(map(self.names.index, pair)) for pair in pairs if {*pair} <= {*self.names}]
        rates = [(m, z) for m, z in rates if self.shape[z] > 1 and not values[m].all()]
        if not rates or self._noisy:  # each run has noise of its own
            return None
        originals = np.arange(len(indices), dtype=np.int64)
        for m, z in rates:
            stride = math.prod(self.shape[z + 1 :])
            first = self.axes[z].levels[0]
            find_twins(indices, values[m], values[z], first, stride, originals)
        return originals

    def batches(self, start: int, stop: int) -> Iterator[tuple[Integers, Floats]]:
        from mnpl.kernels.odometer import walk

        if not self.axes:
            yield np.arange(start, stop), np.empty((0, stop - start))
            return
        # The odometer compares axes only, so each bound leads as an axis of one level.
        bounds = [c.right for c in self.constraints if not isinstance(c.right, int)]
        lead = len(bounds)
        rows: list[Any] = [*([bound] for bound in bounds), *(axis.levels for axis in self.axes)]
        lengths = np.array([len(row) for row in rows], np.int64)
        levels = np.array([np.resize(row, lengths.max()) for row in rows])
        constraints = np.zeros((len(self.constraints), 3), np.int64)
        for row, (left, operator, right) in zip(constraints, self.constraints, strict=True):
            outcomes = comparisons.OPERATORS[operator](np.arange(3), 1)
            other = right + lead if isinstance(right, int) else bounds.index(right)
            row[:] = left + lead, outcomes @ [1, 2, 4], other
        indices = np.empty(BATCH, np.int64)
        values = np.empty((len(rows), BATCH))
        digits = np.zeros_like(lengths)
        while start < stop:
            count, start = walk(levels, lengths, constraints, digits, start, stop, indices, values)
            if count:
                yield indices[:count], values[lead:, :count]


class Sample(Space):
    """Draws from the priors and, with equal chances, from the listed values."""

    def __init__(self, scan: Scan, method: str, size: int) -> None:
        super().__init__(scan)
        self._method, self.size = method, size
        # Constants take no dimension: the first ones of a Sobol sequence are the most even.
        self.varied = [n for n, axis in enumerate(self.axes) if len(axis.levels) > 1]

    @property
    def combinations(self) -> int | None:
        return None if self.constraints else self.size

    def column(self, axis: int, indices: Integers) -> Floats:
        if axis not in self.varied:
            return np.full(len(indices), self.axes[axis].levels[0])
        dimension = self.varied.index(axis)
        seed = self.sampling.seed
        return self.axes[axis].at(unit_draws(self._method, indices, dimension, self.size, seed))

    def at_scores(self, scores: Floats) -> Floats:
        """[axis, point], from the normal scores of the varied axes' shares."""
        from scipy.special import ndtr

        shares = dict(zip(self.varied, np.clip(ndtr(scores), 2.0**-60, 1 - 2.0**-53), strict=True))
        values = np.empty((len(self.axes), scores.shape[1]))
        for n, axis in enumerate(self.axes):
            values[n] = axis.at(shares[n]) if n in shares else axis.levels[0]
        return values

    def batches(self, start: int, stop: int) -> Iterator[tuple[Integers, Floats]]:
        for first in range(start, stop, BATCH):
            indices = np.arange(first, min(first + BATCH, stop))
            values = self.values(indices)
            if self.constraints:
                allowed = self.allowed(values)
                indices = indices[allowed]
                values = np.compress(allowed, values, axis=1)
            if len(indices):
                yield indices, values

    def tried(self, names: Sequence[str]) -> Integers:
        axes = [self.names.index(name) for name in names]
        shape = [len(self.axes[axis].levels) for axis in axes]
        counts = np.zeros(math.prod(shape), np.int64)
        for indices, values in self.batches(0, self.size):
            cells = np.zeros(len(indices), np.int64)
            for axis, length in zip(axes, shape, strict=True):
                cells = cells * length + self.axes[axis].levels_of(values[axis])
            counts += np.bincount(cells, minlength=len(counts))
        return counts.reshape(shape)


class Chart:
    """What a proposal's scores stand for: shares of the priors, but for an anchored K."""

    def __init__(
        self, space: Sample, anchor: Anchor | None = None, ridge: Ridge | None = None
    ) -> None:
        self.space, self.anchor, self._ridge = space, anchor, ridge

    def _frame(self, anchor: Anchor, values: Floats) -> tuple[int, Frame]:
        assert self._ridge, "the draws of an anchored scan need the model: see `space_of_runs`"
        axis = self.space.names.index(anchor.parameter)
        points = self.space.points(np.arange(values.shape[1]), values)
        prior = self.space.axes[axis]
        assert prior.prior
        return axis, Frame(prior.prior, *self._ridge.through(anchor, points))

    def values(self, scores: Floats) -> tuple[Floats, Floats]:
        """[axis, point], and the log of the prior's density over a standard normal one."""
        values = self.space.at_scores(scores)
        if not (self.anchor and values.size):
            return values, np.zeros(scores.shape[1])
        axis, frame = self._frame(self.anchor, values)
        values[axis], log_priors = frame.at(scores[self.space.varied.index(axis)])
        return values, log_priors

    def scores(self, scores: Floats, values: Floats) -> tuple[Floats, Floats]:
        """The inverse, for points that have these scores in another chart, which may be plain."""
        if not (self.anchor and values.size):
            return scores, np.zeros(scores.shape[1])
        axis, frame = self._frame(self.anchor, values)
        scores = scores.copy()
        row = self.space.varied.index(axis)
        scores[row] = frame.scores(values[axis])
        return scores, frame.at(scores[row])[1]


class _Drawn(NamedTuple):
    indices: Integers
    scores: Floats
    values: Floats
    log_priors: Floats


class Adaptive(Sample):
    """The last round of an adaptive scan: draws from the proposal that its pilot has fitted."""

    def __init__(self, scan: Scan, pilot: Pilot, ridge: Ridge | None) -> None:
        super().__init__(scan, "sobol", pilot.draws)
        self._proposal = Proposal(len(self.varied), pilot.components, pilot.bends)
        self._chart = Chart(self, pilot.anchor, ridge)
        self._replicates = pilot.replicates or 1
        self._last: _Drawn | None = None

    def _drawn(self, indices: Integers) -> _Drawn:
        last = self._last
        if last is None or last.indices is not indices:
            scores = self._proposal.draw(indices, self.sampling.seed, self._replicates)
            last = self._last = _Drawn(indices, scores, *self._chart.values(scores))
        return last

    def values(self, indices: Integers) -> Floats:
        return self._drawn(indices).values

    def column(self, axis: int, indices: Integers) -> Floats:
        return np.asarray(self.values(indices)[axis])

    def log_ratios(self, indices: Integers) -> Floats:
        """Of the prior's density to the proposal's."""
        drawn = self._drawn(indices)
        return self._proposal.log_ratios(drawn.scores) + drawn.log_priors


def prior_space(scan: Scan) -> Space:
    """The scan's own space or, for an adaptive scan, even draws from its prior."""
    method, count = scan.sampling.method, scan.sampling.count
    if method == "grid":
        return Grid(scan)
    if method == "adaptive":
        method = "sobol"
        count = BATCH
    if count is None:
        raise EntryError("sampling", "count", "is missing. Add the number of draws.")
    space = Sample(scan, method, count)
    if space.constraints and not len(space.sample(1, 0)):
        raise space.refuse_empty()
    return space


def space_of(scan: Scan, ridge: Ridge | None = None) -> Space:
    """Without the scan's ridge, an anchored space knows its size and axes, not its points."""
    return Adaptive(scan, scan.pilot, ridge) if scan.pilot else prior_space(scan)
