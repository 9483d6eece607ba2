"""From the arguments of `speciate` to the state of a reactor's cells."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..chemistry.database import Database
from ..chemistry.formula import ELECTRON, WATER
from ..errors import InputError
from ..formats.toml.writer import write_toml_database
from ..machine import require_memory
from ..solve.packing.balances import Balances
from ..solve.problem import Load, Options, Output, Problem, Solution, given_values
from ..solve.selection import Selection
from ..solve.solver import has_failed, join_codes
from ..solve.system import System, system_for
from ..solve.variables import VARIABLES
from ..units import Floats, Numbers
from .state import Chemistry, State

_ONLY_AT_THE_START = ("ionic_strength", "alkalinity")
_ACIDS = ("pH", "pmH")
_BYTES_PER_ENTRY = 48  # for each cell: a component, species or phase in the first solve, the state and a result


def _problem_of_a_step(selection: Selection, fix_ph: bool) -> Problem:
    """Every solid and sorbed species is listed, so that each has an amount to hand on."""
    problem, sorbents = selection.problem, selection.sorbents
    options = problem.options
    water = options.water or ("conserved" if selection.conserves_water else "fixed")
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


def _first_system(selection: Selection, species: list[str]) -> System:
    """It names all that can form, so that it has the components which only the outputs bring in."""
    problem, solids = selection.problem, [phase.name for phase in selection.listed_phases if not phase.is_gas]
    amounts = {
        "phase_amount": bool(solids),
        "gas_amount": any(phase.is_gas for phase in selection.members),
        "sorbed_amount": bool(problem.loads),
    }
    variables = ("molality", "water_mass", "failure", *(name for name, needed in amounts.items() if needed))
    output = Output(variables, tuple(species), tuple(solids) or None)
    return system_for(selection.database, replace(problem, output=output))


def dissolved_amounts(chemistry: Chemistry, molalities: Mapping[str, Floats], water_mass: Floats) -> dict[str, Floats]:
    """By solute of a step. That of water leaves out the first kg, unless water is carried."""
    selection = Selection(chemistry.database, chemistry.problem)
    balances, database = Balances(selection, False), selection.database
    amounts = {name: np.zeros_like(water_mass) for name in chemistry.problem.solutes}
    amounts[WATER] = 1000 / database.water_molar_mass * (water_mass - (not chemistry.carries_water))
    for name, molality in molalities.items():
        if name not in selection.species:
            if np.any(molality > 0):
                raise InputError(f"the reactor has no {name}; give it a salt of it at the start, with an amount of 0")
            continue
        formation = selection.counted(name)
        for component, count in [*balances.content(formation, database.charge(name)).items(), (WATER, formation.water)]:
            amounts[component] = amounts[component] + count * molality * water_mass
    return amounts


def require_room(selection: Selection, cells: int) -> None:
    entries = len(selection.components) + len(selection.species) + len(selection.listed_phases)
    size = _BYTES_PER_ENTRY * (entries + len(selection.sorbents.species)) * cells
    require_memory(size, f"a reactor of {cells:,} cells", "use fewer cells, or share them among machines")


@dataclass
class _Start:
    """Each array is by cell."""

    codes: Floats
    water_mass: Floats
    molalities: dict[str, Floats]
    amounts: dict[str, Floats]  # of the phases and the sorbed species

    @classmethod
    def solved(cls, system: System, solution: Solution[Numbers], cells: int) -> "_Start":
        results = system.solve(solution, (cells,))[0]

        def labelled(name: str) -> dict[str, Floats]:
            labels = system.labels[str(VARIABLES[name].dimension)] if name in results else []
            return {label: results[name][:, k] for k, label in enumerate(labels)}

        amounts = labelled("phase_amount") | labelled("gas_amount") | labelled("sorbed_amount")
        return cls(join_codes(results), results["water_mass"], labelled("molality"), amounts)

    def fill(self, water_mass: Numbers, molalities: Mapping[str, Numbers], amounts: Mapping[str, Numbers]) -> None:
        """Where there is no value yet."""
        self.water_mass = np.where(np.isnan(self.water_mass), water_mass, self.water_mass)
        for own, others in ((self.molalities, molalities), (self.amounts, amounts)):
            own |= {name: np.where(np.isnan(own[name]), others[name], own[name]) for name in own.keys() & others}


def _fill_failed_cells(start: _Start, system: System, solution: Solution[Numbers]) -> None:
    """They keep their solids, beside the solution as it was before it met them. If that fails too, it is pure water."""
    selection, name_of = system.selection, lambda text: system.database.phase(text).name
    solids = {phase.name: 0.0 for phase, _ in selection.solids}
    start.fill(np.nan, {}, solids | {name_of(name): n for name, n in solution.phases.items() if n is not None})
    if selection.solids:
        solution, problem = replace(solution, phases={}, saturation={}), system.problem
        problem = replace(problem, solids=(), targets=(), options=replace(problem.options, allow=None))
        unreacted = _first_system(Selection(system.database, problem), selection.species)
        fallback = _Start.solved(unreacted, solution, len(start.codes))
        start.fill(fallback.water_mass, fallback.molalities, fallback.amounts)
    members = {name_of(name): amount for (_, name), amount in solution.members.items()}
    start.fill(1.0, dict.fromkeys(start.molalities, 0.0), members)


def first_state(
    database: Database,
    solution: Solution[Numbers],
    options: Options,
    output: Output,
    cells: int,
    fix_ph: bool,
    negative_limit: float,
) -> State:
    """The equilibrium that `speciate` finds."""
    selection = Selection(database, solution.problem(options, output))
    require_room(selection, cells)
    chemistry = _chemistry(selection, list(solution.conditions), fix_ph, negative_limit)
    system = _first_system(selection, selection.species)
    start = _Start.solved(system, solution, cells)
    if has_failed(start.codes).any():
        _fill_failed_cells(start, system, solution)
    dissolved, found = dissolved_amounts(chemistry, start.molalities, start.water_mass), start.amounts
    values = given_values(solution, selection.database)
    conditions = {**solution.conditions, "temperature": values["temperature"][0], "pressure": values["pressure"][0]}
    settled = replace(
        solution,
        conditions={name: conditions[name] for name in chemistry.conditions},
        medium={},
        waters={},
        add={name: dissolved[name] for name in chemistry.problem.solutes},
        phases={name: None if in_excess else found[name] for name, in_excess in chemistry.problem.solids},
        members={key: found[database.phase(key[1]).name] for key in solution.members},
        loads={load: found[load.name] for load in chemistry.problem.loads},
    )
    inputs = np.array([np.broadcast_to(value, cells) for value in settled.values()], float)
    carried = np.array([dissolved[name] for name in chemistry.components])
    formed = {name: found[name].copy() for name, in_excess in chemistry.problem.solids if in_excess}
    return State(chemistry, inputs, carried, np.zeros_like(carried), start.codes, np.zeros(cells, np.int64), formed)
