"""Names of species, their charges, and the elements in a formula."""

import re
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache

from .. import limits
from ..errors import InputError, shorten
from ..text import plain

WATER, PROTON, ELECTRON = "H2O", "H+", "e-"
CHLORIDE, POTASSIUM = "Cl-", "K+"  # on which the single-ion scales rest

_CHARGE = re.compile(r"(\++|-+|[+-](?:\d+\.?\d*|\.\d+))$", re.A)
_BRACKETED_CHARGE = re.compile(r"\((\d+)([+-])\)", re.A)
_STATE = re.compile(r"\((?:aq|l|s|g|cr|am)\)", re.I)
_COUNT = r"(\d+\.?\d*|\.\d+)?"
# An element may carry a valence, as in S(-2), in PHREEQC's -mole_balance.
_TOKEN = re.compile(rf"((?:[A-Z][a-z_]*|\[[^\]]+\][a-z_]*)(?:\([+-]?\d+\))?|\)){_COUNT}|(\()|[:·]{_COUNT}", re.A)
_SCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "01234567890123456789+-")


def unbracketed(text: str) -> str:
    """With a charge such as (6-) written as -6."""
    return _BRACKETED_CHARGE.sub(r"\2\1", text)


@lru_cache(maxsize=65536)
def split_charge(name: str) -> tuple[str, float]:
    """('Fe', 3) from 'Fe+3' or 'Fe+++'."""
    limits.require_at_most(len(name), limits.FORMULA_LENGTH, f"the length of '{shorten(name, 20)}'")
    match = _CHARGE.search(name)
    if match is None:
        return name, 0.0
    text = match[1]
    charge = float(text) if text[-1] not in "+-" else len(text) * float(text[0] + "1")
    limits.require_at_most(abs(charge), limits.CHARGE, f"the charge of {name}")
    return name[: match.start()], charge


def with_charge(formula: str, charge: float) -> str:
    if abs(charge) == 1:
        return formula + ("+" if charge > 0 else "-")
    return f"{formula}{charge:+g}" if charge else formula


@lru_cache(maxsize=65536)
def canonical(name: str) -> str:
    """The usual spelling: 'Fe+3' for 'Fe+++', 'Fe(3+)' or 'Fe³⁺', and 'CO2' for 'CO2(aq)'."""
    name = re.sub("([⁰¹²³⁴⁵⁶⁷⁸⁹])([⁺⁻])$", r"\2\1", plain(name).strip()).translate(_SCRIPTS)
    name = re.sub(r"\(aq\)", "", name, flags=re.I).replace("H2O(l)", WATER)
    return with_charge(*split_charge(unbracketed(name)))


def stem_of(name: str) -> str:
    """'CO3' from 'CO3--', and 'CO2' from 'CO2(aq)'."""
    return split_charge(canonical(name))[0]


def charge_of(name: str) -> float:
    return split_charge(name)[1]


@lru_cache(maxsize=65536)
def elements_of(name: str) -> dict[str, float]:
    """Atoms by element, in a formula with brackets and ':' hydrates. Do not change the result."""
    formula = _STATE.sub("", split_charge(name)[0])
    if name == ELECTRON:
        return {}
    groups: list[defaultdict[str, float]] = [defaultdict(float)]
    multiples = [1.0]  # the number after the latest ':' in each open group
    position = 0
    while position < len(formula):
        match = _TOKEN.match(formula, position)
        if match is None or (match[1] == ")" and len(groups) == 1):
            raise InputError(f"cannot read the formula '{shorten(name)}' at '{shorten(formula[position:], 12)}'")
        position = match.end()
        if match[3]:
            groups.append(defaultdict(float))
            multiples.append(1.0)
            limits.require_at_most(len(groups), limits.NESTING, "the nesting of brackets")
        elif match[1] is None:
            multiples[-1] = float(match[4] or 1)
        else:
            atoms: dict[str, float] = {match[1]: 1.0}
            if match[1] == ")":
                atoms = groups.pop()
                multiples.pop()
            for element, count in atoms.items():
                groups[-1][element] += count * float(match[2] or 1) * multiples[-1]
    if len(groups) > 1 or not groups[0]:
        raise InputError(f"cannot read the formula '{shorten(name)}': it is empty or a bracket is not closed")
    return dict(groups[0])


def beside_water(atoms: Mapping[str, float]) -> dict[str, float]:
    return {element: count for element, count in atoms.items() if element not in ("H", "O")}


def key_elements(name: str) -> dict[str, float]:
    """The elements other than those of water."""
    return beside_water(elements_of(name))
