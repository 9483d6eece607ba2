"""Runs a task for each chunk: on this process's threads, or on a dask.distributed cluster."""

import itertools
import logging
import pickle
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from ..program import program_digest, require_program
from ..solve.solver import load_kernels
from .task_sizes import TaskSizer

if TYPE_CHECKING:
    from distributed import Client, Future

Task = Callable[[int], Callable[[], object]]  # it computes, and returns the part that waits for the disk
Consumer = Callable[[Any], int]  # takes the result of a task, and says how many bytes of it had to travel


@dataclass
class Spent:
    """Seconds, summed over the workers' threads."""

    computing: float = 0.0
    waiting: float = 0.0  # for the disk

    def __add__(self, other: "Spent") -> "Spent":
        return Spent(self.computing + other.computing, self.waiting + other.waiting)


class Executor(Protocol):
    @property
    def threads(self) -> int: ...
    def __call__(self, task: Task, numbers: Sequence[int], consume: Consumer) -> Spent: ...


def _work_through(task: Task, numbers: Iterable[int], consume: Callable[[object], object]) -> Spent:
    """Each chunk is written while the next is solved."""
    spent, writing = Spent(), None
    with ThreadPoolExecutor(1) as writer:
        for number in itertools.chain(numbers, [None]):
            start = time.perf_counter()
            write = None if number is None else task(number)
            solved = time.perf_counter()
            if writing:
                consume(writing.result())
            writing = writer.submit(write) if write else None
            spent += Spent(solved - start, time.perf_counter() - solved)
    return spent


@dataclass(frozen=True)
class OnThreads:
    threads: int

    def __call__(self, task: Task, numbers: Sequence[int], consume: Consumer) -> Spent:
        remaining, stopped = iter(numbers), threading.Event()

        def work() -> Spent:
            try:
                return _work_through(task, itertools.takewhile(lambda _: not stopped.is_set(), remaining), consume)
            except BaseException:
                stopped.set()
                raise

        with ThreadPoolExecutor(self.threads) as pool:  # leaving it waits for the threads, so none outlives the file
            try:
                futures = [pool.submit(work) for _ in range(min(self.threads, len(numbers)))]
                return sum((future.result() for future in futures), Spent())
            finally:
                stopped.set()


class _Parcel:
    """A task that a worker unpacks once, and only if it has the program that packed it."""

    def __init__(self, task: Task) -> None:
        self._program, self._pickled = program_digest(), pickle.dumps(task)
        self._task: Task | None = None

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_task": None}

    def run(self, numbers: list[int]) -> tuple[list[object], Spent]:
        require_program(self._program)
        load_kernels()
        task = self._task = self._task or pickle.loads(self._pickled)
        results: list[object] = []
        return results, _work_through(task, numbers, results.append)


def _unwrap(parcels: list[_Parcel]) -> _Parcel:
    return parcels[0]


@dataclass(frozen=True)
class OnCluster:
    client: "Client"
    workers: Sequence[str] | None = None  # their addresses; by default all, including those that join later

    @property
    def threads(self) -> int:
        return sum(self.client.nthreads(self.workers).values())

    def _results(self, task: Task, numbers: Sequence[int], sizer: TaskSizer) -> Iterator[tuple[list[object], Spent]]:
        from distributed import as_completed

        # A task, not scattered data: the scheduler can then make it again if its worker dies.
        parcel = self.client.submit(_unwrap, [_Parcel(task)], pure=False, workers=self.workers)
        given, running = 0, as_completed(loop=self.client.loop)
        futures: set[Future[tuple[list[object], Spent]]] = set()
        try:
            for finished in itertools.count():
                if finished % 64 == 0 or finished == 1:  # workers may join at any time
                    threads = max(self.threads, 1)
                while len(futures) < sizer.most_in_flight(threads) and given < len(numbers):
                    batch = list(numbers[given : given + sizer.next_size(len(numbers) - given, threads)])
                    future = self.client.submit(_Parcel.run, parcel, batch, pure=False, workers=self.workers)
                    futures.add(future)
                    running.add(future)
                    given += len(batch)
                if not futures:
                    return
                future = next(running)
                yield future.result()
                futures.remove(future)
                future.release()
        finally:
            for future in futures:
                future.release()

    def __call__(self, task: Task, numbers: Sequence[int], consume: Consumer) -> Spent:
        from distributed import KilledWorker

        if not self.threads:
            logging.getLogger("fastpitzer").warning("Waiting for a worker to join the cluster.")
        sizer, total = TaskSizer(len(numbers)), Spent()
        try:
            for results, spent in self._results(task, numbers, sizer):
                sizer.observe((spent.computing + spent.waiting) / len(results), max(map(consume, results)))
                total += spent
        except (CancelledError, KilledWorker) as error:
            raise OSError(f"the cluster failed: {str(error) or type(error).__name__}") from None
        except (ImportError, AttributeError, RuntimeError) as error:  # as when a task cannot be unpickled
            raise OSError(f"the cluster failed ({error}); has all of it the same version of fastpitzer?") from error
        return total
