"""Exchangers and surfaces as the kernels see them: components without a molality, and species that are phases."""

from typing import NamedTuple

from ...chemistry.formula import charge_of
from ...chemistry.sorption import binding_of
from ...chemistry.stoichiometry import Formation, combine, itself
from ..selection import Selection
from .balances import Balances, Counts


class Sorbed(NamedTuple):
    formation: Formation  # from the components, the virtual ones included
    counts: Counts  # in the balances
    molal: Counts  # the components that count by their molality, as in PHREEQC
    sites: float


def layer_of(surface: str) -> str:
    return f"the layer of {surface}"


def virtual_components(selection: Selection) -> list[str]:
    return [*selection.sorbents.sites, *map(layer_of, selection.problem.charged_surfaces)]


def describe_sorbed(selection: Selection, balances: Balances, name: str) -> Sorbed:
    """While the solution only loads the sorbents, they take nothing from it."""
    master, sites, written = binding_of(selection.database, name)
    site = selection.sorbents.sites[master.name]
    parts = [(selection.of_species(solute), power) for solute, power in written.powers.items()]
    dissolved = combine([(Formation({}, written.log_k), 1.0), *parts])
    counts = {} if selection.problem.only_loads else balances.of_sorbed(dissolved, written)
    virtual, counts[master.name] = [(itself(master.name), sites)], sites
    if site.surface in selection.problem.charged_surfaces:
        virtual.append((itself(layer_of(site.surface)), selection.database.charge_in(written.powers)))
        counts[layer_of(site.surface)] = charge_of(name)
    return Sorbed(combine([(dissolved, 1.0), *virtual]), counts, {} if site.surface else dissolved.solutes, sites)
