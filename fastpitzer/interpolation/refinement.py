"""Adds points to a recipe's axes, unevenly, until multilinear interpolation meets its tolerances.

The error in a cell is at most the sum of the errors along each axis, and each of those goes as the
square of the spacing. So every axis gets a share of the tolerance, and its points are placed where
they make the error the same in every interval. The recipe's own points are kept.

No grid resolves a jump or the edge of a failed region. Where the worst case is out of reach, the axes therefore grow
only as far as that brings more of the table within the tolerance.
"""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, at
from ..recipes.axis import Axis
from ..recipes.plan import Plan
from ..solve.problem import Output
from ..solve.variables import CODES
from ..units import Floats
from .measured_error import (
    Interpolant,
    Points,
    VariableError,
    against_tolerance,
    bracket,
    random_points,
    sample_size,
    share_within,
)
from .rules import as_read, reader_named
from .tolerances import Tolerance, error_of, read_tolerances

_AIM = 0.8  # of the tolerance, since the worst point is never quite hit by a sample
_PROBES = np.array([0.25, 0.5, 0.75])
_PROBE_CELLS = 150_000  # solved for each axis in each pass
_FRESH_CORNERS = 400_000
_PASSES = 14
_NARROWEST = 1e-9  # of an axis's span; an error that persists at this width is a jump
_INFINITE_MISS = 4.0  # tolerances: such an interval is halved in each pass, which narrows where the table is of no use
_LARGEST_GROWTH = 8.0  # of an interval's points in one pass, since the square law may not hold yet
_WORTH_DOUBLING = 0.02  # the share of the table that twice the cells have to bring within the tolerance
_TRIAL_CORNERS, _SHARE_CORNERS = 60_000, 640_000


class _Refiner:
    def __init__(self, plan: Plan) -> None:
        numbers = [name for name in plan.variables if name not in CODES]
        self.tolerances = read_tolerances(plan.recipe.output.tolerance, numbers, plan.labels)
        self._names = list(dict.fromkeys(each.variable for each in self.tolerances))
        if plan.cells > plan.recipe.output.max_cells:
            raise InputError(f"the axes already have {plan.cells:,} cells, more than max_cells")
        labels = {key: tuple(names) for key, names in plan.labels.items()}
        output = Output(tuple(self._names), labels.get("species"), labels.get("phase"))
        self._plan = Plan(plan.recipe, plan.system.database, output, str(plan.extra_attributes.get("waters", "")))
        self._given, self._most_cells = plan.axes, plan.recipe.output.max_cells
        self._reader = reader_named(plan.recipe.output.reader)
        self._random = np.random.default_rng(0)
        self.at_cell_limit = False

    def _table(self, axes: list[Axis]) -> Interpolant:
        return Interpolant(self._plan.on_axes(axes), self._names, self._reader)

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

    def _interval_errors(self, table: Interpolant, k: int, cells: int) -> NDArray[np.float64]:
        """The largest error in each interval of axis k, in units of the tolerance."""
        axes = list(table.plan.axes)
        axis, step = axes[k], len(_PROBES) + 1
        along = np.append(axis.between(np.arange(len(axis) - 1)[:, None], np.append(0, _PROBES)), axis.values[-1])
        lines = self._lines(axes[:k] + axes[k + 1 :], max(cells // len(along), 24))
        solved = self._plan.solve_points({**lines, axis.name: along[None, :]})[0]
        worst, rises = np.zeros(len(axis) - 1), axis.values[-1] > axis.values[0]
        for tolerance in self.tolerances:
            name = tolerance.variable
            nodes = solved[name][:, ::step]
            corners = np.array([nodes[:, :-1], nodes[:, 1:]] if rises else [nodes[:, 1:], nodes[:, :-1]])
            for position in range(1, step):
                share = bracket(as_read(axis, self._reader), along[position::step])[2]
                errors = error_of(name, table.blend(name, corners, {k: share}), solved[name][:, position::step])
                errors = np.nan_to_num(tolerance.select(errors), posinf=np.inf) / tolerance.bound
                worst = np.maximum(worst, np.moveaxis(errors, 1, 0).reshape(len(worst), -1).max(axis=1))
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

    def _errors_by_axis(self, axes: list[Axis], cells: int) -> dict[int, NDArray[np.float64]]:
        table = self._table(axes)
        return {k: self._interval_errors(table, k, cells) for k, axis in enumerate(axes) if len(axis) > 1}

    def _for_the_worst_case(self, axes: list[Axis], aim: float) -> list[Axis] | None:
        """None if that is out of reach."""
        passes_at_limit = 0
        for number in range(_PASSES + 1):
            errors = self._errors_by_axis(axes, _PROBE_CELLS)
            worst = sum(each.max() for each in errors.values())
            if worst <= aim or number == _PASSES or passes_at_limit == 3 or (math.isinf(worst) and number > 1):
                break
            errors = {k: np.nan_to_num(each, posinf=_INFINITE_MISS) for k, each in errors.items()}
            pieces = {}
            for k, share in self._shares(errors, axes, aim).items():
                # At first points may also move apart. Later they are only added, which must end.
                least = 0.5 if number < _PASSES // 2 else 1.0
                pieces[k] = np.clip(np.sqrt(errors[k] / (0.85 * share)), least, _LARGEST_GROWTH)
                if least == 1.0:
                    pieces[k] = np.where(errors[k] > share, np.ceil(pieces[k]), 1.0)
            axes = self._within_cell_limit(axes, pieces)
            passes_at_limit += self.at_cell_limit
        return axes if worst <= len(errors) else None  # the errors along the axes seldom add up in full

    def meet(self) -> tuple[list[Axis], list[VariableError]] | None:
        """Axes that meet every tolerance, if there are any."""
        axes, aim = list(self._given), _AIM
        for attempt in range(1, 4):
            if (found := self._for_the_worst_case(axes, aim)) is None:
                return None
            axes, errors = found, self.measure(found, seed=attempt)
            excess = max(np.nan_to_num(each.largest, posinf=np.inf) / (each.tolerance or 1) for each in errors)
            if excess <= 0.9 or math.isinf(excess) or self.at_cell_limit:
                break
            aim *= max(0.75 / excess, 0.4)
        return (axes, errors) if excess <= 1 else None

    def as_far_as_it_pays(self) -> list[Axis]:
        """Halve the intervals that miss, again and again, and choose the best of those tables."""
        axes = list(self._given)
        tried: list[tuple[float, int, float, list[Axis]]] = []
        for _ in range(4 * _PASSES):
            price = _WORTH_DOUBLING * math.log2(math.prod(map(len, axes)))
            if tried and price >= min(tried)[0]:
                break
            missing = 1 - np.nan_to_num(self.share(axes, _TRIAL_CORNERS, seed=1), nan=1.0)
            tried.append((missing + price, len(tried), missing, axes))
            errors = self._errors_by_axis(axes, _TRIAL_CORNERS)
            pieces = {k: np.where(each > _AIM / len(errors), 2.0, 1.0) for k, each in errors.items()}
            axes = self._within_cell_limit(axes, pieces)
            if math.prod(map(len, axes)) <= math.prod(map(len, tried[-1][3])):
                break
        _, place, missing, best = min(tried)
        self.at_cell_limit &= missing > 0.5 or place == len(tried) - 1
        return tried[-1][3] if missing > 0.5 else best  # then no table is good, and the finest is the least bad

    def _errors_at(self, table: Interpolant, points: Points) -> dict[str, Floats]:
        found, exact = table(points), table.plan.solve_points(points)[0]
        return {name: error_of(name, found[name], exact[name]) for name in self._names}

    def share(self, axes: list[Axis], corners: int, seed: int) -> float:
        points = random_points(axes, sample_size(axes, corners, 10_000), seed)
        return share_within(self.tolerances, self._errors_at(self._table(axes), points))

    def measure(self, axes: list[Axis], seed: int) -> list[VariableError]:
        """On fresh points, from the corners of their cells."""
        table, points = self._table(axes), random_points(axes, sample_size(axes, _FRESH_CORNERS, 50_000), seed)
        errors = self._errors_at(table, points)
        return [against_tolerance(table, each, points, errors[each.variable]) for each in self.tolerances]

    def measure_shares(self, axes: list[Axis], errors: list[VariableError]) -> tuple[list[VariableError], float]:
        """At the points that `verify` takes by default, so that the two agree. The second is for all together."""
        found = self._errors_at(self._table(axes), random_points(axes, sample_size(axes, _SHARE_CORNERS, 10_000), 0))
        shares = [share_within([each], found) for each in self.tolerances]
        measured = [
            replace(each, share=None if math.isnan(own) else own) for each, own in zip(errors, shares, strict=True)
        ]
        return measured, share_within(self.tolerances, found)

    def _has_kink(self, axes: list[Axis], tolerance: Tolerance, error: VariableError) -> bool:
        """Whether the slope jumps in the worst cell: on a smooth curve, all second differences are alike."""
        axis, name = next(axis for axis in axes if axis.name == error.refine), tolerance.variable
        low, high, _ = bracket(axis, np.array(error.where[axis.name]))
        along = Axis(axis.name, np.array([low, high]), axis.spacing).between(0, np.linspace(0, 1, 65))
        values = self._plan.solve_points({**error.where, axis.name: along})[0][name]
        bends = np.nan_to_num(
            tolerance.select(error_of(name, (values[:-2] + values[2:]) / 2, values[1:-1])), posinf=1e9
        )
        bends = bends.reshape(len(bends), -1).max(axis=1)
        return bool(bends.max() > 0.2 * bends.sum())

    def note_on_miss(self, axes: list[Axis], tolerance: Tolerance, error: VariableError) -> str:
        if not error.where:
            return f"the tolerance of {error.variable} cannot be checked: no point could be solved"
        causes = []
        if math.isinf(error.largest):
            causes.append("a corner of that cell has failed or is infinite; narrow the axis")
        elif self._has_kink(axes, tolerance, error):
            causes.append("the values have a kink or a jump there, as at a phase boundary")
        limit = f"{self._most_cells:,} cells (max_cells)"
        causes.append(f"the limit of {limit} is reached" if self.at_cell_limit else f"no grid of {limit} resolves it")
        return (
            f"the tolerance of {tolerance.bound:g} on {error.variable} is NOT met: the error is {error.size} at "
            f"{error.place}, mostly along {error.refine}; {', and '.join(causes)}. {error.within}, and a lookup with "
            "this tolerance solves the rest"
        )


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
    if met := refiner.meet():
        axes, errors, share = *met, 1.0
    else:
        axes = refiner.as_far_as_it_pays()
        errors, share = refiner.measure_shares(axes, refiner.measure(axes, seed=4))
    refined = plan.on_axes(axes)
    missed = [pair for pair in zip(refiner.tolerances, errors, strict=True) if not pair[1].largest <= pair[0].bound]
    refined.notes += [refiner.note_on_miss(axes, *pair) for pair in missed]
    suffixes = [re.sub(r"\W", "_", each.variable.replace("+", "p").replace("-", "m")).rstrip("_") for each in errors]
    refined.extra_attributes |= {
        "interpolation_error": "\n".join(map(str, errors)),
        **({"tolerance_reader": plan.recipe.output.reader} if plan.recipe.output.reader else {}),
        "tolerance_met": "no" if missed else "yes",
        "share_within_tolerance": share,
        **{f"largest_error_{suffix}": error.largest for suffix, error in zip(suffixes, errors, strict=True)},
        **{f"rms_error_{suffix}": error.rms for suffix, error in zip(suffixes, errors, strict=True)},
    }
    return refined
