import dask
import numpy as np
import pytest
import xarray as xr

import fastpitzer as fp
from tests.support.recipes import MINERALS, SMOOTH, with_output

GOOD = 'database = "brine"\n[axes]\nm = [0.5, 1]\n[solution]\ntemperature = "40 degC"\n[solution.add]\nNaCl = "m"\n'


def test_each_cell_is_the_solution_that_the_recipe_describes():
    cube = fp.tabulate(SMOOTH).compute()
    salts = {"NaCl": cube.ionic_strength * (1 - cube.y), "MgCl2": cube.ionic_strength * cube.y / 3, "NaHCO3": 1e-3}
    direct = fp.speciate("brine", salts, cube.temperature)
    assert cube.ln_gamma.dims == ("temperature", "ionic_strength", "y", "species")
    assert cube.temperature.values[[0, -1]].tolist() == [298.15, 363.15]
    assert np.diff(np.log(cube.ionic_strength), 2) == pytest.approx(0, abs=1e-12)
    xr.testing.assert_allclose(cube, direct, rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize("recipe", [SMOOTH, MINERALS])
@pytest.mark.parametrize("chunks", [1, 7, 50, {"temperature": 2}])
def test_results_do_not_depend_on_the_chunks(recipe, chunks):
    xr.testing.assert_allclose(
        fp.tabulate(recipe, chunks=chunks).compute(), fp.tabulate(recipe).compute(), rtol=1e-9, atol=1e-9
    )


def test_a_billion_cells_stay_lazy_until_some_are_asked_for():
    axes = {name: {"start": 0.001, "stop": 1, "num": 1000} for name in "abc"}
    recipe = {"database": "brine", "axes": axes, "solution": {"add": {"NaCl": "a", "KCl": "b", "MgCl2": "c"}}}
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("it computed")):
        cube = fp.tabulate(recipe)
    assert cube.status.size == 10**9
    corner = fp.speciate("brine", dict.fromkeys(["NaCl", "KCl", "MgCl2"], 1))
    assert cube.water_activity[-1, -1, -1].values == pytest.approx(corner.water_activity.values)


@pytest.mark.parametrize("axes", [{}, dict.fromkeys("abcdefg", [0.1, 0.2])])
def test_any_number_of_axes(tmp_path, axes):
    recipe = {"database": "brine", "axes": axes, "solution": {"add": {"NaCl": " + ".join(["1", *axes])}}}
    with xr.open_dataset(fp.run(recipe, tmp_path / "a.nc").path) as cube:
        assert cube.molality.sel(species="Na+").max() == pytest.approx(1 + 0.2 * len(axes))
        xr.testing.assert_allclose(cube, fp.tabulate(recipe).compute())


def test_conditions_may_be_axes_and_then_are_no_variables():
    axes = {"pH": [6, 8], "pressure": {"values": [1, 10], "units": "MPa"}, "Eh": ["-300 mV", "0 V"]}
    cube = fp.tabulate({"database": "ferrous", "axes": axes, "solution": {"add": {"FeCl2": "1 mmol/kg"}}}).compute()
    assert (cube.pressure.values.tolist(), cube.Eh.values.tolist()) == ([10, 100], [-0.3, 0])
    assert "pH" not in cube.data_vars and "pmH" in cube.data_vars
    direct = fp.speciate("ferrous", {"FeCl2": 1e-3}, pressure=100, pH=8, Eh=0)
    assert cube.molality.values[1, 1, 1] == pytest.approx(direct.molality.values, rel=1e-9)


def test_the_output_table_chooses_variables_species_and_phases():
    cube = fp.tabulate(
        with_output(SMOOTH, variables=["ln_gamma", "saturation_index"], species=["Mg++"], phases=["halite"])
    )
    assert list(cube.data_vars) == ["ln_gamma", "saturation_index", "status"]
    assert (cube.species.item(), cube.phase.item()) == ("Mg+2", "Halite")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_recipe_saved_on_windows_is_the_same_recipe(write, encoding):
    typed = GOOD.replace("40 degC", "40 °C").replace('"m"', '"2*m – m"').replace("\n", " \r\n")
    assert fp.tabulate(write("b.toml", typed.encode(encoding))).equals(fp.tabulate(write("a.toml", GOOD)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("temperature", "temprature", "did you mean 'temperature'"),
        ("[axes]", "[axis]", "did you mean 'axes'"),
        ("NaCl", '"Na+2"', "did you mean 'Na+'"),
        ('"40 degC"', "40", "Celsius"),
        ('"40 degC"', '"40 degX"', "unknown unit"),
        ('"brine"', '"brien"', "did you mean 'brine'"),
        ('"m"', '"n"', "solution.add.NaCl: in the expression 'n': unknown axis"),
        ('"m"', "\"__import__('os')\"", "unknown function"),
        ('"m"', '"m.real"', "are allowed"),
        ('"m"', '"9**9**9"', "limit"),
        ('"m"', '"' + "(" * 99 + "m" + ")" * 99 + '"', "nesting"),
        ('"m"', '"' + "m+" * 5000 + 'm"', "length"),
        ('"m"', "-1", "negative"),
        ('"m"', "0,5", "decimal point"),
        ("[0.5, 1]", "[1, 1]", "repeats"),
        ("[0.5, 1]", '{ start = 0, stop = 1, num = 5, spacing = "log" }', "above zero"),
        ("[0.5, 1]", "{ start = 0, stop = 1, num = 1_000_000_000_000 }", "limit"),
        ("m = [0.5, 1]", "m = [1]\n" + "".join(f"a{k} = [1]\n" for k in range(20)), "number of axes"),
        ("m = [0.5, 1]", "m = [1]\nTemperatur = [300, 310]", "did you mean 'temperature'"),
        ("m = [0.5, 1]", "".join(f"{name} = {{ start = 0, stop = 1, num = 20000 }}\n" for name in "mab"), "disk space"),
        ("[solution.add]", "[solution.medium]", "ionic_strength"),
        ("[axes]", "#" * 3_000_000 + "\n[axes]", "size"),
    ],
    ids=lambda text: text[:24],
)
def test_a_faulty_recipe_exits_with_2_names_the_cause_and_leaves_nothing(cli, write, tmp_path, old, new, message):
    finished = cli("run", write("recipe.toml", GOOD.replace(old, new)), "-o", "cube.nc")
    assert finished.code == 2
    assert message in finished.err and ("recipe.toml" in finished.err or "cube.nc" in finished.err)
    assert [path.name for path in tmp_path.iterdir()] == ["recipe.toml"]
