"""Pitzer activities, speciation and solubilities at millions of conditions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import InputError, ModelWarning
from .version import __version__

if TYPE_CHECKING:
    from .chemistry.database import Database
    from .chemistry.loading import load_database
    from .solve.api import activity, speciate

# Imported on first use, so that the command line starts without Numba and xarray.
_MODULES = {
    "Database": "chemistry.database",
    "load_database": "chemistry.loading",
    "activity": "solve.api",
    "speciate": "solve.api",
}

__all__ = ["Database", "InputError", "ModelWarning", "__version__", "activity", "load_database", "speciate"]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'fastpitzer' has no attribute '{name}'")
    globals()[name] = getattr(import_module(f".{_MODULES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
