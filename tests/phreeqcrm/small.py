"""A few cells of one input, and the calls that a host makes on them."""

import re

import numpy as np
import phreeqcrm

from fastpitzer import phreeqcrm as ours
from tests.peers.phreeqc import DATABASES

KEYWORDS = ("SOLUTION", "EQUILIBRIUM_PHASES", "EXCHANGE", "SURFACE", "GAS_PHASE", "SOLID_SOLUTIONS", "KINETICS")


def start(module, text, cells=3, database="phreeqc.dat", is_bmi=False, threads=1, saves_species=False, **more):
    """Give each cell the solution and the reactants that have the number 1."""
    rm = (module.BMIPhreeqcRM if is_bmi else module.PhreeqcRM)(cells, threads, **more)
    if is_bmi:
        rm.initialize()
    rm.SetScreenOn(False)
    rm.SetComponentH2O(False)
    rm.UseSolutionDensityVolume(False)
    rm.SetUnitsSolution(2)
    rm.SetPorosity(np.full(cells, 0.5))
    rm.SetSelectedOutputOn(True)
    rm.SetSpeciesSaveOn(saves_species)
    assert rm.LoadDatabase(str(DATABASES / database)) == 0
    assert rm.RunString(True, True, False, text) == 0, rm.GetErrorString()
    rm.RunString(True, False, False, "DELETE; -all")
    rm.FindComponents()
    numbers = [1 if re.search(rf"\b{keyword} 1\b", text) else -1 for keyword in KEYWORDS]
    assert rm.InitialPhreeqc2Module(np.repeat(numbers, cells).tolist()) == 0
    return rm


def step(rm, seconds=100.0, inflow=None):
    """Take a step, after half of each cell's water has moved on if there is an inflow."""
    if inflow is not None:
        held = rm.GetConcentrations().reshape(-1, rm.GetGridCellCount())
        upstream = np.column_stack([rm.InitialPhreeqc2Concentrations([inflow]), held[:, :-1]])
        rm.SetConcentrations(((held + upstream) / 2).ravel())
    rm.SetTime(rm.GetTime() + seconds)
    rm.SetTimeStep(seconds)
    assert rm.RunCells() == 0, rm.GetErrorString()


def selected(rm):
    columns = rm.GetSelectedOutput().reshape(-1, rm.GetGridCellCount())
    return dict(zip(map(str, rm.GetSelectedOutputHeadings()), columns, strict=True))


def dissolved(rm):
    """Return the concentrations by component, but for the charge, which may be mere rounding."""
    rows = rm.GetConcentrations().reshape(-1, rm.GetGridCellCount())
    return {str(name): row for name, row in zip(rm.GetComponents(), rows, strict=True) if name != "Charge"}


def assert_same(found, expected, tolerance=1e-3):
    """Compare arrays by name, each relative to its own largest value."""
    assert list(found) == list(expected)
    for name, values in expected.items():
        peak = np.max(abs(values), where=abs(values) < 1e29, initial=0.0)
        np.testing.assert_allclose(found[name], values, rtol=0, atol=tolerance * peak + 1e-20, err_msg=name)


def compare(text, script=None, **options):
    """Run a step of 0 s and then two of 100 s, or else the script, on both classes. Returns ours."""
    pair = start(ours, text, **options), start(phreeqcrm, text, **options)
    for rm in pair:
        if script:
            script(rm)
        for seconds in () if script else (0.0, 100.0, 100.0):
            step(rm, seconds)
    assert_same(*map(dissolved, pair))
    if pair[1].GetSelectedOutputCount():
        assert_same(*map(selected, pair))
    return pair[0]
