"""A reactor's state as a NetCDF file, which docs/reactor.md describes."""

from json import JSONDecodeError
from pathlib import Path

import numpy as np
import xarray as xr
from pydantic import TypeAdapter, ValidationError

from ..cubes.locking import LOCK
from ..cubes.opening import open_netcdf
from ..errors import InputError, at
from ..files import writing
from ..machine import require_memory
from ..solve.solver import has_failed
from ..version import __version__
from .migration import from_format_1
from .state import Chemistry, State

FORMAT = 2
_AMOUNT = {"units": "mol kg-1"}


def save_state(state: State, path: Path, overwrite: bool) -> None:
    chemistry, count = state.chemistry, len(state.codes)
    variables = {
        "dissolved": (("cell", "component"), state.dissolved.T, _AMOUNT),
        "lost": (("cell", "component"), state.lost.T, _AMOUNT),
        "failed_steps": ("cell", state.failed_steps.astype(np.int64)),
        "is_stale": ("cell", state.is_stale),
        "time": ((), state.time, {"units": "s"}),
        "status_and_failure": ("cell", state.codes),
        "inputs": (("input", "cell"), state.inputs),
        "formed": (("solid_in_excess", "cell"), np.reshape(list(state.formed.values()), (-1, count)), _AMOUNT),
        "guesses": (("guess", "cell"), np.array(list(state.guesses.values()))),
    }
    labels = {
        "component": chemistry.components,
        "input": chemistry.skeleton().values(),
        "solid_in_excess": list(state.formed),
        "guess": [f"{field} {row}" for field, row in state.guesses],
    }
    attributes = {
        "reactor_format": np.int32(FORMAT),
        "fastpitzer_version": __version__,
        "chemistry": TypeAdapter(Chemistry).dump_json(chemistry).decode(),
    }
    dataset = xr.Dataset(variables, {name: np.array(each, str) for name, each in labels.items()}, attributes)
    with writing(path, overwrite) as temporary, LOCK:
        dataset.to_netcdf(temporary, engine="netcdf4")


def _state_of(file: xr.Dataset) -> State:
    def rows(name: str, dimension: str) -> np.ndarray:
        return np.array(file[name].transpose(dimension, "cell").values, float, order="C")

    text, is_format_1 = file.attrs["chemistry"], int(file.attrs["reactor_format"]) == 1
    chemistry = TypeAdapter(Chemistry).validate_json(from_format_1(text) if is_format_1 else text)
    if (
        list(file["input"].values) != chemistry.skeleton().values()
        or list(file.component.values) != chemistry.components
    ):
        raise InputError("its labels are not those of its chemistry")
    places = [(field, int(row)) for field, row in map(str.split, map(str, file.guess.values))]
    lost, codes = rows("lost", "component"), np.array(file["status_and_failure"].values, float)
    if is_format_1:  # it has no count, but a loss shows that some step failed
        file = file.assign(failed_steps=("cell", lost.any(axis=0) | has_failed(codes)), time=0.0)
    return State(
        chemistry,
        rows("inputs", "input"),
        np.nan_to_num(rows("dissolved", "component")),  # format 1 has NaN for a cell that failed at the start
        lost,
        codes,
        np.array(file["failed_steps"].values, float),
        np.array(file["is_stale"].values, float) if "is_stale" in file else np.zeros_like(codes),
        dict(zip(map(str, file.solid_in_excess.values), rows("formed", "solid_in_excess"), strict=True)),
        dict(zip(places, rows("guesses", "guess"), strict=True)),
        float(file["time"]),
    )


def load_state(path: Path) -> State:
    with at(path), open_netcdf(path) as file:
        version = file.attrs.get("reactor_format")
        if version is None:
            raise InputError("it is not the saved state of a reactor")
        if not str(version).isdigit() or int(version) > FORMAT:
            raise InputError(
                f"it has reactor format {version}, newer than {FORMAT}, which this fastpitzer reads; upgrade"
            )
        require_memory(3 * file.nbytes, "its cells", "load it on a larger machine")
        try:
            with LOCK:
                return _state_of(file)
        except InputError:
            raise
        except (KeyError, AttributeError, TypeError, ValueError, RuntimeError) as error:
            cause = "the attribute 'chemistry'" if isinstance(error, ValidationError | JSONDecodeError) else error
            raise InputError(f"it is damaged or incomplete ({cause})") from None
