"""How a scan is divided: into partitions, among shards, and over this machine's cores."""

import os
import re
from typing import NamedTuple

import numpy as np

from mnpl.arguments import most_threads
from mnpl.errors import InputError
from mnpl.sampling.draws import hashed, shuffled
from mnpl.scan.schema import Scan, form_of, given, steering_of, years_of

_SMALLEST, _FEWEST = 1 << 10, 1 << 7  # runs: of a grid, and however costly they are
_ADAPTIVE = 1 << 13  # draws, which outweigh what a proposal costs to set up for each partition
_TASK = 1 << 17  # a grid's runs that take a few hundredths of a second
_LARGEST_WITH_RUNS = 1 << 20  # about 100 MB if every run is accepted
_LARGEST_WITHOUT = 1 << 24  # a few seconds, unless that would make more than _MOST_FILES
_MOST_FILES = 1 << 16
MOST_SHARDS = 10_000


class Shard(NamedTuple):
    number: int
    of: int

    @classmethod
    def parse(cls, text: str) -> "Shard":
        match = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)
        if not match or not int(match[1]) < int(match[2]) <= MOST_SHARDS:
            raise InputError(
                f"--shard {text}: write I/N with I from 0 to N - 1, as in 0/8, and N at most "
                f"{MOST_SHARDS:,}."
            )
        return cls(int(match[1]), int(match[2]))


def _costliness(scan: Scan) -> int:
    """About how many of a grid's runs cost as much as one of this scan's."""
    if scan.sampling.method == "grid":
        return 1
    steps = 1 + 10 * ("abundance" in given(scan))  # a K that is solved for takes several tries
    if steering := steering_of(scan):
        steps += 10 + 3 * steering.particles
    ages = 3 if form_of(scan).has_ages else 1
    return 1 + steps * ages * len(years_of(scan)) // 30


def _least(scan: Scan, runs: int) -> int:
    """As many runs as cost what so many of a grid's do."""
    return max(runs // _costliness(scan), _FEWEST)


def partition_size(scan: Scan, space: int, workers: int, shards: int) -> int:
    """Small enough to even out the workers' and the shards' loads, and to lose little to a kill."""
    smallest = max(_SMALLEST, _ADAPTIVE // shards) if scan.pilot else _SMALLEST
    least = min(_least(scan, _TASK), smallest)
    even = max(-(-space // max(64 * shards, 16 * workers)), least)
    if scan.output.keep == "runs":
        return min(even, _least(scan, 16 * _LARGEST_WITH_RUNS), _LARGEST_WITH_RUNS)
    return min(even, max(_LARGEST_WITHOUT, -(-space // _MOST_FILES)))


def cluster_partition_size(scan: Scan, space: int) -> int:
    """For a cluster of a size not yet known, where each task also costs the scheduler some time."""
    return max(partition_size(scan, space, 256, 1), _least(scan, _TASK))


def shard_of(partitions: int, shards: int) -> list[int]:
    """The shard of each partition.

    Neighbours cost about the same, so each round of them is dealt one to a shard. The rounds
    start at scattered shards, or else the deal could fall in step with an axis of the grid.
    """
    numbers = np.arange(partitions, dtype=np.uint64)
    return list(((numbers + hashed(numbers // shards, 0, 0) % shards) % shards).tolist())


def running_order(partitions: int) -> list[int]:
    """Scattered over the space, so that the pace so far foretells the rest."""
    return list(shuffled(np.arange(partitions, dtype=np.uint64), partitions, 0, 0).tolist())


def share_of(partitions: int, shard: Shard) -> list[int]:
    """A shard's partitions, in their running order."""
    owners = shard_of(partitions, shard.of)
    return [number for number in running_order(partitions) if owners[number] == shard.number]


def default_workers() -> int:
    """The cores that this process may use, by its CPU affinity and its Slurm allocation."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        if os.environ.get(name, "").isdecimal():
            return max(1, min(cores, int(os.environ[name])))
    return cores


def thread_count(workers: int | None) -> int:
    """The threads to start."""
    cores = default_workers()
    if workers is None:
        return cores
    if not 1 <= workers <= (most := most_threads(cores)):
        raise InputError(
            f"workers is {workers:,}, and this process has {cores} core(s). Give a number from 1 "
            f"to {most}, or leave it out to use each core. Other machines need --cluster."
        )
    return workers
