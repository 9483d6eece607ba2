"""The rates at the present solution, with their slopes by the unknowns of a step."""

import math

from ..data.kinetics import LOCKED, TIME
from ..data.model import Model
from ..data.workspace import N_DIRECTIONS, STAGE_SIZE, Work
from ..vector.compilation import inlined, kernel
from ..vector.simd import Lanes, Mask, maximum, no_lanes, splat, where
from .program import finite_or_zero, follow_tangents, run_instructions, set_partials, take_side
from .traces import ENDLESS, apply_rations, set_rations
from .unknowns import count_switches, gap_slopes, load_slopes, rate_slopes, switch_unknown, time_unknown

_LAST_GRAIN = 1e-100  # mol
_ROOT_WIDTH = 0.1  # of what the tolerance leaves open of a root's base
_BEYOND_ROOT = 1000.0  # widths


@kernel
def find_gone(model: Model, work: Work) -> Mask:
    """Flag the reactants that are gone. Returns the lanes in which one has just run out, or been born."""
    changed = no_lanes()
    for k in range(len(model.kinetics)):
        kinetic = model.kinetics[k]
        is_gone = where(work.given[kinetic.amount] > work.given[kinetic.extent], 0.0, 1.0)
        changed |= ~(is_gone == work.is_gone[k])
        work.is_gone[k] = is_gone
    return changed


@kernel
def read_cell(model: Model, work: Work, time: Lanes) -> None:
    """Run the timed instructions and the loads.

    A reactant keeps a last grain to the end of a step, so that its law does not switch within it.
    """
    for k in range(len(model.kinetics)):
        left = work.given[model.kinetics[k].amount] - work.given[model.kinetics[k].extent]
        work.kinetic_amount[k] = maximum(left, where(work.is_gone[k] > 0.0, 0.0, _LAST_GRAIN))
    run_instructions(model, work, model.first_timed, model.first_formula, time, LOCKED)


@kernel
def set_timed_tangents(model: Model, work: Work, pace: float) -> None:
    """Differentiate the timed instructions along a direction in which time runs at this pace."""
    for index in range(model.first_timed, model.first_load):
        work.tangent[index] = pace if model.instructions[index].operation == TIME else 0.0
    if pace:
        set_partials(model, work, model.first_timed, model.first_load)
        follow_tangents(model, work, model.first_timed, model.first_load)


@inlined
def _keep_gradients(model: Model, work: Work, unknown: int) -> None:
    """Store the slopes of the gaps by one unknown, and add what its resolution leaves open to each reach and width."""
    count, slopes, resolution = len(model.kinetics), gap_slopes(model, work, unknown), work.resolution[unknown]
    for k in range(count):
        slopes[k] = -work.is_gone[k] * work.tangent[model.kinetics[k].rate]
    for c in range(len(model.switches)):
        comparison = model.instructions[model.switches[c].instruction]
        slopes[count + c] = work.tangent[comparison.b] - work.tangent[comparison.a]
    for s in range(count_switches(model)):
        work.reach[s] += abs(slopes[s]) * resolution
    for r in range(len(model.roots)):
        work.root_width[r] += (
            _ROOT_WIDTH * abs(work.tangent[model.instructions[model.roots[r].instruction].a]) * resolution
        )


@inlined
def _clear_reaches(model: Model, work: Work) -> None:
    for k in range(len(model.kinetics)):
        work.reach[k] = 0.0
    for c in range(len(model.switches)):
        compared = work.register[model.instructions[model.switches[c].instruction].a]
        work.reach[len(model.kinetics) + c] = 1e-14 * finite_or_zero(abs(compared))
    for r in range(len(model.roots)):
        work.root_width[r] = 0.0


@kernel
def _add_branch(model: Model, work: Work, branch: int, weight: Lanes, with_slopes: bool) -> None:
    """Run the formulas on one branch, and add its share to the rates. What is gone and not being born has no rate."""
    count, is_own = len(model.kinetics), branch < 0
    run_instructions(model, work, model.first_formula, len(model.instructions), work.elapsed[0], branch)
    weights = work.right_side  # which is free between stages
    for k in range(count):
        rate = work.register[model.kinetics[k].rate]
        is_on = take_side(work, k, where(work.is_gone[k] > 0.0, -rate, ENDLESS), branch) > 0.0
        rate, weights[k] = where(is_on | ~(rate == rate), rate, 0.0), where(is_on, weight, 0.0)
        if is_own:
            work.branch_rate[k] = work.rate[k] = rate
            continue
        # As a difference, so that a share far from 0 or 1 cannot round away a rate that both branches have.
        jump = where(work.leader[branch] == branch, rate - work.branch_rate[k], 0.0)
        work.rate[k] += weight * jump
        if with_slopes:
            rate_slopes(model, work, switch_unknown(model, branch))[k] = finite_or_zero(jump)
    if not with_slopes:
        return
    set_partials(model, work, model.first_formula, len(model.instructions))
    if is_own:
        _clear_reaches(model, work)
    directions = work.counts[N_DIRECTIONS]
    for place in range(directions + (model.first_load > model.first_timed)):
        unknown = work.step_unknowns[place] if place < directions else time_unknown(model)
        if place == 0 or place == directions:
            set_timed_tangents(model, work, 0.0 if place == 0 else 1.0)
        loads, slopes = load_slopes(model, work, unknown), rate_slopes(model, work, unknown)
        for index in range(model.first_load, model.first_formula):
            work.tangent[index] = loads[index]
        follow_tangents(model, work, model.first_formula, len(model.instructions))
        for k in range(count):
            slopes[k] = weights[k] * work.tangent[model.kinetics[k].rate] + (splat(0.0) if is_own else slopes[k])
        if is_own:
            _keep_gradients(model, work, unknown)
    for r in range(len(model.roots) if is_own else 0):  # far beyond zero, a fractional power has no value after all
        base = work.register[model.instructions[model.roots[r].instruction].a]
        work.root_width[r] = where(base < -_BEYOND_ROOT * work.root_width[r], math.nan, work.root_width[r])


@inlined
def _other_share(model: Model, work: Work, s: int) -> Lanes:
    return where(work.leader[s] == s, work.other_share[s] + work.change[switch_unknown(model, s)], 0.0)


@kernel
def _set_rates(model: Model, work: Work, branch: int, with_slopes: bool) -> None:
    """Mix the branches of the switches along which the state slides."""
    sliding, own = work.step_unknowns[work.counts[N_DIRECTIONS] : work.counts[STAGE_SIZE]], splat(1.0)
    for unknown in sliding:
        own -= _other_share(model, work, unknown - switch_unknown(model, 0))
    _add_branch(model, work, branch, own, with_slopes)
    for unknown in sliding:
        s = unknown - switch_unknown(model, 0)
        _add_branch(model, work, s, _other_share(model, work, s), with_slopes)


@kernel
def _remember(model: Model, work: Work, branch: int) -> None:
    """Keep what the programs PUT, for the times at which their conditions skip that.

    A state that slides along a switch is on both of its sides, so a flag that either sets stays set.
    """
    for place in range(work.counts[N_DIRECTIONS] - 1, work.counts[STAGE_SIZE]):
        lanes = ~no_lanes()
        if place >= work.counts[N_DIRECTIONS]:
            branch = work.step_unknowns[place] - switch_unknown(model, 0)
            lanes = work.leader[branch] == branch
        run_instructions(model, work, model.first_formula, len(model.instructions), work.elapsed[0], branch)
        for m in range(len(model.memories)):
            value = work.register[model.memories[m].instruction]
            work.memory[m] = where(lanes & (abs(value) < 1e300), value, work.memory[m])
        run_instructions(model, work, model.first_load, model.first_formula, work.elapsed[0], LOCKED)


@kernel
def set_first_rates(model: Model, work: Work, branch: int, with_slopes: bool) -> None:
    """Set the rates at the start of a step from what `read_cell` has read, and the rations that follow from them."""
    if len(model.memories):
        _remember(model, work, branch)
    for _ in range(2 if with_slopes and len(model.roots) else 1):  # the first pass finds the widths of the roots
        _set_rates(model, work, branch, with_slopes)
    if work.counts[N_DIRECTIONS] > len(model.kinetics):
        set_rations(model, work)
        apply_rations(model, work, with_slopes)
    for k in range(len(model.kinetics)):
        work.first_rate[k] = work.rate[k]


@kernel
def set_stage_rates(model: Model, work: Work, time: Lanes) -> None:
    """Set the rates at the equilibrium of a stage."""
    read_cell(model, work, time)
    _set_rates(model, work, LOCKED, False)
    if work.counts[N_DIRECTIONS] > len(model.kinetics):
        apply_rations(model, work, False)
