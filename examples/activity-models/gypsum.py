"""The solubility of gypsum in NaCl by three activity models, beside measurements.

    python examples/activity-models/gypsum.py PICTURE

It needs the PyPI package phreeqc, for its databases.
"""

import sys
import warnings
from importlib.resources import files
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import fastpitzer as fp

DATABASES = {"Davies, minteq.v4.dat": "minteq.v4.dat", "SIT, sit.dat": "sit.dat", "Pitzer, pitzer.dat": "pitzer.dat"}
MEASURED = Path(__file__).parents[2] / "data" / "gypsum_solubility.csv"


def solubility(name: str, salt: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In mol/kg, and whether each lies within the range of the model."""
    with warnings.catch_warnings(action="ignore", category=fp.ModelWarning):  # the files repeat some entries
        database = fp.load_database(str(files("phreeqc") / "databases" / name))
    found = fp.speciate(database, {"NaCl": salt}, phases={"Gypsum": "excess"}, water="fixed")
    return found.total.sel(component="Ca+2").values, found.status.values == 0


def main(picture: str) -> None:
    figure = Figure(figsize=(7, 4), layout="constrained")
    panel, salt = figure.subplots(), np.linspace(0, 6, 241)
    at, measured = np.loadtxt(MEASURED, delimiter=",", skiprows=1, unpack=True)
    for label, name in DATABASES.items():
        calcium, is_within = solubility(name, salt)
        (line,) = panel.plot(salt, np.where(is_within, calcium, np.nan), label=label)
        panel.plot(salt, calcium, ":", color=line.get_color())
        misses = solubility(name, at)[0] / measured - 1
        print(label, *(f"{miss:+.0%} at {m:g}" for m, miss in zip(at, misses, strict=True)), sep="; ")
    panel.plot(at, measured, "ko", markersize=4, label="Marshall and Slusher")
    panel.set(
        xlabel="NaCl [mol/kg]", ylabel="dissolved gypsum [mol/kg]", ylim=(0, 0.1), title="Dotted cells have status 4"
    )
    panel.legend()
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
