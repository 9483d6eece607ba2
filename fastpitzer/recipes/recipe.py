"""Reads a recipe: the axes of a cube, the solution in each cell, and what to write."""

import difflib
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, StrictBool

from .. import limits
from ..errors import InputError, at, suggestion
from ..expressions.parsing import parse_expression
from ..expressions.tree import Expression
from ..samples.water_table import WaterTable, share_of
from ..schema import Positive, Table, number, validate
from ..solve.description import SystemKeys, describe
from ..solve.problem import Options, Solution, Water, database_range
from ..solve.reading import MOLES, Reading
from ..text import dump_toml, parse_toml, read_text
from ..units import CONDITIONS, conversion, parse_quantity, refuse_celsius
from .axis import Axis, read_axis
from .time_axis import with_histories

RecipeSource = str | os.PathLike[str] | Mapping[str, object]

_PACKAGE = Path(__file__).parent.parent
# A wheel holds a copy of grids/. An editable install sees the checkout's.
_READY_MADE = _PACKAGE / "grids" if (_PACKAGE / "grids").is_dir() else _PACKAGE.parent / "grids"
_SOLUTION_KEYS = ("temperature", "pressure", "add", *SystemKeys.__annotations__)
_SYMBOLS = {"t": "temperature", "temp": "temperature", "p": "pressure", "i": "ionic_strength"}


class _RecipeFile(Table):
    title: str = ""
    database: str | list[str] | None = None
    axes: dict[str, object] = {}
    solution: dict[str, object] = {}
    model: dict[str, object] = {}
    output: dict[str, object] = {}
    diffusion: dict[str, object] | None = None


class _SolutionTable(Table):
    """Beside the keys that a call has too."""

    balance: str | None = None
    suppress: list[str] = []
    waters: dict[str, object] = {}


class _ModelTable(Table):
    scale: str | None = None
    phreeqc_pressure: StrictBool | None = None
    water: str | None = None
    volumes_from: str | list[str] | None = None
    range: dict[str, object] = {}


class OutputTable(Table):
    variables: list[str] | None = None
    species: Annotated[list[str], Field(min_length=1)] | None = None
    phases: Annotated[list[str], Field(min_length=1)] | None = None
    dtype: Literal["float64", "float32"] = "float64"
    compression: object = False
    tolerance: dict[str, Positive] = {}
    reader: str | None = None
    max_cells: Annotated[int, Field(gt=0)] = 10_000_000

    @property
    def compression_level(self) -> int:
        levels: dict[object, int] = {
            False: 0,
            True: 1,
            "none": 0,
            "zlib": 1,
            **{level: level for level in range(2, 10)},
        }
        if not isinstance(self.compression, int | str) or self.compression not in levels:
            raise InputError('compression is true, false, "zlib", or a zlib level from 0 to 9')
        return levels[self.compression]


class DiffusionTable(Table):
    salt: str
    ion_size: Positive | str | None = None
    conductivities: Annotated[list[Positive], Field(min_length=2, max_length=2)] | None = None
    thermodynamic_factor: Literal["debye-huckel", "pitzer"] = "debye-huckel"


@dataclass(frozen=True)
class Recipe:
    name: str
    text: str
    directory: Path
    title: str
    database: list[str]
    axes: tuple[Axis, ...]
    solution: Solution[Expression]
    options: Options
    output: OutputTable
    diffusion: DiffusionTable | None
    notes: tuple[str, ...]
    waters: Mapping[str, WaterTable]  # until a plan reads them, those of `solution` have only their names
    volumes_from: str | list[str] | None = None


def ready_made() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_READY_MADE.glob("*.toml"))}


class _ExpressionReading(Reading[Expression]):
    def number(self, value: object, units_of: str | None = None) -> Expression:
        if not isinstance(value, str):
            return Expression(number(value))
        limits.require_at_most(len(value), limits.EXPRESSION_LENGTH, "the length of the expression")
        standard = parse_quantity(units_of, value) if units_of else None
        return parse_expression(value, self.axes) if standard is None else Expression(number(standard))

    def amount(self, value: object, units_of: str = MOLES) -> Expression:
        amount = self.number(value, units_of)
        if not amount.names and amount.head < 0:
            raise InputError("an amount cannot be negative")
        return amount


def _read_solution(
    given: Mapping[str, object], axes: Mapping[str, Axis]
) -> tuple[Solution[Expression], Options, dict[str, WaterTable]]:
    reading = _ExpressionReading("solution.", axes)
    with at("solution"):
        table = validate(_SolutionTable, given, set(_SOLUTION_KEYS) - _SolutionTable.model_fields.keys())
    for name in axes.keys() & given.keys() & set(CONDITIONS):
        raise InputError(f"solution.{name}: {name} is also an axis; give it in one place")
    along_axes = {name: name for name in CONDITIONS if name in axes}
    along_axes |= {"time": "time"} if "time" in axes and given.get("kinetics") and "time" not in given else {}
    solution, options = describe({**given, **along_axes, "alkalinity": None}, reading)
    if "time" in solution.conditions:
        with reading.at("time"):
            seconds = _in_standard_units("time", solution.conditions["time"], axes)
        solution = with_histories(solution, given, axes)
        solution = replace(solution, conditions={**solution.conditions, "time": seconds})
    if "temperature" in given:
        with reading.at("temperature"):
            corners = np.meshgrid(*(axis.values[[0, -1]] for axis in axes.values()), sparse=True)
            refuse_celsius(solution.conditions["temperature"](dict(zip(axes, corners, strict=True))))
    waters, shares = reading.each(given, "waters", lambda entry: validate(WaterTable, entry)), {}
    for name, water in waters.items():
        with reading.at(f"waters.{name}"):
            shares[Water(name, ())] = reading.number(share_of(water, len(table.waters)))
    return _with_alkalinity(given.get("alkalinity"), axes, replace(solution, waters=shares)), options, waters


def _in_standard_units(condition: str, value: Expression, axes: Mapping[str, Axis]) -> Expression:
    """An axis that stands for it keeps its own units in the cube."""
    units = axes[value.head].units if value.head in axes else "1"
    return value if units == "1" else value * conversion(condition, units)[0]


def _with_alkalinity(value: object, axes: Mapping[str, Axis], solution: Solution[Expression]) -> Solution[Expression]:
    """An axis of that name is a free variable like any other, and the alkalinity only if nothing else uses it."""
    if value is None and "alkalinity" in axes.keys() - _used_axes(solution):
        value = "alkalinity"
    if value is None:
        return solution
    with at("solution.alkalinity"):
        alkalinity = _in_standard_units("alkalinity", _ExpressionReading(axes=axes).number(value, "alkalinity"), axes)
    return replace(solution, conditions={**solution.conditions, "alkalinity": alkalinity})


def _used_axes(solution: Solution[Expression]) -> set[str]:
    return set().union(*(value.names for value in solution.values()))


def _unused_axes(axes: Mapping[str, Axis], solution: Solution[Expression]) -> list[str]:
    """A free variable that nothing refers to is most likely a condition, misspelt."""
    notes = []
    folded = {name.lower(): name for name in CONDITIONS}
    for name in axes.keys() - _used_axes(solution):
        close = difflib.get_close_matches(name.lower(), folded, n=1, cutoff=0.75)
        if meant := folded[close[0]] if close else _SYMBOLS.get(name.lower()):
            raise InputError(f"axes.{name}: nothing uses this axis; did you mean '{meant}'?")
        notes.append(f"nothing uses the axis {name}, so every value along it is the same")
    return sorted(notes)


def parse_recipe(text: str, name: str, directory: Path = Path()) -> Recipe:
    with at(name):
        file = validate(_RecipeFile, parse_toml(text))
        limits.require_at_most(len(file.axes), limits.AXES, "the number of axes")
        axes = {}
        for key, content in file.axes.items():
            with at(f"axes.{key}"):
                axes[key] = read_axis(key, content)
            limits.require_at_most(math.prod(map(len, axes.values())), limits.CELLS, "the number of cells")
        solution, options, waters = _read_solution(file.solution, axes)
        with at("model"):
            model = validate(_ModelTable, file.model)
            options = replace(options, scale=model.scale, phreeqc_pressure=model.phreeqc_pressure, water=model.water)
            options = replace(options, range=database_range(model.range))
        with at("output"):
            output = validate(OutputTable, file.output)
            _ = output.compression_level
        with at("diffusion"):
            diffusion = None if file.diffusion is None else validate(DiffusionTable, file.diffusion)
        database = [file.database] if isinstance(file.database, str) else file.database or []
        notes = tuple(_unused_axes(axes, solution))
    parts = solution, options, output, diffusion, notes, waters, model.volumes_from
    return Recipe(name, text, directory, file.title, database, tuple(axes.values()), *parts)


def _with_tables_for_axes(content: Mapping[str, object]) -> Mapping[str, object]:
    """TOML is written with plain values ahead of tables, which would change the order of the axes."""
    axes = content.get("axes")
    if not isinstance(axes, Mapping):
        return content
    tables = {name: axis if isinstance(axis, Mapping) else {"values": axis} for name, axis in axes.items()}
    return {**content, "axes": tables}


def read_recipe(source: RecipeSource) -> Recipe:
    """From a path, the name of a ready-made recipe, or the content of one as a mapping."""
    if isinstance(source, Mapping):
        with at("recipe"):
            text = dump_toml(_with_tables_for_axes(source))
        return parse_recipe(text, "recipe")
    path = Path(source)
    if not os.path.exists(path) or (os.path.isdir(path) and str(source) in ready_made()):
        name = str(source).removesuffix(".toml")
        if name not in ready_made() or name != str(source):
            raise InputError(
                f"{source}: no such file, and no ready-made recipe of that name{suggestion(name, ready_made())}"
            )
        return parse_recipe(ready_made()[name].read_text(encoding="utf-8"), name, _READY_MADE)
    return parse_recipe(read_text(path, limits.RECIPE_BYTES), str(path), path.parent)
