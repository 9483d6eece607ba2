"""Reads and writes bytes at known offsets of a file, while other threads, processes or hosts write elsewhere in it.

A host writes back whole pages from its own cache, so two that shared a page could undo each other. A writer therefore
takes only the whole pages of its spans, and hands their ends to the one process that owns the file.

Whole pages go straight to and from the disk where the system allows. The page cache would cost as much as solving the
cells, and would show what was meant to be written, not what was.
"""

import ctypes
import errno
import mmap
import os
import queue
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from io import FileIO
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Span = tuple[int, Bytes]  # an offset, and the bytes that go there
Extent = tuple[int, int]  # an offset and a size

LARGEST_PAGE = 2**16  # bytes
_WORTH_DIRECT = 2**16  # bytes; a direct write waits for the disk
_READ_AT_ONCE = 2**22  # bytes


class MemoryPool:
    """Blocks that are used again. Dask tells malloc to give freed memory back, and new pages cost as much as cells."""

    def __init__(self) -> None:
        self._free: queue.SimpleQueue[Bytes] = queue.SimpleQueue()

    def __reduce__(self) -> tuple[object, ...]:
        return MemoryPool, ()

    def take(self, size: int) -> Bytes:
        with suppress(queue.Empty):
            if len(block := self._free.get_nowait()) >= size:
                return block
        return np.empty(size, np.uint8)

    def give_back(self, block: Bytes) -> None:
        self._free.put(block)


def aligned_parts(memory: Bytes, extents: Sequence[Extent]) -> list[Bytes]:
    """For each extent, memory whose pages begin where the file's do. Each may need a page more than its size."""
    parts = []
    for offset, size in extents:
        start = (offset - memory.ctypes.data) % mmap.PAGESIZE
        parts.append(memory[start : start + size])
        memory = memory[start + size :]
    return parts


def page_size(path: Path) -> int:
    return max(mmap.PAGESIZE, min(getattr(path.stat(), "st_blksize", 0), LARGEST_PAGE))


def split_at_pages(spans: Iterable[Span], page: int) -> tuple[list[Span], list[Span]]:
    """The whole pages, and copies of the ends."""
    whole, ends = [], []
    for offset, data in spans:
        head = min(-offset % page, len(data))
        tail = len(data) - (len(data) - head) % page
        whole.append((offset + head, data[head:tail]))
        ends += [(offset, data[:head].copy()), (offset + tail, data[tail:].copy())]
    return [span for span in whole if len(span[1])], [span for span in ends if len(span[1])]


def _write(file: FileIO, offset: int, data: Bytes) -> None:
    file.seek(offset)
    while len(data):
        data = data[file.write(data.data) :]


def _write_directly(file: FileIO, offset: int, data: Bytes) -> bool:
    """False if the file system refuses."""
    if len(data) < _WORTH_DIRECT or offset % mmap.PAGESIZE or len(data) % mmap.PAGESIZE:
        return False
    if data.ctypes.data % mmap.PAGESIZE:
        aligned = aligned_parts(np.empty(len(data) + mmap.PAGESIZE, np.uint8), [(0, len(data))])[0]
        aligned[:] = data
        data = aligned
    try:
        _write(file, offset, data)
    except OSError as error:
        if error.errno != errno.EINVAL:
            raise
        return False
    return True


def _open_direct(path: Path, flags: int, stack: ExitStack) -> FileIO | None:
    with suppress(AttributeError, OSError):  # not every system or file system has it
        return stack.enter_context(FileIO(os.open(path, flags | os.O_DIRECT), "w" if flags else "r"))
    return None


def write_spans(path: Path, spans: Iterable[Span], *, sync: bool) -> None:
    """With `sync`, they are on the disk when it returns, and a failure to get there is raised."""
    with ExitStack() as stack:
        cached, direct = stack.enter_context(FileIO(path, "r+")), _open_direct(path, os.O_WRONLY, stack)
        for offset, data in spans:
            if not (direct and _write_directly(direct, offset, data)):
                _write(cached, offset, data)
        if sync:
            os.fsync(cached.fileno())


def _forget(file: FileIO, offset: int = 0, size: int = 0) -> None:
    if hasattr(os, "posix_fadvise"):
        os.posix_fadvise(file.fileno(), offset, size, os.POSIX_FADV_DONTNEED)


def forget_cached(path: Path) -> None:
    """Write this host's pages of a file to the disk, and drop them, since other hosts may have written since."""
    with FileIO(path, "r+") as file:
        os.fsync(file.fileno())
        _forget(file)


def _read_into(file: FileIO, offset: int, memory: Bytes) -> int:
    file.seek(offset)
    return file.readinto(memory.data) or 0


@contextmanager
def _borrowing(pool: MemoryPool) -> Iterator[Bytes]:
    block = pool.take(_READ_AT_ONCE + mmap.PAGESIZE)
    yield aligned_parts(block, [(0, _READ_AT_ONCE)])[0]
    pool.give_back(block)


def read_from_disk(path: Path, extent: Extent, pool: MemoryPool) -> Iterator[Bytes]:
    """In pieces, each of which is valid until the next. They stop early at the end of the file."""
    position, end = extent[0], sum(extent)
    with ExitStack() as stack:
        memory, cached = stack.enter_context(_borrowing(pool)), stack.enter_context(FileIO(path, "r"))
        direct = _open_direct(path, os.O_RDONLY, stack)
        while position < end:
            start = position - position % mmap.PAGESIZE
            piece, count = memory[: end - start + -end % mmap.PAGESIZE], None
            with suppress(OSError):  # a real fault shows again in the plain read
                count = _read_into(direct, start, piece) if direct else None
            if count is None:
                _forget(cached, start, len(piece))
                count = _read_into(cached, start, piece)
            if start + count <= position:
                return
            yield piece[position - start : min(count, end - start)]
            position = start + count


def write_and_check(path: Path, spans: Sequence[Span]) -> None:
    """For what is small, and has no checksum of its own."""
    write_spans(path, spans, sync=True)
    pool = MemoryPool()
    for offset, data in spans:
        if b"".join(map(bytes, read_from_disk(path, (offset, len(data)), pool))) != data.tobytes():
            raise OSError(errno.EIO, "the file system lost what was written to it", str(path))


def reserve(path: Path, size: int) -> None:
    """Make a file at least this long. Where the file system can claim the space, a full disk shows now."""
    with FileIO(os.open(path, os.O_RDWR | os.O_CREAT, 0o666), "r+") as file:
        # Not posix_fallocate, which writes to every block where the file system has no such call.
        if sys.platform == "linux" and size:
            library, offsets = ctypes.CDLL(None, use_errno=True), map(ctypes.c_int64, (0, size))
            if library.fallocate(file.fileno(), 0, *offsets) and ctypes.get_errno() in (errno.ENOSPC, errno.EDQUOT):
                raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()), str(path))
        if os.fstat(file.fileno()).st_size < size:
            file.truncate(size)
