"""How laboratories count a component: its alkalinity, and the formula that its mass is given as."""

import contextlib

from ..errors import InputError
from .database import Database
from .formula import canonical
from .records import Phase, Species
from .stoichiometry import stoichiometry

# The protons that a basis species takes up down to the end point of a titration, near pH 4.5
_ALKALINITY = {"H+": -1, "CO3-2": 2, "HCO3-": 1, "PO4-3": 2, "HPO4-2": 1, "HS-": 1, "S-2": 2, "NH3": 1}
_ALKALINITY |= {"B(OH)4-": 1, "H3SiO4-": 1, "HSiO3-": 1, "H2SiO4-2": 2, "Al(OH)4-": 4, "AlO2-": 4}
_WEIGHED_AS = {("S", 6): "SO4", ("C", 4): "HCO3", ("Si", 4): "SiO2"}


def usual_alkalinity(name: str) -> float:
    return float(_ALKALINITY.get(canonical(name), 0))


def usual_formula_of(element: str, oxidation_number: float) -> str:
    """Those of PHREEQC's databases: the element, except for sulfate, carbonate and silica."""
    return _WEIGHED_AS.get((element, round(oxidation_number)), element)


def usual_formula(species: Species) -> str:
    with contextlib.suppress(InputError, ValueError):  # not a formula of one element beside H and O
        (element,) = species.key_atoms
        return usual_formula_of(element, species.oxidation_number) if species.is_named_by_formula else species.name
    return species.name


def alkalinity_of(component: Species) -> float:
    return usual_alkalinity(component.name) if component.alkalinity is None else component.alkalinity


def alkalinity_in(database: Database, entry: str | Phase) -> float:
    """In eq/mol of a species or a phase, counted in the components of each oxidation state."""
    rules = stoichiometry(database, False)
    formation = rules.of_phase(entry) if isinstance(entry, Phase) else rules.of_species(entry)
    parts = (power * alkalinity_of(database.species[name]) for name, power in formation.solutes.items())
    return sum(parts) + formation.electrons


def carbonate_of(database: Database) -> str | None:
    return database.find_species("CO3-2") or database.find_species("HCO3-")


def weighed_as(component: Species) -> str | float:
    return component.weighed_as or usual_formula(component)
