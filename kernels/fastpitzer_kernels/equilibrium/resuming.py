"""Cells of a transport run, each of which starts from its own last state and hands on the next.

Amounts of solids are counted from the start of a step, so a solid that is present starts at zero.
"""

from ..data.model import Model
from ..data.reactions import MEMBER, NONE, SOLID, SORBED
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.elementary import log
from ..vector.simd import Mask, any_lane, maximum, no_lanes, splat, where
from .cold_start import NEUTRAL, guess_complex
from .composition import implied_water
from .reactions import evaluate, is_solved_for
from .residuals import set_molalities
from .warm_start import start_warm

_ABSENT = -5000.0  # stands for ln m of a species that the cell did not have
_AGREEMENT = 1e-10


@inlined
def _has_arrived(work: Work, lanes: Mask, i: int) -> Mask:
    return lanes & (work.present[i] > 0.0) & (work.ln_molality[i] < 0.5 * _ABSENT)


@kernel
def resume(model: Model, work: Work, lanes: Mask) -> None:
    for p in range(len(model.phases)):
        if model.phases[p].kind == SOLID and model.phases[p].family == NONE:
            work.active[p] = where(work.floor[p] < 0.0, 1.0, 0.0)
        work.active[p] *= work.possible[p]
        if model.phases[p].kind < MEMBER:
            work.amount[p] = 0.0
    if model.carries_water:  # more water with as much more of each solute is the same solution
        growth = where(lanes, work.total[model.n_unknown] / work.previous_total[model.n_unknown], 1.0)
        work.ln_water_mass[0] += log(growth)
        for j in range(model.n_unknown):
            work.previous_total[j] *= growth
    for j in range(model.n_unknown):
        work.previous_total[j] = where(work.previous_total[j] == 0.0, work.total[j], work.previous_total[j])
        work.exhausted[j] = 0.0
    start_warm(model, work, lanes)
    arrived = no_lanes()
    for i in range(len(model.species)):
        arrived |= _has_arrived(work, lanes, i) if is_solved_for(model, i) else no_lanes()
    if not any_lane(arrived):
        return
    for j in range(model.n_unknown):
        molality = where(work.total[j] > 0.0, work.total[j] / work.first_water_mass[0], NEUTRAL)
        guess = splat(0.0) if model.components[j].virtual else log(molality)
        work.ln_molality[j] = where(_has_arrived(work, lanes, j), guess, work.ln_molality[j])
    set_molalities(model, work)
    evaluate(model, work)
    for i in range(len(model.components), len(model.species)):
        work.ln_molality[i] = where(_has_arrived(work, lanes, i), guess_complex(model, work, i), work.ln_molality[i])


@inlined
def _set_remainders(model: Model, work: Work) -> None:
    """What the phases have left of each total. What is sorbed goes into the next step's total too."""
    for j in range(len(model.components) + 1):
        work.carried[j] = work.total[j]
        work.previous_total[j] = 0.0
    for p in range(len(model.phases)):
        phase = model.phases[p]
        for k in range(phase.count_start, phase.count_stop):
            j, moles = model.terms[k].index, model.terms[k].coefficient * work.amount[p]
            work.carried[j] -= moles
            if phase.kind == SORBED:
                work.previous_total[j] += moles


@kernel
def hand_on(model: Model, work: Work) -> None:
    """work.carried, and what the next step's guess needs.

    A remainder conserves exactly. The sum over the species takes its place where it has lost its digits, because a
    solid took nearly everything, and where a balance is not kept.
    """
    _set_remainders(model, work)
    water = len(model.components)
    work.carried[water] -= implied_water(model)
    work.previous_total[water] += work.carried[water]
    for j in range(water):
        work.gains[j] = work.gross[j] = 0.0
    for content in model.contents:
        moles = content.amount * work.molality[content.species] * work.water_mass[0]
        work.gains[content.component] += moles
        work.gross[content.component] += abs(moles)
    for j in range(water):
        agrees = abs(work.carried[j] - work.gains[j]) <= _AGREEMENT * work.gross[j]
        work.carried[j] = where(agrees, work.carried[j], work.gains[j])
        work.previous_total[j] += work.carried[j]
    for p in range(len(model.phases)):
        if model.phases[p].family == NONE:  # rounding must not leave less than none
            work.phase_amount[p] = maximum(work.phase_amount[p], 0.0)
    for i in range(len(model.species) if model.n_unknown else 0):
        work.ln_molality[i] = where(work.present[i] > 0.0, work.ln_molality[i], _ABSENT)
