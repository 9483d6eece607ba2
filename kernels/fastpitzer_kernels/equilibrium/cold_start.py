"""A first guess from the totals alone."""

import math

from ..activity.conditions import follow_water_activity
from ..data.model import ACID, Model
from ..data.reactions import GAS, NONE, SOLID
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.elementary import log
from ..vector.simd import Mask, any_lane, maximum, minimum, no_lanes, splat, where
from .iteration import IDEAL, iterate
from .newton import set_molalities, sum_species
from .reactions import evaluate, mass_action

_NEUTRAL = 1e-7  # mol/kg; the guess for H+, and for a component with no positive total
_SEED = 1e-4  # mol/kg of a gas or a solid in excess, dissolved for the guess
_SOLID_SEED = 0.1  # at most, of a solid's starting amount


@inlined
def _set_diluted_goal(model: Model, work: Work, strongest: float) -> None:
    for j in range(model.n_unknown):
        work.goal[j] = work.total[j]
    for p in range(len(model.phases)):
        phase = model.phases[p]
        seed = minimum(-work.floor[p], _SOLID_SEED) if phase.kind == SOLID else splat(_SEED)
        for k in range(phase.count_start, phase.count_stop):
            work.goal[model.terms[k].index] += model.terms[k].coefficient * seed
    strength = splat(0.0)
    for j in range(model.n_unknown):
        strength += 0.5 * max(model.species[j].charge ** 2, 1.0) * abs(work.goal[j])
    dilution = minimum(strongest / strength, 1.0)
    for j in range(model.n_unknown):
        work.goal[j] *= dilution


@kernel
def _follow_components(model: Model, work: Work, lanes: Mask) -> None:
    first = len(model.components)
    for i in range(first, len(model.species)):
        work.ln_molality[i] = where(lanes, mass_action(model, work, i - first), work.ln_molality[i])


@kernel
def _sweep(model: Model, work: Work, lanes: Mask) -> bool:
    """Correct one component at a time, never past its own root. Slow, but it works from anywhere."""
    unbalanced = no_lanes()
    for j in range(model.n_unknown):
        if j == model.proton and model.acid_reaction != NONE:
            continue
        set_molalities(model, work)
        sum_species(model, work)
        gain_order, loss_order = 1.0, 0.0
        for index in range(len(model.species) - len(model.components)):
            for k in range(model.reactions[index].start, model.reactions[index].stop):
                if model.terms[k].index == j:
                    gain_order = max(gain_order, model.terms[k].coefficient)
                    loss_order = max(loss_order, -model.terms[k].coefficient)
        gains = work.gains[j] + maximum(-work.goal[j], 1e-300)
        losses = work.losses[j] + maximum(work.goal[j], 1e-300)
        imbalance = where(lanes & (work.present[j] > 0.0), log(losses) - log(gains), 0.0)
        unbalanced |= abs(imbalance) > 0.5
        work.ln_molality[j] += imbalance / (gain_order + loss_order)
        _follow_components(model, work, lanes)
    return any_lane(unbalanced)


@kernel
def start_cold(model: Model, work: Work, lanes: Mask, strongest: float, thorough: bool) -> None:
    """Speciate the totals, diluted to the ionic strength `strongest`, at fixed activity coefficients."""
    _set_diluted_goal(model, work, strongest)
    for j in range(model.n_unknown):
        work.molality[j] = maximum(work.goal[j], 0.0)
        guess = log(where(work.goal[j] > 0.0, work.goal[j], _NEUTRAL))
        if j == model.proton:
            guess = work.given[ACID] if model.acid_reaction != NONE else splat(math.log(_NEUTRAL))
        work.ln_molality[j] = where(lanes, guess, work.ln_molality[j])
    for i in range(len(model.components), len(model.species)):
        work.molality[i] = 0.0
    work.ln_water_mass[0] = where(lanes, 0.0, work.ln_water_mass[0])
    follow_water_activity(work, ~lanes)
    evaluate(model, work)
    work.evaluations[0] += 1.0
    _follow_components(model, work, lanes)
    if thorough:
        for _ in range(300):
            if not _sweep(model, work, lanes):
                break
    else:
        iterate(model, work, lanes, IDEAL, 30)
    for p in range(len(model.phases)):
        phase = model.phases[p]
        active = 1.0 if phase.kind == GAS or phase.leader else 0.0
        work.active[p] = where(lanes, active, work.active[p])
        work.amount[p] = where(lanes, work.floor[p], work.amount[p])
