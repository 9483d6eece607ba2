"""Many elements, with every solid free to form."""

import numpy as np
import pytest
import xarray as xr
from measuring import NEAR_FIELD
from synthetic import repository_database

import fastpitzer as fp
from fastpitzer.recipes.plan import Plan
from tests.peers.phreeqc import CONCRETE, PITZER, load
from tests.support.laws import element_totals

VARIABLES = ["element_total", "phase_amount", "water_mass", "saturation_index"]
needs_reference = pytest.mark.skipif(not NEAR_FIELD.exists(), reason="the Yucca Mountain database is not at hand")


def assert_equilibrium(database, composition, result):
    assert not (result.status & 3).any()
    solids = result.sel(phase=[name for name in result.phase.values if not database.phase(name).is_gas])
    assert solids.saturation_index.max() < 1e-8 and solids.phase_amount.min() >= 0
    assert abs(solids.saturation_index.where(solids.phase_amount > 0, 0)).max() < 1e-8
    held = {}
    for name in solids.phase.values:
        for element, amount in element_totals(
            {database.phase(name).formula: solids.phase_amount.sel(phase=name)}
        ).items():
            held[element] = held.get(element, 0) + amount
    for element, added in element_totals(composition).items():
        if element not in ("H", "O"):
            dissolved = (result.element_total.sel(element=element) * result.water_mass).values
            np.testing.assert_allclose(dissolved + held.get(element, 0), added + 0 * dissolved, rtol=1e-9)


def test_forty_made_up_metals_and_a_thousand_solids(write):
    database, random = fp.load_database(write("a.dat", repository_database(40))), np.random.default_rng(0)
    metals = [name[:-2] for name, entry in database.species.items() if name.endswith("O2+2") and not entry.reaction]
    composition = {f"{metal}Cl2": 10 ** random.uniform(-9, -3, 16) for metal in metals}
    composition |= {"NaCl": 3, "NaOH": random.uniform(0, 0.02, 16), "NaHCO3": 10 ** random.uniform(-5, -2, 16)}
    result = fp.speciate(database, composition, allow="all", variables=VARIABLES)
    assert result.sizes["phase"] == 960
    assert_equilibrium(database, composition, result)


def test_cement_in_brine_with_every_solid():
    random, database = np.random.default_rng(1), load(PITZER, CONCRETE)
    most = {"NaCl": 7, "KCl": 1, "MgCl2": 1, "Ca(OH)2": 1, "Na2SO4": 0.5, "NaHCO3": 0.1, "SiO2": 0.3, "AlCl3": 0.1}
    composition = {salt: amount * 10 ** random.uniform(-3, 0, 500) for salt, amount in most.items()}
    assert_equilibrium(database, composition, fp.speciate(database, composition, allow="all", variables=VARIABLES))


@needs_reference
@pytest.mark.slow
def test_the_near_field_recipe(tmp_path):
    plan = Plan.load(NEAR_FIELD)
    cube = xr.load_dataset(fp.run(NEAR_FIELD, tmp_path / "a.nc").path)
    points = {
        name: axis.values.ravel()
        for name, axis in zip(plan.dimensions, xr.broadcast(*map(cube.get, plan.dimensions)), strict=True)
    }
    composition = {salt: amount(points) for salt, amount in plan.recipe.solution.add.items()}
    result = fp.speciate(plan.system.database, composition, points["temperature"], allow="all", variables=VARIABLES)
    assert_equilibrium(plan.system.database, composition, result)
    stored = cube.phase_amount.values.reshape(plan.cells, -1)
    np.testing.assert_allclose(stored, result.phase_amount.sel(phase=cube.phase), rtol=1e-6, atol=1e-13)


@needs_reference
@pytest.mark.parametrize("allow", ["all", None])
def test_cold_starts_from_acid_to_alkaline_with_charges_up_to_nine(allow):
    plan, random = Plan.load(NEAR_FIELD), np.random.default_rng(2)
    added = {salt: amount({"lime": 0.3, "magnesium": 0.5}) for salt, amount in plan.recipe.solution.add.items()}
    composition = {salt: amount * 10 ** random.uniform(-2, 0.2, 400) for salt, amount in (added | {"HCl": 0.5}).items()}
    result = fp.speciate(plan.system.database, composition, allow=allow, variables=VARIABLES if allow else ["pH"])
    assert not (result.status & 3).any()
    if allow:
        assert_equilibrium(plan.system.database, composition, result)
