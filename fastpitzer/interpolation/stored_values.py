"""Reads the parts of a cube that some points need, so that memory does not grow with the cube."""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..cubes.opening import read
from ..recipes.chunks import Chunking
from ..units import Floats
from .estimated_error import Estimate
from .rules import ROOTED, to_logs
from .tensor_product import Box, Interpolator, Located

MEMORY = 256 * 2**20  # bytes of values that a table keeps, by default
_REACH = 3  # nodes beyond a cell that the estimate of its error rests on
_SLAB_BYTES = 2**24
_BYTES_WORTH_A_READ = 2**19  # reading so much more costs about as long as one more call


@dataclass
class Block:
    """One variable on a box of the grid, shaped (cell, column)."""

    name: str
    box: Box
    values: Floats
    estimate: Estimate | None = None  # of the error, once it was needed
    _columns: dict[bytes, Floats] = field(default_factory=dict)

    def logs(self, columns: NDArray[np.intp]) -> Floats:
        if columns.tobytes() not in self._columns:
            self._columns[columns.tobytes()] = to_logs(self.name, self.values.take(columns, axis=1))
        return self._columns[columns.tobytes()]

    @cached_property
    def is_uniform(self) -> bool:
        return bool((self.values == self.values[0]).all())


class Blocks:
    """A variable that fits is read once and kept. A larger one is read box by box, at each lookup."""

    def __init__(self, cube: xr.Dataset, interpolator: Interpolator, memory: int) -> None:
        self._cube = cube.squeeze([name for name in cube.status.dims if cube.sizes[name] == 1])
        self._interpolator, self._memory = interpolator, memory
        self._kept: dict[tuple[str, tuple[int, ...] | None], tuple[Block, int]] = {}
        self._lock = threading.Lock()

    def _read(self, name: str, columns: tuple[int, ...] | None, box: Box) -> Block:
        variable, shape = self._cube[name], tuple(stop - start for start, stop in box)
        stored = math.prod(variable.shape[len(box) :])
        values = np.empty((*shape, len(columns) if columns else stored), np.int8 if name == "status" else float)
        slabs = Chunking.of_at_most(_SLAB_BYTES // (8 * stored), shape)
        for region in map(slabs.region, range(len(slabs))):
            place = tuple(slice(at + part.start, at + part.stop) for (at, _), part in zip(box, region, strict=True))
            slab = read(variable[place]).reshape(*values[region].shape[:-1], stored)
            values[region] = slab[..., list(columns)] if columns else slab
        return Block(name, box, values.reshape(-1, values.shape[-1]))

    def _whole(self, name: str, columns: tuple[int, ...] | None, size: int) -> Block:
        with self._lock:
            kept = self._kept.pop((name, columns), None)
            size = max(size, kept[1] if kept else 0)
            while self._kept and size + sum(held for _, held in self._kept.values()) > self._memory:
                del self._kept[next(iter(self._kept))]  # the one that was used longest ago
            self._kept[name, columns] = kept[0] if kept else self._read(name, columns, self._interpolator.whole), size
            return self._kept[name, columns][0]

    def covering(
        self, name: str, columns: tuple[int, ...] | None, at: Located, for_error: bool = False
    ) -> Iterator[tuple[NDArray[np.intp] | None, Block]]:
        """Blocks that between them serve every point, each with its points; None stands for all of them."""
        variable, cells = self._cube[name], self._cube.status.size
        stored = variable.dtype.itemsize * (variable.size // cells)
        held = 1 if name == "status" else 8 * len(columns or range(variable.size // cells)) * (1 + (name in ROOTED))
        held *= 1 + 4 * len(at.widths) * for_error
        if held * cells <= self._memory or not at.widths:
            yield None, self._whole(name, columns, held * cells)
            return
        chunk = variable.encoding.get("chunks") or variable.encoding.get("chunksizes") or ()  # each is read whole
        least = max(_BYTES_WORTH_A_READ, variable.dtype.itemsize * math.prod(chunk))
        pending = [np.arange(len(at))] if len(at) else []
        while pending:
            points = pending.pop()
            some = at.select(points)
            box = self._interpolator.box_around(some)
            wide = [a for a, (start, stop) in enumerate(box) if stop - start > at.widths[a]]
            box = self._interpolator.widened(box, _REACH * for_error)
            size = math.prod(stop - start for start, stop in box)
            if not wide or (size * held <= self._memory // 8 and size * stored <= least * len(points)):
                yield points, self._read(name, columns, box)
            else:  # halving the first axis that can be keeps what is read contiguous
                first = self._interpolator.first_nodes(some, wide[0])
                upper = first > (first.min() + first.max()) // 2
                pending += [points[upper], points[~upper]]
