"""How the error of interpolation is sampled and measured, for `verify` and for the refinement of axes."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..recipes.axis import Axis
from ..recipes.plan import Plan
from ..solve.results.columns import split_column
from ..solve.solver import Arrays
from ..solve.variables import VARIABLES
from ..units import Floats
from .rules import Reader, as_read, blend, exponents_of
from .tolerances import Tolerance, describe_error, error_of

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


def bracket(axis: Axis, values: Floats) -> tuple[Floats, Floats, Floats]:
    """The nodes on either side of each value, and the weight of the second."""
    if len(axis) == 1:
        return values, values, np.zeros_like(values)
    nodes = np.sort(axis.values)
    upper = np.clip(np.searchsorted(nodes, values), 1, len(axis) - 1)
    low, high = axis.coordinate(nodes[upper - 1]), axis.coordinate(nodes[upper])
    return nodes[upper - 1], nodes[upper], (axis.coordinate(values) - low) / (high - low)


class Interpolant:
    """The table that a plan would give, read at any point by our rule or by another program's."""

    def __init__(self, plan: Plan, variables: Sequence[str], reader: Reader | None = None) -> None:
        self.plan, self.variables, self.reader = plan, variables, reader
        self._exponents = {} if reader else exponents_of(plan, variables)

    def blend(self, name: str, corners: Floats, shares: Mapping[int, Floats]) -> Floats:
        """`shares` are by the number of the axis."""
        exponents = self._exponents[name][list(shares)] if name in self._exponents else None
        weights = [np.asarray(share)[..., None] if VARIABLES[name].dimension else share for share in shares.values()]
        return blend(name, corners, weights, exponents, self.reader)

    def corners(self, points: Points, along: Sequence[int] | None = None) -> tuple[list[Arrays], dict[int, Floats]]:
        """The results at the corners of each point's cell, along some axes or all; and the shares of the upper ones."""
        axes = self.plan.axes
        along = [a for a, axis in enumerate(axes) if len(axis) > 1] if along is None else along
        brackets = {a: bracket(as_read(axes[a], self.reader), points[axes[a].name]) for a in along}
        solved = []
        for sides in itertools.product((0, 1), repeat=len(along)):
            nodes = {axes[a].name: brackets[a][side] for a, side in zip(along, sides, strict=True)}
            solved.append(self.plan.solve_points(points | nodes)[0])
        return solved, {a: ends[2] for a, ends in brackets.items()}

    def __call__(self, points: Points, along: Sequence[int] | None = None) -> Arrays:
        """The variables, and the `status` of all the corners."""
        solved, shares = self.corners(points, along)
        found = {"status": np.bitwise_or.reduce([corner["status"] for corner in solved])}
        for name in self.variables:
            stored = np.array([corner[name] for corner in solved], self.plan.dtype(name)).astype(float)
            corners = stored.reshape(*(2,) * len(shares), *stored.shape[1:])
            found[name] = self.blend(name, corners, shares)
        return found


def percent(share: float) -> str:
    """Rounded down, so that 100% means all."""
    return f"{np.floor(1000 * share + 1e-9) / 10:g}%"


@dataclass(frozen=True)
class VariableError:
    """The interpolation error of one variable. It is relative for molalities and totals."""

    variable: str
    largest: float
    rms: float
    where: dict[str, float]
    label: str  # the species, phase or the like with the largest error
    refine: str  # the axis that contributes most there
    tolerance: float | None = None
    share: float | None = None  # of the table that is within it

    @property
    def size(self) -> str:
        return describe_error(split_column(self.variable)[0], self.largest)

    @property
    def within(self) -> str:
        return "" if self.share is None else f"{percent(self.share)} of the table is within {self.tolerance:g}"

    @property
    def place(self) -> str:
        return ", ".join(filter(None, [self.label, *(f"{name} = {value:.6g}" for name, value in self.where.items())]))

    def __str__(self) -> str:
        sizes = f"largest {self.size}, RMS {self.rms:.3g}; worst at {self.place}"
        return f"{self.variable}: {sizes}" + f"; {self.within}" * bool(self.within)


def _worst_axis(table: Interpolant, name: str, where: Mapping[str, float], column: tuple[int, ...]) -> str:
    """Interpolate along one axis at a time, with the others held at the point."""
    point = {axis: np.array([value]) for axis, value in where.items()}
    exact = table.plan.solve_points(point)[0][name]
    errors = {
        axis.name: np.nan_to_num(error_of(name, table(point, [a])[name], exact)[0][column])
        for a, axis in enumerate(table.plan.axes)
        if len(axis) > 1
    }
    return max(errors, key=errors.__getitem__, default="")


def summarise(table: Interpolant, name: str, points: Points, errors: Floats) -> VariableError:
    if np.isnan(errors).all():
        return VariableError(name, np.nan, np.nan, {}, "", "")
    point, *column = np.unravel_index(np.nanargmax(errors), errors.shape)
    where = {axis: float(values[point]) for axis, values in points.items()}
    label = table.plan.labels[VARIABLES[name].dimension or ""][column[0]] if column else ""
    with np.errstate(over="ignore"):
        largest, rms = float(np.nanmax(errors)), float(np.sqrt(np.nanmean(errors**2)))
    return VariableError(name, largest, rms, where, label, _worst_axis(table, name, where, tuple(map(int, column))))


def share_within(tolerances: Sequence[Tolerance], errors: Mapping[str, Floats]) -> float:
    """Of the table's volume that has a solution or a value, from errors at `random_points`."""
    own = [each.select(errors[each.variable]) / each.bound for each in tolerances]
    worst = np.fmax.reduce(np.column_stack(own), axis=1)[: -(len(own[0]) // 2) or None]
    return float(np.mean(worst[~np.isnan(worst)] <= 1)) if not np.isnan(worst).all() else np.nan


def against_tolerance(table: Interpolant, tolerance: Tolerance, points: Points, errors: Floats) -> VariableError:
    own = errors.copy()
    if tolerance.columns:
        own[:, np.delete(np.arange(own.shape[1]), tolerance.columns)] = np.nan
    found, share = (
        summarise(table, tolerance.variable, points, own),
        share_within([tolerance], {tolerance.variable: errors}),
    )
    return replace(found, variable=tolerance.text, tolerance=tolerance.bound, share=None if np.isnan(share) else share)


def sample_size(axes: Sequence[Axis], corners: int, most: int) -> int:
    """As many points as can be had for solving that many corners."""
    return max(min(corners >> sum(len(axis) > 1 for axis in axes), most), 16)
