"""Running an adaptive scan's pilot, and weighing the runs of its last round."""

import math

import numpy as np

from mnpl.sampling.pilot import Verdicts, plan
from mnpl.sampling.space import BATCH, Points
from mnpl.scan.schema import Pilot, Scan, measures
from mnpl.simulation.arrays import bounds_of
from mnpl.simulation.bins import round_width
from mnpl.simulation.ridge import Ridge
from mnpl.simulation.simulator import Simulator
from mnpl.typing import Floats

_BINS = 30  # across a measure's 95% interval


def _judge(simulator: Simulator, points: Points) -> Verdicts:
    followed, scan, count = (
        simulator.follow(points, censuses=False),
        simulator.scan,
        len(points["run"]),
    )
    columns, excess = followed.columns, np.empty((len(scan.criteria), count))
    for row, (name, criterion) in zip(excess, scan.criteria.items(), strict=True):
        (low, high), value = bounds_of(criterion), columns[name]
        with np.errstate(over="ignore", invalid="ignore"):
            row[:] = np.maximum(np.maximum(low - value, value - high), 0)
    sound = np.all(
        [ok for name, ok in followed.passed.items() if name not in scan.criteria], axis=0
    )
    lines, counts = np.unique(followed.first_failed, return_counts=True)
    return Verdicts(
        np.where(sound, columns.get("log_likelihood", 0.0), -math.inf),
        excess,
        {name: columns[name] for name in measures(scan)},
        {str(line): int(n) for line, n in zip(lines, counts, strict=True) if line},
    )


def _width(values: Floats, weights: Floats) -> float | None:
    usable = np.isfinite(values) & (weights > 0)
    if not usable.any():
        return None
    low, high = np.quantile(
        values[usable], [0.025, 0.975], weights=weights[usable], method="inverted_cdf"
    )
    return round_width((high - low) / _BINS) if high - low > 1e-4 * abs(high) else None


def piloted(scan: Scan) -> Scan:
    """The scan with its pilot, if it is adaptive and has none yet."""
    if scan.sampling.method != "adaptive" or scan.pilot:
        return scan
    simulator = Simulator(scan)
    found = plan(scan, lambda points: _judge(simulator, points), ridge=Ridge(scan))
    widths = {name: _width(found.results[name], found.results["weight"]) for name in measures(scan)}
    pilot = Pilot(
        rounds=tuple(found.rounds),
        components=found.proposal.components,
        bends=found.proposal.bends,
        draws=found.draws,
        log_scale=found.log_scale,
        log_allowed=found.log_allowed,
        prior_draws=BATCH,
        bin_widths={name: width for name, width in widths.items() if width},
        obstacle=found.obstacle,
        anchor=found.anchor,
        limit=found.limit,
    )
    return scan.model_copy(update={"pilot": pilot})


def importance_weights(pilot: Pilot, log_ratios: Floats, log_likelihood: Floats | float) -> Floats:
    """They average about 1 over the draws, rejected ones included."""
    return np.exp(np.minimum(log_ratios + log_likelihood - pilot.log_scale, 300.0))
