"""Cells with no equilibrium are told apart."""

import numpy as np
import pytest
import xarray as xr

import fastpitzer as fp
from tests.peers.phreeqc import FREZCHEM, PITZER, Phreeqc, load
from tests.support.cases import EVAPORITES, SEAWATER

DRYING = {
    "database": "brine",
    "axes": {"m": [1, 6, 12, 14]},
    "solution": {"add": {"MgCl2": "m"}, "phases": {"Bischofite": 0}},
}


def causes(database, *arguments, **keywords):
    result = fp.speciate(database, *arguments, **keywords, variables=["failure"])
    assert ((result.failure > 0) == (result.status == 1)).all()
    meanings = dict(zip(result.failure.flag_values, result.failure.flag_meanings.split(), strict=True))
    return [meanings[code] for code in result.failure.values]


def test_hydrates_that_need_more_water_than_there_is():
    assert causes("brine", {"MgCl2": [9.2, 9.3, -1]}, phases=["Bischofite"]) == ["none", "dried_up", "none"]  # 55.5 / 6


def test_seawater_dries_up_although_no_solid_takes_its_carbon_dioxide():
    factor = np.linspace(280, 500, 50)
    composition = {salt: amount * factor for salt, amount in SEAWATER.items()}
    assert set(causes(load(PITZER), composition, phases=EVAPORITES)) == {"dried_up"}


@pytest.mark.parametrize("salt", [1e-5, 0.0675, 3])
def test_brine_freezes_solid_below_its_eutectic_and_not_above(salt):
    kelvin, phases = np.array([252.95, 251, 240]), ["Ice(s)", "Hydrohalite"]  # the eutectic is at -21.2 °C
    assert causes(load(FREZCHEM), {"NaCl": salt}, kelvin, phases=phases) == ["none", "frozen_solid", "frozen_solid"]


def test_a_dilute_brine_just_above_its_eutectic_has_phreeqcs_water():
    arguments = {"composition": {"NaCl": 0.0675}, "temperature": [252.95], "phases": {"Ice(s)": 0, "Hydrohalite": 0}}
    ours = fp.speciate(load(FREZCHEM), **arguments, variables=["water_mass"])
    np.testing.assert_allclose(ours.water_mass, Phreeqc(FREZCHEM).like(ours, **arguments).water_mass, rtol=1e-5)


def test_pure_water_freezes():
    assert causes(load(FREZCHEM), {}, np.array([274, 272]), phases=["Ice(s)"]) == ["none", "frozen_solid"]


def test_a_balancing_ion_fails_exactly_where_the_charge_without_it_is_negative():
    random = np.random.default_rng(0)
    sodium, carbon, ph = (
        10 ** random.uniform(-4, 0, 3000),
        10 ** random.uniform(-4, -1, 3000),
        random.uniform(1, 13, 3000),
    )
    without = fp.speciate("brine", {"Na+": sodium, "CO3-2": carbon}, pH=ph).charge_balance.values
    found = causes("brine", {"Na+": sodium, "CO3-2": carbon, "Cl-": 0.01}, pH=ph, balance="Cl-")
    assert found == np.where(without < 0, "cannot_be_balanced", "none").tolist()


def test_a_solid_in_excess_that_never_saturates():
    assert causes("ferrous", {}, np.array([278, 363]), phases={"FeCl2:6H2O": "excess"}) == ["none", "not_converged"]


def test_a_run_counts_the_causes(cli, tmp_path):
    assert fp.run(DRYING, tmp_path / "a.nc").failures["dried_up"] == 2
    fp.run(DRYING | {"output": {"variables": ["pH", "failure"]}}, "b.zarr")
    assert xr.open_dataset("b.zarr").failure.values.tolist() == [0, 0, 2, 2]
    assert "Causes of status 1: 2 dried up" in cli("info", "b.zarr").out
    assert list(fp.open_table("b.zarr").lookup(m=3).data_vars) == ["pH", "status"]
    assert not fp.verify("b.zarr", 50).problems
