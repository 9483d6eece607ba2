"""A cell that cannot be integrated is flagged, says why, and is given up soon."""

import re

import numpy as np
import pytest

import fastpitzer as fp
from tests.peers import dilute
from tests.support.rates import WATER, source

# The rate and the formula of the culprit, with the cause, the time in s at which it stops, and the `failure`
WALLS = {
    "time": (source("1e-6 * log(2000 - time)"), "rate of Culprit is not finite", 2000, 5),
    "state": (source("1e-6 + 1e-20 * log(amount - 0.999)"), "rate of Culprit is not finite", 1000, 5),
    "pole": (source("1e-6 / (1000 - time)"), "rate of Culprit is not finite", 1000, 5),
    "start": (source("log(-amount)"), "rate of Culprit is not finite", 0, 5),
    "drying": (source("1e-2", {"H2O": -1}, 100), "no equilibrium as Culprit reacts", 5550, 2),
}


def solve(culprit, time, **more):
    kinetics = {"Bystander": source("1e-9 * amount", "KCl"), "Culprit": culprit}
    return fp.speciate(dilute.load("phreeqc.dat"), WATER, kinetics=kinetics, time=time, phases={"Halite": 0}, **more)


@pytest.mark.parametrize("wall", WALLS)
def test_a_failure_names_the_reactant_the_time_and_the_cause(wall):
    culprit, cause, seconds, failure = WALLS[wall]
    found = solve(culprit, [1e4, 1e5, 1e9], variables=["kinetic_amount", "failure"])
    assert (found.status == 1).all() and (found.failure == failure).all() and found.kinetic_amount.isnull().all()
    said = re.search(rf"3 cells are not integrated beyond (?:times from )?(\S+) s.*{cause}", found.attrs["notes"])
    assert float(said[1]) == pytest.approx(seconds, rel=0.02)


def test_a_rate_with_no_integral_from_the_start_is_flagged():
    assert solve(source("1e-6 / time"), 1000).status == 1


def test_cells_before_a_wall_are_solved():
    time = np.linspace(100, 1999, 30)
    found = solve(WALLS["time"][0], time)
    integral = 2000 * np.log(2000) - (2000 - time) * np.log(2000 - time) - time
    np.testing.assert_allclose(1 - found.kinetic_amount[:, 1], 1e-6 * integral, rtol=1e-3)


def test_a_reactor_and_a_run_say_it_too(tmp_path):
    kinetics, database = {"Culprit": WALLS["time"][0]}, dilute.load("phreeqc.dat")
    reactor = fp.Reactor(database, WATER, kinetics=kinetics, cells=3)
    reactor.step(reactor.dissolved, seconds=1500)
    reactor.step(reactor.dissolved, seconds=1500)
    for text in (reactor.describe_failures(), reactor.result().attrs["notes"]):
        assert re.search(r"3 cells are not integrated beyond (1\.99|2)e\+03 s, where the rate of Culprit", text)
    recipe = {"axes": {"time": [1000, 3000, 4000]}, "solution": {"add": WATER, "kinetics": kinetics}}
    summary = fp.run(recipe, tmp_path / "a.nc", database, chunk_cells=1)
    assert any(note.startswith("2 cells are not integrated") and "Culprit" in note for note in summary.notes)


def test_a_history_that_leaves_all_bounds_is_named(tmp_path):
    solution = {
        "add": WATER,
        "temperature": "300 - 200 * exp(-((time - 500) / 50) ** 2)",
        "kinetics": {"W": source("1e-9")},
    }
    summary = fp.run(
        {"axes": {"time": [100, 1000]}, "solution": solution}, tmp_path / "a.nc", dilute.load("phreeqc.dat")
    )
    assert summary.flagged["not_converged"] == 1 and any(
        "the temperature or the pressure" in each for each in summary.notes
    )


def test_an_overflow_does_not_pass_for_a_number():
    found = solve(source("1e-9 * (time + 1) ** 200 / (time + 2) ** 200"), 1e4)
    assert found.status == 1 and "rate of Culprit is not finite" in found.attrs["notes"]


def test_a_pole_is_reported_at_its_own_time():
    assert "not integrated beyond 500 s" in solve(source("where(time > 500, 1e-9 / (time - 500), 0)"), 1e4).notes
