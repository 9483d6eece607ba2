"""`tabulate`: a recipe's cube, backed by dask."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from ..errors import unknown
from ..formats.loading import Source
from ..interpolation.refinement import refine
from ..recipes.plan import Plan
from ..recipes.recipe import RecipeSource
from ..solve.results.dataset import build_dataset, map_lazily
from ..solve.solver import Arrays


@dataclass(frozen=True)
class _BlockSolver:
    plan: Plan

    def __call__(self, *values: Any) -> Arrays:
        return self.plan.solve_block(*map(np.ravel, values))[0]


def tabulate(
    recipe: RecipeSource,
    database: Source | Sequence[Source] | None = None,
    *,
    chunks: int | Mapping[str, int] | None = None,
) -> xr.Dataset:
    """The cube of a recipe. No cell is solved until it is computed, unless a tolerance has to refine the axes.

    Parameters
    ----------
    recipe : a path, the name of a ready-made recipe, or a recipe's content as a dict.
    database : replaces the recipe's.
    chunks : the most cells in a chunk, or the chunk's length along each axis (whole where not given).
    """
    plan = refine(Plan.load(recipe, database))
    plan.warn_of_cautions()
    if isinstance(chunks, Mapping):
        for name in chunks.keys() - set(plan.dimensions):
            raise unknown("axis", name, plan.dimensions)
        sizes = tuple(chunks.get(name, -1) for name in plan.dimensions)
    else:
        sizes = plan.chunking(chunks).chunk
    along = np.meshgrid(*(axis.values for axis in plan.axes), indexing="ij", sparse=True)
    operands = [da.from_array(values, sizes) for values in along]
    layout = {name: (plan.dtype(name), plan.system.extra_shape(name)) for name in plan.variables}
    arrays = map_lazily(_BlockSolver(plan), operands, layout)
    coordinates = {axis.name: (axis.name, axis.values, axis.attributes) for axis in plan.axes}
    attributes = plan.attributes | ({"notes": "\n".join(plan.cautions)} if plan.cautions else {})
    return build_dataset(arrays, plan.dimensions, plan.labels, plan.system.equations, attributes, coordinates)
