"""The host's grid: which chemistry cell each of its cells is, and how its concentrations become mol."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...formats.basic.program import NO_NUMBER
from ...units import Floats
from .settings import Settings

Mask = NDArray[np.bool_]

NO_VALUE = float(NO_NUMBER.head)  # PhreeqcRM's, for a cell outside the mapping and for what is no number
MOL_PER_LITRE = 2
HYDROGEN, OXYGEN, CHARGE, ELEMENTS = 0, 1, 2, slice(3, None)  # the columns of a table of mol
LEAST_MOLES = 1e-25  # PHREEQC takes less of an element as none
_MG_PER_LITRE, _MASS_FRACTION = 1, 3
_DRY = 1e-6  # saturation
_IN_WATER = np.array([2.0, 1.0])  # mol of H and O


def without_dregs(moles: Floats) -> Floats:
    """Set to zero, in place, each element of which there is next to nothing or less."""
    elements = moles[:, ELEMENTS]
    elements[elements < LEAST_MOLES] = 0.0
    return moles


class Grid:
    """The grid maps the host's cells to chemistry cells, and converts between its concentrations and mol.

    `names` are what a table of mol counts: H and O with those of the water, the charge, and the elements.
    """

    def __init__(self, real: Any, settings: Settings) -> None:
        self._real, self._settings = real, settings
        self.size: int = real.GetGridCellCount()
        self.forward = np.arange(self.size) if settings.mapping is None else settings.mapping
        mapped = np.flatnonzero(self.forward >= 0)
        self.first = mapped[np.unique(self.forward[mapped], return_index=True)[1]]  # the grid cell of each
        self.count = len(self.first)  # of the chemistry cells
        self.all_cells = np.ones(self.count, bool)
        self._is_plain = np.array_equal(self.forward, np.arange(self.size))
        self.components = list(map(str, real.GetComponents()))
        self.has_water, self._weights = self.components[0] == "H2O", np.array(real.GetGfw())
        self.names = self.components[self.has_water :]
        self.gases = list(map(str, real.GetGasComponents()))
        settings.porosity = np.array(real.GetPorosity())

    @cached_property
    def species(self) -> list[str]:
        return list(map(str, self._real.GetSpeciesNames()))

    @cached_property
    def stoichiometry(self) -> Floats:
        """The mol of each of `names` in a mole of each species, shaped (species, name)."""
        contents = self._real.GetSpeciesStoichiometry()
        return np.array([[contents[each].get(name, 0.0) for name in self.names] for each in self.species])

    def by_cell(self, values: Floats | None) -> Floats:
        """Pick the chemistry cells from an array by grid cell. One that the host has not set is all ones."""
        return np.ones(self.count) if values is None else values[self.first]

    def gather(self, flat: Floats, rows: int) -> Floats:
        """Turn a host's flat array of so many rows into one that is shaped (row, chemistry cell)."""
        table = flat[: rows * self.size].reshape(rows, self.size)
        return table if self._is_plain else table[:, self.first]

    def spread(self, values: Floats, outside: float = NO_VALUE) -> Floats:
        """Turn an array whose last dimension is the chemistry cells into a host's flat array by grid cell."""
        return (values if self._is_plain else np.where(self.forward >= 0, values[..., self.forward], outside)).flatten()

    @property
    def saturation(self) -> Floats:
        return self.by_cell(self._settings.saturation)

    @property
    def active(self) -> Mask:
        return self.saturation > _DRY

    @property
    def pore_litres(self) -> Floats:
        """The volume of the pores, by grid cell."""
        porosity, volume = self._settings.porosity, self._settings.representative_volume
        assert porosity is not None
        return porosity[: self.size] if volume is None else porosity[: self.size] * volume[: self.size]

    @property
    def water_litres(self) -> Floats:
        """The volume that the host gives the solution of each chemistry cell."""
        return self.by_cell(self.pore_litres) * self.saturation

    @property
    def uses_own_volume(self) -> bool:
        return self._settings.uses_own_volume

    @property
    def needs_density(self) -> bool:
        return self.uses_own_volume and self._real.GetUnitsSolution() == _MASS_FRACTION

    @property
    def given_density(self) -> Floats:
        return self.by_cell(self._settings.density)

    def _moles_per_unit(self, litres: Floats, density: Floats) -> Floats:
        units = self._real.GetUnitsSolution()
        if units == _MASS_FRACTION:
            return (1000 * litres * density)[:, None] / self._weights
        return litres[:, None] / (1000 * self._weights if units == _MG_PER_LITRE else 1.0)

    def moles(self, concentrations: Floats, litres: Floats) -> Floats:
        """Convert a host's concentrations into mol, shaped (chemistry cell, name)."""
        table = self.gather(concentrations, len(self.components)).T
        found = table * self._moles_per_unit(litres, self.given_density)
        if self.has_water:
            found[:, 1:3] += found[:, :1] * _IN_WATER
        return without_dregs(found[:, self.has_water :])

    def concentrations(self, moles: Floats, water_mass: Floats, litres: Floats, density: Floats) -> Floats:
        """Convert mol into a host's concentrations. The mass of water counts only where H2O is a component."""
        if self.has_water:
            moles = np.column_stack([1000 * water_mass / self._weights[0], moles])
            moles[:, 1:3] -= moles[:, :1] * _IN_WATER
        with np.errstate(all="ignore"):
            return self.spread((moles / self._moles_per_unit(litres, density)).T)
