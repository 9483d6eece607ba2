"""Temperatures and pressures that follow the time axis, against quadrature and equilibria."""

import numpy as np
import pytest
from scipy.integrate import quad

import fastpitzer as fp
from tests.peers import dilute
from tests.support.rates import YEAR, source

YEARS = [10, 100, 300, 1000, 3000]
COOLING = "298.15 + 60 * exp(-time / 300)"
ARRHENIUS = "1e-13 * exp(7000 * (1 / 298.15 - 1 / temperature))"


def recipe(solution, years=YEARS, axes=None, variables=("kinetic_amount",)):
    return {
        "axes": {**(axes or {}), "time": {"values": years, "units": "years"}},
        "solution": {"add": {"NaCl": 0.1}, "kinetics": {"W": source(ARRHENIUS)}, **solution},
        "output": {"variables": list(variables)},
    }


def table(content):
    return fp.tabulate(content, dilute.load("phreeqc.dat")).compute(scheduler="synchronous")


def released(kelvin, years, points=()):
    def rate(year):
        return 1e-13 * YEAR * np.exp(7000 * (1 / 298.15 - 1 / kelvin(year)))

    return [quad(rate, 0, end, points=[each for each in points if each < end] or None)[0] for end in years]


@pytest.mark.parametrize(
    ("text", "kelvin", "points"),
    [
        (COOLING, lambda t: 298.15 + 60 * np.exp(-t / 300), ()),
        ("where(time < 50, 360, 290)", lambda t: 360 if t < 50 else 290, [50]),
        (
            "298.15 + 70 * exp(-((time - 700) / 2) ** 2)",
            lambda t: 298.15 + 70 * np.exp(-(((t - 700) / 2) ** 2)),
            [690, 700, 710],
        ),
    ],
)
@pytest.mark.parametrize("years", [YEARS, YEARS[::-1], [3000]])
def test_a_release_follows_the_temperature(text, kelvin, points, years):
    found = table(recipe({"temperature": text}, years))
    np.testing.assert_allclose(1 - found.kinetic_amount[:, 0], released(kelvin, years, points), rtol=3e-4)
    assert "notes" not in found.attrs


def test_a_history_may_read_other_axes_and_the_pressure_has_one_too():
    solution = {"pressure": "1 + depth * min(time / 1000, 1)", "kinetics": {"W": source("1e-15 * pressure")}}
    found = table(recipe(solution, [500, 2000], {"depth": [100, 300]}))
    expected = [[500 + 125 * depth, 2000 + 1500 * depth] for depth in (100, 300)]
    np.testing.assert_allclose(1 - found.kinetic_amount[..., 0], 1e-15 * YEAR * np.array(expected), rtol=1e-4)


def test_a_fast_solid_stays_at_the_equilibrium_of_the_moment():
    solution = {"temperature": COOLING, "pressure": "1 + time / 10", "gases": {"CO2(g)": -2}, "Eh": 0.3}
    kinetics = {"Calcite": {"amount": 1, "rate": "1e-3 * (1 - saturation_ratio)"}}
    variables = ["pH", "pe", "element_total"]
    found = table(recipe(solution | {"kinetics": kinetics}, variables=variables))
    years = np.array(YEARS)
    settled = fp.speciate(
        dilute.load("phreeqc.dat"),
        {"NaCl": 0.1},
        298.15 + 60 * np.exp(-years / 300),
        1 + years / 10,
        gases={"CO2(g)": -2},
        Eh=0.3,
        phases={"Calcite": 1},
        variables=variables,
    )
    for name in variables:
        np.testing.assert_allclose(found[name], settled[name], rtol=3e-4)


def test_a_solid_that_only_dissolves_keeps_what_the_heat_gave():
    kinetics = {"Quartz": {"amount": 1, "rate": "1e-3 * max(1 - saturation_ratio, 0)"}}
    pulse = "298.15 + 60 * (time / 100) * exp(1 - time / 100)"
    found = table(recipe({"temperature": pulse, "kinetics": kinetics}, [3000]))
    hottest = fp.speciate(dilute.load("phreeqc.dat"), {"NaCl": 0.1}, 358.15, phases={"Quartz": 1})
    assert 1 - found.kinetic_amount.item() == pytest.approx(1 - hottest.phase_amount.item(), rel=3e-4)


def test_sites_are_loaded_at_the_first_temperature():
    solution = {"add": {"NaCl": 0.01, "CaCl2": 0.001}, "exchangers": {"X": 1}, "kinetics": {"W": source("0")}}
    totals = []
    for temperature in (COOLING, 358.15):
        found = table(
            recipe(solution | {"temperature": temperature}, variables=["sorbed", "element_total", "water_mass"])
        )
        totals.append((found.sorbed + found.element_total * found.water_mass).sel(element="Ca"))
    np.testing.assert_allclose(*totals, rtol=1e-9)


def test_a_cell_is_flagged_for_the_heat_that_it_has_been_through():
    content = recipe({"temperature": "298.15 + 60 * (time / 100) * exp(1 - time / 100)"}, [1, 3000])
    found = table(content | {"model": {"range": {"temperature": [273.15, 330]}}})
    assert list(found.status.values) == [0, 4]


def test_a_history_needs_a_start():
    with pytest.raises(fp.InputError, match="solution.temperature: it is followed from time = 0"):
        table(recipe({"temperature": "300 + 50 / time"}))


def test_a_reactor_starts_where_a_history_ends(tmp_path):
    content = recipe({"temperature": COOLING}) | {"database": str(dilute.DATABASES / "phreeqc.dat")}
    fp.Reactor.from_recipe(content).save(tmp_path / "cells.nc")
    reactor = fp.Reactor.load(tmp_path / "cells.nc")
    np.testing.assert_allclose(reactor.conditions["temperature"], 298.15 + 60 * np.exp(-np.array(YEARS) / 300))
    expected = released(lambda t: 298.15 + 60 * np.exp(-t / 300), YEARS)
    np.testing.assert_allclose(1 - reactor.values("kinetic_amount")[:, 0], expected, rtol=3e-4)


@pytest.mark.parametrize(
    ("solution", "note"),
    [
        ({"add": {"NaCl": "time / 1000"}}, "separate experiment.*amount of NaCl"),
        ({"time": "2 * time", "temperature": COOLING}, "separate experiment.*temperature"),
        ({"kinetics": {"W": source("1e-20 * t", t="time")}}, "parameter t of W, time is the node's own, in years"),
        ({"kinetics": {"W": source("where(time > 1000, 1e-13, 0)")}}, "rate of W, time is in seconds"),
        ({"kinetics": {"W": source("1e-13 * exp(-time / life)", life=300)}}, "rate of W, time is in seconds"),
    ],
)
def test_what_may_mislead_is_said(solution, note, tmp_path):
    with pytest.warns(fp.ModelWarning, match=note):
        said = table(recipe(solution)).attrs["notes"].splitlines()
    summary = fp.run(recipe(solution), tmp_path / "a.nc", dilute.load("phreeqc.dat"))
    assert set(said) <= set(summary.notes)


@pytest.mark.parametrize("rate", ["where(time > 3e10, 1e-13, 0)", "1e-13 * exp(-time / 31557600 / 300)"])
def test_a_rate_in_seconds_gets_no_such_note(rate):
    assert "notes" not in table(recipe({"kinetics": {"W": source(rate)}})).attrs


def test_arrays_of_time_and_temperature_are_said_to_be_no_history():
    found = fp.speciate("brine", temperature=[350, 300], time=[1, 2], kinetics={"W": source("1e-9", "KCl")})
    assert "separate experiment" in found.attrs["notes"]


@pytest.mark.slow
def test_the_ready_made_steel_corrodes_as_its_temperature_has_been(tmp_path):
    summary = fp.run("steel-as-it-cools", tmp_path / "steel.nc")
    assert not summary.flagged["not_converged"] and not fp.verify(summary.path, 50).problems
    with fp.open_table(summary.path) as cube:
        found = cube.lookup(heating=65, m_NaCl=2, micrometres=0.1, time=1000)
    speed = quad(lambda t: np.exp(2400 * (1 / 298.15 - 1 / (298.15 + 65 * np.exp(-t / 300)))), 0, 1000)[0]
    assert found.kinetic_amount.item() == pytest.approx((1 - 0.000141 * speed / 3) ** 3, rel=1e-3)
