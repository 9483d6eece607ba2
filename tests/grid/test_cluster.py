import os
import shutil
from pathlib import Path

import psutil
import pytest
import xarray as xr

import fastpitzer as fp
from fastpitzer.cubes.netcdf_store import NetcdfStore
from fastpitzer.grid.schedulers import local_cluster
from tests.peers.phreeqc import PITZER
from tests.support.processes import CHUNK_CELLS, CHUNKS, LONG
from tests.support.recipes import MINERALS, SMOOTH


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(2) as running:
        yield running


def tasks_run(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
@pytest.mark.slow
def test_workers_need_no_database_file_and_give_the_local_cube(cluster, tmp_path, name):
    database = fp.load_database(shutil.copy(PITZER, tmp_path / "mine.dat"))
    (tmp_path / "mine.dat").unlink()
    fp.run(MINERALS, tmp_path / name, database, scheduler=cluster.scheduler_address, chunk_cells=6)
    xr.testing.assert_allclose(
        xr.load_dataset(tmp_path / name), fp.tabulate(MINERALS, database).compute(), rtol=1e-9, atol=1e-9
    )


def test_workers_write_their_own_chunks_and_send_them_back_only_if_they_cannot_see_the_file(
    cluster, tmp_path, monkeypatch
):
    expected, written_here = fp.tabulate(SMOOTH, chunks=144).compute(), []
    write = NetcdfStore.write
    monkeypatch.setattr(NetcdfStore, "write", lambda *arguments: written_here.append(1) or write(*arguments))
    fp.run(SMOOTH, tmp_path / "a.nc", scheduler=cluster.scheduler_address, chunk_cells=144)
    assert not written_here
    monkeypatch.setattr(Path, "touch", lambda _: None)  # no token, as on a disk of their own
    fp.run(SMOOTH, tmp_path / "b.nc", scheduler=cluster.scheduler_address, chunk_cells=144)
    assert len(written_here) == 6
    assert all(xr.load_dataset(tmp_path / name).equals(expected) for name in ("a.nc", "b.nc"))


@pytest.mark.slow
def test_an_active_client_takes_runs_and_lazy_cubes(cluster, tmp_path):
    local = fp.tabulate(SMOOTH, chunks=144).compute()
    with cluster.get_client() as client:
        before = tasks_run(client)
        fp.run(SMOOTH, tmp_path / "a.nc", chunk_cells=144)
        assert tasks_run(client) - before >= 6
        assert fp.tabulate(SMOOTH, chunks=144).compute().equals(local)
    assert xr.load_dataset(tmp_path / "a.nc").equals(local)


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
@pytest.mark.slow
def test_a_killed_worker_costs_only_its_chunks(cluster, tmp_path, name):
    with cluster.get_client() as client:
        client.wait_for_workers(2)
        victim, reports = min(client.run(os.getpid).values()), []

        def progress(done, _):
            reports.append(done)
            if done == 37:
                psutil.Process(victim).kill()

        fp.run(LONG, tmp_path / name, chunk_cells=CHUNK_CELLS, progress=progress)
    assert reports == list(range(1, CHUNKS + 1))
    assert xr.load_dataset(tmp_path / name).equals(fp.tabulate(LONG, chunks=CHUNK_CELLS).compute())


def test_our_own_cluster_listens_on_loopback_only(cluster):
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    hosts = {each.laddr.ip for process in processes for each in process.net_connections() if each.status == "LISTEN"}
    assert hosts == {"127.0.0.1"}


@pytest.mark.slow
def test_the_command_starts_processes_or_names_a_bad_address(cli):
    assert cli("run", "ferric-sulfate", "-o", "a.nc", "--scheduler", "processes", "--workers", 1).code == 0
    finished = cli("run", "ferric-sulfate", "-o", "b.nc", "--scheduler", "nonsense://127.0.0.1:1")
    assert finished.code == 2 and "scheduler" in finished.err


@pytest.mark.slow
def test_a_task_takes_several_chunks_where_there_are_many(cluster, tmp_path):
    with cluster.get_client() as client:
        client.wait_for_workers(2)
        before = tasks_run(client)
        fp.run(SMOOTH, tmp_path / "a.zarr", chunk_cells=6)
        assert tasks_run(client) - before in range(4, 144 // 3)  # for 144 chunks, which are solved and then checked
    assert xr.load_dataset(tmp_path / "a.zarr").equals(fp.tabulate(SMOOTH, chunks=6).compute())
