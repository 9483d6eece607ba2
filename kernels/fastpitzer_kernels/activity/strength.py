"""The functions of ionic strength in the Pitzer sums: g, h, and the integrals J0 and J1 = x dJ0/dx."""

import math

import numpy as np
from numpy.polynomial import chebyshev

from ..data.activity import UnlikeCharges
from ..data.model import Model
from ..data.workspace import Work
from ..vector.compilation import inlined
from ..vector.elementary import exp
from ..vector.simd import Lanes, Rows, any_lane, maximum, splat, where
from .j_series import ABOVE, BELOW, FLOOR

_SERIES_BELOW = 0.05  # where the closed forms of g and h have lost digits to cancellation
_G_SERIES = np.array([2.0 * (-1) ** n / (math.factorial(n) * (n + 2)) for n in range(9)])
_H_SERIES = np.array([(-1) ** n / (math.factorial(n) * (n + 4)) for n in range(9)])


def _power_form(series: np.ndarray) -> np.ndarray:
    """Rows of a Chebyshev series and its first two derivatives, in powers of the argument.

    The coefficients fall off faster than the conversion amplifies them, so no accuracy is lost, and
    Horner's rule needs half the operations of Clenshaw's.
    """
    return np.array([np.pad(chebyshev.cheb2poly(chebyshev.chebder(series, order)), (0, order)) for order in range(3)])


_BELOW, _ABOVE = _power_form(BELOW), _power_form(ABOVE)
_BELOW_SLOPE, _ABOVE_SLOPE = _BELOW[1:].copy(), _ABOVE[1:].copy()
_TERMS = len(BELOW)
_STRETCH = 2.0 / (1.0 - FLOOR)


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
def shape_curvature(x: Lanes, slope: Lanes, cubic: bool) -> Lanes:
    """I^2 d2/dI2 of the same function, from the slope that `shape_of` gives."""
    decay = x * exp(-x)
    return -(decay + 3.0 * slope) if cubic else -(0.5 * decay + 2.0 * slope)


@inlined
def _value_and_slope(series: np.ndarray, t: Lanes) -> tuple[Lanes, Lanes]:
    """Of the polynomials in the first two rows."""
    square = t * t
    even, odd = splat(series[0, _TERMS - 2]), splat(series[0, _TERMS - 1])
    even_slope, odd_slope = splat(series[1, _TERMS - 2]), splat(series[1, _TERMS - 1])
    for k in range(1, _TERMS // 2):
        n = _TERMS - 2 - 2 * k
        even, odd = even * square + series[0, n], odd * square + series[0, n + 1]
        even_slope, odd_slope = even_slope * square + series[1, n], odd_slope * square + series[1, n + 1]
    return even + t * odd, even_slope + t * odd_slope


@inlined
def j_integrals(x: Lanes, inverse_root: Lanes) -> tuple[Lanes, Lanes]:
    """`inverse_root` is x^-0.1."""
    j0 = j1 = splat(0.0)
    below = x <= 1.0
    if any_lane(below):
        fifth_root = 1.0 / (inverse_root * inverse_root)
        value, slope = _value_and_slope(_BELOW, 2.0 * fifth_root - 1.0)
        j0, j1 = value, 0.4 * fifth_root * slope
    if any_lane(~below):
        inverse = maximum(FLOOR, inverse_root)
        value, slope = _value_and_slope(_ABOVE, (inverse - FLOOR) * _STRETCH - 1.0)
        j0 = where(below, j0, 0.25 * x + value)
        j1 = where(below, j1, 0.25 * x - 0.1 * _STRETCH * inverse * slope)
    return j0, j1


@inlined
def j_curvature(x: Lanes, inverse_root: Lanes) -> Lanes:
    """x dJ1/dx."""
    j2 = splat(0.0)
    below = x <= 1.0
    if any_lane(below):
        fifth_root = 1.0 / (inverse_root * inverse_root)
        slope, bend = _value_and_slope(_BELOW_SLOPE, 2.0 * fifth_root - 1.0)
        j2 = 0.08 * fifth_root * (slope + 2.0 * fifth_root * bend)
    if any_lane(~below):
        inverse = maximum(FLOOR, inverse_root)
        slope, bend = _value_and_slope(_ABOVE_SLOPE, (inverse - FLOOR) * _STRETCH - 1.0)
        j2 = where(below, j2, 0.25 * x + 0.01 * _STRETCH * inverse * (slope + _STRETCH * inverse * bend))
    return j2


@inlined
def unlike_part(unlike: UnlikeCharges, j: Rows) -> Lanes:
    """The combination of J, or of a derivative, that E-theta takes."""
    return j[unlike.product_ab] - 0.5 * (j[unlike.product_aa] + j[unlike.product_bb])


@inlined
def set_j_integrals(model: Model, work: Work, unit: Lanes, inverse_root: Lanes) -> None:
    """J0 and J1 for each distinct product of charges, from x and x^-0.1 at a product of 1."""
    for index in range(len(model.charge_products)):
        product = model.charge_products[index]
        work.j0[index], work.j1[index] = j_integrals(product.value * unit, product.inverse_root * inverse_root)
