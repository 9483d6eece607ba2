"""Exchangers and surfaces. To the kernels a site is a component without a molality, and its species are phases."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from fastpitzer_kernels.data.ranges import IF_POSSIBLE
from fastpitzer_kernels.data.reactions import GAS, NONE, SORBED

from ...chemistry.database import ION_ASSOCIATION
from ...chemistry.formula import ELECTRON, PROTON, WATER, charge_of
from ...chemistry.salts import ionic_strength_of
from ...chemistry.sorption import EXCHANGER, SURFACE, Binding, binding_of, sorbed_name
from ...chemistry.stoichiometry import Formation, combine, itself
from ...errors import InputError, at, listing, unknown
from ...units import Numbers
from ..problem import Entry, Given, Output, Problem, Solution
from ..reading import MOLES, Reading, V, as_keyed
from .reactant import Labels, Reactant, Variable

if TYPE_CHECKING:
    from ..packing.balances import Balances, Counts
    from ..packing.frame import Frame
    from ..results.extent import Extent
    from ..selecting.selection import Selection
    from ..solver import Arrays, Sources

LOAD, EQUILIBRATE, AREA, SOLID_MASS = "sorbed", "equilibrate", "area", "solid_mass"
PRELOADED = "preloaded"  # the section of the amounts that the loading gives
TRACE = Entry("trace")  # of every component, for the ratios of an element that is absent
_DILUTE = 0.5  # mol/kg; below this ionic strength the scales differ by a few percent
_MAJOR = 0.01  # mol/kg
_ELECTROSTATICS = ("diffuse-layer", "none")
_NOT_MODELLED = ("donnan", "cd_music", "cdmusic", "capacitance", "ccm", "constant_capacitance", "only_counter_ions")


class SorbentKeys(TypedDict, total=False):
    exchangers: Mapping[str, ArrayLike] | None
    surfaces: Mapping[str, Mapping[str, object]] | None
    solid_mass: ArrayLike | None


class Site(NamedTuple):
    master: str
    surface: str  # empty for an exchanger
    is_equilibrated: bool  # the solution as given decides what it holds at the start


class _Sorbed(NamedTuple):
    formation: Formation  # from the components, the virtual ones included
    counts: Counts  # in the balances
    molal: Counts  # the components that count by their molality, as in PHREEQC
    sites: float


def _refuse_other_models(words: Collection[str]) -> None:
    for word in words:
        if word.lower().replace("-", "_").replace(" ", "_").startswith(_NOT_MODELLED):
            raise InputError(f'{word} is not modelled; electrostatics is "diffuse-layer" or "none"')


def _read_surface(name: str, content: object, reading: Reading[V]) -> None:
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
    for site, moles in as_keyed(table["sites"]).items():
        with at(f"sites.{site}"):
            reading.keep(LOAD, {site: reading.number(moles, MOLES)}, name)
    with at("area"):
        reading.keep(AREA, {name: reading.number(table["area"])} if has_layer else {})
    reading.keep(EQUILIBRATE, {name: None} if equilibrate else {})


def _layer_of(surface: str) -> str:
    return f"the layer of {surface}"


class Sorbents(Reactant):
    """`loaded` has the database's name for each load of the problem."""

    SECTIONS = (LOAD, EQUILIBRATE, AREA, SOLID_MASS)
    VARIABLES = {
        "sorbed": Variable(
            "amount on exchangers and surfaces per kg of initial water", "mol kg-1", "element", ("sorbed_amount",)
        ),
        "fraction_sorbed": Variable(
            "sorbed share of what is sorbed or dissolved", "1", "element", ("sorbed_amount", "total", "water_mass")
        ),
        "kd": Variable("distribution coefficient", "m3 kg-1", "element", ("sorbed_amount", "total", "specific_volume")),
        "sorbed_amount": Variable("amount of a sorbed species per kg of initial water", "mol kg-1", "sorbed_species"),
    }

    @classmethod
    def read(cls, given: Mapping[str, object], reading: Reading[V]) -> None:
        with reading.at("exchangers"):
            _refuse_other_models(as_keyed(given.get("exchangers")))
        reading.keep(LOAD, reading.each(given, "exchangers", lambda amount: reading.number(amount, MOLES)))
        for name, content in reading.each(given, "surfaces", lambda content: content).items():
            with reading.at("surfaces"), at(name):
                _read_surface(name, content, reading)
        if given.get(SOLID_MASS) is not None:
            with reading.at(SOLID_MASS):
                reading.conditions[SOLID_MASS] = reading.number(given[SOLID_MASS], "mass")
            reading.keep(SOLID_MASS, {"": None})

    @classmethod
    def read_changes(cls, given: Mapping[str, object], reading: Reading[V]) -> None:
        cls.read({**given, "surfaces": None}, reading)
        for name, table in reading.each(
            given, "surfaces", lambda content: as_keyed(content, ("sites", "area"))
        ).items():
            with reading.at(f"surfaces.{name}"):
                reading.keep(LOAD, reading.each(table, "sites", reading.amount), name)
                reading.keep(AREA, {name: reading.number(table["area"])} if "area" in table else {})

    @classmethod
    def as_given(cls, solution: Solution[Numbers]) -> Given:
        given: Given = {entry: np.where(area >= 0, area, np.nan) for entry, area in solution.numbers(AREA).items()}
        if SOLID_MASS in solution.conditions:  # only so that a cell without any is invalid
            given[Entry(SOLID_MASS)] = np.where(solution.conditions[SOLID_MASS] > 0, 0.0, np.nan)
        return given | {TRACE: 0.0}

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        database, loads = selection.database, selection.problem.entries(LOAD)
        self.loaded: dict[Entry, str] = {}
        self.sites: dict[str, Site] = {}
        self.species: dict[str, Binding] = {}
        self._layers = {_layer_of(entry.name): entry for entry in selection.problem.entries(AREA)}
        for fault in database.sorption_faults if loads else ():
            raise InputError(fault)
        for load in loads:
            with at(f"surfaces.{load.owner}" if load.owner else "exchangers"):
                name = sorbed_name(database, load.name, SURFACE if load.owner else EXCHANGER)
                master = binding_of(database, name).master.name
                site = Site(
                    master, load.owner, Entry(EQUILIBRATE, load.owner) in self.entries or self._is_bare(load, name)
                )
                if self.sites.setdefault(master, site) != site or name in self.loaded.values():
                    raise InputError(f"{master} is given twice; give its sites, or a load, in one place")
            self.loaded[load] = name

    def _is_bare(self, load: Entry, name: str) -> bool:
        return not load.owner and name == self._binding(name).master.name

    def _binding(self, name: str) -> Binding:
        return binding_of(self.selection.database, name)

    def solutes(self) -> Iterable[str]:
        return [solute for name in self.loaded.values() for solute in self._binding(name).reactants.solutes]

    def _is_available(self, name: str) -> bool:
        """A sorbed species, or one of its reactants."""
        selection = self.selection
        if name in selection.database.sorbed:
            return name not in selection.suppressed.species
        return name in selection.species or (name == ELECTRON and selection.free_electrons)

    def complete(self) -> None:
        """Choose the species whose every solute is available, in the order of their sites."""
        found: dict[str, dict[str, Binding]] = {master: {} for master in self.sites}
        for name, entry in self.selection.database.sorbed.items() if self.sites else ():
            binding = self._binding(name)
            reactants = binding.reactants.powers.keys() - {WATER}
            is_offered = binding.master.name in found and entry.sorbent != EXCHANGER
            if is_offered and all(map(self._is_available, [name, *reactants])):
                if entry.unmodelled:
                    raise InputError(f"{name} needs {entry.unmodelled}, which is not modelled; suppress it")
                found[binding.master.name][name] = binding
        for master, species in found.items():
            if not species:
                raise InputError(f"nothing in this solution can bind to {master}")
            self.species |= species
        for name in set(self.loaded.values()) - self.species.keys() - self.sites.keys():
            raise InputError(f"{name} is loaded, but cannot form here")

    def kept_names(self) -> Iterable[str]:
        return [*self.sites, *self.species]

    @property
    def holds_matter(self) -> bool:
        return bool(self.sites)

    @property
    def is_settled_by_loading(self) -> bool:
        """Nothing else reacts, so that the loading is the whole answer."""
        others = [each for each in self.selection.reactants if each is not self]
        is_alone = not (self.selection.exchanged_phases or any(each.holds_matter for each in others))
        return is_alone and bool(self.sites) and all(site.is_equilibrated for site in self.sites.values())

    @property
    def preloaded(self) -> list[str]:
        """The species whose starting amounts the loading gives."""
        if self.selection.problem.only_loads:
            return []
        return [name for name, binding in self.species.items() if self.sites[binding.master.name].is_equilibrated]

    def loading_problem(self) -> Problem:
        """As in PHREEQC, no solid or gas has reacted yet. A gas stays only where the solution is defined by it."""
        selection, problem = self.selection, self.selection.problem
        loads = [load for load, name in self.loaded.items() if self._site_of(name).is_equilibrated]
        surfaces = {load.owner for load in loads}
        kept = [entry for entry in self.entries if entry in loads or entry.name in surfaces - {""}]
        for gas, role, entry in selection.listed:
            kept += (
                [entry] if entry and role == GAS and (problem.fixed_alkalinity or gas is selection.redox_gas) else []
            )
        return replace(
            problem,
            reactants=tuple(entry for entry in problem.reactants if entry in kept),
            only_loads=True,
            options=replace(problem.options, allow=None),
            output=Output(("sorbed_amount", "failure")),
        )

    def _site_of(self, name: str) -> Site:
        return self.sites[self._binding(name).master.name]

    def virtual_components(self) -> dict[str, bool]:
        return dict.fromkeys(self.sites, False) | dict.fromkeys(self._layers, True)

    def _describe(self, name: str, balances: Balances) -> _Sorbed:
        """While the solution only loads the sorbents, they take nothing from it."""
        selection, (master, sites, written), site = self.selection, self._binding(name), self._site_of(name)
        parts = [(selection.of_species(solute), power) for solute, power in written.powers.items()]
        dissolved = combine([(Formation({}, written.log_k), 1.0), *parts])
        counts = {} if selection.problem.only_loads else balances.of_sorbed(dissolved, written)
        virtual, counts[master.name] = [(itself(master.name), sites)], sites
        if (layer := _layer_of(site.surface)) in self._layers:
            virtual.append((itself(layer), selection.database.charge_in(written.powers)))
            counts[layer] = charge_of(name)
        by_activity = site.surface or selection.database.activity_model == ION_ASSOCIATION
        return _Sorbed(combine([(dissolved, 1.0), *virtual]), counts, {} if by_activity else dissolved.solutes, sites)

    def _own_gamma(self, frame: Frame, name: str) -> dict[str, float]:
        """As in PHREEQC, an exchange species takes the charge and the count of the solute that comes last by name."""
        gamma, solutes = frame.database.sorbed[name].gamma, self._binding(name).reactants.solutes
        if gamma is None or self._site_of(name).surface or not solutes:
            return {}
        form = frame.gamma_form(gamma, frame.database.charge(max(solutes)))
        return {"gamma_form": form, "gamma_power": solutes[max(solutes)]}

    def counts(self, balances: Balances) -> Iterable[Counts]:
        return [self._describe(name, balances).counts for name in {*self.species, *self.loaded.values()}]

    def pack_amounts(self, frame: Frame) -> None:
        """A sorbent that the solution has loaded starts with each of its species. The last input adds traces."""
        selection, only_loads = self.selection, self.selection.problem.only_loads
        starts = {e: name for e, name in self.loaded.items() if only_loads or not self._site_of(name).is_equilibrated}
        for entry, name in (starts | {Entry(PRELOADED, name): name for name in self.preloaded}).items():
            counts = self._describe(name, frame.balances).counts
            frame.add_feed(entry, {key: counts[key] for key in sorted(counts.keys() - self._layers.keys())})
        if self.sites:  # a trace of alkalinity is none
            frame.add_feed(TRACE, {name: name not in (PROTON, selection.titrated) for name in selection.components})

    def pack_phases(self, frame: Frame) -> None:
        tables = frame.tables
        for master, site in self.sites.items():
            start = tables.count("phases")
            for name in (name for name, binding in self.species.items() if binding.master.name == master):
                sorbed, p = self._describe(name, frame.balances), tables.count("phases")
                frame.add_input(None)
                stated = frame.database.sorbed[name].provenance.range
                frame.ranges.add(name, stated, IF_POSSIBLE, a=frame.add_iterated(name, sorbed.formation))
                first, last = tables.sparse((frame.index[solute], power) for solute, power in sorbed.molal.items())
                fields = {
                    "molal_start": first,
                    "molal_stop": last,
                    **frame.count_span(sorbed.counts),
                    **self._own_gamma(frame, name),
                }
                tables.add("phases", kind=SORBED, family=NONE, first_member=p, sites=sorbed.sites, **fields)
                frame.phase_rows[name], frame.held[Entry(LOAD, name, site.surface)] = p, ("phase_amount", p)
            tables.add("sites", component=frame.places[master], start=start, stop=tables.count("phases"))

    def pack_inputs(self, frame: Frame) -> None:
        for layer, area in self._layers.items():
            frame.tables.add("layers", component=frame.places[layer], area=frame.add_input(area))
        if Entry(SOLID_MASS) in self.entries:
            frame.add_input(Entry(SOLID_MASS))

    def default_variables(self) -> Iterable[str]:
        return [name for name in ("sorbed", "kd") if not self.lacks(name)]

    def lacks(self, variable: str) -> str | None:
        if not self.sites:
            return "exchangers or surfaces"
        is_lacking = variable == "kd" and Entry(SOLID_MASS) not in self.entries
        return "solid_mass, the kg of solid per kg of water" if is_lacking else None

    def labels(self) -> Labels:
        return {"sorbed_species": list(self.species)}

    def sources(self, frame: Frame, labels: Labels) -> Sources:
        return {"sorbed_amount": list(map(frame.amount_of, self.species))}

    @cached_property
    def _atoms(self) -> list[Mapping[str, float]]:
        return [binding.atoms(self.selection.database) for binding in self.species.values()]

    def derive(self, results: Arrays, solution: Solution[Numbers], labels: Labels) -> None:
        if "sorbed_amount" not in results or "element" not in labels:
            return
        atoms = [[each.get(name, 0.0) for name in labels["element"]] for each in self._atoms]
        sorbed = results["sorbed"] = results["sorbed_amount"] @ atoms
        with np.errstate(all="ignore"):
            if "element_total" in results and "water_mass" in results:
                dissolved = results["element_total"] * results["water_mass"][..., None]
                results["fraction_sorbed"] = sorbed / (sorbed + dissolved)
            if "element_total" in results and "specific_volume" in results and SOLID_MASS in solution.conditions:
                cubic_metres = 1e-6 * results["specific_volume"] if self.selection.has_volumes else 1e-3
                per_solid = np.asarray(cubic_metres / solution.conditions[SOLID_MASS])
                results["kd"] = sorbed / results["element_total"] * per_solid[..., None]

    def notes(self, extent: Extent, index: Mapping[str, int], variables: Sequence[str]) -> list[str]:
        selection, surfaces = self.selection, [site.surface for site in self.sites.values() if site.surface]
        notes, peak = [], {name: extent.peaks.peak_molality[i] for name, i in index.items() if self.sites}
        if surfaces and selection.database.is_pitzer and ionic_strength_of(selection.database, peak) > _DILUTE:
            notes.append(
                f"sorption on {listing(surfaces)} depends on the single-ion scale in a brine, by up to 80% in 4 mol/kg "
                "NaCl, and surface constants are seldom fitted there; run both scales to see how much"
            )
        if "kd" in variables and not selection.has_volumes:
            notes.append("the database has no molar volumes, so in kd a kg of water stands for a litre of solution")
        elif "kd" in variables and (major := [name for name in selection.lacking_volumes if peak[name] > _MAJOR]):
            notes.append(f"in kd, these take up no room, since they have no molar volume: {listing(major)}")
        return notes

    def resumed_entries(self) -> dict[Entry, bool]:
        """Every species is listed as a load, so that each has an amount to hand on."""
        loads = {Entry(LOAD, name, self._site_of(name).surface): True for name in self.species}
        return loads | {entry: entry.section == AREA for entry in self.entries if entry.section in (AREA, SOLID_MASS)}
