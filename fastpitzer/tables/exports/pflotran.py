"""A PFLOTRAN reaction database of conditional constants, for one brine at the cube's temperatures.

It is for use with ACTIVITY_COEFFICIENTS OFF: the activity coefficients and the activity of water are in the constants.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...chemistry.database import Database
from ...chemistry.formula import ELECTRON, WATER, charge_of
from ...chemistry.records import Reaction
from ...chemistry.stoichiometry import Formation
from ...cubes.opening import plan_of
from ...errors import InputError
from ...recipes.plan import Plan
from ...solve.problem import Output
from ...solve.selection import Selection
from ...units import ZERO_CELSIUS
from .gridded import require_finite

_MOST_TEMPERATURES = 8  # as in the databases that come with PFLOTRAN
_LONGEST_LINE, _LONGEST_NAME = 512, 32
_ION_SIZE = 3.0  # not used without activity coefficients, but the format has the field


def _dissociation(formation: Formation, own: str | None = None) -> Reaction:
    terms = {**formation.powers, **({own: -1.0} if own else {})}
    return Reaction(terms, formation.log_k * -1.0, checked=False)


def _over_components(selection: Selection) -> Database:
    """The system's database with each reaction a dissociation into components, as PFLOTRAN writes them."""
    database = selection.database
    species = dict(database.species)
    for name in selection.species:
        reaction = None if name in selection.components else _dissociation(selection.of_species(name), name)
        species[name] = replace(species[name], reaction=reaction)
    phases = {
        phase.name: replace(phase, reaction=_dissociation(selection.of_phase(phase)))
        for phase in selection.formable_phases()
    }
    return replace(database, species=species, phases={**database.phases, **phases})


def _line(*fields: Any) -> str:
    if any(isinstance(field, str) and (len(field) > _LONGEST_NAME or "'" in field) for field in fields):
        raise InputError(
            f"PFLOTRAN cannot read the name {fields[0]}: it has a quote or over {_LONGEST_NAME} characters"
        )
    line = " ".join(f"'{field}'" if isinstance(field, str) else f"{field:.10g}" for field in fields)
    if len(line) > _LONGEST_LINE:
        raise InputError(f"the line of {fields[0]} is longer than PFLOTRAN's {_LONGEST_LINE} characters")
    return line + "\n"


def write_pflotran(cube: xr.Dataset, whole: xr.Dataset, path: Path) -> None:
    if free := [str(name) for name in cube.status.dims if name != "temperature" and cube.sizes[name] > 1]:
        raise InputError(f"a PFLOTRAN database is for one brine; fix {', '.join(free)} with --at")
    original = plan_of(whole)
    selection = original.system.selection
    if selection.fixed_redox:
        raise InputError("PFLOTRAN has no fixed pe, Eh or redox gas; use a cube that conserves each oxidation state")
    database = _over_components(selection)
    phases = [database.phases[phase.name] for phase in selection.formable_phases()]
    plan = Plan(
        original.recipe, database, Output(("log_k_conditional",), None, tuple(phase.name for phase in phases) or None)
    )
    points = {name: np.sort(np.atleast_1d(cube[name].values)) for name in plan.dimensions}
    if len(nodes := points.get("temperature", np.empty(0))) > _MOST_TEMPERATURES:
        points["temperature"] = nodes[np.rint(np.linspace(0, len(nodes) - 1, _MOST_TEMPERATURES)).astype(int)]
    constants = np.atleast_2d(plan.solve_points(points)[0]["log_k_conditional"])
    require_finite(cube, "log_k_conditional", constants)
    log_k = dict(zip(plan.labels["reaction"], constants.T, strict=True))
    temperature = plan.recipe.solution.conditions.get("temperature")
    celsius = np.broadcast_to(temperature(points) if temperature else 298.15, len(constants)) - ZERO_CELSIUS

    def reaction(name: str, formation: Formation) -> list[Any]:
        terms = [field for term, count in formation.powers.items() if term != ELECTRON for field in (count, term)]
        return [len(terms) // 2, *terms, *log_k[name]]

    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(_line("temperature points", len(celsius), *celsius))
        for name in [WATER, *selection.components]:
            file.write(_line(name, _ION_SIZE, charge_of(name), database.molar_mass(name)))
        file.write("'null' 0 0 0\n")
        for name in (name for name in selection.species if name not in selection.components):
            file.write(
                _line(
                    name,
                    *reaction(name, selection.of_species(name)),
                    _ION_SIZE,
                    charge_of(name),
                    database.molar_mass(name),
                )
            )
        file.write(_line("null", 1, 0, "0", *[0] * (len(celsius) + 3)))
        for is_gas in (True, False):
            for phase in (phase for phase in phases if phase.is_gas == is_gas):
                fields = reaction(phase.name, selection.of_phase(phase))
                file.write(_line(phase.name, phase.volume, *fields, database.molar_mass(phase.formula)))
            file.write(_line("null", 0, 1, 0, "0", *[0] * (len(celsius) + 1)))
        file.write(_line("null", 1, 0, "0", *[0] * (len(celsius) + 3)))  # there are no surface complexes
