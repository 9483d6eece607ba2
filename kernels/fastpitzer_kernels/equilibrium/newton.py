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
from .phases.rows import add_held_off_phases, add_saturated_phases, assign_slots, set_phase_steps
from .phases.sorption import add_sorption_slopes
from .reactions import weighted_sum
from .redox import adjust_electron_row

_POISED = 1e8  # the most change in ln a(e-) for adding as many electrons as their balance holds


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
    """What the step in work.solution adds to the ln m that a complex's mass action gives."""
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
def solve_step(model: Model, work: Work, running: Mask, n_major: int, ideal: bool) -> None:
    """Fill work.solution, and the steps of the phases. An `ideal` step holds the water and leaves them out."""
    with_phases = len(model.phases) > 0 and not ideal
    first_slot = model.n_unknown + model.water_varies
    for k in range(n_major):
        first_slot = max(first_slot, work.major_column[k] + 1)
    filled, slots = assign_slots(model, work, running) if with_phases else (splat(0.0), 0)
    size = first_slot + slots
    width = size + 1
    for entry in range(size * width):
        work.matrix[entry] = 0.0

    _add_balances(model, work, size, n_major)
    if model.water_varies and ideal:
        for column in range(width):
            work.matrix[model.n_unknown * width + column] = 1.0 if column == model.n_unknown else 0.0
    if model.electron != NONE:
        row = rows_from(work.matrix, model.electron * width)
        adjust_electron_row(model, work, row, size, ideal and len(model.phases) > 0)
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
        add_saturated_phases(model, work, first_slot, size, n_major)
        if len(model.sites):
            add_sorption_slopes(model, work, size, n_major)
        if len(model.mixtures) or len(model.sites) or any_lane(running & (work.barrier[0] > 0.0)):
            add_held_off_phases(model, work, running, size, n_major)
    solve_linear(work.matrix, size, work.solution, running)
    if with_phases:
        set_phase_steps(model, work, first_slot, size, n_major)


@kernel
def probe_poise(model: Model, work: Work, converged: Mask) -> None:
    """Find how far a few more electrons would move the pe of a solved cell, and what would move with it."""
    work.imbalance[model.electron] = 1.0
    solve_step(model, work, converged, 0, False)
    response = work.solution[model.electron]
    unpoised = ~(abs(response) < _POISED)
    work.unpoised[0] = where(converged, where(unpoised, 1.0, 0.0), work.unpoised[0])
    for j in range(model.n_unknown):
        work.drift[j] = where(converged, where(unpoised, work.solution[j] / response, 0.0), work.drift[j])
