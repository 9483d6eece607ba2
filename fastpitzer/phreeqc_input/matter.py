"""PHREEQC counts matter as total H, total O, charge and elements. fastpitzer counts it in basis species."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..chemistry.database import Database
from ..chemistry.formula import charge_of, elements_of
from ..errors import Unsupported
from ..units import Floats
from .dump import Node

CHARGE = "Charge"
OF_WATER = ("H", "O", CHARGE)

Matter = dict[str, float]


def matter_of(formula: str) -> Matter:
    return {**elements_of(formula), CHARGE: charge_of(formula)}


def total(parts: Iterable[tuple[Mapping[str, float], float]]) -> Matter:
    """Each part with its factor."""
    found: Counter[str] = Counter()
    for part, factor in parts:
        found.update({name: factor * moles for name, moles in part.items()})
    return dict(found)


def in_solution(solution: Node) -> Matter:
    states = ({label.partition("(")[0]: moles} for label, moles in solution.table("-totals").items())
    water = {name: solution.number(key) for name, key in zip(OF_WATER, ("-total_h", "-total_o", "-cb"), strict=True)}
    return total((state, 1) for state in states) | water


def basis_species(database: Database, element: str) -> str:
    if (master := database.masters.get(element)) not in database.species:
        raise Unsupported(f"{element} is no element with a master species in the database")
    return str(master)


def matrix_of(species: Sequence[str], names: Sequence[str]) -> Floats:
    """By species, and then by what PHREEQC counts."""
    return np.array([[matter_of(each).get(name, 0.0) for name in names] for each in species]).reshape(-1, len(names))
