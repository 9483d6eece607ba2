"""Formats that list values on the grid: tidy CSV, COMSOL's spreadsheet form and MOOSE's gridded data."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from ...cubes.opening import count_flags, read
from ...errors import InputError
from ...interpolation.rules import LOGARITHMIC
from ...names import one_line, renaming_notes, safe_names
from ...recipes.chunks import Chunking
from ...samples.table.writing import number_rows, write_results
from ...solve.results.columns import split_column
from ...solve.variables import FAILED, FLAGS

Columns = Mapping[str, xr.DataArray]

_ROWS_AT_ONCE = 50_000


def batches(cube: xr.Dataset, columns: Columns) -> Iterator[dict[str, np.ndarray]]:
    """The axes and the columns, flat, a slab at a time."""
    axes = [str(name) for name in cube.status.dims]
    chunking = Chunking.of_at_most(_ROWS_AT_ONCE, cube.status.shape)
    for region in map(chunking.region, range(len(chunking))):
        grids = np.meshgrid(*(cube[name].values[part] for name, part in zip(axes, region, strict=True)), indexing="ij")
        values = {name: read(column[region]) for name, column in columns.items()}
        yield {name: array.ravel() for name, array in (dict(zip(axes, grids, strict=True)) | values).items()}


def require_finite(cube: xr.Dataset, name: str, values: np.ndarray) -> None:
    if not np.isfinite(values).all():
        failed = sum(count_flags(cube)[name] for flag, name in FLAGS.items() if flag & FAILED)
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


def _in_logs(cube: xr.Dataset, name: str, log: bool) -> bool:
    if name in cube.status.dims:
        return log and cube[name].attrs.get("spacing") == "log"
    return log and split_column(name)[0] in LOGARITHMIC


def _heading(cube: xr.Dataset, name: str, log: bool) -> str:
    return f"log10({name})" if _in_logs(cube, name, log) else name


def _as_written(cube: xr.Dataset, name: str, values: np.ndarray, log: bool) -> np.ndarray:
    require_finite(cube, name, values)
    if not _in_logs(cube, name, log):
        return values.astype(float)
    if (values <= 0).any():
        raise InputError(f"{name} is not above zero everywhere, so it has no logarithm; narrow the axes")
    return np.log10(values.astype(float))


def write_comsol(cube: xr.Dataset, columns: Columns, path: Path, log: bool) -> list[str]:
    _require_axes(cube, 3, "COMSOL")
    headings = [_heading(cube, str(name), log) for name in [*cube.status.dims, *columns]]
    spelled = safe_names(headings, lambda name: one_line(name).replace(" ", "_"))
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f"% {' '.join(spelled.values())}\n")
        for batch in batches(cube, columns):
            file.write(join_rows({name: _as_written(cube, name, values, log) for name, values in batch.items()}, " "))
    return renaming_notes(spelled)


def write_moose(cube: xr.Dataset, columns: Columns, path: Path, log: bool) -> list[str]:
    _require_axes(cube, 4, "MOOSE")
    if len(columns) != 1:
        raise InputError(
            f"a MOOSE file holds one quantity; choose it with --variables, such as '{next(iter(columns))}'"
        )
    ((name, column),) = columns.items()
    column = column.copy(data=_as_written(cube, name, read(column), log)).sortby(list(column.dims))
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f"# {one_line(_heading(cube, name, log))}\n")
        for letter, axis in zip("XYZT", map(str, column.dims), strict=False):
            nodes, units = (
                _as_written(cube, axis, column[axis].values, log),
                one_line(cube[axis].attrs.get("units", "1")),
            )
            file.write(
                f"# {_heading(cube, axis, log)} [{units}]\nAXIS {letter}\n{' '.join(map(repr, nodes.tolist()))}\n"
            )
        file.write("DATA\n")
        for row in column.values.T.reshape(-1, column.shape[0]):  # the first axis varies fastest
            file.write(" ".join(map(repr, row.tolist())) + "\n")
    return []
