"""Kernels: functions that only compiled code calls.

Numba optimises each function with all that it calls, and makes machine code for it. Only the
entry points' code ever runs, so a kernel is merely translated, and optimised once, with them.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numba
from numba import extending, types
from numba.core import codegen, compiler, registry, targetconfig
from numba.core.typing import templates

# Callers leave out an intrinsic's first parameter, which its type hints do not know.
intrinsic: Any = extending.intrinsic
_Function = TypeVar("_Function", bound=Callable[..., Any])
# On another Numba, kernels take its public route, which is three times as slow.
_KNOWN_INTERNALS = numba.version_info.short == (0, 68)


def kernel(function: _Function) -> _Function:
    """Compile `function` into its callers, without the runtime that allocation would need."""
    return _register(function, inline=False)


def inlined(function: _Function) -> _Function:
    """A kernel so small or so hot that it must leave no call behind."""
    return _register(function, inline=True)


class _Translation(codegen.JITCodeLibrary):
    """One kernel's LLVM code, and a list of the libraries that it calls."""

    _linking_libraries: list[Any]

    def finalize(self) -> None:
        self._finalized = True

    def with_callees(self) -> list[Any]:
        """Each comes after one of its callers, or the linker would leave it out."""
        return list(dict.fromkeys([self, *self._linking_libraries]))


class _Pipeline(compiler.Compiler):
    """Numba's passes, less those that take time and do nothing for a kernel."""

    _IDLE = (
        # A kernel has no array expression, closure or inlined overload.
        *("NopythonRewrites", "InlineClosureLikes", "InlineOverloads"),
        # Each variable keeps one type, and both sides of a branch are valid.
        *("ReconstructSSA", "PreLowerStripPhis", "DeadBranchPrune"),
        # This one marks where to free a variable, and a kernel owns no memory.
        "IRLegalization",
    )

    def define_pipelines(self) -> list[Any]:
        (manager,) = super().define_pipelines()
        manager.passes = [step for step in manager.passes if step[0].__name__ not in self._IDLE]
        return [manager]


@cache
def _translate(function: Callable[..., Any], arguments: tuple[Any, ...], inline: bool) -> Any:
    flags: Any = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt, flags.error_model, flags.forceinline = False, "numpy", inline
    typing, target = registry.cpu_target.typing_context, registry.cpu_target.target_context
    library = _Translation(target.codegen(), function.__qualname__)
    with targetconfig.ConfigStack().enter(flags.copy()):
        pipeline = _Pipeline(typing, target, library, arguments, None, flags, {})
        return pipeline.compile_extra(function)


def _register(function: _Function, inline: bool) -> _Function:
    if not _KNOWN_INTERNALS:
        options = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
        return extending.register_jitable(forceinline=inline, **options)(function)

    class Typing(templates.AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[Any, ...], keywords: Any) -> Any:
            return _translate(function, tuple(map(types.unliteral, arguments)), inline).signature

    templates.infer_global(function, types.Function(Typing))

    @extending.lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        translated = _translate(function, signature.args, inline)
        context.add_linking_libs(translated.library.with_callees())
        return context.call_internal(builder, translated.fndesc, signature, values)

    return function
