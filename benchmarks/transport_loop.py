"""A column of rock flushed by a magnesium brine, with `Reactor` and with PhreeqcRM as its chemistry."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from measuring import PITZER_DAT, Comparison
from scipy.linalg import solve_banded
from versus_phreeqcrm import amounts_in, new_peer, timed_run

import fastpitzer as fp
from fastpitzer.chemistry.formula import key_elements

PORE_WATER, INFLOW = {"NaCl": 3.0, "MgCl2": 0.0}, {"NaCl": 1.0, "MgCl2": 1.5}
SOLIDS = {"Calcite": 0.5, "Gypsum": 0.2, "Dolomite": 0.0, "Anhydrite": 0.0, "Magnesite": 0.0}
ELEMENTS = ["Na", "Mg", "Ca", "Cl", "S", "C"]
STEPS = 50
_READ = ["pH", "phase_amount"]  # in every step, on both sides
_PORE_VOLUMES, _PECLET = 1.0, 50.0

Transport = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Column(NamedTuple):
    database: Path
    pore_water: dict[str, float]
    inflow: dict[str, float]
    solids: dict[str, float]


BRINE = Column(PITZER_DAT, PORE_WATER, INFLOW, SOLIDS)
FRESH = Column(
    PITZER_DAT.with_name("phreeqc.dat"),
    {"NaCl": 0.03, "MgCl2": 0.0},
    {"NaCl": 0.01, "MgCl2": 0.05},
    {"Calcite": 0.02, "Gypsum": 0.02, "Dolomite": 0.0, "Anhydrite": 0.0},
)


class Run(NamedTuple):
    seconds: float  # of CPU, in the chemistry alone
    profiles: np.ndarray  # by cell, the mol of each element that is dissolved and of each solid


def implicit_transport(cells: int, steps: int = STEPS) -> Transport:
    """Upwind advection with dispersion. Being implicit, it changes every cell in every step, so none is passed over."""
    courant = _PORE_VOLUMES * cells / steps
    mixing = courant * cells / _PECLET
    bands = np.outer([-mixing, 1 + courant + 2 * mixing, -courant - mixing], np.ones(cells))
    bands[1, [0, -1]] -= mixing

    def move(amounts: np.ndarray, inflow: np.ndarray) -> np.ndarray:
        return solve_banded((1, 1), bands, np.vstack([amounts[0] + courant * inflow, amounts[1:]]))

    return move


def with_reactor(cells: int, column: Column = BRINE) -> tuple[Run, float]:
    """Also the share of the cell steps that were solved."""
    reactor = fp.Reactor(
        column.database, column.pore_water, phases=column.solids, water="carried", cells=cells, variables=_READ
    )
    move, inflow, dissolved = implicit_transport(cells), reactor.dissolved_in(column.inflow), reactor.dissolved
    seconds = solved = 0.0
    for _ in range(STEPS):
        moved, start = move(dissolved, inflow), time.process_time()
        dissolved = reactor.step(moved)
        _, solids = map(reactor.values, _READ)
        seconds, solved = seconds + time.process_time() - start, solved + reactor.cells_solved
    if (reactor.status & 3).any() or reactor.lost.any():
        raise RuntimeError("a cell failed")
    atoms = [[key_elements(name).get(element, 0.0) for element in ELEMENTS] for name in reactor.components]
    profiles = np.hstack([dissolved @ atoms, solids])
    return Run(seconds, profiles), solved / (cells * STEPS)


def concentrations(peer: Any, cells: int) -> np.ndarray:
    return np.array(peer.GetConcentrations()).reshape(-1, cells).T


def with_phreeqcrm(cells: int, column: Column = BRINE) -> Run:
    """It is timed on RunCells and on reading its output."""
    peer = new_peer(
        cells,
        ELEMENTS,
        column.solids,
        ['-LA("H+")', *(f'EQUI("{name}")' for name in column.solids)],
        water_apart=True,
        database=column.database,
    )
    move, components = implicit_transport(cells), list(peer.GetComponents())
    inflow = amounts_in(components, column.inflow, 1)[:, 0]
    peer.SetConcentrations(amounts_in(components, column.pore_water, cells).ravel())
    timed_run(peer)
    seconds = 0.0
    peer.SetSelectedOutputOn(True)
    for _ in range(STEPS):
        peer.SetConcentrations(move(concentrations(peer, cells), inflow).T.ravel())
        seconds, start = seconds + timed_run(peer), time.process_time()
        output = np.array(peer.GetSelectedOutput()).reshape(-1, cells).T
        seconds += time.process_time() - start
    dissolved = concentrations(peer, cells)[:, [components.index(element) for element in ELEMENTS]]
    return Run(seconds, np.hstack([dissolved, output[:, 1:]]))


def difference(ours: Run, theirs: Run) -> float:
    """The largest in any profile, relative to that profile's peak."""
    peaks = np.maximum(np.abs(theirs.profiles).max(axis=0), 1e-12)
    return float((np.abs(ours.profiles - theirs.profiles) / peaks).max())


def compare_transport(cells: int, column: Column = BRINE) -> Comparison:
    turns = [(with_phreeqcrm(cells, column), min(with_reactor(cells, column) for _ in range(3))) for _ in range(2)]
    theirs, (ours, solved) = map(min, zip(*turns, strict=True))
    rates = (cells * STEPS / run.seconds for run in (ours, theirs))
    label = f"a transport loop of {cells:,} cells with {column.database.name}, {solved:.0%} of them solved"
    return Comparison(label, "PhreeqcRM", *rates, difference(ours, theirs))


if __name__ == "__main__":
    for found in map(compare_transport, (100, 300, 1000, 1000), (BRINE, BRINE, BRINE, FRESH)):
        print(found, f"{found.ratio:.0f} times")
