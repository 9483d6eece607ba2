"""Vector values for Numba, so that a kernel reads like scalar code and computes LANES cells at once.

These types exist only inside compiled code. The classes here tell a reader and a type checker what they
can do, and machine.py tells Numba.
"""

from collections.abc import Callable
from typing import Protocol, TypeAlias, overload

from .machine import FUNCTIONS
from .machine import LANES as LANES


class Mask(Protocol):
    """One boolean for each lane."""

    def __and__(self, other: "Mask") -> "Mask": ...
    def __or__(self, other: "Mask") -> "Mask": ...
    def __invert__(self) -> "Mask": ...


class Lanes(Protocol):
    """One double for each lane. A comparison with NaN is false."""

    def __add__(self, other: "Number") -> "Lanes": ...
    def __radd__(self, other: "Number") -> "Lanes": ...
    def __sub__(self, other: "Number") -> "Lanes": ...
    def __rsub__(self, other: "Number") -> "Lanes": ...
    def __mul__(self, other: "Number") -> "Lanes": ...
    def __rmul__(self, other: "Number") -> "Lanes": ...
    def __truediv__(self, other: "Number") -> "Lanes": ...
    def __rtruediv__(self, other: "Number") -> "Lanes": ...
    def __lt__(self, other: "Number") -> Mask: ...
    def __le__(self, other: "Number") -> Mask: ...
    def __gt__(self, other: "Number") -> Mask: ...
    def __ge__(self, other: "Number") -> Mask: ...
    def __eq__(self, other: "Number") -> Mask: ...  # type: ignore[override]
    def __neg__(self) -> "Lanes": ...
    def __abs__(self) -> "Lanes": ...


Number: TypeAlias = Lanes | float  # a float stands for itself in every lane


class Rows(Protocol):
    """A pointer to doubles shaped (row, lane), with no check of bounds."""

    @overload
    def __getitem__(self, row: int, /) -> Lanes: ...
    @overload
    def __getitem__(self, row_and_lane: tuple[int, int], /) -> float: ...
    @overload
    def __setitem__(self, row: int, value: Number, /) -> None: ...
    @overload
    def __setitem__(self, row_and_lane: tuple[int, int], value: float, /) -> None: ...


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
