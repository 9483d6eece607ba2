"""Keeps the kernels' machine code on disk, so that they are compiled once for all threads and processes."""

import hashlib
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from uuid import uuid4

import llvmlite
from llvmlite import binding as llvm

import fastpitzer_kernels

Code = tuple[str, bytes]  # a symbol, and the object file that defines it

_SOURCE = Path(fastpitzer_kernels.__file__).parent
_SETTINGS = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX", "NUMBA_OPT")
_DIGEST_BYTES = 32
_IMPORT = re.compile(rb"^from (\.+)(\w[\w.]*) import", re.M)


def _sources_of(path: Path, found: dict[Path, bytes]) -> dict[Path, bytes]:
    found[path] = source = path.read_bytes()
    for dots, module in _IMPORT.findall(source):
        imported = path.parents[len(dots) - 1].joinpath(*module.decode().split(".")).with_suffix(".py")
        if imported not in found:
            _sources_of(imported, found)
    return found


@cache
def source_digest(module: str) -> str:
    """Of a module of the kernels, and all that it imports."""
    sources = _sources_of(_SOURCE.joinpath(*module.split(".")).with_suffix(".py"), {})
    return hashlib.sha256(b"".join(sources.values())).hexdigest()


def _file_name(module: str, name: str, kinds: object, form: str) -> str:
    processor = [llvm.get_process_triple(), llvm.get_host_cpu_name()]
    with suppress(RuntimeError):  # LLVM cannot ask every processor
        processor.append(llvm.get_host_cpu_features().flatten())
    key = source_digest(module), llvmlite.__version__, processor, [os.environ.get(each) for each in _SETTINGS], kinds
    return f"{name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:20]}.{form}"


def _directories() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "fastpitzer"
        return
    yield _SOURCE / "__pycache__"
    usual = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    yield Path(usual or os.path.expanduser("~/.cache")) / "fastpitzer"


def _read(path: Path) -> Code | None:
    """Damaged machine code would crash the process, or worse, so the file starts with its digest."""
    with suppress(OSError):
        data = path.read_bytes()
        if hashlib.sha256(data[_DIGEST_BYTES:]).digest() == data[:_DIGEST_BYTES]:
            symbol, _, code = data[_DIGEST_BYTES:].partition(b"\n")
            return symbol.decode(), code
    return None


def _write(path: Path, code: Code) -> None:
    data, temporary = code[0].encode() + b"\n" + code[1], path.with_suffix(f".{uuid4().hex}")
    with suppress(OSError):
        try:
            temporary.write_bytes(hashlib.sha256(data).digest() + data)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)


def _is_writable(directory: Path) -> bool:
    with suppress(OSError):
        directory.mkdir(parents=True, exist_ok=True)
    return os.path.isdir(directory) and os.access(directory, os.W_OK)


def cached_code(module: str, name: str, kinds: object, compile_now: Callable[[], Code], form: str = "code") -> Code:
    """Where nothing can be written, each process compiles for itself."""
    paths = [directory / _file_name(module, name, kinds, form) for directory in _directories()]
    for code in filter(None, map(_read, paths)):
        return code
    path = next((path for path in paths if _is_writable(path.parent)), None)
    if path is None:
        return compile_now()
    import filelock

    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # the others wait, and then find the result
            stack.enter_context(filelock.FileLock(path.with_name(f"{name}.{form}.lock"), timeout=600))
        if (found := _read(path)) is None:
            _write(path, found := compile_now())
        return found
