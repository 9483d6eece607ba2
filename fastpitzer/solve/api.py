"""`activity` and `speciate`: the kernels on scalars, arrays and DataArrays."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..chemistry.database import Database
from ..chemistry.loading import Source, load_database
from ..errors import InputError, at, shorten
from ..units import quantity, to_standard
from .dataset import build_dataset, map_lazily
from .problem import EXCESS, Options, Output, Solution
from .solver import Arrays
from .system import System, system_for
from .variables import EXTRA_DIMENSIONS


def activity(
    database: Source | Sequence[Source],
    molalities: Mapping[str, Any],
    temperature: Any = 298.15,
    pressure: Any = None,
    *,
    scale: str | None = None,
    phreeqc_pressure: bool | None = None,
    variables: Iterable[str] | None = None,
    species: Iterable[str] | None = None,
) -> xr.Dataset:
    """Activity coefficients and water activity at the molalities given, with no speciation.

    `molalities` maps species to mol/kg of water. The other arguments are those of `speciate`.
    """
    solution = _solution({"temperature": temperature, "pressure": pressure}, add=molalities)
    options = Options(None, scale, phreeqc_pressure, speciate=False)
    return solve(load_database(database), solution, options, _names(variables), _names(species), None)


def speciate(
    database: Source | Sequence[Source],
    composition: Mapping[str, Any] | None = None,
    temperature: Any = 298.15,
    pressure: Any = None,
    *,
    pH: Any = None,
    pmH: Any = None,
    pe: Any = None,
    Eh: Any = None,
    balance: str | None = None,
    medium: Mapping[str, Any] | None = None,
    ionic_strength: Any = None,
    phases: Mapping[str, Any] | Iterable[str] | None = None,
    gases: Mapping[str, Any] | None = None,
    scale: str | None = None,
    phreeqc_pressure: bool | None = None,
    variables: Iterable[str] | None = None,
    species: Iterable[str] | None = None,
    output_phases: Iterable[str] | None = None,
) -> xr.Dataset:
    """The equilibrium state of a solution. Numbers may be scalars, arrays or DataArrays, and they broadcast.

    Parameters
    ----------
    database : a Database, or anything that `load_database` takes.
    composition : mol/kg of water of each salt, acid, base or species.
    temperature : K, or text with a unit such as "25 degC".
    pressure : bar; 1 atm by default, and never below the boiling pressure.
    pH, pmH : fix one, or neither, and the proton balance of what was added decides.
    pe, Eh : fix one (Eh in V), or neither, and each oxidation state is conserved.
    balance : with a fixed pH, the component that is adjusted to make the solution neutral.
    medium, ionic_strength : molar proportions of salts, and the stoichiometric ionic strength to scale them to.
    phases : solids that may form, each with its starting mol/kg or "excess"; a list starts them all at 0.
    gases : log10 of fixed fugacities in bar.
    scale : "none" or "macinnes"; by default the database's.
    phreeqc_pressure : whether PHREEQC's empirical pressure terms apply; by default, for its databases.
    variables, species, output_phases : what to report, in place of the default selection.

    Returns
    -------
    A Dataset with the variables of a cube; lazy if any input is. A cell that cannot be solved is NaN, with
    its reason in `status`. If it is not lazy, `attrs["notes"]` names the parameters that the database lacks.
    """
    conditions = {"temperature": temperature, "pressure": pressure, "ionic_strength": ionic_strength}
    conditions |= {"pH": pH, "pmH": pmH, "pe": pe, "Eh": Eh}
    if not isinstance(phases, Mapping):
        phases = dict.fromkeys(_names(phases) or (), 0.0)
    solution = _solution(conditions, medium=medium, add=composition, phases=phases, gases=gases)
    options = Options(balance, scale, phreeqc_pressure)
    return solve(load_database(database), solution, options, _names(variables), _names(species), _names(output_phases))


def _names(names: Iterable[str] | None) -> tuple[str, ...] | None:
    return None if names is None else (names,) if isinstance(names, str) else tuple(map(str, names))


def _is_lazy(value: Any) -> bool:
    return hasattr(value, "__dask_graph__") and value.__dask_graph__() is not None


def _numbers(value: Any) -> Any:
    if isinstance(value, float | xr.DataArray) or _is_lazy(value):
        return value
    try:
        if value is not None and not isinstance(value, str):
            return np.ma.filled(value.astype(float), np.nan) if np.ma.isMaskedArray(value) else np.asarray(value, float)
    except (TypeError, ValueError):
        pass
    raise InputError(f"expected numbers, not {shorten(repr(value))}")


def _condition(name: str, value: Any) -> Any:
    if isinstance(value, xr.DataArray):
        if "units" in value.attrs:
            return to_standard(name, value, str(value.attrs["units"]))
        to_standard(name, value.data, None)
        return value
    return quantity(name, value if isinstance(value, str) else _numbers(value))


def _solution(conditions: dict[str, Any], **sections: Mapping[str, Any] | None) -> Solution[Any]:
    given = {name: _condition(name, value) for name, value in conditions.items() if value is not None}
    numbers: dict[str, dict[str, Any]] = {}
    for section, entries in sections.items():
        if entries is not None and not isinstance(entries, Mapping):
            raise InputError(f"expected a mapping from names to amounts, not {shorten(repr(entries))}")
        numbers[section] = {}
        for name, value in (entries or {}).items():
            with at(name):
                in_excess = section == "phases" and isinstance(value, str) and value.lower() == EXCESS
                numbers[section][str(name)] = None if in_excess else _numbers(value)
    return Solution(given, **numbers)


@dataclass(frozen=True)
class _BlockSolver:
    system: System
    template: Solution[Any]

    def __call__(self, *blocks: Any) -> Arrays:
        remaining = iter(blocks)
        shape = np.broadcast_shapes(*map(np.shape, blocks))
        return self.system.solve(self.template.map(lambda _: next(remaining)), shape, _longest_axis(shape))[0]


def _longest_axis(shape: tuple[int, ...]) -> int:
    return max(range(len(shape)), key=lambda axis: (min(shape[axis], 64), axis), default=-1)


def _strip_labels(solution: Solution[Any]) -> tuple[Solution[Any], tuple[str, ...], dict[Any, Any]]:
    """Bare arrays whose trailing axes line up, with the names and coordinates of those axes."""
    labelled = [value for value in solution.values() if isinstance(value, xr.DataArray)]
    if not labelled:
        return solution, (), {}
    try:
        xr.align(*labelled, join="exact", copy=False)
    except ValueError as error:
        raise InputError(f"the inputs' coordinates differ: {error}") from None
    dims = tuple(dict.fromkeys(str(dim) for array in labelled for dim in array.dims))
    coordinates = {name: coordinate for array in labelled for name, coordinate in array.coords.items()}
    coordinates = {name: coordinate.variable for name, coordinate in coordinates.items() if name not in EXTRA_DIMENSIONS}
    if taken := set(dims) & set(EXTRA_DIMENSIONS):
        raise InputError(f"the dimension '{taken.pop()}' is kept for results; rename it in the input")

    def bare(value: Any) -> Any:
        if not isinstance(value, xr.DataArray):
            return value
        return value.variable.set_dims({dim: value.sizes.get(dim, 1) for dim in dims}).data

    return solution.map(bare), dims, coordinates


def solve(
    database: Database,
    solution: Solution[Any],
    options: Options,
    variables: tuple[str, ...] | None,
    species: tuple[str, ...] | None,
    phases: tuple[str, ...] | None,
) -> xr.Dataset:
    solution, dims, coordinates = _strip_labels(solution)
    values = solution.values()
    shapes = {getattr(value, "shape", ()) for value in values}
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError(f"the inputs do not broadcast: their shapes are {sorted(shapes)}") from None
    dims = (*(f"dim_{axis}" for axis in range(len(shape) - len(dims))), *dims)
    output = Output(variables, species, phases, leave_out=tuple(name for name in ("pH", "pmH") if name in dims))
    system = system_for(database, solution.problem(options, output))
    coordinates = {name: value for name, value in coordinates.items() if name not in system.variables}
    attrs = {"activity_scale": system.scale, "database": database.name}
    if any(map(_is_lazy, values)):
        import dask.array as da

        operands = [(da.asarray(value), tuple(range(len(shape) - np.ndim(value), len(shape)))) for value in values]
        dtypes = {name: np.int8 if name == "status" else float for name in system.variables}
        arrays = map_lazily(_BlockSolver(system, solution.map(lambda _: 0.0)), operands, dtypes, system.labels)
    else:
        arrays, extent = system.solve(solution, shape, _longest_axis(shape))
        attrs["notes"] = "\n".join(system.notes(extent))
    return build_dataset(arrays, dims, system.labels, system.equations, attrs, coordinates)
