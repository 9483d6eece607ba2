"""Inputs are never replaced, damage is never read as numbers, and concurrent runs do no harm."""

import os
import shutil
import subprocess
import sys

import netCDF4
import numpy as np
import pytest
import xarray as xr
from peer import PITZER

import fastpitzer as fp

RECIPE = {"database": "brine", "axes": {"m": {"start": 0.1, "stop": 5, "num": 100}}, "solution": {"add": {"NaCl": "m"}}}
FILES = {
    "base.toml": 'extends = "brine"\n',
    "mine.toml": 'extends = "base.toml"\n',
    "part.csv": "PHASES\nSalt\nNaCl = Na+ + Cl-\nlog_k 1\n",
    "add.dat": "INCLUDE$ part.csv\n",
    "r.toml": 'database = "mine.toml"\n[axes]\nm = [1, 2]\n[solution.add]\nNaCl = "m"\n',
    "a.png": "NaCl,osmotic_coefficient\n1,.936\n2,.985\n3,1.046\n",
    "f.toml": 'database = "mine.toml"\nvary = ["beta0 Na+ Cl-"]\n'
    '[[data]]\nfile = "a.png"\nmeasured = "osmotic_coefficient"\n',
}


@pytest.mark.parametrize(
    "command",
    [
        "run r.toml -o mine.toml",
        "run r.toml -o base.toml",
        "run r.toml -d PITZER -d add.dat -o part.csv",
        "fit f.toml -o base.toml",
        "fit f.toml -o a.toml",  # whose picture would be a.png
        "speciate a.png -d PITZER -d add.dat -o part.csv",
        "speciate a.png -d mine.toml -o link.csv",
        "export mine.toml --format phreeqc -o base.toml",
    ],
)
def test_no_output_replaces_a_file_that_is_read(cli, write, tmp_path, command):
    for name, text in FILES.items():
        write(name, text)
    os.link("base.toml", "link.csv")
    finished = cli(*(PITZER if word == "PITZER" else word for word in command.split()), "--overwrite")
    assert finished.code == 2 and "an input of this command" in finished.err
    assert {name: (tmp_path / name).read_text() for name in FILES} == FILES


def test_nor_the_file_of_a_database_loaded_before_nor_a_part_of_a_store(write, tmp_path):
    database = fp.load_database(write("mine.toml", 'extends = "brine"\n'))
    with pytest.raises(fp.InputError, match="an input"):
        fp.run(RECIPE, tmp_path / "mine.toml", database, overwrite=True)
    with pytest.raises(fp.InputError, match="an input"):
        fp.export(fp.run(RECIPE, tmp_path / "a.zarr").path, tmp_path / "a.zarr/pH/0", "csv", overwrite=True)


@pytest.mark.parametrize("compression", [False, True])
@pytest.mark.parametrize("damage", [os.remove, lambda path: os.truncate(path, 10)])
def test_a_damaged_chunk_is_an_error_or_nan(tmp_path, damage, compression):
    path = fp.run(RECIPE | {"output": {"compression": compression}}, tmp_path / "a.zarr", chunk_cells=10).path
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
        fp.run(RECIPE, tmp_path / "a.zarr", chunk_cells=10, workers=1, progress=stop)
    damage(min(tmp_path.glob("a.zarr.partial/cube*/pH/[0-9]"), key=os.path.getmtime))
    assert fp.run(RECIPE, tmp_path / "a.zarr", resume=True).solved < 100
    whole = fp.run(RECIPE, tmp_path / "b.zarr", chunk_cells=10).path
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "a.zarr"), xr.load_dataset(whole))
    assert {path.name for path in tmp_path.iterdir()} == {"a.zarr", "b.zarr"}


@pytest.mark.skipif(os.name != "posix", reason="Windows replaces no open file")
@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_an_open_table_never_mixes_two_versions(tmp_path, name):
    table = fp.open_table(fp.run(RECIPE, tmp_path / name).path)
    fp.run(RECIPE | {"solution": {"add": {"MgCl2": "m"}}}, tmp_path / name, overwrite=True)
    if name == "a.nc":
        assert table.lookup(m=1).water_activity == pytest.approx(0.9668, abs=1e-4)
    else:
        with pytest.raises(fp.InputError, match="replaced"):
            table.lookup(m=1)


def test_an_unsorted_axis_is_refused(tmp_path):
    xr.load_dataset(fp.run(RECIPE, tmp_path / "a.nc").path).isel(m=[0, 5, 2]).to_netcdf(tmp_path / "b.nc")
    with pytest.raises(fp.InputError, match="axis m is not in order"):
        fp.open_table(tmp_path / "b.nc")


def test_netcdf_c_opens_a_zarr_store(tmp_path):
    cube = xr.load_dataset(fp.run(RECIPE, tmp_path / "a.zarr", chunk_cells=30).path)
    with netCDF4.Dataset(f"{(tmp_path / 'a.zarr').as_uri()}#mode=zarr,file") as store:
        assert (store["molality"][:] == cube.molality.values).all()
        assert list(map("".join, store["species"][:])) == cube.species.values.tolist() == ["H+", "Na+", "Cl-", "OH-"]


def test_each_file_of_a_store_is_flushed(tmp_path, monkeypatch):
    flushed = set()
    monkeypatch.setattr(os, "fsync", lambda descriptor: flushed.add(os.fstat(descriptor).st_ino))
    path = fp.run(RECIPE, tmp_path / "a.zarr", chunk_cells=30).path
    assert {file.stat().st_ino for file in path.rglob("*") if file.is_file()} <= flushed


def python(script, directory):
    (directory / "script.py").write_text(f"import fastpitzer as fp\nrecipe = {RECIPE!r}\n{script}")
    return subprocess.run([sys.executable, "script.py"], cwd=directory, capture_output=True, text=True, timeout=200)


def test_runs_and_lookups_from_several_threads(tmp_path):
    script = """
from concurrent.futures import ThreadPoolExecutor
def job(k):
    path = fp.run(recipe | {"output": {"compression": bool(k % 2)}}, f"{k}.nc", chunk_cells=10).path
    with fp.open_table(path) as table:
        return round(table.lookup(m=1).water_activity.item(), 4)
print(set(ThreadPoolExecutor(8).map(job, range(40))))
"""
    finished = python(script, tmp_path)
    assert finished.stdout == "{0.9668}\n", finished.stderr


def test_processes_from_a_script_without_a_main_guard(tmp_path):
    finished = python('fp.run(recipe, "a.nc", scheduler="processes", workers=1)', tmp_path)
    assert 'if __name__ == "__main__"' in finished.stderr.splitlines()[-1]
