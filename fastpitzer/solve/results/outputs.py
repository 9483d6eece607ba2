"""Which variables a problem reports, and those among them that follow from the kernels' own."""

from collections.abc import Sequence

import numpy as np

from ...chemistry.formula import PROTON, canonical
from ...chemistry.stoichiometry import stoichiometry
from ...chemistry.temperature import FARADAY, GAS_CONSTANT, LN10, REFERENCE
from ...errors import InputError, unknown
from ...units import Numbers
from ..problem import Solution
from ..selection import Selection
from ..solver import Arrays
from ..variables import ALWAYS_BY_DEFAULT, CODES, DEVIATION, DEVIATIONS, SOLVED, VARIABLES

MADE_FROM = {
    "failure": ["status"],
    "element_total": ["total"],
    "oxidation_state_total": ["every_molality"],
    "Eh": ["pe"],
    "sorbed": ["sorbed_amount"],
    "fraction_sorbed": ["sorbed_amount", "total", "water_mass"],
    "kd": ["sorbed_amount", "total", "solution_volume"],
}
_NEED_REACTIONS = (
    *("total", "element_total", "oxidation_state_total"),
    *("phase_amount", "water_mass", "saturation_index", "log_k_conditional"),
)


def _defaults(selection: Selection) -> list[str]:
    problem = selection.problem
    has_gas_phase = any(phase.is_gas for phase in selection.members)
    conditions = {
        **{name: name not in ("pH", "pmH") or PROTON in selection.species for name in ALWAYS_BY_DEFAULT},
        "total": bool(selection.listed_phases or problem.loads),
        "sorbed": bool(problem.loads),
        "kd": bool(problem.loads) and problem.has_solid_mass,
        "phase_amount": any(not phase.is_gas for phase in selection.listed_phases),
        "water_mass": bool(selection.solids or selection.mixtures) or problem.options.water not in (None, "fixed"),
        "saturation_index": bool(problem.output.phases),
        **dict.fromkeys(["pe", "Eh"], problem.options.solves_redox or selection.redox_gas in selection.supplies),
        **dict.fromkeys(["gas_amount", "gas_pressure"], has_gas_phase),
        "fugacity_coefficient": has_gas_phase or bool(selection.supplies),
    }
    taken = problem.output.leave_out
    return [name for name, holds in conditions.items() if holds and VARIABLES[name].dimension not in taken]


def _require(name: str, selection: Selection) -> None:
    base, database = name.removesuffix(DEVIATION), selection.database
    if name not in {*CODES, *SOLVED, *DEVIATIONS}:
        raise unknown("variable", name, VARIABLES)
    if base in _NEED_REACTIONS and not selection.problem.options.speciate:
        raise InputError(f"{name} needs speciation; use speciate")
    if base in ("pH", "pmH") and PROTON not in selection.species:
        raise InputError(f"{name} needs H+ among the species")
    if base == "phase_amount" and all(phase.is_gas for phase in selection.listed_phases):
        raise InputError(f"{name} needs phases that may form")
    if base in ("pe", "Eh") and not selection.free_electrons:
        raise InputError(f'{name} needs a redox state: a pe or Eh, H2(g) or O2(g), or pe = "solve"')
    if base in ("gas_amount", "gas_pressure", "fugacity_coefficient") and not _real_gases(selection):
        raise InputError(f"{name} needs a gas_phase or gas_pressures")
    if base in ("sorbed", "fraction_sorbed", "kd", "sorbed_amount") and not selection.problem.loads:
        raise InputError(f"{name} needs exchangers or surfaces")
    if base == "kd" and not selection.problem.has_solid_mass:
        raise InputError(f"{name} needs solid_mass, the kg of solid per kg of water")
    lacking = lacking_volumes(selection)
    if base == "density" and lacking:
        raise InputError(f"density needs molar volumes, and {database.name} has none for {', '.join(lacking)}")
    if (dimension := VARIABLES[name].dimension) in selection.problem.output.leave_out:
        raise InputError(f"{name} has the dimension '{dimension}'; give the axis of that name another")


def choose_variables(selection: Selection) -> list[str]:
    output = selection.problem.output
    names = [*(_defaults(selection) if output.variables is None else output.variables), *output.also]
    for name in names:
        _require(name, selection)
    return [name for name in dict.fromkeys([*names, "status"]) if name not in output.leave_out]


def _real_gases(selection: Selection) -> list[str]:
    """In the order of the kernels' table."""
    return [gas.name for gas in [*selection.members, *selection.supplies] if gas.is_gas]


def _by_label(contents: Sequence[dict[str, float]]) -> dict[str, list[float]]:
    labels = sorted({label for content in contents for label in content})
    if not labels:
        raise InputError("totals by element are requested, but the solution has no element beside those of water")
    return {label: [content.get(label, 0.0) for content in contents] for label in labels}


def _oxidation_states(selection: Selection, species: str) -> dict[str, float]:
    """The atoms in each, as Fe(3). A component of several elements stands for itself."""
    states: dict[str, float] = {}
    for name, count in stoichiometry(selection.database, False).of_species(species).solutes.items():
        entry = selection.database.species[name]
        own = entry.key_atoms or (entry.atoms if canonical(name) in ("H2", "O2") else {})
        number = entry.oxidation_number if len(entry.key_atoms) == 1 else 0
        labels = {f"{element}({number:g})": atoms for element, atoms in own.items()} if len(own) < 2 else {name: 1.0}
        states |= {label: states.get(label, 0.0) + count * atoms for label, atoms in labels.items()}
    return states


def lacking_volumes(selection: Selection) -> list[str]:
    """The components without one. That of H+ is zero by convention."""
    return [name for name in selection.components if name != PROTON and not selection.database.species[name].has_volume]


def has_volumes(selection: Selection) -> bool:
    return any(selection.database.species[name].has_volume for name in selection.components)


class Derived:
    def __init__(self, selection: Selection, species: Sequence[str], variables: Sequence[str]) -> None:
        dimensions = {VARIABLES[name].dimension for name in variables}
        self._sums: dict[str, dict[str, list[float]]] = {}
        if "element" in dimensions:  # hydrogen and oxygen are left out, since nearly all of them is water
            self._sums["element_total"] = _by_label(
                [selection.database.species[name].key_atoms for name in selection.components]
            )
        if "oxidation_state" in dimensions:
            self._sums["oxidation_state_total"] = _by_label([_oxidation_states(selection, name) for name in species])
        self.labels = {str(VARIABLES[name].dimension): list(weights) for name, weights in self._sums.items()}
        self.labels["gas"] = _real_gases(selection)
        self.labels["sorbed_species"] = list(selection.sorbents.species)
        self._has_volumes = has_volumes(selection)
        held = [binding.atoms(selection.database) for binding in selection.sorbents.species.values()]
        self._atoms_sorbed = np.array(
            [[each.get(name, 0.0) for name in self.labels.get("element", ())] for each in held]
        )
        self._has_gas_phase = any(phase.is_gas for phase in selection.members)

    def add(self, results: Arrays, solution: Solution[Numbers]) -> None:
        for name, weights in self._sums.items():
            if MADE_FROM[name][0] in results:
                results[name] = results[MADE_FROM[name][0]] @ np.transpose(list(weights.values()))
        if "sorbed_amount" in results and self._atoms_sorbed.size:
            self._add_sorption(results, solution)
        if "pe" in results:  # the kernels give log10 of the electron's activity
            results["pe"] = np.asarray(-results["pe"][..., 0])
            kelvin = solution.conditions.get("temperature", REFERENCE)
            results["Eh"] = np.asarray(results["pe"] * kelvin * (LN10 * GAS_CONSTANT / FARADAY))
        if "gas_pressure" in results and not self._has_gas_phase:
            results["gas_pressure"] += sum(solution.gas_pressures.values())

    def _add_sorption(self, results: Arrays, solution: Solution[Numbers]) -> None:
        sorbed = results["sorbed"] = results["sorbed_amount"] @ self._atoms_sorbed
        with np.errstate(all="ignore"):
            if "element_total" in results and "water_mass" in results:
                results["fraction_sorbed"] = sorbed / (
                    sorbed + results["element_total"] * results["water_mass"][..., None]
                )
            if "solution_volume" in results:
                cubic_metres = 1e-6 * results["solution_volume"] if self._has_volumes else 1e-3
                per_solid = np.asarray(cubic_metres / solution.conditions["solid_mass"])
                results["kd"] = sorbed / results["element_total"] * per_solid[..., None]
