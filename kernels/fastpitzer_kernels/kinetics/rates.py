"""The rates at the present solution, with their slopes by the unknowns of a step."""

from ..data.kinetics import TIME
from ..data.model import Model
from ..data.workspace import N_DIRECTIONS, STAGE_SIZE, Work
from ..vector.compilation import inlined, kernel
from ..vector.simd import Lanes, any_lane, maximum, where
from .program import follow_tangents, run_instructions, set_partials
from .traces import apply_rations, set_rations
from .unknowns import load_slopes, rate_slopes, time_unknown

_LAST_GRAIN = 1e-100  # mol


@kernel
def read_cell(model: Model, work: Work, time: Lanes) -> None:
    """Run the timed instructions and the loads.

    A reactant keeps a last grain to the end of a step, so that its law does not switch within it.
    """
    for k in range(len(model.kinetics)):
        left = work.given[model.kinetics[k].amount] - work.given[model.kinetics[k].extent]
        work.kinetic_amount[k] = maximum(left, where(work.is_gone[k] > 0.0, 0.0, _LAST_GRAIN))
    run_instructions(model, work, model.first_timed, model.first_formula, time)


@kernel
def set_timed_tangents(model: Model, work: Work, pace: float) -> None:
    """Differentiate the timed instructions along a direction in which time runs at this pace."""
    for index in range(model.first_timed, model.first_load):
        work.tangent[index] = pace if model.instructions[index].operation == TIME else 0.0
    if pace:
        set_partials(model, work, model.first_timed, model.first_load)
        follow_tangents(model, work, model.first_timed, model.first_load)


@inlined
def _set_slopes(model: Model, work: Work) -> None:
    count = work.counts[N_DIRECTIONS]
    set_partials(model, work, model.first_formula, len(model.instructions))
    for place in range(count + (model.first_load > model.first_timed)):
        unknown = work.step_unknowns[place] if place < count else time_unknown(model)
        if place == 0 or place == count:
            set_timed_tangents(model, work, 0.0 if place == 0 else 1.0)
        loads, slopes = load_slopes(model, work, unknown), rate_slopes(model, work, unknown)
        for index in range(model.first_load, model.first_formula):
            work.tangent[index] = loads[index]
        follow_tangents(model, work, model.first_formula, len(model.instructions))
        for k in range(len(model.kinetics)):
            slopes[k] = work.tangent[model.kinetics[k].rate]


@inlined
def _stop_what_is_gone(model: Model, work: Work, with_slopes: bool) -> None:
    """What is gone cannot dissolve."""
    for k in range(len(model.kinetics)):
        is_stopped = ~(work.kinetic_amount[k] > 0.0) & (work.rate[k] >= 0.0)
        work.rate[k] = where(is_stopped, 0.0, work.rate[k])
        if with_slopes and any_lane(is_stopped):
            for place in range(work.counts[STAGE_SIZE] + 1):
                unknown = work.step_unknowns[place] if place < work.counts[STAGE_SIZE] else time_unknown(model)
                slopes = rate_slopes(model, work, unknown)
                slopes[k] = where(is_stopped, 0.0, slopes[k])


@kernel
def set_rates(model: Model, work: Work, with_slopes: bool) -> None:
    """Set work.rate from the registers that `read_cell` has filled, before any solute is rationed."""
    run_instructions(model, work, model.first_formula, len(model.instructions), work.elapsed[0])
    for k in range(len(model.kinetics)):
        work.rate[k] = work.register[model.kinetics[k].rate]
    if with_slopes:
        _set_slopes(model, work)
    _stop_what_is_gone(model, work, with_slopes)


@kernel
def set_first_rates(model: Model, work: Work, with_slopes: bool) -> None:
    """Set the rates at the start of a step, and the rations that follow from them."""
    set_rates(model, work, with_slopes)
    if work.counts[N_DIRECTIONS] > len(model.kinetics):
        set_rations(model, work)
        apply_rations(model, work, with_slopes)
    for k in range(len(model.kinetics)):
        work.first_rate[k] = work.rate[k]


@kernel
def set_stage_rates(model: Model, work: Work, time: Lanes) -> None:
    """Set the rates at the equilibrium of a stage."""
    read_cell(model, work, time)
    set_rates(model, work, False)
    if work.counts[N_DIRECTIONS] > len(model.kinetics):
        apply_rations(model, work, False)
