"""Rates that use up a solute, or leave far less of it than the rounding of what was added."""

import numpy as np
import pytest

import fastpitzer as fp
from fastpitzer.chemistry.formula import elements_of
from tests.peers import dilute
from tests.support.rates import WATER, YEAR, dissolved, react, source

CHAIN = ("Sr", "Ba", "Mg", "Ca")


def chain(constants):
    return {
        parent: source(f"{k} * element_total('{parent}')", {f"{parent}Cl2": -1, f"{daughter}Cl2": 1})
        for parent, daughter, k in zip(CHAIN, CHAIN[1:], constants, strict=False)
    }


def bateman(constants, time):
    """The share in each member that decays."""
    return [
        np.prod(constants[:n])
        * sum(np.exp(-k * time) / np.prod([j - k for j in constants[: n + 1] if j != k]) for k in constants[: n + 1])
        for n in range(len(constants))
    ]


@pytest.mark.parametrize("constants", [(4.7e-11, 5e-10, 2e-12), (1e-12, 1e3, 1e-6), (1e2, 1e-12, 1e-2)])
@pytest.mark.parametrize("start", [1e-3, 1e-12])
def test_a_chain_follows_bateman_to_its_end(constants, start):
    time = np.array([1e2, 1e4, 5e4, 1e6]) * YEAR
    found = react(chain(constants), time, WATER | {"SrCl2": start})
    for element, share in zip(CHAIN, bateman(constants, time), strict=False):
        is_resolved = share > 1e-13
        np.testing.assert_allclose(dissolved(found, element)[is_resolved], start * share[is_resolved], rtol=5e-3)
        np.testing.assert_allclose(dissolved(found, element), start * share, rtol=5e-3, atol=1e-14 * start + 1e-28)
    np.testing.assert_allclose(sum(dissolved(found, element) for element in CHAIN), start, rtol=1e-10)


def test_a_short_lived_daughter_is_right_far_below_rounding():
    found = react(chain((1e-15, 1e6)), 1e13, WATER | {"SrCl2": 1e-3})
    assert dissolved(found, "Ba") == pytest.approx(1e-3 * np.exp(-0.01) * 1e-21, rel=1e-3)


@pytest.mark.parametrize(
    ("rate", "left"),
    [
        ("1e-8", lambda t: np.maximum(1e-6 - 1e-8 * t, 0)),
        ("where(element_total('Br') > 0, 1e-8, 0)", lambda t: np.maximum(1e-6 - 1e-8 * t, 0)),
        ("1e-5 * sqrt(element_total('Br'))", lambda t: np.maximum(1e-3 - 5e-6 * t, 0) ** 2),
        ("1e-8 * element_total('Br') / (1e-15 + element_total('Br'))", lambda t: np.maximum(1e-6 - 1e-8 * t, 0)),
    ],
)
def test_uptake_stops_when_its_solute_is_gone(rate, left):
    time = np.array([50, 150, 1e3, 1e12])
    found = react({"Uptake": source(rate, {"NaBr": -1})}, time, WATER | {"NaBr": 1e-6})
    np.testing.assert_allclose(dissolved(found, "Br"), left(time), rtol=1e-3, atol=1e-18)
    np.testing.assert_allclose(1 - found.kinetic_amount[-1, 0], 1e-6, rtol=1e-9)
    assert abs(found.rate[-1, 0]) < 1e-20


def test_those_that_want_a_spent_solute_share_its_supply_until_that_outgrows_them():
    kinetics = {
        "Supply": source("1e-12 * time", "NaBr"),
        "First": source("3e-9", {"NaBr": -1, "KCl": 1}),
        "Second": source("1e-9", {"NaBr": -1, "LiCl": 1}),
    }
    time = np.array([1e3, 3e3, 6e3])
    found = react(kinetics, time)
    beyond = 0.5e-12 * np.maximum(time - 4e3, 0) ** 2
    np.testing.assert_allclose(dissolved(found, "Br"), beyond, rtol=1e-3, atol=1e-18)
    np.testing.assert_allclose(dissolved(found, "K"), 0.75 * (0.5e-12 * time**2 - beyond), rtol=1e-3)
    np.testing.assert_allclose(dissolved(found, "Li"), 0.25 * (0.5e-12 * time**2 - beyond), rtol=1e-3)


def test_a_solute_runs_out_after_the_solid_that_gave_it():
    solid = {"Gypsum": 0.5}
    variables = ["element_total", "water_mass", "phase_amount"]
    kinetics = {"Uptake": source("1e-3", {"CaSO4": -1})}
    found = react(kinetics, 1e4, phases=solid, water="conserved", variables=variables)
    assert dissolved(found, "Ca") < 1e-100 and found.phase_amount.item() == 0
    assert found.water_mass.item() == pytest.approx(1 + 2 * 0.5 * 0.018016, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("tolerance", [1e-4, 1e-6])
def test_clay_in_an_alkaline_water_takes_all_the_magnesium(tolerance):
    """PHREEQC's CVODE gives pH 12.116 and 2.0036 mol of illite at 3e6 s."""
    database, water = dilute.load("Kinec_v3.dat"), {"NaCl": 0.05, "KOH": 0.0841, "CO2": 1e-3, "MgCl2": 1e-3}
    minerals = {"Quartz": (10, 0.02), "Kaolinite": (0.5, 10), "Illite": (2, 30)}
    found = fp.speciate(
        database,
        water,
        313.2,
        time=[3e6, 1e7],
        kinetics={name: {"amount": moles, "parameters": [0, area, 0, 0]} for name, (moles, area) in minerals.items()},
        phases={"Gibbsite": 0, "Brucite": 0},
        kinetic_tolerance=tolerance,
        variables=["pH", "element_total", "kinetic_amount", "saturation_index"],
        output_phases=["Illite"],
    )
    assert found.pH[0] == pytest.approx(12.116, abs=0.01)
    np.testing.assert_allclose(found.kinetic_amount[:, 2], 2 + 1e-3 / 0.25, rtol=1e-10)
    # Illite can grow no further, so the magnesium is whatever saturates it.
    np.testing.assert_allclose(found.saturation_index, 0, atol=1e-3)
    assert (dissolved(found, "Mg") < 1e-20).all()


@pytest.mark.slow
def test_random_clay_and_cement_is_integrated_and_keeps_its_elements():
    from clay_and_cement import random_rock

    database = dilute.load("Kinec_v3.dat")
    for seed in (2, 5, 18):
        rock = random_rock(seed, 16)
        variables = ["element_total", "water_mass", "kinetic_amount", *["phase_amount"] * bool(rock["phases"])]
        found = fp.speciate(database, **rock, variables=variables)
        assert not (found.status & 3).any()
        for element in ("Al", "Mg", "Si", "Ca"):
            before = sum(elements_of(salt).get(element, 0) * moles for salt, moles in rock["composition"].items())
            after = dissolved(found, element) * found.water_mass.values if element in found.element else 0
            for name, table in rock["kinetics"].items():
                atoms = database.phase(name).atoms.get(element, 0)
                before = before + atoms * table["amount"]
                after = after + atoms * found.kinetic_amount.sel(reactant=name).values
            for name, moles in rock["phases"].items():
                atoms = database.phase(name).atoms.get(element, 0)
                before, after = before + atoms * moles, after + atoms * found.phase_amount.sel(phase=name).values
            np.testing.assert_allclose(after, before, rtol=1e-10)


@pytest.mark.parametrize("sink", ["1e-6", "1e-6 * element_total('Br') / (1e-10 + element_total('Br'))"])
def test_no_step_borrows_a_solute_that_runs_out_and_comes_back(sink):
    """The supply overtakes the sink at 10,000 s, so it leaves the integral of their difference from then on."""
    kinetics = {"Supply": source("1e-10 * time", "NaBr"), "Sink": source(sink, {"NaBr": -1})}
    assert dissolved(react(kinetics, 2e4, WATER | {"NaBr": 1e-3}), "Br") == pytest.approx(5e-3, rel=2e-3)


@pytest.mark.parametrize("is_left", ["element_total('Br') > 0", "molality('Br-') * water_mass > 0"])
def test_a_second_acceptor_starts_when_the_first_is_used_up(is_left):
    kinetics = {"First": source("1e-6", {"NaBr": -1}), "Second": source(f"where({is_left}, 0, 1e-6)", "KCl")}
    assert dissolved(react(kinetics, 1e4, WATER | {"NaBr": 1e-3}), "K") == pytest.approx(9e-3, rel=1e-3)
