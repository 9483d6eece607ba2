"""The examples that FiPy transports, against mass balances."""

import runpy
from types import SimpleNamespace

import numpy as np
import pytest

import fastpitzer as fp
from tests.support.paths import ROOT

EXAMPLES = ROOT / "examples"

pytest.importorskip("fipy", reason="FiPy is not installed")


@pytest.mark.slow
def test_the_cement_keeps_the_magnesium_that_entered(tmp_path):
    example, steps = SimpleNamespace(**runpy.run_path(EXAMPLES / "reactor" / "cement.py")), 50
    column = example.simulate(steps)
    state = column.state
    assert not (state.status & 3).any()
    brucite = state.phase_amount.sel(phase="Brucite")
    held = (state.element_total.sel(element="Mg") * state.water_mass + brucite).sum().item()
    assert held == pytest.approx(column.gained["Mg+2"], rel=1e-9)
    # Each mol of magnesium turns a mol of portlandite into brucite.
    magnesium, portlandite = example.BRINE["MgCl2"] + example.BRINE["MgSO4"], example.SOLIDS["Portlandite"]
    front = example.VELOCITY * example.YEARS * steps / example.STEPS * magnesium / (magnesium + portlandite)
    assert column.distance[brucite > portlandite / 2].max() == pytest.approx(front, abs=example.LENGTH / example.CELLS)
    example.draw(column, tmp_path / "cement.png")
    assert (tmp_path / "cement.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_strontium_in_pore_water_is_retarded_by_its_kd(tmp_path):
    example = SimpleNamespace(**runpy.run_path(EXAMPLES / "near-field" / "transport.py"))
    table = fp.run(EXAMPLES / "near-field" / "strontium.toml", tmp_path / "strontium.nc").path
    distance, strontium = example.simulate(table, 0.0)
    with fp.open_table(table) as opened:
        kd = opened.lookup(brine=0.0, iron=example.CORROSION * example.YEARS).kd.sel(element="Sr").item()
    front = example.VELOCITY * example.YEARS / (1 + example.SOLID * kd)
    assert strontium.sum() * np.diff(distance)[0] == pytest.approx(front, rel=1e-4)
