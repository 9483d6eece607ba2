"""What the headings of an analysis mean for a database."""

import difflib
from collections.abc import Iterable
from dataclasses import replace

from ..chemistry.database import Database
from ..errors import shorten, suggestion, unknown
from ..units import CONDITIONS
from .solutes import Solutes, is_formula
from .table.headers import (
    Meaning,
    condition_meaning,
    condition_named,
    density_meaning,
    is_concentration,
    is_unit,
    split_header,
)
from .table.vocabulary import (
    DENSITIES,
    GRAVITIES,
    element_symbols,
    folded,
    in_symbols,
    is_no_solute,
    without_qualifiers,
)

CARBONATE_READINGS = ("alkalinity", "total")
_ALSO_CHEMISTRY = ("alkalinity", "alk", "toc", "salinity", "orp", "redox", "t", "p", "i", "temp")
_NAMED_ONE_BY_ONE = 3


class Analyses:
    """`carbonate` says what the columns HCO3 and CO3 hold."""

    def __init__(self, database: Database, carbonate: str | None = None) -> None:
        if carbonate not in (None, *CARBONATE_READINGS):
            raise unknown("choice of carbonate", str(carbonate), CARBONATE_READINGS)
        self._database, self._solutes = database, Solutes(database, carbonate == "alkalinity")

    def interpret(self, header: str) -> Meaning | None:
        name, unit = split_header(header)
        if unit and not is_unit(unit):  # as in "Sodium (Na)" and "pH (field)"
            whole = f"{name} ({unit})"
            is_charge = unit in ("-", "=") and not condition_named(name, None)
            if is_charge or without_qualifiers(whole) != whole or in_symbols(whole) == unit:
                name, unit = whole, None
        meaning = self._meaning(name, unit)
        if meaning is None and (plain := without_qualifiers(name)) != name:
            meaning = self._meaning(plain, unit)
            return meaning and replace(meaning, fills_gaps=True)
        return meaning

    def _meaning(self, name: str, unit: str | None) -> Meaning | None:
        if condition := condition_named(name, unit):
            if condition == "ionic_strength":
                return None
            return replace(condition_meaning(condition, unit), fills_gaps=folded(name) != condition.lower())
        is_amount = bool(unit and is_concentration(unit))
        if folded(name) in DENSITIES:
            return density_meaning(unit)
        if folded(name) in GRAVITIES and not is_amount and (name != "Sg" or "Sg" not in self._solutes.names):
            return Meaning("density", "density", "the density, as a specific gravity", fills_gaps=True)
        meaning = None if is_no_solute(name, is_amount) else self._solutes.meaning(name, unit)
        # Chlorine gives way to chloride.
        return replace(meaning, fills_gaps=True) if meaning and folded(name) in element_symbols() else meaning

    def _looks_like_chemistry(self, header: str, known: list[str]) -> bool:
        name, unit = split_header(header)
        if is_no_solute(name, bool(unit and is_concentration(unit))):
            return name == "SI" and unit is None
        words = {folded(name), *folded(name).split("_")}
        return bool(
            (unit and is_unit(unit))
            or words & {*_ALSO_CHEMISTRY, *(each.lower() for each in known if len(each) > 1)}
            or difflib.get_close_matches(folded(name), [each.lower() for each in known], n=1, cutoff=0.8)
            or is_formula(name)
        )

    def suspicions(self, unused: Iterable[str]) -> list[str]:
        """About the columns that are passed through and look like a solute or a condition."""
        known = [*(name for name in CONDITIONS if name != "ionic_strength"), "density", *self._solutes.names]
        headers = [header for header in unused if self._looks_like_chemistry(header, [*known, "ionic_strength"])]
        remedy = "--column 'HEADING=MEANING' reads one, and --ignore passes it through silently"
        if len(headers) > _NAMED_ONE_BY_ONE:
            listed = shorten(", ".join(f"'{header}'" for header in headers), 300)
            return [f"{len(headers)} columns look like solutes or conditions, but are not used: {listed}; {remedy}"]
        notes = []
        for header in headers:
            name = split_header(header)[0]
            hint = "" if is_formula(name) else suggestion(name, [each for each in known if each != name])
            notes.append(
                f"the column '{header}' looks like a solute or a condition, but is not used with "
                f"{self._database.name}{hint if 'did you mean' in hint else '; ' + remedy}"
            )
        return notes
