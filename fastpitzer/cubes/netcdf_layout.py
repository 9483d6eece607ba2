"""All of a NetCDF-4 cube but its numbers, which is what the netCDF library is needed for.

The library works on a private file with holes in place of the numbers. It locks what it opens, so on the real file it
would wait for any reader, and would fail where there are no locks.
"""

import errno
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import netCDF4
import numpy as np

from .locking import netcdf_library
from .pages import Span, reserve, write_spans
from .schema import Schema, as_characters

T = TypeVar("T")

_METADATA_BYTES = 2**18
_SEARCHED_BYTES = 2**18
_ALIGNMENT, _ALIGNED_FROM = 2**12, 2**16  # bytes


@contextmanager
def using_library(path: Path) -> Iterator[None]:
    try:
        with netcdf_library():
            yield
    except RuntimeError as error:
        raise OSError(errno.EIO, f"{error} (is the disk full?)", str(path)) from None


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


def claim_room(path: Path, size: int) -> None:
    """HDF5 does not recover from a full disk, so the space for its metadata is tried first."""
    reserve(path, _METADATA_BYTES + size)
    path.unlink()


def define(path: Path, schema: Schema, compression: int) -> netCDF4.Dataset:
    claim_room(path, 8 * sum(schema.chunking.shape))
    with path.open("wb") as trial:  # and so is the limit on a file's length
        trial.truncate(0 if compression else _METADATA_BYTES + schema.size)
    path.unlink()
    with _aligning():
        file = netCDF4.Dataset(path, "w", format="NETCDF4")
    file.set_fill_off()
    for axis in schema.axes:
        file.createDimension(axis.name, len(axis))
        variable = file.createVariable(axis.name, "f8", (axis.name,))
        set_attributes(variable, axis.attributes)
        variable[:] = axis.values
    for name, dimension, texts in schema.texts:
        characters = as_characters(texts)
        if dimension not in file.dimensions:
            file.createDimension(dimension, len(texts))
        file.createDimension(f"{name}_length", characters.shape[1])
        variable = file.createVariable(name, "S1", (dimension, f"{name}_length"))
        variable[:] = characters
        set_attributes(variable, {"long_name": name, "_Encoding": "utf-8"})
    for name, dtype in schema.dtypes.items():
        layout: dict[str, Any] = {"contiguous": True}
        if compression and schema.axes:
            chunk = (*schema.chunking.chunk, *schema.extra_shape(name))
            layout = {"compression": "zlib", "complevel": compression, "shuffle": True, "chunksizes": chunk}
            layout["chunk_cache"] = 1  # whole chunks are written once
        variable = file.createVariable(name, dtype, schema.dimensions(name), **layout)
        set_attributes(variable, schema.attributes(name))
    return file


def set_attributes(target: "netCDF4.Dataset | netCDF4.Variable[Any]", attributes: Mapping[str, object]) -> None:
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
    with using_library(path), define(path, schema, 0) as file:
        for name in names:
            _fill_last_value(file[name], 0)
            file.sync()
            ends.append(path.stat().st_size)
    before = [_tail(path, end) for end in ends]
    with using_library(path), netCDF4.Dataset(path, "a") as file:
        for mark, name in enumerate(names, start=1):
            _fill_last_value(file[name], mark)
    offsets = {}
    for mark, (name, end, old) in enumerate(zip(names, ends, before, strict=True), start=1):
        changed = np.flatnonzero((_tail(path, end)[: len(old)] == mark) & (old == 0))
        if len(changed) != schema.dtypes[name].itemsize or np.ptp(changed) != len(changed) - 1:
            raise OSError(errno.EIO, f"this netCDF library lays out {name} in an unknown way; write Zarr", str(path))
        offsets[name] = max(end - _SEARCHED_BYTES, 0) + int(changed[-1]) + 1 - schema.bytes_of(name)
    return offsets


def _privately(work: Callable[[Path], T], fallback: Path) -> T:
    """In the directory for temporary files, or beside the cube if a file of its length is refused there."""
    try:
        with tempfile.TemporaryDirectory() as directory:
            return work(Path(directory) / "layout.nc")
    except OSError:
        with tempfile.TemporaryDirectory(prefix="cube-layout", dir=fallback) as directory:
            return work(Path(directory) / "layout.nc")


@dataclass(frozen=True)
class Layout:
    offsets: dict[str, int]  # of each variable's numbers
    size: int
    rest: list[Span]  # every other byte of the file

    @classmethod
    def _of_file(cls, path: Path, schema: Schema, offsets: dict[str, int]) -> "Layout":
        size, rest = path.stat().st_size, []
        bounds = sorted(end for name, at in offsets.items() for end in (at, at + schema.bytes_of(name)))
        with path.open("rb") as file:
            for start, stop in zip([0, *bounds[1::2]], [*bounds[::2], size], strict=True):
                file.seek(start)
                rest.append((start, np.frombuffer(file.read(stop - start), np.uint8)))
        return cls(offsets, size, rest)

    @classmethod
    def of(cls, schema: Schema, fallback: Path) -> "Layout":
        return _privately(lambda path: cls._of_file(path, schema, _allocate(path, schema)), fallback)

    def with_attributes(self, attributes: Mapping[str, object], schema: Schema, fallback: Path) -> "Layout":
        def amend(path: Path) -> Layout:
            claim_room(path, 2 * sum(len(str(each)) for each in attributes.values()))
            with path.open("wb") as hollow:
                hollow.truncate(self.size)
            write_spans(path, self.rest, sync=False)
            with using_library(path), netCDF4.Dataset(path, "a") as file:
                set_attributes(file, attributes)
            return self._of_file(path, schema, self.offsets)

        return _privately(amend, fallback)
