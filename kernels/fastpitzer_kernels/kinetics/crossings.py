"""Judges a step that has crossed a switch, and finds the step that ends just past it.

The search is false position between the present state and the end of the last step that went too far, with the
correction of Anderson and Björck for an end that stays, and bisection where that is slow.
"""

from ..data.kinetics import DURATION, RENEWED, TOLERANCE
from ..data.model import Model
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.simd import Lanes, Mask, any_lane, maximum, minimum, no_lanes, splat, where
from .errors import INSTANT, TIMING
from .rates import find_gone, read_cell, set_first_rates
from .switches import JUST_PAST, choose_sides, is_within_reach, set_margins
from .traces import ENDLESS
from .unknowns import count_switches

_DEEP = 3.0  # reaches; a shallower dip may be the error of the step before


@inlined
def _is_measured(margin: Lanes) -> Mask:
    """The logarithm of what is absent, for one, tells nothing of how far off a switch is."""
    return abs(margin) < 0.5 * ENDLESS


@inlined
def _overshoot(model: Model, work: Work, step: Lanes) -> tuple[Lanes, Mask]:
    """The share of the step that lay beyond a switch, and the lanes that ended out of reach of one they crossed."""
    beyond, is_far = splat(0.0), no_lanes()
    is_instant = step < INSTANT * work.given[model.duration_row + DURATION]
    for s in range(count_switches(model)):
        first, last = maximum(work.first_margin[s], 0.0), work.margin[s]
        own = where(_is_measured(first) & _is_measured(last), last / (last - first), 0.5)
        beyond = where(last < 0.0, maximum(own, beyond), beyond)
        # A rate that rises from exactly zero, as with a solute that was absent, is out of reach after any step.
        is_just_born = is_instant & (work.first_margin[s] == 0.0) if s < len(model.kinetics) else no_lanes()
        is_far |= (last < 0.0) & (work.leader[s] < 0.0) & ~is_within_reach(work, s) & ~is_just_born
        work.last_margin[s] = last
    return beyond, is_far


@inlined
def _share_to_dip(model: Model, work: Work) -> Lanes:
    """A step may cross a switch and come back. Returns the share of it at which a parabola shows that, or 1."""
    share = splat(1.0)
    for s in range(count_switches(model)):
        first, slope, last = work.first_margin[s], work.first_heading[s], work.margin[s]
        lowest_at = 0.5 * slope / (first + slope - last)
        dips = (
            (slope < 0.0)
            & (lowest_at > 0.0)
            & (first + 0.5 * slope * lowest_at < minimum(first, 0.0) - _DEEP * work.reach[s])
        )
        dips &= (work.leader[s] < 0.0) & (last >= 0.0) & _is_measured(last) & (work.reach[s] > 0.0)
        if s < len(model.kinetics):  # the margin of a birth is a rate, which may be too small to matter
            dips &= -slope * work.last_time_step[0] > work.allowed[s]
        share = where(dips, minimum(lowest_at, share), share)
    return share


@inlined
def _correction(new: Lanes, old: Lanes) -> Lanes:
    factor = 1.0 - new / old
    return where((factor > 0.0) & (factor < 1.0), factor, 0.5)


@inlined
def _narrow_bracket(model: Model, work: Work, refused: Mask, short: Mask) -> None:
    """The last step's end becomes the far end where it was `refused`, and the near end where it fell `short`."""
    was_refused, was_seeking = work.was_refused[0] > 0.0, work.far_time[0] > 0.0
    for s in range(count_switches(model)):
        last, near, far = work.last_margin[s], work.near_margin[s], work.far_margin[s]
        is_again = was_seeking & was_refused & (far < 0.0)
        past = where(refused, minimum(JUST_PAST * work.reach[s], 0.1 * abs(last)), work.aim[s])
        past = where(refused & (work.leader[s] >= 0.0), 1e-3 * abs(last), past)
        first = maximum(work.first_margin[s], 0.0) + past
        near_if_refused = where(is_again, minimum(near, first) * _correction(last + past, far), first)
        far_if_short = where(was_refused, far, far * _correction(last + past, near))
        work.near_margin[s] = where(refused, near_if_refused, where(short, last + past, near))
        work.far_margin[s] = where(refused, where(last < 0.0, last + past, 0.0), where(short, far_if_short, far))
        work.far_margin[s] = where(short & ~_is_measured(last), 0.0, work.far_margin[s])
        work.aim[s] = past


@kernel
def pass_switches(
    model: Model, work: Work, lanes: Mask, stepped: Mask, has_moved: Mask, with_slopes: bool
) -> tuple[Mask, Lanes]:
    """Choose the switches' sides for the next step, and judge the last one in the `stepped` lanes.

    A lane that has not moved keeps its sides, or a step and its retrial could each undo the other's choice.

    Returns the lanes in which it ended too far past a switch. Where it seems to have crossed one and come back, the
    second result is the share of it that may be tried; elsewhere that is 1.
    """
    duration = work.given[model.duration_row + DURATION]
    ahead = where(work.time_step[0] > 0.0, minimum(work.time_step[0], where(duration > 0.0, duration, ENDLESS)), 1.0)
    step = where(stepped, work.last_time_step[0], ahead)
    set_margins(model, work, lanes, step)
    beyond, is_far = _overshoot(model, work, step)
    dip = where(stepped & ~(beyond > 0.0), _share_to_dip(model, work), 1.0)
    stepped &= dip == 1.0
    for k in range(len(model.kinetics)):
        work.former_pace[k] = work.pace[k]
    if any_lane(find_gone(model, work) & lanes):
        read_cell(model, work, work.elapsed[0])
        set_first_rates(model, work, RENEWED, with_slopes)
        set_margins(model, work, lanes, step)
    changed = choose_sides(model, work, lanes & has_moved, maximum(step, ahead))
    if not any_lane((beyond > 0.0) | (work.far_time[0] > 0.0)):
        return no_lanes(), dip
    is_wrong, late = no_lanes(), beyond * step
    for k in range(len(model.kinetics)):
        is_wrong |= late * abs(work.pace[k] - work.former_pace[k]) > work.allowed[k]
    tolerance = work.given[model.duration_row + TOLERANCE]
    is_wrong &= late > TIMING * tolerance * work.elapsed[0]
    is_far &= (late > INSTANT * work.elapsed[0]) & (work.last_progress[0] > TIMING * tolerance)
    refused = lanes & stepped & (is_wrong | is_far)
    # The bracket's end is counted from the present state, since a step may be shorter than the rounding of the clock.
    left = work.far_time[0] - where(stepped, step, 0.0)
    short = stepped & ~refused & ~changed & (left > 0.0)
    _narrow_bracket(model, work, refused, short)
    following = where(refused, step, where(short | ~(stepped | changed), left, 0.0))
    is_slow = (following > 0.5 * work.far_time[0]) & (work.far_time[0] > 0.0)
    work.slow_tries[0] = where(stepped, where(is_slow, work.slow_tries[0] + 1.0, 0.0), work.slow_tries[0])
    work.far_time[0] = following
    work.was_refused[0] = where(stepped, where(refused, 1.0, 0.0), work.was_refused[0])
    return refused, dip


@kernel
def step_to_switch(model: Model, work: Work) -> Lanes:
    """The seconds to just past the first switch that a longer step has crossed; endless where there is none."""
    share = splat(1.0)
    for s in range(count_switches(model) if any_lane(work.far_time[0] > 0.0) else 0):
        near, far = work.near_margin[s], work.far_margin[s]
        own = where(_is_measured(near) & _is_measured(far), maximum(near / (near - far), 1e-6), 0.25)
        share = where(far < 0.0, minimum(own, share), share)
    # Shorter steps may put the crossing a little later than the long one did, and so beyond the bracket.
    share = where((share > 0.9) & (work.was_refused[0] + work.slow_tries[0] == 0.0), 1.0, share)
    share = where(work.slow_tries[0] >= 2.0, 0.5, share)
    return where(work.far_time[0] > 0.0, share * work.far_time[0], ENDLESS)
