"""A column's heading: its name, its unit, and what it stands for."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import InputError
from ..text import plain
from ..units import CONDITIONS, UNITS, conversion, spell_unit, standard_unit

DENSITY_UNITS = {"g/cm3": 1.0, "g/ml": 1.0, "g/cc": 1.0, "kg/l": 1.0, "kg/dm3": 1.0, "kg/m3": 1e-3, "g/l": 1e-3}

_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9}
_AMOUNT = re.compile(r"([mun]?)(mol|g|eq)/(kg|l|dm3)(?:w|h2o|water)?")
_SHORT_AMOUNTS = {"M": "mol/l", "mM": "mmol/l", "uM": "umol/l", "nM": "nmol/l"}
_FRACTIONS = ("ppm", "ppb", "%", "wt%")
_BRACKETED = re.compile(r"(.+?)\s*\[([^\[\]]*)\]")
_PARENTHESISED = re.compile(r"(.+?)(\s*)\(([^()]*)\)")
_CONDITIONS = {name.lower().replace("_", ""): name for name in CONDITIONS} | {
    "temp": "temperature",
    "temp.": "temperature",
}
_SYMBOLS = {"t": "temperature", "p": "pressure"}


@dataclass(frozen=True)
class Meaning:
    """A column holds `key`, at cell * factor + offset in the standard unit."""

    kind: str  # condition, solute, density or number
    key: str
    reading: str  # for the user
    factor: float = 1.0
    offset: float = 0.0
    has_unit: bool = True
    per_litre: bool = False
    needs_redox: str = ""  # for the total of an element, why it cannot be used without a pe or Eh


class AmountUnit(NamedTuple):
    scale: float
    counts: str  # mol, g or eq
    per_litre: bool
    expressed_as: str | None  # the formula in "mg/L as SO4"


def compact_unit(unit: str) -> str:
    """'mg/l' for 'mg L-1', 'mg_L' or 'mg·L⁻¹'."""
    unit = plain(unit).replace("⁻¹", "-1").replace("⁻³", "-3").replace("³", "3").replace("^", "")
    unit = re.sub(r"[\s·.*]*(kg|[lL]|m[lL]|[cd]?m(?=-3))-(1|(3))$", r"/\1\3", unit)
    unit = spell_unit(unit if "/" in unit else re.sub(r"[ _]per[ _]|_", "/", unit, count=1))
    return _SHORT_AMOUNTS.get(unit, unit).lower()


def amount_unit(unit: str) -> AmountUnit | None:
    unit, _, formula = unit.partition(" as ")
    match = _AMOUNT.fullmatch(compact_unit(unit))
    return match and AmountUnit(_PREFIXES[match[1]], match[2], match[3] != "kg", formula.strip() or None)


def is_concentration(unit: str) -> bool:
    return amount_unit(unit) is not None or compact_unit(unit) in _FRACTIONS


def is_unit(text: str) -> bool:
    text = text.strip("[]() ")
    known = spell_unit(text) != "1" and any(spell_unit(text) in units for units in UNITS.values())
    return known or is_concentration(text) or compact_unit(text) in DENSITY_UNITS


def with_unit(header: str, unit: str) -> str:
    """A heading joined to the cell below it, in a file with a row of units."""
    unit = unit.strip("[]() -–")
    return f"{header} [{unit}]" if unit and split_header(header)[1] != unit else header


def split_header(header: str) -> tuple[str, str | None]:
    """('Na', 'mg/L') from 'Na [mg/L]', 'Na (mg/L)', 'Na, mg/L' or 'Na_mg_L'."""
    header = " ".join(plain(header[:300]).split())
    if match := _BRACKETED.fullmatch(header):
        return match[1], match[2].strip() or None
    match = _PARENTHESISED.fullmatch(header)
    # Without a space, brackets are mostly part of the name, as in Fe(2) and total(K+).
    if match and not re.fullmatch(r"[-+]?\d|[IVX]+|aq", match[3]) and (match[2] or is_unit(match[3])):
        return match[1], match[3].strip() or None
    for gap in re.finditer(r"[\s,_/]+(?:in )?", header):
        if gap.start() and is_unit(header[gap.end() :]):
            return header[: gap.start()], header[gap.end() :]
    return header, None


def folded(name: str) -> str:
    return re.sub(r"[\s_]+", "_", name.strip().lower())


def condition_named(name: str, unit: str | None) -> str | None:
    """T and P count as conditions only with a unit that says so."""
    symbol = _SYMBOLS.get(name.lower())
    if symbol and unit and spell_unit(unit) in UNITS[symbol]:
        return symbol
    return _CONDITIONS.get(folded(name).replace("_", ""))


def condition_meaning(condition: str, unit: str | None) -> Meaning:
    factor, offset = (1.0, 0.0) if unit is None else conversion(condition, unit)
    shown = spell_unit(unit or standard_unit(condition))
    return Meaning("condition", condition, condition + f" in {shown}" * (shown != "1"), factor, offset, bool(unit))


def density_meaning(unit: str | None) -> Meaning:
    if unit is not None and compact_unit(unit) not in DENSITY_UNITS:
        raise InputError(f"unknown unit '{unit}' for a density; use g/cm3, kg/L or kg/m3")
    factor = DENSITY_UNITS[compact_unit(unit)] if unit else 1.0
    return Meaning("density", "density", f"density in {unit or 'g/cm3 or kg/m3'}", factor, has_unit=bool(unit))
