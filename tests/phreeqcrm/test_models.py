"""Inputs as users write them, each run by the real PhreeqcRM and by ours without any help from it."""

import numpy as np
import phreeqcrm
import pytest

from fastpitzer import phreeqcrm as ours
from tests.phreeqcrm.small import compare, dissolved, selected, start, step

SALT = "SOLUTION 1; Na 10; Cl 10; Ca 1; C(4) 2; O(0) 0.4\nEND\n"
OUTPUT = "SELECTED_OUTPUT 1; -reset false; "


def punch(*statements, headings="a b"):
    program = "\n".join(f"{k} {each}" for k, each in enumerate(statements, start=1))
    return f"{OUTPUT}\nUSER_PUNCH 1; -headings {headings}\n{program}\n"


def rate(name, *statements):
    program = "\n".join(f"{k} {each}" for k, each in enumerate(statements, start=1))
    return f"RATES; {name}\n-start\n{program}\n-end\n"


REACTANTS = {
    "a charged kinetic formula": "SOLUTION 1; pH 7 charge; Na 2; Cl 1; N(5) 1; O(0) 0.5\nEND\n"
    + rate("Uptake", "SAVE 2e-7 * TIME")
    + f"KINETICS 1; Uptake; -formula NO3- -1\n{OUTPUT}-pH; -totals O(0) N(5)",
    "a phase that is not balanced": "PHASES; Madeup; CaF2 + Li+ = Ca+2 + 2F-; log_k -8; -no_check\n"
    + rate("Feed", "SAVE 1e-5 * TIME")
    + "SOLUTION 1; Ca 5; Cl 20; Li 10\nEND\nEQUILIBRIUM_PHASES 1; Madeup 0 0\nKINETICS 1; Feed; -formula NaF 1\n"
    + f"{OUTPUT}-pH; -totals Li Ca F; -equilibrium_phases Madeup",
    "species that are not balanced": "SOLUTION_SPECIES; Na+ + Cl- = NaCl+; -no_check; log_k 1\n"
    f"Ca+2 + Cl- = CaOCl+; -no_check; log_k 1\n{SALT}{OUTPUT}-pH; -pe; -totals O(0)",
    "a buffer of much oxygen": f"{SALT}EQUILIBRIUM_PHASES 1; CO2(g) -3 10; O2(g) -0.7 100; Calcite 0 0.1\n"
    f"{OUTPUT}-pH; -pe",
    "a pH that a base holds": f"PHASES; Fix_H+; H+ = H+; log_k 0\n{SALT}EQUILIBRIUM_PHASES 1; Fix_H+ -9 NaOH 1\n"
    f"Calcite 0 0\n{OUTPUT}-pH; -equilibrium_phases Fix_H+ Calcite",
    "a pH that an acid holds": f"PHASES; Fix_H+; H+ = H+; log_k 0\n{SALT}EQUILIBRIUM_PHASES 1; Fix_H+ -4 HCl 1\n"
    f"{OUTPUT}-pH; -equilibrium_phases Fix_H+",
    "a mixture that is defined at 70 degrees": f"{SALT}SOLID_SOLUTIONS 1; Mixed; -comp1 Aragonite 0.01\n"
    "-comp2 Strontianite 0.01; -Gugg_kj 3 1; -temp 70\n",
    "a linear isotherm": "SURFACE_MASTER_SPECIES; Lin Lin\nSURFACE_SPECIES; Lin = Lin; log_k 0\n"
    "Lin + Ca+2 = LinCa+2; log_k -99.5\n"
    f"{SALT}SURFACE 1; Lin 1e100 1 1; -no_edl\n{OUTPUT}-totals Ca; -molalities LinCa+2",
    "a reactant that never runs out": SALT
    + rate("Feed", 'SAVE 1e-3 * (1e-3 - TOT("Br")) * TIME')
    + f"KINETICS 1; Feed; -formula KBr 1; -m 1e30; -tol 1e-12\n{OUTPUT}-totals Br",
    "a kinetic formula in brackets": SALT
    + rate("Dry", "SAVE 1e-2 * TIME")
    + "KINETICS 1; Dry; -formula (H2O)1 -1; -m 9\n"
    f"{OUTPUT}-water",
    "a mistake that is never reached": SALT
    + rate("Feed", "IF (M < 0) THEN (M = 0)", "SAVE 1e-6 * TIME")
    + "KINETICS 1; Feed; -formula KBr 1\n",
    "a mineral whose name ends like a charge": f"PHASES; Salt-2; KBr = K+ + Br-; log_k 1\n{SALT}"
    + rate("Salt-2", "SAVE 1e-6 * TIME")
    + "KINETICS 1; Salt-2\n",
}
COLUMNS = {
    "an element in brackets": "SOLUTION_MASTER_SPECIES; [DYE] [DYE] 0 [DYE] 100\n"
    "SOLUTION_SPECIES; [DYE] = [DYE]; log_k 0\nSOLUTION 1; Na 1; Cl 1; [DYE] 2\nEND\n"
    + punch('PUNCH TOT("[DYE]"), TOTMOLE("[DYE]")').replace(OUTPUT, f"{OUTPUT}-totals [DYE]"),
    "the totals of O and H": SALT + punch('PUNCH TOT("O"), TOT("H")').replace(OUTPUT, f"{OUTPUT}-totals O H"),
    "times without kinetics": SALT + punch("PUNCH SIM_TIME, TOTAL_TIME"),
    "times with kinetics": SALT
    + rate("Feed", "SAVE 1e-9 * (SIM_TIME + TOTAL_TIME) * TIME")
    + "KINETICS 1; Feed; -formula KBr 1; -tol 1e-12\n"
    + punch("PUNCH SIM_TIME, TOTAL_TIME"),
    "the host's words": SALT + punch("PUNCH DIST + CELL_NO, CELL_POROSITY"),
    "SYS": f"{SALT}EQUILIBRIUM_PHASES 1; Calcite 0 0.1\nEXCHANGE 1; NaX 0.01\n" + punch('PUNCH SYS("Ca"), SYS("Na")'),
    "CALC_VALUE": f'{SALT}CALCULATE_VALUES; ratio\n-start\n1 SAVE TOT("Na") / TOT("Ca")\n-end\n'
    + punch('PUNCH CALC_VALUE("ratio"), 1').replace(OUTPUT, f"{OUTPUT}-calculate_values ratio"),
    "a PUNCH under a condition": SALT + punch("IF CELL_NO < 1 THEN PUNCH 7", "PUNCH 2"),
    "subroutines": SALT
    + punch(
        "GOTO 4",
        "x = 2 * x : IF x > 4 THEN RETURN",
        "GOSUB 8 : RETURN",
        "x = CELL_NO + 1 : GOSUB 2 : PUNCH x",
        "IF CELL_NO > 0 THEN GOSUB 8 ELSE GOSUB 2",
        "PUNCH x",
        "END",
        "x = x + 100 : IF x > 200 THEN END",
        "RETURN",
    ),
    "OSMOTIC with ion association": SALT + punch("PUNCH OSMOTIC, 1"),
    "what is absent": SALT + punch('PUNCH SI("Barite"), SI("Nonesuch")').replace(OUTPUT, f"{OUTPUT}-si Barite"),
    "a PUT that the next rate reads": SALT
    + rate("Lead", 'IF TOT("Na") < 1e-9 THEN GOTO 4', 'r = 1e-6 * TOT("Na")', "PUT(r, 1)", "SAVE r * TIME")
    + rate("Follow", "SAVE 0.5 * GET(1) * TIME")
    + f"KINETICS 1; Lead; -formula KCl 1; Follow; -formula LiCl 1\n{OUTPUT}-totals K Li",
    "a sum over steps in each cell": SALT
    + punch("PUT(GET(1, CELL_NO) + CELL_NO + 1, 1, CELL_NO)", "PUNCH GET(1, CELL_NO), 0"),
}


@pytest.mark.parametrize("name", REACTANTS | COLUMNS)
def test_an_input_gives_the_real_answer(name):
    assert compare((REACTANTS | COLUMNS)[name]).slow_paths() == {}


def test_a_rate_with_a_threshold_holds_the_solute_there():
    rates = rate("Source", "SAVE 4e-8 * TIME") + rate(
        "Sink", 'IF TOT("Br") > 1e-6 THEN r = 1e-7 ELSE r = 0', "SAVE r * TIME"
    )
    kinetics = "KINETICS 1; Source; -formula NaBr 1; Sink; -formula NaBr -1; -tol 1e-10; -bad_step_max 100000\n"
    compare(SALT + rates + kinetics, cells=1)  # the real library needs seconds for each cell


@pytest.mark.parametrize(
    "term",
    [
        *('MOL("Ca++")', 'ACT("O2(aq)")', 'LA("Na+1")', 'TOT("Ca ")', 'SI("Calcite ")', 'GAMMA("Ba+2")'),
        *('GAMMA("Ca+2")', 'TOT("x")', 'TOT("Hfo_w")', 'TOT("Alkalinity")', 'LM("NaX")'),
    ],
)
def test_a_name_means_what_it_does_to_phreeqc(term):
    sorbents = "EXCHANGE 1; NaX 0.01\nSURFACE 1; Hfo_wOH 1e-3 600 1\n"
    kinetics = rate("Probe", f"SAVE 1e-6 * {term} * TIME") + "KINETICS 1; Probe; -formula NaCl 1e-9\n"
    assert compare(SALT + sorbents + kinetics + punch(f'PUNCH {term}, KIN_DELTA("Probe")')).slow_paths() == {}


def test_polysulfides_hold_the_electrons_of_their_formulas():
    water = "SOLUTION 1; pH 9; pe -6; Na 200; C(4) 10; S(-2) 0.05; S(6) 100\nEND\n"
    rm = compare(f"{water}{OUTPUT}-pH; -pe; -totals S(-2); -molalities S5-2", database="wateq4f.dat")
    assert rm.slow_paths() == {}


def test_a_brine_keeps_the_pressure_at_which_it_has_boiled():
    def script(rm):
        for celsius in (200.0, 200.0, 25.0):
            rm.SetTemperature([celsius] * 3)
            step(rm)

    brine = "SOLUTION 1; units mol/kgw; Na 4; Cl 4\nEND\nEQUILIBRIUM_PHASES 1; Anhydrite 0 1\n"
    assert compare(brine + punch("PUNCH PRESSURE, OSMOTIC"), script, database="pitzer.dat").slow_paths() == {}


def test_a_species_too_rare_for_a_float_is_not_given_as_absent():
    def logarithms(module):
        rm = start(module, SALT.replace("Ca 1", "S(6) 1"), 1, "llnl.dat", saves_species=True)
        step(rm)
        return np.maximum(rm.GetSpeciesLog10Molalities(), -308), rm.GetSpeciesLog10Gammas()

    found, expected = logarithms(ours), logarithms(phreeqcrm)
    assert expected[0].min() == -308
    np.testing.assert_allclose(found, expected, atol=0.01)


def test_components_that_are_set_one_by_one_reach_the_cells():
    def inject(rm):
        step(rm, 0.0)
        for _ in range(3):
            rows = rm.GetConcentrations().reshape(-1, 3)
            for k, name in enumerate(rm.GetComponents()):
                rm.SetIthConcentration(k, rows[k] + np.array([0, 0, 0.2]) * (name in ("Na", "Cl")))
            step(rm)

    assert dissolved(compare(SALT, inject))["Cl"][2] == pytest.approx(0.61, rel=1e-3)


@pytest.mark.parametrize("meanwhile", ["StateApply", "FindComponents"])
def test_the_last_step_can_be_read_after_the_cells_have_changed(meanwhile):
    def script(rm):
        step(rm, inflow=2)
        rm.StateSave(1)
        step(rm, inflow=2)
        rm.StateApply(1) if meanwhile == "StateApply" else rm.FindComponents()

    text = f"{SALT}SOLUTION 2; pH 3; Cl 1\nEND\nEQUILIBRIUM_PHASES 1; Calcite 0 1\n{OUTPUT}-equilibrium_phases Calcite"
    assert selected(compare(text, script))["d_Calcite"][0] < -1e-4
