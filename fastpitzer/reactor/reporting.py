"""The present state of a reactor as a Dataset, with the record of what has failed."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import cast

import numpy as np
import xarray as xr

from ..errors import InputError
from ..solve.problem import Entry, Output
from ..solve.reactants import mixtures, solids, sorbents
from ..solve.reactants.kinetics.keys import AMOUNT, DURATION
from ..solve.reading import as_names
from ..solve.results.dataset import build_dataset
from ..solve.solver import Arrays, Place, has_failed, split_codes
from ..solve.system import System, system_for
from ..solve.variables import CODES, FAILURES, INVALID_INPUT
from ..units import Floats
from .cell_table import INVENTORY, has_guesses_for, last_state
from .state import Chemistry, State

RECORD = {
    "failed_steps": {"long_name": "steps in which the cell failed", "units": "1"},
    "lost": {"long_name": "what transport added in the steps that failed", "units": "mol kg-1"},
}
_AMOUNTS = ("phase_amount", "gas_amount", "sorbed_amount", "kinetic_amount")
_INVENTORY = (*INVENTORY, "element_total", "sorbed", "solid_volume")
_VARIABLE_OF = {
    **dict.fromkeys([solids.AMOUNT, mixtures.AMOUNT], "phase_amount"),
    sorbents.LOAD: "sorbed_amount",
    AMOUNT: "kinetic_amount",
}
TRACE = 1e-25  # mol/kg, at which the derivatives by an absent component are taken


def describe_failures(codes: Floats) -> str:
    """As in '2 of 6 cells failed (2 dried up), the first being cell 3'."""
    failed, parts = has_failed(codes), split_codes(codes)
    counts = {name: np.count_nonzero(parts["failure"] == code) for code, name in FAILURES.items()}
    counts["invalid_input"] = np.count_nonzero(parts["status"] & INVALID_INPUT)
    causes = ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in counts.items() if count)
    return f"{failed.sum():,} of {len(codes):,} cells failed ({causes}), the first being cell {failed.argmax()}"


def reporting_system(chemistry: Chemistry, variables: Iterable[str] | None) -> System:
    output = chemistry.problem.output
    output = output if variables is None else replace(output, variables=as_names(variables))
    output = replace(output, also=("total",) * (output.variables is None))
    return system_for(chemistry.database, replace(chemistry.problem, output=output))


def held_views(state: State, entries: Iterable[Entry]) -> dict[str, dict[str, Floats]]:
    """What the cells hold, by variable and label."""
    rows, found = state.solution.reactants, defaultdict[str, dict[str, Floats]](dict)
    for entry in entries:
        variable = "gas_amount" if entry.owner == mixtures.GAS_PHASE else _VARIABLE_OF.get(entry.section)
        if variable and (row := rows[entry]) is not None:
            found[variable][entry.name] = row
    for name, formed in state.formed.items():
        found["phase_amount"][name] = formed
    return dict(found)


def mark_failed_cells(state: State, system: System, arrays: Arrays) -> None:
    codes, failed = split_codes(state.codes), has_failed(state.codes)
    for name in arrays.keys() - _INVENTORY:
        arrays[name][failed] = codes[name][failed] if name in CODES else np.nan
    amounts = state.amounts(system.held, state.solution)
    for name in arrays.keys() & _AMOUNTS:  # a cell that failed at the start has no equilibrium to report them from
        for k, place in enumerate(cast(list[Place], system.solver.sources[name])):
            arrays[name][failed, k] = amounts[place][failed] if place in amounts else 0.0


def report(state: State, variables: Iterable[str] | None, stops: list[str]) -> xr.Dataset:
    """Once a step has failed, the record comes unasked, so that the run cannot look clean."""
    chemistry, asked = state.chemistry, as_names(variables)
    system = reporting_system(chemistry, asked and [name for name in asked if name not in RECORD])
    arrays, extent = system.solve(state.solution, state.codes.shape, last=last_state(state, system))
    mark_failed_cells(state, system, arrays)
    notes = list(dict.fromkeys([*stops, *chemistry.notes, *system.notes(extent)]))
    if troubled := np.count_nonzero(state.failed_steps):
        notes.insert(0, f"{troubled:,} cells have failed in some steps of this run; see failed_steps and lost")
    attributes = {"activity_scale": system.scale, "database": chemistry.name, "notes": "\n".join(notes)}
    dataset = build_dataset(arrays, ("cell",), system.labels, system.equations, attributes)
    if troubled or RECORD.keys() & (asked or ()):
        dataset["failed_steps"] = ("cell", state.failed_steps.astype(np.int64), RECORD["failed_steps"])
        dataset["lost"] = (("cell", "transported"), state.lost.T.copy(), RECORD["lost"])
        dataset["transported"] = np.array(chemistry.components, str)
    return dataset


def differentiating_system(chemistry: Chemistry) -> System:
    output = Output((), differentiated=len(chemistry.components))
    return system_for(chemistry.database, replace(chemistry.problem, output=output))


def jacobian(state: State) -> Floats:
    """By cell, by what is dissolved after a step, and by what is before it."""
    chemistry, solution, count = state.chemistry, state.solution, len(state.chemistry.components)
    if DURATION in chemistry.problem.reactants:
        raise InputError("jacobian does not differentiate the integration of kinetics; take differences of steps")
    system = differentiating_system(chemistry)
    present = {name: np.where(solution.add[name] == 0, TRACE, solution.add[name]) for name in chemistry.components}
    last = last_state(state, system) if has_guesses_for(state, system.solver.model) else None
    found = system.solve(replace(solution, add={**solution.add, **present}), state.codes.shape, last=last)[0]
    found["jacobian"][has_failed(state.codes)] = np.nan
    return found["jacobian"].reshape(-1, count, count)
