"""Loads the kernels from Numba's cache, or compiles them, once for all threads and processes."""

import contextlib
import logging
import threading
from pathlib import Path
from typing import Any

import filelock
from numba.core import event

_log = logging.getLogger("fastpitzer")
_lock = threading.Lock()
_ANNOUNCEMENT = "fastpitzer is compiling its kernels for this machine. This happens once and takes up to a minute."


class _Announcer(event.Listener):
    announced = False

    def on_start(self, _: Any) -> None:
        if not _Announcer.announced:
            _log.warning(_ANNOUNCEMENT)
        _Announcer.announced = True

    def on_end(self, _: Any) -> None:
        pass


def ready(dispatcher: Any, signature: Any) -> Any:
    if dispatcher.overloads:
        return dispatcher
    with _lock, contextlib.ExitStack() as stack:
        if not dispatcher.overloads:
            directory = dispatcher.stats.cache_path
            # Numba's cache has races between processes. The others wait, and then find the result.
            if directory:
                with contextlib.suppress(OSError, NotImplementedError):
                    stack.enter_context(filelock.FileLock(Path(directory) / f"{dispatcher.__name__}.lock", timeout=600))
            stack.enter_context(event.install_listener("numba:compile", _Announcer()))
            _compile(dispatcher, signature)
    return dispatcher


def _compile(dispatcher: Any, signature: Any) -> None:
    try:
        dispatcher.compile(signature)
    except Exception:
        if dispatcher.overloads:
            return  # compiled, but the cache could not be written
        dispatcher.recompile()  # this empties a cache that is damaged
        dispatcher.compile(signature)
