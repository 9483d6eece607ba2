"""The words that laboratories put in headings, beside formulas."""

import re
from functools import cache

ALKALINITY = "alkalinity"
DENSITIES = ("density", "rho", "ρ", "dens")
GRAVITIES = ("sg", "s.g.", "spgrav", "sp_grav", "sp_gr", "spgr", "sp._gr.", "specific_gravity", "specificgravity")

# These spell an element or a compound in some letter case, or come with the unit of a solute.
_NEVER_SOLUTES = {"EC", "SC", "TDS", "TSS", "TH", "TC", "TA", "ID", "NO", "NO.", "DO", "COD", "BOD", "API", "SAR"}
_SOLUTES_ONLY_WITH_A_UNIT = {"SI", "X", "x", "Y", "y", "Z", "z", "CO", "No", "IN", "In", "in", "at", "AM", "PM"}

_COMPOUNDS = {
    "chloride": "Cl", "bromide": "Br", "fluoride": "F", "iodide": "I", "sulfate": "SO4", "sulphate": "SO4",
    "sulfite": "SO3", "sulfide": "HS", "sulphide": "HS", "sulphur": "S", "bicarbonate": "HCO3", "carbonate": "CO3",
    "hydrogencarbonate": "HCO3", "hydrogen_carbonate": "HCO3", "hydroxide": "OH", "nitrate": "NO3", "nitrite": "NO2",
    "ammonium": "NH4", "phosphate": "PO4", "orthophosphate": "PO4", "silica": "SiO2", "aluminium": "Al",
    "caesium": "Cs", "ferrous_iron": "Fe(2)", "ferric_iron": "Fe(3)", "dic": "C(4) as C", "tic": "C(4) as C",
    "inorganic_carbon": "C(4) as C",
}  # fmt: skip
# Of the usual form in natural water, to weigh what a database lacks
USUAL_CHARGES = {
    **dict.fromkeys(["Li", "Na", "K", "Rb", "Cs", "Ag", "NH4", "F", "Cl", "Br", "I", "NO3", "NO2", "HS", "HCO3"], 1),
    **dict.fromkeys(["Mg", "Ca", "Sr", "Ba", "Ra", "Fe", "Mn", "Zn", "Cu", "Ni", "Co", "Cd", "Pb", "Hg", "Be"], 2),
    **dict.fromkeys(["SO4", "SO3", "CO3", "PO4", "HPO4"], 2),
    **dict.fromkeys(["Al", "Cr"], 3),
    **dict.fromkeys(["SiO2", "H2S", "NH3", "BO3", "CO2"], 0),
}
COMMON_FORMULAS = {
    name.lower(): name for name in ["CaCO3", "HCO3", "CO3", "SO4", "SiO2", "NO3", "NH4", "PO4", *"NPSCB"]
}

_QUALIFIER = "dissolved|diss|total|tot|filtered|unfiltered|water|lab|laboratory|field|measured|ion"
_QUALIFIED = re.compile(
    rf"^(?:(?:{_QUALIFIER})[\s_]+)+|(?:[\s,_]+(?:{_QUALIFIER})|\s*\((?:{_QUALIFIER})\)|(?-i:(?<=[a-z])Tot(?:al)?|(?<=Fe)T))+$",
    re.I,
)


def folded(name: str) -> str:
    return re.sub(r"[\s_]+", "_", name.strip().lower())


def without_qualifiers(name: str) -> str:
    """'Sodium' from 'Sodium, dissolved', and 'Fe' from 'FeTot'."""
    return _QUALIFIED.sub("", name) or name


def is_no_solute(name: str, has_concentration: bool) -> bool:
    in_one_case = name in (name.upper(), name.lower())
    never = (in_one_case and name.upper() in _NEVER_SOLUTES) or name in ("Id", "No.")
    return never or (name in _SOLUTES_ONLY_WITH_A_UNIT and not has_concentration)


@cache
def element_symbols() -> dict[str, str]:
    """By English name."""
    import periodictable

    return {element.name: element.symbol for element in periodictable.elements if element.number}


def in_symbols(name: str) -> str:
    """A formula for an English name, which may be followed by its own symbol in brackets."""
    word = folded(re.sub(r"(?<=[a-zA-Z]{4})\s*\((?![IVX]+\))[A-Z][^()]*\)$", "", name))
    if word in _COMPOUNDS:
        return _COMPOUNDS[word]
    return element_symbols().get(word, name) if word.isalpha() and len(word) > 2 else name
