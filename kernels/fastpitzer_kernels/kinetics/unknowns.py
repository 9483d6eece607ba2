"""The numbers of a step's unknowns, in the order that data/kinetics.py gives."""

from ..data.kinetics import SLIDING_PER_REACTANT
from ..data.model import Model
from ..data.workspace import Work
from ..vector.compilation import inlined
from ..vector.simd import Rows, rows_from


@inlined
def trace_unknown(model: Model, component: int) -> int:
    return len(model.kinetics) + component


@inlined
def time_unknown(model: Model) -> int:
    return len(model.kinetics) + model.n_unknown


@inlined
def switch_unknown(model: Model, switch: int) -> int:
    return time_unknown(model) + 1 + switch


@inlined
def count_switches(model: Model) -> int:
    return len(model.kinetics) + len(model.switches)


@inlined
def most_sliding(model: Model) -> int:
    return min(len(model.switches), SLIDING_PER_REACTANT * len(model.kinetics))


@inlined
def count_unknowns(model: Model) -> int:
    return switch_unknown(model, count_switches(model))


@inlined
def gap_slopes(model: Model, work: Work, unknown: int) -> Rows:
    """The derivative of each switch's gap by an extent, a trace or time."""
    return rows_from(work.gap_slope, unknown * count_switches(model))


@inlined
def rate_slopes(model: Model, work: Work, unknown: int) -> Rows:
    """The derivative of each rate by one unknown."""
    return rows_from(work.rate_slope, unknown * len(model.kinetics))


@inlined
def load_slopes(model: Model, work: Work, unknown: int) -> Rows:
    """The derivative of each load by one unknown. The rows are numbered as the instructions are."""
    return rows_from(work.load_slope, unknown * (model.first_formula - model.first_load) - model.first_load)
