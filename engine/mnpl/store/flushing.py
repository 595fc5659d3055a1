"""Getting files on to the disk, so that they survive a power cut."""

import os
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import nullcontext, suppress
from pathlib import Path

_THREADS = 8  # a disk takes many flushes in the time of one
_MOST_WAITING = 256


def flush(path: Path) -> None:
    # Windows and some network file systems cannot flush a folder.
    with suppress(OSError) if path.is_dir() else nullcontext():
        descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
        try:
            os.fsync(descriptor)
            # Or the cached copy would crowd out the partitions that are still to be read.
            if hasattr(os, "posix_fadvise"):
                with suppress(OSError):
                    os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
        finally:
            os.close(descriptor)


class Flusher:
    """Flushes in the background. A failure is raised by a later `add`, or by `wait`."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(_THREADS)
        self._waiting: deque[Future[None]] = deque()

    def add(self, path: Path) -> None:
        """Callable from several threads at once."""
        self._waiting.append(self._pool.submit(flush, path))
        if len(self._waiting) > _MOST_WAITING:
            self._waiting.popleft().result()

    def wait(self) -> None:
        while self._waiting:
            self._waiting.popleft().result()

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
