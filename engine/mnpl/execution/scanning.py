"""Running a scan or a trial's cases into a store, or on from wherever it stopped."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from mnpl.errors import InputError
from mnpl.execution import plan
from mnpl.execution.forecast import check_disk
from mnpl.execution.local import run_threads
from mnpl.execution.merge import Merger, merge_cases, merging
from mnpl.execution.piloting import piloted
from mnpl.execution.plan import Shard
from mnpl.execution.rehearsal import Rehearsal
from mnpl.execution.work import ScanWork, Work
from mnpl.sampling.space import space_of
from mnpl.scan.schema import Scan
from mnpl.store import access, partitions
from mnpl.store.cases import CaseTable
from mnpl.store.manifest import Manifest, is_store, restate
from mnpl.store.tally import Tally

if TYPE_CHECKING:
    from distributed import Client

    from mnpl.execution.cluster import Cluster

Remote: TypeAlias = "AbstractContextManager[Client | Cluster]"
Committed: TypeAlias = Callable[[int, Tally], None]
Count: TypeAlias = Callable[[Tally], None]


@dataclass(frozen=True)
class Progress:
    """How far this command's share of the scan is, with earlier commands' work included."""

    partitions: int
    done: int = 0
    combinations: int = 0
    accepted: int = 0

    def after(self, tally: Tally) -> "Progress":
        return replace(
            self,
            done=self.done + 1,
            combinations=self.combinations + tally.combinations,
            accepted=self.accepted + tally.accepted,
        )


def _taken_up(
    path: Path, scan: Scan, cases: dict[str, Any] | None, overwrite: bool, shard: Shard | None
) -> Manifest | None:
    """The store to go on with, if there is one."""
    if shard and overwrite:
        raise InputError(
            "--overwrite with --shard would erase the other shards' work. Remove the store first."
        )
    access.check_target(path)
    found = None if overwrite else access.existing(path, scan, cases)
    if found and found.complete:
        access.remove_work(path)
    return found


def run_scan(
    scan: Scan,
    path: Path,
    *,
    workers: int | None = None,
    overwrite: bool = False,
    shard: Shard | None = None,
    cluster: "Remote | None" = None,
    partition_size: int | None = None,
    watch: Callable[[Progress], None] = lambda progress: None,
) -> None:
    """Run what is left of the scan and, unless this is one shard of it, finish the store.

    `cluster` is entered only if there is work for it. A store is overwritten only once the new
    scan has been seen to run.
    """
    threads = plan.thread_count(workers)
    found = _taken_up(path, scan, None, overwrite, shard)
    if found and found.complete:
        restate(found, scan)
        return

    cores = min(threads, plan.default_workers())
    rehearsal = Rehearsal(cores)
    asked, scan = scan, found.scan if found else piloted(scan, cores, rehearsal)
    space = space_of(scan).size
    if partition_size:
        size = partition_size
    elif cluster:
        size = plan.cluster_partition_size(scan, space)
    elif rehearsal.kept(scan) and not shard:
        size = rehearsal.partition_size
    else:
        size = plan.partition_size(scan, space, threads, shard.of if shard else 1)
    if not found:
        check_disk(scan, path, -(-space // size), 0)
    elif not shard:  # which would have to look at every other shard's files
        check_disk(scan, path, found.partitions, partitions.bytes_committed(found))

    with access.locked(path, shared=shard is not None), ExitStack() as stack:
        runner = _OnCluster(cluster, stack) if cluster else _OnThreads(threads)
        if overwrite and is_store(path):
            runner.try_out(ScanWork(scan))
        manifest = access.begin(path, scan, space, size, overwrite=overwrite)
        if manifest.complete:
            return
        work = ScanWork(manifest.scan, rehearsal.kept(manifest.scan))
        if shard:
            _run_share(work, manifest, _share_of(manifest, shard), runner, None, watch)
            return
        with merging(manifest) as merger:
            # In order, chunks of runs can be written on the way.
            in_order, count = scan.output.keep == "runs", manifest.partitions
            share = list(range(count)) if in_order else plan.running_order(count)
            _run_share(work, manifest, share, runner, merger, watch)
            stack.close()  # a cluster's jobs end here
            merger.finish(cores)
        restate(manifest, asked)


def run_cases(
    work: Work,
    scan: Scan,
    table: CaseTable,
    count: int,
    path: Path,
    *,
    workers: int | None,
    overwrite: bool,
    shard: Shard | None,
    cluster: "Remote | None",
    watch: Callable[[Progress], None],
) -> None:
    """As `run_scan`, for `count` cases on the scan's runs. Each is a partition."""
    threads, cases = plan.thread_count(workers), table._asdict()
    if (found := _taken_up(path, scan, cases, overwrite, shard)) and found.complete:
        return
    with access.locked(path, shared=shard is not None), ExitStack() as stack:
        runner = _OnCluster(cluster, stack) if cluster else _OnThreads(threads)
        if overwrite and is_store(path):
            runner.try_out(work)
        manifest = access.begin(path, scan, count, 1, overwrite=overwrite, cases=cases)
        if manifest.complete:
            return
        share = _share_of(manifest, shard) if shard else plan.running_order(count)
        _run_share(work, manifest, share, runner, None, watch)
        stack.close()  # a cluster's jobs end here
        if not shard:
            merge_cases(manifest)


def _share_of(manifest: Manifest, shard: Shard) -> list[int]:
    partitions.note_shards(manifest, shard.of)
    return plan.share_of(manifest.partitions, shard)


def _run_share(
    work: Work,
    manifest: Manifest,
    share: list[int],
    runner: "_OnThreads | _OnCluster",
    merger: Merger | None,
    watch: Callable[[Progress], None],
) -> None:
    progress, todo = Progress(len(share)), []
    for number in share:
        if tally := partitions.intact_tally(manifest, number):
            progress = progress.after(tally)
            if merger:
                merger.add(number, tally)
        else:
            todo.append(number)

    def committed(number: int, tally: Tally) -> None:
        if merger:
            merger.add(number, tally)
            merger.write_ready_chunk()

    def count(tally: Tally) -> None:
        nonlocal progress
        watch(progress := progress.after(tally))

    if todo:
        runner.prepare(work)
    watch(progress)
    if todo:
        runner.run(work, manifest, todo, committed, count)


class _OnThreads:
    def __init__(self, threads: int) -> None:
        self._threads = threads

    def prepare(self, work: Work) -> None:
        work.compile()  # here, where an interrupt can reach it

    try_out = prepare

    def run(
        self, work: Work, manifest: Manifest, todo: list[int], committed: Committed, count: Count
    ) -> None:
        """`committed` is called on the partition's own thread, and `count` on this one."""
        stopping = threading.Event()

        def task(number: int) -> Tally:
            partition = work.run(*manifest.bounds(number), stopping)
            partitions.commit(manifest, number, partition)
            committed(number, partition.tally)
            return partition.tally

        run_threads(task, todo, self._threads, count, stopping)


class _OnCluster:
    """Dask is imported, and the cluster entered, when it is first needed."""

    def __init__(self, remote: Remote, stack: ExitStack) -> None:
        self._remote, self._stack = remote, stack

    @cached_property
    def _cluster(self) -> "Cluster":
        from mnpl.execution.cluster import Cluster

        entered = self._stack.enter_context(self._remote)
        return entered if isinstance(entered, Cluster) else Cluster(entered)

    def prepare(self, work: Work) -> None:
        self._cluster  # noqa: B018 (enters it)

    def try_out(self, work: Work) -> None:
        self._cluster.try_out(work)

    def run(
        self, work: Work, manifest: Manifest, todo: list[int], committed: Committed, count: Count
    ) -> None:
        for number, contents in self._cluster.run(work, manifest, todo):
            partitions.save(manifest, number, [contents])
            committed(number, tally := partitions.read_tally(manifest, number))
            count(tally)
