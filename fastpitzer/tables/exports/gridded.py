"""Formats that list values on the grid: tidy CSV, COMSOL's spreadsheet form and MOOSE's gridded data."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from ...errors import InputError
from ...recipes.chunks import Chunking
from ...samples.writing import number_rows, write_results
from ...solve.variables import FAILED

Columns = Mapping[str, xr.DataArray]

_ROWS_AT_ONCE = 50_000


def batches(cube: xr.Dataset, columns: Columns) -> Iterator[dict[str, np.ndarray]]:
    """The axes and the columns, flat, a slab at a time."""
    axes = [str(name) for name in cube.status.dims]
    chunking = Chunking.of_at_most(_ROWS_AT_ONCE, cube.status.shape)
    for region in map(chunking.region, range(len(chunking))):
        grids = np.meshgrid(*(cube[name].values[part] for name, part in zip(axes, region, strict=True)), indexing="ij")
        values = {name: column[region].values for name, column in columns.items()}
        yield {name: array.ravel() for name, array in (dict(zip(axes, grids, strict=True)) | values).items()}


def require_finite(cube: xr.Dataset, name: str, values: np.ndarray) -> None:
    if not np.isfinite(values).all():
        failed = int(((cube.status.values & FAILED) != 0).sum())
        cause = f"{failed} cells failed" if failed else "it is infinite where a component is absent"
        raise InputError(
            f"{name} is not finite everywhere ({cause}), and this format cannot mark that; narrow the axes"
        )


def _require_axes(cube: xr.Dataset, most: int, program: str) -> None:
    axes = ", ".join(map(str, cube.status.dims))
    if not 1 <= cube.status.ndim <= most:
        raise InputError(
            f"{program} takes 1 to {most} axes, and there are {cube.status.ndim} ({axes}); fix some with --at"
        )


def join_rows(batch: Mapping[str, np.ndarray], separator: str) -> str:
    return "\n".join([*number_rows([values.astype(float) for values in batch.values()], separator), ""])


def write_csv(cube: xr.Dataset, columns: Columns, path: Path) -> None:
    write_results(path, (list(batch.items()) for batch in batches(cube, {**columns, "status": cube.status})))


def write_comsol(cube: xr.Dataset, columns: Columns, path: Path) -> None:
    _require_axes(cube, 3, "COMSOL")
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f"% {' '.join(str(name).replace(' ', '_') for name in [*cube.status.dims, *columns])}\n")
        for batch in batches(cube, columns):
            for name, values in batch.items():
                require_finite(cube, name, values)
            file.write(join_rows(batch, " "))


def write_moose(cube: xr.Dataset, columns: Columns, path: Path) -> None:
    _require_axes(cube, 4, "MOOSE")
    if len(columns) != 1:
        raise InputError(
            f"a MOOSE file holds one quantity; choose it with --variables, such as '{next(iter(columns))}'"
        )
    ((name, column),) = columns.items()
    column = column.sortby(list(column.dims))
    require_finite(cube, name, column.values)
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f"# {name}\n")
        for letter, axis in zip("XYZT", column.dims, strict=False):
            units = " ".join(str(cube[axis].attrs.get("units", "1")).split())
            file.write(f"# {axis} [{units}]\nAXIS {letter}\n{' '.join(map(repr, column[axis].values.tolist()))}\n")
        file.write("DATA\n")
        for row in column.values.T.reshape(-1, column.shape[0]):  # the first axis varies fastest
            file.write(" ".join(map(repr, row.astype(float).tolist())) + "\n")
