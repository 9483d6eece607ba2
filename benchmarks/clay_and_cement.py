"""Random cells of clay and cement minerals with the rates of Kinec_v3.dat: python benchmarks/clay_and_cement.py [CELLS]

It counts the cells that fail at two tolerances, and compares the two answers of each cell with one another.
"""

import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import phreeqc
import xarray as xr

import fastpitzer as fp

DATABASE = Path(phreeqc.__file__).parent / "databases" / "Kinec_v3.dat"
CLAY_ROCK = (
    *("Quartz", "Chalcedony", "Kaolinite", "Illite", "Montmor-Ca", "Montmor-K", "Montmor-Mg", "Beidellite-Na"),
    *("Saponite-Mg-Na", "Clinochlore-14A", "Muscovite", "Albite", "K-Feldspar", "Calcite", "Dolomite"),
)
CEMENT_AND_ITS_PRODUCTS = (
    *("Larnite", "Wollastonite", "Periclase", "Anhydrite", "Gypsum", "SiO2(am)", "Analcime", "Laumontite"),
    *("Prehnite", "Sepiolite", "Talc"),
)
AT_EQUILIBRIUM = ("Brucite", "Gibbsite", "Portlandite", "Ettringite", "Tobermorite-11A")
TOLERANCES = (1e-4, 1e-6)
_CELLS_PER_ROCK = 200


def random_rock(seed: int, cells: int) -> dict[str, Any]:
    """The arguments of `speciate` for one choice of minerals, with amounts, waters and times that differ by cell."""
    random = np.random.default_rng(seed)

    def spread(low: float, high: float) -> np.ndarray:
        return 10 ** random.uniform(low, high, cells)

    minerals = [
        *random.choice(CLAY_ROCK, random.integers(2, 6), replace=False),
        *random.choice(CEMENT_AND_ITS_PRODUCTS, random.integers(0, 3), replace=False),
    ]
    solids = random.choice(AT_EQUILIBRIUM, random.integers(0, 5), replace=False)
    water = {"NaCl": spread(-3, -0.3), "KOH": spread(-5, -0.5), "CO2": spread(-5, -2), "MgCl2": spread(-6, -2)}
    return {
        "composition": water | {"CaCl2": spread(-5, -2)},
        "temperature": random.uniform(283.15, 363.15, cells),
        "time": spread(5, 12),
        "kinetics": {
            str(name): {"amount": spread(-2, 1), "parameters": [0, spread(-2, 1.7), 0, 0]} for name in minerals
        },
        "phases": {str(name): spread(-4, 0) * (random.random(cells) < 0.5) for name in solids},
    }


def solve_rock(database: fp.Database, rock: dict[str, Any], tolerance: float) -> xr.Dataset:
    variables = ["pH", "kinetic_amount", "failure", "activity_evaluations"]
    return fp.speciate(database, **rock, kinetic_tolerance=tolerance, variables=variables)


def main(cells: int) -> None:
    database, seeds = fp.load_database(DATABASE), range(cells // _CELLS_PER_ROCK)
    found: dict[float, list[xr.Dataset]] = {}
    for tolerance in TOLERANCES:
        start, found[tolerance] = time.process_time(), []
        for seed in seeds:
            found[tolerance].append(solve_rock(database, random_rock(seed, _CELLS_PER_ROCK), tolerance))
            for note in found[tolerance][-1].attrs["notes"].splitlines():
                if "not integrated" in note:
                    print(f"  rock {seed}: {note}")
        seconds = time.process_time() - start
        failed = sum(int((each.failure > 0).sum()) for each in found[tolerance])
        print(f"tolerance {tolerance:g}: {failed} of {cells} cells fail; {1000 * seconds / cells:.1f} ms for each")
    apart = np.concatenate([abs(loose.pH - tight.pH) for loose, tight in zip(*found.values(), strict=True)])
    print(
        f"their pH differs by {np.nanpercentile(apart, 99):.1g} in 99% of cells, and by {np.nanmax(apart):.1g} at most"
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20_000)
