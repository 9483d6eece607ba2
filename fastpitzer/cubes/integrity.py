"""Compares a finished cube with its checksums."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..errors import InputError
from ..recipes.chunks import Chunking
from .checksums import ATTRIBUTE, in_hexadecimal
from .opening import read

_MOST_NAMED = 3


class Integrity(NamedTuple):
    damage: list[str]
    unchecked: list[str]  # why all or some of the cube could not be checked


def _place(cube: xr.Dataset, region: tuple[slice, ...]) -> str:
    ends = {name: cube[name].values[part][[0, -1]] for name, part in zip(cube.status.dims, region, strict=True)}
    return ", ".join(f"{name} {a:g}" + f" to {b:g}" * int(a != b) for name, (a, b) in ends.items()) or "its one cell"


def _damaged_chunks(variable: xr.DataArray, chunking: Chunking, sums: str) -> Iterator[int]:
    for number in range(len(chunking)):
        try:
            if in_hexadecimal(read(variable[chunking.region(number)])) != sums[8 * number : 8 * number + 8]:
                yield number
        except InputError:
            yield number


def _compare(cube: xr.Dataset, stored: dict[str, Any]) -> Integrity:
    sizes = {name: axis["points"] for name, axis in stored["axes"].items()}
    reshaped = any(cube.sizes.get(name, size) != size for name, size in stored["labels"].items())
    if reshaped or dict(cube.status.sizes) != sizes:
        return Integrity([], ["it was cut or reshaped after it was written, so its checksums do not apply"])
    found = Integrity([], [])
    for name, axis in stored["axes"].items():
        values = np.asarray(cube[name].values, float)
        if in_hexadecimal(values[::-1]) == axis["crc32"]:  # as after sorting it
            cube = cube.isel({name: slice(None, None, -1)})
        elif in_hexadecimal(values) != axis["crc32"]:
            found.damage.append(f"the values of the axis {name} do not match their checksum")
    if in_hexadecimal(cube.attrs["recipe"]) != stored["recipe"]:
        found.damage.append("the recipe does not match its checksum")
    cube, chunking = cube.transpose(*sizes, ...), Chunking(tuple(sizes.values()), tuple(stored["chunk"]))
    for name, entry in stored["variables"].items():
        if name not in cube or cube[name].dtype.name != entry["dtype"]:
            found.unchecked.append(f"{name} was removed or converted after the cube was written, and is not checked")
        elif damaged := list(_damaged_chunks(cube[name], chunking, entry["crc32"])):
            places = "; ".join(_place(cube, chunking.region(number)) for number in damaged[:_MOST_NAMED])
            count = f"{len(damaged):,} of {len(chunking):,} chunks"
            found.damage.append(f"{name} is damaged: {count} do not match their checksums, such as at {places}")
    return found


def check_integrity(cube: xr.Dataset) -> Integrity:
    """It reads all of the cube, one chunk at a time."""
    if ATTRIBUTE not in cube.attrs:
        return Integrity([], ["it has no checksums, so only a sample of its cells was checked"])
    try:
        return _compare(cube, json.loads(cube.attrs[ATTRIBUTE]))
    except (ValueError, LookupError, TypeError, AttributeError, ZeroDivisionError):
        return Integrity([f"its attribute '{ATTRIBUTE}' is damaged"], [])
