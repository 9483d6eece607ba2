"""`fastpitzer import`, against PHREEQC on the input as it stands."""

import re
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import fastpitzer as fp
from tests.peers.phreeqc import DATABASES, Phreeqc

WATER = "SOLUTION 1; units mg/L; temp 15; pH 7.5; Ca 80; Na 230; Cl 400 charge; Alkalinity 200 as HCO3; O(0) 8\n"
BRINE = "SOLUTION 1; units mol/kgw; pH 7 charge; Na 2; Cl 2; Ca 0.01; S(6) 0.01; -water 0.5\n"
COOLED = "KINETICS; Calcite; -m 0.1; -parms 100 0.67; -steps 300 in 3; -tol 1e-11\nREACTION_TEMPERATURE; 70 10 in 3\n"
MODELS = {
    "speciation": ("phreeqc.dat", WATER + "Fe 1; N(-3) 2; N(5) 10"),
    "mixture": ("wateq4f.dat", WATER + "SOLUTION 2; temp 60; Fe(2) 3; Ca 1; Cl 8\nMIX; 1 0.3; 2 1.2"),
    "gas and steps": ("llnl.dat", WATER + "PURE; CO2(g) -1 0.003; Calcite 0.2\nREACTION; HCl 1; CH2O 0.1; 5 mmol in 4"),
    "held pH": ("phreeqc.dat", WATER + "PHASES; Fix; H+ = H+; log_k 0\nEQUILIBRIUM_PHASES; Fix -9 NaOH 1; Calcite 0 0"),
    "held pe": ("phreeqc.dat", WATER + "Fe 5\nPHASES; Fix; e- = e-; log_k 0\nPURE; Fix 1 O2 1; Calcite 0 CaCO3 1"),
    "evaporation": (
        "pitzer.dat",
        BRINE + "REACTION; H2O -1; 5 10 10\nINCREMENTAL_REACTIONS\nEQUILIBRIUM_PHASES; Halite 0 0; Gypsum 0 0",
    ),
    "removal": ("pitzer.dat", BRINE + "REACTION; NaCl -1; KCl 1; 1 2 2 0.5\nEQUILIBRIUM_PHASES; Halite 0 3"),
    "two series": (
        "pitzer.dat",
        BRINE + "REACTION_TEMPERATURE; 30 80 50\nREACTION_PRESSURE; 10 200\nEQUILIBRIUM_PHASES; Anhydrite 0 1",
    ),
    "sorbents": (
        "phreeqc.dat",
        WATER
        + "EXCHANGE; X 0.01; -equilibrate 1\nSURFACE; Hfo_w 1e-3 600 1; -equilibrate 1\nREACTION; CaCl2; 0.001 0.01",
    ),
    "mixed phases": (
        "phreeqc.dat",
        WATER + "GAS_PHASE; -fixed_volume; CO2(g) 0.5\n"
        "SOLID_SOLUTIONS; A; -comp1 Aragonite 0.1; -comp2 Strontianite 1e-4; -Gugg_nondim 1 0",
    ),
    "kinetics at several temperatures": ("phreeqc.dat", WATER + COOLED),
    "a charged formula": (
        "phreeqc.dat",
        WATER + "N(5) 20\nRATES; Uptake; 10 SAVE 1e-8 * TIME\nKINETICS; Uptake; -formula NO3- -1; -steps 5000 in 2",
    ),
    "kinetics that cools": ("phreeqc.dat", WATER + COOLED + "INCREMENTAL_REACTIONS"),
    "kinetics": (
        "phreeqc.dat",
        WATER
        + "-water 2\nKINETICS; Calcite; -m 0.1; -parms 1e4 0.67; -steps 1 hour in 3\nEQUILIBRIUM_PHASES; CO2(g) -1",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_the_recipe_gives_what_phreeqc_does(name, cli, write):
    database, text = MODELS[name]
    finished = cli("import", write("a.pqi", text), "-d", database)
    assert finished.code == 0, finished.out + finished.err
    assert float(re.search(r"PHREEQC is (\S+),", finished.out)[1]) < 1e-3
    calcium = fp.tabulate(write("b.toml", Path("a.toml").read_text() + '[output]\nvariables = ["total"]')).total.sel(
        component="Ca+2"
    )
    (expected,) = Phreeqc(DATABASES / database).run(text, ['TOT("Ca")'])
    assert np.ravel(calcium)[0 if name == "removal" else -1] == pytest.approx(expected, rel=2e-3)


def test_a_later_simulation_is_readable_and_no_file_of_the_input_is_written(cli, write, tmp_path):
    first = f"{BRINE}SELECTED_OUTPUT; -file {tmp_path}/b\nDUMP; -file {tmp_path}/c; -all\nEND\nUSE solution 1\n"
    write(
        "a.pqi", first + "PHASES; Salt; NaCl = Na+ + Cl-; log_k 1\nREACTION; KCl; 1 in 10\nEQUILIBRIUM_PHASES; Salt 0 0"
    )
    assert cli("import", "a.pqi", "-d", "pitzer.dat", "--simulation", 2, "-o", "r.toml").code == 0
    assert {path.name for path in tmp_path.iterdir()} == {"a.pqi", "r.toml", "r-overlay.dat"}
    recipe = tomllib.loads((tmp_path / "r.toml").read_text())
    assert (
        recipe["axes"] == {"progress": {"start": 0.1, "stop": 1, "num": 10}}
        and "progress" in recipe["solution"]["add"]["KCl"]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WATER + "SURFACE; Hfo_w 1e-3 600 1; -donnan; -equilibrate 1", "donnan"),
        (WATER + "EQUILIBRIUM_PHASES; Gibbsite 0 KAlSi3O8 1", "alternative reactant KAlSi3O8"),
        ("SOLUTION 0-2\nADVECTION; -cells 2", "ADVECTION"),
        (WATER + "EQUILIBRIUM_PHASES; Cheese", "PHREEQC fails"),
        ("", "0 simulations"),
    ],
)
def test_what_cannot_be_carried_over_is_refused_by_name(text, message, cli, write, tmp_path):
    finished = cli("import", write("a.pqi", text), "-d", "phreeqc.dat")
    assert finished.code == 2 and message in finished.err and not (tmp_path / "a.toml").exists()


def test_without_phreeqc_both_features_say_what_to_install(cli, write, monkeypatch):
    from fastpitzer.phreeqcrm import PhreeqcRM

    for name in ("phreeqc", "phreeqcrm.phreeqcrm"):
        monkeypatch.setitem(sys.modules, name, None)
    assert "pip install" in cli("import", write("a.pqi", WATER), "-d", "phreeqc.dat").err
    with pytest.raises(ModuleNotFoundError, match="pip install"):
        PhreeqcRM(1, 1)
