"""What threads, shards and clusters divide among themselves: a scan's runs, or a trial's cases."""

import json
import threading
from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeAlias

from mnpl.execution.partition import run_remotely, worker_for
from mnpl.scan.schema import Scan, to_document
from mnpl.store.partitions import Partition

Task: TypeAlias = Callable[[str, int, int], Partition]


class Work(Protocol):
    def compile(self) -> None:
        """Load the kernels, or build them the first time."""

    def run(self, start: int, stop: int, stopping: threading.Event) -> Partition:
        """A range of indices. Several threads call this at once."""

    def shipped(self) -> tuple[Task, str]:
        """A function by which another machine runs a range, and the text that it takes first."""


class ScanWork(NamedTuple):
    scan: Scan
    ready: dict[tuple[int, int], Partition] | None = None  # by range: those already run

    def compile(self) -> None:
        worker_for(self.scan).compile()

    def run(self, start: int, stop: int, stopping: threading.Event) -> Partition:
        if self.ready and (start, stop) in self.ready:
            return self.ready.pop((start, stop))
        return worker_for(self.scan).run(start, stop, stopping)

    def shipped(self) -> tuple[Task, str]:
        return run_remotely, json.dumps(to_document(self.scan))
