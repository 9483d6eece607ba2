"""Runs the kernels on one packed model."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastpitzer_kernels.data.model import MODEL, PER_FAILURE
from fastpitzer_kernels.data.workspace import COLUMN, Workspace
from fastpitzer_kernels.equilibrium.driver import solve_cells

from .compiled import ready
from .ordering import visiting_order

Arrays = dict[str, NDArray[Any]]


class Peaks(NamedTuple):
    """By species, over the cells solved: the largest molality, and whether it ever held a share of a component."""

    molality: NDArray[np.float64]
    abundant: NDArray[np.bool_]

    def merge(self, other: "Peaks | None") -> "Peaks":
        return (
            self if other is None else Peaks(np.maximum(self.molality, other.molality), self.abundant | other.abundant)
        )


def load_kernels() -> Any:
    return ready(solve_cells, "(int64[::1], int64[::1])")


class Solver:
    """`sources` gives, for each variable, the workspace field and the rows of it; None for a single row."""

    def __init__(self, model: dict[str, Any], sources: Mapping[str, tuple[str, Sequence[int] | None]]) -> None:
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

    def __reduce__(self) -> tuple[Any, ...]:
        return Solver, (self.model, self._sources)  # the slots hold addresses in this process

    def solve(self, given: Sequence[Any], shape: tuple[int, ...], walk: int = -1) -> tuple[Arrays, Peaks]:
        """`given` broadcasts to `shape`."""
        results = {
            name: np.empty(shape if rows is None else (*shape, len(rows))) for name, (_, rows) in self._sources.items()
        }
        count, species = math.prod(shape), len(self.model["species"])
        peaks = Peaks(np.zeros(species), np.zeros(species, bool))
        if count:
            first_row = self._workspace.first_row
            arrays = [np.asarray(values, np.float64) for values in given]
            arrays = [a if a.size == 1 else np.ascontiguousarray(np.broadcast_to(a, shape)) for a in arrays]
            columns = [(first_row["given"] + row, a.ctypes.data, a.size > 1, 0) for row, a in enumerate(arrays)]
            outputs = self._outputs.copy()
            outputs["address"] += np.array([array.ctypes.data for array in results.values()])[self._variable_of_column]
            cells = visiting_order(self.model, arrays, shape, walk)
            slots, scratch, _keep_alive = self._workspace.allocate(np.array(columns, COLUMN), outputs, cells)
            load_kernels()(self._slots, slots)
            molality, abundant = (scratch[first_row[name] :][:species] for name in ("peak_molality", "ever_abundant"))
            peaks = Peaks(molality.max(axis=1), (abundant if self.model["n_unknown"] else molality).max(axis=1) > 0)
        both = results["status"].astype(np.int8)
        results["status"], results["failure"] = np.asarray(both % PER_FAILURE), np.asarray(both // PER_FAILURE)
        return results, peaks
