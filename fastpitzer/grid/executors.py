"""Runs a task for each chunk: on this process's threads, or on a dask.distributed cluster."""

import itertools
import logging
import multiprocessing
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..machine import default_workers

if TYPE_CHECKING:
    from distributed import Client, Future, LocalCluster

Task = Callable[[int], Callable[[], object]]  # it computes, and returns the part that waits for the disk
Consumer = Callable[[Any], int]  # takes the result of a task, and says how many bytes of it had to travel
Executor = Callable[[Task, Sequence[int], Consumer], None]

THREADS, PROCESSES = "threads", "processes"
_GRAPH_TASKS = 4096
_QUEUED_PER_THREAD = 3  # bounds the results that wait for the client to write them
_CONNECT_SECONDS = 10
_LEAST_BATCH = 8  # a task costs the scheduler about a sixth of what a chunk costs a worker
_TASK_RESULT_BYTES = 16_000_000
_THREADS_SERVED = 4  # by tasks of one chunk, which come to about sixty a second
# By default a worker hands freed memory back at once, and then pays for page faults in every chunk.
_WORKER_SETTINGS = {
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**28,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
}


_NEEDS_GUARD = (
    "the worker processes could not start. Each imports the main script, so put its call of fastpitzer under "
    'if __name__ == "__main__":'
)


def refuse_to_run_while_importing() -> None:
    """In a worker that is importing an unguarded script, which would otherwise start the run again."""
    if getattr(multiprocessing.current_process(), "_inheriting", False):
        sys.exit(1)


def _require_importable_script() -> None:
    """Some versions of dask start a failing worker again for ever, so one process tries first."""
    trial = multiprocessing.get_context("spawn").Process(target=int)
    trial.start()
    trial.join()
    if trial.exitcode:
        raise InputError(_NEEDS_GUARD)


def _on_threads(workers: int) -> Executor:
    def execute(task: Task, numbers: Sequence[int], consume: Consumer) -> None:
        import dask.threaded

        def solve_and_consume(number: int) -> None:
            consume(task(number)())

        remaining = iter(numbers)
        with ThreadPoolExecutor(workers) as pool:  # leaving it waits for running tasks, so none outlives the file
            while graph := {("chunk", n): (solve_and_consume, n) for n in itertools.islice(remaining, _GRAPH_TASKS)}:
                dask.threaded.get(graph, list(graph), pool=pool)

    return execute


def _unwrap(task: list[Task]) -> Task:
    return task[0]


def _call(task: Task, numbers: list[int]) -> list[object]:
    """Each chunk is written while the next is solved."""
    results = []
    with ThreadPoolExecutor(1) as writer:
        write = task(numbers[0])
        for number in numbers[1:]:
            writing = writer.submit(write)
            write = task(number)
            results.append(writing.result())
    return [*results, write()]


def _chunks_per_task(threads: int, left: int, result_bytes: int) -> int:
    """Enough that the scheduler keeps up with any cluster, and fewer towards the end, so that all finish together."""
    wanted = max(threads // _THREADS_SERVED, _LEAST_BATCH)
    return max(min(wanted, left // (_QUEUED_PER_THREAD * threads), _TASK_RESULT_BYTES // max(result_bytes, 1)), 1)


def _on_cluster(client: "Client") -> Executor:
    def execute(task: Task, numbers: Sequence[int], consume: Consumer) -> None:
        from distributed import as_completed

        if not client.nthreads():
            logging.getLogger("fastpitzer").warning("Waiting for a worker to join the cluster.")
        # A task, not scattered data: the scheduler can then make it again if its worker dies.
        shared = client.submit(_unwrap, [task], pure=False)
        given, running = 0, as_completed(loop=client.loop)
        futures: set[Future[list[object]]] = set()
        result_bytes = 0
        try:
            for finished in itertools.count():
                if finished % 64 == 0 or not futures:  # workers may join at any time
                    threads = max(sum(client.nthreads().values()), 1)
                while len(futures) < _QUEUED_PER_THREAD * threads and given < len(numbers):
                    size = _chunks_per_task(threads, len(numbers) - given, result_bytes) if finished else 1
                    futures.add(future := client.submit(_call, shared, list(numbers[given : given + size]), pure=False))
                    given += size
                    running.add(future)
                if not futures:
                    return
                future = next(running)
                for result in future.result():
                    result_bytes = max(consume(result), result_bytes)
                futures.remove(future)
                future.release()
        except _cluster_errors() as error:
            raise OSError(f"the cluster failed: {str(error) or type(error).__name__}") from None
        finally:
            for future in futures:
                future.release()

    return execute


def _cluster_errors() -> tuple[type[BaseException], ...]:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    return CancelledError, KilledWorker


def _active_client() -> "Client | None":
    if "distributed" not in sys.modules:
        return None
    try:
        return sys.modules["distributed"].default_client()
    except ValueError:
        return None


def local_cluster(workers: int) -> "LocalCluster":
    """One single-threaded process for each worker, listening on loopback only."""
    import dask
    from distributed import LocalCluster

    with dask.config.set(_WORKER_SETTINGS):
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its health checks listen even with no dashboard
            silence_logs=logging.CRITICAL,  # workers log errors at a clean shutdown; real ones come back with the task
        )


@contextmanager
def executor(scheduler: "str | Client | None", workers: int | None) -> Iterator[Executor]:
    """`scheduler` is "threads", "processes", an address or a Client; None takes an active Client, else threads."""
    scheduler = scheduler or _active_client() or THREADS
    if scheduler == THREADS:
        yield _on_threads(workers or default_workers())
    elif not isinstance(scheduler, str):
        yield _on_cluster(scheduler)
    elif scheduler == PROCESSES:
        _require_importable_script()
        with local_cluster(workers or default_workers()) as cluster, cluster.get_client() as client:
            yield _on_cluster(client)
    else:
        from distributed import Client

        try:
            client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach the scheduler '{scheduler}': {error}") from None
        with client:
            yield _on_cluster(client)
