"""Dask's local scheduler, on threads: nothing to start, and the kernels release the GIL."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from dask.local import get_async

Item = TypeVar("Item")
Result = TypeVar("Result")

_WAVE = 4096  # tasks in one graph
_QUEUED = 4  # tasks a thread, so that none idles while the scheduler wakes up


def run_threads(
    task: Callable[[Item], Result],
    items: Sequence[Item],
    workers: int,
    finished: Callable[[Result], Any] = lambda result: None,
    stopping: threading.Event | None = None,
) -> None:
    """Run the task on each item. `finished` gets each result, on the calling thread.

    On a failure or an interrupt, `stopping` is set and the running tasks are waited for.
    """

    def posttask(key: Any, result: list[Result], *_: Any) -> None:
        finished(result.pop())  # emptied, as Dask holds results until its graph ends

    def boxed(item: Item) -> list[Result]:
        return [task(item)]

    with ThreadPoolExecutor(workers) as pool:
        try:
            for start in range(0, len(items), _WAVE):
                wave = enumerate(items[start : start + _WAVE])
                graph: Any = {f"task-{n:04d}": (partial(boxed, item),) for n, item in wave}
                callbacks = [(None, None, None, posttask, None)]
                get_async(
                    pool.submit,
                    _QUEUED * workers,
                    graph,
                    list(graph),
                    callbacks=callbacks,
                    chunksize=1,
                )
        except BaseException:
            if stopping:
                stopping.set()
            pool.shutdown(cancel_futures=True)
            raise
