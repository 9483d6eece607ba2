"""The error of a lookup, estimated from the table alone. The C and Fortran readers follow the same steps.

A node's *miss* is how far it lies from what its two neighbours along an axis predict, and gives the curvature there.
The part of that which both neighbours share is smooth, and makes the error a parabola across an interval. The rest is
a *bend*. Bends of one sign at both ends of an interval show a kink in it, and bound the error by a tent. Bends of
opposite signs show a jump, which may lie anywhere.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..units import Floats
from .rules import LOGARITHMIC, mean_of_roots, to_logs

# These were chosen on tables of titrations and evaporation, to miss few points while they mark few others.
_SHARED = 1.4  # a curvature is smooth up to this multiple of its neighbours'
_PARABOLA, _TENT = 1.2, 1.1
_JUMP = 0.7
_LONE_BEND = 0.1  # for a kink that a curvature of the other sign hides at one end
_AT_AN_END, _BEYOND_AN_END = 0.3, 6.0  # of an axis, where the outer bend is unknown: for a jump, and for a kink
_AT_A_ROOT = 3.0  # there a relative error does not fall towards the node, and a trace may differ from the rest


def _along(values: Floats, ndim: int) -> Floats:
    return values.reshape(-1, *[1] * (ndim - 1))


def _misses(name: str, values: Floats, share: Floats, exponents: Floats | None, is_absolute: np.ndarray) -> Floats:
    """Along the first dimension, at the inner nodes. Those of amounts are in ln."""
    scaled = values if exponents is None else to_logs(name, values)
    low, middle, high = scaled[:-2], scaled[1:-1], scaled[2:]
    predicted = (1 - share) * low + share * high
    for k in np.flatnonzero(exponents) if exponents is not None else ():
        ends, weight = [low[..., k], high[..., k]], share[..., 0]
        predicted[..., k] = mean_of_roots(ends, [1 - weight, weight], exponents[k])  # type: ignore[index]
    misses = np.where(middle == predicted, 0.0, middle - predicted)
    misses[np.isinf(middle) & (np.isfinite(low) | np.isfinite(high))] = np.inf
    for k in np.flatnonzero(is_absolute):
        own, weight = values[..., k], share[..., 0]
        plain = (1 - weight) * own[:-2] + weight * own[2:]
        misses[..., k] = own[1:-1] - np.where(np.isfinite(predicted[..., k]), np.exp(predicted[..., k]), plain)
    return misses if exponents is None or name in LOGARITHMIC else misses / np.log(10)


def _least(first: Floats, second: Floats) -> Floats:
    """The one that is nearer to zero, or zero if their signs differ."""
    return np.where(first * second > 0, np.where(np.abs(first) < np.abs(second), first, second), 0.0)


def _supported(curvature: Floats) -> Floats:
    """What the nodes on both sides share. The first and the last look at the next two instead."""
    if len(curvature) < 3:
        return np.zeros_like(curvature)
    before = np.concatenate([_SHARED * curvature[2:3], curvature[:-1]])
    return _least(before, np.concatenate([curvature[1:], _SHARED * curvature[-3:-2]]))


def _with_ends(inner: Floats) -> Floats:
    return np.concatenate([inner[:1], inner, inner[-1:]])


def _by_interval(
    name: str, values: Floats, nodes: Floats, exponents: Floats | None, is_absolute: np.ndarray
) -> list[Floats]:
    """Along the first dimension: the parabola, the tent's slope from either end, and a part that is constant."""
    widths = _along(np.diff(nodes), values.ndim)
    if len(nodes) == 2:  # nothing shows a curvature, but a monotonic value stays between its ends
        ends = np.where(is_absolute, values, np.log(values)) if name in LOGARITHMIC else values
        parts = [*np.zeros((3, *ends[1:].shape)), np.where(ends[1:] == ends[:1], 0.0, np.abs(ends[1:] - ends[:1]))]
    else:
        left, right = widths[:-1], widths[1:]
        misses = _misses(name, values, left / (left + right), exponents, is_absolute)
        curvature = misses / (left * right)
        smooth = _least(curvature, _SHARED * _supported(curvature))
        bends, sizes = _with_ends((curvature - smooth) * (left + right)), _with_ends(np.abs(smooth))
        first, second = bends[:-1] * widths, bends[1:] * widths
        constant = _JUMP * np.abs(_least(first, -second)) + _LONE_BEND * np.maximum(np.abs(first), np.abs(second))
        for end in (0, -1):
            constant[end] += _AT_AN_END * np.abs(first[end])
            constant[end] += (
                0.0 if exponents is None else np.where(exponents > 0, _AT_A_ROOT * np.abs(misses[end]), 0.0)
            )
        first[0], second[-1] = _BEYOND_AN_END * first[0], _BEYOND_AN_END * second[-1]
        parabola = _PARABOLA * np.maximum(sizes[:-1], sizes[1:]) * widths**2
        parts = [parabola, _TENT * np.abs(first), _TENT * np.abs(second), constant]
    is_known, has_failed = np.isfinite(sum(parts)), np.isnan(values[:-1]) & np.isnan(values[1:])
    unknown: list[Floats | float] = [0.0, 0.0, 0.0, np.where(has_failed, np.nan, np.inf)]
    return [np.where(is_known, part, otherwise) for part, otherwise in zip(parts, unknown, strict=True)]


class Estimate:
    """For some columns of a variable on a box of the grid. `values` are shaped by the box, and then by column.

    It is NaN in a cell whose corners have all failed, and infinite beside a failed node.
    """

    def __init__(
        self, name: str, values: Floats, nodes: Sequence[Floats], exponents: Floats | None, is_absolute: np.ndarray
    ) -> None:
        self._shape, self._is_relative = tuple(len(each) - 1 for each in nodes), (name in LOGARITHMIC) & ~is_absolute
        self._parts = np.empty((np.prod(self._shape, dtype=int), 4, len(nodes), values.shape[-1]))
        for a, own in enumerate(nodes):
            with np.errstate(all="ignore"):
                along = None if exponents is None else exponents[a]
                parts = _by_interval(name, np.moveaxis(values, a, 0), own, along, is_absolute)
            for k, part in enumerate(parts):
                part = np.moveaxis(part, 0, a)
                for other in (other for other in range(len(nodes)) if other != a):  # the worst of a cell's edges
                    edges = np.moveaxis(part, other, 0)
                    part = np.moveaxis(np.fmax(edges[:-1], edges[1:]), 0, other)
                self._parts[:, k, a] = part.reshape(len(self._parts), -1)

    def _total(self, smooth: Floats, rough: Floats) -> Floats:
        """A kink that lies across the axes shows along each of them, so the rough parts do not add up in full."""
        with np.errstate(over="ignore"):
            sizes = smooth.sum(axis=1) + np.sqrt((rough * rough).sum(axis=1))
            return np.where(self._is_relative, np.expm1(sizes), sizes)

    def cells(self, intervals: np.ndarray) -> np.ndarray:
        return np.ravel_multi_index(tuple(intervals), self._shape)

    @cached_property
    def worst(self) -> Floats:
        """By cell, anywhere in it and in any column."""
        parabola, first, second, constant = np.moveaxis(self._parts, 1, 0)
        return np.fmax.reduce(self._total(parabola / 4, first * second / (first + second + 1e-300) + constant), axis=1)

    def __call__(self, cells: np.ndarray, shares: Floats) -> Floats:
        """By point and column. `shares` are by axis and point."""
        (parabola, first, second, constant), t = np.moveaxis(self._parts[cells], 1, 0), shares.T[:, :, None]
        rough = np.minimum(t * first, (1 - t) * second) + np.where(t * (1 - t) > 0, constant, 0.0)
        return self._total(parabola * t * (1 - t), rough)
