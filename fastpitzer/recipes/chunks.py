"""Cuts a grid into slabs that are contiguous in the file."""

import math
from dataclasses import dataclass
from functools import cached_property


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

    @cached_property
    def counts(self) -> tuple[int, ...]:
        return tuple(-(-length // size) for length, size in zip(self.shape, self.chunk, strict=True))

    def __len__(self) -> int:
        return math.prod(self.counts)

    def position(self, number: int) -> list[int]:
        """Of a chunk among the others, along each axis."""
        position = []
        for count in reversed(self.counts):
            number, place = divmod(number, count)
            position.append(place)
        return position[::-1]

    def region(self, number: int) -> tuple[slice, ...]:
        return tuple(
            slice(k * size, min((k + 1) * size, length))
            for k, size, length in zip(self.position(number), self.chunk, self.shape, strict=True)
        )
