"""PHREEQC's BASIC, as rates use it."""

import contextlib

import pytest
from hypothesis import given, settings

import fastpitzer as fp
from fastpitzer.formats.basic.program import NO_NUMBER, punched_by
from fastpitzer.solve.reactants.kinetics.laws import programmed_law
from tests.formats.test_damaged_text import damaged
from tests.peers import dilute
from tests.peers.phreeqc import PITZER, Phreeqc, load

PROGRAMS = [
    "10 x = -2^2 + 2^3^2 + 1/0 + SQR(3) + SQRT(4) + 0^0 + LOG(10) - LOG10(100) * unset",
    "10 IF TK > 300 THEN 40\n20 x = 1 : GOTO 50\n40 x = 2\n50 x = x * TC",
    "10 IF TC < 30 AND TC >= 20 THEN IF TC = 1 THEN x = 1 ELSE x = 2 ELSE x = 3",
    "10 IF (TC <> 25) OR (1 > 2) THEN GOTO 30 ELSE x = 5\n20 x = x + 1\n30 x = x + ABS(-TC) * SGN(-3)",
    '10 DATA 1, 2.5e0\n20 DATA 7, "Gypsum"\n30 RESTORE 20 : READ a, n$\n40 x = a + GFW(PHASE_FORMULA(n$)) : REM "it',
    "10 x = 100 * NOT (TC > 30) + 10 * (6 AND 3) + (2.5 OR 1) : IF NOT (TC > 30) THEN x = x + 0.5",
    "10 IF TC > 30 THEN hot = 1\n20 x = (NOT hot AND TC >= 20) + 10 * (NOT hot OR 4) + 100 * (hot AND 0.5)",
    "10 IF ((TC <= 30) AND (TK < 400)) OR (TC = 1) OR ((TC <> 40) AND (TC >= 0)) THEN x = 1 ELSE x = 2",
    "10 PUT(TK, 1, 2)\n20 x = GET(1, 2) * 2",
]


@pytest.mark.parametrize("celsius", [25, 40])
@pytest.mark.parametrize("program", PROGRAMS)
def test_a_program_gives_what_phreeqc_does(program, celsius):
    program = program.replace(': REM "it', ": REM it") + "\n900 PUNCH x"
    (expected,) = Phreeqc(PITZER).run(f"SOLUTION\ntemp {celsius}\nUSER_PUNCH\n-headings x\n{program}", ["0"])
    (found,) = punched_by(program, load(PITZER), ["temperature"]).columns
    assert found({("temperature", ""): celsius + 273.15}) == pytest.approx(expected)


@pytest.mark.parametrize(("celsius", "expected"), [(25, [1, 3, NO_NUMBER.head]), (40, [1, 40, 3])])
def test_a_punch_under_a_condition_moves_the_later_columns(celsius, expected):
    columns = punched_by("1 PUNCH 1\n2 IF TC > 30 THEN PUNCH TC\n3 PUNCH 3", load(PITZER), ["temperature"]).columns
    assert [each({("temperature", ""): celsius + 273.15}) for each in columns] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("program", "message"),
    [
        ("10 x = 1\n20 FOR i = 1 TO 3", "line 20: FOR is not"),
        ("10 x = 1\n20 GOTO 10", "line 20: GOTO 10 leads back"),
        ('10 x = CALC_VALUE("a")', "line 10: CALC_VALUE"),
        ("10 x = VISCOS", "line 10: VISCOS"),
        ("10 x = GET(TK)", "line 10: TK"),
        ('10 x = SYS("Ca", n, n$, t$, c)', "line 10: SYS with more than a name"),
        ("10 x = " + "(" * 999, "nesting"),
        ("10 x = 1\n" * 9999, "length of the program"),
    ],
    ids=lambda text: text[:24],
)
def test_the_rest_is_refused_by_name_and_line(program, message):
    with pytest.raises(fp.InputError, match=message):
        punched_by(program, load(PITZER), [])


@settings(max_examples=300)
@given(damaged(PROGRAMS))
def test_damaged_programs_give_clear_errors(text):
    with contextlib.suppress(fp.InputError):
        assert isinstance(punched_by(text, load(PITZER), ["temperature"]).columns, list)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["phreeqc.dat", "phreeqc_rates.dat", "Kinec_v3.dat"])
def test_nine_in_ten_programs_are_read(name):
    database, read = dilute.load(name), 0
    for rate in database.rates:
        with contextlib.suppress(fp.InputError):
            read += bool(programmed_law(database, rate, {}).queries)
    assert read >= 0.9 * len(database.rates) > 0
