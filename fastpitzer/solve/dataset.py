"""Results as xarray Datasets, computed or lazy."""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any
from uuid import uuid4

import numpy as np
import xarray as xr

from .variables import VARIABLES, attributes, dimensions


@lru_cache(maxsize=256)
def _label_coordinates(labels: tuple[tuple[str, tuple[str, ...]], ...], equations: tuple[str, ...]) -> xr.Coordinates:
    """Building the indexes is most of the time of a scalar call, so it is done once."""
    coordinates: dict[str, Any] = {name: (name, np.array(names, str), {"long_name": name}) for name, names in labels}
    if equations:
        coordinates["equation"] = ("reaction", np.array(equations, str), {"long_name": "equation"})
    return xr.Coordinates(coordinates)


def build_dataset(
    arrays: Mapping[str, Any],
    leading: tuple[str, ...],
    labels: Mapping[str, Sequence[str]],
    equations: Sequence[str],
    attrs: dict[str, Any],
    coordinates: Mapping[Any, Any] | None = None,
) -> xr.Dataset:
    variables = {
        name: xr.Variable(dimensions(name, leading), array, attributes(name), fastpath=array.ndim > 0)
        for name, array in arrays.items()
    }
    named = _label_coordinates(tuple((name, tuple(names)) for name, names in labels.items()), tuple(equations))
    dataset = xr.Dataset(variables, named, attrs)
    return dataset.assign_coords(coordinates) if coordinates else dataset


def map_lazily(
    solve: Callable[..., Mapping[str, Any]],
    operands: Sequence[tuple[Any, tuple[int, ...]]],
    dtypes: Mapping[str, Any],
    labels: Mapping[str, Sequence[str]],
) -> dict[str, Any]:
    """Dask arrays for each variable of `solve`, which runs once for each block of the (array, axes) operands."""
    import dask.array as da

    axes = tuple(sorted({axis for _, operand_axes in operands for axis in operand_axes}))
    pairs = [item for pair in operands for item in pair]
    meta = np.empty((0,) * len(axes), object)
    blocks = da.blockwise(solve, axes, *pairs, meta=meta, name=f"solve-{uuid4().hex}")
    arrays = {}
    for name, dtype in dtypes.items():
        extra = VARIABLES[name].dimension
        new_axes = {len(axes): len(labels[extra])} if extra else {}
        meta = np.empty((0,) * (len(axes) + len(new_axes)), dtype)
        arrays[name] = da.blockwise(
            operator.itemgetter(name), (*axes, *new_axes), blocks, axes, new_axes=new_axes, meta=meta, name=f"{name}-{blocks.name}"
        )
    return arrays
