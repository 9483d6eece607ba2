"""Which solute of a database a heading names: a species, a salt, an element or an oxidation state."""

import contextlib
import re
from dataclasses import replace
from functools import cached_property

from ..chemistry.conventions import carbonate_of, usual_formula_of, weighed_as
from ..chemistry.database import Database
from ..chemistry.formula import beside_water, canonical, elements_of, key_elements, stem_of, with_charge
from ..chemistry.salts import dissolve
from ..errors import InputError, NeedsOptions
from ..units import EQUIVALENT_WEIGHTS
from .table.headers import AmountUnit, Meaning, amount_unit
from .table.vocabulary import ALKALINITY, COMMON_FORMULAS, USUAL_CHARGES, element_symbols, in_symbols, ion_readings

_ROMAN = {numeral: value for value, numeral in enumerate(["I", "II", "III", "IV", "V", "VI", "VII"], start=1)}
_STATE = re.compile(rf"([A-Z][a-z_]*) ?\(([-+]?)(\d|{'|'.join(_ROMAN)})\)")
_AS_ELEMENT = re.compile(r"(.{3,}?)[-_ ]([NSPCB]|Si)")  # as in NO3-N
_SHORT_STATE = re.compile(r"(S|C|N|Fe|Mn|U|As|Se|Cr|Cu|Np|Pu|Tc)[ _]?([2-7]|II|III|IV|VI|VII)", re.I)
_ALKALINITY = re.compile(r"t?[\s_.-]*al(?:k\.?|[ck]alini(?:ty|t[aäà]t?|t[eé]|dade?|teit))(?:[\s_]*(caco3|hco3))?", re.I)
_TITRATED = {"HCO3-": "HCO3", "CO3-2": "CO3", "OH-": "OH"}
_OF_SEVERAL_STATES = ("S", "C", "N")  # a total of these may be sulfide, organic carbon or ammonium


class Solutes:
    """With `titrated`, the columns HCO3, CO3 and OH are parts of the alkalinity."""

    def __init__(self, database: Database, titrated: bool = False) -> None:
        self._database, self._titrated = database, titrated

    @cached_property
    def _carriers(self) -> dict[str, list[str]]:
        """By element, the species that stand for it or for one of its oxidation states."""
        carriers: dict[str, list[str]] = {}
        for name, species in self._database.species.items():
            is_master = species.reaction is None or species.valence_master
            if is_master and species.is_named_by_formula and len(species.key_atoms) == 1:
                carriers.setdefault(next(iter(species.key_atoms)), []).append(name)
        return carriers

    @cached_property
    def _by_formula(self) -> dict[str, list[str]]:
        ions: dict[str, list[str]] = {}
        for name in self._database.species:
            ions.setdefault(stem_of(name), []).append(name)
        return ions

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*self._carriers, *self._by_formula, *self._database.species]))

    def _ambiguity(self, element: str, carriers: list[str]) -> str:
        states = [f"{element}({self._database.species[name].oxidation_number:g})" for name in carriers]
        choices = " or ".join(states if len(set(states)) == len(states) else carriers)
        return f"{self._database.name} has {element} in several forms; write {choices}"

    def _of_element(self, element: str, state: float | None) -> str | None:
        """For all its oxidation states together, the one from which the others form."""
        species = self._database.species
        chosen = [name for name in self._carriers.get(element, []) if state in (None, species[name].oxidation_number)]
        primary = [name for name in chosen if species[name].stands_for_element]
        if len(chosen) > 1 and (len(primary) != 1 or state is not None):
            raise NeedsOptions(self._ambiguity(element, chosen), ("column", chosen[0]))
        return next(iter(primary + chosen), None)

    def _exactly(self, text: str) -> tuple[str, str | None] | None:
        """The solute, and the element that the column counts, if it names one."""
        state = _STATE.fullmatch(text)
        if state or text in self._carriers:
            number = state and int(state[2] + str(_ROMAN.get(state[3], state[3])))
            element = state[1] if state else text
            species = self._of_element(element, number)
            return (species, element) if species else None
        with contextlib.suppress(InputError):
            for name in filter(None, map(self._database.find_species, (text, text.replace(" ", "")))):
                return name, None
            dissolve(self._database, text)
            if text not in self._by_formula and text != "SO3":  # SO4 and SO3 are ions, not oxides
                return canonical(text), None
        ions = self._by_formula.get(text, [])
        return (ions[0], None) if len(ions) == 1 and text != "H" else None

    def _as_ion(self, text: str) -> str:
        """In the usual spelling, if it is a known formula with a charge. Labs also write Ca+ for Ca+2."""
        with contextlib.suppress(InputError):
            text = text if self._database.find_species(text) else canonical(text)
        formulas = [*self._by_formula, *USUAL_CHARGES, *element_symbols().values()]
        for fold in (str, str.upper, str.lower) if not self._database.find_species(text) else ():
            known = {fold(formula): formula for formula in reversed(formulas)}
            for formula, charge in (each for each in ion_readings(text) if each[0] in known):
                ion = with_charge(known[formula], charge)
                is_sign_only = abs(charge) == 1 and not self._database.find_species(ion)
                return known[formula] if is_sign_only else ion
        return text

    def _find(self, text: str, has_unit: bool) -> tuple[str, str | None] | None:
        if found := self._exactly(text):
            return found
        alike = [name for name in self.names if (len(text) > 1 or has_unit) and name.lower() == text.lower()]
        # 'Co' is cobalt, so a formula in its own right is respelled only if it is in one case throughout.
        may_respell = text in (text.lower(), text.upper()) or not is_formula(text)
        return self._exactly(alike[0]) if len(alike) == 1 and may_respell else None

    def meaning(self, name: str, unit_text: str | None) -> Meaning | None:
        name, expressed_as = [*re.split(r"[\s_]+as[\s_]+", name, maxsplit=1), ""][:2]
        if suffixed := _AS_ELEMENT.fullmatch(name):
            whole = in_symbols(suffixed[1])
            name, expressed_as = (
                (whole, suffixed[2]) if suffixed[2] in whole and is_formula(whole) else (name, expressed_as)
            )
        name, _, usually_as = in_symbols(re.sub(r"^m_|^m\((.+)\)$", r"\1", name)).partition(" as ")
        name = self._as_ion(name)
        unit = amount_unit(unit_text or "mol/kg")
        expressed_as = COMMON_FORMULAS.get(expressed_as.lower(), expressed_as) or (unit and unit.expressed_as) or ""
        alkalinity = _ALKALINITY.fullmatch(name)
        found = None if alkalinity else self._find(name, bool(unit_text and unit))
        if found is None and (short := _SHORT_STATE.fullmatch(name)):
            name = f"{short[1].capitalize()}({short[2].upper()})"
            found = self._exactly(name)
            usually_as = usual_formula_of(short[1].capitalize(), _ROMAN.get(short[2].upper()) or int(short[2]))
        if found is None and not (alkalinity and carbonate_of(self._database)):
            return unit and self._lacking(name, unit, expressed_as, bool(unit_text))
        if unit is None:
            raise InputError(f"unknown unit '{unit_text}' for a solute; use mg/L, ppm, meq/L, mmol/kg or the like")
        if found is None:
            own = COMMON_FORMULAS.get(alkalinity[1].lower()) if alkalinity and alkalinity[1] else None
            meaning = _alkalinity("", unit, expressed_as or own or "CaCO3")
        elif (
            (part := _TITRATED.get(canonical(found[0])))
            and not found[1]
            and (self._titrated or expressed_as == "CaCO3")
        ):
            meaning = _alkalinity(part, unit, expressed_as or part)
        else:
            meaning = self._solute(name, *found, unit, expressed_as or usually_as)
        shown = unit_text or "mol/kg"
        counted = f" as {meaning.reading}" * bool(meaning.reading and not unit.expressed_as)
        reading = f"{meaning.part + ' ' * bool(meaning.part)}{meaning.key} in {shown}{counted}"
        return replace(
            meaning, reading=reading, has_unit=bool(unit_text), per=unit.per, unsure_of_basis=unit.unsure_of_basis
        )

    def _solute(self, name: str, solute: str, element: str | None, unit: AmountUnit, expressed_as: str) -> Meaning:
        """Its reading is the formula that is weighed, if that is another."""
        counted, charge = expressed_as or element or solute, self._database.charge(solute)
        is_hardness = expressed_as == "CaCO3" and canonical(solute) not in _TITRATED
        if unit.counts == "eq" or is_hardness:
            if not charge:
                raise InputError(f"{solute} has no charge, so it cannot be given in equivalents")
            per_mole = abs(charge) * {"eq": 1.0, "mol": 0.5, "g": EQUIVALENT_WEIGHTS["CaCO3"]}[unit.counts]
        else:
            per_mole = self._moles_counted(solute, counted)
        if unit.counts == "g" and not is_hardness:
            if _STATE.fullmatch(name) and not expressed_as and len(self._database.atoms(solute)) > 1:
                own = weighed_as(self._database.species[solute])
                formulas = dict.fromkeys([own if isinstance(own, str) else stem_of(solute), element, stem_of(solute)])
                choices = [f"{name} as {formula}" for formula in formulas]
                listed = " or ".join(f"'{choice}'" for choice in choices)
                raise NeedsOptions(f"a mass of {name} is ambiguous; it is {listed}", ("column", choices[0]))
            per_mole *= self._database.molar_mass(counted)
        is_total = bool(element) and not _STATE.fullmatch(name)
        several = self._carriers[element] if element and is_total else []
        return Meaning(
            "solute",
            solute,
            counted if unit.counts == "g" and counted != solute else "",
            unit.scale / per_mole,
            needs_redox=self._ambiguity(str(element), several) if len(several) > 1 else "",
            usual_state=f"{element}({self._database.species[solute].oxidation_number:g})" if len(several) > 1 else "",
            fills_gaps=is_total and len(self._database.atoms(solute)) > 1,
            dissolves_to=self._single_species(solute),
            is_total=is_total and element in _OF_SEVERAL_STATES,
        )

    def _single_species(self, solute: str) -> str:
        """H4SiO4 for SiO2, so that a column of silica and one of silicon are not added up."""
        ions = {name: count for name, count in dissolve(self._database, solute).items() if name != "H2O"}
        return next(iter(ions)) if list(ions.values()) == [1.0] else solute

    def _lacking(self, name: str, unit: AmountUnit, expressed_as: str, has_unit: bool) -> Meaning | None:
        """An ion or an element that the database does not have. Its values are equivalents."""
        state, readings = _STATE.fullmatch(name), ion_readings(name)
        formula, charge = (state[1], 0) if state else readings[0] if readings else (name, 0)
        usual = [*USUAL_CHARGES, *element_symbols().values()]
        if formula not in usual and (has_unit or len(formula) > 2) and formula in (formula.lower(), formula.upper()):
            formula = next((each for each in usual if each.lower() == formula.lower()), formula)
        if formula not in usual or formula in ("H", "O") or (len(formula) == 1 and formula in "NPI" and not has_unit):
            return None
        if charge < 0 and formula not in (*USUAL_CHARGES, "S"):
            return None
        equivalents = 1.0 if unit.counts == "eq" else abs(charge) or USUAL_CHARGES.get(formula, 0)
        if unit.counts == "g" and equivalents:
            equivalents /= self._database.molar_mass(expressed_as if is_formula(expressed_as) else formula)
        key = name if state or (charge and formula in self.names) else formula  # Fe+3, where it has Fe+2
        if key in self.names:
            return None
        return Meaning("lacking", key, "", unit.scale * equivalents, has_unit=has_unit, per=unit.per)

    def _moles_counted(self, solute: str, counted: str) -> float:
        """Of what the column counts, in one mole of the solute."""
        if counted == solute:
            return 1.0
        own, other = beside_water(self._database.atoms(solute)), key_elements(counted)
        if len(own) != 1 or own.keys() != other.keys():
            raise InputError(f"{solute} cannot be expressed as {counted}: they must share their one element")
        return sum(own.values()) / sum(other.values())


def _alkalinity(part: str, unit: AmountUnit, expressed_as: str) -> Meaning:
    if expressed_as not in EQUIVALENT_WEIGHTS:
        raise InputError(f"an alkalinity is expressed as {', '.join(EQUIVALENT_WEIGHTS)}, not as {expressed_as}")
    per_mole = 2.0 if part == "CO3" or unit.expressed_as == "CaCO3" else 1.0
    per_unit = {"eq": 1.0, "mol": per_mole, "g": 1 / EQUIVALENT_WEIGHTS[expressed_as]}[unit.counts]
    shown = expressed_as if unit.counts == "g" and expressed_as != part else ""
    return Meaning("solute", ALKALINITY, shown, unit.scale * per_unit, part=part, fills_gaps=not part)


def is_formula(name: str) -> bool:
    try:
        elements = {element.partition("(")[0] for element in elements_of(canonical(name.split("(I")[0]))}
    except InputError:
        return False
    return bool(elements) and name != "N" and elements <= set(element_symbols().values())
