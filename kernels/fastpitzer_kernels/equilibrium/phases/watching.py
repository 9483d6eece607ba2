"""Most solids of a large database are far from forming. A quick attempt looks at them only at its end."""

from ...data.model import Model
from ...data.reactions import NONE, SOLID
from ...data.workspace import N_WATCHED, Work
from ...vector.compilation import inlined, kernel
from ...vector.simd import Mask, any_lane, maximum, no_lanes
from ..reactions import mass_action, phase_reaction, set_conditional_constants

_WORTH_IT = 24  # phases
_SHORT = 0.5  # in ln m of a component; a longer step may bring any solid near
_FAR = 0.3  # in ln(IAP/K) per mole of reactants
_SUPERSATURATED = 1e-9  # in ln(IAP/K)


@inlined
def watch_all(model: Model, work: Work) -> None:
    for p in range(len(model.phases)):
        work.watched[p] = p
    work.counts[N_WATCHED] = len(model.phases)


@kernel
def watch_near(model: Model, work: Work, lanes: Mask, ahead: float) -> None:
    """By the saturation that each last had, and `ahead` of the step since."""
    count = 0
    for p in range(len(model.phases)):
        phase, saturation = model.phases[p], work.residual[phase_reaction(model, p)]
        is_near = (saturation + maximum(ahead * work.saturation_step[p], 0.0)) * phase.inverse_norm > -_FAR
        matters = (lanes & is_near & (work.possible[p] > 0.0)) | (work.active[p] + abs(work.amount[p]) > 0.0)
        work.watched[count] = p
        count += phase.kind != SOLID or phase.family != NONE or len(model.phases) < _WORTH_IT or any_lane(matters)
    work.counts[N_WATCHED] = count


@inlined
def follow_step(model: Model, work: Work, running: Mask) -> None:
    if len(model.phases) < _WORTH_IT:
        return
    is_long = no_lanes()
    for j in range(model.n_unknown):
        is_long |= running & (abs(work.step[j]) > _SHORT)
    if any_lane(is_long):
        watch_all(model, work)
    elif work.counts[N_WATCHED] == len(model.phases):
        watch_near(model, work, running, 1.0)


@kernel
def overlooked(model: Model, work: Work) -> Mask:
    """The lanes in which a solid that was not watched is supersaturated. All are watched again."""
    found = no_lanes()
    if work.counts[N_WATCHED] == len(model.phases):
        return found
    watch_all(model, work)
    set_conditional_constants(model, work, model.n_iterated)
    for p in range(len(model.phases)):
        if model.phases[p].kind == SOLID and model.phases[p].family == NONE:
            work.residual[phase_reaction(model, p)] = saturation = mass_action(model, work, phase_reaction(model, p))
            found |= (work.possible[p] > work.active[p]) & (saturation > _SUPERSATURATED)
    return found
