"""Kinetic calcite, gypsum and dolomite, flushed by a magnesium brine, beside PhreeqcRM's two integrators.

Both sides are judged against our own run at a tolerance of 1e-6, which tests tie to PHREEQC at tight tolerances. The
peer runs with each integrator and several tolerances, and its fastest run within 0.1% counts.
"""

import contextlib
import time

import numpy as np
from measuring import PITZER_DAT, Comparison
from transport_loop import ELEMENTS, INFLOW, Run, concentrations, difference, implicit_transport
from versus_phreeqcrm import amounts_in, new_peer, timed_run

import fastpitzer as fp
from fastpitzer.chemistry.formula import key_elements

PORE_WATER = {"NaCl": 3.0, "MgCl2": 0.0}
MINERALS = {"Calcite": (0.5, 1e-6), "Gypsum": (0.2, 1e-5), "Dolomite": (0.0, 1e-9)}  # mol, and mol/s
CELLS, STEPS, ACCURACY = 16, 8, 1e-3
_COPIES = 16  # of the column on our side, so that it has the 256 cells of a small model
_PEER_SETTINGS = [("-cvode", 1e-6), ("-cvode", 1e-8), ("-runge_kutta 6", 1e-5)]
_LONGEST_EXPLICIT = 1000  # s; beyond it Runge-Kutta takes minutes


def with_reactor(seconds: float, tolerance: float | None = None) -> Run:
    kinetics = {name: {"amount": n, "rate": f"{k} * (1 - saturation_ratio)"} for name, (n, k) in MINERALS.items()}
    reactor = fp.Reactor(
        PITZER_DAT, PORE_WATER, kinetics=kinetics, kinetic_tolerance=tolerance, water="carried", cells=CELLS * _COPIES
    )
    move, inflow, dissolved, spent = implicit_transport(CELLS), reactor.dissolved_in(INFLOW), reactor.dissolved, 0.0
    for _ in range(STEPS):
        moved, start = np.tile(move(dissolved[:CELLS], inflow), (_COPIES, 1)), time.process_time()
        dissolved = reactor.step(moved, seconds=seconds)
        spent += time.process_time() - start
    if reactor.failed_steps.any():
        raise RuntimeError("a cell failed")
    atoms = [[key_elements(name).get(element, 0.0) for element in ELEMENTS] for name in reactor.components]
    return Run(spent / _COPIES, np.hstack([dissolved @ atoms, reactor.values("kinetic_amount")])[:CELLS])


def with_phreeqcrm(seconds: float, integrator: str, tolerance: float) -> Run:
    text = "RATES\n" + "".join(
        f'{name}\n-start\n10 SAVE {k} * (1 - SR("{name}")) * TIME\n-end\n' for name, (_, k) in MINERALS.items()
    )
    text += "KINETICS 1\n" + "".join(f"{name}\n-m {n}\n-tol {tolerance}\n" for name, (n, _) in MINERALS.items())
    punched = [f'KIN("{name}")' for name in MINERALS]
    peer = new_peer(CELLS, ELEMENTS, {}, punched, water_apart=True, kinetics=f"{text}{integrator}\n")
    move, components, spent = implicit_transport(CELLS), list(peer.GetComponents()), 0.0
    inflow = amounts_in(components, INFLOW, 1)[:, 0]
    peer.SetConcentrations(amounts_in(components, PORE_WATER, CELLS).ravel())
    timed_run(peer)
    peer.SetSelectedOutputOn(True)
    peer.SetTimeStep(seconds)
    for _ in range(STEPS):
        peer.SetConcentrations(move(concentrations(peer, CELLS), inflow).T.ravel())
        spent += timed_run(peer)
    dissolved = concentrations(peer, CELLS)[:, [components.index(element) for element in ELEMENTS]]
    return Run(spent, np.hstack([dissolved, np.array(peer.GetSelectedOutput()).reshape(-1, CELLS).T]))


def compare_kinetics(seconds: float) -> Comparison:
    exact, ours = with_reactor(seconds, 1e-6), min(with_reactor(seconds) for _ in range(3))
    settings = [each for each in _PEER_SETTINGS if each[0] == "-cvode" or seconds <= _LONGEST_EXPLICIT]
    runs = []
    for integrator, tolerance in settings:
        with contextlib.suppress(RuntimeError):  # it does not converge with every setting
            runs.append((with_phreeqcrm(seconds, integrator, tolerance), integrator))
    runs.sort(key=lambda run: run[0].seconds)
    theirs, integrator = next((run for run in runs if difference(run[0], exact) < ACCURACY), runs[-1])
    rates = (CELLS * STEPS / run.seconds for run in (ours, theirs))
    label, peer = f"three kinetic minerals, in steps of {seconds:,g} s", f"PhreeqcRM, {integrator.split()[0][1:]}"
    return Comparison(label, peer, *rates, difference(ours, theirs), ACCURACY)


if __name__ == "__main__":
    for found in map(compare_kinetics, (10, 1000, 86400)):
        print(found, f"{found.ratio:.0f} times", flush=True)
