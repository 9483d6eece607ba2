"""Vector values for Numba, so that a kernel reads like scalar code and computes LANES cells at once."""

from collections.abc import Callable

from ..layout import LANES as LANES
from ..layout import Lanes as Lanes
from ..layout import Mask as Mask
from ..layout import Number
from ..layout import Rows as Rows
from .machine import FUNCTIONS

rows_at: Callable[[int], Rows] = FUNCTIONS["rows_at"]  # the doubles at an address; rows[0, k] is the k-th of them
rows_from: Callable[[Rows, int], Rows] = FUNCTIONS["rows_from"]  # rows[first:]
prefetch: Callable[[int], None] = FUNCTIONS["prefetch"]  # start loading a cache line; any address is harmless

splat: Callable[[float], Lanes] = FUNCTIONS["splat"]  # the same number in every lane
where: Callable[[Mask, Number, Number], Lanes] = FUNCTIONS["where"]
maximum: Callable[[Number, Number], Lanes] = FUNCTIONS["maximum"]  # the second where either is NaN
minimum: Callable[[Number, Number], Lanes] = FUNCTIONS["minimum"]  # the second where either is NaN
sqrt: Callable[[Lanes], Lanes] = FUNCTIONS["sqrt"]
any_lane: Callable[[Mask], bool] = FUNCTIONS["any_lane"]
no_lanes: Callable[[], Mask] = FUNCTIONS["no_lanes"]

# For exp and log: shifts of each double's bits by the width of the mantissa, and their bitwise or
low_bits_to_exponent: Callable[[Lanes], Lanes] = FUNCTIONS["low_bits_to_exponent"]
exponent_to_low_bits: Callable[[Lanes], Lanes] = FUNCTIONS["exponent_to_low_bits"]
merge_bits: Callable[[Lanes, Number], Lanes] = FUNCTIONS["merge_bits"]
