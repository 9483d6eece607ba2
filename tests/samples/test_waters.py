import numpy as np
import pytest
import xarray as xr

import fastpitzer as fp
from tests.peers.phreeqc import PITZER, Phreeqc

ANALYSES = "name,pH,Na,Ca,Cl,SO4,Alkalinity\npore,5.9,30000,4000,53000,800,600\nrain,9.1,120,2,60,0,180\n"
RECIPE = f"""database = {str(PITZER)!r}
axes.x = {{ start = 0, stop = 1, num = 6 }}
output = {{ variables = ["pH", "molality", "saturation_index"], species = ["HCO3-", "Ca+2"], phases = ["Calcite"] }}
[solution.waters]
pore = {{ file = "analyses.csv", sample = "pore", units = "mg/L", share = "1 - x" }}
rain = {{ file = "analyses.csv", sample = "rain", units = "mg/L", share = "x" }}
"""


def mixed_by_phreeqc(x):
    text = ""
    for number, line in enumerate(ANALYSES.splitlines()[1:], start=1):
        amounts = zip(["pH", "Na", "Ca", "Cl", "S(6)", "Alkalinity"], line.split(",")[1:], strict=True)
        text += f"SOLUTION {number}\nunits mg/L\ndensity 1 calculate\n" + "".join(f"{k} {v}\n" for k, v in amounts)
    quantities = ['-LA("H+")', 'MOL("HCO3-")', 'MOL("Ca+2")', 'SI("Calcite")']
    return Phreeqc(PITZER).run(f"{text}END\nMIX\n1 {1 - x}\n2 {x}", quantities)


def test_a_mixture_is_phreeqcs_and_its_cube_needs_no_other_file(write, tmp_path):
    analyses = write("analyses.csv", ANALYSES)
    path = fp.run(write("mix.toml", RECIPE), tmp_path / "mix.nc").path
    cube = xr.load_dataset(path)
    expected = np.array([mixed_by_phreeqc(x) for x in cube.x.values])
    assert cube.pH.values == pytest.approx(expected[:, 0], abs=1e-3)
    assert cube.molality.values == pytest.approx(expected[:, 1:3], rel=1e-3)
    assert cube.saturation_index.values[:, 0] == pytest.approx(expected[:, 3], abs=1e-3)
    shares = {"pore": 1 - cube.x, "rain": cube.x}
    waters = {name: {"file": analyses, "sample": name, "units": "mg/L", "share": shares[name]} for name in shares}
    with pytest.warns(fp.ModelWarning, match="no temperature column"):
        assert fp.speciate(PITZER, waters=waters).pH.values == pytest.approx(cube.pH.values, abs=1e-9)
    analyses.unlink()
    assert not fp.verify(path, 50).problems


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('sample = "rain"', 'sample = "rian"', "did you mean 'rain'"),
        ('sample = "rain", ', "", "several rows fit"),
        (', share = "x"', "", "'share' is missing"),
        ('units = "mg/L", share = "x"', 'share = "x"', "--units"),
        ('units = "mg/L", share = "x"', 'unit = "mg/L", share = "x"', "did you mean 'units'"),
    ],
)
def test_a_water_that_cannot_be_read_is_refused(write, old, new, message):
    write("analyses.csv", ANALYSES)
    with pytest.raises(fp.InputError, match=f"waters.rain: .*{message}"):
        fp.tabulate(write("mix.toml", RECIPE.replace(old, new)))


def test_the_analyses_are_never_overwritten_and_odd_shares_get_a_note(cli, write):
    write("analyses.nc", ANALYSES)
    write("mix.toml", RECIPE.replace("analyses.csv", "analyses.nc").replace('"1 - x"', "1"))
    assert cli("run", "mix.toml", "-o", "analyses.nc", "--overwrite").code == 2
    assert "add up to between 1 and 2" in cli("run", "mix.toml", "-o", "mix.nc").err
