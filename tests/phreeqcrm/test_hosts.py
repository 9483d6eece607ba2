"""The chemistry set-up of two MODFLOW hosts, which runs without MODFLOW, on the real classes and on ours."""

from types import SimpleNamespace

import numpy as np
import phreeqcrm
import pytest

from fastpitzer import phreeqcrm as ours
from tests.peers.phreeqc import PITZER
from tests.phreeqcrm.test_stand_in import MINERALS, OUTPUT

pytestmark = pytest.mark.slow


def test_mf6rtm(tmp_path, monkeypatch):
    mup3d = pytest.importorskip("mf6rtm.mup3d")

    def start(name):
        solutions = mup3d.Solutions({"pH": [7.0, 7.0], "Na": [2.0, 0.0], "Mg": [0.0, 1.0], "Cl": [2.0, 2.0]})
        solutions.set_ic(np.array([[[1, 1, 2, 2]]]))
        phases = mup3d.EquilibriumPhases({1: {"Calcite": {"si": 0.0, "m0": 0.1}, "Dolomite": {"si": 0.0, "m0": 0.0}}})
        phases.set_ic(1)
        model = mup3d.Mup3d(name, solutions, 1, 1, 4)
        model.set_wd(tmp_path / name)
        model.set_database(str(PITZER))
        model.set_phases(phases)
        model.initialize()
        return model.phreeqc_rm

    monkeypatch.chdir(tmp_path)
    expected = start("real").GetConcentrations()
    monkeypatch.setattr(phreeqcrm, "PhreeqcRM", ours.PhreeqcRM)
    stand_in = start("ours")
    assert isinstance(stand_in, ours.PhreeqcRM)
    np.testing.assert_allclose(stand_in.GetConcentrations(), expected, rtol=1e-4, atol=1e-8)


def test_mf6pqc(tmp_path):
    backends = pytest.importorskip("mf6pqc.backends")
    (tmp_path / "a.pqi").write_text(f"SOLUTION 1; units mol/kgw; Mg 1; Cl 2\nEND\n{MINERALS}END\n{OUTPUT}")

    def step(module):
        simulation = SimpleNamespace(
            **dict.fromkeys(["pressure", "saturation", "density"], np.ones(4)),
            **{"db_path": PITZER, "pqi_path": tmp_path / "a.pqi", "output_dir": tmp_path, "case_name": "a"},
            **{"nxyz": 4, "nthreads": 1, "componentH2O": False, "solution_density_volume": False},
            **{"temperature": np.full(4, 25.0), "porosity": np.full(4, 0.3), "print_chemistry_mask": np.zeros(4)},
            backend_factory=SimpleNamespace(create_phreeqcrm=module.PhreeqcRM),
        )
        backends.initialize_phreeqcrm(simulation)
        chemistry = simulation.phreeqc_rm
        chemistry.InitialPhreeqc2Module([1] * 4 + [1, 1, 2, 2] + [-1] * 20)
        return np.concatenate(backends.advance_chemistry(chemistry, chemistry.GetConcentrations(), 0.0, 10.0))

    np.testing.assert_allclose(step(ours), step(phreeqcrm), rtol=1e-3, atol=1e-7)
