"""Integrates the rates from an equilibrium to the end of a cell's time, with a step size for each lane."""

from ..data.kinetics import DURATION, LOCKED, NO_EQUILIBRIUM, RENEWED
from ..data.model import DRIED_UP, NOT_INTEGRATED, Model
from ..data.reactions import NONE
from ..data.workspace import Work
from ..equilibrium.derivatives import linearise
from ..equilibrium.iteration import follow_molalities
from ..equilibrium.residuals import set_molalities
from ..vector.compilation import inlined, kernel
from ..vector.simd import Mask, any_lane, maximum, no_lanes, where
from .control import adapt_step, guess_first_step, plan_step
from .crossings import pass_switches
from .errors import set_allowed_errors
from .failures import begin_watch, has_no_integral, is_hopeless, lacks_rates, note_wall
from .histories import follow_histories, record_extremes
from .landmarks import find_landmark, instant_at, note_poles
from .program import find_needed, run_instructions
from .rates import find_gone, read_cell, set_first_rates
from .rosenbrock import SHRINKING_AT_A_WALL, try_step
from .settling import plan_settling
from .slopes import set_load_slopes
from .stages import copy_state, follow_inputs
from .stiffness import has_lost_stiffness, note_stiffness, was_stiff
from .switches import list_sliding, near_a_switch
from .traces import find_traces, recount_spent_phases, set_available
from .unknowns import count_switches, count_unknowns

_SHRINKING_WHEN_SOFTENED = 0.4


@kernel
def _evaluate(model: Model, work: Work, lanes: Mask) -> None:
    """Bring all that follows from the state up to date, after some lanes have been put back to an earlier one."""
    follow_histories(model, work, work.elapsed[0])
    follow_inputs(model, work)
    set_molalities(model, work)
    follow_molalities(model, work, lanes, False)


@kernel
def _start_step(model: Model, work: Work, lanes: Mask, branch: int, with_slopes: bool) -> None:
    """Take the present state as the start of a step, and find its rates."""
    set_available(model, work, work.available)
    if recount_spent_phases(model, work, lanes):
        _evaluate(model, work, lanes)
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
    read_cell(model, work, work.elapsed[0])
    if with_slopes:
        set_load_slopes(model, work, lanes, linearise(model, work, lanes, work.is_crawling[0] > 0.0))
        set_allowed_errors(model, work)
    set_first_rates(model, work, branch, with_slopes)


@inlined
def _begin(model: Model, work: Work) -> None:
    for j in range(model.n_unknown):
        work.running_total[j] = work.total[j]
        work.has_turned[j] = work.last_move[j] = 0.0
    for s in range(count_switches(model)):
        work.leader[s], work.reach[s] = NONE, -1.0
    for r in range(len(model.roots)):
        work.root_width[r] = 0.0
    work.is_underway[0], work.far_time[0], work.misses[0] = 1.0, 0.0, 0.0
    work.landmark[0], work.has_skipped[0] = -1.0, 0.0
    begin_watch(model, work)
    find_gone(model, work)
    if len(model.switches) or model.first_load > model.first_timed:
        read_cell(model, work, work.elapsed[0])
        run_instructions(model, work, model.first_formula, len(model.instructions), work.elapsed[0], LOCKED)
        find_needed(model, work)


@inlined
def _passed_over_a_peak(model: Model, work: Work, stepped: Mask) -> Mask:
    """Look for landmarks in the last step again, since a factor that was zero at its start may have hidden one."""
    step, end, ahead = work.last_time_step[0], work.elapsed[0], work.landmark[0]
    margin = 1e-6 * step + 2.0 * instant_at(model, work, end)
    found = find_landmark(model, work, stepped, end - step + margin, end - margin)
    work.landmark[0] = where(found, work.landmark[0], ahead)
    return found


@kernel
def _arrive(model: Model, work: Work, lanes: Mask, stepped: Mask, has_moved: Mask, branch: int) -> Mask:
    """Find the rates and the switches' sides at the present state, and judge the step that the `stepped` lanes took.

    Returns the lanes in which that step does not stand. They are back at its start.
    """
    running = lanes & (work.elapsed[0] < work.given[model.duration_row + DURATION])
    with_slopes = any_lane(running | (stepped & was_stiff(model, work))) or len(model.roots) > 0
    with_slopes = with_slopes or (len(model.switches) > 0 and branch == RENEWED)
    _start_step(model, work, lanes, branch, with_slopes)
    if not with_slopes and any_lane(lanes & near_a_switch(model, work)):
        with_slopes = True
        _start_step(model, work, lanes, branch, True)
    guess_first_step(model, work, running)
    softened = stepped & has_lost_stiffness(model, work)
    hidden = _passed_over_a_peak(model, work, stepped) if model.has_moving_peaks else no_lanes()
    crossed, share = pass_switches(model, work, lanes, stepped & ~(softened | hidden), has_moved, with_slopes)
    walled = lacks_rates(model, work, stepped & ~(crossed | softened | hidden) & (share == 1.0))
    note_wall(work, walled, work.elapsed[0])
    share = where(walled, SHRINKING_AT_A_WALL, where(softened, _SHRINKING_WHEN_SOFTENED, share))
    refused = crossed | hidden | (share < 1.0)
    if any_lane(refused):
        copy_state(model, work, refused, False)
        _evaluate(model, work, lanes)
        work.time_step[0] = where(share < 1.0, share * work.last_time_step[0], work.time_step[0])
        work.last_progress[0] = where(refused, 0.0, work.last_progress[0])
        work.misses[0] = where(share < 1.0, 1.0, work.misses[0])
    return refused


@inlined
def _advance(model: Model, work: Work, going: Mask, lanes: Mask, has_moved: Mask) -> tuple[Mask, Mask, Mask]:
    """Try a step, or a move that takes no time, in these lanes among those that are `going`.

    Returns the lanes that have taken a step, those that have moved in either way, and those that must be given up.
    """
    copy_state(model, work, ~no_lanes(), True)
    for s in range(count_switches(model)):
        work.first_margin[s] = work.margin[s]
    note_stiffness(model, work)
    step, time, skips = plan_step(model, work, lanes, has_moved)
    note_poles(model, work, skips, work.has_skipped[0] > 0.0)
    work.has_skipped[0], diverges = where(skips, 1.0, 0.0), has_no_integral(model, work, skips)
    settling = plan_settling(model, work, lanes & ~skips)
    stepping = lanes & ~settling & ~skips
    time = where(stepping | skips, time, work.elapsed[0])
    taken, growth = try_step(model, work, stepping, settling | skips, step, time)
    work.elapsed[0] = time
    copy_state(model, work, ~taken, False)
    if any_lane(lanes & ~taken) or len(model.histories):
        _evaluate(model, work, going)
    adapt_step(work, stepping, taken, step, growth)
    return stepping & taken, taken, diverges | is_hopeless(model, work, lanes, taken, where(stepping, step, 0.0))


@kernel
def integrate(model: Model, work: Work, solved: Mask) -> Mask:
    """Go from an equilibrium at work.elapsed to the end. Returns the lanes that get there, and sets work.failure."""
    _begin(model, work)
    going, stepped, has_moved, is_first, branch = solved, no_lanes(), solved, solved, RENEWED
    while True:
        refused = _arrive(model, work, going, stepped, has_moved, branch)
        work.first_time_step[0] = where(is_first & stepped & ~refused, work.time_step[0], work.first_time_step[0])
        is_first &= ~stepped | refused
        if any_lane(refused):
            stepped, has_moved = no_lanes(), has_moved & ~refused
            continue
        running = going & (work.elapsed[0] < work.given[model.duration_row + DURATION])
        lacking = lacks_rates(model, work, going)
        if branch == RENEWED and model.first_load > model.first_timed:
            # A rate such as 1 / sqrt(time) has no value at the start, and yet has an integral.
            work.landmark[0] = where(lacking, work.elapsed[0], work.landmark[0])
            has_moved, lacking = has_moved & ~lacking, lacking & ~running
        going &= ~lacking
        if len(model.histories):
            record_extremes(work, going, no_lanes())
        if not any_lane(running & going):
            break
        stepped, has_moved, hopeless = _advance(model, work, going, running & going, has_moved)
        going, stepped, branch = going & ~hopeless, stepped & ~hopeless, LOCKED
    diverges = has_no_integral(model, work, going)
    going, work.elapsed[0] = going & ~diverges, where(diverges, work.pole_time[0], work.elapsed[0])
    has_dried = (work.stop_cause[0] == NO_EQUILIBRIUM) & (work.equilibrium_failure[0] >= DRIED_UP)
    cause = where(has_dried, work.equilibrium_failure[0], NOT_INTEGRATED)
    work.failure[0] = where(solved, where(going, 0.0, cause), work.failure[0])
    return going
