"""What a salt, an acid, a base or a single species adds to a solution."""

import re
from collections.abc import Iterator
from functools import lru_cache

from ..errors import InputError, shorten, suggestion
from .database import Database
from .formula import ELECTRON, PROTON, WATER, canonical, charge_of, elements_of, key_elements, stem_of
from .records import Species

Ions = dict[str, float]

_COUNT = re.compile(r"\d+(?:\.\d+)?", re.A)
_WITH_WATER = re.compile(r"(^|[:·*.]\s*[\d.]*)H2O$")  # but not CH2O
_MOST_KINDS_OF_ION = 6
_MOST_TRIES = 20_000


def _leading_groups(text: str, formulas: dict[str, list[str]]) -> Iterator[tuple[str, float, str]]:
    """Each (formula of an ion, count, remaining text) that `text` can start with."""
    for end in range(1, len(text) + 1):
        head, rest = text[:end], text[end:]
        bracketed = head[0] == "(" and head[-1] == ")" and head[1:-1] in formulas
        if rest[:1].islower() or not (bracketed or head in formulas):
            continue
        count = _COUNT.match(rest)
        if count is None:
            yield head if head in formulas else head[1:-1], 1.0, rest
        elif bracketed or re.fullmatch("[A-Z][a-z]*", head):  # in CO32 the 2 is no count of carbonate
            yield head[1:-1] if bracketed else head, float(count[0]), rest[count.end() :]


def _neutral_splits(database: Database, formula: str) -> list[list[tuple[str, float]]]:
    formulas: dict[str, list[str]] = {}
    for name, species in database.species.items():
        if species.charge:
            formulas.setdefault(stem_of(name), []).append(name)
    splits = []
    pending: list[tuple[list[tuple[str, float]], str]] = [([], formula)]
    for _ in range(_MOST_TRIES):
        if not pending:
            break
        ions, text = pending.pop()
        if not text and abs(sum(count * database.charge(name) for name, count in ions)) < 1e-9:
            splits.append(ions)
        elif len(ions) < _MOST_KINDS_OF_ION:
            for head, count, rest in _leading_groups(text, formulas):
                pending += [([*ions, (name, count)], rest) for name in formulas[head]]
    return splits


def _is_complex_cation(species: Species) -> bool:
    return species.charge > 0 and species.reaction is not None and not species.valence_master and len(species.atoms) > 1


def _split_into_ions(database: Database, formula: str) -> Ions | None:
    def complexity(split: list[tuple[str, float]]) -> tuple[int, int, int]:
        # MgOHCl is Mg+2, OH- and Cl-, but NaHCO3 is Na+ and HCO3-.
        cation_complexes = sum(name != PROTON and _is_complex_cation(database.species[name]) for name, _ in split)
        return cation_complexes, len(split), sum(database.species[name].reaction is not None for name, _ in split)

    splits = sorted(_neutral_splits(database, formula), key=complexity)
    if len(splits) > 1 and complexity(splits[0]) == complexity(splits[1]):
        readings = " or as ".join(" and ".join(name for name, _ in split) for split in splits[:2])
        raise InputError(f"{formula} can be read as {readings}; add the ions one by one")
    ions: Ions = {}
    for name, count in splits[0] if splits else ():
        ions[name] = ions.get(name, 0.0) + count
    return ions or None


def basis_species_of(database: Database, element: str) -> str | None:
    """The one basis species that holds an element, beside hydrogen and oxygen."""
    basis = (each for each in database.species.values() if each.stands_for_element)
    holders = [each.name for each in basis if each.key_atoms.keys() == {element}]
    return holders[0] if len(holders) == 1 else None


def _from_elements(database: Database, formula: str) -> Ions | None:
    """A neutral compound such as CaO, H3BO3 or UO2, as basis species, H+, water and electrons."""
    left = dict(elements_of(formula))
    parts: Ions = {}
    for element, atoms in key_elements(formula).items():
        name = basis_species_of(database, element)
        if name is None:
            return None
        parts[name] = atoms / database.atoms(name)[element]
        for other, count in database.atoms(name).items():
            left[other] = left.get(other, 0.0) - parts[name] * count
    water = left.get("O", 0.0)
    protons = left.get("H", 0.0) - 2 * water
    electrons = round(protons + database.charge_in(parts), 9)
    if protons and PROTON not in database.species:
        return None
    ions = {**parts, PROTON: protons, WATER: water, ELECTRON: electrons}
    return {name: count for name, count in ions.items() if count} if parts or electrons else None


def dissolve_with_electrons(database: Database, text: str) -> Ions | None:
    """For a compound that `dissolve` refuses; None unless that is because of its oxidation state."""
    try:
        ions = (
            None
            if charge_of(canonical(text)) or _WITH_WATER.search(canonical(text))
            else _from_elements(database, canonical(text))
        )
    except InputError:
        return None
    return ions if ions and ELECTRON in ions else None


@lru_cache(maxsize=1024)
def dissolve(database: Database, text: str) -> Ions:
    """The species in one mole of `text`. Only an oxide or the like gives negative counts, or water."""
    name = canonical(text)
    species = database.species.get(database.find_species(text) or name)
    if species and (species.charge or species.reaction is None):
        return {species.name: 1.0}
    if _WITH_WATER.search(name):
        raise InputError(f"'{shorten(text)}' adds water, but amounts are per kg of water; give the anhydrous formula")
    ions = None if charge_of(name) else _split_into_ions(database, name)
    if ions is None and species:
        return {species.name: 1.0}
    try:
        ions = ions or (None if charge_of(name) else _from_elements(database, name))
    except InputError:
        ions = None
    if ions is None or ELECTRON in ions:
        # Fe2+ is the commonest way to write a charge that PHREEQC's spelling does not allow.
        reordered = re.sub(r"\s*\^?(\d)([+-])$", r"\2\1", name)
        phase = database.find_phase(name)
        hint = suggestion(name, database.species)
        if database.find_species(reordered) or phase:
            hint = f"; {phase.name} is a phase" if phase else f"; did you mean '{reordered}'?"
        raise InputError(
            f"unknown species or salt '{shorten(text)}': it is no species of {database.name}, "
            f"and no neutral compound of its ions{hint}"
        )
    return ions


def ionic_strength_of(database: Database, ions: Ions) -> float:
    return 0.5 * sum(count * database.charge(name) ** 2 for name, count in ions.items())
