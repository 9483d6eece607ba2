"""Mutual diffusion of a dilute salt at 25 °C, by the theory of Onsager and Fuoss.

Source: Ribeiro et al. (2012), Calculations of Diffusion Coefficients of Iron Salts in Aqueous Solutions
at 298.15 K, with the misprints of its eq 2-5 mended (docs/validation.md). The formulas are in its units:
mol/L, S cm2/equiv, angstrom, poise and cm2/s.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..chemistry.database import Database
from ..chemistry.formula import canonical, charge_of
from ..chemistry.salts import dissolve
from ..chemistry.temperature import REFERENCE
from ..errors import InputError, suggestion, unknown
from ..solve.problem import Options, Output, Solution
from ..solve.system import system_for
from ..solve.variables import INVALID_INPUT, OUT_OF_RANGE

HIGHEST_CONCENTRATION = 0.005  # mol/L
WATER_DENSITY = 0.99704  # kg/L at 25 °C; in so dilute a solution, mol/L per mol/kg
_PERMITTIVITY, _VISCOSITY, _GAS_CONSTANT = 78.38, 0.008903, 8.3145e7

# Limiting conductivities. The paper does not print them; these reproduce its ten values of D at zero concentration.
CONDUCTIVITIES = {
    "Fe+2": 53.5,
    "Fe+3": 68.0,
    "Cl-": 76.35,
    "Br-": 78.1,
    "ClO4-": 67.3,
    "NO3-": 71.45,
    "SO4-2": 80.0,
    "C6H11O7-": 34.0,
}
SIZE_METHODS = ("kielland", "mmff94", "marcus-radii", "marcus-hydrated")
# The ions, and Table 1's distances of closest approach by each of SIZE_METHODS
IRON_SALTS = {
    "FeBr2": ("Fe+2", "Br-", (4.5, 2.4, 2.7, 5.5)),
    "FeBr3": ("Fe+3", "Br-", (None, 2.4, None, None)),
    "FeCl2": ("Fe+2", "Cl-", (4.5, 2.3, 2.5, 5.3)),
    "FeCl3": ("Fe+3", "Cl-", (6.0, 2.2, 2.4, 5.2)),
    "Fe(ClO4)2": ("Fe+2", "ClO4-", (4.8, 2.1, 3.1, 5.8)),
    "Fe(ClO4)3": ("Fe+3", "ClO4-", (6.3, 2.1, 3.0, 5.7)),
    "Fe(NO3)2": ("Fe+2", "NO3-", (4.5, 2.3, 2.5, 5.3)),
    "Fe(NO3)3": ("Fe+3", "NO3-", (6.0, 2.2, 2.4, 5.2)),
    "FeSO4": ("Fe+2", "SO4-2", (5.0, 2.2, 3.1, 5.9)),
    "Fe2(SO4)3": ("Fe+3", "SO4-2", (6.5, 2.1, 3.1, 5.8)),
    "Fe(C6H11O7)2": ("Fe+2", "C6H11O7-", (None, 2.0, None, None)),
}
_GLUCONATE = ("C12H22FeO14", "gluconate", "Fe gluconate")


@dataclass(frozen=True)
class Salt:
    """Pairs are (cation, anion); charges are absolute."""

    ions: tuple[str, ...]
    charges: tuple[int, ...]
    conductivities: tuple[float, ...]
    size: float

    @property
    def counts(self) -> tuple[int, int]:
        divisor = math.gcd(*self.charges)
        return self.charges[1] // divisor, self.charges[0] // divisor


def _ions(name: str, database: Database | None) -> tuple[str, ...]:
    if name in IRON_SALTS:
        return tuple((database and database.find_species(ion)) or ion for ion in IRON_SALTS[name][:2])
    ions = sorted(dissolve(database, name), key=database.charge, reverse=True) if database else []
    if database and (len(ions) != 2 or not database.charge(ions[0]) > 0 > database.charge(ions[1])):
        raise InputError(f"{name} is not a salt of one cation and one anion")
    return tuple(ions)


def _size(name: str, ion_size: float | str | None) -> float:
    sizes = dict(zip(SIZE_METHODS, IRON_SALTS[name][2], strict=True)) if name in IRON_SALTS else {}
    known = {method: size for method, size in sizes.items() if size}
    if ion_size is None and not known:
        raise InputError(f"give the ion_size of {name} in angstrom")
    if not isinstance(ion_size, str):
        return sum(known.values()) / len(known) if ion_size is None else ion_size
    if ion_size not in known:
        raise unknown(f"ion size of {name}", ion_size, known)
    return known[ion_size]


def describe_salt(
    name: str,
    ion_size: float | str | None = None,
    conductivities: Sequence[float] | None = None,
    charges: Sequence[float] | None = None,
    database: Database | None = None,
) -> Salt:
    name = "Fe(C6H11O7)2" if name in _GLUCONATE else canonical(name)
    ions = _ions(name, database)
    charges = list(map(database.charge if database else charge_of, ions)) if charges is None else charges
    if conductivities is None:
        conductivities = [CONDUCTIVITIES[ion] for ion in map(canonical, ions) if ion in CONDUCTIVITIES]
    if len(charges) != 2 or len(conductivities) != 2:
        raise InputError(
            f"{name} is not one of the iron salts, so give the conductivities of its cation and anion in S cm2/equiv, "
            f"and their charges or a database{suggestion(name, IRON_SALTS)}"
        )
    size = _size(name, ion_size)
    if not all(0 < value < math.inf for value in (size, *conductivities)) or any(
        z != round(z) or not z for z in charges
    ):
        raise InputError("the ion size and the conductivities must be positive, and the charges whole and not zero")
    return Salt(ions, tuple(abs(round(z)) for z in charges), tuple(conductivities), size)


def _pitzer_factor(salt: Salt, molality: Any, database: Database) -> tuple[Any, Any]:
    """1 + dln(gamma)/dln(m), which is d(m phi)/dm by Gibbs-Duhem; and the status."""
    if not salt.ions or not any(database.parameter(kind, *salt.ions) for kind in ("beta0", "beta1")):
        raise InputError(f"{database.name} has no Pitzer parameters for {' '.join(salt.ions) or 'this salt'}")
    nudge = 1e-4
    scales = np.array([1 - nudge, 1 + nudge])
    amounts = np.asarray(molality)[..., None] * scales
    solution = Solution(add={ion: count * amounts for ion, count in zip(salt.ions, salt.counts, strict=True)})
    system = system_for(database, solution.problem(Options(speciate=False), Output(("osmotic_coefficient",))))
    results = system.solve(solution, amounts.shape)[0]
    return np.diff(results["osmotic_coefficient"] * scales)[..., 0] / (2 * nudge), results["status"][..., 0]


def onsager_fuoss(
    salt: Salt, concentration: Any, pitzer: Database | None = None, first_order: bool = True
) -> dict[str, Any]:
    from scipy.special import exp1

    (z1, z2), (l1, l2), (n1, n2) = salt.charges, salt.conductivities, salt.counts
    valid = np.isfinite(concentration) & (concentration >= 0)
    c = np.where(valid, concentration, np.nan)
    twice_strength = c * (n1 * z1**2 + n2 * z2**2)
    dielectric = _PERMITTIVITY * REFERENCE
    x = 35.56 * salt.size * np.sqrt(twice_strength / dielectric)

    mobility: Any = 1.0741e-20 * l1 * l2 / (n1 * z1 * (l1 + l2))
    if first_order:
        asymmetry = (z2 * l1 - z1 * l2) ** 2 / (z1 * z2 * (n1 + n2) * (l1 + l2) ** 2)
        mobility = mobility - asymmetry * 3.132e-19 * np.sqrt(twice_strength / dielectric) / (_VISCOSITY * (1 + x))
    twice = np.clip(2 * x, 1e-300, 700)
    screening = np.exp(twice) * exp1(twice) / (1 + x) ** 2
    second_order = (
        ((z2**2 * l1 + z1**2 * l2) / (l1 + l2)) ** 2 * 9.304e-13 * c * screening / (_VISCOSITY * dielectric**2)
    )
    mobility_factor = 1e-4 * 1000 * (n1 + n2) * _GAS_CONSTANT * REFERENCE * (mobility + second_order)

    status = np.where(valid, np.where(c > HIGHEST_CONCENTRATION * (1 + 1e-9), OUT_OF_RANGE, 0), INVALID_INPUT)
    if pitzer is None:
        thermodynamic_factor = 1 - 0.588 * z1 * z2 * np.sqrt(twice_strength / 2) / (1 + x) ** 2
    else:
        thermodynamic_factor, pitzer_status = _pitzer_factor(salt, c / WATER_DENSITY, pitzer)
        status |= pitzer_status
    return {
        "diffusion_coefficient": np.asarray(mobility_factor * thermodynamic_factor),
        "mobility_factor": np.asarray(mobility_factor),
        "thermodynamic_factor": np.asarray(thermodynamic_factor),
        "status": np.asarray(status, np.int8),
    }
