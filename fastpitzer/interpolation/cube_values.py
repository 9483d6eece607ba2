"""The variables of a cube and their estimated errors, at points inside it, as bare arrays."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..chemistry.formula import PROTON
from ..cubes.opening import axes_of
from ..cubes.schema import exponent_attribute
from ..units import Floats
from .estimated_error import Estimate
from .one_variable import Evaluation
from .rules import LOGARITHMIC, ROOTED, Nodes, choose_exponents
from .stored_values import Blocks
from .tensor_product import VALUE, Interpolator, Located
from .tolerances import Tolerance

_NO_VALUES = np.zeros((0, 0))

Columns = tuple[int, ...] | None  # None for all


class CubeValues:
    """`varying` are the places of the axes that have more than one node."""

    def __init__(self, cube: xr.Dataset, memory: int) -> None:
        self.cube, self.axes = cube, axes_of(cube)
        self.varying = [a for a, axis in enumerate(self.axes) if len(axis) > 1]
        self._interpolator = Interpolator([self.axes[a] for a in self.varying])
        self._blocks = Blocks(self.cube, self._interpolator, memory)
        self._exponents: dict[str, Floats] = {}

    def exponents(self, name: str) -> Floats:
        """Those of the interpolation, by axis and column: as the cube states them, or else from its values."""
        if name not in self._exponents:
            variable = self.cube[name]
            stated = [np.atleast_1d(variable.attrs.get(exponent_attribute(axis), ())) for axis in self.axes]
            if all(each.shape == variable.shape[-1:] for each in stated):
                self._exponents[name] = np.reshape(stated, (len(self.axes), variable.shape[-1])).astype(float)
            else:
                columns = {name: variable.shape[-1]}
                self._exponents |= choose_exponents(self.axes, columns, lambda at: {name: self._at_nodes(name, at)})
        return self._exponents[name]

    def _exponents_of(self, name: str, columns: Columns) -> Floats | None:
        if name not in ROOTED:
            return None
        return self.exponents(name)[self.varying][:, list(columns) if columns else slice(None)]

    def locate(self, values: Sequence[Floats], count: int, method: str) -> Located:
        """From the values of every axis."""
        return self._interpolator.locate([values[a] for a in self.varying], count, method)

    def _at_nodes(self, name: str, nodes: Nodes) -> Floats:
        indices = np.broadcast_arrays(*nodes)
        values = [self.axes[a].values[indices[a].ravel()] for a in self.varying]
        located = self._interpolator.locate(values, indices[0].size, "linear")
        return self._interpolate(name, None, located, False, None)[0].reshape(*indices[0].shape, -1)

    def flags(self, located: Located, gradient: bool) -> NDArray[np.int8]:
        flags = np.zeros(len(located), np.int8)
        for points, block in self._blocks.covering("status", None, located):
            at, status = located if points is None else located.select(points), block.values.view(np.int8).ravel()
            # On a node, a gradient rests on neighbours that the value gives no weight.
            for along in range(VALUE, len(self.varying) if gradient else 0):
                found = (
                    status[0] if block.is_uniform else self._interpolator(_NO_VALUES, block.box, at, along, status)[1]
                )
                flags[slice(None) if points is None else points] |= found
        return flags

    def _interpolate(
        self, name: str, columns: Columns, located: Located, gradient: bool, exponents: Floats | None
    ) -> list[Floats]:
        """The values, then their derivatives along each axis's coordinate."""
        count = len(columns) if columns else self.cube[name].size // self.cube.status.size
        parts = [np.empty((len(located), count)) for _ in range(1 + len(self.varying) * gradient)]
        for points, block in self._blocks.covering(name, columns, located):
            evaluate = Evaluation(self._interpolator, block, exponents, gradient)
            if points is None:
                return evaluate(located)
            for part, found in zip(parts, evaluate(located.select(points)), strict=True):
                part[points] = found
        return parts

    def values(self, name: str, columns: Columns, located: Located, gradient: bool = False) -> list[Floats]:
        return self._interpolate(name, columns, located, gradient, self._exponents_of(name, columns))

    def _is_absolute(self, name: str, columns: Columns, count: int) -> np.ndarray:
        """The total of H+ is a difference, and may pass through zero."""
        if name != "total":
            return np.zeros(count, bool)
        return self.cube["component"].values[list(columns) if columns else slice(None)] == PROTON

    def _estimates(
        self, name: str, columns: Columns, located: Located
    ) -> Iterator[tuple[np.ndarray | slice, Located, Estimate, np.ndarray]]:
        """Each with its points, and their cells in it."""
        for points, block in self._blocks.covering(name, columns, located, for_error=True):
            if block.estimate is None:
                nodes = self._interpolator.nodes(block.box)
                values = block.values.reshape(*map(len, nodes), -1)
                is_absolute = self._is_absolute(name, columns, values.shape[-1])
                block.estimate = Estimate(name, values, nodes, self._exponents_of(name, columns), is_absolute)
            some = located if points is None else located.select(points)
            intervals = some.intervals if points is None else some.intervals - np.array(block.box)[:, :1]
            yield slice(None) if points is None else points, some, block.estimate, block.estimate.cells(intervals)

    def errors(self, name: str, columns: Columns, located: Located) -> Floats:
        """By point and column. That of a cubic is the linear one's, and its distance from that."""
        linear, count = located.linear(), len(columns) if columns else self.cube[name].size // self.cube.status.size
        errors = np.zeros((len(located), count))
        for points, some, estimate, cells in self._estimates(name, columns, linear) if self.varying else ():
            errors[points] = estimate(cells, self._interpolator.shares(some))
        if located.widths != linear.widths:
            cubic, plain = (self.values(name, columns, each)[0] for each in (located, linear))
            with np.errstate(all="ignore"):
                apart = np.where(cubic == plain, 0.0, np.abs(cubic - plain))
                is_relative = (name in LOGARITHMIC) & ~self._is_absolute(name, columns, count) & (apart > 0)
                errors += np.nan_to_num(np.where(is_relative, apart / np.minimum(cubic, plain), apart), posinf=np.inf)
        return errors

    def misses(self, tolerance: Tolerance, located: Located) -> NDArray[np.bool_]:
        """The points that may be beyond a tolerance. Between just two nodes, that is all of them."""
        _, name, columns, bound = tolerance
        missed = np.zeros(len(located), bool)
        if located.widths != located.linear().widths:
            missed |= (self.errors(name, columns, located) > bound).any(axis=1)
        elif self.varying:
            for points, some, estimate, cells in self._estimates(name, columns, located):
                own = (estimate.worst > bound)[cells]
                near = np.flatnonzero(own)
                own[near] = (estimate(cells[near], self._interpolator.shares(some.select(near))) > bound).any(axis=1)
                missed[points] = own
        if unchecked := [k for k, a in enumerate(self.varying) if len(self.axes[a]) == 2]:
            shares = self._interpolator.shares(located)[unchecked]
            missed |= (shares * (1 - shares) > 0).any(axis=0)
        return missed
