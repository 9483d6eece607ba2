"""Writes a cube as Zarr, where each chunk is a file of its own and any worker can write it."""

import math
import zlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any
from uuid import uuid4

import numcodecs
import numpy as np
import zarr

from ..files import flush_directory
from ..solve.solver import Arrays
from .checksums import Checksums, as_bytes
from .pages import Bytes, Span, page_size, read_from_disk, split_at_pages, write_and_check, write_spans
from .schema import Schema, as_characters
from .store import Store


def _plain(attributes: Mapping[str, object]) -> dict[str, Any]:
    return {key: value.tolist() if hasattr(value, "tolist") else value for key, value in attributes.items()}


def _all_but_the_numbers(schema: Schema, attributes: Mapping[str, object]) -> dict[str, bytes]:
    """By file. The library writes to memory, since it would not report a write that fails on its way to the disk."""
    files: dict[str, Any] = {}
    memory = zarr.storage.MemoryStore(files)
    # Format 2, because netCDF-C and older readers know no other.
    group = zarr.create_group(memory, zarr_format=2, attributes=_plain(attributes))

    def define(name: str, dimensions: tuple[str, ...], own: Mapping[str, object], **layout: Any) -> Any:
        own = {**_plain(own), "_ARRAY_DIMENSIONS": list(dimensions)}
        compressor = numcodecs.Zlib(schema.compression) if schema.compression else None
        options: dict[str, Any] = {"compressors": compressor, "config": {"write_empty_chunks": True}}
        fill = np.nan if name in schema.dtypes and layout["dtype"].kind == "f" else None  # for a chunk that is lost
        return group.create_array(name, attributes=own, fill_value=fill, **options, **layout)

    coordinates: list[tuple[str, tuple[str, ...], np.ndarray, dict[str, str]]]
    coordinates = [(axis.name, (axis.name,), axis.values, axis.attributes) for axis in schema.axes]
    # As in NetCDF, names are arrays of characters. netCDF-C reads no other kind.
    coordinates += [
        (name, (dimension, f"{name}_length"), as_characters(texts), {"long_name": name, "_Encoding": "utf-8"})
        for name, dimension, texts in schema.texts
    ]
    for name, dimensions, values, own in coordinates:
        define(name, dimensions, own, shape=values.shape, chunks=values.shape, dtype=values.dtype)[:] = values
    for name, dtype in schema.dtypes.items():
        shape, chunks = ((*part, *schema.extra_shape(name)) for part in (schema.chunking.shape, schema.chunking.chunk))
        define(name, schema.dimensions(name), schema.attributes(name), shape=shape, chunks=chunks, dtype=dtype)
    zarr.consolidate_metadata(memory)
    return {key: content.to_bytes() for key, content in files.items()}


class ZarrStore(Store):
    def open(self) -> None:
        for name in self.schema.dtypes:
            (self.path / name).mkdir(parents=True, exist_ok=True)
        super().open()

    def _file(self, number: int, name: str) -> Path:
        index = [*self.schema.chunking.position(number), *[0] * len(self.schema.extra_shape(name))]
        return self.path / name / (".".join(map(str, index)) or "0")

    def _padded_shape(self, name: str) -> tuple[int, ...]:
        return *self.schema.chunking.chunk, *self.schema.extra_shape(name)

    def _write(self, number: int, arrays: Arrays) -> list[Span]:
        """A chunk is its bytes in a file. Going through zarr's own pipeline costs more than solving it."""
        page = page_size(self.path)
        for name, values in arrays.items():
            if values.shape != (whole := self._padded_shape(name)):  # at the edge
                values = np.pad(values, [(0, size - own) for size, own in zip(whole, values.shape, strict=True)])
            data = as_bytes(values)
            if self.schema.compression:
                data = np.frombuffer(zlib.compress(data.data, self.schema.compression), np.uint8)
            temporary = self.path / name / f"{uuid4().hex}.partial"
            temporary.touch()
            pages, ends = split_at_pages([(0, data)], page)
            write_spans(temporary, pages + ends, sync=True)
            temporary.replace(self._file(number, name))
        return []

    def write_ends(self, ends: list[Span]) -> None:
        """There are none, since no two chunks share a file."""

    def sync(self) -> None:
        for name in self.schema.dtypes:
            flush_directory(self.path / name)

    def _read(self, number: int, name: str) -> Iterable[Bytes]:
        path, whole, dtype = self._file(number, name), self._padded_shape(name), self.schema.dtypes[name]
        pieces, cells = read_from_disk(path, (0, path.stat().st_size), self.memory), self.schema.cells_of(number)
        if not self.schema.compression and cells == self.schema.chunking.chunk:
            return pieces
        data = b"".join(map(bytes, pieces))
        try:
            data = zlib.decompress(data) if self.schema.compression else data
        except zlib.error:
            return []
        if len(data) != dtype.itemsize * math.prod(whole):
            return []
        return [as_bytes(np.frombuffer(data, dtype).reshape(whole)[tuple(map(slice, cells)) or ...])]

    def _finish(self, attributes: Mapping[str, object], chunks: Sequence[Checksums]) -> Path:
        for leftover in self.path.glob("*/*.partial"):  # of a writer that was killed
            leftover.unlink(missing_ok=True)
        for key, content in _all_but_the_numbers(self.schema, attributes).items():
            (self.path / key).parent.mkdir(exist_ok=True)
            (self.path / key).write_bytes(b"")
            write_and_check(self.path / key, [(0, np.frombuffer(content, np.uint8))])
        for directory in [*filter(Path.is_dir, self.path.iterdir()), self.path]:
            flush_directory(directory)
        return self.path
