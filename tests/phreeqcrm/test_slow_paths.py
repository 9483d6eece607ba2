"""What only the real library can do is done by it, said aloud once and counted; or else it is refused by name."""

import re
import warnings

import numpy as np
import phreeqcrm
import pytest

from fastpitzer import phreeqcrm as ours
from fastpitzer.errors import ModelWarning, Unsupported
from tests.phreeqcrm.small import assert_same, compare, dissolved, start, step
from tests.phreeqcrm.test_models import SALT, punch, rate

ROCK = f"{SALT}SOLUTION 2; pH 3; Cl 1\nEND\nEQUILIBRIUM_PHASES 1; Calcite 0 1\n"
DONNAN = f"{SALT}SURFACE 1; Hfo_wOH 1e-3 600 1; -donnan; -equilibrate 1\n"


def test_what_cannot_be_run_is_refused_by_name():
    with pytest.raises(Unsupported, match="donnan"):
        start(ours, DONNAN).RunCells()


def test_with_fallback_the_real_library_runs_it():
    real = start(phreeqcrm, DONNAN)
    with pytest.warns(ModelWarning, match="donnan"):
        stand_in = start(ours, DONNAN, fallback=True)
        for rm in (real, stand_in, real, stand_in):
            step(rm)
    assert_same(dissolved(stand_in), dissolved(real), 1e-12)
    assert list(stand_in.slow_paths().values()) == [2]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (ROCK + punch('PUNCH SC, EQUI_DELTA("Calcite")'), "selected output 1.*SC"),
        (ROCK + punch("PUT(GET(1) + 1, 1)", "PUNCH GET(1), 0"), "PUT for another cell"),
        (
            ROCK
            + rate("Once", 'IF GET(1) = 0 THEN PUT(TOT("Na"), 1)', "SAVE 1e-6 * GET(1) * TIME")
            + "KINETICS 1; Once; -formula KBr 1\n",
            "PUT for another cell",
        ),
    ],
)
def test_the_real_library_computes_what_we_cannot(text, reason):
    with pytest.warns(ModelWarning, match=reason):
        rm = compare(text, lambda rm: [step(rm, inflow=2) for _ in range(3)])
    assert any(re.search(reason, each) for each in rm.slow_paths())


def heat(rm):
    rm.SetTemperature([200.0] * 3)


def press(rm):
    rm.SetPressure([500.0] * 3)


def add_sulfide(rm):
    rm.SetConcentrations(np.repeat(rm.InitialPhreeqc2Concentrations([3]), 3))


@pytest.mark.parametrize(
    ("database", "text", "change", "reason"),
    [
        ("core10.dat", ROCK, press, "volumes of the solids alone"),
        ("phreeqc.dat", f"{SALT}GAS_PHASE 1; -fixed_volume; CO2(g) 0.1\n", heat, "boiling water"),
        ("minteq.dat", "SOLUTION 1\nSOLUTION 3; pH 8; pe -4; Na 20; Cl 20; S(-2) 1; Fe 0.01\n", add_sulfide, "S.-2"),
    ],
)
def test_the_real_library_takes_over_from_a_step_that_we_cannot_follow(database, text, change, reason):
    def script(rm):
        step(rm)
        step(rm)
        change(rm)
        step(rm)

    with pytest.warns(ModelWarning, match=reason):
        assert list(compare(text, script, database=database).slow_paths().values()) == [1]


def test_cells_that_all_hold_other_reactants_stay_with_the_real_library():
    rm = start(ours, SALT + rate("Feed", "SAVE 1e-6 * TIME") + "KINETICS 2; Feed; -formula NaCl 1\n", cells=20)
    rm.RunString(True, False, False, "".join(f"KINETICS {k}; Feed; -formula NaCl {k + 1}\n" for k in range(20)))
    with pytest.warns(ModelWarning, match="20 cells hold 20 different sets"):
        step(rm)


def test_gas_for_a_cell_without_a_gas_phase_is_refused():
    with pytest.raises(Unsupported, match="SetGasCompMoles"):
        start(ours, f"{SALT}GAS_PHASE 2; CO2(g) 1\n").SetGasCompMoles([0.1] * 3)


def test_a_clean_run_leaves_nothing_in_the_host_s_files(tmp_path):
    rm = start(ours, ROCK + punch("PUNCH 1, 2"))
    rm.SetFilePrefix(str(tmp_path / "a"))
    rm.OpenFiles()
    step(rm)
    rm.CloseFiles()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["", ""]


def test_a_borrowed_output_can_be_switched_off_and_on():
    def script(rm):
        for is_on in (True, False, False, False, False, True):  # the last step is not checked
            rm.SetSelectedOutputOn(is_on)
            step(rm, inflow=2)
            assert rm.GetSelectedOutputCount() == is_on

    with pytest.warns(ModelWarning, match="SC"):
        compare(ROCK + punch("PUNCH SC, 1"), script)


def test_a_slow_path_reaches_the_screen_and_the_log_once_and_is_counted_by_step(tmp_path, capfd):
    rm = start(ours, ROCK)
    rm.SetFilePrefix(str(tmp_path / "a"))
    rm.OpenFiles()
    with warnings.catch_warnings(action="ignore"):
        for k in range(5):
            step(rm, inflow=2)
            for _ in range(2 if k < 3 else 0):
                rm.GetViscosity()
    rm.CloseFiles()
    ((reason, steps),) = rm.slow_paths().items()
    assert "GetViscosity" in reason and steps == 3
    assert capfd.readouterr().err.count(reason) == (tmp_path / "a.log.txt").read_text().count(reason) == 1


def test_only_the_cells_that_are_printed_go_to_the_real_library(tmp_path):
    def printed(module):
        rm = start(module, ROCK, cells=6)
        rm.SetFilePrefix(str(tmp_path / module.__name__))
        rm.OpenFiles()
        for _ in range(8):
            step(rm, inflow=2)
        rm.SetPrintChemistryMask([0, 1, 0, 0, 0, 0])
        rm.SetPrintChemistryOn(True, False, False)
        step(rm, inflow=2)  # the ninth, which is not checked
        rm.CloseFiles()
        text = (tmp_path / f"{module.__name__}.chem.txt").read_text()
        return rm, re.findall(r"Chemistry cell: +(\d+)|pH += +(\S+)|^Calcite .* (\S+)$", text, re.MULTILINE)

    (stand_in, found), (real, expected) = printed(ours), printed(phreeqcrm)
    assert found == expected and len(found) == 3
    is_current = abs(stand_in._real.GetConcentrations() / real.GetConcentrations() - 1).reshape(-1, 6)[-1] < 1e-6
    assert is_current.tolist() == [False, True, False, False, False, False]
