"""What the real library keeps of each cell's last equilibrium. Here it is worked out only once it is asked for."""

from collections.abc import Callable, Sequence
from copy import copy

import numpy as np

from ...chemistry.formula import WATER
from ...chemistry.temperature import LN10
from ...phreeqc_input.quantities import Kind
from ...units import Floats
from ..real.grid import ELEMENTS, Grid, Mask
from .zone import Zone

NOT_IN_GAS_PHASE = -1.0
OF_SPECIES = ("species_concentrations", "log_gammas", "log_molalities")
_LEAST_MOLALITY = 1e-308
_LOG_MOLALITY_OF_WATER = -30.0  # PHREEQC never sets it to anything else


def _by_species(zone: Zone, grid: Grid, variable: str) -> Floats:
    """Arrange a variable by the host's species and the zone's cells. A species that the zone lacks has zeros."""
    own, absent = zone.by_label(variable), np.zeros(len(zone.cell_numbers))
    return np.array([own.get(zone.database.find_species(name) or name, absent) for name in grid.species])


def _species_concentrations(zone: Zone, grid: Grid) -> Floats:
    molalities = _by_species(zone, grid, "molality")
    molalities[grid.species.index(WATER)] = zone.database.water_molality
    return molalities * (zone.values("water_mass") / zone.values("solution_volume"))


def _is_present(zone: Zone, grid: Grid) -> Mask:
    """Find the species whose elements are all in a cell, though the molality may be too small for a float."""
    molalities, elements = _by_species(zone, grid, "molality"), grid.stoichiometry[:, ELEMENTS] != 0
    is_lacking = elements.T @ molalities == 0  # by element and cell
    labels = set(zone.reactor.labels("molality"))
    is_known = np.array([(zone.database.find_species(name) or name) in labels for name in grid.species])
    return is_known[:, None] & ~(elements @ is_lacking)


def _log_gammas(zone: Zone, grid: Grid) -> Floats:
    return np.where(_is_present(zone, grid), _by_species(zone, grid, "ln_gamma") / LN10, 0.0)


def _log_molalities(zone: Zone, grid: Grid) -> Floats:
    molalities = np.maximum(_by_species(zone, grid, "molality"), _LEAST_MOLALITY)
    logarithms = np.where(_is_present(zone, grid), np.log10(molalities), 0.0)
    logarithms[grid.species.index(WATER)] = _LOG_MOLALITY_OF_WATER
    return logarithms


def _by_gas(zone: Zone, grid: Grid, of_gas: Callable[[str], Floats]) -> Floats:
    table = np.full((len(grid.gases), len(zone.cell_numbers)), NOT_IN_GAS_PHASE)
    members = {name.casefold() for name in zone.names_of(Kind.GAS)}
    for row, name in zip(table, grid.gases, strict=True):
        if name.casefold() in members:
            row[:] = of_gas(name)
    return table


_COMPUTED: dict[str, Callable[[Zone, Grid], Floats]] = {
    "water_mass": lambda zone, grid: zone.values("water_mass"),  # kg
    "solution_volume": lambda zone, grid: zone.values("solution_volume"),  # L
    "density": lambda zone, grid: zone.values("density") / 1000,  # kg/L
    "gas_pressures": lambda zone, grid: _by_gas(zone, grid, zone.partial_pressure),  # atm
    "fugacity_coefficients": lambda zone, grid: _by_gas(zone, grid, zone.fugacity_coefficient),
    "species_concentrations": _species_concentrations,  # mol/L
    "log_gammas": _log_gammas,
    "log_molalities": _log_molalities,
}


class Properties:
    """This object gives the density, volume, gases and species of each cell as it was last solved.

    The last dimension of each array is the chemistry cells. Copies share their arrays, so none is written into.
    """

    def __init__(self, zones: Sequence[Zone], grid: Grid, first: dict[str, Floats]) -> None:
        self._zones, self._grid, self._values = zones, grid, first
        self._unread: dict[str, Mask] = {}  # the cells that have been solved since each was last worked out

    def __getitem__(self, name: str) -> Floats:
        if (unread := self._unread.pop(name, None)) is not None:
            values = self._known(name).copy()
            for zone in self._zones:
                if unread[zone.cells].any():
                    found = _COMPUTED[name](zone, self._grid)
                    values[..., zone.cells] = np.where(unread[zone.cells], found, values[..., zone.cells])
            self._values[name] = values
        return self._known(name)

    def _known(self, name: str) -> Floats:
        if name not in self._values:  # the real library has saved no species
            self._values[name] = np.zeros((len(self._grid.species), self._grid.count))
        return self._values[name]

    def overwrite(self, name: str, cells: Mask, values: Floats | float) -> None:
        if cells.all():
            self._unread.pop(name, None)
        self._values[name] = np.where(cells, values, self[name])

    def secure(self, cells: Mask) -> None:
        """Work out now whatever is unread of these cells, because their reactors are about to forget it."""
        for name in [name for name, unread in self._unread.items() if (unread & cells).any()]:
            self[name]

    def follow(self, solved: Mask, saves_species: bool) -> None:
        """Take note of a step in which these cells were solved."""
        for name in _COMPUTED:
            if name not in OF_SPECIES or saves_species:
                self._unread[name] = solved | self._unread[name] if name in self._unread else solved
            elif name in self._values or name in self._unread:
                self.overwrite(name, solved, 0.0)

    def frozen(self) -> "Properties":
        """Return a copy that no longer needs the reactors."""
        self.secure(self._grid.all_cells)
        other = copy(self)
        other._values, other._unread = dict(self._values), {}
        return other
