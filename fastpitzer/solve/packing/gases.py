"""Peng and Robinson's constants, as PHREEQC derives them from the critical point."""

import math
from collections.abc import Sequence

from fastpitzer_kernels.data.mixtures import GAS_CONSTANT

from ...chemistry.database import Database
from ...chemistry.records import Phase
from ...units import ATMOSPHERE
from .tables import Tables


def add_gas(tables: Tables, gas: Phase) -> int:
    if not gas.critical_point:
        return tables.add("gases")
    kelvin, bar, acentric = gas.critical_point
    volume = GAS_CONSTANT * kelvin * ATMOSPHERE / bar
    return tables.add(
        "gases",
        critical_temperature=kelvin,
        root_attraction=math.sqrt(0.457235 * GAS_CONSTANT * kelvin * volume),
        kappa=0.37464 + 1.54226 * acentric - 0.26992 * acentric**2,
        covolume=0.077796 * volume,
    )


def add_gas_mixture(tables: Tables, database: Database, gases: Sequence[Phase]) -> None:
    for gas in gases:
        add_gas(tables, gas)
        for other in gases:
            pair = min(gas.name, other.name), max(gas.name, other.name)
            tables.add("gas_pairs", attraction=1 - database.gas_pairs.get(pair, 0.0))
