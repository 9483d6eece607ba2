"""`activity` and `speciate`: the kernels on scalars, arrays and DataArrays."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from .chemistry.database import Database
from .errors import InputError, ModelWarning, at, shorten
from .formats.loading import Source, load_database
from .samples.water_table import WaterTable, share_of
from .schema import validate
from .solve.inputs import Values, as_condition, as_names, as_numbers, broadcast_shape, is_lazy, strip_labels
from .solve.mixtures import with_mixtures
from .solve.problem import EXCESS, LOGARITHMS, UNITS_OF, Options, Output, Solution, Water, database_range, is_solve
from .solve.results.dataset import build_dataset, map_lazily
from .solve.solver import Arrays
from .solve.sorbents import with_sorbents
from .solve.system import System, system_for
from .solve.variables import NEWER_NAMES, dtype_of

_CONDITIONS = ("temperature", "pressure", "ionic_strength", "pH", "pmH", "pe", "Eh", "alkalinity")
_UNITS_OF = {**UNITS_OF, "medium": "ionic_strength"}  # its shares may be given as amounts


class Call(NamedTuple):
    database: Database
    solution: Solution[Values]
    options: Options
    output: Output


def activity(
    database: Source | Sequence[Source],
    molalities: Mapping[str, Values],
    temperature: Values = 298.15,
    pressure: Values = None,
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
    solution = _solution({"temperature": temperature, "pressure": pressure}, add=molalities)
    options = Options(None, scale, phreeqc_pressure, speciate=False, range=database_range(range))
    return solve(Call(load_database(database), solution, options, Output(as_names(variables), as_names(species))))


def speciate(
    database: Source | Sequence[Source],
    composition: Mapping[str, Values] | None = None,
    temperature: Values = 298.15,
    pressure: Values = None,
    *,
    pH: Values = None,
    pmH: Values = None,
    pe: Values = None,
    Eh: Values = None,
    alkalinity: Values = None,
    balance: str | None = None,
    medium: Mapping[str, Values] | None = None,
    ionic_strength: Values = None,
    phases: Mapping[str, Values] | Iterable[str] | None = None,
    gases: Mapping[str, Values] | None = None,
    gas_pressures: Mapping[str, Values] | None = None,
    gas_phase: Mapping[str, Values] | None = None,
    solid_solutions: Mapping[str, Mapping[str, Values]] | None = None,
    exchangers: Mapping[str, Values] | None = None,
    surfaces: Mapping[str, Mapping[str, Values]] | None = None,
    solid_mass: Values = None,
    waters: Mapping[str, Mapping[str, Values]] | None = None,
    allow: str | None = None,
    suppress: Iterable[str] | None = None,
    saturation: Mapping[str, Values] | None = None,
    water: str | None = None,
    range: Mapping[str, object] | None = None,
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
    its reason in `status`. If it is not lazy, `attrs["notes"]` names the parameters that the database lacks.
    """
    return solve(read_call(locals()))


def read_call(given: Mapping[str, Values]) -> Call:
    """From every argument of `speciate`, by name."""
    solves_redox = is_solve(given["pe"])
    conditions = {name: given[name] for name in _CONDITIONS if not (name == "pe" and solves_redox)}
    phases = given["phases"]
    if not isinstance(phases, Mapping):
        phases = dict(phases.items()) if hasattr(phases, "items") else dict.fromkeys(as_names(phases) or (), 0.0)
    sections = {name: given[name] for name in ("medium", "gas_pressures", *LOGARITHMS)}
    solution = _solution(conditions, add=given["composition"], phases=phases, **sections)
    if given["gas_phase"] is not None or given["solid_solutions"] is not None:
        solution = with_mixtures(solution, given["gas_phase"], given["solid_solutions"], _converted)
    if any(given[name] is not None for name in ("exchangers", "surfaces", "solid_mass")):
        solution = with_sorbents(solution, given["exchangers"], given["surfaces"], given["solid_mass"], _converted)
    options = Options(
        **{name: given[name] for name in ("balance", "scale", "phreeqc_pressure", "water", "allow")},
        suppress=as_names(given["suppress"]) or (),
        range=database_range(given["range"]),
        solves_redox=solves_redox,
    )
    database = load_database(given["database"])
    if given["waters"]:
        solution = replace(solution, waters=_shares(given["waters"], database, options))
    variables, species, reported = (as_names(given[name]) for name in ("variables", "species", "output_phases"))
    return Call(database, solution, options, Output(variables, species, reported))


def _shares(entries: Mapping[str, Mapping[str, Values]], database: Database, options: Options) -> dict[Water, Values]:
    from .samples.waters import read_waters

    tables, shares = {}, []
    for name, entry in entries.items():
        with at(f"waters.{name}"):
            paths = {"file": os.fspath(entry["file"])} if "file" in entry else {}
            tables[name] = validate(WaterTable, {**entry, **paths} if isinstance(entry, Mapping) else entry)
            shares.append(as_numbers(share_of(tables[name], len(entries))))
    waters, notes = read_waters(tables, database, options, Path(), has_temperature=True)
    for note in notes:
        warnings.warn(note, ModelWarning, stacklevel=3)
    return dict(zip(waters, shares, strict=True))


def _converted(value: Values, kind: str | None) -> Values:
    """`kind` is the condition whose units it may carry."""
    if kind in (None, "ionic_strength"):
        return as_numbers(value, "mol/kg" if kind else "1")
    return as_condition(str(kind), value)


def _solution(conditions: dict[str, Values], **sections: Mapping[str, Values] | None) -> Solution[Values]:
    given = {}
    for name in (name for name, value in conditions.items() if value is not None):
        with at(name):
            given[name] = as_condition(name, conditions[name])
    numbers: dict[str, Values] = {}
    for section, entries in sections.items():
        if entries is not None and not hasattr(entries, "items"):
            raise InputError(f"expected a mapping from names to amounts, not {shorten(repr(entries))}")
        numbers[section] = {}
        for name, value in () if entries is None else entries.items():
            with at(name):
                in_excess = section == "phases" and isinstance(value, str) and value.lower() == EXCESS
                numbers[section][str(name)] = None if in_excess else _converted(value, _UNITS_OF.get(section))
    return Solution(given, **numbers)


@dataclass(frozen=True)
class _BlockSolver:
    system: System
    template: Solution[Values]

    def __call__(self, *blocks: Values) -> Arrays:
        shape = np.broadcast_shapes(*map(np.shape, blocks))
        return self.system.solve(self.template.with_values(blocks), shape, _longest_axis(shape))[0]


def _longest_axis(shape: tuple[int, ...]) -> int:
    return max(range(len(shape)), key=lambda axis: (min(shape[axis], 64), axis), default=-1)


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
        arrays, extent = system.solve(solution.with_values(values), shape, _longest_axis(shape))
        attrs["notes"] = "\n".join(system.notes(extent))
    return build_dataset(arrays, dims, system.labels, system.equations, attrs, coordinates)
