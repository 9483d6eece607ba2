"""`fit`: from a spec to an overlay."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..chemistry.coefficients import Coefficient, with_values
from ..chemistry.database import Database
from ..chemistry.temperature import ONE, REFERENCE
from ..errors import InputError, at
from ..files import check_output, protecting_inputs, writing
from ..formats.toml.writer import write_toml_database
from ..units import Floats
from .measurements import Measurements, read_measurements
from .overlay import build_overlay
from .quantities import ImplicitMolality
from .regression import Regression, has_effect, regress, studentised
from .result import FitResult
from .spec import Spec, SpecSource, read_spec

# A value that would be large for its kind. An error above it says that the data tell nothing.
_LARGE = {"beta1": 10.0, "beta2": 100.0, "log_k": 3.0, "ln_k": 7.0}


def _scale(coefficient: Coefficient, kelvin: Floats) -> float:
    term = coefficient.term
    swing = 1.0 if term == ONE else float(np.abs(term(kelvin) - term(REFERENCE)).max())
    return _LARGE.get(coefficient.kind, 1.0) / (swing if swing > 1e-9 * abs(term(REFERENCE)) else 1.0)


def _points(data: list[Measurements], database: Database, fit: Regression) -> xr.Dataset:
    def of(entry: int, each: Measurements) -> dict[str, Any]:
        return {
            "entry": entry,
            "file": each.file,
            "line": each.lines,
            "quantity": str(each.quantity),
            "relative": each.relative,
            "temperature": each.kelvin,
            "ionic_strength": each.ionic_strength(database),
            "measured": each.rows.measured,
            "residual": each.residuals(database),
        }

    sets = [of(entry, each) for entry, each in enumerate(data, start=1)]
    columns = {
        name: np.concatenate(
            [np.broadcast_to(own[name], each.lines.shape) for own, each in zip(sets, data, strict=True)]
        )
        for name in sets[0]
    }
    return xr.Dataset(
        {name: ("point", values) for name, values in (columns | {"studentised": studentised(fit)}).items()}
    )


def _require_solved(data: list[Measurements], residuals: Floats) -> None:
    places = [f"{each.file}, line {line}" for each in data for line in each.lines]
    if failed := [places[k] for k in np.flatnonzero(~np.isfinite(residuals))]:
        raise InputError(
            f"{len(failed)} point(s) cannot be calculated with the best values found, the first at {failed[0]}; "
            "check the row, or give better values under [start]"
        )


def _fit(spec: Spec, data: list[Measurements]) -> FitResult:
    coefficients = list(spec.start)
    weights = np.concatenate([each.weights for each in data])
    if len(weights) <= len(coefficients):
        raise InputError(f"{len(weights)} points cannot determine {len(coefficients)} parameters and their errors")
    kelvin = np.concatenate([each.kelvin for each in data])
    scales = np.array([_scale(coefficient, kelvin) for coefficient in coefficients])

    def database_at(scaled: Floats) -> Database:
        return with_values(spec.database, dict(zip(coefficients, (scaled * scales).tolist(), strict=True)))

    def exact(scaled: Floats, roughly: bool = False) -> Floats:
        database = database_at(scaled)
        return weights * np.concatenate([each.residuals(database, roughly) for each in data])

    needs_root = any(isinstance(each.quantity, ImplicitMolality) for each in data)
    rough = (lambda scaled: exact(scaled, True)) if needs_root else exact
    found = regress(exact, rough, np.array(list(spec.start.values())) / scales, weights)
    _require_solved(data, found.residuals)
    undetermined = {str(coefficients[k]): f"{reason}, so it is not fitted" for k, reason in found.held.items()}
    if not found.free:
        raise InputError("the data determine nothing: " + "; ".join(map(": ".join, undetermined.items())))
    for k, held in found.partners.items():
        others = ", ".join(str(coefficients[j]) for j in held)
        undetermined.setdefault(
            str(coefficients[k]), f"only together with {others}; the overlay has one pair that fits"
        )
    if not found.converged:
        raise InputError("the fit did not converge; give better values under [start], or vary fewer parameters")
    free = found.free
    values = {coefficients[k]: float(found.values[k] * scales[k]) for k in free}
    covariance = found.covariance * np.outer(scales[free], scales[free])
    points = _points(data, database_at(found.values), found)
    note = f"Not determined, and with no uncertainty carried: {', '.join(undetermined)}." * bool(undetermined)
    # A value that is held where [start] put it has to be in the overlay too, or the others would not fit.
    moved = {c: spec.start[c] for c in (coefficients[k] for k in found.held) if spec.start[c] != c.value(spec.database)}
    sensitive = np.c_[has_effect(found.jacobian, weights), np.ones((len(weights), len(moved)), bool)]
    overlay = build_overlay(spec, values | moved, np.pad(covariance, (0, len(moved))), sensitive, points, note)
    sure = [position for position, k in enumerate(free) if k not in found.partners]
    errors = np.sqrt(np.diag(covariance))[sure]
    names = [str(coefficients[free[position]]) for position in sure]
    return FitResult(
        dict(zip(names, np.array(list(values.values()))[sure].tolist(), strict=True)),
        dict(zip(names, errors.tolist(), strict=True)),
        covariance[np.ix_(sure, sure)] / np.maximum(np.outer(errors, errors), 1e-300),
        undetermined,
        found.sigma,
        points,
        overlay,
        list(dict.fromkeys(note for each in data for note in each.notes)),
        [f"{each.file}: {each.columns}" for each in data],
    )


@protecting_inputs()
def fit(spec: SpecSource, output: str | os.PathLike[str] | None = None, *, overwrite: bool = False) -> FitResult:
    """Fit the parameters that a spec varies. `spec` is a path, or a spec's content as a dict.

    The result's `overlay` goes on top of the spec's database. With `output`, it is also written there.
    """
    read = read_spec(spec)
    if output is not None and Path(output).suffix.lower() != ".toml":
        raise InputError(f"{output}: an overlay's name ends in .toml")
    with at(read.name):
        data = []
        for position, table in enumerate(read.data, start=1):
            with at(f"data, entry {position}"):
                data.append(read_measurements(*table, read.database, read.directory))
    if output is not None:
        check_output(Path(output), overwrite)
    with at(read.name):
        result = _fit(read, data)
    if output is not None:
        with writing(Path(output), overwrite) as temporary:
            temporary.write_text(write_toml_database(result.overlay), encoding="utf-8")
    return result
