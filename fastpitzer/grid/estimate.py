"""What a run would cost, from a sample of its chunks."""

import time
from typing import NamedTuple

import numpy as np

from ..recipes.chunks import Chunking
from ..recipes.plan import Plan
from ..solve.solver import load_kernels

_SAMPLES, _SAMPLE_CELLS, _SAMPLE_SECONDS = 12, 4096, 0.5
_WRITE_BYTES_PER_SECOND = 700e6  # a guess at a local disk; docs/performance.md has a measurement
_ZLIB_BYTES_PER_SECOND = 60e6


class Estimate(NamedTuple):
    cells: int
    size: int
    seconds: float


def estimate(plan: Plan, workers: int) -> Estimate:
    load_kernels()
    samples = Chunking.of_at_most(_SAMPLE_CELLS, plan.shape)
    cells, start = 0, time.perf_counter()
    for number in np.random.default_rng(0).integers(len(samples), size=_SAMPLES):
        cells += plan.solve_region(samples.region(int(number)))[0]["status"].size
        if time.perf_counter() - start > _SAMPLE_SECONDS:
            break
    solving = (time.perf_counter() - start) / cells * plan.cells
    size = plan.bytes_per_cell * plan.cells
    writing = size / _WRITE_BYTES_PER_SECOND
    compressing = size / _ZLIB_BYTES_PER_SECOND if plan.recipe.output.compression_level else 0.0
    return Estimate(plan.cells, size, max((solving + writing) / workers, writing) + compressing)
