import runpy
from types import SimpleNamespace

import numpy as np
import pytest

import fastpitzer as fp
from tests.peers.phreeqc import PITZER, Phreeqc
from tests.support.paths import ROOT

EXAMPLE = ROOT / "examples" / "opengeosys"

pytest.importorskip("ogs", reason="OpenGeoSys is not installed")


def finite_differences(column, solubility, refinement=2):
    """Explicit transport, with the solubility imposed after each step."""
    dx, speed = column.LENGTH / column.ELEMENTS / refinement, column.PORE_VELOCITY
    steps = round(5 * column.STEPS * column.TIME_STEP * speed * column.DISPERSIVITY / dx**2)
    dt = column.STEPS * column.TIME_STEP / steps
    dissolved = np.full(column.ELEMENTS * refinement + 1, solubility)
    solid = np.full_like(dissolved, column.INITIAL_GYPSUM)
    for _ in range(steps):
        dissolved[0] = solid[0] = 0
        change = column.DISPERSIVITY * np.diff(dissolved, 2) / dx**2 - (dissolved[2:] - dissolved[:-2]) / (2 * dx)
        dissolved[1:-1] += dt * speed * change
        total = dissolved + solid
        dissolved = np.minimum(total, solubility)
        solid = total - dissolved
    return dissolved[::refinement], solid[::refinement]


@pytest.mark.slow
def test_opengeosys_dissolves_gypsum_from_our_table(tmp_path):
    column = SimpleNamespace(**runpy.run_path(str(EXAMPLE / "column.py")))
    fp.export(fp.run(EXAMPLE / "gypsum.toml", tmp_path / "a.nc").path, tmp_path / "a.txt", "ogs")
    profile = column.simulate(tmp_path / "a.txt", tmp_path)
    brine = "SOLUTION\nunits mol/kgw\nNa 2\nCl 2\nCa 0.055\nS 0.055\nEQUILIBRIUM_PHASES\nGypsum 0 0.1"
    (solubility,) = Phreeqc(PITZER).run(brine, ['TOT("Ca")'])
    dissolved, solid = finite_differences(column, solubility)
    assert profile["dissolved"][-10] == pytest.approx(solubility, rel=5e-4)
    front = np.interp(column.INITIAL_GYPSUM / 2, profile["solid"][:70], profile["x"][:70])
    assert front == pytest.approx(
        np.interp(column.INITIAL_GYPSUM / 2, solid[:70], profile["x"][:70]), abs=0.01
    )  # one element
    assert (profile["dissolved"] + profile["solid"]).sum() == pytest.approx((dissolved + solid).sum(), rel=0.015)


def test_a_sorbing_tracer_arrives_as_its_kd_says(tmp_path):
    column, inflow = SimpleNamespace(**runpy.run_path(str(EXAMPLE / "column.py"))), 1e-6
    axes = {"dissolved": {"start": 0, "stop": 2e-6, "num": 11}, "solid": {"start": 0, "stop": 8e-6, "num": 11}}
    solution = {"add": {"NaCl": 1, "SrCl2": "dissolved"}, "exchangers": {"SrX2": "solid", "NaX": "0.5 - 2 * solid"}}
    recipe = {"database": "strontium-sorption", "axes": axes, "solution": solution}
    fp.export(fp.run(recipe, tmp_path / "a.nc").path, tmp_path / "a.txt", "ogs")
    profile = column.simulate(tmp_path / "a.txt", tmp_path, (0, 0, inflow))
    rock = fp.speciate("strontium-sorption", {"NaCl": 1, "SrCl2": 0}, exchangers={"X": 0.5}, solid_mass=5)
    litres = (1 + 0.05844) / fp.speciate("brine", {"NaCl": 1}, variables=["density"]).density.item() * 1000
    retardation = 1 + rock.kd.sel(element="Sr").item() * 5 / (litres / 1000)
    travelled = column.PORE_VELOCITY * column.TIME_STEP * column.STEPS
    front = np.interp(-inflow / 2, -profile["dissolved"], profile["x"])
    assert 2.5 < retardation < 4 and front == pytest.approx(travelled / retardation, abs=0.02)  # two elements
