"""`open_table`: interpolation in a finished cube."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from ..cubes.opening import axes_of, labels_of, open_cube
from ..cubes.schema import exponent_attribute
from ..errors import InputError, at, unknown
from ..files import version_of
from ..recipes.axis import Axis
from ..solve.inputs import (
    as_condition,
    as_numbers,
    broadcast_shape,
    is_lazy,
    rounding_of,
    strip_labels,
    unit_of,
)
from ..solve.reading import as_names
from ..solve.results.columns import label_index
from ..solve.solver import Arrays
from ..solve.variables import CODES, FAILED, FLAGS, INVALID_INPUT, OUTSIDE_TABLE, VARIABLES, attributes, dimensions
from ..units import UNITS, Floats
from .one_variable import Evaluation
from .rules import ROOTED, Nodes, choose_exponents
from .stored_values import MEMORY, Blocks
from .tensor_product import VALUE, WIDTHS, Interpolator, Located

OUTSIDE = ("raise", "clamp", "nan")
_ROUNDING = 1e-13  # relative; 90 + 273.15 may miss the last node by this much

_NO_VALUES = np.zeros((0, 0))


class Table:
    """A cube opened for lookup. It keeps at most `memory` bytes of values, and reads the rest as it is needed."""

    def __init__(self, path: str | os.PathLike[str], memory: int = MEMORY) -> None:
        self.path, self.cube = path, open_cube(path)
        self.axes = axes_of(self.cube)
        self.variables = [str(name) for name in self.cube.data_vars if name in VARIABLES and name not in CODES]
        self._varying = [a for a, axis in enumerate(self.axes) if len(axis) > 1]
        self._interpolator = Interpolator([self.axes[a] for a in self._varying])
        self._blocks = Blocks(self.cube, self._interpolator, memory)
        self._exponents: dict[str, Floats] = {}
        self._reopening = Path(path).absolute(), memory, version_of(Path(path))

    def __reduce__(self) -> tuple[object, ...]:
        return _reopen, self._reopening

    def close(self) -> None:
        self.cube.close()

    def __enter__(self) -> "Table":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Table {self.path}: {', '.join(f'{axis.name} {len(axis)}' for axis in self.axes)}>"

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

    def _at_nodes(self, name: str, nodes: Nodes) -> Floats:
        indices = np.broadcast_arrays(*nodes)
        values = [self.axes[a].values[indices[a].ravel()] for a in self._varying]
        located = self._interpolator.locate(values, indices[0].size, "linear")
        return self._interpolate(name, None, located, False, None)[0].reshape(*indices[0].shape, -1)

    def _flags(self, located: Located, gradient: bool) -> NDArray[np.int8]:
        flags = np.zeros(len(located), np.int8)
        for points, block in self._blocks.covering("status", None, located):
            at, status = located if points is None else located.select(points), block.values.view(np.int8).ravel()
            # On a node, a gradient rests on neighbours that the value gives no weight.
            for along in range(VALUE, len(self._varying) if gradient else 0):
                found = (
                    status[0] if block.is_uniform else self._interpolator(_NO_VALUES, block.box, at, along, status)[1]
                )
                flags[slice(None) if points is None else points] |= found
        return flags

    def _interpolate(
        self, name: str, columns: tuple[int, ...] | None, located: Located, gradient: bool, exponents: Floats | None
    ) -> list[Floats]:
        """The values, then their derivatives along each axis's coordinate."""
        count = len(columns) if columns else self.cube[name].size // self.cube.status.size
        parts = [np.empty((len(located), count)) for _ in range(1 + len(self._varying) * gradient)]
        for points, block in self._blocks.covering(name, columns, located):
            evaluate = Evaluation(self._interpolator, block, exponents, gradient)
            if points is None:
                return evaluate(located)
            for part, found in zip(parts, evaluate(located.select(points)), strict=True):
                part[points] = found
        return parts

    def _choose(
        self, variables: Iterable[str] | None, species: Iterable[str] | None
    ) -> tuple[list[str], tuple[int, ...] | None]:
        names = [name for name in as_names(variables) or self.variables if name != "status"]
        for name in names:
            if name not in self.variables:
                raise unknown("variable", name, self.variables)
        known = labels_of(self.cube).get("species", []) if species else []
        return names, tuple(label_index(known, name, "species") for name in as_names(species) or ()) or None

    def _points(self, given: Mapping[str, ArrayLike]) -> dict[str, ArrayLike]:
        for name in given.keys() - {axis.name for axis in self.axes}:
            raise unknown("axis", name, [axis.name for axis in self.axes])
        points = {}
        for axis in self.axes:
            if axis.name not in given and len(axis) > 1:
                raise InputError(f"the axis {axis.name} needs a value")
            with at(axis.name):
                value = given.get(axis.name, axis.values[0])
                # A recipe need not give the unit of an axis that is an amount.
                wanted = "mol/kg" if (axis.units, unit_of(value)) == ("1", "mol/kg") else axis.units
                points[axis.name] = as_condition(axis.name, value) if axis.name in UNITS else as_numbers(value, wanted)
        return points

    def lookup(
        self,
        points: Mapping[str, ArrayLike] | None = None,
        /,
        *,
        variables: Iterable[str] | None = None,
        species: Iterable[str] | None = None,
        method: str = "linear",
        outside: str = "raise",
        gradient: bool = False,
        **axes: ArrayLike,
    ) -> xr.Dataset:
        """Interpolate at values of the axes, given as keywords, or in a mapping or DataFrame. They broadcast.

        Parameters
        ----------
        variables, species : what to read and return; by default everything.
        method : "linear", or "cubic" through the four nearest nodes of each axis.
        outside : beyond the table, "raise", "clamp" to its edge, or return "nan". Both set status 8.
        gradient : add `<variable>_gradient`, the derivatives of the interpolant, with a last dimension `axis`.
        """
        if method not in WIDTHS:
            raise unknown("method", method, WIDTHS)
        if outside not in OUTSIDE:
            raise unknown("value of outside", outside, OUTSIDE)
        names, chosen = self._choose(variables, species)
        if points is not None and hasattr(points, "columns"):  # a DataFrame may hold other things too
            points = {axis.name: points[axis.name] for axis in self.axes if axis.name in points}
        given = {**({} if points is None else points), **axes}
        rounding = [_ROUNDING + rounding_of(given.get(axis.name)) for axis in self.axes]
        bare, dims, coordinates = strip_labels(list(self._points(given).values()))
        shape, dims = broadcast_shape(bare, dims)

        def evaluate(*values: ArrayLike) -> Arrays:
            return self._evaluate(values, rounding, names, chosen, method, outside, gradient)

        extra = {VARIABLES[name].dimension for name in names} - {None}
        coordinates = {name: value for name, value in coordinates.items() if name not in names}
        coordinates |= {
            name: self.cube[name].values[list(chosen) if chosen and name == "species" else slice(None)]
            for name in extra
        }
        coordinates |= {"axis": [axis.name for axis in self.axes]} if gradient else {}
        layout = {name: (dimensions(name, dims), attributes(name)) for name in names}
        for name in names if gradient else ():
            layout[f"{name}_gradient"] = (
                (*layout[name][0], "axis"),
                {"long_name": f"gradient of {VARIABLES[name].long_name}"},
            )
        flags = FLAGS | {OUTSIDE_TABLE: "outside_table"}
        layout["status"] = (
            dims,
            {"flag_masks": np.array(list(flags), np.int8), "flag_meanings": " ".join(flags.values())},
        )
        if any(map(is_lazy, bare)):
            from ..solve.results.dataset import map_lazily

            tails = {
                name: (
                    np.dtype("int8" if name == "status" else float),
                    tuple(len(coordinates[d]) for d in layout[name][0][len(dims) :]),
                )
                for name in layout
            }
            arrays = map_lazily(evaluate, bare, tails)
        else:
            arrays = evaluate(*bare)
        attrs = {"activity_scale": self.cube.attrs.get("activity_scale", "")}
        return xr.Dataset(
            {name: (own, arrays[name], about) for name, (own, about) in layout.items()}, coordinates, attrs
        )

    def _evaluate(
        self,
        given: Sequence[ArrayLike],
        rounding: list[float],
        names: list[str],
        species: tuple[int, ...] | None,
        method: str,
        outside: str,
        gradient: bool,
    ) -> Arrays:
        shape = np.broadcast_shapes(*map(np.shape, given))
        count = int(np.prod(shape))
        flags, inside, clamped = np.zeros(count, np.int8), [], []
        for axis, values, slack in zip(self.axes, given, rounding, strict=True):
            along, beyond = _bring_inside(
                axis, np.broadcast_to(np.asarray(values, float), shape).reshape(-1), slack, outside, flags
            )
            inside.append(along)
            clamped.append(beyond)
        varying = self._varying
        located = self._interpolator.locate([inside[a] for a in varying], count, method)
        flags |= self._flags(located, gradient)
        failed: Any = np.flatnonzero(flags & FAILED) if flags.any() else []
        results = {}
        for name in names:
            columns = species if VARIABLES[name].dimension == "species" else None
            exponents = (
                self.exponents(name)[varying][:, list(columns) if columns else slice(None)] if name in ROOTED else None
            )
            value, *slopes = self._interpolate(name, columns, located, gradient, exponents)
            tail = (value.shape[1],) if VARIABLES[name].dimension else ()
            value[failed] = np.nan
            results[name] = value.reshape(shape + tail)
            if gradient:
                full = np.zeros((*value.shape, len(self.axes)))
                for a, slope in zip(varying, slopes, strict=True):
                    full[..., a] = slope / inside[a][:, None] if self.axes[a].spacing == "log" else slope
                    full[clamped[a], :, a] = 0.0
                full[failed] = np.nan
                results[f"{name}_gradient"] = full.reshape(*shape, *tail, len(self.axes))
        return results | {"status": flags.reshape(shape)}


def _bring_inside(
    axis: Axis, values: Floats, slack: float, outside: str, flags: NDArray[np.int8]
) -> tuple[Floats, Any]:
    """The values moved into the axis, and the indices of those that lay beyond it. Sets their flags."""
    low, high = sorted(axis.values[[0, -1]])
    if not len(values) or low <= values.min() <= values.max() <= high:
        return values, []
    beyond = (values < low - slack * abs(low)) | (values > high + slack * abs(high))
    if outside == "raise" and beyond.any():
        raise InputError(
            f"{axis.name} = {values[beyond][0]:.10g} is outside the table, which spans {low:.10g} to {high:.10g} "
            f"({np.count_nonzero(beyond)} of {len(values)} points are); set outside to clamp or nan to go on"
        )
    flags[beyond] |= OUTSIDE_TABLE | (INVALID_INPUT if outside == "nan" else 0)
    flags[np.isnan(values)] |= INVALID_INPUT
    return np.clip(np.nan_to_num(values, nan=low), low, high), np.flatnonzero(beyond)


def _reopen(path: Path, memory: int, version: object) -> Table:
    """In another process, which must see the same cube."""
    if version_of(path) != version:
        raise InputError(f"{path}: it was replaced after it was opened; open it again")
    return Table(path, memory)


def open_table(path: str | os.PathLike[str], *, memory: int = MEMORY) -> Table:
    """Open a NetCDF or Zarr cube for `lookup`. Variables are kept in memory as long as they fit `memory` bytes."""
    return Table(path, memory)
