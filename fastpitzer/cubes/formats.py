"""Chooses the format of a cube by its name."""

from pathlib import Path

from .schema import Schema
from .store import Store


def is_zarr(path: Path) -> bool:
    return path.suffix.lower() == ".zarr"


def store_for(output: Path, path: Path, schema: Schema) -> Store:
    """A store at `path`, in the format that the name of `output` asks for. Only that format's library is imported."""
    if is_zarr(output):
        from .zarr_store import ZarrStore

        return ZarrStore(path, schema)
    from .netcdf_store import NetcdfStore

    return NetcdfStore(path, schema)
