"""Interpolation on the axes of one cube, on bare arrays."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastpitzer_kernels import interpolation as kernel

from ..recipes.axis import Axis
from ..solve.compiled import ready

WIDTHS = {"linear": 2, "cubic": 4}
_BUCKETS_PER_NODE = 4
_NO_STATUS = np.zeros(0, np.int8)


class Located(NamedTuple):
    """Shaped (axis, point)."""

    coordinates: NDArray[np.float64]
    intervals: NDArray[np.int32]

    def select(self, chosen: NDArray[np.bool_]) -> "Located":
        return Located(self.coordinates.compress(chosen, axis=1), self.intervals.compress(chosen, axis=1))


class Interpolator:
    """`axes` have two or more nodes each. Tables are shaped (cell, column), with the cells in C order."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self.axes = axes
        # A falling axis is negated, so that the tables need not be reversed.
        self._signs = [1.0 if axis.values[-1] > axis.values[0] else -1.0 for axis in axes]
        nodes = [sign * axis.coordinate(axis.values) for sign, axis in zip(self._signs, axes, strict=True)]
        self._records = np.zeros(len(axes), kernel.AXIS)
        self._nodes, self._buckets = np.zeros(0), np.zeros(0, np.int64)
        for a, own in enumerate(nodes):
            count, stride = _BUCKETS_PER_NODE * len(own), math.prod(map(len, nodes[a + 1 :]))
            self._records[a] = len(self._nodes), len(own), 2, stride, len(self._buckets), count
            edges = np.linspace(own[0], own[-1], count + 1)
            first_intervals = np.clip(np.searchsorted(own, edges, "left") - 1, 0, len(own) - 2)
            self._nodes, self._buckets = np.append(self._nodes, own), np.append(self._buckets, first_intervals)

    def locate(self, values: Sequence[NDArray[np.float64]], count: int) -> Located:
        """`values` lie within the axes."""
        located = Located(np.empty((len(self.axes), count)), np.empty((len(self.axes), count), np.int32))
        for a, (axis, sign, along) in enumerate(zip(self.axes, self._signs, values, strict=True)):
            np.multiply(axis.coordinate(along), sign, out=located.coordinates[a])
            _call(kernel.locate, self._records[a : a + 1], self._nodes, self._buckets, *(array[a] for array in located))
        return located

    def __call__(
        self,
        table: NDArray[np.float64],
        at: Located,
        method: str,
        along: int = kernel.NO_DERIVATIVE,
        status: Any = None,
    ) -> tuple[NDArray[np.float64], NDArray[np.int8]]:
        """The values, or their derivatives along one axis's coordinate; and the flags of the corners, if asked for."""
        records = self._records.copy()
        records["width"] = np.minimum(WIDTHS[method], records["length"])
        count = at.coordinates.shape[1]
        results, flags = np.zeros((count, table.shape[1])), np.zeros(count, np.int8)
        scratch = np.empty((len(records) + 1, kernel.WIDEST, kernel.BLOCK)), np.empty(kernel.BLOCK, np.int64)
        status = _NO_STATUS if status is None else status
        _call(kernel.interpolate, records, self._nodes, *at, along, table, status, results, flags, *scratch)
        return (results if along == kernel.NO_DERIVATIVE else results * self._signs[along]), flags


def _call(dispatcher: Any, *arguments: Any) -> None:
    if not dispatcher.overloads:
        ready(dispatcher, tuple(map(dispatcher.typeof_pyval, arguments)))
    dispatcher(*arguments)
