"""`open_table`: interpolation in a finished cube."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from ..cubes.opening import labels_of, open_cube, plan_of
from ..errors import InputError, ModelWarning, at, unknown
from ..files import version_of
from ..recipes.axis import Axis
from ..recipes.plan import Plan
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
from .cube_values import Columns, CubeValues
from .rules import LOGARITHMIC
from .stored_values import MEMORY
from .tensor_product import WIDTHS
from .tolerances import Tolerance, read_tolerances

OUTSIDE = ("raise", "clamp", "nan")
_ROUNDING = 1e-13  # relative; 90 + 273.15 may miss the last node by this much
_TYPES = {"status": "int8", "solved": "bool"}


class _Request(NamedTuple):
    names: list[str]
    species: Columns
    method: str
    outside: str
    gradient: bool
    error: bool
    tolerances: list[Tolerance] | None
    rounding: list[float]  # by axis

    def columns(self, name: str) -> Columns:
        return self.species if VARIABLES[name].dimension == "species" else None


class Table:
    """A cube opened for lookup. It keeps at most `memory` bytes of values, and reads the rest as it is needed."""

    def __init__(self, path: str | os.PathLike[str], memory: int = MEMORY) -> None:
        self.path, self.cube = path, open_cube(path)
        self._values = CubeValues(self.cube, memory)
        self.axes, self.exponents = self._values.axes, self._values.exponents
        self.variables = [str(name) for name in self.cube.data_vars if name in VARIABLES and name not in CODES]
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
        error: bool = False,
        tolerance: Mapping[str, float] | float | None = None,
        **axes: ArrayLike,
    ) -> xr.Dataset:
        """Interpolate at values of the axes, given as keywords, or in a mapping or DataFrame. They broadcast.

        Parameters
        ----------
        variables, species : what to read and return; by default everything.
        method : "linear", or "cubic" through the four nearest nodes of each axis.
        outside : beyond the table, "raise", "clamp" to its edge, or return "nan". Both set status 8.
        gradient : add `<variable>_gradient`, the derivatives of the interpolant, with a last dimension `axis`.
        error : add `<variable>_error`, an estimate for each value. It is relative for molalities and totals.
        tolerance : the most error by variable, or by label as in "element_total(Am)"; one number holds for all.
            A point that may miss it is solved from the cube's recipe, and is marked in `solved`.
        """
        if method not in WIDTHS:
            raise unknown("method", method, WIDTHS)
        if outside not in OUTSIDE:
            raise unknown("value of outside", outside, OUTSIDE)
        names, chosen = self._choose(variables, species)
        if points is not None and hasattr(points, "columns"):  # a DataFrame may hold other things too
            points = {axis.name: points[axis.name] for axis in self.axes if axis.name in points}
        given = {**({} if points is None else points), **axes}
        has_axis = {axis.name for axis in self.axes}.__contains__  # which keeps its meaning
        if has_axis("error") and not isinstance(error, bool):
            given["error"], error = error, False
        if has_axis("tolerance") and not (tolerance is None or isinstance(tolerance, Mapping)):
            given["tolerance"], tolerance = tolerance, None
        rounding = [_ROUNDING + rounding_of(given.get(axis.name)) for axis in self.axes]
        tolerances = None if tolerance is None else self._tolerances(tolerance, names, chosen, gradient)
        request = _Request(names, chosen, method, outside, gradient, error, tolerances, rounding)
        bare, dims, coordinates = strip_labels(list(self._points(given).values()))
        layout = _layout(request, dims := broadcast_shape(bare, dims)[1])
        coordinates = {name: value for name, value in coordinates.items() if name not in layout}
        coordinates |= {
            name: self.cube[name].values[list(chosen) if chosen and name == "species" else slice(None)]
            for name in {VARIABLES[name].dimension for name in names} - {None}
        }
        coordinates |= {"axis": [axis.name for axis in self.axes]} if gradient else {}
        if any(map(is_lazy, bare)):
            from ..solve.results.dataset import map_lazily

            tails = {
                name: (np.dtype(_TYPES.get(name, "float64")), tuple(len(coordinates[d]) for d in own[len(dims) :]))
                for name, (own, _) in layout.items()
            }
            arrays = map_lazily(lambda *values: self._evaluate(values, request), bare, tails)
        else:
            arrays = self._evaluate(bare, request)
        attrs = {"activity_scale": self.cube.attrs.get("activity_scale", "")}
        return xr.Dataset(
            {name: (own, arrays[name], about) for name, (own, about) in layout.items()}, coordinates, attrs
        )

    def _tolerances(
        self, given: Mapping[str, float] | float, names: list[str], species: Columns, gradient: bool
    ) -> list[Tolerance]:
        if gradient:
            raise InputError("a gradient is that of the interpolant, so it cannot go with a tolerance, which leaves it")
        with at("tolerance"):
            bounds = given if isinstance(given, Mapping) else dict.fromkeys(names, given)
            tolerances = read_tolerances(bounds, self.variables, labels_of(self.cube))
            _ = self._plan
        if coarse := [axis.name for axis in self.axes if len(axis) == 2]:
            message = f"two nodes show no error along {', '.join(coarse)}, so every point between them is solved"
            warnings.warn(message, ModelWarning, stacklevel=3)
        of_species = [VARIABLES[each.variable].dimension == "species" for each in tolerances]
        return [
            each._replace(columns=each.columns or species) if own else each
            for each, own in zip(tolerances, of_species, strict=True)
        ]

    @cached_property
    def _plan(self) -> Plan:
        return plan_of(self.cube)

    def _evaluate(self, given: Sequence[ArrayLike], request: _Request) -> Arrays:
        shape = np.broadcast_shapes(*map(np.shape, given))
        count = int(np.prod(shape))
        flags, inside, clamped = np.zeros(count, np.int8), [], []
        for axis, values, slack in zip(self.axes, given, request.rounding, strict=True):
            flat = np.broadcast_to(np.asarray(values, float), shape).reshape(-1)
            along, beyond = _bring_inside(axis, flat, slack, request.outside, flags)
            inside.append(along)
            clamped.append(beyond)
        located = self._values.locate(inside, count, request.method)
        results: Arrays = {"status": flags | self._values.flags(located, request.gradient)}
        failed: Any = np.flatnonzero(results["status"] & FAILED) if results["status"].any() else []
        for name in request.names:
            value, *slopes = self._values.values(name, request.columns(name), located, request.gradient)
            own = {name: value}
            if request.gradient:
                own[f"{name}_gradient"] = self._gradient(value, slopes, inside, clamped)
            if request.error:
                errors = self._values.errors(name, request.columns(name), located)
                own[f"{name}_error"] = np.where(np.isnan(value), np.nan, errors)
            for key, array in own.items():
                array[failed] = np.nan
                results[key] = array if VARIABLES[name].dimension else array[:, 0]
        if request.tolerances is not None:
            results["solved"] = np.zeros(count, bool)
            for tolerance in request.tolerances:
                results["solved"] |= self._values.misses(tolerance, located)
            results["solved"] &= flags & INVALID_INPUT == 0
            self._solve(results, np.flatnonzero(results["solved"]), inside, flags, request)
        return {name: array.reshape(shape + array.shape[1:]) for name, array in results.items()}

    def _gradient(self, value: Floats, slopes: list[Floats], inside: list[Floats], clamped: list[Any]) -> Floats:
        full = np.zeros((*value.shape, len(self.axes)))
        for a, slope in zip(self._values.varying, slopes, strict=True):
            full[..., a] = slope / inside[a][:, None] if self.axes[a].spacing == "log" else slope
            full[clamped[a], :, a] = 0.0
        return full

    def _solve(
        self, results: Arrays, points: np.ndarray, inside: list[Floats], flags: np.ndarray, request: _Request
    ) -> None:
        if not len(points):
            return
        plan, own_labels = self._plan, labels_of(self.cube)
        exact = plan.solve_points({axis.name: at[points] for axis, at in zip(self.axes, inside, strict=True)})[0]
        results["status"][points] = flags[points] | exact["status"]
        for name in request.names:
            values = exact[name]
            if dimension := VARIABLES[name].dimension:  # a copy of a cube may hold only some labels
                places = np.array([plan.labels[dimension].index(label) for label in own_labels[dimension]])
                values = values[:, places[list(request.columns(name) or range(len(places)))]]
            results[name][points] = values
            if request.error:
                results[f"{name}_error"][points] = np.where(np.isnan(values), np.nan, 0.0)


def _layout(request: _Request, dims: tuple[str, ...]) -> dict[str, tuple[tuple[str, ...], dict[str, object]]]:
    """The dimensions and attributes of each result."""
    layout = {name: (dimensions(name, dims), attributes(name)) for name in request.names}
    for name in request.names if request.gradient else ():
        layout[f"{name}_gradient"] = (
            (*layout[name][0], "axis"),
            {"long_name": f"gradient of {VARIABLES[name].long_name}"},
        )
    for name in request.names if request.error else ():
        kind, units = ("relative error", "1") if name in LOGARITHMIC else ("error", VARIABLES[name].units)
        about: dict[str, object] = {"long_name": f"estimated {kind} of {VARIABLES[name].long_name}", "units": units}
        layout[f"{name}_error"] = layout[name][0], about
    if request.tolerances is not None:
        layout["solved"] = dims, {"long_name": "the point was solved, and not interpolated"}
    flags = FLAGS | {OUTSIDE_TABLE: "outside_table"}
    meanings = {"flag_masks": np.array(list(flags), np.int8), "flag_meanings": " ".join(flags.values())}
    return layout | {"status": (dims, meanings)}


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
