"""No cell that has an equilibrium is left unsolved."""

import numpy as np
import pytest

import fastpitzer as fp
from tests.peers.phreeqc import PITZER, load
from tests.support import edges

DOWN_TO_NOTHING = np.r_[10.0 ** -np.arange(6, 324, 4.1), 5e-324, 0]


def over(families):
    return pytest.mark.parametrize("family", families, ids=lambda family: family.__name__)


@over([each for each in edges.EVERY_FAMILY if each not in edges.WITHOUT_BOUNDARIES])
@pytest.mark.slow
def test_every_boundary_between_assemblages_is_solved_on_both_sides(family):
    database, arguments = edges.case_of(family, 16)
    cells, count = edges.across_boundaries(database, arguments)
    causes = set(edges.failures_from_cold(database, cells, count))
    assert count and causes <= (
        {0, 4} if "alkalinity" in cells else {0}
    )  # next to none of it is less than the hydroxide


@over(edges.EVERY_FAMILY)
def test_each_amount_may_fall_to_the_smallest_double(family):
    database, arguments = edges.case_of(family, 3)
    repeated = edges.taken(arguments, np.tile(np.arange(3), len(DOWN_TO_NOTHING)))
    for path in edges.amounts_of(arguments):
        cells = edges.with_amount(repeated, path, np.repeat(DOWN_TO_NOTHING, 3))
        failed = fp.speciate(database, **cells, variables=["failure"]).failure.values.reshape(-1, 3) > 0
        assert not (failed & ~failed[0] & ~failed[-1]).any(), path


def test_between_two_trace_solids_the_less_soluble_forms():
    database, arguments = edges.case_of(edges.trace_solids_at_a_fixed_pmh, 12)
    cells = edges.across_boundaries(database, arguments)[0]

    def dissolved(names):
        found = fp.speciate(database, **cells | {"phases": names}, water="fixed", variables=["element_total"])
        return found.element_total.sel(element="Xx").values

    alone = np.min([dissolved([name]) for name in cells["phases"]], axis=0)
    np.testing.assert_allclose(dissolved(list(cells["phases"])), alone, rtol=2e-3)  # each takes some sodium


@pytest.mark.parametrize("members", [("Anhydrite", "Celestite"), ("Celestite", "Anhydrite")])
def test_a_trace_in_a_regular_binary_follows_henrys_law(members):
    strontium = np.geomspace(1e-20, 1e-279, 200)
    binary = {"phases": {name: float(name == "Anhydrite") for name in members}, "guggenheim": [1.0, 0]}
    found = fp.speciate("strontium-sorption", {"NaCl": 1, "SrCl2": strontium}, solid_solutions={"A": binary})
    share = found.phase_amount.sel(phase="Celestite").values / strontium
    np.testing.assert_allclose(share, share[0], rtol=1e-9)
    assert 0.5 < share[0] < 1


def test_harsh_corrosion_always_converges():
    database, arguments = edges.case_of(edges.harsh_corrosion, 12_000)
    assert not fp.speciate(database, **arguments, variables=["failure"]).failure.any()


def test_a_solved_cell_has_every_kd():
    database, arguments = edges.case_of(edges.harsh_sorption, 3000)
    found = fp.speciate(database, **arguments, variables=["kd", "failure"])
    assert set(found.failure.values) == {0, 4}  # some have less alkalinity than their hydroxide
    assert np.isfinite(found.kd[found.failure == 0]).all()


def test_an_alkalinity_of_zero_has_the_kd_of_a_water_without_carbon():
    surface = {"sites": {"Hfo_wOH": 2e-3}, "area": 540, "equilibrate": True}
    rock = {"pH": 9, "surfaces": {"Hfo": surface}, "phases": {"Gypsum": 0.01}, "solid_mass": 5}
    found = fp.speciate(load(PITZER), {"NaCl": 0.4, "SrCl2": 0}, alkalinity=0, **rock)
    expected = fp.speciate(load(PITZER), {"NaCl": 0.4, "SrCl2": 1e-15, "Na2CO3": 1e-15}, **rock)
    np.testing.assert_allclose(found.kd, expected.kd, rtol=1e-6)
