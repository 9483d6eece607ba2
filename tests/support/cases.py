"""Seeded random problems inside the ranges of PHREEQC's databases, as arguments of `speciate`."""

import numpy as np

from tests.peers.phreeqc import ATM, COLDCHEM, CONCRETE, FREZCHEM, PITZER
from tests.support.paths import DATA

SEAWATER = {"NaCl": 0.4258, "MgCl2": 0.0547, "Na2SO4": 0.0293, "CaCl2": 0.0107, "KCl": 0.0106, "NaHCO3": 0.0023}
EVAPORITES = [
    "Calcite", "Gypsum", "Anhydrite", "Halite", "Glauberite", "Polyhalite", "Epsomite", "Hexahydrite",
    "Kieserite", "Carnallite", "Bischofite", "Sylvite", "Kainite", "Bloedite", "Leonite", "Schoenite",
    "Syngenite", "Thenardite", "Mirabilite", "Glaserite", "Arcanite",
]  # fmt: skip
LANGBEINITE = DATA / "double-salt.dat"
STRENGTH = {"NaCl": 1, "KCl": 1, "MgCl2": 3, "CaCl2": 3, "Na2SO4": 3, "K2SO4": 3, "MgSO4": 4, "FeCl2": 3, "NaBr": 1}


def log_uniform(random, low, high, count):
    return np.exp(random.uniform(np.log(low), np.log(high), count))


def celsius(random, low, high, count):
    return random.uniform(low, high, count) + 273.15


def mixture(random, salts, strongest, count):
    """Salts in random proportions, at an ionic strength up to `strongest`."""
    shares = random.dirichlet(np.full(len(salts), 0.5), count).T
    strength = strongest * random.uniform(0.01, 1, count) ** 1.5
    return {salt: share * strength / STRENGTH[salt] for salt, share in zip(salts, shares, strict=True)}


def brines(random, count):
    composition = mixture(random, ["NaCl", "KCl", "MgCl2", "CaCl2", "Na2SO4", "FeCl2", "NaBr"], 6, count)
    composition |= {name: log_uniform(random, 1e-6, 1e-3, count) for name in ("NaHCO3", "HCl", "NaOH", "B(OH)3")}
    return (PITZER,), {"composition": composition, "temperature": celsius(random, 0, 95, count)}


def hot_brines(random, count):
    paths, arguments = brines(random, count)
    return paths, arguments | {
        "temperature": celsius(random, 0, 200, count),
        "pressure": random.uniform(20, 1000, count),
    }


def halite(random, count):
    composition = mixture(random, ["KCl", "MgCl2", "CaCl2", "Na2SO4"], 5, count)
    return (PITZER,), {
        "composition": composition,
        "temperature": celsius(random, 0, 95, count),
        "phases": {"Halite": "excess"},
    }


def calcium_sulfate(random, count):
    composition = mixture(random, ["NaCl", "MgCl2", "Na2SO4"], 6, count) | {"CaSO4": random.uniform(0, 0.3, count)}
    phases = {"Gypsum": 0, "Anhydrite": 0}
    return (PITZER,), {"composition": composition, "temperature": celsius(random, 0, 95, count), "phases": phases}


def deep_minerals(random, count):
    composition = mixture(random, ["NaCl", "MgCl2", "KCl"], 5, count) | {"HCl": log_uniform(random, 1e-5, 1e-2, count)}
    phases = {
        "Anhydrite": "excess",
        "Calcite": 0.1,
        "Barite": 0.01,
        "Quartz": 0.1,
        "Halite": random.uniform(0, 6, count),
    }
    return (PITZER,), {"composition": composition, "temperature": 363.15, "pressure": 150 * ATM, "phases": phases}


def calcite_under_co2(random, count):
    return (PITZER,), {
        "composition": mixture(random, ["NaCl", "MgCl2", "CaCl2", "Na2SO4"], 5, count),
        "temperature": celsius(random, 0, 90, count),
        "phases": {"Calcite": "excess"},
        "gases": {"CO2(g)": random.uniform(-5, -2, count)},
    }


def evaporating_seawater(random, count):
    factor = log_uniform(random, 1, 150, count)
    return (PITZER,), {
        "composition": {salt: amount * factor for salt, amount in SEAWATER.items()},
        "temperature": celsius(random, 20, 30, count),
        "phases": dict.fromkeys(EVAPORITES, 0),
    }


def salt_mixtures(random, count):
    composition = mixture(random, ["NaCl", "KCl", "MgCl2", "CaCl2", "Na2SO4", "MgSO4", "K2SO4"], 14, count)
    phases = dict.fromkeys(EVAPORITES[1:], 0)
    return (PITZER,), {"composition": composition, "temperature": celsius(random, 15, 60, count), "phases": phases}


def potash_rock(random, count):
    """Rock and pure water. Some cells lack some of the minerals."""
    most = {"Kainite": 4, "DoubleSalt": 2, "Leonite": 2, "Kieserite": 2, "Halite": 8, "Carnallite": 1}
    rock = {name: random.uniform(0, amount, count) * (random.random(count) < 0.8) for name, amount in most.items()}
    arguments = {"composition": {}, "temperature": celsius(random, 15, 60, count)}
    return (PITZER, LANGBEINITE), arguments | {"phases": dict.fromkeys(EVAPORITES[1:], 0) | rock}


def cement(random, count):
    composition = {name: log_uniform(random, 1e-3, 0.3, count) for name in ("NaOH", "KOH", "NaCl")}
    composition |= {name: log_uniform(random, 1e-4, 0.05, count) for name in ("Na2SO4", "NaHCO3")}
    phases = {name: random.uniform(0, 0.3, count) for name in ("Portlandite", "Jennite", "SO4-AFm")}
    phases |= dict.fromkeys(["Ettringite", "Cl-AFm", "CO3-AFm", "Calcite", "Gypsum", "Gibbsite", "Hydrogarnet_Al"], 0)
    arguments = {"composition": composition, "temperature": celsius(random, 5, 60, count), "phases": phases}
    return (PITZER, CONCRETE), arguments


def freezing(random, count):
    composition = mixture(random, ["NaCl", "KCl", "MgCl2", "CaCl2", "Na2SO4"], 4, count)
    composition["NaHCO3"] = log_uniform(random, 1e-5, 1e-3, count)
    phases = dict.fromkeys(["Ice(s)", "Hydrohalite", "Halite", "Mirabilite", "Gypsum", "Sylvite", "Calcite"], 0)
    return (FREZCHEM,), {"composition": composition, "temperature": celsius(random, -20, 25, count), "phases": phases}


def cold_salts(random, count):
    composition = mixture(random, ["NaCl", "KCl", "MgCl2", "CaCl2", "MgSO4"], 7, count)
    names = ["Hydrohalite", "Halite", "Mirabilite", "Gypsum", "Sylvite", "Epsomite", "Meridianiite", "Carnallite"]
    arguments = {"composition": composition, "temperature": celsius(random, -30, 25, count)}
    return (COLDCHEM,), arguments | {"phases": dict.fromkeys(names, 0)}


def taken(arguments, cells):
    """The arguments of some of the cells."""
    if isinstance(arguments, dict):
        return {key: taken(value, cells) for key, value in arguments.items()}
    return arguments[cells] if isinstance(arguments, np.ndarray) else arguments


def between(first, last, fractions):
    """The arguments of cells on the line from one cell to another."""
    if isinstance(first, dict):
        return {key: between(value, last[key], fractions) for key, value in first.items()}
    return first + (last - first) * fractions if isinstance(first, np.floating) else first


FAMILIES = [
    brines,
    hot_brines,
    halite,
    calcium_sulfate,
    deep_minerals,
    calcite_under_co2,
    evaporating_seawater,
    salt_mixtures,
    potash_rock,
    cement,
    freezing,
    cold_salts,
]


TRANSITION_STATE = {"Calcite": (0.1, 1e-6), "Gypsum": (0.02, 1e-5), "Dolomite": (0.0, 1e-9)}  # mol, and mol/s


def kinetic_minerals():
    return {name: {"amount": n, "rate": f"{k} * (1 - saturation_ratio)"} for name, (n, k) in TRANSITION_STATE.items()}
