"""SYS, which adds up an element or a kind of reactant over all that a cell holds."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...chemistry.database import Database
from ...chemistry.formula import elements_of
from ...errors import InputError
from ...expressions.tree import Expression, as_expression, query

SYSTEM_TOTAL = "system_total"  # the kind of query


class Inventory(NamedTuple):
    """The names of what a cell holds."""

    solutes: Sequence[str]
    phases: Sequence[str]
    members: Sequence[str]  # of solid solutions
    gases: Sequence[str]
    exchanged: Sequence[str]
    on_surfaces: Sequence[str]
    kinetic: Sequence[str]


def require_summable(label: str) -> None:
    if "(" in label or label.lower() in ("elements", "phases"):
        raise InputError(f'SYS("{label}") is not among the BASIC that fastpitzer reads')


def _sum(terms: Iterable[Expression]) -> Expression:
    return sum(terms, as_expression(0))


def system_total(label: str, held: Inventory, database: Database) -> Expression:
    """Write SYS(label) in mol, in terms of simpler queries. An element's total leaves out the kinetic reactants."""
    water = query("water_mass")
    phases = {
        "equi": {name: query("phase_amount", name) for name in held.phases},
        "s_s": {name: query("member_amount", name) for name in held.members},
        "gas": {name: query("gas_amount", name) for name in held.gases},
    }
    species = {"aq": held.solutes, "ex": held.exchanged, "surf": held.on_surfaces}
    if label.lower() in phases:
        return _sum(phases[label.lower()].values())
    if label.lower() in species:
        return _sum(query("molality", name) for name in species[label.lower()]) * water
    if label.lower() == "kin":
        return _sum(query("kinetic_amount", name) for name in held.kinetic)
    is_dissolved = any(label in database.atoms(name) for name in held.solutes)
    terms = [query("element_total", label) * water] if is_dissolved else []
    for name in [*held.exchanged, *held.on_surfaces]:
        if count := elements_of(name).get(label):
            terms.append(query("molality", name) * water * count)
    for amounts in phases.values():
        for name, moles in amounts.items():
            if count := database.phase(name).atoms.get(label):
                terms.append(moles * count)
    return _sum(terms)
