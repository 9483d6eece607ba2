"""The linear system that each stage of a step solves.

An extent's row is that of the method. A trace's row says that it changes by what the extents bring to it. That of
a switch along which the state slides says that its gap closes.
"""

from ..data.model import Model
from ..data.workspace import N_DIRECTIONS, STAGE_SIZE, Work
from ..vector.compilation import inlined, kernel
from ..vector.elimination import factor, substitute
from ..vector.simd import Lanes, Mask, Rows, maximum, rows_from, splat, where
from .traces import trace_unit
from .unknowns import gap_slopes, rate_slopes, switch_unknown


@inlined
def _set_balance_row(model: Model, work: Work, row: Rows, place: int) -> None:
    j = work.step_unknowns[place] - len(model.kinetics)
    for k in range(len(model.kinetics)):
        for term in model.terms[model.kinetics[k].count_start : model.kinetics[k].count_stop]:
            if term.index == j:
                row[k] = -term.coefficient * work.is_trace[j]
    row[place] = trace_unit(work, j)


@inlined
def _set_sliding_row(model: Model, work: Work, row: Rows, place: int) -> None:
    s = work.step_unknowns[place] - switch_unknown(model, 0)
    for column in range(work.counts[N_DIRECTIONS]):
        row[column] = where(work.leader[s] == s, -gap_slopes(model, work, work.step_unknowns[column])[s], 0.0)
    row[place] = where(work.leader[s] == s, 0.0, 1.0)


@inlined
def _scale_row(model: Model, work: Work, row: Rows, place: int) -> None:
    """Scale a row by its largest entry for an extent, which puts it in mol."""
    largest = splat(0.0)
    for k in range(len(model.kinetics)):
        largest = maximum(abs(row[k]), largest)
    largest = where(largest > 1e-300, largest, 1.0)
    work.row_scale[place] = scale = 1.0 / largest
    for column in range(work.counts[STAGE_SIZE]):
        row[column] *= scale


@kernel
def factor_stage_matrix(model: Model, work: Work, lanes: Mask, diagonal: Lanes) -> None:
    """Factor the system in which the extents' rows are `diagonal`, in 1/s, less the slopes of their rates."""
    size = work.counts[STAGE_SIZE]
    for entry in range((size + 1) ** 2):
        work.stage_matrix[entry] = 0.0
    for place in range(size):
        # The extents go last. A trace then follows from a rate that holds it, and not from a difference of extents.
        work.stage_order[place] = (place + len(model.kinetics)) % size
        row = rows_from(work.stage_matrix, place * (size + 1))
        if place < len(model.kinetics):
            for column in range(size):
                row[column] = where(lanes, -rate_slopes(model, work, work.step_unknowns[column])[place], 0.0)
            row[place] += diagonal
        elif place < work.counts[N_DIRECTIONS]:
            _set_balance_row(model, work, row, place)
        else:
            _set_sliding_row(model, work, row, place)
        _scale_row(model, work, row, place)
    factor(work.stage_matrix, size, work.stage_order, work.stage_pattern, work.stage_pivots, lanes)


@kernel
def solve_stage(model: Model, work: Work) -> None:
    """Turn work.right_side into the solution. The rows of traces have no right side."""
    size = work.counts[STAGE_SIZE]
    for place in range(size):
        unknown = work.step_unknowns[place]
        side = work.right_side[unknown] * work.row_scale[place]
        if place >= work.counts[N_DIRECTIONS]:
            s = unknown - switch_unknown(model, 0)
            side = where(work.leader[s] == s, side, 0.0)
        work.stage_solution[place] = splat(0.0) if len(model.kinetics) <= place < work.counts[N_DIRECTIONS] else side
    substitute(work.stage_matrix, size, work.stage_order, work.stage_pattern, work.stage_pivots, work.stage_solution)
    for place in range(size):
        work.right_side[work.step_unknowns[place]] = work.stage_solution[place]
