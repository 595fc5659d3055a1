"""The model's side of a prior on K: which K leads to a given abundance, and how narrowly."""

import math
from typing import Any

import numpy as np

from mnpl.model.parameters import NOISE
from mnpl.sampling.space import Points, Space, space_of
from mnpl.scan import schema
from mnpl.scan.schema import Anchor, Output, Prior, Scan
from mnpl.simulation.simulator import Simulator
from mnpl.typing import Floats

_NUDGE = 1e-6  # of K, for a slope
_SENSITIVE = 5  # the relative change of abundance for one of K, from which an anchor is needed
_SLIVER, _FEW = 50, 0.03  # that change where K is a sliver, and a share of points that matters
_NEAR = 4  # how many times less sensitive than any other the anchor's year may be
_BLURRING = 1e-5  # a process variance that makes the ridge wide enough to do without one
_WIDTHS = 1e-9, 1.0  # of the ridge, in log K; the greater stands where the model gives none
_UNNEEDED = (*NOISE, "abundance_year", "mnpl_years")


def _bare(scan: Scan, last_year: int, parameters: dict[str, Any]) -> Scan:
    """The stock alone, without noise or data, and with the MNPL that costs least."""
    settings = dict.fromkeys(_UNNEEDED) | {"mnpl_method": "projection", "abundance_year": last_year}
    population = {"last_year": last_year, "surveys": None, "observed_pups": None}
    changes = {
        "population": scan.population.model_copy(update=population),
        "model": scan.model.model_copy(update=settings),
        "parameters": {name: axis for name, axis in parameters.items() if name not in _UNNEEDED},
        "surveys": {},
        "criteria": {},
        "output": Output(years=(last_year,)),
    }
    return scan.model_copy(update=changes)


def _spread(logs: Floats) -> Floats:
    """A standard deviation along the last axis, which a few runs that die out do not sway."""
    low, high = np.quantile(logs, [0.16, 0.84], axis=-1)
    return np.asarray((high - low) / 2)


class Ridge:
    """A `mnpl.sampling.anchor.Ridge`. Each thread needs its own."""

    def __init__(self, scan: Scan) -> None:
        self._scan, self._simulators = scan, dict[tuple[int, bool], Simulator]()
        sizes = [n for n in ("k", "pups_at_k") if isinstance(scan.parameters.get(n), Prior)]
        self._size = sizes[0] if sizes and schema.entry(scan, "pup_survival") == ("allen",) else ""

    def _simulator(self, year: int, solving: bool) -> Simulator:
        if (year, solving) not in self._simulators:
            parameters = dict(self._scan.parameters)
            if solving:
                parameters["abundance"] = parameters.pop(self._size)
            self._simulators[year, solving] = Simulator(_bare(self._scan, year, parameters))
        return self._simulators[year, solving]

    def _log_censuses(self, points: Points, factor: float) -> Floats:
        simulator = self._simulator(self._scan.population.last_year, solving=False)
        followed = simulator.follow(points | {self._size: points[self._size] * factor})
        counted = followed.censuses[self._scan.model.abundance_series or "total"]
        return np.log(np.clip(np.nan_to_num(counted), 1e-300, 1e300))

    def anchor(self, typical: Points, present: Anchor | None) -> Anchor | None:
        variances = schema.stocks(self._scan)[0].process_variance(typical)
        if not self._size or (not present and np.median(variances) > _BLURRING):
            return None
        logs = self._log_censuses(typical, 1)
        rises = self._log_censuses(typical, math.exp(_NUDGE)) - logs
        on_ridge = rises.max(axis=0) > _SLIVER * _NUDGE
        if _FEW < on_ridge.mean() < 0.8:  # one of two peaks: the other can do with any anchor
            logs, rises = logs[:, on_ridge], rises[:, on_ridge]
        slopes = np.clip(np.quantile(rises, 0.75, axis=1) / _NUDGE, 1e-9, None)
        if not present and slopes.max() < _SENSITIVE:
            return None
        # The year to take is the one whose abundance the posterior leaves K least room around.
        centres, spreads = np.median(logs, axis=1), _spread(logs)
        widths = np.where(
            (centres > 0) & (slopes >= slopes.max() / _NEAR), spreads / slopes, math.inf
        )
        best, first_year = 1 + int(widths[1:].argmin()), self._scan.population.first_year
        if widths[best] == math.inf:
            return present
        if present:
            year = present.year - first_year
            centred = abs(math.log(present.abundance) - centres[year]) < max(spreads[year], 0.05)
            if centred and widths[year] < 1.5 * widths[best]:
                return present
        return Anchor(
            parameter=self._size,
            year=first_year + best,
            abundance=float(f"{math.exp(centres[best]):.4g}"),
            usual=float(f"{np.median(typical[self._size]):.4g}"),
        )

    def through(self, anchor: Anchor, points: Points) -> tuple[Floats, Floats]:
        others = {name: values for name, values in points.items() if name != self._size}
        wanted = {"abundance": np.full(len(points["run"]), anchor.abundance)}
        solved = self._simulator(anchor.year, solving=True).follow(others | wanted, censuses=False)
        found = np.isfinite(solved.columns[self._size])
        sizes = np.where(found, solved.columns[self._size], anchor.usual)
        nudged = self._simulator(anchor.year, solving=False).follow(
            others | {self._size: sizes * math.exp(_NUDGE)}, censuses=False
        )
        with np.errstate(all="ignore"):
            widths = _NUDGE / np.log(nudged.columns[f"abundance_{anchor.year}"] / anchor.abundance)
        return np.log(sizes), np.where(found & (widths > 0), np.clip(widths, *_WIDTHS), _WIDTHS[1])


def space_of_runs(scan: Scan) -> Space:
    """The scan's space, able to give the point of any run."""
    return space_of(scan, Ridge(scan))
