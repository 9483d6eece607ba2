"""Conventions of the format. PHREEQC reads each file too, and gives the expected values."""

import warnings

import numpy as np
import pytest
from synthetic import repository_database

import fastpitzer as fp
from tests.peers.phreeqc import CONCRETE, PITZER, Phreeqc, differences

CORE = """SOLUTION_MASTER_SPECIES
H H+ -1 H 1.008; H(1) H+ -1 0; E e- 0 0 0; O H2O 0 O 16; O(-2) H2O 0 0
Na Na+ 0 Na 22.99; K K+ 0 K 39.1; Mg Mg+2 0 Mg 24.3; Cl Cl- 0 Cl 35.45; S SO4-2 0 SO4 32.06
SOLUTION_SPECIES
H+ = H+; e- = e-; H2O = H2O; Na+ = Na+; K+ = K+; Mg+2 = Mg+2; Cl- = Cl-; SO4-2 = SO4-2
H2O = OH- + H+; log_k -14
PITZER
-B0; Na+ Cl- 0.0765; K+ Cl- 0.048; Mg+2 Cl- 0.35; Mg+2 SO4-2 0.22
-B1; Na+ Cl- 0.2664; K+ Cl- 0.21; Mg+2 Cl- 1.68; Mg+2 SO4-2 3.3
"""
COMPLEX = "SOLUTION_SPECIES\nMg+2 + SO4-2 = MgSO4\n"
ADDITIONS = {
    "prefixes": COMPLEX + "-l 1\n-analyt 1 0.002 -100\nPITZER\n-TH\nNa+ K+ -0.012\n-lamda\nMgSO4 Na+ 0.1",
    "spellings": COMPLEX + "logk = 1.5\ndeltah 4 kcal/mol\npitzer\nC0\nNa+ Cl- 0.00127 1 0.01 1e-5 1e-8 10",
    "enthalpy in joules": COMPLEX + "log_k 1.5\n-delta_h 9000 J/mol",
    "named expressions": "NAMED_EXPRESSIONS\nInner\nlog_k 0.25\ndelta_h 3\nOuter\nlog_k 0.1\n-add_logk inner 2\n"
    + COMPLEX
    + "log_k 0.2\n-add_logk OUTER 1.5",
    "added constant": COMPLEX + "-a_e 1 0.001\n-add_constant -0.3",
    "aphi": "PITZER\n-APHI\n0.4 0 0 0.001",
    "alphas": "PITZER\n-B2\nMg+2 SO4-2 -37\n-ALPHAS\nMg+2 SO4-2 1.1 9\nNa+ Cl- -0.2 0",
    "zero alpha": "PITZER\n-B2\nNa+ Cl- 0.01\n-ALPHAS\nNa+ Cl- 2 0",
    "macinnes off": "PITZER\n-MacInnes false",
    "etheta off": "PITZER\n-use_etheta F",
    "continued line": COMPLEX + "log_k \\  \n 1.2 # a comment; log_k 9",
    "no blanks": "SOLUTION_SPECIES\nMg+2+2Cl-=MgCl2\nlog_k -0.5\nMg++ + Cl- = MgCl+1\nlog_k -0.3",
    "negative first coefficient": "SOLUTION_SPECIES\n-1.0 H+ +1.0 Mg+2 +1.0 H2O = MgOH+\nlog_k -8",
    "through a complex": COMPLEX + "log_k 1\nMgSO4 + SO4-2 = Mg(SO4)2-2\nlog_k 0.4\n2 MgSO4 = Mg2(SO4)2\nlog_k 1",
    "phase through a phase": "PHASES\nNaCl(s)\nNaCl = Na+ + Cl-\nlog_k 1.57\nWet\nNaCl:2H2O = NaCl(s) + 2 H2O(l)\n"
    "log_k -0.1",
    "joined unit": COMPLEX + "log_k 1\n-delta_H -16.5kJ/mol",
    "mole balance": "SOLUTION_SPECIES\nMg+2 + Cl- = MgCl+\nlog_k -1\n-no_check\n-mole_balance MgCl",
    "neutral terms": COMPLEX + "log_k 2\nPITZER\n-LAMBDA\nMgSO4 MgSO4 0.1\n-ZETA\nMgSO4 Na+ Cl- 0.02\n"
    "-ETA\nMgSO4 Na+ K+ 0.03"
    "\n-MU\nMgSO4 MgSO4 MgSO4 0.2",
    "blocks passed over": "EXCHANGE_MASTER_SPECIES\nX X-\nEXCHANGE_SPECIES\nX- = X-\nlog_k 0\n"
    "RATES\nR\n-start\n10 SAVE 0\n-end",
}
DROPPED = {
    "on the line of": "PITZER\n-THETA Na+ K+ 0.5",
    "not in the order": "PITZER\n-ALPHAS\nCl- Na+ 1 0",
    "replaces": "PITZER\n-B0\nCl- Na+ 0.1",
    "counts as true": "PITZER\n-MacInnes no",
    "defined again": COMPLEX + "log_k 3\ndelta_h 20\n" + COMPLEX + "log_k 1",
    "log_k parts": "NAMED_EXPRESSIONS\nA\nlog_k 1\nB\n-a_e 1 0.001\n-add_logk A\n" + COMPLEX + "-add_logk B",
    "-add_constant is": "NAMED_EXPRESSIONS\nA\nlog_k 1\n" + COMPLEX + "log_k 1\n-add_constant 0.5",
    "follows the END": "END\nPITZER\n-THETA\nNa+ K+ 0.5",
}
BRINE = {"NaCl": np.array([0.1, 3]), "KCl": 0.3, "MgSO4": 0.6}


def assert_like_phreeqc(path, composition=BRINE, kelvin=313.15, **arguments):
    database = fp.load_database(path)
    variables = ["molality", "ln_gamma", "water_activity", "water_mass", *["saturation_index"] * bool(database.phases)]
    ours = fp.speciate(database, composition, kelvin, variables=variables, **arguments)
    found = differences(ours, Phreeqc(path).like(ours, composition, kelvin, **arguments))
    assert all(difference < 1e-4 for difference in found.values()), found


@pytest.mark.parametrize("case", ADDITIONS)
def test_a_convention_is_read_as_phreeqc_reads_it(write, case):
    assert_like_phreeqc(write("a.dat", CORE + ADDITIONS[case] + "\n"))


@pytest.mark.parametrize("message", DROPPED)
def test_what_phreeqc_drops_silently_is_dropped_with_a_warning(write, message):
    path = write("a.dat", CORE + DROPPED[message] + "\n")
    with pytest.warns(fp.ModelWarning, match=message):
        fp.load_database(path)
    assert_like_phreeqc(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp437"])
def test_encodings_and_line_endings(write, encoding):
    text = (CORE + "# 25 °C, Müller\n").replace("\n", "\r\n")
    clean, other = (fp.speciate(path, BRINE) for path in (write("a.dat", CORE), write("b.dat", text.encode(encoding))))
    assert other.equals(clean)


def test_an_include_is_found_beside_its_file(write):
    write("more/part.txt", COMPLEX + "log_k 2.2\n")
    database = fp.load_database(write("a.dat", CORE + "INCLUDE$ more/part.txt\n"))
    assert database.species["MgSO4"].reaction.log_k.value == 2.2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CORE + "INCLUDE$ a.dat\n", "circular"),
        (CORE + "INCLUDE$ absent.dat\n", "line 10: the included file"),
        (CORE + "-B0\nNa+ Br- 0.1\n", "line 11: unknown species 'Br-'"),
        (CORE + "-B0\nNa+ SO4-2 0,02\n", "decimal point"),
        (CORE + "SOLUTION_SPECIES\nMg+2 + Cl- = MgCl2\n", "balance"),
        (CORE + "SIT\n-epsilon\nNa+ Cl- 0.03\n", "cannot be mixed"),
    ],
)
def test_a_faulty_file_names_the_place_and_the_cause(write, text, message):
    with pytest.raises(fp.InputError, match=message):
        fp.load_database(write("a.dat", text))


def test_a_lone_add_on_is_refused_with_the_reason():
    with pytest.raises(fp.InputError, match="add-on"):
        fp.load_database(CONCRETE)


def test_pitzer_dat_loads_without_a_warning():
    with warnings.catch_warnings(action="error"):
        assert fp.load_database(PITZER).parameter("beta0", "Na+", "Cl-").function.value == 0.07534


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    path = tmp_path_factory.mktemp("repository") / "repository.dat"
    path.write_text(repository_database(12))
    return path


def test_polynuclear_species_and_high_charges_agree_with_phreeqc(repository):
    composition = {"NaCl": np.array([0.1, 1, 4]), "Na2CO3": 0.02, "AaO2Cl2": 0.004, "AbO2Cl2": 1e-6}
    ours = fp.speciate(repository, composition, pH=8.5, pe=6)
    assert {"(AaO2)3(CO3)6-6", "Aa+4"} <= set(ours.species.values)
    assert not any("Ac" in name for name in ours.species.values)
    text = "pH 8.5\npe 6\nNa {}\nCl {}\nC 0.02\nAa 0.004\nAb 1e-6"
    theirs = Phreeqc(repository).initial(ours, [text.format(m + 0.04, m + 0.008002) for m in composition["NaCl"]])
    assert max(differences(ours, theirs).values()) < 1e-4


def test_valence_states_are_conserved_as_in_an_initial_solution(repository):
    ours = fp.speciate(repository, {"Na+": [1], "Cl-": 1, "AaO2+2": 1e-3, "Aa+4": 1e-5}, pH=3)
    theirs = Phreeqc(repository).initial(ours, ["pH 3\nNa 1\nCl 1\nAa(6) 1e-3\nAa(4) 1e-5"])
    assert max(differences(ours, theirs).values()) < 1e-4


def test_the_helper_phases_of_an_overlay_load_and_never_precipitate(write):
    helpers = write("a.dat", "PHASES\nFix_H+\nH+ = H+\nlog_k 0\nFix_pe\ne- = e-\nlog_k 0\nEND\n")
    found = fp.speciate([PITZER, helpers], {"NaCl": 3, "HCl": 2}, allow="all", output_phases=["Fix_H+"])
    assert found.saturation_index.item() == pytest.approx(-found.pH.item()) and found.phase_amount.item() == 0
