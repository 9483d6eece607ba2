"""A cube that is published is right, whatever the file system does. Each test injects one fault."""

import ctypes
import errno
import fcntl
import json
import os
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

import fastpitzer as fp
import fastpitzer_kernels
from fastpitzer.cubes import netcdf_store, pages
from fastpitzer.grid import run
from tests.support.recipes import SMOOTH

RECIPE = SMOOTH | {"axes": SMOOTH["axes"] | {"y": np.linspace(0, 1, 97)}}
OPTIONS = {"chunk_cells": 1200, "workers": 2}
either_format = pytest.mark.parametrize("name", ["a.nc", "a.zarr"])


@pytest.fixture(scope="module")
def expected():
    return fp.tabulate(RECIPE, chunks=OPTIONS["chunk_cells"]).compute()


def interrupt(output, after=6):
    def stop(done, _):
        if done == after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fp.run(RECIPE, output, **OPTIONS | {"workers": 1}, progress=stop)


def losing_writes(patch, is_lost):
    write, count = pages._write, iter(range(10**9))
    patch.setattr(pages, "_write", lambda file, at, data: write(file, at, 0 * data if is_lost(next(count)) else data))


@either_format
@pytest.mark.parametrize("lost", [25, 40, 77])
def test_a_write_that_is_lost_once_is_made_good(tmp_path, monkeypatch, expected, name, lost):
    losing_writes(monkeypatch, lambda number: lost <= number < lost + 12)
    with pytest.warns(fp.ModelWarning, match="lost or damaged on the disk"):
        fp.run(RECIPE, tmp_path / name, **OPTIONS)
    assert xr.load_dataset(tmp_path / name).equals(expected)


@either_format
@pytest.mark.slow
def test_a_disk_that_loses_all_from_some_point_on_publishes_nothing(tmp_path, monkeypatch, expected, name):
    writes = []
    with monkeypatch.context() as patch:
        losing_writes(patch, lambda number: writes.append(number))
        fp.run(RECIPE, tmp_path / f"whole-{name}", **OPTIONS)
    for start in (30, len(writes) - 2):  # among the numbers, and in the metadata
        with monkeypatch.context() as patch, pytest.raises(OSError, match="lost"):
            losing_writes(patch, lambda number, start=start: number >= start)
            fp.run(RECIPE, tmp_path / name, **OPTIONS)
        assert not (tmp_path / name).exists()
        fp.run(RECIPE, tmp_path / name, resume=True)
        assert xr.load_dataset(tmp_path / name).equals(expected)
        (tmp_path / name).rename(tmp_path / f"{start}-{name}")


@either_format
def test_a_disk_that_is_full_at_write_back_is_an_error_and_then_resumes(tmp_path, monkeypatch, expected, name):
    syncs = iter(range(10**9))

    def fsync(descriptor):
        if next(syncs) > 4:
            os.pwrite(descriptor, bytes(os.fstat(descriptor).st_size), 0)
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(os, "fsync", fsync)
        fp.run(RECIPE, tmp_path / name, **OPTIONS)
    assert not (tmp_path / name).exists()
    fp.run(RECIPE, tmp_path / name, resume=True)
    assert xr.load_dataset(tmp_path / name).equals(expected)


@either_format
@pytest.mark.parametrize("damage", [os.remove, lambda path: path.write_bytes(bytes(path.stat().st_size))])
def test_resuming_believes_the_disk_and_not_the_journal(tmp_path, expected, name, damage):
    interrupt(tmp_path / name)
    for path in [path for path in tmp_path.glob("*.partial/**/*") if path.is_file() and path.name != "journal"]:
        damage(path)
    assert fp.run(RECIPE, tmp_path / name, resume=True).solved == expected.status.size
    assert xr.load_dataset(tmp_path / name).equals(expected)


def test_writers_with_stale_page_caches_undo_nothing(tmp_path, monkeypatch, expected):
    """Each chunk's writer is a host that saw the file when it was empty, and writes back whole pages."""
    write = netcdf_store.write_spans

    def through_a_stale_cache(path, spans, sync):
        if sync:
            spans = [(at - at % 4096, np.pad(data, (at % 4096, -(at + len(data)) % 4096))) for at, data in spans]
        write(path, spans, sync=sync)

    monkeypatch.setattr(netcdf_store, "write_spans", through_a_stale_cache)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("warnings.warn", lambda message, *_, **__: pytest.fail(message))
        fp.run(RECIPE, tmp_path / "a.nc", **OPTIONS)
    assert xr.load_dataset(tmp_path / "a.nc").equals(expected)


@either_format
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_a_file_system_without_locks_is_used_and_named(tmp_path, monkeypatch, expected, name, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", flock)
    with pytest.warns(fp.ModelWarning, match="cannot be locked"):
        fp.run(RECIPE, tmp_path / name, **OPTIONS)
    assert xr.load_dataset(tmp_path / name).equals(expected) and os.listdir(tmp_path) == [name]


def test_a_file_system_without_fallocate_or_direct_writes(tmp_path, monkeypatch, expected):
    class Library:
        def fallocate(self, *_):
            ctypes.set_errno(errno.EOPNOTSUPP)
            return -1

    monkeypatch.setattr(ctypes, "CDLL", lambda *_, **__: Library())
    monkeypatch.delattr(os, "O_DIRECT")
    assert xr.load_dataset(fp.run(RECIPE, tmp_path / "a.nc", **OPTIONS).path).equals(expected)


def test_a_reader_of_the_unfinished_file_holds_nothing_up(tmp_path, expected):
    readers = []

    def open_it(done, _):
        if done == 1:
            path = max(tmp_path.glob("*.partial/cube*"), key=os.path.getsize)
            script = f"import netCDF4; file = netCDF4.Dataset({str(path)!r}); print(flush=True); input()"
            environment = os.environ | {"HDF5_USE_FILE_LOCKING": "TRUE"}
            pipes = dict.fromkeys(["stdin", "stdout"], subprocess.PIPE)
            readers.append(subprocess.Popen([sys.executable, "-c", script], env=environment, **pipes))
            assert readers[0].stdout.readline()

    fp.run(RECIPE, tmp_path / "a.nc", **OPTIONS, progress=open_it)
    assert readers[0].poll() is None
    readers[0].communicate(b"\n")
    assert xr.load_dataset(tmp_path / "a.nc").equals(expected)


def test_another_program_does_not_resume(tmp_path, monkeypatch):
    interrupt(tmp_path / "a.nc")
    monkeypatch.setattr(run, "program_digest", lambda: "another")
    with pytest.raises(fp.InputError, match="the program changed"):
        fp.run(RECIPE, tmp_path / "a.nc", resume=True)


@pytest.mark.slow
def test_a_worker_whose_source_differs_is_refused(tmp_path):
    from distributed import LocalCluster

    for package in (fp, fastpitzer_kernels):
        shutil.copytree(Path(package.__file__).parent, tmp_path / package.__name__, ignore=lambda *_: ["__pycache__"])
    with (tmp_path / "fastpitzer/units.py").open("a") as source:
        source.write("ALTERED = True\n")
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=0, **loopback) as cluster, cluster.get_client():
        command = ["-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--host", "127.0.0.1"]
        options = ["--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        worker = subprocess.Popen([sys.executable, *command, *options], cwd=tmp_path, stderr=subprocess.DEVNULL)
        try:
            for job in (lambda: fp.run(RECIPE, tmp_path / "a.nc"), lambda: fp.tabulate(RECIPE).compute()):
                with pytest.raises(fp.InputError, match="another version of fastpitzer"):
                    job()
        finally:
            worker.kill()
            worker.wait()
    assert not (tmp_path / "a.nc").exists()


@either_format
@pytest.mark.parametrize("compression", [False, True])
@pytest.mark.slow
def test_the_checksums_are_the_crc32_of_each_chunk(tmp_path, name, compression):
    path = fp.run(RECIPE | {"output": {"compression": compression}}, tmp_path / name, **OPTIONS).path
    cube = xr.load_dataset(path)
    stored = json.loads(cube.checksums)
    assert stored["chunk"] == [1, 12, 97] and not fp.verify(path, 10).problems
    assert stored["variables"]["molality"]["crc32"][8:16] == f"{zlib.crc32(cube.molality.values[0, 12:]):08x}"


@either_format
def test_verify_names_one_damaged_number_and_export_does_not_copy_it(cli, tmp_path, name):
    path = fp.run(RECIPE, tmp_path / name, **OPTIONS).path
    if name == "a.nc":
        with netCDF4.Dataset(path, "a") as file:
            file["pH"][5, 20, 3] = 0.0
    else:
        with (path / "pH/5.1.0").open("r+b") as file:
            file.write(bytes(8))
    finished = cli("verify", path)
    assert finished.code == 1 and "pH is damaged: 1 of 12 chunks" in finished.err
    assert "temperature 363.15, ionic_strength 0.28" in finished.err
    assert "pH is damaged" in cli("export", path, "-o", "copy.nc").err


@pytest.mark.filterwarnings("ignore:String dimension")
def test_a_cube_that_was_saved_again_is_not_taken_for_damaged(tmp_path, smooth_cube):
    cube = xr.load_dataset(smooth_cube)
    changes = {"": cube.sortby("y").transpose("y", ...), "cut": cube.isel(y=[0, 1, 2]), "removed": cube.drop_vars("pH")}
    for number, (note, changed) in enumerate(changes.items()):
        changed.to_netcdf(tmp_path / f"{number}.nc")
        found = fp.verify(tmp_path / f"{number}.nc", 10)
        assert not found.problems and note in "".join(found.notes)
