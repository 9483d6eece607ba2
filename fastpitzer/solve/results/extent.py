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
    highest: dict[str, float]  # of the numbers that reactants name

    def merge(self, other: "Extent | None") -> "Extent":
        if other is None:
            return self
        return Extent(
            self.peaks.merge(other.peaks),
            float(np.fmin(self.coldest, other.coldest)),
            float(np.fmax(self.hottest, other.hottest)),
            float(np.fmax(self.highest_pressure, other.highest_pressure)),
            tuple(map(operator.add, self.failures, other.failures)),
            {name: float(np.fmax(value, other.highest[name])) for name, value in self.highest.items()},
        )

    def as_lists(self) -> list[Any]:
        """For JSON."""
        return [[each.tolist() for each in self.peaks], *self[1:]]

    @classmethod
    def from_lists(cls, lists: list[Any]) -> "Extent":
        return cls(Peaks(*map(np.array, lists[0])), *lists[1:])
