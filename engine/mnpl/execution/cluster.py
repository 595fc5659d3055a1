"""Dask clusters: connecting to one, starting one through a batch system, and feeding it."""

import json
import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any
from uuid import uuid4

from distributed import Client, KilledWorker, as_completed
from distributed.client import FutureCancelledError
from distributed.comm.core import CommClosedError

from mnpl import __version__
from mnpl.errors import InputError, MnplError, suggest
from mnpl.execution.partition import run_remotely
from mnpl.scan.schema import to_document
from mnpl.store.manifest import Manifest
from mnpl.store.partitions import Partition

_BATCH_SYSTEMS = {
    "slurm": "SLURMCluster",
    "pbs": "PBSCluster",
    "sge": "SGECluster",
    "lsf": "LSFCluster",
}
_TASKS_PER_THREAD = 3  # one running, and two to cover the round trip
_ATTEMPTS = 5  # times that a partition is sent again after Dask gave it up for killing workers


def threads_of(client: Client) -> int:
    return max(1, sum(client.nthreads().values()))


def run_on_cluster(
    client: Client, manifest: Manifest, todo: list[int], finished: Callable[[int, Partition], None]
) -> None:
    """Keep a few tasks a thread in flight. Results return here, so workers need no shared disk."""
    document, waiting = json.dumps(to_document(manifest.scan)), iter(todo)
    flying: dict[Any, tuple[int, int]] = {}
    # Results are fetched in the background, so that one on a dead worker holds up no others.
    stream = as_completed(loop=client.loop, with_results=True, raise_errors=False)

    def submit(number: int, attempt: int) -> None:
        key = f"mnpl-{number}-{uuid4().hex}"
        future = client.submit(
            run_remotely, document, __version__, *manifest.bounds(number), key=key
        )
        flying[future] = number, attempt
        stream.add(future)

    def fill(threads: int) -> None:
        for number in islice(waiting, max(0, _TASKS_PER_THREAD * threads - len(flying))):
            submit(number, 1)

    try:
        fill(threads := threads_of(client))
        for count, (future, result) in enumerate(stream):
            number, attempt = flying.pop(future)
            try:
                finished(number, result if isinstance(result, Partition) else future.result())
            except KilledWorker:
                if attempt == _ATTEMPTS:
                    raise
                submit(number, attempt + 1)
            if count % threads == 0:  # workers come and go
                threads = threads_of(client)
            fill(threads)
    except (KilledWorker, FutureCancelledError, CommClosedError, ModuleNotFoundError) as error:
        raise MnplError(
            f"The cluster failed ({error}). Finished partitions are kept: check that the workers "
            "run and have mnpl installed, then run the same command again."
        ) from error
    finally:
        for future in flying:
            future.release()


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
    with client:
        yield client


def launch(system: str, jobs: int, options: Mapping[str, Any]) -> AbstractContextManager[Client]:
    """Batch jobs, submitted when entered and cancelled at the end. `options`: dask-jobqueue's."""
    if system not in _BATCH_SYSTEMS:
        raise InputError(f"--cluster {system}: unknown. {suggest(system, _BATCH_SYSTEMS)}")
    try:
        import dask_jobqueue
    except ImportError:
        raise InputError(
            "--cluster needs dask-jobqueue: pip install '.[cluster]' in mnpl's folder."
        ) from None

    settings = {
        "cores": 1,
        "memory": "2GB",
        "processes": 1,
        "silence_logs": logging.ERROR,
        **options,
    }
    # Dask runs whatever is sent to it, so nothing listens beyond loopback unless the user asks.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    workers = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    if (
        "interface" not in settings
        and not {"host", "interface"} & settings.get("scheduler_options", {}).keys()
    ):
        scheduler["host"] = "127.0.0.1"
        workers += ["--host", "127.0.0.1"]
    settings["scheduler_options"] = scheduler | settings.get("scheduler_options", {})
    settings["worker_extra_args"] = [*workers, *settings.get("worker_extra_args", [])]
    return _jobs(getattr(dask_jobqueue, _BATCH_SYSTEMS[system]), jobs, settings)


@contextmanager
def _jobs(kind: Any, jobs: int, settings: dict[str, Any]) -> Iterator[Client]:
    try:
        cluster = kind(**settings)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"--cluster-option: {error.__cause__ or error}") from error
    with cluster, Client(cluster) as client:

        async def submit_jobs() -> None:
            cluster.scale(jobs=jobs)
            await cluster  # without waiting here, a refused job would only be logged

        try:
            cluster.sync(submit_jobs)
        except (OSError, RuntimeError) as error:
            raise MnplError(f"--cluster: could not submit the jobs: {error}") from error
        yield client
