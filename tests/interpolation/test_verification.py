"""`verify`, from the file alone."""

import shutil

import netCDF4
import numpy as np
import pytest

import fastpitzer as fp
from tests.interpolation.test_refinement import STRENGTHS, independent_error
from tests.peers.phreeqc import PITZER
from tests.support.recipes import SMOOTH


def test_verify_finds_the_error_its_place_and_the_axis_from_the_file_alone(tmp_path):
    database = shutil.copy(PITZER, tmp_path / "mine.dat")
    axes = {
        "ionic_strength": [0.001, 1, 2, 4, 6],
        "y": np.linspace(0, 1, 20),
        "temperature": np.linspace(298.15, 363.15, 10),
    }
    path = fp.run(STRENGTHS | {"axes": axes}, tmp_path / "a.nc", database).path
    database.unlink()
    found = fp.verify(path)
    error = found.errors["ln_gamma"]
    assert error.largest == pytest.approx(independent_error(path), rel=0.1) and error.rms < error.largest
    assert (error.refine, error.label, found.problems) == ("ionic_strength", "Mg+2", [])
    assert error.where["ionic_strength"] < 1


def test_verify_notices_values_that_were_changed(cli, tmp_path):
    with netCDF4.Dataset(fp.run(SMOOTH, tmp_path / "a.nc").path, "a") as file:
        file["pH"][2] += 0.01
    assert "pH is damaged" in cli("verify", "a.nc", "--points", 100).err
    with netCDF4.Dataset(tmp_path / "a.nc", "a") as file:
        file.delncattr("checksums")  # as in a cube of an earlier release
    finished = cli("verify", "a.nc", "--points", 100)
    assert finished.code == 1 and "pH differs" in finished.err
