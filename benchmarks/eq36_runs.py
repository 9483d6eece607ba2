"""Agreement with stored EQ3NR and EQ6 runs: python benchmarks/eq36_runs.py DIRECTORY

The directory holds data0 files, and in cases/ the input and the printed results of each run as JSON.
"""

import json
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from measuring import markdown_table

import fastpitzer as fp

Table = dict[str, Any]

SCALES = {"NBS": "nbs", "unscaled": "none"}
VARIABLES = ["molality", "ln_gamma", "water_activity", "pH", "saturation_index"]
COLUMNS = ["log gamma", "log molality", "saturation index", "pH", "water activity"]


def eq3nr(database: fp.Database, given: Table, scale: str) -> xr.Dataset:
    arguments = {
        "composition": given["totals"],
        "temperature": given["temperature_C"] + 273.15,
        "phases": dict.fromkeys(given.get("saturated_with", ()), "excess"),
        "gases": {"O2(g)": given["log_fO2"], **given.get("log_fugacity", {})},
        "suppress": given["suppressed"],
        "balance": given.get("balance"),
    }
    if acid := given.get("pH"):
        assert acid["scale"] == "pmH" or SCALES[acid["scale"]] == scale
        arguments["pmH" if acid["scale"] == "pmH" else "pH"] = acid["value"]
    return fp.speciate(database, **arguments, water="fixed", scale=scale, variables=VARIABLES)


def eq6(database: fp.Database, given: Table, removed: float, scale: str) -> xr.Dataset:
    """Amounts are per kg of the water that is left, and a negative total of H+ is OH- in place of as much water."""
    moles = dict(given["system_moles"])
    water = moles.pop("H2O") - removed
    if moles["H+"] < 0:
        moles["OH-"] = -moles.pop("H+")
        water -= moles["OH-"]
    kilograms = water * database.water_molar_mass / 1000
    return fp.speciate(
        database,
        {name: amount / kilograms for name, amount in moles.items()},
        given["temperature_C"] + 273.15,
        phases={name: amount / kilograms for name, amount in given["solids_added"].items()},
        gases=given["log_fugacity"],
        allow="all",
        suppress=given["suppressed"],
        scale=scale,
        variables=VARIABLES,
    )


def differences(found: xr.Dataset, expected: Table) -> list[float]:
    """The largest of each column. Without a fugacity of oxygen, EQ6 also prints traces of other oxidation states."""
    species = {name: each for name, each in expected["species"].items() if name in found.species}
    assert all(each["log_molality"] < -20 for name, each in expected["species"].items() if name not in species)
    chosen, indices = found.sel(species=list(species)), expected["saturation_index"]
    pairs = [
        (chosen.ln_gamma / math.log(10), [each["log_gamma"] for each in species.values()]),
        (np.log10(chosen.molality), [each["log_molality"] for each in species.values()]),
        (found.saturation_index.sel(phase=list(indices)), list(indices.values())),
        (found.pH, expected["pH"][expected["log_gamma_scale"]]),
        (found.water_activity, expected["water_activity"]),
    ]
    return [float(np.abs(ours.values - theirs).max()) for ours, theirs in pairs]


def compare(path: Path) -> Iterator[list[float]]:
    """For each state of a run."""
    case = json.loads(path.read_text())
    database = fp.load_database(path.parent.parent / case["database"])
    for step in case.get("steps", [case]):
        scale = SCALES[step["expected"]["log_gamma_scale"]]
        if "steps" in case:
            yield differences(eq6(database, case["input"], step["water_removed_mol"], scale), step["expected"])
        else:
            yield differences(eq3nr(database, case["input"], scale), step["expected"])


def main(directory: Path) -> None:
    runs = {path.stem: list(compare(path)) for path in sorted((directory / "cases").glob("*.json"))}
    rows = [[name, len(states), *(f"{each:.1e}" for each in np.max(states, axis=0))] for name, states in runs.items()]
    print(markdown_table(["Run", "States", *COLUMNS], rows))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
