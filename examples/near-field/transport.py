"""Strontium that leaks through a backfill, in FiPy, with its Kd looked up in a table.

    python examples/near-field/transport.py TABLE PICTURE

TABLE is the cube of strontium.toml. It needs the PyPI package fipy.
"""

import sys

import fipy
import numpy as np
from matplotlib.figure import Figure

import fastpitzer as fp

LENGTH, CELLS = 1.0, 200  # m
VELOCITY, DISPERSIVITY = 0.01, 0.01  # m/year in the pores; m
YEARS, STEPS = 80.0, 160
CORROSION = 0.005  # mol of iron per kg of water and year
SOLID = 5000.0  # kg per m3 of solution: the recipe's 5 kg, with a kg of water taken as a litre


def simulate(path: str, inflow_brine: float) -> tuple[np.ndarray, np.ndarray]:
    """The distances, and the dissolved strontium as a share of the inflow's."""
    mesh = fipy.Grid1D(nx=CELLS, dx=LENGTH / CELLS)
    brine, strontium, retardation = (fipy.CellVariable(mesh, value=0.0, hasOld=True) for _ in range(3))
    flow = fipy.FaceVariable(mesh, value=[VELOCITY], rank=1)
    inlet, outlet = ((flow * faces).divergence for faces in (mesh.facesLeft, mesh.facesRight))

    def equation(storage: object, inflow: float) -> object:
        carried = fipy.ExponentialConvectionTerm(flow) + fipy.ImplicitSourceTerm(outlet) + inlet * inflow
        return fipy.TransientTerm(storage) + carried == fipy.DiffusionTerm(VELOCITY * DISPERSIVITY)

    mixing, leaking = equation(1.0, inflow_brine), equation(retardation, 1.0)
    with fp.open_table(path) as table:
        for step in range(1, STEPS + 1):
            for variable in (brine, strontium, retardation):
                variable.updateOld()
            mixing.solve(brine, dt=YEARS / STEPS)
            corroded = max(CORROSION * YEARS * step / STEPS, 0.001)
            kd = table.lookup(brine=brine.value.clip(0, 1), iron=corroded).kd.sel(element="Sr")
            retardation.value = 1 + SOLID * kd.values
            leaking.solve(strontium, dt=YEARS / STEPS)
    return mesh.cellCenters.value[0], strontium.value


def main(table: str, picture: str) -> None:
    figure = Figure(figsize=(7, 3.5), layout="constrained")
    panel = figure.subplots()
    for label, share in {"pore water": 0.0, "brine": 1.0}.items():
        distance, strontium = simulate(table, share)
        panel.plot(distance, strontium, label=f"leaking in {label}")
        print(f"In {label}, strontium is at half of the inflow's after {distance[strontium > 0.5].max():.2f} m.")
    panel.set(xlabel="distance [m]", ylabel="dissolved Sr, over the inflow's", title=f"After {YEARS:.0f} years")
    panel.legend()
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
