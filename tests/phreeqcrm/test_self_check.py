"""The self-check. A fault is imitated by telling the real library something behind the stand-in's back."""

import phreeqcrm
import pytest

from fastpitzer import phreeqcrm as ours
from fastpitzer.errors import ModelWarning
from tests.phreeqcrm.small import selected, start, step
from tests.phreeqcrm.test_models import OUTPUT, punch, rate

WATERS = "SOLUTION 1; units mol/kgw; Na 1; Cl 1; S(6) 0.01; Ba 1e-12\nSOLUTION 2; Na 1; Cl 1\nEND\n"
ROCK = f"{WATERS}EQUILIBRIUM_PHASES 1; Calcite 0 1\n"
OTHER_CALCITE = "PHASES; Calcite; CaCO3 = Ca+2 + CO3-2; log_k -8\nEND"


def decay(constant):
    return rate("Decay", f'SAVE {constant} * TOT("Ba") * TIME')


def tell_the_real_library(rm, text):
    assert rm._real.RunString(True, False, False, text) == 0


def first_alarm(rm, steps):
    """Return the number of the step that raises Disagreement, from 1, or None."""
    for number in range(1, steps + 1):
        try:
            step(rm, inflow=2)
        except ours.Disagreement:
            return number
    return None


@pytest.mark.parametrize(("taken", "checked"), [(0, 1), (1, 2), (2, 4), (4, 8), (9, 16)])
def test_the_check_recurs_at_powers_of_two(taken, checked):
    rm = start(ours, ROCK)
    assert first_alarm(rm, taken) is None
    tell_the_real_library(rm, OTHER_CALCITE)
    assert taken + first_alarm(rm, 20) == checked


@pytest.mark.parametrize(
    "change",
    [
        lambda rm: rm.check_next_step(),
        lambda rm: rm.SetTemperature([25.0, 25.0, 80.0]),
        lambda rm: rm.SetPressure([1.0, 200.0, 1.0]),
        lambda rm: rm.RunString(True, False, False, "EQUILIBRIUM_PHASES_MODIFY 1; -component Calcite; -moles 2"),
        lambda rm: rm.RunString(True, False, False, "EQUILIBRIUM_PHASES 1; Calcite 0 1; Gypsum 0 1"),
    ],
)
def test_the_step_after_a_change_is_checked(change):
    rm = start(ours, ROCK)
    assert first_alarm(rm, 9) is None
    change(rm)
    tell_the_real_library(rm, OTHER_CALCITE)
    assert first_alarm(rm, 1) == 1


def test_the_first_step_that_takes_time_is_checked_even_for_a_trace():
    rm = start(ours, f"{WATERS}{decay(1e-3)}KINETICS 1; Decay; -formula BaCl2 -1 SrCl2 1; -tol 1e-18\n")
    for _ in range(4):
        step(rm, 0.0)
    tell_the_real_library(rm, decay(1.1e-3))
    with pytest.raises(ours.Disagreement, match="mol of (Ba|Sr)"):
        step(rm)


def test_a_trace_at_equilibrium_is_judged_by_its_own_size():
    phase = "PHASES; Trace; BaSO4 = Ba+2 + SO4-2; log_k {}\nEND\n"
    rm = start(ours, f"{phase.format(-16.5)}{WATERS}EQUILIBRIUM_PHASES 1; Trace 0 0\n")
    tell_the_real_library(rm, phase.format(-16.45))
    with pytest.raises(ours.Disagreement, match="mol of Ba"):
        step(rm)


def test_selected_output_is_checked():
    rm = start(ours, ROCK + punch('PUNCH TOT("Ba"), 1'))
    tell_the_real_library(rm, punch('PUNCH 1.01 * TOT("Ba"), 1'))
    with pytest.raises(ours.Disagreement, match="a in selected output 1"):
        step(rm)


@pytest.mark.parametrize(
    "text",
    [
        # At its default tolerance of 1e-8 mol, the real library takes one step, and is wrong by a good part.
        f"{WATERS}{decay(0.03)}KINETICS 1; Decay; -formula BaCl2 -1 SrCl2 1\n{OUTPUT}-kinetic_reactants Decay",
        f"{ROCK}{OUTPUT}-pe; -si O2(g) H2(g); -charge_balance; -percent_error; -totals S(-2)",
        WATERS
        + rate("Feed", "SAVE 1e-5 * TIME")
        + rate("Nucleus", 'SAVE -1e-17 * (TOT("K") > 9e-4) * TIME')
        + f"KINETICS 1; Feed; -formula KCl 1; Nucleus; -formula NaCl 1; -m 0\n{OUTPUT}-kinetic_reactants Nucleus",
    ],
    ids=["a loose tolerance", "a pe that nothing decides", "a nucleus that we take as none"],
)
def test_the_real_library_s_own_error_raises_no_alarm(text):
    assert first_alarm(start(ours, text), 8) is None


def test_a_birth_that_cvode_delays_is_announced_and_agrees_with_shorter_steps():
    programs = rate("Feed", "SAVE 1e-4 * TIME") + rate("Gypsum", 'SAVE 1e-4 * (1 - SR("Gypsum")) * TIME')
    kinetics = "KINETICS 1; Feed; -formula CaSO4 1; -tol 1e-10; Gypsum; -m 0; -tol 1e-10; -cvode true\n"

    def formed(module, steps):
        rm = start(module, f"SOLUTION 1; Na 1; Cl 1\nEND\n{programs}{kinetics}{OUTPUT}-kinetic_reactants Gypsum", 1)
        for _ in range(steps):
            step(rm, 300 / steps)
        return selected(rm)["k_Gypsum"][0]

    with pytest.warns(ModelWarning, match="results may differ"):
        found = formed(ours, 1)
    assert found == pytest.approx(formed(phreeqcrm, 30), rel=1e-4)
    assert found != pytest.approx(formed(phreeqcrm, 1), rel=5e-3)
