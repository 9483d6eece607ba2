"""Kinetic reactants, against closed forms, PHREEQC and equilibrium."""

import numpy as np
import pytest

import fastpitzer as fp
from tests.peers import dilute
from tests.peers.phreeqc import DATABASES, PITZER, Phreeqc, load
from tests.support.cases import TRANSITION_STATE, kinetic_minerals

BRINE = {"NaCl": 1.0, "MgCl2": 0.5}


def salt(rate, amount=1.0, **more):
    return {"S": {"formula": "KCl", "amount": amount, "rate": rate, **more}}


@pytest.mark.parametrize(
    ("rate", "left"),
    [
        ("1e-3 * amount", lambda t: np.exp(-1e-3 * t)),
        ("1e-3", lambda t: np.maximum(1 - 1e-3 * t, 0)),
        ("1e-3 * (amount / initial_amount) ** (2 / 3)", lambda t: np.maximum(1 - 1e-3 * t / 3, 0) ** 3),
        ("2e-8 * time", lambda t: 1 - 1e-8 * t**2),
        ("1e6 * (0.5 - element_total('K'))", lambda t: np.where(t > 0, 0.5, 1)),
        ("where(molality('K+') < 0.25, 1e-3, 0)", lambda t: np.maximum(1 - 1e-3 * t, 0.75)),
    ],
)
def test_closed_forms(rate, left):
    time = np.random.default_rng(0).permutation(np.linspace(0, 5000, 41))
    found = fp.speciate("brine", {"NaCl": 1}, kinetics=salt(rate), time=time, water="fixed")
    np.testing.assert_allclose(found.kinetic_amount[:, 0], left(time), rtol=1e-3, atol=2e-5)
    np.testing.assert_allclose(found.total.sel(component="K+") + found.kinetic_amount[:, 0], 1, rtol=1e-10)


def test_a_reactant_may_run_out_at_any_moment_of_the_last_step():
    amount = np.linspace(0.001, 0.2, 400)
    found = fp.speciate("brine", kinetics=salt("1e-3", amount), time=150, water="fixed")
    np.testing.assert_allclose(found.kinetic_amount[:, 0], np.maximum(amount - 0.15, 0), atol=1e-9)


@pytest.mark.slow
def test_three_minerals_follow_phreeqc_and_end_at_equilibrium():
    times, peer = [10, 1e3, 1e5], Phreeqc(PITZER)
    ours = fp.speciate(load(PITZER), BRINE, kinetics=kinetic_minerals(), time=[*times, 1e12])
    text = "RATES\n" + "".join(
        f'{n}\n-start\n10 SAVE {k} * (1 - SR("{n}")) * TIME\n-end\n' for n, (_, k) in TRANSITION_STATE.items()
    )
    text += "SOLUTION\npH 7 charge\nREACTION\nNaCl 1; MgCl2 0.5\nSAVE solution 1\nEND\nUSE solution 1\nKINETICS\n"
    text += "".join(f"{name}\n-m {amount}\n-tol 1e-11\n" for name, (amount, _) in TRANSITION_STATE.items())
    for k, time in enumerate(times):
        theirs = peer.run(
            f"{text}-cvode\n-steps {time}", [*(f'KIN("{name}")' for name in TRANSITION_STATE), 'TOT("Ca")']
        )
        found = [*ours.kinetic_amount[k], ours.total.sel(component="Ca+2")[k]]
        np.testing.assert_allclose(found, theirs, rtol=1e-3, atol=1e-7)
    settled = fp.speciate(load(PITZER), BRINE, phases={name: amount for name, (amount, _) in TRANSITION_STATE.items()})
    np.testing.assert_allclose(ours.kinetic_amount[-1], settled.phase_amount, atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("database", "name", "parameters", "seconds", "program"),
    [
        ("phreeqc.dat", "Calcite", [1e4, 0.67], 300, ""),
        ("phreeqc.dat", "K-feldspar", [6, 0.1], 1e9, ""),
        ("phreeqc.dat", "Pyrite", [0.3, 0.67, 0.5, -0.11], 1e6, ""),
        ("Kinec_v3.dat", "Forsterite", [0, 0.1, 1, 0], 1e6, ""),
        *(("phreeqc_rates.dat", "Albite", [], 1e7, f'RATE_{table}("Albite")') for table in ("PK", "SVD", "HERMANSKA")),
    ],
)
def test_the_programs_of_databases(database, name, parameters, seconds, program, write):
    add_on = write(
        "a.txt", f'RATES\n{name}\n10 SAVE {program} * (1 - SR("{name}")) * TIME\n' if program else "PHASES\n"
    )
    case = {"composition": {"NaCl": 0.01, "CO2": 0.002, "O2": 2e-4}, "temperature": 320}
    kinetics = {name: {"amount": 0.5, "parameters": parameters}}
    ours = fp.speciate([dilute.load(database), add_on], **case, pe="solve", kinetics=kinetics, time=seconds)
    text = (
        dilute.phreeqc_input(case, 0)
        + f"KINETICS\n{name}\n-m 0.5\n-tol 1e-13\n-parms {' '.join(map(str, parameters))}\n"
    )
    (left,) = Phreeqc(DATABASES / database, add_on).run(f"{text}-steps {seconds}", [f'KIN("{name}")'])
    assert 0.5 - ours.kinetic_amount.item() == pytest.approx(0.5 - left, rel=1e-3) and left < 0.5


def test_it_works_beside_other_reactants_and_conserves_elements():
    random = np.random.default_rng(0)
    amount, time = 10 ** random.uniform(-6, 0, 60), 10 ** random.uniform(0, 10, 60)
    found = fp.speciate(
        load(PITZER),
        BRINE,
        kinetics={"Anhydrite": {"amount": amount, "rate": "1e-4 * amount ** 0.67 * (1 - saturation_ratio)"}},
        time=time,
        allow="all",
        exchangers={"NaX": 0.1},
        gas_pressures={"CO2(g)": 1},
        variables=["kinetic_amount", "phase_amount", "element_total", "sorbed", "water_mass"],
    )
    assert not (found.status & 3).any() and "Anhydrite" not in found.phase
    calcium = (found.element_total * found.water_mass + found.sorbed).sel(element="Ca") + found.kinetic_amount[:, 0]
    atoms = [load(PITZER).phase(name).atoms.get("Ca", 0) for name in found.phase.values]
    np.testing.assert_allclose(calcium + found.phase_amount.values @ atoms, amount, rtol=1e-10)


@pytest.mark.slow
def test_fast_solids_are_born_and_run_out_beside_slow_ones():
    def spread(low, high):
        return 10 ** random.uniform(low, high, 160)

    random, rate = np.random.default_rng(0), "k * (1 - saturation_ratio)"
    composition = {"NaCl": spread(-2, 0.6), "MgCl2": spread(-3, 0)}
    kinetics = {
        name: {"amount": spread(-4, 0) * (name != "Dolomite"), "parameters": {"k": spread(-9, 0)}, "rate": rate}
        for name in ("Calcite", "Gypsum", "Dolomite", "Anhydrite")
    }
    assert not (fp.speciate(load(PITZER), composition, kinetics=kinetics, time=spread(0, 11)).status & 3).any()


def test_a_cell_that_cannot_be_integrated_is_flagged():
    kinetics = salt("k * log(2 - time)", parameters={"k": 1e-3})
    found = fp.speciate("brine", kinetics=kinetics, time=[1, 3, 4, -1], variables=["kinetic_amount", "failure"])
    assert list(found.status & 3) == [0, 1, 1, 2] and found.failure[1] == 5 and found.kinetic_amount[1:].isnull().all()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"amount": 1}, "no RATES program"),
        ({"rate": "1"}, "'amount' is missing"),
        ({"amount": 1, "rate": "__import__('os')"}, "unknown function"),
        ({"amount": 1, "rate": "activity('Nope+')"}, "Nope"),
        ({"amount": 1, "rate": "1+" * 2000 + "1"}, "length"),
        ({"amount": 1, "rate": "1", "parameters": {"time": 1}}, "already knows"),
    ],
)
def test_bad_input(table, message):
    with pytest.raises(fp.InputError, match=message):
        fp.speciate("brine", kinetics={"Halite": table}, time=1)


@pytest.mark.slow
def test_a_cube_over_time_is_looked_up_verified_and_plotted(tmp_path):
    summary = fp.run("steel-over-time", tmp_path / "steel.nc")
    assert not summary.flagged["not_converged"] and not fp.verify(summary.path, 50).problems
    with fp.open_table(summary.path) as table:
        found = table.lookup(temperature=298.15, m_NaCl=2, micrometres=1, time=100)
    assert found.kinetic_amount.item() == pytest.approx((1 - 0.00141 * 100 / 3) ** 3, rel=1e-3)
    assert fp.plot(summary.path, ["gas_pressure"], x="time").axes


def test_an_older_axis_named_time_keeps_its_meaning():
    recipe = {
        "database": "brine",
        "axes": {"time": {"values": [1, 2], "units": "years"}},
        "solution": {"add": {"NaCl": "time"}},
    }
    np.testing.assert_allclose(fp.tabulate(recipe).molality.sel(species="Na+"), [1, 2])


@pytest.mark.parametrize("seed", [1e-3, 1e-7, 1e-10])
def test_a_reactant_that_speeds_itself_up_grows_from_its_seed(seed):
    """The law of Prout and Tompkins gives a logistic curve, which is half way at this time."""
    solid = {"formula": "NaCl", "amount": 1e-3 * (1 - seed), "initial_amount": 1e-3}
    solid["rate"] = "1e-3 * amount * (1 - amount / initial_amount)"
    found = fp.speciate("brine", {"NaCl": 1}, kinetics={"Solid": solid}, time=1e3 * np.log((1 - seed) / seed))
    assert found.kinetic_amount.item() == pytest.approx(5e-4, rel=3e-3)


@pytest.mark.parametrize("amount", [1e-5, 1e-12, 1e-20])
def test_a_trace_of_a_common_substance_keeps_its_digits(amount):
    time, solid = np.array([1.0, 3, 6]), {"formula": "NaCl", "amount": amount, "rate": "amount"}
    found = fp.speciate("brine", {"NaCl": 1}, kinetics={"Solid": solid}, time=time)
    np.testing.assert_allclose(found.kinetic_amount[:, 0], amount * np.exp(-time), rtol=2e-3)
