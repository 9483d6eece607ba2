"""This module compares the numbers of two records. It shares no code with fastpitzer.

A component or a selected column is judged by its own peak over the run, and a logarithm absolutely. Since water hides
the rest of H and O, the excess H - 2 O is judged too. That excess and the charge are differences of larger numbers and
may be zero, so they count as no smaller than 1e-4 of the sum of the solutes. The same goes for the columns `charge` and
`pct_err`. The columns `sim` and `step` count PHREEQC's own calls, and are not compared.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .records import Record

TOLERANCE = 1e-3
_NOISE_MARGIN = 3  # A few perturbed runs show only a part of the range of the noise.
_LEAST_BALANCE = 1e-4
_EXCESS = "H - 2 O"
_LOGARITHM = re.compile(r"\d+\.\d+ (ph|pe|(si|la|lm|lk)[_(].*|log.*)", re.IGNORECASE)
_BALANCE = re.compile(rf"Charge|{_EXCESS}|\d+\.\d+ charge(\(eq\))?")
_PERCENT_BALANCE = re.compile(r"\d+\.\d+ pct_err")
_COUNTER = re.compile(r"\d+\.\d+ (sim|step)")


@dataclass(frozen=True)
class Difference:
    """A difference describes the worst value of one component or column. `error` is in units of its size."""

    name: str
    error: float
    text: str


def differences(ours: Record, reference: Record, perturbed: Sequence[Record] = ()) -> list[Difference]:
    """Return the components and columns that differ by more than the tolerance, with the worst first.

    Each value is also allowed a few times the distance by which the `perturbed` runs move that same value.
    """
    our_series, their_series = _series(ours), _series(reference)
    other_series = [_series(record) for record in perturbed]
    found = [Difference(name, np.inf, "only the stand-in has it") for name in our_series if name not in their_series]
    for name, theirs in their_series.items():
        if name not in our_series or our_series[name].shape != theirs.shape:
            found.append(Difference(name, np.inf, "the stand-in lacks it"))
            continue
        own, size = our_series[name], _size(name, their_series, reference)
        noise = np.max([np.zeros_like(theirs), *(_distance(other[name], theirs) for other in other_series)], axis=0)
        distance = _distance(own, theirs)
        beyond = distance > TOLERANCE * size + _NOISE_MARGIN * noise
        if beyond.any():
            step, cell = np.unravel_index(np.argmax(np.where(beyond, distance, 0)), distance.shape)
            error = distance[step, cell] / size if size else np.inf
            text = (
                f"{own[step, cell]:.6g} against {theirs[step, cell]:.6g} in step {step}, cell {cell}, which is "
                f"{error:.1e} of its size {size:.2g}; {beyond.sum()} of {beyond.size} values differ"
            )
            found.append(Difference(name, error, text))
    return sorted(found, key=lambda difference: -difference.error)


def _series(record: Record) -> dict[str, NDArray[np.float64]]:
    """Return everything that is compared, as arrays by step and cell."""
    lists = record.concentrations | record.selected
    series = {name: np.array(steps) for name, steps in lists.items() if not _COUNTER.fullmatch(name)}
    return series | {_EXCESS: series["H"] - 2 * series["O"]}


def _size(name: str, series: dict[str, NDArray[np.float64]], record: Record) -> float:
    if _LOGARITHM.fullmatch(name):
        return 1.0
    peak = float(np.max(abs(series[name]), where=np.isfinite(series[name]), initial=0.0))
    if _PERCENT_BALANCE.fullmatch(name):
        return max(peak, 100 * _LEAST_BALANCE)
    if not _BALANCE.fullmatch(name):
        return peak
    solutes = sum(series[other] for other in record.concentrations if other not in ("H2O", "H", "O", "Charge"))
    return max(peak, _LEAST_BALANCE * float(np.max(solutes)))


def _distance(first: NDArray[np.float64], second: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the absolute difference, which is zero between two NaNs and infinite between a NaN and a number."""
    same = (first == second) | (np.isnan(first) & np.isnan(second))
    with np.errstate(invalid="ignore"):
        return np.where(same, 0.0, np.nan_to_num(abs(first - second), nan=np.inf, posinf=np.inf))
