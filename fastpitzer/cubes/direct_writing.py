"""Writes bytes at known offsets of a file, while other threads, processes or hosts write elsewhere in it.

Whole pages go straight to the disk where the system allows. The page cache would cost as much as solving the
cells, for data that nobody reads back. The ends of a span share their pages with other writers, and go through it.
"""

import errno
import mmap
import os
import sys
import threading
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from io import FileIO
from pathlib import Path

Span = tuple[int, memoryview]  # an offset, and the bytes that go there

_BUFFER_BYTES = 2**21
_WORTH_DIRECT = 2**16  # bytes; a direct write waits for the disk
_own = threading.local()


def _aligned_buffer() -> memoryview:
    if not hasattr(_own, "buffer"):
        _own.buffer = memoryview(mmap.mmap(-1, _BUFFER_BYTES, mmap.MAP_PRIVATE))
    return _own.buffer


def _write(file: FileIO, offset: int, data: memoryview) -> None:
    file.seek(offset)
    while data:
        data = data[file.write(data) :]


def _write_directly(file: FileIO, offset: int, data: memoryview) -> bool:
    """False if the file system refuses."""
    buffer = _aligned_buffer()
    try:
        for start in range(0, len(data), len(buffer)):
            part = data[start : start + len(buffer)]
            buffer[: len(part)] = part
            _write(file, offset + start, buffer[: len(part)])
    except OSError as error:
        if error.errno != errno.EINVAL:
            raise
        return False
    return True


def _open_direct(path: Path, stack: ExitStack) -> FileIO | None:
    with suppress(AttributeError, OSError):  # not every system or file system has it
        return stack.enter_context(FileIO(os.open(path, os.O_WRONLY | os.O_DIRECT), "w"))
    return None


def _lock_until_closed(file: FileIO) -> None:
    """NFS writes back whole pages, and makes sure that a host's copy is current only when it takes a lock."""
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):  # parallel file systems may have no locks, and are coherent without
            fcntl.flock(file, fcntl.LOCK_EX)


def write_spans(path: Path, spans: Iterable[Span]) -> None:
    with ExitStack() as stack:
        cached, direct = stack.enter_context(FileIO(path, "r+")), _open_direct(path, stack)
        page = max(mmap.PAGESIZE, min(getattr(os.fstat(cached.fileno()), "st_blksize", 0), _WORTH_DIRECT))
        ends: list[Span] = []
        for offset, data in spans:
            head = min(-offset % page, len(data))
            tail = len(data) - (len(data) - head) % page
            pages = offset + head, data[head:tail]
            if not (direct and tail - head >= _WORTH_DIRECT and _write_directly(direct, *pages)):
                _write(cached, *pages)
            ends += [(offset, data[:head]), (offset + tail, data[tail:])]
        _lock_until_closed(cached)
        for offset, data in ends:
            _write(cached, offset, data)


def forget_cached(path: Path) -> None:
    """The cache must hold no run of pages that a direct write and a cached one could both touch."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())
        if hasattr(os, "posix_fadvise"):
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
