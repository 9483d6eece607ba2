"""One variable at some points: the interpolant that suits it, and what takes over where that one fails."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..solve.variables import DEVIATION
from ..units import Floats
from .rules import LOGARITHMIC, from_logs, mean_of_roots
from .stored_values import Block
from .tensor_product import VALUE, Interpolator, Located

_NEVER_NEGATIVE = (*LOGARITHMIC, "phase_amount", "water_mass", "water_activity", "effective_ionic_strength")

Parts = list[Floats]  # the values, then their derivatives along each axis's coordinate; each shaped (point, column)


@dataclass(frozen=True)
class Evaluation:
    """`exponents` are shaped (axis, column), or None for a variable that is interpolated as it is."""

    interpolator: Interpolator
    block: Block
    exponents: Floats | None
    gradient: bool

    def _tensor_product(self, table: Floats, at: Located) -> Parts:
        orders = range(VALUE, len(at.widths) if self.gradient else 0)
        return [self.interpolator(table, self.block.box, at, along)[0] for along in orders]

    def _by_roots(self, logs: Floats, at: Located, exponents: Floats) -> Parts:
        """In logs. The axes with an exponent are taken one by one, around a tensor product over the others."""
        rooted = [a for a, exponent in enumerate(exponents) if exponent and at.widths[a] > 1]
        if not rooted:
            return self._tensor_product(logs, at)
        axis, exponent = rooted[0], exponents[rooted[0]]
        first, weights = self.interpolator.first_nodes(at, axis), self.interpolator.weights(at, axis, False)
        nodes = [self._by_roots(logs, at.on_node(axis, first + k), exponents) for k in range(at.widths[axis])]
        parts = [mean_of_roots([node[0] for node in nodes], weights, exponent)]
        shares = [np.exp(exponent * (node[0] - parts[0])) for node in nodes] if self.gradient else []
        for a in range(len(at.widths) if self.gradient else 0):
            if a == axis:
                slopes = self.interpolator.weights(at, axis, True)
                terms = [slope * share / exponent for slope, share in zip(slopes, shares, strict=True)]
            else:
                terms = [
                    np.where((weight == 0) | (share == 0), 0.0, weight * share * node[1 + a])
                    for weight, share, node in zip(weights, shares, nodes, strict=True)
                ]
            parts.append(np.sum(terms, axis=0))
        return parts

    def _in_logs(self, at: Located, exponents: Floats) -> Parts:
        name, count = self.block.name, exponents.shape[1]
        parts = [np.empty((len(at), count)) for _ in range(1 + len(at.widths) * self.gradient)]
        patterns = [tuple(column) for column in exponents.T]
        for pattern in dict.fromkeys(patterns):
            columns = np.flatnonzero([each == pattern for each in patterns])
            found = self._by_roots(self.block.logs(columns), at, np.array(pattern))
            for part, own in zip(parts, found, strict=True):
                part[:, columns if len(columns) < count else slice(None)] = own
        value = np.where(np.isfinite(parts[0]) | (name not in LOGARITHMIC), from_logs(name, parts[0]), np.nan)
        return [value, *(slope * value if name in LOGARITHMIC else from_logs(name, slope) for slope in parts[1:])]

    def _attempt(self, at: Located, last_resort: bool = False) -> Parts:
        if self.exponents is None or (last_resort and self.block.name in LOGARITHMIC):
            return self._tensor_product(self.block.values, at)
        return self._in_logs(at, np.ones_like(self.exponents) if last_resort else self.exponents)

    def _linear(self, at: Located) -> Parts:
        """A corner of zero, or a negative total, has no logarithm. The values themselves are interpolated then."""
        parts = self._attempt(at)
        if self.exponents is not None:
            lacking = [~np.isfinite(part) for part in parts]
            points = _rows_with(lacking)
            for part, gaps, again in zip(parts, lacking, self._attempt(at.select(points), True), strict=True):
                part[points] = np.where(gaps[points], again, part[points])
        return parts

    def __call__(self, at: Located) -> Parts:
        """Where a cubic swings below zero or reaches an infinite node beyond its cell, the linear value stands."""
        with np.errstate(all="ignore"):
            if at.widths == at.linear().widths:
                return self._linear(at)
            parts, name = self._attempt(at), self.block.name
            doubtful = np.logical_or.reduce([~np.isfinite(part) for part in parts])
            if name == "phase_amount":  # a solid must not appear in a cell whose corners are all without it
                doubtful |= self._linear(at.linear())[0] == 0
            negative = (parts[0] < 0) & (name in _NEVER_NEGATIVE or name.endswith(DEVIATION))
            points = _rows_with([doubtful, negative])
            linear = self._linear(at.select(points).linear())
            replaced = doubtful[points] | (negative[points] & (linear[0] >= 0))
            for part, again in zip(parts, linear, strict=True):
                part[points] = np.where(replaced, again, part[points])
            return parts


def _rows_with(masks: list[NDArray[np.bool_]]) -> NDArray[np.intp]:
    return np.flatnonzero(np.logical_or.reduce([mask.any(axis=1) for mask in masks]))
