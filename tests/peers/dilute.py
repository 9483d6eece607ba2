"""Seeded cases for PHREEQC's ion-association and SIT databases, and its answers to them."""

import warnings
from functools import cache

import numpy as np

import fastpitzer as fp
from tests.peers.phreeqc import ATM, DATABASES, Phreeqc

NAMES = ["phreeqc.dat", "wateq4f.dat", "llnl.dat", "minteq.v4.dat", "sit.dat", "PHREEQC_ThermoddemV1.10_15Dec2020.dat"]
KNOBS = "KNOBS\n-convergence_tolerance 1e-12\n-iterations 400\n"


@cache
def load(name):
    with warnings.catch_warnings(action="ignore", category=fp.ModelWarning):  # about entries that a file repeats
        return fp.load_database(DATABASES / name)


def _water(random, count):
    """The oxygen poises it, since PHREEQC always solves for the pe."""
    amounts = {"NaCl": (-3, -0.5), "CaCl2": (-4, -2), "MgSO4": (-4, -2), "NaHCO3": (-4, -2), "O2": (-5, -4)}
    composition = {name: 10 ** random.uniform(*span, count) for name, span in amounts.items()}
    return {"composition": composition, "temperature": 273.15 + random.uniform(5, 90, count)}


def solids(random, count):
    return _water(random, count) | {"phases": {"Calcite": 0.1, "Gypsum": 10 ** random.uniform(-3, -1, count)}}


def redox(random, count):
    case, iron = _water(random, count), 10 ** random.uniform(-3, -2, count)
    case["composition"] |= {"FeCl2": iron, "HCl": iron * 2 + 0.02, "O2": iron * random.uniform(0.02, 0.2, count)}
    return case


def gas(random, count):
    return solids(random, count) | {"gas_pressures": {"CO2(g)": 10 ** random.uniform(-3, 0, count)}}


def pressed(random, count):
    return solids(random, count) | {"pressure": random.uniform(20, 500, count)}


def exchange(random, count):
    return solids(random, count) | {"exchangers": {"NaX": 0.05, "CaX2": 10 ** random.uniform(-3, -1, count)}}


def surface(random, count):
    case = _water(random, count)
    case["composition"] |= {"ZnCl2": 10 ** random.uniform(-8, -4, count)}
    return case | {"surfaces": {"Hfo": {"sites": {"Hfo_sOH": 5e-6, "Hfo_wOH": 2e-4}, "area": 54}}}


def phreeqc_input(case, k):
    def of(value):
        return float(np.ravel(value)[k if np.ndim(value) else 0])

    celsius, atm = of(case.get("temperature", 298.15)) - 273.15, of(case.get("pressure", ATM)) / ATM
    text = f"{KNOBS}SOLUTION 1\ntemp {celsius}\npressure {atm}\npH 7 charge\nREACTION 1\n"
    text += "".join(f"{name} {of(amount)}\n" for name, amount in case["composition"].items()) + "1 mol\n"
    text += "EQUILIBRIUM_PHASES 1\n" + "".join(f"{name} 0 {of(n)}\n" for name, n in case.get("phases", {}).items())
    text += "".join(f"{name} {np.log10(of(bar) / ATM)} 10\n" for name, bar in case.get("gas_pressures", {}).items())
    if "exchangers" in case:
        text += "EXCHANGE 1\n" + "".join(f"{name} {of(amount)}\n" for name, amount in case["exchangers"].items())
    for table in case.get("surfaces", {}).values():
        text += "SURFACE 1\n" + "".join(f"{name} {n} {table['area']} 1\n" for name, n in table["sites"].items())
    return text


def worst_miss(name, case, kinetics=""):
    """In ln molality, over the species above 1e-12 mol/kg, and in the pH and the water activity."""
    ours = fp.speciate(load(name), **case, pe="solve", water="conserved")
    peer = Phreeqc(DATABASES / name)
    quantities = ['-LA("H+")', 'ACT("H2O")', *(f'MOL("{each}")' for each in ours.species.values)]
    theirs = np.array([peer.run(phreeqc_input(case, k) + kinetics, quantities) for k in range(ours.status.size)])
    solved = np.isfinite(theirs[:, 0])
    assert solved.mean() > 0.7 and not (ours.status.values & 3).any()
    with np.errstate(all="ignore"):
        misses = np.where(theirs[:, 2:] > 1e-12, np.log(ours.molality.values / theirs[:, 2:]), 0)
    misses = np.column_stack([misses, ours.pH.values - theirs[:, 0], ours.water_activity.values - theirs[:, 1]])
    return np.abs(misses[solved]).max()
