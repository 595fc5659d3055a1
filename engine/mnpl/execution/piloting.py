"""Running an adaptive scan's pilot."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from mnpl.execution.judging import Judge
from mnpl.execution.rehearsal import Rehearsal
from mnpl.sampling.pilot import MOST_DRAWS, REPLICATES, Plan, plan, wanted
from mnpl.sampling.proposal import resampled
from mnpl.sampling.space import BATCH
from mnpl.scan.schema import Pilot, Scan, Steering, measures, years_of
from mnpl.simulation.bins import round_width
from mnpl.simulation.ridge import Ridge
from mnpl.simulation.simulator import Simulator
from mnpl.typing import Floats

_BINS = 30  # across a measure's 95% interval
_MEASURED = 512  # points, for those intervals
_NOISE_BYTES = 300_000_000


def _width(values: Floats, weights: Floats) -> float | None:
    usable = np.isfinite(values) & (weights > 0)
    if not usable.any():
        return None
    low, high = np.quantile(
        values[usable], [0.025, 0.975], weights=weights[usable], method="inverted_cdf"
    )
    return round_width((high - low) / _BINS) if high - low > 1e-4 * abs(high) else None


def _bin_widths(
    scan: Scan, steering: Steering | None, drawn: Mapping[str, Any]
) -> dict[str, float]:
    """From the measures of some of the pilot's points, which come with their "weight"."""
    if not drawn["weight"].any():
        return {}
    places, counts = np.unique(resampled(drawn["weight"], _MEASURED), return_counts=True)
    points = {name: values[places] for name, values in drawn.items() if name != "weight"}
    columns = Simulator(scan, steering).follow(points, censuses=False).columns
    widths = {name: _width(columns[name], counts.astype(float)) for name in measures(scan)}
    return {name: width for name, width in widths.items() if width}


def _most_draws(scan: Scan, judge: Judge) -> int:
    """A steered run is stored with its noise, so fewer of them may be spent on a poor fit."""
    if not judge.steering:
        return MOST_DRAWS
    return min(
        max(_NOISE_BYTES // (4 * len(years_of(scan))), 5 * wanted(scan.sampling)), MOST_DRAWS
    )


def _with_pilot(scan: Scan, steering: Steering | None, found: Plan) -> Scan:
    pilot = Pilot(
        rounds=tuple(found.rounds),
        components=found.proposal.components,
        bends=found.proposal.bends,
        draws=found.draws,
        log_scale=found.log_scale,
        log_allowed=found.log_allowed,
        prior_draws=BATCH,
        bin_widths=_bin_widths(scan, steering, found.results),
        steering=steering,
        obstacle=found.obstacle,
        anchor=found.anchor,
        limit=found.limit,
        replicates=REPLICATES,
    )
    return scan.model_copy(update={"pilot": pilot})


def piloted(scan: Scan, workers: int = 1, rehearsal: Rehearsal | None = None) -> Scan:
    """The scan with its pilot, if it is adaptive and has none yet.

    Whatever it runs of the last round is left in `rehearsal`.
    """
    if scan.sampling.method != "adaptive" or scan.pilot:
        return scan
    stage = rehearsal or Rehearsal(workers)
    with ThreadPoolExecutor(workers) as threads:
        judge = Judge(scan, threads, workers)

        def rehearse(found: Plan) -> Floats:
            return stage.weights(_with_pilot(scan, judge.steering, found))

        found = plan(scan, judge, judge.retune, _most_draws(scan, judge), Ridge(scan), rehearse)
    return _with_pilot(scan, judge.steering, found)
