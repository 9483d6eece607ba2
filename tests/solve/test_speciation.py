import numpy as np
import pytest
import xarray as xr

import fastpitzer as fp
from tests.peers.phreeqc import PITZER, load
from tests.support.cases import brines, log_uniform
from tests.support.laws import element_totals, mass_action_errors


@pytest.mark.parametrize(
    ("name", "salts"),
    [
        ("ferrous", {"NaCl": 6, "MgSO4": 1, "FeCl2": 1, "NaHCO3": 0.1, "HCl": 0.1, "NaOH": 0.1}),
        ("mercury", {"NaClO4": 3, "NaCl": 1, "Hg(ClO4)2": 0.01, "HClO4": 0.1, "NaOH": 0.01}),
        ("ferric-sulfate", {"Fe2(SO4)3": 2, "H2SO4": 2}),
    ],
)
def test_mass_action_and_balance_hold_with_traces_beside_brine(name, salts):
    random, database = np.random.default_rng(1), fp.load_database(name)
    composition = {salt: log_uniform(random, 1e-15, most, 3000) for salt, most in salts.items()}
    result = fp.speciate(database, composition)
    assert not (result.status & 3).any()
    assert mass_action_errors(database, result).max() < 1e-10
    dissolved = element_totals(
        {str(species): result.molality.sel(species=species).values for species in result.species.values}
    )
    for element, total in element_totals(composition).items():
        if element not in "HO":
            np.testing.assert_allclose(dissolved[element], total, rtol=1e-10)
    assert (abs(result.charge_balance) < 1e-10 * result.effective_ionic_strength).all()


def test_pure_water_is_neutral():
    water = fp.speciate("brine", {"NaCl": 0, "NaHCO3": 0})
    assert water.pH == pytest.approx(6.9974, abs=1e-4)  # pKw 13.9948 in pitzer.dat
    assert water.molality.sel(species=["Na+", "HCO3-"]).values.tolist() == [0, 0]
    assert np.isfinite(water.ln_gamma).all()
    assert fp.speciate("brine").pH == pytest.approx(water.pH.item())


def test_a_fixed_ph_or_pmh_is_met():
    target = np.linspace(1, 12, 23)
    assert fp.speciate("brine", {"NaCl": 5, "NaHCO3": 0.01}, pH=target).pH.values == pytest.approx(target, abs=1e-10)
    fixed = fp.speciate("brine", {"NaCl": 5, "NaHCO3": 0.01}, pmH=target)
    assert fixed.molality.sel(species="H+").values == pytest.approx(10**-target, rel=1e-10)


def test_a_balancing_ion_makes_the_solution_neutral_or_the_cell_fails():
    result = fp.speciate("brine", {"NaCl": 0.01}, pH=[1, 7, 11.5, 13], balance="Cl-")
    assert result.status.values.tolist() == [0, 0, 0, 1]  # pH 13 would need less than no chloride
    assert abs(result.charge_balance[:3]).max() < 1e-12
    assert np.isnan(result.molality[3]).all()


def test_the_order_of_solutes_and_of_cells_does_not_matter():
    _, arguments = brines(np.random.default_rng(2), 400)
    composition, kelvin = arguments["composition"], arguments["temperature"]
    forwards = fp.speciate(load(PITZER), composition, kelvin)
    backwards = fp.speciate(
        load(PITZER), {salt: composition[salt][::-1] for salt in reversed(composition)}, kelvin[::-1]
    )
    xr.testing.assert_allclose(backwards.isel(dim_0=slice(None, None, -1)), forwards, rtol=1e-9, atol=1e-10)


def test_salts_acids_and_ions_are_the_same_solution():
    salts = fp.speciate("brine", {"H2SO4": 0.5, "NaHCO3": 0.1, "FeCl2": 0.2})
    ions = fp.speciate("brine", {"H+": 1, "SO4--": 0.5, "Na+": 0.1, "HCO3-": 0.1, "Fe++": 0.2, "Cl-": 0.4})
    xr.testing.assert_allclose(salts, ions, rtol=1e-10, atol=1e-12)


def test_a_medium_is_scaled_to_its_ionic_strength():
    result = fp.speciate("brine", medium={"NaCl": 2, "CaCl2": 1}, ionic_strength=2.5)
    assert result.molality.sel(species=["Na+", "Ca+2", "Cl-"]).values == pytest.approx([1, 0.5, 2])


def test_without_a_pe_each_oxidation_state_is_conserved():
    result = fp.speciate("ferrous", {"FeCl2": 0.01, "FeCl3": 0.002, "HCl": 0.1}, variables=["total"])
    assert result.total.sel(component=["Fe+2", "Fe+3"]).values == pytest.approx([0.01, 0.002])


def test_a_fixed_potential_follows_nernst():
    volts = np.array([0.70, 0.77, 0.85])
    result = fp.speciate("ferrous", {"FeCl2": 0.01, "HCl": 0.1}, Eh=volts)
    ferric, ferrous = ((result.molality * np.exp(result.ln_gamma)).sel(species=name) for name in ("Fe+3", "Fe+2"))
    assert volts - 0.0256926 * np.log(ferric / ferrous).values == pytest.approx(0.770, abs=5e-4)  # the report's E0


def test_a_conditional_constant_is_the_quotient_of_molalities():
    result = fp.speciate("brine", {"NaCl": 3, "H2SO4": 0.1}, variables=["molality", "log_k_conditional"])
    acid, proton, base = result.molality.sel(species=["HSO4-", "H+", "SO4-2"]).values
    assert result.log_k_conditional.sel(reaction="HSO4-") == pytest.approx(np.log10(acid / proton / base))


def test_every_cell_of_the_benchmark_grid_is_solved():
    assert not fp.tabulate("brine").status.any()


def test_concentrated_ferric_sulfate_is_solved_to_its_limit():
    total, y = np.meshgrid(np.linspace(0.01, 5.47, 150), np.linspace(0, 1, 101))
    result = fp.speciate("ferric-sulfate-concentrated", {"Fe2(SO4)3": total * (1 - y), "H2SO4": total * y})
    assert not (result.status & 3).any()
    assert not result.status.where(result.effective_ionic_strength < 50, 0).any()
    assert result.effective_ionic_strength.max() > 45


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"composition": {"NaCI": 1}}, "unknown species or salt 'NaCI'"),
        ({"composition": {"Fe2+": 1}}, r"did you mean 'Fe\+2'"),
        ({"composition": {"MgCl2:6H2O": 1}}, "anhydrous"),
        ({"pH": 7, "pmH": 7}, "not both"),
        ({"balance": "Cl-"}, "fixed pH"),
        ({"phases": {"Hallite": 0}}, "did you mean 'Halite'"),
        ({"gases": {"Halite": 0}}, "is a solid"),
        ({"variables": ["ln_gama"]}, "did you mean 'ln_gamma'"),
        ({"composition": {"NaCl": [1, 2], "KCl": [1, 2, 3]}}, "do not broadcast"),
    ],
)
def test_bad_arguments_name_the_cause(arguments, message):
    with pytest.raises(fp.InputError, match=message):
        fp.speciate("brine", **arguments)
