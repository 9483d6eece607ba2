"""The functions of ionic strength in the Pitzer sums: g, h, and the integrals J0 and J1 = x dJ0/dx."""

import math

import numpy as np
from numpy.polynomial import chebyshev

from .compilation import inlined, kernel
from .elementary import exp, power
from .j_series import ABOVE, BELOW, FLOOR
from .model import Model
from .simd import Lanes, any_lane, maximum, where
from .workspace import A_PHI, Work

_SERIES_BELOW = 0.05  # where the closed forms of g and h have lost digits to cancellation
_G_SERIES = np.array([2.0 * (-1) ** n / (math.factorial(n) * (n + 2)) for n in range(9)])
_H_SERIES = np.array([(-1) ** n / (math.factorial(n) * (n + 4)) for n in range(9)])
_BELOW_SLOPE = np.append(chebyshev.chebder(BELOW), 0.0)
_ABOVE_SLOPE = np.append(chebyshev.chebder(ABOVE), 0.0)


@inlined
def shape_of(x: Lanes, cubic: bool) -> tuple[Lanes, Lanes]:
    """g and I dg/dI at x = alpha sqrt(I); or, if cubic, 4 h and 4 I dh/dI at x = omega sqrt(I)."""
    decay = exp(-x)
    square = x * x
    if cubic:
        value = (6.0 - (6.0 + x * (6.0 + x * (3.0 + x))) * decay) / (square * square)
    else:
        value = 2.0 * (1.0 - (1.0 + x) * decay) / square
    small = abs(x) < _SERIES_BELOW
    if any_lane(small):
        series = 0.0 * x
        for n in range(len(_G_SERIES) - 1, -1, -1):
            series = series * x + (_H_SERIES[n] if cubic else _G_SERIES[n])
        value = where(small, series, value)
    if cubic:
        return 4.0 * value, 2.0 * decay - 8.0 * value
    return value, decay - value


@inlined
def _clenshaw(coefficients: np.ndarray, slopes: np.ndarray, t: Lanes) -> tuple[Lanes, Lanes]:
    twice = t + t
    value = value_before = slope = slope_before = 0.0 * t
    for n in range(len(coefficients) - 1, 0, -1):
        value, value_before = twice * value + (coefficients[n] - value_before), value
        slope, slope_before = twice * slope + (slopes[n] - slope_before), slope
    return t * value + (coefficients[0] - value_before), t * slope + (slopes[0] - slope_before)


@inlined
def j_integrals(x: Lanes, tenth_root: Lanes) -> tuple[Lanes, Lanes]:
    j0 = j1 = 0.0 * x
    below = x <= 1.0
    if any_lane(below):
        fifth_root = tenth_root * tenth_root
        value, slope = _clenshaw(BELOW, _BELOW_SLOPE, 2.0 * fifth_root - 1.0)
        j0, j1 = value, 0.4 * fifth_root * slope
    if any_lane(~below):
        inverse = maximum(FLOOR, 1.0 / tenth_root)
        stretch = 2.0 / (1.0 - FLOOR)
        value, slope = _clenshaw(ABOVE, _ABOVE_SLOPE, (inverse - FLOOR) * stretch - 1.0)
        j0 = where(below, j0, 0.25 * x + value)
        j1 = where(below, j1, 0.25 * x - 0.1 * stretch * inverse * slope)
    return j0, j1


@kernel
def set_j_integrals(model: Model, work: Work, root_strength: Lanes) -> None:
    """J0 and J1 for each distinct product of charges."""
    unit = 6.0 * work.water[A_PHI] * root_strength
    tenth_root = power(unit, 0.1)
    for index in range(len(model.charge_products)):
        product = model.charge_products[index]
        work.j0[index], work.j1[index] = j_integrals(product.value * unit, product.tenth_root * tenth_root)
