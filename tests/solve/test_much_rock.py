"""Phases in large amounts, and phases whose reaction does not balance, against PHREEQC."""

import numpy as np
import pytest

import fastpitzer as fp
from tests.peers import dilute
from tests.peers.phreeqc import ATM, DATABASES, Phreeqc

WATER = "SOLUTION 1; pH 7 charge\nREACTION 1; NaCl 1e-3; LiCl {lithium}; 1 mol\n"


@pytest.mark.parametrize("database", ["phreeqc.dat", "sit.dat"])
@pytest.mark.parametrize("phase", ["O2(g)", "Goethite", "Quartz"])
def test_more_of_a_phase_that_is_in_excess_changes_nothing(database, phase):
    phases = {"O2(g)": 10, "Calcite": 0.1, phase: np.array([30, 100, 1e4, 1e6])}
    ours = fp.speciate(
        dilute.load(database), {"NaCl": 1e-3}, 298.15, ATM, pe="solve", phases=phases, gas_pressures={"O2(g)": ATM / 10}
    )
    rock = f"EQUILIBRIUM_PHASES 1; {phase} 0 30; O2(g) -1 30; Calcite 0 0.1"
    (expected,) = Phreeqc(DATABASES / database).run(WATER.format(lithium=0) + rock, ['-LA("H+")'])
    np.testing.assert_allclose(ours.pH, expected, atol=1e-3)


@pytest.mark.parametrize(
    ("reaction", "lithium"),
    [
        ("CaF2 + Li+ = Ca+2 + 2F-", 0.01),
        ("CaF2 + Li+ = Ca+2 + 2F-", 0.1),
        ("CaKF3:H2O = Ca+2 + 2F-", 0),  # it brings an element that its reaction lacks
        ("Ca1.02F2O0.02 = Ca+2 + 2F-", 0),
    ],
)
def test_a_phase_that_is_not_checked_moves_its_formula(reaction, lithium, write):
    add_on = write("phase.dat", f"PHASES\nMadeup\n{reaction}\nlog_k -8\n-no_check\n")
    elements = ["Ca", "F", "Li", "K"]
    expected = Phreeqc(DATABASES / "phreeqc.dat", add_on).run(
        WATER.format(lithium=lithium) + "EQUILIBRIUM_PHASES 1; Madeup 0 0.1",
        ['-LA("H+")', *(f'TOT("{name}")' for name in elements)],
    )
    salts, database = {"NaCl": 1e-3, "LiCl": lithium, "KCl": 0}, [dilute.load("phreeqc.dat"), add_on]
    ours = fp.speciate(database, salts, pe="solve", phases={"Madeup": 0.1}, variables=["pH", "element_total"])
    found = [ours.pH.item(), *ours.element_total.sel(element=elements).values]
    np.testing.assert_allclose(found, expected, rtol=2e-4, atol=1e-15)


def test_the_molar_volume_of_a_gas_phase():
    ours = fp.speciate(
        dilute.load("phreeqc.dat"),
        {"NaCl": 1e-3},
        323.15,
        60 * ATM,
        gas_phase={"gases": {"CO2(g)": 3, "H2O(g)": 0}},
        variables=["gas_molar_volume"],
    )
    gas = "REACTION 1; NaCl 1e-3; CO2 3; 1 mol\nGAS_PHASE 1; -pressure 60; CO2(g) 0; H2O(g) 0"
    (expected,) = Phreeqc(DATABASES / "phreeqc.dat").run(f"SOLUTION 1; temp 50; pH 7 charge\n{gas}", ["GAS_VM"])
    assert ours.gas_molar_volume.item() == pytest.approx(expected, rel=1e-4)
