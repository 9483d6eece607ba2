"""Finds the models in which the real library does what our cells cannot follow, so that it must take the steps."""

import numpy as np

from ...chemistry.database import Database
from ...chemistry.formula import key_elements
from ...units import ZERO_CELSIUS, Floats
from .contents import Step
from .zone import Zone

_MANY_ZONES, _FEW_CELLS = 16, 8  # a reactor takes a tenth of a second to make, and solves eight cells at once
_RAISED = 1.1  # atm
_BOILING = 1.5  # atm
_NOTABLE_SHARE = 1e-3  # of an element


class NeedsRealLibrary(Exception):
    """Only the real library can take the steps of this model. The message says why."""


def require_few_zones(zones: int, cells: int) -> None:
    if zones > _MANY_ZONES and cells < _FEW_CELLS * zones:
        raise NeedsRealLibrary(f"{cells:,} cells hold {zones:,} different sets of reactants")


def boiling_atmospheres(celsius: Floats) -> Floats:
    """Return the vapour pressure of water by PHREEQC's form of Antoine's equation."""
    return np.exp(11.6702 - 3816.44 / (celsius + ZERO_CELSIUS - 46.13))


def overcounted_species(database: Database, solutes: list[str]) -> dict[str, tuple[str, float]]:
    """Find the species that count as more of a redox element than their reactions take, with that element and count.

    The polysulfides of wateq4f.dat are such. They make electrons from nothing, so the equations have several roots.
    """
    redox = {element for each in database.species.values() if each.valence_master for element in each.atoms}
    found = {}
    for name in solutes:
        entry = database.species.get(name)
        if not (entry and entry.counts_as and entry.reaction):
            continue
        for element in sorted(redox - {"H", "O"}):
            counted = sum(moles * key_elements(each).get(element, 0.0) for each, moles in entry.counts_as.items())
            others = {each: moles for each, moles in entry.reaction.terms.items() if each != name}
            taken = -sum(moles * key_elements(each).get(element, 0.0) for each, moles in others.items())
            if counted > taken / entry.reaction.terms.get(name, 1.0) + 1e-6:
                found[name] = element, counted
    return found


class Limits:
    """This object checks that each step of one zone stays where our cells can follow the real library."""

    def __init__(self, zone: Zone) -> None:
        self._zone, database = zone, zone.database
        self._has_lone_volumes = bool(database.b_dot) and any(each.solid_volume for each in database.phases.values())
        self._overcounted: dict[str, tuple[str, float]] = {}
        if zone.solves_redox and any(each.counts_as for each in database.species.values()):
            self._overcounted = overcounted_species(database, zone.reactor.labels("molality"))

    def require(self, step: Step) -> None:
        """Raise NeedsRealLibrary if the step that the zone has just taken is beyond them."""
        zone = self._zone
        solved, atmospheres = step.solved[zone.cells], step.end.atmospheres[zone.cells]
        if self._has_lone_volumes and (solved & (atmospheres > _RAISED)).any():
            raise NeedsRealLibrary("with a B-dot database it lets pressure act on the volumes of the solids alone")
        if zone.has_gas_phase and not zone.database.b_dot:
            boiling = boiling_atmospheres(step.end.celsius[zone.cells])
            if (solved & (boiling > _BOILING) & (atmospheres < 0.9 * boiling)).any():
                raise NeedsRealLibrary("a gas phase has less than the vapour pressure of boiling water")
        molalities = zone.by_label("molality") if self._overcounted else {}
        totals = {element: zone.total(element) for element in {each for each, _ in self._overcounted.values()}}
        for name, (element, count) in self._overcounted.items():
            if (solved & (count * molalities[name] > _NOTABLE_SHARE * totals[element])).any():
                raise NeedsRealLibrary(f"the unbalanced reaction of {name} gives the equations more than one solution")
