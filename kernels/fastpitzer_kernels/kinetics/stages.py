"""The state at the start of a step, and the equilibrium at the other extents that its stages reach."""

from ..data.kinetics import BAD_CONDITIONS, NO_EQUILIBRIUM, TOLERANCE
from ..data.model import Model
from ..data.workspace import N_DIRECTIONS, Work
from ..equilibrium.composition import set_presence, set_totals, valid_lanes
from ..equilibrium.phases.mixtures import set_possible_mixtures
from ..equilibrium.speciation import solve_from_guess
from ..vector.compilation import inlined, kernel
from ..vector.elementary import log
from ..vector.simd import Lanes, Mask, Rows, any_lane, maximum, minimum, no_lanes, rows_from, splat, where
from .failures import blame
from .histories import follow_histories
from .traces import ENDLESS, ROUNDING, RUN_OUT, trace_amount
from .unknowns import count_switches, trace_unknown

OVERSHOOT = 1e-3  # of its last step, by which a reactant may pass zero before it is set to that
_SHORT_OF_ZERO = 0.99  # of the way to where a solute runs out, for a step that would have passed it


@kernel
def _copy(own: Rows, saved: Rows, count: int, lanes: Mask, is_saving: bool) -> Rows:
    for row in range(count):
        if is_saving:
            saved[row] = where(lanes, own[row], saved[row])
        else:
            own[row] = where(lanes, saved[row], own[row])
    return rows_from(saved, count)


@kernel
def copy_state(model: Model, work: Work, lanes: Mask, is_saving: bool) -> None:
    """Save the state of these lanes as the start of their step, or bring them back to it."""
    rest = work.saved
    for rows in (work.present, work.ln_molality):
        rest = _copy(rows, rest, len(model.species), lanes, is_saving)
    for rows in (work.amount, work.active, work.share, work.ln_lambda, work.frozen, work.is_in_totals):
        rest = _copy(rows, rest, len(model.phases), lanes, is_saving)
    for rows in (work.ln_water_mass, work.ln_water_activity, work.elapsed, work.time_step):
        rest = _copy(rows, rest, 1, lanes, is_saving)
    rest = _copy(work.memory, rest, len(model.memories), lanes, is_saving)
    rest = _copy(work.running_total, rest, model.n_unknown, lanes, is_saving)
    for rows in (work.furthest, work.is_gone):
        rest = _copy(rows, rest, len(model.kinetics), lanes, is_saving)
    for rows in (work.side, work.leader, work.other_share):
        rest = _copy(rows, rest, count_switches(model), lanes, is_saving)
    for kinetic in model.kinetics:
        rest = _copy(rows_from(work.given, kinetic.extent), rest, 1, lanes, is_saving)


@kernel
def follow_inputs(model: Model, work: Work) -> None:
    """Bring the totals, and what can exist, up to date with the extents."""
    set_totals(model, work)
    set_presence(model, work)
    set_possible_mixtures(model, work)


@inlined
def _predict(model: Model, work: Work, lanes: Mask) -> None:
    """Move the solution by its responses. A small species rises in proportion to an extent, not as its exponential."""
    count = len(model.species)
    for i in range(count + 1):
        change = splat(0.0)
        for k in range(len(model.kinetics)):
            change += work.response[k * (count + 1) + i] * work.stride[k]
        if any_lane(abs(change) > 0.01):
            change = where(abs(change) > 0.01, log(maximum(1.0 + change, 0.1)), change)
        change = where(abs(change) < 40.0, change, 0.0)
        for unknown in work.step_unknowns[len(model.kinetics) : work.counts[N_DIRECTIONS]]:
            change += work.response[unknown * (count + 1) + i] * work.stride[unknown]
        state = work.ln_water_mass if i == count else rows_from(work.ln_molality, i)
        state[0] += where(lanes & (abs(change) < 1e4), change, 0.0)


@kernel
def move_to_stage(model: Model, work: Work, lanes: Mask, is_end: bool) -> tuple[Mask, Lanes]:
    """Set the extents and the running totals from work.change.

    Returns the lanes in which that takes no more of any solute than there is, and for the others the share of the step
    that would not. At the step's end, each trace must also keep its balance.
    """
    # The equilibrium's own rows are free between its solves.
    brought, withheld, moved = work.gains, work.losses, work.gross
    for j in range(model.n_unknown + 1):
        brought[j] = withheld[j] = moved[j] = 0.0
    tolerance, overshoots = work.given[model.duration_row + TOLERANCE], no_lanes()
    for k in range(len(model.kinetics)):
        kinetic = model.kinetics[k]
        left = work.given[kinetic.amount] - work.extent[k]
        runs_out = work.change[k] >= left - (work.negligible[k] if is_end else splat(0.0))
        lanes &= abs(work.change[k]) < ENDLESS
        overshoots |= (work.change[k] > left + work.negligible[k]) & (work.is_gone[k] == 0.0)
        change = where(lanes, where(runs_out, left, work.change[k]), work.reached[k])
        work.given[kinetic.extent] = where(lanes & runs_out, work.given[kinetic.amount], work.extent[k] + change)
        work.stride[k], work.reached[k] = change - work.reached[k], change
        for term in model.terms[kinetic.count_start : kinetic.count_stop]:
            brought[term.index] += term.coefficient * change
            withheld[term.index] += term.coefficient * (work.change[k] - change)
            moved[term.index] += abs(term.coefficient * change)
    share, fits = splat(1.0), lanes
    for j in range(model.n_unknown):
        start, is_trace = work.available[j], work.is_trace[j] > 0.0
        amount, total = start + brought[j], work.first_total[j] + brought[j]
        is_within = amount >= 0.0
        if any_lane(is_trace):
            unknown, rounding = trace_unknown(model, j), work.rounding[j] + ROUNDING * moved[j]
            own = trace_amount(model, work, j)
            if is_end:
                own -= where(work.is_logarithmic[j] + work.is_rationed[j] > 0.0, 0.0, withheld[j])
            kept = where(own == 0.0, minimum(start, RUN_OUT), maximum(own, RUN_OUT))
            keeps_balance = (
                abs(kept - amount) <= rounding
                if is_end
                else (own >= -rounding) & (kept <= 1e3 * rounding + 2.0 * abs(amount))
            )
            is_within = (is_trace & keeps_balance) | (~is_trace & is_within)
            total = where(is_trace, kept - (start - work.first_total[j]), total)
            ratio = kept / work.reached[unknown]
            work.stride[unknown] = where(is_trace & (ratio > 0.0) & (ratio < 1e300), log(ratio), 0.0)
            work.reached[unknown] = where(lanes, kept, work.reached[unknown])
            start = where(is_trace, start + 0.5 * rounding, start)
        elif work.counts[N_DIRECTIONS] > len(model.kinetics):
            work.stride[trace_unknown(model, j)] = 0.0
        if is_end and any_lane(abs(withheld[j]) > 0.0):  # other reactants may have taken what one had not left to give
            overdrawn = minimum(abs(withheld[j]), OVERSHOOT * (moved[j] - abs(brought[j])))
            is_within &= ~overshoots | (overdrawn <= tolerance * abs(amount) + work.rounding[j])
        fits &= is_within
        reach = where(amount < 0.0, _SHORT_OF_ZERO * start / (start - amount), 0.25)
        share = where(lanes & ~is_within, minimum(reach, share), share)
        work.running_total[j] = where(lanes & is_within, total, work.first_total[j])
    return fits, share


@kernel
def solve_stage_equilibrium(model: Model, work: Work, lanes: Mask, time: Lanes, is_careful: Mask) -> Mask:
    """Go on from the present state, after `move_to_stage`. Returns the lanes that have an equilibrium there.

    Only the careful lanes go on to the costly starts from their totals, if the quick attempt fails.
    """
    was_present = work.losses
    for j in range(model.n_unknown):
        was_present[j] = work.present[j]
    follow_histories(model, work, time)
    follow_inputs(model, work)
    if len(model.histories):
        valid = valid_lanes(model, work)
        blame(model, work, lanes & ~valid, BAD_CONDITIONS, work.change)
        lanes &= valid
    arrived = no_lanes()
    for j in range(model.n_unknown):
        arrived |= ~(work.present[j] == was_present[j])
    _predict(model, work, lanes)
    if not any_lane(lanes):
        return lanes
    solved = solve_from_guess(model, work, lanes & (is_careful | arrived), lanes & ~arrived)[0]
    blame(model, work, lanes & ~solved, NO_EQUILIBRIUM, work.change)
    work.equilibrium_failure[0] = where(lanes & ~solved, work.failure[0], work.equilibrium_failure[0])
    return solved
