"""Results as named columns, such as water_activity and ln_gamma(Na+)."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from ...chemistry.formula import canonical
from ...errors import InputError, unknown

if TYPE_CHECKING:  # a run does without it, since it is slow to import
    import xarray as xr


def split_column(text: str) -> tuple[str, str | None]:
    """('ln_gamma', 'Na+') from 'ln_gamma(Na+)'."""
    match = re.fullmatch(r"(\w+)\s*\((.+)\)", text.strip(), re.S)
    return (match[1], match[2].strip()) if match else (text.strip(), None)


def label_index(labels: list[str], label: str, dimension: str) -> int:
    if label in labels:
        return labels.index(label)
    for index, each in enumerate(labels):
        if canonical(label) == (each if dimension == "phase" else canonical(each)):
            return index
    raise unknown(dimension, label, labels)


def columns_of(
    results: xr.Dataset, variables: Iterable[str] | None = None, species: Iterable[str] | None = None
) -> dict[str, xr.DataArray]:
    """One array for each variable and label, named as in a results file. Nothing is read yet."""
    leading = results.status.dims
    wanted_species = list(species or ())
    columns: dict[str, xr.DataArray] = {}
    for text in variables or map(str, results.data_vars):
        name, label = split_column(text)
        if name not in results.data_vars:
            raise unknown("variable", name, map(str, results.data_vars))
        pieces: list[tuple[list[str], xr.DataArray]] = [([], results[name])]
        for dimension in (dim for dim in results[name].dims if dim not in leading):
            labels = [str(each) for each in results[dimension].values]
            chosen = [label] if label else wanted_species if dimension == "species" and wanted_species else labels
            indices = [label_index(labels, each, str(dimension)) for each in chosen]
            pieces = [([*names, labels[i]], array.isel({dimension: i})) for names, array in pieces for i in indices]
            label = None
        if label:
            raise InputError(f"{name} has no species or other label, so '{text}' means nothing")
        columns |= {f"{name}({', '.join(names)})" if names else name: array for names, array in pieces}
    return columns
