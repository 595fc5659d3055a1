"""How kernels are compiled and cached. Only this module and its `shortcuts` import Numba."""

import hashlib
import logging
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from itertools import product
from pathlib import Path
from typing import Any, TypeVar, cast

from mnpl.errors import MnplError

__all__ = [
    "CPU_FEATURES",
    "declare",
    "inline",
    "intrinsic",
    "ir",
    "kernel",
    "machine_type",
    "routine",
    "signature",
    "teach",
    "types",
]

_NEWEST_TESTED = (0, 68)


def _unusable(error: Exception) -> MnplError:
    try:
        installed = f"Numba {version('numba')}"
    except PackageNotFoundError:
        installed = "a missing Numba"
    newest = ".".join(map(str, _NEWEST_TESTED))
    return MnplError(
        f"mnpl cannot compile its model with {installed} ({type(error).__name__}: {error}). "
        f"Install a version that it is tested with: pip install 'numba=={newest}.*'"
    )


try:
    import numba
    from llvmlite import ir
    from numba.core import types
    from numba.core.cgutils import get_or_insert_function as declare
    from numba.core.registry import cpu_target
    from numba.core.typing import signature
    from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

    _CPU = cpu_target.target_context.codegen().magic_tuple()
    CPU_FEATURES: list[str] = _CPU[2].split(",")
except (ImportError, AttributeError, OSError) as error:
    raise _unusable(error) from error

if numba.config.DISABLE_JIT:
    raise MnplError(
        "NUMBA_DISABLE_JIT is set, but mnpl's model exists only as compiled code. Unset it, or "
        "remove disable_jit from .numba_config.yaml."
    )

# A later Numba is used plainly, and takes longer to compile.
_HAS_SHORTCUTS = numba.version_info.short <= _NEWEST_TESTED
if _HAS_SHORTCUTS:
    from mnpl.kernels import shortcuts

_log = logging.getLogger(__name__)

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
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
).hexdigest()


@cache
def _cache_class() -> Any:
    from numba.core.caching import FunctionCache

    class Cache(FunctionCache):  # type: ignore[misc]
        """Numba's disk cache, made safe for kernels that span files and for shared machines."""

        def __init__(self, function: Callable[..., Any]) -> None:
            super().__init__(function)
            # Numba watches only the entry point's file, and numbers its cache files in order of
            # arrival, so that nodes with different CPUs compiling at once can swap them. A name per
            # source and CPU rules out both stale and foreign code.
            tag = hashlib.sha256(repr((_SOURCES, _CPU)).encode()).hexdigest()[:16]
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

    return Cache


@cache
def _announce(kept: bool) -> None:
    if kept:
        _log.info("Compiling the model for this computer. It takes a while, and is done only once.")
    else:
        _log.info(
            "Compiling the model. It cannot be kept, so every command will do this again. Set "
            "NUMBA_CACHE_DIR to a folder that you can write in."
        )


def _compiling() -> AbstractContextManager[None]:
    return shortcuts.remembering_calls() if _HAS_SHORTCUTS else nullcontext()


def kernel(function: Function) -> Function:
    """An entry point: callable from Python, without the GIL, compiled once and cached."""
    pipeline = {"pipeline_class": shortcuts.kernel_pipeline()} if _HAS_SHORTCUTS else {}
    dispatcher, kept = numba.njit(**pipeline, **_OPTIONS)(function), False
    # There may be nowhere to write, or a later Numba's cache may differ. Its own would go stale.
    with suppress(RuntimeError, ImportError, AttributeError, TypeError):
        dispatcher._cache, kept = _cache_class()(function), True

    def announced(*arguments: Any) -> Any:
        _announce(kept)
        try:
            with _compiling():
                return compile_afresh(*arguments)
        except Exception as error:
            if _HAS_SHORTCUTS:
                raise
            raise _unusable(error) from error

    with suppress(AttributeError):  # it then compiles without a word
        compile_afresh, dispatcher._compiler.compile = dispatcher._compiler.compile, announced
    return cast(Function, dispatcher)


def _part(function: Function, **options: bool) -> Function:
    """It may have no machine code of its own, so only a `kernel` or another part may call it."""
    pipeline = {"pipeline_class": shortcuts.part_pipeline()} if _HAS_SHORTCUTS else {}
    dispatcher = numba.njit(no_cpython_wrapper=True, **pipeline, **options, **_OPTIONS)(function)
    if _HAS_SHORTCUTS:
        shortcuts.share_across_constants(dispatcher)
    return cast(Function, dispatcher)


def routine(function: Function) -> Function:
    """A part of a kernel that is compiled as a function of its own."""
    return _part(function, forceinline=False)  # or it would inherit its caller's


def inline(function: Function) -> Function:
    """A part of a kernel that is pasted into its caller, so that lanes stay in registers."""
    return _part(function, forceinline=True)


class _MachineType(types.Type):
    """One of LLVM's types, as Numba sees it."""


_STORED: dict[str, Any] = {}


@register_model(_MachineType)
class _MachineModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _STORED[kind.name])


def machine_type(name: str, stored: Any) -> Any:
    """A type for kernels whose values have the LLVM type `stored`."""
    _STORED[name] = stored
    return _MachineType(name)


def teach(
    function: Any,
    parameters: tuple[Any, ...],
    result: Any,
    emit: Any,
    vector: Any,
    broadcast: Callable[[Any, Any], Any],
) -> None:
    """Let kernels call a function, whose instructions `emit` writes.

    A number may stand for a parameter of the type `vector`, which `broadcast` then fills with it.
    """

    def is_ours(given: tuple[Any, ...]) -> bool:
        """Operators on plain numbers are Numba's own business."""
        in_mnpl = function.__module__.startswith("mnpl.")
        return in_mnpl or any(isinstance(kind, _MachineType) for kind in given)

    def fits(given: Any, expected: Any) -> bool:
        if expected is vector and isinstance(given, types.Number):
            return True
        return isinstance(given, expected) if isinstance(expected, type) else given is expected

    def typer(*given: Any) -> Any:
        return result if is_ours(given) and all(map(fits, given, parameters)) else None

    by_arity = (lambda a: typer(a), lambda a, b: typer(a, b), lambda a, b, c: typer(a, b, c))
    type_callable(function)(lambda context: by_arity[len(parameters) - 1])

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # Or else LLVM spills vectors across cache lines, and now and then across pages.
        builder.function.attributes.alignstack = 64
        # Vectors are an unrolled loop already; more unrolling only lengthens the compilation.
        builder.function.attributes.add("optsize")
        values = []
        for value, given, expected in zip(arguments, signature.args, parameters, strict=True):
            if expected is vector and given is not vector:
                value = broadcast(builder, context.cast(builder, value, given, types.float64))
            elif expected is types.Integer:
                value = context.cast(builder, value, given, types.int64)
            elif expected is types.Array:
                value = context.make_array(given)(context, builder, value).data
            values.append(value)
        made = emit(builder, *values)
        return context.get_dummy_value() if result is types.none else made

    choices = [(vector, types.Number) if kind is vector else (kind,) for kind in parameters]
    for kinds in filter(is_ours, product(*choices)):
        lower_builtin(function, *kinds)(lower)
