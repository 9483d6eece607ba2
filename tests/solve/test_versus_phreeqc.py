import numpy as np
import pytest

import fastpitzer as fp
from tests.peers.phreeqc import ATM, FREZCHEM, PITZER, Phreeqc, differences, load, solve_both
from tests.support import cases

COMPARED = ["ln_molality", "ln_gamma", "pH", "water_activity", "saturation_index"]


@pytest.mark.parametrize("family", cases.FAMILIES)
@pytest.mark.slow
def test_the_answers_are_phreeqcs(family):
    ours, theirs = solve_both(*family(np.random.default_rng(4), 150))
    found = differences(ours, theirs)
    assert all(found[name] < 1e-4 for name in COMPARED), found
    if "phase_amount" in ours:
        assert ((abs(ours.phase_amount) > 1e-9) == (abs(theirs.phase_amount) > 1e-9)).all()
        np.testing.assert_allclose(ours.phase_amount, theirs.phase_amount, rtol=5e-4, atol=1e-5)


@pytest.mark.parametrize("family", cases.FAMILIES)
@pytest.mark.slow
def test_we_converge_wherever_phreeqc_does(family):
    paths, arguments = family(np.random.default_rng(5), 20_000)
    ours = fp.speciate(load(*paths), **arguments, variables=["pH"])
    failed = np.flatnonzero(ours.status.values & 3)
    assert len(failed) < 0.2 * 20_000 * (family is cases.potash_rock) + 100  # rock often takes up all the water
    if len(failed := failed[:300]):
        theirs = Phreeqc(*paths).like(ours.isel(dim_0=failed), **cases.taken(arguments, failed))
        assert np.isnan(theirs.pH).all()


def test_density():
    ours, theirs = solve_both(*cases.hot_brines(np.random.default_rng(6), 60), extra=["density"])
    np.testing.assert_allclose(ours.density, theirs.density, rtol=1e-5)


def test_a_fixed_ph_and_a_balancing_ion():
    ph = np.linspace(2, 11, 19)
    composition = {"Na+": 2, "Mg+2": 0.5, "SO4-2": 0.1, "CO3-2": 0.002, "Cl-": 2.7}
    text = "temp 60\npH {}\nNa 2\nMg 0.5\nS(6) 0.1\nC(4) 0.002\nCl 2.7 {}"
    for balance in (None, "Cl-"):
        ours = fp.speciate(load(PITZER), composition, 333.15, pH=ph, balance=balance)
        theirs = Phreeqc(PITZER).initial(ours, [text.format(each, "charge" if balance else "") for each in ph])
        assert max(differences(ours, theirs).values()) < 1e-4


def test_the_built_in_brine_has_the_figures_of_pitzer_dat():
    _, arguments = cases.salt_mixtures(np.random.default_rng(7), 200)
    arguments["composition"] |= {"FeCl2": 0.1, "NaHCO3": 0.01, "H2SO4": 0.004}
    ours = fp.speciate("brine", **arguments)
    theirs = fp.speciate(load(PITZER), **arguments, phreeqc_pressure=False, species=ours.species.values)
    np.testing.assert_allclose(ours.molality, theirs.molality, rtol=1e-6)
    np.testing.assert_allclose(ours.ln_gamma, theirs.ln_gamma, atol=1e-7)


def test_phreeqcs_pressure_term_breaks_gibbs_duhem_and_can_be_switched_off():
    m = np.array([2 - 1e-4, 2 + 1e-4])

    def violation(**switch):
        ends = fp.activity(load(PITZER), {"Mg+2": m, "Cl-": 2 * m}, 363.15, 500 * ATM, **switch)
        solutes = np.diff(np.log(ends.molality.values) + ends.ln_gamma.values, axis=0)[0] @ [2, 4]
        return abs(solutes / np.diff(3 * m * ends.osmotic_coefficient.values)[0] - 1)

    assert violation() > 1e-3
    assert violation(phreeqc_pressure=False) < 1e-7


def test_ice_lowers_the_water_and_not_the_salt():
    frozen = fp.speciate(load(FREZCHEM), {"NaCl": 0.5}, 263.15, phases={"Ice(s)": 0})
    assert (frozen.molality.sel(species="Na+") * frozen.water_mass).item() == pytest.approx(0.5)
    assert frozen.water_mass < 0.2
