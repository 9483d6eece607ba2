"""The solver inside a transport loop."""

import copy
import pickle
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import transport_loop
import xarray as xr

import fastpitzer as fp
from fastpitzer.chemistry.formula import charge_of, elements_of
from tests.peers import reactants
from tests.peers.phreeqc import PITZER, load
from tests.support import cases
from tests.support.data0 import data0
from tests.support.paths import DATA

CLOSED = [each for each in [*reactants.FAMILIES, *reactants.SORBING] if each is not reactants.carbon_dioxide]
CLOSED += [cases.brines, cases.salt_mixtures, cases.potash_rock, cases.cement, cases.freezing]
OPEN = [reactants.carbon_dioxide, cases.halite, cases.calcium_sulfate, cases.calcite_under_co2]
HELD = {"phase_amount": "phase", "gas_amount": "gas", "sorbed_amount": "sorbed_species"}
ROCK = {"composition": {"NaCl": 3, "MgCl2": 0}, "phases": {"Calcite": 0.5, "Gypsum": 0.2, "Dolomite": 0}}


def over(families):
    return pytest.mark.parametrize("family", families, ids=lambda family: family.__name__)


def case_of(family, count=40):
    case = family(np.random.default_rng(3), count)
    paths, arguments = case if isinstance(case, tuple) else ([reactants.database_file()], case)
    return load(*paths), arguments | {"water": "conserved"}


def mixed(dissolved, share=0.3):
    return (1 - share) * dissolved + share * np.roll(dissolved, 1, axis=0)


def state_of(reactor):
    default = reactor.result()
    return reactor.result(
        ["molality", "water_mass", *(HELD.keys() & default), *["sorbed_amount"] * ("sorbed" in default)]
    )


def inventory(amounts):
    """By element and for the charge: the net moles, and the sum of their sizes."""
    net, gross = Counter(), Counter()
    for formula, moles in amounts:
        for element, count in {**elements_of(formula), "charge": charge_of(formula)}.items():
            net[element], gross[element] = net[element] + count * moles, gross[element] + abs(count * moles)
    return net, gross


def contents(database, state):
    water = state.water_mass.values
    amounts = [("H2O", water * 1000 / database.water_molar_mass)]
    amounts += [(name, state.molality.sel(species=name).values * water) for name in state.species.values]
    for variable, dimension in ((name, HELD[name]) for name in HELD if name in state):
        for name in state[dimension].values:
            formula = name if name in database.sorbed else database.phase(name).formula
            amounts.append((formula, state[variable].sel({dimension: name}).values))
    return amounts


def test_a_column_gives_the_profiles_of_phreeqcrm():
    ours, theirs = transport_loop.with_reactor(20)[0], transport_loop.with_phreeqcrm(20)
    assert (np.ptp(theirs.profiles, axis=0) > 0.01).sum() >= 8  # fronts are inside the column
    assert transport_loop.difference(ours, theirs) < 1e-3


@over(CLOSED + OPEN)
def test_it_starts_at_the_answer_of_speciate_and_stays_there(family):
    database, arguments = case_of(family)
    reactor = fp.Reactor(database, **arguments)
    found = reactor.result()
    expected = fp.speciate(database, **arguments, variables=list(found.data_vars))
    assert reactor.components[: found.sizes["component"]] == list(expected.component.values)
    for name in found.data_vars.keys() - {"stoichiometric_osmotic_coefficient"}:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-6, atol=1e-10, err_msg=name)
    before = reactor.dissolved
    np.testing.assert_allclose(before[:, : found.sizes["component"]], found.total * found.water_mass, 1e-8, 1e-15)
    np.testing.assert_array_equal(reactor.step(before), before)
    assert reactor.cells_solved == np.count_nonzero(reactor.status & 3)


@over(CLOSED)
def test_a_step_conserves_every_element_the_water_and_the_charge(family):
    database, arguments = case_of(family)
    reactor = fp.Reactor(database, **arguments)
    for _ in range(3):
        before, old = contents(database, state_of(reactor)), reactor.dissolved
        moved = mixed(np.nan_to_num(old))
        reactor.step(moved)
        sound = (reactor.status & 3 == 0) & np.isfinite(old).all(axis=1)
        assert sound.mean() > 0.9
        expected, scale = inventory([*before, *zip(reactor.components, (moved - old).T, strict=True)])
        for element, moles in inventory(contents(database, state_of(reactor)))[0].items():
            assert (abs(moles - expected[element]) <= 1e-10 * scale[element] + 1e-25)[sound].all(), element


@over(CLOSED + OPEN)
@pytest.mark.slow
def test_a_saved_run_continues_to_the_same_digits_and_a_cold_one_to_the_same_answer(family, tmp_path):
    database, arguments = case_of(family)
    reactor = fp.Reactor(database, **arguments)
    reactor.step(mixed(np.nan_to_num(reactor.dissolved)))
    reactor.save(tmp_path / "a.nc")
    xr.load_dataset(tmp_path / "a.nc").isel(guess=[1]).drop_encoding().to_netcdf(tmp_path / "cold.nc")
    loaded, cold, pickled = (
        fp.Reactor.load(tmp_path / "a.nc"),
        fp.Reactor.load(tmp_path / "cold.nc"),
        copy.deepcopy(reactor),
    )
    for each in (reactor, loaded, cold, pickled):
        for share in (0.01, 0.5):
            each.step(mixed(np.nan_to_num(each.dissolved), share))
    for each in (loaded, pickled):
        np.testing.assert_array_equal(each.dissolved, reactor.dissolved)
        xr.testing.assert_identical(each.result(), reactor.result())
    xr.testing.assert_allclose(state_of(cold), state_of(reactor), rtol=1e-6, atol=1e-11)


def test_a_cell_starts_from_its_last_state():
    arguments = {"composition": {"NaCl": np.linspace(1, 4, 9), "MgCl2": 0.5}, "phases": {"Calcite": 1, "Dolomite": 0}}
    cold = fp.speciate("brine", **arguments, variables=["activity_evaluations"]).activity_evaluations
    resumed = fp.Reactor("brine", **arguments).result(["activity_evaluations"]).activity_evaluations
    assert resumed.max() <= 2 < cold[0]


@pytest.mark.parametrize("version", [1, 2])
def test_a_file_of_each_format_opens(version):
    reactor = fp.Reactor.load(DATA / f"reactor-{version}.nc")
    expected = fp.speciate("brine", {"NaCl": [1, 2]}, phases={"Gypsum": 0.1}, variables=["total", "phase_amount"])
    reactor.step(reactor.dissolved, temperature=298.15)
    np.testing.assert_allclose(reactor.result().phase_amount, expected.phase_amount, rtol=1e-8)


def test_salts_that_arrive_and_a_new_temperature_give_the_answer_of_speciate():
    reactor = fp.Reactor("brine", **ROCK, cells=9)
    magnesium, kelvin = np.geomspace(1e-40, 1, 9), np.linspace(280, 360, 9)
    added = magnesium[:, None] * [{"Mg+2": 1, "Cl-": 2}.get(name, 0) for name in reactor.components]
    reactor.step(reactor.dissolved + added, kelvin, "50 bar")
    expected = fp.speciate("brine", {"NaCl": 3, "MgCl2": magnesium}, kelvin, 50, phases=ROCK["phases"])
    for name in ("molality", "phase_amount", "water_mass"):
        np.testing.assert_allclose(reactor.result()[name], expected[name], rtol=1e-8)
    reactor.step(reactor.dissolved, temperature=np.where(np.arange(9) == 4, 300, kelvin))
    assert reactor.cells_solved == 1 and reactor.conditions["pressure"][0] == 50


def test_changes_too_small_to_solve_for_are_kept_and_add_up():
    reactor = fp.Reactor("brine", **ROCK)
    solved, start = 0, reactor.dissolved
    for _ in range(30):
        reactor.step(reactor.dissolved * (1 + 1e-13))
        solved += reactor.cells_solved
    assert 1 <= solved <= 3
    assert reactor.dissolved[0, 0] / start[0, 0] - 1 == pytest.approx(3e-12, rel=0.01)


def test_no_digit_depends_on_the_number_of_threads():
    composition = {"NaCl": np.linspace(0.1, 4, 20_000), "MgCl2": 0.1}
    first, second = (fp.Reactor("brine", composition, phases=ROCK["phases"], workers=count) for count in (1, 3))
    np.testing.assert_array_equal(first.step(first.dissolved[::-1]), second.step(second.dissolved[::-1]))
    assert not first.status.any()


def test_a_slightly_negative_amount_counts_as_zero_and_is_handed_back():
    reactor = fp.Reactor("brine", **ROCK, cells=3)
    before, column = reactor.dissolved, reactor.components.index("Mg+2")
    moved = before.copy()
    moved[:, column] = [0, -1e-9, -1e-3]
    after = reactor.step(moved)
    assert after[:, column].tolist() == [0, -1e-9, 0] and reactor.status.tolist() == [0, 0, 2]
    assert reactor.result().pH[1] == pytest.approx(reactor.result().pH[0].item(), abs=1e-12)
    lenient = fp.Reactor("brine", **ROCK, cells=3, negative_limit=0.01)
    assert lenient.step(moved)[2, column] == -1e-3 and not lenient.status.any()


@pytest.mark.parametrize(
    ("factor", "kelvin", "status"), [(np.nan, 300, 2), (np.inf, 300, 2), (1, 900, 2), (3e3, 300, 1)]
)
def test_a_cell_that_fails_keeps_its_state_and_the_others_go_on(factor, kelvin, status):
    reactor, twin = (fp.Reactor("brine", **ROCK, cells=20) for _ in range(2))
    before, solids = reactor.dissolved, reactor.result().phase_amount
    moved = 0.9 * before
    with np.errstate(invalid="ignore"), pytest.warns(fp.ModelWarning, match="kept their state"):
        after = reactor.step(
            moved * np.where(np.arange(20) == 5, factor, 1)[:, None], np.where(np.arange(20) == 5, kelvin, 300)
        )
    found, others = reactor.result(), np.arange(20) != 5
    assert (found.status[5], reactor.status[5]) == (status, status) and np.isnan(found.pH[5])
    np.testing.assert_array_equal(after[5], before[5])
    np.testing.assert_allclose(found.phase_amount[5], solids[5], rtol=1e-12)
    np.testing.assert_allclose(after[others], twin.step(moved, 300)[others], rtol=1e-9, atol=1e-16)
    assert not reactor.lost[others].any()
    assert not np.isfinite(factor) or reactor.lost[5] == pytest.approx((0.9 * factor - 1) * before[5])
    reactor.step(after)
    assert not reactor.status.any() and reactor.conditions["temperature"][5] == 298.15


def test_a_cell_that_fails_at_the_start_keeps_its_solids():
    with pytest.warns(fp.ModelWarning, match=r"1 of 2 cells failed \(1 invalid input\), the first being cell 1"):
        reactor = fp.Reactor("brine", {"NaCl": [3, -1], "MgCl2": 0}, phases=ROCK["phases"])
    assert reactor.status.tolist() == [0, 2] and not reactor.dissolved[1].any()
    assert reactor.result().phase_amount[1].values.tolist() == list(ROCK["phases"].values())
    reactor.step([reactor.dissolved[0], reactor.dissolved_in({"NaCl": 3})])
    np.testing.assert_allclose(*reactor.result().phase_amount.values, rtol=1e-8)


def test_the_ph_of_an_analysis_describes_the_start_unless_it_is_fixed():
    water = {"composition": {"NaCl": 1, "CaCl2": 0.01}, "pH": 7.5, "alkalinity": 2e-3, "balance": "Cl-"}
    free, fixed = (fp.Reactor("brine", **water, fix_pH=choice) for choice in (False, True))
    assert free.result().pH == pytest.approx(7.5) and "describes the start" in free.result().notes
    for reactor in (free, fixed):
        reactor.step(reactor.dissolved + [1e-3 * (name in ("H+", "Cl-")) for name in reactor.components])
    assert free.result(["alkalinity"]).alkalinity == pytest.approx(1e-3) and fixed.result().pH == pytest.approx(7.5)
    assert abs(fixed.result().charge_balance) < 1e-10


def test_transport_carries_the_electrons_where_the_pe_is_solved_for():
    database = load(reactants.database_file())
    reactor = fp.Reactor(database, {"NaCl": 1, "FeCl2": 1e-3, "HCl": 0.01}, pe="solve")
    oxygen = reactor.dissolved_in({"O2": 1e-4})
    assert reactor.components[-1] == "e-" and oxygen[-1] == pytest.approx(-4e-4)
    reactor.step(reactor.dissolved + oxygen)
    states = reactor.result(["oxidation_state_total"]).oxidation_state_total
    assert states.sel(oxidation_state="Fe(3)") == pytest.approx(4e-4, rel=1e-6)


def test_an_eh_holds_when_the_temperature_changes(write):
    arguments = {"composition": {"NaCl": 1, "FeCl2": 1e-3, "HCl": 0.01}, "Eh": 0.7, "variables": ["pe", "molality"]}
    reactor = fp.Reactor(write("a.d0", data0()), **arguments)
    reactor.step(reactor.dissolved, 350)
    assert reactor.result().pe == pytest.approx(0.7 * 96485.33 / (8.314463 * 350 * np.log(10)))
    assert "Fe+++" in reactor.result().species and "Fe++" in reactor.components


def test_a_solid_in_excess_counts_what_has_formed_since_the_start():
    reactor = fp.Reactor("brine", {}, phases={"Halite": "excess"})
    once = reactor.result().phase_amount.item()
    for _ in range(2):
        reactor.step(0 * reactor.dissolved)
    assert reactor.result().phase_amount == pytest.approx(3 * once)


def test_waters_a_medium_and_every_solid_allowed(write):
    path = write("a.csv", "sample,Ca,SO4,pH\nspring,0.01,0.01,7\n")
    arguments = {"waters": {"a": {"file": path}}, "medium": {"NaCl": 1}, "ionic_strength": [0.1, 4], "allow": "all"}
    reactor = fp.Reactor("brine", **arguments)
    reactor.step(2 * reactor.dissolved)
    expected = fp.speciate("brine", {"NaCl": [0.2, 8], "CaSO4": 0.02}, allow="all")
    assert expected.phase_amount.sel(phase="Halite")[1] > 1
    np.testing.assert_allclose(reactor.result().phase_amount, expected.phase_amount, atol=1e-6)


def test_labelled_amounts_may_come_in_any_order():
    reactor = fp.Reactor("brine", **ROCK, cells=2)
    table = pd.DataFrame(0.5 * reactor.dissolved, columns=reactor.components).iloc[:, ::-1]
    expected = pickle.loads(pickle.dumps(reactor)).step(0.5 * reactor.dissolved)
    np.testing.assert_array_equal(copy.deepcopy(reactor).step(table), expected)
    np.testing.assert_array_equal(reactor.step(xr.DataArray(table, dims=("cell", "component")).T), expected)


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda reactor: reactor.step(reactor.dissolved.T), r"\(cell, component\)"),
        (lambda reactor: reactor.step("brine"), "expected numbers"),
        (lambda reactor: reactor.step(reactor.dissolved, [300, 310]), "one for each of 3"),
        (lambda reactor: reactor.step(reactor.dissolved, 25), "Celsius|degC"),
        (lambda reactor: reactor.dissolved_in({"KCl": 1}), "has no K"),
        (lambda reactor: reactor.result(["pe"]), "redox state"),
        (lambda _: fp.Reactor("brine", {"NaCl": np.ones((2, 2))}), "one dimension"),
        (lambda _: fp.Reactor("brine", {"NaCl": [1, 2]}, cells=3), "fits the inputs"),
        (lambda _: fp.Reactor("brine", {"NaCl": 1}, fix_pH=True), "needs a pH"),
        (lambda _: fp.Reactor.load(DATA / "format-1.nc"), "not the saved state"),
        (lambda _: fp.Reactor.load(__file__), "not a NetCDF file"),
    ],
)
def test_what_cannot_be_meant_is_refused(action, cause):
    with pytest.raises(fp.InputError, match=cause):
        action(fp.Reactor("brine", **ROCK, cells=3))


def test_a_cell_that_dries_up_at_the_start_hands_on_its_solution_as_given():
    with pytest.warns(fp.ModelWarning, match="1 dried up"):
        reactor = fp.Reactor(
            load(PITZER), {"NaCl": 1}, phases={"Anhydrite": [1, 30], "Gypsum": 0, "Halite": 0}, exchangers={"X": 1e-9}
        )
    np.testing.assert_allclose(reactor.dissolved[1], reactor.dissolved_in({"NaCl": 1}), atol=1e-8)
    held = reactor.result(["phase_amount", "sorbed_amount"]).isel(cell=1)
    assert held.phase_amount.values.tolist() == [30, 0, 0] and held.sorbed_amount.sum() == pytest.approx(1e-9)
    reactor.step(2 * reactor.dissolved)
    assert reactor.failed_steps.tolist() == [0, 1] and reactor.lost[1].max() == pytest.approx(1)


def test_an_inflow_with_no_equilibrium_is_reported():
    with pytest.warns(fp.ModelWarning, match="in dissolved_in, 1 of 2 cells failed"):
        inflow = fp.Reactor("brine", {"NaCl": 1}, water="carried").dissolved_in({"NaCl": [1, -1]})
    assert np.isnan(inflow).all(axis=1).tolist() == [False, True]


def test_a_run_that_has_recovered_does_not_look_clean(tmp_path):
    reactor = fp.Reactor("brine", **ROCK, cells=3)
    assert "lost" not in reactor.result() and not reactor.result(["failed_steps"]).failed_steps.any()
    for _ in range(2):
        reactor.step(reactor.dissolved * [[1], [3e3], [1]], seconds=5)
    reactor.step(reactor.dissolved)
    reactor.save(tmp_path / "a.nc")
    assert not reactor.status.any() and xr.load_dataset(tmp_path / "a.nc").failed_steps.values.tolist() == [0, 2, 0]
    later = fp.Reactor.load(tmp_path / "a.nc")
    found = later.result(["pH"])
    assert found.failed_steps.values.tolist() == [0, 2, 0] and "1 cells have failed" in found.notes and later.time == 10
    assert found.lost.sel(transported="Na+").values == pytest.approx([0, 2 * 2999 * 3, 0])


def test_more_cells_than_fit_in_memory_are_refused():
    axes = {name: {"start": 0.1, "stop": 1, "num": 10_000} for name in "abc"}
    with pytest.raises(fp.InputError, match="1,000,000,000,000 cells would need .* of memory"):
        fp.Reactor.from_recipe({"database": "brine", "axes": axes, "solution": {"add": {"NaCl": "a + b + c"}}})
    with pytest.raises(fp.InputError, match="of memory"):
        fp.Reactor("brine", **ROCK, cells=10**10)
