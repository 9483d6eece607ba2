"""`values` and `jacobian`."""

import pickle

import numpy as np
import pytest

import fastpitzer as fp
from tests.peers import reactants
from tests.support import cases, edges

ASKED = ["pH", "phase_amount", "element_total", "saturation_index", "failure"]


def flushed(**options):
    rock = {"Calcite": 0.5, "Gypsum": 0.02, "Dolomite": 0, "Bischofite": 0}
    reactor = fp.Reactor("brine", {"NaCl": 3, "MgCl2": 0}, phases=rock, water="carried", cells=11, **options)
    inflow = reactor.dissolved_in({"NaCl": 1, "MgCl2": 1.5})
    return reactor, lambda: reactor.step(np.vstack([inflow, reactor.dissolved[:-1]]))


def assert_values_are_the_result(reactor, names):
    for name in names:
        expected = reactor.result([name])[name]
        if expected.ndim == 2:
            expected = expected.reindex({expected.dims[1]: reactor.labels(name)}, fill_value=0)
        np.testing.assert_allclose(reactor.values(name), expected, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("variables", [ASKED, None])
def test_values_follow_the_steps_even_in_cells_that_are_passed_over_or_fail(variables, tmp_path):
    reactor, step = flushed(variables=variables)
    for _ in range(3):
        assert_values_are_the_result(reactor, ASKED)
        step()
    assert reactor.cells_solved < 11 and np.ptp(reactor.values("pH")) > 0.1
    reactor.step(np.where(np.arange(11)[:, None] == 1, np.nan, reactor.dissolved))
    assert np.isnan(reactor.values("pH")[1]) and reactor.values("phase_amount(Dolomite)")[1] > 0
    assert_values_are_the_result(reactor, [*ASKED, "status", "water_activity"])
    reactor.save(tmp_path / "a.nc")
    assert_values_are_the_result(fp.Reactor.load(tmp_path / "a.nc"), ASKED)
    assert reactor.labels("phase_amount") == list(reactor.result().phase.values)


def test_asking_for_values_changes_no_digit():
    (_, step_quietly), (asked, step) = flushed(), flushed(variables=["pH"])
    for name in ("pH", "density", "ln_gamma"):
        asked.values(name)
        assert (step() == step_quietly()).all()


def test_derived_values():
    database, arguments = edges.case_of(reactants.everything, 5)
    reactor = fp.Reactor(database, **arguments | {"solid_mass": 2})
    reactor.step(1.01 * reactor.dissolved)
    assert_values_are_the_result(reactor, ["pe", "Eh", "kd", "sorbed", "gas_pressure", "oxidation_state_total"])
    with pytest.raises(fp.InputError, match="did you mean 'pH'"):
        reactor.values("ph")


def differences(reactor):
    """Central ones, each from a copy of the reactor. Also the size of each component."""
    saved, start = pickle.dumps(reactor), reactor.dissolved
    sizes = np.maximum(abs(start), 1e-300)
    signed = [name in ("H+", "e-") for name in reactor.components]
    sizes[:, signed] = np.minimum(np.maximum(sizes[:, signed], 1e-6), 1e-3)
    columns = []
    for j in range(start.shape[1]):
        nudge = 2e-5 * sizes * (np.arange(start.shape[1]) == j)
        up, down = (pickle.loads(saved).step(start + sign * nudge) for sign in (1, -1))
        columns.append((up - down) / (2 * nudge[:, [j]]))
    return np.stack(columns, axis=-1), sizes


@pytest.mark.parametrize(
    "family",
    [
        *(cases.brines, cases.deep_minerals, cases.calcite_under_co2, cases.evaporating_seawater, cases.cement),
        *(reactants.three_sulfates, reactants.radium_barite, reactants.given_exchangers, reactants.clay),
        *(reactants.diffuse_layer, reactants.head_space, reactants.wet_bubble, reactants.dense_head_space),
        edges.trace_solids_at_a_fixed_pmh,
    ],
)
@pytest.mark.parametrize("water", ["carried", None])
def test_the_jacobian_is_that_of_differences(family, water):
    database, arguments = edges.case_of(family, 8)
    reactor = fp.Reactor(database, **arguments, water=water, fix_pH="pmH" in arguments)
    expected, sizes = differences(reactor)
    rows = np.maximum(sizes, abs(reactor.dissolved))[:, :, None]
    scale = sizes[:, None, :] / np.maximum(rows, abs(expected * sizes[:, None, :]).max(axis=2, keepdims=True))
    usable = (sizes[:, None, :] > 1e-20) & (sizes[:, :, None] > 1e-20) & (reactor.status & 3 == 0)[:, None, None]
    assert usable.any() and np.abs((reactor.jacobian() - expected) * scale)[usable].max() < 1e-4


def test_the_derivative_by_an_absent_element_is_its_retardation():
    reactor = fp.Reactor("strontium-sorption", {"NaCl": 0.1, "SrCl2": 0}, exchangers={"X": 0.05})
    j = reactor.components.index("Sr+2")
    sorbed = reactor.values("fraction_sorbed(Sr)")
    assert reactor.jacobian()[0, j, j] == pytest.approx(1 - sorbed[0]) and sorbed > 0.5
