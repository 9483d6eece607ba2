"""A set of species, phases and parameters, with the conventions that they were fitted under."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from ..errors import InputError, unknown
from .formula import ELECTRON, WATER, canonical, elements_of
from .records import (
    SHAPE_OF,
    Covariance,
    DebyeHuckel,
    NamedExpression,
    Parameter,
    ParameterKey,
    Phase,
    Provenance,
    Species,
    StandardState,
    default_shape,
    parameter_key,
)
from .temperature import TemperatureFunction

SCALES = ("none", "macinnes", "nbs")
CONVENTIONS = ("etheta", "scale", "phreeqc_pressure")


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
    etheta: bool | None = None
    scale: str | None = None
    a_phi: DebyeHuckel | None = None
    phreeqc_pressure: bool | None = None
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

    @property
    def origins(self) -> list[Provenance]:
        """Of every entry, without repeats."""
        sections = self.parameters, self.phases, self.species, self.sorbed
        return list(dict.fromkeys(entry.provenance for section in sections for entry in section.values()))

    @cached_property
    def ices(self) -> list[Phase]:
        return [phase for phase in self.phases.values() if not phase.is_gas and phase.reaction.terms.keys() == {WATER}]

    def find_phase(self, name: str) -> Phase | None:
        return self._phases_by_folded_name.get(name.strip().casefold())

    def phase(self, name: str) -> Phase:
        """By its name; or, if only one fits, with another sign for the hydrate or without its (s) or (cr)."""
        if phase := self.find_phase(name):
            return phase
        alike = [phase for key, phase in self.phases.items() if _loosely(key) == _loosely(name)]
        if len(alike) != 1:
            raise unknown("phase", name, self.phases)
        return alike[0]

    def species_name(self, name: str) -> str:
        """The database's own spelling."""
        if canonical(name) not in self.species:
            raise unknown("species", name, self.species)
        return canonical(name)

    def referenced_phase(self, term: str) -> Phase | None:
        """The phase that a term of a reaction stands for; None if it is a solute, water or the electron."""
        if term in self.species or term in self.sorbed or term in (WATER, ELECTRON):
            return None
        phase = self.find_phase(term) or (self.find_phase(term[:-3]) if term[-3:].lower() in ("(s)", "(g)") else None)
        if phase is None:
            raise unknown("species", term, self.species)
        return phase

    def parameter(self, kind: str, *species: str) -> Parameter | None:
        return self.parameters.get(parameter_key(kind, species))

    def shape(self, parameter: Parameter) -> float:
        """The alpha of a beta1 or beta2, or the omega of a C1."""
        kind = SHAPE_OF[parameter.kind]
        given = self.parameter(kind, *parameter.species)
        if given is None or (given.order_matters and given.species != parameter.species):
            return default_shape(kind, parameter.species)
        return given.function.value

    def shapes_of(self, parameters: Iterable[Parameter]) -> dict[ParameterKey, Parameter]:
        """The alphas and omegas in effect for these parameters, as entries of their own."""
        shapes = [
            replace(each, kind=SHAPE_OF[each.kind], function=TemperatureFunction(self.shape(each)))
            for each in parameters
            if each.kind in SHAPE_OF
        ]
        return {shape.key: shape for shape in shapes}

    def molar_mass(self, formula: str) -> float:
        """In g/mol, from the database's atomic weights, or else the standard ones."""
        return sum(count * self._atomic_weight(element) for element, count in elements_of(formula).items())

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
