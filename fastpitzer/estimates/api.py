"""`diffusion` and `millero_hawke`."""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from ..chemistry.formula import canonical
from ..chemistry.temperature import LN10
from ..errors import unknown
from ..formats.loading import Source, load_database
from ..solve.inputs import as_numbers
from ..solve.solver import Arrays
from ..solve.variables import DIFFUSION, INVALID_INPUT, OUT_OF_RANGE, attributes
from .onsager_fuoss import describe_salt, onsager_fuoss

# Muñoz et al. (2013), Tab. 8.9, after Millero and Hawke (1992): ln K, Z^2, B0, B1 and C of eq 8.13 and 8.16
_COMPLEXES = {
    "FeSO4": (5.07, 8.0, 0.6344, 1.5021, 0.02449),
    "FeHCO3+": (3.38, 4.0, -0.0777, 0.9644, 0.02487),
    "FeCO3": (12.54, 8.0, 0.7175, 1.7668, 0.02470),
    "Fe(CO3)2-2": (16.50, 8.0, -0.4450, 2.4528, 0.01946),
    "FeCl+": (0.74, 4.0, 0.5463, 1.1868, 0.02868),
    "FeOH+": (10.34, 4.0, 1.3259, 1.1734, 0.03807),
    "Fe(OH)2": (17.01, 6.0, 1.3822, 1.2661, 0.04620),
}
_FREE_IONS = {
    "Fe+2": (0.0, 4.0, 1.31964, 1.08069, 0.02994),
    "Cl-": (0.0, 1.0, 0.0967, 0.1061, -0.00126),
    "OH-": (0.0, 1.0, 0.1363, 0.0927, 0.00813),
    "SO4-2": (0.0, 4.0, -0.3664, 0.4214, -0.00545),
    "CO3-2": (0.0, 4.0, -0.3221, 0.6861, -0.00524),
}
_A_PHI = 0.392
_HIGHEST_STRENGTH = 3.0


def _apply(
    function: Callable[[NDArray[np.float64]], Arrays], values: ArrayLike, unit: str, names: Sequence[str]
) -> xr.Dataset:
    """Elementwise on a scalar, an array or a DataArray, lazy or not."""
    function(np.empty(0))  # so that bad arguments are refused now, and not when a lazy result is computed
    values = as_numbers(values, unit)
    results = xr.apply_ufunc(
        lambda block: tuple(map(function(np.asarray(block, float)).get, names)),
        values if isinstance(values, xr.DataArray) else xr.DataArray(values),
        output_core_dims=[[]] * len(names),
        dask="parallelized",
        output_dtypes=[np.int8 if name == "status" else float for name in names],
        keep_attrs=False,
    )
    return xr.Dataset(
        {name: result.assign_attrs(attributes(name)) for name, result in zip(names, results, strict=True)}
    )


def diffusion(
    salt: str,
    concentration: ArrayLike,
    *,
    ion_size: float | str | None = None,
    conductivities: Sequence[float] | None = None,
    charges: Sequence[int] | None = None,
    database: Source | Sequence[Source] | None = None,
    first_order: bool = True,
) -> xr.Dataset:
    """The Onsager-Fuoss mutual diffusion coefficient of a salt at 25 °C, and its two factors.

    Parameters
    ----------
    salt : one of the eleven iron salts of Ribeiro et al. (2012), or any other with the arguments below.
    concentration : mol/L. Beyond 0.005 the status is 4.
    ion_size : angstrom, or a column of their Table 1: "kielland", "mmff94", "marcus-radii" or
        "marcus-hydrated". By default the mean of those.
    conductivities : limiting values of the cation and the anion, in S cm2/equiv.
    charges : of the cation and the anion, if neither the table nor `database` knows the salt.
    database : take the thermodynamic factor from its Pitzer parameters, not from Debye-Hückel theory.
    first_order : False leaves out the first electrophoretic term, as their Table 2 does.
    """
    pitzer = None if database is None else load_database(database)
    described = describe_salt(salt, ion_size, conductivities, charges, pitzer)
    return _apply(
        lambda c: onsager_fuoss(described, c, pitzer, first_order), concentration, "mol/L", [*DIFFUSION, "status"]
    )


def millero_hawke(species: str, ionic_strength: ArrayLike) -> xr.Dataset:
    """Millero and Hawke's estimate in NaCl at 25 °C: `log_k_conditional` of an Fe(II) complex, formed from
    Fe+2 and its ligand (OH- for the hydroxides), or `ln_gamma` of a free ion. Beyond 3 mol/kg the status is 4.

    The free-ion value of Fe+2 belongs to an ion-pairing model. Do not mix it with `ferrous`.
    """
    rows, name = _COMPLEXES | _FREE_IONS, canonical(species)
    if name not in rows:
        raise unknown("species", species, rows)
    ln_k, charge_term, b0, b1, c = rows[name]
    variable = "log_k_conditional" if name in _COMPLEXES else "ln_gamma"

    def estimate(strength: NDArray[np.float64]) -> Arrays:
        valid = np.isfinite(strength) & (strength >= 0)
        strength = np.where(valid, strength, np.nan)
        root = np.sqrt(strength)
        f_gamma = -_A_PHI * (root / (1 + 1.2 * root) + 2 / 1.2 * np.log1p(1.2 * root))
        f1 = 1 - np.exp(-2 * root) * (1 + 2 * root - 2 * strength)
        value = ln_k + charge_term * f_gamma + b0 * strength + b1 * f1 + c * strength**2
        status = np.where(valid, np.where(strength > _HIGHEST_STRENGTH, OUT_OF_RANGE, 0), INVALID_INPUT)
        return {variable: value / LN10 if name in _COMPLEXES else value, "status": status.astype(np.int8)}

    return _apply(estimate, ionic_strength, "mol/kg", [variable, "status"])
