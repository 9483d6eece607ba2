"""The room that solids and solution take, from which a host finds porosity and mol/L."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...chemistry.formula import PROTON
from ...errors import listing
from ...units import Numbers
from ..problem import Solution
from .reactant import Labels, Reactant, Variable

if TYPE_CHECKING:
    from ..packing.frame import Frame
    from ..results.extent import Extent
    from ..solver import Arrays, Sources

_MAJOR = 0.01  # mol/kg


class Volumes(Reactant):
    VARIABLES = {
        "solid_volume": Variable(
            "volume of the solids per kg of initial water", "L kg-1", made_from=("solid_amounts",)
        ),
        "solution_volume": Variable("volume of the solution per kg of initial water", "L kg-1"),
    }

    def lacks(self, variable: str) -> str | None:
        if variable == "solid_volume":
            return None if self.selection.has_solids else "phases or kinetics"
        lack = "molar volumes of solutes, which the database lacks; borrow them with volumes_from"
        return None if self.selection.has_volumes else lack

    def sources(self, frame: Frame, labels: Labels) -> Sources:
        solids = [phase for phase in self.selection.listed_phases if not phase.is_gas]
        kinetic = self.selection.kinetics.molar_volumes()
        self._litres = 1e-3 * np.array([*(phase.volume for phase in solids), *(each or 0 for each in kinetic.values())])
        self._allowed = {
            each.phase.name: frame.phase_rows[each.phase.name] for each in self.selection.listed if not each.entry
        }
        self._unknown = [phase.name for phase in solids if not phase.volume]
        self._unknown += [name for name, volume in kinetic.items() if volume is None]
        places = [frame.amount_of(phase.name) for phase in solids] + [
            ("kinetic_amount", k) for k in range(len(kinetic))
        ]
        return {"solid_amounts": places}

    def derive(self, results: Arrays, solution: Solution[Numbers], labels: Labels) -> None:
        if "solid_amounts" in results:
            results["solid_volume"] = np.asarray(results["solid_amounts"] @ self._litres)

    def note_on_solids(self, variables: Sequence[str], never_formed: Collection[str] = ()) -> list[str]:
        lacking = [name for name in self._unknown if name not in never_formed and "solid_volume" in variables]
        return [f"solid_volume leaves these out, since they have no molar volume: {listing(lacking)}"] * bool(lacking)

    def notes(self, extent: Extent, index: Mapping[str, int], variables: Sequence[str]) -> list[str]:
        peaks, species = extent.peaks, self.selection.database.species
        notes = self.note_on_solids(variables, [name for name, p in self._allowed.items() if not peaks.ever_active[p]])
        major = [name for name, i in index.items() if peaks.peak_molality[i] > _MAJOR and name != PROTON]
        if "solution_volume" in variables and (lacking := [name for name in major if not species[name].has_volume]):
            notes.append(f"solution_volume leaves these out, since they have no molar volume: {listing(lacking)}")
        if any(species[name].volume_is_borrowed for name in index):
            notes.append(
                "the solutes' molar volumes are borrowed. They give the solution's volume, and move no constant"
            )
        return notes
