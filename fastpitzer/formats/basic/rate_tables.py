"""RATE_PK, RATE_SVD and RATE_HERMANSKA: rates per area, without an affinity term, from a row of a database's table."""

from collections.abc import Callable, Sequence

import numpy as np

from ...errors import InputError
from ...expressions.tree import Expression, apply, as_expression, query

Reader = Callable[[str], Expression]

_KELVIN, _ONE, _TEN = query("temperature"), as_expression(1), as_expression(10)
_GAS_CONSTANT = 8.314e-3  # kJ/(mol K), and 2.303 below, are rounded as in PHREEQC


def _require(row: Sequence[float], length: int) -> None:
    if len(row) != length:
        raise InputError(f"its row has {len(row)} numbers, and needs {length}")


def _palandri_kharaka(row: Sequence[float], activity: Reader, ratio: Reader) -> Expression:
    """A last number of 33 or 35 names the table of their report that the row follows."""
    table = int(row[-1]) if len(row) > 8 else 0
    if table not in (0, 33, 35):
        raise InputError(f"its row ends in {table}, and not in 33 or 35")
    _require(row, {0: 8, 33: 9, 35: 11}[table])
    acid, base = [activity("H+")], [ratio("CO2(g)") if table == 33 else activity("H+")]
    catalysts = [[*acid, activity("Fe+3")], [activity("O2")], base] if table == 35 else [acid, [], base]
    warmth, numbers, rate = (_ONE / _KELVIN - 1 / 298.15) / (-2.303 * _GAS_CONSTANT), iter(row), as_expression(0)
    for own in catalysts:
        log_k, energy = next(numbers), next(numbers)
        term = _TEN ** (warmth * energy + log_k)
        for catalyst in own:
            term *= catalyst ** next(numbers)
        rate += term if log_k > -30 else 0.0
    return rate


def _sverdrup(row: Sequence[float], activity: Reader, ratio: Reader) -> Expression:
    """The term of organic acids is left out, since no database has an element for them."""
    _require(row, 31)
    cations = activity("Na+") + activity("K+") + activity("Mg+2") + activity("Ca+2")
    brakes = activity("Al+3"), cations, activity("H4SiO4") + activity("SiO2")

    def term(pk: float, energy: float, braking: Sequence[float] = ()) -> Expression:
        rate = _TEN ** ((_ONE / _KELVIN - 1 / 281) * -energy + (3 - pk))
        for brake, order, micromolal in zip(brakes, braking[::2], braking[1::2], strict=False):
            rate /= (brake / (1e-6 * micromolal) + 1) ** order
        return rate

    by_water, by_gas = term(row[11], row[1], row[12:18]), term(row[18], row[2]) * ratio("CO2(g)") ** row[19]
    by_acid = term(row[5], row[0], row[7:11]) * activity("H+") ** row[6]
    return by_acid + by_water + by_gas + term(row[23], row[4], row[25:31]) * activity("OH-") ** row[24]


def _hermanska(row: Sequence[float], activity: Reader, ratio: Reader) -> Expression:
    _require(row, 11)

    def term(factor: float, energy: float, order: float = 0) -> Expression:
        return apply(np.exp, _ONE / _KELVIN * (-energy / _GAS_CONSTANT)) * activity("H+") ** order * factor

    return term(*row[1:4]) + (term(*row[5:7]) if row[4] else 0.0) + (term(*row[8:11]) if row[7] else 0.0)


TABLES = {"pk": _palandri_kharaka, "svd": _sverdrup, "hermanska": _hermanska}
