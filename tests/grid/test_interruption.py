import os
import random
import signal
import time

import pytest
import xarray as xr

import fastpitzer as fp
from tests.support.processes import CHUNK_CELLS, CHUNKS, LONG, chunks_done, long_run, start, wait_for_chunks
from tests.support.recipes import SMOOTH

pytestmark = pytest.mark.skipif(os.name != "posix", reason="these tests send POSIX signals")


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    return fp.run(LONG, tmp_path_factory.mktemp("whole") / "a.nc", chunk_cells=CHUNK_CELLS).path


def stop_after(chunks):
    def progress(done, _):
        if done >= chunks:
            raise KeyboardInterrupt

    return progress


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
@pytest.mark.slow
def test_a_run_killed_again_and_again_ends_as_if_uninterrupted(tmp_path, uninterrupted, name):
    output, moments = fp.run(SMOOTH, tmp_path / name).path, random.Random(name)
    old = xr.load_dataset(output)
    for attempt, sign in enumerate([signal.SIGKILL, signal.SIGINT, signal.SIGKILL, signal.SIGTERM]):
        process = start(*long_run(output, "--resume" if attempt else "--overwrite"))
        wait_for_chunks(process, output, chunks_done(output) + moments.randint(1, 30))
        time.sleep(moments.uniform(0, 0.003))
        process.send_signal(sign)
        assert "Traceback" not in process.communicate()[1] and process.returncode != 0
        assert xr.load_dataset(output).identical(old)
        for unfinished in tmp_path.glob("*.partial/cube*"):
            with pytest.raises(fp.InputError):
                fp.open_table(unfinished)
    kept = chunks_done(output)
    summary = fp.run(tmp_path / "long.toml", output, resume=True, chunk_cells=CHUNK_CELLS)
    assert summary.solved <= (CHUNKS - kept + 4) * CHUNK_CELLS
    assert xr.load_dataset(output).equals(xr.load_dataset(uninterrupted))
    assert sorted(path.name for path in tmp_path.iterdir()) == [name, "long.toml"]


@pytest.mark.slow
def test_a_kill_at_any_moment_leaves_the_cube_whole_or_absent(tmp_path, uninterrupted):
    moments = random.Random(0)
    for number, chunks in enumerate([0, 0, CHUNKS - 1, CHUNKS, CHUNKS]):
        output = tmp_path / f"{number}.nc"
        process = start(*long_run(output))
        while not output.with_name(output.name + ".partial").exists() and process.poll() is None:
            time.sleep(0.001)
        wait_for_chunks(process, output, chunks)
        time.sleep(moments.uniform(0, 0.02))
        process.kill()
        process.communicate()
        assert not output.exists() or xr.load_dataset(output).equals(xr.load_dataset(uninterrupted))
        fp.run(tmp_path / "long.toml", output, resume=True, chunk_cells=CHUNK_CELLS)
        assert xr.load_dataset(output).equals(xr.load_dataset(uninterrupted))


def test_resume_refuses_another_recipe_or_other_parameters(tmp_path, write):
    output, options = tmp_path / "a.nc", {"chunk_cells": 50, "workers": 1}
    overlay = write("mine.toml", '[[parameters]]\nspecies = ["Na+", "Cl-"]\nbeta0 = 0.07')
    with pytest.raises(KeyboardInterrupt):
        fp.run(SMOOTH, output, ["brine", overlay], progress=stop_after(3), **options)
    with pytest.raises(fp.InputError, match="the recipe changed"):
        fp.run(SMOOTH | {"model": {"scale": "none"}}, output, ["brine", overlay], resume=True, **options)
    overlay.write_text(overlay.read_text() + "1")
    with pytest.raises(fp.InputError, match="the parameters changed"):
        fp.run(SMOOTH, output, ["brine", overlay], resume=True, **options)
    assert chunks_done(output) == 3 and not output.exists()


def test_resume_keeps_the_chunks_of_the_run_that_it_finishes(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        fp.run(SMOOTH, tmp_path / "a.nc", chunk_cells=144, workers=1, progress=stop_after(2))
    assert fp.run(SMOOTH, tmp_path / "a.nc", resume=True).solved == 4 * 144


@pytest.mark.slow
def test_a_second_run_on_one_output_is_turned_away(cli, tmp_path, uninterrupted):
    output = tmp_path / "a.nc"
    first = start(*long_run(output))
    wait_for_chunks(first, output, 1)
    first.send_signal(signal.SIGSTOP)
    try:
        second = cli("run", "ferric-sulfate", "-o", output, "--overwrite")
    finally:
        first.send_signal(signal.SIGCONT)
        first.communicate()
    assert second.code == 2 and "another run" in second.err
    assert xr.load_dataset(output).equals(xr.load_dataset(uninterrupted))


@pytest.mark.parametrize(("name", "room"), [("a.nc", 3_000_000), ("a.zarr", 30_000)])
@pytest.mark.slow
def test_a_disk_that_fills_harms_nothing(tmp_path, uninterrupted, name, room):
    output = fp.run(SMOOTH, tmp_path / name).path
    old = xr.load_dataset(output)
    arguments = long_run(output, "--overwrite")
    process = start(*arguments, file_size=room)
    message = process.communicate()[1]
    assert process.returncode == 1 and "error:" in message and "Traceback" not in message
    assert xr.load_dataset(output).identical(old)
    fp.run(arguments[1], output, resume=True, overwrite=True, chunk_cells=CHUNK_CELLS)
    assert xr.load_dataset(output).equals(xr.load_dataset(uninterrupted))
