"""Looks ahead in time for what a step must not pass over. It runs only the program, and solves no equilibrium.

A landmark is a time at which a comparison of time changes, a sum or a logarithm of time changes sign, or any part of a
rate turns from rising to falling or back. Between landmarks every part is monotonic, so the ends of a step show the
error control all that happens in it. A feature can be narrow beside its own time only through a difference such as
time - t0, whose sign changes there however narrow it is.
"""

from ..data.kinetics import ADD, CLOCK, EQUAL, LESS, LOG, SUBTRACT, TIME
from ..data.model import Model
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.simd import Lanes, Mask, any_lane, maximum, minimum, no_lanes, splat, where
from .errors import INSTANT
from .program import run_instructions
from .traces import ENDLESS
from .unknowns import count_switches, rate_slopes, time_unknown

_SPACING = 0.05  # of the time, and of a second before the first one
_FINEST_TURN = 3.0  # times that the search for a turn is refined; that for a change of sign goes on to an instant
_NOISE = 1e-12  # relative; a smaller change may be rounding


@inlined
def instant_at(model: Model, work: Work, time: Lanes) -> Lanes:
    """The seconds that the clock cannot resolve, so far into the integration."""
    return INSTANT * maximum(work.given[model.duration_row + CLOCK] + time, 1e-9)


@inlined
def _marks_a_moment(model: Model, index: int) -> bool:
    """Whether this instruction has a landmark where it changes sign. Most that read the state do so as it relaxes."""
    step = model.instructions[index]
    if index < model.first_load:
        return step.operation in (ADD, SUBTRACT, LOG, LESS, EQUAL)
    if step.operation != SUBTRACT:
        return False
    return TIME in (model.instructions[step.a].operation, model.instructions[step.b].operation)


@kernel
def _sample(model: Model, work: Work, time: Lanes, is_fresh: Mask, is_coarse: Mask) -> tuple[Mask, Mask]:
    """Run all that reads time. Returns the lanes with a change of sign since the last sample, and those with a turn."""
    flips = turns = no_lanes()
    last_mixed = len(model.instructions) if model.has_moving_peaks else model.first_mixed
    for first, stop in ((model.first_timed, model.first_load), (model.first_mixed, last_mixed)):
        run_instructions(model, work, first, stop, time, count_switches(model))  # which no lane slides along
        for index in range(first, stop):
            step, value, last = model.instructions[index], work.register[index], work.sampled[index]
            size, is_needed = abs(value), work.is_needed[index] > 0.0
            if step.operation in (ADD, SUBTRACT):
                size = abs(work.register[step.a]) + abs(work.register[step.b])
            has_moved = (abs(value - last) > _NOISE * size) & ~is_fresh
            trend = where(has_moved, where(value > last, 1.0, -1.0), 0.0)
            turns |= is_needed & (trend * work.sampled_trend[index] < 0.0)
            if _marks_a_moment(model, index):
                has_flipped = ((value > 0.0) & (last <= 0.0)) | ((value <= 0.0) & (last > 0.0))
                flips |= is_needed & has_flipped & (has_moved | ~(is_coarse | is_fresh))
            work.sampled_trend[index] = where(has_moved | is_fresh, trend, work.sampled_trend[index])
            work.sampled[index] = value
    return flips, turns


@kernel
def find_landmark(model: Model, work: Work, lanes: Mask, start: Lanes, stop: Lanes) -> Mask:
    """Set work.landmark to the first one between two times, or to endless. Returns the lanes that have one.

    It is the last time before any jump, so that a step which ends there is smooth.
    """
    time = previous = older = start
    spacing, depth, found, is_fresh, wanted = 0.25 * (stop - start), splat(0.0), splat(ENDLESS), lanes, lanes
    while any_lane(lanes):
        flips, turns = _sample(model, work, time, is_fresh, depth == 0.0)
        turns &= depth < _FINEST_TURN
        has_one = lanes & (flips | turns)
        found = where(has_one, previous, found)
        is_done = (has_one & (time - previous <= instant_at(model, work, time))) | (~has_one & ~(time < stop))
        # Otherwise the samples around it are gone through again, more closely.
        is_fresh, back = has_one, where(turns, older, previous)
        spacing, stop = where(has_one, 0.125 * (time - back), spacing), where(has_one, time, stop)
        depth += where(has_one, 1.0, 0.0)
        stride = minimum(spacing, _SPACING * maximum(work.given[model.duration_row + CLOCK] + time, 1.0))
        following = minimum(time + maximum(stride, 0.1 * instant_at(model, work, time)), stop)
        older, previous = where(has_one, back, previous), where(has_one, back, time)
        time = where(has_one, back, following)
        lanes &= ~is_done
    work.landmark[0] = where(wanted, found, work.landmark[0])
    return wanted & (found < ENDLESS)


@kernel
def note_poles(model: Model, work: Work, before: Mask, after: Mask) -> None:
    """Keep what each rate would give in an instant that is skipped, if it grows without bound towards that instant.

    The lanes stand just `before` or just `after` one. For 1 / sqrt(time) that is next to nothing, but not for 1 / time.
    """
    instant, drift = 3.0 * instant_at(model, work, work.elapsed[0]), rate_slopes(model, work, time_unknown(model))
    for k in range(len(model.kinetics) if any_lane(before | after) else 0):
        growth = instant * drift[k] / work.first_rate[k]
        is_pole = (before & (growth > 0.01)) | (after & (growth < -0.01))
        work.skipped[k] = where(is_pole, maximum(instant * abs(work.first_rate[k]), work.skipped[k]), work.skipped[k])
        work.pole_time[0] = where(is_pole, work.elapsed[0], work.pole_time[0])
