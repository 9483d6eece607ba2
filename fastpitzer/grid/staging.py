"""The directory beside an output in which a cube is built: its lock, and its journal of finished chunks."""

import json
import os
import shutil
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

import filelock

from ..errors import InputError, ModelWarning
from ..files import flush_to_disk, staging_directory

_SYNC_SECONDS = 30.0
_OWN_FILES = ("lock", "journal", "cube", "finishing", "room", "displaced", ".nfs")

Entry = dict[str, Any]  # one line of the journal, as JSON gives it


def _why_no_locks(path: Path) -> str:
    """Tried on a file of its own, so that nobody else can hold it."""
    if sys.platform == "win32":
        return ""
    import fcntl

    try:
        with path.open("w") as trial:
            try:
                fcntl.flock(trial, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                return error.strerror or str(error)
        return ""
    finally:
        path.unlink(missing_ok=True)


class Staging:
    """The journal has one JSON object a line: a header, and then the chunks with their checksums.

    It only says what to expect. A chunk counts as written once the disk has given it back.
    """

    def __init__(self, output: Path) -> None:
        self.directory = staging_directory(output)
        self._journal = self.directory / "journal"
        self._last_sync = time.monotonic()

    def new_store(self) -> Path:
        """Each has a name of its own, since the workers of a killed run, or a rival run, may still be writing."""
        return self.directory / f"cube-{uuid4().hex[:12]}"

    def _acquire(self) -> filelock.BaseFileLock:
        path = self.directory / "lock"
        lock = filelock.FileLock(path)
        with suppress(filelock.Timeout, FileNotFoundError):
            self.directory.mkdir(exist_ok=True)
            if cause := _why_no_locks(self.directory / f"lock-{uuid4().hex}"):
                message = f"{self.directory} cannot be locked ({cause}), so a second run on it would not be turned away"
                warnings.warn(message, ModelWarning, stacklevel=2)
                return lock
            with path.open("a") as opened:
                lock.acquire(blocking=False)
                # A run that ends removes the file, and a lock on a removed file keeps nobody out.
                if os.path.samestat(os.fstat(opened.fileno()), path.stat()):
                    return lock
        lock.release()
        raise InputError(f"another run is writing {self.directory.with_suffix('')}")

    @contextmanager
    def locked(self) -> Iterator[None]:
        if self.directory.exists() and not (
            self.directory.is_dir() and all(path.name.startswith(_OWN_FILES) for path in self.directory.iterdir())
        ):
            raise InputError(f"{self.directory} is in the way, and is not from a run of fastpitzer")
        lock = self._acquire()
        try:
            yield
        finally:
            if self._journal.exists():
                lock.release()
            else:  # finished, or nothing worth resuming
                self.clear()
                self._remove(lock)

    def _remove(self, lock: filelock.BaseFileLock) -> None:
        """Moving the directory aside first keeps another run from locking a file that is about to go."""
        directory = self.directory
        # Windows moves no open file, but neither does it delete one that another run has opened.
        with suppress(OSError):
            directory = directory.rename(directory.with_name(f".{uuid4().hex}"))
        lock.release()
        with suppress(OSError):
            (directory / "lock").unlink(missing_ok=True)
            directory.rmdir()

    def clear(self) -> None:
        self._journal.unlink(missing_ok=True)  # first, so that it never vouches for data that are gone
        for path in self.directory.iterdir():
            if path.is_dir() and not path.is_symlink():
                with suppress(OSError):  # moved first, so that a rival run cannot publish what is half deleted
                    shutil.rmtree(path.rename(path.with_name(f"displaced-{uuid4().hex}")), ignore_errors=True)
            elif path.name != "lock" and not path.name.startswith(".nfs"):  # NFS's name for a deleted, open file
                path.unlink(missing_ok=True)

    def read(self) -> tuple[Entry | None, dict[int, Entry]]:
        """The header, and the last entry of each chunk."""
        entries: list[Entry] = []
        for line in self._journal.read_bytes().splitlines() if self._journal.exists() else ():
            with suppress(ValueError, TypeError):  # a line that was cut short or lost
                entries.append(dict(json.loads(line)))
        if not entries or "recipe" not in entries[0]:
            return None, {}
        return entries[0], {entry["chunk"]: entry for entry in entries[1:] if "checksums" in entry}

    def record(self, entry: Entry) -> None:
        with self._journal.open("a") as journal:
            journal.write("\n" + json.dumps(entry))
        if time.monotonic() - self._last_sync > _SYNC_SECONDS:
            flush_to_disk(self._journal)
            self._last_sync = time.monotonic()
