"""Grids with solved redox, gases, solid solutions and sorption, beside PhreeqcRM on a sample of their cells."""

import sys
import time
from typing import Any

import numpy as np
import phreeqcrm
from measuring import ROOT, Comparison
from versus_phreeqcrm import grid_points, solving_rate

from fastpitzer.recipes.plan import Plan

sys.path.append(str(ROOT))

from tests.peers import reactants  # noqa: E402

SAMPLE = 300
_BRINE = {"NaCl": "salt", "CaCl2": 0.05}
_ENTITIES = ("composition", "phases", "exchangers", "surfaces", "gas_phase", "solid_solutions")  # in PhreeqcRM's order
_WET = {"H2(g)": 0, "H2O(g)": 0}

# By workload: the ends of the axis x, and the solution
GRIDS: dict[str, tuple[float, float, dict[str, Any]]] = {
    "pe set by a mineral pair": (0.01, 1, {"pe": "solve", "phases": {"Amakinite": "x", "Magnetite": 0.1}}),
    "iron under a head space": (
        *(0.01, 1),
        {
            "pe": "solve",
            "phases": {"Iron": "x", "Magnetite": 0, "Amakinite": 0},
            "gas_phase": {"gases": _WET, "volume": 0.5},
        },
    ),
    "CO2 at a pressure": (5, 600, {"pressure": "x", "gas_pressures": {"CO2(g)": "x"}, "phases": {"Calcite": 1}}),
    "a wet H2-CO2 bubble": (0.1, 1, {"pressure": 20, "gas_phase": {"gases": _WET | {"H2(g)": 0.1, "CO2(g)": "x"}}}),
    "Kd on four axes": (
        *(1e-12, 1e-3),
        {
            "add": _BRINE | {"SrCl2": "x", "NaOH": "base"},
            "exchangers": {"NaX": 0.1},
            "surfaces": {"Hfo": {"sites": {"Hfo_sOH": 5e-6, "Hfo_wOH": 2e-4}, "area": 54}},
            "solid_mass": 5,
        },
    ),
    "Ra-barite": (
        *(1e-9, 1e-3),
        {"solid_solutions": {"A": {"phases": {"Barite": 0.002, "RaSO4": "x"}, "guggenheim": [1.0, 0.0]}}},
    ),
}


def _at(content: Any, points: dict[str, np.ndarray]) -> Any:
    if isinstance(content, dict):
        return {key: _at(value, points) for key, value in content.items()}
    return points.get(content, content) if isinstance(content, str) else content


def _run_peer(case: dict[str, Any]) -> float:
    """Its rate. Each cell starts from its own brine, already speciated, and only RunCells is timed."""
    peer = phreeqcrm.PhreeqcRM(SAMPLE, 1)
    peer.SetScreenOn(False)
    peer.SetErrorOn(False)
    peer.SetPorosity(np.ones(SAMPLE))
    peer.LoadDatabase(str(reactants.database_file()))
    for k in range(SAMPLE):
        saved = f"SAVE solution {k}\nEND\nUSE solution none\n"
        peer.RunString(False, True, False, reactants.phreeqc_input(case, k, k, saved) + "END\n")
    peer.FindComponents()
    entities = np.full((7, SAMPLE), -1, np.int32)
    for row, key in enumerate(_ENTITIES):
        entities[row] = np.arange(SAMPLE) if key in case else -1
    peer.InitialPhreeqc2Module(entities.ravel())
    peer.SetTemperature(case["temperature"] - 273.15)
    peer.SetPressure(np.zeros(SAMPLE) + case.get("pressure", reactants.ATM) / reactants.ATM)
    peer.SetSelectedOutputOn(False)
    start = time.process_time()
    if peer.RunCells() != 0:
        raise RuntimeError("PhreeqcRM failed")
    return SAMPLE / (time.process_time() - start)


def compare_reactants() -> list[Comparison]:
    """PhreeqcRM scales each cell to a litre, so the answers are compared with PHREEQC's own."""
    found = []
    for workload, (low, high, solution) in GRIDS.items():
        axes = {
            "temperature": {"start": 25, "stop": 90, "num": 20, "units": "degC"},
            "salt": {"start": 0.5, "stop": 4, "num": 50},
            "x": {"start": low, "stop": high, "num": 100, "spacing": "log"},
        }
        axes |= {"base": {"start": 1e-6, "stop": 1e-3, "num": 10, "spacing": "log"}} if "surfaces" in solution else {}
        recipe = {"axes": axes, "solution": {"add": _BRINE, **solution}, "model": {"water": "conserved"}}
        plan = Plan.load(recipe, reactants.database_file())
        points = grid_points(plan, SAMPLE)
        case = _at({"temperature": "temperature", "add": _BRINE, **solution}, points)
        case["composition"] = case.pop("add")
        ours = reactants.solve(case)
        misses = reactants.misses(ours, reactants.by_phreeqc(case, ours))
        difference = max(float(np.nanmax(miss)) for miss in misses.values())
        rates = solving_rate(plan), max(_run_peer(case) for _ in range(2))
        found.append(Comparison(f"{workload}, on a grid", "PhreeqcRM", *rates, difference))
    return found
