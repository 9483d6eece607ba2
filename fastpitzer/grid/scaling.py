"""Strong and weak scaling of whole runs, and what limits them."""

import json
import math
import os
import platform
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from .. import limits
from ..errors import InputError
from ..recipes.axis import Axis
from ..recipes.plan import Plan
from ..version import __version__
from .executors import OnCluster, OnThreads
from .run import write_cube

_GOOD_ENOUGH = 0.7  # of the threads' time, for solving at full pace
_TRIAL_TASKS = 200
_REMEDIES = {
    "solving": "solving limits the run, as it should, so more workers will help",
    "cores": "each cell is slower to solve as workers are added, so they share cores or memory bandwidth",
    "writing": 'the file system limits the run; write fewer variables or dtype = "float32", or use a faster one',
    "scheduling": "workers wait for work; the grid is too small for so many, or the client cannot keep up",
}


@dataclass(frozen=True)
class Measurement:
    """The three shares are of the time of all the workers' threads, and add up to 1."""

    scaling: str  # strong or weak
    workers: int
    threads: int
    cells: int
    seconds: float
    cells_per_second: float
    solving: float
    writing: float  # waiting for the disk, reading back, and laying out the file
    scheduling: float  # waiting for work
    efficiency: float = 1.0  # the rate of one thread, over that in the first run of its kind


@dataclass(frozen=True)
class Scaling:
    runs: list[Measurement]
    limit: str  # a key of _REMEDIES
    task_seconds: float | None  # of the client and the scheduler, for a task that does nothing

    @property
    def verdict(self) -> str:
        workers = self.runs[-1].workers
        return f"With {workers} worker{'s' * (workers > 1)}, {_REMEDIES[self.limit]}."

    def as_json(self, **setting: object) -> str:
        machine = {"fastpitzer": __version__, "machine": platform.machine(), "cores": os.cpu_count()}
        return json.dumps({**setting, **machine, **asdict(self), "verdict": self.verdict}, indent=1)


def _resampled(axis: Axis, points: int) -> Axis:
    limits.require_at_most(points, limits.AXIS_POINTS, f"the number of points along {axis.name}")
    places = np.linspace(0, len(axis) - 1, points)
    return replace(axis, values=axis.between(places.astype(np.intp), places % 1))


def with_cells(plan: Plan, cells: int, share: float = 1.0) -> Plan:
    """On the same ranges, with about `share` of `cells`. Only the first axis takes the share, so a cell costs alike."""
    varied = [axis for axis in plan.axes if len(axis) > 1]
    if not varied:
        raise InputError(f"{plan.recipe.name}: it has no axis of several points, so there is no grid to scale")
    factor = (cells / plan.cells) ** (1 / len(varied))
    points = {axis.name: max(round(len(axis) * factor), 1) for axis in varied[1:]}
    points[varied[0].name] = max(round(share * cells / math.prod(points.values())), 1)
    return plan.on_axes([_resampled(axis, points[axis.name]) if axis in varied else axis for axis in plan.axes])


def _some_of(execute: OnThreads | OnCluster, workers: int) -> OnThreads | OnCluster:
    if isinstance(execute, OnThreads):
        return OnThreads(workers)
    addresses = sorted(execute.client.nthreads())
    if workers > len(addresses):
        raise InputError(f"{workers} workers are asked for, and the cluster has {len(addresses)}")
    return OnCluster(execute.client, addresses[:workers])


def usual_counts(execute: OnThreads | OnCluster) -> list[int]:
    """Powers of two, and all."""
    most = execute.threads if isinstance(execute, OnThreads) else len(execute.client.nthreads())
    return sorted({min(2**power, max(most, 1)) for power in range(20)})


def _measure(kind: str, plan: Plan, execute: OnThreads | OnCluster, workers: int, path: Path) -> Measurement:
    execute = _some_of(execute, workers)
    with tempfile.TemporaryDirectory(prefix="benchmark-", dir=path.parent) as directory:
        start = time.perf_counter()
        summary = write_cube(plan, Path(directory) / path.name, nullcontext(execute))
        seconds, threads = time.perf_counter() - start, execute.threads
    solving = summary.spent.computing / (threads * seconds)
    writing = (summary.spent.waiting / threads + seconds - summary.seconds) / seconds
    shares = solving, writing, max(1 - solving - writing, 0.0)
    return Measurement(kind, workers, threads, plan.cells, seconds, plan.cells / seconds, *shares)


def _with_efficiency(runs: Sequence[Measurement]) -> Iterator[Measurement]:
    for run in runs:
        yield replace(run, efficiency=run.cells_per_second / run.threads / (runs[0].cells_per_second / runs[0].threads))


def limit_of(first: Measurement, last: Measurement) -> str:
    """By where most of the last run's time goes that is not solving at the first run's pace."""
    useful = min(first.solving * last.efficiency, last.solving)
    losses = {"cores": last.solving - useful, "writing": last.writing, "scheduling": last.scheduling}
    return "solving" if useful > _GOOD_ENOUGH else max(losses, key=losses.__getitem__)


def _task_seconds(execute: OnCluster) -> float:
    from distributed import as_completed

    client, start = execute.client, time.perf_counter()
    for future in as_completed([client.submit(abs, n, pure=False) for n in range(_TRIAL_TASKS)], loop=client.loop):
        future.result()
    return (time.perf_counter() - start) / _TRIAL_TASKS


def _warm_up(plan: Plan) -> None:
    plan.solve_region((slice(1),) * len(plan.axes))


def measure_scaling(
    plan: Plan, execute: OnThreads | OnCluster, counts: Sequence[int], cells: int, cube: Path
) -> Scaling:
    """Strong scaling solves `cells` with each count of workers. Weak scaling grows with the workers, up to `cells`.

    Each run writes a file named like `cube` in a directory beside it, and removes that again.
    """
    limits.require_at_most(cells, limits.CELLS, "the number of cells")
    counts = sorted(set(counts))
    _measure("", with_cells(plan, 1), execute, counts[-1], cube)  # so that no run pays for loading or compiling
    if isinstance(execute, OnCluster):
        execute.client.run(_warm_up, plan)
    runs: list[Measurement] = []
    for kind in ("weak", "strong"):
        shares = [count / counts[-1] if kind == "weak" else 1.0 for count in counts]
        plans = (with_cells(plan, cells, share) for share in shares)
        runs += _with_efficiency(
            [_measure(kind, each, execute, n, cube) for each, n in zip(plans, counts, strict=True)]
        )
    task_seconds = _task_seconds(execute) if isinstance(execute, OnCluster) else None
    return Scaling(runs, limit_of(runs[-len(counts)], runs[-1]), task_seconds)
