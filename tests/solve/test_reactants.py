"""Redox, gases and solid solutions."""

import numpy as np
import pytest
from scipy.optimize import fsolve

import fastpitzer as fp
from fastpitzer.chemistry.formula import charge_of, elements_of
from tests.peers import reactants
from tests.peers.phreeqc import ATM, PITZER, Phreeqc, load
from tests.peers.reactants import FAMILIES, SORBING, by_phreeqc, database_file, end_members, misses, solve

families = pytest.mark.parametrize("family", [*FAMILIES, *SORBING], ids=lambda family: family.__name__)

# Made-up numbers, with no molar volumes. Xx is an invented actinide.
ACTINIDE = """SOLUTION_MASTER_SPECIES
E e- 0 0 0; H H+ -1 1 1.008; H(1) H+ -1 1; H(0) H2 0 1; O H2O 0 16 16; O(-2) H2O 0 16; O(0) O2 0 16
Na Na+ 0 23 23; Cl Cl- 0 35.5 35.5; Xx XxO2+2 0 240 240; Xx(6) XxO2+2 0 240; Xx(4) Xx+4 0 240
SOLUTION_SPECIES
e- = e-; H+ = H+; H2O = H2O; Na+ = Na+; Cl- = Cl-; XxO2+2 = XxO2+2
H2O = OH- + H+; log_k -14
2H+ + 2e- = H2; log_k -3.1
2H2O = O2 + 4H+ + 4e-; log_k -86
XxO2+2 + 4H+ + 2e- = Xx+4 + 2H2O; log_k 9
Xx+4 + 4H2O = Xx(OH)4 + 4H+; log_k -10
PHASES
Oxide; XxO2 + 4H+ = Xx+4 + 2H2O; log_k 1.5
Hydrate; NaCl:2H2O = Na+ + Cl- + 2H2O; log_k 1.2
H2(g); H2 = H2; log_k -3.1
O2(g); O2 = O2; log_k -2.9
PITZER
-B0; Na+ Cl- 0.08
"""


@pytest.fixture
def actinide(write):
    return write("actinide.dat", ACTINIDE)


@families
def test_random_cases_give_phreeqcs_answers(family):
    case = family(np.random.default_rng(0), 40)
    ours = solve(case)
    assert not (ours.status & 3).any()
    # Above 100 °C, PHREEQC keeps the log K of its starting pressure under a fixed volume. It starts at ours.
    theirs = by_phreeqc(
        case | ({"pressure": ours.gas_pressure.values} if "volume" in case.get("gas_phase", {}) else {}), ours
    )
    sound = np.isfinite(theirs["pH"])
    if "gas_amount" in theirs:
        # It can miss a bubble, by taking its vapour for liquid water. Its hydrogen is then above ours, which is
        # at saturation, so that forming the bubble lowers the Gibbs energy.
        missed = (theirs["gas_amount"].sum(axis=1) < 1e-20) & (ours.gas_amount.sum("gas").values > 0)
        hydrogen = list(ours.species.values).index("H2")
        assert (theirs["molality"][missed, hydrogen] > 1.01 * ours.molality.values[missed, hydrogen]).all()
        sound &= ~missed
    assert sound.mean() > 0.9
    assert max(miss[sound].max() for miss in misses(ours, theirs).values()) < 5e-5


def held(amounts, element):
    return sum(amount * elements_of(formula).get(element, 0) for formula, amount in amounts)


@pytest.mark.parametrize("family", [each for each in FAMILIES if each is not reactants.carbon_dioxide])
def test_every_element_and_the_charge_balance_and_so_do_the_electrons(family):
    case, database = family(np.random.default_rng(1), 500), load(database_file())
    ours = solve(case)
    starts = {**case.get("phases", {}), **end_members(case), **case.get("gas_phase", {}).get("gases", {})}
    water = 1000 / database.water_molar_mass
    before = [*case["composition"].items(), *((database.phase(name).formula, n) for name, n in starts.items())]
    dissolved = [(name, (ours.molality.sel(species=name) * ours.water_mass).values) for name in ours.species.values]
    after = [("H2O", water * (ours.water_mass.values - 1)), *dissolved]
    for dimension in {"phase", "gas"} & set(ours.dims):
        amounts = ours[f"{dimension}_amount"]
        after += [
            (database.phase(name).formula, amounts.sel({dimension: name}).values) for name in amounts[dimension].values
        ]
    for element in [*ours.element.values, "H", "O"]:
        start = held(before, element) + 0 * ours.pH.values
        assert held(after, element) == pytest.approx(start, rel=1e-9, abs=1e-9 * (element in "HO"))
    assert sum(moles * charge_of(name) for name, moles in dissolved) == pytest.approx(0 * ours.pH.values, abs=1e-9)


def reordered(content, order):
    if isinstance(content, dict):
        return {key: reordered(value, order) for key, value in content.items()}
    if isinstance(content, list):
        return [reordered(value, order) for value in content]
    return content[order] if isinstance(content, np.ndarray) else content


def along_lines(content, steps):
    """From each random cell to the next, so that the solver starts warm."""
    if isinstance(content, dict):
        return {key: along_lines(value, steps) for key, value in content.items()}
    if isinstance(content, list):
        return [along_lines(value, steps) for value in content]
    return np.interp(steps, np.arange(len(content)), content) if isinstance(content, np.ndarray) else content


@families
def test_the_answer_does_not_depend_on_the_path(family):
    case = along_lines(family(np.random.default_rng(2), 9), np.linspace(0, 8, 480))
    ours, order = solve(case), np.random.default_rng(0).permutation(480)
    shuffled = solve(reordered(case, order))
    assert not (ours.status & 3).any()
    for name in ours.data_vars:
        assert shuffled[name].values == pytest.approx(ours[name].values[order], rel=1e-7, abs=1e-15), name


def test_in_a_gap_both_end_members_keep_their_binodal_activities():
    a0, a1 = 3.0, 0.4

    def ln_activities(x):
        return np.log([1 - x, x]) + np.array([x**2 * (a0 - a1 * (3 - 4 * x)), (1 - x) ** 2 * (a0 + a1 * (4 * x - 1))])

    low, _ = fsolve(lambda ends: ln_activities(ends[0]) - ln_activities(ends[1]), [0.08, 0.95], xtol=1e-13)
    table = {"phases": {"Barite": 0.01, "RaSO4": np.array([0.003, 0.01, 0.05])}, "guggenheim": [a0, a1]}
    ours = fp.speciate(load(database_file()), {"NaCl": 1}, solid_solutions={"A": table}, variables=["saturation_index"])
    found = ours.saturation_index.sel(phase=["Barite", "RaSO4"]).values * np.log(10)
    assert found == pytest.approx(np.tile(ln_activities(low), (3, 1)), abs=1e-8)


def test_a_solid_solution_forms_from_solution_as_soon_as_it_lowers_the_gibbs_energy():
    """PHREEQC can be late here, so the test is the tangent plane itself."""
    x, amount = np.linspace(1e-6, 1 - 1e-6, 20001)[:, None], np.geomspace(3e-6, 3e-5, 200)
    arguments = {"composition": {"BaCl2": amount / 5, "RaCl2": amount, "Na2SO4": amount}, "water": "fixed"}
    free = fp.speciate(load(database_file()), **arguments, output_phases=["Barite", "RaSO4"])
    first, second = free.saturation_index.values.T * np.log(10)
    gain = ((1 - x) * (first - np.log(1 - x)) + x * (second - np.log(x)) - x * (1 - x)).max(axis=0)
    table = {"phases": ["Barite", "RaSO4"], "guggenheim": [1.0, 0.0]}
    ours = fp.speciate(load(database_file()), **arguments, solid_solutions={"A": table})
    assert ((ours.phase_amount.sum("phase") > 0).values == (gain > 0)).all() and 0.2 < (gain > 0).mean() < 0.8


@pytest.mark.parametrize(
    ("gas", "key", "value"), [("H2(g)", "gases", 1), ("H2(g)", "gas_pressures", 10), ("O2(g)", "gases", -60)]
)
def test_hydrogen_or_oxygen_fixes_the_redox_state_though_it_dissolves(actinide, gas, key, value):
    arguments = {"pH": 7, "phases": ["Oxide"], "water": "fixed", "phreeqc_pressure": False, key: {gas: value}}
    ours = fp.speciate(
        actinide, {"NaCl": 1, "XxO2Cl2": 1e-4}, 298.15, ATM, **arguments, variables=["pe", "element_total"]
    )
    log_atm = (1 if gas == "H2(g)" else value) - np.log10(ATM)
    text = f"SOLUTION\nunits mol/kgw\npH 7\npe -5 {gas} {log_atm}\nNa 1\nCl 1.0002\nXx 1e-9 Oxide"
    pe, dissolved = Phreeqc(actinide).run(text, ['-LA("e-")', 'TOT("Xx")'])
    assert ours.pe.item() == pytest.approx(pe, abs=1e-5)
    assert ours.element_total.sel(element="Xx").item() == pytest.approx(dissolved, rel=1e-4)


def test_compounds_of_any_oxidation_state_dissolve_and_are_counted_by_it(actinide):
    added, wanted = {"HCl": 1, "XxO2": 0.003, "XxO2Cl2": 0.001}, ["oxidation_state_total", "element_total"]
    for pe in (None, "solve"):
        ours = fp.speciate(actinide, added, pe=pe, variables=wanted)
        assert ours.oxidation_state_total.sel(oxidation_state=["Xx(4)", "Xx(6)"]).values == pytest.approx(
            [0.003, 0.001]
        )
    ours = fp.speciate("ferrous", {"FeCl3": 0.03, "Fe": 0.01}, pe="solve", variables=wanted)
    assert ours.oxidation_state_total.sel(oxidation_state=["Fe(2)", "Fe(3)"]).values == pytest.approx([0.03, 0.01])
    assert "Fe is added as the neutral substance" in ours.notes


@pytest.mark.parametrize("phases", [None, {"Halite": 0, "Magnetite": 0}])
def test_a_pe_that_nothing_poises_is_nan_and_the_rest_stands(phases):
    added = {"NaCl": 1, "HCl": 0.5, "FeCl2": np.array([0, 0.01, 0, 0.01]), "FeCl3": np.array([0, 0, 0.01, 0.01])}
    arguments = {
        "phases": phases,
        "output_phases": ["Halite", "Hematite", "H2(g)"],
        "water": "fixed",
        "suppress": ["H2"],
    }
    ours = fp.speciate("ferrous", added, pe="solve", **arguments)
    conserved = fp.speciate("ferrous", added, **arguments | {"output_phases": ["Halite", "Hematite"]})
    assert np.isnan(ours.pe.values).tolist() == [True, True, True, False] and "nothing poises" in ours.notes
    assert not (ours.status & 3).any() and ours.pH.values == pytest.approx(conserved.pH.values, abs=1e-9)
    assert ours.saturation_index[2:, :2].values == pytest.approx(conserved.saturation_index[2:].values, abs=1e-8)
    assert np.isnan(ours.saturation_index.sel(phase="H2(g)")[:3]).all()


def test_a_trace_couple_poises_it(actinide):
    ours = fp.speciate(
        actinide,
        {"NaCl": 1, "XxO2": np.array([1e-11, 1e-9]), "XxO2Cl2": np.array([1e-11, 1e-9])},
        pH=3,
        pe="solve",
        suppress=["H2"],
    )
    assert ours.pe.values[0] == pytest.approx(ours.pe.values[1], abs=1e-4)


def test_without_volumes_the_pressure_still_acts_as_in_phreeqc(actinide):
    ours = fp.speciate(actinide, {"NaCl": 1}, pressure="100 atm", output_phases=["Hydrate"])
    (expected,) = Phreeqc(actinide).run(
        "SOLUTION\nunits mol/kgw\npressure 100\npH 7 charge\nNa 1\nCl 1", ['SI("Hydrate")']
    )
    assert ours.saturation_index.item() == pytest.approx(expected, abs=1e-6) and "no molar volumes" in ours.notes


@pytest.mark.parametrize(("celsius", "bar"), [(25, 50), (25, 67), (25, 100), (5, 300), (31, 74)])
def test_carbon_dioxide_near_and_beyond_its_condensation(celsius, bar):
    ours = fp.speciate(load(PITZER), {"NaCl": 1}, celsius + 273.15, gas_pressures={"CO2(g)": f"{bar / 10} MPa"})
    text = f"SOLUTION\nunits mol/kgw\ntemp {celsius}\npressure {bar / ATM}\nNa 1\nCl 1\n"
    text += f"EQUILIBRIUM_PHASES\nCO2(g) {np.log10(bar / ATM)}"
    expected = Phreeqc(PITZER).run(text, ['MOL("CO2")', 'PR_PHI("CO2(g)")'])
    assert [ours.molality.sel(species="CO2").item(), ours.fugacity_coefficient.item()] == pytest.approx(
        expected, rel=1e-4
    )


@pytest.mark.parametrize(
    ("arguments", "note"),
    [
        ({"gases": {"H2(g)": 2}}, "give it under gas_pressures"),
        ({"gas_pressures": {"H2(g)": 50}}, "no critical constants"),
        ({"gas_phase": {"gases": {"H2(g)": 1}, "volume": "100 mL"}}, "no critical constants"),
        ({"gas_pressures": {"H2(g)": 50}, "pressure": 1}, "exceed the solution's pressure"),
    ],
)
def test_a_doubtful_gas_gets_a_note(actinide, arguments, note):
    assert note in fp.speciate(actinide, {"NaCl": 1}, **arguments).notes


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"gas_pressures": {"C02(g)": 1}}, "did you mean 'CO2\\(g\\)'"),
        ({"gas_phase": {"gases": {"Calcite": 1}}}, "Calcite is a solid"),
        ({"gas_phase": {"gases": {"CO2(g)": 1}, "volum": 1}}, "did you mean 'volume'"),
        ({"gas_phase": {"gases": {"CO2(g)": 1}, "volume": 1}, "pressure": 5}, "not both"),
        ({"gas_pressures": {"CO2(g)": 1}, "gases": {"CO2(g)": 0}}, "listed twice"),
        ({"gas_pressures": {"H2(g)": 1}, "pe": 0, "pH": 7}, "already fixed"),
        ({"pe": "solve", "Eh": 0.1}, "cannot also be given"),
        ({"composition": {"Fe": 1}}, "for the ion, write Fe\\+2"),
        ({"phases": ["Fe(cr)"]}, 'pe = "solve"'),
        ({"solid_solutions": {"A": {"phases": {"Calcite": 1, "Siderit": 0}}}}, "did you mean 'Siderite'"),
        ({"solid_solutions": {"A": {"phases": {"Calcite": 1}}}}, "two or more"),
        ({"solid_solutions": {"A": {"phases": ["Calcite", "Siderite"]}}, "phases": ["Calcite"]}, "listed twice"),
        (
            {"solid_solutions": {"A": {"phases": ["Calcite", "Siderite", "Magnesite"], "guggenheim": [1, 0]}}},
            "exactly two",
        ),
        ({"variables": ["pe"]}, "needs a redox state"),
    ],
)
def test_what_cannot_be_meant_is_refused(arguments, message):
    with pytest.raises(fp.InputError, match=message):
        fp.speciate("ferrous", **arguments)


RECIPE = {
    "database": "ferrous",
    "axes": {"iron": {"start": 0.05, "stop": 0.5, "num": 12}, "a": [0, 1.5, 3]},
    "solution": {
        "pe": "solve",
        "add": {"NaCl": 2},
        "phases": {"Fe(cr)": "iron", "Magnetite": 0},
        "gas_phase": {"gases": {"H2(g)": 0, "CO2(g)": "iron / 10", "H2O(g)": 0}, "volume": "500 mL"},
        "solid_solutions": {"Carbonate": {"phases": {"Calcite": 0.1, "Siderite": 0}, "guggenheim": ["a", 0]}},
    },
}


def test_a_cube_carries_all_of_it_into_verify_and_into_phreeqc(tmp_path):
    path = fp.run(RECIPE, tmp_path / "a.nc").path
    assert not fp.verify(path, 200).problems
    fp.export(path, tmp_path / "a.dat", "phreeqc")
    with fp.open_table(path) as table:
        ours = table.lookup(iron=0.5, a=1.5)
    text = (
        "KNOBS\n-convergence_tolerance 1e-12\nSOLUTION\nunits mol/kgw\npH 7 charge\nREACTION\nNaCl 2\nCO2 0.05\n1 mol\n"
    )
    text += (
        "EQUILIBRIUM_PHASES\nFe(cr) 0 0.5\nMagnetite 0 0\nGAS_PHASE\n-fixed_volume\n-volume 0.5\nH2(g) 0\nCO2(g) 0\n"
    )
    text += "H2O(g) 0\nSOLID_SOLUTIONS\nCarbonate\n-comp1 Calcite 0.1\n-comp2 Siderite 0\n-Gugg_nondim 1.5 0"
    expected = Phreeqc(tmp_path / "a.dat").run(text, ['-LA("e-")', f"GAS_P * {ATM}", 'S_S("Siderite")'])
    found = [ours.pe.item(), ours.gas_pressure.item(), ours.phase_amount.sel(phase="Siderite").item()]
    assert found == pytest.approx(expected, rel=5e-4)


def test_iron_corrodes_to_magnetite_and_its_hydrogen():
    cube = fp.tabulate("iron-corrosion").isel(temperature=[0, -1], ionic_strength=5, y=0, iron=-1).compute()
    assert cube.phase_amount.sel(phase="Fe(cr)").values.tolist() == [0, 0]
    magnetite, hydrogen = cube.phase_amount.sel(phase="Magnetite"), cube.gas_amount.sel(gas="H2(g)")
    assert (magnetite > 0).any() and (hydrogen < 1 + magnetite).all() and (hydrogen > 0.9 * (1 + magnetite)).all()
    # The standard potential of Fe+2/Fe follows from the report's Gibbs energy of Fe+2, -90.5 kJ/mol.
    metal = fp.speciate("ferrous", {"FeCl2": 1e-9}, pH=7, Eh=0, output_phases=["Fe(cr)"], suppress=["FeOH+"])
    ln_activity = np.log(metal.molality.sel(species="Fe+2")) + metal.ln_gamma.sel(species="Fe+2")
    assert ln_activity.item() / np.log(10) - metal.saturation_index.item() == pytest.approx(90.5 / 5.708, abs=0.01)


def test_a_suppressed_oxidation_state_stays_out(actinide):
    arguments = {"pe": "solve", "allow": "all", "variables": ["oxidation_state_total"]}
    added = {"NaCl": 1, "XxO2Cl2": 1e-5, "H2": 1e-3}
    assert fp.speciate(actinide, added, **arguments).oxidation_state_total.sel(oxidation_state="Xx(6)") < 1e-12
    slow = fp.speciate(actinide, added, suppress=["Xx(4)"], **arguments).oxidation_state_total
    assert slow.sel(oxidation_state="Xx(6)").item() == pytest.approx(1e-5)


def test_two_carbonates_share_a_trace_of_carbon_beside_much_corroded_iron():
    added = {"NaCl": 0.0809682599, "MgCl2": 0.017552044, "Na2SO4": 0.000191040086, "NaHCO3": 0.00013321503}
    arguments = {"phases": {"Fe(cr)": 3.43909664}, "gas_phase": {"gases": ["H2(g)", "H2O(g)", "CO2(g)"]}}
    wanted = ["saturation_index", "phase_amount"]
    ours = fp.speciate("ferrous", added, 295.08302, 107.92388, pe="solve", allow="all", **arguments, variables=wanted)
    solids = ours.isel(phase=[not name.endswith("(g)") for name in ours.phase.values])
    assert solids.saturation_index.max() < 1e-8 and solids.phase_amount.min() == 0
    assert abs(solids.saturation_index.where(solids.phase_amount > 0, 0)).max() < 1e-8
