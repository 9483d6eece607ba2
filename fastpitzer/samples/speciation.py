"""Speciates each row of a samples file."""

from collections.abc import Mapping
from dataclasses import replace

import xarray as xr

from ..chemistry.database import Database
from ..errors import InputError, at
from ..solve.dataset import build_dataset
from ..solve.problem import Options, Output
from ..solve.system import Extent, System, system_for
from .analyses import Analyses
from .reading import Batch, ReadingOptions, SamplesFile


class FileSpeciation:
    """`defaults` are the conditions that have no column."""

    def __init__(
        self,
        path: str,
        database: Database,
        reading: ReadingOptions,
        defaults: Mapping[str, float],
        options: Options,
        output: Output,
    ) -> None:
        self._database, self._defaults, self._options = database, defaults, options
        self._analyses = Analyses(database)
        self.samples = SamplesFile(path, self._analyses.interpret, reading, f"a solute of {database.name}")
        meanings = self.samples.meanings.values()
        self.warnings = self._analyses.suspicions(self.samples.unused)
        if not any(meaning.kind == "solute" for meaning in meanings):
            raise InputError("; ".join([f"{path}: no column names a solute of {database.name}", *self.warnings]))
        given = tuple(meaning.key for meaning in meanings if meaning.kind == "condition")
        for name in defaults.keys() & given:
            raise InputError(f"{path} has a column for {name}, so it cannot also be given as an option")
        if "temperature" not in (*given, *defaults):
            self.samples.notes.append("it has no temperature column, so 25 °C is taken")
        self._output = replace(output, leave_out=given)
        self._solved: tuple[System, Extent] | None = None

    def __call__(self, batch: Batch) -> xr.Dataset:
        with at(self.samples.path):
            solution = self._analyses.solution(batch, self._defaults, self._options)
            system = system_for(self._database, solution.problem(self._options, self._output))
        arrays, extent = system.solve(solution, (len(batch.lines),))
        self._solved = system, extent.merge(self._solved[1] if self._solved else None)
        return build_dataset(arrays, ("row",), system.labels, system.equations, {})

    @property
    def notes(self) -> list[str]:
        """What the rows solved so far needed and the database lacks."""
        return self._solved[0].notes(self._solved[1]) if self._solved else []
