"""The command line: the only part of mnpl that prints. Commands import their work when they run."""

import os
import sys
import traceback
import warnings
from typing import Any

from mnpl.cli.app import build_app
from mnpl.cli.text import tell
from mnpl.errors import InputError, MnplError, MnplWarning


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    tell(f"warning: {message}")


def _describe(error: Exception) -> tuple[str, int]:
    if isinstance(error, MnplError):
        return str(error), 2 if isinstance(error, InputError) else 1
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename else str(error), 1
    return f"unexpected {type(error).__name__}: {error}. --debug shows where.", 1


def main() -> None:
    # Numba and NumPy would each start a BLAS thread for every core, for nothing.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    arguments = [argument for argument in sys.argv[1:] if argument != "--debug"]
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", MnplWarning)
        warnings.showwarning = _show_warning
        try:
            build_app()(arguments, prog_name="mnpl")
        except Exception as error:
            if "--debug" in sys.argv[1:]:
                traceback.print_exc()
            message, status = _describe(error)
            tell(f"error: {message}")
            sys.exit(status)
