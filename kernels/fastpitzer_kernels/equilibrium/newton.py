"""The linear system of one Newton step.

Unknowns, in the order of the columns: ln m of the components; ln of the water mass, if it varies;
ln m of the major complexes; then one slot for each saturated phase. The rows are their mass balances,
the water balance, their mass-action laws and their saturation. Minor complexes are eliminated, and so
are the phases that the barrier holds off. Each lane fills the slots with its own phases, so the size
depends on the most that one lane holds.
"""

from ..data.model import Model
from ..data.reactions import NONE
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.elimination import solve_linear
from ..vector.simd import Lanes, Mask, Rows, any_lane, rows_from, splat, where
from .reactions import phase_reaction, weighted_sum
from .residuals import withheld_water

# Saturation rows outweigh the balances, so they become the pivots. Otherwise two phases that share
# a trace component would be told apart by a difference of numbers near 1/molality.
_SATURATION_WEIGHT = 1e3
_STIFFNESS = 1e-12  # keeps the system regular when the saturated phases are linearly dependent


@inlined
def _add_reaction(model: Model, work: Work, row: Rows, size: int, index: int, weight: Lanes, n_major: int) -> None:
    """Add `weight` times the linearised mass-action law to a row."""
    reaction = model.reactions[index]
    for k in range(reaction.start, reaction.stop):
        row[model.terms[k].index] += model.terms[k].coefficient * weight
    for k in range(n_major):
        row[work.major_column[k]] += weight * work.slope[k * model.n_iterated + index]
    row[size] -= weight * work.residual[index]


@inlined
def predicted_change(model: Model, work: Work, index: int, n_major: int) -> Lanes:
    """What the step in work.solution adds to a reaction's ln m or ln(IAP/K)."""
    reaction = model.reactions[index]
    value = weighted_sum(model, reaction.start, reaction.stop, work.solution)
    for k in range(n_major):
        value += work.slope[k * model.n_iterated + index] * work.solution[work.major_column[k]]
    return value


@inlined
def _add_balances(model: Model, work: Work, size: int, n_major: int) -> None:
    width, first = size + 1, len(model.components)
    for j in range(model.n_unknown + model.water_varies):
        row = rows_from(work.matrix, j * width)
        row[size] = work.imbalance[j]
        if j < model.n_unknown and (j != model.proton or model.acid_reaction == NONE):
            # A little more than zero: far from the solution one complex can make two rows equal.
            row[j] = where(work.gain_weight[j] > 0.0, 1e-14, 1.0)
        if model.water_varies:
            row[model.n_unknown] = work.gains[j] * work.gain_weight[j] - work.losses[j] * work.loss_weight[j]
    for i in range(len(model.species)):
        species = model.species[i]
        moles = work.molality[i] * work.water_mass[0]
        for k in range(species.count_start, species.count_stop):
            count = model.terms[k]
            scale = work.gain_weight if count.coefficient > 0.0 else work.loss_weight
            weight = count.coefficient * moles * scale[count.index]
            row = rows_from(work.matrix, count.index * width)
            if i < first:
                row[i] += weight
            else:
                _add_reaction(model, work, row, size, i - first, weight, n_major)


@kernel
def _add_saturation(model: Model, work: Work, row: Rows, size: int, p: int, weight: Lanes, n_major: int) -> None:
    """Add `weight` times a phase's linearised ln(IAP/K) to a row."""
    index = phase_reaction(model, p)
    _add_reaction(model, work, row, size, index, weight, n_major)
    if model.water_varies:
        water = weight * model.reactions[index].water
        row[model.n_unknown] += water * work.water_slack[0]
        row[size] += water * work.water_slack_drift[0]


@inlined
def _add_saturated_phase(model: Model, work: Work, p: int, lanes: Mask, column: int, size: int, n_major: int) -> None:
    phase, width, scarcity = model.phases[p], size + 1, splat(0.0)
    for k in range(phase.count_start, phase.count_stop):
        count = model.terms[k]
        share = where(lanes, count.coefficient * work.gain_weight[count.index], 0.0)
        work.matrix[count.index * width + column] += share
        scarcity += abs(share)
    if phase.spare_water:
        withheld = where(lanes, withheld_water(model, work, p), 0.0)
        work.matrix[model.n_unknown * width + column] -= withheld * work.gain_weight[model.n_unknown]
    row, weight = rows_from(work.matrix, column * width), where(lanes, _SATURATION_WEIGHT, 0.0)
    _add_saturation(model, work, row, size, p, weight, n_major)
    row[column] -= weight * _STIFFNESS * scarcity
    if any_lane(lanes & (work.slack[p] > 0.0)):
        pull = where(lanes & (work.slack[p] > 0.0), weight / (work.amount[p] - work.floor[p]), 0.0)
        row[column] -= pull * work.slack[p]
        row[size] -= pull * work.barrier[0] * work.capacity[p]


@inlined
def _add_held_off_phase(model: Model, work: Work, p: int, lanes: Mask, size: int, n_major: int) -> None:
    """With n s = barrier capacity, its amount n changes by (barrier capacity + n ln(IAP/K)) / s."""
    over_slack = where(lanes, 1.0 / work.slack[p], 0.0)
    per_saturation = (work.amount[p] - work.floor[p]) * over_slack
    for k in range(model.phases[p].count_start, model.phases[p].count_stop):
        count = model.terms[k]
        row, share = rows_from(work.matrix, count.index * (size + 1)), count.coefficient * work.gain_weight[count.index]
        _add_saturation(model, work, row, size, p, share * per_saturation, n_major)
        row[size] -= share * work.barrier[0] * work.capacity[p] * over_slack


@inlined
def _assign_slots(model: Model, work: Work, running: Mask) -> tuple[Lanes, int]:
    """Returns the slots that each lane fills, and the most."""
    filled, slots = splat(0.0), 0
    for p in range(len(model.phases)):
        saturated = running & (work.active[p] > 0.0)
        work.slot[p] = where(saturated, filled, NONE)
        filled += where(saturated, 1.0, 0.0)
    while any_lane(filled > slots):
        slots += 1
    return filled, slots


@kernel
def _add_phases(model: Model, work: Work, running: Mask, first_slot: int, size: int, n_major: int) -> None:
    for p in range(len(model.phases)):
        waiting = work.slot[p] >= 0.0
        held_off = running & ~waiting & (work.slack[p] > 0.0)
        if any_lane(held_off):
            _add_held_off_phase(model, work, p, held_off, size, n_major)
        slot = 0
        while any_lane(waiting):
            here = work.slot[p] == slot
            if any_lane(here):
                _add_saturated_phase(model, work, p, here, first_slot + slot, size, n_major)
            waiting &= ~here
            slot += 1


@kernel
def _set_phase_steps(model: Model, work: Work, first_slot: int, size: int, n_major: int) -> None:
    """work.amount_step, and work.saturation_step for ln(IAP/K)."""
    water = splat(0.0)
    if model.water_varies:
        work.water_slack_step[0] = work.water_slack_drift[0] - work.water_slack[0] * work.solution[model.n_unknown]
        water = work.water_slack_step[0]
    for p in range(len(model.phases)):
        index, step = phase_reaction(model, p), splat(0.0)
        change = predicted_change(model, work, index, n_major) - model.reactions[index].water * water
        if any_lane(work.slack[p] > 0.0):
            pushed = (work.amount[p] - work.floor[p]) * (work.residual[index] + change)
            step = where(work.slack[p] > 0.0, (work.barrier[0] * work.capacity[p] + pushed) / work.slack[p], 0.0)
        for slot in range(size - first_slot if any_lane(work.slot[p] >= 0.0) else 0):
            step = where(work.slot[p] == slot, work.solution[first_slot + slot], step)
        work.amount_step[p], work.saturation_step[p] = step, change


@kernel
def solve_step(model: Model, work: Work, running: Mask, n_major: int, ideal: bool) -> None:
    """Fill work.solution, and the steps of the phases. An `ideal` step holds the water and leaves them out."""
    with_phases = len(model.phases) > 0 and not ideal
    first_slot = model.n_unknown + model.water_varies
    for k in range(n_major):
        first_slot = max(first_slot, work.major_column[k] + 1)
    filled, slots = _assign_slots(model, work, running) if with_phases else (splat(0.0), 0)
    size = first_slot + slots
    width = size + 1
    for entry in range(size * width):
        work.matrix[entry] = 0.0

    _add_balances(model, work, size, n_major)
    if model.water_varies and ideal:
        for column in range(width):
            work.matrix[model.n_unknown * width + column] = 1.0 if column == model.n_unknown else 0.0
    if model.acid_reaction != NONE:
        row = rows_from(work.matrix, model.proton * width)
        _add_reaction(model, work, row, size, model.acid_reaction, splat(1.0), n_major)
    for k in range(n_major):
        if work.major[k] >= len(model.components):
            row = rows_from(work.matrix, work.major_column[k] * width)
            row[work.major_column[k]] = 1.0
            index = work.major[k] - len(model.components)
            _add_reaction(model, work, row, size, index, -work.present[work.major[k]], n_major)
    for slot in range(slots):
        work.matrix[(first_slot + slot) * (width + 1)] = where(filled > slot, 0.0, 1.0)
    if with_phases:
        _add_phases(model, work, running, first_slot, size, n_major)
    solve_linear(work.matrix, size, work.solution, running)
    if with_phases:
        _set_phase_steps(model, work, first_slot, size, n_major)
