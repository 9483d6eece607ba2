"""Integrates the rates from an equilibrium to the end of a cell's time, with a step size for each lane."""

from ..data.kinetics import DURATION, LOCKED, RENEWED, TOLERANCE
from ..data.model import DRIED_UP, NOT_INTEGRATED, Model
from ..data.reactions import NONE
from ..data.workspace import Work
from ..equilibrium.derivatives import linearise
from ..equilibrium.iteration import follow_molalities
from ..equilibrium.residuals import set_molalities
from ..vector.compilation import inlined, kernel
from ..vector.elementary import power
from ..vector.simd import Lanes, Mask, any_lane, maximum, minimum, no_lanes, splat, where
from .crossings import pass_switches, step_to_switch
from .errors import set_allowed_errors
from .program import find_needed, run_instructions
from .rates import find_gone, read_cell, set_first_rates
from .rosenbrock import try_step
from .settling import plan_settling
from .slopes import set_load_slopes
from .stages import copy_state, follow_inputs
from .switches import list_sliding, near_a_switch
from .traces import find_traces, recount_spent_phases, set_available
from .unknowns import count_switches, count_unknowns, rate_slopes

_MOST_STEPS = 5000.0  # at a tolerance of 1e-4; a tighter one needs more, by the order of the method
_MOST_UNSOLVED = 300.0  # steps in which a stage had no equilibrium; the birth of a fast solid takes dozens
_STRETCH = 1.1  # of a step, to reach the end
_FIRST_EXTENT = 0.05  # mol, at most, in a first step


@inlined
def _first_step(model: Model, work: Work) -> Lanes:
    step = work.given[model.duration_row + DURATION]
    for k in range(len(model.kinetics)):
        step = minimum(0.1 / abs(rate_slopes(model, work, k)[k]), step)
        step = minimum(_FIRST_EXTENT * work.water_mass[0] / abs(work.first_rate[k]), step)
    return step


@inlined
def _has_rates(model: Model, work: Work) -> Mask:
    finite = ~no_lanes()
    for k in range(len(model.kinetics)):
        finite &= abs(work.first_rate[k]) < 1e300
    return finite


@kernel
def _start_step(model: Model, work: Work, lanes: Mask, branch: int, with_slopes: bool) -> None:
    """Take the present state as the start of a step, and find its rates."""
    follow_inputs(model, work)
    set_available(model, work, work.available)
    if recount_spent_phases(model, work, lanes):
        follow_inputs(model, work)
        set_available(model, work, work.available)
    for j in range(model.n_unknown):
        work.first_total[j] = work.total[j]
    for k in range(len(model.kinetics)):
        work.extent[k] = work.given[model.kinetics[k].extent]
        work.furthest[k] = maximum(abs(work.extent[k]), work.furthest[k])
    for unknown in range(count_unknowns(model)):
        work.change[unknown] = 0.0
    find_traces(model, work, lanes)
    list_sliding(model, work)
    if with_slopes:
        n_major = linearise(model, work, lanes, False)
        read_cell(model, work, work.elapsed[0])
        set_load_slopes(model, work, n_major)
        set_allowed_errors(model, work)
    else:
        set_molalities(model, work)
        follow_molalities(model, work, lanes, False)
        read_cell(model, work, work.elapsed[0])
    set_first_rates(model, work, branch, with_slopes)


@inlined
def _begin(model: Model, work: Work) -> None:
    run_instructions(model, work, 0, model.first_timed, work.elapsed[0], LOCKED)
    for j in range(model.n_unknown):
        work.running_total[j] = work.total[j]
        work.has_turned[j] = work.last_move[j] = 0.0
    for s in range(count_switches(model)):
        work.leader[s], work.reach[s] = NONE, -1.0
    for r in range(len(model.roots)):
        work.root_width[r] = 0.0
    work.is_underway[0], work.far_time[0] = 1.0, 0.0
    find_gone(model, work)
    if len(model.switches):
        read_cell(model, work, work.elapsed[0])
        run_instructions(model, work, model.first_formula, len(model.instructions), work.elapsed[0], LOCKED)
        find_needed(model, work)


@kernel
def integrate(model: Model, work: Work, solved: Mask) -> Mask:
    """Go from an equilibrium at work.elapsed to the end. Returns the lanes that get there, and sets work.failure."""
    end, misses, is_first = work.given[model.duration_row + DURATION], splat(0.0), solved
    steps_left = _MOST_STEPS * maximum(power(1e-4 / work.given[model.duration_row + TOLERANCE], 1.0 / 3.0), 1.0)
    _begin(model, work)
    going, cause, stretch, branch = solved, splat(NOT_INTEGRATED), splat(_STRETCH), RENEWED
    stepped = no_lanes()
    while True:
        with_slopes = any_lane(going & (work.elapsed[0] < end)) or len(model.roots) > 0
        with_slopes = with_slopes or (len(model.switches) > 0 and branch == RENEWED)
        _start_step(model, work, going, branch, with_slopes)
        if not with_slopes and any_lane(going & near_a_switch(model, work)):
            with_slopes = True
            _start_step(model, work, going, branch, True)
        running = going & (work.elapsed[0] < end)
        work.time_step[0] = where(running & (work.time_step[0] == 0.0), _first_step(model, work), work.time_step[0])
        refused = pass_switches(model, work, going, stepped, with_slopes)
        branch, stepped = LOCKED, no_lanes()
        if any_lane(refused):
            copy_state(model, work, refused, False)
            continue
        going &= _has_rates(model, work)
        running &= going
        if not any_lane(running):
            break
        copy_state(model, work, ~no_lanes(), True)
        for s in range(count_switches(model)):
            work.first_margin[s] = work.margin[s]
        wanted, longest = work.time_step[0], step_to_switch(model, work)
        is_last = work.elapsed[0] + minimum(stretch * wanted, longest) >= end
        step = work.last_time_step[0] = where(is_last, end - work.elapsed[0], minimum(wanted, longest))
        settling = plan_settling(model, work, running)
        stepping = running & ~settling
        taken, unsolved, growth = try_step(model, work, stepping, settling, step)
        stepped = stepping & taken
        stretch = where(taken, _STRETCH, 1.0)  # or a step that is refused would be tried again as it was
        work.elapsed[0] = where(stepping, where(is_last, end, work.elapsed[0] + step), work.elapsed[0])
        copy_state(model, work, ~taken, False)
        following = where(taken & (growth >= 1.0), maximum(wanted, step * growth), step * growth)
        work.time_step[0] = where(stepping, following, work.time_step[0])
        work.first_time_step[0] = where(is_first & stepped, following, work.first_time_step[0])
        is_first &= ~stepped
        misses += where(unsolved, 1.0, 0.0)
        steps_left -= 1.0
        cause = where(unsolved & (work.failure[0] >= DRIED_UP), work.failure[0], cause)
        going &= ~(running & ((misses > _MOST_UNSOLVED) | (steps_left < 0.0) | ~(following > 1e-100)))
    work.failure[0] = where(solved, where(going, 0.0, cause), work.failure[0])
    return going
