"""Turning a store's partitions into its finished groups, a chunk at a time."""

import threading
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path

import numpy as np

from mnpl.errors import MnplError
from mnpl.execution.local import run_threads
from mnpl.execution.plan import default_workers, shard_of
from mnpl.model.variables import DEVIATION
from mnpl.sampling.space import Space, space_of
from mnpl.scan.schema import run_variables, stages, steering_of
from mnpl.simulation.bins import bin_widths
from mnpl.store import access, partitions
from mnpl.store.cases import write_cases
from mnpl.store.manifest import Manifest, read_manifest
from mnpl.store.partitions import BLOCK, Arrays, DamagedPartitionError
from mnpl.store.posterior import posterior_figures
from mnpl.store.tally import Histogram, Tally, summary_figures
from mnpl.store.writing import Staging, Writer, chunk_length
from mnpl.typing import Floats

_HELD = 64  # tallies that are added up at once


def merge_store(path: Path) -> None:
    """Finish a store whose partitions have all run. Safe to kill and to repeat."""
    if not read_manifest(path).complete:
        with access.locked(path):
            if not (manifest := read_manifest(path)).complete:
                _merge(manifest, default_workers())
    access.remove_work(path)


def merge_cases(manifest: Manifest) -> None:
    """The caller holds the store's lock."""
    with _naming_missing(manifest), Staging(manifest).discarding_on_failure() as staging:
        write_cases(manifest, staging)


def _merge(manifest: Manifest, workers: int) -> None:
    if manifest.of_cases:
        merge_cases(manifest)
        return
    with merging(manifest) as merger:

        def add(number: int) -> None:
            merger.add(number, partitions.read_tally(manifest, number))

        run_threads(add, range(manifest.partitions), workers)
        merger.finish(workers)


@contextmanager
def merging(manifest: Manifest) -> Iterator["Merger"]:
    """The caller holds the store's lock."""
    space = space_of(manifest.scan)
    with _naming_missing(manifest), Writer(manifest, space.axes).discarding_on_failure() as writer:
        yield Merger(manifest, space, writer)


@contextmanager
def _naming_missing(manifest: Manifest) -> Iterator[None]:
    try:
        yield
    except DamagedPartitionError:
        raise MnplError(_name_missing(manifest)) from None


def _ranges(numbers: list[int]) -> str:
    """1, 2, 3, 7 as 1-3,7: the form that sbatch --array takes."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0]))
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)


def _name_missing(manifest: Manifest) -> str:
    total = manifest.partitions
    missing = [n for n in range(total) if partitions.intact_tally(manifest, n) is None]
    text = f"{manifest.path}: {len(missing):,} of {total:,} partitions are missing or damaged. "
    if shards := partitions.noted_shards(manifest):
        owners = shard_of(total, shards)
        names = _ranges(sorted({owners[number] for number in missing}))
        return f"{text}Run these shards of {shards} again, then merge: {names}"
    return f"{text}Run the same 'mnpl {manifest.command}' command again."


class Merger:
    """Takes partitions as they are committed, from any thread and in any order.

    A chunk of runs can be written once every partition up to its end is in, so a scan that runs
    its partitions in order leaves little for `finish`.
    """

    def __init__(self, manifest: Manifest, space: Space, writer: Writer) -> None:
        self._manifest, self._space, self._writer = manifest, space, writer
        self._keeps_runs = manifest.scan.output.keep == "runs"
        self._names, self._length = list(run_variables(manifest.scan)), chunk_length(manifest)
        if steering_of(manifest.scan):
            self._names.append(DEVIATION)
        self._lock, self._local = threading.Lock(), threading.local()
        self._tallies: list[Tally] = []
        self._starts = [0]  # the runs before each partition, as far as none is missing
        self._ahead: dict[int, int] = {}  # the runs of each partition beyond that
        self._claimed = 0  # the chunks before this one are written, or being written

    def add(self, number: int, tally: Tally) -> None:
        with self._lock:
            self._ahead[number] = tally.accepted
            while (count := self._ahead.pop(len(self._starts) - 1, None)) is not None:
                self._starts.append(self._starts[-1] + count)
            if len(self._tallies) < _HELD:
                self._tallies.append(tally)
                return
            held, self._tallies = self._tallies, []
        total = Tally.combine([*held, tally])  # outside the lock, as it takes a while
        with self._lock:
            self._tallies.append(total)

    def write_ready_chunk(self) -> bool:
        """Write one full chunk, if there is one that no other thread has taken."""
        with self._lock:
            number = self._claimed
            if not self._keeps_runs or (number + 1) * self._length > self._starts[-1]:
                return False
            self._claimed += 1
        self._write(number, self._read(number))
        return True

    def _read(self, chunk: int, names: Collection[str] | None = None) -> Arrays:
        """A chunk's results, in this thread's buffers: fresh memory costs more than the reading.

        Runs are read in whole blocks, which may reach past either end of the chunk.
        """
        starts, start = self._starts, chunk * self._length
        stop = min(start + self._length, starts[-1])
        first = bisect_right(starts, start) - 1
        if not hasattr(self._local, "buffers"):
            room = self._length + 2 * BLOCK
            self._local.buffers = partitions.empty_runs(self._manifest, first, room)
        buffers = {n: b for n, b in self._local.buffers.items() if names is None or n in names}
        for number in range(first, bisect_left(starts, stop)):
            own, end = starts[number : number + 2]
            low = max(0, start - own) // BLOCK * BLOCK
            high = min(end - own, -(-(stop - own) // BLOCK) * BLOCK)
            if high:
                at = BLOCK + own - start
                places = {name: buffer[at + low : at + high] for name, buffer in buffers.items()}
                partitions.read_runs_into(self._manifest, number, places, low)
        return {name: buffer[BLOCK : BLOCK + stop - start] for name, buffer in buffers.items()}

    def _write(self, chunk: int, results: Arrays) -> None:
        for name in self._names:
            if (values := results.get(name)) is None:
                values = self._space.column(self._space.names.index(name), results["run"])
            self._writer.write_runs(name, chunk * self._length, values)

    def _column(self, name: str) -> Floats:
        column = np.empty(self._starts[-1])
        for chunk, start in enumerate(range(0, len(column), self._length)):
            column[start : start + self._length] = self._read(chunk, [name])[name]
        return column

    def _finish_runs(self, tally: Tally, workers: int) -> dict[str, Histogram]:
        """Returns, for each measure, the values that settle its exact quantiles."""
        measures = {} if self._manifest.scan.pilot else tally.measures  # weighted, so found later
        near = {name: [part.near_quantiles(np.zeros(0))] for name, part in measures.items()}

        def settle(chunk: int) -> dict[str, Histogram]:
            if chunk < self._claimed and not near:
                return {}
            results = self._read(chunk, near if chunk < self._claimed else None)
            if chunk >= self._claimed:
                self._write(chunk, results)
            return {name: tally.measures[name].near_quantiles(results[name]) for name in near}

        def collect(found: dict[str, Histogram]) -> None:
            for name, parts in near.items():
                parts.append(found[name])
                if len(parts) > _HELD:
                    parts[:] = [Histogram.total(parts)]

        # The last chunks come first, since those still to be written take longest.
        run_threads(settle, range(-(-tally.accepted // self._length))[::-1], workers, collect)
        return {name: Histogram.total(parts) for name, parts in near.items()}

    def finish(self, workers: int) -> None:
        """Once every partition has been added, and no chunk is being written."""
        scan = self._manifest.scan
        space = self._space
        writer = self._writer
        tally, widths = Tally.combine(self._tallies), bin_widths(scan)
        assert len(self._starts) == self._manifest.partitions + 1
        if space.combinations not in (None, tally.combinations):
            raise MnplError(
                f"{self._manifest.path}: the partitions hold {tally.combinations:,} of the scan's "
                f"{space.combinations:,} combinations. Run the scan again with --overwrite."
            )
        near = self._finish_runs(tally, workers) if self._keeps_runs else None
        figures, weighted = summary_figures(tally, stages(scan), widths, near), None
        if scan.pilot:
            more, weighted = posterior_figures(
                scan.pilot, space.size, tally, widths, self._column, workers
            )
            figures |= more
        for name, width in widths.items():
            centres, heights = (
                weighted[name][:2] if weighted else tally.measures[name].distribution(width)
            )
            writer.write_distribution(name, centres, heights, width)
        for axis in space.axes:
            tried = tally.counts.get(f"tried.{axis.name}")
            tried = space.tried([axis.name]) if tried is None else tried
            writer.write_acceptance(axis, tried, tally.counts[f"accepted.{axis.name}"])
        writer.finish(figures)
