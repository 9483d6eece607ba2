"""One step on the cells of a state. It is called thousands of times, so all that can be is prepared once."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fastpitzer_kernels.data.model import PRESSURE, REDOX, TEMPERATURE, Model
from fastpitzer_kernels.data.reactions import HEAD_SPACE, MEMBER, MIXTURE, NONE, SOLID, SORBED

from ..chemistry.formula import ELECTRON, PROTON
from ..machine import default_workers
from ..solve.description import given_values
from ..solve.ordering import in_whole_blocks
from ..solve.problem import Output
from ..solve.reactants import solids
from ..solve.solver import Place, Placed, has_failed
from ..solve.system import System
from ..units import Floats, Numbers
from .state import State

# A smaller change, relative or in mol/kg, is passed through without solving, and counts once it adds up.
_UNCHANGED, _NEGLIGIBLE = 1e-12, 1e-30
_TASK_SIZE = 80_000  # cells times species and phases: a few ms
_LESS_WATER, _MORE_WATER = math.log(0.99), math.log(1.01)
_CONDITION_ROWS = {"temperature": TEMPERATURE, "pressure": PRESSURE}


def guessed_places(model: Model) -> list[Place]:
    """The rows of the workspace that make a cell's next first guess."""
    if not model.n_unknown:
        return [("solved", 0)]
    places = [(field, 0) for field in ("solved", "ln_water_mass", "ln_water_activity")]
    places += [("ln_molality", i) for i in range(len(model.species))]
    places += [("previous_total", j) for j in range(model.n_unknown + model.carries_water)]
    for p, (kind, family) in enumerate(np.asarray(model.phases)[["kind", "family"]].tolist()):
        if kind == MEMBER:
            places += [("share", p), ("ln_lambda", p)]
        elif kind != SORBED and (kind != SOLID or family != NONE):
            places += [("active", p), *[("amount", p)] * (kind in (MIXTURE, HEAD_SPACE))]
    return places


class Stepper:
    def __init__(self, state: State, workers: int | None) -> None:
        self._state, self._workers, chemistry = state, workers, state.chemistry
        self._system = System(chemistry.database, replace(chemistry.problem, output=_without_variables(state)))
        self._solution, model = state.solution, self._system.solver.model
        count, components = len(state.codes), chemistry.components
        first = len(chemistry.conditions)
        self._settled = state.inputs[first : first + len(components)]
        self._proposed = self._settled.copy()
        self._conditions = {name: values.copy() for name, values in self._solution.conditions.items()}
        self._floor = self._lowest_amounts()
        self._is_stale = has_failed(state.codes)
        self._prepare_state(model, count)
        self._prepare_columns()
        size = max(_TASK_SIZE // (len(model.species) + len(model.phases)), 64)
        # They do not depend on the number of workers, so neither does any digit.
        self._tasks = [slice(start, min(start + size, count)) for start in range(0, count, size)]

    def _lowest_amounts(self) -> Floats:
        """A total is a difference, and may have either sign, if some species counts against it."""
        contents = np.asarray(self._system.solver.model.contents)
        against = set(contents["component"][contents["amount"] < 0])
        names, rows = self._state.chemistry.components, self._system.balance_rows
        return np.array([[-np.inf if name in (PROTON, ELECTRON) or rows[name] in against else 0.0] for name in names])

    def _prepare_state(self, model: Model, count: int) -> None:
        state, places = self._state, guessed_places(model)
        if list(state.guesses) != places:
            state.guesses = dict(zip(places, np.zeros((len(places), count)), strict=True))
        for (_, name, _), amount in self._solution.numbers(solids.AMOUNT).items():
            # Another hydrate of a salt in excess may take over from it, and then its amount falls without limit.
            if model.phases[self._system.phase_rows[name]]["family"] != NONE:  # type: ignore[index]
                state.formed[name] = state.formed.get(name, 0.0) + amount
                amount[:] = 0.0

    @property
    def last(self) -> Placed:
        """What the kernels start each cell from, beside its inputs."""
        formed = {("formed", self._system.phase_rows[name]): each for name, each in self._state.formed.items()}
        return self._state.guesses | formed

    def _given(self) -> list[Numbers]:
        add = {**self._solution.add, **dict(zip(self._state.chemistry.components, self._proposed, strict=True))}
        proposal = replace(self._solution, conditions=self._conditions, add=add)
        return self._system.given(given_values(proposal, self._system.database))

    def _prepare_columns(self) -> None:
        system, solution = self._system, self._solution
        self._rows = [np.asarray(each, float) for each in self._given()]
        kept = dict(self._state.guesses)
        kept |= {("carried", system.balance_rows[name]): each for name, each in solution.add.items()}
        kept |= {
            ("given", row): solution.conditions[key] for key, row in _CONDITION_ROWS.items() if key in self._conditions
        }
        kept |= self._state.amounts(system.held)
        inputs = {("given", row): each for row, each in enumerate(self._rows)} | dict(self.last)
        outputs = {("status", 0): self._state.codes}
        self._inputs, self._outputs, self._kept = map(system.solver.columns, (inputs, outputs, kept))

    def _propose(self, conditions: dict[str, Floats]) -> None:
        for name, values in conditions.items():
            self._conditions[name][:] = values
            self._is_stale |= self._conditions[name] != self._solution.conditions[name]
        if "Eh" in self._conditions and "temperature" in conditions:
            self._rows[REDOX][:] = self._given()[REDOX]

    def _run(self, dissolved: Floats, part: slice) -> tuple[int, int]:
        """`dissolved` is by component and cell. Returns how many cells were solved, and how many of those failed."""
        state, given, settled = self._state, dissolved[:, part], self._settled[:, part]
        with np.errstate(invalid="ignore"):
            proposed = np.maximum(given, self._floor, out=self._proposed[:, part])
            deficit = given - proposed
            if has_deficit := deficit.any():
                proposed[deficit < -state.chemistry.negative_limit] = np.nan
            is_same = np.abs(proposed - settled) <= _UNCHANGED * np.abs(settled) + _NEGLIGIBLE
        chosen = self._is_stale[part] | ~is_same.all(axis=0)
        cells = chosen.nonzero()[0] + part.start
        if len(cells):
            self._system.solver.run(self._inputs, self._outputs, self._kept, in_whole_blocks(cells))
        after = np.where(chosen, settled, proposed)
        if has_deficit:
            after += deficit
        failed = self._is_stale[part] = has_failed(state.codes[part])
        if failures := int(np.count_nonzero(failed)):
            self._restore(failed, given, after, part)
        state.dissolved[:, part] = after
        return len(cells), failures

    def _restore(self, failed: NDArray[np.bool_], given: Floats, after: Floats, part: slice) -> None:
        after[:, failed] = self._state.dissolved[:, part][:, failed]
        with np.errstate(invalid="ignore"):
            change = given[:, failed] - after[:, failed]
        self._state.lost[:, part][:, failed] += np.where(np.isfinite(change), change, 0.0)
        self._state.failed_steps[part] += failed

    def settle(self) -> None:
        """Solve every cell as it stands, which gives each its first guess. One that failed at the start stays so."""
        state = self._state
        self._is_stale = ~has_failed(state.codes)
        self.step(state.dissolved.copy(), {})
        state.failed_steps[:] = 0

    def water_has_moved(self) -> bool:
        """By over 1% in some cell, although transport does not move it."""
        ln_mass = self._state.guesses.get(("ln_water_mass", 0))
        return ln_mass is not None and not _LESS_WATER <= ln_mass.min() <= ln_mass.max() <= _MORE_WATER

    def step(self, dissolved: Floats, conditions: dict[str, Floats]) -> tuple[int, int]:
        self._propose(conditions)
        if len(self._tasks) == 1:
            solved, failed = self._run(dissolved, self._tasks[0])
        else:
            with ThreadPoolExecutor(self._workers or default_workers()) as pool:
                solved, failed = map(
                    sum, zip(*pool.map(lambda part: self._run(dissolved, part), self._tasks), strict=True)
                )
        if failed and conditions:
            self._propose({name: self._solution.conditions[name] for name in conditions})
        return solved, failed


def _without_variables(state: State) -> Output:
    return replace(state.chemistry.problem.output, variables=())
