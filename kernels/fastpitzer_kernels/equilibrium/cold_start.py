"""A first guess from the totals alone."""

import math

from ..activity.conditions import follow_water_activity, set_pressure_terms
from ..data.model import ACID, ATMOSPHERE, PRESSURE, Model
from ..data.reactions import GAS, NONE
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.elementary import log
from ..vector.simd import Lanes, Mask, maximum, minimum, splat, where
from .attempts import IDEAL
from .iteration import iterate
from .phases.mixtures import start_mixtures
from .reactions import evaluate, is_finite, is_matter, mass_action
from .redox import beyond_mild

NEUTRAL = 1e-7  # mol/kg; the guess for H+, and for a component with no positive total
_SEED = 1e-4  # mol/kg of a gas or a solid in excess, dissolved for the guess
_SOLID_SEED = 0.1  # at most, of a solid's starting amount


@inlined
def _set_diluted_goal(model: Model, work: Work, strongest: float) -> None:
    water = work.first_water_mass[0]
    for j in range(model.n_unknown):
        work.goal[j] = work.total[j]
    for p in range(len(model.phases)):
        phase = model.phases[p]
        seed = (
            minimum(-work.floor[p], _SOLID_SEED * water)
            if is_finite(model, p)
            else _SEED * water * (1.0 - work.frozen[p])
        )
        for k in range(phase.count_start, phase.count_stop):
            work.goal[model.terms[k].index] += model.terms[k].coefficient * seed
    if model.electron != NONE and len(model.phases):  # as if the electrons had left as hydrogen
        work.goal[model.proton] -= work.goal[model.electron]
        work.goal[model.electron] = 0.0
    strength = splat(0.0)
    for j in range(model.n_unknown):
        strength += 0.5 * max(model.species[j].charge ** 2, 1.0) * abs(work.goal[j])
    dilution = minimum(strongest * water / strength, 1.0)
    for j in range(model.n_unknown):
        work.goal[j] *= dilution


@kernel
def guess_complex(model: Model, work: Work, i: int) -> Lanes:
    """By mass action, but no more than its scarcest component: mass action may ask for e^300 times that."""
    index = i - len(model.components)
    guess = minimum(mass_action(model, work, index), 2.0)
    for k in range(model.reactions[index].start, model.reactions[index].stop):
        if is_matter(model, model.terms[k].index) and model.terms[k].coefficient > 0.0:
            guess = minimum(guess, work.ln_molality[model.terms[k].index])
    return guess


@kernel
def start_cold(model: Model, work: Work, lanes: Mask, strongest: float) -> None:
    """Speciate the totals, diluted to the ionic strength `strongest`, at fixed activity coefficients."""
    _set_diluted_goal(model, work, strongest)
    for j in range(model.n_unknown):
        work.molality[j] = maximum(work.goal[j] / work.first_water_mass[0], 0.0)
        guess = log(where(work.goal[j] > 0.0, work.molality[j], NEUTRAL))
        if j == model.proton:
            guess = work.given[ACID] if model.acid_reaction != NONE else splat(math.log(NEUTRAL))
        if model.components[j].virtual:
            work.molality[j] = guess = splat(0.0)
        work.ln_molality[j] = where(lanes, guess, work.ln_molality[j])
        work.exhausted[j] = where(lanes, 0.0, work.exhausted[j])
    if model.electron != NONE:
        work.ln_molality[model.electron] -= where(lanes, beyond_mild(model, work), 0.0)
    if model.head_space != NONE:
        work.given[PRESSURE] = where(lanes, ATMOSPHERE, work.given[PRESSURE])
        set_pressure_terms(model, work)
    for i in range(len(model.components), len(model.species)):
        work.molality[i] = 0.0
    work.ln_water_mass[0] = where(lanes, log(work.first_water_mass[0]), work.ln_water_mass[0])
    follow_water_activity(work, ~lanes)
    evaluate(model, work)
    work.evaluations[0] += where(lanes, 1.0, 0.0)
    for i in range(len(model.components), len(model.species)):
        work.ln_molality[i] = where(lanes, guess_complex(model, work, i), work.ln_molality[i])
    iterate(model, work, lanes, IDEAL)
    for p in range(len(model.phases)):
        phase = model.phases[p]
        work.active[p] = where(
            lanes, 1.0 - work.frozen[p] if phase.kind == GAS or phase.leader else splat(0.0), work.active[p]
        )
        work.amount[p] = where(lanes, work.floor[p], work.amount[p])
    start_mixtures(model, work, lanes)
