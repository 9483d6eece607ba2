"""The numbers of a step's unknowns, in the order that data/kinetics.py gives."""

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
def count_unknowns(model: Model) -> int:
    return time_unknown(model) + 1


@inlined
def rate_slopes(model: Model, work: Work, unknown: int) -> Rows:
    """The derivative of each rate by one unknown."""
    return rows_from(work.rate_slope, unknown * len(model.kinetics))


@inlined
def load_slopes(model: Model, work: Work, unknown: int) -> Rows:
    """The derivative of each load by one unknown. The rows are numbered as the instructions are."""
    return rows_from(work.load_slope, unknown * (model.first_formula - model.first_load) - model.first_load)
