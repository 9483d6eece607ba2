"""The entry point for systems with kinetic reactants. Few users need it, so it is compiled apart."""

from ..data.kinetics import CLOCK, LOCKED
from ..data.model import MODEL, PRESSURE, Model
from ..data.reactions import NONE
from ..data.workspace import N_CELLS, WORK, Work
from ..equilibrium.blocks import begin_block, equilibrate, finish_block
from ..equilibrium.warm_start import remember_inputs
from ..vector.bundles import opener
from ..vector.compilation import entry_point, kernel
from ..vector.simd import LANES, Mask, no_lanes, where
from .failures import record_stops
from .histories import follow_histories, record_extremes
from .integration import integrate
from .program import run_instructions

_open_model, _open_work = opener(MODEL), opener(WORK)


@kernel
def _carry_on_or_start(model: Model, work: Work, is_first: bool) -> Mask:
    """A cell that is the lane's last one at a later time goes on from there. Returns where that one had failed."""
    end = work.given[model.duration_row]
    follow_histories(model, work, work.elapsed[0])  # so that they compare as equal
    is_later = no_lanes() if is_first or model.resumes else end >= work.previous_given[model.duration_row]
    for row in range(0 if model.resumes else model.n_given):
        if row != model.duration_row and not (row == PRESSURE and model.head_space != NONE):
            is_later &= work.given[row] == work.previous_given[row]
    for k in range(len(model.kinetics)):
        work.given[model.kinetics[k].extent] = where(is_later, work.extent[k], 0.0)
        work.furthest[k] = where(is_later, work.furthest[k], 0.0)
    for p in range(len(model.phases)):
        work.is_in_totals[p] = where(is_later, work.is_in_totals[p], 0.0)
    for m in range(0 if model.resumes else len(model.memories)):
        work.memory[m] = where(is_later, work.memory[m], 0.0)
    work.is_underway[0] = where(is_later, 1.0, 0.0)
    work.elapsed[0] = where(is_later, work.elapsed[0], 0.0)
    follow_histories(model, work, work.elapsed[0])
    record_extremes(work, no_lanes(), ~is_later)
    work.time_step[0] = work.first_time_step[0] if model.resumes else where(is_later, work.time_step[0], 0.0)
    if not model.resumes:  # the solution is then the lane's present one, or else starts from its totals
        work.solved[0] = where(is_later & (work.lasting_failure[0] == 0.0), 1.0, 0.0)
    return is_later & (work.lasting_failure[0] > 0.0)


@entry_point
def integrate_cells(model_address: int, work_address: int, count: int) -> None:
    """As `solve_cells`."""
    model, work = _open_model(model_address), _open_work(work_address)
    work.counts[N_CELLS] = count
    for first in range(0, count, LANES):
        adjacent = begin_block(model, work, first)
        run_instructions(model, work, 0, model.first_timed, work.elapsed[0], LOCKED)
        has_failed = _carry_on_or_start(model, work, first == 0)
        valid, started, _ = equilibrate(model, work)
        solved = integrate(model, work, started & ~has_failed)
        is_stopped = (started & ~solved & ~has_failed) | (has_failed & (work.is_stopped[0] > 0.0))
        work.is_stopped[0] = where(is_stopped, 1.0, 0.0)
        record_stops(model, work, is_stopped & valid)
        work.failure[0] = where(has_failed, work.lasting_failure[0], work.failure[0])
        work.lasting_failure[0] = where(valid & ~solved, work.failure[0], 0.0)
        work.clock[0] = work.given[model.duration_row + CLOCK] + work.given[model.duration_row]
        finish_block(model, work, first, adjacent, valid, solved)
        if not model.resumes:
            remember_inputs(model, work)
