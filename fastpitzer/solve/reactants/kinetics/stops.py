"""Says why the integration of some cells was given up."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fastpitzer_kernels.data.kinetics import BAD_CONDITIONS, NO_EQUILIBRIUM, NOT_FINITE, STANDSTILL

from ....units import TIME_UNITS

if TYPE_CHECKING:
    from ...solver import Peaks

_REASONS = {
    NOT_FINITE: "the rate of {} is not finite",
    NO_EQUILIBRIUM: "the solution has no equilibrium as {} reacts further",
    BAD_CONDITIONS: "the temperature or the pressure under which {} reacts leaves what can be computed",
    STANDSTILL: "the rate of {} changes too abruptly for any step to follow",
}
_YEAR = TIME_UNITS["year"][0]


def _time(seconds: float) -> str:
    return f"{seconds:.3g} s" + (f" ({seconds / _YEAR:.3g} years)" if seconds >= _YEAR else "")


def describe_stops(peaks: Peaks, reactants: Sequence[str]) -> list[str]:
    """Give a sentence for each cause and reactant, with the number of cells and the times that they reached."""
    sentences = []
    for row in np.flatnonzero(peaks.cells_stopped):
        cause, k = divmod(int(row), len(reactants))
        count, latest = int(peaks.cells_stopped[row]), peaks.latest_stop[row]
        soonest = 1 / peaks.soonest_stop[row] if peaks.soonest_stop[row] < 1e299 else 0.0
        times = _time(latest) if _time(soonest) == _time(latest) else f"times from {_time(soonest)} to {_time(latest)}"
        cells = "1 cell is" if count == 1 else f"{count:,} cells are"
        sentences.append(f"{cells} not integrated beyond {times}, where {_REASONS[cause].format(reactants[k])}")
    return sentences
