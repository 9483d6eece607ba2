"""One step of Rosenbrock's method.

The method is Rodas3 (Sandu and others 1997): third order, stable however stiff the system, and with an error
estimate of second order. With M = 2 / h - df/dy, its four stages solve

    M k1 = f(y) + h/2 df/dt                 M k3 = f(y + 2 k1) + (k1 - k2) / h
    M k2 = f(y) + 4 k1 / h + 3h/2 df/dt     M k4 = f(y + 2 k1 + k3) + (k1 - k2 - 8/3 k3) / h

The step ends at y + 2 k1 + k3 + k4, and k4 is its error. The method also holds for equations with no derivative, such
as that of a switch along which the state slides.
"""

from ..data.kinetics import STANDSTILL
from ..data.model import Model
from ..data.workspace import N_DIRECTIONS, STAGE_SIZE, Work
from ..equilibrium.verdict import is_only_root
from ..vector.compilation import inlined, kernel
from ..vector.elementary import power
from ..vector.simd import Lanes, Mask, any_lane, maximum, minimum, no_lanes, rows_from, splat, where
from .errors import most_growth_of_step, step_error
from .failures import blame, is_short, lacks_rates, note_wall, relative_change
from .kinks import end_at_first_stage, has_other_phases, is_thrown_back
from .rates import set_stage_rates
from .settling import choose_logarithms, note_turns
from .shortages import share_to_shortage, share_until_one_runs_out
from .stage_matrix import factor_stage_matrix, solve_stage
from .stages import OVERSHOOT, move_to_stage, solve_stage_equilibrium
from .switches import gap_to_close
from .unknowns import (
    count_switches,
    count_unknowns,
    gap_slopes,
    rate_slopes,
    switch_unknown,
    time_unknown,
    trace_unknown,
)

_MOST_GROWTH, _MOST_SHRINKING = 8.0, 0.1
SHRINKING_AT_A_WALL = 0.25
_SHRINKING_WHEN_THROWN = 0.4


@kernel
def _add_stage(model: Model, work: Work, number: int, step: Lanes) -> None:
    """Solve one of the four stages, and bring work.change to where the next stage, or the step, ends."""
    width, drift = count_unknowns(model), rate_slopes(model, work, time_unknown(model))
    k1, k2, k3 = work.stage, rows_from(work.stage, width), rows_from(work.stage, 2 * width)
    for k in range(len(model.kinetics)):
        if number == 0:
            work.right_side[k] = work.first_rate[k] + 0.5 * step * drift[k]
        elif number == 1:
            work.right_side[k] = work.first_rate[k] + 4.0 * k1[k] / step + 1.5 * step * drift[k]
        elif number == 2:
            work.right_side[k] = work.rate[k] + (k1[k] - k2[k]) / step
        else:
            work.right_side[k] = work.rate[k] + (k1[k] - k2[k] - 8.0 / 3.0 * k3[k]) / step
    for unknown in work.step_unknowns[work.counts[N_DIRECTIONS] : work.counts[STAGE_SIZE]]:
        s = unknown - switch_unknown(model, 0)
        opening = (0.5, 1.5, 0.0, 0.0)[number] * step * gap_slopes(model, work, time_unknown(model))[s]
        work.right_side[unknown] = gap_to_close(model, work, s) + opening
    solve_stage(model, work)
    weight = (2.0, 0.0, 1.0, 1.0)[number]
    for unknown in work.step_unknowns[: work.counts[STAGE_SIZE]]:
        work.stage[number * width + unknown] = work.right_side[unknown]
        work.change[unknown] += weight * work.right_side[unknown]


@inlined
def _set_first_headings(model: Model, work: Work, step: Lanes) -> None:
    """Find how fast each margin moves at the start. Here 5 k1 - k2 stands for h f(y), less what relaxes at once."""
    k1, k2 = work.stage, rows_from(work.stage, count_unknowns(model))
    for s in range(count_switches(model)):
        change = step * gap_slopes(model, work, time_unknown(model))[s]
        for unknown in work.step_unknowns[: work.counts[N_DIRECTIONS] if any_lane(work.reach[s] > 0.0) else 0]:
            change += gap_slopes(model, work, unknown)[s] * (5.0 * k1[unknown] - k2[unknown])
        work.first_heading[s] = where(work.side[s] > 0.0, change, -change)


@inlined
def _settle(model: Model, work: Work, lanes: Mask) -> None:
    """Put the moves of slaved traces in place of a step."""
    for unknown in range(count_unknowns(model)):
        work.change[unknown] = where(lanes, 0.0, work.change[unknown])
    for j in range(model.n_unknown):
        work.change[trace_unknown(model, j)] += where(lanes, work.settling_move[j], 0.0)
    for k in range(len(model.kinetics)):
        work.negligible[k] = where(lanes, 0.0, work.negligible[k])


@inlined
def _judge(model: Model, work: Work, lanes: Mask, step: Lanes) -> tuple[Mask, Lanes, Lanes]:
    """Return the lanes that pass, the factor on the next step, and the share of this one until a reactant is gone."""
    wrong = rows_from(work.stage, 3 * count_unknowns(model))
    error, lasts = step_error(model, work, wrong, step), share_until_one_runs_out(model, work)
    blame(model, work, lanes & (error > 1.0), STANDSTILL, wrong)
    growth = minimum(maximum(0.85 * power(error + 1e-10, -1.0 / 3.0), _MOST_SHRINKING), _MOST_GROWTH)
    growth = minimum(maximum(most_growth_of_step(model, work, step), _MOST_SHRINKING), growth)
    is_too_long = lasts < 1.0 - OVERSHOOT
    growth = where(is_too_long, minimum(lasts * (1.0 + 0.5 * OVERSHOOT), growth), growth)
    shortage = share_to_shortage(model, work, step)
    growth = where(shortage < 1.0, minimum(maximum(shortage, _MOST_SHRINKING), growth), growth)
    return lanes & (error <= 1.0) & ~is_too_long & (shortage == 1.0), growth, lasts


@kernel
def try_step(model: Model, work: Work, lanes: Mask, settling: Mask, step: Lanes, time: Lanes) -> tuple[Mask, Lanes]:
    """Try a step that ends at `time`. The `settling` lanes take none, and only find their equilibrium again.

    Returns the lanes that got there, and the factor on the next step.
    """
    for k in range(len(model.kinetics)):
        work.reached[k] = 0.0
    for j in range(model.n_unknown):
        work.reached[trace_unknown(model, j)] = work.available[j]
    for p in range(len(model.phases)):
        work.first_active[p] = work.active[p]
    choose_logarithms(model, work, step)
    factor_stage_matrix(model, work, lanes, 2.0 / step)
    _add_stage(model, work, 0, step)
    _add_stage(model, work, 1, step)
    _set_first_headings(model, work, step)
    work.step_size[0] = where(settling, 0.0, relative_change(model, work, step))
    # Close to a wall, a long step that fails is cheaper to shorten than to solve from its totals.
    is_careful = is_short(work) | ~(work.wall_time[0] > work.elapsed[0]) | ~is_only_root(model, work)
    going, walled, growth, lasts = lanes, no_lanes(), splat(_MOST_SHRINKING), splat(1.0)
    has_kink = no_lanes()
    for number in range(2, 5):
        if number == 4 and any_lane(settling):
            _settle(model, work, settling)
            going |= settling
        if not any_lane(going):
            continue
        fits, share = move_to_stage(model, work, going, number == 4)
        # What a reactant gives beyond its end may be all that a trace lives on, so that step stops short of it.
        share = where(lasts < 1.0, lasts * (1.0 - OVERSHOOT), maximum(share, 1e-6))
        growth = where(going & ~fits, where(share < 1.0, share, _MOST_SHRINKING), growth)
        going = solve_stage_equilibrium(model, work, fits, time, is_careful)
        if number < 4:
            set_stage_rates(model, work, time)
            going &= ~lacks_rates(model, work, going)
            note_turns(model, work, going)
            _add_stage(model, work, number, step)
        walled |= fits & ~going
        if number == 2:  # a later stage that fails has often been thrown far by this one
            work.step_size[0] = where(going, relative_change(model, work, step), work.step_size[0])
            has_kink = has_other_phases(model, work)
        if number < 4 and any_lane(work.is_crawling[0] > 0.0):
            is_thrown = going & is_thrown_back(model, work, step)
            going, growth = going & ~is_thrown, where(is_thrown, _SHRINKING_WHEN_THROWN, growth)
        if number == 3:
            judged = going
            going, wanted, lasts = _judge(model, work, judged, step)
            growth, has_kink = where(judged, wanted, growth), has_kink & going & (lasts == 1.0)
            if any_lane(has_kink):
                end_at_first_stage(model, work, has_kink, step)
    note_wall(work, walled, time)
    return going, where(walled, SHRINKING_AT_A_WALL, growth)
