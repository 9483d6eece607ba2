"""Exact steps on an assemblage: a phase is saturated, or its amount is exactly at its floor.

A step stops where the first phase runs out, and that phase leaves. After a whole step, the phase that it leaves
most supersaturated enters. One that the phase rule forbids beside the others makes the next step displace
one of them. A lane thus changes one phase in an iteration, whatever the other lanes do.
"""

from ...data.model import Model
from ...data.reactions import GAS, HEAD_SPACE, MEMBER, NONE, SORBED
from ...data.workspace import N_WATCHED, Work
from ...vector.compilation import inlined, kernel
from ...vector.simd import Lanes, Mask, any_lane, maximum, minimum, no_lanes, splat, where
from ..damping import SHORT_STEP
from ..reactions import phase_reaction, withheld_water

_SUPERSATURATED = 5e-12  # in ln(IAP/K) per mole of reactants
_LAST_STEP = 1e-9
_FARTHEST = 1e30


@inlined
def _can_run_out(model: Model, work: Work, p: int) -> Mask:
    """A gas cannot, nor can a salt in excess while this is its only hydrate present."""
    phase = model.phases[p]
    if phase.family == NONE:
        return no_lanes() if phase.kind == GAS or phase.kind == HEAD_SPACE else ~no_lanes()
    has_sibling = no_lanes()
    for other in range(len(model.phases)):
        if other != p and model.phases[other].family == phase.family:
            has_sibling |= work.active[other] > 0.0
    return has_sibling


@kernel
def reverse_exchange(model: Model, work: Work, running: Mask) -> Mask:
    """Where the step would remove a supersaturated phase before any of it has formed, let it displace another.

    A fixed pH or a balancing ion can make a solid more supersaturated the more of it replaces a rival. The step then
    points away from the answer, which lies where the rival runs out. Returns the lanes whose steps were turned round.
    """
    repelled = no_lanes()
    for p in work.watched[: work.counts[N_WATCHED]]:
        is_new = running & (work.active[p] > 0.0) & (work.amount[p] == work.floor[p]) & (work.amount_step[p] < 0.0)
        if any_lane(is_new) and model.phases[p].kind != GAS and model.phases[p].family == NONE:
            repelled |= is_new & (work.residual[phase_reaction(model, p)] > 0.0)
    if not any_lane(repelled):
        return repelled
    reach = splat(_FARTHEST)
    for p in work.watched[: work.counts[N_WATCHED]]:
        gives_way = (work.active[p] > 0.0) & (work.amount_step[p] > 0.0) & _can_run_out(model, work, p)
        reach = where(gives_way, minimum((work.amount[p] - work.floor[p]) / work.amount_step[p], reach), reach)
    repelled &= reach < _FARTHEST
    for p in work.watched[: work.counts[N_WATCHED]]:  # a little too far, so that the rival leaves
        work.amount_step[p] *= where(repelled, -1.000001 * reach, 1.0)
    return repelled


@kernel
def first_to_run_out(model: Model, work: Work, running: Mask, fraction: Lanes) -> tuple[Lanes, Lanes]:
    """The fraction of the step that can be taken, and the phase that limits it, or NONE."""
    leaving = splat(NONE)
    for p in work.watched[: work.counts[N_WATCHED]]:
        left = work.amount[p] - work.floor[p]
        blocks = running & (work.active[p] > 0.0) & (work.slack[p] == 0.0) & (work.amount_step[p] < 0.0)
        blocks &= left + fraction * work.amount_step[p] < 0.0
        if any_lane(blocks):
            blocks &= _can_run_out(model, work, p)
            fraction = where(blocks, maximum(left, 0.0) / -work.amount_step[p], fraction)
            leaving = where(blocks, p, leaving)
    return fraction, leaving


@kernel
def next_to_saturate(
    model: Model, work: Work, running: Mask, fraction: Lanes, leaving: Lanes, step: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """The fraction of the step to take, the phase that then leaves and the one that enters; at most one is not NONE."""
    worst, entering = splat(_SUPERSATURATED), splat(NONE)
    # A last step is too short to take, but decides about a phase that is on the verge of forming.
    ahead = where((fraction == 0.0) & (leaving < 0.0) & (step < _LAST_STEP), 1.0, fraction)
    for p in work.watched[: work.counts[N_WATCHED]]:
        phase, saturation = model.phases[p], work.residual[phase_reaction(model, p)]
        if phase.kind == MEMBER or phase.kind == SORBED:
            continue
        excess = (saturation + ahead * work.saturation_step[p]) * phase.inverse_norm
        candidate = running & (work.possible[p] > work.active[p]) & (work.slack[p] == 0.0) & (excess > worst)
        if phase.family == NONE:
            candidate &= (leaving < 0.0) & ((fraction == 1.0) | (step < SHORT_STEP))
        else:
            # A hydrate that has been chosen gives way only at its own equilibrium, so that the path cannot matter.
            candidate &= (work.choosing[0] > 0.0) | (step < 1e-6)
            # No barrier holds these back, and one that never saturates would lead past another that does.
            passed = candidate & (step > SHORT_STEP)
            fraction = where(passed, where(saturation < 0.0, -saturation / work.saturation_step[p], 0.0), fraction)
            leaving = where(candidate, NONE, leaving)
            excess = where(passed, worst, excess)
        worst, entering = where(candidate, excess, worst), where(candidate, p, entering)
    return fraction, leaving, entering


@inlined
def _remove(work: Work, p: int, lanes: Mask) -> None:
    work.active[p] = where(lanes, 0.0, work.active[p])
    work.amount[p] = where(lanes, work.floor[p], work.amount[p])


@kernel
def change_assemblage(model: Model, work: Work, leaving: Lanes, entering: Lanes) -> None:
    for p in work.watched[: work.counts[N_WATCHED]]:
        _remove(work, p, leaving == p)
        enters = entering == p
        work.active[p] = where(enters, 1.0, work.active[p])
        family = model.phases[p].family
        for other in range(len(model.phases) if family != NONE and any_lane(enters) else 0):
            if other != p and model.phases[other].family == family:
                # The more stable hydrate takes over as the one that dissolves.
                replaced = enters & (work.amount[other] <= work.floor[other])
                dissolved = (work.amount[other] - work.floor[other]) * model.phases[p].inverse_norm
                work.amount[p] += where(replaced, dissolved / model.phases[other].inverse_norm, 0.0)
                _remove(work, other, replaced)


@kernel
def release_spare_water(model: Model, work: Work, converged: Mask) -> Mask:
    """End the choosing of hydrates in these lanes. Returns those whose water balance changes by it."""
    withheld = no_lanes()
    for p in work.watched[: work.counts[N_WATCHED]]:
        withheld |= withheld_water(model, work, p) > 0.0
    work.choosing[0] = where(converged, 0.0, work.choosing[0])
    return converged & withheld
