"""How the error of interpolation is sampled and measured, for `verify` and for the refinement of axes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..recipes.axis import Axis
from ..recipes.plan import Plan
from ..solve.variables import VARIABLES

LOGARITHMIC = ("molality", "total", "element_total")  # interpolated in logs, so their errors are relative

Points = dict[str, NDArray[np.float64]]


def random_points(axes: Sequence[Axis], count: int, seed: int) -> Points:
    """Half are spread evenly over the table, and half over its cells, so that narrow ones are tried too."""
    random = np.random.default_rng(seed)
    points = {}
    for axis in axes:
        whole = Axis(axis.name, axis.values[[0, -1]], axis.spacing)
        by_cell = axis.between(random.integers(max(len(axis) - 1, 1), size=count // 2), random.random(count // 2))
        points[axis.name] = np.concatenate([whole.between(0, random.random(count - count // 2)), by_cell])
    return points


def bracket(axis: Axis, values: Any) -> tuple[Any, Any, Any]:
    """The nodes on either side of each value, and the weight of the second."""
    if len(axis) == 1:
        return values, values, np.zeros_like(values)
    nodes = np.sort(axis.values)
    upper = np.clip(np.searchsorted(nodes, values), 1, len(axis) - 1)
    low, high = axis.coordinate(nodes[upper - 1]), axis.coordinate(nodes[upper])
    return nodes[upper - 1], nodes[upper], (axis.coordinate(values) - low) / (high - low)


def blend(name: str, corners: Sequence[Any], weights: Sequence[Any]) -> Any:
    """Multilinear interpolation from the values at the corners, by the rule of `lookup`."""
    weights = [np.asarray(weight)[..., None] if VARIABLES[name].dimension else weight for weight in weights]
    with np.errstate(divide="ignore", invalid="ignore"):
        linear = sum(weight * corner for weight, corner in zip(weights, corners, strict=True))
        if name not in LOGARITHMIC:
            return linear
        logarithm = sum(weight * np.log(corner) for weight, corner in zip(weights, corners, strict=True))
        return np.where(np.isfinite(logarithm), np.exp(logarithm), linear)


def error_of(name: str, interpolated: Any, exact: Any) -> Any:
    """Absolute; for molalities and positive totals, relative to the larger. NaN where either has no finite value."""
    with np.errstate(invalid="ignore", divide="ignore"):
        error = np.abs(interpolated - exact)
        if name in LOGARITHMIC:
            signed = (exact < 0).any(axis=tuple(range(np.ndim(exact) - 1)))  # the total of H+ may pass through zero
            error = np.where((error == 0) | signed, error, error / np.maximum(np.abs(interpolated), np.abs(exact)))
    return np.where(np.isfinite(error), error, np.nan)


@dataclass(frozen=True)
class VariableError:
    """The interpolation error of one variable. It is relative for molalities and totals."""

    variable: str
    largest: float
    rms: float
    where: dict[str, float]
    label: str  # the species, phase or the like with the largest error
    refine: str  # the axis that contributes most there

    @property
    def place(self) -> str:
        return ", ".join(filter(None, [self.label, *(f"{name} = {value:.6g}" for name, value in self.where.items())]))

    def __str__(self) -> str:
        relative = " (relative)" * (self.variable in LOGARITHMIC)
        return f"{self.variable}: largest {self.largest:.3g}{relative}, RMS {self.rms:.3g}; worst at {self.place}"


def _worst_axis(plan: Plan, name: str, where: Mapping[str, float], column: tuple[int, ...]) -> str:
    """Interpolate along one axis at a time, with the others held at the point."""
    errors = {}
    for axis in plan.axes:
        low, high, weight = bracket(axis, np.array(where[axis.name]))
        values = plan.solve_points({**where, axis.name: np.array([low, high, where[axis.name]])})[0][name]
        errors[axis.name] = np.nan_to_num(
            error_of(name, blend(name, list(values[:2]), [1 - weight, weight]), values[2])[column]
        )
    return max(errors, key=errors.__getitem__, default="")


def summarise(plan: Plan, name: str, points: Points, errors: NDArray[np.float64]) -> VariableError:
    if np.isnan(errors).all():
        return VariableError(name, np.nan, np.nan, {}, "", "")
    point, *column = np.unravel_index(np.nanargmax(errors), errors.shape)
    where = {axis: float(values[point]) for axis, values in points.items()}
    label = plan.labels[VARIABLES[name].dimension or ""][column[0]] if column else ""
    largest, rms = float(np.nanmax(errors)), float(np.sqrt(np.nanmean(errors**2)))
    return VariableError(name, largest, rms, where, label, _worst_axis(plan, name, where, tuple(map(int, column))))
