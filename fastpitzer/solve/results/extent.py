"""What the cells solved so far have reached, for the notes on a run."""

import operator
from typing import Any, NamedTuple

import numpy as np

from ..solver import Peaks


class Extent(NamedTuple):
    """What the cells solved so far have reached."""

    peaks: Peaks
    coldest: float
    hottest: float
    highest_pressure: float
    failures: tuple[int, ...]  # the number of cells for each of FAILURES
    highest_fugacity: float  # bar, of those that are fixed
    highest_supply: float  # bar, of gas_pressures
    supply_over_pressure: float  # the most by which they exceed the solution's pressure, in bar

    def merge(self, other: "Extent | None") -> "Extent":
        if other is None:
            return self
        return Extent(
            self.peaks.merge(other.peaks),
            float(np.fmin(self.coldest, other.coldest)),
            float(np.fmax(self.hottest, other.hottest)),
            float(np.fmax(self.highest_pressure, other.highest_pressure)),
            tuple(map(operator.add, self.failures, other.failures)),
            *(float(np.fmax(ours, theirs)) for ours, theirs in zip(self[5:], other[5:], strict=True)),
        )

    def as_lists(self) -> list[Any]:
        """For JSON."""
        return [[each.tolist() for each in self.peaks], *self[1:]]

    @classmethod
    def from_lists(cls, lists: list[Any]) -> "Extent":
        return cls(Peaks(*map(np.array, lists[0])), *lists[1:])
