"""The volume and the mass of each solution that holds 1 kg of water, which turn an analysis into molalities."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..chemistry.database import Database
from ..errors import InputError, NeedsOptions
from ..solve.problem import Options, Output, Solution
from ..solve.system import system_for
from ..solve.variables import UNBALANCED
from ..units import Floats
from .table.reading import Batch, Flags

CANNOT_BE_BALANCED = (
    "it cannot be balanced: that takes less than none of the balancing ion, or the alkalinity is less than what "
    "other bases than carbonate give at this pH"
)
_DENSITIES = (0.5, 3.0)  # kg/L
_PASSES = 60
_AS_WATER = "density", "1g/cm3"


@dataclass(frozen=True)
class Group:
    """Rows that pose the same problem: with a pH or without, with an alkalinity or not, and one balancing ion."""

    rows: Flags
    solution: Solution[Floats]  # of those rows
    options: Options
    balancing: str = ""


class Size(NamedTuple):
    litres: Floats
    kilograms: Floats


@dataclass
class Sizer:
    """The masses are the kg of the solutes that are given per kg of water, per litre and per kg of solution."""

    database: Database
    batch: Batch
    per_water: Floats
    per_litre: Floats
    per_solution: Floats
    groups_at: Callable[[Size], list[Group]]

    def _at(self, density: Floats, hidden: Floats | float = 0.0) -> Size:
        kilograms = (1 + self.per_water + hidden) / (1 - self.per_solution - self.per_litre / density)
        return Size(kilograms / density, kilograms)

    def size(self, density: Floats, has_hidden_mass: Flags) -> Size:
        """`density` is NaN where it is to be computed.

        Carbon that follows from an alkalinity, and a balancing ion, weigh what no column shows. As in PHREEQC, that
        counts where no density is given.
        """
        batch, is_per_litre, unmeasured = self.batch, self.per_litre != 0, np.isnan(density)
        has_hidden_mass = has_hidden_mass & unmeasured & (is_per_litre | (self.per_solution != 0))
        computed = unmeasured & is_per_litre
        density = np.where(is_per_litre & ~unmeasured, density, 1.0 + self.per_litre)
        batch.reject((density < _DENSITIES[0]) | (density > _DENSITIES[1]), "the density is not that of a brine")
        size = self._at(density)
        batch.reject(~(size.kilograms > 0), "the solutes weigh more than the solution")
        if not (computed | has_hidden_mass).any():
            return size
        for _ in range(_PASSES):
            found, kilograms = self._speciated(size, computed, has_hidden_mass)
            shown = 1 + self.per_water + self.per_litre * size.litres + self.per_solution * size.kilograms
            hidden = np.where(has_hidden_mass, kilograms - shown, 0.0)
            previous, size = size, self._at(np.where(computed, found, density), hidden)
            change = np.abs(size.litres - previous.litres)
            if not (change > 1e-12).any():
                break
        batch.reject(~(change < 1e-9), "its density cannot be computed; are its units right?")
        return size

    def _speciated(self, size: Size, needs_density: Flags, needs_mass: Flags) -> tuple[Floats, Floats]:
        """The density in kg/L, and the kg of solution per kg of water."""
        density, kilograms, failure = np.full((3, len(needs_mass)), np.nan)
        for group in self.groups_at(size):
            rows = group.rows
            wanted = ["density"] * bool(needs_density[rows].any()) + ["molality"] * bool(needs_mass[rows].any())
            problem = group.solution.problem(group.options, Output(("failure", *wanted)))
            try:
                system = system_for(self.database, problem)
            except InputError as error:
                system_for(self.database, replace(problem, output=Output()))  # any other cause is raised here
                if "density" not in self.batch.gaps:
                    raise NeedsOptions(
                        f"amounts per litre need a density column, --density, or a database with volumes: {error}",
                        _AS_WATER,
                    ) from None
                self.batch.reject(
                    rows & needs_density, f"the density is empty, and {error}; --density gives one", _AS_WATER
                )
                continue
            results = system.solve(group.solution, (int(rows.sum()),))[0]
            failure[rows], density[rows] = results["failure"], results.get("density", np.nan) / 1000
            if "molality" in results:
                grams = [self.database.molar_mass(name) for name in system.labels["species"]]
                kilograms[rows] = 1 + results["molality"] @ grams / 1000
        self.batch.reject(failure == UNBALANCED, CANNOT_BE_BALANCED)
        return density, kilograms
