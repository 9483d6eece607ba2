"""The result of a fit as a database, with its covariance and the range of its data."""

from pathlib import Path

import numpy as np
import xarray as xr

from ..chemistry.coefficients import Coefficient, with_values
from ..chemistry.database import Database
from ..chemistry.records import Covariance, Parameter, Phase, Provenance, Range, Species
from ..units import Floats
from .spec import Spec


def _stated_range(points: xr.Dataset, is_interaction: bool) -> Range:
    def span(name: str) -> tuple[float, float]:
        return float(points[name].min()), float(points[name].max())

    return Range(temperature=span("temperature"), ionic_strength=span("ionic_strength") if is_interaction else None)


def build_overlay(
    spec: Spec,
    values: dict[Coefficient, float],
    covariance: Floats,
    sensitive: np.ndarray,
    points: xr.Dataset,
    note: str,
) -> Database:
    """Each entry states the range of the points that it has an effect on."""
    files = ", ".join(dict.fromkeys(Path(table.file).name for table, _ in spec.data))
    citation = f"Fitted with fastpitzer to {files}, on top of {spec.database.name}"
    entries = []
    for owner in dict.fromkeys(coefficient.owner for coefficient in values):
        own = {coefficient: value for coefficient, value in values.items() if coefficient.owner == owner}
        affected = points.isel(point=sensitive[:, [coefficient in own for coefficient in values]].any(axis=1))
        origin = Provenance(citation, _stated_range(affected, owner[0] != "log_k"), "refit", note)
        entries.append(next(iter(own)).entry(with_values(spec.database, own, origin)))
    parameters = {entry.key: entry for entry in entries if isinstance(entry, Parameter)}
    species = {entry.name: entry for entry in entries if isinstance(entry, Species)}
    return Database(
        Path(spec.name).stem,
        spec.title or citation,
        species={name: entry for name, entry in species.items() if name not in spec.database.sorbed},
        sorbed={name: entry for name, entry in species.items() if name in spec.database.sorbed},
        phases={entry.name: entry for entry in entries if isinstance(entry, Phase)},
        parameters=parameters | spec.database.shapes_of(parameters.values()),
        covariances=(Covariance(tuple(map(str, values)), tuple(map(tuple, covariance.tolist()))),),
        etheta=spec.database.etheta is not False,
    )
