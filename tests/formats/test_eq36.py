"""EQ3/6 data0 files: a made-up one in each layout, against EQ3NR, and wherever a database goes."""

import math
import re
import tomllib

import numpy as np
import pytest
import xarray as xr

import fastpitzer as fp
from fastpitzer.chemistry.formula import canonical
from tests.peers import eq3nr
from tests.peers.phreeqc import Phreeqc
from tests.support.data0 import RULE, data0

TOTALS = {
    "Na+": 3.0,
    "Ca++": 0.3,
    "Cl-": 2.5,
    "SO4--": 0.2,
    "HCO3-": 0.5,
    "Fe++": 0.01,
    "NegIon": 0.4,
    "Oxalate--": 0.1,
}
FILES = {form: data0(form) for form in ("OLD", "TAYLOR", "LIVERMORE", "TEQUIL")}
FILES["without E-theta"] = data0("OLD", etheta=False)
TEXT = FILES["LIVERMORE"]


@eq3nr.needed
@pytest.mark.parametrize("form", FILES)
def test_the_answers_are_those_of_eq3nr(form, tmp_path):
    peer = eq3nr.Eq3nr(tmp_path, FILES[form])
    variables = ["molality", "ln_gamma", "water_activity", "pe", "saturation_index"]
    # An auxiliary species with a total of its own does not follow the oxygen.
    states = [(10, {}, "nbs"), (80, {"Fe+++": 0.02}, "nbs"), (100, {}, "none"), (180, {}, "nbs")]
    for celsius, more, scale in states:
        expected = peer.solve(celsius, TOTALS | more, 3.0, -20, scale)
        expected["saturation_index"]["FeO1.5"] /= 2  # its reaction is written for two moles
        arguments = {"pH": 3, "gases": {"O2(g)": -20}, "scale": scale, "variables": variables}
        found = fp.speciate(tmp_path / "test.d0", TOTALS | more, celsius + 273.15, **arguments)
        formed = found.isel(species=(found.molality > 0).values)
        ours = {
            "log_molality": np.log10(formed.molality),
            "log_gamma": formed.ln_gamma / math.log(10),
            "saturation_index": found.saturation_index.sel(phase=list(expected["saturation_index"])),
        }
        for name, values in ours.items():
            assert values.to_series().to_dict() == pytest.approx(expected[name], abs=1e-4), (celsius, name)
        assert found.water_activity == pytest.approx(expected["water_activity"], abs=1e-5)
        assert found.pe == pytest.approx(expected["pe"], abs=1e-3)
        assert ("keep their own totals" in found.notes) == bool(more)


@pytest.mark.parametrize("form", ["OLD", "LIVERMORE"])
def test_mu_of_two_neutrals_follows_pitzer_though_eqpt_drops_it(write, form):
    molalities = {"CO2(aq)": 0.5, "CaOxalate(aq)": 0.1}
    without, found = (fp.activity(write(f"{mu}.d0", data0(form, mu=mu)), molalities) for mu in (0.0, 0.4))
    assert (found.ln_gamma - without.ln_gamma).values == pytest.approx([6 * 0.4 * 0.5 * 0.1, 3 * 0.4 * 0.5**2])


@pytest.fixture
def database(write):
    return write("data0.tst", TEXT)


@pytest.mark.parametrize("name", ["data0", "a.toml", "a.dat"])
@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_it_is_recognised_by_its_content(write, name, encoding):
    text = TEXT.replace("data0.tst.R1", "A title of its own, at 25 °C").replace("\n", "\r\n")
    database = fp.load_database(write(name, text.encode(encoding)))
    assert (database.species["NegIon"].charge, database.species["Fe(SO4)4(5-)"].charge) == (-1, -5)
    assert database.species["Oxalate--"].atoms == {"C": 2, "O": 4}


def test_a_solute_and_a_solid_with_one_formula_stay_apart(database):
    def solved(*suppress):
        return fp.speciate(database, {"CaSO4": 0.1, "NaCl": 1}, allow="all", suppress=suppress)

    assert "CaSO4(aq)" in solved("CaSO4").species and "CaSO4" not in solved("CaSO4").phase
    assert "CaSO4(aq)" not in solved("CaSO4(aq)").species and "CaSO4" in solved("CaSO4(aq)").phase


def test_salts_of_ligands_dissolve_and_their_carbon_is_not_carbonate(database):
    found = fp.speciate(database, {"Na2Oxalate": 0.1, "CaCO3": 1e-3}, variables=["total", "element_total"])
    assert found.total.sel(component=["Oxalate--", "HCO3-"]).values == pytest.approx([0.1, 1e-3])
    assert found.element_total.sel(element="C") == pytest.approx(0.201)


@pytest.mark.parametrize(
    ("composition", "phases", "statuses"),
    [
        ({"NaCl": 1}, ["Rock Salt"], [0, 0, 0, 4]),  # the file's limit is 190 °C
        ({"CaSO4": 0.01}, [], [0, 4, 4, 4]),  # the complex has only 25 °C
        ({"Na2Oxalate": 1e-3, "CaCl2": 1e-3}, [], [0, 0, 4, 4]),  # this one goes to 100 °C
        ({}, {"2[CaOxalate.1/2H2O]": "excess"}, [0, 4, 2, 2]),
    ],
)
def test_each_entry_has_the_range_of_its_data(database, composition, phases, statuses):
    found = fp.speciate(database, composition, np.array([25, 60, 150, 195]) + 273.15, phases=phases)
    assert found.status.values.tolist() == statuses


def test_a_comment_narrows_the_range_of_a_parameter(write):
    narrowed = write("a.d0", TEXT.replace("* Source: made up", "* Comment: refit valid to 100C.", 1))
    assert fp.speciate(narrowed, {"NaCl": 1}, [373.15, 400]).status.values.tolist() == [0, 4]


def test_molar_volumes_do_not_correct_the_constants(database):
    found = fp.speciate(database, {}, 298.15, [1.0, 80.0], phases={"Rock Salt": "excess"})
    assert found.molality[0, 0] == pytest.approx(found.molality[1, 0].item(), rel=1e-12)
    assert "not corrected" in found.notes


def test_a_cube_is_recomputed_from_its_own_file(database, tmp_path, cli):
    solution = {"add": {"NaCl": "salt", "Na2Oxalate": 0.01, "FeCl3": 1e-3, "FeSO4": 1e-3}, "pH": 2, "pe": 9}
    axes = {"temperature": [350, 373.15, 400, 440], "salt": [0.5, 1, 2]}
    path = fp.run({"axes": axes, "solution": solution, "model": {"scale": "nbs"}}, tmp_path / "a.nc", database).path
    database.unlink()
    cube = xr.load_dataset(path)
    assert tomllib.loads(cube.parameters)["format"] == 3 and "Fe+++" in cube.species
    (tmp_path / "own.toml").write_text(cube.parameters)
    again = fp.tabulate(tomllib.loads(cube.recipe), tmp_path / "own.toml").compute()
    np.testing.assert_allclose(again.molality, cube.molality, rtol=1e-10)
    assert not fp.verify(path, 20).problems
    found = fp.open_table(path).lookup(temperature=400, salt=1, species=["Fe+3", "Fe(SO4)4-5"])
    assert list(found.species) == ["Fe+++", "Fe(SO4)4(5-)"]


def test_samples_name_its_species_either_way(database, speciate):
    own = speciate("Na+,Ca++,Cl-,CO3--,Oxalate--,pH\n1,0.01,1,0.001,0.002,9\n", database=database)
    usual = speciate("Na,Ca,Cl,CO3-2,Oxalate,pH\n1,0.01,1,0.001,0.002,9\n", database=database)
    expected = fp.speciate(database, {"NaCl": 1, "Ca+2": 0.01, "CO3-2": 0.001, "Oxalate-2": 0.002}, pH=9)
    for rows in (own, usual):
        assert rows["molality(CaOxalate(aq))"][0] == pytest.approx(
            expected.molality.sel(species="CaOxalate(aq)").item()
        )
    titrated = speciate("Na,Cl,Oxalate,Alkalinity (meq/kg),pH\n1,1,0.002,2,8\n", database=database)
    assert titrated["molality(Oxalate--)"][0] == pytest.approx(0.002)


@pytest.mark.parametrize(
    ("name", "overlay"),
    [
        ("a.toml", '[[parameters]]\nspecies = ["Ca+2", "Cl-"]\nbeta0 = 0.4'),
        ("a.toml", '[[parameters]]\nspecies = ["Cl-", "Ca++"]\nbeta0 = 0.4'),
        ("a.dat", "PITZER\n-B0\nCa+2 Cl- 0.4"),
    ],
)
def test_overlays_may_use_either_spelling(database, write, name, overlay):
    before, after = (fp.activity(each, {"Ca++": 1, "Cl-": 2}) for each in (database, [database, write(name, overlay)]))
    assert (after.ln_gamma - before.ln_gamma).values == pytest.approx(2 * (0.4 - 0.31) * np.array([2, 1]))


def test_a_fit_finds_its_constants_again(database, write, tmp_path):
    true = write("true.toml", '[phases."Rock Salt"]\nreaction = "NaCl = Na+ + Cl-"\nlog_k = 1.5\n')
    calcium = np.linspace(0, 2, 6)
    solved = fp.speciate([database, true], {"CaCl2": calcium}, phases={"Rock Salt": "excess"}, water="fixed")
    rows = np.column_stack([calcium, solved.total.sel(component="Na+")])
    np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header="CaCl2,solubility(Rock Salt)", comments="")
    spec = {"database": str(database), "data": [{"file": str(tmp_path / "a.csv"), "measured": "solubility(Rock Salt)"}]}
    result = fp.fit(spec | {"vary": ["log_k Rock Salt", "beta0 Ca+2 Cl-"]}, tmp_path / "fitted.toml")
    assert list(result.values.values()) == pytest.approx([1.5, 0.31], abs=1e-6)
    both = fp.load_database(database, tmp_path / "fitted.toml")
    assert both.phase("Rock Salt").reaction.log_k(473.15) == pytest.approx(
        1.5 + 0.4 * math.log(473.15 / 298.15), abs=1e-4
    )
    assert fp.speciate(both, {}, phases={"Rock Salt": "excess"}, variables=["total_sd"]).status == 0


def test_it_is_listed(database, cli):
    finished = cli("databases", database)
    assert finished.code == 0 and "Rock Salt = Na+ + Cl-" in finished.out and "273.15-573.15 K" in finished.out


@pytest.mark.parametrize(("celsius", "through_a_cube"), [(25, False), (55, False), (150, True)])
def test_phreeqc_gives_our_answers_from_its_export(database, write, tmp_path, celsius, through_a_cube):
    added = {"NaCl": 2, "CaCl2": 0.1, "Na2Oxalate": 0.01, "Na2SO4": 0.1, "NaHCO3": 0.01}
    solution = {"add": added, "temperature": celsius + 273.15, "phases": {"CaSO4": 0}}
    # Above 100 °C, PHREEQC corrects to the boiling pressure whatever its database says.
    as_phreeqc = write("b.toml", "[conventions]\nphreeqc_pressure = true\npressure_corrections = true")
    cube = fp.run({"solution": solution}, tmp_path / "a.nc", [database, *[as_phreeqc] * through_a_cube]).path
    notes = fp.export(cube if through_a_cube else database, tmp_path / "a.dat", "phreeqc")
    assert any(("above" if through_a_cube else "up to") + " 100 °C" in note for note in notes)
    ours = xr.load_dataset(cube)[["molality", "water_activity"]].expand_dims("dim_0")
    ours = ours.assign(status=("dim_0", [0])).assign_coords(species=list(map(canonical, ours.species.values)))
    theirs = Phreeqc(tmp_path / "a.dat").like(ours, added, celsius + 273.15, phases={"CaSO4": 0})
    np.testing.assert_allclose(theirs.molality, ours.molality, rtol=5e-5, atol=1e-30)


@eq3nr.needed
@pytest.mark.parametrize(("name", "cause"), [("data0.wrm", "no Pitzer blocks"), ("data1.wrm", "data1 file")])
def test_the_files_that_eq36_ships_for_other_models_are_refused(name, cause):
    with pytest.raises(fp.InputError, match=cause):
        fp.load_database(eq3nr.PACKAGE / "databases" / name)


@pytest.mark.parametrize("form", ["OLD", "LIVERMORE"])
def test_a_file_is_refused_wherever_it_is_cut(write, form):
    text = FILES[form]
    for end in range(20, text.index("solid solutions"), 97):
        with pytest.raises(fp.InputError, match="cut short"):
            fp.load_database(write("a.d0", text[:end]))


@pytest.mark.parametrize(
    ("form", "old", "new", "cause"),
    [
        ("LIVERMORE", TEXT[TEXT.index("ca comb") : TEXT.index("elements")], "", "no Pitzer blocks"),
        ("LIVERMORE", "    a3 = 3.20000000E-02\n", "", r"line \d+ \(Na\+ Cl-\).*next coefficient"),
        ("LIVERMORE", "TERMS= 5", "TERMS= 4", "5 coefficients"),
        ("LIVERMORE", "Na+                       Cl-", "Na+                       Br-", "unknown aqueous species"),
        ("LIVERMORE", "charge  =  -5.0", "charge  =  -4.0", r"Fe\(SO4\)4\(5-\).*does not balance"),
        ("LIVERMORE", "    1.6000", "", "8 values"),
        ("LIVERMORE", f"{RULE}\nCa++\n", "Ca++\n", "without a line of dashes"),
        ("OLD", "beta1 =   0.27000", "beta1 =   0,27000", "expected a number"),
        ("OLD", "E-theta flag = on\n", "", "E-theta flag"),
    ],
    ids=range(9),
)
def test_a_fault_is_named_with_its_place(write, form, old, new, cause):
    assert old in FILES[form]
    with pytest.raises(fp.InputError, match=cause):
        fp.load_database(write("a.d0", FILES[form].replace(old, new, 1)))


@eq3nr.needed
@pytest.mark.parametrize(
    ("form", "pattern", "replacement"),
    [
        ("OLD", r"theta =( *\S+) {7}psi", r"***** =\1      zeta"),
        ("OLD", r"(?m)^( +d(?:th|psi|b\d|c)/dt) =(.{11}).{11}=", r"\1  \2    anything"),
        ("OLD", r"(?m)^    dth/dt =  0.000E\+00.*", ""),
        ("OLD", r"(?m)^(gases|E-theta flag = on|      1.0000 Na)$", r"\1                    see the report"),
        ("LIVERMORE", r"(?m)^( +(?:a\d = \S+|beta\(\d\)))$", r"\1   refitted"),
        ("LIVERMORE", r"(?m)^( +-?\d+\.\d{4} .*)", lambda line: line[1].ljust(80) + "00012345"),
        ("LIVERMORE", r"element\(s\):|species in reaction:", "items"),
    ],
    ids=range(7),
)
def test_labels_and_remarks_are_as_free_as_in_eqpt(write, tmp_path, form, pattern, replacement):
    changed, count = re.subn(pattern, replacement, FILES[form])
    eq3nr.Eq3nr(tmp_path, changed)  # it compiles
    found, expected = (fp.speciate(write("a.d0", text), TOTALS, 330, pH=7) for text in (changed, FILES[form]))
    assert count and found.equals(expected)
