"""Reads a recipe: the axes of a cube, the solution in each cell, and what to write."""

import difflib
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, StrictBool

from .. import limits
from ..errors import InputError, at, suggestion, unknown
from ..samples.water_table import WaterTable, share_of
from ..schema import Positive, Table, number, validate
from ..solve.mixtures import with_mixtures
from ..solve.problem import EXCESS, LOGARITHMS, UNITS_OF, Options, Solution, Water, database_range, is_solve
from ..solve.sorbents import with_sorbents
from ..text import dump_toml, parse_toml, read_text
from ..units import CONDITIONS, conversion, parse_quantity, refuse_celsius
from .axis import Axis, read_axis
from .expression import Expression, parse_expression

RecipeSource = str | os.PathLike[str] | Mapping[str, object]

_PACKAGE = Path(__file__).parent.parent
# A wheel holds a copy of grids/. An editable install sees the checkout's.
_READY_MADE = _PACKAGE / "grids" if (_PACKAGE / "grids").is_dir() else _PACKAGE.parent / "grids"
_SECTIONS = ("medium", "add", "phases", "gases", "saturation", "gas_pressures")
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
    temperature: object = None
    pressure: object = None
    ionic_strength: object = None
    pH: object = None
    pmH: object = None
    pe: object = None
    Eh: object = None
    alkalinity: object = None
    balance: str | None = None
    medium: dict[str, object] = {}
    add: dict[str, object] = {}
    phases: dict[str, object] = {}
    gases: dict[str, object] = {}
    saturation: dict[str, object] = {}
    waters: dict[str, object] = {}
    gas_pressures: dict[str, object] = {}
    gas_phase: object = None
    solid_solutions: object = None
    exchangers: object = None
    surfaces: object = None
    solid_mass: object = None
    allow: Any = None  # Options explains what is wrong with a list
    suppress: list[str] = []


class _ModelTable(Table):
    scale: str | None = None
    phreeqc_pressure: StrictBool | None = None
    water: str | None = None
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


def ready_made() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_READY_MADE.glob("*.toml"))}


def _value(value: object, axes: Mapping[str, Axis], kind: str | None) -> Expression:
    """`kind` is the condition whose units the value may carry."""
    if not isinstance(value, str):
        return Expression(number(value))
    limits.require_at_most(len(value), limits.EXPRESSION_LENGTH, "the length of the expression")
    standard = parse_quantity(kind, value) if kind else None
    return parse_expression(value, axes) if standard is None else Expression(number(standard))


def _is_solve(pe: object, axes: Mapping[str, Axis]) -> bool:
    return is_solve(pe) and str(pe).strip() not in axes


def _read_conditions(table: _SolutionTable, axes: Mapping[str, Axis]) -> dict[str, Expression]:
    conditions = {}
    for name in CONDITIONS:
        value = getattr(table, name)
        with at(f"solution.{name}"):
            if name in axes and value is not None:
                raise InputError(f"{name} is also an axis; give it in one place")
            if name in axes:
                conditions[name] = Expression(name)
            elif name == "pe" and _is_solve(value, axes):
                continue
            elif value is not None:
                conditions[name] = _value(value, axes, name)
                if name == "temperature":
                    corners = np.meshgrid(*(axis.values[[0, -1]] for axis in axes.values()), sparse=True)
                    refuse_celsius(conditions[name](dict(zip(axes, corners, strict=True))))
    return conditions


def _read_amounts(
    section: str, entries: Mapping[str, object], axes: Mapping[str, Axis]
) -> dict[str, Expression | None]:
    amounts: dict[str, Expression | None] = {}
    for name, value in entries.items():
        with at(f"solution.{section}.{name}"):
            if section == "phases" and isinstance(value, str) and value.strip().lower() == EXCESS:
                amounts[name] = None
                continue
            if (
                section == "phases"
                and value not in list(axes)
                and difflib.get_close_matches(str(value), [EXCESS], cutoff=0.8)
            ):
                raise unknown("amount", str(value), [EXCESS])
            amount = amounts[name] = _value(value, axes, UNITS_OF.get(section))
            if section not in LOGARITHMS and not amount.names and amount.head < 0:
                raise InputError("an amount cannot be negative")
    return amounts


def _with_alkalinity(value: object, axes: Mapping[str, Axis], solution: Solution[Expression]) -> Solution[Expression]:
    """An axis of that name is a free variable like any other, and the alkalinity only if nothing else uses it."""
    if value is None and "alkalinity" in axes.keys() - _used_axes(solution):
        value = "alkalinity"
    if value is None:
        return solution
    with at("solution.alkalinity"):
        alkalinity = _value(value, axes, "alkalinity")
        if alkalinity.head in axes and (units := axes[str(alkalinity.head)].units) != "1":
            alkalinity = parse_expression(f"{alkalinity.head} * {conversion('alkalinity', units)[0]!r}", axes)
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
        with at("solution"):
            table = validate(_SolutionTable, file.solution)
            options = Options(table.balance, allow=table.allow, suppress=tuple(table.suppress))
            options = replace(options, solves_redox=_is_solve(table.pe, axes))
        sections: dict[str, Any] = {key: _read_amounts(key, getattr(table, key), axes) for key in _SECTIONS}
        waters, sections["waters"] = {}, {}
        for key, entry in table.waters.items():
            with at(f"solution.waters.{key}"):
                waters[key] = validate(WaterTable, entry)
                sections["waters"][Water(key, ())] = _value(share_of(waters[key], len(table.waters)), axes, None)
        solution = Solution(_read_conditions(table, axes), **sections)
        mixtures = table.gas_phase, table.solid_solutions
        solution = with_mixtures(solution, *mixtures, lambda value, kind: _value(value, axes, kind), "solution.")
        sorbents = table.exchangers, table.surfaces, table.solid_mass
        solution = with_sorbents(solution, *sorbents, lambda value, kind: _value(value, axes, kind), "solution.")
        solution = _with_alkalinity(table.alkalinity, axes, solution)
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
    parts = solution, options, output, diffusion, notes, waters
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
