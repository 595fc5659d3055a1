"""The work of one task: a range of indices in, a tally and the accepted runs out."""

import json
import threading
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from mnpl.model.variables import NOISE_RATIO
from mnpl.sampling.space import Adaptive, Grid, Sample
from mnpl.scan.schema import Scan
from mnpl.simulation.bins import bin_widths
from mnpl.simulation.projector import Columns
from mnpl.simulation.ridge import space_of_runs
from mnpl.simulation.simulator import Simulator
from mnpl.store.partitions import Partition
from mnpl.store.tally import MeasureTally, Tally
from mnpl.typing import Floats, Integers

_TALLY_EVERY = 1 << 18  # accepted runs, when they are not kept
_local = threading.local()


class StoppedError(Exception):
    """The scan was stopped while this partition ran."""


class Worker:
    """Runs partitions of one scan, on one thread."""

    def __init__(self, scan: Scan) -> None:
        self.scan = scan
        self.simulator = Simulator(scan)
        self.widths = bin_widths(scan)
        self.space = space_of_runs(scan)

    def _by_level(self, prefix: str, levels: Iterable[Integers]) -> dict[str, Integers]:
        return {
            f"{prefix}.{axis.name}": np.bincount(own, minlength=len(axis.levels))
            for axis, own in zip(self.space.axes, levels, strict=True)
        }

    def screen(self, indices: Integers, values: Floats) -> tuple[Columns, Tally]:
        """The accepted runs, and a tally that lacks what `close` works out from them."""
        space, originals = self.space, self.space.originals(indices, values)
        points, columns, rejected, run_years = self.simulator.screen(
            space.points(indices, values), originals
        )
        counts = {"rejected": rejected, "run_years": np.array([run_years])}
        if isinstance(space, Sample):
            levels = [axis.levels_of(row) for axis, row in zip(space.axes, values, strict=True)]
            counts |= self._by_level("tried", levels)
            counts |= self._by_level("accepted", (own[points] for own in levels))
        if isinstance(space, Adaptive) and self.scan.pilot:
            # Its parameters cost too much to work out again in the merge.
            columns = dict(zip(space.names, values[:, points], strict=True)) | columns
            ratios = space.log_ratios(indices)[points] + columns.pop(NOISE_RATIO, 0.0)
            likelihood = columns.get("log_likelihood", 0.0)
            logs = ratios + likelihood - self.scan.pilot.log_scale
            columns["weight"] = np.exp(np.minimum(logs, 300.0))  # about 1 a draw, on average
        return {"run": indices[points], **columns}, Tally(counts, {})

    def close(self, parts: list[tuple[Columns, Tally]]) -> Partition:
        runs = {name: np.concatenate([part[name] for part, _ in parts]) for name in parts[0][0]}
        counts: dict[str, Any] = {
            **Tally.combine(tally for _, tally in parts).counts,
            "accepted": np.array([len(runs["run"])]),
            "at_edge": np.array([np.count_nonzero(runs.get("mnpl_at_edge", ()))]),
        }
        if isinstance(space := self.space, Grid):
            levels = (space.levels(axis, runs["run"]) for axis in range(len(space.axes)))
            counts |= self._by_level("accepted", levels)
        measures = {name: MeasureTally.of(runs[name], width) for name, width in self.widths.items()}
        return Partition(Tally(counts, measures), runs)

    def nothing(self) -> tuple[Columns, Tally]:
        return self.screen(np.zeros(0, np.int64), np.zeros((len(self.space.axes), 0)))

    def compile(self) -> None:
        """Load the kernels, or build them the first time."""
        self.run(0, min(self.space.size, 1024))

    def run(self, start: int, stop: int, stopping: threading.Event | None = None) -> Partition:
        keep = self.scan.output.keep == "runs"
        parts: list[tuple[Columns, Tally]] = []
        closed: list[Tally] = []
        for indices, values in self.space.batches(start, stop):
            if stopping and stopping.is_set():
                raise StoppedError
            parts.append(self.screen(indices, values))
            if not keep and (
                sum(len(p["run"]) for p, _ in parts) >= _TALLY_EVERY or len(parts) > 255
            ):
                closed, parts = [Tally.combine([*closed, self.close(parts).tally])], []
        last = self.close(parts or [self.nothing()])
        return last if keep else Partition(Tally.combine([*closed, last.tally]), {})


def worker_for(scan: Scan) -> Worker:
    """This thread's worker, kept from one partition of a scan to the next."""
    kept: Worker | None = getattr(_local, "worker", None)
    if kept is None or kept.scan is not scan:
        kept = _local.worker = Worker(scan)
    return kept


@lru_cache(maxsize=4)
def _received(document: str) -> Scan:
    return Scan.model_validate(json.loads(document))


def run_remotely(document: str, start: int, stop: int) -> Partition:
    """The task that a cluster's worker runs. The scan comes as text, which Dask need not search."""
    return worker_for(_received(document)).run(start, stop)
