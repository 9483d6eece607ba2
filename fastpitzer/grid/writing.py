"""Fills a store with a plan's chunks, and makes sure that the disk has them."""

import errno
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..cubes.checksums import Checksums
from ..cubes.pages import Bytes
from ..cubes.store import Store, Written
from ..errors import ModelWarning
from ..recipes.plan import Plan
from ..solve.solver import Arrays, load_kernels
from ..solve.variables import FLAGS
from .executors import Executor, Spent
from .staging import Entry, Staging

Progress = Callable[[int, int], None]  # chunks done, and in all


@dataclass(frozen=True)
class _Solve:
    """Solves one chunk, and returns what writes it. It is all that a worker needs."""

    plan: Plan
    store: Store

    def __call__(self, number: int) -> Callable[[], tuple[Entry, Written | Arrays]]:
        memory = self.store.memory.take(self.store.schema.chunk_bytes)
        region = self.store.schema.chunking.region(number)
        arrays, extent = self.plan.solve_region(region, self.store.buffers(number, memory))
        status = arrays["status"]
        flagged = [int(np.count_nonzero(status & flag)) for flag in FLAGS]
        entry = {"chunk": number, "cells": status.size, "flagged": flagged, "extent": extent.as_lists()}
        return partial(self._write, entry, arrays, memory)

    def _write(self, entry: Entry, arrays: Arrays, memory: Bytes) -> tuple[Entry, Written | Arrays]:
        """A worker that cannot see the store hands the arrays on."""
        if not self.store.is_visible():
            return entry, arrays
        written = self.store.write(entry["chunk"], arrays)
        self.store.memory.give_back(memory)
        return entry, written


@dataclass(frozen=True)
class _Check:
    """Reads one chunk back. The verdict is None from a worker that cannot see the store."""

    store: Store
    checksums: dict[int, Checksums]

    def __call__(self, number: int) -> Callable[[], tuple[int, bool | None]]:
        verdict = self.store.holds(number, self.checksums[number]) if self.store.is_visible() else None
        return lambda: (number, verdict)


class Writer:
    """`entries` has the journal's record of each chunk that is written, by this run or by one before."""

    def __init__(self, plan: Plan, store: Store, staging: Staging, entries: dict[int, Entry]) -> None:
        self._plan, self._store, self._staging, self.entries = plan, store, staging, entries
        self._lock, self._count = threading.Lock(), len(store.schema.chunking)
        self.solved: dict[int, int] = {}  # the cells of each chunk that this run solved
        self.spent, self.seconds = Spent(), 0.0

    def _record(self, progress: Progress | None, result: tuple[Entry, Written | Arrays]) -> int:
        entry, written = result
        travelled = 0
        if not isinstance(written, Written):
            travelled = sum(array.nbytes for array in written.values())
            written = self._store.write(entry["chunk"], written)
        self._store.write_ends(written.ends)
        entry["checksums"] = written.checksums
        with self._lock:
            self._staging.record(entry)
            self.entries[entry["chunk"]], self.solved[entry["chunk"]] = entry, entry["cells"]
            if progress:
                progress(len(self.entries), self._count)
        return travelled or sum(len(data) for _, data in written.ends)

    def _damaged(self, execute: Executor) -> list[int]:
        self._store.sync()
        check = _Check(self._store, {number: entry["checksums"] for number, entry in self.entries.items()})
        damaged = []

        def note(result: tuple[int, bool | None]) -> int:
            number, verdict = result
            if not (self._store.holds(number, check.checksums[number]) if verdict is None else verdict):
                damaged.append(number)
            return 0

        spent = execute(check, range(self._count), note)
        self.spent += Spent(waiting=spent.computing + spent.waiting)
        return sorted(damaged)

    def _solve(self, execute: Executor, progress: Progress | None) -> None:
        missing = [number for number in range(self._count) if number not in self.entries]
        self.spent += execute(_Solve(self._plan, self._store), missing, partial(self._record, progress))

    def write(self, execute: Executor, progress: Progress | None) -> Sequence[Checksums]:
        """Whatever the journal says, a chunk that the disk does not give back is solved again."""
        load_kernels()
        start = time.perf_counter()
        self._solve(execute, progress)
        if damaged := self._damaged(execute):
            message = f"{len(damaged):,} chunks were lost or damaged on the disk, and are solved again"
            warnings.warn(message, ModelWarning, stacklevel=2)
            for number in damaged:
                del self.entries[number]
            self._solve(execute, progress)
            if damaged := self._damaged(execute):
                cause = f"the file system has lost or damaged {len(damaged):,} chunks again"
                raise OSError(errno.EIO, cause, str(self._store.path))
        self.seconds = time.perf_counter() - start
        return [self.entries[number]["checksums"] for number in range(self._count)]
