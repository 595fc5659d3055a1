"""Quicker compiling, through Numba's private parts. The machine code gives the same results.

Only the versions of Numba that these have been tested with import this module.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.types.functions import BaseFunction
from numba.core.types.misc import unliteral

# Numba's passes for closures, with blocks, raise and its own inlining, which kernels do not use.
_IDLE_PASSES = (
    "InlineClosureLikes",
    "InlineInlinables",
    "LiteralPropagationSubPipelinePass",
    "LiteralUnroll",
    "FindLiterallyCalls",
    "MakeFunctionToJitFunction",
    "RewriteDynamicRaises",
    "WithLifting",
)


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """An entry point's code. It is optimised once, when all its parts have been linked in."""

    def add_linking_library(self, library: Any) -> None:
        needed = library._linking_libraries if isinstance(library, _PartLibrary) else []
        for one in (library, *needed):
            if one not in self._linking_libraries:
                super().add_linking_library(one)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        # Numba's first round only prunes reference counts, and kernels have none.
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _PartLibrary(_KernelLibrary):
    """Numba would optimise each part and make machine code of it, and again in every caller."""

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0  # Python never calls a part


def _pipeline(library: Any) -> Any:
    class Pipeline(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

        def define_pipelines(self) -> Any:
            (pipeline,) = super().define_pipelines()
            pipeline.passes = [p for p in pipeline.passes if p[0].__name__ not in _IDLE_PASSES]
            return [pipeline]

    return Pipeline


@contextmanager
def remembering_calls() -> Iterator[None]:
    """Numba tries every overload of an operator, several times, at each place that uses it.

    It compiles under a lock, so no other code's compilation sees this.
    """
    function_type: Any = BaseFunction
    resolve, known = function_type.get_call_type, {}

    def remembered(self: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if (key := (self, tuple(arguments), tuple(dict(keywords).items()))) not in known:
            known[key] = resolve(self, context, arguments, keywords)
        return known[key]

    function_type.get_call_type = remembered
    try:
        yield
    finally:
        function_type.get_call_type = resolve


def kernel_pipeline() -> Any:
    return _pipeline(_KernelLibrary)


def part_pipeline() -> Any:
    return _pipeline(_PartLibrary)


def share_across_constants(dispatcher: Any) -> None:
    """Numba would otherwise compile a copy for each constant argument."""
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(unliteral, args)), kws)
