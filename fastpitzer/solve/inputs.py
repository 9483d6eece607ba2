"""What the Python functions accept as numbers: scalars, arrays and DataArrays, lazy ones included."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..errors import InputError, shorten
from ..units import quantity, to_standard
from .variables import EXTRA_DIMENSIONS, NEWER_NAMES

_KEPT = set(EXTRA_DIMENSIONS) - set(NEWER_NAMES)


def as_names(names: Iterable[str] | None) -> tuple[str, ...] | None:
    return None if names is None else (names,) if isinstance(names, str) else tuple(map(str, names))


def is_lazy(value: Any) -> bool:
    return hasattr(value, "__dask_graph__") and value.__dask_graph__() is not None


def as_numbers(value: Any) -> Any:
    if isinstance(value, float | xr.DataArray) or is_lazy(value):
        return value
    try:
        if value is not None and not isinstance(value, str):
            return np.ma.filled(value.astype(float), np.nan) if np.ma.isMaskedArray(value) else np.asarray(value, float)
    except (TypeError, ValueError):
        pass
    raise InputError(f"expected numbers, not {shorten(repr(value))}")


def as_condition(name: str, value: Any) -> Any:
    """In the standard unit. Text carries its own unit, and a DataArray may in its attributes."""
    if not isinstance(value, xr.DataArray):
        return quantity(name, value if isinstance(value, str) else as_numbers(value))
    if "units" in value.attrs:
        return to_standard(name, value, str(value.attrs["units"]))
    to_standard(name, value.data, None)
    return value


def strip_labels(values: Sequence[Any]) -> tuple[list[Any], tuple[str, ...], dict[Any, Any]]:
    """Bare arrays whose trailing axes line up, with the names and coordinates of those axes."""
    labelled = [value for value in values if isinstance(value, xr.DataArray)]
    if not labelled:
        return list(values), (), {}
    try:
        xr.align(*labelled, join="exact", copy=False)
    except ValueError as error:
        raise InputError(f"the inputs' coordinates differ: {error}") from None
    dims = tuple(dict.fromkeys(str(dim) for array in labelled for dim in array.dims))
    if taken := set(dims) & _KEPT:
        raise InputError(f"the dimension '{taken.pop()}' is kept for results; rename it in the input")
    coordinates = {
        name: coordinate.variable
        for array in labelled
        for name, coordinate in array.coords.items()
        if name not in _KEPT
    }

    def bare(value: Any) -> Any:
        if not isinstance(value, xr.DataArray):
            return value
        return value.variable.set_dims({dim: value.sizes.get(dim, 1) for dim in dims}).data

    return list(map(bare, values)), dims, coordinates


def broadcast_shape(values: Sequence[Any], dims: tuple[str, ...]) -> tuple[tuple[int, ...], tuple[str, ...]]:
    """The common shape, and a name for each axis: `dims` are the last."""
    shapes = {getattr(value, "shape", ()) for value in values}
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError(f"the inputs do not broadcast: their shapes are {sorted(shapes)}") from None
    return shape, (*(f"dim_{axis}" for axis in range(len(shape) - len(dims))), *dims)
