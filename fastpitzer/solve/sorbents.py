"""Reads the exchangers and surfaces of a recipe or a call, and finds the species that they can hold."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

from ..chemistry.database import Database
from ..chemistry.formula import WATER
from ..chemistry.sorption import EXCHANGER, SURFACE, Binding, binding_of, sorbed_name
from ..errors import InputError, at, unknown
from .mixtures import Converter, V, as_keyed
from .problem import Load, Solution

_ELECTROSTATICS = ("diffuse-layer", "none")
_NOT_MODELLED = ("donnan", "cd_music", "cdmusic", "capacitance", "ccm", "constant_capacitance", "only_counter_ions")


def _refuse_other_models(words: Collection[str]) -> None:
    for word in words:
        if word.lower().replace("-", "_").replace(" ", "_").startswith(_NOT_MODELLED):
            raise InputError(f'{word} is not modelled; electrostatics is "diffuse-layer" or "none"')


def _surface(name: str, content: object, convert: Converter[V]) -> tuple[dict[Load, V], dict[str, V]]:
    _refuse_other_models(as_keyed(content))
    table = as_keyed(content, ("sites", "area", "electrostatics", "equilibrate"))
    model, equilibrate = str(table.get("electrostatics", _ELECTROSTATICS[0])), table.get("equilibrate", False)
    _refuse_other_models([model])
    if model.lower().replace("_", "-") not in _ELECTROSTATICS:
        raise unknown("electrostatics", model, _ELECTROSTATICS)
    if not isinstance(equilibrate, bool):
        raise InputError("equilibrate is true or false")
    if not table.get("sites"):
        raise InputError("'sites' is missing or empty; give the mol of each, as in { Hfo_wOH = 2e-4 }")
    has_layer = model.lower() != "none"
    if has_layer and table.get("area") is None:
        raise InputError('a diffuse layer needs the area in m2; give it, or electrostatics = "none"')
    loads = {}
    for site, moles in as_keyed(table["sites"]).items():
        with at(f"sites.{site}"):
            loads[Load(site, name, equilibrate)] = convert(moles, "ionic_strength")
    with at("area"):
        return loads, {name: convert(table["area"], None)} if has_layer else {}


def with_sorbents(
    solution: Solution[V],
    exchangers: object,
    surfaces: object,
    solid_mass: object,
    convert: Converter[V],
    prefix: str = "",
) -> Solution[V]:
    loads: dict[Load, V] = {}
    areas: dict[str, V] = {}
    conditions = dict(solution.conditions)
    with at(f"{prefix}exchangers"):
        amounts = as_keyed({} if exchangers is None else exchangers)
        _refuse_other_models(amounts)
        for name, amount in amounts.items():
            with at(name):
                loads[Load(name)] = convert(amount, "ionic_strength")
    with at(f"{prefix}surfaces"):
        for name, content in as_keyed({} if surfaces is None else surfaces).items():
            with at(name):
                own_loads, area = _surface(name, content, convert)
            loads, areas = loads | own_loads, areas | area
    if solid_mass is not None:
        with at(f"{prefix}solid_mass"):
            conditions["solid_mass"] = convert(solid_mass, "mass")
    return replace(solution, conditions=conditions, loads=loads, areas=areas)


@dataclass(frozen=True)
class Site:
    master: str
    surface: str  # empty for an exchanger
    is_equilibrated: bool  # the solution as given decides what it holds at the start


class Sorbents:
    """`loaded` has the database's name for each load of the problem."""

    def __init__(self, database: Database, loads: Collection[Load]) -> None:
        self._database = database
        self.loaded: list[str] = []
        self.sites: dict[str, Site] = {}
        self.species: dict[str, Binding] = {}
        for fault in database.sorption_faults if loads else ():
            raise InputError(fault)
        for load in loads:
            with at(f"surfaces.{load.surface}" if load.surface else "exchangers"):
                name = sorbed_name(database, load.name, SURFACE if load.surface else EXCHANGER)
                master = binding_of(database, name).master.name
                site = Site(master, load.surface, load.equilibrate if load.surface else name == master)
                if self.sites.setdefault(master, site) != site or name in self.loaded:
                    raise InputError(f"{master} is given twice; give its sites, or a load, in one place")
            self.loaded.append(name)

    def solutes_loaded(self) -> list[str]:
        reactants = (binding_of(self._database, name).reactants.solutes for name in self.loaded)
        return [solute for each in reactants for solute in each]

    def choose_species(self, available: Callable[[str], bool]) -> None:
        """Those whose every solute is available, in the order of their sites."""
        found: dict[str, dict[str, Binding]] = {master: {} for master in self.sites}
        for name, entry in self._database.sorbed.items() if self.sites else ():
            binding = binding_of(self._database, name)
            reactants = binding.reactants.powers.keys() - {WATER}
            if binding.master.name in found and entry.sorbent != EXCHANGER and all(map(available, [name, *reactants])):
                if entry.unmodelled:
                    raise InputError(f"{name} needs {entry.unmodelled}, which is not modelled; suppress it")
                found[binding.master.name][name] = binding
        for master, species in found.items():
            if not species:
                raise InputError(f"nothing in this solution can bind to {master}")
            self.species |= species
        for name in set(self.loaded) - self.species.keys() - self.sites.keys():
            raise InputError(f"{name} is loaded, but cannot form here")
