import os
import pty
import subprocess
import sys

import pytest
import tomli_w
import xarray as xr
from synthetic import repository_database

import fastpitzer as fp
from tests.peers.phreeqc import PITZER
from tests.support.recipes import PATCHY, SMOOTH


def test_run_sums_up_the_cells_the_rate_and_the_flags(cli, write):
    finished = cli("run", write("a.toml", tomli_w.dumps(PATCHY)), "-o", "a.nc")
    assert finished.code == 0
    assert "10 cells" in finished.out and "cells/s" in finished.out
    assert "0 not converged, 2 invalid input, 4 outside the stated range" in finished.out
    assert "no temperature dependence" in finished.err


def test_an_existing_output_is_kept_unless_it_is_to_be_overwritten(cli, write):
    path = write("a.nc", "precious")
    finished = cli("run", "ferric-sulfate", "-o", path)
    assert (finished.code, path.read_text()) == (2, "precious") and "--overwrite" in finished.err
    assert cli("run", "ferric-sulfate", "-o", path, "--overwrite").code == 0
    assert xr.load_dataset(path).status.shape == (6, 6)


def test_an_input_is_never_overwritten(cli, write):
    path = write("a.csv", "NaCl\n1\n")
    assert cli("speciate", path, "-d", "brine", "-o", path, "--overwrite").code == 2
    assert path.read_text() == "NaCl\n1\n"


def test_a_database_is_relative_to_its_recipe_and_can_be_replaced(cli, write):
    write("project/mine.toml", 'extends = "brine"\n[conventions]\nscale = "none"')
    recipe = write("project/a.toml", tomli_w.dumps(SMOOTH | {"database": "mine.toml"}))
    assert cli("run", recipe, "-o", "a.nc").code == cli("run", recipe, "-o", "b.nc", "--database", PITZER).code == 0
    assert [xr.load_dataset(name).activity_scale for name in ("a.nc", "b.nc")] == ["none", "macinnes"]


def test_a_dry_run_estimates_and_writes_nothing(cli, tmp_path):
    finished = cli("run", "brine", "--dry-run")
    assert "4,000,000" in finished.out and "1.19 GB" in finished.out and "Expected time" in finished.out
    assert not list(tmp_path.iterdir())


def test_info_describes_a_cube_and_hands_back_what_made_it(cli, write, smooth_cube):
    assert all(
        word in cli("info", smooth_cube).out for word in ["ionic_strength", "ln_gamma", "Mg+2", "pitzer.dat", "864"]
    )
    recipe, parameters = (
        write(f"{part}.toml", cli("info", smooth_cube, f"--{part}").out) for part in ("recipe", "parameters")
    )
    assert fp.tabulate(recipe, parameters).equals(xr.load_dataset(smooth_cube))


def test_the_catalogues(cli):
    assert "ferric-sulfate-50c" in cli("databases").out
    assert all(
        word in cli("databases", "ferrous").out for word in ["Siderite", "FeOH+", "Muñoz", "refit", "273.15-373.15 K"]
    )
    assert "Halite" in cli("databases", PITZER).out
    assert "iron-in-brine" in cli("recipes").out and "[axes]" in cli("recipes", "mercury").out
    assert "did you mean 'mercury'" in cli("recipes", "mercuri").err


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
@pytest.mark.slow
def test_every_command_reads_both_formats(cli, write, name):
    fp.run(SMOOTH, name)
    write("points.csv", "temperature,ionic_strength,y\n300,1,0.5\n")
    for command in [["info"], ["verify", "--points", 50], ["plot", "-o", "a.png"], ["export", "-o", "copy.nc"]]:
        assert cli(*command, name).code == 0
    assert cli("lookup", name, "points.csv").code == 0
    assert xr.load_dataset("copy.nc").equals(fp.tabulate(SMOOTH))


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "fastpitzer", "--help"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "speciate" in finished.stdout
    assert not any(name in finished.stderr for name in ("numpy", "numba", "xarray", "pydantic"))


def test_a_terminal_gets_a_progress_bar(tmp_path):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "fastpitzer", "run", "ferric-sulfate", "-o", tmp_path / "a.nc"]
    subprocess.run(command, stderr=theirs, check=True, env=os.environ | {"TERM": "xterm"})
    assert b"Solving" in os.read(ours, 65536)


def test_running_out_of_memory_is_named(cli, monkeypatch):
    def exhaust(*_, **__):
        raise MemoryError

    monkeypatch.setattr("fastpitzer.grid.run.run", exhaust)
    finished = cli("run", "brine", "-o", "a.nc")
    assert (finished.code, finished.err) == (1, "error: out of memory\n")


def test_a_large_database_opens_with_a_summary(cli, write):
    path = write("a.dat", repository_database(20))
    assert "480 solids" in cli("databases", path).out and len(cli("databases", path).out.splitlines()) < 20
    assert "Ab_hydrate_3" in cli("databases", path, "--all").out


@pytest.mark.slow
def test_more_columns_than_xlsx_holds_are_refused(cli, write):
    write("a.csv", "NaCl," + ",".join(f"note {k}" for k in range(16_380)) + "\n1" + ",x" * 16_380)
    finished = cli("speciate", "a.csv", "-d", "brine", "-o", "b.xlsx")
    assert finished.code == 2 and "16,384 columns" in finished.err
