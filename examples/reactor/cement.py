"""A magnesium brine that enters cement, with transport by FiPy and chemistry by a Reactor.

    python examples/reactor/cement.py PICTURE

Portlandite and calcite stand for the cement, and the porosity stays the same. It needs the PyPI package fipy.
"""

import sys
from typing import NamedTuple

import fipy
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import fastpitzer as fp

LENGTH, CELLS = 0.1, 100  # m
VELOCITY, DISPERSIVITY = 1e-3, 2e-3  # m/year in the pores; m
YEARS, STEPS = 120.0, 120
PORE_WATER = {"NaOH": 0.1, "KOH": 0.1, "NaCl": 0.01}
BRINE = {"NaCl": 3.0, "MgCl2": 0.6, "MgSO4": 0.15}
SOLIDS = {"Portlandite": 2.0, "Calcite": 0.5, "Brucite": 0.0, "Gypsum": 0.0, "Syngenite": 0.0, "Halite": 0.0}


class Column(NamedTuple):
    distance: np.ndarray  # m
    state: xr.Dataset
    gained: dict[str, float]  # by component: what came in less what went out, in mol/kg summed over the cells


def simulate(steps: int = STEPS) -> Column:
    reactor = fp.Reactor("brine", PORE_WATER, phases=SOLIDS, water="carried", cells=CELLS)
    inflow, dissolved = reactor.dissolved_in(BRINE), reactor.dissolved

    # One equation serves every component in turn, water too, since all must move alike to keep the charge balanced.
    mesh = fipy.Grid1D(nx=CELLS, dx=LENGTH / CELLS)
    amount, entering = fipy.CellVariable(mesh, value=0.0), fipy.Variable(0.0)
    flow = fipy.FaceVariable(mesh, value=[VELOCITY], rank=1)
    inlet, outlet = ((flow * faces).divergence for faces in (mesh.facesLeft, mesh.facesRight))
    carried = fipy.ExponentialConvectionTerm(flow) + fipy.ImplicitSourceTerm(outlet) + inlet * entering
    transport = fipy.TransientTerm() + carried == fipy.DiffusionTerm(VELOCITY * DISPERSIVITY)
    solver = fipy.LinearLUSolver(tolerance=0.0, iterations=1)  # a default tolerance would pass over traces

    time_step, gained = YEARS / STEPS, np.zeros_like(inflow)
    for _ in range(steps):
        for component in range(len(reactor.components)):
            amount.value, entering.value = dissolved[:, component], inflow[component]
            transport.solve(amount, solver, dt=time_step)
            dissolved[:, component] = amount.value
        gained += (inflow - dissolved[-1]) * VELOCITY * time_step * CELLS / LENGTH
        dissolved = reactor.step(dissolved)
    state = reactor.result(["pH", "element_total", "phase_amount", "water_mass"])
    return Column(mesh.cellCenters.value[0], state, dict(zip(reactor.components, gained, strict=True)))


def draw(column: Column, path: str) -> None:
    figure = Figure(figsize=(10, 3.3), layout="constrained")
    solids, solutes, acidity = figure.subplots(1, 3, sharex=True)
    centimetres, state = 100 * column.distance, column.state
    for name in SOLIDS:
        if state.phase_amount.sel(phase=name).max() > 0:
            solids.plot(centimetres, state.phase_amount.sel(phase=name), label=name)
    for element in ("Mg", "Ca", "S"):
        solutes.plot(centimetres, state.element_total.sel(element=element), label=element)
    acidity.plot(centimetres, state.pH, color="black")
    for panel, label in {solids: "solids [mol/kg]", solutes: "dissolved [mol/kg]", acidity: "pH"}.items():
        panel.set(xlabel="depth [cm]", ylabel=label)
    solids.legend()
    solutes.legend()
    figure.suptitle(f"Cement after {YEARS:.0f} years of a magnesium brine")
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    draw(simulate(), sys.argv[1])
