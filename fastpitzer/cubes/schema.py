"""What a cube's file holds, whatever its format, and the interface of the formats."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np

from ..recipes.axis import Axis
from ..recipes.chunks import Chunking
from ..solve.solver import Arrays
from ..solve.variables import attributes, dimensions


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

    def extra_shape(self, name: str) -> tuple[int, ...]:
        return tuple(len(self.labels[dimension]) for dimension in self.dimensions(name)[len(self.axes) :])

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

    def bytes_of(self, name: str) -> int:
        return self.bytes_per_cell(name) * math.prod(self.chunking.shape)

    @property
    def size(self) -> int:
        """In bytes, uncompressed."""
        return sum(map(self.bytes_of, self.dtypes)) + 8 * sum(self.chunking.shape)


class Store(Protocol):
    """A cube being written. It has no global attributes until `finish`, so it cannot pass for a whole one."""

    path: Path

    def create(self) -> None: ...
    def open(self) -> None: ...
    def can_be_written_here(self) -> bool: ...
    def buffers(self, region: tuple[slice, ...]) -> Arrays:
        """For some variables, the arrays that are the cheapest to write from."""

    def write(self, region: tuple[slice, ...], arrays: Arrays) -> None: ...
    def holds(self, region: tuple[slice, ...]) -> bool: ...
    def sync(self) -> None: ...
    def close(self) -> None: ...
    def finish(self, attributes: Mapping[str, object]) -> Path: ...
