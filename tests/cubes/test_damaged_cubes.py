"""Damage is never read as numbers."""

import os
import shutil

import netCDF4
import numpy as np
import pytest
import xarray as xr

import fastpitzer as fp
from tests.support.recipes import ONE_AXIS


@pytest.mark.parametrize("compression", [False, True])
@pytest.mark.parametrize("damage", [os.remove, lambda path: os.truncate(path, 10)])
def test_a_damaged_chunk_is_an_error_or_nan(tmp_path, damage, compression):
    path = fp.run(ONE_AXIS | {"output": {"compression": compression}}, tmp_path / "a.zarr", chunk_cells=10).path
    opened = fp.open_table(path)
    damage(path / "water_activity/0")
    shutil.copy(path / "water_activity/1", path / "water_activity/1 2")
    for read in (lambda: opened.lookup(m=0.2), lambda: fp.export(path, tmp_path / "a.csv")):
        with pytest.raises(fp.InputError, match="damaged|truncated"):
            read()
    if damage is os.remove:
        assert np.isnan(xr.open_dataset(path).water_activity.values).sum() == 10


@pytest.mark.parametrize("damage", [os.remove, lambda path: os.truncate(path, 10)])
def test_resuming_solves_a_damaged_chunk_again(tmp_path, damage):
    def stop(done, _):
        if done == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fp.run(ONE_AXIS, tmp_path / "a.zarr", chunk_cells=10, workers=1, progress=stop)
    damage(min(tmp_path.glob("a.zarr.partial/cube*/pH/[0-9]"), key=os.path.getmtime))
    assert fp.run(ONE_AXIS, tmp_path / "a.zarr", resume=True).solved < 100
    whole = fp.run(ONE_AXIS, tmp_path / "b.zarr", chunk_cells=10).path
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "a.zarr"), xr.load_dataset(whole))
    assert {path.name for path in tmp_path.iterdir()} == {"a.zarr", "b.zarr"}


@pytest.mark.skipif(os.name != "posix", reason="Windows replaces no open file")
@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_an_open_table_never_mixes_two_versions(tmp_path, name):
    table = fp.open_table(fp.run(ONE_AXIS, tmp_path / name).path)
    fp.run(ONE_AXIS | {"solution": {"add": {"MgCl2": "m"}}}, tmp_path / name, overwrite=True)
    if name == "a.nc":
        assert table.lookup(m=1).water_activity == pytest.approx(0.9668, abs=1e-4)
    else:
        with pytest.raises(fp.InputError, match="replaced"):
            table.lookup(m=1)


def test_an_unsorted_axis_is_refused(tmp_path):
    xr.load_dataset(fp.run(ONE_AXIS, tmp_path / "a.nc").path).isel(m=[0, 5, 2]).to_netcdf(tmp_path / "b.nc")
    with pytest.raises(fp.InputError, match="axis m is not in order"):
        fp.open_table(tmp_path / "b.nc")


def test_netcdf_c_opens_a_zarr_store(tmp_path):
    cube = xr.load_dataset(fp.run(ONE_AXIS, tmp_path / "a.zarr", chunk_cells=30).path)
    with netCDF4.Dataset(f"{(tmp_path / 'a.zarr').as_uri()}#mode=zarr,file") as store:
        assert (store["molality"][:] == cube.molality.values).all()
        assert list(map("".join, store["species"][:])) == cube.species.values.tolist() == ["H+", "Na+", "Cl-", "OH-"]


def test_each_file_of_a_store_is_flushed(tmp_path, monkeypatch):
    flushed = set()
    monkeypatch.setattr(os, "fsync", lambda descriptor: flushed.add(os.fstat(descriptor).st_ino))
    path = fp.run(ONE_AXIS, tmp_path / "a.zarr", chunk_cells=30).path
    assert {file.stat().st_ino for file in path.rglob("*") if file.is_file()} <= flushed
