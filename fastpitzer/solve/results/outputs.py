"""Which variables a problem reports, and those among them that follow from the kernels' own."""

from collections.abc import Sequence

import numpy as np

from ...chemistry.formula import PROTON
from ...chemistry.temperature import FARADAY, GAS_CONSTANT, LN10, REFERENCE
from ...chemistry.totals import oxidation_states
from ...errors import InputError, unknown
from ...units import Numbers
from ..problem import Solution
from ..selecting.selection import Selection
from ..solver import Arrays
from ..variables import ALWAYS_BY_DEFAULT, CODES, DEVIATION, DEVIATIONS, SOLVED, VARIABLES

_NEED_REACTIONS = (
    *("total", "element_total", "oxidation_state_total"),
    *("phase_amount", "water_mass", "saturation_index", "log_k_conditional"),
)
_DEFAULT_ORDER = (
    *ALWAYS_BY_DEFAULT,
    "total",
    "sorbed",
    "kd",
    "phase_amount",
    "water_mass",
    "saturation_index",
    "pe",
    "Eh",
)


def _defaults(selection: Selection) -> list[str]:
    problem = selection.problem
    conditions = {
        **{name: name not in ("pH", "pmH") or PROTON in selection.species for name in ALWAYS_BY_DEFAULT},
        "total": bool(selection.listed) or selection.holds_matter,
        "water_mass": selection.has_solids or problem.options.water not in (None, "fixed"),
        "saturation_index": bool(problem.output.phases),
        **dict.fromkeys(["pe", "Eh"], problem.options.solves_redox),
    }
    names = [name for name, holds in conditions.items() if holds]
    names += [name for reactant in selection.reactants for name in reactant.default_variables()]
    ordered = [name for name in _DEFAULT_ORDER if name in names] + names
    return [name for name in ordered if VARIABLES[name].dimension not in problem.output.leave_out]


def _require(name: str, selection: Selection) -> None:
    base, database = name.removesuffix(DEVIATION), selection.database
    if name not in {*CODES, *SOLVED, *DEVIATIONS}:
        raise unknown("variable", name, VARIABLES)
    if base in _NEED_REACTIONS and not selection.problem.options.speciate:
        raise InputError(f"{name} needs speciation; use speciate")
    if base in ("pH", "pmH") and PROTON not in selection.species:
        raise InputError(f"{name} needs H+ among the species")
    if base in ("pe", "Eh") and not selection.free_electrons:
        raise InputError(f'{name} needs a redox state: a pe or Eh, H2(g) or O2(g), or pe = "solve"')
    if name in DEVIATIONS and selection.kinetics.names:
        raise InputError(f"{name} cannot be had with kinetics, whose error of integration would blur it")
    for reactant in selection.reactants:
        if base in reactant.VARIABLES and (needed := reactant.lacks(base)):
            raise InputError(f"{name} needs {needed}")
    lacking = selection.lacking_volumes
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


def _by_label(contents: Sequence[dict[str, float]]) -> dict[str, list[float]]:
    labels = sorted({label for content in contents for label in content})
    if not labels:
        raise InputError("totals by element are requested, but the solution has no element beside those of water")
    return {label: [content.get(label, 0.0) for content in contents] for label in labels}


class Derived:
    def __init__(self, selection: Selection, species: Sequence[str], variables: Sequence[str]) -> None:
        dimensions = {VARIABLES[name].dimension for name in variables}
        self._sums: dict[str, dict[str, list[float]]] = {}
        if "element" in dimensions:  # hydrogen and oxygen are left out, since nearly all of them is water
            self._sums["element_total"] = _by_label(
                [selection.database.species[name].key_atoms for name in selection.components]
            )
        if "oxidation_state" in dimensions:
            self._sums["oxidation_state_total"] = _by_label(
                [oxidation_states(selection.database, name) for name in species]
            )
        self.labels = {str(VARIABLES[name].dimension): list(weights) for name, weights in self._sums.items()}
        self._reactants = selection.reactants
        for reactant in self._reactants:
            self.labels |= {dimension: list(names) for dimension, names in reactant.labels().items()}

    def add(self, results: Arrays, solution: Solution[Numbers]) -> None:
        for name, weights in self._sums.items():
            if (source := VARIABLES[name].made_from[0]) in results:
                results[name] = results[source] @ np.transpose(list(weights.values()))
        if "pe" in results:  # the kernels give log10 of the electron's activity
            results["pe"] = np.asarray(-results["pe"][..., 0])
            kelvin = solution.conditions.get("temperature", REFERENCE)
            results["Eh"] = np.asarray(results["pe"] * kelvin * (LN10 * GAS_CONSTANT / FARADAY))
        for reactant in self._reactants:
            reactant.derive(results, solution, self.labels)
