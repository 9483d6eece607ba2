"""How far the present state is from the balances and the mass-action laws."""

from ..data.model import Model
from ..data.reactions import MEMBER, NONE
from ..data.workspace import N_WATCHED, Work
from ..vector.compilation import inlined, kernel
from ..vector.elementary import exp, log
from ..vector.simd import Lanes, Mask, any_lane, maximum, minimum, no_lanes, splat, where
from .phases.sorption import layer_charge
from .reactions import is_solved_for, is_water_alone, mass_action, phase_reaction, withheld_water
from .redox import LEAST_ELECTRONS, buffered_electrons

ERROR_TOLERANCE = 1e-11  # relative imbalance, and mass action in ln units

_CONCENTRATING = 0.6  # the most that freezing or drying may raise ln m in one step
_REST_AFTER = 12  # steps
_EXHAUSTED = 1e-12  # of its balance: an adjusted component that has fallen so low has no more to give


@kernel
def set_molalities(model: Model, work: Work) -> None:
    for i in range(len(model.species)):
        if is_solved_for(model, i):
            work.molality[i] = where(work.present[i] > 0.0, exp(work.ln_molality[i]), 0.0)
    if model.electron != NONE or len(model.sites):
        for j in range(model.n_unknown):
            if model.components[j].virtual:
                work.molality[j] = 0.0
    if model.water_varies:
        work.water_mass[0] = exp(work.ln_water_mass[0])


@inlined
def _ln_near_one(ratio: Lanes) -> Lanes:
    """A balance that nearly holds needs no logarithm."""
    excess = ratio - 1.0
    series, far = excess * (1.0 - 0.5 * excess), ~(abs(excess) < 1e-6)
    return where(far, log(ratio), series) if any_lane(far) else series


@inlined
def _sum_species(model: Model, work: Work) -> None:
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


@inlined
def _sum_phases(model: Model, work: Work) -> None:
    for p in work.watched[: work.counts[N_WATCHED]]:
        phase, amount = model.phases[p], work.amount[p]
        if not any_lane(~(amount == 0.0)):
            continue
        # A member's amount is a share of its mixture's, and so has the rounding error of the whole.
        size = maximum(abs(amount), amount - work.floor[p]) if phase.kind == MEMBER else abs(amount)
        for k in range(phase.count_start, phase.count_stop):
            work.imbalance[model.terms[k].index] -= model.terms[k].coefficient * amount
            work.gross[model.terms[k].index] += abs(model.terms[k].coefficient) * size
        if phase.spare_water:
            work.imbalance[model.n_unknown] += withheld_water(model, work, p) * amount


@inlined
def _leave_out_if_exhausted(work: Work, row: int) -> None:
    exhausted = work.exhausted[row] > 0.0
    work.surplus[row] = -work.imbalance[row]
    work.gain_weight[row] = where(exhausted, 0.0, work.gain_weight[row])
    work.loss_weight[row] = where(exhausted, 0.0, work.loss_weight[row])
    work.imbalance[row] = where(exhausted, 0.0, work.imbalance[row])


@inlined
def rest_electrons(model: Model, work: Work, steps: Lanes) -> Lanes:
    """Stop correcting an electron balance that has long held. `steps` counts for how long, and is returned.

    A pe that nothing poises would creep on, and keep the balance of a trace that follows it from ever settling.
    """
    holds = (abs(work.imbalance[model.electron]) < ERROR_TOLERANCE) & (work.barrier[0] == 0.0)
    work.imbalance[model.electron] = where(holds & (steps >= _REST_AFTER), 0.0, work.imbalance[model.electron])
    return where(holds, steps + 1.0, 0.0)


@kernel
def watch_adjusted(model: Model, work: Work, running: Mask, converged: Mask) -> Mask:
    """Where a balance asks for less than none of its component, leave it out until the rest has converged.

    Returns the lanes that turn out to need it after all.
    """
    revived = no_lanes()
    for row in range(model.n_unknown):
        if not model.components[row].adjusted:
            continue
        dissolved = splat(0.0)
        for content in model.contents:
            if content.component == row:
                dissolved += abs(content.amount) * work.molality[content.species]
        gone = running & (dissolved < _EXHAUSTED * work.gross[row]) & (work.step[row] < -1.0)
        needed = running & converged & (work.exhausted[row] > 0.0) & (work.surplus[row] < -ERROR_TOLERANCE)
        work.exhausted[row] = where(gone, 1.0, where(needed, 0.0, work.exhausted[row]))
        revived |= needed
    return revived


@kernel
def set_balances(model: Model, work: Work, with_phases: bool) -> Lanes:
    """Scale each balance, and return the largest relative imbalance. One that is not solved has a weight of zero.

    The logarithmic form, ln(gains / losses) = 0, takes one step where one species dominates. It
    cannot serve a component that phases exchange, because their amounts may overshoot its total.
    """
    _sum_species(model, work)
    rows = model.n_unknown + model.water_varies
    for row in range(rows):
        work.imbalance[row] = work.goal[row]
        work.gross[row] = abs(work.goal[row]) + work.gains[row] + work.losses[row]
    if with_phases:
        _sum_phases(model, work)
    for layer in model.layers:
        charge, slope = layer_charge(work, layer)
        work.imbalance[layer.component] -= charge
        work.gross[layer.component] += slope
    if model.electron != NONE:
        work.gross[model.electron] += LEAST_ELECTRONS + work.barrier[0]
        work.imbalance[model.electron] -= buffered_electrons(model, work)
    for row in range(rows):
        waits = not with_phases and row < model.n_unknown and model.components[row].virtual and row != model.electron
        if waits or (row == model.proton and model.acid_reaction != NONE):
            work.gain_weight[row] = work.loss_weight[row] = work.imbalance[row] = 0.0
            continue
        gains, losses, remainder = work.gains[row], work.losses[row], work.imbalance[row]
        is_water = row == model.n_unknown
        present = (splat(1.0) if is_water else work.present[row]) > 0.0
        if not is_water and not model.components[row].virtual and not (with_phases and model.components[row].linear):
            gain_weight = 1.0 / (gains + maximum(-remainder, 1e-300))
            against = losses + maximum(remainder, 1e-300)
            loss_weight = 1.0 / against
            imbalance = _ln_near_one(against * gain_weight)
        else:
            gain_weight = loss_weight = 2.0 / (work.gross[row] + 1e-300)
            imbalance = (remainder - gains + losses) * gain_weight
        work.gain_weight[row] = where(present, gain_weight, 0.0)
        work.loss_weight[row] = where(present, loss_weight, 0.0)
        work.imbalance[row] = where(present, imbalance, 0.0)
    for row in range(model.n_unknown if model.has_adjusted else 0):
        if model.components[row].adjusted:
            _leave_out_if_exhausted(work, row)
    error = splat(0.0)
    for row in range(rows):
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
    for p in work.watched[: work.counts[N_WATCHED] if with_phases else 0]:
        index = phase_reaction(model, p)
        residual = mass_action(model, work, index) - model.reactions[index].water * work.water_slack[0]
        error = maximum(error, work.active[p] * abs(residual) * model.phases[p].inverse_norm)
        if is_water_alone(model, p):
            # ln a_w goes as m, not as ln m, so a step asked to reach saturation at once
            # would predict absurd molalities and bring in every salt.
            residual = minimum(_CONCENTRATING * (work.water_slack[0] - work.ln_water_activity[0]), residual)
        work.residual[index] = residual
    if model.acid_reaction != NONE:
        work.residual[model.acid_reaction] = mass_action(model, work, model.acid_reaction)
        error = maximum(error, abs(work.residual[model.acid_reaction]))
    return error
