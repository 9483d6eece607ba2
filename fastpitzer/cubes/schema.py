"""What a cube's file holds, whatever its format."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..recipes.axis import Axis
from ..recipes.chunks import Chunking
from ..solve.solver import Arrays
from ..solve.variables import attributes, dimensions
from .pages import LARGEST_PAGE, Bytes, aligned_parts


def as_characters(texts: Sequence[str]) -> np.ndarray:
    """Shaped (text, byte), in UTF-8."""
    return np.array([text.encode() for text in texts]).view("S1").reshape(len(texts), -1)


def exponent_attribute(axis: Axis) -> str:
    return f"exponent_along_{axis.name}"


@dataclass(frozen=True)
class Schema:
    axes: Sequence[Axis]
    labels: Mapping[str, Sequence[str]]
    equations: Sequence[str]
    dtypes: Mapping[str, np.dtype]
    chunking: Chunking
    compression: int
    exponents: Mapping[str, np.ndarray] = field(default_factory=dict)  # of interpolation, by axis and column

    def dimensions(self, name: str) -> tuple[str, ...]:
        return dimensions(name, tuple(axis.name for axis in self.axes))

    @cached_property
    def _extra_shapes(self) -> dict[str, tuple[int, ...]]:
        return {name: tuple(len(self.labels[each]) for each in dimensions(name, ())) for name in self.dtypes}

    def extra_shape(self, name: str) -> tuple[int, ...]:
        return self._extra_shapes[name]

    def attributes(self, name: str) -> dict[str, object]:
        linked = {"coordinates": "equation"} if "reaction" in self.dimensions(name) and self.equations else {}
        along = zip(self.axes, self.exponents.get(name, ()), strict=False)
        return attributes(name) | linked | {exponent_attribute(axis): exponents for axis, exponents in along}

    @property
    def texts(self) -> list[tuple[str, str, Sequence[str]]]:
        """(variable, dimension, values) of each coordinate that is text."""
        texts = [(dimension, dimension, names) for dimension, names in self.labels.items()]
        return texts + ([("equation", "reaction", self.equations)] if self.equations else [])

    def bytes_per_cell(self, name: str) -> int:
        return self.dtypes[name].itemsize * math.prod(self.extra_shape(name))

    def cells_of(self, number: int) -> tuple[int, ...]:
        """The shape of a chunk, which is smaller at an edge."""
        return tuple(part.stop - part.start for part in self.chunking.region(number))

    @property
    def chunk_bytes(self) -> int:
        """The memory that `buffers` needs."""
        return sum(self.bytes_per_cell(name) * math.prod(self.chunking.chunk) + LARGEST_PAGE for name in self.dtypes)

    def buffers(self, number: int, memory: Bytes, offsets: Mapping[str, int] | None = None) -> Arrays:
        """For a chunk's doubles, aligned like the `offsets` of a file at which they will be written."""
        cells = self.cells_of(number)
        shapes = {name: (*cells, *self.extra_shape(name)) for name, dtype in self.dtypes.items() if dtype == np.float64}
        extents = [(offsets[name] if offsets else 0, 8 * math.prod(shape)) for name, shape in shapes.items()]
        return {
            name: part.view(np.float64).reshape(shape)
            for (name, shape), part in zip(shapes.items(), aligned_parts(memory, extents), strict=True)
            if part.ctypes.data % 8 == 0
        }

    def bytes_of(self, name: str) -> int:
        return self.bytes_per_cell(name) * math.prod(self.chunking.shape)

    @property
    def size(self) -> int:
        """In bytes, uncompressed."""
        return sum(map(self.bytes_of, self.dtypes)) + 8 * sum(self.chunking.shape)
