"""All that a reactor's cells hold as one table, and the kernels' description of its rows."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from fastpitzer_kernels.data.mesh import MESH, Mesh
from fastpitzer_kernels.data.model import PRESSURE, REDOX, TEMPERATURE, Model
from fastpitzer_kernels.data.reactions import HEAD_SPACE, MEMBER, MIXTURE, NONE, ONLY_DISSOLVES, SOLID, SORBED
from fastpitzer_kernels.layout import LANES

from ..chemistry.formula import ELECTRON, PROTON
from ..chemistry.temperature import FARADAY, GAS_CONSTANT
from ..solve.description import given_values
from ..solve.reactants import solids
from ..solve.reactants.kinetics.keys import CLOCK, DURATION
from ..solve.solver import Place, Placed, has_failed
from ..solve.system import System
from ..units import Floats
from .state import State

_CONDITION_ROWS = {"temperature": TEMPERATURE, "pressure": PRESSURE}
# What a cell holds, which is known even after a step that failed
INVENTORY = ("total", "water_mass", "phase_amount", "gas_amount", "sorbed_amount", "kinetic_amount", "solid_amounts")


def guessed_places(model: Model) -> list[Place]:
    """The rows of the workspace that make a cell's next first guess."""
    if not model.n_unknown:
        return [("solved", 0)]
    places = [(field, 0) for field in ("solved", "ln_water_mass", "ln_water_activity")]
    places += [("first_time_step", 0)] * bool(len(model.kinetics))
    places += [("memory", m) for m in range(len(model.memories))]
    places += [("frozen", int(p)) for p in np.flatnonzero(np.asarray(model.phases)["direction"] == ONLY_DISSOLVES)]
    places += [("ln_molality", i) for i in range(len(model.species))]
    places += [("previous_total", j) for j in range(model.n_unknown + model.carries_water)]
    for p, (kind, family) in enumerate(np.asarray(model.phases)[["kind", "family"]].tolist()):
        if kind == MEMBER:
            places += [("share", p), ("ln_lambda", p)]
        elif kind != SORBED and (kind != SOLID or family != NONE):
            places += [("active", p), *[("amount", p)] * (kind in (MIXTURE, HEAD_SPACE))]
    return places


def has_guesses_for(state: State, model: Model) -> bool:
    return list(state.guesses) == guessed_places(model)


def _floors(system: System, components: list[str]) -> list[float]:
    """A total is a difference, and may have either sign, if some species counts against it."""
    contents = np.asarray(system.solver.model.contents)
    against = set(contents["component"][contents["amount"] < 0])
    return [
        -np.inf if name in (PROTON, ELECTRON) or system.balance_rows[name] in against else 0.0 for name in components
    ]


def _prepare(state: State, system: System) -> None:
    model = system.solver.model
    if not has_guesses_for(state, model):
        places = guessed_places(model)
        state.guesses = dict(zip(places, np.zeros((len(places), len(state.codes))), strict=True))
    for (_, name, _), amount in state.solution.numbers(solids.AMOUNT).items():
        # Another hydrate of a salt in excess may take over from it, and then its amount falls without limit.
        if np.asarray(model.phases)["family"][system.phase_rows[name]] != NONE:
            state.formed[name] = state.formed.get(name, 0.0) + amount
            amount[:] = 0.0


def last_state(state: State, system: System) -> Placed:
    """What the kernels start each cell from, beside its inputs."""
    return state.guesses | {("formed", system.phase_rows[name]): each for name, each in state.formed.items()}


class CellTable:
    """It takes over the arrays of a state, which become views of `values`."""

    def __init__(self, state: State, system: System) -> None:
        _prepare(state, system)
        self._system, self._count = system, len(state.codes)
        self._arrays: dict[int, tuple[int, Floats]] = {}  # by identity, each with its row
        inputs = list(state.inputs)
        state_rows = [self._span(each) for each in (inputs, state.dissolved, state.lost)]
        solution, components = state.chemistry.skeleton().with_values(inputs), state.chemistry.components
        conditions = {name: solution.conditions[name].copy() for name in _CONDITION_ROWS if name in solution.conditions}
        amounts = {name: solution.add[name].copy() for name in components}
        proposal = replace(solution, conditions={**solution.conditions, **conditions}, add={**solution.add, **amounts})
        given = system.given(given_values(proposal, system.database))
        given_rows = {
            ("given", k): each if isinstance(each, np.ndarray) else np.array(each)
            for k, each in enumerate(given)
            if np.ndim(each) or each
        }
        kept = {("carried", system.balance_rows[name]): each for name, each in solution.add.items()}
        kept |= {("given", _CONDITION_ROWS[name]): solution.conditions[name] for name in conditions}
        kept |= state.guesses | state.amounts(system.held, solution)

        mesh = self.mesh = Mesh()
        self.proposed = {name: self._row(each) for name, each in conditions.items()}
        self.held = {
            entry: self._row(each)
            for entry, each in solution.reactants.items()
            if each is not None and entry in system.held
        }
        self.variables: dict[str, slice] = {}
        outputs, inventory = self._variables()
        self.input_rows = {
            place: self._row(each) for place, each in (given_rows | dict(last_state(state, system))).items()
        }
        routes = {
            "inputs": [(system.solver.row_of(place), row) for place, row in self.input_rows.items()],
            "kept": self._routes(kept) + inventory,
        }
        routes["outputs"] = self._routes({("status", 0): state.codes}) + outputs
        settled = (self._row(solution.add[name]) for name in components)
        handed, lost = (range(each.start, each.stop) for each in state_rows[1:])
        transported = zip(
            settled, map(self._row, amounts.values()), handed, lost, _floors(system, components), strict=True
        )
        pairs = [(self._row(solution.conditions[name]), row) for name, row in self.proposed.items()]
        for name, records in {**routes, "components": list(transported), "conditions": pairs}.items():
            setattr(mesh, name, np.array(records, MESH.tables[name]))
        state.is_stale = np.maximum(has_failed(state.codes), state.is_stale)
        mesh.is_stale, mesh.failed_steps = self._row(state.is_stale), self._row(state.failed_steps)
        mesh.eh, mesh.redox = (
            (self._row(solution.conditions["Eh"]), self._row(given_rows["given", REDOX]))
            if "Eh" in solution.conditions
            else (NONE, NONE)
        )
        mesh.redox_per_volt, mesh.negative_limit = -FARADAY / GAS_CONSTANT, state.chemistry.negative_limit
        mesh.duration, mesh.clock = (self.held.get(entry, NONE) for entry in (DURATION, CLOCK))
        mesh.rows_to_clear = system.solver.workspace.rows_to_clear
        self._take_over(state, state_rows)

    def follow(self, state: State) -> None:
        """Bring the rows that follow from the state's inputs up to date, such as ln of a fugacity."""
        given = self._system.given(given_values(state.solution, self._system.database))
        for (field, k), row in self.input_rows.items():
            if field == "given":
                self.values[row] = given[k]

    def row_of(self, view: Floats) -> int:
        return (view.ctypes.data - self.values.ctypes.data) // (8 * self.pitch)

    def _row(self, values: Floats) -> int:
        return self._arrays.setdefault(id(values), (len(self._arrays), values))[0]

    def _span(self, arrays: Iterable[Floats]) -> slice:
        start = len(self._arrays)
        for each in arrays:
            self._row(each)
        return slice(start, len(self._arrays))

    def _routes(self, arrays: Placed) -> list[tuple[int, int]]:
        return [(self._system.solver.row_of(place), self._row(each)) for place, each in arrays.items()]

    def _variables(self) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
        """The routes of those that a failure makes NaN, and of those that it leaves."""
        routes: tuple[list[tuple[int, int]], ...] = [], []
        for name, source in self._system.solver.sources.items():
            places = [] if name == "status" else source if isinstance(source, list) else [source]
            arrays = [np.broadcast_to(np.nan, self._count) for _ in places]
            self.variables[name] = self._span(arrays)
            for place, array in zip(places, arrays, strict=True):
                routes[name in INVENTORY].extend(self._routes({place: array}))
        return routes[0], routes[1]

    def _take_over(self, state: State, state_rows: list[slice]) -> None:
        # Rows an odd number of cache lines apart do not compete for the same sets.
        self.pitch = (-(-self._count // LANES) | 1) * LANES
        self.values = np.empty((len(self._arrays), self.pitch))[:, : self._count]
        for row, each in self._arrays.values():
            self.values[row] = each
        state.inputs, state.dissolved, state.lost = (self.values[rows] for rows in state_rows)
        state.codes, state.failed_steps = (self.values[self._row(each)] for each in (state.codes, state.failed_steps))
        state.guesses = {place: self.values[self._row(each)] for place, each in state.guesses.items()}
        state.formed = {name: self.values[self._row(each)] for name, each in state.formed.items()}
        state.is_stale = self.values[self.mesh.is_stale]
        self._arrays.clear()
