"""Runs the kernels on one packed model."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastpitzer_kernels.data.model import MODEL, PER_FAILURE, Model
from fastpitzer_kernels.data.workspace import COLUMN, Workspace
from fastpitzer_kernels.equilibrium.driver import solve_cells

from ..units import Numbers
from .compiled import call, ready
from .ordering import visiting_order

Arrays = dict[str, NDArray[Any]]


class Peaks(NamedTuple):
    """The largest values over the cells solved, named after the fields of the workspace."""

    peak_molality: NDArray[np.float64]  # by species
    ever_abundant: NDArray[np.float64]  # by species: 1 if it held a share of a component
    ever_active: NDArray[np.float64]  # by phase
    peak_water_change: NDArray[np.float64]  # |ln kg|
    peak_gas_pressure: NDArray[np.float64]  # bar
    ever_unpoised: NDArray[np.float64]

    def merge(self, other: "Peaks") -> "Peaks":
        return Peaks(*map(np.maximum, self, other))


def load_kernels() -> None:
    ready(solve_cells, "(int64[::1], int64[::1])")


class Solver:
    """`sources` gives, for each variable, the workspace field and the rows of it; None for a single row."""

    def __init__(self, model: Model, sources: Mapping[str, tuple[str, Sequence[int] | None]]) -> None:
        self.model, self._sources = model, sources
        self._slots = MODEL.slots(model)
        self._workspace = Workspace(model)
        first_row = self._workspace.first_row
        self._outputs = np.zeros(sum(1 if rows is None else len(rows) for _, rows in sources.values()), COLUMN)
        self._variable_of_column = np.zeros(len(self._outputs), int)
        column = 0
        for position, (field, rows) in enumerate(sources.values()):
            rows = [0] if rows is None else rows
            for place, row in enumerate(rows):
                self._outputs[column] = first_row[field] + row, 8 * place, len(rows), place
                self._variable_of_column[column] = position
                column += 1

    def __reduce__(self) -> tuple[object, ...]:
        return Solver, (self.model, self._sources)  # the slots hold addresses in this process

    def solve(self, given: Sequence[Numbers], shape: tuple[int, ...], walk: int = -1) -> tuple[Arrays, Peaks]:
        """`given` broadcasts to `shape`."""
        results = {
            name: np.empty(shape if rows is None else (*shape, len(rows))) for name, (_, rows) in self._sources.items()
        }
        lengths = [len(self.model.species), len(self.model.species), len(self.model.phases), 1, 1, 1]
        peaks = Peaks(*map(np.zeros, lengths))
        if math.prod(shape):
            first_row = self._workspace.first_row
            arrays = [np.asarray(values, np.float64) for values in given]
            arrays = [a if a.size == 1 else np.ascontiguousarray(np.broadcast_to(a, shape)) for a in arrays]
            columns = [(first_row["given"] + row, a.ctypes.data, a.size > 1, 0) for row, a in enumerate(arrays)]
            outputs = self._outputs.copy()
            outputs["address"] += np.array([array.ctypes.data for array in results.values()])[self._variable_of_column]
            cells = visiting_order(self.model, arrays, shape, walk)
            slots, scratch, _keep_alive = self._workspace.allocate(np.array(columns, COLUMN), outputs, cells)
            call(solve_cells, self._slots, slots)
            rows = (scratch[first_row[name] :][:length] for name, length in zip(Peaks._fields, lengths, strict=True))
            peaks = Peaks(*(each.max(axis=1) for each in rows))
            peaks = peaks if self.model.n_unknown else peaks._replace(ever_abundant=np.sign(peaks.peak_molality))
        both = results["status"].astype(np.int8)
        results["failure"] = np.asarray(both // PER_FAILURE)
        results["status"] = np.asarray(both & (PER_FAILURE - 1))
        return results, peaks
