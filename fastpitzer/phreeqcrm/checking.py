"""The stand-in's check of itself: a few cells take the same step in the real library."""

import numpy as np
from numpy.typing import NDArray

from ..errors import CellError
from .cells import Cells

_AGREEMENT = 2e-3  # of the largest amount of each component
_NEGLIGIBLE, _NEGLIGIBLE_WITH_KINETICS = 1e-9, 1e-6  # mol; PHREEQC's own tolerances are absolute


class Disagreement(CellError):
    """The real library gives another answer for the same cells."""


def sample(cells: Cells, count: int) -> NDArray[np.bool_]:
    """Of each zone, the cells that are richest in something, and others that are spread along it."""
    chosen, active, count = np.zeros(len(cells.ran), bool), cells.grid.active, max(count, 1)
    for zone in cells.zones:
        if len(own := zone.numbers[active[zone.cells]]):
            spread = np.linspace(0, len(own) - 1, count).astype(int)
            ranked = dict.fromkeys([0, *cells.moles[own, 3:].argmax(axis=0)[: count // 2], *spread[::-1]])
            chosen[own[list(ranked)[:count]]] = True
    return chosen


def compare(cells: Cells, chosen: NDArray[np.bool_]) -> None:
    negligible = _NEGLIGIBLE_WITH_KINETICS if any("kinetics" in zone.keywords for zone in cells.zones) else _NEGLIGIBLE
    ours, theirs = cells.moles[chosen], cells.real_moles()[chosen]
    allowed = _AGREEMENT * abs(cells.moles).max(axis=0) + negligible
    allowed[2] += 1e-6 * cells.moles[:, 3:].sum(axis=1).max()  # the charge is a difference
    for k, j in np.argwhere(~(abs(ours - theirs) <= allowed)):
        raise Disagreement(
            f"chemistry cell {np.flatnonzero(chosen)[k]} has {ours[k, j]:.6g} mol of {cells.grid.names[j]} after "
            f"the step, and in the real library {theirs[k, j]:.6g}"
        )
