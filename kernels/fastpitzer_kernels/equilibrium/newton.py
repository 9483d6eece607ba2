"""The residuals and the linear system of one Newton step.

Unknowns, in the order of the columns: ln m of the components; ln of the water mass, if it varies;
ln m of the major complexes; the amounts of the phases involved. The rows are their mass balances,
the water balance, their mass-action laws and their saturation. Minor complexes are eliminated.
"""

from ..data.model import Model
from ..data.reactions import NONE
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.elementary import exp, log
from ..vector.elimination import solve_linear
from ..vector.simd import Lanes, Mask, Rows, any_lane, maximum, minimum, rows_from, splat, where
from .reactions import mass_action, phase_reaction, weighted_sum

# Saturation rows outweigh the balances, so they become the pivots. Otherwise two phases that share
# a trace component would be told apart by a difference of numbers near 1/molality.
_SATURATION_WEIGHT = 1e3
_PHASE_STIFFNESS = 1e-13  # keeps the system regular when the active phases are linearly dependent
_CONCENTRATING = 0.6  # the most that freezing or drying may raise ln m in one step


@kernel
def set_molalities(model: Model, work: Work) -> None:
    for i in range(len(model.species)):
        if not model.n_unknown <= i < len(model.components):
            work.molality[i] = where(work.present[i] > 0.0, exp(work.ln_molality[i]), 0.0)
    if model.water_varies:
        work.water_mass[0] = exp(work.ln_water_mass[0])


@kernel
def sum_species(model: Model, work: Work) -> None:
    """The moles that count for each balance (gains) and against it (losses)."""
    for row in range(model.n_unknown + model.water_varies):
        work.gains[row] = work.losses[row] = 0.0
    for i in range(len(model.species)):
        species = model.species[i]
        moles = work.molality[i] * work.water_mass[0]
        for k in range(species.count_start, species.count_stop):
            count = model.terms[k]
            side = work.gains if count.coefficient > 0.0 else work.losses
            side[count.index] += abs(count.coefficient) * moles
    if model.water_varies:
        work.gains[model.n_unknown] += 1000.0 / model.water_molar_mass * work.water_mass[0]


@kernel
def set_balances(model: Model, work: Work, with_phases: bool, logarithmic: bool) -> Lanes:
    """Scale each balance, and return the largest relative imbalance.

    The logarithmic form, ln(gains / losses) = 0, takes one step where one species dominates. It
    cannot serve a component that phases exchange, because their amounts may overshoot its total.
    """
    sum_species(model, work)
    rows = model.n_unknown + model.water_varies
    for row in range(rows):
        work.imbalance[row] = work.goal[row]
        work.gain_weight[row] = abs(work.goal[row])
    for p in range(len(model.phases) if with_phases else 0):
        for k in range(model.phases[p].count_start, model.phases[p].count_stop):
            held = model.terms[k].coefficient * work.amount[p]
            work.imbalance[model.terms[k].index] -= held
            work.gain_weight[model.terms[k].index] += abs(held)
    error = splat(0.0)
    for row in range(rows):
        if row == model.proton and model.acid_reaction != NONE:
            work.gain_weight[row] = work.loss_weight[row] = work.imbalance[row] = 0.0
            continue
        gains, losses, remainder = work.gains[row], work.losses[row], work.imbalance[row]
        is_water = row == model.n_unknown
        present = (splat(1.0) if is_water else work.present[row]) > 0.0
        if logarithmic and not is_water and not (with_phases and model.components[row].linear):
            gain_weight = 1.0 / (gains + maximum(-remainder, 1e-300))
            against = losses + maximum(remainder, 1e-300)
            loss_weight = 1.0 / against
            imbalance = log(against * gain_weight)
        else:
            gain_weight = loss_weight = 2.0 / (gains + losses + work.gain_weight[row] + 1e-300)
            imbalance = (remainder - gains + losses) * gain_weight
        work.gain_weight[row] = where(present, gain_weight, 0.0)
        work.loss_weight[row] = where(present, loss_weight, 0.0)
        work.imbalance[row] = where(present, imbalance, 0.0)
        error = maximum(error, abs(work.imbalance[row]))
    return error


@kernel
def set_residuals(model: Model, work: Work, with_phases: bool) -> Lanes:
    """How far each mass-action law is from holding. Returns the largest of those that must hold."""
    error = splat(0.0)
    first = len(model.components)
    for i in range(first, len(model.species)):
        residual = mass_action(model, work, i - first) - work.ln_molality[i]
        work.residual[i - first] = where(work.present[i] > 0.0, residual, 0.0)
        error = maximum(error, abs(work.residual[i - first]))
    for p in range(len(model.phases) if with_phases else 0):
        index = phase_reaction(model, p)
        work.residual[index] = mass_action(model, work, index)
        error = maximum(error, where(work.active[p] > 0.0, abs(work.residual[index]) / model.phases[p].norm, 0.0))
        if model.reactions[index].start == model.reactions[index].stop:
            # Ice or vapour. ln a_w goes as m, not as ln m, so a step asked to reach saturation at once
            # would predict absurd molalities and bring in every salt.
            work.residual[index] = minimum(-_CONCENTRATING * work.ln_water_activity[0], work.residual[index])
    if model.acid_reaction != NONE:
        work.residual[model.acid_reaction] = mass_action(model, work, model.acid_reaction)
        error = maximum(error, abs(work.residual[model.acid_reaction]))
    return error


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
def predicted_residual(model: Model, work: Work, index: int, n_major: int) -> Lanes:
    """After the step in work.solution: a phase's ln(IAP/K), or the change of a complex's ln m."""
    reaction = model.reactions[index]
    value = work.residual[index] + weighted_sum(model, reaction.start, reaction.stop, work.solution)
    for k in range(n_major):
        value += work.slope[k * model.n_iterated + index] * work.solution[work.major_column[k]]
    return value


@inlined
def _add_balances(model: Model, work: Work, size: int, n_major: int, with_phases: bool) -> None:
    width, first = size + 1, len(model.components)
    for j in range(model.n_unknown + model.water_varies):
        row = rows_from(work.matrix, j * width)
        row[size] = work.imbalance[j]
        if j < model.n_unknown:
            # A little more than zero: far from the solution one complex can make two rows equal.
            row[j] = where(work.present[j] > 0.0, 1e-14, 1.0)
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
    if model.water_varies and not with_phases:
        row = rows_from(work.matrix, model.n_unknown * width)
        for column in range(width):
            row[column] = 1.0 if column == model.n_unknown else 0.0


@inlined
def _add_phase(model: Model, work: Work, p: int, column: int, size: int, n_major: int) -> None:
    width = size + 1
    for k in range(model.phases[p].count_start, model.phases[p].count_stop):
        count = model.terms[k]
        work.matrix[count.index * width + column] = count.coefficient * work.gain_weight[count.index]
    active = work.active[p] > 0.0
    row = rows_from(work.matrix, column * width)
    _add_reaction(model, work, row, size, phase_reaction(model, p), where(active, _SATURATION_WEIGHT, 0.0), n_major)
    # An inactive phase dissolves completely, and this row outweighs any balance so that it does so exactly.
    row[column] = where(active, -_PHASE_STIFFNESS, 1e100)
    row[size] = where(active, row[size], 1e100 * (work.floor[p] - work.amount[p]))


@kernel
def solve_step(model: Model, work: Work, running: Mask, n_major: int, with_phases: bool) -> tuple[int, int]:
    """Fill work.solution. Returns the first column of the phases, and how many work.involved lists."""
    first_phase = model.n_unknown + model.water_varies
    for k in range(n_major):
        first_phase = max(first_phase, work.major_column[k] + 1)
    n_involved = 0
    for p in range(len(model.phases) if with_phases else 0):
        if any_lane(running & ((work.active[p] > 0.0) | ~(work.amount[p] == work.floor[p]))):
            work.involved[n_involved] = p
            n_involved += 1
    size = first_phase + n_involved
    width = size + 1
    for entry in range(size * width):
        work.matrix[entry] = 0.0

    _add_balances(model, work, size, n_major, with_phases)
    if model.acid_reaction != NONE:
        row = rows_from(work.matrix, model.proton * width)
        _add_reaction(model, work, row, size, model.acid_reaction, splat(1.0), n_major)
    for k in range(n_major):
        if work.major[k] >= len(model.components):
            row = rows_from(work.matrix, work.major_column[k] * width)
            row[work.major_column[k]] = 1.0
            index = work.major[k] - len(model.components)
            _add_reaction(model, work, row, size, index, -work.present[work.major[k]], n_major)
    for k in range(n_involved):
        _add_phase(model, work, work.involved[k], first_phase + k, size, n_major)
    solve_linear(work.matrix, size, work.solution, running)
    return first_phase, n_involved
