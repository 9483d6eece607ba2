"""`export`: chooses the format, and writes the file whole or not at all."""

import errno
import itertools
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...cubes.formats import is_zarr, store_for
from ...cubes.integrity import check_integrity
from ...cubes.opening import axes_of, count_flags, is_netcdf, labels_of, open_cube, plan_of, read
from ...cubes.schema import Schema
from ...errors import InputError, unknown
from ...files import check_output, protecting_inputs, publish, writing
from ...formats.loading import Source, database_from_text, load_database
from ...formats.phreeqc.writer import write_phreeqc_database
from ...grid.run import check_space
from ...grid.staging import Staging
from ...interpolation.rules import READERS, ROOTED
from ...interpolation.table import Table, open_table
from ...recipes.chunks import Chunking
from ...solve.results.columns import columns_of
from ...solve.variables import CODES, FLAGS, OUT_OF_RANGE, VARIABLES
from ..slicing import fix_axes
from .as_read import error_of_columns
from .gridded import write_comsol, write_csv, write_moose
from .opengeosys import write_opengeosys
from .pflotran import write_pflotran

FORMATS = ("netcdf", "zarr", "csv", "ogs", "moose", "comsol", "pflotran", "phreeqc")
_BY_ENDING = {".nc": "netcdf", ".nc4": "netcdf", ".zarr": "zarr", ".csv": "csv"}
_ALIASES = {"opengeosys": "ogs", "nc": "netcdf"}
_INTERPOLATED = {"comsol": write_comsol, "moose": write_moose}
_OF_COLUMNS = ("csv", *_INTERPOLATED)
_RECOMPUTED = {"ogs": write_opengeosys, "pflotran": write_pflotran}


def _is_cube(source: object) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    return is_netcdf(Path(source)) or (os.path.isdir(source) and is_zarr(Path(source)))


def _export_database(source: Any, output: Path, overwrite: bool) -> list[str]:
    if _is_cube(source):
        with open_cube(source) as cube:
            database = database_from_text(cube.attrs["parameters"], cube.attrs.get("database", "cube"))
            text, notes = write_phreeqc_database(database, plan_of(cube).temperatures)
    else:
        text, notes = write_phreeqc_database(load_database(source))
    with writing(output, overwrite) as temporary:
        temporary.write_text(text, encoding="utf-8")
    return notes


def _copy_cube(table: Table, output: Path, overwrite: bool, compression: int) -> None:
    cube = table.cube
    for damage in check_integrity(cube).damage:  # the copy's own checksums would vouch for it
        raise InputError(f"the cube is not copied, because {damage}")
    names = [name for name in VARIABLES if name in cube.data_vars]
    equations = [str(text) for text in cube.equation.values] if "equation" in cube.variables else []
    dtypes = {name: np.dtype(cube[name].dtype.name) for name in names}
    exponents = {name: table.exponents(name) for name in names if name in ROOTED}
    chunking = Chunking.of_at_most(2**16, cube.status.shape)
    schema = Schema(axes_of(cube), labels_of(cube), equations, dtypes, chunking, compression, exponents)
    check_space(schema, output)
    staging = Staging(output)
    with staging.locked():
        if staging.read()[0] is not None:
            raise InputError(f"{output} has an unfinished run; resume it, or remove {staging.directory}")
        store, checksums = store_for(output, staging.new_store(), schema), []
        try:
            store.open()
            for number in range(len(chunking)):
                written = store.write(number, {name: read(cube[name][chunking.region(number)]) for name in names})
                store.write_ends(written.ends)
                checksums.append(written.checksums)
            store.sync()
            if not all(map(store.holds, itertools.count(), checksums)):
                raise OSError(errno.EIO, "the file system lost what was written to it", str(output))
            finished = store.finish(cube.attrs, checksums)
        finally:
            store.close()
        publish(finished, output, overwrite)


@protecting_inputs()
def export(
    source: Source | Sequence[Source],
    output: str | os.PathLike[str],
    format: str | None = None,
    *,
    variables: Sequence[str] | None = None,
    species: Sequence[str] | None = None,
    at: Mapping[str, str | float] | None = None,
    log: bool = False,
    compression: int = 0,
    overwrite: bool = False,
) -> list[str]:
    """Write a cube, or for "phreeqc" a database, in another format. Returns what its user should know.

    Parameters
    ----------
    format : one of FORMATS; by default from an output that ends in .nc, .zarr or .csv.
    variables, species : the columns of csv, comsol and moose, such as "water_activity" or "ln_gamma(Na+)".
    at : axes to hold at one of their nodes.
    log : for moose and comsol, write log10 of molalities, totals and log-spaced axes.
    compression : the zlib level of netcdf and zarr.
    """
    output = Path(output)
    format = _BY_ENDING.get(output.suffix.lower()) if format is None else _ALIASES.get(format.lower(), format.lower())
    if format is None:
        raise InputError(f"{output}: give --format, one of {', '.join(FORMATS)}")
    if format not in FORMATS:
        raise unknown("format", format, FORMATS)
    if (format == "zarr") != is_zarr(output):
        raise InputError(f"{output}: the format zarr and the ending .zarr go together")
    if ((variables or species) and format not in _OF_COLUMNS) or (at and format not in [*_OF_COLUMNS, *_RECOMPUTED]):
        raise InputError(
            f"the format {format} takes no choice of " + ("variables or species" if variables or species else "--at")
        )
    if compression and format not in ("netcdf", "zarr"):
        raise InputError(f"the format {format} cannot be compressed; netcdf and zarr can")
    if log and format not in ("moose", "comsol"):
        raise InputError(f"the format {format} cannot hold logarithms; moose and comsol can")
    if format == "phreeqc":
        return _export_database(source, output, overwrite)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"the format {format} is made from one cube")
    with open_table(source) as table:
        check_output(output, overwrite)
        if format in ("netcdf", "zarr"):
            _copy_cube(table, output, overwrite, compression)
            return []
        cube = fix_axes(table.cube, at or {})
        with writing(output, overwrite) as temporary:
            if format in _RECOMPUTED:
                notes = _RECOMPUTED[format](cube, table.cube, temporary)
            else:
                usual = [str(name) for name in cube.data_vars if name not in CODES]
                columns = columns_of(cube, variables or usual, species)
                if format == "csv":
                    write_csv(cube, columns, temporary)
                    return []
                notes = _INTERPOLATED[format](cube, columns, temporary, log)
                notes += error_of_columns(cube, table.cube, list(columns), READERS[format + "-log" * log])
        if flagged := count_flags(cube)[FLAGS[OUT_OF_RANGE]]:
            notes.append(f"{flagged} cells are outside the parameters' stated range, and this format cannot mark them")
        return notes
