"""Kinetics in a reactor, volumes, amounts that a host sets, and restricted phases."""

import runpy

import numpy as np
import pytest

import fastpitzer as fp
from tests.peers import dilute
from tests.peers.phreeqc import PITZER, Phreeqc, load
from tests.support.cases import kinetic_minerals
from tests.support.paths import ROOT

BRINE = {"NaCl": 1.0, "MgCl2": np.linspace(0, 0.5, 11)}


def test_steps_add_up_to_one_integration_and_a_restart_keeps_every_digit(tmp_path):
    reactor = fp.Reactor(load(PITZER), BRINE, kinetics=kinetic_minerals(), water="carried")
    for _ in range(10):
        reactor.step(reactor.dissolved, seconds=1000)
    whole = fp.speciate(load(PITZER), BRINE, kinetics=kinetic_minerals(), time=10_000)
    np.testing.assert_allclose(reactor.values("kinetic_amount"), whole.kinetic_amount, rtol=1e-3, atol=1e-7)
    reactor.set_amounts(kinetics={"Gypsum": 0.5})
    reactor.save(tmp_path / "a.nc")
    later = fp.Reactor.load(tmp_path / "a.nc")
    for seconds in (0, 500, 86400):
        moved = reactor.dissolved[::-1]
        assert (later.step(moved, seconds=seconds) == reactor.step(moved, seconds=seconds)).all()
    assert later.time == 96900 and not later.failed_steps.any()
    with pytest.raises(fp.InputError, match="kinetics"):
        reactor.jacobian()


def test_a_rate_sees_the_time_of_the_run():
    reactor = fp.Reactor("brine", kinetics={"S": {"formula": "KCl", "amount": 1, "rate": "2e-6 * time"}})
    for _ in range(5):
        reactor.step(reactor.dissolved, seconds=100)
    assert reactor.values("kinetic_amount").item() == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("before", "change"),
    [
        ({"phases": {"Gypsum": 0}}, {"phases": {"Gypsum": [0.001, 1]}}),
        ({"gases": {"CO2(g)": -30}}, {"gases": {"CO2(g)": [-3, -1]}}),
        (
            {"gas_phase": {"gases": {"CO2(g)": 0}, "volume": 1}},
            {"gas_phase": {"gases": {"CO2(g)": [0.1, 1]}, "volume": 2}},
        ),
        ({"exchangers": {"CaX2": 0}}, {"exchangers": {"CaX2": [0.1, 0.2]}}),
    ],
)
def test_amounts_that_are_set_react_in_the_next_step(before, change):
    reactor = fp.Reactor(load(PITZER), {"NaCl": 1}, **before, cells=2)
    reactor.set_amounts(**change)
    expected = fp.Reactor(load(PITZER), {"NaCl": 1}, **change).dissolved
    np.testing.assert_allclose(reactor.step(reactor.dissolved), expected, rtol=1e-8, atol=1e-13)


def test_a_bad_amount_changes_nothing():
    reactor = fp.Reactor("brine", phases={"Gypsum": 1, "Halite": "excess", "Calcite": 1})
    before = reactor.values("phase_amount")
    for phases in ({"Gypsum": 0, "Calcite": -1}, {"Gypsum": 0, "Halite": 1}, {"Sylvite": 1}, {"Gypsum": [1, 2]}):
        with pytest.raises(fp.InputError):
            reactor.set_amounts(phases=phases)
    np.testing.assert_allclose(reactor.result().phase_amount, before)


@pytest.mark.parametrize("key", ["dissolve_only", "precipitate_only"])
def test_one_way_solids_follow_phreeqc(key):
    added, peer = [0.0, 0.03, 0.2], Phreeqc(PITZER)
    ours = fp.speciate(load(PITZER), {"CaCl2": added, "Na2SO4": added}, phases={"Gypsum": 0.1}, **{key: ["Gypsum"]})
    for k, moles in enumerate(added):
        text = f"SOLUTION\npH 7 charge\nREACTION\nCaCl2; Na2SO4\n{moles} mol\nEQUILIBRIUM_PHASES\nGypsum 0 0.1 {key}"
        assert ours.phase_amount[k].item() == pytest.approx(peer.run(text, ['EQUI("Gypsum")'])[0], rel=1e-5)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("Halite", {"phases": {"Halite": "excess"}}),
        ("CO2(g)", {"gases": {"CO2(g)": -1}}),
        ("CO2(g)", {"gas_pressures": {"CO2(g)": 30}}),
        ("gas_phase", {"gas_phase": {"gases": {"CO2(g)": 0.1}, "volume": 0.1}}),
    ],
)
def test_a_phase_may_be_in_only_some_cells(name, keys):
    water = {"composition": {"NaCl": 1, "NaHCO3": 0.01}, "water": "conserved"}
    reactor = fp.Reactor(load(PITZER), **water, **keys, present={name: [True, False]})
    reactor.step(reactor.dissolved * 1.0000001)
    expected = [fp.speciate(load(PITZER), **water, **own).pH.item() for own in (keys, {})]
    np.testing.assert_allclose(reactor.values("pH"), expected, atol=1e-5)


def test_volumes_are_those_of_phreeqc():
    kinetics = {"Calcite": {"amount": 2, "rate": 0}}
    ours = fp.speciate(
        load(PITZER),
        {"NaCl": 3},
        phases={"Gypsum": 1},
        kinetics=kinetics,
        variables=["solid_volume", "solution_volume"],
    )
    wanted = ['(EQUI("Gypsum") * PHASE_VM("Gypsum") + 2 * PHASE_VM("Calcite")) / 1000', "SOLN_VOL"]
    theirs = Phreeqc(PITZER).run("SOLUTION\npH 7 charge\nREACTION\nNaCl 3\nEQUILIBRIUM_PHASES\nGypsum 0 1", wanted)
    np.testing.assert_allclose([ours.solid_volume, ours.solution_volume], theirs, rtol=1e-5)


def test_borrowed_volumes_move_no_constant_and_a_solid_without_one_is_named():
    case = {"composition": {"NaCl": 3}, "pressure": 500, "phases": {"Calcite": 1, "Vaterite": 0}}
    sit = dilute.load("sit.dat")
    case["kinetics"] = {"Glass": {"formula": "SiO2", "amount": 1, "rate": 0}}
    with pytest.raises(fp.InputError, match="volumes_from"):
        fp.speciate(sit, **case, variables=["solution_volume"])
    found = fp.speciate(sit, **case, volumes_from=PITZER, variables=["solution_volume", "solid_volume", "pH"])
    assert found.pH == pytest.approx(fp.speciate(sit, **case).pH.item(), abs=1e-12)
    assert 1.02 < found.solution_volume < 1.06 and "borrowed" in found.notes and "Glass" in found.notes


@pytest.mark.slow
def test_the_example_clogs_where_the_fronts_meet():
    pytest.importorskip("fipy")
    porosity = runpy.run_path(str(ROOT / "examples/reactor/clogging.py"))["simulate"]()[1][-1]
    assert porosity.argmin() == len(porosity) // 2 and porosity.min() < 0.5 * porosity[0]


def test_a_water_that_nothing_poises_stays_so_over_many_steps():
    water = {"composition": {"NaCl": 0.01, "MgSO4": [0.001, 0.01]}, "phases": {"Calcite": 1}, "water": "carried"}
    solved, plain = (fp.Reactor(dilute.load("phreeqc.dat"), **water, pe=pe) for pe in ("solve", None))
    for reactor in (solved, plain):
        for _ in range(300):
            reactor.step(0.99 * reactor.dissolved + 0.01 * reactor.dissolved[::-1])
    assert np.isnan(solved.values("pe")).all() and not solved.failed_steps.any()
    np.testing.assert_allclose(solved.values("pH"), plain.values("pH"), atol=1e-8)
