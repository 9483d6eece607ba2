"""Twenty elements with every solid free to form, and cells with no equilibrium."""

import sys
import tempfile
import timeit
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from measuring import NEAR_FIELD, PITZER_DAT, ROOT, Comparison, cpu_seconds, process_cost
from versus_phreeqcrm import peer_on_grid, random_cells, solving_rate

import fastpitzer as fp
from fastpitzer.formats.loading import database_from_text
from fastpitzer.recipes.plan import Plan

sys.path.append(str(ROOT / "tests"))

from cases import EVAPORITES, SEAWATER, taken  # noqa: E402
from peer import Phreeqc, differences  # noqa: E402

_ABSENT = "near-field.toml and its database are not at hand, so its rows are left out"


def _unordered(plan: Plan, count: int) -> dict[str, Any]:
    """Every amount varies by itself, so no cell can start from another."""
    random, cells = np.random.default_rng(0), random_cells(plan, count, own_temperature=True)
    composition = {salt: amount * 10 ** random.uniform(-1, 0, count) for salt, amount in cells.salts.items()}
    return {"composition": composition, "temperature": cells.kelvin}


def _without_temperature_terms(table: Any) -> Any:
    if isinstance(table, list):
        return list(map(_without_temperature_terms, table))
    if isinstance(table, dict):
        return table.get("value", {key: _without_temperature_terms(value) for key, value in table.items()})
    return table


def _difference_from_phreeqc(plan: Plan) -> float:
    """On a few cells, since PHREEQC takes long over each, and at 25 °C, since it lacks the database's cubics."""
    arguments = _unordered(plan, 8) | {"temperature": 298.15}
    text = tomli_w.dumps(_without_temperature_terms(tomllib.loads(plan.system.parameters)))
    ours = fp.speciate(plan.system.database, **arguments, allow="all", variables=["molality", "pH", "water_activity"])
    solids = {phase.name: 0 for phase, _ in plan.system.selection.solids}
    with tempfile.TemporaryDirectory() as directory:
        fp.export(database_from_text(text, "near field"), Path(directory) / "a.dat", "phreeqc")
        theirs = Phreeqc(Path(directory) / "a.dat").like(ours, **arguments, phases=solids)
    solved = np.isfinite(theirs.pH.values)
    theirs["molality"] = theirs.molality.where(theirs.molality > 1e-12, 0.0)
    return max(differences(ours.isel(dim_0=solved), theirs.isel(dim_0=solved)).values())


def compare_near_field() -> list[Comparison]:
    """The yardstick is PhreeqcRM on the 15 species of brine.toml, with no solids."""
    if not NEAR_FIELD.exists():
        print(_ABSENT)
        return []
    plan, label = Plan.load(NEAR_FIELD), "PhreeqcRM on brine.toml"
    peer = peer_on_grid(Plan.load("brine", PITZER_DAT)).rate
    arguments, difference = _unordered(plan, 1000), _difference_from_phreeqc(plan)
    unordered = 1000 / cpu_seconds(lambda: fp.speciate(plan.system.database, **arguments, allow="all"))
    return [
        Comparison("near-field.toml, solving only", label, solving_rate(plan), peer, difference),
        Comparison("near-field.toml's chemistry, unordered", label, unordered, peer, difference),
    ]


def _evaporation_seconds(lowest: float, highest: float) -> float:
    composition = {salt: amount * np.linspace(lowest, highest, 4000) for salt, amount in SEAWATER.items()}
    return cpu_seconds(lambda: fp.speciate("brine", composition, phases=EVAPORITES, variables=["failure"]))


def near_field_costs(directory: Path) -> Iterator[tuple[str, str]]:
    ratio = _evaporation_seconds(300, 400) / _evaporation_seconds(100, 200)
    yield "seawater that has dried up, over the cells that lead up to it", f"{ratio:.0f} times the cost"
    if not NEAR_FIELD.exists():
        print(_ABSENT)
        return
    plan = Plan.load(NEAR_FIELD)
    cell = taken(_unordered(plan, 1), 0)
    calls = timeit.repeat(lambda: fp.speciate(plan.system.database, **cell, allow="all"), number=1, repeat=20)
    yield "one cell of near-field.toml alone", f"{1e3 * np.median(calls):.0f} ms"
    cost = process_cost(["-m", "fastpitzer", "run", NEAR_FIELD, "-o", directory / "near.nc"])
    yield "near-field.toml, whole process", f"{cost.cpu:.1f} CPU s, peak {cost.peak_megabytes:.0f} MB"
