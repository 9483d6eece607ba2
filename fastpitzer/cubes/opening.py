"""Opens a finished cube, and refuses anything else."""

import os
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..errors import InputError, at
from ..files import note_input, staging_directory
from ..formats.loading import database_from_text
from ..recipes.axis import Axis
from ..recipes.chunks import Chunking
from ..recipes.plan import FORMAT_VERSION, Plan
from ..recipes.recipe import parse_recipe
from ..solve.problem import Output
from ..solve.variables import EXTRA_DIMENSIONS, FAILURES, FLAGS, VARIABLES, by_cause, dimensions
from .locking import LOCK, netcdf_library


def is_netcdf(path: Path) -> bool:
    if not os.path.isfile(path):
        return False
    with path.open("rb") as file:
        return file.read(4) == b"\x89HDF"


def open_netcdf(path: Path) -> xr.Dataset:
    if not path.exists():
        unfinished = staging_directory(path).is_dir()
        raise InputError("no such file" + "; its run has not finished: see `fastpitzer run --resume`" * unfinished)
    options: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "cache": False}
    try:
        if path.is_dir():
            from .zarr_reading import WatchedStore

            store: Any = WatchedStore(path.absolute())
            return xr.open_dataset(store, engine="zarr", chunks=None, consolidated=False, **options)
        import netCDF4

        # From an open file, since xarray may close one that it opened, and later open whatever has its name.
        with netcdf_library():
            file = netCDF4.Dataset(path)
        with LOCK:
            return xr.open_dataset(xr.backends.NetCDF4DataStore(file), **options)
    except Exception as error:  # the libraries raise many kinds for a damaged file
        kind = "Zarr store" if path.is_dir() else "NetCDF file"
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"it is not a {kind}, or it is truncated or damaged ({cause})") from None


def _check(cube: xr.Dataset, path: Path) -> None:
    version = cube.attrs.get("format_version")
    if "fastpitzer_version" not in cube.attrs or version is None:
        raise InputError("it is not a fastpitzer cube, or not a finished one: it has no format version")
    if not str(version).isdigit() or int(version) > FORMAT_VERSION:
        raise InputError(
            f"it has cube format version {version}, newer than {FORMAT_VERSION}, which this fastpitzer reads; upgrade"
        )
    lacking = [name for name in ("recipe", "parameters", "parameters_sha256") if name not in cube.attrs]
    lacking += (
        ["status"] if "status" not in cube else [str(name) for name in cube.status.dims if name not in cube.coords]
    )
    if lacking:
        raise InputError(f"it is not a whole fastpitzer cube: {lacking[0]} is missing")
    for name in cube.data_vars.keys() & VARIABLES.keys():
        if set(cube[name].dims) != set(dimensions(str(name), tuple(map(str, cube.status.dims)))):
            raise InputError(f"it is not a whole fastpitzer cube: {name} has lost or gained a dimension")
    for name in cube.status.dims:
        steps = np.diff(cube[name].values)
        if not ((steps > 0).all() or (steps < 0).all()):
            raise InputError(f"its axis {name} is not in order or has repeats; sort it, as with xarray's sortby")
    if path.is_dir():
        from .zarr_reading import missing_chunks

        if damage := missing_chunks(path):
            raise InputError(f"it is truncated: {damage}")


def read(variable: xr.DataArray) -> np.ndarray:
    """The values of a cube's variable, or of a part of it."""
    with at(variable.encoding.get("source", "the cube")):
        try:
            with LOCK:
                return variable.values
        except InputError:
            raise
        except Exception as error:  # the libraries raise many kinds for a damaged file
            raise InputError(f"{variable.name} cannot be read; the file is damaged ({error})") from None


def _close(cube: xr.Dataset) -> None:
    with LOCK:
        cube.close()


def open_cube(path: str | os.PathLike[str]) -> xr.Dataset:
    """No variable is read until it is used."""
    note_input(path)
    with at(path):
        cube = open_netcdf(Path(path))
        try:
            _check(cube, Path(path))
        except InputError:
            _close(cube)
            raise
    ordered = cube.transpose(*cube.status.dims, ...)  # another program may have saved it in another order
    for variable in ordered.variables.values():
        variable.encoding["source"] = str(path)

    ordered.set_close(partial(_close, cube))
    return ordered


def axes_of(cube: xr.Dataset) -> tuple[Axis, ...]:
    return tuple(
        Axis(
            str(name), np.asarray(axis.values, float), axis.attrs.get("spacing", "linear"), axis.attrs.get("units", "1")
        )
        for name, axis in ((name, cube[name]) for name in cube.status.dims)
    )


def labels_of(cube: xr.Dataset) -> dict[str, list[str]]:
    """The names along each extra dimension."""
    present = (name for name in EXTRA_DIMENSIONS if name in cube.coords and name not in cube.status.dims)
    return {name: [str(label) for label in cube[name].values] for name in present}


def _histogram(codes: xr.DataArray) -> NDArray[np.int64]:
    slabs = Chunking.of_at_most(2**22, codes.shape)
    parts = (read(codes[slabs.region(number)]).astype(np.uint8).ravel() for number in range(len(slabs)))
    return np.sum([np.bincount(part, minlength=256) for part in parts], axis=0)


def count_flags(cube: xr.Dataset) -> dict[str, int]:
    counts = _histogram(cube.status)
    return {name: int(counts[np.arange(256) & flag > 0].sum()) for flag, name in FLAGS.items()}


def count_failures(cube: xr.Dataset) -> dict[str, int]:
    """Empty for a cube that does not hold their causes."""
    if "failure" not in cube.data_vars:
        return {}
    counts = _histogram(cube.failure)
    return by_cause(counts[code] for code in FAILURES)


def plan_of(cube: xr.Dataset, output: Output | None = None) -> Plan:
    """The plan that made a cube, from its attributes alone."""
    recipe = parse_recipe(cube.attrs["recipe"], "the cube's recipe")
    for name in {axis.name for axis in recipe.axes}.symmetric_difference(map(str, cube.status.dims)):
        raise InputError(f"the cube cannot be recomputed, because its axis {name} was removed or renamed")
    database = database_from_text(cube.attrs["parameters"], cube.attrs.get("database", "the cube's parameters"))
    return Plan(recipe, database, output, cube.attrs.get("waters", "")).on_axes(axes_of(cube))


def range_causes_of(cube: xr.Dataset) -> list[str]:
    """Empty for a cube that does not hold them."""
    return str(cube.attrs.get("range_causes", "")).splitlines()
