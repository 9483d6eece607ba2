"""Ion-association and SIT databases, against PHREEQC and against their equations."""

import numpy as np
import pytest

import fastpitzer as fp
from tests.peers import dilute
from tests.peers.phreeqc import DATABASES, PITZER, Phreeqc
from tests.support.paths import ROOT

FAMILIES = [dilute.solids, dilute.redox, dilute.gas, dilute.pressed]
CASES = [(name, family) for name in dilute.NAMES for family in FAMILIES]
CASES += [(name, dilute.exchange) for name in dilute.NAMES[:3]] + [(name, dilute.surface) for name in dilute.NAMES[:4]]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "family"), CASES)
def test_against_phreeqc(name, family):
    assert dilute.worst_miss(name, family(np.random.default_rng(2), 6)) < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("name", dilute.NAMES)
def test_kinetics_against_phreeqc(name):
    case = dilute.gas(np.random.default_rng(3), 3) | {"phases": {}, "time": 2000, "kinetic_tolerance": 1e-7}
    case["kinetics"] = {"Calcite": {"amount": 1, "rate": "1e-6 * (1 - saturation_ratio)"}}
    text = 'RATES\nCalcite\n-start\n10 SAVE 1e-6 * (1 - SR("Calcite")) * TIME\n-end\n'
    assert dilute.worst_miss(name, case, text + "KINETICS\nCalcite\n-m 1\n-tol 1e-11\n-steps 2000\n") < 1e-4


OXYGEN = np.array([0.001, 0.005, 0.01, 0.03, 0.05])
FROM_THE_MANUAL = {
    "2, gypsum or anhydrite": {
        "composition": {"O2": 1e-5},
        "temperature": np.linspace(298.15, 348.15, 6),
        "phases": {"Gypsum": 1, "Anhydrite": 1},
    },
    "5, pyrite that oxidises": {
        "composition": {"O2": OXYGEN, "NaCl": OXYGEN / 2},
        "phases": {"Pyrite": 10, "Goethite": 10, "Calcite": 10, "Gypsum": 0},
        "gas_pressures": {"CO2(g)": 10**-3.5},
    },
    "7, organic matter that decays": {
        "composition": {"CH2O": np.array([0.001, 0.01, 0.1]), "NH3": 1e-4},
        "phases": {"Calcite": 10},
    },
    "8, zinc on iron oxide": {
        "composition": {"NaNO3": 0.1, "Zn(NO3)2": 1e-4, "NaOH": np.linspace(1e-5, 3e-4, 6), "O2": 1e-4},
        "surfaces": {"Hfo": {"sites": {"Hfo_sOH": 5e-6, "Hfo_wOH": 2e-4}, "area": 54}},
    },
}


@pytest.mark.parametrize("example", FROM_THE_MANUAL)
def test_examples_of_phreeqcs_manual(example):
    assert dilute.worst_miss("phreeqc.dat", FROM_THE_MANUAL[example]) < 1e-4


@pytest.mark.parametrize(
    ("case", "text"),
    [
        ({"composition": {"O2": 0.001}, "phases": dict.fromkeys(["Calcite", "Goethite", "Pyrite"], 100)}, ""),
        (
            {"composition": {"N2": 1, "O2": 1e-9}, "gas_phase": {"gases": ["N2(g)"], "volume": 1}},
            "GAS_PHASE; -fixed_volume; N2(g) 0",
        ),
    ],
)
def test_what_is_stable_may_be_far_from_the_basis(case, text):
    found = fp.speciate(dilute.load("phreeqc.dat"), **case, pe="solve")
    (expected,) = Phreeqc(DATABASES / "phreeqc.dat").run(dilute.phreeqc_input(case, 0) + text, ['-LA("H+")'])
    assert found.pH == pytest.approx(expected, abs=1e-3)


def test_the_b_dot_equations_and_the_fixture_of_format_4():
    path = ROOT / "tests/data/format-4.toml"
    found = fp.activity(path, {"Na+": 0.25, "Cl-": 0.25, "CO2": 0.1})
    expected = [np.log(10) * (-0.55 * 0.5 / (1 + size * 0.35 * 0.5) + 0.05 * 0.25) for size in (4, 3)] + [0.2 * 0.25]
    np.testing.assert_allclose(found.ln_gamma, expected)
    assert found.water_activity == pytest.approx(1 - 0.017 * 0.6)
    aged = fp.speciate(path, kinetics={"Salt": {"amount": 0.1}}, time=1000)
    assert aged.kinetic_amount.item() == pytest.approx(0.1 / np.e, rel=1e-3)


@pytest.mark.parametrize(("name", "within", "beyond"), [("phreeqc.dat", 0.5, 1), ("sit.dat", 3, 5)])
def test_a_brine_is_flagged_and_the_remedy_named(name, within, beyond):
    found = fp.speciate(dilute.load(name), {"NaCl": [within, beyond]})
    assert list(found.status) == [0, 4] and "Pitzer database" in found.notes and "Pitzer" in found.range_causes
    assert "Pitzer" not in fp.speciate(dilute.load(name), {"NaCl": within}).notes


def test_overlays_of_two_models_are_refused(write):
    sit = write("sit.txt", "SIT\n-epsilon\nNa+ Cl- 0.03\n")
    for files in ([PITZER, sit], [DATABASES / "phreeqc.dat", sit], [DATABASES / "phreeqc.dat", "brine"]):
        with pytest.raises(fp.InputError, match="model"):
            fp.load_database(files)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["phreeqc.dat", "llnl.dat", "sit.dat"])
def test_a_cube_recomputes_and_phreeqc_reads_the_export(name, tmp_path):
    recipe = {"axes": {"salt": [0.01, 0.1, 0.3]}, "solution": {"add": {"NaCl": "salt"}, "phases": {"Calcite": 1}}}
    cube = fp.run(recipe, tmp_path / "a.nc", dilute.load(name)).path
    assert not fp.verify(cube, 20).problems
    fp.export(cube, tmp_path / "a.dat", "phreeqc")
    text = "SOLUTION\npH 7 charge\nREACTION\nNaCl 0.3\nEQUILIBRIUM_PHASES\nCalcite 0 1"
    exported, original = (Phreeqc(path).run(text, ['TOT("Ca")']) for path in (tmp_path / "a.dat", DATABASES / name))
    assert exported == pytest.approx(original, rel=1e-5)
