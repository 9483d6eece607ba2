"""The phases in the linear system of a Newton step, at a cost that is linear in their number.

A phase's ln(IAP/K) depends only on the activities of the components and of water. Its terms are written in
those, and turned into the system's unknowns through the slopes of the activity model.
"""

from ...data.model import Model
from ...data.reactions import NONE, SORBED
from ...data.workspace import FIRST_SLOT, N_WATCHED, SIZE, Work
from ...vector.compilation import inlined, kernel
from ...vector.simd import Lanes, Mask, Rows, any_lane, rows_from, splat, where
from ..coupling import add_reaction, set_reaction_slopes
from ..reactions import activity_terms, phase_reaction, withheld_water

# Saturation rows outweigh the balances, so they become the pivots. Otherwise two phases that share
# a trace component would be told apart by a difference of numbers near 1/molality.
_SATURATION_WEIGHT = 1e3
_STIFFNESS = 1e-12  # keeps the system regular when the saturated phases are linearly dependent


@kernel
def _add_activity(model: Model, work: Work, row: Rows, size: int, j: int, weight: Lanes, n_major: int) -> None:
    """Add `weight` times the change of ln a of component j to a row. After the components comes water."""
    if j < model.n_unknown:
        row[j] += weight
        for k in range(n_major):
            row[work.major_column[k]] += weight * work.gamma_slope[k * len(model.species) + j]
        return
    for k in range(n_major):
        row[work.major_column[k]] += weight * work.water_slope[k]
    if model.water_varies:
        row[j] += weight * work.water_slack[0]
        row[size] += weight * work.water_slack_drift[0]


@inlined
def _add_formula(model: Model, work: Work, p: int, moles: Lanes, column: int, size: int, n_major: int) -> Lanes:
    """Of `moles` of p in each mole of the phase in a slot. Returns how much that weighs in the balances."""
    phase, width, scarcity = model.phases[p], size + 1, splat(0.0)
    for k in range(phase.count_start, phase.count_stop):
        count = model.terms[k]
        share = where(moles > 0.0, moles * count.coefficient * work.gain_weight[count.index], 0.0)
        work.matrix[count.index * width + column] += share
        scarcity += abs(share)
    row, weight = rows_from(work.matrix, column * width), _SATURATION_WEIGHT * moles
    index = phase_reaction(model, p)
    set_reaction_slopes(model, work, index, n_major)
    add_reaction(model, work, row, index, weight, n_major)
    _add_activity(model, work, row, size, model.n_unknown, model.reactions[index].water * weight, 0)
    return scarcity


@inlined
def _add_saturated_phase(model: Model, work: Work, p: int, lanes: Mask, column: int, size: int, n_major: int) -> None:
    phase, width, scarcity = model.phases[p], size + 1, splat(0.0)
    for q in range(phase.first_member, max(p, phase.first_member + 1)):
        moles = where(lanes, splat(1.0) if q == p else work.share[q], 0.0)
        scarcity += _add_formula(model, work, q, moles, column, size, n_major)
    if phase.spare_water:
        withheld = where(lanes, withheld_water(model, work, p), 0.0)
        work.matrix[model.n_unknown * width + column] -= withheld * work.gain_weight[model.n_unknown]
    row, weight = rows_from(work.matrix, column * width), where(lanes, _SATURATION_WEIGHT, 0.0)
    row[column] -= weight * _STIFFNESS * scarcity
    if p == model.head_space:
        row[column] -= where(lanes, weight * work.head_space_slope[0] / (work.amount[p] + 1e-200), 0.0)
    if any_lane(lanes & (work.slack[p] > 0.0)):
        pull = where(lanes & (work.slack[p] > 0.0), weight / (work.amount[p] - work.floor[p]), 0.0)
        row[column] -= pull * work.slack[p]
        row[size] -= pull * work.barrier[0] * work.capacity[p]


@inlined
def _add_response(model: Model, work: Work, p: int, q: int, stiffness: Lanes, change: Lanes) -> None:
    """To work.held_off: the amount of p changes by `change`, and by `stiffness` per unit of the ln(IAP/K) of q."""
    width, reaction = model.n_unknown + 2, model.reactions[phase_reaction(model, q)]
    for c in range(model.phases[p].count_start, model.phases[p].count_stop):
        count = model.terms[c]
        row, weight = rows_from(work.held_off, count.index * width), count.coefficient * stiffness
        for k in range(reaction.start, reaction.stop):
            row[model.terms[k].index] += model.terms[k].coefficient * weight
        row[width - 2] += reaction.water * weight
        row[width - 1] += count.coefficient * change


@kernel
def _add_mixture(model: Model, work: Work, p: int, stiffness: Lanes, change: Lanes) -> None:
    """Its members change with its amount, and trade places as their saturations part."""
    trading, nothing = work.amount[p] * work.mobility[p], splat(0.0)
    for q in range(model.phases[p].first_member, p):
        others = splat(0.0)
        for r in range(model.phases[p].first_member, p):
            if r != q:
                others += work.share[r]
                _add_response(model, work, q, r, work.share[q] * work.share[r] * (stiffness - trading), nothing)
        own = work.share[q] * (work.share[q] * stiffness + others * trading)
        _add_response(model, work, q, q, own, work.share[q] * change)


@kernel
def add_held_off_phases(model: Model, work: Work, running: Mask, size: int, n_major: int) -> None:
    """With n s = barrier capacity, an amount n changes by (barrier capacity + n ln(IAP/K)) / s."""
    width = model.n_unknown + 2  # the components, water, and the change at the present activities
    for entry in range((width - 1) * width):
        work.held_off[entry] = 0.0
    for p in work.watched[: work.counts[N_WATCHED]]:
        lanes, is_mixture = running & (work.active[p] == 0.0) & (work.slack[p] > 0.0), model.phases[p].first_member < p
        if model.phases[p].kind == SORBED:
            _add_response(model, work, p, p, work.amount[p], splat(0.0))
        if not (is_mixture or any_lane(lanes)):
            continue
        over_slack = where(lanes, 1.0 / work.slack[p], 0.0)
        stiffness = (work.amount[p] - work.floor[p]) * over_slack
        change = work.barrier[0] * work.capacity[p] * over_slack + stiffness * work.residual[phase_reaction(model, p)]
        if is_mixture:
            _add_mixture(model, work, p, stiffness, change)
        else:
            _add_response(model, work, p, p, stiffness, change)
    for balance in range(model.n_unknown + model.water_varies):
        row, held = rows_from(work.matrix, balance * (size + 1)), rows_from(work.held_off, balance * width)
        for j in range(width - 1):
            if any_lane(abs(held[j]) > 0.0):
                _add_activity(model, work, row, size, j, held[j] * work.gain_weight[balance], n_major)
        row[size] -= held[width - 1] * work.gain_weight[balance]


@inlined
def assign_slots(model: Model, work: Work, running: Mask) -> tuple[Lanes, int]:
    """Returns the slots that each lane fills, and the most."""
    filled, slots = splat(0.0), 0
    for p in work.watched[: work.counts[N_WATCHED]]:
        saturated = running & (work.active[p] > 0.0)
        work.slot[p] = where(saturated, filled, NONE)
        filled += where(saturated, 1.0, 0.0)
    while any_lane(filled > slots):
        slots += 1
    return filled, slots


@kernel
def add_saturated_phases(model: Model, work: Work, first_slot: int, size: int, n_major: int) -> None:
    for p in work.watched[: work.counts[N_WATCHED]]:
        waiting = work.slot[p] >= 0.0
        slot = 0
        while any_lane(waiting):
            here = work.slot[p] == slot
            if any_lane(here):
                _add_saturated_phase(model, work, p, here, first_slot + slot, size, n_major)
            waiting &= ~here
            slot += 1


@inlined
def add_saturation_residuals(model: Model, work: Work) -> None:
    """To the right-hand side."""
    first_slot = work.counts[FIRST_SLOT]
    for p in work.watched[: work.counts[N_WATCHED]]:
        for slot in range(work.counts[SIZE] - first_slot if any_lane(work.slot[p] >= 0.0) else 0):
            residual = _SATURATION_WEIGHT * work.residual[phase_reaction(model, p)]
            work.solution[first_slot + slot] -= where(work.slot[p] == slot, residual, 0.0)


@kernel
def set_phase_steps(model: Model, work: Work) -> None:
    """work.amount_step, and work.saturation_step for ln(IAP/K)."""
    first_slot, size, water = work.counts[FIRST_SLOT], work.counts[SIZE], work.water_step[0]
    if model.water_varies:
        work.water_slack_step[0] = work.water_slack_drift[0] - work.water_slack[0] * work.solution[model.n_unknown]
        water -= work.water_slack_step[0]
    for j in range(model.n_unknown):
        work.activity_step[j] = work.solution[j] + work.potential_step[j]
    for p in work.watched[: work.counts[N_WATCHED]]:
        index, step = phase_reaction(model, p), splat(0.0)
        change = activity_terms(model, index, work.activity_step, water)
        for q in range(model.phases[p].first_member, p):
            change += work.share[q] * work.saturation_step[q]
        if any_lane(work.slack[p] > 0.0):
            pushed = (work.amount[p] - work.floor[p]) * (work.residual[index] + change)
            step = where(work.slack[p] > 0.0, (work.barrier[0] * work.capacity[p] + pushed) / work.slack[p], 0.0)
        for slot in range(size - first_slot if any_lane(work.slot[p] >= 0.0) else 0):
            step = where(work.slot[p] == slot, work.solution[first_slot + slot], step)
        work.amount_step[p], work.saturation_step[p] = step, change
