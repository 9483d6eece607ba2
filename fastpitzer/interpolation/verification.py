"""`verify`: the interpolation error of a cube, from cells recomputed off its grid."""

import hashlib
import math
import os
from dataclasses import dataclass, field, replace

import numpy as np

from ..cubes.integrity import check_integrity
from ..cubes.opening import labels_of, plan_of
from ..errors import InputError
from ..recipes.plan import Plan
from ..solve.reactants.kinetics.keys import TOLERANCE
from ..solve.results.columns import split_column
from ..solve.variables import DEVIATION, FAILED
from .measured_error import Interpolant, VariableError, against_tolerance, random_points, share_within, summarise
from .rules import LOGARITHMIC, READERS, reader_named
from .table import Table, open_table
from .tolerances import error_of, read_tolerances

_NODES = 200
_STORED_TOLERANCE = 1e-6  # single precision, and the rounding of an ill-conditioned pH, stay below it
_POOR = 0.1  # a relative error that deserves a warning


@dataclass(frozen=True)
class Verification:
    errors: dict[str, VariableError]
    points: int
    skipped: int  # points where the table says that it has no value, because a corner of their cell failed
    problems: list[str]  # signs that the file is not what its recipe and parameters give
    notes: list[str] = field(default_factory=list)  # where the table should not be used
    share: float | None = None  # of the table that meets every tolerance of its recipe, if it has any


def _is_beyond_rounding(drift: np.ndarray, plan: Plan) -> bool:
    """An integration in one go takes other steps than the cube's did, which shows most where a solid runs out."""
    if (tolerance := plan.recipe.solution.reactants.get(TOLERANCE)) is None:
        return bool((drift > _STORED_TOLERANCE).any())
    return bool((drift > _STORED_TOLERANCE + 100 * tolerance.head).mean() > 0.1)


def _problems(table: Table, plan: Plan, names: list[str], seed: int) -> list[str]:
    problems, attrs = [], table.cube.attrs
    if hashlib.sha256(attrs["parameters"].encode()).hexdigest() != attrs["parameters_sha256"]:
        problems.append("the parameters in the file do not match their hash")
    random = np.random.default_rng(seed)
    nodes = {axis.name: random.choice(axis.values, _NODES) for axis in plan.axes}
    exact, stored = plan.solve_points(nodes)[0], table.lookup(nodes, variables=names)
    for name in (name for name in names if not name.endswith(DEVIATION)):
        scale = np.maximum(np.abs(np.nan_to_num(exact[name], neginf=0.0, posinf=0.0)), 1)
        drift = error_of(name, stored[name].values, exact[name].astype(plan.dtype(name))) / scale
        if _is_beyond_rounding(drift, plan):
            problems.append(f"{name} differs from its recomputed value on the grid itself, by {np.nanmax(drift):.3g}")
    return problems


def _notes(errors: dict[str, VariableError], lost: int) -> list[str]:
    notes = [f"{lost:,} points have a solution but no value in the table, since a corner of their cell failed"]
    return notes * bool(lost) + [
        f"{name} cannot be trusted near {error.place}: it is "
        + ("infinitely wrong" if math.isinf(error.largest) else f"off by {error.size}")
        for name, error in errors.items()
        if math.isinf(error.largest) or (split_column(name)[0] in LOGARITHMIC and error.largest > _POOR)
    ]


def verify(
    path: str | os.PathLike[str],
    points: int = 10_000,
    *,
    method: str = "linear",
    seed: int = 0,
    reader: str | None = None,
) -> Verification:
    """Compare interpolation with a direct solution at random points, using nothing but the file.

    First it reads the whole cube, and stops with `problems` if any part does not match its checksum.

    `reader` takes another program's rule in place of `method`: "moose", "comsol" or "ogs"; or "moose-log" or
    "comsol-log" for an export in logarithms.
    """
    if points < 1:
        raise InputError("at least one point is needed")
    rule = reader_named(method if method in READERS else reader)
    if rule and method == "cubic":
        raise InputError(f"{rule.name} interpolates by its own rule; give a reader or a method, not both")
    with open_table(path) as table:
        damage, unchecked = check_integrity(table.cube)
        if damage:  # nothing else can be relied on
            return Verification({}, 0, 0, damage, unchecked)
        plan = plan_of(table.cube)
        if not plan.axes:
            raise InputError(f"{path}: it has no axes to interpolate along")
        for name, labels in labels_of(table.cube).items():
            if labels != list(plan.labels.get(name, labels)):
                raise InputError(f"{path}: its {name} labels are not those of its recipe; verify the original")
        names = [name for name in table.variables if name in plan.variables and name != "activity_evaluations"]
        problems = _problems(table, plan, names, seed)
        off_grid, interpolant = random_points(plan.axes, points, seed), Interpolant(plan, names, rule)
        exact = plan.solve_points(off_grid)[0]
        found = interpolant(off_grid) if rule else table.lookup(off_grid, variables=names, method=method)
    skipped = np.asarray(found["status"]) & FAILED > 0
    at_points, errors = {name: error_of(name, np.asarray(found[name]), exact[name]) for name in names}, {}
    stated = {text: bound for text, bound in plan.recipe.output.tolerance.items() if split_column(text)[0] in names}
    tolerances = read_tolerances(stated, names, plan.labels)
    share = share_within(tolerances, at_points) if tolerances else None
    shares = [share_within([each], at_points) for each in tolerances]
    for name, error in at_points.items():
        error[skipped] = np.nan
        errors[name] = summarise(interpolant, name, off_grid, error)
    for each, own in zip(tolerances, shares, strict=True):
        found_error = against_tolerance(interpolant, each, off_grid, at_points[each.variable])
        errors[each.text] = replace(found_error, share=None if math.isnan(own) else own)
    lost = int(np.count_nonzero(skipped & (exact["status"] & FAILED == 0)))
    return Verification(
        errors, points, int(np.count_nonzero(skipped)), problems, unchecked + _notes(errors, lost), share
    )
