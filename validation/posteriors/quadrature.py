"""The posterior of two or three parameters without noise, by quadrature and with no sampler.

Along the stock's size, where the likelihood can be a sliver, each line gets a grid that is refined
where it must be. The lines stand at evenly spread values of the other parameters.
"""

import math
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri
from scipy.stats import qmc

from mnpl.sampling.space import Sample
from mnpl.scan.schema import Scan, is_noisy
from mnpl.simulation.arrays import bounds_of
from mnpl.simulation.simulator import Simulator
from mnpl.store.tally import QUANTILES
from mnpl.typing import Floats

EVIDENCE = "log_evidence"

_EDGE = 5.5  # of the normal scores of the priors' shares
_NEGLIGIBLE = 12  # in log density, below the greatest
_NODES, _MOST_REFINEMENTS, _POINTS = 14, 15, 24  # along a line
_PENALTY, _DEAD = 1000, -1e200  # on the heights of runs that miss a criterion, or die out
_REPEATS, _MOST_LINES, _EFFECTIVE_LINES = 4, 4096, 250
_FINER = 8  # times as many lines


class Figure(NamedTuple):
    value: float
    error: float


class _Lines(NamedTuple):
    logs: Floats  # [line, point]: of each point's part of its line's integral
    columns: dict[str, Floats]


class _Integrand:
    def __init__(self, scan: Scan, measures: Sequence[str]) -> None:
        self.scan, self.measures, self.space = scan, measures, Sample(scan, "sobol", 1)
        self.simulator, self.random = Simulator(scan), np.random.default_rng(0)
        names = [self.space.names[axis] for axis in self.space.varied]
        self.prior_on_k = "k" in names
        self.row = names.index("k" if self.prior_on_k else "abundance")
        self.others = len(names) - 1

    def _at(self, outer: Floats, inner: Floats) -> tuple[Floats, Floats, dict[str, Floats]]:
        """[line, point]: the log density without the criteria, the distance from them, results."""
        scores = np.insert(
            np.repeat(outer, inner.shape[1], axis=1), self.row, inner.ravel(), axis=0
        )
        points = self.space.points(np.arange(inner.size), self.space.at_scores(scores))
        found, outside = self.simulator.follow(points, censuses=False), np.zeros(inner.size)
        for name, criterion in self.scan.criteria.items():
            (low, high), value = bounds_of(criterion), found.columns[name]
            outside += np.abs(value - np.clip(value, low, high)) / (high - low)
        sound = np.all(
            [ok for n, ok in found.passed.items() if n not in self.scan.criteria], axis=0
        )
        logs = found.columns["log_likelihood"] - (inner.ravel() ** 2 + math.log(2 * math.pi)) / 2
        logs = np.where(sound & np.isfinite(outside), logs, -math.inf).reshape(inner.shape)
        columns = {name: found.columns[name].reshape(inner.shape) for name in self.measures}
        return logs, np.nan_to_num(outside).reshape(inner.shape), columns

    def _heights(self, outer: Floats, inner: Floats) -> Floats:
        logs, outside, _ = self._at(outer, inner)
        return np.asarray(np.maximum(logs - _PENALTY * np.minimum(outside, -_DEAD), _DEAD))

    def _nodes(self, outer: Floats) -> tuple[Floats, Floats]:
        """[line, node], and their heights: dense by each line's peak, and where its stock dies."""
        nodes = np.tile(np.linspace(-_EDGE, _EDGE, _NODES), (outer.shape[1], 1))
        heights, each = self._heights(outer, nodes), np.arange(len(nodes))[:, None]
        for _ in range(_MOST_REFINEMENTS):
            best, alive = heights.argmax(axis=1)[:, None], (heights > _DEAD).argmax(axis=1)[:, None]
            after = (nodes <= nodes[each, best]).sum(axis=1, keepdims=True)
            cells = np.clip(np.hstack([best, after, alive]), 1, nodes.shape[1] - 1)
            low, high = nodes[each, cells - 1], nodes[each, cells]
            steep = np.abs(heights[each, cells] - heights[each, cells - 1]) > 1
            steep[:, 2] &= self.prior_on_k & (alive[:, 0] > 0)
            if not (split := np.nonzero(steep & (high - low > 1e-7)))[0].size:
                break
            # Cells that are not split get copies of the first node, which change nothing.
            new = np.full((*cells.shape, 2), -_EDGE)
            found = np.tile(heights[:, :1, None], (1, 3, 2))
            new[split] = low[split][:, None] + (high - low)[split][:, None] * [1 / 3, 2 / 3]
            found[split] = self._heights(outer[:, split[0]], new[split])
            nodes = np.hstack([nodes, new.reshape(len(nodes), -1)])
            heights = np.hstack([heights, found.reshape(len(nodes), -1)])
            order = np.argsort(nodes, axis=1)
            nodes, heights = nodes[each, order], heights[each, order]
        return nodes, heights

    def lines(self, outer: Floats) -> _Lines:
        """Each line's points are spread over its cells as the higher end of each suggests."""
        nodes, heights = self._nodes(outer)
        tops, widths = np.maximum(heights[:, 1:], heights[:, :-1]), np.diff(nodes)
        masses = widths * np.exp(np.maximum(0.7 * (tops - tops.max(axis=1, keepdims=True)), -30))
        masses /= masses.sum(axis=1, keepdims=True)
        ends, each = np.cumsum(masses, axis=1), np.arange(len(nodes))[:, None]
        marks = (np.arange(_POINTS) + self.random.random(each.shape)) / _POINTS
        cells = (marks[:, :, None] > ends[:, None, :-1]).sum(axis=2)
        stretch = widths[each, cells] / masses[each, cells]
        inner = nodes[each, cells + 1] - (ends[each, cells] - marks) * stretch
        logs, outside, columns = self._at(outer, inner)
        return _Lines(np.where(outside == 0, logs + np.log(stretch / _POINTS), -math.inf), columns)

    def spread(self, box: Floats, count: int) -> Floats:
        """Evenly over the priors' shares."""
        shares = qmc.Sobol(self.others, seed=self.random).random(count).T
        return np.asarray(ndtri(box[:, :1] + np.diff(box) * shares))

    def box(self, effort: int) -> Floats:
        """[parameter, end]: of the other parameters, outside which there is next to nothing."""
        box, count = np.tile([1e-9, 1 - 1e-9], (self.others, 1)), effort * 16**self.others
        for _ in range(3):
            outer = self.spread(box, count)
            masses = logsumexp(self.lines(outer).logs, axis=1)
            inside, margin = ndtr(outer[:, masses >= masses.max() - _NEGLIGIBLE]), np.diff(box) / 10
            ends = np.stack([inside.min(axis=1), inside.max(axis=1)], axis=1) + margin * [-1, 1]
            before, box = box, np.clip(ends, 1e-9, 1 - 1e-9)
            if (np.diff(box) > 0.6 * np.diff(before)).all():
                break
        return box


def _figures(parts: list[_Lines], volume: float) -> dict[str, float]:
    logs = np.concatenate([part.logs for part in parts])
    found = {EVIDENCE: float(logsumexp(logs) + math.log(volume / len(logs)))}
    weights = np.exp(logs - logs.max()).ravel()
    for name in parts[0].columns:
        values = np.concatenate([part.columns[name] for part in parts]).ravel()[weights > 0]
        ends = np.quantile(
            values, [*QUANTILES.values()], weights=weights[weights > 0], method="inverted_cdf"
        )
        found |= {f"{name} {end}": float(value) for end, value in zip(QUANTILES, ends, strict=True)}
    return found


def has_quadrature(scan: Scan) -> bool:
    return len(Sample(scan, "sobol", 1).varied) in (2, 3) and not is_noisy(scan)


def quadrature(scan: Scan, measures: Sequence[str], fine: bool = False) -> dict[str, Figure]:
    """The log evidence, and such figures as "k median". Their errors are those among repeats.

    It runs at most 2,048 lines at a time and keeps at most 32,768, which is about 30 MB.
    """
    if not has_quadrature(scan):  # the lines would multiply with each further parameter
        raise ValueError("Quadrature is for two or three parameters, and no noise.")
    integrand, effort = _Integrand(scan, measures), _FINER if fine else 1
    box, count = integrand.box(effort), 128 * integrand.others
    parts, repeated = list[_Lines](), list[list[_Lines]]()
    while len(parts) * count < effort * _MOST_LINES:
        for _ in range(_REPEATS):
            outer = np.split(integrand.spread(box, effort * count), effort, axis=1)
            repeated.append([*map(integrand.lines, outer)])
        parts = [part for own in repeated for part in own]
        masses = logsumexp(np.concatenate([part.logs for part in parts]), axis=1)
        if 2 * logsumexp(masses) - logsumexp(2 * masses) > math.log(effort * _EFFECTIVE_LINES):
            break
    volume = float(np.diff(box).prod())
    repeats = [_figures([*chain(*repeated[n::_REPEATS])], volume) for n in range(_REPEATS)]
    return {
        name: Figure(value, float(np.std([one[name] for one in repeats], ddof=1) / _REPEATS**0.5))
        for name, value in _figures(parts, volume).items()
    }
