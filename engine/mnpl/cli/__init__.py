"""The command line: the only part of mnpl that prints. Commands import their work when they run."""

import ctypes
import gc
import os
import sys
import traceback
import warnings
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from mnpl.cli.app import build_app
from mnpl.cli.text import tell
from mnpl.errors import InputError, MnplError, MnplWarning
from mnpl.flags import keeping_flags

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # as in malloc.h


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    tell(f"warning: {message}")


def _describe(error: Exception) -> tuple[str, int]:
    if isinstance(error, MnplError):
        return str(error), 2 if isinstance(error, InputError) else 1
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename else str(error), 1
    if isinstance(error, MemoryError) or "can't start new thread" in str(error):
        return "there is not enough memory. Use fewer --workers, or ask for more memory.", 1
    return f"unexpected {type(error).__name__}: {error}. --debug shows where.", 1


def _interactive_messages() -> AbstractContextManager[None]:
    """On a terminal, any command says why it pauses. `scan` does so everywhere, unless quiet."""
    if not sys.stderr.isatty():
        return nullcontext()
    from mnpl.cli.progress import messages

    return messages(True)


def run_command(arguments: list[str]) -> int:
    """Run a command line and return its exit status."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", MnplWarning)
        warnings.showwarning = _show_warning
        try:
            words = [word for word in arguments if word != "--debug"]
            with keeping_flags(), _interactive_messages():
                build_app(words)(words, prog_name="mnpl")
        except SystemExit as end:
            return int(end.code or 0)
        except Exception as error:
            if "--debug" in arguments:
                traceback.print_exc()
            message, status = _describe(error)
            tell(f"error: {message}")
            return status
    return 0


def prepare_process() -> None:
    """Settings that are right for a command, and that a library may not make for its caller."""
    # NumPy would start a BLAS thread for every core, which a scan never uses.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make a great many objects and no garbage. Looking through them again and again, and
    # once more at exit, would take a fifth of a whole scan's time.
    gc.set_threshold(200_000)
    # Have glibc keep freed arrays for reuse, rather than fault in fresh pages for each new one.
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_MMAP_THRESHOLD, 16 << 20)
        mallopt(_TRIM_THRESHOLD, 64 << 20)


def main() -> None:
    prepare_process()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    status = run_command(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
