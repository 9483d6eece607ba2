"""Results as xarray Datasets, computed or lazy."""

import operator
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any
from uuid import uuid4

import numpy as np
import xarray as xr

from ..inputs import Array
from ..variables import attributes, dimensions


@lru_cache(maxsize=256)
def _label_coordinates(labels: tuple[tuple[str, tuple[str, ...]], ...], equations: tuple[str, ...]) -> xr.Coordinates:
    """Building the indexes is most of the time of a scalar call, so it is done once."""
    coordinates: dict[str, object] = {name: (name, np.array(names, str), {"long_name": name}) for name, names in labels}
    if equations:
        coordinates["equation"] = ("reaction", np.array(equations, str), {"long_name": "equation"})
    return xr.Coordinates(coordinates)


def build_dataset(
    arrays: Mapping[str, Array],
    leading: tuple[str, ...],
    labels: Mapping[str, Sequence[str]],
    equations: Sequence[str],
    attrs: Mapping[str, object],
    coordinates: Mapping[Any, object] | None = None,
) -> xr.Dataset:
    variables = {
        name: xr.Variable(dimensions(name, leading), array, attributes(name), fastpath=array.ndim > 0)
        for name, array in arrays.items()
    }
    named = _label_coordinates(tuple((name, tuple(names)) for name, names in labels.items()), tuple(equations))
    dataset = xr.Dataset(variables, named, attrs)
    return dataset.assign_coords(coordinates) if coordinates else dataset


def map_lazily(
    function: Callable[..., Mapping[str, Array]],
    operands: Sequence[Array],
    layout: Mapping[str, tuple[np.dtype, tuple[int, ...]]],
) -> dict[str, Array]:
    """A dask array for each result of `function`, which runs once for each block of the broadcast operands.

    `layout` gives each result's dtype, and the shape that it has beyond that of the operands.
    """
    import dask.array as da

    rank = max(map(np.ndim, operands), default=0)
    axes = tuple(range(rank))
    pairs = [item for operand in operands for item in (da.asarray(operand), axes[rank - np.ndim(operand) :])]
    with warnings.catch_warnings(action="ignore", category=da.PerformanceWarning):  # about broadcasting chunks
        blocks = da.blockwise(function, axes, *pairs, meta=np.empty((0,) * rank, object), name=f"solve-{uuid4().hex}")
    arrays = {}
    for name, (dtype, tail) in layout.items():
        new_axes = dict(enumerate(tail, start=rank))
        options = {
            "new_axes": new_axes,
            "meta": np.empty((0,) * (rank + len(tail)), dtype),
            "name": f"{name}-{blocks.name}",
        }
        arrays[name] = da.blockwise(operator.itemgetter(name), (*axes, *new_axes), blocks, axes, **options)
    return arrays
