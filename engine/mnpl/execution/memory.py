"""A scan run into memory, for an answer that is wanted once and need not be kept."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mnpl.errors import InputError
from mnpl.execution.partition import Worker
from mnpl.execution.piloting import piloted
from mnpl.execution.rehearsal import Rehearsal
from mnpl.scan.schema import Scan, stages
from mnpl.store.posterior import posterior_figures
from mnpl.store.reading import Results
from mnpl.store.tally import summary_figures
from mnpl.typing import Floats, Integers

_MOST_RUNS = 4_000_000  # about a gigabyte


class HeldResults(Results):
    """What the scan's store would give, with the same runs and figures. They are one chunk."""

    def __init__(self, scan: Scan) -> None:
        scan = scan.model_copy(update={"output": scan.output.model_copy(update={"keep": "runs"})})
        rehearsal = Rehearsal(1)
        self.scan = scan = piloted(scan, 1, rehearsal)
        self.path = Path("refit")
        self.keeps_runs = True
        self.attributes = {}
        worker = Worker(scan)
        parts = []
        accepted = 0
        start = 0
        for (first, stop), ready in rehearsal.kept(scan).items():
            if first == start:
                parts.append((dict(ready.runs), ready.tally))
                start = stop
        for batch in worker.space.batches(start, worker.space.size):
            parts.append(worker.screen(*batch))
            if (accepted := accepted + len(parts[-1][0]["run"])) > _MOST_RUNS:
                raise InputError(
                    f"It accepts over {_MOST_RUNS:,} runs, too many to hold. Take fewer draws or "
                    "larger steps."
                )
        self._tally, runs = worker.close(parts or [worker.nothing()])
        self._runs = dict(runs)
        self._space, self._widths = worker.space, worker.widths
        measures = self._tally.measures
        near = {name: measures[name].near_quantiles(self._runs[name]) for name in self._widths}
        self.summary = summary_figures(self._tally, stages(scan), self._widths, near)
        self._bins = {name: measures[name].distribution(w) for name, w in self._widths.items()}
        if scan.pilot:
            figures, weighted = posterior_figures(
                scan.pilot, self._space.size, self._tally, self._widths, self.column, 1
            )
            self.summary |= figures
            self._bins = {name: (one.centres, one.heights) for name, one in weighted.items()}

    def column(self, name: str) -> NDArray[Any]:
        if name not in self._runs:
            self._runs[name] = self._space.column(self._space.names.index(name), self._runs["run"])
        return self._runs[name]

    @property
    def chunk_bounds(self) -> list[tuple[int, int]]:
        return [(0, self._tally.accepted)] if self._tally.accepted else []

    def chunk(self, name: str, number: int) -> NDArray[Any]:
        return np.array(self.column(name))

    def distribution(self, measure: str) -> tuple[Floats, Integers]:
        return self._bins[measure]

    def bin_width(self, measure: str) -> float:
        return self._widths[measure]

    def acceptance(self, parameter: str) -> tuple[Floats, Integers, Integers]:
        counts = self._tally.counts
        tried = counts.get(f"tried.{parameter}")
        tried = self._space.tried([parameter]) if tried is None else tried
        return self._space.axis(parameter).levels, tried, counts[f"accepted.{parameter}"]
