"""A cell's answer and status depend on that cell alone."""

import numpy as np
import pytest
import xarray as xr

import fastpitzer as fp
from tests.peers.phreeqc import FREZCHEM, PITZER, Phreeqc, load
from tests.support import cases

VARIABLES = ["molality", "water_activity", "water_mass", "failure"]
HYDRATES = dict.fromkeys(["FeCl2:4H2O", "FeCl2:2H2O"], "excess")


def solved(database, arguments, **more):
    variables = VARIABLES + ["phase_amount"] * ("phases" in arguments)
    return fp.speciate(database, **arguments, variables=variables, **more)


def assert_same(first, second):
    xr.testing.assert_allclose(first, second, rtol=1e-7, atol=1e-9)
    np.testing.assert_allclose(first.molality, second.molality, rtol=1e-6, atol=1e-30)


def assert_any_order_gives_the_same(database, arguments, count):
    rising = solved(database, arguments)
    for order in (np.arange(count)[::-1], np.random.default_rng(0).permutation(count)):
        assert_same(solved(database, cases.taken(arguments, order)), rising.isel(dim_0=order))
    for cell in range(0, count, count // 12):
        assert_same(solved(database, cases.taken(arguments, cell)), rising.isel(dim_0=cell))
    return rising


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", cases.FAMILIES)
def test_rising_falling_shuffled_and_alone(family, seed):
    paths, ends = family(np.random.default_rng(seed), 2)
    line = cases.between(cases.taken(ends, 0), cases.taken(ends, 1), np.linspace(0, 1, 400))
    assert_any_order_gives_the_same(load(*paths), line, 400)


@pytest.mark.parametrize("family", cases.FAMILIES)
def test_warm_starts_among_scattered_cells_change_nothing(family):
    paths, arguments = family(np.random.default_rng(9), 6000)
    some = np.arange(0, 6000, 15)  # too few to be sorted
    assert_same(solved(load(*paths), cases.taken(arguments, some)), solved(load(*paths), arguments).isel(dim_0=some))


def test_evaporation_to_dryness():
    factor = np.linspace(100, 400, 600)
    composition = {salt: amount * factor for salt, amount in cases.SEAWATER.items()}
    assert_any_order_gives_the_same(load(PITZER), {"composition": composition, "phases": cases.EVAPORITES}, 600)


def test_seawater_freezing_to_its_eutectic():
    composition = {salt: amount for salt, amount in cases.SEAWATER.items() if salt != "NaHCO3"}
    phases = ["Ice(s)", "Hydrohalite", "Mirabilite", "Gypsum", "Sylvite", "MgCl2:12H2O"]
    kelvin = np.linspace(272, 230, 421)
    arguments = {"composition": composition, "temperature": kelvin, "phases": phases}
    result = assert_any_order_gives_the_same(load(FREZCHEM), arguments, 421)
    assert not result.status[kelvin > 238].any()  # the eutectic of this path lies near -36 °C


@pytest.mark.parametrize("family", [cases.potash_rock, cases.evaporating_seawater, cases.cement])
def test_an_undersaturated_solid_may_as_well_not_be_listed(family):
    paths, arguments = family(np.random.default_rng(10), 25)
    for cell in range(25):
        alone = cases.taken(arguments, cell)
        listed = solved(load(*paths), alone)
        if listed.status != 1:
            kept = {n: start for n, start in alone["phases"].items() if start or listed.phase_amount.sel(phase=n) > 0}
            fewer = solved(load(*paths), alone | {"phases": kept or {"Halite": 0}}, species=listed.species.values)
            assert_same(fewer.drop_dims("phase"), listed.drop_dims("phase"))


@pytest.mark.parametrize(("salt", "hydrate", "waters"), [("Na2SO4", "Mirabilite", 10), ("MgSO4", "Epsomite", 7)])
def test_the_root_beyond_a_hydrates_own_composition_is_never_the_answer(salt, hydrate, waters):
    added = np.linspace(3.5, 12, 171)
    arguments = {"composition": {salt: added}, "temperature": 295.15, "phases": [hydrate]}
    result = assert_any_order_gives_the_same(load(PITZER), arguments, 171)
    dry = added * waters > 55.506
    assert result.failure.values.tolist() == np.where(dry, 2, 0).tolist()
    first = result.isel(dim_0=[0]).drop_vars("failure")
    solubility = Phreeqc(PITZER).like(first, {salt: 3.5}, 295.15, phases={hydrate: 0}).molality.sel(species="SO4-2")
    np.testing.assert_allclose(result.molality.sel(species="SO4-2")[~dry], solubility.item(), rtol=1e-4)


def test_of_two_hydrates_in_excess_that_each_fit_the_drier_is_chosen():
    arguments = {"composition": {"MgCl2": np.linspace(0, 5, 501)}, "temperature": 333.15}
    result = assert_any_order_gives_the_same("ferrous", arguments | {"phases": HYDRATES}, 501)
    wet, dry = (
        fp.speciate("ferrous", **arguments, phases={name: "excess"}, output_phases=[other])
        for name, other in zip(HYDRATES, reversed(HYDRATES), strict=True)
    )
    wet_fits, dry_fits = (each.saturation_index[:, 0] <= 0 for each in (wet, dry))
    assert (wet_fits & dry_fits).any()
    np.testing.assert_allclose(result.water_mass, dry.water_mass.where(dry_fits, wet.water_mass), rtol=1e-8)


def test_chunks_do_not_matter():
    axes = {"temperature": {"start": 25, "stop": 90, "num": 22, "units": "degC"}, "m": list(np.linspace(0, 5, 101))}
    recipe = {"database": "ferrous", "axes": axes, "solution": {"add": {"MgCl2": "m"}, "phases": HYDRATES}}
    assert_same(fp.tabulate(recipe, chunks=50).compute(), fp.tabulate(recipe).compute())


def test_of_a_solid_listed_under_two_names_the_first_forms(write):
    add_on = write("twin.dat", "PHASES\nRockSalt\nNaCl = Na+ + Cl-\nlog_k 1.5\nTwice\nNa2Cl2 = 2Na+ + 2Cl-\nlog_k 3\n")
    arguments = {"composition": {"NaCl": np.linspace(5, 9, 60)}, "phases": {"RockSalt": 0, "Twice": 0.5}}
    result = assert_any_order_gives_the_same(fp.load_database(PITZER, add_on), arguments, 60)
    assert result.phase_amount[:, 0].max() > 3 and not result.phase_amount[:, 1].any()


def test_a_root_that_the_dilute_side_does_not_lead_to_is_found_where_it_is_the_only_one():
    """pitzer.dat salts sulfate into hot CaCl2 brine, until no anhydrite is left."""
    composition = {"NaCl": 0.4, "KCl": 1.8, "MgCl2": 1.8, "CaCl2": np.linspace(2, 4.6, 60), "CaSO4": 0.7}
    arguments = {"composition": composition, "temperature": 352.15}
    listed = assert_any_order_gives_the_same(load(PITZER), arguments | {"phases": ["Anhydrite"]}, 60)
    assert listed.phase_amount[0] > 0.6 and listed.phase_amount[-1] == 0
    assert_same(
        listed.drop_dims("phase").isel(dim_0=-1), solved(load(PITZER), arguments, water="conserved").isel(dim_0=-1)
    )
