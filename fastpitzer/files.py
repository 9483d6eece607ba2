"""Writing an output so that it is either whole or not there, and so that nothing is replaced unasked."""

import ctypes
import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from uuid import uuid4

from .errors import InputError

_AT_CURRENT_DIRECTORY, _RENAME_EXCHANGE = -100, 2


_inputs: ContextVar[set[Path] | None] = ContextVar("inputs", default=None)


@contextmanager
def protecting_inputs() -> Iterator[set[Path]]:
    """Within it, `check_output` refuses every file that has been read. It yields those files."""
    outer = _inputs.get()
    token = _inputs.set(own := set(outer or ()))
    try:
        yield own
    finally:
        _inputs.reset(token)
        if outer is not None:
            outer |= own


def note_input(path: str | os.PathLike[str]) -> None:
    if (inputs := _inputs.get()) is not None:
        inputs.add(Path(os.path.abspath(path)))


def version_of(path: Path) -> tuple[int, ...] | None:
    """Changes when a file, or a Zarr store, is replaced."""
    with suppress(OSError):
        own = path.stat()
        marker = next((each.stat() for each in (path / ".zattrs", path / "zarr.json") if each.exists()), own)
        return own.st_ino, marker.st_ino, marker.st_mtime_ns, marker.st_size
    return None


def _is_within(inner: Path, outer: Path) -> bool:
    """Or the same, under whatever name."""
    real = Path(os.path.realpath(inner))
    return os.path.exists(outer) and any(
        os.path.exists(p) and os.path.samefile(p, outer) for p in (real, *real.parents)
    )


def check_output(path: Path, overwrite: bool) -> None:
    for source in _inputs.get() or ():
        if _is_within(source, path) or _is_within(path, source):
            clash = "is" if _is_within(source, path) and _is_within(path, source) else f"overlaps {source}, which is"
            raise InputError(f"{path} {clash} an input of this command; write to another name")
    if not os.path.isdir(path.absolute().parent):
        raise InputError(f"{path}: the directory {path.parent} does not exist")
    if not os.access(path.absolute().parent, os.W_OK):
        raise InputError(f"{path}: the directory {path.parent} is not writable")
    if os.path.isdir(path) and not (path.suffix.lower() == ".zarr" and _is_store_or_empty(path)):
        raise InputError(f"{path} exists and is a directory; name a file")
    if os.path.exists(path) and not (os.path.isdir(path) or os.path.isfile(path)):
        raise InputError(f"{path} exists and is not a regular file")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} already exists; pass --overwrite to replace it, or choose another name")


def staging_directory(output: Path) -> Path:
    """Where a cube is built until it is whole."""
    return output.with_name(output.name + ".partial")


def _is_store_or_empty(path: Path) -> bool:
    return (path / ".zgroup").exists() or (path / "zarr.json").exists() or not any(path.iterdir())


def flush_to_disk(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def flush_directory(path: Path) -> None:
    """Its names, where the system and the file system let a directory be synced."""
    if sys.platform != "win32":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):
                raise
        finally:
            os.close(descriptor)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two paths in one step, where Linux and the file system can."""
    with suppress(AttributeError, OSError):
        if sys.platform == "linux":
            places = _AT_CURRENT_DIRECTORY, bytes(first), _AT_CURRENT_DIRECTORY, bytes(second)
            return ctypes.CDLL(None).renameat2(*places, _RENAME_EXCHANGE) == 0
    return False


def publish(finished: Path, output: Path, overwrite: bool) -> None:
    """Move a finished file or directory into place. A directory that it replaces ends up beside `finished`."""
    check_output(output, overwrite)
    if finished.is_dir() and os.path.lexists(output):
        displaced = finished.replace(finished.with_name(f"displaced-{uuid4().hex}"))
        if _exchange(displaced, output):
            return
        aside = output.replace(output.with_name(f"{output.name}.replaced-{uuid4().hex[:8]}"))
        displaced.replace(output)
        aside.replace(displaced)
    else:
        finished.replace(output)


@contextmanager
def writing(path: Path, overwrite: bool) -> Iterator[Path]:
    """A temporary name with the same ending, which becomes `path` if the block succeeds."""
    check_output(path, overwrite)
    temporary = path.with_name(f".partial-{uuid4().hex[:8]}{path.suffix}")
    try:
        yield temporary
        flush_to_disk(temporary)
        publish(temporary, path, overwrite)
    finally:
        temporary.unlink(missing_ok=True)
