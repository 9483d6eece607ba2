"""Writes a cube as NetCDF-4.

Variables are contiguous and laid out at the start. A chunk is then only bytes at known offsets, which any thread or
process can write without the library. Compression is a last pass.
"""

import errno
import mmap
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import netCDF4
import numpy as np

from ..solve.solver import Arrays
from .checksums import Checksums, as_bytes, checksum
from .netcdf_layout import Layout, define, set_attributes, using_library
from .pages import (
    Bytes,
    Span,
    forget_cached,
    page_size,
    read_from_disk,
    reserve,
    split_at_pages,
    write_and_check,
    write_spans,
)
from .store import Store


class NetcdfStore(Store):
    _layout: Layout
    _offsets: dict[str, int]
    _page: int

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_layout"}

    def open(self) -> None:
        self._layout = Layout.of(self.schema, self.path.parent)
        reserve(self.path, self._layout.size)
        self._offsets, self._page = self._layout.offsets, page_size(self.path)
        write_spans(self.path, self._layout.rest, sync=False)
        self.sync()
        super().open()

    def _offset(self, number: int, name: str) -> int:
        """A chunk is contiguous in each variable."""
        first, chunking = 0, self.schema.chunking
        for part, length in zip(chunking.region(number), chunking.shape, strict=True):
            first = first * length + part.start
        return self._offsets[name] + first * self.schema.bytes_per_cell(name)

    def buffers(self, number: int, memory: Bytes) -> Arrays:
        return self.schema.buffers(number, memory, {name: self._offset(number, name) for name in self._offsets})

    def _write(self, number: int, arrays: Arrays) -> list[Span]:
        spans = [(self._offset(number, name), as_bytes(array)) for name, array in arrays.items()]
        whole, ends = split_at_pages(spans, max(self._page, mmap.PAGESIZE))  # this host's pages may be larger
        if whole:
            write_spans(self.path, whole, sync=True)
        return ends

    def write_ends(self, ends: list[Span]) -> None:
        write_spans(self.path, ends, sync=False)

    def sync(self) -> None:
        forget_cached(self.path)

    def _read(self, number: int, name: str) -> Iterable[Bytes]:
        size = self.schema.bytes_per_cell(name) * int(np.prod(self.schema.cells_of(number)))
        return read_from_disk(self.path, (self._offset(number, name), size), self.memory)

    def _compress(self, attributes: Mapping[str, object], chunks: Sequence[Checksums]) -> Path:
        schema, finished = self.schema, self.path.with_name(f"finishing-{self._token.name}")
        regions = [schema.chunking.region(number) or ... for number in range(len(chunks))]
        with using_library(finished), define(finished, schema, schema.compression) as file:
            for number, region in enumerate(regions):
                for name, dtype in schema.dtypes.items():
                    values = np.frombuffer(b"".join(map(bytes, self._read(number, name))), dtype)
                    file[name][region] = values.reshape(*schema.cells_of(number), *schema.extra_shape(name), 1)[..., 0]
            set_attributes(file, attributes)
        forget_cached(finished)
        with using_library(finished), netCDF4.Dataset(finished) as file:
            file.set_auto_maskandscale(False)
            found = [[checksum([as_bytes(file[name][region])]) for name in schema.dtypes] for region in regions]
            is_whole = all(np.array_equal(file[axis.name][:], axis.values) for axis in schema.axes)
        if not is_whole or found != list(map(list, chunks)):
            raise OSError(errno.EIO, "the file system lost what was written to it", str(finished))
        return finished

    def _finish(self, attributes: Mapping[str, object], chunks: Sequence[Checksums]) -> Path:
        if self.schema.compression:
            return self._compress(attributes, chunks)
        layout = self._layout.with_attributes(attributes, self.schema, self.path.parent)
        os.truncate(self.path, layout.size)
        write_and_check(self.path, layout.rest)
        self.sync()
        return self.path
