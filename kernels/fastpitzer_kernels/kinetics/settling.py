"""Brings a slaved trace to the level at which its rates balance, in moves that take no time.

A mineral may hold an element at 1e-100 mol, and no step could follow it down there. The search is Newton's method in
the logarithm, kept within a bracket by bisection. It makes or loses no more matter than rounding does.
"""

from ..data.kinetics import DURATION, TOLERANCE
from ..data.model import Model
from ..data.workspace import N_DIRECTIONS, Work
from ..vector.compilation import inlined, kernel
from ..vector.elementary import log
from ..vector.simd import Lanes, Mask, any_lane, maximum, minimum, no_lanes, splat, where
from .traces import NOTHING, RUN_OUT, is_only_noise, net_supply, own_slope, trace_unit

_AT_ONCE = 0.01  # of the tolerance: the share of the duration in which a slaved trace is replaced
_UNNOTICED = 0.03  # of the rounding of its balance: the most that a slaved trace holds
_BALANCED, _SETTLED = 0.1, 1e-3  # in its logarithm: from how far a step can take it, and where a search ends
_STIFF = 10.0  # times that a trace is replaced in one step


@inlined
def _gross_flow(model: Model, work: Work, j: int) -> Lanes:
    total = splat(0.0)
    for k in range(len(model.kinetics)):
        for term in model.terms[model.kinetics[k].count_start : model.kinetics[k].count_stop]:
            if term.index == j:
                total += abs(term.coefficient * work.first_rate[k])
    return total


@inlined
def _next_move(work: Work, j: int, lanes: Mask, supply: Lanes, slope: Lanes, most: Lanes) -> Lanes:
    """Narrow the bracket in these lanes, and return ln of the factor by which the trace moves next."""
    here, last = log(trace_unit(work, j)), abs(work.last_move[j])
    is_new = (last == 0.0) | (work.highest_ln[j] - work.lowest_ln[j] < 0.1 * _SETTLED)
    low = where(supply > 0.0, here, where(is_new, -1e4, work.lowest_ln[j]))
    high = where(supply < 0.0, here, where(is_new, 1e4, work.highest_ln[j]))
    bottom, top = log(splat(RUN_OUT)), log(most)
    newton = where(supply > 0.0, log(1.0 + minimum(supply / slope, 1e300)), supply / slope)
    proposed = minimum(maximum(here + newton, bottom), top)
    is_good = (proposed > low) & (proposed < high) & (is_new | (abs(newton) < 0.5 * last) | (abs(newton) > 100.0))
    move = where(is_good, proposed, 0.5 * (maximum(low, bottom) + minimum(high, top))) - here
    work.lowest_ln[j] = where(lanes, low, work.lowest_ln[j])
    work.highest_ln[j] = where(lanes, high, work.highest_ln[j])
    work.last_move[j] = where(lanes, move, work.last_move[j])
    return where(lanes, move, 0.0)


@kernel
def plan_settling(model: Model, work: Work, lanes: Mask) -> Mask:
    """Find the traces that are slaved, and move the first that is not at its level. Returns the lanes with a move.

    The searches are nested: each move of a trace lets all those before it search anew.
    """
    duration = work.given[model.duration_row + DURATION]
    moment, moves = _AT_ONCE * work.given[model.duration_row + TOLERANCE] * duration, no_lanes()
    traces = work.step_unknowns[len(model.kinetics) : work.counts[N_DIRECTIONS]]
    for unknown in traces:
        j = unknown - len(model.kinetics)
        supply, slope, amount = net_supply(model, j, work.first_rate), own_slope(model, work, j), work.available[j]
        # A rising trace is slaved only if something is known to push back.
        is_searching = work.has_turned[j] > 0.0
        flow = maximum(where(is_searching | (supply < 0.0), abs(supply), 0.0), slope)
        most = minimum(_UNNOTICED * work.rounding[j], moment * maximum(abs(supply), slope))
        is_slaved = (work.is_trace[j] > 0.0) & (amount < _UNNOTICED * work.rounding[j]) & (amount < moment * flow)
        is_slaved &= flow * duration > NOTHING
        work.is_slaved[j] = where(is_slaved, 1.0, 0.0)
        is_off = abs(supply) > where(is_searching, _SETTLED, _BALANCED) * slope + 1e-6 * _gross_flow(model, work, j)
        has_room = ((supply > 0.0) & (amount < 0.4 * most)) | ((supply < 0.0) & (amount > 2.0 * RUN_OUT))
        is_moving = (
            lanes & ~moves & is_slaved & is_off & has_room & ~is_only_noise(model, work, j, abs(supply) * duration)
        )
        work.settling_move[j] = _next_move(work, j, is_moving, supply, slope, 0.5 * most)
        work.has_turned[j] = where(is_moving, 1.0, work.has_turned[j])
        for before in range(j if any_lane(is_moving) else 0):
            work.last_move[before] = where(is_moving, 0.0, work.last_move[before])
        moves |= is_moving
    for j in range(model.n_unknown):
        work.has_turned[j] = where(moves, work.has_turned[j], 0.0)
        work.last_move[j] = where(moves, work.last_move[j], 0.0)
    return moves


@kernel
def note_turns(model: Model, work: Work, lanes: Mask) -> None:
    """Mark each trace that rose at the start of a step, and falls at the present stage."""
    for unknown in work.step_unknowns[len(model.kinetics) : work.counts[N_DIRECTIONS]]:
        j = unknown - len(model.kinetics)
        has_turned = lanes & (net_supply(model, j, work.first_rate) > 0.0) & (net_supply(model, j, work.rate) < 0.0)
        work.has_turned[j] = where(has_turned, 1.0, work.has_turned[j])


@kernel
def choose_logarithms(model: Model, work: Work, step: Lanes) -> None:
    """A slaved trace that a step replaces many times obeys mass action, which is nearly linear in logarithms."""
    for unknown in work.step_unknowns[len(model.kinetics) : work.counts[N_DIRECTIONS]]:
        j = unknown - len(model.kinetics)
        is_stiff = (step * own_slope(model, work, j) > _STIFF * trace_unit(work, j)) & (work.is_rationed[j] == 0.0)
        work.is_logarithmic[j] = where(is_stiff | (abs(work.settling_move[j]) > 0.0), work.is_slaved[j], 0.0)
