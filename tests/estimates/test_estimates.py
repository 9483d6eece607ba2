import numpy as np
import papers
import pytest
import xarray as xr

import fastpitzer as fp
from fastpitzer.estimates.onsager_fuoss import IRON_SALTS


def test_the_full_theory_has_its_check_values():
    found = [fp.diffusion(salt, 0.005, ion_size="kielland").diffusion_coefficient.item() for salt in ("FeCl2", "FeCl3")]
    assert 1e9 * np.array(found) == pytest.approx([1.1435, 1.1159], abs=2e-4)


def test_the_two_factors_of_table_2():
    rows = papers.ribeiro_rows().query("salt == 'FeCl2' and c > 0").dropna(subset="F_M")
    ours = fp.diffusion("FeCl2", rows.c.values, ion_size=3.6, first_order=False)
    assert 1e9 * ours.mobility_factor.values == pytest.approx(rows.F_M.values, abs=0.004)
    assert ours.thermodynamic_factor.values == pytest.approx(rows.F_T.values, abs=0.002)


def test_any_salt_starts_from_nernst_and_hartley():
    ours = fp.diffusion("NaCl", 0.0, conductivities=[50.1, 76.35], charges=[1, -1], ion_size=4)
    expected = 2 * 8.3145 * 298.15 / 96485**2 * 1e-4 * 50.1 * 76.35 / (50.1 + 76.35)
    assert ours.diffusion_coefficient.item() == pytest.approx(expected, rel=2e-4, abs=0)


@pytest.mark.parametrize("salt", IRON_SALTS)
def test_diffusion_is_flagged_beyond_its_range(salt):
    result = fp.diffusion(salt, xr.DataArray([0, 0.005, 0.006, -1], dims="c").chunk(2))
    assert result.status.values.tolist() == [0, 0, 4, 2]
    assert np.isnan(result.diffusion_coefficient.values).tolist() == [False, False, False, True]


def test_the_pitzer_factor_is_the_slope_of_the_mean_coefficient():
    m = 0.003 / 0.99704 * np.exp([-1e-3, 1e-3])
    ln_mean = fp.activity("ferrous", {"Fe+2": m, "Cl-": 2 * m}).ln_gamma.values @ [1, 2] / 3
    factor = fp.diffusion("FeCl2", 0.003, database="ferrous").thermodynamic_factor
    assert factor == pytest.approx(1 + np.diff(ln_mean)[0] / 2e-3, abs=1e-6)


def test_a_cube_holds_diffusion_coefficients():
    recipe = {"database": "iron-salts", "axes": {"m": [0.001, 0.01]}, "solution": {"add": {"FeBr2": "m"}}}
    cube = fp.tabulate(recipe | {"diffusion": {"salt": "FeBr2"}}).compute()
    xr.testing.assert_allclose(
        cube.diffusion_coefficient, fp.diffusion("FeBr2", cube.m * 0.99704).diffusion_coefficient, atol=0
    )
    assert cube.status.values.tolist() == [0, 4]


def test_millero_and_hawkes_estimates():
    found = [fp.millero_hawke(name, 0.7).log_k_conditional.item() for name in ("FeSO4", "FeCO3", "FeCl+", "FeOH+")]
    assert found == pytest.approx([0.75, 4.11, -0.19, 4.22], abs=0.006)
    chloride = fp.millero_hawke("Cl-", [0.1, 1, 3, 6])
    assert np.exp(chloride.ln_gamma.values[:3]) == pytest.approx([0.767, 0.603, 0.568], abs=0.001)
    assert chloride.status.values.tolist() == [0, 0, 0, 4]
