"""Comparisons in rates, and the birth of a reactant that is gone. Each is a switch, whose gap changes sign.

A switch keeps its side through a step, so that the step is smooth, and a step that ends far beyond it is taken again,
shorter. Where both sides push towards it, the state slides along it: the rates are then the mixture of the two branches
that keeps the gap at zero (Filippov's rule), and the share of the other branch is an unknown of the step.

A switch is within reach if errors of the tolerance's size could close its gap.
"""

from ..data.kinetics import DURATION, LOCKED, RENEWED, TOLERANCE
from ..data.model import Model
from ..data.reactions import NONE
from ..data.workspace import N_DIRECTIONS, STAGE_SIZE, Work
from ..vector.compilation import inlined, kernel
from ..vector.simd import Lanes, Mask, any_lane, maximum, minimum, no_lanes, splat, where
from .errors import NOISE
from .rates import set_first_rates
from .stage_matrix import factor_stage_matrix, solve_stage
from .traces import ENDLESS, NOTHING
from .unknowns import count_switches, gap_slopes, most_sliding, rate_slopes, switch_unknown, time_unknown

_GLANCE = 1e-3  # of a step: how far ahead the state is followed, to let what is stiff relax
JUST_PAST = 1e-3  # of its reach: how far beyond a switch a step aims
_ADRIFT = 100.0  # reaches; only a jump of its gap takes a sliding state that far from its switch
_FLAT = 1e-13  # of a gap: the reach of a switch that has no slopes
_MOST_ROUNDS = 12


@inlined
def is_within_reach(work: Work, s: int) -> Mask:
    return abs(work.gap[s]) <= work.reach[s]


@inlined
def gap_to_close(model: Model, work: Work, s: int) -> Lanes:
    """A sliding state closes its gap in a step however short, so the equilibrium's own noise must not count."""
    noise = NOISE / work.given[model.duration_row + TOLERANCE] * work.reach[s]
    return where(abs(work.gap[s]) > noise, work.gap[s], 0.0)


@kernel
def list_sliding(model: Model, work: Work) -> None:
    """Add each switch along which some lane slides to the unknowns of a step."""
    size = work.counts[N_DIRECTIONS]
    for s in range(len(model.kinetics), count_switches(model)):
        work.step_unknowns[size] = switch_unknown(model, s)
        size += any_lane(work.leader[s] == s)
    work.counts[STAGE_SIZE] = size


@kernel
def near_a_switch(model: Model, work: Work) -> Mask:
    """The lanes that slide along a switch, or have one within reach, or are beyond one."""
    near = no_lanes()
    for s in range(count_switches(model)):
        is_beyond = where(work.side[s] > 0.0, work.gap[s], -work.gap[s]) < 0.0
        near |= (work.leader[s] >= 0.0) | is_within_reach(work, s) | is_beyond
    return near


@kernel
def _glance_ahead(model: Model, work: Work, lanes: Mask, moment: Lanes) -> None:
    """Take four implicit Euler steps on the linearised rates, and draw the parabola of the last three back to now.

    That gives each gap and each share without the error that a stiff reactant removes at once, and how fast they move.
    """
    count, drift = len(model.kinetics), time_unknown(model)
    factor_stage_matrix(model, work, lanes, 1.0 / moment)
    for s in range(count_switches(model)):
        work.relaxed_gap[s] = work.gap[s]
    for k in range(count):
        work.pace[k] = work.first_rate[k]
    for number in range(4):
        for k in range(count):
            work.right_side[k] = work.pace[k] + moment * rate_slopes(model, work, drift)[k]
        for unknown in work.step_unknowns[work.counts[N_DIRECTIONS] : work.counts[STAGE_SIZE]]:
            s = unknown - switch_unknown(model, 0)
            gap = gap_to_close(model, work, s) if number == 0 else splat(0.0)
            work.right_side[unknown] = gap + moment * gap_slopes(model, work, drift)[s]
        solve_stage(model, work)
        weight = (1.0, 1.0, -5.0, 3.0)[number]
        for k in range(count):
            work.pace[k] = work.right_side[k] / moment
        for s in range(count_switches(model)):
            change = moment * gap_slopes(model, work, drift)[s]
            for unknown in work.step_unknowns[: work.counts[N_DIRECTIONS]]:
                change += gap_slopes(model, work, unknown)[s] * work.right_side[unknown]
            work.relaxed_gap[s] += weight * change
            work.heading[s] = change / moment
        for unknown in work.step_unknowns[work.counts[N_DIRECTIONS] : work.counts[STAGE_SIZE]]:
            s = unknown - switch_unknown(model, 0)
            work.relaxed_share[s] = (
                work.relaxed_share[s] if number else work.other_share[s]
            ) + weight * work.right_side[unknown]


@inlined
def _margin_of_share(model: Model, work: Work, s: int) -> Lanes:
    """Nothing holds the state on a switch whose branches agree, or whose gap has jumped away."""
    has_jump, share = no_lanes(), work.relaxed_share[s]
    duration = maximum(work.given[model.duration_row + DURATION], 1.0)
    for k in range(len(model.kinetics)):
        has_jump |= abs(rate_slopes(model, work, switch_unknown(model, s))[k]) * duration > NOTHING
    holds = has_jump & (abs(share) < ENDLESS) & (abs(work.gap[s]) < _ADRIFT * work.reach[s])
    return where(holds, minimum(share, 1.0 - share), -1.0)


@kernel
def set_margins(model: Model, work: Work, lanes: Mask, step: Lanes) -> None:
    """Find how far each switch is from having to change: by its gap, or by its share if the state slides along it."""
    is_close = no_lanes()
    for s in range(count_switches(model)):
        is_close |= lanes & (is_within_reach(work, s) | (work.leader[s] >= 0.0))
    if any_lane(is_close):
        _glance_ahead(model, work, lanes, _GLANCE * step)
    for s in range(count_switches(model)):
        gap = where(is_within_reach(work, s) & lanes, work.relaxed_gap[s], work.gap[s])
        margin = where(gap == gap, where(work.side[s] > 0.0, gap, -gap), ENDLESS)
        # The amount of a solid that is gone stays at zero, and does not show how long ago it crossed.
        is_flat = (work.reach[s] < _FLAT * abs(gap)) & (margin < 0.0)
        margin = where(is_flat, -ENDLESS, margin) if s >= len(model.kinetics) else margin
        sliding = _margin_of_share(model, work, s) if any_lane(work.leader[s] == s) else margin
        work.margin[s] = where(work.leader[s] == s, sliding, where(work.leader[s] >= 0.0, ENDLESS, margin))


@kernel
def _overlap(model: Model, work: Work, s: int, other: int) -> Lanes:
    """The scalar product of two switches' gradients, each in units of its reach."""
    total = splat(0.0)
    for unknown in work.step_unknowns[: work.counts[N_DIRECTIONS]]:
        slopes, resolution = gap_slopes(model, work, unknown), work.resolution[unknown]
        total += (slopes[s] * resolution / work.reach[s]) * (slopes[other] * resolution / work.reach[other])
    return total


@kernel
def _begin_sliding(model: Model, work: Work, s: int, lanes: Mask) -> None:
    """Other comparisons may name the same threshold in other words. They then change sides with this one."""
    own = _overlap(model, work, s, s)
    for other in range(len(model.kinetics), count_switches(model)):
        is_twin = lanes & is_within_reach(work, other) & (work.leader[other] < 0.0)
        if other != s and any_lane(is_twin):
            overlap = _overlap(model, work, s, other)
            is_twin &= overlap * overlap > (1.0 - 1e-9) * own * _overlap(model, work, other, other)
            work.side[other] = where(is_twin, where(overlap > 0.0, work.side[s], 1.0 - work.side[s]), work.side[other])
            work.leader[other] = where(is_twin, s, work.leader[other])
            work.has_slid[other] = where(is_twin, 1.0, work.has_slid[other])
    work.leader[s], work.other_share[s] = where(lanes, s, work.leader[s]), where(lanes, 0.0, work.other_share[s])
    work.has_slid[s] = where(lanes, 1.0, work.has_slid[s])


@inlined
def _end_sliding(model: Model, work: Work, s: int, lanes: Mask) -> None:
    """The state leaves on the side that has all the share. One that has only tried to slide must be there to cross."""
    is_there = where(work.side[s] > 0.0, work.gap[s], -work.gap[s]) < JUST_PAST * work.reach[s]
    crosses = lanes & (work.relaxed_share[s] > 1.0) & ((work.has_slid[s] == 0.0) | is_there)
    for other in range(len(model.kinetics), count_switches(model)):
        leaves = lanes & (work.leader[other] == s)
        work.side[other] = where(leaves & crosses, 1.0 - work.side[other], work.side[other])
        work.leader[other] = where(leaves, NONE, work.leader[other])
        work.has_slid[other] = where(leaves, 1.0, work.has_slid[other])
        work.has_changed[other] = where(leaves, 1.0, work.has_changed[other])


@inlined
def _follow_margins(model: Model, work: Work, lanes: Mask) -> Mask:
    """Change each switch whose margin is used up. One within reach changes once at most. Returns where any did."""
    changed = no_lanes()
    for s in range(count_switches(model)):
        is_due = lanes & (work.margin[s] < 0.0)
        if not any_lane(is_due):
            continue
        turns = is_due & (work.leader[s] < 0.0) & ((work.has_changed[s] == 0.0) | ~is_within_reach(work, s))
        work.side[s] = where(turns, 1.0 - work.side[s], work.side[s])
        work.has_changed[s] = where(turns, 1.0, work.has_changed[s])
        changed |= turns | (is_due & (work.leader[s] == s))
        _end_sliding(model, work, s, is_due & (work.leader[s] == s))
    return changed


@inlined
def _try_sliding(model: Model, work: Work, lanes: Mask, step: Lanes) -> Mask:
    """Let each lane try the first switch within reach that this step would cross. Returns those that have one."""
    trying, room = no_lanes(), most_sliding(model) - (work.counts[STAGE_SIZE] - work.counts[N_DIRECTIONS])
    for s in range(len(model.kinetics), count_switches(model)):
        ahead = work.margin[s] + step * where(work.side[s] > 0.0, work.heading[s], -work.heading[s])
        tries = lanes & ~trying & is_within_reach(work, s) & (work.leader[s] < 0.0) & (work.has_slid[s] == 0.0)
        tries &= ahead < minimum(work.margin[s], 0.0) - JUST_PAST * work.reach[s]
        is_listed = any_lane(work.leader[s] == s)
        if any_lane(tries) and (is_listed or room > 0):
            _begin_sliding(model, work, s, tries)
            trying, room = trying | tries, room - (not is_listed)
    return trying


@kernel
def choose_sides(model: Model, work: Work, lanes: Mask, step: Lanes) -> Mask:
    """Decide the side of each switch for the next step, after `set_margins`. Returns the lanes in which one changed."""
    for s in range(count_switches(model)):
        work.has_changed[s] = work.has_slid[s] = 0.0
        work.former_side[s], work.former_leader[s] = work.side[s], work.leader[s]
    for _ in range(_MOST_ROUNDS):
        changed = _follow_margins(model, work, lanes)
        changed |= _try_sliding(model, work, lanes & ~changed, step)
        if not any_lane(changed):
            break
        list_sliding(model, work)
        set_first_rates(model, work, RENEWED, True)
        set_margins(model, work, lanes, step)
    for unknown in work.step_unknowns[work.counts[N_DIRECTIONS] : work.counts[STAGE_SIZE]]:
        s = unknown - switch_unknown(model, 0)
        share = minimum(maximum(work.relaxed_share[s], 0.0), 1.0)
        work.other_share[s] = where(lanes & (work.leader[s] == s), share, work.other_share[s])
    if work.counts[STAGE_SIZE] > work.counts[N_DIRECTIONS]:
        set_first_rates(model, work, LOCKED, True)
    differs = no_lanes()
    for s in range(count_switches(model)):
        differs |= ~((work.side[s] == work.former_side[s]) & (work.leader[s] == work.former_leader[s]))
    return differs
