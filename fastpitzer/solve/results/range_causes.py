"""Why cells have status 4: the bounds that they are beyond, and the entries that state those bounds."""

import numpy as np

from fastpitzer_kernels.data.model import Model

from ...errors import listing
from ..packing.ranges import DILUTE_MODEL, RangeNames
from ..solver import Peaks

_MOST_ENTRIES, _MOST_CAUSES = 8, 20


def range_causes(model: Model, names: RangeNames, peaks: Peaks) -> list[str]:
    """The commonest first. A cell may have several."""
    causes = [(peaks.cells_turned_over[0], "a water activity above 1, which no model covers")]
    for first_limit, last_limit, first, last in np.asarray(model.ranges).tolist():
        counts: dict[str, float] = {}
        for k in sorted(range(first, last), key=lambda k: -peaks.cells_resting[k]):
            if peaks.cells_resting[k]:  # a pair is there once for each of its parameters
                counts.setdefault(names.dependants[k], peaks.cells_resting[k])
        beyond = [k for k in range(first_limit, last_limit) if peaks.cells_beyond[k]]
        has_shares = (
            len(set(counts.values())) > 1 and len(beyond) == 1
        )  # an entry's count is for all of its bounds together
        entries = listing((f"{name} ({n:,.0f})" if has_shares else name for name, n in counts.items()), _MOST_ENTRIES)
        causes += [(peaks.cells_beyond[k], f"{names.limits[k]}, for {entries}") for k in beyond]
    lines = [f"{count:,.0f} cells: {text}" for count, text in sorted(causes, key=lambda cause: -cause[0]) if count]
    return lines[:_MOST_CAUSES] + [f"and {len(lines) - _MOST_CAUSES} rarer causes"] * (len(lines) > _MOST_CAUSES)


def note_on_model(names: RangeNames, peaks: Peaks) -> list[str]:
    if DILUTE_MODEL not in names.dependants or not peaks.cells_resting[names.dependants.index(DILUTE_MODEL)]:
        return []
    return ["some cells are too salty for this database's activity model, and have status 4; use a Pitzer database"]
