import dask.array
import numpy as np
import pytest
import xarray as xr

import fastpitzer as fp
from tests.peers.phreeqc import COLDCHEM, load
from tests.support import cases
from tests.support.laws import element_totals

CLOSED = [cases.calcium_sulfate, cases.evaporating_seawater, cases.salt_mixtures, cases.cement, cases.cold_salts]


@pytest.mark.parametrize("family", CLOSED)
def test_elements_and_water_balance_and_the_assemblage_is_stable(family):
    paths, arguments = family(np.random.default_rng(3), 1000)
    database, phases = load(*paths), arguments["phases"]
    result = fp.speciate(
        database, **arguments, variables=["molality", "phase_amount", "water_mass", "saturation_index"]
    )
    water = 1000 / database.water_molar_mass

    def totals(solutes, solids):
        parts = [
            element_totals(solutes),
            *(element_totals({database.phase(name).formula: solids[name]}) for name in solids),
        ]
        return {element: sum(part.get(element, 0) for part in parts) for element in set().union(*parts)}

    before = totals(arguments["composition"] | {"H2O": water}, phases)
    dissolved = {
        str(name): (result.molality.sel(species=name) * result.water_mass).values for name in result.species.values
    }
    solids = {name: result.phase_amount.sel(phase=name).values for name in phases}
    after = totals(dissolved | {"H2O": water * result.water_mass.values}, solids)
    for element, amount in before.items():
        np.testing.assert_allclose(after[element], amount, rtol=1e-9)
    result = result.sel(phase=list(phases))
    assert result.phase_amount.min() >= 0
    assert result.saturation_index.max() < 1e-9
    assert abs(result.saturation_index.where(result.phase_amount > 0, 0)).max() < 1e-9


def test_evaporation_runs_through_to_the_potassium_and_magnesium_salts():
    amounts = fp.tabulate("seawater-evaporation").phase_amount.isel(temperature=10).compute()
    first = {name: amounts.factor.where(amounts.sel(phase=name) > 0).min().item() for name in amounts.phase.values}
    sequence = ["Gypsum", "Halite", "Polyhalite", "Carnallite"]  # Harvie and Weare's
    assert sorted(sequence, key=first.get) == sequence
    assert np.isfinite([first[name] for name in sequence]).all()


def test_the_stable_hydrate_is_the_least_soluble_whatever_their_order():
    kelvin, hydrates = np.linspace(274, 373, 34), ["FeCl2:2H2O", "FeCl2:6H2O", "FeCl2:4H2O"]

    def solubility(names):
        return fp.speciate("ferrous", temperature=kelvin, phases=dict.fromkeys(names, "excess")).total.sel(
            component="Fe+2"
        )

    least = np.fmin.reduce([solubility([name]).values for name in hydrates])
    assert least.max() < 8.4  # beyond it the model turns over
    for order in (hydrates, hydrates[::-1]):
        assert solubility(order).values == pytest.approx(least, rel=1e-9)


def test_a_cell_with_no_equilibrium_is_flagged_and_the_rest_survive():
    result = fp.speciate("brine", {"MgCl2": [1, 12, 6]}, phases={"Bischofite": 0})  # 12 mol would take 72 of water
    assert (result.status.values & 3).tolist() == [0, 1, 0]
    assert np.isnan(result.water_activity.values).tolist() == [False, True, False]


def test_a_gas_is_held_at_its_fugacity():
    log_fugacity = np.array([-6, -3.5, 0])
    result = fp.speciate("brine", {"NaCl": 1}, gases={"CO2(g)": log_fugacity}, output_phases=["CO2(g)"])
    assert result.saturation_index.values[:, 0] == pytest.approx(log_fugacity, abs=1e-9)


def test_hydrogen_gas_fixes_the_redox_state():
    common = {"composition": {"NaCl": 1}, "pH": 7, "phases": {"Magnetite": "excess"}}
    by_gas, by_pe = fp.speciate("ferrous", gases={"H2(g)": -2}, **common), fp.speciate("ferrous", pe=-6, **common)
    assert by_gas.molality.values == pytest.approx(by_pe.molality.values, rel=1e-9)


def test_density_is_refused_where_the_database_has_no_volumes():
    with pytest.raises(fp.InputError, match="molar volumes"):
        fp.speciate(load(COLDCHEM), {"NaCl": 1}, variables=["density"])


def test_scattered_cells_get_the_answers_that_they_get_in_small_batches():
    paths, arguments = cases.evaporating_seawater(np.random.default_rng(8), 2000)
    together = fp.speciate(load(*paths), **arguments)
    lazily = {salt: dask.array.from_array(amount, 100) for salt, amount in arguments["composition"].items()}
    apart = fp.speciate(load(*paths), **arguments | {"composition": lazily})
    xr.testing.assert_allclose(apart.compute(), together, rtol=1e-8, atol=1e-8)
