"""Cuts a grid into slabs that are contiguous in the file."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Chunking:
    shape: tuple[int, ...]
    chunk: tuple[int, ...]

    @classmethod
    def of_at_most(cls, cells: int, shape: tuple[int, ...]) -> "Chunking":
        chunk = []
        for length in reversed(shape):
            pieces = -(-length // max(cells, 1))
            chunk.append(-(-length // pieces))
            cells //= length
        return cls(shape, tuple(reversed(chunk)))

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(-(-length // size) for length, size in zip(self.shape, self.chunk, strict=True))

    def __len__(self) -> int:
        return math.prod(self.counts)

    def region(self, number: int) -> tuple[slice, ...]:
        position = np.unravel_index(number, self.counts)
        return tuple(
            slice(int(k) * size, min((int(k) + 1) * size, length))
            for k, size, length in zip(position, self.chunk, self.shape, strict=True)
        )
