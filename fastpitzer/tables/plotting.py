"""`plot`: curves, contour maps, species fractions and stable-phase maps of a slice of a cube."""

import os
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..chemistry.formula import PROTON
from ..cubes.opening import open_cube, plan_of
from ..errors import InputError, unknown
from ..figures import literal
from ..interpolation.rules import LOGARITHMIC
from ..interpolation.table import open_table
from ..solve.problem import Output
from ..solve.results.columns import columns_of, label_index, split_column
from ..solve.variables import FAILED, OUT_OF_RANGE, VARIABLES
from ..units import ZERO_CELSIUS
from .slicing import fix_axes

KINDS = {"curves": 1, "contour": 2, "error": 2, "fractions": 1, "phases": 2}  # with the number of axes shown
_HATCHES = {OUT_OF_RANGE: ("///", "outside the stated range"), FAILED: ("xxx", "no solution")}
_COLOURS = [*colormaps["tab20"].colors[::2], *colormaps["tab20"].colors[1::2]]  # type: ignore[attr-defined]
_PALE = [*colormaps["Set3"].colors, *colormaps["tab20b"].colors[2::4], *colormaps["Dark2"].colors]  # type: ignore[attr-defined]


def _with_units(name: str, units: str) -> str:
    units = {"mol kg-1": "mol/kg", "kg m-3": "kg/m³", "m2 s-1": "m²/s", "1": "–"}.get(units, units)
    return literal(f"{name} [{units}]")


def _shown(cube: xr.Dataset, name: str) -> tuple[Any, str]:
    if name == "temperature":
        return cube[name].values - ZERO_CELSIUS, "°C"
    return cube[name].values, cube[name].attrs.get("units", "1")


def _edges(cube: xr.Dataset, name: str) -> np.ndarray:
    """Of the cells around the nodes."""
    nodes = _shown(cube, name)[0]
    is_log = cube[name].attrs.get("spacing") == "log" and nodes.min() > 0
    middles = np.sqrt(nodes[1:] * nodes[:-1]) if is_log else (nodes[1:] + nodes[:-1]) / 2
    return np.concatenate([nodes[:1], middles, nodes[-1:]])


def _hatch(panel: Axes, cube: xr.Dataset, shown: list[str]) -> list[Patch]:
    handles = []
    for flags, (pattern, meaning) in _HATCHES.items():
        flagged = (cube.status.transpose(*shown[::-1]).values & flags) != 0
        if not flagged.any():
            continue
        style: dict[str, Any] = {"hatch": pattern, "facecolor": "none", "edgecolor": "0.35", "linewidth": 0}
        x = _edges(cube, shown[0])
        y = _edges(cube, shown[1]) if len(shown) == 2 else [0, 1]
        placed = style if len(shown) == 2 else style | {"transform": panel.get_xaxis_transform()}
        for row, low, high in zip(np.atleast_2d(flagged), y[:-1], y[1:], strict=True):
            starts, stops = np.flatnonzero(np.diff(row, prepend=False, append=False)).reshape(-1, 2).T
            panel.broken_barh(list(zip(x[starts], x[stops] - x[starts], strict=True)), (low, high - low), **placed)
        handles.append(Patch(label=meaning, **style))
    return handles


def _quantity_label(column: str) -> str:
    name, label = split_column(column)
    return _with_units(VARIABLES[name].long_name + (f": {label}" if label else ""), VARIABLES[name].units)


def _draw_curves(panel: Axes, cube: xr.Dataset, x: str, columns: Mapping[str, xr.DataArray]) -> list[Artist]:
    names = {split_column(column)[0] for column in columns}
    for k, (column, values) in enumerate(columns.items()):
        label = split_column(column)[1] if len(names) == 1 else column
        style = {"color": _COLOURS[k % len(_COLOURS)], "linestyle": ["-", "--", ":"][k // len(_COLOURS) % 3]}
        panel.plot(_shown(cube, x)[0], values.values, label=literal(label or column), **style)
    panel.set_ylabel("\n".join(map(_quantity_label, sorted(names))))
    positive = np.concatenate([values.values[values.values > 0] for values in columns.values()])
    if names <= set(LOGARITHMIC) and positive.size and positive.max() > 100 * positive.min():
        panel.set_yscale("log", nonpositive="mask")
    return list(panel.lines) if len(columns) > 1 or split_column(next(iter(columns)))[1] else []


def _draw_contour(panel: Axes, cube: xr.Dataset, shown: list[str], columns: Mapping[str, xr.DataArray]) -> list[Artist]:
    if len(columns) != 1:
        raise InputError(f"a contour map shows one quantity; name it as in '{next(iter(columns))}'")
    ((column, array),) = columns.items()
    values, label = array.transpose(*shown[::-1]).values.astype(float), _quantity_label(column)
    positive = values[values > 0]
    if split_column(column)[0] in LOGARITHMIC and positive.size and positive.max() > 100 * positive.min():
        values, label = np.log10(np.where(values > 0, values, np.nan)), f"log10 of {label}"
    if np.isfinite(values).any():
        grid = [_shown(cube, name)[0] for name in shown]
        filled = panel.contourf(*grid, np.ma.masked_invalid(values), levels=14)
        panel.figure.colorbar(filled, label=textwrap.fill(label, 50))
    return []


def _draw_error(panel: Axes, path: Path, cube: xr.Dataset, shown: list[str], column: str) -> list[Artist]:
    """The estimate at the middle of each cell, in the slice's own plane. Without a label, the worst of all."""
    name, label = split_column(column)
    with open_table(path) as table:
        points = {axis.name: xr.DataArray(cube[axis.name].values) for axis in table.axes if axis.name not in shown}
        for axis in (axis for axis in table.axes if axis.name in shown):
            middles = axis.between(np.arange(len(axis) - 1), np.array(0.5))
            points[axis.name] = xr.DataArray(middles, dims="xy"[shown.index(axis.name)])
        found = table.lookup(points, variables=[name], error=True)
    columns = columns_of(found, [f"{name}_error({label})" if label else f"{name}_error"]).values()
    errors = np.fmax.reduce([each.transpose(*"xy"[: len(shown)][::-1]).values for each in columns])
    text = f"estimated {'relative ' * (name in LOGARITHMIC)}error of {literal(column)}"
    nodes, finite = [_shown(cube, axis)[0] for axis in shown], errors[np.isfinite(errors) & (errors > 0)]
    highest = finite.max() if finite.size else 1.0
    errors = np.clip(errors, 1e-4 * highest, 1.01 * highest)
    if len(shown) == 1:
        panel.stairs(errors, nodes[0], baseline=None)
        panel.set(ylabel=text, yscale="log")
        return []
    scale = LogNorm(min(np.nanmin(errors, initial=highest), 0.1 * highest), highest)
    mesh = panel.pcolormesh(*nodes, np.ma.masked_invalid(errors), norm=scale, cmap="YlOrRd")
    panel.figure.colorbar(mesh, label=textwrap.fill(text, 50), extend="both")
    return []


def _draw_fractions(panel: Axes, whole: xr.Dataset, cube: xr.Dataset, x: str, component: str | None) -> list[Artist]:
    plan = plan_of(whole, Output(("molality",)))  # recomputed, since the cube may hold only some species
    selection, species = plan.system.selection, plan.labels["species"]
    molality = plan.solve_points({name: cube[name].values for name in plan.dimensions})[0]["molality"]
    held = {
        name: np.array([max(selection.counted(each).solutes.get(name, 0.0), 0.0) for each in species]) * molality
        for name in selection.components
    }
    with np.errstate(invalid="ignore", divide="ignore"):
        fractions = {name: amounts / amounts.sum(axis=1, keepdims=True) for name, amounts in held.items()}
    # By default, the component that is most divided among species.
    divided = max(
        fractions, key=lambda name: (name != PROTON, -np.nan_to_num(fractions[name].max(axis=1), nan=1).mean())
    )
    component = selection.components[label_index(selection.components, component or divided, "component")]
    shares = [
        (name, share) for name, share in zip(species, fractions[component].T, strict=True) if (share > 0.005).any()
    ]
    for k, (name, share) in enumerate(shares):
        panel.plot(_shown(cube, x)[0], share, label=literal(name), color=_COLOURS[k % len(_COLOURS)])
    panel.set(ylabel=_with_units(f"fraction of dissolved {component}", "1"), ylim=(0, 1.02))
    return list(panel.lines)


def _draw_phases(panel: Axes, whole: xr.Dataset, cube: xr.Dataset, shown: list[str]) -> list[Artist]:
    if not plan_of(whole).system.selection.solids:
        raise InputError("a map of stable phases needs a cube with [solution.phases] or allow")
    plan = plan_of(whole, Output(("phase_amount",)))
    grid = dict(zip(shown, np.meshgrid(*(cube[name].values for name in shown)), strict=True))
    amounts = plan.solve_points({name: cube[name].values for name in plan.dimensions} | grid)[0]["phase_amount"]
    amounts = amounts.reshape(-1, cube.sizes[shown[0]], amounts.shape[-1])
    # A solid in excess that dissolves has a negative amount.
    assemblages, regions = np.unique((np.abs(amounts) > 0).reshape(-1, amounts.shape[-1]), axis=0, return_inverse=True)
    regions = np.ma.masked_where(np.isnan(amounts[..., 0]), regions.reshape(amounts.shape[:2]))
    order = [int(k) for k in dict.fromkeys(regions.T.compressed())]
    colours = [_PALE[order.index(k) % len(_PALE)] if k in order else (1, 1, 1) for k in range(len(assemblages))]
    y = _edges(cube, shown[1]) if len(shown) == 2 else [0, 1]
    panel.pcolormesh(
        _edges(cube, shown[0]), y, regions, cmap=ListedColormap(colours), vmin=-0.5, vmax=len(colours) - 0.5
    )
    if len(shown) == 1:
        panel.set_yticks([])
    names = [" + ".join(np.array(plan.labels["phase"])[assemblages[k]]) or "no solid" for k in order]
    return [
        Patch(color=colours[k], label=textwrap.fill(literal(name), 60)) for k, name in zip(order, names, strict=True)
    ]


def _choose_axes(cube: xr.Dataset, kind: str, x: str | None, y: str | None) -> list[str]:
    free = sorted((str(name) for name in cube.status.dims if cube.sizes[name] > 1), key=lambda name: -cube.sizes[name])
    for name in filter(None, (x, y)):
        if name not in free:
            raise unknown("free axis", name, free)
    if y and (KINDS[kind] == 1 or y == x):
        raise InputError("--y names a second axis, for a contour or phases map")
    rest = iter(name for name in free if name not in (x, y))
    shown = list(filter(None, [x or next(rest, None), (y or next(rest, None)) if KINDS[kind] == 2 else None]))
    if len(shown) < (2 if kind == "contour" else 1):
        raise InputError(f"a plot of {kind} needs {KINDS[kind]} axes with more than one value")
    return shown


def plot(
    path: str | os.PathLike[str],
    variables: Sequence[str] | None = None,
    *,
    kind: str | None = None,
    x: str | None = None,
    y: str | None = None,
    at: Mapping[str, str | float] | None = None,
    species: Sequence[str] | None = None,
    component: str | None = None,
) -> Figure:
    """Draw a slice of a cube. Flagged cells are hatched.

    Parameters
    ----------
    variables, species : what curves, contour and error show, such as "water_activity" or "ln_gamma(Na+)".
    kind : one of KINDS; by default a contour map if `y` is given, else curves.
    x, y : the axes shown; by default the longest.
    at : where the other axes are held, at the nearest node; by default in the middle.
    component : whose species the fractions show.
    """
    kind = {"curve": "curves", "phase": "phases", "fraction": "fractions"}.get(kind or "", kind) or (
        "contour" if y else "curves"
    )
    if kind not in KINDS:
        raise unknown("kind of plot", kind, KINDS)
    with open_cube(path) as whole:
        cube = fix_axes(whole, at or {}, nearest=True)
        shown = _choose_axes(cube, kind, x, y)
        cube = cube.isel({name: cube.sizes[name] // 2 for name in cube.status.dims if name not in shown})
        figure = Figure(figsize=(11, 5.5) if kind == "phases" else (8, 5), layout="constrained")
        panel = figure.subplots()
        if kind == "fractions":
            handles = _draw_fractions(panel, whole, cube, shown[0], component)
        elif kind == "phases":
            handles = _draw_phases(panel, whole, cube, shown)
        elif kind == "error":
            column = (variables or [next(name for name in ("total", *cube.data_vars) if name in cube.data_vars)])[0]
            column = f"{column}({species[0]})" if species and "(" not in str(column) else column
            handles = _draw_error(panel, Path(path), cube, shown, str(column))
        else:
            usual = ["ln_gamma"] if species else ["water_activity"] if kind == "contour" else ["total", "ln_gamma"]
            default = next(name for name in [*usual, *cube.data_vars] if name in cube.data_vars)
            columns = columns_of(cube, variables or [str(default)], species)
            handles = (
                _draw_contour(panel, cube, shown, columns)
                if kind == "contour"
                else _draw_curves(panel, cube, shown[0], columns)
            )
        handles += _hatch(panel, cube, shown)
        for letter, name in zip("xy", shown, strict=False):
            nodes, units = _shown(cube, name)
            scale = "log" if cube[name].attrs.get("spacing") == "log" and nodes.min() > 0 else "linear"
            label = _with_units(name if name[1:2] == "_" else name.replace("ionic_", "ionic "), units)
            panel.set(**{f"{letter}label": label, f"{letter}scale": scale, f"{letter}lim": (nodes.min(), nodes.max())})
        held = [(name, *_shown(cube, name)) for name in map(str, whole.status.dims) if name not in shown]
        conditions = ", ".join(
            f"{name} = {value:.4g} {units if units != '1' else ''}".strip() for name, value, units in held
        )
        title = [textwrap.fill(str(cube.attrs.get("title", "")), 80), conditions.replace("mol kg-1", "mol/kg")]
        panel.set_title(literal("\n".join(filter(None, title))), fontsize=10)
        if handles:
            figure.legend(handles=handles, loc="outside right upper", fontsize=7 if kind == "phases" else 9)
    return figure
