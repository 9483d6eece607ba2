import numpy as np
import pytest
import xarray as xr

import fastpitzer as fp
from fastpitzer.chemistry.coefficients import parse_coefficient, with_values
from tests.fitting.test_fitting import SPECS

NAMES = ["ln_gamma", "water_activity", "saturation_index", "total"]
RECIPE = {
    "axes": {"temperature": [298.15, 333.15], "salt": [0, 1]},
    "solution": {"add": {"NaCl": "salt", "H2SO4": 0.2}, "phases": {"FeCl2:4H2O": "excess"}},
    "output": {
        "variables": [*NAMES, *(f"{name}_sd" for name in NAMES)],
        "phases": ["FeCl2:4H2O", "FeCl2:2H2O", "Halite"],
    },
}


@pytest.mark.slow
def test_standard_deviations_agree_with_monte_carlo(tmp_path):
    fp.fit(SPECS / "fecl2.toml", tmp_path / "fitted.toml")
    database = fp.load_database("ferrous-printed", tmp_path / "fitted.toml")
    cube = xr.load_dataset(fp.run(RECIPE, tmp_path / "a.nc", database).path)
    (covariance,) = database.covariances
    coefficients = [parse_coefficient(database, name) for name in covariance.names]
    means = [coefficient.value(database) for coefficient in coefficients]
    draws = [
        fp.speciate(
            with_values(database, dict(zip(coefficients, values, strict=True))),
            {"NaCl": cube.salt, "H2SO4": 0.2},
            cube.temperature,
            phases={"FeCl2:4H2O": "excess"},
            variables=NAMES,
            output_phases=cube.phase.values,
        )
        for values in np.random.default_rng(0).multivariate_normal(means, covariance.matrix, 1200, method="cholesky")
    ]
    for name in NAMES:
        with np.errstate(invalid="ignore"):  # halite's index is -inf without sodium
            sampled = np.nan_to_num(np.std([draw[name].values for draw in draws], axis=0))
        np.testing.assert_allclose(cube[f"{name}_sd"], sampled, rtol=0.1, atol=1e-8)
    assert cube.total_sd.sel(component="Fe+2").min() > 1e-3
    assert not fp.verify(tmp_path / "a.nc", 20).problems


def test_without_a_covariance_it_says_so():
    with pytest.raises(fp.InputError, match="need a covariance"):
        fp.tabulate(RECIPE, "ferrous")


def test_an_overlay_that_replaces_a_fitted_entry_drops_its_covariance():
    fitted = fp.fit(SPECS / "fecl2-cphi-slope.toml").overlay
    assert fp.load_database("ferrous", fitted).covariances
    assert not fp.load_database("ferrous", fitted, "ferrous-printed").covariances
