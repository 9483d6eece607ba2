"""Calls the kernels' machine code. Numba is imported only to compile it, since that import takes most of a second."""

import ctypes
import importlib
import logging
import sys
import threading
from collections.abc import Callable, Hashable, Sequence

import numpy as np
from llvmlite import binding as llvm

from .code_cache import Code, cached_code

Argument = np.ndarray | int

_lock = threading.Lock()
_engines: list[object] = []  # they own the memory of the code
_ANNOUNCEMENT = "fastpitzer is compiling its kernels for this machine. This happens once and takes a minute or two."
_announced = threading.Event()
_Result = ctypes.c_int64 * 2
_RETURNED = (0, -2)  # Numba's codes for a value and for None


def _kind_of(argument: Argument) -> Hashable:
    if not isinstance(argument, np.ndarray):
        return "int64"
    flags = argument.flags
    return (
        argument.dtype,
        argument.ndim,
        "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A",
        flags.aligned,
    )


def _words(arguments: Sequence[Argument]) -> list[int]:
    """As Numba passes them. An array is its two owners, its size, its item size, its address, shape and strides."""
    words: list[int] = []
    for each in arguments:
        if isinstance(each, np.ndarray):
            words += (0, 0, each.size, each.itemsize, each.ctypes.data, *each.shape, *each.strides)
        else:
            words.append(int(each))
    return words


def _link(code: Code) -> int:
    """Returns the entry point's address."""
    if sys.platform != "linux":  # there Numba supplies routines of the compiler's run time
        importlib.import_module("numba.core.registry").cpu_target.target_context.refresh()
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code[1]))
    engine.finalize_object()
    _engines.append(engine)
    return int(engine.get_function_address(code[0]))


class EntryPoint:
    """A function of a module of fastpitzer_kernels. A call releases the GIL."""

    def __init__(self, module: str, name: str) -> None:
        self._module, self._name = module, name
        self._functions: dict[Hashable, Callable[..., int]] = {}

    def _kernel(self) -> object:
        if not _announced.is_set():
            logging.getLogger("fastpitzer").warning(_ANNOUNCEMENT)
        _announced.set()
        return getattr(importlib.import_module(f"fastpitzer_kernels.{self._module}"), self._name)

    def _compile(self, arguments: Sequence[Argument]) -> Code:
        from fastpitzer_kernels.vector.compilation import machine_code

        code = machine_code(self._kernel(), arguments)
        if all(isinstance(each, int) for each in arguments):
            self.portable(len(arguments))  # now it costs nothing
        return code

    def portable(self, count: int) -> Code:
        """As bitcode, for so many integers."""

        def compile_now() -> Code:
            from fastpitzer_kernels.vector.compilation import bitcode

            return bitcode(self._kernel(), [0] * count)

        return cached_code(self._module, self._name, count, compile_now, "bitcode")

    def ready(self, *arguments: Argument) -> Callable[..., int]:
        """For arguments of these kinds."""
        kinds = tuple(map(_kind_of, arguments))
        if kinds not in self._functions:
            with _lock:
                if kinds not in self._functions:
                    address = _link(cached_code(self._module, self._name, kinds, lambda: self._compile(arguments)))
                    words = [ctypes.c_int64] * len(_words(arguments))
                    self._functions[kinds] = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 2, *words)(address)
        return self._functions[kinds]

    def __call__(self, *arguments: Argument) -> int:
        """Returns the kernel's integer, if it gives one."""
        return self._call(self.ready(*arguments), _words(arguments))

    def with_integers(self, *arguments: int) -> int:
        """The same, with less work for each call."""
        return self._call(self._functions.get(len(arguments)) or self._for_integers(arguments), arguments)

    def _for_integers(self, arguments: Sequence[int]) -> Callable[..., int]:
        return self._functions.setdefault(len(arguments), self.ready(*arguments))

    def _call(self, function: Callable[..., int], words: Sequence[int]) -> int:
        result = _Result()  # and room for an exception
        if function(result, ctypes.byref(result, 8), *words) not in _RETURNED:
            raise RuntimeError(f"the kernel {self._name} failed")
        return result[0]
