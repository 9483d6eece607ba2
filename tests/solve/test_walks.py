"""However the lanes walk a grid, and however well they guess, a cell has the answer that it has alone."""

import numpy as np
import pytest

import fastpitzer as fp
from tests.peers.phreeqc import PITZER


@pytest.mark.parametrize("shape", [(2, 400, 16), (3, 50, 77), (1, 60, 3), (2, 5, 2000)])
@pytest.mark.parametrize("celsius", [25, 190])
def test_a_fine_grid_equals_cold_starts(shape, celsius):
    ends = {"temperature": (celsius + 273.15, celsius + 283.15), "salt": (0.001, 5), "magnesium": (0, 0.8)}
    axes = {name: np.linspace(*each, length) for (name, each), length in zip(ends.items(), shape, strict=True)}
    add = {"NaCl": "salt", "MgCl2": "magnesium", "Na2SO4": 0.02, "NaHCO3": 1e-3}
    cube = fp.tabulate({"database": str(PITZER), "axes": axes, "solution": {"add": add}}).compute()
    assert not (cube.status & 3).any()
    random, database = np.random.default_rng(0), fp.load_database(PITZER)
    for _ in range(25):
        cell = cube.isel({name: random.integers(len(values)) for name, values in axes.items()})
        amounts = add | {"NaCl": cell.salt.item(), "MgCl2": cell.magnesium.item()}
        alone = fp.speciate(database, amounts, cell.temperature.item())
        np.testing.assert_allclose(cell.molality, alone.molality, rtol=3e-10)
        np.testing.assert_allclose(cell.ln_gamma, alone.ln_gamma, atol=1e-10)
