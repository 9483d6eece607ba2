"""Adds points to a recipe's axes, unevenly, until multilinear interpolation meets its tolerances.

The error in a cell is at most the sum of the errors along each axis, and each of those goes as the
square of the spacing. So every axis gets a share of the tolerance, and its points are placed where
they make the error the same in every interval. The recipe's own points are kept.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, at, unknown
from ..recipes.axis import Axis
from ..recipes.plan import Plan
from ..solve.problem import Output
from ..solve.variables import CODES
from .measured_error import Interpolant, VariableError, bracket, error_of, random_points, sample_size, summarise
from .rules import as_read, reader_named

_AIM = 0.8  # of the tolerance, since the worst point is never quite hit by a sample
_PROBES = np.array([0.25, 0.5, 0.75])
_PROBE_CELLS = 150_000  # solved for each axis in each pass
_FRESH_CORNERS = 400_000
_PASSES = 14
_NARROWEST = 1e-9  # of an axis's span; an error that persists at this width is a jump
_INFINITE_MISS = 4.0  # tolerances: such an interval is halved in each pass, which narrows where the table is of no use
_LARGEST_GROWTH = 8.0  # of an interval's points in one pass, since the square law may not hold yet


class _Refiner:
    def __init__(self, plan: Plan) -> None:
        self.tolerances = plan.recipe.output.tolerance
        for name in self.tolerances:
            if name in CODES or name not in plan.variables:
                raise unknown("variable of this cube", name, plan.variables[:-1])
        if plan.cells > plan.recipe.output.max_cells:
            raise InputError(f"the axes already have {plan.cells:,} cells, more than max_cells")
        labels = {key: tuple(names) for key, names in plan.labels.items()}
        output = Output(tuple(self.tolerances), labels.get("species"), labels.get("phase"))
        self._plan = Plan(plan.recipe, plan.system.database, output)
        self._given, self._most_cells = plan.axes, plan.recipe.output.max_cells
        self._reader = reader_named(plan.recipe.output.reader)
        self._random = np.random.default_rng(0)
        self.at_cell_limit = False

    def _table(self, axes: list[Axis]) -> Interpolant:
        return Interpolant(self._plan.on_axes(axes), list(self.tolerances), self._reader)

    def _lines(self, others: list[Axis], count: int) -> dict[str, Any]:
        """Nodes of the other axes: all of them, or else a sample that favours the edges."""
        if math.prod(map(len, others)) <= count:
            grids = np.meshgrid(*(axis.values for axis in others), indexing="ij")
            return {axis.name: grid.reshape(-1, 1) for axis, grid in zip(others, grids, strict=True)}
        spread = np.clip(self._random.uniform(-0.25, 1.25, (len(others), count, 1)), 0, 1)
        return {
            axis.name: axis.values[np.rint(at * (len(axis) - 1)).astype(int)]
            for axis, at in zip(others, spread, strict=True)
        }

    def _interval_errors(self, table: Interpolant, k: int) -> NDArray[np.float64]:
        """The largest error in each interval of axis k, in units of the tolerance."""
        axes = list(table.plan.axes)
        axis, step = axes[k], len(_PROBES) + 1
        along = np.append(axis.between(np.arange(len(axis) - 1)[:, None], np.append(0, _PROBES)), axis.values[-1])
        lines = self._lines(axes[:k] + axes[k + 1 :], max(_PROBE_CELLS // len(along), 24))
        solved = self._plan.solve_points({**lines, axis.name: along[None, :]})[0]
        worst, rises = np.zeros(len(axis) - 1), axis.values[-1] > axis.values[0]
        for name, tolerance in self.tolerances.items():
            nodes = solved[name][:, ::step]
            corners = np.array([nodes[:, :-1], nodes[:, 1:]] if rises else [nodes[:, 1:], nodes[:, :-1]])
            for position in range(1, step):
                share = bracket(as_read(axis, self._reader), along[position::step])[2]
                errors = error_of(name, table.blend(name, corners, {k: share}), solved[name][:, position::step])
                errors = np.nan_to_num(errors, posinf=_INFINITE_MISS * tolerance)
                worst = np.maximum(worst, np.moveaxis(errors, 1, 0).reshape(len(worst), -1).max(axis=1) / tolerance)
        return worst

    def _respace(self, k: int, axis: Axis, pieces: NDArray[np.float64]) -> Axis:
        """Give each interval about `pieces` new ones."""
        given = self._given[k].values
        nodes = axis.coordinate(axis.values)
        pieces = np.minimum(pieces, np.maximum(np.abs(np.diff(nodes)) / (_NARROWEST * np.ptp(nodes)), 1e-3))
        reached = np.append(0, np.cumsum(pieces))
        marks = reached[np.isin(axis.values, given)]
        values = [given[:1]]
        for start, stop, end in zip(marks[:-1], marks[1:], given[1:], strict=True):
            inner = np.linspace(start, stop, max(math.ceil(stop - start - 1e-6), 1) + 1)[1:-1]
            values += [axis.value_at(np.interp(inner, reached, nodes)), np.array([end])]
        return replace(axis, values=np.concatenate(values))

    def _within_cell_limit(self, axes: list[Axis], pieces: dict[int, NDArray[np.float64]]) -> list[Axis]:
        self.at_cell_limit, shrink = False, 1.0
        while True:
            spaced = [
                self._respace(k, axis, pieces[k] * shrink) if k in pieces else axis for k, axis in enumerate(axes)
            ]
            if math.prod(map(len, spaced)) <= self._most_cells:
                return spaced
            self.at_cell_limit, shrink = True, shrink * 0.95

    def _shares(self, errors: dict[int, NDArray[np.float64]], axes: list[Axis], aim: float) -> dict[int, float]:
        """An axis that is good enough as given leaves the rest of its share to the others."""
        equal = aim / len(errors)
        spare = {
            k: 1.1 * e.max() for k, e in errors.items() if len(axes[k]) == len(self._given[k]) and 1.1 * e.max() < equal
        }
        rest = (aim - sum(spare.values())) / max(len(errors) - len(spare), 1)
        return {k: rest for k in errors if k not in spare}

    def refine(self, axes: list[Axis], aim: float) -> list[Axis]:
        passes_at_limit = 0
        for number in range(_PASSES + 1):
            table = self._table(axes)
            errors = {k: self._interval_errors(table, k) for k, axis in enumerate(axes) if len(axis) > 1}
            if sum(each.max() for each in errors.values()) <= aim or number == _PASSES or passes_at_limit == 3:
                break
            pieces = {}
            for k, share in self._shares(errors, axes, aim).items():
                # At first points may also move apart. Later they are only added, which must end.
                least = 0.5 if number < _PASSES // 2 else 1.0
                pieces[k] = np.clip(np.sqrt(errors[k] / (0.85 * share)), least, _LARGEST_GROWTH)
                if least == 1.0:
                    pieces[k] = np.where(errors[k] > share, np.ceil(pieces[k]), 1.0)
            axes = self._within_cell_limit(axes, pieces)
            passes_at_limit += self.at_cell_limit
        return axes

    def measure(self, axes: list[Axis], seed: int) -> list[VariableError]:
        """On fresh points, from the corners of their cells."""
        table, points = self._table(axes), random_points(axes, sample_size(axes, _FRESH_CORNERS, 50_000), seed)
        found, exact = table(points), table.plan.solve_points(points)[0]
        return [summarise(table, name, points, error_of(name, found[name], exact[name])) for name in self.tolerances]

    def has_kink(self, axes: list[Axis], error: VariableError) -> bool:
        """Whether the slope jumps in the worst cell: on a smooth curve, all second differences are alike."""
        axis = next(axis for axis in axes if axis.name == error.refine)
        low, high, _ = bracket(axis, np.array(error.where[axis.name]))
        along = Axis(axis.name, np.array([low, high]), axis.spacing).between(0, np.linspace(0, 1, 65))
        values = self._plan.solve_points({**error.where, axis.name: along})[0][error.variable]
        bends = np.nan_to_num(error_of(error.variable, (values[:-2] + values[2:]) / 2, values[1:-1]))
        bends = bends.reshape(len(bends), -1).max(axis=1)
        return bool(bends.max() > 0.3 * bends.sum())


def refine(plan: Plan) -> Plan:
    """The plan on refined axes, with the measured error among its attributes."""
    if not plan.recipe.output.tolerance:
        if plan.recipe.output.reader:
            raise InputError(f"{plan.recipe.name}: output.reader says whose error output.tolerance bounds; give both")
        return plan
    with at(f"{plan.recipe.name}: output.tolerance"):
        if plan.cells == 1:
            raise InputError("there is no axis to refine")
        refiner = _Refiner(plan)
    axes, aim = list(plan.axes), _AIM
    for attempt in range(1, 4):
        axes = refiner.refine(axes, aim)
        errors = refiner.measure(axes, seed=attempt)
        excess = max(np.nan_to_num(each.largest, posinf=0.0) / refiner.tolerances[each.variable] for each in errors)
        if excess <= 0.9 or refiner.at_cell_limit:  # more points do not mend an infinite error
            break
        aim *= max(0.75 / excess, 0.4)
    refined = plan.on_axes(axes)
    missed = [error for error in errors if not error.largest <= refiner.tolerances[error.variable]]
    for error in missed:
        if not error.where:
            refined.notes.append(f"the tolerance of {error.variable} cannot be checked: no point could be solved")
            continue
        causes = ["the values have a kink or a jump there, as at a phase boundary"]
        if math.isinf(error.largest):
            causes = ["a corner of that cell has failed or is infinite; narrow the axis"]
        elif not refiner.has_kink(axes, error):
            causes = []
        causes += [
            f"the limit of {plan.recipe.output.max_cells:,} cells (max_cells) is reached"
        ] * refiner.at_cell_limit
        refined.notes.append(
            f"the tolerance of {refiner.tolerances[error.variable]:g} on {error.variable} is NOT met: the error is "
            f"{error.largest:.3g} at {error.place}, mostly along {error.refine}; "
            + (" and ".join(causes) or "more points do not reduce it, so it may be rounding")
        )
    refined.extra_attributes |= {
        "interpolation_error": "\n".join(map(str, errors)),
        **({"tolerance_reader": plan.recipe.output.reader} if plan.recipe.output.reader else {}),
        "tolerance_met": "no" if missed else "yes",
        **{f"largest_error_{error.variable}": error.largest for error in errors},
        **{f"rms_error_{error.variable}": error.rms for error in errors},
    }
    return refined
