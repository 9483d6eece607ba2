"""Rates with a threshold, a cut-off or a half order, against closed forms and equilibria."""

import numpy as np
import pytest

import fastpitzer as fp
from tests.kinetics.test_spent_solutes import bateman
from tests.peers import dilute
from tests.support.rates import WATER, YEAR, dissolved, react, source

BROMIDE = "element_total('Br')"


@pytest.mark.parametrize(
    "rate",
    [
        "where(saturation_ratio > 10, 1e-10 * (1 - saturation_ratio), 0)",
        "where(saturation_index('Barite') >= 1, -1e-3, 0)",
        "where(saturation_ratio > 10, where(saturation_index('Barite') > 1, -1e-9, 0), 0)",
        "-1e-3 * max(saturation_ratio - 10, 0)",
        "-1e-6 * sqrt(max(saturation_ratio / 10 - 1, 0))",
    ],
)
def test_a_solid_beyond_its_threshold_takes_all_that_is_supplied(rate):
    time, water = np.array([1, 100]) * YEAR, {"Na2SO4": 0.02}
    found = react({"Source": source("1e-13", "BaCl2"), "Barite": {"amount": 0, "rate": rate}}, time, water)
    settled = fp.speciate(
        dilute.load("phreeqc.dat"),
        water | {"BaCl2": 1e-13 * time},
        phases={"Barite": 0},
        saturation={"Barite": 1},
        water="fixed",
        variables=["phase_amount", "element_total"],
    )
    np.testing.assert_allclose(found.kinetic_amount[:, 1], settled.phase_amount[:, 0], rtol=1e-4)
    np.testing.assert_allclose(dissolved(found, "Ba"), dissolved(settled, "Ba"), rtol=1e-3)


@pytest.mark.parametrize(
    "rate",
    [
        "1e-6 * where(saturation_ratio < 1, 1, -1) * abs(1 - saturation_ratio) ** 0.5",
        "1e-6 * sqrt(1 - saturation_ratio)",
        "1e-6 * max(1 - saturation_ratio, 0) ** 0.2",
        "1e-6 * (1 - saturation_ratio) ** 1.1",
        "where(saturation_ratio < 1, 1e-6, -1e-5)",
        "where(saturation_ratio <= 1, 1e-6, 0)",
    ],
)
def test_calcite_comes_to_rest_at_its_equilibrium(rate):
    water = {"NaCl": 0.02, "CO2": 1e-3}
    found = react({"Calcite": {"amount": 1, "rate": rate}}, np.array([1, 100, 1e6]) * YEAR, water)
    settled = fp.speciate(dilute.load("phreeqc.dat"), water, phases={"Calcite": 1}, water="fixed")
    np.testing.assert_allclose(1 - found.kinetic_amount[:, 0], 1 - settled.phase_amount.item(), rtol=1e-4)


def test_a_fractional_power_of_a_negative_number_is_still_no_rate():
    kinetics = {"Calcite": {"amount": 1, "rate": "1e-6 * sqrt(1 - saturation_ratio)"}}
    found = fp.speciate(dilute.load("phreeqc.dat"), {"CaCl2": 0.01, "Na2CO3": 0.01}, kinetics=kinetics, time=100)
    assert found.status == 1


def test_the_state_slides_along_a_threshold_until_the_supply_outgrows_the_sinks():
    """Both sinks have the same comparison, so they share the supply in proportion to their rates."""
    kinetics = {
        "Supply": source("2e-10 * time", "NaBr"),
        "First": source(f"where({BROMIDE} > 1e-6, 3e-7, 0)", {"NaBr": -1, "KCl": 1}),
        "Second": source(f"where({BROMIDE} <= 1e-6, 0, 1e-7)", {"NaBr": -1, "LiCl": 1}),
    }
    time = np.array([50, 1000, 1900, 3000])
    found = react(kinetics, time)
    bromide = np.minimum(1e-10 * time**2, 1e-6) + 1e-10 * np.maximum(time - 2000, 0) ** 2
    np.testing.assert_allclose(dissolved(found, "Br"), bromide, rtol=3e-4)
    np.testing.assert_allclose(dissolved(found, "K"), 0.75 * (1e-10 * time**2 - bromide), rtol=3e-4, atol=1e-15)
    np.testing.assert_allclose(found.rate[:, 2], [0, 0.5e-7, 0.95e-7, 1e-7], rtol=1e-3)


@pytest.mark.parametrize("gate", ["where({gap} > 0, 1e-3, 0)", "1e3 * max({gap}, 0)", "sqrt(max({gap}, 0))"])
def test_what_only_goes_one_way_stops_when_its_supply_turns_round(gate):
    kinetics = {
        "Supply": source("1e-6 * (1 - time / 1000)", "NaBr"),
        "Sink": source(gate.format(gap=f"({BROMIDE} - 1e-3)"), {"NaBr": -1}),
    }
    found = react(kinetics, 1500, WATER | {"NaBr": 1e-3})
    assert 1 - found.kinetic_amount[1] == pytest.approx(5e-4, rel=1e-3)
    assert dissolved(found, "Br") == pytest.approx(1e-3 - 1.25e-4, rel=1e-3)


def test_a_window_in_another_reactant_is_not_stepped_over():
    wall = "kinetic_amount('Wall')"
    kinetics = {
        "Wall": source("1e-13", "KCl", 1e-3),
        "Leak": source(f"where({wall} < 5e-4, where({wall} > 4.9e-4, 1e-15, 0), 0)", "NaBr"),
        "Breach": source(f"where({wall} > 5e-4, 0, 1e-15)", "LiCl"),
    }
    found = react(kinetics, 1e4 * YEAR)
    assert dissolved(found, "Br") == pytest.approx(1e-15 * 1e8, rel=1e-3)
    assert dissolved(found, "Li") == pytest.approx(1e-15 * (1e4 * YEAR - 5e9), rel=1e-4)


def test_a_threshold_that_is_passed_only_for_a_while_is_seen():
    """The bromide is a parabola in time, which a single step would integrate exactly."""
    kinetics = {
        "Tide": source("1e-6 * (1 - time / 1000)", "NaBr"),
        "Gate": source(f"where({BROMIDE} > 1.48e-3, 1e-9, 0)", "LiCl"),
    }
    assert dissolved(react(kinetics, 1900, WATER | {"NaBr": 1e-3}), "Li") == pytest.approx(1e-9 * 400, rel=2e-3)


def test_a_chain_with_cut_offs_ends_on_them():
    constants, names = (6e-8, 3.5e-8), ("Sr", "Ba", "Ca")
    kinetics = {
        parent: source(
            f"where(element_total('{parent}') <= 1e-10, 0, {k} * element_total('{parent}'))",
            {f"{parent}Cl2": -1, f"{daughter}Cl2": 1},
        )
        for parent, daughter, k in zip(names, names[1:], constants, strict=False)
    }
    start = np.geomspace(1e-9, 1e-3, 13)
    late = react(kinetics, 1e10, WATER | {"SrCl2": start})
    np.testing.assert_allclose([dissolved(late, "Sr"), dissolved(late, "Ba")], 1e-10, rtol=3e-4)
    np.testing.assert_allclose(dissolved(late, "Ca"), start - 2e-10, rtol=1e-4)
    early = react(kinetics, 2e7, WATER | {"SrCl2": 1e-3})
    np.testing.assert_allclose(
        [dissolved(early, "Sr"), dissolved(early, "Ba")], 1e-3 * np.array(bateman(constants, 2e7)), rtol=1e-3
    )


def test_a_reactor_goes_on_sliding_from_step_to_step():
    kinetics = {"Supply": source("4e-8", "NaBr"), "Sink": source(f"where({BROMIDE} > 1e-6, 1e-7, 0)", {"NaBr": -1})}
    reactor = fp.Reactor(dilute.load("phreeqc.dat"), WATER, kinetics=kinetics, water="carried")
    for _ in range(20):
        reactor.step(reactor.dissolved, seconds=10)
    assert reactor.values("element_total(Br)") == pytest.approx(1e-6, rel=1e-4)
    np.testing.assert_allclose(reactor.values("rate"), [[4e-8, 4e-8]], rtol=1e-4)


@pytest.mark.parametrize("least", [0, 1e-12])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_rate_acts_for_just_as_long_as_a_solid_is_there(sign, least):
    """Barium sulfate is fed or taken at 1e-7 mol/s. The solubility, from the equilibrium alone, gives the moment."""
    start = {"phases": {"Barite": 0 if sign > 0 else 1e-4}, "composition": WATER | {"BaSO4": 0 if sign > 0 else 1e-3}}
    solubility = 1e-3 - react({}, None, phases={"Barite": 1e-3}, variables=["phase_amount"]).phase_amount.item()
    kinetics = {
        "Feed": source("1e-7", {"BaSO4": sign}),
        "Clock": source(f"where(phase_amount('Barite') > {least}, 1e-7, 0)"),
    }
    expected = 2e-3 - solubility if sign > 0 else 1.1e-3 - solubility
    assert dissolved(react(kinetics, 2e4, **start), "Br") == pytest.approx(expected, rel=5e-4)


@pytest.mark.parametrize("constant", [1e-12, 1e-5, 10.0])
def test_a_solid_is_born_from_a_solute_that_was_absent(constant):
    """Its rate rises from exactly zero, so no step ends near the switch by the rate's own size."""
    time = np.array([1.0, 1e3, 1e6])
    found = react({"Feed": source("1e-9"), "Sink": source(f"-{constant} * {BROMIDE}", amount=0.0)}, time)
    folds = constant * time
    share = np.where(folds < 1e-4, folds / 2, 1 + np.expm1(-folds) / folds)
    np.testing.assert_allclose(found.kinetic_amount[:, 1], 1e-9 * time * share, rtol=2e-3)
