"""The numbers that describe a cell's reactants in PHREEQC, and the keywords of `speciate` that they become."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from ..chemistry.database import Database
from ..units import ATMOSPHERE, Numbers
from .alternatives import with_alternative

_HIGHEST_LOG_PRESSURE = 3.5  # of a real gas in EQUILIBRIUM_PHASES; PHREEQC cuts it there


class Kind(Enum):
    """A sort of number, by the keyword and the option under which PHREEQC dumps it. The units are PHREEQC's."""

    PHASE = "equilibrium_phases", "-moles"
    TARGET = "equilibrium_phases", "-si"
    LOG_PRESSURE = "equilibrium_phases", "-si_org"  # takes the place of the target, for a gas with critical constants
    EXCHANGED = "exchange", "-totals"
    ON_SURFACE = "surface", "-totals"
    GRAMS = "surface", "-grams"
    SPECIFIC_AREA = "surface", "-specific_area"
    GAS = "gas_phase", "-moles"
    GAS_VOLUME = "gas_phase", "-volume"
    GAS_PRESSURE = "gas_phase", "-total_p"  # only a gas phase of fixed pressure has it
    MEMBER = "solid_solutions", "-moles"
    GUGGENHEIM_0 = "solid_solutions", "-a0"
    GUGGENHEIM_1 = "solid_solutions", "-a1"
    STAGES = "kinetics", "-rk"  # after which PHREEQC's integrator may stop
    BAD_STEPS = "kinetics", "-bad_step_max"
    USES_CVODE = "kinetics", "-use_cvode"
    KINETIC = "kinetics", "-m"
    INITIAL = "kinetics", "-m0"
    TOLERANCE = "kinetics", "-tol"
    REACTED = "kinetics", "-moles"  # in the last step that took any time
    PARAMETER = "kinetics", "-d_params"

    def __init__(self, keyword: str, option: str) -> None:
        self.keyword, self.option = keyword, option

    __hash__ = object.__hash__  # that of Enum is written in Python, and a host may look up thousands in a step


# These belong to no component.
OF_A_WHOLE_KEYWORD = (Kind.GAS_VOLUME, Kind.GAS_PRESSURE, Kind.STAGES, Kind.BAD_STEPS, Kind.USES_CVODE)


class Quantity(NamedTuple):
    """One number of a cell. Names are spelled as in the dump."""

    kind: Kind
    name: str = ""  # of a phase, a sorbed species or a kinetic reactant
    owner: str = ""  # the surface or the solid solution
    position: int = 0  # of a parameter, from 1


FIXED_PRESSURE, GAS_VOLUME = Quantity(Kind.GAS_PRESSURE), Quantity(Kind.GAS_VOLUME)


@dataclass(frozen=True)
class Rules:
    """What describes a cell's reactants beside their numbers."""

    dissolve_only: tuple[str, ...] = ()
    precipitate_only: tuple[str, ...] = ()
    alternatives: tuple[tuple[str, str], ...] = ()  # a phase, and the formula that reacts in its place
    formulas: tuple[tuple[str, tuple[tuple[str, float], ...]], ...] = ()  # a kinetic reactant, and its parts


def has_head_space(numbers: Mapping[Quantity, Numbers]) -> bool:
    """Say whether these reactants have a gas phase of fixed volume, which then sets the pressure."""
    return GAS_VOLUME in numbers and FIXED_PRESSURE not in numbers


def label_of(name: str, rules: Rules, database: Database) -> str:
    """Return the name under which the solver knows a phase."""
    phase = database.phase(name)
    formula = dict(rules.alternatives).get(name)
    return with_alternative(database, phase, formula).phase.name if formula else phase.name


def lone_members(numbers: Mapping[Quantity, Numbers]) -> set[Quantity]:
    """Find the end members that are alone in their solid solution, and so are pure solids to the solver."""
    owners = [each.owner for each in numbers if each.kind is Kind.MEMBER]
    return {each for each in numbers if each.kind is Kind.MEMBER and owners.count(each.owner) == 1}


class Tables:
    """Builds the nested tables that `speciate` takes as keywords."""

    def __init__(self) -> None:
        self.keywords: dict[str, object] = {}

    def put(self, *path: str, value: object) -> None:
        table = self.keywords
        for key in path[:-1]:
            inner = table.setdefault(key, {})
            assert isinstance(inner, dict)
            table = inner
        table[path[-1]] = value


def _put_phase(tables: Tables, quantity: Quantity, value: Numbers, rules: Rules, database: Database) -> None:
    phase, label = database.phase(quantity.name), label_of(quantity.name, rules, database)
    if quantity.kind is Kind.PHASE:
        tables.put("phases", label, value=value)
    elif quantity.kind is Kind.LOG_PRESSURE:
        bar = ATMOSPHERE * 10 ** np.minimum(value, _HIGHEST_LOG_PRESSURE)
        tables.put("gas_pressures", label, value=bar if np.ndim(bar) else float(bar))
    elif phase.is_gas:
        tables.put("gas_pressures", label, value=ATMOSPHERE * 10**value)
    else:
        formula = dict(rules.alternatives).get(quantity.name)
        sign = with_alternative(database, phase, formula).sign if formula else 1
        tables.put("saturation", label, value=sign * value)


def amount_tables(numbers: Mapping[Quantity, Numbers], rules: Rules, database: Database) -> Tables:
    """Arrange the numbers that `Reactor.set_amounts` can change."""
    tables, lone = Tables(), lone_members(numbers)
    for quantity, value in numbers.items():
        kind, name, owner, position = quantity
        if kind.keyword == "equilibrium_phases":
            _put_phase(tables, quantity, value, rules, database)
        elif kind is Kind.EXCHANGED:
            tables.put("exchangers", name, value=value)
        elif kind is Kind.ON_SURFACE:
            tables.put("surfaces", owner, "sites", name, value=value)
        elif kind is Kind.GRAMS:
            tables.put("surfaces", owner, "area", value=value * numbers[Quantity(Kind.SPECIFIC_AREA, owner=owner)])
        elif kind is Kind.GAS:
            tables.put("gas_phase", "gases", database.phase(name).name, value=value)
        elif kind is Kind.GAS_VOLUME and has_head_space(numbers):
            tables.put("gas_phase", "volume", value=value)
        elif kind is Kind.MEMBER:
            path = ("phases",) if quantity in lone else ("solid_solutions", owner, "phases")
            tables.put(*path, database.phase(name).name, value=value)
        elif kind in (Kind.KINETIC, Kind.INITIAL):
            tables.put("kinetics", name, "amount" if kind is Kind.KINETIC else "initial_amount", value=value)
        elif kind is Kind.PARAMETER:
            tables.put("kinetics", name, "parameters", str(position), value=value)
    return tables


def reactant_tables(numbers: Mapping[Quantity, Numbers], rules: Rules, database: Database) -> Tables:
    """Arrange all that describes the reactants, with PHREEQC's absolute amounts."""
    tables = amount_tables(numbers, rules, database)
    for (kind, _, owner, _), value in numbers.items():
        if kind is Kind.ON_SURFACE and Quantity(Kind.GRAMS, owner=owner) not in numbers:
            tables.put("surfaces", owner, "electrostatics", value="none")
        elif kind is Kind.GUGGENHEIM_0:
            second = numbers[Quantity(Kind.GUGGENHEIM_1, owner=owner)]
            tables.put("solid_solutions", owner, "guggenheim", value=[value, second])
    for key, names in (("dissolve_only", rules.dissolve_only), ("precipitate_only", rules.precipitate_only)):
        if names:
            tables.put(key, value=tuple(label_of(name, rules, database) for name in names))
    for name, parts in rules.formulas:
        tables.put("kinetics", name, "formula", value=dict(parts))
    return tables
