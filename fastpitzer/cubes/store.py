"""A cube that is being written, whatever its format."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

import numpy as np

from ..solve.solver import Arrays
from .checksums import ATTRIBUTE, Checksums, as_bytes, checksum, encode
from .pages import Bytes, MemoryPool, Span
from .schema import Schema


class Written(NamedTuple):
    checksums: Checksums
    ends: list[Span]  # for the process that opened the store to write


class Store(ABC):
    """It has no global attributes until `finish`, so it cannot pass for a whole cube.

    One process opens it, writes the ends of chunks, and finishes it. Any that can see it may write and check chunks.
    """

    def __init__(self, path: Path, schema: Schema) -> None:
        self.path, self.schema, self.memory = path.absolute(), schema, MemoryPool()
        # A worker that sees this file sees our cube, and not one of the same name on a disk of its own.
        self._token = self.path.with_name(f"{path.name}-{uuid4().hex}")

    def open(self) -> None:
        """What an earlier run wrote stays, for `holds` to judge."""
        self._token.touch()

    def close(self) -> None:
        self._token.unlink(missing_ok=True)

    def is_visible(self) -> bool:
        return self._token.exists()

    def buffers(self, number: int, memory: Bytes) -> Arrays:
        """For some variables, the arrays that are the cheapest to write from."""
        return self.schema.buffers(number, memory)

    def write(self, number: int, arrays: Arrays) -> Written:
        stored = {name: np.asarray(arrays[name], dtype) for name, dtype in self.schema.dtypes.items()}
        return Written([checksum([as_bytes(each)]) for each in stored.values()], self._write(number, stored))

    def holds(self, number: int, checksums: Checksums) -> bool:
        """Whether the disk, and not just some cache, has the chunk."""
        try:
            return [checksum(self._read(number, name)) for name in self.schema.dtypes] == list(checksums)
        except FileNotFoundError:
            return False

    def finish(self, attributes: Mapping[str, object], chunks: Sequence[Checksums]) -> Path:
        """Once it holds every chunk. Returns the finished cube, which is on the disk."""
        self.close()
        return self._finish({**attributes, ATTRIBUTE: encode(self.schema, chunks, str(attributes["recipe"]))}, chunks)

    @abstractmethod
    def write_ends(self, ends: list[Span]) -> None: ...

    @abstractmethod
    def sync(self) -> None:
        """Put on the disk what this process has written."""

    @abstractmethod
    def _write(self, number: int, arrays: Arrays) -> list[Span]:
        """All but the ends that it returns is then on the disk."""

    @abstractmethod
    def _read(self, number: int, name: str) -> Iterable[Bytes]: ...

    @abstractmethod
    def _finish(self, attributes: Mapping[str, object], chunks: Sequence[Checksums]) -> Path: ...
