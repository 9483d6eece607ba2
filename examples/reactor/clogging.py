"""Barium and sulfate diffuse into a rock from its two ends, in FiPy, and barite clogs the pores where they meet.

    python examples/reactor/clogging.py PICTURE

It needs the PyPI packages fipy and phreeqc. The rate is an example, and no measurement.
"""

import sys
from importlib.resources import files

import fipy
import numpy as np
from matplotlib.figure import Figure

import fastpitzer as fp

LENGTH, CELLS = 0.01, 21  # m
POROSITY, DIFFUSION = 0.1, 1e-9  # at the start; m2/s in the pores
DAY, STEPS = 86400.0, 120
BARITE = {"amount": 0, "rate": "1e-6 * water_mass * (1 - saturation_ratio ** 0.25)"}


def simulate() -> tuple[np.ndarray, np.ndarray]:
    """The distances, and the porosity after each step."""
    database = str(files("phreeqc") / "databases" / "pitzer.dat")
    pore_water = {"NaCl": 1.0, "BaCl2": 0.0, "Na2SO4": 0.0}
    volumes = ["solid_volume", "solution_volume"]
    reactor = fp.Reactor(database, pore_water, kinetics={"Barite": BARITE}, cells=CELLS, variables=volumes)
    ends = [reactor.dissolved_in({"NaCl": 0.5, salt: 0.25}) for salt in ("BaCl2", "Na2SO4")]
    litres = reactor.values("solution_volume")  # the reactor's amounts are in the pores that a kg of water filled

    mesh = fipy.Grid1D(nx=CELLS, dx=LENGTH / CELLS)
    amount, openness = fipy.CellVariable(mesh, value=0.0), fipy.CellVariable(mesh, value=1.0)
    left, right = fipy.Variable(0.0), fipy.Variable(0.0)
    amount.constrain(left, mesh.facesLeft)
    amount.constrain(right, mesh.facesRight)
    # Archie's law. The solution that a solid displaces is neglected.
    equation = fipy.TransientTerm() == fipy.DiffusionTerm(DIFFUSION * (openness * openness).harmonicFaceValue)

    dissolved, history = reactor.dissolved, []
    for _ in range(STEPS):
        for j in range(len(reactor.components)):
            amount.value, left.value, right.value = dissolved[:, j], ends[0][j], ends[1][j]
            equation.solve(amount, dt=DAY, solver=fipy.LinearLUSolver(tolerance=1e-14))
            dissolved[:, j] = amount.value
        dissolved = reactor.step(dissolved, seconds=DAY)
        openness.value = np.maximum(1 - reactor.values("solid_volume") / litres, 1e-3)
        history.append(POROSITY * openness.value)
    return mesh.cellCenters.value[0], np.array(history)


def main(picture: str) -> None:
    distance, porosity = simulate()
    figure = Figure(figsize=(7, 3.5), layout="constrained")
    panel = figure.subplots()
    for day in (STEPS // 8, STEPS // 4, STEPS // 2, STEPS):
        panel.plot(100 * distance, porosity[day - 1], label=f"day {day}")
    panel.set(xlabel="distance [cm]", ylabel="porosity", ylim=(0, None))
    panel.legend()
    figure.savefig(picture, dpi=100)
    print(f"The porosity has fallen from {POROSITY} to {porosity[-1].min():.4f}.")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
