"""`*_MODIFY` between steps gives the real library's answer, and in place for the options that the manual lists."""

import warnings

import pytest

from fastpitzer import phreeqcrm as ours
from fastpitzer.errors import ModelWarning, Unsupported
from tests.phreeqcrm.small import compare, dissolved, start, step
from tests.phreeqcrm.test_models import OUTPUT, SALT, rate

CALCITE = "EQUILIBRIUM_PHASES 1; Calcite 0 1; Gypsum -1 1\n"
FEED = rate("Feed", "SAVE PARM(1) * PARM(2) * M / M0 * TIME") + "KINETICS 1; Feed; -formula KBr 1; -parms 1e-6 1\n"
HEAD_SPACE = "GAS_PHASE 1; -fixed_volume; CO2(g) 0.1; Ntg(g) 0.9\n"
BUBBLE = "GAS_PHASE 1; -fixed_pressure; CO2(g) 0.1; Ntg(g) 0.9\n"
SURFACE = "SURFACE 1; Hfo_w 1e-2 600 1; -equilibrate 1\n"
IN_PLACE = [
    ("", "SOLUTION_MODIFY 1; -totals; Ca 1e-3; Cl 6e-3"),
    ("", "SOLUTION_MODIFY 1; -total_h 100; -total_o 50.004; -cb 1e-4"),
    (CALCITE, "SOLUTION_MODIFY 1; -temp 60; -pressure 50"),
    (CALCITE, "EQUILIBRIUM_PHASES_MODIFY 1; -component Gypsum; -si -0.5"),
    (CALCITE, "EQUILIBRIUM_PHASES_MODIFY 1; -component Calcite; -si 0; -moles 0; -component Gypsum; -moles 0"),
    (FEED, "KINETICS_MODIFY 1; -component Feed; -m 3; -m0 2; -tol 1e-9"),
    (FEED, "KINETICS_MODIFY 1\n-component Feed\n-d_params\n2e-6 3"),
    (HEAD_SPACE, "GAS_PHASE_MODIFY 1; -volume 0.1; -component CO2(g); -moles 0.01"),
    (BUBBLE, "GAS_PHASE_MODIFY 1; -total_p 3"),
    (
        "SOLID_SOLUTIONS 1; Mixed; -comp Celestite 0.1; -comp Barite 0.1\n",
        "SOLID_SOLUTIONS_MODIFY 1; -solid_solution Mixed; -component Celestite; -moles 0.01",
    ),
    ("EXCHANGE 1; X 0.05; -equilibrate 1\n", "EXCHANGE_MODIFY 1; -component X; -totals; X 0.03; Na 0.03; Ca 0"),
    (SURFACE, "SURFACE_MODIFY 1; -charge_component Hfo; -grams 20; -specific_area 500"),
]
HANDED_BACK = [
    (CALCITE, "EQUILIBRIUM_PHASES_MODIFY 1; -component Calcite; -si 1"),
    (CALCITE, "EQUILIBRIUM_PHASES_MODIFY 1; -component Halite; -moles 0.01"),
    (FEED, "KINETICS_MODIFY 1; -comp Feed; -m 3"),
]


def modified(reactants, change):
    def script(rm):
        step(rm, inflow=2)
        assert rm.RunString(True, False, False, change) == 0
        for _ in range(2):
            step(rm, inflow=2)

    return compare(f"{SALT}SOLUTION 2; pH 4; Cl 1; O(0) 0.4\nEND\n{reactants}END\n{OUTPUT}-pH; -temperature", script)


@pytest.mark.parametrize(("reactants", "change"), IN_PLACE, ids=[change for _, change in IN_PLACE])
def test_a_listed_change_is_made_in_place(reactants, change):
    rm = modified(reactants, change)
    assert rm.slow_paths() == {}
    unchanged = dissolved(modified(reactants, "END"))
    assert any(values[1] != pytest.approx(unchanged[name][1], rel=1e-2) for name, values in dissolved(rm).items())


@pytest.mark.parametrize(("reactants", "change"), HANDED_BACK, ids=[change for _, change in HANDED_BACK])
def test_another_change_is_left_to_the_real_library(reactants, change):
    with pytest.warns(ModelWarning, match="_MODIFY with .* hands every cell back"):
        assert list(modified(reactants, change).slow_paths().values()) == [1]


@pytest.mark.parametrize(("encoding", "newline", "cause"), [("utf-16", "\n", "UTF-16"), ("ascii", "\r", "carriage")])
def test_a_file_that_the_real_library_passes_over_is_refused(encoding, newline, cause, tmp_path):
    (tmp_path / "a.pqi").write_text("SOLUTION_MODIFY 1\n-temp 60\nEND\n", encoding, newline=newline)
    rm = start(ours, SALT)
    step(rm)
    with warnings.catch_warnings(action="ignore"), pytest.raises(Unsupported, match=cause):
        rm.RunFile(True, False, False, str(tmp_path / "a.pqi"))
        rm.RunCells()
