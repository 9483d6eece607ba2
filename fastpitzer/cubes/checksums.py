"""The CRC-32 of each chunk of each variable, which a cube keeps in its attribute `checksums` as JSON."""

import json
from collections.abc import Iterable, Sequence

import numpy as np
from zlib_ng import zlib_ng

from .pages import Bytes
from .schema import Schema

ATTRIBUTE = "checksums"

Checksums = Sequence[int]  # of one chunk, by variable


def as_bytes(values: np.ndarray) -> Bytes:
    """Little-endian, in C order."""
    return np.ascontiguousarray(values, values.dtype.newbyteorder("<")).ravel().view(np.uint8)


def checksum(pieces: Iterable[Bytes]) -> int:
    value = 0
    for piece in pieces:
        value = zlib_ng.crc32(piece.data, value)
    return value


def in_hexadecimal(values: np.ndarray | str) -> str:
    array = np.frombuffer(values.encode(), np.uint8) if isinstance(values, str) else values
    return f"{checksum([as_bytes(array)]):08x}"


def encode(schema: Schema, chunks: Sequence[Checksums], recipe: str) -> str:
    variables = {
        name: {"dtype": dtype.name, "crc32": "".join(f"{chunk[k]:08x}" for chunk in chunks)}
        for k, (name, dtype) in enumerate(schema.dtypes.items())
    }
    axes = {axis.name: {"points": len(axis), "crc32": in_hexadecimal(axis.values)} for axis in schema.axes}
    labels = {name: len(texts) for name, texts in schema.labels.items()}
    layout = {"chunk": schema.chunking.chunk, "axes": axes, "labels": labels}
    return json.dumps(layout | {"recipe": in_hexadecimal(recipe), "variables": variables})
