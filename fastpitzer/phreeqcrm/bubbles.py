"""The volume of a gas phase at a fixed pressure, which selected output reports and the solver has no use for."""

from collections.abc import Mapping

import numpy as np

from fastpitzer_kernels.data.mixtures import GAS_CONSTANT

from ..chemistry.database import Database
from ..solve.reactants.gases import peng_robinson
from ..units import ATMOSPHERE, Floats, Numbers

_ITERATIONS = 40


def bubble_volume(database: Database, moles: Mapping[str, Floats], kelvin: Numbers, bar: Numbers) -> Numbers:
    """In litres. Newton's method comes down on the largest root of Peng and Robinson's cubic from above."""
    total, roots, b = sum(moles.values()), {}, np.zeros(1)
    for name, own in moles.items():
        if gas := peng_robinson(database.phase(name)):
            share, warmth = own / (total + 1e-300), np.sqrt(kelvin / gas["critical_temperature"])
            roots[name] = share * gas["root_attraction"] * (1 + gas["kappa"] * (1 - warmth))
            b = b + share * gas["covolume"]
    pairs = ((roots[i] * roots[j], database.gas_pairs.get((min(i, j), max(i, j)), 0.0)) for i in roots for j in roots)
    ideal = GAS_CONSTANT * kelvin * ATMOSPHERE / bar
    a, b = sum(product * (1 - k) for product, k in pairs) / (ideal * GAS_CONSTANT * kelvin), b / ideal
    z, linear = 1 + b, a - 3 * b * b - 2 * b
    for _ in range(_ITERATIONS):
        z = z - (((z + b - 1) * z + linear) * z - b * (a - b - b * b)) / ((3 * z + 2 * (b - 1)) * z + linear)
    return total * ideal * z
