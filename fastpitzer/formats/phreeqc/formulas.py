"""The names under which PHREEQC can hold a database's species. It reads each name as a formula."""

import contextlib
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from ...chemistry.database import Database
from ...chemistry.equation import decimal
from ...chemistry.formula import PROTON, canonical, elements_of, stem_of, with_charge
from ...chemistry.records import Phase
from ...chemistry.stoichiometry import Formation, stoichiometry
from ...errors import InputError

_PLAIN_FORMULA = re.compile(r"(?:[A-Z][a-z]*|[0-9().:])+")


def _rounded(atoms: Mapping[str, float]) -> dict[str, float]:
    return {element: round(count, 10) for element, count in atoms.items() if round(count, 10)}


class Formulas:
    """PHREEQC allows one master species to an element. A second, or a ligand, gets an element of its own."""

    def __init__(self, database: Database, basis: Sequence[str]) -> None:
        self._database, self._rules = database, stoichiometry(database, True)
        self.element: dict[str, str] = {}  # of each basis species, as PHREEQC knows it
        self._replaced: dict[str, str] = {}  # and what it takes the place of in a name
        self.ligands = [name for name in basis if not database.species[name].is_named_by_formula]
        for name in [*(name for name in basis if name not in self.ligands), *self.ligands]:
            self._add_element(name)
        self._names: dict[str, str] = {}
        for name in database.species:
            self._add_name(name)

    def _add_element(self, name: str) -> None:
        if name in self.ligands:
            self._replaced[name] = stem_of(name)
            element = re.sub("[^A-Za-z]", "", stem_of(name)).capitalize().ljust(3, "x").capitalize()
        elif len(atoms := self._database.species[name].key_atoms) == 1:
            self._replaced[name] = element = next(iter(atoms))
        else:
            raise InputError(
                f"PHREEQC cannot hold the basis species {name}: it needs exactly one element beside H and O"
            )
        while element in self.element.values():
            element += "x"
        self.element[name] = element

    def respelled(self, formula: str, formation: Formation) -> str:
        changes = [(self._replaced[name], self.element[name]) for name in formation.solutes if name != PROTON]
        if len(dict(changes)) < len(changes):
            raise InputError(f"PHREEQC cannot hold {formula}: it has one element from two basis species")
        for old, new in changes:
            formula = re.sub(rf"{re.escape(old)}(?![a-z_])", new, formula)
        return formula

    def _atoms(self, name: str, formation: Formation) -> dict[str, float]:
        """In PHREEQC's elements."""
        atoms: defaultdict[str, float] = defaultdict(float)
        for part, power in formation.powers.items():
            own = {self._replaced[part]: 1.0} if part in self.ligands else self._database.atoms(part)
            for element, count in own.items():
                atoms[self.element[part] if element == self._replaced.get(part) else element] += power * count
        if min(_rounded(atoms).values(), default=-1) < 0:
            raise InputError(f"PHREEQC cannot hold {name}: no formula says what it is made of")
        return _rounded(atoms)

    def _formula(self, label: str, formation: Formation) -> str:
        """The label if it is the right formula, and otherwise one that is."""
        atoms = self._atoms(label, formation)
        with contextlib.suppress(InputError):
            formula = self.respelled(stem_of(label), formation)
            if _PLAIN_FORMULA.fullmatch(formula) and _rounded(elements_of(formula)) == atoms:
                return formula
        return "".join(element + decimal(count) * (count != 1) for element, count in atoms.items())

    def _add_name(self, name: str) -> None:
        entry, formation = self._database.species[name], self._rules.of_species(name)
        if entry.stated_charge is None and entry.composition is None:
            self._names[name] = self.respelled(name, formation)
            return
        formula = self._formula(name, formation)
        while with_charge(formula, entry.charge) in self._names.values():  # isomers
            formula = f"({formula})"
        self._names[name] = with_charge(formula, entry.charge)

    def of_species(self, name: str) -> str:
        return self._names.get(name, name)

    def of_phase(self, phase: Phase) -> str:
        formation = self._rules.of_phase(phase)
        if phase.composition is None:
            return self.respelled(phase.formula.replace("·", ":"), formation)
        return self._formula(phase.name, formation)

    @property
    def changed(self) -> dict[str, str]:
        """The species whose name differs by more than the spelling of its charge."""
        return {name: new for name, new in self._names.items() if new != canonical(name)}
