"""Writes a cube as Zarr, where each chunk is a file of its own and any worker can write it."""

import errno
import os
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from uuid import uuid4

import numcodecs
import numpy as np
import zarr

from ..solve.solver import Arrays
from .schema import Schema


def _plain(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value.tolist() if hasattr(value, "tolist") else value for key, value in attributes.items()}


def missing_chunks(path: Path) -> int:
    """Zarr reads a chunk that is not there as a fill value, so their number has to be checked."""
    arrays = zarr.open_group(path, mode="r").arrays()
    return sum(
        array.nchunks - sum(name[0].isdigit() and name[-1].isdigit() for name in os.listdir(path / key))
        for key, array in arrays
    )


class ZarrStore:
    workers_write = True

    def __init__(self, path: Path, schema: Schema) -> None:
        self.path, self._schema = path.absolute(), schema

    def create(self) -> None:
        schema = self._schema
        # Format 2, because netCDF-C and older readers know no other.
        group = zarr.create_group(self.path, overwrite=True, zarr_format=2)

        def define(name: str, dimensions: tuple[str, ...], attributes: Mapping[str, Any], **layout: Any) -> Any:
            attributes = {**_plain(attributes), "_ARRAY_DIMENSIONS": list(dimensions)}
            compressor = numcodecs.Zlib(schema.compression) if schema.compression else None
            options: dict[str, Any] = {"compressors": compressor, "config": {"write_empty_chunks": True}}
            return group.create_array(name, attributes=attributes, fill_value=None, **options, **layout)

        coordinates = [(axis.name, axis.name, axis.values, axis.attributes) for axis in schema.axes]
        coordinates += [
            (name, dimension, np.array(texts), {"long_name": name}) for name, dimension, texts in schema.texts
        ]
        for name, dimension, values, attributes in coordinates:
            define(name, (dimension,), attributes, shape=values.shape, chunks=values.shape, dtype=values.dtype)[:] = (
                values
            )
        for name, dtype in schema.dtypes.items():
            shape, chunks = (
                (*part, *schema.extra_shape(name)) for part in (schema.chunking.shape, schema.chunking.chunk)
            )
            define(name, schema.dimensions(name), schema.attributes(name), shape=shape, chunks=chunks, dtype=dtype)

    def open(self) -> None:
        """Each chunk opens its own files, in whichever process writes it."""

    def write(self, region: tuple[slice, ...], arrays: Arrays) -> None:
        """A chunk is its bytes in a file. Going through zarr's own pipeline costs more than solving it."""
        if not self.path.is_dir():
            raise OSError(errno.ENOENT, "a worker cannot see it; Zarr needs a shared file system", str(self.path))
        schema, chunk = self._schema, self._schema.chunking.chunk
        for name, values in arrays.items():
            tail = schema.extra_shape(name)
            index = [part.start // size for part, size in zip(region, chunk, strict=True)] + [0] * len(tail)
            if values.shape != (*chunk, *tail):  # at the edge
                values = np.pad(
                    values, [(0, size - own) for size, own in zip((*chunk, *tail), values.shape, strict=True)]
                )
            data = np.ascontiguousarray(values, schema.dtypes[name]).data
            temporary = self.path / name / f"{uuid4().hex}.partial"
            temporary.write_bytes(zlib.compress(data, schema.compression) if schema.compression else data)
            temporary.replace(temporary.with_name(".".join(map(str, index)) or "0"))

    def sync(self) -> None:
        if hasattr(os, "sync"):
            os.sync()

    def close(self) -> None:
        """Nothing stays open."""

    def finish(self, attributes: Mapping[str, Any]) -> Path:
        for leftover in self.path.glob("*/*.partial"):  # of a writer that was killed
            leftover.unlink(missing_ok=True)
        if missing := missing_chunks(self.path):
            raise OSError(errno.EIO, f"{missing} chunks that were written are not there", str(self.path))
        zarr.open_group(self.path, mode="r+", use_consolidated=False).attrs.update(_plain(attributes))
        zarr.consolidate_metadata(self.path)
        self.sync()
        return self.path
