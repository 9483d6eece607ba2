"""The types of the kernels' data, and their layout in memory. Python can prepare that without importing Numba.

Masks, lanes and rows exist only inside compiled code. The classes here tell a reader and a type checker what they can
do, and vector/machine.py tells Numba.

A bundle is a set of arrays that reaches a kernel as one pointer, to a table of (address, length) slots. It is declared
as a class with annotated fields, and so is a record of a table. The layout is derived from them.
"""

from collections.abc import Iterator
from functools import cache
from typing import Generic, Protocol, TypeAlias, TypeVar, get_args, get_type_hints, overload

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")

LANES = 8
_SCALARS = {int: np.dtype(np.int64), bool: np.dtype(np.int64), float: np.dtype(np.float64)}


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


class Table(Protocol[T]):
    """A one-dimensional array of records or integers."""

    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[T]: ...
    @overload
    def __getitem__(self, index: int, /) -> T: ...
    @overload
    def __getitem__(self, part: slice, /) -> "Table[T]": ...
    def __setitem__(self, index: int, value: T, /) -> None: ...


@cache
def dtype_of(record: type) -> np.dtype:
    if record in _SCALARS:
        return _SCALARS[record]
    return np.dtype([(name, _SCALARS[kind]) for name, kind in get_type_hints(record).items()])


class Layout(Generic[T]):
    """Of a bundle whose fields are each a Table, Rows, an int, a bool or a float."""

    def __init__(self, declaration: type[T]) -> None:
        self.name, self.fields = declaration.__name__, get_type_hints(declaration)
        self.tables = {name: dtype_of(*get_args(kind)) for name, kind in self.fields.items() if get_args(kind)}

    def slots(self, bundle: T) -> NDArray[np.int64]:
        """The table that a kernel turns into a bundle. The caller keeps the arrays alive while it is in use."""
        slots = np.zeros((len(self.fields), 2), np.int64)
        for slot, (name, kind) in zip(slots, self.fields.items(), strict=True):
            value = getattr(bundle, name)
            if name not in self.tables:
                slot.view(dtype_of(kind))[0] = value
            elif isinstance(value, np.ndarray) and value.dtype == self.tables[name] and value.flags.c_contiguous:
                slot[:] = value.ctypes.data, len(value)
            else:
                raise TypeError(f"{name} must be a contiguous array of {self.tables[name]}")
        return slots.ravel()
