"""A scan's progress on standard error: a bar on a terminal, plain lines elsewhere."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from mnpl.cli.text import duration, number, tell

if TYPE_CHECKING:
    from mnpl.execution.scanning import Progress

_FIRST_LINE_AFTER, _LONGEST_SILENCE = 2.0, 60.0  # seconds


class _Teller(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


@contextmanager
def messages(wanted: bool) -> Iterator[None]:
    """Pass on what the library logs, such as that it is compiling or waiting for a job."""
    log = logging.getLogger("mnpl")
    before = log.level, log.handlers
    log.handlers = [_Teller()] if wanted else []
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.setLevel(before[0])
        log.handlers = before[1]


class _Pace:
    """Rates count from this command's first partition, so that a wait in a queue is left out."""

    def __init__(self, tasks: str) -> None:
        self._tasks = tasks
        self.first: Progress | None = None
        self.began, self._reports = time.monotonic(), 0

    def describe(self, progress: "Progress") -> str:
        self._reports += 1
        if self.first is None or self._reports == 2:
            self.first, self.began = progress, time.monotonic()
        text, elapsed = f"{progress.accepted:,} accepted", time.monotonic() - self.began
        if self._tasks:
            text = f"{progress.done} of {progress.partitions} {self._tasks}"
        if done := progress.done - self.first.done:
            rate = (progress.combinations - self.first.combinations) / max(elapsed, 1e-6)
            left = (progress.partitions - progress.done) * elapsed / done
            text = text if self._tasks else f"{number(rate / 1e6)} M runs/s, {text}"
            text += f", {duration(left)} left"
        return text


@contextmanager
def watching(quiet: bool, tasks: str = "") -> Iterator[Callable[["Progress"], None]]:
    """`tasks` names what is counted, where that is not the partitions of one scan."""
    pace = _Pace(tasks)

    def announce(progress: "Progress") -> None:
        if pace.first is None and progress.done:
            tell(f"Resuming: {progress.done:,} of {progress.partitions:,} partitions are done.")

    if quiet:
        yield lambda progress: None
    elif sys.stderr.isatty():
        from rich import progress as rich
        from rich.console import Console

        columns = (
            rich.BarColumn(24),
            rich.TaskProgressColumn(),
            rich.TextColumn("{task.description}"),
        )
        with rich.Progress(
            *columns, console=Console(stderr=True), transient=True, refresh_per_second=4
        ) as bar:
            task = bar.add_task("Starting", total=None)

            def draw(progress: "Progress") -> None:
                announce(progress)
                text = pace.describe(progress)
                if progress.done == progress.partitions and not tasks:
                    text = "Writing the store"
                bar.update(
                    task, total=progress.partitions, completed=progress.done, description=text
                )

            yield draw
    else:
        due = _FIRST_LINE_AFTER

        def write(progress: "Progress") -> None:
            nonlocal due
            announce(progress)
            text, elapsed = pace.describe(progress), time.monotonic() - pace.began
            if elapsed >= due or progress.done == progress.partitions:
                due = elapsed + min(max(elapsed, _FIRST_LINE_AFTER), _LONGEST_SILENCE)
                tell(f"{100 * progress.done // max(progress.partitions, 1):3d}% {text}")

        yield write
