"""Exchange and surface complexation. test_reactants.py compares random cases with PHREEQC."""

import numpy as np
import pytest

import fastpitzer as fp
from fastpitzer.chemistry.formula import elements_of
from tests.peers import reactants
from tests.peers.phreeqc import FREZCHEM, PITZER, Phreeqc, load

HFO = {"sites": {"Hfo_sOH": 5e-5, "Hfo_wOH": 2e-3}, "area": 540}
ROCK = {"exchangers": {"X": 0.1}, "surfaces": {"Hfo": HFO | {"equilibrate": True}}, "solid_mass": 5}


def kd_by_phreeqc(database, pH, salt, calcium, strontium):
    text = f"SOLUTION 1\nunits mol/kgw\npH {pH}\nNa {salt}\nCa {calcium}\nSr {strontium}\n"
    text += f"Cl {salt + 2 * calcium + 2 * strontium}\nEXCHANGE\nX 0.1\n-equilibrate 1\n"
    text += "SURFACE\n-equilibrate 1\nHfo_sOH 5e-5 540 1\nHfo_wOH 2e-3"
    return Phreeqc(database).run(text, ['(MOL("SrX2") + SURF("Sr", "Hfo")) / 5 / (TOT("Sr") / SOLN_VOL * 1000)'])[0]


def test_the_ready_made_table_is_phreeqcs_and_so_is_its_export(tmp_path):
    path = fp.run("strontium-kd", tmp_path / "kd.nc").path
    fp.export(path, tmp_path / "kd.dat", "phreeqc")
    with fp.open_table(path) as table:
        for pH, strength in [(5, 0.01), (8, 5), (10, 5), (10, 0.01)]:
            ours = table.lookup(pH=pH, ionic_strength=strength, calcium=0.001, strontium=1e-10).kd.sel(element="Sr")
            for database in (PITZER, tmp_path / "kd.dat"):
                expected = kd_by_phreeqc(database, pH, strength * 0.999, strength * 0.001 / 3, 1e-10)
                assert ours.item() == pytest.approx(expected, rel=2e-4)
    assert fp.verify(path, 300).errors["kd"].largest < 0.05
    fp.export(path, tmp_path / "kd.csv", variables=["kd(Sr)"], at={"strontium": 1e-10})
    assert fp.plot(path, ["kd(Sr)"], at={"strontium": 1e-10, "calcium": 0.001}).axes


@pytest.mark.parametrize("rock", [ROCK, {"exchangers": {"NaX": 0.1}, "surfaces": {"Hfo": HFO}, "solid_mass": 5}])
def test_kd_of_a_trace_and_of_nothing_is_the_same(rock):
    added = {"NaCl": 2, "CaCl2": 0.01, "SrCl2": np.array([0, 1e-20, 1e-15, 1e-12])}
    ours = fp.speciate(load(PITZER), added, pH=9, **rock, phases=["Calcite", "Celestite"])
    assert ours.kd.sel(element="Sr").values == pytest.approx([ours.kd.sel(element="Sr").values[-1]] * 4, rel=1e-6)
    assert ours.sorbed.sel(element="Sr").values[0] == 0 and np.isfinite(ours.kd).all()
    if rock is ROCK:
        assert ours.kd.sel(element="Sr").values[2] == pytest.approx(kd_by_phreeqc(PITZER, 9, 2, 0.01, 1e-12), rel=1e-3)


@pytest.mark.parametrize("family", [reactants.given_exchangers, reactants.diffuse_layer])
def test_sites_and_elements_balance(family):
    case = family(np.random.default_rng(1), 500)
    ours = reactants.solve(case)
    loads = case.get("exchangers") or case["surfaces"]["Hfo"]["sites"]
    start = [*case["composition"].items(), *loads.items()]
    for element in ours.element.values:
        after = (ours.element_total * ours.water_mass + ours.sorbed).sel(element=element).values
        assert after == pytest.approx(sum(n * elements_of(f).get(element, 0) for f, n in start) + 0 * after, rel=1e-9)
    for site in ("X", "Y", "Hfo_s", "Hfo_w"):
        taken = ours.sorbed_amount.values @ [elements_of(name).get(site, 0) for name in ours.sorbed_species.values]
        assert taken == pytest.approx(sum(n * elements_of(f).get(site, 0) for f, n in start) + 0 * taken, rel=1e-9)


def test_the_solution_and_the_surface_are_neutral_together_under_a_balancing_ion():
    ours = fp.speciate(
        load(PITZER),
        {"NaCl": 0.1},
        pH=5,
        balance="Cl",
        surfaces={"Hfo": HFO},
        variables=["charge_balance", "sorbed_amount"],
    )
    charges = [name.endswith("+") - name.endswith("-") for name in ours.sorbed_species.values]
    assert ours.charge_balance.item() == pytest.approx(-ours.sorbed_amount.values @ charges, rel=1e-8)
    assert ours.charge_balance.item() < -5e-4


def test_no_sites_sorb_nothing_and_no_solid_is_invalid():
    surface = {"sites": {"Hfo_wOH": np.array([0, 1e-3, 1e-3])}, "area": np.array([0, 100, 100])}
    ours = fp.speciate(load(PITZER), {"SrCl2": 1e-3}, pH=9, surfaces={"Hfo": surface}, solid_mass=np.array([1, 1, 0]))
    assert ours.status.values.tolist() == [0, 0, 2] and (ours.kd.sel(element="Sr").values[:2] > 0).tolist() == [
        False,
        True,
    ]


def test_notes_on_the_scale_and_on_the_litre(write):
    assert "single-ion scale" in fp.speciate(load(PITZER), {"NaCl": 4}, surfaces={"Hfo": HFO}).notes
    assert "single-ion scale" not in fp.speciate(load(PITZER), {"NaCl": 0.01}, surfaces={"Hfo": HFO}).notes
    database = write("a.toml", '[species."Na+"]\n[species."Cl-"]\n[sorbed."X-"]\nsite_of = "exchanger"\n'
                     '[sorbed.NaX]\nreaction = "Na+ + X- = NaX"\nlog_k = 0')  # fmt: skip
    ours = fp.speciate(database, {"NaCl": 2}, exchangers={"X": 0.1}, solid_mass="500 g")
    assert ours.kd.sel(element="Na").item() == pytest.approx(0.1 / 0.5 / 2000) and "stands for a litre" in ours.notes


def test_a_fit_recovers_a_constant_from_phreeqcs_kd(write):
    rows = [(pH, kd_by_phreeqc(PITZER, pH, 0.5, 0.001, 1e-8) * 1000) for pH in (6, 7, 8, 9, 10)]
    data = write(
        "kd.csv", "pH,NaCl,CaCl2,SrCl2,Kd [L/kg]\n" + "".join(f"{pH},0.5,0.001,1e-8,{kd}\n" for pH, kd in rows)
    )
    names = ["log_k SrX2", "log_k Hfo_sOHSr+2"]
    spec = {"database": "strontium-sorption", "vary": names, "start": dict(zip(names, [0.5, 4.5], strict=True))}
    result = fp.fit(
        spec | {"data": [{"file": str(data), "measured": "Kd", "quantity": "kd(Sr)", **ROCK}]}, data.with_name("a.toml")
    )
    assert list(result.values.values()) == pytest.approx([0.91, 5.01], abs=2e-3)  # as pitzer.dat has them
    again = fp.speciate(
        ["strontium-sorption", data.with_name("a.toml")],
        {"NaCl": 0.5, "SrCl2": 1e-8},
        pH=9,
        **ROCK,
        variables=["kd_sd"],
    )
    assert again.kd_sd.sel(element="Sr") > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"exchangers": {"Z": 1}}, "unknown site"),
        ({"exchangers": {"X": 1, "NaX": 1}}, "given twice"),
        ({"surfaces": {"Hfo": {"sites": {"Hfo_xOH": 1}, "area": 1}}}, "did you mean 'Hfo_"),
        ({"surfaces": {"Hfo": {"sites": {"Hfo_wOH": 1}}}}, "needs the area"),
        ({"surfaces": {"Hfo": HFO | {"electrostatics": "cd-music"}}}, "cd-music is not modelled"),
        ({"surfaces": {"Hfo": HFO | {"donnan": True}}}, "donnan is not modelled"),
        ({"exchangers": {"X": 1}, "variables": ["kd"]}, "needs solid_mass"),
        ({"variables": ["sorbed"]}, "needs exchangers or surfaces"),
    ],
)
def test_what_cannot_be_meant_is_refused(arguments, message):
    with pytest.raises(fp.InputError, match=message):
        fp.speciate(load(PITZER), {"NaCl": 1}, **arguments)


@pytest.mark.parametrize(
    ("entry", "message"),
    [("Hfo_wOH + Na+ = Hfo_wONa + H+; -cd_music -1 1 0 0 0", "CD-MUSIC"), ("Hfo_wOH + Zz+ = Hfo_wOZz + H+", "Zz")],
)
def test_a_surface_species_that_cannot_be_used_stops_only_sorption(write, entry, message):
    database = fp.load_database([PITZER, write("more.dat", f"SURFACE_SPECIES\n{entry}\n")])
    assert fp.speciate(database, {"NaCl": 1}).status == 0
    with pytest.raises(fp.InputError, match=message):
        fp.speciate(database, {"NaCl": 1}, surfaces={"Hfo": HFO})


def test_another_databases_exchanger():
    ours = fp.speciate(load(FREZCHEM), {"NaCl": 1, "CaCl2": 0.1}, 268.15, exchangers={"X": 1})
    text = "SOLUTION 1\nunits mol/kgw\ntemp -5\nNa 1\nCa 0.1\nCl 1.2\nEXCHANGE\nX 1\n-equilibrate 1"
    assert ours.sorbed.sel(element="Ca").item() == pytest.approx(
        Phreeqc(FREZCHEM).run(text, ['MOL("CaX2")'])[0], rel=1e-5
    )


def test_an_axis_may_be_called_sorbed_in_a_table_for_opengeosys(tmp_path):
    solution = {"add": {"NaCl": 1, "SrCl2": "dissolved"}, "exchangers": {"SrX2": "sorbed", "NaX": "0.5 - 2 * sorbed"}}
    recipe = {
        "database": "strontium-sorption",
        "axes": {"dissolved": [0, 1e-6], "sorbed": [0, 1e-5]},
        "solution": solution,
    }
    fp.export(fp.run(recipe, tmp_path / "a.nc").path, tmp_path / "a.txt", "ogs")
    rows = np.genfromtxt(tmp_path / "a.txt", names=True)
    assert rows["dissolved_new"] + rows["sorbed_new"] == pytest.approx(rows["dissolved"] + rows["sorbed"], rel=1e-9)
    assert (rows["sorbed_new"][1:] > rows["dissolved_new"][1:]).all()
