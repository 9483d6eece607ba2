"""The named columns of an exported reactor. Each is a weighted sum of rows of the cells' table."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..solve.system import RATIOS, System
from ..solve.variables import CODES, DEVIATIONS, VARIABLES
from .cell_table import CellTable
from .reporting import held_views
from .state import State


class Column(NamedTuple):
    name: str
    terms: list[tuple[int, float]]
    is_settable: bool = False


def require_linear(variables: list[str], system: System) -> None:
    for name in variables:
        is_supplied = name == "gas_pressure" and not any(each.is_gas for each in system.selection.members)
        if name in DEVIATIONS or name in (*RATIOS, "Eh") or is_supplied:
            raise InputError(f"the library cannot give {name}, which Python works out; export other variables")


def _variable(name: str, table: CellTable, system: System, state: State) -> Iterator[Column]:
    """What Python derives is linear, so its weights are what it makes of each row alone."""
    (source,) = VARIABLES[name].made_from or (name,)
    rows = range(table.variables[source].start, table.variables[source].stop)
    results = {source: np.eye(len(rows))}
    system.derived.add(results, state.chemistry.skeleton().map(lambda _: 1.0))
    dimension = VARIABLES[name].dimension
    names = [f"{name}({label})" for label in system.labels[dimension]] if dimension else [name]
    for own, weights in zip(names, results[name].reshape(len(rows), -1).T.tolist(), strict=True):
        yield Column(own, [(row, weight) for row, weight in zip(rows, weights, strict=True) if weight])


def columns_of(table: CellTable, system: System, state: State) -> list[Column]:
    settable = {name: row for name, row in [*table.proposed.items(), ("time", table.mesh.clock)] if row >= 0}
    for variable, amounts in held_views(state, table.held).items():
        settable |= {f"{variable}({label})": table.row_of(view) for label, view in amounts.items()}
    columns = {name: Column(name, [(row, 1.0)], name not in _in_excess(state)) for name, row in settable.items()}
    record = {f"lost({name})": view for name, view in zip(state.chemistry.components, state.lost, strict=True)}
    for name, view in (record | {"failed_steps": state.failed_steps}).items():
        columns[name] = Column(name, [(table.row_of(view), 1.0)])
    for name in (name for name in system.variables if name not in CODES):
        for column in _variable(name, table, system, state):
            columns.setdefault(column.name, column)
    return list(columns.values())


def _in_excess(state: State) -> set[str]:
    return {f"phase_amount({entry.name})" for entry in state.chemistry.without_number}
