"""PHREEQC's way to a linear isotherm: a surface with some 1e100 sites, and constants that are as much smaller.

The solver takes no such amounts. It gets fewer sites and larger constants, which sorb the same.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

from ..chemistry.database import Database
from ..chemistry.sorption import binding_of
from ..chemistry.temperature import TemperatureFunction
from ..errors import Unsupported
from ..units import Floats
from .quantities import Kind, Quantity

_TOO_MANY, _SITES = 1e11, 1e8  # mol; a mole that is sorbed on the second takes a hundred-millionth of them
_AREA = 1e11  # m2, on which no charge gives a potential that matters


def scale_factors(numbers: Mapping[Quantity, Floats], database: Database) -> dict[Quantity, float]:
    """Find the free sites and the masses of surfaces that are too large, each with the factor that shrinks it."""
    factors = {}
    for quantity, values in numbers.items():
        if quantity.kind is Kind.ON_SURFACE and values.max() > _TOO_MANY:
            if binding_of(database, quantity.name).master.name != quantity.name:
                raise Unsupported(f"SURFACE: {values.max():g} mol of {quantity.name}, which is not a free site")
            factors[quantity] = _SITES / values.max()
        elif quantity.kind is Kind.GRAMS:
            area = (values * numbers[quantity._replace(kind=Kind.SPECIFIC_AREA)]).max()
            factors |= {quantity: _AREA / area} if area > _AREA else {}
    return factors


def with_fewer_sites(database: Database, factors: Mapping[Quantity, float]) -> Database:
    """Raise the constants of the species on each site by as much as its number is lowered."""
    by_site = {quantity.name: factor for quantity, factor in factors.items() if quantity.kind is Kind.ON_SURFACE}
    sorbed = dict(database.sorbed)
    for name, entry in database.sorbed.items() if by_site else ():
        master = binding_of(database, name).master.name
        if master in by_site and entry.reaction and name != master:
            # A species that is made from another one inherits part of the rise.
            rises = sum(size for term, size in entry.reaction.terms.items() if term in sorbed and term != master)
            log_k = entry.reaction.log_k + TemperatureFunction(-rises * math.log10(by_site[master]))
            sorbed[name] = replace(entry, reaction=replace(entry.reaction, log_k=log_k))
    return replace(database, sorbed=sorbed) if by_site else database
