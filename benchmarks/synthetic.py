"""Made-up databases of any size. Their numbers are random and mean nothing."""

import itertools
import string

import numpy as np
import tomli_w

import fastpitzer as fp
from fastpitzer.chemistry.formula import charge_of, with_charge
from fastpitzer.formats.loading import database_from_text

_NAMES = ["".join(pair) for pair in itertools.product("ADEGJQ", string.ascii_lowercase)]
_HEAD = """SOLUTION_MASTER_SPECIES
H H+ -1 H 1.008; H(1) H+ -1 0; E e- 0 0 0; O H2O 0 O 16; O(-2) H2O 0 0
Na Na+ 0 Na 22.99; K K+ 0 K 39.1; Cl Cl- 0 Cl 35.45; C CO3-2 2 HCO3 12.01
SOLUTION_SPECIES
H+ = H+; e- = e-; H2O = H2O; Na+ = Na+; K+ = K+; Cl- = Cl-; CO3-2 = CO3-2
H2O = OH- + H+; log_k -14
CO3-2 + H+ = HCO3-; log_k 10.33
PITZER
-B0; Na+ Cl- 0.0765; K+ Cl- 0.048
"""
# Metal ions, hydroxides, carbonates, log K
_COMPLEXES = [
    (1, 1, 0, -5.2),
    (1, 2, 0, -12.1),
    (2, 2, 0, -5.6),
    (3, 5, 0, -15.5),
    (1, 0, 1, 9.9),
    (1, 0, 3, 21.8),
    (3, 0, 6, 54),
]


def repository_database(elements: int) -> str:
    """In PHREEQC's format and THEREDA's style: two valence states of each metal, and charges from -6 to +4."""
    random, text = np.random.default_rng(0), _HEAD
    for metal in _NAMES[:elements]:
        ion = f"{metal}O2+2"
        text += f"SOLUTION_MASTER_SPECIES\n{metal} {ion} 0 {metal} 238\n"
        text += f"{metal}(6) {ion} 0 {metal}\n{metal}(4) {metal}+4 0 {metal}\n"
        text += f"SOLUTION_SPECIES\n{ion} = {ion}\n-2.0 H2O +1.0 {ion} +4.0 H+ +2.0 e- = {metal}+4\nlog_k 9.0\n"
        species = [ion, f"{metal}+4"]
        for metals, hydroxides, carbonates, log_k in _COMPLEXES:
            ligand = f"(OH){hydroxides}" if hydroxides else f"(CO3){carbonates}"
            species.append(with_charge(f"({metal}O2){metals}{ligand}", 2 * metals - hydroxides - 2 * carbonates))
            reactants = f"-{hydroxides}.0 H+ +{hydroxides}.0 H2O" if hydroxides else f"+{carbonates}.0 CO3-2"
            text += f"{reactants} +{metals}.0 {ion} = {species[-1]}\n    log_k {log_k + random.normal(0, 0.3):.4f}\n"
        text += "PHASES\n"
        for water in range(1, 25):
            text += f"{metal}_hydrate_{water}\n    {metal}O3:{water}H2O = -2.0 H+ +1.0 {ion} +{water + 1}.0 H2O\n"
            text += f"    -analytical_expression {random.normal(6):.8f} 0 {random.normal(0, 50):.8f} 0 0 0\n"
            text += "    # data category: made up; data quality: none; reference: none; range: none stated\n" * 2
        for name in filter(charge_of, species):
            pair = f"{name} Cl-" if charge_of(name) > 0 else f"Na+ {name}"
            size = abs(charge_of(name))
            text += f"PITZER\n-B0\n{pair} {random.normal(0.1, 0.03) * size:.5f}\n"
            text += f"-B1\n{pair} {0.3 * size**2}\n-ALPHAS\n{pair} 2 0\n"
    return text


def sparse_database(species: int) -> tuple[fp.Database, int]:
    """Each ion has parameters with two counter-ions, two like ions and in two triplets. Also returns their number."""
    random = np.random.default_rng(0)
    names = [with_charge(name, [1, -1, 2, -2][k % 4]) for k, name in enumerate(_NAMES[:species])]
    entries: list[dict[str, object]] = []
    for k, name in enumerate(names[:-1]):
        entries.append({"species": [name, names[k + 1]], "beta0": 0.1, "beta1": 0.5, "cphi": random.normal(0, 0.01)})
        if k + 2 < species:
            entries += [{"species": [name, names[k + 2]], "theta": 0.01}, {"species": names[k : k + 3], "psi": 0.001}]
    text = tomli_w.dumps({"species": {name: {} for name in names}, "parameters": entries})
    database = database_from_text(text, "sparse")
    return database, len(database.parameters)
