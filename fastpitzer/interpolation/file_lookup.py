"""Looks up each row of a samples file in a cube."""

from typing import Any

import numpy as np
import xarray as xr

from ..errors import InputError, at, suggestion
from ..samples.table.columns import ReadingOptions
from ..samples.table.headers import Meaning, compact_unit, condition_meaning, condition_named, split_header
from ..samples.table.reading import Batch, SamplesFile
from ..samples.table.vocabulary import folded
from ..units import UNITS, conversion
from .table import Table


class FileLookup:
    """`options` are those of `Table.lookup`."""

    def __init__(self, table: Table, path: str, reading: ReadingOptions, **options: Any) -> None:
        self._table, self._options = table, options
        self._axes = {axis.name: axis for axis in table.axes}
        self.samples = SamplesFile(path, self._interpret, reading, f"an axis of the cube ({', '.join(self._axes)})")
        found = {meaning.key for meaning in self.samples.meanings.values()}
        for name, axis in self._axes.items():
            if name not in found and len(axis) > 1:
                raise InputError(f"{path}: no column holds the axis {name}{suggestion(name, self.samples.unused)}")
        self.warnings = [
            f"the column '{header}' is not used, because the cube has no such axis"
            for header in self.samples.unused
            if condition_named(*split_header(header))
        ]

    def _interpret(self, header: str) -> Meaning | None:
        name, unit = (header, None) if header in self._axes else split_header(header)
        alike = [axis for axis in self._axes if folded(axis) == folded(name)]
        name = name if name in self._axes else condition_named(name, unit) or (alike[0] if len(alike) == 1 else "")
        if name not in self._axes:
            return None
        if name in UNITS:
            return condition_meaning(name, unit)
        own = self._axes[name].units
        if unit is None or compact_unit(unit) == compact_unit(own):
            return Meaning("number", name, name)
        if compact_unit(own) != "mol/kg":
            raise InputError(f"the cube's {name} is in '{own}', and '{unit}' cannot be converted to that")
        return Meaning("number", name, f"{name} in {unit}", conversion("ionic_strength", unit)[0])

    def __call__(self, batch: Batch) -> xr.Dataset:
        rejected = batch.rejected
        points: dict[str, Any] = {each.key: np.where(rejected, np.nan, values) for each, values in batch.values.items()}
        if "temperature" in points:
            points["temperature"] = xr.DataArray(points["temperature"], attrs={"units": "K"})
        with at(self.samples.path):
            return self._table.lookup(points, **self._options)
