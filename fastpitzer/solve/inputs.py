"""What the Python functions accept as numbers: scalars, arrays and DataArrays, lazy ones included."""

from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from ..errors import InputError, shorten
from ..units import spell_unit, split_quantity, to_standard
from .reading import MOLES, Reading
from .variables import EXTRA_DIMENSIONS, NEWER_NAMES

# What a user passes is ArrayLike. Here it is probed for the members of numpy, dask, pandas, xarray, pint and astropy,
# which no one type has.
Array: TypeAlias = Any

_KEPT = set(EXTRA_DIMENSIONS) - set(NEWER_NAMES)


def is_lazy(value: object) -> bool:
    return hasattr(value, "__dask_graph__") and value.__dask_graph__() is not None


def _is_series(value: object) -> bool:
    return type(value).__name__ == "Series" and hasattr(value, "reindex")


def _split_unit(value: Array) -> tuple[Array, str | None]:
    """The numbers, and the unit that text, a pint quantity or a `units` attribute gives them."""
    if isinstance(value, str):
        parts = split_quantity(value)
        if parts is None:
            raise InputError(f"expected numbers, or a number and a unit, not {shorten(repr(value))}")
        return parts
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        return value.magnitude, f"{value.units:~C}"
    if isinstance(value, xr.DataArray) and hasattr(value.data, "magnitude"):
        numbers, unit = _split_unit(value.data)
        return value.copy(data=numbers), unit
    if hasattr(value, "unit") and hasattr(value, "value"):  # astropy
        return value.value, str(value.unit)
    if _is_series(value) and hasattr(value.dtype, "units"):  # pint-pandas
        return value.pint.magnitude, f"{value.dtype.units:~C}"
    unit = getattr(value, "attrs", {}).get(
        "units", getattr(value, "units", None) if isinstance(value, np.ndarray) else None
    )
    return value, None if unit is None else str(unit)


def unit_of(value: Array) -> str | None:
    unit = None if isinstance(value, float) else _split_unit(value)[1]
    return unit and spell_unit(unit)


def _as_floats(value: Array) -> Array:
    """In double precision, with NaN where it is masked. Labels and laziness are kept."""
    if isinstance(value, float):
        return value
    if isinstance(value, xr.DataArray):
        return value.copy(deep=False, data=_as_floats(value.data))
    if is_lazy(value) and hasattr(value, "map_blocks"):
        return value.map_blocks(_as_floats, meta=np.empty((0,) * value.ndim))
    try:
        if _is_series(value):
            return type(value)(value.to_numpy(float, na_value=np.nan), value.index)
        if np.ma.isMaskedArray(value):
            return np.ma.filled(value.astype(float), np.nan)
        if value is not None and not is_lazy(value) and not np.iscomplexobj(value):
            return np.asarray(value, float)
    except (TypeError, ValueError):
        pass
    raise InputError(f"expected numbers, not {shorten(repr(value))}")


def as_numbers(value: Array, wanted: str = "1") -> Array:
    """In the unit `wanted`. Amounts are converted to mol/kg, and any other unit has to be the one wanted."""
    if isinstance(value, float):
        return value
    numbers, unit = _split_unit(value)
    if unit is None or spell_unit(unit) in ("1", spell_unit(wanted)):
        return _as_floats(numbers)
    if spell_unit(wanted) != "mol/kg":
        expected = "a plain number" if wanted == "1" else f"in {wanted}"
        raise InputError(f"it is {expected}, and '{shorten(unit)}' cannot be converted to that")
    return to_standard("ionic_strength", _as_floats(numbers), unit)


def as_condition(name: str, value: Array) -> Array:
    """In the standard unit."""
    numbers, unit = _split_unit(value)
    numbers = _as_floats(numbers)
    if unit is None and (isinstance(numbers, xr.DataArray) or _is_series(numbers)) and not is_lazy(numbers):
        to_standard(name, numbers.values, None)
    return to_standard(name, numbers, unit)


class ArrayReading(Reading[Array]):
    """Of the arguments of a call."""

    def number(self, value: object, units_of: str | None = None) -> Array:
        if units_of in (None, MOLES):
            return as_numbers(value, "mol/kg" if units_of else "1")
        return as_condition(str(units_of), value)


def rounding_of(value: Array) -> float:
    """The relative spacing of the numbers that an input can hold."""
    dtype = getattr(getattr(value, "magnitude", value), "dtype", None)
    return float(np.finfo(dtype).eps) if isinstance(dtype, np.dtype) and dtype.kind == "f" else 0.0


def _align_series(values: Sequence[Array]) -> tuple[list[Array], Array]:
    """As arrays in the order of one index, which is returned too. Series run along the last axis."""
    indexes = [value.index for value in values if _is_series(value)]
    labelled = [value for value in values if isinstance(value, xr.DataArray)]
    last = list(dict.fromkeys(dim for array in labelled for dim in array.dims))[-1:]
    named = [array.indexes[dim] for array in labelled for dim in last if dim in array.indexes]
    # An array's coordinate counts only if it holds the same labels: most Series are numbered 0, 1, 2 by default.
    index = next((each for each in named if set(each) == set(indexes[0])), indexes[0])
    for other in (other for other in indexes if not other.equals(index)):
        if not (other.is_unique and index.is_unique and set(other) == set(index)):
            raise InputError("the Series have different indexes; give them the same labels, or pass their .values")
    aligned = [
        (value if value.index.equals(index) else value.reindex(index)).to_numpy() if _is_series(value) else value
        for value in values
    ]
    return aligned, index


def strip_labels(values: Sequence[Array]) -> tuple[list[Array], tuple[str, ...], dict[Hashable, Array]]:
    """Bare arrays whose trailing axes line up, with the names and coordinates of those axes."""
    labelled = [value for value in values if isinstance(value, xr.DataArray)]
    if any(map(_is_series, values)):
        values, index = _align_series(values)
        if not labelled and broadcast_shape(values, ())[0][-1] == len(index):
            last = f"dim_{max(map(np.ndim, values)) - 1}"
            return values, (last,), {last: (last, index.to_numpy())}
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

    def bare(value: Array) -> Array:
        if not isinstance(value, xr.DataArray):
            return value
        return value.variable.set_dims({dim: value.sizes.get(dim, 1) for dim in dims}).data

    return list(map(bare, values)), dims, coordinates


def broadcast_shape(values: Sequence[Array], dims: tuple[str, ...]) -> tuple[tuple[int, ...], tuple[str, ...]]:
    """The common shape, and a name for each axis: `dims` are the last."""
    shapes = {getattr(value, "shape", ()) for value in values}
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError(f"the inputs do not broadcast: their shapes are {sorted(shapes)}") from None
    return shape, (*(f"dim_{axis}" for axis in range(len(shape) - len(dims))), *dims)
