"""The real library gives the headings of a selected output, and each column becomes an expression."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from ...chemistry.database import Database
from ...errors import InputError, Unsupported, at
from ...expressions.tree import Expression, Query, in_order, query
from ...formats.basic.program import NO_NUMBER, punched_by
from ...formats.basic.terms import Variables
from ..real.worker_input import Punch, with_clock_of_a_step
from .answers import GAS_LITRES, GAS_MOLES, KINDS, TIME_COLUMN

_FIXED = {"sim": 1.0, "state": NO_NUMBER.head, "dist_x": -99.0, "step": 1.0, "reaction": -99.0}
_OWN_QUERIES = {"time": TIME_COLUMN, "total mol": GAS_MOLES, "volume": GAS_LITRES, "pressure": "reported_pressure"}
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
    "Alkalinity(mol/kgw)": "ALK",
    # Unlike TOT, these columns leave out the water and its ions.
    "H(mol/kgw)": 'TOT("H(0)")',
    "O(mol/kgw)": 'TOT("O(0)")',
}
_LOGARITHM = 'x = {}("\\1")\n2 IF x = -99.99 OR x = -99 THEN x = -999.999\n3 PUNCH x'
_BY_PATTERN = {
    r"m_(.+)\(mol/kgw\)": r'x = MOL("\1") : PUNCH x * (x > 1e-99)',
    r"(?!water|charge)(.+)\(mol/kgw\)": r'PUNCH TOT("\1")',
    r"(.+)\(mol/kgw\)": "PUNCH 0",
    "la_(.+)": _LOGARITHM.format("LA"),
    "si_(.+)": _LOGARITHM.format("SI"),
    "d_(.+)": r'PUNCH EQUI_DELTA("\1")',
    "g_(.+)": r'PUNCH GAS("\1")',
    "k_(.+)": r'PUNCH KIN("\1")',
    "dk_(.+)": r'PUNCH KIN_DELTA("\1")',
    "s_(.+)": r'PUNCH S_S("\1")',
    "V_(.+)": r'PUNCH CALC_VALUE("\1")',
}


def _standard_column(heading: str, headings: Sequence[str], database: Database) -> Expression:
    if heading in _FIXED:
        return Expression(_FIXED[heading])
    if heading in _OWN_QUERIES:
        return query(_OWN_QUERIES[heading])
    if heading in _BY_HEADING:
        program = f"PUNCH {_BY_HEADING[heading]}"
    elif f"d_{heading}" in headings:
        program = f'PUNCH EQUI("{heading}")'
    else:
        matches = (
            match.expand(text) for pattern, text in _BY_PATTERN.items() if (match := re.fullmatch(pattern, heading))
        )
        if not (program := next(matches, "")):
            raise Unsupported(f"the column {heading}")
    with at(f"the column {heading}"):
        return punched_by(f"1 {program}", database, KINDS).columns[0]


@dataclass
class Output:
    """One selected output. Either it has `columns`, or `why_borrowed` says why the real library must compute it."""

    number: int
    headings: list[str]
    columns: list[Expression] = field(default_factory=list)
    surplus: list[Expression] = field(default_factory=list)  # what it may PUNCH beyond its headings
    stored: Variables = field(default_factory=dict)  # what its USER_PUNCH has PUT, by place
    why_borrowed: str = ""

    def __post_init__(self) -> None:
        stored = [each for each in self.stored.values() if isinstance(each, Expression)]
        self.nodes = in_order([*self.columns, *self.surplus, *stored])
        self.queries = list(dict.fromkeys(node.head for node in self.nodes if isinstance(node.head, Query)))


def read_output(number: int, headings: list[str] | None, punch: Punch, database: Database) -> Output:
    """Find the expression for each heading. Columns of the same heading are one, and the last of them fills it.

    Without the real library's `headings`, the output has only the columns of its USER_PUNCH.
    """
    try:
        with at(f"USER_PUNCH {number}"):
            punched, stored = punched_by(with_clock_of_a_step(punch.program), database, KINDS)
            unnamed = [f"no_heading_{k + 1}" for k in range(len(punched) - len(punch.headings))]
        headings = [*punch.headings, *unnamed] if headings is None else headings
        own = dict.fromkeys(punch.headings, NO_NUMBER) | dict(zip([*punch.headings, *unnamed], punched, strict=False))
        columns = [own[name] if name in own else _standard_column(name, headings, database) for name in headings]
    except InputError as error:
        return Output(number, headings or [], why_borrowed=str(error))
    return Output(number, headings, columns, [own[name] for name in unnamed if name not in headings], stored)
