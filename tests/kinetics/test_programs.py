"""RATES programs that are not linear in TIME, or that keep a flag, against closed forms."""

import numpy as np
import pytest

import fastpitzer as fp
from tests.peers import dilute
from tests.peers.phreeqc import DATABASES, Phreeqc
from tests.support.rates import WATER, dissolved

# The lines of each program, with the mol that 1 mol of it has given after 10,000 s
NOT_LINEAR = {
    "exact decay": (["SAVE M * (1 - EXP(-1e-6 * TIME))"], -np.expm1(-0.01)),
    "half-life": (["SAVE M - M * 0.5 ^ (TIME / 1e6)"], 1 - 0.5**0.01),
    "implicit": (["SAVE M - M / (1 + 1e-6 * TIME)"], -np.expm1(-0.01)),
    "logarithm": (["SAVE LOG(1 + 1e-7 * TIME)"], 1e-3),
    "old less new": (["new = M - 1e-7 * TIME", "IF new < 0 THEN new = 0", "SAVE M - new"], 1e-3),
    "sphere": (["r = M ^ (1 / 3) - 1e-6 * TIME", "n = M - r ^ 3", "IF n < 0 THEN n = 0", "SAVE n"], 1 - 0.99**3),
    "cumulative": (["SAVE 1e-5 * (SQRT(TOTAL_TIME + TIME) - SQRT(TOTAL_TIME))"], 1e-3),
    "by way of a rate": (["n = 1e-7 * TIME", "r = n / TIME", "SAVE r * TIME"], 1e-3),
    "floor": (["n = 1e-7 * TIME", "IF ABS(n) < 1e-20 THEN n = 0", "SAVE n"], 1e-3),
    "floor by a jump": (["IF 1e-7 * TIME <= 1e-12 THEN GOTO 3", "n = 1e-7 * TIME", "SAVE n"], 1e-3),
    "floor and cap": (["n = 1e-7 * TIME", "IF n > 0.5 THEN n = 0.5", "IF n < 1e-15 THEN n = 0", "SAVE n"], 1e-3),
}


def run(write, programs, formulas, time):
    text = "RATES\n"
    for name, lines in programs.items():
        text += f"{name}\n-start\n" + "".join(f"{k} {line}\n" for k, line in enumerate(lines, 1)) + "-end\n"
    kinetics = {name: {"amount": 1, "formula": formula} for name, formula in zip(programs, formulas, strict=True)}
    database = [dilute.load("phreeqc.dat"), write("rates.dat", text)]
    return fp.speciate(database, WATER, kinetics=kinetics, time=time, water="fixed", variables=["element_total"])


@pytest.mark.parametrize("form", NOT_LINEAR)
def test_the_moles_of_a_short_time_keep_their_digits(form, write):
    lines, expected = NOT_LINEAR[form]
    assert dissolved(run(write, {"Source": lines}, ["KBr"], 1e4), "Br") == pytest.approx(expected, rel=1e-3)


# Potassium comes at 1e-6 mol/s. From 2 mmol on, the sink takes twice that, and counts it in bromide.
@pytest.mark.parametrize(
    ("reset", "time", "expected"),
    [("REM", 3500, 3e-3), ('IF TOT("K") < 1e-3 THEN PUT(0, 1)', [2500, 3500, 10900], [1e-3, 2e-3, 9.8e-3])],
)
def test_a_flag_stays_set_although_its_rate_undoes_the_trigger(reset, time, expected, write):
    programs = {
        "Sink": ['IF TOT("K") > 2e-3 THEN PUT(1, 1)', reset, "SAVE GET(1) * 2e-6 * TIME"],
        "Supply": ["SAVE 1e-6 * TIME"],
    }
    found = run(write, programs, [{"NaBr": 1, "KCl": -1}, "KCl"], time)
    np.testing.assert_allclose(dissolved(found, "Br"), expected, rtol=1e-3)


def rates_and_phreeqc(write, text, parameters=None):
    """The bromide after 1,000 s of the rate Source beside gypsum and an exchanger: ours, and PHREEQC's."""
    add_on = write("rates.dat", text)
    ours = fp.speciate(
        [dilute.load("phreeqc.dat"), add_on],
        {"NaCl": 0.01},
        phases={"Gypsum": 0.1},
        exchangers={"NaX": 0.05},
        kinetics={"Source": {"amount": 1, "formula": "KBr", "parameters": parameters or {}}},
        time=1000,
        variables=["element_total"],
    )
    system = """SOLUTION 1; pH 7 charge; Na 10; Cl 10
        EQUILIBRIUM_PHASES 1; Gypsum 0 0.1
        EXCHANGE 1; NaX 0.05
        KINETICS 1; Source; -formula KBr; -steps 1000; -tol 1e-12"""
    return dissolved(ours, "Br"), Phreeqc(DATABASES / "phreeqc.dat", add_on).run(system, ['TOT("Br")'])[0]


@pytest.mark.parametrize(
    "size",
    [
        *(f'SYS("{label}")' for label in ["Ca", "Na", "O", "X", "aq", "ex", "equi", "kin"]),
        'CALC_VALUE("Outer") + x',
        "1 + GET(7)",
    ],
)
def test_what_programs_read_of_the_whole_cell(size, write):
    text = f"""CALCULATE_VALUES
        Inner; -start; 10 x = 5; 20 SAVE TOT("K") * x + GET(1); -end
        Outer; -start; 10 SAVE 2 * CALC_VALUE("inner") * M; -end
        RATES
        Source; -start; 5 PUT(0.25, 1); 10 SAVE 1e-7 * ({size}) * TIME; -end"""
    found, expected = rates_and_phreeqc(write, text)
    assert found == pytest.approx(expected, rel=1e-3)


def test_what_only_a_host_knows_is_a_parameter(write):
    text = "RATES; Source; 10 SAVE 1e-7 * CELL_NO * TIME"
    found, expected = rates_and_phreeqc(write, text, {"CELL_NO": 1})
    assert found == pytest.approx(expected, rel=1e-3)
    with pytest.raises(fp.InputError, match="reads CELL_NO, so give that among its parameters"):
        rates_and_phreeqc(write, text)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["PUT(GET(1) + TIME, 1)", "SAVE 1e-9 * GET(1) * TIME"], "counts its own runs"),
        (["x = GET(1)", "PUT(M, 1)", "SAVE (x - M) * TIME"], "earlier run's value"),
        (["SAVE 1e-9"], "does not depend on TIME"),
    ],
)
def test_a_program_that_depends_on_the_integrator_is_refused(lines, message, write):
    with pytest.raises(fp.InputError, match=message):
        run(write, {"Source": lines}, ["KBr"], 1e4)


def test_a_program_may_be_there_only_to_put(write):
    programs = {"Helper": ["PUT(1e-7, 1)", "IF n > M THEN n = M", "SAVE n"], "Source": ["SAVE GET(1) * TIME"]}
    assert dissolved(run(write, programs, ["NaBr", "KBr"], 1e4), "Br") == pytest.approx(1e-3, rel=1e-3)
