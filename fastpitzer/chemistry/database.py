"""A set of species, phases and parameters, with the conventions that they were fitted under."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from ..errors import InputError, unknown
from .formula import ELECTRON, WATER, canonical, charge_of, elements_of
from .records import (
    CALCULATED,
    SHAPE_OF,
    BDot,
    Covariance,
    DebyeHuckel,
    NamedExpression,
    Parameter,
    ParameterKey,
    Phase,
    Provenance,
    Rate,
    Species,
    StandardState,
    default_shape,
    parameter_key,
)
from .temperature import TemperatureFunction

SCALES = ("none", "macinnes", "nbs")
PITZER, ION_ASSOCIATION, SIT = "pitzer", "ion-association", "sit"
CONVENTIONS = ("activity_model", "etheta", "scale", "phreeqc_pressure", "pressure_corrections")


def _loosely(phase: str) -> str:
    return re.sub(r"[·._*]", ":", re.sub(r"\((s|cr)\)$", "", phase.strip().casefold()))


@dataclass(frozen=True, eq=False, repr=False)
class Database:
    """Made by `load_database`. A convention of None is one that this file leaves to those beneath it."""

    name: str
    title: str = ""
    species: Mapping[str, Species] = field(default_factory=dict)  # solutes: neither water nor the electron
    phases: Mapping[str, Phase] = field(default_factory=dict)
    sorbed: Mapping[str, Species] = field(default_factory=dict)  # exchange and surface species
    parameters: Mapping[ParameterKey, Parameter] = field(default_factory=dict)
    standard_states: Mapping[str, StandardState] = field(default_factory=dict)
    elements: Mapping[str, float] = field(default_factory=dict)  # atomic weights
    gas_pairs: Mapping[tuple[str, str], float] = field(default_factory=dict)  # Peng-Robinson's k_ij, by sorted names
    covariances: tuple[Covariance, ...] = ()
    rates: Mapping[str, Rate] = field(default_factory=dict)  # by the name in lower case
    rate_parameters: Mapping[tuple[str, str], tuple[float, ...]] = field(default_factory=dict)  # by table and mineral
    activity_model: str | None = None  # Pitzer's, unless a file states another
    b_dot: BDot | None = None
    etheta: bool | None = None
    scale: str | None = None
    a_phi: DebyeHuckel | None = None
    phreeqc_pressure: bool | None = None
    pressure_corrections: bool | None = None  # if False, molar volumes do not move the constants
    # What a PHREEQC add-on may refer to in the files beneath it
    named_expressions: Mapping[str, NamedExpression] = field(default_factory=dict)
    masters: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    sorption_faults: tuple[str, ...] = ()  # errors in its blocks on sorption, which matter only to sorbents
    unread: tuple[str, ...] = ()  # the blocks and options of its files that fastpitzer has no use for
    files: frozenset[Path] = frozenset()  # that it was read from, and that no output may replace

    def __repr__(self) -> str:
        sizes = f"{len(self.species)} species, {len(self.phases)} phases, {len(self.parameters)} parameters"
        return f"<Database {self.name}: {sizes}>"

    @cached_property
    def _phases_by_folded_name(self) -> dict[str, Phase]:
        return {name.casefold(): phase for name, phase in self.phases.items()}

    @cached_property
    def _labels_by_spelling(self) -> dict[str, str]:
        labels = [name for name, entry in self.species.items() if entry.stated_charge is not None]
        return {canonical(name): name for name in reversed(labels)}

    @property
    def is_pitzer(self) -> bool:
        return self.activity_model in (None, PITZER)

    @property
    def models(self) -> set[str]:
        """The activity models that it states, or that its entries belong to."""
        found = {SIT if parameter.kind == "epsilon" else PITZER for parameter in self.parameters.values()}
        found |= {PITZER} if self.etheta is not None else set()
        found |= {ION_ASSOCIATION} if self.b_dot else set()
        return found | ({self.activity_model} if self.activity_model else set())

    @property
    def has_labels(self) -> bool:
        """Some species keep a name of their own, which need not be in the usual spelling."""
        return bool(self._labels_by_spelling)

    @property
    def origins(self) -> list[Provenance]:
        """Of every entry, without repeats."""
        sections = self.parameters, self.phases, self.species, self.sorbed, self.rates
        return list(dict.fromkeys(entry.provenance for section in sections for entry in section.values()))

    @cached_property
    def ices(self) -> list[Phase]:
        return [phase for phase in self.phases.values() if not phase.is_gas and phase.reaction.terms.keys() == {WATER}]

    @cached_property
    def basis_by_element(self) -> dict[str, str]:
        """The basis species of each element other than H and O, if one holds no other such element."""
        basis = [entry for entry in self.species.values() if entry.reaction is None and len(entry.key_atoms) == 1]
        return {element: entry.name for entry in reversed(basis) for element in entry.key_atoms}

    def programs_for(self, rates: Iterable[str]) -> dict[str, Rate]:
        """Collect the programs of these rates, with those of CALCULATE_VALUES if any of them calls one."""
        programs = {key: self.rates[key] for key in map(str.casefold, rates) if key in self.rates}
        if any("calc_value" in each.basic.lower() for each in programs.values()):
            programs |= {key: each for key, each in self.rates.items() if each.name.startswith(CALCULATED)}
        return programs

    def find_phase(self, name: str) -> Phase | None:
        return self.phases.get(name) or self._phases_by_folded_name.get(name.strip().casefold())

    def phase(self, name: str) -> Phase:
        """By its name; or, if only one fits, with another sign for the hydrate or without its (s) or (cr)."""
        if phase := self.find_phase(name):
            return phase
        alike = [phase for key, phase in self.phases.items() if _loosely(key) == _loosely(name)]
        if len(alike) != 1:
            raise unknown("phase", name, self.phases)
        return alike[0]

    def find_species(self, name: str) -> str | None:
        """The database's own spelling."""
        if name in self.species:
            return name
        return canonical(name) if canonical(name) in self.species else self._labels_by_spelling.get(canonical(name))

    def species_name(self, name: str) -> str:
        if found := self.find_species(name):
            return found
        raise unknown("species", name, self.species)

    def charge(self, name: str) -> float:
        """Of a species, or else by the name."""
        return self.species[name].charge if name in self.species else charge_of(name)

    def charge_in(self, amounts: Mapping[str, float]) -> float:
        return sum(amount * self.charge(name) for name, amount in amounts.items())

    def atoms(self, name: str) -> Mapping[str, float]:
        """Of a species, or else by the formula."""
        return self.species[name].atoms if name in self.species else elements_of(name)

    def referenced_phase(self, term: str) -> Phase | None:
        """The phase that a term of a reaction stands for; None if it is a solute, water or the electron."""
        if term in self.sorbed or term in (WATER, ELECTRON) or self.find_species(term):
            return None
        phase = self.find_phase(term) or (self.find_phase(term[:-3]) if term[-3:].lower() in ("(s)", "(g)") else None)
        if phase is None:
            raise unknown("species", term, self.species)
        return phase

    def parameter(self, kind: str, *species: str) -> Parameter | None:
        return self.parameters.get(parameter_key(kind, species))

    def charges_of(self, parameter: Parameter) -> list[float]:
        return [self.charge(name) for name in parameter.species]

    def as_kind(self, parameter: Parameter, kind: str) -> TemperatureFunction:
        """A C0 as a C_phi, or the reverse."""
        if kind == parameter.kind:
            return parameter.function
        cphi_per_c0 = 2.0 * math.sqrt(abs(math.prod(self.charges_of(parameter))))
        return parameter.function * cphi_per_c0 ** (1 if kind == "cphi" else -1)

    def shape(self, parameter: Parameter) -> float:
        """The alpha of a beta1 or beta2, or the omega of a C1."""
        kind = SHAPE_OF[parameter.kind]
        given = self.parameter(kind, *parameter.species)
        if given is None or (given.order_matters and given.species != parameter.species):
            return default_shape(kind, self.charges_of(parameter))
        return given.function.value

    def shapes_of(self, parameters: Iterable[Parameter]) -> dict[ParameterKey, Parameter]:
        """The alphas and omegas in effect for these parameters, as entries of their own."""
        shapes = [
            replace(each, kind=SHAPE_OF[each.kind], function=TemperatureFunction(self.shape(each)))
            for each in parameters
            if each.kind in SHAPE_OF
        ]
        return {shape.key: shape for shape in shapes}

    def molar_mass(self, substance: str | Phase) -> float:
        """In g/mol, from the database's atomic weights, or else the standard ones."""
        atoms = substance.atoms if isinstance(substance, Phase) else self.atoms(substance)
        return sum(count * self._atomic_weight(element) for element, count in atoms.items())

    def _atomic_weight(self, element: str) -> float:
        if element in self.elements:
            return self.elements[element]
        import periodictable

        try:
            return float(periodictable.elements.symbol(element).mass)
        except ValueError:
            raise InputError(f"the database gives no atomic weight for {element}") from None

    @property
    def water_molar_mass(self) -> float:
        return self.molar_mass(WATER) if {"H", "O"} <= self.elements.keys() else 18.0153

    @property
    def water_molality(self) -> float:
        """The mol of water in a kg of it."""
        return 1000 / self.water_molar_mass
