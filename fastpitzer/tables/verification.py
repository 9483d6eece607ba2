"""`verify`: the interpolation error of a cube, from cells recomputed off its grid."""

import hashlib
import os
from dataclasses import dataclass

import numpy as np

from ..cubes.opening import plan_of
from ..errors import InputError
from ..grid.accuracy import VariableError, error_of, random_points, summarise
from ..solve.variables import FAILED
from .lookup import open_table

_NODES = 200
_STORED_TOLERANCE = 1e-6  # single precision, and the rounding of an ill-conditioned pH, stay below it


@dataclass(frozen=True)
class Verification:
    errors: dict[str, VariableError]
    points: int
    skipped: int  # points in a cell with a failed corner, or with no solution
    problems: list[str]  # signs that the file is not what its recipe and parameters give


def verify(
    path: str | os.PathLike[str], points: int = 10_000, *, method: str = "linear", seed: int = 0
) -> Verification:
    """Compare interpolation with a direct solution at random points, using nothing but the file."""
    if points < 1:
        raise InputError("at least one point is needed")
    with open_table(path) as table:
        plan, attrs = plan_of(table.cube), table.cube.attrs
        if not plan.axes:
            raise InputError(f"{path}: it has no axes to interpolate along")
        for name, labels in plan.labels.items():
            if name in table.cube.coords and list(table.cube[name].values) != list(labels):
                raise InputError(f"{path}: its {name} labels are not those of its recipe; verify the original")
        problems = []
        if hashlib.sha256(attrs["parameters"].encode()).hexdigest() != attrs["parameters_sha256"]:
            problems.append("the parameters in the file do not match their hash")
        random = np.random.default_rng(seed)
        nodes = {axis.name: random.choice(axis.values, _NODES) for axis in plan.axes}
        off_grid = random_points(plan.axes, points, seed)
        exact, at_nodes = plan.solve_points(off_grid)[0], plan.solve_points(nodes)[0]
        errors = {}
        for name in table.variables:
            if name not in exact or name == "activity_evaluations":
                continue
            with open_table(path) as own:  # so that only one variable is in memory at a time
                found, stored = (own.lookup(where, variables=[name], method=method) for where in (off_grid, nodes))
            errors[name] = summarise(plan, name, off_grid, error_of(name, found[name].values, exact[name]))
            drift = error_of(name, stored[name].values, at_nodes[name]) / np.maximum(np.abs(at_nodes[name]), 1)
            if (drift > _STORED_TOLERANCE).any() and not name.endswith("_sd"):
                problems.append(
                    f"{name} differs from its recomputed value on the grid itself, by {np.nanmax(drift):.3g}"
                )
        flags = table.lookup(off_grid, variables=["status"], method=method).status.values | exact["status"]
    return Verification(errors, points, int(np.count_nonzero(flags & FAILED)), problems)
