"""`open_table`: interpolation in a finished cube."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..chemistry.formula import canonical
from ..cubes.opening import axes_of, open_cube
from ..errors import InputError, at, unknown
from ..grid.accuracy import LOGARITHMIC
from ..recipes.axis import Axis
from ..solve.inputs import as_condition, as_names, as_numbers, broadcast_shape, is_lazy, strip_labels
from ..solve.variables import CODES, FAILED, FLAGS, INVALID_INPUT, OUTSIDE_TABLE, VARIABLES, attributes, dimensions
from ..units import UNITS
from .interpolator import WIDTHS, Interpolator, Located

OUTSIDE = ("raise", "clamp", "nan")
_ROUNDING = 1e-13  # relative; 90 + 273.15 may miss the last node by this much

Floats = NDArray[np.float64]


class Table:
    """A cube opened for lookup. A variable is read into memory when it is first asked for."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path, self.cube = path, open_cube(path)
        self.axes = axes_of(self.cube)
        self.variables = [str(name) for name in self.cube.data_vars if name in VARIABLES and name not in CODES]
        self._interpolator = Interpolator([axis for axis in self.axes if len(axis) > 1])
        self._tables: dict[tuple[Any, ...], Floats] = {}
        self._status: tuple[Any, int] | None = None

    def close(self) -> None:
        self.cube.close()

    def __enter__(self) -> "Table":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Table {self.path}: {', '.join(f'{axis.name} {len(axis)}' for axis in self.axes)}>"

    def _read(self, name: str, species: tuple[str, ...] | None) -> Any:
        variable = self.cube[name]
        try:
            return (variable.sel(species=list(species)) if species else variable).values
        except (OSError, RuntimeError, ValueError) as error:
            raise InputError(f"{self.path}: {name} cannot be read; the file is damaged ({error})") from None

    def _table(self, name: str, species: tuple[str, ...] | None, logs: bool) -> Floats:
        species = species if VARIABLES[name].dimension == "species" else None
        if (name, species, logs) not in self._tables:
            table = np.require(self._read(name, species), np.float64, ["C", "W"]).reshape(self.cube.status.size, -1)
            with np.errstate(divide="ignore", invalid="ignore"):
                self._tables[name, species, logs] = np.log(table) if logs else table
        return self._tables[name, species, logs]

    def _flags(self, located: Located, method: str, gradient: bool) -> NDArray[np.int8]:
        if self._status is None:
            stored = np.require(self._read("status", None), np.int8, ["C", "W"]).ravel()
            self._status = (None if (stored == stored[0]).all() else stored), int(stored[0])
        status, everywhere = self._status
        if status is None:
            return np.full(located.coordinates.shape[1], everywhere, np.int8)
        # On a node, a gradient rests on neighbours that the value gives no weight.
        axes = range(-1, len(self._interpolator.axes) if gradient else 0)
        return np.bitwise_or.reduce([self._interpolator(np.zeros((0, 0)), located, method, a, status)[1] for a in axes])

    def _interpolate(self, name: str, species: Any, located: Located, method: str, gradient: bool) -> list[Floats]:
        """The values, then their derivatives along each axis's coordinate."""
        orders = range(-1, len(self._interpolator.axes) if gradient else 0)

        def attempt(logs: bool, how: str, where: Located) -> list[Floats]:
            parts = [self._interpolator(self._table(name, species, logs), where, how, a)[0] for a in orders]
            if logs:
                with np.errstate(invalid="ignore", over="ignore"):
                    usable = np.isfinite(parts[0])
                    value = np.exp(parts[0], out=parts[0])
                    value[~usable] = np.nan
                    parts[1:] = [value * slope for slope in parts[1:]]
            return parts

        if name not in LOGARITHMIC:
            return attempt(False, method, located)
        parts = attempt(True, method, located)
        # A corner of zero has no logarithm. A cubic would then swing below zero, so the last resort is linear.
        for logs in (True, False) if method == "cubic" else (False,):
            lacking = [~np.isfinite(part) for part in parts]
            points = np.logical_or.reduce([each.any(axis=1) for each in lacking])
            if points.any():
                for part, gaps, again in zip(
                    parts, lacking, attempt(logs, "linear", located.select(points)), strict=True
                ):
                    part[points] = np.where(gaps[points], again, part[points])
        return parts

    def _choose(self, variables: Iterable[str] | None, species: Iterable[str] | None) -> tuple[list[str], Any]:
        names = [name for name in as_names(variables) or self.variables if name != "status"]
        for name in names:
            if name not in self.variables:
                raise unknown("variable", name, self.variables)
        known = [str(name) for name in self.cube.coords.get("species", xr.DataArray([])).values]
        chosen = tuple(map(canonical, as_names(species) or ()))
        for name in chosen:
            if name not in known:
                raise unknown("species", name, known)
        return names, chosen or None

    def _points(self, given: dict[str, Any]) -> dict[str, Any]:
        for name in given.keys() - {axis.name for axis in self.axes}:
            raise unknown("axis", name, [axis.name for axis in self.axes])
        points = {}
        for axis in self.axes:
            if axis.name not in given and len(axis) > 1:
                raise InputError(f"the axis {axis.name} needs a value")
            with at(axis.name):
                value = given.get(axis.name, axis.values[0])
                points[axis.name] = as_condition(axis.name, value) if axis.name in UNITS else as_numbers(value)
        return points

    def lookup(
        self,
        points: Mapping[str, Any] | None = None,
        /,
        *,
        variables: Iterable[str] | None = None,
        species: Iterable[str] | None = None,
        method: str = "linear",
        outside: str = "raise",
        gradient: bool = False,
        **axes: Any,
    ) -> xr.Dataset:
        """Interpolate at values of the axes, given as keywords or in `points`. They broadcast.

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
        given = self._points({**(points or {}), **axes})
        bare, dims, coordinates = strip_labels(list(given.values()))
        shape, dims = broadcast_shape(bare, dims)

        def evaluate(*values: Any) -> dict[str, Any]:
            return self._evaluate(values, names, chosen, method, outside, gradient)

        extra = {VARIABLES[name].dimension for name in names} - {None}
        coordinates = {name: value for name, value in coordinates.items() if name not in names}
        coordinates |= {
            name: list(chosen) if chosen and name == "species" else self.cube[name].values for name in extra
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
            from ..solve.dataset import map_lazily

            tails = {
                name: (
                    np.int8 if name == "status" else float,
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
        self, given: Any, names: list[str], species: Any, method: str, outside: str, gradient: bool
    ) -> dict[str, Any]:
        shape = np.broadcast_shapes(*map(np.shape, given))
        count = int(np.prod(shape))
        flags, inside, clamped = np.zeros(count, np.int8), [], []
        for axis, values in zip(self.axes, given, strict=True):
            along, beyond = _bring_inside(
                axis, np.broadcast_to(np.asarray(values, float), shape).reshape(-1), outside, flags
            )
            inside.append(along)
            clamped.append(beyond)
        varying = [a for a, axis in enumerate(self.axes) if len(axis) > 1]
        located = self._interpolator.locate([inside[a] for a in varying], count)
        flags |= self._flags(located, method, gradient)
        failed: Any = np.flatnonzero(flags & FAILED) if flags.any() else []
        results = {}
        for name in names:
            value, *slopes = self._interpolate(name, species, located, method, gradient)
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


def _bring_inside(axis: Axis, values: Floats, outside: str, flags: NDArray[np.int8]) -> tuple[Floats, Any]:
    """The values moved into the axis, and the indices of those that lay beyond it. Sets their flags."""
    low, high = sorted(axis.values[[0, -1]])
    if not len(values) or low <= values.min() <= values.max() <= high:
        return values, []
    beyond = (values < low - _ROUNDING * abs(low)) | (values > high + _ROUNDING * abs(high))
    if outside == "raise" and beyond.any():
        raise InputError(
            f"{axis.name} = {values[beyond][0]:.10g} is outside the table, which spans {low:.10g} to {high:.10g} "
            f"({np.count_nonzero(beyond)} of {len(values)} points are); set outside to clamp or nan to go on"
        )
    flags[beyond] |= OUTSIDE_TABLE | (INVALID_INPUT if outside == "nan" else 0)
    flags[np.isnan(values)] |= INVALID_INPUT
    return np.clip(np.nan_to_num(values, nan=low), low, high), np.flatnonzero(beyond)


def open_table(path: str | os.PathLike[str]) -> Table:
    """Open a NetCDF or Zarr cube for `lookup`."""
    return Table(path)
