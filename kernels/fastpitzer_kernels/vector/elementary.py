"""exp and log on Lanes, good to about two units in the last place, with no call to a maths library."""

import math

from .compilation import inlined
from .simd import Lanes, exponent_to_low_bits, low_bits_to_exponent, maximum, merge_bits, minimum, where

LN10 = math.log(10.0)
LN_LEAST = -700.0  # for a share that must stay positive; far below any amount that counts as present
_LN2 = math.log(2.0)
# ln 2 in two parts, the first short enough that its product with any exponent is exact.
_LN2_HIGH = 0.693359375
_LN2_LOW = -2.1219444005469058277e-4
_TWO_TO_52 = 2.0**52
_BIAS = 1023.0
_E = tuple(1.0 / math.factorial(power) for power in range(14))
_L = tuple(2.0 / (2 * power + 1) for power in range(10))


@inlined
def exp(x: Lanes) -> Lanes:
    """e^x; exactly 0 below -708, and it stops growing at e^709."""
    bounded = minimum(709.0, maximum(-708.0, x))
    # Adding 2^52 rounds to an integer and leaves it in the low bits.
    shifted = bounded * (1.0 / _LN2) + (_TWO_TO_52 + _BIAS)
    exponent = shifted - (_TWO_TO_52 + _BIAS)
    r = bounded - exponent * _LN2_HIGH - exponent * _LN2_LOW
    s = r * r
    even = _E[2] + s * (_E[4] + s * (_E[6] + s * (_E[8] + s * (_E[10] + s * _E[12]))))
    odd = _E[3] + s * (_E[5] + s * (_E[7] + s * (_E[9] + s * (_E[11] + s * _E[13]))))
    return where(x < -708.0, 0.0, (1.0 + (r + s * (even + r * odd))) * low_bits_to_exponent(shifted))


@inlined
def log(x: Lanes) -> Lanes:
    """ln x for x from 1e-307 to 1e307; NaN where x is not positive."""
    biased = merge_bits(exponent_to_low_bits(x * math.sqrt(2.0)), _TWO_TO_52)
    exponent = biased - (_TWO_TO_52 + _BIAS)
    mantissa = x * low_bits_to_exponent((_TWO_TO_52 + _BIAS) - exponent)
    r = (mantissa - 1.0) / (mantissa + 1.0)
    s = r * r
    t = s * s
    odd = _L[1] + t * (_L[3] + t * (_L[5] + t * (_L[7] + t * _L[9])))
    even = _L[2] + t * (_L[4] + t * (_L[6] + t * _L[8]))
    return where(x > 0.0, exponent * _LN2 + r * (2.0 + s * (odd + s * even)), math.nan)


@inlined
def power(x: Lanes, exponent: float) -> Lanes:
    return exp(exponent * log(x))
