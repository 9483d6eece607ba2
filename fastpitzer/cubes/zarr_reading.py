"""Zarr reads a chunk that is not there as a fill value. In a cube, that is damage."""

import itertools
import os
import re
from pathlib import Path
from typing import Any

import zarr
from zarr.storage import LocalStore

from ..errors import InputError
from ..files import version_of

_CHUNK_KEY = re.compile(r"[^/]+/\d+(\.\d+)*")


def _is_ours(array: Any) -> bool:
    """Another program may have saved the cube again, and left out the chunks that hold only its fill value."""
    return bool(array.metadata.zarr_format == 2 and not (array.compressors and array.compressors[0].codec_id != "zlib"))


def missing_chunks(path: Path) -> str:
    """What a store lacks, or nothing. A chunk that is cut shows when it is read."""
    damaged = []
    for name, array in zarr.open_group(path, mode="r", use_consolidated=False).arrays():
        if _is_ours(array):
            present = set(os.listdir(path / name))
            counts = (-(-length // size) for length, size in zip(array.shape, array.chunks, strict=True))
            keys = (".".join(map(str, index)) or "0" for index in itertools.product(*map(range, counts)))
            damaged += [f"{name}/{key}" for key in keys if key not in present]
    return f"{len(damaged)} chunks are missing, such as {min(damaged)}" if damaged else ""


class WatchedStore(LocalStore):
    """Refuses to read on once the cube has been replaced, or has lost a chunk that it had."""

    def __init__(self, root: Path, *, read_only: bool = True) -> None:
        super().__init__(root, read_only=read_only)
        self._version = version_of(root)
        arrays = zarr.open_group(root, mode="r", use_consolidated=False).arrays()
        self._complete = {name for name, array in arrays if _is_ours(array)}

    async def get(self, key: str, *arguments: Any, **options: Any) -> Any:
        found = await super().get(key, *arguments, **options)
        if version_of(self.root) != self._version:
            raise InputError("it was replaced after it was opened; open it again")
        if found is None and _CHUNK_KEY.fullmatch(key) and key.split("/")[0] in self._complete:
            raise InputError(f"it is damaged: the chunk {key} is missing")
        return found
