"""Twenty elements with every solid free to form, and cells with no equilibrium."""

import contextlib
import itertools
import sys
import tempfile
import timeit
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from measuring import NEAR_FIELD, ROOT, Comparison, cpu_seconds, process_cost
from versus_phreeqcrm import (
    Cells,
    PeerRun,
    amounts_in,
    cells_at,
    grid_points,
    new_peer,
    random_cells,
    solving_rate,
    timed_run,
)

import fastpitzer as fp
from fastpitzer.recipes.plan import Plan

sys.path.append(str(ROOT))

from tests.support.cases import EVAPORITES, SEAWATER, taken  # noqa: E402

_ABSENT = "near-field.toml and its database are not at hand, so its rows are left out"
_PEER_CELLS = 32
_USUAL = "-iterations 200; -step_size 100; -pe_step_size 10; -diagonal_scale false"
_CAUTIOUS = "-iterations 800; -step_size 5; -pe_step_size 2; -diagonal_scale true"  # a cold start needs these


def _unordered(plan: Plan, count: int) -> dict[str, Any]:
    """Every amount varies by itself, so no cell can start from another."""
    random, cells = np.random.default_rng(0), random_cells(plan, count, own_temperature=True)
    composition = {salt: amount * 10 ** random.uniform(-1, 0, count) for salt, amount in cells.salts.items()}
    return {"composition": composition, "temperature": cells.kelvin}


class _Peer:
    """One cell of PhreeqcRM, with our export of the same database and every solid free to form."""

    def __init__(self, plan: Plan, database: Path, cell: Cells) -> None:
        self._plan, self._cell = plan, cell
        self._species = list(plan.system.index)
        solids = {phase.name: 0 for phase in plan.system.selection.solids}
        punched = ['ACT("H2O")', *(f'MOL("{name}")' for name in self._species)]
        self._peer = new_peer(1, cell.elements, solids, punched, database=database)
        self._peer.SetConcentrations(self._amounts(cell))

    def _amounts(self, cell: Cells) -> np.ndarray:
        molar_mass = self._plan.system.database.water_molar_mass
        return amounts_in(list(self._peer.GetComponents()), cell.salts, 1, molar_mass).ravel()

    def solve(self, cell: Cells, knobs: str, first: bool = False) -> float:
        """CPU seconds. What `cell` has more than the last one is added to the solution, as by transport."""
        if not first:
            change = self._amounts(cell) - self._amounts(self._cell)
            self._peer.SetConcentrations(np.array(self._peer.GetConcentrations()) + change)
        self._cell = cell
        self._peer.RunString(True, False, False, f"KNOBS\n{knobs}\nEND\n")
        self._peer.SetTemperature(cell.kelvin - 273.15)
        return timed_run(self._peer)

    def difference(self) -> float:
        """In water activity, and in ln molality above 1e-12 mol/kg."""
        self._peer.SetSelectedOutputOn(True)
        timed_run(self._peer)
        water_activity, *molality = self._peer.GetSelectedOutput()
        self._peer.SetSelectedOutputOn(False)
        cell, variables = self._cell, ["molality", "water_activity"]
        ours = fp.speciate(self._plan.system.database, cell.salts, cell.kelvin, allow="all", variables=variables)
        own = ours.molality.sel(species=self._species).values[0]
        logs = np.log(own[own > 1e-12] / np.array(molality)[own > 1e-12])
        return max(np.abs(logs).max(), abs(ours.water_activity.item() - water_activity))


def _peer_on_grid(plan: Plan, database: Path) -> PeerRun:
    """It walks from cell to cell along its best axis, with its better settings. Its first cell is not timed."""
    seconds: dict[tuple[str, str], list[float]] = defaultdict(list)
    points, differences = grid_points(plan, _PEER_CELLS), []
    for k in range(_PEER_CELLS):
        point = {name: values[[k]] for name, values in points.items()}
        peer = _Peer(plan, database, cells_at(plan, point))
        peer.solve(cells_at(plan, point), _CAUTIOUS, first=True)
        differences.append(peer.difference())  # now, since a step back may ask for more than is dissolved
        for axis, knobs in itertools.product(plan.axes, (_CAUTIOUS, _USUAL)):
            here = np.searchsorted(axis.values, point[axis.name])
            neighbour = point | {axis.name: axis.values[np.where(here + 1 < len(axis), here + 1, here - 1)]}
            seconds[axis.name, knobs] += [peer.solve(cells_at(plan, each), knobs) for each in (neighbour, point)]
    return PeerRun(1 / min(map(np.median, seconds.values())), max(differences))


def _peer_unordered(plan: Plan, database: Path) -> PeerRun:
    """Only the cells that it solves count."""
    arguments, seconds, differences = _unordered(plan, _PEER_CELLS), [], []
    for k in range(_PEER_CELLS):
        cell = Cells(arguments["composition"], arguments["temperature"], {}).take([k])
        peer = _Peer(plan, database, cell)
        with contextlib.suppress(RuntimeError):
            seconds.append(peer.solve(cell, _CAUTIOUS, first=True))
            differences.append(peer.difference())
    return PeerRun(1 / np.mean(seconds), max(differences))


def compare_near_field() -> list[Comparison]:
    if not NEAR_FIELD.exists():
        print(_ABSENT)
        return []
    plan = Plan.load(NEAR_FIELD)
    with tempfile.TemporaryDirectory() as name:
        cube, database = Path(name) / "a.nc", Path(name) / "a.dat"
        command = ["-m", "fastpitzer", "run", NEAR_FIELD, "-o", cube, "--overwrite"]
        whole = min(process_cost(command).cpu for _ in range(2))
        fp.export(cube, database, "phreeqc")
        on_grid, cold = _peer_on_grid(plan, database), _peer_unordered(plan, database)
    arguments, label = _unordered(plan, 1000), "PhreeqcRM, from a neighbour"
    unordered = 1000 / cpu_seconds(lambda: fp.speciate(plan.system.database, **arguments, allow="all"))
    return [
        Comparison("near-field.toml, solving only", label, solving_rate(plan), *on_grid),
        Comparison("near-field.toml, whole process", label, plan.cells / whole, *on_grid),
        Comparison("near-field.toml's chemistry, unordered", "PhreeqcRM", unordered, *cold),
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
