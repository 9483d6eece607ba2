"""Clusters larger than this machine, simulated with the real sizes of tasks: python benchmarks/simulated_cluster.py

One process stands for the scheduler and the client, and pays TASK_SECONDS for each task that it hands out. Chunks vary
in cost by a fifth. The file system is taken to keep up.
"""

import heapq
import random
from typing import NamedTuple

from fastpitzer.grid.task_sizes import TASK_SECONDS, TaskSizer

CHUNK_CELLS, CELLS_PER_SECOND = 80_000, 1.2e6  # of brine.toml, on one core of a cluster
END_BYTES = 41_000  # that a chunk hands to the client


class Simulated(NamedTuple):
    tasks: int
    threads_used: int
    seconds: float

    @property
    def scheduling_share(self) -> float:
        return self.tasks * TASK_SECONDS / self.seconds


def simulate(cells: float, threads: int) -> Simulated:
    chunks, noise = round(cells / CHUNK_CELLS), random.Random(0)
    sizer, left, tasks, clock, most = TaskSizer(chunks), chunks, 0, 0.0, 0
    free, running = [0.0] * threads, list[tuple[float, float]]()
    while left or running:
        while left and len(running) < sizer.most_in_flight(threads):
            size = min(sizer.next_size(left, threads), left)
            costs = [noise.uniform(0.8, 1.2) * CHUNK_CELLS / CELLS_PER_SECOND for _ in range(min(size, 50))]
            clock, left, tasks, each = clock + TASK_SECONDS, left - size, tasks + 1, sum(costs) / len(costs)
            end = max(heapq.heappop(free), clock) + size * each
            heapq.heappush(free, end)
            heapq.heappush(running, (end, each))
        most = max(most, min(len(running), threads))
        end, each = heapq.heappop(running)
        clock = max(clock, end)
        sizer.observe(each, END_BYTES)
    return Simulated(tasks, most, clock)


if __name__ == "__main__":
    print("| Cells | Threads | Used | Tasks | Seconds | Scheduling |\n" + "| --- " * 6 + "|")
    for cells, threads in [(1e9, 16), (1e9, 64), (1e9, 1024), (1e11, 1024)]:
        found = simulate(cells, threads)
        sizes = f"{cells:,.0f} | {threads:,} | {found.threads_used:,} | {found.tasks:,}"
        print(f"| {sizes} | {found.seconds:.1f} | {found.scheduling_share:.0%} |")
