"""Speciates each row of a samples file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from ..chemistry.database import Database
from ..errors import InputError, NeedsOptions, at
from ..solve.problem import Options, Output
from ..solve.results.dataset import build_dataset
from ..solve.solver import Arrays
from ..solve.system import Extent, System, system_for
from ..solve.variables import UNBALANCED
from ..units import quantity
from .analyses import Analyses
from .cautions import Cautions
from .molalities import AUTO, Solutions
from .sizes import CANNOT_BE_BALANCED
from .table.columns import ReadingOptions
from .table.headers import density_from
from .table.reading import USUAL_UNITS, Batch, SamplesFile

COMPUTE = "compute"
_FOR_CAUTIONS = ("charge_error", "alkalinity", "failure")
_MAY_BE_EMPTY = ("temperature", "pressure", "density", "pH", "pmH")


@dataclass(frozen=True)
class AnalysisOptions:
    """`defaults` stand in for conditions, and for a density in kg/L, that have no column or an empty cell."""

    reading: ReadingOptions = ReadingOptions()
    defaults: Mapping[str, float] = field(default_factory=dict)
    computes_ph: bool = False  # where its cell is empty
    carbonate: str | None = None

    @classmethod
    def from_text(
        cls, reading: ReadingOptions, carbonate: str | None, prefix: str, given: Mapping[str, str | float | None]
    ) -> "AnalysisOptions":
        """`prefix` makes the user's name for an option of its key."""
        defaults = {}
        for name, value in given.items():
            if value is not None and (name, value) != ("pH", COMPUTE):
                with at(prefix + (name.lower() if prefix else name)):
                    defaults[name] = density_from(value) if name == "density" else float(quantity(name, value))
        return cls(reading, defaults, given.get("pH") == COMPUTE, carbonate)


class FileSpeciation:
    def __init__(self, path: str, database: Database, how: AnalysisOptions, options: Options, output: Output) -> None:
        self._database, self._how, self._options = database, how, options
        analyses = Analyses(database, how.carbonate)
        self.samples = SamplesFile(path, analyses.interpret, how.reading, f"a solute of {database.name}", _MAY_BE_EMPTY)
        meanings = self.samples.meanings.values()
        self.warnings = analyses.suspicions(self.samples.unused)
        self._cautions = Cautions(database, self.samples, how.defaults, how.carbonate is None)
        if not any(meaning.kind == "solute" for meaning in meanings):
            causes = [*self._cautions.warnings, *self.warnings]
            raise InputError("; ".join([f"{path}: no column names a solute of {database.name}", *causes]))
        given = tuple(meaning.key for meaning in meanings if meaning.kind == "condition")
        if "temperature" not in (*given, *how.defaults):
            self.samples.notes.append("it has no temperature column, so 25 °C is taken")
        if {"pH", "pmH"}.isdisjoint((*given, *how.defaults)) and not how.computes_ph and "H+" in database.species:
            self.samples.notes.append("it has no pH column, so the pH is computed from the solutes; --ph gives one")
        # A pH that is computed for some rows is a result.
        given = tuple(name for name in given if not (how.computes_ph and name in ("pH", "pmH")))
        self._output = replace(output, leave_out=given, also=(*output.also, *_FOR_CAUTIONS))
        self._hidden = set(_FOR_CAUTIONS) - {*(output.variables or ["charge_error"]), *output.also}
        self._solved: dict[System, Extent] = {}
        self._is_first = True

    def screen(self, batch: Batch) -> None:
        """What can be rejected without solving."""
        how = self._how
        for name in batch.gaps.keys() & {"pH", "pmH"} if not (how.computes_ph or "pH" in how.defaults) else ():
            reason = f"{name}: the cell has no value; give --ph compute, or a value as in --ph 7"
            batch.reject(batch.gaps[name], reason, ("ph", COMPUTE))

    def __call__(self, batch: Batch) -> xr.Dataset:
        how, arrays = self._how, Arrays()
        self.screen(batch)
        with at(self.samples.path):
            solutions = Solutions(self._database, batch, how.defaults, self._options, how.carbonate == "total")
            if self._is_first and solutions.cannot_be_molal.mean() > 0.5:
                raise NeedsOptions(
                    "a heading without a unit means mol/kg, and these numbers are too large for that; "
                    "give their unit, as in --units mg/L",
                    USUAL_UNITS,
                )
            groups = solutions.groups()
            for group in groups:
                system = system_for(self._database, group.solution.problem(group.options, self._output))
                results, extent = system.solve(group.solution, (int(group.rows.sum()),))
                self._solved[system] = extent.merge(self._solved.get(system))
                for name, values in results.items():
                    if len(groups) == 1:
                        arrays[name] = values
                    else:
                        shape = (len(batch.lines), *values.shape[1:])
                        arrays.setdefault(name, np.empty(shape, values.dtype))[group.rows] = values
        self._is_first, self.last_temperatures = False, solutions.conditions["temperature"]
        batch.reject(arrays["failure"] == UNBALANCED, CANNOT_BE_BALANCED)
        self._cautions.add(solutions, arrays)
        shown = {name: values for name, values in arrays.items() if name not in self._hidden}
        dataset = build_dataset(shown, ("row",), system.labels, system.equations, {})
        if self._options.balance == AUTO:
            ions = np.select([group.rows for group in groups], [group.balancing for group in groups], "")
            dataset["balanced_with"] = "row", ions
        return dataset

    @property
    def cautions(self) -> list[str]:
        """About the analyses solved so far."""
        return self._cautions.warnings

    @property
    def notes(self) -> list[str]:
        """What they needed and the database lacks. Lists that several groups of rows give under one head are joined."""
        merged: dict[str, dict[str, None]] = {}
        for note in (note for system, extent in self._solved.items() for note in system.notes(extent)):
            head, colon, items = note.partition(": ")
            merged.setdefault(head + colon, {}).update(dict.fromkeys(items.split(", ")))
        return [head + ", ".join(items) for head, items in merged.items()]
