"""Speciation and solubility beside PhreeqcRM, on a sample of the same cells, with pitzer.dat."""

import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import phreeqcrm
from measuring import PITZER_DAT, Comparison, cpu_seconds, process_cost

import fastpitzer as fp
from fastpitzer.chemistry.formula import elements_of
from fastpitzer.recipes.plan import Plan
from fastpitzer.solve.problem import Solution, given_values

SAMPLE = 1500
EXCESS_MOLES = 20.0
_WATER_MOLAR_MASS = 18.016  # in pitzer.dat

SOLUBILITY = {
    "title": "halite and gypsum or anhydrite at saturation, and calcite precipitating",
    "axes": {
        "temperature": {"start": 25, "stop": 90, "num": 50, "units": "degC"},
        "magnesium": {"start": 0.01, "stop": 2, "num": 100},
        "sulfate": {"start": 0.01, "stop": 0.3, "num": 100},
    },
    "solution": {
        "add": {"MgCl2": "magnesium", "Na2SO4": "sulfate", "CaCl2": 0.2, "KCl": 0.1, "NaHCO3": 0.005},
        "phases": {"Halite": "excess", "Gypsum": 0, "Anhydrite": 0, "Calcite": 0},
    },
}


class Cells(NamedTuple):
    salts: dict[str, np.ndarray]
    kelvin: np.ndarray
    phases: dict[str, Any]

    def take(self, chosen: Any) -> "Cells":
        return Cells({salt: amount[chosen] for salt, amount in self.salts.items()}, self.kelvin[chosen], self.phases)


class PeerRun(NamedTuple):
    new_rate: float
    repeated_rate: float  # for cells that barely changed
    difference: float


def random_cells(plan: Plan, count: int, own_temperature: bool = False) -> Cells:
    random = np.random.default_rng(0)
    points = {axis.name: random.choice(axis.values, count) for axis in plan.axes}
    if own_temperature:
        points["temperature"] = random.uniform(points["temperature"].min(), points["temperature"].max(), count)
    solution: Solution[Any] = plan.recipe.solution.map(lambda expression: expression(points))
    amounts = given_values(solution, plan.system.database)["feeds"]
    salts = {
        salt: np.zeros(count) + amount for salt, amount in zip([*solution.medium, *solution.add], amounts, strict=False)
    }
    phases = {name: "excess" if amount is None else float(amount) for name, amount in solution.phases.items()}
    return Cells(salts, np.zeros(count) + solution.conditions["temperature"], phases)


def _start_peer(cells: Cells, species: list[str]) -> Any:
    count = len(cells.kelvin)
    peer = phreeqcrm.PhreeqcRM(count, 1)
    peer.SetComponentH2O(False)
    peer.SetUnitsSolution(2)  # mol/L, in cells of one litre
    peer.UseSolutionDensityVolume(False)
    peer.SetPorosity(np.ones(count))
    peer.SetScreenOn(False)
    peer.SetErrorOn(False)  # it reports each retry
    peer.LoadDatabase(str(PITZER_DAT))
    elements = {element for salt in cells.salts for element in elements_of(salt)} - {"H", "O"}
    text = "SOLUTION 2\n" + "".join(f"{element} 1\n" for element in elements) + "END\nSOLUTION 1\nEND\n"
    if cells.phases:
        amounts = {name: EXCESS_MOLES if amount == "excess" else amount for name, amount in cells.phases.items()}
        text += "EQUILIBRIUM_PHASES 1\n" + "".join(f"{name} 0 {amount}\n" for name, amount in amounts.items()) + "END\n"
    values = ['TOT("water")', 'ACT("H2O")', *(f'{kind}("{name}")' for kind in ("LM", "LA") for name in species)]
    text += f"SELECTED_OUTPUT\n-reset false\nUSER_PUNCH\n-headings {' '.join(f'c{k}' for k in range(len(values)))}\n"
    peer.RunString(
        True, True, True, text + "".join(f"{k + 1} PUNCH {value}\n" for k, value in enumerate(values)) + "END\n"
    )
    peer.FindComponents()
    entities = np.full((7, count), -1, np.int32)
    entities[0], entities[1] = 1, 1 if cells.phases else -1
    peer.InitialPhreeqc2Module(entities.ravel())
    concentrations = np.array(peer.GetConcentrations()).reshape(-1, count)
    components = list(peer.GetComponents())
    concentrations *= 1000 / _WATER_MOLAR_MASS / concentrations[components.index("O")]  # to 1 kg of water
    for salt, amount in cells.salts.items():
        for element, atoms in elements_of(salt).items():
            concentrations[components.index(element)] += atoms * amount
    peer.SetConcentrations(concentrations.ravel())
    peer.SetTemperature(cells.kelvin - 273.15)
    peer.SetSelectedOutputOn(False)
    return peer


def _timed_run(peer: Any) -> float:
    start = time.process_time()
    if peer.RunCells() != 0:
        raise RuntimeError("PhreeqcRM failed")
    return time.process_time() - start


def run_peer(cells: Cells) -> PeerRun:
    """It is timed on RunCells alone, with no output, and gets the better of two runs."""
    database, count = fp.load_database(PITZER_DAT), len(cells.kelvin)
    species = list(fp.speciate(database, cells.salts, cells.kelvin, phases=cells.phases).species.values)
    peers = [_start_peer(cells, species) for _ in range(2)]
    new, peer = min(map(_timed_run, peers)), peers[0]
    peer.SetTemperature(cells.kelvin - 273.15 + 1e-4)
    repeated = _timed_run(peer)
    peer.SetTemperature(cells.kelvin - 273.15)
    peer.SetSelectedOutputOn(True)
    _timed_run(peer)
    water, water_activity, *logs = np.array(peer.GetSelectedOutput()).reshape(-1, count)
    ln_molality, ln_activity = np.log(10) * np.array(logs).reshape(2, -1, count).transpose(0, 2, 1)
    # Without solids our kg of water is fixed, while PHREEQC's reactions make or use a little.
    salts = {salt: amount / (1 if cells.phases else water) for salt, amount in cells.salts.items()}
    ours = fp.speciate(database, salts, cells.kelvin, phases=cells.phases)
    present = ours.molality.values > 1e-30
    differences = [
        np.log(ours.molality.values[present]) - ln_molality[present],
        (ours.ln_gamma.values - (ln_activity - ln_molality))[present],
        ours.water_activity.values - water_activity,
    ]
    return PeerRun(count / new, count / repeated, float(np.abs(np.concatenate(differences)).max()))


def solving_rate(plan: Plan) -> float:
    """All the cells, chunk by chunk as `run` solves them, with the default variables and no file."""
    chunking = plan.chunking()

    def solve() -> None:
        for number in range(len(chunking)):
            if (plan.solve_region(chunking.region(number))[0]["status"] & 3).any():
                raise RuntimeError("a cell failed")

    return plan.cells / cpu_seconds(solve, 2)


def _speciate_rate(cells: Cells) -> float:
    database = fp.load_database(PITZER_DAT)
    return len(cells.kelvin) / cpu_seconds(
        lambda: fp.speciate(database, cells.salts, cells.kelvin, phases=cells.phases)
    )


def _compared(workload: str, rate: float, peer: PeerRun, target: float | None) -> Comparison:
    return Comparison(workload, "PhreeqcRM, new cells", rate, peer.new_rate, peer.difference, target)


def compare_brine() -> list[Comparison]:
    plan = Plan.load("brine", PITZER_DAT)
    peer, solving = run_peer(random_cells(plan, SAMPLE)), solving_rate(plan)
    with tempfile.TemporaryDirectory() as directory:
        command = ["-m", "fastpitzer", "run", "brine", "-d", PITZER_DAT, "-o", Path(directory) / "c.nc", "--overwrite"]
        whole = min(process_cost(command).cpu for _ in range(3))
    shuffled = random_cells(plan, 500_000, own_temperature=True)
    return [
        _compared("brine.toml, solving only", solving, peer, 700),
        _compared("brine.toml, whole process", plan.cells / whole, peer, 500),
        _compared(
            "shuffled, each with its own temperature",
            _speciate_rate(shuffled),
            run_peer(shuffled.take(slice(SAMPLE))),
            200,
        ),
        Comparison(
            "brine.toml, solving only",
            "PhreeqcRM, barely changed cells",
            solving,
            peer.repeated_rate,
            peer.difference,
            None,
        ),
    ]


def compare_minerals(label: str, recipe: str | Mapping[str, Any]) -> list[Comparison]:
    plan = Plan.load(recipe, PITZER_DAT)
    peer = run_peer(random_cells(plan, SAMPLE // 3))
    return [
        _compared(f"{label}, on a grid", solving_rate(plan), peer, 200),
        _compared(f"{label}, shuffled", _speciate_rate(random_cells(plan, 40_000)), peer, None),
    ]
