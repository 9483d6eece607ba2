"""The host's grid: which chemistry cell each of its cells is, and how its concentrations become mol."""

from typing import Any

import numpy as np

from ..units import Floats
from .selected_output import NO_VALUE

_MG_PER_LITRE, _MASS_FRACTION = 1, 3
_DRY = 1e-6  # saturation


class Grid:
    """`given` holds what the host has set and the real library does not tell."""

    def __init__(self, real: Any, given: dict[str, Any]) -> None:
        self._real, self._given = real, given
        self.forward = np.array(given.get("mapping", range(real.GetGridCellCount())), int)
        self._mapped = np.flatnonzero(self.forward >= 0)
        self.first = self._mapped[np.unique(self.forward[self._mapped], return_index=True)[1]]  # by chemistry cell
        self._is_plain = np.array_equal(self.forward, np.arange(len(self.forward)))
        components = list(map(str, real.GetComponents()))
        self.has_water, self._weights = components[0] == "H2O", np.array(real.GetGfw())
        self.names = components[self.has_water :]
        given["porosity"] = np.array(real.GetPorosity())

    def of_cells(self, name: str) -> Floats:
        return self._given[name][self.first] if name in self._given else np.ones(len(self.first))

    @property
    def active(self) -> np.ndarray:
        return self.of_cells("saturation") > _DRY

    @property
    def pores(self) -> Floats:
        """In litres."""
        return self.of_cells("porosity") * self.of_cells("volume")

    @property
    def uses_own_volume(self) -> bool:
        return bool(self._given.get("uses_own_volume", True))

    @property
    def needs_density(self) -> bool:
        return self.uses_own_volume and self._real.GetUnitsSolution() == _MASS_FRACTION

    def spread(self, values: Floats, outside: float = NO_VALUE) -> Floats:
        """From the last dimension by chemistry cell to one flat array by grid cell."""
        return (values if self._is_plain else np.where(self.forward >= 0, values[..., self.forward], outside)).flatten()

    def _per_mole(self, litres: Floats, density: Floats) -> Floats:
        units = self._real.GetUnitsSolution()
        if units == _MASS_FRACTION:
            return self._weights / (1000 * litres * density)[:, None]
        return (1000 * self._weights if units == _MG_PER_LITRE else 1.0) / litres[:, None]

    def moles(self, concentrations: Floats, litres: Floats) -> Floats:
        """By chemistry cell and name."""
        with np.errstate(all="ignore"):
            found = concentrations.reshape(-1, len(self.forward)).T[
                slice(None) if self._is_plain else self.first
            ] / self._per_mole(litres, self.of_cells("density"))
        if self.has_water:
            found[:, 1:3] += found[:, :1] * [2, 1]
        found = found[:, self.has_water :]
        np.maximum(found[:, 3:], 0.0, out=found[:, 3:])
        return found

    def concentrations(self, moles: Floats, water_mass: Floats, litres: Floats, density: Floats) -> Floats:
        if self.has_water:
            moles = np.column_stack([1000 * water_mass / self._weights[0], moles])
            moles[:, 1:3] -= moles[:, :1] * [2, 1]
        with np.errstate(all="ignore"):
            return self.spread((moles * self._per_mole(litres, density)).T)
