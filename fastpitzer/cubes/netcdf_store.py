"""Writes a cube as NetCDF-4.

Variables are contiguous and allocated at the start. A chunk is then only bytes at known offsets, which any thread or
process can write without the library. That changes no metadata, so a process killed at any moment leaves a file
that can be reopened. Compression is a last pass.
"""

import errno
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

import netCDF4
import numpy as np

from ..files import BackgroundFlush, flush_to_disk
from ..solve.solver import Arrays
from .direct_writing import forget_cached, write_spans
from .locking import netcdf_library
from .schema import Schema, as_characters

_METADATA_BYTES = 2**18
_SEARCHED_BYTES = 2**18
_ALIGNMENT, _ALIGNED_FROM = 2**12, 2**16  # bytes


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


@contextmanager
def _aligning() -> Iterator[None]:
    """Large variables start at a page, so that their numbers are aligned in memory that mirrors the file."""
    if not netCDF4.__has_set_alignment__:
        yield
        return
    before = [max(number, 1) for number in netCDF4.get_alignment()]  # it reports HDF5's default of 1 as 0
    netCDF4.set_alignment(_ALIGNED_FROM, _ALIGNMENT)
    try:
        yield
    finally:
        netCDF4.set_alignment(*before)


def _define(path: Path, schema: Schema, compression: int) -> netCDF4.Dataset:
    _reserve(path, _METADATA_BYTES + (0 if compression else schema.size))
    path.unlink()
    with _aligning():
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


def _tail(path: Path, end: int) -> np.ndarray:
    with path.open("rb") as file:
        file.seek(max(end - _SEARCHED_BYTES, 0))
        return np.frombuffer(file.read(min(end, _SEARCHED_BYTES)), np.uint8)


def _fill_last_value(variable: "netCDF4.Variable[Any]", byte: int) -> None:
    value = np.full(variable.dtype.itemsize, byte, np.uint8).view(variable.dtype)[0]
    variable[tuple(length - 1 for length in variable.shape) or ...] = value


def _allocate(path: Path, schema: Schema) -> dict[str, int]:
    """Returns each variable's offset. The library does not tell, so we change its last value and look."""
    # Space comes from the end of the file, or for a small variable from a block near it.
    names, ends = sorted(schema.dtypes, key=schema.bytes_of), []
    with _using_library(path), _define(path, schema, 0) as file:
        for name in names:
            _fill_last_value(file[name], 0)
            file.sync()
            ends.append(path.stat().st_size)
    before = [_tail(path, end) for end in ends]
    with _using_library(path), netCDF4.Dataset(path, "a") as file:
        for mark, name in enumerate(names, start=1):
            _fill_last_value(file[name], mark)
    offsets = {}
    for mark, (name, end, old) in enumerate(zip(names, ends, before, strict=True), start=1):
        changed = np.flatnonzero((_tail(path, end)[: len(old)] == mark) & (old == 0))
        if len(changed) != schema.dtypes[name].itemsize or np.ptp(changed) != len(changed) - 1:
            raise OSError(errno.EIO, f"this netCDF library lays out {name} in an unknown way; write Zarr", str(path))
        offsets[name] = max(end - _SEARCHED_BYTES, 0) + int(changed[-1]) + 1 - schema.bytes_of(name)
    return offsets


class NetcdfStore:
    def __init__(self, path: Path, schema: Schema) -> None:
        self.path, self._schema = path.absolute(), schema
        self._layout = self.path.with_name(f"{path.name}-offsets")
        # A worker that sees this file sees our cube, and not one of the same name on a disk of its own.
        self._token = self.path.with_name(f"{path.name}-{uuid4().hex}")
        self._offsets: dict[str, int] = {}
        self._flush: BackgroundFlush | None = None

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_flush": None}

    def create(self) -> None:
        offsets = _allocate(self.path, self._schema)
        _reserve(self.path, self.path.stat().st_size)
        self._layout.write_text(json.dumps(offsets))
        flush_to_disk(self._layout)

    def _stored_offsets(self) -> dict[str, int]:
        with suppress(OSError, ValueError):
            return dict(json.loads(self._layout.read_text()))
        return {}

    def open(self) -> None:
        self._offsets = self._stored_offsets()
        forget_cached(self.path)
        self._token.touch()
        self._flush = BackgroundFlush(self.path)

    def holds(self, region: tuple[slice, ...]) -> bool:
        """The file has its whole size from the start, so one that is shorter was cut."""
        self._offsets = self._offsets or self._stored_offsets()
        if self._offsets.keys() != self._schema.dtypes.keys() or not self.path.is_file():
            return False
        return self.path.stat().st_size >= max(at + self._schema.bytes_of(name) for name, at in self._offsets.items())

    def can_be_written_here(self) -> bool:
        return self._token.exists()

    def _offset(self, name: str, region: tuple[slice, ...]) -> int:
        """A region is contiguous in each variable."""
        first = 0
        for part, length in zip(region, self._schema.chunking.shape, strict=True):
            first = first * length + part.start
        return self._offsets[name] + first * self._schema.bytes_per_cell(name)

    def buffers(self, region: tuple[slice, ...]) -> Arrays:
        return self._schema.buffers(region, {name: self._offset(name, region) for name in self._offsets})

    def write(self, region: tuple[slice, ...], arrays: Arrays) -> None:
        stored = {name: np.ascontiguousarray(array, self._schema.dtypes[name]) for name, array in arrays.items()}
        write_spans(self.path, [(self._offset(n, region), a.ravel().view(np.uint8)) for n, a in stored.items()])

    def sync(self) -> None:
        flush_to_disk(self.path)
        if self._flush:
            self._flush.check()

    def close(self) -> None:
        self._token.unlink(missing_ok=True)
        if self._flush:
            self._flush.stop()

    def _compress(self, finished: Path) -> None:
        schema = self._schema
        finished.unlink(missing_ok=True)
        with (
            _using_library(finished),
            netCDF4.Dataset(self.path) as plain,
            _define(finished, schema, schema.compression) as file,
        ):
            plain.set_auto_maskandscale(False)
            for region in map(schema.chunking.region, range(len(schema.chunking))):
                for name in schema.dtypes:
                    file[name][region or ...] = plain[name][region or ...]

    def finish(self, attributes: Mapping[str, object]) -> Path:
        """Returns the finished file. The attributes change metadata, so it is under another name by then."""
        finished = self.path.with_name("finishing")
        self.close()
        self.sync()  # the slow part, while a kill still loses nothing
        if self._schema.compression:
            self._compress(finished)
        _reserve(self.path.with_name("room"), _METADATA_BYTES + 2 * sum(len(str(each)) for each in attributes.values()))
        self.path.with_name("room").unlink()
        if not self._schema.compression:
            self.path.replace(finished)
        with _using_library(finished), netCDF4.Dataset(finished, "a") as file:
            _set_attributes(file, attributes)
        flush_to_disk(finished)
        return finished
