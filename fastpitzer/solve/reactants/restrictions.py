"""Solids that may only dissolve or only form, and phases that are present in only some cells."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from fastpitzer_kernels.data.reactions import EXCESS_SOLID, MEMBER, NONE, ONLY_DISSOLVES, ONLY_PRECIPITATES, SOLID

from ...errors import InputError, at, refuse_repeats
from ...units import Numbers
from ..problem import Entry, Given, Solution
from ..reading import Reading, V, as_names
from .reactant import Listed, Reactant

if TYPE_CHECKING:
    from ..packing.frame import Frame

PRESENT, _GAS_PHASE = "present", "gas_phase"
_DIRECTIONS = {"dissolve_only": ONLY_DISSOLVES, "precipitate_only": ONLY_PRECIPITATES}


class RestrictionKeys(TypedDict, total=False):
    dissolve_only: Iterable[str] | None
    precipitate_only: Iterable[str] | None
    present: Mapping[str, ArrayLike] | None


class Restrictions(Reactant):
    SECTIONS = (*_DIRECTIONS, PRESENT)

    @classmethod
    def read(cls, given: Mapping[str, object], reading: Reading[V]) -> None:
        for key in _DIRECTIONS:
            with reading.at(key):
                reading.keep(key, dict.fromkeys(as_names(given.get(key)) or ()))
        reading.keep(
            PRESENT, reading.each(given, PRESENT, lambda x: reading.number(int(x) if isinstance(x, bool) else x))
        )

    @classmethod
    def as_given(cls, solution: Solution[Numbers]) -> Given:
        """Anything but 0 or 1 is invalid input."""
        return {
            entry: np.where((flag == 0) | (flag == 1), flag, np.nan)
            for entry, flag in solution.numbers(PRESENT).items()
        }

    @property
    def holds_matter(self) -> bool:
        return False

    def _listed(self, name: str) -> Listed:
        phase = self.selection.database.phase(name)
        for each in self.selection.listed:
            if each.phase.name == phase.name and each.role != MEMBER:
                if phase is self.selection.redox_gas:
                    raise InputError(f'{phase.name} fixes the redox state of every cell; with pe = "solve" it need not')
                return each
        if phase in self.selection.withheld:
            raise InputError(f"{phase.name} is kinetic, so its rate decides; write max(0, ...) or min(0, ...) there")
        raise InputError(f"{phase.name} is not among the pure phases or the gases of the solution")

    def _rows(self, frame: Frame, entry: Entry) -> list[int]:
        if entry == Entry(PRESENT, _GAS_PHASE):
            if not (gases := [frame.phase_rows[gas.name] for gas in self.selection.members if gas.is_gas]):
                raise InputError("the solution has no gas_phase")
            return [*gases, max(gases) + 1]
        phase, role, _ = self._listed(entry.name)
        p = frame.phase_rows[phase.name]
        if entry.section in _DIRECTIONS and role != SOLID:
            kind = "in excess" if role == EXCESS_SOLID else "a gas"
            raise InputError(f"{phase.name} is {kind}; this is for solids with an amount")
        families = [row.get("family") for row in frame.tables.rows("phases")]
        if families[p] != NONE and families.count(families[p]) > 1:
            raise InputError(f"{phase.name} and another hydrate stand for one salt in excess; give amounts instead")
        return [p]

    def pack_inputs(self, frame: Frame) -> None:
        frame.tables.scalars["has_restrictions"] = bool(self.entries)
        directed = self.selection.problem.entries(*_DIRECTIONS)
        refuse_repeats("restricted solid", [frame.database.phase(entry.name).name for entry in directed])
        for entry in self.entries:
            fields = (
                {"direction": _DIRECTIONS[entry.section]} if entry in directed else {"switch": frame.add_input(entry)}
            )
            with at(entry.section):
                for p in self._rows(frame, entry):
                    frame.tables.change("phases", p, repeats=False, **fields)

    def resumed_entries(self) -> dict[Entry, bool]:
        return {entry: entry.section == PRESENT for entry in self.entries}
