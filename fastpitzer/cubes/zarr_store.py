"""Writes a cube as Zarr, where each chunk is a file of its own and any worker can write it."""

import errno
import math
import os
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from uuid import uuid4

import numcodecs
import numpy as np
import zarr

from ..files import flush_to_disk
from ..solve.solver import Arrays
from .direct_writing import write_spans
from .schema import Schema, as_characters
from .zarr_reading import damaged_chunks


def _plain(attributes: Mapping[str, object]) -> dict[str, Any]:
    return {key: value.tolist() if hasattr(value, "tolist") else value for key, value in attributes.items()}


class ZarrStore:
    def __init__(self, path: Path, schema: Schema) -> None:
        self.path, self._schema = path.absolute(), schema
        self._synced: set[Path] = set()

    def create(self) -> None:
        schema = self._schema
        # Format 2, because netCDF-C and older readers know no other.
        group = zarr.create_group(self.path, overwrite=True, zarr_format=2)

        def define(name: str, dimensions: tuple[str, ...], attributes: Mapping[str, object], **layout: Any) -> Any:
            attributes = {**_plain(attributes), "_ARRAY_DIMENSIONS": list(dimensions)}
            compressor = numcodecs.Zlib(schema.compression) if schema.compression else None
            options: dict[str, Any] = {"compressors": compressor, "config": {"write_empty_chunks": True}}
            fill = np.nan if name in schema.dtypes and layout["dtype"].kind == "f" else None  # for a chunk that is lost
            return group.create_array(name, attributes=attributes, fill_value=fill, **options, **layout)

        coordinates: list[tuple[str, tuple[str, ...], np.ndarray, dict[str, str]]]
        coordinates = [(axis.name, (axis.name,), axis.values, axis.attributes) for axis in schema.axes]
        # As in NetCDF, names are arrays of characters. netCDF-C reads no other kind.
        coordinates += [
            (name, (dimension, f"{name}_length"), as_characters(texts), {"long_name": name, "_Encoding": "utf-8"})
            for name, dimension, texts in schema.texts
        ]
        for name, dimensions, values, attributes in coordinates:
            define(name, dimensions, attributes, shape=values.shape, chunks=values.shape, dtype=values.dtype)[:] = (
                values
            )
        for name, dtype in schema.dtypes.items():
            shape, chunks = (
                (*part, *schema.extra_shape(name)) for part in (schema.chunking.shape, schema.chunking.chunk)
            )
            define(name, schema.dimensions(name), schema.attributes(name), shape=shape, chunks=chunks, dtype=dtype)

    def open(self) -> None:
        """Each chunk opens its own files, in whichever process writes it."""

    def can_be_written_here(self) -> bool:
        return self.path.is_dir()

    def buffers(self, region: tuple[slice, ...]) -> Arrays:
        return self._schema.buffers(region)

    def write(self, region: tuple[slice, ...], arrays: Arrays) -> None:
        """A chunk is its bytes in a file. Going through zarr's own pipeline costs more than solving it."""
        schema, chunk = self._schema, self._schema.chunking.chunk
        for name, values in arrays.items():
            tail = schema.extra_shape(name)
            if values.shape != (*chunk, *tail):  # at the edge
                values = np.pad(
                    values, [(0, size - own) for size, own in zip((*chunk, *tail), values.shape, strict=True)]
                )
            data = np.ascontiguousarray(values, schema.dtypes[name]).ravel().view(np.uint8)
            if schema.compression:
                data = np.frombuffer(zlib.compress(data.data, schema.compression), np.uint8)
            temporary = self.path / name / f"{uuid4().hex}.partial"
            temporary.touch()
            write_spans(temporary, [(0, data)])
            temporary.replace(self._file(name, region))

    def _file(self, name: str, region: tuple[slice, ...]) -> Path:
        index = [part.start // size for part, size in zip(region, self._schema.chunking.chunk, strict=True)]
        return self.path / name / (".".join(map(str, index + [0] * len(self._schema.extra_shape(name)))) or "0")

    def holds(self, region: tuple[slice, ...]) -> bool:
        schema = self._schema
        try:
            for name, dtype in schema.dtypes.items():
                file = self._file(name, region)
                size = len(zlib.decompress(file.read_bytes())) if schema.compression else file.stat().st_size
                whole = dtype.itemsize * math.prod((*schema.chunking.chunk, *schema.extra_shape(name)))
                if size != whole or not file.with_name(".zarray").exists():
                    return False
        except (OSError, zlib.error):
            return False
        return True

    def sync(self) -> None:
        if hasattr(os, "sync"):
            os.sync()
            return
        files = {path for path in self.path.rglob("*") if path.is_file() and path.suffix != ".partial"}
        for path in files - self._synced:
            flush_to_disk(path)
        self._synced |= {path for path in files if not path.name.startswith(".")}  # the attributes change at the end

    def close(self) -> None:
        """Nothing stays open."""

    def finish(self, attributes: Mapping[str, object]) -> Path:
        for leftover in self.path.glob("*/*.partial"):  # of a writer that was killed
            leftover.unlink(missing_ok=True)
        if damage := damaged_chunks(self.path, True):
            raise OSError(errno.EIO, f"{damage}; run again with --resume", str(self.path))
        zarr.open_group(self.path, mode="r+", use_consolidated=False).attrs.update(_plain(attributes))
        zarr.consolidate_metadata(self.path)
        self.sync()
        return self.path
