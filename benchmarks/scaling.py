"""Strong and weak scaling on a dask cluster: python benchmarks/scaling.py [--scheduler ADDRESS] [--directory DIR]

With an address, it uses 1, 2, 4, ... of the workers that are there, and leaves the cluster as it found it.
Every worker must see the directory. Without an address, it starts one process for each core.
"""

import argparse
import contextlib
import tempfile
import time
from pathlib import Path
from typing import Any

import dask
from costs import brine
from distributed import Client, as_completed
from matplotlib.figure import Figure
from measuring import hardware, markdown_table

import fastpitzer as fp
from fastpitzer.grid.executors import default_workers, local_cluster


def _rate(client: Any, workers: list[str], temperatures: int, output: Path, **options: Any) -> float:
    """Cells per second."""
    with dask.annotate(workers=workers):
        summary = fp.run(brine(temperatures), output, scheduler=client, overwrite=True, **options)
    return summary.cells / summary.seconds


def _task_cost(client: Any) -> tuple[float, float]:
    """CPU seconds that one task costs this process and the scheduler, from tasks that do nothing."""
    tasks = 1000
    before = time.process_time(), client.run_on_scheduler(time.process_time)
    for future in as_completed([client.submit(abs, number, pure=False) for number in range(tasks)]):
        future.result()
    return (time.process_time() - before[0]) / tasks, (client.run_on_scheduler(time.process_time) - before[1]) / tasks


def draw(rows: list[tuple[int, float, float, float]], path: Path) -> None:
    threads, *series = zip(*rows, strict=True)
    figure = Figure(figsize=(6, 4), layout="constrained")
    panel = figure.subplots()
    for rates, label in zip(series, ["strong, Zarr", "weak, Zarr", "strong, NetCDF"], strict=True):
        panel.plot(threads, rates, "o-", label=label)
    panel.plot(threads, [series[0][0] * count / threads[0] for count in threads], "k:", label="ideal")
    panel.set(xscale="log", yscale="log", xlabel="worker threads", ylabel="cells per second")
    panel.set_xticks(threads, list(map(str, threads)))
    panel.set_xticks([], minor=True)
    panel.legend()
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scheduler")
    parser.add_argument("--directory", type=Path)
    parser.add_argument("--millions", type=int, default=2, help="of cells for each thread; 0.3 GB a million")
    parser.add_argument("--plot", type=Path, default=Path("scaling.png"))
    arguments = parser.parse_args()
    with contextlib.ExitStack() as stack:
        address = arguments.scheduler or stack.enter_context(local_cluster(default_workers()))
        client = stack.enter_context(Client(address))
        directory = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=arguments.directory)))
        threads, share = client.nthreads(), 25 * arguments.millions
        client.run(fp.speciate, "brine")  # so that each worker has its kernels
        rows = []
        for count in sorted({min(2**power, len(threads)) for power in range(20)}):
            workers = list(threads)[:count]
            used, whole = sum(map(threads.get, workers)), share * sum(threads.values())
            runs = [(whole, "a.zarr"), (share * used, "a.zarr"), (whole, "a.nc")]
            rows.append(
                (used, *(max(_rate(client, workers, size, directory / name) for _ in range(2)) for size, name in runs))
            )
        ours, schedulers = _task_cost(client)
    print(hardware())
    headings = ["Threads", "Strong, Zarr (cells/s)", "Weak, Zarr", "Strong, NetCDF"]
    print(markdown_table(headings, [[f"{value:,.0f}" for value in row] for row in rows]))
    print(
        f"CPU per task: client {1e3 * ours:.1f} ms, scheduler {1e3 * schedulers:.1f} ms (one process, if started here)"
    )
    draw(rows, arguments.plot)


if __name__ == "__main__":
    main()
