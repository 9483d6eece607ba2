"""A PFLOTRAN reaction database of conditional constants, for one brine at the cube's temperatures.

It is for use with ACTIVITY_COEFFICIENTS OFF: the activity coefficients and the activity of water are in the constants.
"""

import re
import textwrap
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from ...chemistry.database import Database
from ...chemistry.formula import ELECTRON, WATER
from ...chemistry.records import Reaction
from ...chemistry.stoichiometry import Formation
from ...chemistry.temperature import REFERENCE
from ...cubes.opening import plan_of
from ...errors import InputError
from ...names import one_line, renaming_notes, safe_names
from ...recipes.plan import Plan
from ...solve.problem import Output
from ...solve.selecting.selection import Selection
from ...units import ZERO_CELSIUS
from .gridded import require_finite

_CELSIUS = np.array([0.0, 25, 60, 100, 150, 200, 250, 300])  # PFLOTRAN stops at any other list
_SAMPLED_TEMPERATURES = 25
_CLOSE_ENOUGH = 1e-4  # in log K; more terms would only swing wider beyond the cube's range
_LARGEST_LOG_K = 400.0  # 500 marks a missing value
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


def _terms(kelvin: np.ndarray) -> np.ndarray:
    """Those that PFLOTRAN fits log K with, the most needed first."""
    reduced = kelvin / 300.0
    return np.column_stack([np.ones_like(reduced), 1 / reduced, np.log(reduced), reduced, reduced**-2])


def _at_eight_temperatures(kelvin: np.ndarray, log_k: np.ndarray) -> tuple[np.ndarray, float]:
    """Values that lie on a curve of PFLOTRAN's own form, so that its fit finds that curve again; and its misfit."""
    best = np.zeros(len(_CELSIUS)), np.inf
    for count in range(1, min(len(set(kelvin)), 5) + 1):
        coefficients = np.linalg.lstsq(_terms(kelvin)[:, :count], log_k)[0]
        values = _terms(_CELSIUS + ZERO_CELSIUS)[:, :count] @ coefficients
        misfit = float(np.abs(_terms(kelvin)[:, :count] @ coefficients - log_k).max())
        if count == 1 or (best[1] > max(_CLOSE_ENOUGH, misfit) and np.abs(values).max() < _LARGEST_LOG_K):
            best = values, misfit
    return best


def _spell(name: str) -> str:
    word = re.sub("['\"!#]", "_", one_line(name))
    word = word.encode()[: _LONGEST_NAME - 3].decode(errors="ignore") if len(word.encode()) > _LONGEST_NAME else word
    return f"{word}_" if word.lower() in ("", "null") else word


def _line(*fields: str | float) -> str:
    line = " ".join(f"'{field}'" if isinstance(field, str) else f"{field:.12g}" for field in fields)
    if len(line) > _LONGEST_LINE:
        raise InputError(f"the line of {fields[0]} is longer than PFLOTRAN's {_LONGEST_LINE} characters")
    return line + "\n"


def _conditional_constants(cube: xr.Dataset, plan: Plan) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The temperatures across the cube's range, and log K* of each reaction at them."""
    points = {name: np.atleast_1d(cube[name].values) for name in plan.dimensions}
    if len(nodes := points.get("temperature", np.empty(0))) > 1:
        points["temperature"] = np.linspace(nodes.min(), nodes.max(), _SAMPLED_TEMPERATURES)
    constants = np.atleast_2d(plan.solve_points(points)[0]["log_k_conditional"])
    require_finite(cube, "log_k_conditional", constants)
    temperature = plan.recipe.solution.conditions.get("temperature")
    kelvin = np.broadcast_to(temperature(points) if temperature else REFERENCE, len(constants))
    return kelvin, dict(zip(plan.labels["reaction"], constants.T, strict=True))


def _write(path: Path, selection: Selection, log_k: Mapping[str, np.ndarray], names: Mapping[str, str]) -> None:
    database, count = selection.database, len(_CELSIUS)

    def reaction(name: str, formation: Formation) -> list[str | float]:
        terms: list[tuple[str | float, ...]]
        terms = [(power, names[term]) for term, power in formation.powers.items() if term != ELECTRON]
        return [len(terms), *(field for term in terms for field in term), *log_k[name]]

    def properties(name: str) -> list[float]:
        return [_ION_SIZE, database.charge(name), database.molar_mass(name)]

    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f"'temperature points' {count} {' '.join(f'{celsius:g}.' for celsius in _CELSIUS)}\n")
        file.writelines(_line(names[name], *properties(name)) for name in [WATER, *selection.components])
        file.write("'null' 0 0 0\n")
        for name in (name for name in selection.species if name not in selection.components):
            file.write(_line(names[name], *reaction(name, selection.of_species(name)), *properties(name)))
        file.write(_line("null", 1, 0, "0", *[0] * (count + 3)))
        for is_gas in (True, False):
            for phase in (phase for phase in selection.formable_phases() if phase.is_gas == is_gas):
                fields = reaction(phase.name, selection.of_phase(phase))
                file.write(_line(names[phase.name], phase.volume, *fields, database.molar_mass(phase)))
            file.write(_line("null", 0, 1, 0, "0", *[0] * (count + 1)))
        file.write(_line("null", 1, 0, "0", *[0] * (count + 3)))  # there are no surface complexes


def _notes_on_temperature(
    kelvin: np.ndarray,
    constants: Mapping[str, np.ndarray],
    fits: Mapping[str, tuple[np.ndarray, float]],
    names: Mapping[str, str],
) -> list[str]:
    span = " to ".join(dict.fromkeys(f"{end - ZERO_CELSIUS:.4g}" for end in (kelvin.min(), kelvin.max())))
    if np.ptp(kelvin) == 0:
        return [f"the constants hold only at {span} °C, and are exact there with or without NONISOTHERMAL"]
    linear = {
        name: np.abs(np.interp(kelvin - ZERO_CELSIUS, _CELSIUS, fits[name][0]) - log_k).max()
        for name, log_k in constants.items()
    }
    worst, worst_linear = max(fits, key=lambda name: fits[name][1]), max(linear, key=linear.__getitem__)
    return [
        f"the constants hold only at {span} °C, where the five-term fit of PFLOTRAN is off by at most "
        f"{fits[worst][1]:.1e} in log K ({names[worst]}); the values at its other temperatures only serve that fit",
        "PFLOTRAN makes that fit only with NONISOTHERMAL. By default it interpolates linearly between its eight "
        f"temperatures, which is off by up to {linear[worst_linear]:.2g} in log K ({names[worst_linear]}). For a run "
        "at one temperature, export with --at temperature=..., which is exact in both modes",
    ]


def write_pflotran(cube: xr.Dataset, whole: xr.Dataset, path: Path) -> list[str]:
    if free := [str(name) for name in cube.status.dims if name != "temperature" and cube.sizes[name] > 1]:
        raise InputError(f"a PFLOTRAN database is for one brine; fix {', '.join(free)} with --at")
    original = plan_of(whole)
    selection = original.system.selection
    if selection.free_electrons:
        raise InputError("PFLOTRAN has no fixed pe, Eh or redox gas; use a cube that conserves each oxidation state")
    phases = selection.formable_phases()
    output = Output(("log_k_conditional",), None, tuple(phase.name for phase in phases) or None)
    kelvin, constants = _conditional_constants(cube, Plan(original.recipe, _over_components(selection), output))
    fits = {name: _at_eight_temperatures(kelvin, log_k) for name, log_k in constants.items()}
    names = safe_names([WATER, *selection.species, *(phase.name for phase in phases)], _spell)
    notes = _notes_on_temperature(kelvin, constants, fits, names)
    notes.append("run PFLOTRAN with ACTIVITY_COEFFICIENTS OFF; what it calls pH is then pmH")
    _write(path, selection, {name: values for name, (values, _) in fits.items()}, names)
    with path.open("a", encoding="utf-8", newline="\n") as file:  # at the end, where no reader of the format looks
        file.writelines(f"# {line}\n" for note in notes for line in textwrap.wrap(note, 100))
    if lacking := [names[phase.name] for phase in phases if not (phase.volume or phase.is_gas)]:
        notes.append(
            "the database has no molar volume for these, so 0 is written, with which PFLOTRAN lets a mineral "
            f"neither grow nor run out: {', '.join(lacking)}"
        )
    return notes + renaming_notes(names)
