"""Exchange and surface species in terms of their site and of solutes."""

from typing import NamedTuple

from .. import limits
from ..errors import InputError, unknown
from .database import Database
from .formula import beside_water, canonical, key_elements
from .records import Species
from .stoichiometry import Formation, combine, itself

EXCHANGER, SURFACE = "exchanger", "surface"


class Binding(NamedTuple):
    master: Species
    sites: float
    reactants: Formation  # the solutes as the database writes them, without the sites

    def atoms(self, database: Database) -> dict[str, float]:
        """That it holds of each element beside H and O."""
        atoms: dict[str, float] = {}
        for solute, moles in self.reactants.solutes.items():
            own = beside_water(database.atoms(solute))
            atoms |= {element: atoms.get(element, 0.0) + moles * n for element, n in own.items()}
        return atoms


def site_name(master: str) -> str:
    """Hfo_w for Hfo_wOH, and X for X-."""
    elements = key_elements(master)
    if len(elements) != 1:
        raise InputError(f"{master} must hold exactly one name of a site, beside H and O")
    return next(iter(elements))


def _expanded(database: Database, name: str, depth: int = 0) -> Formation:
    limits.require_at_most(depth, limits.NESTING, f"the nesting of the reaction of {name} (is it circular?)")
    reaction = database.sorbed[name].reaction if name in database.sorbed else None
    if reaction is None:
        return itself(name)
    own = reaction.terms[name]
    parts = [
        (_expanded(database, term, depth + 1), -size / own) for term, size in reaction.terms.items() if term != name
    ]
    return combine([(Formation({}, reaction.log_k), 1 / own), *parts])


def binding_of(database: Database, name: str) -> Binding:
    formation = _expanded(database, name)
    masters = [each for each in formation.powers if each in database.sorbed]
    if len(masters) != 1 or formation.powers[masters[0]] <= 0:
        raise InputError(f"{name} must form from exactly one kind of site")
    solutes = {each: power for each, power in formation.powers.items() if each != masters[0]}
    return Binding(database.sorbed[masters[0]], formation.powers[masters[0]], Formation(solutes, formation.log_k))


def sorbed_name(database: Database, text: str, kind: str) -> str:
    """The database's name for a site or a species on it."""
    masters = {site_name(name): name for name, entry in database.sorbed.items() if entry.sorbent == kind}
    name = masters.get(text, canonical(text))
    if name not in database.sorbed or binding_of(database, name).master.sorbent != kind:
        if not masters:
            raise InputError(f"unknown site '{text}': {database.name} has no {kind}")
        raise unknown(f"site or species of the {kind}", text, [*masters, *masters.values(), *database.sorbed])
    return name
