"""A recipe's [diffusion] table: the Onsager-Fuoss coefficient of one of its salts, in each cell."""

import numpy as np

from ..chemistry.database import Database
from ..chemistry.temperature import REFERENCE
from ..errors import InputError, unknown
from ..estimates.onsager_fuoss import WATER_DENSITY, describe_salt, onsager_fuoss
from ..solve.problem import Solution
from ..solve.reactants.solids import Solids
from ..solve.solver import Arrays
from ..solve.variables import FAILED, OUT_OF_RANGE
from ..units import Numbers
from .recipe import Recipe

_TRACE = 0.01  # other solutes, relative to the salt, up to which the solution counts as binary


class CubeDiffusion:
    def __init__(self, recipe: Recipe, database: Database) -> None:
        table, solution = recipe.diffusion, recipe.solution
        if table is None:
            raise InputError('diffusion variables need this table, with salt = "..."')
        if table.salt not in solution.add:
            raise unknown("salt of [solution.add]", table.salt, solution.add)
        kelvin = solution.conditions.get("temperature")
        if any(entry.section in Solids.SECTIONS for entry in solution.reactants) or (
            kelvin and (kelvin.names or abs(kelvin.head - REFERENCE) > 0.05)
        ):
            raise InputError(
                "the model is for a salt that stays dissolved, at 25 °C; remove the phases or the temperature"
            )
        self._name = table.salt
        self._salt = describe_salt(table.salt, table.ion_size, table.conductivities, database=database)
        self._pitzer = database if table.thermodynamic_factor == "pitzer" else None
        onsager_fuoss(self._salt, np.empty(0), self._pitzer)

    def evaluate(self, solution: Solution[Numbers], status: np.ndarray) -> Arrays:
        molality = solution.add[self._name]
        others = sum(amount for name, amount in solution.add.items() if name != self._name)
        others += sum(share * sum(m for _, m in water.molalities) for water, share in solution.waters.items())
        mixed = others + solution.conditions.get("ionic_strength", 0.0) > _TRACE * molality
        failed = (status & FAILED) != 0
        results = onsager_fuoss(self._salt, np.where(failed, np.nan, molality * WATER_DENSITY), self._pitzer)
        results["status"] = np.where(failed, status, status | results["status"] | mixed * OUT_OF_RANGE).astype(np.int8)
        return results
