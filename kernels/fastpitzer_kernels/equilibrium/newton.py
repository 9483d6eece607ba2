"""The linear system of one Newton step.

Unknowns, in the order of the columns: ln m of the components; ln of the water mass, if it varies;
ln m of the major complexes; then one slot for each saturated phase. The rows are their mass balances,
the water balance, their mass-action laws and their saturation. Minor complexes are eliminated, and so
are the phases that the barrier holds off. Each lane fills the slots with its own phases, so the size
depends on the most that one lane holds.
"""

from ..data.model import Model
from ..data.reactions import NONE
from ..data.workspace import FIRST_SLOT, SIZE, Work
from ..vector.compilation import inlined, kernel
from ..vector.elimination import factor, substitute
from ..vector.simd import Lanes, Mask, any_lane, maximum, rows_from, splat, where
from .coupling import add_reaction, set_potential_steps, set_reaction_slopes
from .phases.rows import (
    add_held_off_phases,
    add_saturated_phases,
    add_saturation_residuals,
    assign_slots,
    set_phase_steps,
)
from .phases.sorption import add_sorption_slopes
from .reactions import activity_terms, weighted_sum
from .redox import adjust_electron_row, beyond_mild

_POISED = 1e8  # the most change in ln a(e-) for adding as many electrons as their balance holds
_COUNTS = 1e-4  # the share of a balance from which the slopes of a complex's constant matter


@inlined
def predicted_change(model: Model, work: Work, index: int, n_major: int) -> Lanes:
    """What the step in work.solution adds to the ln m that a complex's mass action gives."""
    reaction = model.reactions[index]
    value = weighted_sum(model, reaction.start, reaction.stop, work.solution)
    return value + activity_terms(model, index, work.potential_step, work.water_step[0]) if n_major else value


@inlined
def _weight_in_balance(model: Model, work: Work, i: int, k: int) -> Lanes:
    """Of species i, in the balance of its k-th term."""
    count = model.terms[k]
    scale = work.gain_weight if count.coefficient > 0.0 else work.loss_weight
    return count.coefficient * (work.molality[i] * work.water_mass[0]) * scale[count.index]


@inlined
def _add_complex(model: Model, work: Work, running: Mask, i: int, width: int, n_major: int) -> None:
    species, index, share = model.species[i], i - len(model.components), splat(0.0)
    for k in range(species.count_start, species.count_stop if n_major else 0):
        share = maximum(share, abs(_weight_in_balance(model, work, i, k)))
    counts = running & (share > _COUNTS * (1.0 - work.is_exact[0]))
    n_sloped = n_major if any_lane(counts) else 0
    set_reaction_slopes(model, work, index, n_sloped)
    for k in range(n_sloped):
        work.slope[k] = where(counts, work.slope[k], 0.0)
    for k in range(species.count_start, species.count_stop):
        row = rows_from(work.matrix, model.terms[k].index * width)
        add_reaction(model, work, row, index, _weight_in_balance(model, work, i, k), n_sloped)


@inlined
def _add_balances(model: Model, work: Work, running: Mask, width: int, n_major: int) -> None:
    for j in range(model.n_unknown + model.water_varies):
        row = rows_from(work.matrix, j * width)
        if j < model.n_unknown and (j != model.proton or model.acid_reaction == NONE):
            # A little more than zero: far from the solution one complex can make two rows equal.
            row[j] = where(work.gain_weight[j] > 0.0, 1e-14, 1.0)
        if model.water_varies:
            row[model.n_unknown] = work.gains[j] * work.gain_weight[j] - work.losses[j] * work.loss_weight[j]
    for i in range(model.n_unknown):
        for k in range(model.species[i].count_start, model.species[i].count_stop):
            work.matrix[model.terms[k].index * width + i] += _weight_in_balance(model, work, i, k)
    for i in range(len(model.components), len(model.species)):
        _add_complex(model, work, running, i, width, n_major)


@inlined
def _add_mass_action(model: Model, work: Work, width: int, n_major: int) -> None:
    """The rows of a fixed pH, and of the major complexes."""
    if model.acid_reaction != NONE:
        set_reaction_slopes(model, work, model.acid_reaction, n_major)
        row = rows_from(work.matrix, model.proton * width)
        add_reaction(model, work, row, model.acid_reaction, splat(1.0), n_major)
    for k in range(n_major):
        if work.major[k] >= len(model.components):
            row, index = rows_from(work.matrix, work.major_column[k] * width), work.major[k] - len(model.components)
            row[work.major_column[k]] = 1.0
            set_reaction_slopes(model, work, index, n_major)
            add_reaction(model, work, row, index, -work.present[work.major[k]], n_major)


@inlined
def _set_order(model: Model, work: Work, first_slot: int, size: int) -> None:
    """The amounts of the phases go first, so that each takes the place of one balance."""
    slots = size - first_slot
    for place in range(slots):
        work.order[place] = first_slot + place
    for place in range(first_slot):
        work.order[slots + place] = model.components[place].in_turn if place < model.n_unknown else place


@kernel
def factor_system(model: Model, work: Work, running: Mask, n_major: int, ideal: bool) -> None:
    """An `ideal` step holds the water and leaves the phases out."""
    with_phases = len(model.phases) > 0 and not ideal
    first_slot = model.n_unknown + model.water_varies
    for k in range(n_major):
        first_slot = max(first_slot, work.major_column[k] + 1)
    filled, slots = assign_slots(model, work, running) if with_phases else (splat(0.0), 0)
    size = first_slot + slots
    work.counts[FIRST_SLOT], work.counts[SIZE], width = first_slot, size, size + 1
    for entry in range(width * width):
        work.matrix[entry] = 0.0

    _add_balances(model, work, running, width, n_major)
    for column in range(size if model.water_varies and ideal else 0):
        work.matrix[model.n_unknown * width + column] = 1.0 if column == model.n_unknown else 0.0
    if model.electron != NONE:
        row = rows_from(work.matrix, model.electron * width)
        adjust_electron_row(model, work, row, size, ideal and len(model.phases) > 0)
    _add_mass_action(model, work, width, n_major)
    for slot in range(slots):
        work.matrix[(first_slot + slot) * (width + 1)] = where(filled > slot, 0.0, 1.0)
    if with_phases:
        add_saturated_phases(model, work, first_slot, size, n_major)
        if len(model.sites):
            add_sorption_slopes(model, work, size, n_major)
        if len(model.mixtures) or len(model.sites) or any_lane(running & (work.barrier[0] > 0.0)):
            add_held_off_phases(model, work, running, size, n_major)
    for j in range(model.n_unknown + model.water_varies):
        work.factored_weight[j] = work.gain_weight[j]
    _set_order(model, work, first_slot, size)
    factor(work.matrix, size, work.order, work.pattern, work.pivots, running)


@inlined
def _set_right_side(model: Model, work: Work, n_major: int, ideal: bool) -> None:
    size, first, side = work.counts[SIZE], len(model.components), work.solution
    for row in range(size):
        side[row] = work.matrix[row * (size + 1) + size]
    for j in range(model.n_unknown + model.water_varies):
        side[j] += work.imbalance[j]
    for i in range(first, len(model.species)):
        for k in range(model.species[i].count_start, model.species[i].count_stop):
            side[model.terms[k].index] -= _weight_in_balance(model, work, i, k) * work.residual[i - first]
    for j in range(model.n_unknown + model.water_varies if len(model.phases) else 0):
        # A step in the amounts changes the scale of a balance, though not its slopes.
        side[j] *= where(work.gain_weight[j] > 0.0, work.factored_weight[j] / work.gain_weight[j], 1.0)
    if model.water_varies and ideal:
        side[model.n_unknown] = 0.0
    if model.electron != NONE and ideal and len(model.phases):
        side[model.electron] = -beyond_mild(model, work)
    if model.acid_reaction != NONE:
        side[model.proton] -= work.residual[model.acid_reaction]
    for k in range(n_major):
        if work.major[k] >= first:
            side[work.major_column[k]] += work.residual[work.major[k] - first]
    if len(model.phases) and not ideal:
        add_saturation_residuals(model, work)


@kernel
def follow_right_side(model: Model, work: Work, n_major: int, ideal: bool) -> None:
    """Turn the right-hand side in work.solution into a step, with those of the potentials and the phases."""
    substitute(work.matrix, work.counts[SIZE], work.order, work.pattern, work.pivots, work.solution)
    set_potential_steps(model, work, n_major)
    if len(model.phases) and not ideal:
        set_phase_steps(model, work)


@kernel
def solve_step(model: Model, work: Work, n_major: int, ideal: bool) -> None:
    """From the present residuals, and the system as it was last factored."""
    _set_right_side(model, work, n_major, ideal)
    follow_right_side(model, work, n_major, ideal)


@kernel
def probe_poise(model: Model, work: Work, converged: Mask) -> None:
    """Find how far a few more electrons would move the pe of a solved cell, and what would move with it."""
    work.imbalance[model.electron] = 1.0
    factor_system(model, work, converged, 0, False)
    solve_step(model, work, 0, False)
    response = work.solution[model.electron]
    unpoised = ~(abs(response) < _POISED)
    work.unpoised[0] = where(converged, where(unpoised, 1.0, 0.0), work.unpoised[0])
    for j in range(model.n_unknown):
        work.drift[j] = where(converged, where(unpoised, work.solution[j] / response, 0.0), work.drift[j])
