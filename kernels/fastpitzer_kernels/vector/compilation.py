"""The three ways a function is compiled here, and the disk cache of the entry points."""

import contextlib
import copy
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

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

SOURCE_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.parent.rglob("*.py")))
).hexdigest()[:12]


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
    """Compile a kernel that Python calls: it releases the GIL and is cached on disk."""
    # Numba watches only the function's own file. It names cache files after __qualname__, so the
    # digest makes an edit to any callee miss the cache.
    function.__qualname__ += f"_{SOURCE_DIGEST}"
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # nowhere is writable: compile in each process
        dispatcher.enable_caching()
    return cast(F, dispatcher)
