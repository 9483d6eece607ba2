"""Which phases are present, decided inside each Newton step.

The linearised problem is a quadratic programme with the amounts bounded from below. It is solved by
an active-set method: a phase leaves when it is the first to run out, and the most supersaturated
phase enters. A phase that the phase rule forbids beside the others displaces one by the same test.
Since no step is predicted to pass saturation, the solution is approached from the dilute side.
"""

import math

from ..data.model import Model
from ..data.reactions import GAS, NONE
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.simd import Lanes, Mask, any_lane, maximum, no_lanes, splat, where
from .newton import predicted_residual, solve_step
from .reactions import phase_reaction

_SUPERSATURATED = 5e-12  # in ln(IAP/K) per mole of reactants


@kernel
def _can_run_out(model: Model, work: Work, p: int) -> Mask:
    """A gas cannot, nor can a salt in excess while this is its only hydrate present."""
    phase = model.phases[p]
    if phase.kind == GAS:
        return no_lanes()
    if phase.family == NONE:
        return ~no_lanes()
    has_sibling = no_lanes()
    for other in range(len(model.phases)):
        if other != p and model.phases[other].family == phase.family:
            has_sibling |= work.active[other] > 0.0
    return has_sibling


@inlined
def _advance_amounts(model: Model, work: Work, busy: Mask, entered: Lanes, first: int, count: int) -> Mask:
    """Move the amounts towards the step's, until one runs out. Returns the lanes where a phase left."""
    # A phase that enters must grow. If it shrinks, the system is singular and its sign is rounding.
    backwards = no_lanes()
    for k in range(count):
        p = work.involved[k]
        work.direction[p] = where(work.active[p] > 0.0, work.amount[p] + work.solution[first + k] - work.trial[p], 0.0)
        backwards |= (entered == p) & (work.direction[p] < 0.0)
    fraction = where(backwards, math.inf, 1.0)
    leaving = splat(NONE)
    for k in range(count):
        p = work.involved[k]
        work.direction[p] = where(backwards, -work.direction[p], work.direction[p])
        reach = (work.floor[p] - work.trial[p]) / work.direction[p]
        blocks = busy & (work.direction[p] < 0.0) & (reach < fraction) & _can_run_out(model, work, p)
        fraction = where(blocks, reach, fraction)
        leaving = where(blocks, p, leaving)
    for k in range(count):
        p = work.involved[k]
        moved = where(busy & (fraction < math.inf), work.trial[p] + fraction * work.direction[p], work.trial[p])
        work.trial[p] = where(leaving == p, work.floor[p], moved)
        work.active[p] = where(leaving == p, 0.0, work.active[p])
    return leaving >= 0.0


@inlined
def _admit_phase(model: Model, work: Work, ready: Mask, n_major: int) -> Lanes:
    """Activate the phase that the step would leave most supersaturated. Returns its index, or NONE."""
    worst = splat(_SUPERSATURATED)
    entering = splat(NONE)
    for p in range(len(model.phases)):
        candidate = ready & (work.possible[p] > work.active[p])
        if any_lane(candidate):
            excess = predicted_residual(model, work, phase_reaction(model, p), n_major) / model.phases[p].norm
            candidate &= excess > worst
            worst = where(candidate, excess, worst)
            entering = where(candidate, p, entering)
    for p in range(len(model.phases)):
        enters = entering == p
        if not any_lane(enters):
            continue
        work.active[p] = where(enters, 1.0, work.active[p])
        family = model.phases[p].family
        for other in range(len(model.phases) if family != NONE else 0):
            if other != p and model.phases[other].family == family:
                # The more stable hydrate takes over as the one that dissolves.
                replaced = enters & (work.trial[other] <= work.floor[other])
                work.active[other] = where(replaced, 0.0, work.active[other])
                work.trial[other] = where(replaced, work.floor[other], work.trial[other])
    return entering


@kernel
def solve_step_with_phases(model: Model, work: Work, running: Mask, n_major: int) -> Mask:
    """Fill work.solution, and work.trial with the amounts. Returns the lanes whose assemblage is in flux."""
    changed = no_lanes()
    for p in range(len(model.phases)):
        amount, floor = work.amount[p], work.floor[p]
        kept = where(_can_run_out(model, work, p), maximum(floor, amount), amount)
        work.trial[p] = where(work.active[p] > 0.0, kept, floor)
        changed |= ~(work.trial[p] == amount)
    busy = running
    entered = splat(NONE)
    for _ in range(2 * len(model.phases) + 2 * model.n_unknown + 2):
        first, count = solve_step(model, work, running, n_major, len(model.phases) > 0)
        left = _advance_amounts(model, work, busy, entered, first, count)
        entered = _admit_phase(model, work, busy & ~left, n_major)
        busy &= left | (entered >= 0.0)
        changed |= busy
        if not any_lane(busy):
            break
    return changed
