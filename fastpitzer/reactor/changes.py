"""`set_amounts`: what a host changes in the cells between steps."""

from collections.abc import Mapping

import numpy as np

from ..errors import InputError, at, suggestion
from ..solve.inputs import ArrayReading
from ..solve.problem import Entry
from ..solve.reactants.gases import FUGACITY
from ..solve.reactants.kinds import KINDS
from ..solve.reactants.kinetics.keys import PARAMETER
from ..solve.reactants.solids import AMOUNT, IN_EXCESS, TARGET
from ..units import Floats
from .state import State

_SIGNED = (FUGACITY, TARGET, PARAMETER)


def _own_row(state: State, rows: Mapping[Entry, Floats], entry: Entry) -> Floats:
    database = state.chemistry.database

    def spelled(each: Entry) -> Entry:
        phase = database.find_phase(each.name)
        return each._replace(name=phase.name) if phase else each

    if entry in rows or (entry := {spelled(each): each for each in rows}.get(spelled(entry), entry)) in rows:
        return state.formed.get(entry.name, rows[entry]) if entry.section == AMOUNT else rows[entry]
    if entry.section == IN_EXCESS or spelled(entry)._replace(section=IN_EXCESS) in state.chemistry.without_number:
        raise InputError("a solid is in excess or has an amount from the start, and stays so")
    alike = [each.name for each in rows if (each.section, each.owner) == (entry.section, entry.owner)]
    raise InputError(f"the reactor was made without it{suggestion(entry.name, alike)}")


def change_amounts(state: State, given: Mapping[str, object]) -> None:
    """All is checked before anything is changed."""
    reading, solution, count = ArrayReading(), state.solution, len(state.codes)
    for kind in KINDS:
        kind.read_changes(given, reading)
    rows = {entry: row for entry, row in solution.reactants.items() if row is not None}
    rows |= {Entry(name): row for name, row in solution.conditions.items()}
    wanted = {entry: value for entry, value in reading.reactants.items() if entry.section not in reading.conditions}
    changes = []
    for entry, value in (wanted | {Entry(name): value for name, value in reading.conditions.items()}).items():
        with at(entry.name or entry.section):
            row, values = _own_row(state, rows, entry), np.asarray(value, float)
            if values.shape not in ((), (count,)):
                raise InputError(f"expected one number, or one for each of {count} cells, not {values.shape}")
            if not np.isfinite(values).all() or (entry.section not in _SIGNED and (values < 0).any()):
                raise InputError("every value must be finite, and an amount cannot be negative")
        changes.append((row, values))
    for row, values in changes:
        state.is_stale[row != values] = 1.0
        row[:] = values
