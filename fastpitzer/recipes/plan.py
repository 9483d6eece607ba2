"""A recipe joined to its database: everything needed to solve any cell of the cube, anywhere."""

import copy
import json
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..chemistry.database import Database
from ..chemistry.temperature import REFERENCE
from ..errors import InputError, ModelWarning, at
from ..formats.loading import Source, borrow_volumes, load_database
from ..samples.water_table import note_on_shares
from ..solve.description import medium_strength
from ..solve.ordering import LONG_LINE, can_walk_abreast
from ..solve.problem import Output, Water
from ..solve.solver import Arrays
from ..solve.system import Extent, System
from ..solve.variables import DIFFUSION, dtype_of
from ..units import Numbers
from ..version import __version__
from .axis import Axis
from .chunks import Chunking
from .diffusion import CubeDiffusion
from .recipe import Recipe, RecipeSource, read_recipe
from .time_axis import notes_on_time

FORMAT_VERSION = 1

_CHUNK_BYTES = 28e6  # below the size at which malloc stops reusing memory
_CHUNK_CELLS = 2**17
_CHUNK_CELLS_WITH_PHASES = 2**14
_CHUNK_CELLS_TIMES_SOLIDS = 2**20  # so that a chunk of a large system takes about a second


class Plan:
    def __init__(
        self, recipe: Recipe, database: Database, output: Output | None = None, waters: str | None = None
    ) -> None:
        """`output` replaces the recipe's own selection, and `waters` from a cube's attributes its files."""
        self.axes, self.notes = recipe.axes, list(recipe.notes)
        self.extra_attributes: dict[str, str | float] = {}
        if recipe.waters:
            with at(recipe.name):
                recipe = self._with_waters(recipe, database, waters)
        self.recipe, self.database = recipe, database
        table = recipe.output
        with at(recipe.name):
            chosen = (
                None if names is None else tuple(names) for names in (table.variables, table.species, table.phases)
            )
            output = replace(output or Output(*chosen), leave_out=self.dimensions)  # type: ignore[arg-type]
            requested = output.variables
            diffusion = [name for name in DIFFUSION if (recipe.diffusion if requested is None else name in requested)]
            if requested:
                output = replace(output, variables=tuple(name for name in requested if name not in DIFFUSION))
            self.system = System(database, recipe.solution.problem(recipe.options, output))
            for salt in recipe.solution.medium:
                medium_strength(database, salt)
            with at("diffusion"):
                self._diffusion = CubeDiffusion(recipe, self.system.database) if diffusion else None
        self.variables = [*self.system.variables[:-1], *diffusion, "status"]
        self.labels = self.system.labels
        self.cautions = self._cautions_on_time()  # the notes that matter even where nothing else is said
        self.notes += self.cautions + self._note_on_time()

    def _cautions_on_time(self) -> list[str]:
        kinetics, solution = self.system.selection.kinetics, self.recipe.solution
        if "time" not in solution.conditions or not kinetics.names:
            return []
        return notes_on_time(solution, dict(zip(self.dimensions, self.axes, strict=True)), kinetics.written_laws())

    def warn_of_cautions(self) -> None:
        """Give them as warnings, to the caller of a function that has no notes to return."""
        for caution in self.cautions:
            warnings.warn(caution, ModelWarning, stacklevel=3)

    def _note_on_time(self) -> list[str]:
        time, chunking = self.recipe.solution.conditions.get("time"), self.chunking()
        if time is None or not self.system.selection.kinetics.names:
            return ["time acts only with kinetics, and the recipe has none"] * (time is not None)
        cut = [axis.name for axis, count in zip(self.axes, chunking.counts, strict=True) if count > 1]
        note = "each chunk integrates from the start; with time as the last axis, the run is faster"
        return [note] * bool(time.names.intersection(cut) - {self.dimensions[-1]} if cut else False)

    def _with_waters(self, recipe: Recipe, database: Database, stored: str | None) -> Recipe:
        solution = recipe.solution
        if stored is None:
            from ..samples.waters import read_waters

            has_temperature = "temperature" in solution.conditions
            waters, notes = read_waters(recipe.waters, database, recipe.options, recipe.directory, has_temperature)
            self.notes += notes + note_on_shares([share(self._outline) for share in solution.waters.values()])
            stored = json.dumps({water.name: dict(water.molalities) for water in waters})
        try:
            waters = [Water(name, tuple(json.loads(stored)[name].items())) for name in recipe.waters]
        except (ValueError, LookupError, AttributeError, TypeError):
            raise InputError("the cube's attribute 'waters' is missing or damaged") from None
        self.extra_attributes["waters"] = stored
        return replace(
            recipe, solution=replace(solution, waters=dict(zip(waters, solution.waters.values(), strict=True)))
        )

    @classmethod
    def load(cls, source: RecipeSource, database: Source | Sequence[Source] | None = None) -> "Plan":
        recipe = read_recipe(source)
        loaded = None if database is None else load_database(database)
        with at(recipe.name):
            if not (loaded or recipe.database):
                raise InputError("the key 'database' is missing")
            with at("database"):
                loaded = loaded or load_database(recipe.database, directory=recipe.directory)
            loaded = borrow_volumes(loaded, recipe.volumes_from, recipe.directory)
        return cls(recipe, loaded)

    def on_axes(self, axes: Sequence[Axis]) -> "Plan":
        plan = copy.copy(self)
        plan.axes, plan.extra_attributes, plan.notes = tuple(axes), dict(self.extra_attributes), list(self.notes)
        return plan

    @property
    def dimensions(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.axes)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    @property
    def _outline(self) -> dict[str, np.ndarray]:
        """The ends and the middle of each axis, as a grid."""
        ends = np.meshgrid(*(axis.values[[0, len(axis) // 2, -1]] for axis in self.axes), sparse=True)
        return dict(zip(self.dimensions, ends, strict=True))

    @property
    def temperatures(self) -> tuple[float, float]:
        """The lowest and the highest, in K."""
        expression = self.recipe.solution.conditions.get("temperature")
        kelvin = expression(self._outline) if expression else REFERENCE
        return float(np.nanmin(kelvin)), float(np.nanmax(kelvin))

    def dtype(self, name: str) -> np.dtype:
        return dtype_of(name, self.recipe.output.dtype)

    @property
    def bytes_per_cell(self) -> int:
        return sum(self.dtype(name).itemsize * math.prod(self.system.extra_shape(name)) for name in self.variables)

    def chunking(self, cells: int | None = None) -> Chunking:
        """It does not depend on the number of workers, so neither does any digit of the result."""
        selection = self.system.selection
        most = _CHUNK_CELLS_WITH_PHASES if selection.listed or selection.holds_matter else _CHUNK_CELLS
        most = min(most, _CHUNK_CELLS_TIMES_SOLIDS // max(len(selection.solids), 1))
        return Chunking.of_at_most(cells or min(most, int(_CHUNK_BYTES / self.bytes_per_cell)), self.shape)

    def solve_points(
        self, points: Mapping[str, Numbers], walk: int = -1, buffers: Arrays | None = None
    ) -> tuple[Arrays, Extent]:
        """At values of the axes that broadcast against each other; in double precision."""
        shape = np.broadcast_shapes(*map(np.shape, points.values()))
        solution = self.recipe.solution.map(lambda expression: expression(points))
        arrays, extent = self.system.solve(solution, shape, walk, buffers=buffers)
        if self._diffusion:
            arrays |= self._diffusion.evaluate(solution, arrays["status"])
        return {name: arrays[name] for name in self.variables}, extent

    def solve_block(self, *values: np.ndarray, buffers: Arrays | None = None) -> tuple[Arrays, Extent]:
        """On the grid spanned by one array of values for each axis; in the cube's types."""

        def suitability(k: int) -> tuple[int, bool, bool, int]:
            abreast = can_walk_abreast(self.system.solver.model, tuple(map(len, values)), k)
            return min(len(values[k]), LONG_LINE), self.dimensions[k] not in ("temperature", "pressure"), abreast, k

        points = dict(zip(self.dimensions, np.meshgrid(*values, indexing="ij", sparse=True), strict=True))
        arrays, extent = self.solve_points(points, max(range(len(values)), key=suitability, default=-1), buffers)
        with np.errstate(over="ignore"):
            return {name: array.astype(self.dtype(name), copy=False) for name, array in arrays.items()}, extent

    def solve_region(self, region: tuple[slice, ...], buffers: Arrays | None = None) -> tuple[Arrays, Extent]:
        values = (axis.values[part] for axis, part in zip(self.axes, region, strict=True))
        return self.solve_block(*values, buffers=buffers)

    @property
    def attributes(self) -> dict[str, object]:
        system = self.system
        database = system.database
        citations = dict.fromkeys(origin.citation for origin in database.origins)
        return {
            "Conventions": "CF-1.8",
            "title": self.recipe.title or "Pitzer lookup table",
            "source": f"fastpitzer {__version__}",
            "history": "computed by fastpitzer from the attributes recipe and parameters",
            "references": "\n".join(citations) or "none",
            "format_version": np.int32(FORMAT_VERSION),
            "fastpitzer_version": __version__,
            "activity_scale": system.scale,
            "database": database.name,
            "recipe": self.recipe.text,
            "parameters": system.parameters,
            "parameters_sha256": system.parameters_digest,
            **self.extra_attributes,
        }
