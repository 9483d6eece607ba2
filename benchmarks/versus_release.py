"""Near fields with this checkout and with an earlier commit, in turns: python benchmarks/versus_release.py [COMMIT]

The other side is unpacked from git, or is a directory that holds it. Both run the workloads of this file.
"""

import json
import os
import subprocess
import sys
import tempfile
import tomllib
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from measuring import NEAR_FIELD, ROOT, cpu_seconds, markdown_table

import fastpitzer as fp
from fastpitzer.recipes.plan import Plan

Workload = tuple[int, Callable[[], object]]  # its cells, and what solves them

_RELEASE = "c658889"
_WIPP = NEAR_FIELD.parent.parent / "eq36" / "fmt.d0"


def _near_field() -> dict[str, Any]:
    recipe = tomllib.loads(NEAR_FIELD.read_text())
    return recipe | {"database": str(NEAR_FIELD.parent / recipe["database"])}


def _corroding() -> dict[str, Any]:
    recipe = _near_field()
    recipe["axes"]["temperature"]["num"] = 2
    recipe["solution"] |= {"pe": "solve", "phases": {"Iron": 0.05}, "gas_phase": {"gases": {"H2(g)": 0}, "volume": 1}}
    return recipe


def _wipp() -> dict[str, Any]:
    add = {"NaCl": "salt", "MgCl2": "magnesium", "Ca(OH)2": "lime", "KCl": 0.1, "Na2SO4": 0.15, "NaHCO3": 0.01}
    add |= {"B(OH)3": 0.05, "AmCl3": 1e-5, "ThCl4": 1e-5, "NpO2Cl": 1e-5}
    spans = {"salt": (3, 6, 8), "lime": (0.01, 0.5, 50), "magnesium": (0.01, 1, 50)}
    axes = {name: dict(zip(("start", "stop", "num"), span, strict=True)) for name, span in spans.items()}
    solution, output = {"allow": "all", "add": add}, _near_field()["output"]
    return {"database": str(_WIPP), "axes": axes, "solution": solution, "output": output}


def _grid(recipe: Callable[[], dict[str, Any]]) -> Workload:
    plan = Plan.load(recipe())
    regions = list(map(plan.chunking().region, range(len(plan.chunking()))))
    return plan.cells, lambda: [plan.solve_region(region) for region in regions]


def _composition(count: int, spread: float) -> dict[str, np.ndarray]:
    random, add = np.random.default_rng(0), _near_field()["solution"]["add"]
    amounts = add | {"MgCl2": random.uniform(0.01, 1, count), "Ca(OH)2": random.uniform(0.01, 0.5, count)}
    return {salt: amount * 10 ** random.uniform(-spread, 0, count) for salt, amount in amounts.items()}


def _unordered() -> Workload:
    database, composition = fp.load_database(_near_field()["database"]), _composition(2000, 1)
    kelvin = np.random.default_rng(1).uniform(298.15, 333.15, 2000)
    return 2000, lambda: fp.speciate(database, composition, kelvin, allow="all")


def _reactor(cells: int = 400, steps: int = 20) -> Workload:
    """The magnesium brine flows into the cement water."""
    database, add = fp.load_database(_near_field()["database"]), _near_field()["solution"]["add"]
    reactor = fp.Reactor(database, add | {"MgCl2": 0.01, "Ca(OH)2": 0.3}, allow="all", cells=cells, workers=1)
    inflow = reactor.dissolved_in(add | {"MgCl2": 1, "Ca(OH)2": 0.01}, allow="all")
    reach = 0.05 * np.exp(-np.linspace(0, 4, cells))[:, None]

    def run() -> None:
        for _ in range(steps):
            reactor.step(reactor.dissolved + reach * (inflow - reactor.dissolved))

    return cells * steps, run


WORKLOADS: dict[str, Callable[[], Workload]] = {
    "near-field.toml, solving only": partial(_grid, _near_field),
    "the same with a solved pe, iron and a head space": partial(_grid, _corroding),
    "WIPP brines with every solid allowed": partial(_grid, _wipp),
    "the near field's unordered cells": _unordered,
    "the near field's reactor": _reactor,
}


def _rates_with(source: Path) -> dict[str, float]:
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(source), str(source / "kernels")])}
    return json.loads(subprocess.check_output([sys.executable, __file__, "--rates"], env=environment))


def main(other: str) -> None:
    with tempfile.TemporaryDirectory() as directory:
        if not Path(other).is_dir():
            archive = subprocess.check_output(["git", "archive", other], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", directory], input=archive, check=True)
        turns = [list(map(_rates_with, (ROOT, Path(other if Path(other).is_dir() else directory)))) for _ in range(2)]
    best = {name: [max(turn[side][name] for turn in turns) for side in (0, 1)] for name in WORKLOADS}
    rows = [[name, f"{ours:,.0f}", f"{theirs:,.0f}", f"{ours / theirs:.2f}×"] for name, (ours, theirs) in best.items()]
    print(markdown_table(["Workload", "Cells per CPU s", other, "Ratio"], rows))


if __name__ == "__main__":
    if sys.argv[1:] == ["--rates"]:
        warnings.simplefilter("ignore")
        made = {name: make() for name, make in WORKLOADS.items()}
        print(json.dumps({name: cells / cpu_seconds(job, 1) for name, (cells, job) in made.items()}))
    else:
        main(*sys.argv[1:] or [_RELEASE])
