"""`activity` and `speciate`: the kernels on scalars, arrays and DataArrays."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .chemistry.database import Database
from .errors import ModelWarning, at
from .formats.loading import Source, borrow_volumes, load_database
from .keywords import refuse_unknown_keywords, showing_keywords
from .samples.water_table import WaterTable, share_of
from .schema import validate
from .solve.description import SystemKeys, describe
from .solve.inputs import Array, ArrayReading, as_numbers, broadcast_shape, is_lazy, strip_labels
from .solve.problem import Options, Output, Solution, Water
from .solve.reading import as_keyed, as_names
from .solve.results.dataset import build_dataset, map_lazily
from .solve.solver import Arrays
from .solve.system import System, system_for
from .solve.variables import NEWER_NAMES, OUT_OF_RANGE, dtype_of


class Keywords(SystemKeys, total=False):
    """Of `speciate` and `Reactor`."""

    water: str | None
    volumes_from: Source | Sequence[Source] | None
    range: Mapping[str, object] | None
    scale: str | None
    phreeqc_pressure: bool | None
    variables: Iterable[str] | None
    species: Iterable[str] | None
    output_phases: Iterable[str] | None


class Call(NamedTuple):
    database: Database
    solution: Solution[Array]
    options: Options
    output: Output


def activity(
    database: Source | Sequence[Source],
    molalities: Mapping[str, ArrayLike],
    temperature: ArrayLike | None = 298.15,
    pressure: ArrayLike | None = None,
    *,
    scale: str | None = None,
    phreeqc_pressure: bool | None = None,
    range: Mapping[str, object] | None = None,
    variables: Iterable[str] | None = None,
    species: Iterable[str] | None = None,
) -> xr.Dataset:
    """Activity coefficients and water activity at the molalities given, with no speciation.

    `molalities` maps species to mol/kg of water. The other arguments are those of `speciate`.
    """
    keywords = Keywords(
        scale=scale, phreeqc_pressure=phreeqc_pressure, range=range, variables=variables, species=species
    )
    call = read_call(database, molalities, temperature, pressure, keywords)
    return solve(call._replace(options=replace(call.options, speciate=False)))


@showing_keywords(Keywords)
def speciate(
    database: Source | Sequence[Source],
    composition: Mapping[str, ArrayLike] | None = None,
    temperature: ArrayLike | None = 298.15,
    pressure: ArrayLike | None = None,
    **keywords: Unpack[Keywords],
) -> xr.Dataset:
    """The equilibrium state of a solution. Numbers may be scalars, arrays or DataArrays, and they broadcast.

    Parameters
    ----------
    database : a Database, or anything that `load_database` takes.
    composition : mol/kg of water of each salt, acid, base or species.
    temperature : K, or text with a unit such as "25 degC".
    pressure : bar; 1 atm by default, and never below the boiling pressure.
    pH, pmH : fix one, or neither, and the proton balance of what was added decides.
    pe, Eh : fix one (Eh in V), or neither, and each oxidation state is conserved. pe="solve" conserves
        electrons.
    alkalinity : eq/kg, or text such as "120 mg/kg as CaCO3". With a pH it decides the dissolved carbonate, and
        with carbonate or CO2(g) it decides the pH.
    balance : with a fixed pH, the component that is adjusted to make the solution neutral.
    medium, ionic_strength : molar proportions of salts, and the stoichiometric ionic strength to scale them to.
    phases : solids that may form, each with its starting mol/kg or "excess"; a list starts them all at 0.
    gases : log10 of fixed fugacities in bar.
    gas_pressures : bar of pure gases in unlimited supply. The pressure is by default their sum.
    gas_phase : {"gases": starting mol by name, "volume": L}; without a volume it is at `pressure`.
    solid_solutions : by name, {"phases": starting mol of each end member, "guggenheim": [a0, a1]}.
    exchangers : eq of each site, which the solution loads; or mol of exchange species, as a given load.
    surfaces : by name, {"sites": mol of each, "area": m2, "electrostatics": ..., "equilibrate": ...}.
    solid_mass : kg of solid per kg of water, for kd.
    kinetics : by name, {"amount": mol, "rate": text in mol/s, "parameters": ..., "formula": ...}. Without a rate,
        the database's RATES program of that name is used.
    time, kinetic_tolerance : s, or text such as "10 years"; and the relative error of a step, 1e-4 by default.
    kinetic_max_step : the longest step of the integration, in s or as text with a unit.
    dissolve_only, precipitate_only : solids that may change in one direction only.
    present : 1 or 0 in each cell, by solid or gas, or for "gas_phase".
    volumes_from : a database that lends the solutes' molar volumes, for solution_volume.
    waters : analyses to mix, each a mapping with the keys of a recipe's [solution.waters.NAME].
    allow : "all" lets every solid form that can, beside those in `phases`.
    suppress : solids or aqueous species to leave out.
    saturation : a saturation index other than 0, for solids that may form.
    water : "fixed" keeps 1 kg of solvent whatever reacts; "conserved" is the default with solids.
    range : [lowest, highest] by temperature, pressure, ionic_strength or pH. Beyond it a cell gets status 4.
    scale : "none", "macinnes" or "nbs"; by default the database's.
    phreeqc_pressure : whether PHREEQC's empirical pressure terms apply; by default, for its databases.
    variables, species, output_phases : what to report, in place of the default selection.

    Returns
    -------
    A Dataset with the variables of a cube; lazy if any input is. A cell that cannot be solved is NaN, with
    its reason in `status`. If it is not lazy, `attrs["notes"]` names the parameters that the database lacks,
    and `attrs["range_causes"]` the bounds behind any status 4.
    """
    return solve(read_call(database, composition, temperature, pressure, keywords))


def read_call(
    source: Source | Sequence[Source],
    composition: Mapping[str, ArrayLike] | None,
    temperature: ArrayLike | None,
    pressure: ArrayLike | None,
    keywords: Keywords,
) -> Call:
    refuse_unknown_keywords(keywords, Keywords)
    given = {**keywords, "composition": composition, "temperature": temperature, "pressure": pressure}
    solution, options = describe(given, ArrayReading(), "composition")
    database = borrow_volumes(load_database(source), keywords.get("volumes_from"))
    if waters := keywords.get("waters"):
        solution = replace(solution, waters=_shares(waters, database, options))
    variables, species, reported = (as_names(given.get(name)) for name in ("variables", "species", "output_phases"))
    return Call(database, solution, options, Output(variables, species, reported))


def _shares(entries: Mapping[str, Mapping[str, object]], database: Database, options: Options) -> dict[Water, Array]:
    from .samples.waters import read_waters

    tables, shares = {}, []
    for name, entry in entries.items():
        with at(f"waters.{name}"):
            paths = {key: os.fspath(value) for key, value in as_keyed(entry).items() if isinstance(value, os.PathLike)}
            tables[name] = validate(WaterTable, {**entry, **paths})
            shares.append(as_numbers(share_of(tables[name], len(entries))))
    waters, notes = read_waters(tables, database, options, Path(), has_temperature=True)
    for note in notes:
        warnings.warn(note, ModelWarning, stacklevel=3)
    return dict(zip(waters, shares, strict=True))


@dataclass(frozen=True)
class _BlockSolver:
    system: System
    template: Solution[Array]

    def __call__(self, *blocks: Array) -> Arrays:
        shape = np.broadcast_shapes(*map(np.shape, blocks))
        return self.system.solve(self.template.with_values(blocks), shape, _longest_axis(shape))[0]


def _longest_axis(shape: tuple[int, ...]) -> int:
    return max(range(len(shape)), key=lambda axis: (min(shape[axis], 64), axis), default=-1)


def _note_on_series(system: System, solution: Solution[Array]) -> list[str]:
    """Say so if arrays of time and of a condition look like a history, which only a recipe can state."""
    if not system.selection.kinetics.names:
        return []
    time = np.asarray(solution.conditions.get("time", 0.0))
    for axis in range(-time.ndim, 0):
        if time.shape[axis] > 1 and (np.diff(time, axis=axis) > 0).all():
            for name in ("temperature", "pressure"):
                values = np.asarray(solution.conditions.get(name, 0.0))
                if values.ndim >= -axis and np.diff(values, axis=axis).any():
                    return [
                        f"each cell is a separate experiment, which holds its own {name} from the start; to follow a "
                        "history, write it in a recipe as an expression in the axis time, or step a Reactor"
                    ]
    return []


def solve(call: Call) -> xr.Dataset:
    database, solution, options, output = call
    values, dims, coordinates = strip_labels(solution.values())
    shape, dims = broadcast_shape(values, dims)
    output = replace(output, leave_out=tuple(name for name in ("pH", "pmH", *NEWER_NAMES) if name in dims))
    system = system_for(database, solution.problem(options, output))
    coordinates = {
        name: value for name, value in coordinates.items() if name not in {*system.variables, *system.labels}
    }
    attrs = {"activity_scale": system.scale, "database": database.name}
    if any(map(is_lazy, values)):
        layout = {name: (dtype_of(name), system.extra_shape(name)) for name in system.variables}
        arrays = map_lazily(_BlockSolver(system, solution.map(lambda _: 0.0)), values, layout)
    else:
        in_arrays = solution.with_values(values)
        arrays, extent = system.solve(in_arrays, shape, _longest_axis(shape))
        attrs["notes"] = "\n".join(system.notes(extent) + _note_on_series(system, in_arrays))
        if (arrays["status"] & OUT_OF_RANGE).any():
            attrs["range_causes"] = "\n".join(system.range_causes(extent))
    return build_dataset(arrays, dims, system.labels, system.equations, attrs, coordinates)
