"""Gas amounts, constants and what one RATES program hands to another, against PHREEQC."""

import numpy as np
import pytest

import fastpitzer as fp
from tests.peers import dilute
from tests.peers.phreeqc import DATABASES, Phreeqc
from tests.support.rates import WATER, dissolved, react, source

SOLUTION = "SOLUTION; units mol/kgw; pH 7 charge; Na 0.01; Cl 0.01; temp {celsius}; pressure {atm}\n"


def rates_file(write, **programs):
    return write("rates.dat", "RATES\n" + "".join(f"{name}\n-start\n{text}\n-end\n" for name, text in programs.items()))


@pytest.mark.parametrize(("celsius", "atm"), [(25, 1), (80, 1), (60, 500)])
@pytest.mark.parametrize("phase", ["Calcite", "Gypsum", "Kaolinite", "CO2(g)", "H2O(g)", "Pyrite", "Barite"])
def test_lk_phase_is_phreeqcs(phase, celsius, atm, write):
    overlay = rates_file(write, Probe=f'10 SAVE LK_PHASE("{phase}") * TIME')
    kinetics = {"Probe": {"amount": 1, "formula": "KCl"}}
    # PHREEQC knows the volumes of only those species that its solution has.
    traces = "".join(f"{element} 1e-9\n" for element in ("Ca", "Ba", "C", "S", "Al", "Si", "Fe"))
    found = fp.speciate(
        [dilute.load("phreeqc.dat"), overlay], WATER, celsius + 273.15, f"{atm} atm", kinetics=kinetics, pe=4
    )
    (expected,) = Phreeqc(DATABASES / "phreeqc.dat").run(
        SOLUTION.format(celsius=celsius, atm=atm) + traces, [f'LK_PHASE("{phase}")']
    )
    assert found.rate.item() == pytest.approx(expected, abs=2e-4)


def test_a_written_rate_reads_a_constant_too():
    own = "activity('Ca+2') * activity('CO3-2') / 10 ** log_k('Calcite')"
    amounts = [
        react({"Calcite": {"amount": 0.01, "rate": f"1e-6 * (1 - {ratio})"}}, 60).kinetic_amount.item()
        for ratio in (own, "saturation_ratio")
    ]
    assert 0.01 - amounts[0] == pytest.approx(0.01 - amounts[1], rel=1e-6)


def test_a_rate_uses_up_a_gas():
    """Nearly all of the nitrogen is in the gas, so its amount falls as an exponential."""
    kinetics = {"Uptake": source("1e-3 * gas_amount('Ntg(g)')", {"Ntg": -1})}
    gas = {"gases": {"Ntg(g)": 1}, "volume": 1000}
    found = react(kinetics, np.array([1e3, 5e3, 1e5]), gas_phase=gas, variables=["gas_amount"])
    np.testing.assert_allclose(found.gas_amount[:, 0], np.exp([-1, -5, -100]), rtol=1e-3, atol=1e-20)
    with pytest.raises(fp.InputError, match="not in a gas_phase"):
        react(kinetics, 1)


@pytest.mark.parametrize("skip", ['TOT("Na") < 1e-9', 'TOT("Na") > 1e-9', 'TOT("K") > 3e-7'])
def test_get_reads_what_another_rate_has_put_under_a_condition(skip, write):
    overlay = rates_file(
        write,
        Lead=f'5 IF {skip} THEN GOTO 30\n10 r = 1e-6 * TOT("Na")\n20 PUT(r, 1)\n30 SAVE r * TIME',
        Follow="10 SAVE 0.5 * GET(1) * TIME",
    )
    text = (
        SOLUTION.format(celsius=25, atm=1)
        + "KINETICS\nLead; -formula KCl; -tol 1e-13\nFollow; -formula LiCl\n-steps 100"
    )
    expected = Phreeqc(DATABASES / "phreeqc.dat", overlay).run(text, ['TOT("K")', 'TOT("Li")'])
    database, kinetics = (
        [dilute.load("phreeqc.dat"), overlay],
        {"Lead": {"amount": 1, "formula": "KCl"}, "Follow": {"amount": 1, "formula": "LiCl"}},
    )
    found = fp.speciate(database, WATER, kinetics=kinetics, time=100, variables=["element_total"])
    np.testing.assert_allclose([dissolved(found, "K"), dissolved(found, "Li")], expected, rtol=1e-3)
    assert "last value that was PUT" in found.attrs["notes"]
    reactor = fp.Reactor(database, WATER, kinetics=kinetics)
    for _ in range(10):
        reactor.step(reactor.dissolved, seconds=10)
        reactor.save(overlay.with_name("cells.nc"), overwrite=True)
        reactor = fp.Reactor.load(overlay.with_name("cells.nc"))
    assert reactor.values("element_total(Li)") == pytest.approx(expected[1], rel=1e-3)
