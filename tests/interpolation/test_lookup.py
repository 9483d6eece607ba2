import io
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.interpolate import RegularGridInterpolator

import fastpitzer as fp
from tests.support.recipes import SMOOTH


def random_points(count):
    random = np.random.default_rng(0)
    return {
        "temperature": random.uniform(298.15, 363.15, count),
        "ionic_strength": np.exp(random.uniform(np.log(0.01), np.log(6), count)),
        "y": random.uniform(0, 1, count),
    }


def by_scipy(cube, values, points):
    nodes = cube.temperature.values, np.log(cube.ionic_strength.values), cube.y.values
    return RegularGridInterpolator(nodes, values)(
        (points["temperature"], np.log(points["ionic_strength"]), points["y"])
    )


def test_linear_lookup_is_scipys_in_each_axis_own_spacing(smooth_cube):
    cube, points = xr.load_dataset(smooth_cube), random_points(2000)
    found = fp.open_table(smooth_cube).lookup(**points)
    for name in ("ln_gamma", "pH"):
        np.testing.assert_allclose(found[name], by_scipy(cube, cube[name].values, points), rtol=1e-12, atol=1e-13)
    in_logs = np.exp(by_scipy(cube, np.log(cube.molality.sel(species="HCO3-").values), points))
    np.testing.assert_allclose(found.molality.sel(species="HCO3-"), in_logs, rtol=1e-12)
    np.testing.assert_allclose(  # it runs to zero with y, and is a power of the ionic strength
        found.molality.sel(species="Mg+2"), points["ionic_strength"] * points["y"] / 3, rtol=0.01
    )


def test_cubic_lookup_is_exact_for_a_cubic(tmp_path):
    recipe = {"database": "brine", "axes": {"a": [0, 0.3, 1, 1.2, 2], "b": [3, 2, 1.5, 1]}}
    path = fp.run(recipe | {"solution": {"add": {"Na+": "a**3 * b**2 + a"}}}, tmp_path / "a.nc").path
    a, b = np.random.default_rng(0).uniform([0, 1], [2, 3], (50, 2)).T
    found = fp.open_table(path).lookup(a=a, b=b, method="cubic", variables=["charge_balance"], gradient=True)
    assert found.charge_balance.values == pytest.approx(a**3 * b**2 + a)
    assert found.charge_balance_gradient.values == pytest.approx(np.c_[3 * a**2 * b**2 + 1, 2 * a**3 * b], abs=1e-9)


@pytest.mark.parametrize("method", ["linear", "cubic"])
def test_gradients_are_those_of_the_interpolant(smooth_cube, method):
    table, points = fp.open_table(smooth_cube), random_points(200)
    found = table.lookup(points, method=method, gradient=True)
    for axis, values in points.items():
        step = 1e-7 * np.maximum(values, 0.01)
        below, above = (table.lookup(points | {axis: values + sign * step}, method=method) for sign in (-1, 1))
        for name in ("molality", "ln_gamma"):
            slope = (above[name] - below[name]).values / (2 * step[:, None])
            np.testing.assert_allclose(found[f"{name}_gradient"].sel(axis=axis), slope, rtol=1e-5, atol=1e-6)


def test_outside_the_table_it_raises_clamps_or_gives_nan(smooth_cube):
    table, points = fp.open_table(smooth_cube), {"temperature": "90 degC", "ionic_strength": [6, 7], "y": 0}
    with pytest.raises(fp.InputError, match="ionic_strength = 7 is outside"):
        table.lookup(**points)
    clamped, lost = (table.lookup(**points, outside=how) for how in ("clamp", "nan"))
    assert clamped.pH[0] == clamped.pH[1] == lost.pH[0] and np.isnan(lost.pH[1])
    assert (clamped.status.values.tolist(), lost.status.values.tolist()) == ([0, 8], [0, 10])


def test_a_failed_or_flagged_corner_shows_in_the_status(patchy_cube):
    found = fp.open_table(patchy_cube).lookup(
        m=[-0.5, 0, 0.7, 0.7, np.nan], temperature=[298.15, 298.15, 298.15, 300, 298.15]
    )
    assert found.status.values.tolist() == [2, 0, 0, 4, 2]
    assert np.isnan(found.pH.values).tolist() == [True, False, False, False, True]


def test_only_the_variables_asked_for_are_read(tmp_path, smooth_cube):
    fp.export(smooth_cube, tmp_path / "a.zarr")
    next((tmp_path / "a.zarr" / "molality").glob("0*")).write_bytes(b"damaged")
    table = fp.open_table(tmp_path / "a.zarr")
    assert list(table.lookup(random_points(3), variables=["pH"]).data_vars) == ["pH", "status"]
    with pytest.raises(fp.InputError, match="molality cannot be read"):
        table.lookup(random_points(3))


def test_lazy_points_give_a_lazy_result(smooth_cube):
    table, points = (
        fp.open_table(smooth_cube),
        {name: xr.DataArray(v, dims="node") for name, v in random_points(20).items()},
    )
    lazy = table.lookup({name: values.chunk(6) for name, values in points.items()})
    assert lazy.pH.chunks
    xr.testing.assert_identical(lazy.compute(), table.lookup(points))


def test_the_command_looks_up_each_row(cli, write, smooth_cube):
    write("a.csv", "node;T (°C);Ionic strength [mmol/kg];y\nA;30,5;1500;0,4\nB;?;1;0\n")
    rows = pd.read_csv(
        io.StringIO(cli("lookup", smooth_cube, "a.csv", "-v", "ln_gamma", "--species", "Na+", "--gradient").out)
    )
    expected = (
        fp.open_table(smooth_cube)
        .lookup(temperature=303.65, ionic_strength=1.5, y=0.4, gradient=True)
        .sel(species="Na+")
    )
    assert rows["ln_gamma(Na+)"][0] == pytest.approx(expected.ln_gamma.item())
    assert rows["ln_gamma_gradient(Na+, y)"][0] == pytest.approx(expected.ln_gamma_gradient.sel(axis="y").item())
    assert rows.status.tolist() == [0, 2] and "not a number" in rows.reason[1]
    assert (
        "no column holds the axis y"
        in cli("lookup", smooth_cube, write("b.csv", "temperature,ionic_strength\n300,1\n")).err
    )


def test_a_cubic_gives_no_solid_where_there_is_none_and_never_a_negative_amount(mineral_cube):
    salt = np.linspace(0, 8, 801)
    found = fp.open_table(mineral_cube).lookup(temperature=300, salt=salt, method="cubic")
    assert found.phase_amount.min() >= 0 and found.molality.min() >= 0
    assert not found.phase_amount.sel(phase="Halite")[salt <= 6].any()


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
@pytest.mark.parametrize("method", ["linear", "cubic"])
def test_a_table_that_does_not_fit_its_memory_gives_the_same_values(tmp_path, name, method):
    path, points = fp.run(SMOOTH, tmp_path / name, chunk_cells=200).path, random_points(60)
    options = {"variables": ["molality", "pH"], "species": ["Mg+2", "H+"], "method": method, "gradient": True}
    whole, in_parts = (fp.open_table(path, memory=size).lookup(points, **options) for size in (10**9, 800))
    xr.testing.assert_allclose(in_parts, whole, rtol=1e-13)


@pytest.mark.slow
def test_memory_does_not_grow_with_the_cube(tmp_path):
    path = fp.run(SMOOTH | {"axes": SMOOTH["axes"] | {"y": np.linspace(0, 1, 3000)}}, tmp_path / "a.nc").path
    table = fp.open_table(path, memory=2**22)
    table.lookup(random_points(1))
    tracemalloc.start()
    table.lookup(random_points(2000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.2 * path.stat().st_size


def test_a_cube_that_states_no_exponents_gets_them_from_its_values(smooth_cube, tmp_path):
    cube = xr.load_dataset(smooth_cube)
    cube.molality.attrs.clear()
    cube.to_netcdf(tmp_path / "a.nc")
    bare, stated = (fp.open_table(path).lookup(random_points(50)) for path in (tmp_path / "a.nc", smooth_cube))
    xr.testing.assert_allclose(bare, stated, rtol=1e-12)


def test_a_data_frame_and_a_single_precision_end_point(smooth_cube):
    rows = pd.DataFrame({"well": ["a", "b"], "temperature": [298.15, 363.15], "ionic_strength": [0.01, 6], "y": 1.0})
    table, single = fp.open_table(smooth_cube), dict.fromkeys(["temperature", "ionic_strength"], "float32")
    found = table.lookup(rows.astype(single).set_index("well"))
    assert found.dim_0.values.tolist() == ["a", "b"] and not found.status.any()
    np.testing.assert_allclose(found.pH, table.lookup(rows).pH, rtol=1e-6)
