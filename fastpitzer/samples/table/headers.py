"""A column's heading: its name, its unit, and what it stands for."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...text import plain
from ...units import CONDITIONS, PREFIXES, UNITS, conversion, spell_unit, split_quantity, standard_unit
from .vocabulary import COMMON_FORMULAS, folded

DENSITY_UNITS = {"g/cm3": 1.0, "g/ml": 1.0, "g/cc": 1.0, "kg/l": 1.0, "kg/dm3": 1.0, "kg/m3": 1e-3, "g/l": 1e-3}

BASES = ("water", "litre", "solution")  # what an amount is given per: a kg of either, or a litre of solution

_AMOUNT = re.compile(r"([mun]?)(mol|g|eq)/(?:(l|dm3)|kg(s|sol|soln|solution)?)(w|h2o|water)?")
_WITH_FORMULA = [
    re.compile(r"(?P<head>.+?)[\s_]+as[\s_]+(?P<formula>\S+)(?P<tail>)", re.I),
    re.compile(r"(?P<head>[munµμ]?g)[\s_-]*(?P<formula>[A-Z][A-Za-z0-9]*)\s*(?P<tail>/.+)"),
    re.compile(r"(?P<head>.+?(?:/\S+|ppm))[\s_-]+(?P<formula>[A-Z][A-Za-z0-9]*)(?P<tail>)"),
]
_CYRILLIC = str.maketrans("мглдк", "mgldk")
_SHORT_AMOUNTS = {"M": "mol/l", "mM": "mmol/l", "uM": "umol/l", "nM": "nmol/l"}
_FRACTIONS = {
    **dict.fromkeys(["%", "wt%", "wt.%", "%wt", "%w/w", "mass%", "weight%", "g/100g"], 10.0),
    **{"mg/g": 1.0, "ppm": 1e-3, "ppmw": 1e-3, "ug/g": 1e-3, "ppb": 1e-6, "ng/g": 1e-6},
}  # g per kg of solution
_TEMPERATURE_IN_ONE_WORD = re.compile(
    r"((?i:temp(?:erature)?))\.?((?i:(?:deg)?[CFK]))|((?i:t|temp(?:erature)?))([°º][CF])"
)
_PH_UNITS = re.compile(r"(?:(?:std\.?|standard|ph)[\s_]*)?units?|unitless|none|ph", re.I)
_BRACKETED = re.compile(r"(.+?)\s*\[([^\[\]]*)\]")
_PARENTHESISED = re.compile(r"(.+?)(\s*)\(([^()]*)\)")
_CONDITIONS = {name.lower().replace("_", ""): name for name in CONDITIONS} | {
    **dict.fromkeys(["temp", "temp.", "temperatur", "temperatura", "temperatuur", "температура"], "temperature"),
    "wassertemperatur": "temperature",
    "ph-wert": "pH",
}
_SYMBOLS = {"t": "temperature", "p": "pressure"}


@dataclass(frozen=True)
class Meaning:
    """A column holds `key`, at cell * factor + offset in the standard unit."""

    kind: str  # condition, solute, density, number, or a solute that the database is lacking
    key: str
    reading: str  # for the user
    factor: float = 1.0
    offset: float = 0.0
    has_unit: bool = True
    per: str = "water"  # one of BASES
    unsure_of_basis: bool = False  # mg/kg, which laboratories mostly mean per kg of solution
    needs_redox: str = ""  # for the total of an element, why it cannot be used without a pe or Eh
    usual_state: str = ""  # and the oxidation state to suggest
    part: str = ""  # of the alkalinity, such as HCO3
    dissolves_to: str = ""  # the one species that a solute gives, if it does
    fills_gaps: bool = False  # it may stand beside another column of the same quantity, which then comes first
    is_total: bool = False  # of an element that has other forms than this solute, so it gives way to the solute's own

    @property
    def is_amount(self) -> bool:
        return self.kind in ("solute", "lacking")

    @property
    def quantity(self) -> tuple[str, ...]:
        return self.kind, self.dissolves_to or self.key, self.part

    def in_standard_unit(self, numbers: NDArray[np.float64]) -> NDArray[np.float64]:
        if self.kind == "density" and not self.has_unit:
            return np.where(numbers > 100, numbers / 1000, numbers)
        return numbers * self.factor + self.offset


class AmountUnit(NamedTuple):
    scale: float
    counts: str  # mol, g or eq
    per: str  # one of BASES
    expressed_as: str | None = None  # the formula in "mg/L as SO4"
    unsure_of_basis: bool = False


def compact_unit(unit: str) -> str:
    """'mg/l' for 'mg L-1', 'mg_L' or 'mg·L⁻¹'."""
    unit = plain(unit).replace("⁻¹", "-1").replace("⁻³", "-3").replace("³", "3").replace("^", "").translate(_CYRILLIC)
    unit = re.sub(
        r"^(\w+?)(?:val|\.(?=[lL]\W*$))", lambda m: m[1] + ("/" if m[0][-1] == "." else "eq"), unit
    )  # mval, mg.L
    unit = re.sub(r"[\s·.*]*(kg|[lL]|m[lL]|[cd]?m(?=-3))-(1|(3))$", r"/\1\3", unit)
    unit = spell_unit(unit if "/" in unit else re.sub(r"[ _]per[ _]|_", "/", unit, count=1))
    return _SHORT_AMOUNTS.get(unit, unit).lower()


def _plain_amount_unit(text: str) -> AmountUnit | None:
    unit = compact_unit(text)
    if unit in _FRACTIONS:
        return AmountUnit(_FRACTIONS[unit], "g", "solution")
    match = _AMOUNT.fullmatch("meq/kgs" if unit == "epm" else unit)
    if match is None or (match[4] and match[5]):
        return None
    per = "litre" if match[3] else "solution" if match[4] else "water"
    return AmountUnit(PREFIXES[match[1]], match[2], per, None, per == "water" and match[2] == "g" and not match[5])


def amount_unit(text: str) -> AmountUnit | None:
    if unit := _plain_amount_unit(text):
        return unit
    for match in filter(None, (pattern.fullmatch(plain(text).strip()) for pattern in _WITH_FORMULA)):
        if unit := _plain_amount_unit(match["head"] + match["tail"]):
            return unit._replace(expressed_as=COMMON_FORMULAS.get(match["formula"].lower(), match["formula"]))
    return None


def is_concentration(unit: str) -> bool:
    return amount_unit(unit) is not None


def is_unit(text: str) -> bool:
    text = text.strip("[]() ")
    known = spell_unit(text) != "1" and any(spell_unit(text) in units for units in UNITS.values())
    return (
        known
        or bool(_PH_UNITS.fullmatch(text) and " " in text)
        or is_concentration(text)
        or compact_unit(text) in DENSITY_UNITS
    )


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
    if match and not re.fullmatch(r"[-+]?\d|\d[-+]|\+\+?|--|[IVX]+|aq", match[3]) and (match[2] or is_unit(match[3])):
        return match[1], match[3].strip() or None
    if match := _TEMPERATURE_IN_ONE_WORD.fullmatch(header):
        return match[1] or match[3], match[2] or match[4]
    for gap in re.finditer(r"[\s,_/]+(?:in )?", header):
        if gap.start() and is_unit(header[gap.end() :]):
            return header[: gap.start()], header[gap.end() :]
    return header, None


def condition_named(name: str, unit: str | None) -> str | None:
    """T and P count as conditions only with a unit that says so."""
    symbol = _SYMBOLS.get(name.lower())
    if symbol and unit and spell_unit(unit) in UNITS[symbol]:
        return symbol
    return _CONDITIONS.get(folded(name).replace("_", ""))


def condition_meaning(condition: str, unit: str | None) -> Meaning:
    unit = "1" if condition in ("pH", "pmH") and unit and _PH_UNITS.fullmatch(unit) else unit
    factor, offset = (1.0, 0.0) if unit is None else conversion(condition, unit)
    shown = spell_unit(unit or standard_unit(condition))
    return Meaning("condition", condition, condition + f" in {shown}" * (shown != "1"), factor, offset, bool(unit))


def density_meaning(unit: str | None) -> Meaning:
    if unit is not None and compact_unit(unit) not in DENSITY_UNITS:
        raise InputError(f"unknown unit '{unit}' for a density; use g/cm3, kg/L or kg/m3")
    factor = DENSITY_UNITS[compact_unit(unit)] if unit else 1.0
    return Meaning("density", "density", f"density in {unit or 'g/cm3 or kg/m3'}", factor, has_unit=bool(unit))


def density_from(value: str | float) -> float:
    """In kg/L, from a number or from text with a unit."""
    number, unit = split_quantity(str(value)) or (np.nan, None)
    if not number > 0:
        raise InputError(f"cannot read '{value}' as a density; write a number and a unit")
    return float(density_meaning(unit).in_standard_unit(np.array(number)))
