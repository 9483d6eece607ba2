"""The lookup table of OpenGeoSys's ComponentTransport process: amounts before and after equilibration.

Each axis becomes a process variable. One that is the amount of a solute or of a solid gets the
column X_new. Any other, such as temperature, is only read, which OpenGeoSys allows for X_prev.
"""

import math
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from ...chemistry.formula import PROTON
from ...chemistry.salts import dissolve
from ...chemistry.stoichiometry import combine
from ...cubes.opening import plan_of
from ...errors import InputError
from ...interpolation.measured_error import Interpolant
from ...interpolation.rules import READERS, blend
from ...recipes.chunks import Chunking
from ...recipes.plan import Plan
from ...solve.problem import Output
from ...solve.reactants import mixtures, solids
from ...solve.reactants.sorbents import LOAD
from ...solve.solver import Arrays
from .as_read import error_note, sampled
from .gridded import join_rows, require_finite

_SMALLEST_NORMAL = 1e-300  # OpenGeoSys's reader throws on a number that underflows


# In OpenGeoSys 6.5.9, a node cost 1.2 ms with slices of 1,700 cells, and 0.87 ms with PHREEQC in place of a table.
_LARGEST_CHEAP_SLICE = 1200


def _components(plan: Plan, salt: str) -> dict[str, float]:
    selection = plan.system.selection
    return combine((selection.counted(ion), count) for ion, count in dissolve(selection.database, salt).items()).solutes


def _sorbed_after(plan: Plan, axis: str) -> Callable[[Arrays], np.ndarray] | None:
    """All of an element that is sorbed, for an axis that is the load of one of its species."""
    sorbents, loads = plan.system.selection.sorbents, plan.recipe.solution.numbers(LOAD)
    atoms = {name: binding.atoms(plan.system.database) for name, binding in sorbents.species.items()}
    for name in (sorbents.loaded[load] for load, amount in loads.items() if amount.head == axis):
        for element, own in atoms.get(name, {}).items():
            weights = [each.get(element, 0.0) / own for each in atoms.values()]
            return lambda results: results["sorbed_amount"] @ weights
    return None


def _amount_after(plan: Plan, axis: str) -> Callable[[Arrays], np.ndarray] | None:
    """How to read an axis's new value from the results; None if the axis is no amount."""
    solution = plan.recipe.solution
    amounts = [
        *solution.add.items(),
        *((solid.name, amount) for solid, amount in solution.numbers(solids.AMOUNT).items()),
    ]
    users = [(name, amount) for name, amount in amounts if axis in amount.names]
    if any(axis in start.names for start in solution.numbers(mixtures.AMOUNT).values()) or (
        users and plan.recipe.options.solves_redox
    ):
        raise InputError(
            f"an OpenGeoSys table cannot carry the axis {axis}, since it tracks neither electrons nor the members "
            "of a mixture; fix it with --at"
        )
    if any(site.is_equilibrated for site in plan.system.selection.sorbents.sites.values()):
        raise InputError(
            "OpenGeoSys has to carry what is sorbed from step to step, so the solution cannot load the sorbents; "
            'give a load with an axis of its own, as in SrX2 = "sorbed_sr" and NaX = "0.1 - 2 * sorbed_sr"'
        )
    if not users:
        return _sorbed_after(plan, axis)
    name, amount = users[0]
    if len(users) > 1 or amount.head != axis:
        raise InputError(
            f'for OpenGeoSys, the axis {axis} must be the whole amount of one solute or solid, as in X = "{axis}"'
        )
    if name not in solution.add or amount is not solution.add[name]:
        column = plan.labels["phase"].index(plan.system.database.phase(name).name)
        return lambda results: results["phase_amount"][..., column]
    own = _components(plan, name)
    others = [salt for salt in [*solution.medium, *solution.add] if salt != name]
    others += [species for water in solution.waters for species, _ in water.molalities]
    shared = {component for salt in others for component in _components(plan, salt)}
    markers = sorted(
        own.keys() - shared, key=lambda component: (component == PROTON, plan.labels["component"].index(component))
    )
    if not markers:
        raise InputError(
            f"the dissolved {name} cannot be told apart from the other solutes; give each ion an axis of its own"
        )
    column = plan.labels["component"].index(markers[0])
    return lambda results: results["total"][..., column] * results["water_mass"] / own[markers[0]]


def write_opengeosys(cube: xr.Dataset, whole: xr.Dataset, path: Path) -> list[str]:
    """`cube` is `whole` with some axes fixed. The totals are recomputed, since a cube need not hold them."""
    selection = plan_of(whole).system.selection
    held = ["phase_amount"] * bool(selection.solids) + ["sorbed_amount"] * bool(selection.sorbents.sites)
    plan = plan_of(whole, Output(("total", "water_mass", *held)))
    # OpenGeoSys finds a cell by searching a whole slice across the first column, so that is the longest axis.
    axes = sorted(map(str, cube.status.dims), key=lambda name: -cube.sizes[name])
    shape = tuple(cube.sizes[name] for name in axes)
    for name in axes:
        if cube.sizes[name] < 2 or cube[name].min() < 0 or "_new" in name or "_prev" in name:
            raise InputError(
                f"OpenGeoSys needs two or more values of {name}, none negative, and no _new or _prev in its name; "
                "fix it with --at, or change the recipe"
            )
    readers = {name: reader for name in axes if (reader := _amount_after(plan, name))}
    if not readers:
        raise InputError("OpenGeoSys needs an axis that is an amount in [solution.add] or [solution.phases]")
    chunking = Chunking.of_at_most(50_000, shape)
    headings = [name if name in readers else f"{name}_prev" for name in axes] + [f"{name}_new" for name in readers]
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write("\t".join(headings) + "\n")
        for region in map(chunking.region, range(len(chunking))):
            grids = np.meshgrid(
                *(cube[name].values[part] for name, part in zip(axes, region, strict=True)), indexing="ij"
            )
            points = dict(zip(axes, grids, strict=True))
            results = plan.solve_points({name: cube[name].values for name in plan.dimensions} | points)[0]
            for name, reader in readers.items():
                after = reader(results)
                require_finite(cube, name, after)
                points[f"{name}_new"] = np.where(np.abs(after) < _SMALLEST_NORMAL, 0.0, after)
            file.write(join_rows({name: values.ravel() for name, values in points.items()}, "\t"))
    slow = (
        f"OpenGeoSys searches {math.prod(shape[1:]):,} rows for each node, which will take it longer than solving "
        f"the chemistry would; keep the product of the shorter axes under {_LARGEST_CHEAP_SLICE:,}"
    )
    return [slow] * (math.prod(shape[1:]) > _LARGEST_CHEAP_SLICE) + _errors(plan, cube, readers)


def _errors(plan: Plan, cube: xr.Dataset, readers: Mapping[str, Callable[[Arrays], np.ndarray]]) -> list[str]:
    plan, points = sampled(plan, cube)
    corners, shares = Interpolant(plan, [], READERS["ogs"]).corners(points)
    exact, errors = plan.solve_points(points)[0], {}
    for name, reader in readers.items():
        after = np.reshape([reader(corner) for corner in corners], (*(2,) * len(shares), -1))
        found = blend(name, after, list(shares.values()), None, READERS["ogs"])
        errors[f"{name}_new in mol/kg"] = np.abs(found - reader(exact)), False
    return error_note(READERS["ogs"], errors)
