"""The rule by which a table is read between its nodes: ours, and those of the programs that we export to.

Amounts and saturation indices span many decades, so they are interpolated in logs. That fails along an axis on
which a quantity runs to zero, as x^k. There its k-th root is interpolated, which the exponent 1/k stands for.
An exponent of 0 stands for logs.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import unknown
from ..recipes.axis import Axis
from ..recipes.plan import Plan
from ..units import Floats

Nodes = tuple[NDArray[np.int64], ...]  # indices along each axis, which broadcast

# Their errors are relative.
LOGARITHMIC = ("molality", "total", "element_total", "oxidation_state_total", "sorbed", "sorbed_amount", "kd")
ROOTED = (*LOGARITHMIC, "saturation_index")

_EXPONENTS = np.array([0.0, *(1 / order for order in range(1, 13))])
_LINES, _TRIPLES = 5, 24  # sampled along each axis
_GOOD_ENOUGH = 0.02  # in ln, across two intervals; logs are kept where they do this well
_CLEARLY_BETTER = 0.5


class Reader(NamedTuple):
    """How another program interpolates."""

    name: str
    cross_terms: bool = True  # without them: the lower corner, plus one slope for each axis
    in_logs: bool = False  # of amounts and of log-spaced axes, as `export` writes them on request


READERS = {
    "moose": Reader("MOOSE"),
    "comsol": Reader("COMSOL"),
    "ogs": Reader("OpenGeoSys", cross_terms=False),
    "moose-log": Reader("MOOSE", in_logs=True),
    "comsol-log": Reader("COMSOL", in_logs=True),
}


def reader_named(name: str | None) -> Reader | None:
    key = name and name.lower().replace("opengeosys", "ogs")
    if key is not None and key not in READERS:
        raise unknown("reader", str(name), READERS)
    return READERS[key] if key else None


def as_read(axis: Axis, reader: Reader | None) -> Axis:
    """With the spacing that a reader assumes."""
    return axis if reader is None or reader.in_logs else Axis(axis.name, axis.values, "linear", axis.units)


def to_logs(name: str, values: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(values) if name in LOGARITHMIC else values * math.log(10)


def from_logs(name: str, logs: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.exp(logs) if name in LOGARITHMIC else logs / math.log(10)


def mean_of_roots(logs: Sequence[Floats], weights: Sequence[Floats], exponent: Floats | float) -> Floats:
    """ln (sum of weight * value^exponent)^(1 / exponent), for exponents above zero. A weight of zero hides NaN."""
    with np.errstate(all="ignore"):
        logs = [np.where(weight == 0, -np.inf, each) for each, weight in zip(logs, weights, strict=True)]
        peak = np.maximum(np.maximum.reduce(logs), -1e300)
        roots = sum(weight * np.exp(exponent * (each - peak)) for each, weight in zip(logs, weights, strict=True))
        return peak + np.log(roots) / exponent


def _between(low: Floats, high: Floats, share: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.where(share == 0, low, np.where(share == 1, high, (1 - share) * low + share * high))


def _sampled_triples(axes: Sequence[Axis], along: int) -> Nodes:
    """Shaped (line, triple, 3): neighbouring nodes, the ends included, on lines spread over the other axes."""
    middles = np.unique(np.linspace(1, len(axes[along]) - 2, _TRIPLES).round().astype(np.int64))
    lines = np.arange(_LINES)[:, None, None]
    return tuple(
        middles[:, None] + np.arange(-1, 2)
        if k == along
        else (len(axis) - 1) * ((lines * (1 + k % (_LINES - 1)) + k) % _LINES) // (_LINES - 1)
        for k, axis in enumerate(axes)
    )


def _best_exponents(logs: Floats, share: Floats) -> Floats:
    """By column: the one that best predicts the middle of each triple from its ends."""
    low, middle, high = (logs[..., k, :] for k in range(3))
    predictions = [_between(low, high, share)]
    predictions += [mean_of_roots([low, high], [1 - share, share], exponent) for exponent in _EXPONENTS[1:]]
    usable = np.isfinite(middle) & np.isfinite(np.maximum(low, high))
    with np.errstate(invalid="ignore"):
        errors = np.where(usable, np.abs(np.array(predictions) - middle), 0.0)
    worst = errors.reshape(len(_EXPONENTS), -1, logs.shape[-1]).max(axis=1)
    switches = (worst[0] > _GOOD_ENOUGH) & (worst.min(axis=0) < _CLEARLY_BETTER * worst[0])
    return np.where(switches, _EXPONENTS[worst.argmin(axis=0)], 0.0)


def choose_exponents(
    axes: Sequence[Axis], columns: Mapping[str, int], read: Callable[[Nodes], Mapping[str, Floats]]
) -> dict[str, Floats]:
    """For each variable, shaped (axis, column). `read` gives the variables at some nodes of the table."""
    chosen = {name: np.zeros((len(axes), count)) for name, count in columns.items()}
    for along, axis in enumerate(axes if chosen else ()):
        if len(axis) < 3 or axis.spacing == "log":  # a power of x is straight in logs
            continue
        nodes = _sampled_triples(axes, along)
        low, middle, high = axis.values[nodes[along]].T[:, :, None]
        found = read(nodes)
        for name, exponents in chosen.items():
            exponents[along] = _best_exponents(to_logs(name, found[name].astype(float)), (middle - low) / (high - low))
    return chosen


def exponents_of(plan: Plan, variables: Iterable[str] | None = None) -> dict[str, Floats]:
    def solve(nodes: Nodes) -> Mapping[str, Floats]:
        return plan.solve_points({axis.name: axis.values[at] for axis, at in zip(plan.axes, nodes, strict=True)})[0]

    names = [name for name in variables or plan.variables if name in ROOTED]
    return choose_exponents(plan.axes, {name: plan.system.extra_shape(name)[0] for name in names}, solve)


def _multilinear(corners: Floats, shares: Sequence[Floats]) -> Floats:
    for share in shares:
        corners = _between(corners[0], corners[1], share)
    return corners


def _by_roots(logs: Floats, shares: Sequence[Floats], exponents: Floats) -> Floats:
    """The axes that are in logs go first, then the others from the last to the first."""
    for a, (share, exponent) in enumerate(zip(shares, exponents, strict=True)):
        low, high = np.moveaxis(logs, a, 0)
        logs = np.where(exponent == 0, np.expand_dims(_between(low, high, share), a), logs)
    for a, (share, exponent) in reversed(list(enumerate(zip(shares, exponents, strict=True)))):
        ends = list(np.moveaxis(logs, a, 0))
        logs = np.where(exponent == 0, ends[0], mean_of_roots(ends, [1 - share, share], exponent))
    return logs


def blend(
    name: str, corners: Floats, shares: Sequence[Floats], exponents: Floats | None, reader: Reader | None
) -> Floats:
    """The value in a cell. `corners` starts with a dimension of 2 for each axis, and `shares` weigh the upper ones."""
    if reader and not reader.cross_terms:
        lowest = corners[(0,) * len(shares)]
        steps = (corners[tuple(int(k == a) for k in range(len(shares)))] for a in range(len(shares)))
        with np.errstate(invalid="ignore"):
            return lowest + sum((step - lowest) * share for step, share in zip(steps, shares, strict=True))
    if reader and reader.in_logs and name in LOGARITHMIC:
        return from_logs(name, _multilinear(to_logs(name, corners), shares))
    if reader or exponents is None:
        return _multilinear(corners, shares)
    logs = to_logs(name, corners)
    found = _by_roots(logs, shares, exponents)
    if np.isfinite(found).all():
        return from_logs(name, found)
    if name in LOGARITHMIC:  # a corner is zero or negative
        return np.where(np.isfinite(found), from_logs(name, found), _multilinear(corners, shares))
    return from_logs(name, np.where(np.isfinite(found), found, _by_roots(logs, shares, np.ones_like(exponents))))
