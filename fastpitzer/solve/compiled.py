"""Loads the kernels from Numba's cache, or compiles them, once for all threads and processes."""

import contextlib
import hashlib
import logging
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import filelock
from numba.core import caching, event

_log = logging.getLogger("fastpitzer")
_lock = threading.Lock()
_ANNOUNCEMENT = "fastpitzer is compiling its kernels for this machine. This happens once and takes up to a minute."


class _Announcer(event.Listener):
    announced = False

    def on_start(self, _: object) -> None:
        if not _Announcer.announced:
            _log.warning(_ANNOUNCEMENT)
        _Announcer.announced = True

    def on_end(self, _: object) -> None:
        pass


class _CacheFiles:
    """Those of one entry point. Numba runs whatever machine code they hold, so a damaged one crashes the process."""

    def __init__(self, directory: Path, name: str) -> None:
        self._directory, self._pattern = directory, f"*.{name}-*.nb[ci]"
        self._record = directory / f"{name}.sha256"

    def _digest(self) -> str:
        paths = sorted(self._directory.glob(self._pattern))
        return "".join(f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.name}\n" for path in paths)

    def discard_if_changed(self) -> None:
        recorded = self._record.read_bytes() if self._record.exists() else b""
        for path in self._directory.glob(self._pattern) if self._digest().encode() != recorded else ():
            path.unlink()

    def record(self) -> None:
        with contextlib.suppress(OSError):
            self._record.write_bytes(self._digest().encode())


def ready(dispatcher: Any, signature: object) -> None:
    """`dispatcher` is an entry point of the kernels, which is Numba's own kind of object."""
    with _lock, contextlib.ExitStack() as stack:
        if dispatcher.overloads:
            return
        files = None
        if directory := dispatcher.stats.cache_path:
            # Numba's cache has races between processes. The others wait, and then find the result.
            with contextlib.suppress(OSError, NotImplementedError):
                stack.enter_context(filelock.FileLock(Path(directory) / f"{dispatcher.__name__}.lock", timeout=600))
            files = _CacheFiles(Path(directory), dispatcher.__qualname__)
            try:
                files.discard_if_changed()
            except OSError:
                dispatcher._cache = caching.NullCache()
        stack.enter_context(event.install_listener("numba:compile", _Announcer()))
        try:
            dispatcher.compile(signature)
        except OSError:
            if not dispatcher.overloads:  # otherwise it is compiled, and only the cache could not be written
                raise
        if files and dispatcher.stats.cache_misses:
            files.record()


def call(entry_point: Callable[..., None], *arguments: object) -> None:
    dispatcher: Any = entry_point
    if not dispatcher.overloads:
        ready(dispatcher, tuple(map(dispatcher.typeof_pyval, arguments)))
    entry_point(*arguments)
