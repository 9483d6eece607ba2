"""A column of cells with mixed waters and a choice of rocks, for the real PhreeqcRM or for ours."""

import numpy as np

from tests.peers.phreeqc import DATABASES

CELLS = 12
WATERS = """SOLUTION 1; units mol/kgw; pH 7 charge; Na 0.1; Cl 0.1; Ca 0.002; C(4) 0.004; O(0) 2e-4
SOLUTION 2; units mol/kgw; temp 35; pH 6; Mg 0.05; Cl 0.1; S(6) 0.01; K 0.02; O(0) 4e-4
END
"""
OUTPUT = """SELECTED_OUTPUT 1; -reset false; -pH; -temperature; -ionic_strength; -water; -alkalinity; -time; -solution
-totals Ca S(6); -molalities Mg+2 CaX2; -activities Ca+2; -equilibrium_phases Calcite; -saturation_indices Gypsum CO2(g)
-kinetic_reactants Gypsum; -gases CO2(g)
USER_PUNCH 1; -headings a b c f d e
10 PUNCH TOTMOLE("Mg"), RHO, SOLN_VOL, TOTAL_TIME
20 IF TOT("K") > 1e-3 THEN x = SR("Calcite") ELSE x = CELL_NO
30 PUNCH x, EQUI("Dolomite") + S_S("Aragonite") + GAS("CO2(g)")
END
"""
MINERALS = (
    "EQUILIBRIUM_PHASES 1; Calcite 0 0.01; Dolomite 0.3 0\nEQUILIBRIUM_PHASES 2; Gypsum 0 0.02; CO2(g) -2 0.001\n"
)
ROCKS = {
    "minerals": (MINERALS, [1]),
    "sorbents": ("EXCHANGE 1-2; X 0.05; -equilibrate 1\nSURFACE 1-2; Hfo_w 1e-3 600 1; -equilibrate 1\n", [2, 3]),
    "mixtures": (
        "GAS_PHASE 1-2; -fixed_volume; CO2(g) 0.1\nSOLID_SOLUTIONS 1-2; A; -comp Calcite 0.01; -comp Aragonite 0.01\n",
        [4, 5],
    ),
    "bubble": ("GAS_PHASE 1-2; -fixed_pressure; -pressure 30; CO2(g) 10; Mtg(g) 20\n", [4]),
    "kinetics": (
        MINERALS.replace("Gypsum 0 0.02;", "") + 'RATES; Gypsum; 10 SAVE PARM(1) * M * (1 - SR("Gypsum")) * TIME\n'
        "KINETICS 1-2; Gypsum; -m 0.03; -parms 1e-3; -tol 1e-10\n",
        [1, 6],
    ),
}


def set_up(
    module, rock="minerals", database="pitzer.dat", units=2, water=False, own_volume=False, output=OUTPUT, **more
):
    rm = module.PhreeqcRM(CELLS, 1, **more)
    rm.SetScreenOn(False)
    rm.SetComponentH2O(water)
    rm.SetUnitsSolution(units)
    rm.UseSolutionDensityVolume(own_volume)
    rm.SetPorosity(np.linspace(0.2, 0.4, CELLS))
    rm.SetRepresentativeVolume(np.full(CELLS, 2.0))
    rm.CreateMapping([*range(CELLS - 2), 3, -1])
    text, kinds = ROCKS[rock] if isinstance(rock, str) else rock
    waters = WATERS.replace("; O(0) 2e-4", "").replace("; O(0) 4e-4", "") if database == "pitzer.dat" else WATERS
    assert rm.LoadDatabase(str(DATABASES / database)) == 0
    assert rm.RunString(True, True, True, f"{waters}{text}END\n{output}") == 0
    rm.RunString(True, False, True, "DELETE; -all")
    rm.FindComponents()
    first, second = np.full((2, 7, CELLS), -1)
    first[0], second[0], first[kinds] = 1, 2, np.arange(CELLS) // 6 + 1
    assert rm.InitialPhreeqc2Module_mix(first.ravel(), second.ravel(), np.full(7 * CELLS, 0.9)) == 0
    rm.SetSelectedOutputOn(True)
    return rm


def flush(rm, steps=4):
    """What a host can read after each step."""
    inflow, seen = rm.InitialPhreeqc2Concentrations([2]), []
    for step in range(steps):
        c = rm.GetConcentrations().reshape(-1, CELLS)
        c[:, 1:-1] = 0.5 * (c[:, 1:-1] + c[:, :-2])
        c[:, 0] = inflow
        rm.SetSaturationUser(np.where(np.arange(CELLS) == 7, 0.5 * (step != 1), 1.0))
        rm.SetTemperature(np.linspace(25, 30 + step, CELLS))
        rm.SetConcentrations(c.ravel())
        rm.SetTime(100.0 * step)
        rm.SetTimeStep(100.0)
        if step == 2 and hasattr(rm, "check_next_step"):
            rm.check_next_step()
        assert rm.RunCells() == 0
        read = rm.GetConcentrations(), rm.GetSelectedOutput(), rm.GetDensityCalculated(), rm.GetSaturationCalculated()
        seen.append(np.concatenate(read).reshape(-1, CELLS))
    return np.array(seen)


def assert_alike(found, expected, rm):
    assert (found[..., -1] == expected[..., -1]).all() and ((found > 1e29) == (expected > 1e29)).all()
    found, expected = (np.where(each > 1e29, 0, each) for each in (found, expected))
    names = [*rm.GetComponents(), *rm.GetSelectedOutputHeadings(), "density", "saturation"]
    peaks = abs(expected[..., :-1]).max(axis=(0, 2))
    misses = abs(found - expected)[..., :-1].max(axis=(0, 2)) / (
        peaks + 1e-5 * peaks[: rm.GetComponentCount()].min(initial=1) + 1e-7
    )
    assert {str(name): miss for name, miss in zip(names, misses, strict=True) if not miss < 1e-3} == {}
