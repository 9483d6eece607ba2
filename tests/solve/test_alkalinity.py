import numpy as np
import pytest

import fastpitzer as fp
from tests.peers.phreeqc import PITZER, Phreeqc, differences, load

VARIABLES = ["molality", "ln_gamma", "pH", "alkalinity", "charge_error", "failure"]
IONS = {"Na": "Na+", "Mg": "Mg+2", "Ca": "Ca+2", "Cl": "Cl-", "S(6)": "SO4-2", "B": "B(OH)3"}


def analyses(count, seed):
    random = np.random.default_rng(seed)
    strength = 10 ** random.uniform(-3, 0.6, count)
    shares = {"Na": 1, "Mg": 0.1, "Ca": 0.05, "Cl": 1.2, "S(6)": 0.05, "B": 0.002}
    totals = {name: strength * share * random.uniform(0.7, 1.3, count) for name, share in shares.items()}
    return totals, random.uniform(4.5, 10.5, count), 10 ** random.uniform(-4, -1.8, count)


@pytest.mark.parametrize("balance", [None, "Cl"])
@pytest.mark.slow
def test_alkalinity_and_ph_decide_the_carbon_as_in_phreeqc(balance):
    totals, pH, alkalinity = analyses(150, 1)
    composition = {IONS[name]: total for name, total in totals.items()}
    ours = fp.speciate(load(PITZER), composition, pH=pH, alkalinity=alkalinity, balance=balance, variables=VARIABLES)
    texts = [
        f"pH {pH[k]}\nAlkalinity {alkalinity[k]}\n"
        + "".join(f"{name} {total[k]}{' charge' * (name == balance)}\n" for name, total in totals.items())
        for k in range(len(pH))
    ]
    theirs = Phreeqc(PITZER).initial(ours, texts)
    solved = np.isfinite(theirs.pH.values)
    assert 100 < solved.sum() < 150  # in the others, borate and hydroxide alone exceed the alkalinity
    assert (ours.failure.values == np.where(solved, 0, 4)).all()
    found = differences(ours.isel(dim_0=solved), theirs.isel(dim_0=solved))
    assert found["ln_molality"] < 1e-5 and found["charge_error"] < 1e-5 and found["alkalinity"] < 1e-9


def test_alkalinity_with_carbon_or_with_its_gas_decides_the_ph():
    totals, pH, _ = analyses(100, 2)
    composition = {IONS[name]: total for name, total in totals.items()}
    options = {"variables": ["pH", "alkalinity", "saturation_index"], "output_phases": ["CO2(g)"]}
    known = fp.speciate(load(PITZER), composition | {"CO2": 0.002}, pH=pH, **options)
    fugacity = known.saturation_index.squeeze(drop=True)
    from_carbon = fp.speciate(load(PITZER), composition | {"HCO3-": 0.002}, alkalinity=known.alkalinity)
    from_gas = fp.speciate(load(PITZER), composition, alkalinity=known.alkalinity, gases={"CO2(g)": fugacity})
    assert from_carbon.pH.values == pytest.approx(pH, abs=1e-7) and from_gas.pH.values == pytest.approx(pH, abs=1e-7)


def test_a_solid_takes_its_own_alkalinity_out():
    ours = fp.speciate(
        "brine",
        {"CaCl2": 0.05},
        pH=8,
        alkalinity="5 meq/kg",
        phases=["Calcite"],
        water="fixed",
        variables=["alkalinity", "phase_amount"],
    )
    assert ours.phase_amount.item() > 0.002
    assert ours.alkalinity.item() + 2 * ours.phase_amount.item() == pytest.approx(0.005, rel=1e-9)


@pytest.mark.parametrize(
    ("axis", "solution"),
    [
        ({"alkalinity": {"values": [2], "units": "meq/kg"}}, {}),
        ({"a": [2]}, {"alkalinity": "a / 1000"}),
        ({"a": {"values": [2], "units": "mmol/kg"}}, {"alkalinity": "a"}),
        ({"pressure": [1]}, {"alkalinity": "100.0911 mg/kg as CaCO3"}),
        ({"alkalinity": [0.002]}, {"add": {"NaHCO3": "alkalinity"}, "pH": None}),
    ],
)
def test_alkalinity_in_a_recipe(axis, solution):
    solution = {key: value for key, value in ({"pH": 7, "add": {"NaCl": 1}} | solution).items() if value}
    cube = fp.tabulate({"database": "brine", "axes": axis, "solution": solution}).squeeze()
    signs = {"HCO3-": 1, "CO3-2": 2, "OH-": 1, "H+": -1}
    assert sum(sign * float(cube.molality.sel(species=name)) for name, sign in signs.items()) == pytest.approx(0.002)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"composition": {"NaHCO3": 1}, "pH": 7}, "two of the three"),
        ({"gases": {"CO2(g)": -2}, "pH": 7}, "two of the three"),
        ({"composition": {"NaCl": 1}}, "needs a pH"),
        ({"pH": 7, "alkalinity": "2 meq/L"}, "unknown unit"),
        ({"pH": 7, "database": "ferric-sulfate"}, "lacks"),
    ],
)
def test_too_much_or_too_little_beside_an_alkalinity_is_refused(arguments, message):
    with pytest.raises(fp.InputError, match=message):
        fp.speciate(**{"database": "brine", "alkalinity": 0.002} | arguments)
