"""Activity coefficients alone, beside Pytzer under jit and vmap, with the same species and parameters."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np
from measuring import PITZER_DAT, Comparison, cpu_seconds

import fastpitzer as fp
from fastpitzer.chemistry.formula import split_charge

FOUR = ["Na+", "Mg+2", "Cl-", "SO4-2"]
TWENTY = [
    *FOUR,
    "K+", "Ca+2", "H+", "Li+", "Sr+2", "Ba+2", "Fe+2", "MgOH+", "Br-", "OH-", "HCO3-", "CO3-2", "HSO4-",
    "B(OH)4-", "CO2", "B(OH)3",
]  # fmt: skip
KELVIN = 298.15
A_PHI = 0.3914585  # PHREEQC's at 25 °C


def _pytzer_name(name: str) -> str:
    return "Fejj" if name == "Fe+2" else split_charge(name)[0].replace("(", "").replace(")", "")


def _constant(*values: float) -> Callable[..., tuple[Any, ...]]:
    return lambda temperature, pressure: (*values, temperature > 0)


def _library(pytzer: Any, database: fp.Database, species: list[str]) -> Any:
    def value(kind: str, *names: str) -> float:
        parameter = database.parameter(kind, *names)
        return float(database.as_kind(parameter, kind)(KELVIN)) if parameter else 0.0

    def alpha(kind: str, *names: str) -> float:
        parameter = database.parameter(kind, *names)
        return database.shape(parameter) if parameter else -9.0

    library = pytzer.libraries.Library(name="fastpitzer")
    library.update_Aphi(_constant(A_PHI))
    library.update_func_J(pytzer.unsymmetrical.Harvie)
    charge = {name: database.species[name].charge for name in species}
    for cation in (name for name in species if charge[name] > 0):
        for anion in (name for name in species if charge[name] < 0):
            pair = cation, anion
            values = [value(kind, *pair) for kind in ("beta0", "beta1", "beta2", "c0", "c1")]
            values += [alpha("beta1", *pair), alpha("beta2", *pair), -9.0]
            library.update_ca(*map(_pytzer_name, pair), _constant(*values))
    for parameter in database.parameters.values():
        if parameter.kind in ("theta", "lambda", "psi", "zeta") and set(parameter.species) <= set(species):
            names = sorted(parameter.species, key=lambda name: (charge[name] != 0, charge[name] < 0))
            letters = "".join("nca"[int(np.sign(charge[name]))] for name in names)
            # Pytzer doubles the lambda of a species with itself like any other, and PHREEQC does not.
            size = parameter.function(KELVIN) / (2 if len(set(names)) == 1 else 1)
            getattr(library, f"update_{letters}")(*map(_pytzer_name, names), _constant(size))
    # Pytzer applies E-theta only to pairs that have an entry.
    for first in species:
        for second in species:
            if first < second and charge[first] * charge[second] > 0 and not database.parameter("theta", first, second):
                update = library.update_cc if charge[first] > 0 else library.update_aa
                update(_pytzer_name(first), _pytzer_name(second), _constant(0.0))
    return library


def compare_activities(species: list[str], points: int = 200_000) -> Comparison:
    os.environ["JAX_ENABLE_X64"] = "True"
    import jax
    import pytzer

    database = fp.load_database(PITZER_DAT)
    random = np.random.default_rng(0)
    molalities = {name: random.uniform(0.01, 4 / len(species), points) for name in species}

    def ours() -> Any:
        return fp.activity(database, molalities, KELVIN, scale="none", variables=["ln_gamma"])

    pytzer = pytzer.set_library(pytzer, _library(pytzer, database, species))
    mapped = jax.jit(jax.vmap(pytzer.log_activity_coefficients, in_axes=(0, None, None)))

    def theirs(count: int) -> Callable[[], Any]:
        solutes = {_pytzer_name(name): jax.numpy.asarray(values[:count]) for name, values in molalities.items()}
        return lambda: jax.block_until_ready(mapped(solutes, KELVIN, 10.1325))

    expected, result = theirs(1000)(), ours().ln_gamma[:1000]
    difference = max(float(abs(result.sel(species=name) - expected[_pytzer_name(name)]).max()) for name in species)
    # Pytzer's rate depends on the batch, so it gets its best.
    their_rate = max(count / cpu_seconds(theirs(count)) for count in (1000, 10_000))
    label = f"activity coefficients, {len(species)} species"
    return Comparison(label, "Pytzer", points / cpu_seconds(ours), their_rate, difference)
