"""What a rate asks of the cell, in terms of the kernels' rows."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from fastpitzer_kernels.data import kinetics as kernel
from fastpitzer_kernels.data.model import PRESSURE, TEMPERATURE

from ....chemistry.formula import ELECTRON, WATER, canonical
from ....chemistry.records import Phase
from ....chemistry.stoichiometry import Formation, written_reaction
from ....chemistry.temperature import LN10
from ....chemistry.totals import total_in_water, weights_in_total
from ....errors import InputError, listing
from ....expressions.tree import Expression, Query, apply, as_expression
from ....formats.basic.functions import SUBSTEP
from .instructions import Load
from .laws import OF_PHASES, SHORTEST

if TYPE_CHECKING:
    from ...packing.frame import Frame


def load(operation: int, row: int = 0) -> Expression:
    return Expression(Load(operation, row))


_NOTHING = as_expression(0)
_PLAIN = {
    "temperature": load(kernel.GIVEN, TEMPERATURE),
    "pressure": load(kernel.GIVEN, PRESSURE),
    "time": load(kernel.TIME),
    "water_mass": load(kernel.WATER_MASS),
    "ionic_strength": load(kernel.STRENGTH),
    "solution_volume": load(kernel.VOLUME),
    SUBSTEP: as_expression(SHORTEST),
}


class Loads:
    def __init__(self, frame: Frame) -> None:
        self._frame, self._selection, self._database = frame, frame.selection, frame.database
        self._reactions: dict[str, Expression] = {}

    def meaning(self, asked: Query) -> Expression:
        kind, name = asked
        if kind in _PLAIN:
            return _PLAIN[kind]
        if kind == "element_total":
            weights = weights_in_total(self._database, self._selection.species, name)
            of_water = total_in_water(self._database, name)
            return sum((self._of_species("molality", own) * n for own, n in weights.items()), as_expression(of_water))
        return self._of_phase(kind, name) if kind in OF_PHASES else self._of_species(kind, name)

    def _ln_activity(self, name: str, formation: Formation, volume: float = 0.0) -> Expression:
        if formation.electrons and not self._selection.free_electrons:
            raise InputError(f'a rate reads {name}, which needs a fixed pe or Eh, or pe = "solve"')
        if name not in self._reactions:
            self._reactions[name] = load(kernel.SATURATION, self._frame.add_iterated(name, formation, volume=volume))
        return self._reactions[name]

    def _log_k(self, phase: Phase) -> Expression:
        """Return log K of a phase's reaction as the database writes it, at the cell's temperature and pressure."""
        label = f"log_k {phase.name}"
        if label not in self._reactions:
            written = written_reaction(self._database, phase.reaction)
            if lacking := written.solutes.keys() - self._frame.index.keys():
                raise InputError(f"a rate reads the log K of {phase.name}, but {listing(lacking)} cannot form here")
            powers = {name: -size for name, size in written.powers.items() if name != ELECTRON}
            row = self._frame.add_iterated(phase.name, Formation(powers, written.log_k), volume=-phase.solid_volume)
            self._reactions[label] = load(kernel.LN_K, row) / LN10
        return self._reactions[label]

    def _of_phase(self, kind: str, name: str) -> Expression:
        phase, rows = self._database.find_phase(name), self._frame.phase_rows
        if kind == "log_k" and phase:
            return self._log_k(phase)
        if kind == "gas_amount" and not (phase and phase.is_gas and phase in self._selection.members):
            return _NOTHING
        if kind != "saturation_index":
            return load(kernel.PHASE_AMOUNT, rows[phase.name]) if phase and phase.name in rows else _NOTHING
        if phase is None or not self._selection.of_phase(phase).solutes.keys() <= self._frame.index.keys():
            return as_expression(-math.inf)
        return self._ln_activity(phase.name, self._selection.of_phase(phase), phase.solid_volume) / LN10

    def _of_species(self, kind: str, name: str) -> Expression:
        name = self._database.find_species(name) or canonical(name)
        if name in self._database.sorbed and name in self._frame.phase_rows:
            if kind != "molality":
                raise InputError(f"a rate can read the molality of the sorbed species {name}, but not its {kind}")
            return load(kernel.PHASE_AMOUNT, self._frame.phase_rows[name]) / _PLAIN["water_mass"]
        if name == WATER and kind != "ln_gamma":
            water = apply(np.exp, load(kernel.LN_WATER_ACTIVITY))
            return water if kind == "activity" else as_expression(self._database.water_molality)
        if name == ELECTRON and kind == "activity":
            return apply(np.exp, self._ln_activity(name, self._selection.of_species(ELECTRON)))
        if name not in self._frame.index:
            return _NOTHING
        molality, ln_gamma = (load(each, self._frame.index[name]) for each in (kernel.MOLALITY, kernel.LN_GAMMA))
        return {"molality": molality, "ln_gamma": ln_gamma}.get(kind) or molality * apply(np.exp, ln_gamma)
