"""Interpolation on the axes of one cube, on bare arrays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fastpitzer_kernels.data import axes as kernel

from ..recipes.axis import Axis
from ..solve.compiled import EntryPoint
from ..units import Floats

Box = tuple[tuple[int, int], ...]  # the nodes of each axis that a table holds: start and stop

WIDTHS = {"linear": 2, "cubic": 4}
VALUE = kernel.NO_DERIVATIVE
_BUCKETS_PER_NODE = 4
_NO_STATUS = np.zeros(0, np.int8)
_locate, _interpolate = (EntryPoint("interpolation", name) for name in ("locate", "interpolate"))


@dataclass(frozen=True)
class Located:
    """Points in a table. Their arrays are shaped (axis, point)."""

    coordinates: Floats
    intervals: NDArray[np.int32]
    widths: tuple[int, ...]  # the nodes of each axis that have weight

    def __len__(self) -> int:
        return self.coordinates.shape[1]

    def select(self, chosen: NDArray[np.intp]) -> "Located":
        return Located(self.coordinates.take(chosen, axis=1), self.intervals.take(chosen, axis=1), self.widths)

    def linear(self) -> "Located":
        return Located(self.coordinates, self.intervals, tuple(min(width, 2) for width in self.widths))

    def on_node(self, axis: int, node: NDArray[np.int32]) -> "Located":
        intervals = self.intervals.copy()
        intervals[axis] = node
        return Located(self.coordinates, intervals, (*self.widths[:axis], 1, *self.widths[axis + 1 :]))


class Interpolator:
    """`axes` have two or more nodes each. Tables are shaped (cell, column), with the cells of a box in C order."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self.axes = axes
        self.whole: Box = tuple((0, len(axis)) for axis in axes)
        # A falling axis is negated, so that the tables need not be reversed.
        self._signs = [1.0 if axis.values[-1] > axis.values[0] else -1.0 for axis in axes]
        nodes = [sign * axis.coordinate(axis.values) for sign, axis in zip(self._signs, axes, strict=True)]
        self._records = np.zeros(len(axes), kernel.AXIS)
        self._nodes, self._buckets = np.zeros(0), np.zeros(0, np.int64)
        for a, own in enumerate(nodes):
            count = _BUCKETS_PER_NODE * len(own)
            self._records[a] = len(self._nodes), len(own), 2, 0, len(self._buckets), count
            edges = np.linspace(own[0], own[-1], count + 1)
            first_intervals = np.clip(np.searchsorted(own, edges, "left") - 1, 0, len(own) - 2)
            self._nodes, self._buckets = np.append(self._nodes, own), np.append(self._buckets, first_intervals)

    def locate(self, values: Sequence[Floats], count: int, method: str) -> Located:
        """`values` lie within the axes."""
        coordinates, intervals = np.empty((len(self.axes), count)), np.empty((len(self.axes), count), np.int32)
        for a, (axis, sign, along) in enumerate(zip(self.axes, self._signs, values, strict=True)):
            np.multiply(axis.coordinate(along), sign, out=coordinates[a])
            _locate(self._records[a : a + 1], self._nodes, self._buckets, coordinates[a], intervals[a])
        return Located(coordinates, intervals, tuple(min(WIDTHS[method], len(axis)) for axis in self.axes))

    def first_nodes(self, at: Located, axis: int) -> NDArray[np.int32]:
        """Of those that have weight."""
        return np.clip(at.intervals[axis] - (at.widths[axis] - 1) // 2, 0, len(self.axes[axis]) - at.widths[axis])

    def box_around(self, at: Located) -> Box:
        firsts = (self.first_nodes(at, a) for a in range(len(self.axes)))
        return tuple((int(each.min()), int(each.max()) + width) for each, width in zip(firsts, at.widths, strict=True))

    def widened(self, box: Box, nodes: int) -> Box:
        pairs = zip(box, self.axes, strict=True)
        return tuple((max(start - nodes, 0), min(stop + nodes, len(axis))) for (start, stop), axis in pairs)

    def nodes(self, box: Box) -> list[Floats]:
        """Their coordinates, which rise."""
        firsts = self._records["first_node"]
        return [self._nodes[first + start : first + stop] for first, (start, stop) in zip(firsts, box, strict=True)]

    def shares(self, at: Located) -> Floats:
        """By axis and point, how far it lies through its interval."""
        low = self._records["first_node"][:, None] + at.intervals
        return (at.coordinates - self._nodes[low]) / (self._nodes[low + 1] - self._nodes[low])

    def weights(self, at: Located, axis: int, derivative: bool) -> list[Floats]:
        """Of the nodes along one axis, each shaped (point, 1)."""
        first = self._records["first_node"][axis] + self.first_nodes(at, axis)
        nodes = [self._nodes[first + k] for k in range(at.widths[axis])]
        found = []
        for k, own in enumerate(nodes):
            value, slope = np.ones(len(at)), np.zeros(len(at))
            for other in nodes[:k] + nodes[k + 1 :]:
                factor = (at.coordinates[axis] - other) / (own - other)
                value, slope = value * factor, slope * factor + value / (own - other)
            found.append((slope * self._signs[axis] if derivative else value)[:, None])
        return found

    def __call__(
        self, table: Floats, box: Box, at: Located, along: int = VALUE, status: NDArray[np.int8] = _NO_STATUS
    ) -> tuple[Floats, NDArray[np.int8]]:
        """The values, or their derivatives along one axis's coordinate; and the flags of the corners, if asked for."""
        records, intervals = self._records.copy(), at.intervals
        lengths = [stop - start for start, stop in box]
        records["width"], records["length"] = at.widths, lengths
        records["stride"] = [math.prod(lengths[a + 1 :]) for a in range(len(box))]
        if any(starts := [start for start, _ in box]):
            records["first_node"] += starts
            intervals = intervals - np.array(starts, np.int32)[:, None]
        results, flags = np.zeros((len(at), table.shape[1])), np.zeros(len(at), np.int8)
        scratch = np.empty((len(records) + 1, kernel.WIDEST, kernel.BLOCK)), np.empty(kernel.BLOCK, np.int64)
        arguments = records, self._nodes, at.coordinates, intervals, along, table, status, results, flags
        _interpolate(*arguments, *scratch)
        return (results if along == VALUE else results * self._signs[along]), flags
