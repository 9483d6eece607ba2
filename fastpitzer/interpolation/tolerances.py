"""Bounds on the error of a variable, or of one of its labels, and the measure that they bound."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError, at, unknown
from ..schema import number
from ..solve.results.columns import label_index, split_column
from ..solve.variables import VARIABLES
from ..units import Floats
from .rules import LOGARITHMIC


class Tolerance(NamedTuple):
    text: str  # as it was given, such as element_total(Am)
    variable: str
    columns: tuple[int, ...] | None  # None for all
    bound: float

    def select(self, errors: Floats) -> Floats:
        return errors if self.columns is None else errors[..., list(self.columns)]


def read_tolerances(
    given: Mapping[str, float], variables: Sequence[str], labels: Mapping[str, Sequence[str]]
) -> list[Tolerance]:
    tolerances = []
    for text, bound in given.items():
        name, label = split_column(str(text))
        if name not in variables:
            raise unknown("variable of this cube", name, variables)
        dimension = VARIABLES[name].dimension
        with at(text):
            if not number(bound.item() if isinstance(bound, np.generic) else bound) > 0:
                raise InputError("a tolerance is above zero")
            if label and not dimension:
                raise InputError(f"{name} has no species or other label")
            columns = (label_index(list(labels[dimension]), label, dimension),) if label and dimension else None
        tolerances.append(Tolerance(text, name, columns, float(bound)))
    return tolerances


def error_of(name: str, interpolated: Floats, exact: Floats) -> Floats:
    """Absolute; but for molalities and positive totals, the larger of the two over the smaller, less 1.

    It is infinite where only one of the two is a finite number, and NaN only where neither is a number.
    """
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        error = np.where(interpolated == exact, 0.0, np.abs(interpolated - exact))
        if name in LOGARITHMIC:
            signed = (exact < 0).any(axis=tuple(range(np.ndim(exact) - 1)))  # the total of H+ may pass through zero
            error = np.where((error == 0) | signed, error, error / np.minimum(np.abs(interpolated), np.abs(exact)))
    return np.where(np.isnan(error) & ~(np.isnan(interpolated) & np.isnan(exact)), np.inf, error)


def describe_error(name: str, error: float) -> str:
    if name not in LOGARITHMIC or not np.isfinite(error):
        return f"{error:.3g}"
    factor = float(f"{1 + error:.3g}")
    return f"{error:.3g} (relative)" if error < 1 else f"a factor of {factor:,.{'15' if factor < 1e9 else '3'}g}"
