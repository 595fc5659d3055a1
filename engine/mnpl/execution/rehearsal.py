"""The last round of an adaptive scan, run for its pilot to see, and kept so as not to run twice."""

import threading

import numpy as np

from mnpl.execution import plan
from mnpl.execution.local import run_threads
from mnpl.execution.partition import worker_for
from mnpl.scan.schema import Pilot, Scan
from mnpl.store.partitions import Partition
from mnpl.typing import Floats

Bounds = tuple[int, int]

_MOST_BYTES = 100_000_000  # of runs that are kept


class Rehearsal:
    def __init__(self, workers: int) -> None:
        self._workers, self.partition_size = workers, 0
        self._pilot: Pilot | None = None
        self._weights: dict[Bounds, Floats] = {}
        self._kept: dict[Bounds, Partition] = {}

    def _lengthens(self, pilot: Pilot) -> bool:
        return bool(self._pilot and self._pilot.model_copy(update={"draws": pilot.draws}) == pilot)

    def weights(self, scan: Scan) -> Floats:
        """Of the accepted runs of a scan that has a pilot."""
        assert scan.pilot
        draws, stopping = scan.pilot.draws, threading.Event()
        if not self._lengthens(scan.pilot):
            self._weights, self._kept = {}, {}
            self.partition_size = plan.partition_size(scan, draws, self._workers, 1)
        self._pilot, size = scan.pilot, self.partition_size
        wanted = [(start, min(start + size, draws)) for start in range(0, draws, size)]

        def run(bounds: Bounds) -> tuple[Bounds, Partition]:
            return bounds, worker_for(scan).run(*bounds, stopping)

        def keep(found: tuple[Bounds, Partition]) -> None:
            bounds, partition = found
            self._weights[bounds] = partition.runs["weight"]
            each = sum(column.nbytes for column in partition.runs.values())
            if each * (len(self._kept) + 1) <= _MOST_BYTES:
                self._kept[bounds] = partition

        missing = [bounds for bounds in wanted if bounds not in self._weights]
        run_threads(run, missing, self._workers, keep, stopping)
        self._kept = {bounds: self._kept[bounds] for bounds in wanted if bounds in self._kept}
        return np.concatenate([self._weights[bounds] for bounds in wanted])

    def kept(self, scan: Scan) -> dict[Bounds, Partition]:
        """Those of the scan's partitions that have been run."""
        return self._kept if scan.pilot and self._lengthens(scan.pilot) else {}
