"""Writes a cube as NetCDF-4.

Variables are contiguous and allocated at the start. Writing a chunk then changes no metadata, so a
process killed at any moment leaves a file that can be reopened. Compression is a last pass.
"""

import errno
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import netCDF4

from ..files import BackgroundFlush, flush_to_disk
from ..solve.solver import Arrays
from .locking import netcdf_library
from .schema import Schema, as_characters

_METADATA_BYTES = 2**18


@contextmanager
def _using_library(path: Path) -> Iterator[None]:
    try:
        with netcdf_library():
            yield
    except RuntimeError as error:
        raise OSError(errno.EIO, f"{error} (is the disk full?)", str(path)) from None


def _reserve(path: Path, size: int) -> None:
    """HDF5 does not recover from a full disk, so the space is claimed first."""
    with path.open("ab") as file:
        try:
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
        except OSError as error:
            if error.errno not in (errno.EOPNOTSUPP, errno.EINVAL, errno.ENOSYS):
                raise


def _define(path: Path, schema: Schema, compression: int) -> netCDF4.Dataset:
    _reserve(path, _METADATA_BYTES + (0 if compression else schema.size))
    path.unlink()
    file = netCDF4.Dataset(path, "w", format="NETCDF4")
    file.set_fill_off()
    for axis in schema.axes:
        file.createDimension(axis.name, len(axis))
        variable = file.createVariable(axis.name, "f8", (axis.name,))
        _set_attributes(variable, axis.attributes)
        variable[:] = axis.values
    for name, dimension, texts in schema.texts:
        characters = as_characters(texts)
        if dimension not in file.dimensions:
            file.createDimension(dimension, len(texts))
        file.createDimension(f"{name}_length", characters.shape[1])
        variable = file.createVariable(name, "S1", (dimension, f"{name}_length"))
        variable[:] = characters
        _set_attributes(variable, {"long_name": name, "_Encoding": "utf-8"})
    for name, dtype in schema.dtypes.items():
        layout: dict[str, Any] = {"contiguous": True}
        if compression and schema.axes:
            chunk = (*schema.chunking.chunk, *schema.extra_shape(name))
            layout = {"compression": "zlib", "complevel": compression, "shuffle": True, "chunksizes": chunk}
            layout["chunk_cache"] = 1  # whole chunks are written once
        variable = file.createVariable(name, dtype, schema.dimensions(name), **layout)
        _set_attributes(variable, schema.attributes(name))
    return file


def _set_attributes(target: "netCDF4.Dataset | netCDF4.Variable[Any]", attributes: Mapping[str, object]) -> None:
    # As bytes, text is stored as characters, which C and Fortran read, and not as a variable-length string.
    target.setncatts({key: value.encode() if isinstance(value, str) else value for key, value in attributes.items()})


class NetcdfStore:
    workers_write = False

    def __init__(self, path: Path, schema: Schema) -> None:
        self.path, self._schema = path, schema
        self._file: Any = None

    def create(self) -> None:
        with _using_library(self.path), _define(self.path, self._schema, 0) as file:
            for name in self._schema.dtypes:
                variable = file[name]
                variable[tuple(length - 1 for length in variable.shape) or ...] = 1
        _reserve(self.path, self.path.stat().st_size)

    def open(self) -> None:
        with _using_library(self.path):
            self._file = netCDF4.Dataset(self.path, "a")
            self._flush = BackgroundFlush(self.path)
            self._file.set_auto_maskandscale(False)

    def holds(self, region: tuple[slice, ...]) -> bool:
        """The file has its whole size from the start, so one that is shorter was cut."""
        return self.path.is_file() and self.path.stat().st_size >= self._schema.size

    def write(self, region: tuple[slice, ...], arrays: Arrays) -> None:
        with _using_library(self.path):
            for name, array in arrays.items():
                self._file[name][region or ...] = array
            self._file.sync()

    def sync(self) -> None:
        flush_to_disk(self.path)
        self._flush.check()

    def close(self) -> None:
        if self._file is not None:
            self._flush.stop()
            with suppress(RuntimeError), netcdf_library():
                self._file.close()
        self._file = None

    def finish(self, attributes: Mapping[str, object]) -> Path:
        """Returns the finished file. The attributes change metadata, so it is under another name by then."""
        schema, finished = self._schema, self.path.with_name("finishing")
        room = _METADATA_BYTES + 2 * sum(len(str(value)) for value in attributes.values())
        if schema.compression:
            finished.unlink(missing_ok=True)
            with _using_library(finished), _define(finished, schema, schema.compression) as file:
                for region in map(schema.chunking.region, range(len(schema.chunking))):
                    for name in schema.dtypes:
                        file[name][region or ...] = self._file[name][region or ...]
        self.close()
        self._flush.check()
        _reserve(self.path.with_name("room"), room)
        self.path.with_name("room").unlink()
        if not schema.compression:
            flush_to_disk(self.path)  # the slow part, while a kill still loses nothing
            self.path.replace(finished)
        with _using_library(finished), netCDF4.Dataset(finished, "a") as file:
            _set_attributes(file, attributes)
        flush_to_disk(finished)
        return finished
