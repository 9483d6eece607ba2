"""One script drives the real PhreeqcRM and ours."""

import numpy as np
import phreeqcrm
import pytest

from fastpitzer import phreeqcrm as ours
from tests.peers.phreeqc import DATABASES
from tests.phreeqcrm.column import OUTPUT, ROCKS, WATERS, assert_alike, flush, set_up


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        *({"rock": rock, "database": database} for rock in ROCKS for database in ("pitzer.dat", "phreeqc.dat")),
        {"database": "llnl.dat", "units": 1, "water": True},
        {"database": "sit.dat", "own_volume": True},
        {"units": 3, "water": True, "own_volume": True},
    ],
    ids=lambda options: "-".join(map(str, options.values())),
)
def test_a_column_agrees(options):
    real, stand_in = set_up(phreeqcrm, **options), set_up(ours, **options)
    assert_alike(flush(stand_in), flush(real), real)
    assert list(stand_in.GetSelectedOutputHeadings()) == list(real.GetSelectedOutputHeadings())


@pytest.mark.slow
def test_saved_states_later_input_and_what_only_the_real_library_knows():
    def script(rm):
        flush(rm, 1)
        rm.StateSave(1)
        first = flush(rm, 2)
        assert rm.StateApply(1) == rm.StateDelete(1) == 0 and rm.StateApply(1) < 0
        rm.RunString(True, False, False, "KINETICS_MODIFY 2; -component Gypsum; -m 1\nEND")
        return np.concatenate([first, flush(rm, 3)]), rm.GetViscosity()

    real = set_up(phreeqcrm, "kinetics")
    (found, viscosity), expected = script(set_up(ours, "kinetics")), script(real)
    assert_alike(found, expected[0], real)
    np.testing.assert_allclose(viscosity, expected[1], rtol=1e-4)


@pytest.mark.slow
def test_the_basic_model_interface(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    setup = ours.YAMLPhreeqcRM()
    setup.YAMLSetGridCellCount(4)
    setup.YAMLThreadCount(1)
    setup.YAMLSetUnitsSolution(2)
    setup.YAMLSetSaturationUser([0.8] * 4)
    setup.YAMLLoadDatabase(str(DATABASES / "phreeqc.dat"))
    setup.YAMLRunString(True, True, True, WATERS + ROCKS["kinetics"][0] + "END\n" + OUTPUT)
    setup.YAMLRunString(True, False, True, "DELETE; -all")
    setup.YAMLFindComponents()
    setup.YAMLInitialPhreeqc2Module([1, 1, 2, 2] * 2 + [-1] * 16 + [1] * 4)
    setup.YAMLRunCells()
    setup.WriteYAMLDoc("a.yaml")

    def script(bmi):
        bmi.initialize("a.yaml")
        pointer = bmi.get_value_ptr("Concentrations")
        for end in (100.0, 300.0):
            bmi.set_value("Concentrations", pointer.reshape(-1, 4)[:, ::-1].ravel())
            bmi.update_until(end)
        return [*pointer, bmi.get_current_time(), *bmi.get_value("solution_ph", np.empty(4))]

    np.testing.assert_allclose(script(ours.BMIPhreeqcRM()), script(phreeqcrm.BMIPhreeqcRM()), rtol=1e-3, atol=1e-9)
