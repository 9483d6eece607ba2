"""Tolerances are the misfits that an independent implementation of each paper reaches, rounded up."""

import numpy as np
import papers
import pytest

import fastpitzer as fp
from fastpitzer.recipes.recipe import ready_made

# By a phrase of "system: data", the limits of the RMS and the largest misfit
LIMITS = {
    "Table 2, phi_st": (5e-5, 5e-5), "Table 6, alpha": (7e-5, 7e-5), "Table 6, phi_st": (8e-4, 8e-4),
    "gamma H+": (4e-4, 4e-4), "gamma HSO4-": (8e-4, 8e-4), "gamma SO4-2": (2.6e-3, 2.6e-3),
    "gamma Fe+3": (1.6e-3, 1.6e-3), "Table 7": (0.006, 0.024), "rhomboclase": (0.09, 0.09),
    "ferricopiapite": (0.11, 0.11), "A.3, phi": (0.007, 0.021), "A.3, calculated": (0.0011, 0.003),
    "stable hydrate": (1.5, 3.1), "Kobylin": (0.031, 0.066), "Moog": (0.011, 0.023),
    "melanterite": (1.9, 7.7), "rozenite": (1.9, 5.7), "szomolnokite": (3.3, 6.4),
    "Millero Table 1": (0.0082, 0.017), "eq 22": (0.008, 0.03), "eq 23": (0.04, 0.11), "eq 27": (0.02, 0.09),
    "eq 28": (0.23, 0.34), "1 mol/kg: Millero eq 31": (0.06, 0.12), "NaCl: Millero eq 31": (0.31, 0.54),
    "eq 32": (0.04, 0.09), "HgOH+:": (0.07, 0.13), "Hg(OH)2:": (0.12, 0.25), "Hg2OH+3:": (0.006, 0.01),
    "2 HgCl+:": (0.01, 0.012), "HgCl+:": (0.07, 0.1),
    "HgCl2:": (0.11, 0.2), "HgCl3-:": (0.11, 0.21), "HgCl4-2:": (0.1, 0.21), "HgOHCl": (0.09, 0.1),
    "D at c = 0": (0.002, 0.003), "FeCl2: Ribeiro": (0.5, 0.5), "FeBr2": (0.7, 0.7), "Fe(ClO4)2": (0.6, 0.6),
    "Fe(C6H11O7)2": (1.2, 1.2), "Ribeiro": (1.1, 1.1),
}  # fmt: skip

# log K at 25 and 90 °C, by eq 3.5 from the report's Gibbs energies, entropies and heat capacities
CONSTANTS = {
    "FeOH+": (-9.96, -8.99), "FeCO3": (5.69, 5.51), "Fe+3": (13.01, 11.78), "Fe(OH)2(cr)": (12.76, 10.04),
    "Siderite": (-10.90, -11.76), "Magnetite": (10.15, 3.28), "Hematite": (-0.05, -4.19), "Maghemite": (3.52, -1.27),
    "Maghemite(disordered)": (3.31, -1.48), "Goethite": (-0.27, -2.11), "Lepidocrocite": (0.75, -1.30),
    "Akaganeite": (1.55, -0.57), "Pyrite": (-16.47, -15.24), "Marcasite": (-15.79, -14.68), "Troilite": (-4.31, -4.59),
    "Pyrrhotite": (-5.59, -5.68), "Hibbingite": (17.12,), "GreenRust-Cl": (30.00,), "GreenRust-SO4": (34.93,),
    "GreenRust-SO4(2008)": (28.90,), "GreenRust-CO3": (31.58,),
}  # fmt: skip


@pytest.mark.parametrize(
    "system", [papers.ferric_sulfate, papers.ferrous, papers.ferric_hydrolysis, papers.mercury, papers.diffusion]
)
def test_the_papers_tables(system):
    for misfit in system():
        label = f"{misfit.system}: {misfit.data}"
        rms, largest = next(limits for phrase, limits in LIMITS.items() if phrase in label)
        assert misfit.rms <= rms and misfit.largest <= largest, (label, misfit.rms, misfit.largest)


def test_ferricopiapite_by_its_balanced_reaction():
    energies, _ = papers.reaction_energies(papers.table("tosca_table9").query("phase == 'Fc'"), "Ferricopiapite")
    assert energies == pytest.approx([49.98, 49.21, 47.05, 44.52, 40.82, 46.73, 45.92, 40.09], abs=0.01)


def test_the_reaction_energies_of_toscas_table_8():
    constants = [
        fp.load_database("ferric-sulfate").phase(name).reaction.log_k.value
        for name in ("Rhomboclase", "Ferricopiapite")
    ]
    assert -papers.KJ_PER_LOG_UNIT * np.array(constants) == pytest.approx([13.8, 81.9], abs=0.1)


@pytest.mark.parametrize("name", CONSTANTS)
def test_the_constants_of_the_iron_report(name):
    database = fp.load_database("ferrous")
    log_k = (database.species.get(name) or database.phase(name)).reaction.log_k
    assert [log_k(kelvin) for kelvin in (298.15, 363.15)][: len(CONSTANTS[name])] == pytest.approx(
        CONSTANTS[name], abs=0.011
    )


@pytest.mark.parametrize(
    ("recipe", "expected", "within"), [("fecl2-solubility", [12.4, 73.6], 0.5), ("feso4-solubility", [55], 1)]
)
def test_the_solver_changes_hydrate_at_the_transitions(recipe, expected, within):
    stable = (fp.tabulate(recipe).phase_amount != 0).compute()
    assert (stable.sum("phase") == 1).all()
    changes = np.flatnonzero(np.diff(stable.argmax("phase")))
    assert stable.temperature.values[changes] + 0.25 - 273.15 == pytest.approx(expected, abs=within)


def test_check_values_of_the_ferrous_salts():
    celsius = np.array([25, 90])
    assert papers.solubility("ferrous", papers.FECL2_HYDRATES, celsius) == pytest.approx([5.032, 7.346], abs=0.003)
    assert papers.solubility("ferrous", ["Melanterite", "Szomolnokite"], celsius) == pytest.approx(
        [1.958, 2.009], abs=0.003
    )
    ln_gamma = fp.activity("ferrous", {"Fe+2": 1, "Cl-": 2}).ln_gamma.values
    assert np.exp(ln_gamma @ [1, 2] / 3) == pytest.approx(0.4921, abs=1e-4)


def test_mercury_has_measured_enthalpies_and_lead_only_as_an_overlay():
    def warming(name):
        log_k = fp.load_database(name).species["HgCl2"].reaction.log_k
        return log_k(318.15) - log_k(298.15)

    assert (warming("mercury"), warming("mercury-lead-analogy")) == pytest.approx((-0.54, 0.19), abs=0.005)
    assert fp.load_database("mercury-lead-analogy").species["HgCl2"].provenance.status == "estimate"


@pytest.mark.parametrize("name", sorted(set(ready_made()) - {"brine"}))
@pytest.mark.slow
def test_a_ready_made_recipe_is_solved_throughout(name):
    assert not (fp.tabulate(name).status & 3).any()
