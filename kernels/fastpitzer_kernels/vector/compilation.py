"""The three ways a function is compiled here."""

import copy
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import numba
from numba.core.base import BaseContext
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typing import Context

F = TypeVar("F", bound=Callable[..., object])

# Kernels allocate nothing, so reference counting is off. No fast-math flag assumes away NaN or infinity.
_OPTIONS: dict[str, object] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


class _LinkedOnly(JITCodeLibrary):
    """Code that is optimised and turned into machine code only as part of the entry point that calls it.

    Numba would do both for every function, with all that it calls, which doubles the time of a compilation.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _InnerCompiler(Compiler):
    def __init__(self, typing: Context, target: BaseContext, library: JITCodeLibrary | None, *rest: object) -> None:
        codegen = copy.copy(target.codegen())
        codegen.set_env = lambda *_: None  # there is no machine code to hold its address
        super().__init__(typing, target, library or _LinkedOnly(codegen, "kernel"), *rest)


def _compiled_once(function: F, **options: bool) -> F:
    """Numba would compile a function, and all that it calls, again for each constant that is passed to it."""
    dispatcher = numba.njit(no_cpython_wrapper=True, pipeline_class=_InnerCompiler, **options, **_OPTIONS)(function)
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, keywords: resolve(tuple(map(numba.types.unliteral, kinds)), keywords)
    return cast(F, dispatcher)


def kernel(function: F) -> F:
    """Compile a function that only other kernels call."""
    return _compiled_once(function)


def inlined(function: F) -> F:
    """Compile a small kernel into each of its callers."""
    return _compiled_once(function, forceinline=True)


def entry_point(function: F) -> F:
    """Compile a kernel that Python calls, through `machine_code`. Its arguments are arrays and integers."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def _compiled(entry: Any, arguments: Sequence[object]) -> tuple[str, JITCodeLibrary]:
    signature = tuple(map(numba.typeof, arguments))
    entry.compile(signature)
    compiled = entry.overloads[signature]
    return compiled.fndesc.mangled_name, compiled.library


def machine_code(entry: Any, arguments: Sequence[object]) -> tuple[str, bytes]:
    """For arguments of these kinds: the entry point's symbol, and an object file that needs nothing of Numba."""
    symbol, library = _compiled(entry, arguments)
    return symbol, library.serialize_using_object_code()[2][0]


def bitcode(entry: Any, arguments: Sequence[object]) -> tuple[str, bytes]:
    """The same as LLVM's own code, from which an object for any processor can be made."""
    symbol, library = _compiled(entry, arguments)
    return symbol, library.serialize_using_bitcode()[2]
