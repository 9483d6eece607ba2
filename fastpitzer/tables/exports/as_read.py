"""The error of an exported table as the other program will interpolate it."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from ...cubes.opening import plan_of
from ...errors import InputError
from ...interpolation.measured_error import Interpolant, Points, random_points, sample_size
from ...interpolation.rules import LOGARITHMIC, Reader
from ...interpolation.tolerances import describe_error, error_of
from ...names import one_line
from ...recipes.axis import Axis
from ...recipes.plan import Plan
from ...solve.results.columns import label_index, split_column
from ...units import Floats

_CORNERS, _POINTS = 20_000, 4000
_MOST_LISTED = 6


def sampled(plan: Plan, cube: xr.Dataset) -> tuple[Plan, Points]:
    """The plan on the axes that `cube` has left, and random points between their nodes."""
    axes = [Axis(a.name, np.atleast_1d(cube[a.name].values).astype(float), a.spacing, a.units) for a in plan.axes]
    return plan.on_axes(axes), random_points(axes, sample_size(axes, _CORNERS, _POINTS), 0)


def _as_relative(size: float) -> str:
    return f"{100 * size:.2g}%" if size < 0.995 else describe_error("molality", size)


def error_note(reader: Reader, errors: Mapping[str, tuple[Floats, bool]]) -> list[str]:
    """`errors` has those of each column at the sampled points, and whether they are relative."""
    largest = {column: (float(np.nan_to_num(each, posinf=np.inf).max()), own) for column, (each, own) in errors.items()}
    worst = sorted(largest.items(), key=lambda item: -item[1][0])[:_MOST_LISTED]
    texts = [f"{one_line(name)} {_as_relative(size) if own else f'{size:.2g}'}" for name, (size, own) in worst]
    more = f", and less in the other {len(largest) - len(worst)}" * (len(largest) > len(worst))
    return [f"as {reader.name} interpolates this table, its largest error is: {', '.join(texts)}{more}"] * bool(texts)


def error_of_columns(cube: xr.Dataset, whole: xr.Dataset, columns: Sequence[str], reader: Reader) -> list[str]:
    try:
        plan, points = sampled(plan_of(whole), cube)
        parts = {column: split_column(column) for column in columns}
        names = [name for name in dict.fromkeys(name for name, _ in parts.values()) if name in plan.variables]
        found, exact = Interpolant(plan, names, reader)(points), plan.solve_points(points)[0]
        errors = {}
        for column, (name, label) in parts.items():
            if name in names:
                error, dimension = error_of(name, found[name], exact[name]), str(whole[name].dims[-1])
                own = error[:, label_index(plan.labels[dimension], label, dimension)] if label else error
                errors[column] = own, name in LOGARITHMIC
    except InputError as error:
        return [f"the error of {reader.name}'s interpolation is not measured: {error}"]
    notes = error_note(reader, errors)
    poor = any(relative and np.nanmax(each, initial=0) > 0.01 for each, relative in errors.values())
    return notes + ["--log writes logarithms, which interpolate better"] * (poor and not reader.in_logs)
