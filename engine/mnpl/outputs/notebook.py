"""What a Jupyter notebook shows of a scan: a bar while it runs."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mnpl.execution.scanning import Progress

_REDRAW_EVERY = 0.25  # seconds


@contextmanager
def progress_bar() -> Iterator[Callable[["Progress"], None]]:
    """A watcher for `run_scan`. It needs no widgets, and outside a notebook it does nothing."""
    ipython: Any = sys.modules.get("IPython")
    if not hasattr(ipython and ipython.get_ipython(), "kernel"):
        yield lambda progress: None
        return

    def bar(attributes: str, text: str) -> dict[str, str]:
        return {"text/html": f"<progress {attributes}></progress> {text}", "text/plain": text}

    starting = bar("", "Starting. The first scan also compiles the model.")
    handle, due = ipython.display.display(starting, raw=True, display_id=True), 0.0

    def draw(progress: "Progress") -> None:
        nonlocal due
        done, whole = progress.done, progress.partitions
        if time.monotonic() >= due or done == whole:
            due = time.monotonic() + _REDRAW_EVERY
            text = f"{100 * done // max(whole, 1)}%, {progress.accepted:,} accepted"
            handle.update(bar(f'value="{done}" max="{whole}"', text), raw=True)

    try:
        yield draw
    finally:
        handle.update({"text/html": "", "text/plain": ""}, raw=True)
