"""What a scan will cost, from a random sample of its space."""

import math
import shutil
import time
from pathlib import Path
from typing import NamedTuple

from mnpl.errors import InputError
from mnpl.execution.partition import worker_for
from mnpl.execution.plan import partition_size
from mnpl.sampling.space import BATCH, Space, space_of
from mnpl.scan.schema import Scan, measures, run_variables
from mnpl.store.partitions import Partition

_TALLY_BYTES = 40_000  # for each measure in a partition's file: a few thousand fine bins
_DISK_BYTES_PER_SECOND = 500e6  # an assumption, as a dry run writes nothing


class Disk(NamedTuple):
    finished: int
    peak: int  # partitions and finished groups, side by side at the end of the merge


class Forecast(NamedTuple):
    sample: Partition
    combinations: int  # estimated, for a sampler with constraints
    seconds: float
    disk: Disk


def run_sample(scan: Scan, count: int, seed: int) -> Partition:
    worker = worker_for(scan)
    indices = worker.space.sample(count, seed)
    batches = (indices[start : start + BATCH] for start in range(0, len(indices), BATCH))
    parts = [worker.screen(batch, worker.space.values(batch)) for batch in batches]
    return worker.close(parts or [worker.nothing()])


def expected_combinations(space: Space) -> int:
    if space.combinations is not None:
        return space.combinations
    indices, _ = next(space.batches(0, min(space.size, BATCH)), ((), None))
    return max(1, round(space.size * len(indices) / min(space.size, BATCH)))


def disk_needed(scan: Scan, accepted: float, partitions: int) -> Disk:
    tallies = partitions * _TALLY_BYTES * len(measures(scan))
    if scan.output.keep != "runs":
        return Disk(200_000, 200_000 + tallies)
    results = [name for name in run_variables(scan) if name not in scan.parameters]
    # Listed values compress to almost nothing, and so do the index and K that follow from them.
    drawn = sum(not isinstance(axis, tuple) for axis in scan.parameters.values())
    finished = 200_000 + math.ceil(accepted * (8 * (len(results) - 3 + 1.3 * drawn) + 3))
    return Disk(finished, finished + tallies + math.ceil(accepted * 8 * len(results)))


def forecast(scan: Scan, count: int, seed: int, workers: int) -> Forecast:
    sample, worker = run_sample(scan, count, seed), worker_for(scan)
    space, combinations = worker.space, expected_combinations(worker.space)

    # Scattered runs are slower than a scan's neighbouring ones, so time stretches of the space.
    worker.compile()
    run_years, seconds = 0, 0.0
    for start in space.sample(4, seed).tolist():
        began = time.perf_counter()
        tally = worker.run(start, min(start + (1 << 15), space.size)).tally
        seconds += time.perf_counter() - began
        run_years += int(tally.counts["run_years"][0])
    scale = combinations / max(1, sample.tally.combinations)
    partitions = -(-space.size // partition_size(scan, space.size, workers, 1))
    disk = disk_needed(scan, sample.tally.accepted * scale, partitions)
    work = int(sample.tally.counts["run_years"][0]) * scale * seconds / max(1, run_years)
    return Forecast(sample, combinations, work / workers + disk.peak / _DISK_BYTES_PER_SECOND, disk)


def check_disk(scan: Scan, path: Path, partitions: int, committed: int) -> None:
    """Refuse a scan whose output will not fit. `committed` bytes of it are already there."""
    folder = next(place for place in (path, *path.absolute().parents) if place.exists())
    free, space = shutil.disk_usage(folder).free, space_of(scan)
    if disk_needed(scan, space.combinations or space.size, partitions).peak - committed <= free:
        return
    tally = run_sample(scan, 20_000, 0).tally
    accepted = expected_combinations(space) * tally.accepted / max(1, tally.combinations)
    if (needed := disk_needed(scan, accepted, partitions).peak - committed) > free:
        smaller = ", or --set output.keep=distributions" if scan.output.keep == "runs" else ""
        raise InputError(
            f"{path}: the scan needs about {needed / 1e6:,.0f} MB more and the disk has "
            f"{free / 1e6:,.0f} MB free. Free some space or choose another disk{smaller}."
        )
