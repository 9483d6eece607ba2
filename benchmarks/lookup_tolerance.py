"""How well a lookup keeps a tolerance, and at what cost: python benchmarks/lookup_tolerance.py"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from measuring import NEAR_FIELD, cpu_seconds, markdown_table

import fastpitzer as fp
from fastpitzer.cubes.opening import plan_of
from fastpitzer.interpolation.tolerances import error_of

_POINTS = 100_000
_WIPP = NEAR_FIELD.parent.parent / "eq36" / "fmt.d0"


def _even(start: float, stop: float, num: int, spacing: str = "linear") -> dict[str, Any]:
    return {"start": start, "stop": stop, "num": num, "spacing": spacing}


def _uneven(start: float, stop: float, num: int) -> list[float]:
    return [start, *np.sort(np.random.default_rng(num).uniform(start, stop, num - 2)).tolist(), stop]


def _cases() -> Iterator[tuple[str, dict[str, Any], str, float]]:
    add = {"NaCl": "a", "HCl": "b", "NaOH": "c", "NaHCO3": 2e-3}
    axes = {"a": _even(0.1, 4, 6, "log"), "b": _even(0, 0.1, 60), "c": _uneven(0, 0.1, 70)}
    yield "an acid titrated", {"database": "brine", "axes": axes, "solution": {"add": add}}, "pH", 0.05
    solution = {"add": {"NaCl": "b", "CaSO4": "c"}, "phases": ["Halite", "Gypsum", "Anhydrite"]}
    axes = {"temperature": _even(298, 363, 14), "b": _even(0, 8, 40), "c": _even(1e-3, 0.2, 25, "log")}
    yield "evaporation", {"database": "brine", "axes": axes, "solution": solution}, "element_total(Ca)", 0.01
    solids = dict.fromkeys(["Brucite", "Calcite", "Portlandite", "Mg2Cl(OH)3.4H2O", "Halite"], 0)
    add = {"NaCl": "a", "MgCl2": "b", "Ca(OH)2": "c", "NaHCO3": 1e-3}
    solution = {"add": add, "phases": solids | {"Am(OH)3(s)": "excess"}}
    spacings = {
        "even": (_even(0.5, 4, 20), _even(0.01, 1, 50), _even(0.01, 0.8, 80)),
        "logarithmic": (_uneven(0.5, 4, 12), _even(1e-3, 1, 40, "log"), _even(1e-3, 0.8, 40, "log")),
        "coarse and uneven": (_even(0.5, 4, 8, "log"), _uneven(0.01, 1, 40), _uneven(0.01, 0.8, 60)),
    }
    for name, own in spacings.items() if _WIPP.exists() else ():
        recipe = {"database": str(_WIPP), "axes": dict(zip("abc", own, strict=True)), "solution": solution}
        yield f"americium with lime, {name}", recipe, "element_total(Am)", 0.07


def _row(title: str, recipe: dict[str, Any], column: str, bound: float, path: Path) -> list[str]:
    name, _, label = column.rstrip(")").partition("(")
    fp.run(recipe | {"output": {"variables": [name]}}, path, overwrite=True)
    with fp.open_table(path) as table:
        random = np.random.default_rng(1)
        points = {a.name: a.value_at(random.uniform(*a.coordinate(a.values[[0, -1]]), _POINTS)) for a in table.axes}
        plan = plan_of(table.cube)
        exact, kept = plan.solve_points(points)[0][name], table.lookup(points, tolerance={column: bound})
        errors = [error_of(name, found[name].values, exact) / bound for found in (table.lookup(points), kept)]
        before, after = (each[:, plan.labels["element"].index(label)] if label else each for each in errors)
        idle = cpu_seconds(lambda: table.lookup(points, tolerance={column: 1e30}), 7)
        cost = idle / cpu_seconds(lambda: table.lookup(points), 7)
    shares = (f"{np.mean(each):.1%}" for each in (before > 1, kept.solved.values))
    return [title, f"{column} to {bound:g}", *shares, str(np.sum(after > 1)), f"{after.max():.1f}", f"{cost:.1f}"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as directory:
        rows = [_row(*case, Path(directory) / "a.nc") for case in _cases()]
    headings = [
        "Table",
        "Tolerance",
        "Would miss",
        "Solved",
        "Still miss",
        "Worst, in tolerances",
        "Cost if none is solved",
    ]
    print(markdown_table(headings, rows))
