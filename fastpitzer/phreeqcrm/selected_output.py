"""SELECTED_OUTPUT and USER_PUNCH. The real library gives the headings, and each column becomes an expression."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..chemistry.database import Database
from ..chemistry.formula import ELECTRON, PROTON, WATER, canonical, key_elements
from ..chemistry.temperature import LN10
from ..chemistry.totals import total_in_water
from ..errors import InputError, Unsupported
from ..expressions.tree import Expression, Query, evaluate, in_order
from ..formats.basic.functions import SUBSTEP
from ..formats.basic.program import punched_by
from ..phreeqc_input.text import Block
from ..units import Floats, Numbers
from .bubbles import bubble_volume
from .zone import Zone

NO_VALUE = float(np.float32(1e30))  # PhreeqcRM's, for a cell outside the mapping and for what is no number
INTEGRATED = "integrated"  # the seconds of a step, in a cell with kinetics
CHANGES = {"phase_change": "phase_amount", "kinetic_change": "kinetic_amount"}

_AMOUNTS = ("phase_amount", "member_amount", "gas_amount", "kinetic_amount")
_PLAIN = (
    "water_mass",
    "solution_volume",
    "density",
    "alkalinity",
    "osmotic_coefficient",
    "charge_balance",
    "charge_error",
)
_OF_THE_HOST = ("temperature", "pressure", "time", "cell", SUBSTEP)
_KINDS = (
    *(*_AMOUNTS, *_PLAIN, *_OF_THE_HOST, *CHANGES, "ionic_strength", "gas_pressure", "fugacity_coefficient"),
    *("activity", "molality", "ln_gamma", "element_total", "saturation_index"),
)
_BOOKKEEPING = ("sim", "state", "dist_x", "step", "reaction")  # they keep the real library's first value
_OWN_QUERIES = {"time": INTEGRATED, "total mol": "gas_moles", "volume": "gas_volume"}
_BY_HEADING = {
    "soln": "CELL_NO",
    "pH": '-LA("H+")',
    "pe": '-LA("e-")',
    "temp(C)": "TC",
    "Alk(eq/kgw)": "ALK",
    "mu": "MU",
    "mass_H2O": 'TOT("water")',
    "charge(eq)": "CHARGE_BALANCE",
    "pct_err": "PERCENT_ERROR",
    "pressure": "GAS_P",
    "Alkalinity(mol/kgw)": "ALK",
}
_LOGARITHM = 'x = {}("\\1")\n2 IF x = -99.99 THEN x = -999.999\n3 PUNCH x'
_BY_PATTERN = {
    r"m_(.+)\(mol/kgw\)": r'x = MOL("\1") : PUNCH x * (x > 1e-99)',
    r"(.+)\(mol/kgw\)": r'PUNCH TOT("\1")',
    "la_(.+)": _LOGARITHM.format("LA"),
    "si_(.+)": _LOGARITHM.format("SI"),
    "d_(.+)": r'PUNCH EQUI_DELTA("\1")',
    "g_(.+)": r'PUNCH GAS("\1")',
    "k_(.+)": r'PUNCH KIN("\1")',
    "dk_(.+)": r'PUNCH KIN_DELTA("\1")',
    "s_(.+)": r'PUNCH S_S("\1")',
}


def _standard_column(heading: str, first: float, database: Database) -> Expression:
    if heading in _BOOKKEEPING:
        return Expression(float(first))
    if heading in _OWN_QUERIES:
        return Expression(Query(_OWN_QUERIES[heading]))
    if heading in _BY_HEADING:
        program = f"PUNCH {_BY_HEADING[heading]}"
    elif database.find_phase(heading):
        program = f'PUNCH EQUI("{heading}")'
    else:
        matches = (
            match.expand(text) for pattern, text in _BY_PATTERN.items() if (match := re.fullmatch(pattern, heading))
        )
        if not (program := next(matches, "")):
            raise Unsupported(f"SELECTED_OUTPUT: the column {heading}")
    return punched_by(f"1 {program}", database, _KINDS).columns[0]


def _punched(block: Block | None, database: Database) -> list[Expression]:
    if block is None:
        return []
    program = "\n".join(line.text for line in block.lines if line.text[0].isdigit())
    words = [line.text.split() for line in block.lines if not line.text[0].isdigit()]
    headings = sum(
        len(each) - each[0].lstrip("-").lower().startswith("h")
        for each in words
        if not re.match("-[se]", each[0].lower())
    )
    try:
        columns = punched_by(re.sub(r"(?i)\bsim_time\b", "TIME", program), database, _KINDS).columns
    except InputError as error:
        raise Unsupported(f"USER_PUNCH {block.number}: {error}") from None
    return columns + [Expression(NO_VALUE)] * (headings - len(columns))


class SelectedOutput:
    def __init__(self, headings: Sequence[str], first_row: Floats, punch: Block | None, database: Database) -> None:
        punched = _punched(punch, database)
        standard = zip(headings[: len(headings) - len(punched)], first_row, strict=False)
        self.columns = [_standard_column(str(heading), first, database) for heading, first in standard] + punched
        self._nodes = in_order(self.columns)
        self.queries = {node.head for node in self._nodes if isinstance(node.head, Query)}

    def of(self, zone: Zone, host: Mapping[str, Numbers]) -> list[Numbers]:
        values = evaluate(self._nodes, {asked: _answer(asked, zone, host) for asked in self.queries})
        return [values[column] for column in self.columns]


def _of_species(kind: str, name: str, zone: Zone) -> Numbers:
    name, values = zone.database.find_species(name) or canonical(name), zone.values
    if name in zone.database.sorbed and kind == "molality":
        return zone.amount("sorbed_amount", name) / values("water_mass")
    if name in zone.database.sorbed:
        raise Unsupported(f"the {kind} of the sorbed species {name}")
    if name == WATER:
        return values("water_activity") if kind == "activity" else (kind == "molality") * zone.database.water_molality
    if name == ELECTRON:
        return 10 ** -zone.pe() if kind == "activity" else 0.0
    if kind == "activity" and name == PROTON:
        return np.exp(-LN10 * values("pH"))
    if kind == "activity":
        return _of_species("molality", name, zone) * np.exp(_of_species("ln_gamma", name, zone))
    return zone.by_label(kind).get(name, 0.0)


def _total(name: str, zone: Zone) -> Numbers:
    if name.lower() == "alkalinity":
        return zone.values("alkalinity")
    if name.partition("(")[0].capitalize() not in zone.database.masters:  # a site, or nothing at all
        sorbed = zone.held.get("sorbed_amount", {}).items()
        return sum(key_elements(own).get(name, 0) * moles for own, moles in sorbed) / zone.values("water_mass")
    return zone.total(name) + total_in_water(zone.database, name)


def _of_gas_phase(kind: str, zone: Zone, host: Mapping[str, Numbers]) -> Numbers:
    if (table := zone.keywords.get("gas_phase")) is None:
        return 0.0
    moles = zone.held["gas_amount"]
    if kind == "gas_volume":
        return (
            table["volume"]
            if "volume" in table
            else bubble_volume(zone.database, moles, host["temperature"], host["pressure"])
        )
    total = sum(moles.values())
    return total if kind == "gas_moles" else np.where(total > 0, host["pressure"], 0.0)


def _of_gas(kind: str, name: str, zone: Zone) -> Numbers:
    return zone.by_label(kind).get(name, 1.0) if zone.keywords.keys() & {"gas_phase", "gas_pressures"} else 1.0


def _of_reactant(kind: str, name: str, zone: Zone) -> Numbers:
    """PHREEQC keeps end members apart from pure phases."""
    is_member = any(name in table["phases"] for table in zone.keywords.get("solid_solutions", {}).values())
    if kind.startswith(("phase_", "member_")) and is_member != (kind == "member_amount"):
        return 0.0
    return zone.change(CHANGES[kind], name) if kind in CHANGES else zone.amount(kind.replace("member", "phase"), name)


def _answer(asked: Query, zone: Zone, host: Mapping[str, Numbers]) -> Numbers:
    kind, name = asked
    if kind.startswith(("phase_", "member_", "saturation_", "fugacity_")) and (phase := zone.database.find_phase(name)):
        name = phase.name
    if kind in host:
        return host[kind]
    if kind in _PLAIN or kind == "ionic_strength":
        return zone.values(kind if kind in _PLAIN else "effective_ionic_strength")
    if kind in _AMOUNTS or kind in CHANGES:
        return _of_reactant(kind, name, zone)
    if kind == "saturation_index":
        return zone.by_label(kind).get(name, -np.inf)
    if kind.startswith(("gas_", "fugacity_")):
        return _of_gas_phase(kind, zone, host) if kind.startswith("gas_") else _of_gas(kind, name, zone)
    return _total(name, zone) if kind == "element_total" else _of_species(kind, name, zone)
