"""Solutes that run out, or that are far smaller than what passes through them.

Such a trace cannot be had as a sum of extents, so it is an unknown of the step beside them: its change over its amount.
One that holds next to nothing and follows its rates at once is slaved, and its logarithm may take its place. One that
has run out is rationed: its unknown is then the share of their rates that its users get.
"""

from ..data.kinetics import DURATION, TOLERANCE
from ..data.model import Model
from ..data.reactions import EITHER_WAY, MEMBER, NONE, ONLY_DISSOLVES, SOLID
from ..data.workspace import N_DIRECTIONS, STAGE_SIZE, Work
from ..equilibrium.reactions import is_finite, is_matter
from ..vector.compilation import inlined, kernel
from ..vector.elementary import exp
from ..vector.simd import Lanes, Mask, Rows, any_lane, maximum, minimum, no_lanes, splat, where
from .unknowns import rate_slopes, time_unknown, trace_unknown

ENDLESS = 1e30  # mol
NOTHING = 1e-30  # mol; no error under it counts
RUN_OUT = 1e-150  # mol; a solute stays at this, so that it keeps a logarithm
ROUNDING = 1e-13  # of all that holds an element, by which one step may miss its balance

_INEXHAUSTIBLE = 1e4  # mol; more of a reactant only says that it never runs out, and adds no rounding
_TRACE = 1e-9  # of a mol, or of the turnover if that is more
_NEARLY_GONE = 1e-3  # of a phase's starting amount


@kernel
def set_available(model: Model, work: Work, rows: Rows) -> None:
    """Find the mol of each component that is dissolved, sorbed or in a phase at equilibrium, after `set_totals`."""
    for j in range(model.n_unknown):
        is_bounded = is_matter(model, j) and not (model.components[j].signed or model.components[j].adjusted)
        rows[j] = work.total[j] if is_bounded else splat(ENDLESS)
    for p in range(len(model.phases)):
        start = -work.floor[p] if is_finite(model, p) else ENDLESS * (1.0 - work.frozen[p])
        for k in range(model.phases[p].count_start, model.phases[p].count_stop if any_lane(start > 0.0) else 0):
            if model.terms[k].index < model.n_unknown:
                rows[model.terms[k].index] += abs(model.terms[k].coefficient) * start
    for content in model.contents:  # its total is then a difference
        if content.amount < 0.0 and content.component < model.n_unknown:
            rows[content.component] = ENDLESS


@kernel
def recount_spent_phases(model: Model, work: Work, lanes: Mask) -> bool:
    """Move a phase's starting amount into the totals while one of its components is nearly used up.

    What is left of that component would otherwise be the difference of the two. Returns whether anything moved.
    """
    moved = no_lanes()
    for p in range(len(model.phases)):
        phase, start = model.phases[p], work.given[model.first_phase_row + p]
        is_plain = phase.kind == SOLID and phase.family == NONE and phase.direction <= ONLY_DISSOLVES
        if not (is_plain or phase.kind == MEMBER):
            continue
        was_in, is_scarce = work.is_in_totals[p] > 0.0, no_lanes()
        for term in model.terms[phase.count_start : phase.count_stop]:
            if term.index < model.n_unknown:
                is_scarce |= work.available[term.index] < _NEARLY_GONE * start
        may_move = work.inert[p] == 0.0
        if phase.direction != EITHER_WAY:
            may_move &= work.amount[p] == work.floor[p]
        enters, leaves = lanes & is_scarce & ~was_in & may_move, lanes & was_in & ~is_scarce
        if not any_lane(enters | leaves):
            continue
        moles = where(enters, start, where(leaves, -start, 0.0))
        for term in model.terms[phase.count_start : phase.count_stop]:
            work.running_total[term.index] += term.coefficient * moles
        work.amount[p] += moles
        work.frozen[p] = where(leaves, 0.0, work.frozen[p])
        work.is_in_totals[p] = where(enters, 1.0, where(leaves, 0.0, work.is_in_totals[p]))
        moved |= enters | leaves
    return any_lane(moved)


@kernel
def find_traces(model: Model, work: Work, lanes: Mask) -> None:
    """List the unknowns of a step that change the solution: the extents, and each trace that some lane has."""
    for j in range(model.n_unknown + 1):
        work.turnover[j] = work.rounding[j] = work.is_trace[j] = 0.0
        work.is_slaved[j] = work.is_rationed[j] = work.is_logarithmic[j] = work.settling_move[j] = 0.0
    for k in range(len(model.kinetics)):
        kinetic = model.kinetics[k]
        work.step_unknowns[k] = k
        amount = minimum(work.given[kinetic.amount], _INEXHAUSTIBLE)
        for term in model.terms[kinetic.count_start : kinetic.count_stop]:
            work.turnover[term.index] += abs(term.coefficient) * work.furthest[k]
            work.rounding[term.index] += abs(term.coefficient) * kinetic.is_substance * amount
            work.is_trace[term.index] = 1.0 if term.index < model.n_unknown else 0.0
    count = len(model.kinetics)
    for j in range(model.n_unknown):
        work.rounding[j] = ROUNDING * (work.rounding[j] + work.turnover[j]) + 100.0 * NOTHING
        is_trace = lanes & (work.is_trace[j] > 0.0) & (work.available[j] < _TRACE * maximum(work.turnover[j], 1.0))
        work.is_trace[j] = where(is_trace, 1.0, 0.0)
        work.step_unknowns[count] = trace_unknown(model, j)
        count += any_lane(is_trace)
    work.counts[N_DIRECTIONS] = work.counts[STAGE_SIZE] = count


@inlined
def trace_unit(work: Work, j: int) -> Lanes:
    """The mol that a trace's unknown is counted in."""
    return maximum(work.available[j], RUN_OUT)


@kernel
def net_supply(model: Model, j: int, by_reactant: Rows) -> Lanes:
    """What these rates, slopes or extents bring to one component."""
    total = splat(0.0)
    for k in range(len(model.kinetics)):
        for term in model.terms[model.kinetics[k].count_start : model.kinetics[k].count_stop]:
            if term.index == j:
                total += term.coefficient * by_reactant[k]
    return total


@kernel
def _share_given(model: Model, work: Work, k: int, but_for: int) -> Lanes:
    """The share of its rate that a reactant gets from the rations of all components but one."""
    share = splat(1.0)
    for term in model.terms[model.kinetics[k].count_start : model.kinetics[k].count_stop]:
        j = term.index
        if j != but_for and j < model.n_unknown:
            is_limited = (work.is_rationed[j] > 0.0) & (term.coefficient * work.rate[k] < 0.0)
            share *= where(is_limited, work.ration[j] + work.change[trace_unknown(model, j)], 1.0)
    return share


@kernel
def _supply_and_demand(model: Model, work: Work, j: int) -> tuple[Lanes, Lanes]:
    """Return the mol/s at which work.rate supplies a component and asks for it, under the other components' rations."""
    supply = demand = splat(0.0)
    for k in range(len(model.kinetics)):
        for term in model.terms[model.kinetics[k].count_start : model.kinetics[k].count_stop]:
            if term.index == j:
                flow = term.coefficient * work.rate[k] * _share_given(model, work, k, j)
                supply, demand = supply + maximum(flow, 0.0), demand + maximum(-flow, 0.0)
    return supply, demand


@kernel
def set_rations(model: Model, work: Work) -> None:
    """Find the solutes that have run out and are asked for faster than they are supplied, and the share to be had."""
    count, duration = len(model.kinetics), work.given[model.duration_row + DURATION]
    for j in range(model.n_unknown):
        work.is_rationed[j] = 0.0
    for _ in range(count):  # a ration cuts what its users supply to others, so it passes down a chain
        changed = no_lanes()
        for unknown in work.step_unknowns[count : work.counts[N_DIRECTIONS]]:
            j = unknown - count
            has_run_out = (work.is_trace[j] > 0.0) & (work.available[j] < 2.0 * RUN_OUT)
            if not any_lane(has_run_out):
                continue
            supply, demand = _supply_and_demand(model, work, j)
            is_short = has_run_out & (supply < demand) & (demand * duration > NOTHING)
            before = where(work.is_rationed[j] > 0.0, work.ration[j], 1.0)
            work.is_rationed[j], work.ration[j] = where(is_short, 1.0, 0.0), where(is_short, supply / demand, 1.0)
            changed |= ~(work.ration[j] == before)
        if not any_lane(changed):
            break


@kernel
def apply_rations(model: Model, work: Work, with_slopes: bool) -> None:
    """Cut the rates that use a rationed solute. The slopes by its unknown become those by the ration."""
    is_any = False
    for j in range(model.n_unknown):
        if any_lane(work.is_rationed[j] > 0.0):
            supply, demand = _supply_and_demand(model, work, j)
            is_any, work.unrationed[j] = True, supply - demand
    for k in range(len(model.kinetics) if is_any else 0):
        share = _share_given(model, work, k, NONE)
        if with_slopes:
            rate_slopes(model, work, time_unknown(model))[k] *= share
            for unknown in work.step_unknowns[: work.counts[STAGE_SIZE]]:
                rate_slopes(model, work, unknown)[k] *= share
            for j in range(model.n_unknown):
                slopes = rate_slopes(model, work, trace_unknown(model, j))
                slopes[k] = where(work.is_rationed[j] > 0.0, 0.0, slopes[k])
            for term in model.terms[model.kinetics[k].count_start : model.kinetics[k].count_stop]:
                is_limited = (work.is_rationed[term.index] > 0.0) & (term.coefficient * work.rate[k] < 0.0)
                slopes = rate_slopes(model, work, trace_unknown(model, term.index))
                slopes[k] = where(is_limited, work.rate[k] * _share_given(model, work, k, term.index), slopes[k])
        work.rate[k] *= share


@inlined
def own_slope(model: Model, work: Work, j: int) -> Lanes:
    """The size of the derivative of a trace's net supply by its own unknown, in mol/s."""
    return abs(net_supply(model, j, rate_slopes(model, work, trace_unknown(model, j))))


@inlined
def is_only_noise(model: Model, work: Work, j: int, moved: Lanes) -> Mask:
    """Where the steps crawl, what little passes through a trace may be another rate's rounding, and is not followed."""
    passing = own_slope(model, work, j) * work.given[model.duration_row + DURATION] + moved
    return (work.is_crawling[0] > 0.0) & (
        passing < 0.01 * work.given[model.duration_row + TOLERANCE] * work.turnover[j]
    )


@kernel
def trace_amount(model: Model, work: Work, j: int) -> Lanes:
    """The mol of a trace after work.change. It is negative if a step takes more than there is."""
    change, start = work.change[trace_unknown(model, j)], work.available[j]
    amount = start + trace_unit(work, j) * change
    if any_lane(work.is_logarithmic[j] > 0.0):
        logarithmic = maximum(trace_unit(work, j) * exp(change), RUN_OUT)
        amount = where(work.is_logarithmic[j] > 0.0, logarithmic, amount)
    return where(work.is_rationed[j] > 0.0, start, amount)
