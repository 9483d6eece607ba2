"""From the arguments of `speciate` to the state of a reactor's cells."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ..chemistry.database import Database
from ..chemistry.formula import ELECTRON, WATER
from ..errors import InputError
from ..formats.toml.writer import write_toml_database
from ..machine import require_memory
from ..solve.description import given_values
from ..solve.packing.balances import Balances
from ..solve.problem import PRESSURE, TEMPERATURE, Entry, Options, Output, Problem, Solution
from ..solve.reactants.kinetics.stops import describe_stops
from ..solve.reactants.restrictions import Restrictions
from ..solve.reactants.solids import AMOUNT, IN_EXCESS, Solids
from ..solve.selecting.selection import Selection
from ..solve.solver import has_failed, join_codes
from ..solve.system import System, system_for
from ..units import Floats, Numbers
from .state import Chemistry, State

Key = TypeVar("Key")

_ONLY_AT_THE_START = ("ionic_strength", "alkalinity", "time")
_ACIDS = ("pH", "pmH")
_BYTES_PER_ENTRY = 48  # for each cell: a component, species or phase in the first solve, the state and a result


def _problem_of_a_step(selection: Selection, entries: Iterable[Entry], fix_ph: bool) -> Problem:
    problem, options = selection.problem, selection.problem.options
    water = options.water or ("conserved" if selection.conserves_water else "fixed")
    return replace(
        problem,
        solutes=(*selection.components, *[ELECTRON] * options.solves_redox, *[WATER] * selection.conserves_water),
        acid=problem.acid if fix_ph else None,
        options=replace(options, balance=options.balance if fix_ph else None, water=water, allow=None, resumes=True),
        fixed_alkalinity=False,
        waters=(),
        reactants=tuple(entries),
    )


def _chemistry(selection: Selection, given: list[str], fix_ph: bool, negative_limit: float) -> Chemistry:
    problem, database = selection.problem, selection.database
    if fix_ph and not problem.acid:
        raise InputError("fix_pH needs a pH or a pmH")
    dropped = [name for name in given if name in _ONLY_AT_THE_START or (name in _ACIDS and not fix_ph)]
    conditions = ["temperature", *["pressure"] * (not selection.gas_sets_pressure), *given]
    notes = []
    if problem.acid and not fix_ph:
        notes.append(f"the {problem.acid} describes the start, and then follows from the totals; fix_pH=True holds it")
    entries = {entry: has for each in selection.reactants for entry, has in each.resumed_entries().items()}
    return Chemistry(
        database.name,
        write_toml_database(selection.subset([*selection.listed_phases, *selection.formable_phases()])),
        _problem_of_a_step(selection, entries, fix_ph),
        tuple(name for name in dict.fromkeys(conditions) if name not in dropped),
        tuple(entry for entry, has_number in entries.items() if not has_number),
        negative_limit,
        (*notes, *selection.notes),
    )


def _first_system(database: Database, problem: Problem, species: list[str]) -> System:
    """It names all that can form, so that it has the components which only the outputs bring in."""
    output = Output(("molality", "water_mass", "failure"), tuple(species), with_held=True)
    return system_for(database, replace(problem, output=output))


def dissolved_amounts(chemistry: Chemistry, molalities: Mapping[str, Floats], water_mass: Floats) -> dict[str, Floats]:
    """By solute of a step. That of water leaves out the first kg, unless water is carried."""
    selection = Selection(chemistry.database, chemistry.problem)
    balances, database = Balances(selection, False), selection.database
    amounts = {name: np.zeros_like(water_mass) for name in chemistry.problem.solutes}
    amounts[WATER] = database.water_molality * (water_mass - (not chemistry.carries_water))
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
    amounts: dict[Entry, Floats]  # of the reactants
    stops: list[str]  # why the integration of any cells was given up

    @classmethod
    def solved(cls, system: System, solution: Solution[Numbers], cells: int) -> "_Start":
        results, extent = system.solve(solution, (cells,))
        molalities = dict(zip(system.labels["species"], results["molality"].T, strict=True))
        amounts = dict(zip(system.held, results["held"].T, strict=True))
        stops = describe_stops(extent.peaks, system.selection.kinetics.names)
        return cls(join_codes(results), results["water_mass"], molalities, amounts, stops)

    def fill(self, water_mass: Numbers, molalities: Mapping[str, Numbers], amounts: Mapping[Entry, Numbers]) -> None:
        """Where there is no value yet."""
        self.water_mass = np.where(np.isnan(self.water_mass), water_mass, self.water_mass)
        self.molalities, self.amounts = _filled(self.molalities, molalities), _filled(self.amounts, amounts)


def _filled(own: dict[Key, Floats], others: Mapping[Key, Numbers]) -> dict[Key, Floats]:
    return {key: np.where(np.isnan(values), others.get(key, np.nan), values) for key, values in own.items()}


def _fill_failed_cells(start: _Start, system: System, solution: Solution[Numbers]) -> None:
    """They keep their solids, beside the solution as it was before it met them. If that fails too, it is pure water."""
    problem, selection = system.problem, system.selection
    if selection.solids:
        left_out = (*Solids.SECTIONS, *Restrictions.SECTIONS)
        others = tuple(entry for entry in problem.reactants if entry.section not in left_out)
        unreacted = replace(problem, reactants=others, options=replace(problem.options, allow=None))
        fallback = _Start.solved(
            _first_system(system.database, unreacted, selection.species), solution, len(start.codes)
        )
        start.fill(fallback.water_mass, fallback.molalities, fallback.amounts)
    given: dict[Entry, Numbers] = {entry: 0.0 for entry in system.held if entry.section in Solids.SECTIONS}
    for entry, amount in solution.reactants.items():
        name = system.database.phase(entry.name).name if entry.section == AMOUNT else entry.name
        given |= {} if amount is None else {entry._replace(name=name): amount}
    start.fill(1.0, dict.fromkeys(start.molalities, 0.0), given)


def first_state(
    database: Database,
    solution: Solution[Numbers],
    options: Options,
    output: Output,
    cells: int,
    fix_ph: bool,
    negative_limit: float,
) -> tuple[State, list[str]]:
    """Find the equilibrium as `speciate` does. Returns it, and why the integration of any cells was given up."""
    selection = Selection(database, solution.problem(options, output))
    require_room(selection, cells)
    chemistry = _chemistry(selection, list(solution.conditions), fix_ph, negative_limit)
    system = _first_system(selection.database, selection.problem, selection.species)
    start = _Start.solved(system, solution, cells)
    if has_failed(start.codes).any():
        _fill_failed_cells(start, system, solution)
    dissolved, found = dissolved_amounts(chemistry, start.molalities, start.water_mass), start.amounts
    values = given_values(solution, selection.database)
    conditions = {**solution.conditions, "temperature": values[TEMPERATURE], "pressure": values[PRESSURE]}
    numbers = {**solution.reactants, **found} | dict.fromkeys(chemistry.without_number)
    settled = Solution(
        {name: conditions[name] for name in chemistry.conditions},
        add={name: dissolved[name] for name in chemistry.problem.solutes},
        reactants={entry: numbers[entry] for entry in chemistry.problem.reactants},
    )
    inputs = np.array([np.broadcast_to(value, cells) for value in settled.values()], float)
    carried = np.array([dissolved[name] for name in chemistry.components])
    formed = {entry.name: found[entry].copy() for entry in chemistry.problem.entries(IN_EXCESS)}
    state = State(
        chemistry, inputs, carried, np.zeros_like(carried), start.codes, np.zeros(cells), np.zeros(cells), formed
    )
    return state, start.stops
