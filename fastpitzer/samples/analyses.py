"""Rows of a samples file as solutions: what its columns mean for a database, and their molalities."""

import difflib
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..chemistry.database import Database
from ..chemistry.formula import canonical, elements_of
from ..chemistry.temperature import REFERENCE
from ..errors import InputError, suggestion
from ..solve.problem import Options, Output, Solution
from ..solve.system import system_for
from ..units import CONDITIONS
from .headers import (
    Meaning,
    condition_meaning,
    condition_named,
    density_meaning,
    folded,
    is_unit,
    split_header,
)
from .reading import Batch
from .solutes import Solutes

Floats = NDArray[np.float64]

HIGHEST_MOLALITY = 100.0
_DENSITIES = (0.5, 3.0)  # kg/L
_DENSITY_NAMES = ("density", "rho", "ρ")
_ALSO_CHEMISTRY = ("alkalinity", "alk", "dic", "tic", "toc", "tds", "salinity", "orp", "redox", "t", "p", "i", "temp")
_DENSITY_PASSES = 60


class Analyses:
    def __init__(self, database: Database) -> None:
        self._database, self._solutes = database, Solutes(database)

    def interpret(self, header: str) -> Meaning | None:
        name, unit = split_header(header)
        if condition := condition_named(name, unit):
            return None if condition == "ionic_strength" else condition_meaning(condition, unit)
        return density_meaning(unit) if folded(name) in _DENSITY_NAMES else self._solutes.meaning(name, unit)

    def suspicions(self, unused: Iterable[str]) -> list[str]:
        """About the columns that are passed through and look like a solute or a condition."""
        known = [*CONDITIONS, "density", *self._solutes.names]
        notes = []
        for header in unused:
            name, unit = split_header(header)
            words = {folded(name), *folded(name).split("_")}
            if (
                (unit and is_unit(unit))
                or words & {*_ALSO_CHEMISTRY, *(each.lower() for each in known if len(each) > 1)}
                or difflib.get_close_matches(folded(name), [each.lower() for each in known], n=1, cutoff=0.8)
                or _is_formula(name)
            ):
                hint = suggestion(name, [each for each in known if each != name and each != "ionic_strength"])
                notes.append(
                    f"the column '{header}' looks like a solute or a condition, but is not used with "
                    f"{self._database.name}{hint if 'did you mean' in hint else ''}"
                )
        return notes

    def solution(self, batch: Batch, defaults: Mapping[str, float], options: Options) -> Solution[Any]:
        """In mol/kg of water. Rows that cannot be used are rejected, and NaN."""
        conditions: dict[str, Any] = {"temperature": REFERENCE, **defaults}
        conditions |= {each.key: values for each, values in batch.values.items() if each.kind == "condition"}
        amounts = {each: values for each, values in batch.values.items() if each.kind == "solute"}
        for meaning, values in amounts.items():
            if meaning.needs_redox and not conditions.keys() & {"pe", "Eh"}:
                raise InputError(f"{meaning.needs_redox}, or give a column of pe or Eh")
            batch.reject(values < 0, f"the amount of {meaning.key} is negative")

        def at_water(kilograms_per_litre: Any) -> Solution[Any]:
            with np.errstate(all="ignore"):
                add = {each.key: c / kilograms_per_litre if each.per_litre else c for each, c in amounts.items()}
            # A NaN temperature fails the row even if it has no solutes.
            kelvin = np.where(batch.rejected, np.nan, conditions["temperature"])
            return Solution(conditions | {"temperature": kelvin}, add=add)

        water = self._water(batch, amounts, at_water, options) if any(each.per_litre for each in amounts) else 1.0
        for name, molality in at_water(water).add.items():
            batch.reject(
                molality > HIGHEST_MOLALITY, f"{name} is above {HIGHEST_MOLALITY:g} mol/kg; is its unit right?"
            )
        return at_water(water)

    def _water(
        self,
        batch: Batch,
        amounts: Mapping[Meaning, Floats],
        at_water: Callable[[Any], Solution[Any]],
        options: Options,
    ) -> Floats:
        """The kg of water in a litre of each solution."""
        per_litre, per_kilogram = (
            sum(c * self._database.molar_mass(each.key) / 1000 for each, c in amounts.items() if each.per_litre == kind)
            for kind in (True, False)
        )

        def water_at(density: Any) -> Floats:
            return (density - per_litre) / (1 + per_kilogram)

        measured = next((item for item in batch.values.items() if item[0].kind == "density"), None)
        if measured is None:
            water = self._water_from_volumes(batch, water_at, at_water, options)
        else:
            meaning, density = measured
            density = density if meaning.has_unit else np.where(density > 100, density / 1000, density)
            batch.reject((density < _DENSITIES[0]) | (density > _DENSITIES[1]), "the density is not that of a brine")
            water = water_at(density)
        batch.reject(water <= 0, "the solutes weigh more than the solution")
        return water

    def _water_from_volumes(
        self,
        batch: Batch,
        water_at: Callable[[Any], Floats],
        at_water: Callable[[Any], Solution[Any]],
        options: Options,
    ) -> Floats:
        water = np.ones(len(batch.lines))
        problem = at_water(water).problem(options, Output(("density",)))
        try:
            system = system_for(self._database, problem)
        except InputError as error:
            raise InputError(f"amounts per litre need a density column, or a database with volumes: {error}") from None
        for _ in range(_DENSITY_PASSES):
            previous, water = water, water_at(system.solve(at_water(water), water.shape)[0]["density"] / 1000)
            if not (np.abs(water - previous) > 1e-12).any():
                break
        batch.reject(~(np.abs(water - previous) < 1e-9), "its density cannot be computed; are its units right?")
        return water


def _is_formula(name: str) -> bool:
    import periodictable

    try:
        elements = {element.partition("(")[0] for element in elements_of(canonical(name.split("(I")[0]))}
    except InputError:
        return False
    return name not in ("No", "N", "X", "Y") and elements <= {element.symbol for element in periodictable.elements}
