"""From what a user names as the scheduler to an executor."""

import logging
import multiprocessing
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..errors import InputError
from ..machine import default_workers
from .executors import OnCluster, OnThreads

if TYPE_CHECKING:
    from distributed import Client, LocalCluster

THREADS, PROCESSES = "threads", "processes"
_CONNECT_SECONDS = 10
_WORKER_SETTINGS = {"distributed.worker.profile.enabled": False, "distributed.admin.tick.interval": "500ms"}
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
def executor(scheduler: "str | Client | None", workers: int | None) -> Iterator[OnThreads | OnCluster]:
    """`scheduler` is "threads", "processes", an address or a Client; None takes an active Client, else threads."""
    scheduler = scheduler or _active_client() or THREADS
    if scheduler == THREADS:
        yield OnThreads(workers or default_workers())
    elif not isinstance(scheduler, str):
        yield OnCluster(scheduler)
    elif scheduler == PROCESSES:
        _require_importable_script()
        with local_cluster(workers or default_workers()) as cluster, cluster.get_client() as client:
            yield OnCluster(client)
    else:
        from distributed import Client

        try:
            client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach the scheduler '{scheduler}': {error}") from None
        with client:
            yield OnCluster(client)
