"""Seeded random cases of redox, gases and solid solutions, and PHREEQC's answers to them."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np

import fastpitzer as fp
from tests.peers.phreeqc import ATM, PITZER, Phreeqc, load

# Made-up constants near the real ones, which give pitzer.dat iron's redox, hydrogen, radium and two more sorbents.
ADD_ON = """
SOLUTION_MASTER_SPECIES
H(0) H2 0 H
O(0) O2 0 O
Fe(2) Fe+2 0 Fe
Fe(3) Fe+3 -2 Fe
Ra Ra+2 0 Ra 226
SOLUTION_SPECIES
Ra+2 = Ra+2
2 H+ + 2 e- = H2; -log_k -3.1; -delta_h -4 kJ; -Vm 6.52 0.78 0.12
2 H2O = O2 + 4 H+ + 4 e-; -log_k -86; -delta_h 560 kJ
Fe+2 = Fe+3 + e-; -log_k -13; -delta_h 40 kJ
Fe+3 + 3 H2O = Fe(OH)3 + 3 H+; -log_k -12.6
Fe+2 + H2O = FeOH+ + H+; -log_k -9.5
PHASES
H2(g); H2 = H2; -log_k -3.1; -delta_h -4 kJ; -T_c 33.2; -P_c 12.8; -Omega -0.225
Iron; Fe = Fe+2 + 2 e-; -log_k 15.9; -delta_h -90 kJ; -Vm 7.1
Amakinite; Fe(OH)2 + 2 H+ = Fe+2 + 2 H2O; -log_k 12.8; -delta_h -88 kJ; -Vm 26.4
Magnetite; Fe3O4 + 8 H+ = Fe+2 + 2 Fe+3 + 4 H2O; -log_k 10.2; -delta_h -215 kJ; -Vm 44.5
Hematite; Fe2O3 + 6 H+ = 2 Fe+3 + 3 H2O; -log_k -0.1; -delta_h -129 kJ; -Vm 30.3
Siderite; FeCO3 = Fe+2 + CO3-2; -log_k -10.8; -Vm 29.4
RaSO4; RaSO4 = Ra+2 + SO4-2; -log_k -10.26; -delta_h 39 kJ
EXCHANGE_MASTER_SPECIES
Y Y-
EXCHANGE_SPECIES
Y- = Y-; -log_k 0
Na+ + Y- = NaY; -log_k 0
K+ + Y- = KY; -log_k 2.4
MgOH+ + Y- = MgOHY; -log_k 3
SURFACE_MASTER_SPECIES
Edge_a Edge_aOH
SURFACE_SPECIES
Edge_aOH = Edge_aOH; -log_k 0
Edge_aOH = Edge_aO- + H+; -log_k -7.9
2 Edge_aOH + Sr+2 = (Edge_aO)2Sr + 2 H+; -log_k -11
PITZER
-redox true
-B0
Ra+2 Cl- 0.25
-B1
Ra+2 Cl- 1.5
"""


@cache
def database_file():
    """One file, since PHREEQC decides on conserving hydrogen when it loads a database."""
    path = Path(tempfile.mkdtemp()) / "redox.dat"
    text = PITZER.read_text("latin-1")
    path.write_text(text[: text.index("\nEND")] + ADD_ON + "END\n", "latin-1")
    return path


def _brine(random, count, hottest=90):
    composition = {"NaCl": random.uniform(0.01, 4, count), "CaCl2": 10 ** random.uniform(-3, -0.5, count)}
    return {"composition": composition, "temperature": 273.15 + random.uniform(10, hottest, count)}


def head_space(random, count):
    return _brine(random, count) | {
        "pe": "solve",
        "phases": {"Iron": 10 ** random.uniform(-3, 0, count), "Magnetite": 0, "Amakinite": 0},
        "gas_phase": {"gases": {"H2(g)": 0, "H2O(g)": 0}, "volume": 10 ** random.uniform(-0.7, 0.5, count)},
    }


def mineral_pair(random, count):
    amounts = {"Amakinite": 10 ** random.uniform(-1, 0, count), "Magnetite": 10 ** random.uniform(-3, 0, count)}
    return _brine(random, count) | {"pe": "solve", "phases": amounts | {"Hematite": 0}}


def oxidised_iron(random, count):
    case, iron = _brine(random, count), 10 ** random.uniform(-3, -1, count)
    case["composition"] |= {"FeCl2": iron, "HCl": iron * 2, "O2": iron * random.uniform(0.02, 0.4, count)}
    return case | {"pe": "solve"}


def carbon_dioxide(random, count):
    bar = 10 ** random.uniform(0.8, np.log10(600), count)
    return _brine(random, count, 150) | {"gas_pressures": {"CO2(g)": bar}, "pressure": bar, "phases": {"Calcite": 1}}


def wet_bubble(random, count):
    gases = {"H2(g)": 10 ** random.uniform(-3, 0, count), "CO2(g)": 10 ** random.uniform(-2, 0.3, count), "H2O(g)": 0}
    case = _brine(random, count) | {"gas_phase": {"gases": gases}, "pressure": 10 ** random.uniform(0.2, 2.2, count)}
    return case | {"temperature": np.maximum(case["temperature"], 310)}


def dense_head_space(random, count):
    gases = {"H2(g)": 10 ** random.uniform(-3, 0, count), "CO2(g)": 10 ** random.uniform(-1, 0.6, count), "H2O(g)": 0}
    case = _brine(random, count, 150) | {"gas_phase": {"gases": gases, "volume": random.uniform(0.2, 1, count)}}
    return case | {"temperature": np.maximum(case["temperature"], 320)}


def _sulfates(random, count, members, guggenheim=None):
    case = _brine(random, count)
    case["composition"] |= {"Na2SO4": 10 ** random.uniform(-4, -2, count)}
    table = {"phases": members} | ({} if guggenheim is None else {"guggenheim": guggenheim})
    return case | {"solid_solutions": {"Sulfate": table}}


def three_sulfates(random, count):
    members = {name: 10 ** random.uniform(-7, -2, count) for name in ("Barite", "RaSO4", "Celestite")}
    return _sulfates(random, count, members)


def radium_barite(random, count):
    members = {"Barite": 10 ** random.uniform(-3.5, -2, count), "RaSO4": 10 ** random.uniform(-11, -2, count)}
    return _sulfates(random, count, members, [random.uniform(-1, 1.7, count), random.uniform(-0.2, 0.2, count)])


def radium_barite_with_a_gap(random, count):
    members = {"Barite": 10 ** random.uniform(-4, -2, count), "RaSO4": 10 ** random.uniform(-5, -2, count)}
    return _sulfates(random, count, members, [random.uniform(2, 4, count), random.uniform(-0.5, 0.5, count)])


def together(random, count):
    case = radium_barite(random, count) | {"pe": "solve", "pressure": 10 ** random.uniform(0.5, 2, count)}
    case["phases"] = {"Iron": 10 ** random.uniform(-2, 0, count), "Magnetite": 0, "Siderite": 0, "Calcite": 0.1}
    return case | {"gas_phase": {"gases": {"H2(g)": 0, "CO2(g)": 10 ** random.uniform(-2, 0, count), "H2O(g)": 0}}}


def _sorbing(random, count):
    """From a trace to more than the sites can hold, in acid to base."""
    case, base = _brine(random, count, 60), random.choice([-1, 1], count) * 10 ** random.uniform(-5, -2.7, count)
    case["composition"] |= {"NaCl": 10 ** random.uniform(-2, 0.7, count), "SrCl2": 10 ** random.uniform(-12, -2, count)}
    case["composition"] |= {"NaOH": np.maximum(base, 0), "HCl": np.maximum(-base, 0), "Na2SO4": 1e-3}
    sites = 10 ** random.uniform(-5, -2.5, count)
    return case, {"sites": {"Hfo_sOH": sites / 40, "Hfo_wOH": sites}, "area": sites * 2.7e5}


def given_exchangers(random, count):
    loads = {name: 10 ** random.uniform(-3, 0, count) for name in ("NaX", "MgX2", "KY")}
    return _sorbing(random, count)[0] | {"exchangers": loads}


def diffuse_layer(random, count):
    case, surface = _sorbing(random, count)
    return case | {"surfaces": {"Hfo": surface}}


def clay(random, count):
    case, surface = _sorbing(random, count)
    edges = {"sites": {"Edge_aOH": 10 ** random.uniform(-5, -2.5, count)}, "electrostatics": "none"}
    return case | {
        "surfaces": {"Hfo": surface | {"electrostatics": "none"}, "Edge": edges},
        "exchangers": {"X": 10 ** random.uniform(-3, 0, count)},
    }


def loaded_beside_solids(random, count):
    case, surface = _sorbing(random, count)
    case |= {"surfaces": {"Hfo": surface | {"equilibrate": True}}, "exchangers": {"X": 0.1, "Y": 0.01}}
    return case | {"phases": {"Calcite": 10 ** random.uniform(-4, -1, count), "Gypsum": 0.01, "Celestite": 0}}


def everything(random, count):
    surface = {"sites": {"Hfo_sOH": 5e-5, "Hfo_wOH": 2e-3}, "area": 540}
    return together(random, count) | {"surfaces": {"Hfo": surface}, "exchangers": {"NaX": 0.2}}


SORBING = [given_exchangers, diffuse_layer, clay, loaded_beside_solids, everything]
FAMILIES = [head_space, mineral_pair, oxidised_iron, carbon_dioxide, wet_bubble, dense_head_space]
FAMILIES += [three_sulfates, radium_barite, radium_barite_with_a_gap, together]


def end_members(case):
    return {name: n for table in case.get("solid_solutions", {}).values() for name, n in table["phases"].items()}


def solve(case, *variables):
    names = ["molality", "pH", "water_mass", "element_total", "failure", *["pe"] * ("pe" in case), *variables]
    names += ["phase_amount"] * bool(case.get("phases") or end_members(case))
    names += ["gas_amount", "gas_pressure"] * ("gas_phase" in case)
    names += ["sorbed_amount", "sorbed"] * bool(case.keys() & {"exchangers", "surfaces"})
    return fp.speciate(load(database_file()), **case, water="conserved", variables=names)


def phreeqc_input(case, k, number=1, between=""):
    """Gases and end members are added as reactants, which is the same system as starting with them.

    `between` follows the solution, ahead of the phases.
    """

    def of(value):
        return float(np.ravel(value)[k if np.ndim(value) else 0])

    database, gases = load(database_file()), case.get("gas_phase", {}).get("gases", {})
    celsius, atm = of(case["temperature"]) - 273.15, of(case.get("pressure", ATM)) / ATM
    added = [*case["composition"].items(), *((database.phase(name).formula, n) for name, n in gases.items())]
    text = f"SOLUTION {number}\ntemp {celsius}\npressure {atm}\npH 7 charge\npe 4\nREACTION {number}\n"
    text += "".join(f"{name} {of(amount)}\n" for name, amount in added if of(amount)) + "1 mol\n" + between
    phases = [f"{name} 0 {of(amount)}" for name, amount in case.get("phases", {}).items()]
    phases += [f"{name} {np.log10(of(bar) / ATM)} 100" for name, bar in case.get("gas_pressures", {}).items()]
    text += "\n".join([f"EQUILIBRIUM_PHASES {number}", *phases, ""]) * bool(phases)
    if gases:
        volume = case["gas_phase"].get("volume")
        size = f"-fixed_pressure\n-pressure {atm}" if volume is None else f"-fixed_volume\n-volume {of(volume)}"
        text += f"GAS_PHASE {number}\n{size}\n" + "".join(f"{name} 0\n" for name in gases)
    if exchangers := case.get("exchangers"):
        text += f"EXCHANGE {number}\n" + "".join(f"{name} {of(amount)}\n" for name, amount in exchangers.items())
        text += f"-equilibrate {number}\n" * ("X" in exchangers)
    for place, table in enumerate(case.get("surfaces", {}).values()):
        text += f"SURFACE {number}\n" * (not place) + f"-equilibrate {number}\n" * table.get("equilibrate", False)
        text += "".join(f"{name} {of(n)} {of(table.get('area', 1))} 1\n" for name, n in table["sites"].items())
        text += "-no_edl\n" * ("electrostatics" in table)
    for name, table in case.get("solid_solutions", {}).items():
        text += f"SOLID_SOLUTIONS {number}\n{name}\n"
        for place, (phase, amount) in enumerate(table["phases"].items(), start=1):
            text += f"-comp{place if 'guggenheim' in table else ''} {phase} {of(amount)}\n"
        text += f"-Gugg_nondim {' '.join(str(of(a)) for a in table['guggenheim'])}\n" if "guggenheim" in table else ""
    return text


def quantities(case, ours):
    def amount(name):
        return f'{"S_S" if name in end_members(case) else "EQUI"}("{name}")'

    known = {"molality": [f'MOL("{name}")' for name in ours.species.values], "pH": ['-LA("H+")'], "pe": ['-LA("e-")']}
    if "phase" in ours.coords:
        known["phase_amount"] = list(map(amount, ours.phase.values))
    if "sorbed_species" in ours.coords:
        known["sorbed_amount"] = [f'MOL("{name}") * TOT("water")' for name in ours.sorbed_species.values]
    if "gas" in ours.coords:
        known["gas_amount"] = [f'GAS("{name}")' for name in ours.gas.values]
    return {name: each for name, each in known.items() if name in ours}


def by_phreeqc(case, ours):
    """By variable, with a row for each cell."""
    wanted, peer = quantities(case, ours), Phreeqc(database_file())
    flat = [each for group in wanted.values() for each in group]
    knobs = "KNOBS\n-convergence_tolerance 1e-12\n-iterations 400\n"
    saved = "SAVE solution 1\nEND\nUSE solution 1\n" * ("X" in case.get("exchangers", {}))
    table = np.array([peer.run(knobs + phreeqc_input(case, k, 1, saved), flat) for k in range(ours.status.size)])
    columns = np.split(table, np.cumsum(list(map(len, wanted.values())))[:-1], axis=1)
    return {name: values.reshape(ours[name].shape) for name, values in zip(wanted, columns, strict=True)}


def misses(ours, theirs):
    """By variable and cell: relative for molalities and amounts, above a floor of 1e-12 mol."""
    found = {}
    for name, expected in theirs.items():
        difference = np.abs(ours[name].values - expected)
        found[name] = difference if expected.ndim == 1 else (difference / (np.abs(expected) + 1e-12)).max(axis=1)
    return found
