"""Runs the kernels on one packed model."""

import math
import threading
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastpitzer_kernels.data.model import MODEL, PER_FAILURE, Model
from fastpitzer_kernels.data.workspace import COLUMN, Workspace

from ..program import program_digest, require_program
from ..units import Numbers
from .compiled import EntryPoint
from .ordering import visiting_order
from .variables import FAILED

Arrays = dict[str, NDArray[Any]]
Place = tuple[str, int]  # a field of the workspace, and a row of it
Placed = Mapping[Place, NDArray[np.float64]]
Sources = Mapping[str, Place | list[Place]]  # a list for a variable with labels

_solve_cells = EntryPoint("equilibrium.driver", "solve_cells")
_integrate_cells = EntryPoint("kinetics.driver", "integrate_cells")
_reused = threading.local()  # a dask worker's malloc would return the memory, and fault it in again for every chunk
_MOST_REUSED = 2**25  # bytes


class Visit(NamedTuple):
    """The cells of one solve, and how to go through them."""

    shape: tuple[int, ...]
    walk: int = -1  # the axis along which neighbours are alike
    last: Placed | None = None  # what cells that resume start from; without it they start cold
    buffers: Arrays | None = None  # contiguous doubles; a result goes into the one of its name, if the shape fits


class Peaks(NamedTuple):
    """The largest values over the cells solved, and some counts of them. The names are those of the workspace."""

    peak_molality: NDArray[np.float64]  # by species
    ever_abundant: NDArray[np.float64]  # by species: 1 if it held a share of a component
    ever_active: NDArray[np.float64]  # by phase
    peak_water_change: NDArray[np.float64]  # |ln kg|
    peak_gas_pressure: NDArray[np.float64]  # bar
    ever_unpoised: NDArray[np.float64]
    cells_beyond: NDArray[np.float64]  # by limit
    cells_resting: NDArray[np.float64]  # by dependant
    cells_turned_over: NDArray[np.float64]
    cells_stopped: NDArray[np.float64]  # by the cause for which an integration was given up, and then by reactant
    latest_stop: NDArray[np.float64]  # s
    soonest_stop: NDArray[np.float64]  # 1/s

    def merge(self, other: "Peaks") -> "Peaks":
        return Peaks(*(combine(ours, theirs) for combine, ours, theirs in zip(_COMBINE, self, other, strict=True)))


_COMBINE = [np.add if name.startswith("cells_") else np.maximum for name in Peaks._fields]


def split_codes(both: NDArray[np.float64]) -> Arrays:
    """The kernels give the status and the cause of a failure as one number."""
    codes = both.astype(np.int8)
    return {"failure": np.asarray(codes // PER_FAILURE), "status": np.asarray(codes & (PER_FAILURE - 1))}


def join_codes(results: Arrays) -> NDArray[np.float64]:
    return results["status"] + PER_FAILURE * results["failure"].astype(np.float64)


def has_failed(both: NDArray[np.float64]) -> NDArray[np.bool_]:
    return both.astype(np.int8) & FAILED != 0


def load_kernels() -> None:
    _solve_cells.ready(0, 0, 0)


def _spread(given: Sequence[Numbers], shape: tuple[int, ...]) -> list[NDArray[np.float64]]:
    """Each as one number, or as a contiguous array of the whole shape, which is valid until the thread's next call."""
    arrays, count = [np.asarray(values, np.float64) for values in given], math.prod(shape)
    partial = [k for k, each in enumerate(arrays) if each.size > 1 and not (each.size == count and each.flags.carray)]
    memory = getattr(_reused, "memory", np.empty(0))
    if len(memory) < len(partial) * count:
        memory = np.empty(len(partial) * count)
        if memory.nbytes <= _MOST_REUSED:
            _reused.memory = memory
    for place, k in enumerate(partial):
        whole = memory[place * count : (place + 1) * count].reshape(shape)
        whole[...], arrays[k] = arrays[k], whole
    return [each.reshape(()) if each.size == 1 else each for each in arrays]


class Solver:
    """`sources` gives, for each variable, where the kernels leave it."""

    def __init__(self, model: Model, sources: Sources, program: str = "") -> None:
        self.model, self.sources, self._program = model, sources, program or program_digest()
        self.slots = MODEL.slots(model)
        self.workspace = Workspace(model)
        first_row = self.workspace.first_row
        places = [each if isinstance(each, list) else [each] for each in sources.values()]
        columns = [(first_row[field] + row, 8 * k, len(own), k) for own in places for k, (field, row) in enumerate(own)]
        self._outputs = np.array(columns, COLUMN)
        self._variable_of_column = np.repeat(np.arange(len(places)), list(map(len, places)))

    def __reduce__(self) -> tuple[object, ...]:
        return Solver, (self.model, self.sources, self._program)  # the slots hold addresses in this process

    def row_of(self, place: Place) -> int:
        """In the workspace."""
        return self.workspace.first_row[place[0]] + place[1]

    def columns(self, arrays: Placed) -> NDArray[np.void]:
        """For contiguous arrays, each with one number for every cell or for all. The caller keeps them alive."""
        rows = [(self.row_of(place), a.ctypes.data, a.ndim > 0, 0) for place, a in arrays.items()]
        return np.array(rows, COLUMN)

    def run(self, work_slots: NDArray[np.int64], count: int) -> None:
        entry = _integrate_cells if len(self.model.kinetics) else _solve_cells
        entry.with_integers(self.slots.ctypes.data, work_slots.ctypes.data, count)

    def peaks_in(self, scratch: NDArray[np.float64]) -> Peaks:
        """Gather them from the lanes of a workspace in which cells have been solved."""
        first_row, lengths = self.workspace.first_row, self.workspace.lengths
        rows = (scratch[first_row[name] :][: lengths[name]] for name in Peaks._fields)
        return Peaks(*(combine.reduce(each, axis=1) for combine, each in zip(_COMBINE, rows, strict=True)))

    def solve(self, given: Sequence[Numbers], visit: Visit) -> tuple[Arrays, Peaks]:
        """`given` broadcasts to the cells' shape."""
        require_program(self._program)
        shape, walk, last, buffers = visit
        results = {}
        for name, source in self.sources.items():
            needed = (*shape, len(source)) if isinstance(source, list) else shape
            offered = (buffers or {}).get(name)
            results[name] = offered if offered is not None and offered.shape == needed else np.empty(needed)
        lengths = [self.workspace.lengths[name] for name in Peaks._fields]
        peaks = Peaks(*map(np.zeros, lengths))
        if math.prod(shape):
            arrays = _spread(given, shape)
            inputs = {("given", row): array for row, array in enumerate(arrays)}
            inputs |= (last or {("solved", 0): np.zeros(shape).ravel()}) if self.model.resumes else {}
            outputs = self._outputs.copy()
            outputs["address"] += np.array([array.ctypes.data for array in results.values()])[self._variable_of_column]
            cells = visiting_order(self.model, arrays, shape, walk)
            slots, scratch, _keep_alive = self.workspace.allocate(self.columns(inputs), outputs, outputs[:0], cells)
            self.run(slots, len(cells))
            peaks = self.peaks_in(scratch)
            peaks = peaks if self.model.n_unknown else peaks._replace(ever_abundant=np.sign(peaks.peak_molality))
        return results | split_codes(results["status"]), peaks
