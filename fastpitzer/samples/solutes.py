"""Which solute of a database a heading names: a species, a salt, an element or an oxidation state."""

import contextlib
import re
from dataclasses import replace
from functools import cached_property

from ..chemistry.database import Database
from ..chemistry.formula import canonical, charge_of, elements_of, key_elements, split_charge
from ..chemistry.salts import dissolve, oxidation_number
from ..errors import InputError
from .headers import Meaning, amount_unit

_ROMAN = {numeral: value for value, numeral in enumerate(["I", "II", "III", "IV", "V", "VI", "VII"], start=1)}
_STATE = re.compile(rf"([A-Z][a-z_]*) ?\(([-+]?)(\d|{'|'.join(_ROMAN)})\)")
_CHARGE_LAST = re.compile(r"(.+?)[ ^]*(\d)([-+])")
_ENGLISH = {
    "sodium": "Na", "potassium": "K", "magnesium": "Mg", "calcium": "Ca", "iron": "Fe", "lithium": "Li",
    "strontium": "Sr", "barium": "Ba", "manganese": "Mn", "boron": "B", "chloride": "Cl", "bromide": "Br",
    "sulfate": "SO4", "sulphate": "SO4", "bicarbonate": "HCO3", "carbonate": "CO3", "nitrate": "NO3",
}  # fmt: skip


class Solutes:
    def __init__(self, database: Database) -> None:
        self._database = database

    @cached_property
    def _carriers(self) -> dict[str, list[str]]:
        """By element, the species that stand for it or for one of its oxidation states."""
        carriers: dict[str, list[str]] = {}
        for name, species in self._database.species.items():
            with contextlib.suppress(InputError):  # a name that is no formula
                if (species.reaction is None or species.valence_master) and len(key_elements(name)) == 1:
                    carriers.setdefault(next(iter(key_elements(name))), []).append(name)
        return carriers

    @cached_property
    def _by_formula(self) -> dict[str, list[str]]:
        ions: dict[str, list[str]] = {}
        for name in self._database.species:
            ions.setdefault(split_charge(name)[0], []).append(name)
        return ions

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*self._carriers, *self._by_formula, *self._database.species]))

    def _ambiguity(self, element: str, carriers: list[str]) -> str:
        states = [f"{element}({oxidation_number(name):g})" for name in carriers]
        choices = " or ".join(states if len(set(states)) == len(states) else carriers)
        return f"{self._database.name} has {element} in several forms; write {choices}"

    def _of_element(self, element: str, state: float | None) -> str | None:
        """For all its oxidation states together, the one from which the others form."""
        chosen = [name for name in self._carriers.get(element, []) if state in (None, oxidation_number(name))]
        primary = [name for name in chosen if self._database.species[name].reaction is None]
        if len(chosen) > 1 and (len(primary) != 1 or state is not None):
            raise InputError(self._ambiguity(element, chosen))
        return next(iter(primary + chosen), None)

    def _exactly(self, text: str) -> tuple[str, str | None] | None:
        """The solute, and the element that the column counts, if it names one."""
        state = _STATE.fullmatch(text)
        if state or text in self._carriers:
            number = state and int(state[2] + str(_ROMAN.get(state[3], state[3])))
            element = state[1] if state else text
            species = self._of_element(element, number)
            return (species, element) if species else None
        reordered = _CHARGE_LAST.sub(r"\1\3\2", text) if _CHARGE_LAST.fullmatch(text) else text
        with contextlib.suppress(InputError):
            for name in map(canonical, (text.replace(" ", ""), reordered)):
                if name in self._database.species:
                    return name, None
            dissolve(self._database, text)
            if text not in self._by_formula:  # SO4 is the ion, not an oxide
                return canonical(text), None
        ions = self._by_formula.get(text, [])
        return (ions[0], None) if len(ions) == 1 and text != "H" else None

    def _find(self, text: str) -> tuple[str, str | None] | None:
        text = _ENGLISH.get(text.lower(), re.sub(r"^m_|^m\((.+)\)$", r"\1", text))
        if found := self._exactly(text):
            return found
        alike = [name for name in self.names if len(text) > 1 and name.lower() == text.lower()]
        # 'No' is a number and 'Co' is cobalt, so only a name in one case throughout is respelled.
        return self._exactly(alike[0]) if len(alike) == 1 and text in (text.lower(), text.upper()) else None

    def meaning(self, name: str, unit_text: str | None) -> Meaning | None:
        name, _, expressed_as = name.partition(" as ")
        found = self._find(name)
        if found is None:
            return None
        solute, element = found
        unit = amount_unit(unit_text or "mol/kg")
        if unit is None:
            raise InputError(
                f"unknown unit '{unit_text}' for a solute; use mol, mmol, g, mg or µg, per kg of water or per L"
            )
        counted = expressed_as or unit.expressed_as or element or solute
        per_mole = self._moles_counted(solute, counted)
        if unit.counts == "g":
            if _STATE.fullmatch(name) and not (expressed_as or unit.expressed_as) and len(elements_of(solute)) > 1:
                formula = split_charge(solute)[0]
                raise InputError(f"a mass of {name} is ambiguous; write [{unit_text} as {element}] or 'as {formula}'")
            per_mole *= self._database.molar_mass(counted)
        elif unit.counts == "eq":
            if not charge_of(solute):
                raise InputError(f"{solute} has no charge, so it cannot be given in equivalents")
            per_mole = abs(charge_of(solute))
        reading = f"{solute} in {unit_text or 'mol/kg'}"
        reading += f" as {counted}" * (unit.counts == "g" and not unit.expressed_as and counted != solute)
        meaning = Meaning("solute", solute, reading, unit.scale / per_mole, 0.0, bool(unit_text), unit.per_litre)
        if element and not _STATE.fullmatch(name) and len(self._carriers[element]) > 1:
            return replace(meaning, needs_redox=self._ambiguity(element, self._carriers[element]))
        return meaning

    @staticmethod
    def _moles_counted(solute: str, counted: str) -> float:
        """Of what the column counts, in one mole of the solute."""
        if counted == solute:
            return 1.0
        own, other = key_elements(solute), key_elements(counted)
        if len(own) != 1 or own.keys() != other.keys():
            raise InputError(f"{solute} cannot be expressed as {counted}: they must share their one element")
        return sum(own.values()) / sum(other.values())
