"""From the arguments of `speciate` to the state of a reactor's cells."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..chemistry.database import Database
from ..chemistry.formula import ELECTRON, WATER
from ..errors import InputError
from ..formats.toml.writer import write_toml_database
from ..solve.packing.balances import Balances
from ..solve.problem import Load, Options, Output, Problem, Solution, given_values
from ..solve.selection import Selection
from ..solve.solver import Arrays, join_codes
from ..solve.system import System, system_for
from ..solve.variables import FAILED
from ..units import Floats, Numbers
from .state import Chemistry, State

_ONLY_AT_THE_START = ("ionic_strength", "alkalinity")
_ACIDS = ("pH", "pmH")


def _problem_of_a_step(selection: Selection, fix_ph: bool) -> Problem:
    """Every solid and sorbed species is listed, so that each has an amount to hand on."""
    problem, sorbents = selection.problem, selection.sorbents
    options = problem.options
    water = "conserved" if selection.conserves_water else "fixed"
    return replace(
        problem,
        solutes=(*selection.components, *[ELECTRON] * options.solves_redox, *[WATER] * selection.conserves_water),
        acid=problem.acid if fix_ph else None,
        solids=tuple((phase.name, in_excess) for phase, in_excess in selection.solids),
        options=replace(options, balance=options.balance if fix_ph else None, water=water, allow=None, resumes=True),
        fixed_alkalinity=False,
        waters=(),
        loads=tuple(Load(name, sorbents.sites[each.master.name].surface) for name, each in sorbents.species.items()),
    )


def _chemistry(selection: Selection, given: list[str], fix_ph: bool, negative_limit: float) -> Chemistry:
    problem, database = selection.problem, selection.database
    if fix_ph and not problem.acid:
        raise InputError("fix_pH needs a pH or a pmH")
    dropped = [name for name in given if name in _ONLY_AT_THE_START or (name in _ACIDS and not fix_ph)]
    conditions = ["temperature", *["pressure"] * (not problem.fixed_gas_volume), *given]
    notes = []
    if problem.acid and not fix_ph:
        notes.append(f"the {problem.acid} describes the start, and then follows from the totals; fix_pH=True holds it")
    return Chemistry(
        database.name,
        write_toml_database(selection.subset([*selection.listed_phases, *selection.formable_phases()])),
        _problem_of_a_step(selection, fix_ph),
        tuple(name for name in dict.fromkeys(conditions) if name not in dropped),
        negative_limit,
        (*notes, *selection.notes),
    )


def _first_system(selection: Selection) -> System:
    """It names all that can form, so that it has the components which only the outputs bring in."""
    problem, solids = selection.problem, [phase.name for phase in selection.listed_phases if not phase.is_gas]
    amounts = {
        "phase_amount": bool(solids),
        "gas_amount": any(phase.is_gas for phase in selection.members),
        "sorbed_amount": bool(problem.loads),
    }
    variables = ("molality", "water_mass", "failure", *(name for name, needed in amounts.items() if needed))
    output = Output(variables, tuple(selection.species), tuple(solids) or None)
    return system_for(selection.database, replace(problem, output=output))


def dissolved_amounts(chemistry: Chemistry, molalities: Mapping[str, Floats], water_mass: Floats) -> dict[str, Floats]:
    """By solute of a step. That of water is what the solution holds beyond the first kg."""
    selection = Selection(chemistry.database, chemistry.problem)
    balances, database = Balances(selection, False), selection.database
    amounts = {name: np.zeros_like(water_mass) for name in chemistry.problem.solutes}
    amounts[WATER] = 1000 / database.water_molar_mass * (water_mass - 1)
    for name, molality in molalities.items():
        if name not in selection.species:
            if np.any(molality > 0):
                raise InputError(f"the reactor has no {name}; give it a salt of it at the start, with an amount of 0")
            continue
        formation = selection.counted(name)
        for component, count in [*balances.content(formation, database.charge(name)).items(), (WATER, formation.water)]:
            amounts[component] = amounts[component] + count * molality * water_mass
    return amounts


def _by_label(system: System, results: Arrays, name: str, dimension: str) -> dict[str, Floats]:
    return dict(zip(system.labels[dimension], results[name].T, strict=True)) if name in results else {}


def first_state(
    database: Database,
    solution: Solution[Numbers],
    options: Options,
    output: Output,
    cells: int,
    fix_ph: bool,
    negative_limit: float,
) -> State:
    """The equilibrium that `speciate` finds. A cell that fails there keeps its solids, and has no solution."""
    selection = Selection(database, solution.problem(options, output))
    chemistry = _chemistry(selection, list(solution.conditions), fix_ph, negative_limit)
    system = _first_system(selection)
    results = system.solve(solution, (cells,))[0]
    failed = results["status"] & FAILED != 0
    found = _by_label(system, results, "phase_amount", "phase") | _by_label(system, results, "gas_amount", "gas")
    sorbed = _by_label(system, results, "sorbed_amount", "sorbed_species")
    dissolved = dissolved_amounts(chemistry, _by_label(system, results, "molality", "species"), results["water_mass"])
    dissolved[WATER] = np.where(failed, 0.0, dissolved[WATER])

    def held(name: str, start: Numbers | None) -> Floats:
        return np.where(failed, 0.0 if start is None else start, found[database.phase(name).name])

    values, starts = given_values(solution, selection.database), dict.fromkeys(found, 0.0)
    conditions = {**solution.conditions, "temperature": values["temperature"][0], "pressure": values["pressure"][0]}
    solids = starts | {database.phase(name).name: amount for name, amount in solution.phases.items()}
    settled = replace(
        solution,
        conditions={name: conditions[name] for name in chemistry.conditions},
        medium={},
        waters={},
        add={name: dissolved[name] for name in chemistry.problem.solutes},
        phases={name: None if in_excess else held(name, solids[name]) for name, in_excess in chemistry.problem.solids},
        members={key: held(key[1], start) for key, start in solution.members.items()},
        loads={load: sorbed[load.name] for load in chemistry.problem.loads},
    )
    inputs = np.array([np.broadcast_to(value, cells) for value in settled.values()], float)
    carried = np.array([dissolved[name] for name in chemistry.components])
    formed = {name: held(name, None) for name, in_excess in chemistry.problem.solids if in_excess}
    return State(chemistry, inputs, carried, np.zeros_like(carried), join_codes(results), formed)
