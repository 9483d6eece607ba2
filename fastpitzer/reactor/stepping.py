"""One step on the cells of a state. It is called thousands of times, so all that can be is prepared once."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import reduce
from queue import Empty, SimpleQueue

import numpy as np
from numpy.typing import NDArray

from fastpitzer_kernels.data.mesh import MESH, Mesh
from fastpitzer_kernels.data.reactions import NONE
from fastpitzer_kernels.data.workspace import COLUMN
from fastpitzer_kernels.layout import LANES

from ..machine import default_workers
from ..solve.compiled import EntryPoint
from ..solve.reactants.kinetics.stops import describe_stops
from ..solve.solver import Arrays, Peaks, Solver, has_failed, split_codes
from ..solve.system import System
from ..units import Floats
from .cell_table import CellTable, last_state
from .state import State

_TASK_SIZE = 80_000  # cells times species and phases: a few ms
_LESS_WATER, _MORE_WATER = math.log(0.99), math.log(1.01)

_begin_step, _end_step = (EntryPoint("stepping", name) for name in ("begin_step", "end_step"))

Space = tuple[NDArray[np.int64], NDArray[np.float64], object]


def new_space(mesh: Mesh, solver: Solver, cells: int) -> Space:
    inputs, outputs, kept = (np.zeros(len(each), COLUMN) for each in (mesh.inputs, mesh.outputs, mesh.kept))
    return solver.workspace.allocate(inputs, outputs, kept, np.zeros(cells + LANES, np.int64))


class Stepper:
    """Each step also leaves the `variables`."""

    def __init__(self, state: State, workers: int | None, variables: tuple[str, ...]) -> None:
        self._state, self._workers, problem = state, workers, state.chemistry.problem
        output = replace(problem.output, variables=variables)
        self.system = System(state.chemistry.database, replace(problem, output=output))
        self.table, model = CellTable(state, self.system), self.system.solver.model
        self._slots, count = MESH.slots(self.table.mesh), len(state.codes)
        self._seconds = np.zeros(1)
        self._addresses = self._slots.ctypes.data, self.table.values.ctypes.data, self._seconds.ctypes.data
        # They do not depend on the number of workers, so neither does any digit.
        self.task_cells = max(_TASK_SIZE // (len(model.species) + len(model.phases)) // LANES * LANES, 64)
        self._tasks = [(start, min(start + self.task_cells, count)) for start in range(0, count, self.task_cells)]
        self._spaces: SimpleQueue[Space] = SimpleQueue()
        self._peaks_of_failures: list[Peaks] = []  # of each task of the last step in which a cell failed

    def _run(self, dissolved: int, cells: tuple[int, int]) -> tuple[int, int]:
        try:
            space = self._spaces.get_nowait()
        except Empty:
            space = new_space(self.table.mesh, self.system.solver, self.task_cells)
        (mesh, table, seconds), pitch = self._addresses, self.table.pitch
        if count := _begin_step.with_integers(mesh, space[0].ctypes.data, table, pitch, dissolved, seconds, *cells):
            self.system.solver.run(space[0], count + -count % LANES)
        failed = _end_step.with_integers(mesh, table, pitch, dissolved, *cells)
        if failed and count:
            self._peaks_of_failures.append(self.system.solver.peaks_in(space[1]))
        self._spaces.put(space)
        return count, failed

    def describe_stops(self) -> list[str]:
        """Say why the last step gave up integrating any cells."""
        if not self._peaks_of_failures:
            return []
        return describe_stops(reduce(Peaks.merge, self._peaks_of_failures), self.system.selection.kinetics.names)

    def step(
        self,
        dissolved: Floats,
        conditions: dict[str, Floats],
        seconds: float = 0.0,
        resting: NDArray[np.bool_] | None = None,
    ) -> tuple[int, int]:
        """In place, by cell and component. Returns how many cells were solved, and how many of those failed."""
        if resting is not None and resting.any():
            kept, given = self.table.values[:, resting], dissolved[resting]
            dissolved[resting] = self._state.dissolved.T[resting]
            count, _ = self.step(dissolved, conditions, seconds)
            self.table.values[:, resting], dissolved[resting] = kept, given
            if self.table.mesh.clock != NONE:
                self.table.values[self.table.mesh.clock, resting] += seconds
            return count, int(has_failed(self._state.codes)[~resting].sum())
        for name, values in conditions.items():
            self.table.values[self.table.proposed[name]] = values
        self._peaks_of_failures.clear()
        address, self._seconds[0] = dissolved.ctypes.data, seconds
        if len(self._tasks) == 1:
            return self._run(address, self._tasks[0])
        with ThreadPoolExecutor(self._workers or default_workers()) as pool:
            solved, failed = zip(*pool.map(lambda cells: self._run(address, cells), self._tasks), strict=True)
        return sum(solved), sum(failed)

    def settle(self) -> None:
        """Solve every cell as it stands, which gives each its first guess. One that failed at the start stays so."""
        state = self._state
        state.is_stale[:] = ~has_failed(state.codes)
        self.step(state.dissolved.T.copy(), {})
        state.failed_steps[:] = 0

    def recompute_variables(self) -> None:
        """For cells that have not taken a step with these variables. It changes no state."""
        state = self._state
        found = self.system.solve_in_kernels(state.solution, state.codes.shape, last_state(state, self.system))
        for name, rows in self.table.variables.items():
            self.table.values[rows] = found[name].T if name != "status" else 0.0

    def results(self, names: list[str]) -> Arrays:
        """Copies of these results of the kernels."""
        sources, rows = self.system.solver.sources, self.table.variables
        found = {name: self.table.values[rows[name]] for name in names if name != "status"}
        found = {name: (each.T if isinstance(sources[name], list) else each[0]).copy() for name, each in found.items()}
        return found | (split_codes(self._state.codes) if "status" in names else {})

    def water_has_moved(self) -> bool:
        """By over 1% in some cell, although transport does not move it."""
        ln_mass = self._state.guesses.get(("ln_water_mass", 0))
        return ln_mass is not None and not _LESS_WATER <= ln_mass.min() <= ln_mass.max() <= _MORE_WATER
