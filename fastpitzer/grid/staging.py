"""The directory beside an output in which a cube is built: its lock, and its journal of finished chunks."""

import json
import os
import shutil
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

import filelock

from ..cubes.schema import Store
from ..errors import InputError
from ..files import flush_to_disk, staging_directory

_SYNC_SECONDS = 30.0
_OWN_FILES = ("lock", "journal", "cube", "finishing", "room", "displaced")

Entry = dict[str, Any]  # one line of the journal, as JSON gives it


def _boot() -> str:
    """Changes when the machine restarts, which loses what had not reached the disk."""
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return f"{socket.gethostname()} {round((time.time() - time.monotonic()) / 60)}"


class Staging:
    """The journal has one JSON object a line: a header, then chunks, with marks of syncs and of boots."""

    def __init__(self, output: Path) -> None:
        self.directory = staging_directory(output)
        self._journal = self.directory / "journal"
        self._last_sync = time.monotonic()

    def _acquire(self) -> filelock.BaseFileLock:
        path = self.directory / "lock"
        lock = filelock.FileLock(path)
        with suppress(filelock.Timeout, FileNotFoundError):
            self.directory.mkdir(exist_ok=True)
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
                shutil.rmtree(path, ignore_errors=True)
            elif path.name != "lock":
                path.unlink(missing_ok=True)

    def read(self) -> tuple[Entry | None, dict[int, Entry]]:
        """The header, and the entry of each chunk that is safely written."""
        entries: list[Entry] = []
        for line in self._journal.read_bytes().splitlines() if self._journal.exists() else ():
            with suppress(ValueError):  # a line that a kill cut short
                entries.append(json.loads(line))
        if not entries or "recipe" not in entries[0]:
            return None, {}
        safe: dict[int, Entry] = {}
        unsynced: dict[int, Entry] = {}
        boot = None
        for entry in [*entries[1:], {"boot": _boot()}]:
            if "chunk" in entry:
                unsynced[entry["chunk"]] = entry
            elif "synced" in entry:
                safe, unsynced = safe | unsynced, {}
            elif entry["boot"] != boot:
                boot, unsynced = entry["boot"], {}
        return entries[0], safe | unsynced

    def _append(self, entry: Entry) -> None:
        with self._journal.open("a") as journal:
            journal.write("\n" + json.dumps(entry))

    def begin(self, header: Entry | None) -> None:
        """With no header, go on with the journal that is there."""
        if header is not None:
            self._append(header)
        self._append({"boot": _boot()})

    def record(self, entry: Entry, store: Store) -> None:
        self._append(entry)
        if time.monotonic() - self._last_sync > _SYNC_SECONDS:
            store.sync()
            self._append({"synced": True})
            flush_to_disk(self._journal)
            self._last_sync = time.monotonic()
