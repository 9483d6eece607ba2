import numpy as np
import pytest
import xarray as xr

import fastpitzer as fp
from tests.support.recipes import MINERALS, with_output

STRENGTHS = {
    "database": "brine",
    "axes": {"ionic_strength": [0.001, 6], "y": [0, 1], "temperature": [298.15, 363.15]},
    "solution": {"medium": {"NaCl": "1 - y", "MgCl2": "y / 3"}},
    "output": {"variables": ["ln_gamma"]},
}


def independent_error(path, count=100_000):
    random = np.random.default_rng(99)
    strength = np.r_[random.uniform(0.001, 6, count // 2), np.exp(random.uniform(np.log(0.001), np.log(6), count // 2))]
    y, kelvin = random.uniform(0, 1, count), random.uniform(298.15, 363.15, count)
    exact = fp.speciate("brine", {"NaCl": strength * (1 - y), "MgCl2": strength * y / 3}, kelvin).ln_gamma
    return (
        abs(fp.open_table(path).lookup(ionic_strength=strength, y=y, temperature=kelvin).ln_gamma - exact).max().item()
    )


def test_a_tolerance_holds_on_independent_points_with_far_fewer_cells_than_an_even_grid(tmp_path):
    path = fp.run(with_output(STRENGTHS, variables=["ln_gamma"], tolerance={"ln_gamma": 1e-3}), tmp_path / "a.nc").path
    cube = xr.load_dataset(path)
    assert independent_error(path) < 1e-3
    assert cube.tolerance_met == "yes" and cube.largest_error_ln_gamma < 1e-3
    even = {name: cube[name].values for name in cube.status.dims}
    even["ionic_strength"] = np.linspace(0.001, 6, 5 * cube.sizes["ionic_strength"])
    assert independent_error(fp.run(STRENGTHS | {"axes": even}, tmp_path / "even.nc").path) > 1e-2


def test_a_tolerance_beyond_the_cell_limit_says_so_and_where(tmp_path):
    summary = fp.run(with_output(STRENGTHS, tolerance={"ln_gamma": 1e-6}, max_cells=3000), tmp_path / "a.nc")
    assert summary.cells <= 3000
    assert any("NOT met" in note and "max_cells" in note and "ionic_strength = " in note for note in summary.notes)
    assert xr.load_dataset(summary.path).tolerance_met == "no"


def test_a_jump_at_a_phase_boundary_is_named(tmp_path):
    summary = fp.run(with_output(MINERALS, tolerance={"phase_amount": 1e-3}, max_cells=20_000), tmp_path / "a.nc")
    assert any("NOT met" in note and "kink" in note for note in summary.notes)


@pytest.mark.parametrize("acid", [0, "salt / 800 - 0.004"])
def test_a_total_of_protons_near_zero_is_no_error(tmp_path, acid):
    add = {"NaCl": "salt + 1", "NaOH": 0.004, "HCl": f"{acid} + 0.004"}
    recipe = MINERALS | {"solution": {"add": add, "phases": {"Halite": 0}}, "output": {"variables": ["total"]}}
    found = fp.verify(fp.run(recipe | {"axes": {"salt": np.linspace(0.1, 5, 200)}}, tmp_path / "a.nc").path)
    assert not found.problems and found.errors["total"].largest < 1e-3


HALITE = {
    "database": "brine",
    "axes": {"m": [0, 3, 6]},
    "solution": {"add": {"NaCl": "m"}},
    "output": {"variables": ["saturation_index"], "phases": ["Halite"], "tolerance": {"saturation_index": 0.01}},
}


def test_a_saturation_index_meets_its_tolerance_next_to_an_absent_component(tmp_path):
    table, m = fp.open_table(fp.run(HALITE, tmp_path / "a.nc").path), np.geomspace(1e-9, 6, 2000)
    exact = fp.speciate("brine", {"NaCl": m}, output_phases=["Halite"]).saturation_index
    assert table.cube.tolerance_met == "yes" and table.lookup(m=0).saturation_index == -np.inf
    for method in ("linear", "cubic"):
        assert abs(table.lookup(m=m, method=method).saturation_index - exact).max() < 0.01


def test_an_infinite_error_is_a_miss(tmp_path):
    recipe = with_output(HALITE, **HALITE["output"], reader="moose")
    summary = fp.run(recipe, tmp_path / "a.nc")
    assert xr.load_dataset(summary.path).tolerance_met == "no" and "infinite" in summary.notes[0]
    found = fp.verify(summary.path, 500, reader="moose")
    assert found.errors["saturation_index"].largest == np.inf and "cannot be trusted" in found.notes[0]


def test_a_solution_that_a_failed_corner_hides_is_a_miss(tmp_path):
    recipe = {
        "database": "brine",
        "axes": {"m": [1, 12]},
        "solution": {"add": {"MgCl2": "m"}, "phases": {"Bischofite": 0}},
    }
    summary = fp.run(with_output(recipe, tolerance={"water_activity": 0.1}, max_cells=20), tmp_path / "a.nc")
    assert xr.load_dataset(summary.path).tolerance_met == "no"
    assert "no value in the table" in fp.verify(summary.path).notes[0]


def test_iron_in_brine_is_within_one_percent_for_the_ions_that_run_out(tmp_path):
    table, random = fp.open_table(fp.run("iron-in-brine", tmp_path / "a.nc").path), np.random.default_rng(0)
    kelvin, strength = random.uniform(298.15, 363.15, 20_000), np.exp(random.uniform(np.log(0.05), np.log(6), 20_000))
    y = np.abs(random.integers(0, 2, 20_000) - 10 ** random.uniform(-6, 0, 20_000))
    medium, add = {"NaCl": 1 - y, "MgCl2": y / 3}, {"FeCl2": 1e-3, "NaHCO3": 1e-3}
    exact = fp.speciate("ferrous", add, kelvin, medium=medium, ionic_strength=strength, species=["Na+", "Mg+2"])
    found = table.lookup(temperature=kelvin, ionic_strength=strength, y=y, species=["Na+", "Mg+2"])
    np.testing.assert_allclose(found.molality, exact.molality, rtol=0.01)


@pytest.mark.parametrize("reader", ["moose", "ogs"])
def test_a_tolerance_holds_as_another_program_reads_the_table(tmp_path, reader):
    axes = {"pH": [5, 8], "m": {"start": 0.1, "stop": 3, "num": 2, "spacing": "log"}}
    recipe = {"database": "brine", "axes": axes, "solution": {"add": {"NaCl": "m", "NaHCO3": 0.01}}}
    output = {"variables": ["molality"], "species": ["CO3-2"], "tolerance": {"molality": 0.01}}
    ours = fp.run(with_output(recipe, **output), tmp_path / "a.nc").path
    assert fp.verify(ours, 2000, reader=reader).errors["molality"].largest > 0.05
    cube = xr.load_dataset(fp.run(with_output(recipe, **output, reader=reader), tmp_path / "b.nc").path)
    ph, m = np.random.default_rng(0).uniform([5, 0.1], [8, 3], (5000, 2)).T
    i, j, table = np.searchsorted(cube.pH, ph) - 1, np.searchsorted(cube.m, m) - 1, cube.molality.values[..., 0]
    s, t = ((x - nodes[k]) / np.diff(nodes)[k] for x, nodes, k in ((ph, cube.pH.values, i), (m, cube.m.values, j)))
    read = table[i, j] + s * (table[i + 1, j] - table[i, j]) + t * (table[i, j + 1] - table[i, j])
    read += (reader == "moose") * s * t * (table[i + 1, j + 1] - table[i + 1, j] - table[i, j + 1] + table[i, j])
    exact = fp.speciate("brine", {"NaCl": m, "NaHCO3": 0.01}, pH=ph).molality.sel(species="CO3-2")
    assert cube.tolerance_met == "yes" and abs(read / exact - 1).max() < 0.0102


@pytest.mark.slow
def test_a_jump_gets_few_cells_and_run_and_verify_agree_on_the_share_that_is_good(tmp_path):
    axes = {"salt": [0.5, 4], "acid": [0, 0.1], "base": [0, 0.1]}
    recipe = {"database": "brine", "axes": axes, "solution": {"add": {"NaCl": "salt", "HCl": "acid", "NaOH": "base"}}}
    summary = fp.run(with_output(recipe, variables=["pH"], tolerance={"pH": 0.05}), tmp_path / "a.nc")
    table, (salt, acid, base) = fp.open_table(summary.path), np.random.default_rng(0).uniform(0, 1, (3, 50_000))
    points = {"salt": 0.5 + 3.5 * salt, "acid": 0.1 * acid, "base": 0.1 * base}
    exact = fp.speciate("brine", dict(zip(["NaCl", "HCl", "NaOH"], points.values(), strict=True))).pH
    share = (abs(table.lookup(points).pH - exact) <= 0.05).mean().item()
    assert summary.cells < 500_000 and share > 0.93 and "of the table is within 0.05" in summary.notes[0]
    assert table.cube.share_within_tolerance == pytest.approx(share, abs=0.01)
    assert fp.verify(summary.path).share == pytest.approx(table.cube.share_within_tolerance, abs=1e-3)


def test_a_failed_region_gets_few_cells(tmp_path):
    solution = {"add": {"MgCl2": "a + b"}, "phases": {"Bischofite": 0}}
    recipe = {"database": "brine", "axes": {"a": [0.5, 6], "b": [0.5, 6]}, "solution": solution}
    summary = fp.run(with_output(recipe, tolerance={"water_activity": 0.01}), tmp_path / "a.nc")
    assert summary.cells < 10_000 and xr.load_dataset(summary.path).share_within_tolerance > 0.9


def test_a_tolerance_on_one_label_needs_fewer_cells(tmp_path):
    cells = {}
    for key in ("ln_gamma", "ln_gamma(Na+)"):
        summary = fp.run(with_output(STRENGTHS, tolerance={key: 3e-3}), tmp_path / "a.nc", overwrite=True)
        cells[key] = summary.cells
    found = fp.verify(summary.path)
    assert found.errors["ln_gamma(Na+)"].largest < 3e-3 < found.errors["ln_gamma"].largest and found.share == 1
    assert cells["ln_gamma(Na+)"] < 0.5 * cells["ln_gamma"]
