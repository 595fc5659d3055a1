"""A few long, separate tasks, on this machine's threads or on a Dask cluster."""

import pickle
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from mnpl import __version__
from mnpl.errors import InputError, MnplError
from mnpl.execution.local import run_threads
from mnpl.execution.plan import thread_count

Result = TypeVar("Result")


def require_client(client: Any) -> None:
    if client is not None and getattr(client, "status", None) != "running":
        raise InputError(
            "client must be a connected Dask Client, as in Client(cluster), or left out."
        )


def require_version(version: str) -> None:
    """On a worker, of the mnpl that sent its task."""
    if version != __version__:
        raise MnplError(
            f"A worker has mnpl {__version__}, not {version}. Install the same everywhere."
        )


def _run_pickled(version: str, task: bytes) -> Any:
    """As bytes, which Dask need not search, and which are read only by the same mnpl."""
    require_version(version)
    return pickle.loads(task)()


def _numbered(number: int, task: Callable[[], Result]) -> tuple[int, Result]:
    return number, task()


def _run_on_cluster(
    tasks: Sequence[Callable[[], Result]], client: Any, finished: Callable[[Result], None]
) -> None:
    from distributed import KilledWorker, as_completed
    from distributed.client import FutureCancelledError
    from distributed.comm.core import CommClosedError

    futures = []
    try:
        for task in tasks:
            futures.append(client.submit(_run_pickled, __version__, pickle.dumps(task), pure=False))
        for future in as_completed(futures, loop=client.loop):
            finished(future.result())
    except (KilledWorker, FutureCancelledError, CommClosedError, ImportError) as error:
        raise MnplError(
            f"The cluster failed ({error}). Check that the scheduler and the workers run, and "
            f"that all have mnpl {__version__}."
        ) from error
    finally:
        for future in futures:
            future.release()


def results_of(
    tasks: Sequence[Callable[[], Result]],
    workers: int | None,
    client: Any,
    finished: Callable[[Result], None],
) -> list[Result]:
    """In the tasks' order. `finished` gets each as it comes, on the calling thread."""
    found: dict[int, Result] = {}

    def keep(numbered: tuple[int, Result]) -> None:
        found[numbered[0]] = numbered[1]
        finished(numbered[1])

    numbered = [partial(_numbered, number, task) for number, task in enumerate(tasks)]
    if client is None:
        run_threads(lambda task: task(), numbered, thread_count(workers), keep)
    else:
        _run_on_cluster(numbered, client, keep)
    return [found[number] for number in range(len(tasks))]
