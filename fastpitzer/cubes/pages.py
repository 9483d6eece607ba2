"""Writes bytes at known offsets of a file, while other threads, processes or hosts write elsewhere in it.

Whole pages go straight to the disk where the system allows. The page cache would cost as much as solving the
cells, for data that nobody reads back. The ends of a span share their pages with other writers, and go through it.
"""

import errno
import mmap
import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from io import FileIO
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Span = tuple[int, Bytes]  # an offset, and the bytes that go there

_WORTH_DIRECT = 2**16  # bytes; a direct write waits for the disk


def aligned_memory(places: Sequence[tuple[int, int]]) -> list[Bytes]:
    """For each (offset, size), memory whose pages begin where the file's do, so that it is written without a copy.

    It is one allocation, which malloc reuses from chunk to chunk where it would return several to the system.
    """
    memory, parts = np.empty(sum(size + mmap.PAGESIZE for _, size in places), np.uint8), []
    for offset, size in places:
        start = (offset - memory.ctypes.data) % mmap.PAGESIZE
        parts.append(memory[start : start + size])
        memory = memory[start + size :]
    return parts


def _write(file: FileIO, offset: int, data: Bytes) -> None:
    file.seek(offset)
    while len(data):
        data = data[file.write(data.data) :]


def _write_directly(file: FileIO, offset: int, data: Bytes) -> bool:
    """False if the file system refuses."""
    if data.ctypes.data % mmap.PAGESIZE:
        aligned = aligned_memory([(offset, len(data))])[0]
        aligned[:] = data
        data = aligned
    try:
        _write(file, offset, data)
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
