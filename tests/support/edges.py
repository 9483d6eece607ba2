"""Seeks the cells that random ones miss: those on a boundary between assemblages, and those with a vanishing trace."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np

import fastpitzer as fp
from tests.peers import reactants
from tests.peers.phreeqc import PITZER, load
from tests.support import cases

# Made-up constants for an invented trivalent actinide, whose solids differ only in major ions
_ACTINIDE = """SOLUTION_MASTER_SPECIES
Xx Xx+3 0 Xx 243
SOLUTION_SPECIES
Xx+3 = Xx+3
Xx+3 + CO3-2 = XxCO3+; -log_k 8
Xx+3 + 2 CO3-2 = Xx(CO3)2-; -log_k 13
Xx+3 + 2 H2O = Xx(OH)2+ + 2 H+; -log_k -15.5
PHASES
Hydroxide; Xx(OH)3 + 3 H+ = Xx+3 + 3 H2O; -log_k 14.5
BasicCarbonate; XxOHCO3 + H+ = Xx+3 + CO3-2 + H2O; -log_k -8.7
SodiumCarbonate; NaXx(CO3)2:6H2O = Na+ + Xx+3 + 2 CO3-2 + 6 H2O; -log_k -21.4
"""
_AMOUNTS = ("composition", "phases", "gas_phase", "solid_solutions", "exchangers", "surfaces")
_NO_AMOUNTS = ("guggenheim", "electrostatics", "equilibrate", "volume")
_OFFSETS = np.outer([-1, 1], np.geomspace(1e-15, 1e-2, 27)).ravel()


@cache
def _actinide_file():
    path = Path(tempfile.mkdtemp()) / "actinide.dat"
    path.write_text(_ACTINIDE)
    return path


def trace_solids_at_a_fixed_pmh(random, count):
    """Nothing minimises a Gibbs energy here, so a solid may grow more supersaturated as it forms."""
    composition = {"NaCl": random.uniform(0.5, 5.5, count), "XxCl3": cases.log_uniform(random, 1e-6, 1e-3, count)}
    return (PITZER, _actinide_file()), {
        "composition": composition,
        "pmH": random.uniform(7.5, 8.7, count),
        "balance": "Cl-",
        "gases": {"CO2(g)": random.uniform(-7, -1.5, count)},
        "phases": dict.fromkeys(["Hydroxide", "BasicCarbonate", "SodiumCarbonate"], 0),
    }


def _or_none(random, amounts):
    return amounts * (random.random(len(amounts)) < 0.6)


def _some_salts(random, ranges, count):
    salts = {salt: _or_none(random, cases.log_uniform(random, *ends, count)) for salt, ends in ranges.items()}
    return {"NaCl": cases.log_uniform(random, 1e-3, 5, count), **salts}


def harsh_corrosion(random, count):
    ranges = dict.fromkeys(["MgCl2", "CaCl2", "HCl", "NaOH"], (1e-6, 1)) | {"FeCl3": (1e-9, 0.1)}
    ranges |= {"Na2SO4": (1e-5, 0.1), "NaHCO3": (1e-5, 0.01)}
    iron = cases.log_uniform(random, 1e-6, 5, count)
    oxygen = _or_none(random, iron * cases.log_uniform(random, 1e-6, 0.7, count))  # the database has no O2(aq)
    return ("ferrous",), {
        "composition": _some_salts(random, ranges, count) | {"O2": oxygen},
        "temperature": cases.celsius(random, 10, 90, count),
        "pressure": cases.log_uniform(random, 1.1, 200, count),
        "pe": "solve",
        "allow": "all",
        "phases": {"Fe(cr)": iron},
        "gas_phase": {"gases": {"H2(g)": 0, "H2O(g)": 0, "CO2(g)": 0}},
    }


def harsh_sorption(random, count):
    """Strontium is absent, and in some cells other elements are too, so their Kd is the limit for a trace."""
    ranges = {"CaCl2": (1e-5, 0.5), "MgCl2": (1e-5, 1), "Na2SO4": (1e-5, 0.1)}
    sites = cases.log_uniform(random, 1e-5, 0.1, count)
    calcite = _or_none(random, cases.log_uniform(random, 1e-5, 0.1, count))
    surface = {"sites": {"Hfo_sOH": sites / 40, "Hfo_wOH": sites}, "area": sites * 2.7e5, "equilibrate": True}
    return (PITZER,), {
        "composition": _some_salts(random, ranges, count) | {"SrCl2": 0},
        "temperature": cases.celsius(random, 10, 60, count),
        "pH": random.uniform(5.5, 10, count),
        "alkalinity": _or_none(random, cases.log_uniform(random, 1e-3, 0.05, count)),
        "exchangers": {"X": cases.log_uniform(random, 1e-3, 2, count)},
        "surfaces": {"Hfo": surface},
        "phases": {"Calcite": calcite, "Gypsum": 0.01, "Celestite": 0, "Dolomite": 0},
        "solid_mass": 5,
    }


HARSH = [trace_solids_at_a_fixed_pmh, harsh_corrosion, harsh_sorption]
EVERY_FAMILY = [*cases.FAMILIES, *reactants.FAMILIES, *reactants.SORBING, *HARSH]
WITHOUT_BOUNDARIES = [cases.brines, cases.hot_brines, cases.halite, cases.calcite_under_co2, *reactants.SORBING[:3]]
WITHOUT_BOUNDARIES += [reactants.head_space, reactants.oxidised_iron, reactants.carbon_dioxide]
WITHOUT_BOUNDARIES += [reactants.dense_head_space, reactants.radium_barite, reactants.radium_barite_with_a_gap]


def case_of(family, count, seed=0):
    """The database, and the arguments of `speciate`."""
    case = family(np.random.default_rng(seed), count)
    paths, arguments = case if isinstance(case, tuple) else ([reactants.database_file()], case)
    return load(*paths), arguments


def on_arrays(function, *alike):
    """Arguments like the first, with the function of each set of matching arrays."""
    if isinstance(alike[0], dict):
        return {key: on_arrays(function, *(each[key] for each in alike)) for key in alike[0]}
    if isinstance(alike[0], list):
        return [on_arrays(function, *items) for items in zip(*alike, strict=True)]
    return function(*alike) if isinstance(alike[0], np.ndarray) else alike[0]


def taken(arguments, cells):
    return on_arrays(lambda values: values[cells], arguments)


def _between(first, last, fractions):
    return on_arrays(lambda start, end: start + (end - start) * fractions, first, last)


def _assemblages(database, arguments):
    """One number for each set of phases that are present, and -1 for a cell that failed."""
    found = fp.speciate(database, **arguments)
    present = np.hstack([found[name].values > 0 for name in ("phase_amount", "gas_amount") if name in found])
    codes = np.array([hash(row.tobytes()) % 2**62 for row in present])
    return np.where(found.status.values & 3, -1, codes)


def across_boundaries(database, arguments, steps=40):
    """Cells on either side of every boundary on the lines between the cells given, at distances down to rounding."""
    count = fp.speciate(database, **arguments).status.size
    line, place = np.divmod(np.arange((count - 1) * steps), steps)
    kinds = _assemblages(database, _between(taken(arguments, line), taken(arguments, line + 1), place / (steps - 1)))
    crossing = np.flatnonzero((kinds[:-1] != kinds[1:]) & (np.minimum(kinds[:-1], kinds[1:]) >= 0))
    crossing = crossing[place[crossing] < steps - 1]
    low, width = place[crossing] / (steps - 1), 1 / (steps - 1)
    first, last, start = taken(arguments, line[crossing]), taken(arguments, line[crossing] + 1), low.copy()
    for _ in range(48 if len(crossing) else 0):
        width /= 2
        low += width * (_assemblages(database, _between(first, last, low + width)) == kinds[crossing])
    which, offset = np.tile(np.arange(len(low)), len(_OFFSETS)), np.repeat(_OFFSETS, len(low))
    fractions = np.clip(low[which] + offset, start[which], start[which] + 1 / (steps - 1))
    return _between(taken(first, which), taken(last, which), fractions), len(which)


def failures_from_cold(database, arguments, count):
    """The cause for each cell. A block holds eight cells, none of which has a neighbour to start from."""
    blocks = (taken(arguments, slice(start, start + 8)) for start in range(0, count, 8))
    found = [fp.speciate(database, **block, variables=["failure"]).failure.values for block in blocks]
    return np.concatenate([[], *found])


def amounts_of(arguments, path=()):
    """The keys that lead to each amount."""
    for key, value in arguments.items():
        if isinstance(value, dict) and (path or key in _AMOUNTS):
            yield from amounts_of(value, (*path, key))
        elif path and key not in _NO_AMOUNTS and not isinstance(value, str):
            yield (*path, key)


def with_amount(arguments, path, amount):
    key, *rest = path
    return arguments | {key: with_amount(arguments[key], rest, amount) if rest else amount}
