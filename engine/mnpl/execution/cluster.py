"""Feeding a Dask cluster with partitions, and connecting to one that is running."""

import json
import logging
import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple
from uuid import uuid4

from distributed import Client, KilledWorker, LocalCluster
from distributed.client import FutureCancelledError
from distributed.comm.core import CommClosedError
from distributed.utils import silence_logging_cmgr

from mnpl import __version__
from mnpl.errors import InputError, MnplError
from mnpl.execution.tasks import require_version
from mnpl.execution.work import Task, Work
from mnpl.store import partitions
from mnpl.store.manifest import Manifest

_log = logging.getLogger(__name__)

_TASKS_PER_THREAD = 3  # one running, and two to cover the round trip
# An adaptive cluster wants a thread for every 5 s of waiting work, so this much lets it double.
_SECONDS_PER_THREAD = 10.0
_BYTES_PER_THREAD = 256e6  # of results that may wait on the workers
_MOST_EXTRA_TASKS = 2048
# Several partitions share a task, and so the scheduler's time, while it stays within these.
_TASK_PARTITIONS = 8
_TASK_SECONDS = 30.0
_TASK_BYTES = 16e6
_LONG_DOCUMENT = 100_000  # characters
_ATTEMPTS = 5  # times that a task is sent again after Dask gave it up for killing workers
_LOOK_EVERY, _PATIENCE = 1.0, 30.0  # seconds
LOOPBACK = "127.0.0.1"
RESUME = "Finished partitions are kept, and the same command goes on from them."


class _Piece(NamedTuple):
    number: int
    origin: str
    start: int
    stop: int


def _run_pieces(task: Task, document: str, version: str, pieces: str) -> tuple[float, list[bytes]]:
    """A worker's task: its seconds, and each partition's file. Text and bytes cost Dask least."""
    require_version(version)
    began = time.perf_counter()
    files = [
        b"".join(partitions.encode(origin, task(document, start, stop)))
        for _, origin, start, stop in json.loads(pieces)
    ]
    return time.perf_counter() - began, files


def _nothing() -> None:
    """Whoever unpickles this imports its module."""


class _Costs:
    """What partitions have cost so far, which decides how many are sent ahead."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, float]] = deque(maxlen=64)

    def add(self, seconds: float, files: list[bytes]) -> None:
        self._recent.append((seconds / len(files), max(map(len, files))))

    def plan(self, threads: int, left: int) -> tuple[int, int]:
        """The partitions in a task, and the tasks in flight."""
        least = _TASKS_PER_THREAD * threads
        if not self._recent:
            return 1, least
        seconds = max(1e-4, sum(seconds for seconds, _ in self._recent) / len(self._recent))
        size = max(size for _, size in self._recent)
        # Towards the end tasks shrink again, so that all threads finish together.
        share = min(_TASK_SECONDS / seconds, _TASK_BYTES / size, left / (2 * least))
        share = max(1, int(min(_TASK_PARTITIONS, share)))
        ahead = threads * min(_SECONDS_PER_THREAD / seconds, _BYTES_PER_THREAD / size) / share
        return share, max(least, min(math.ceil(ahead), least + _MOST_EXTRA_TASKS))


class Cluster:
    """A client, and what looks after its workers.

    `supervise` is called every second or so with the number of tasks that have finished.
    """

    def __init__(self, client: Client, supervise: Callable[[int], None] | None = None) -> None:
        self.client = client
        self._supervise = supervise
        self._finished = 0

    def try_out(self, work: Work) -> None:
        """Wait until a worker has run the work's first index."""
        deque(self._results(work, deque([_Piece(0, "", 0, 1)])), maxlen=0)

    def run(self, work: Work, manifest: Manifest, todo: list[int]) -> Iterator[tuple[int, bytes]]:
        """Each partition's file. Results return here, so workers need no shared disk."""
        pieces = (_Piece(n, partitions.origin(manifest, n), *manifest.bounds(n)) for n in todo)
        return self._results(work, deque(pieces))

    def _results(self, work: Work, waiting: deque[_Piece]) -> Iterator[tuple[int, bytes]]:
        try:
            self._check_scheduler()
            yield from self._feed(*work.shipped(), waiting)
        except (KilledWorker, FutureCancelledError, CommClosedError, ImportError) as error:
            raise MnplError(
                f"The cluster failed ({error}). Check that the scheduler and the workers run, and "
                f"that all have mnpl {__version__}. {RESUME}"
            ) from error

    def _check_scheduler(self) -> None:
        """Dask's scheduler unpacks every task, so it must be able to import mnpl as well."""
        try:
            self.client.run_on_scheduler(_nothing)
        except ImportError:
            raise MnplError(
                "The cluster's scheduler cannot import mnpl. Start it, "
                f"like the workers, in an environment that has mnpl {__version__}."
            ) from None

    def _feed(
        self, task: Task, document: str, waiting: deque[_Piece]
    ) -> Iterator[tuple[int, bytes]]:
        client: Any = self.client
        # A long document goes once, as a task of its own, which Dask can redo for a lost worker.
        text = client.submit(str, document) if len(document) > _LONG_DOCUMENT else document
        costs, looks = _Costs(), self._looks()
        flying: dict[Any, tuple[list[_Piece], int]] = {}
        ended: SimpleQueue[tuple[Any, Any]] = SimpleQueue()

        async def fetch(future: Any) -> None:
            """In the background, so that a result on a dead worker holds up no others."""
            try:
                ended.put((future, await client.gather(future, asynchronous=True)))
            except BaseException as error:  # a cancellation is no Exception
                ended.put((future, error))

        def submit(pieces: list[_Piece], attempt: int) -> None:
            key = f"mnpl-{pieces[0].number}-{uuid4().hex}"
            future = client.submit(
                _run_pieces, task, text, __version__, json.dumps(pieces), key=key
            )
            flying[future] = pieces, attempt
            client.loop.add_callback(fetch, future)

        try:
            while waiting or flying:
                share, tasks = costs.plan(next(looks), len(waiting))
                while waiting and len(flying) < tasks:
                    submit([waiting.popleft() for _ in range(min(share, len(waiting)))], 1)
                    share, _ = costs.plan(next(looks), len(waiting))
                try:
                    future, result = ended.get(timeout=_LOOK_EVERY)
                except Empty:
                    continue
                pieces, attempt = flying.pop(future)
                future.release()
                if isinstance(result, KilledWorker) and attempt < _ATTEMPTS:
                    submit(pieces, attempt + 1)
                elif isinstance(result, BaseException):
                    raise result
                else:
                    self._finished += 1
                    costs.add(*result)
                    yield from zip((piece.number for piece in pieces), result[1], strict=True)
        finally:
            for future in flying:
                future.release()

    def _looks(self) -> Iterator[int]:
        """The workers' threads, or 1 without any. They come and go, so it looks now and then."""
        seen = time.monotonic()
        while True:
            if self.client.status != "running":
                raise CommClosedError("the connection to the scheduler is lost")
            threads, now = sum(self.client.nthreads().values()), time.monotonic()
            if self._supervise:
                self._supervise(self._finished)
            if threads:
                seen = now
            elif now > seen + _PATIENCE:
                seen = math.inf
                _log.info("The cluster has no workers. Waiting for some.")
            while True:
                yield max(1, threads)
                if time.monotonic() > now + _LOOK_EVERY:
                    break


@contextmanager
def on_this_machine(workers: int) -> Iterator[Client]:
    """Worker processes of one thread each. Nothing listens beyond loopback."""
    _log.info(f"Starting {workers} of Dask's workers on this machine.")
    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host=LOOPBACK,
            dashboard_address=f"{LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            worker_dashboard_address=f"{LOOPBACK}:0",
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def connect(scheduler: str) -> AbstractContextManager[Client]:
    """A running cluster, by its scheduler's address or file. Connects when entered."""
    is_file = Path(scheduler).is_file()
    if not is_file and ":" not in scheduler:
        raise InputError(
            f"--scheduler {scheduler}: no such file. Give a scheduler file, or an address such as "
            "tcp://HOST:8786."
        )
    return _connection(scheduler, is_file)


@contextmanager
def _connection(scheduler: str, is_file: bool) -> Iterator[Client]:
    try:
        client = Client(scheduler_file=scheduler) if is_file else Client(scheduler)
    except (OSError, ValueError) as error:
        raise MnplError(
            f"--scheduler {scheduler}: cannot connect ({error}). Is it running?"
        ) from error
    try:
        yield client
    finally:
        # Closing a client that has lost its scheduler logs a traceback, which would bury the cause.
        with silence_logging_cmgr(logging.CRITICAL):
            client.close()
