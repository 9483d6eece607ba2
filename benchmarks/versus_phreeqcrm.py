"""Speciation and solubility beside PhreeqcRM, on a sample of the same cells, with pitzer.dat."""

import contextlib
import tempfile
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import phreeqcrm
from measuring import PITZER_DAT, Comparison, cpu_seconds, process_cost

import fastpitzer as fp
from fastpitzer.chemistry.formula import elements_of, key_elements
from fastpitzer.grid.run import schema_of
from fastpitzer.recipes.plan import Plan
from fastpitzer.solve.description import given_values
from fastpitzer.solve.problem import Solution, feed

SAMPLE = 1500
EXCESS_MOLES = 20.0
_TEMPERATURES = 5
_ROUNDS = 4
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

    @property
    def elements(self) -> list[str]:
        return sorted({element for salt in self.salts for element in key_elements(salt)})

    def take(self, chosen: Any) -> "Cells":
        return Cells({salt: amount[chosen] for salt, amount in self.salts.items()}, self.kelvin[chosen], self.phases)


class PeerRun(NamedTuple):
    rate: float
    difference: float


def grid_points(plan: Plan, count: int) -> dict[str, np.ndarray]:
    """A sample in the grid's order. It has few temperatures, since PHREEQC works its parameters out again at each."""
    random, indices = np.random.default_rng(0), []
    for axis in plan.axes:
        spread = ((np.arange(_TEMPERATURES) + 0.5) * len(axis) / _TEMPERATURES).astype(int)
        indices.append(random.choice(spread if axis.name == "temperature" else len(axis), count))
    order = np.argsort(np.ravel_multi_index(indices, plan.shape))
    return {axis.name: axis.values[index[order]] for axis, index in zip(plan.axes, indices, strict=True)}


def cells_at(plan: Plan, points: Mapping[str, np.ndarray]) -> Cells:
    solution: Solution[Any] = plan.recipe.solution.map(lambda expression: expression(points))
    amounts, zeros = given_values(solution, plan.system.database), np.zeros_like(points["temperature"])
    salts = {salt: zeros + amounts[feed(k)] for k, salt in enumerate([*solution.medium, *solution.add])}
    phases = {key.name: "excess" if amount is None else float(amount) for key, amount in solution.reactants.items()}
    return Cells(salts, zeros + solution.conditions["temperature"], phases)


def random_cells(plan: Plan, count: int, own_temperature: bool = False) -> Cells:
    random = np.random.default_rng(0)
    points = {axis.name: random.choice(axis.values, count) for axis in plan.axes}
    if own_temperature:
        points["temperature"] = random.uniform(points["temperature"].min(), points["temperature"].max(), count)
    return cells_at(plan, points)


def new_peer(
    count: int,
    elements: Iterable[str],
    phases: Mapping[str, Any],
    punched: list[str],
    start: str = "",
    water_apart: bool = False,
    database: Path = PITZER_DAT,
    kinetics: str = "",
    kind: type = phreeqcrm.PhreeqcRM,
) -> Any:
    """Its concentrations are the moles in each cell. `start` is what turns pure water into its first guess."""
    peer = kind(count, 1)
    peer.SetComponentH2O(water_apart)
    peer.SetUnitsSolution(2)  # mol/L, in cells of one litre
    peer.UseSolutionDensityVolume(False)
    peer.SetPorosity(np.ones(count))
    peer.SetScreenOn(False)
    peer.SetErrorOn(False)  # it reports each retry
    peer.LoadDatabase(str(database))
    text = "SOLUTION 2\n" + "".join(f"{element} 1\n" for element in elements) + "END\n"
    text += _phases_block(phases) + kinetics + "END\nSOLUTION 1\n" + (start and f"{start}SAVE solution 1\n") + "END\n"
    text += "DELETE\n-reaction 1\nEND\n"  # cell 1 would take it again in every run
    text += f"SELECTED_OUTPUT\n-reset false\nUSER_PUNCH\n-headings {' '.join(f'c{k}' for k in range(len(punched)))}\n"
    peer.RunString(
        True, True, True, text + "".join(f"{k + 1} PUNCH {each}\n" for k, each in enumerate(punched)) + "END\n"
    )
    peer.FindComponents()
    entities = np.full((7, count), -1, np.int32)
    entities[0], entities[1], entities[6] = 1, 1 if phases else -1, 1 if kinetics else -1
    peer.InitialPhreeqc2Module(entities.ravel())
    peer.SetSelectedOutputOn(False)
    return peer


def _phases_block(phases: Mapping[str, Any]) -> str:
    amounts = {name: EXCESS_MOLES if amount == "excess" else amount for name, amount in phases.items()}
    return "EQUILIBRIUM_PHASES 1\n" * bool(phases) + "".join(f"{name} 0 {moles}\n" for name, moles in amounts.items())


def amounts_in(
    components: list[str], salts: Mapping[str, Any], count: int, water_molar_mass: float = _WATER_MOLAR_MASS
) -> np.ndarray:
    """By component and cell, in 1 kg of water."""
    amounts, water = np.zeros((len(components), count)), 1000 / water_molar_mass
    for salt, amount in {"H2O": water, **salts}.items():
        for name, atoms in ({salt: 1.0} if salt in components else elements_of(salt)).items():
            amounts[components.index(name)] += atoms * amount
    return amounts


def _set_cells(peer: Any, cells: Cells) -> Any:
    peer.SetConcentrations(amounts_in(list(peer.GetComponents()), cells.salts, len(cells.kelvin)).ravel())
    peer.SetTemperature(cells.kelvin - 273.15)
    return peer


def _start_peer(cells: Cells, species: list[str], start: str) -> Any:
    values = ['TOT("water")', 'ACT("H2O")', *(f'{kind}("{name}")' for kind in ("LM", "LA") for name in species)]
    return _set_cells(new_peer(len(cells.kelvin), cells.elements, cells.phases, values, start), cells)


def _starts(cells: Cells) -> list[str]:
    """Pure water; the median brine; and that brine after it has met the solids."""
    salts = "".join(f"{salt} {np.median(amount)}\n" for salt, amount in cells.salts.items())
    brine = f"temp {np.median(cells.kelvin) - 273.15}\nREACTION 1\n{salts}1 mol\n"
    return ["", brine, *[brine + "USE equilibrium_phases 1\n"] * bool(cells.phases)]


def timed_run(peer: Any) -> float:
    with contextlib.chdir(tempfile.gettempdir()):  # it writes error.inp when it fails
        start = time.process_time()
        if peer.RunCells() != 0:
            raise RuntimeError("PhreeqcRM failed")
        return time.process_time() - start


def run_peer(cells: Cells) -> PeerRun:
    """It is timed on RunCells alone, with no output, and gets the best of two runs from each start."""
    database, count = fp.load_database(PITZER_DAT), len(cells.kelvin)
    species = list(fp.speciate(database, cells.salts, cells.kelvin, phases=cells.phases).species.values)
    runs = []
    for start in _starts(cells) * 2:
        with contextlib.suppress(RuntimeError):  # it does not converge from every start
            peer = _start_peer(cells, species, start)
            runs.append((timed_run(peer), peer))
    seconds, peer = min(runs, key=lambda run: run[0])
    peer.SetSelectedOutputOn(True)
    timed_run(peer)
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
    return PeerRun(count / seconds, float(np.abs(np.concatenate(differences)).max()))


def rate_from_neighbours(plan: Plan) -> float:
    """The peer's, if it keeps a slice of the grid in memory and moves it along one axis, whichever is the best."""
    points, seconds = grid_points(plan, SAMPLE), []
    cells = cells_at(plan, points)
    peer = _start_peer(cells, [], _starts(cells)[1])
    for axis in plan.axes:
        before = axis.values[np.abs(np.searchsorted(axis.values, points[axis.name]) - 1)]
        timed_run(_set_cells(peer, cells_at(plan, points | {axis.name: before})))
        seconds.append(timed_run(_set_cells(peer, cells)))
    return SAMPLE / min(seconds)


def solving_rate(plan: Plan) -> float:
    """All the cells, chunk by chunk as `run` solves them, with the default variables and no file."""
    schema = schema_of(plan)
    chunking, memory = schema.chunking, np.empty(schema.chunk_bytes, np.uint8)

    def solve() -> None:
        for number in range(len(chunking)):
            if (plan.solve_region(chunking.region(number), schema.buffers(number, memory))[0]["status"] & 3).any():
                raise RuntimeError("a cell failed")

    return plan.cells / cpu_seconds(solve, 2)


def _speciate_rate(cells: Cells) -> float:
    database = fp.load_database(PITZER_DAT)
    return len(cells.kelvin) / cpu_seconds(
        lambda: fp.speciate(database, cells.salts, cells.kelvin, phases=cells.phases)
    )


def _compared(workload: str, rate: float, peer: PeerRun) -> Comparison:
    return Comparison(workload, "PhreeqcRM", rate, *peer)


def peer_on_grid(plan: Plan, count: int = SAMPLE) -> PeerRun:
    return run_peer(cells_at(plan, grid_points(plan, count)))


def compare_brine() -> list[Comparison]:
    plan = Plan.load("brine", PITZER_DAT)
    rounds = []
    for _ in range(_ROUNDS):  # in turns, and each side gets its best, since the machine's speed drifts
        with tempfile.TemporaryDirectory() as directory:
            command = ["-m", "fastpitzer", "run", "brine", "-d", PITZER_DAT, "-o"]
            whole = min(process_cost([*command, Path(directory) / f"{k}.nc"]).cpu for k in range(2))
        rounds.append((peer_on_grid(plan), rate_from_neighbours(plan), solving_rate(plan), plan.cells / whole))
    peer, from_neighbours, solving, whole = map(max, zip(*rounds, strict=True))
    shuffled = random_cells(plan, 500_000, own_temperature=True)
    return [
        _compared("brine.toml, solving only", solving, peer),
        _compared("brine.toml, whole process", whole, peer),
        Comparison(
            "brine.toml, solving only", "PhreeqcRM, from a neighbour", solving, from_neighbours, peer.difference
        ),
        _compared(
            "shuffled, each with its own temperature", _speciate_rate(shuffled), run_peer(shuffled.take(slice(SAMPLE)))
        ),
    ]


def compare_minerals(label: str, recipe: str | Mapping[str, Any]) -> list[Comparison]:
    plan = Plan.load(recipe, PITZER_DAT)
    peer = peer_on_grid(plan, SAMPLE // 3)
    return [
        _compared(f"{label}, on a grid", solving_rate(plan), peer),
        _compared(f"{label}, shuffled", _speciate_rate(random_cells(plan, 40_000)), peer),
    ]
