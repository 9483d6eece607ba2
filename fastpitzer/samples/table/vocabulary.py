"""The words that laboratories put in headings, beside formulas."""

import re
import unicodedata
from functools import cache

ALKALINITY = "alkalinity"
DENSITIES = ("density", "rho", "ρ", "dens", "dichte", "densidad", "densidade", "densite", "densita")
GRAVITIES = ("sg", "s.g.", "spgrav", "sp_grav", "sp_gr", "spgr", "sp._gr.", "specific_gravity", "specificgravity")

# These spell an element or a compound in some letter case, or come with the unit of a solute.
_NEVER_SOLUTES = {"EC", "SC", "TDS", "TSS", "TH", "TC", "TA", "ID", "NO", "NO.", "DO", "COD", "BOD", "API", "SAR"}
_SOLUTES_ONLY_WITH_A_UNIT = {"SI", "X", "x", "Y", "y", "Z", "z", "CO", "No", "IN", "In", "in", "at", "AM", "PM"}

# Names in the usual languages of Europe, without their accents. @ stands for the endings of an anion.
_NAMES = {
    "Na": "natri(um|j)|sodio|натрии", "K": "kali(um|j)|potass?io|калии", "Ca": "kal[czs]ium|calcio|кальции",
    "Mg": "magne[sz]io|магнии", "Ba": "bar(yum|io)", "Sr": "e?stron[cz]io", "Li": "litio", "B": "bor[eo]?|boor",
    "Fe": "eisen|fer|ferro|hierro|ijzer|железо", "Mn": "manga+n(eso?)?", "Al": "alumini(um|o)", "Cs": "caesium",
    "Cl": "([ck]|ch)lor(id|ur|et)@|хлорид@", "Br": "brom(id|ur|et)@", "F": "fluor(id|ur|et)@", "I": "[ij]od(id|ur)@",
    "SO4": "s[uo]l(f|ph)a+t@|сульфат@", "SO3": "sul(f|ph)it@", "HS": "sul(f|ph)id@", "S": "sulphur",
    "HCO3": "(bi|h[iy]drogeno?_?|waterstof)[ck]arbona+t@|гидрокарбонат@", "CO3": "[ck]arbona+t@", "OH": "h[iy]droxid@",
    "NO3": "nitra+t@|нитрат@", "NO2": "nitrie?t@", "NH4": "amm?oni(um|o)", "PO4": "(orth?o)?(ph|f)os(ph|f)a+t@",
    "SiO2": "silic[ae]", "Fe(2)": "ferrous_iron", "Fe(3)": "ferric_iron", "C(4) as C": "[dt]ic|inorganic_carbon",
}  # fmt: skip
_NAME_PATTERNS = {formula: words.replace("@", "(e[ns]?|os?|[iaы])?") for formula, words in _NAMES.items()}
_CHARGED = re.compile(r"(.+?)([\s^_]*\(?\s*)(?:(\d?) ?(\++|-+|=)|([-+]) ?(\d))\s*\)?")
_HEAVIEST = 96  # curium; the symbols beyond, such as No, are more likely words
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
_QUALIFIER += "|gesamt|gel(?:ö|oe)st|dissous|disuelto"
_QUALIFIED = re.compile(
    rf"^(?:(?:{_QUALIFIER})[\s_]+)+|(?:[\s,_]+(?:{_QUALIFIER})|\s*\((?:{_QUALIFIER})\)|(?-i:(?<=[a-z])Tot(?:al)?|(?<=Fe)T))+$",
    re.I,
)


def folded(name: str) -> str:
    """In lower case, without accents."""
    name = (
        name
        if name.isascii()
        else "".join(c for c in unicodedata.normalize("NFD", name) if not unicodedata.combining(c))
    )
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

    return {element.name: element.symbol for element in periodictable.elements if 0 < element.number <= _HEAVIEST}


def in_symbols(name: str) -> str:
    """A formula for a name in words, which may be followed by its own symbol in brackets."""
    word = folded(re.sub(r"(?<=[a-zA-Z]{4})\s*\((?![IVX]+\))[A-Z][^()]*\)$", "", name))
    for formula in (formula for formula, pattern in _NAME_PATTERNS.items() if re.fullmatch(pattern, word)):
        return formula
    return element_symbols().get(word, name) if word.isalpha() and len(word) > 2 else name


def ion_readings(text: str) -> list[tuple[str, int]]:
    """The formulas and charges that text such as SO4=, Br(-) or Ca 2+ can mean. NO3- may be NO3 or a triple NO."""
    match = _CHARGED.fullmatch(text)
    if match is None:
        return []
    formula, gap, digit, signs, sign, size = match.groups()
    if sign:
        return [(formula, int(sign + size))]
    unit = -2 if signs == "=" else len(signs) * int(signs[0] + "1")
    return [(formula + digit, unit)] * (not (gap and digit)) + [(formula, unit * int(digit or 0))] * (
        bool(digit) and abs(unit) == 1
    )
