"""Pitzer activities, speciation and solubilities at millions of conditions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import program  # noqa: F401  # it notes the source as it is now
from .errors import CellError, InputError, ModelWarning, Unsupported
from .version import __version__

if TYPE_CHECKING:
    from .api import activity as activity
    from .api import speciate as speciate
    from .chemistry.database import Database as Database
    from .estimates.api import diffusion as diffusion
    from .estimates.api import millero_hawke as millero_hawke
    from .fitting.api import fit as fit
    from .formats.loading import load_database as load_database
    from .grid.lazy import tabulate as tabulate
    from .grid.run import run as run
    from .interpolation.table import open_table as open_table
    from .interpolation.verification import verify as verify
    from .reactor.bmi import ReactorBmi as ReactorBmi
    from .reactor.reactor import Reactor as Reactor
    from .tables.exports.export import export as export
    from .tables.plotting import plot as plot

# Imported on first use, so that the command line starts without Numba and xarray.
_MODULES = {
    "Database": "chemistry.database",
    "load_database": "formats.loading",
    "diffusion": "estimates.api",
    "millero_hawke": "estimates.api",
    "fit": "fitting.api",
    "tabulate": "grid.lazy",
    "run": "grid.run",
    "activity": "api",
    "speciate": "api",
    "Reactor": "reactor.reactor",
    "ReactorBmi": "reactor.bmi",
    "export": "tables.exports.export",
    "open_table": "interpolation.table",
    "plot": "tables.plotting",
    "verify": "interpolation.verification",
}

__all__ = ["CellError", "InputError", "ModelWarning", "Unsupported", "__version__", *_MODULES]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'fastpitzer' has no attribute '{name}'")
    globals()[name] = getattr(import_module(f".{_MODULES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
