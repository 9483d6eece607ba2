import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker

import fastpitzer as fp
from tests.support.paths import DATA
from tests.support.recipes import MINERALS, SMOOTH, with_output

FORMAT_1 = DATA / "format-1.nc"
DEEP = with_output(SMOOTH, variables=["water_activity", "failure"])
DEEP["axes"] = SMOOTH["axes"] | {"pressure": [1, 100]}
EVERYTHING = with_output(
    MINERALS, variables=["molality", "total", "phase_amount", "log_k_conditional", "density", "pH"]
)


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
@pytest.mark.parametrize("compression", [False, True])
def test_a_file_holds_the_lazy_cube(tmp_path, name, compression):
    recipe = EVERYTHING | {"output": EVERYTHING["output"] | {"compression": compression}}
    with xr.open_dataset(fp.run(recipe, tmp_path / name, chunk_cells=10).path) as cube:
        xr.testing.assert_allclose(cube, fp.tabulate(recipe, chunks=10).compute(), rtol=0, atol=0)
        assert cube.molality.sel(species="Ca+2").attrs["units"] == "mol kg-1"
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_single_precision_and_compression_shrink_the_file(tmp_path):
    larger = SMOOTH | {"axes": SMOOTH["axes"] | {"y": np.linspace(0, 1, 100)}}
    options = [{}, {"dtype": "float32"}, {"dtype": "float32", "compression": True}]
    paths = [fp.run(with_output(larger, **each), tmp_path / f"{k}.nc").path for k, each in enumerate(options)]
    plain, single, compressed = (path.stat().st_size for path in paths)
    assert compressed < 0.8 * single < 0.45 * plain
    assert (xr.load_dataset(paths[2]).ln_gamma == xr.load_dataset(paths[0]).ln_gamma.astype("float32")).all()


def test_the_layout_suits_fortran(patchy_cube):
    with netCDF4.Dataset(patchy_cube) as file:
        assert file.data_model == "NETCDF4" and not file.groups
        assert file["species"].dtype == "S1"
        assert file["status"].flag_masks.tolist() == [1, 2, 4]
        assert file["status"][:, :, 0].tolist() == [[2, 2], *[[0, 4]] * 4]
        assert np.isnan(file["ln_gamma"][0]).all()
        assert "Tosca" in file.references and "Fe2(SO4)3" in file.recipe


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("recipe", "criteria"),
    [
        *((recipe, "normal") for recipe in (SMOOTH, EVERYTHING, "fecl2-diffusion", DEEP)),
        # CF recommends, but does not require, that no dimension follows a pressure. Our labels come last.
        (with_output(DEEP, variables=["element_total"]), "lenient"),
    ],
)
def test_a_cf_checker_finds_no_error(tmp_path, recipe, criteria):
    CheckSuite.load_all_available_checkers()
    path, report = fp.run(recipe, tmp_path / "a.nc").path, tmp_path / "report.txt"
    passed, crashed = ComplianceChecker.run_checker(str(path), ["cf:1.8"], 0, criteria, output_filename=str(report))
    assert passed and not crashed, report.read_text()


def test_a_cube_of_format_1_opens_whole():
    with fp.open_table(FORMAT_1) as table:
        looked_up = table.lookup(temperature=298.15, salt=2)
    assert looked_up.total.sel(component="Ca+2") == pytest.approx(0.0553, abs=2e-4)  # PHREEQC's gypsum solubility
    assert not fp.verify(FORMAT_1, 100).problems


def _newer(path):
    with netCDF4.Dataset(path, "a") as file:
        file.format_version = np.int32(2)


DAMAGE = {
    "newer than 1": _newer,
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:-2000]),
    "not a NetCDF file": lambda path: path.write_text("temperature,y\n"),
    "not a fastpitzer cube": lambda path: xr.Dataset({"status": ("x", [0])}).to_netcdf(path),
    "no such file": Path.unlink,
}


@pytest.mark.parametrize("message", DAMAGE)
@pytest.mark.parametrize("command", [["info"], ["verify"], ["plot", "-o", "a.png"], ["export", "-o", "a.csv"]])
def test_anything_but_a_whole_cube_is_refused(cli, smooth_cube, tmp_path, message, command):
    DAMAGE[message](shutil.copy(smooth_cube, tmp_path / "a.nc"))
    finished = cli(*command, "a.nc")
    assert finished.code == 2 and message in finished.err


def test_a_zarr_store_that_lost_a_chunk_is_refused(tmp_path):
    path = fp.run(SMOOTH, tmp_path / "a.zarr", chunk_cells=200).path
    next((path / "pH").glob("1*")).unlink()
    with pytest.raises(fp.InputError, match="truncated"):
        fp.open_table(path)


@pytest.mark.filterwarnings("ignore:String dimension")
def test_a_cube_that_another_program_reshaped_is_read_rightly_or_refused(smooth_cube, tmp_path):
    cube, point = xr.load_dataset(smooth_cube), {"temperature": 300, "ionic_strength": 1, "y": 0.3}
    cube.transpose("species", "y", ...).to_netcdf(tmp_path / "a.nc")
    xr.testing.assert_allclose(*(fp.open_table(path).lookup(point) for path in (tmp_path / "a.nc", smooth_cube)))
    for number, cut in enumerate([{"y": 0}, {"species": 0}, {"species": [1, 0]}]):
        cube.isel(cut).to_netcdf(tmp_path / f"{number}.nc")
        with pytest.raises(fp.InputError, match="removed|lost|labels"):
            fp.verify(tmp_path / f"{number}.nc")
