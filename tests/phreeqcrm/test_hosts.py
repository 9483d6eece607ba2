"""The chemistry set-up of two MODFLOW hosts, which runs without MODFLOW, on the real classes and on ours."""

import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import fastpitzer.phreeqcrm
from tests.peers.phreeqc import PITZER
from tests.phreeqcrm.column import MINERALS, OUTPUT
from tests.test_docs import ROOT

pytestmark = pytest.mark.slow

MF6RTM = """
import os
import sys
import numpy as np
from mf6rtm import mup3d
from mf6rtm.simulation.phreeqcbmi import PhreeqcBMI

solutions = mup3d.Solutions({"pH": [7.0, 7.0], "Na": [2.0, 0.0], "Mg": [0.0, 1.0], "Cl": [2.0, 2.0]})
solutions.set_ic(np.array([[[1, 1, 2, 2]]]))
phases = mup3d.EquilibriumPhases({1: {"Calcite": {"si": 0.0, "m0": 0.1}, "Dolomite": {"si": 0.0, "m0": 0.0}}})
phases.set_ic(1)
model = mup3d.Mup3d("a", solutions, 1, 1, 4)
model.set_wd("model")
model.set_database(sys.argv[1])
model.set_phases(phases)
model.initialize()
os.chdir("model")
bmi = PhreeqcBMI("mf6rtm.yaml")
bmi.SetConcentrations(bmi.GetConcentrations().reshape(-1, 4)[:, ::-1].ravel())
bmi.update()
is_ours = [hasattr(each, "slow_paths") for each in (model.phreeqc_rm, bmi)]
np.savez("../found", is_ours=is_ours, values=[model.phreeqc_rm.GetConcentrations(), bmi.GetConcentrations()])
"""


def line_in_the_manual(word):
    return next(line.strip() for line in (ROOT / "docs" / "phreeqcrm.md").read_text().splitlines() if word in line)


def test_mf6rtm(tmp_path):
    pytest.importorskip("mf6rtm")

    def run(name, first_line):
        (folder := tmp_path / name).mkdir()
        subprocess.run([sys.executable, "-c", first_line + MF6RTM, PITZER], cwd=folder, check=True)
        return np.load(folder / "found.npz")

    found, expected = run("ours", line_in_the_manual(".install()")), run("real", "")
    assert found["is_ours"].all() and not expected["is_ours"].any()
    np.testing.assert_allclose(found["values"], expected["values"], rtol=1e-4, atol=1e-8)


def test_mf6pqc(tmp_path):
    backends = pytest.importorskip("mf6pqc.backends")
    (tmp_path / "a.pqi").write_text(f"SOLUTION 1; units mol/kgw; Mg 1; Cl 2\nEND\n{MINERALS}END\n{OUTPUT}")

    def step(factory):
        simulation = SimpleNamespace(
            **dict.fromkeys(["pressure", "saturation", "density"], np.ones(4)),
            **{"db_path": PITZER, "pqi_path": tmp_path / "a.pqi", "output_dir": tmp_path, "case_name": "a"},
            **{"nxyz": 4, "nthreads": 1, "componentH2O": False, "solution_density_volume": False},
            **{"temperature": np.full(4, 25.0), "porosity": np.full(4, 0.3), "print_chemistry_mask": np.zeros(4)},
            backend_factory=factory,
        )
        backends.initialize_phreeqcrm(simulation)
        chemistry = simulation.phreeqc_rm
        assert hasattr(chemistry, "slow_paths") == (type(factory) is not backends.NativeBackendFactory)
        chemistry.InitialPhreeqc2Module([1] * 4 + [1, 1, 2, 2] + [-1] * 20)
        return np.concatenate(backends.advance_chemistry(chemistry, chemistry.GetConcentrations(), 0.0, 10.0))

    arguments = eval(f"dict({line_in_the_manual('backend_factory=')})", {"fastpitzer": fastpitzer})
    found, expected = step(arguments["backend_factory"]), step(backends.NativeBackendFactory())
    np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-7)
