"""Every species and phase written in terms of components.

With the redox state fixed, the components are the basis species, and electrons are free. Otherwise
each oxidation state is a component of its own.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache

from .. import limits
from ..errors import InputError
from .database import Database
from .formula import ELECTRON, PROTON, WATER, beside_water
from .records import Phase, Reaction
from .temperature import EVERYWHERE, ZERO, TemperatureFunction, anchored, overlap


@dataclass(frozen=True)
class Formation:
    """log a(product) = log_k + sum(power * log a(reactant)). Water and the electron are reactants too."""

    powers: Mapping[str, float] = field(default_factory=dict)
    log_k: TemperatureFunction = ZERO

    @property
    def solutes(self) -> dict[str, float]:
        return {name: power for name, power in self.powers.items() if name not in (WATER, ELECTRON)}

    @property
    def water(self) -> float:
        return self.powers.get(WATER, 0.0)

    @property
    def electrons(self) -> float:
        return self.powers.get(ELECTRON, 0.0)

    @property
    def norm(self) -> float:
        """The moles of solutes that take part, or 1 for ice and vapour."""
        return sum(map(abs, self.solutes.values())) or 1.0


def combine(parts: Iterable[tuple[Formation, float]]) -> Formation:
    powers: dict[str, float] = {}
    value, terms, defined = 0.0, [], EVERYWHERE
    for formation, factor in parts:
        for name, power in formation.powers.items():
            powers[name] = powers.get(name, 0.0) + factor * power
        value += factor * formation.log_k.value
        terms += [(term, factor * size) for term, size in formation.log_k.terms.items()]
        defined = overlap(defined, formation.log_k.defined)
    kept = {name: power for name, power in powers.items() if abs(power) > 1e-9}
    return Formation(kept, anchored(value, terms, defined))


def itself(name: str) -> Formation:
    return Formation({name: 1.0})


def substitute(formation: Formation, name: str, meaning: Formation) -> Formation:
    power = formation.powers.get(name, 0.0)
    return combine([(formation, 1.0), (itself(name), -power), (meaning, power)]) if power else formation


def solve_for(name: str, product: str, formation: Formation) -> Formation:
    """Turn the formation of `product` round, into that of its reactant `name`."""
    power = formation.powers[name]
    return combine([(itself(product), 1.0 / power), (formation, -1.0 / power), (itself(name), 1.0)])


def _other_than_water(formation: Formation) -> dict[str, float]:
    return {name: power for name, power in formation.solutes.items() if name != PROTON}


class Stoichiometry:
    """Formations in one database. Use `stoichiometry`, which shares the work between systems."""

    def __init__(self, database: Database, free_electrons: bool) -> None:
        self.database, self._free_electrons = database, free_electrons
        self._species: dict[str, Formation] = {name: itself(name) for name in (WATER, ELECTRON)}
        self._phases: dict[str, Formation] = {}
        self._couples: dict[str, Formation] = {}  # of each oxidation state that is a component, with its electrons
        self._path: list[str] = []
        self._make_proton_a_component()
        for name in sorted(database.species, key=lambda name: not database.species[name].valence_master):
            self.of_species(name)

    def _make_proton_a_component(self) -> None:
        """pH needs H+ among the components, so it trades places with OH- or whatever it is made from."""
        entry = self.database.species.get(PROTON)
        if entry is None or entry.reaction is None:
            return
        formation = self._expand(PROTON, entry.reaction, entry.reaction.terms[PROTON])
        if not formation.solutes:
            raise InputError("the reaction of H+ has no other solute")
        displaced = min(formation.solutes, key=lambda name: name != "OH-")
        self._species = {name: itself(name) for name in (WATER, ELECTRON, PROTON)}
        self._species[displaced] = solve_for(displaced, PROTON, formation)

    def _expand(self, name: str, reaction: Reaction, own: float) -> Formation:
        if name in self._path:
            raise InputError("these reactions are defined in a circle: " + " -> ".join([*self._path, name]))
        limits.require_at_most(len(self._path), limits.NESTING, f"the nesting of the reaction of {name}")
        self._path.append(name)
        try:
            parts = [(Formation({}, reaction.log_k), 1.0 / own)]
            for term, coefficient in reaction.terms.items():
                if term != name:
                    phase = self.database.referenced_phase(term)
                    parts.append((self._expand_phase(phase) if phase else self.of_species(term), -coefficient / own))
        finally:
            self._path.pop()
        formation = combine(parts)
        for carrier, couple in self._couples.items():
            # H2 and O2 in a reaction only carry its electrons.
            if carrier in formation.powers and not _other_than_water(couple):
                formation = substitute(formation, carrier, couple)
        return formation

    def _expand_phase(self, phase: Phase) -> Formation:
        return self._expand(f"the phase {phase.name}", phase.reaction, -1.0)

    def without_electrons(self, formation: Formation) -> Formation:
        """Use the oxidation state that accounts for the electrons, if there is one."""
        if self._free_electrons or not formation.electrons:
            return formation
        available = _other_than_water(formation)
        best, least_left = formation, float("inf")
        for name, couple in self._couples.items():
            amount = formation.electrons / couple.electrons
            needed = _other_than_water(couple)
            left = [available.get(reactant, 0.0) - amount * power for reactant, power in needed.items()]
            if (
                amount > 0
                and bool(needed) == bool(available)
                and min(left, default=0) > -1e-9
                and sum(left) < least_left
            ):
                best, least_left = combine([(formation, 1.0), (couple, -amount), (itself(name), amount)]), sum(left)
        return best

    def of_species(self, name: str) -> Formation:
        if name not in self._species:
            entry = self.database.species[name]
            formation = itself(name)
            if entry.reaction is not None:
                expanded = self._expand(name, entry.reaction, entry.reaction.terms[name])
                reduced = expanded if entry.valence_master else self.without_electrons(expanded)
                if reduced.electrons and not self._free_electrons:
                    self._couples[name] = reduced
                else:
                    formation = reduced
            self._species[name] = formation
        return self._species[name]

    def of_phase(self, phase: Phase) -> Formation:
        """Its log_k is minus that of dissolution. It has electrons if no oxidation state accounts for them."""
        if phase.name not in self._phases:
            self._phases[phase.name] = self.without_electrons(self._expand_phase(phase))
        return self._phases[phase.name]

    def is_component(self, name: str) -> bool:
        return name in self.of_species(name).powers


@lru_cache(maxsize=16)
def stoichiometry(database: Database, free_electrons: bool) -> Stoichiometry:
    return Stoichiometry(database, free_electrons)


def written_reaction(database: Database, reaction: Reaction) -> Formation:
    """A reaction as written, products positive, with the phases that it refers to dissolved."""
    terms, log_k = dict(reaction.terms), reaction.log_k
    while referenced := [(name, phase) for name in terms if (phase := database.referenced_phase(name))]:
        name, phase = referenced[0]
        size = terms.pop(name)
        log_k += phase.reaction.log_k * size
        for other, coefficient in phase.reaction.terms.items():
            terms[other] = terms.get(other, 0.0) + size * coefficient
    return Formation({name: size for name, size in terms.items() if abs(size) > 1e-9}, log_k)


def unwritten_matter(database: Database, phase: Phase) -> dict[str, float]:
    """Find what a phase's formula holds beyond its reaction, as mol of basis species, water and electrons.

    That is nothing unless the reaction is exempt from the check of its balance. It is also nothing where the formula
    is only a label, or has an element that the database lacks.
    """
    if phase.reaction.checked or phase.composition is not None:
        return {}
    try:
        atoms, charge = Counter(phase.atoms), phase.charge
    except InputError:
        return {}

    def take_out(name: str, moles: float) -> None:
        atoms.subtract({element: moles * count for element, count in database.atoms(name).items()})

    written = written_reaction(database, phase.reaction).powers
    for name, moles in written.items():
        take_out(name, moles)
    holders = {**database.basis_by_element, "O": WATER, "H": PROTON}
    missing = {}
    for element in [*beside_water(atoms), "O", "H"]:  # the species of the others bring some of these two
        if abs(atoms[element]) > 1e-9:
            if element not in holders:
                return {}
            missing[holders[element]] = moles = atoms[element] / database.atoms(holders[element])[element]
            take_out(holders[element], moles)
    electrons = database.charge_in(written) + database.charge_in(missing) - charge
    return missing | ({ELECTRON: electrons} if abs(electrons) > 1e-9 else {})


def with_own_hydrogen_and_oxygen(database: Database, species: str, counted: Formation) -> Formation:
    """Give a species as much water, H+ and electrons as make up its own H, O and charge, whatever its reaction says.

    PHREEQC counts those three by the formula, and the other elements by the reaction or by `-mole_balance`.
    """
    others = _other_than_water(counted)

    def missing(element: str) -> float:
        held = sum(power * database.atoms(name).get(element, 0.0) for name, power in others.items())
        return database.atoms(species).get(element, 0.0) - held

    water = missing("O")
    protons = missing("H") - 2 * water
    electrons = database.charge_in(others) + protons - database.charge(species)
    powers = others | {WATER: water, PROTON: protons, ELECTRON: electrons}
    return Formation({name: power for name, power in powers.items() if abs(power) > 1e-9}, counted.log_k)
