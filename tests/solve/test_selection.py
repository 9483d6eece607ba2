"""`allow`, `suppress`, `saturation`, `water` and `element_total`."""

import numpy as np
import pytest
import xarray as xr

import fastpitzer as fp
from tests.peers.phreeqc import FREZCHEM, PITZER, Phreeqc, load
from tests.support.cases import SEAWATER

BRINE = {salt: 12 * amount for salt, amount in SEAWATER.items()}


def test_all_allows_every_solid_that_can_form_and_keeps_starting_amounts():
    result = fp.speciate(load(PITZER), BRINE, allow="all", phases={"Barite": 0.1})
    every = fp.speciate(load(PITZER), BRINE | {"BaCl2": 0}, variables=["saturation_index"]).phase.values
    assert set(result.phase.values) == {name for name in every if not name.endswith("(g)")}
    ours = result[["phase_amount", "status"]].expand_dims("dim_0")
    theirs = Phreeqc(PITZER).like(ours, BRINE, phases=dict.fromkeys(result.phase.values, 0) | {"Barite": 0.1})
    np.testing.assert_allclose(ours.phase_amount, theirs.phase_amount, rtol=1e-3, atol=1e-7)


def test_a_suppressed_solid_stays_supersaturated():
    free = fp.speciate(load(PITZER), BRINE, allow="all")
    assert free.phase_amount.sel(phase="Magnesite") > 0
    held = fp.speciate(load(PITZER), BRINE, allow="all", suppress="magnesite", output_phases=["Magnesite"])
    assert held.saturation_index > 0.1 and held.phase_amount == 0


def test_a_suppressed_species_is_as_if_it_never_formed(write):
    unstable = write("a.dat", "SOLUTION_SPECIES\nCO3-2 + H+ = HCO3-\nlog_k -60\n")
    ours = fp.speciate(load(PITZER), {"NaCl": [1], "NaHCO3": 0.01}, suppress=["HCO3-"], water="conserved")
    assert "HCO3-" not in ours.species
    theirs = Phreeqc(PITZER, unstable).like(ours[["molality", "status"]], {"NaCl": 1, "NaHCO3": 0.01})
    np.testing.assert_allclose(ours.molality, theirs.molality, rtol=1e-4)


def test_a_target_saturation_index_is_met_as_in_phreeqc():
    targets = np.array([-0.5, 0, 0.3, 3])
    composition = {"NaCl": 2, "CaCl2": 0.01, "NaHCO3": 0.02}
    ours = fp.speciate(
        load(PITZER), composition, phases=["Calcite"], saturation={"calcite": targets}, output_phases=["Calcite"]
    )
    assert ours.saturation_index.values[:3, 0] == pytest.approx(targets[:3], abs=1e-9)
    text = "SOLUTION 1\npH 7 charge\nREACTION 1\nNaCl 2\nCaCl2 0.01\nNaHCO3 0.02\n1 mol\n"
    text += "EQUILIBRIUM_PHASES 1\nCalcite {} 0"
    theirs = [Phreeqc(PITZER).run(text.format(target), ['EQUI("Calcite")']) for target in targets]
    np.testing.assert_allclose(ours.phase_amount, theirs, rtol=1e-4)


def test_fixed_water_gives_a_solubility_at_the_molality_given():
    ours = fp.speciate(load(PITZER), {"MgCl2": [4]}, phases={"Epsomite": "excess"}, water="fixed")
    assert ours.total.sel(component="Cl-") == pytest.approx(8, rel=1e-10) and ours.water_mass == 1
    magnesium, sulfate = ours.total.sel(component=["Mg+2", "SO4-2"]).values[0]
    text = f"SOLUTION 1\nunits mol/kgw\npH 7 charge\nMg {magnesium}\nS(6) {sulfate}\nCl 8"
    assert Phreeqc(PITZER).run(text, ['SI("Epsomite")']) == pytest.approx(0, abs=1e-4)


def test_the_water_of_neutralisation_counts_only_where_water_is_conserved():
    def chloride(**keywords):
        result = fp.speciate("brine", {"NaOH": 3, "HCl": 3}, variables=["total"], **keywords)
        return result.total.sel(component="Cl-").item(), "water" in result.attrs["notes"]

    diluted = pytest.approx(3 / (1 + 3 * 0.018016), rel=1e-6)
    assert [chloride(), chloride(phases=["Halite"], water="fixed")] == [(pytest.approx(3), False)] * 2
    assert [chloride(water="conserved"), chloride(phases=["Halite"], water="conserved")] == [(diluted, False)] * 2
    assert chloride(phases=["Halite"]) == (diluted, True)
    assert not fp.speciate("brine", {"NaCl": 7}, phases=["Halite"]).attrs["notes"]


def test_the_ready_made_solubilities_keep_their_medium():
    cube = fp.tabulate("siderite-solubility").total.sel(component="Na+").compute()
    assert float(abs(cube / cube.m_NaCl - 1).max()) < 1e-9


def test_a_fit_to_solubilities_keeps_the_medium(write):
    medium = np.array([1.0, 2, 3, 4])
    saturated = fp.speciate("brine", {"MgCl2": medium}, phases={"Epsomite": "excess"}, water="fixed")
    rows = "".join(
        f"{m},{total}\n" for m, total in zip(medium, saturated.total.sel(component="SO4-2").values, strict=True)
    )
    data = {"file": str(write("a.csv", "MgCl2,s\n" + rows)), "measured": "s", "quantity": "total(SO4-2)"}
    spec = {"database": "brine", "vary": ["log_k Epsomite"], "data": [data | {"phases": {"Epsomite": "excess"}}]}
    refitted = fp.fit(spec | {"start": {"log_k Epsomite": -2.0}}).values
    expected = fp.load_database("brine").phase("Epsomite").reaction.log_k.value
    assert refitted["log_k Epsomite"] == pytest.approx(expected, abs=1e-6)


def test_an_element_is_summed_over_its_oxidation_states():
    composition = {"FeCl2": 0.01, "FeCl3": [0.002, 0], "H2SO4": 0.1}
    totals = fp.speciate("ferrous", composition, variables=["element_total"]).element_total
    assert totals.element.values.tolist() == ["Cl", "Fe", "S"]
    np.testing.assert_allclose(totals, [[0.026, 0.012, 0.1], [0.02, 0.01, 0.1]], rtol=1e-9)


def test_a_cube_with_every_choice_is_recomputed_from_its_own_file(tmp_path):
    solution = {"add": {salt: f"{amount} * f" for salt, amount in SEAWATER.items()}, "allow": "all"}
    solution |= {"suppress": ["Magnesite", "Dolomite", "Huntite", "MgOH+"], "saturation": {"Calcite": "0.01 * f"}}
    recipe = {"database": str(PITZER), "axes": {"f": list(np.linspace(1, 20, 39))}, "solution": solution}
    recipe |= {"model": {"water": "fixed", "range": {"ionic_strength": [0, 3]}}}
    variables = ["element_total", "saturation_index", "phase_amount", "effective_ionic_strength"]
    cube = xr.load_dataset(fp.run(recipe | {"output": {"variables": variables}}, tmp_path / "a.nc").path)
    calcite = cube.sel(phase="Calcite", f=slice(1, 10))  # beyond, gypsum takes its calcium
    np.testing.assert_allclose(calcite.saturation_index, 0.01 * calcite.f, atol=1e-9)
    assert (cube.status == 4 * (cube.effective_ionic_strength > 3)).all()
    found = fp.verify(tmp_path / "a.nc", 200)
    assert not found.problems and "element_total" in found.errors


def test_an_axis_may_still_have_the_name_of_a_newer_result(cli):
    recipe = {"database": "brine", "axes": {"element": [1, 2], "failure": [0, 1]}}
    recipe |= {"solution": {"add": {"NaCl": "element + failure"}}}
    fp.run(recipe, "a.nc")
    assert cli("info", "a.nc").code == cli("export", "a.nc", "-o", "a.zarr").code == 0
    with pytest.raises(fp.InputError, match="dimension 'element'"):
        fp.tabulate(recipe | {"output": {"variables": ["element_total"]}})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"allow": "everything"}, "unknown value of allow"),
        ({"allow": ["Halite"]}, "list them under phases"),
        ({"water": "fix"}, "did you mean 'fixed'"),
        ({"water": "fixed", "phases": ["Ice(s)"]}, "Ice.* by taking or giving water"),
        ({"suppress": ["Hallite"]}, "did you mean 'Halite'"),
        ({"suppress": ["Na+"]}, "is a component"),
        ({"suppress": ["Halite"], "phases": ["Halite"]}, "also listed"),
        ({"saturation": {"Halite": 0.1}}, "list it under phases"),
        ({"saturation": {"CO2(g)": -2}}, "under gases"),
        ({"range": {"temprature": [273, 300]}}, "did you mean 'temperature'"),
    ],
)
def test_a_bad_choice_names_the_cause(arguments, message):
    with pytest.raises(fp.InputError, match=message):
        fp.speciate(load(FREZCHEM), {"NaCl": 1}, **arguments)
