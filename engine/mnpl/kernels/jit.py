"""The compilation options of every kernel."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.types.misc import unliteral

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: the order of operations is the one written, so a run's result does not depend on
# the vector width or on its neighbours. Kernels never allocate, so reference counting is off.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
}

_SOURCES = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's disk cache, made safe for kernels that span files and for shared machines."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Numba watches only the entry point's file, and numbers its cache files in order of
        # arrival, so that nodes with different CPUs compiling at once can swap them. A name per
        # source and CPU rules out both stale and foreign code.
        cpu = numba.core.registry.cpu_target.target_context.codegen().magic_tuple()
        tag = hashlib.sha256(repr((_SOURCES, cpu)).encode()).hexdigest()[:16]
        self._cache_file = type(self._cache_file)(  # type: ignore[has-type]
            self._cache_path, f"{self._impl.filename_base}.{tag}", tag
        )

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        # The base class first imports all of Numba's NumPy support, which takes longer than a
        # dry run and which finished machine code does not need.
        try:
            return self._load_overload(signature, target_context)
        except Exception:  # a torn or unreadable cache file: compile instead
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            try:
                super().save_overload(signature, compiled)
            except OSError:
                raise
            except Exception:  # a torn index
                self.flush()
                super().save_overload(signature, compiled)
        except OSError:  # a full disk costs the next start its compilation, nothing more
            return


def kernel(function: Function) -> Function:
    """An entry point: callable from Python, without the GIL, compiled once and cached."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    try:
        dispatcher._cache = _Cache(function)
    except RuntimeError:  # nowhere to write, neither the installation nor the home folder
        return cast(Function, dispatcher)
    return cast(Function, dispatcher)


def _part(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(no_cpython_wrapper=True, **options, **_OPTIONS)(function)
    resolve = dispatcher.get_call_template
    # Numba would otherwise compile a copy for each constant argument.
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(unliteral, args)), kws)
    return cast(Function, dispatcher)


def routine(function: Function) -> Function:
    """A part of a kernel that is compiled as a function of its own."""
    return _part(function, forceinline=False)  # or it would inherit its caller's


def inline(function: Function) -> Function:
    """A part of a kernel that is pasted into its caller, so that lanes stay in registers."""
    return _part(function, forceinline=True)
