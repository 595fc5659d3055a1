"""Ctrl-C and SIGTERM during a scan, a merge or a diagnosis."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer

from mnpl.cli.text import tell

_MESSAGE = "Stopped. Finished work is kept: the same command goes on from here."


@contextmanager
def stoppable(grace: float = 3.0, message: str = _MESSAGE) -> Iterator[None]:
    """Unwind on a signal and exit with 128 plus its number.

    A compiler can swallow the interrupt or outlast it, so after `grace` seconds the process ends
    regardless, which a store survives at any moment.
    """
    status = 0

    def end() -> None:
        os.write(2, f"{message}\n".encode())
        os._exit(status)

    timer = threading.Timer(grace, end)
    timer.daemon = True

    def interrupt(number: int, frame: Any) -> None:
        nonlocal status
        if not status:
            status = 128 + number
            timer.start()
            raise KeyboardInterrupt

    before = {
        number: signal.signal(number, interrupt) for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    except BaseException:
        if not status:
            raise
    finally:
        timer.cancel()
        for number, handler in before.items():
            signal.signal(number, handler)
    if status:
        tell(message)
        raise typer.Exit(status)
