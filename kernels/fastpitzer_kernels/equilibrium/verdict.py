"""Which of a model's roots counts as the answer, and why a cell has none. docs/solver.md gives the reasons."""

import math

from ..data.model import DRIED_UP, FAILED_TO_CONVERGE, FROZEN, UNBALANCED, WATER_MOLALITY, Model
from ..data.reactions import GAS, NONE
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.elementary import log
from ..vector.simd import Lanes, Mask, any_lane, maximum, no_lanes, splat, where
from .reactions import evaluate, is_matter, is_water_alone, mass_action, phase_reaction, solutes_of
from .residuals import ERROR_TOLERANCE, set_molalities

_VANISHED = 1e-6  # of every component, left in solution
_MOSTLY_TAKEN = 0.5  # the share of the water left by the solids
_BEYOND_STRENGTH, _BEYOND_LN_WATER_ACTIVITY = 100.0, math.log(0.01)

_SAFELY_CONVEX = 0.3  # of work.convexity
_SAFE_STRENGTH = 20.0  # mol/kg of solutes or ionic strength; a little beyond saturation with bischofite


@inlined
def _water_left(work: Work) -> Lanes:
    return work.water_mass[0] / work.first_water_mass[0]


@kernel
def has_no_liquid(model: Model, work: Work, imbalance: Lanes) -> Mask:
    """The solids hold everything, or have taken most of the water and left what is no longer an aqueous solution."""
    taken = _water_left(work) < _MOSTLY_TAKEN
    if not any_lane(taken):
        return taken
    beyond = (solutes_of(model, work) > WATER_MOLALITY) | (work.ionic_strength[0] > _BEYOND_STRENGTH)
    beyond |= work.ln_water_activity[0] < _BEYOND_LN_WATER_ACTIVITY
    solutes = splat(0.0)
    for j in range(model.n_unknown):
        solutes += work.gross[j]
    vanished = (_water_left(work) < 100.0 * _VANISHED) & (imbalance < 0.5)
    for j in range(model.n_unknown):
        # A total that is only the rounding of the others, as that of H+ can be, does not count.
        vanished &= abs(work.gains[j] - work.losses[j]) <= _VANISHED * (work.gross[j] + 1e-7 * solutes) + 1e-20
    return taken & (beyond | vanished)


@kernel
def record_turnover(model: Model, work: Work, lanes: Mask, n_major: int) -> None:
    if not (len(model.phases) and any_lane(lanes)):
        return
    slope = splat(0.0)
    for k in range(n_major):
        slope += work.water_slope[k]
    work.convexity[0] = where(lanes, -WATER_MOLALITY * slope / solutes_of(model, work), work.convexity[0])


@inlined
def _dilution_to_hydrate(model: Model, work: Work, p: int) -> Lanes:
    """The factor on the molalities at which the water is just enough to turn the solutes into a hydrate."""
    scarcity = splat(0.0)
    for k in range(model.phases[p].count_start, model.phases[p].count_stop):
        count = model.terms[k]
        if is_matter(model, count.index) and count.coefficient > 0.0:
            scarcity = maximum(count.coefficient / work.gains[count.index], scarcity)
    return WATER_MOLALITY * work.water_mass[0] / model.phases[p].hydration * where(scarcity > 0.0, scarcity, math.inf)


@kernel
def _is_past_a_hydrate(model: Model, work: Work, lanes: Mask) -> Mask:
    """The solution has less water than an allowed hydrate, which is saturated here or at its own composition."""
    past = no_lanes()
    for p in range(len(model.phases) if any_lane(lanes & (solutes_of(model, work) > model.leanest_melt)) else 0):
        if model.phases[p].hydration <= 0.0:
            continue
        factor = _dilution_to_hydrate(model, work, p)
        leaner = lanes & (work.possible[p] > 0.0) & (factor < 1.0)
        past |= leaner & (work.active[p] > 0.0)
        if any_lane(leaner & ~past):
            for i in range(len(model.species)):
                work.molality[i] *= where(leaner, factor, 1.0)
            evaluate(model, work)
            index, order = phase_reaction(model, p), 0.0
            for k in range(model.reactions[index].start, model.reactions[index].stop):
                order += model.terms[k].coefficient
            past |= leaner & (mass_action(model, work, index) + order * log(factor) > 0.0)
            set_molalities(model, work)
            evaluate(model, work)
    return past


@kernel
def _holds_solid(model: Model, work: Work, only_ice: bool) -> Mask:
    held = no_lanes()
    for p in range(len(model.phases)):
        if model.phases[p].kind < GAS and (is_water_alone(model, p) or not only_ice):
            held |= work.active[p] > 0.0
    return held


@kernel
def failure_of(model: Model, work: Work, converged: Mask, stalled: Mask) -> Lanes:
    """After an iteration: 0 where it ended on an acceptable root, and otherwise the cause."""
    failure = where(converged, 0.0, FAILED_TO_CONVERGE)
    for row in range(model.n_unknown if model.has_adjusted else 0):
        unbalanced = (converged | stalled) & (work.surplus[row] > ERROR_TOLERANCE)
        failure = where(unbalanced | (~converged & (work.exhausted[row] > 0.0)), UNBALANCED, failure)
    if len(model.phases) == 0:
        return failure
    if model.head_space != NONE:  # it would hold a liquid, which is not modelled
        condenses = (work.gas_stiffness[0] < 0.0) | (work.gas_pressure[0] < 0.0)
        failure = where(condenses, FAILED_TO_CONVERGE, failure)
    turned_over = converged & (work.convexity[0] < 0.0)
    if any_lane(turned_over):
        turned_over &= _holds_solid(model, work, False)
        failure = where(turned_over, FAILED_TO_CONVERGE, failure)
    gone = has_no_liquid(model, work, splat(0.0)) | _is_past_a_hydrate(model, work, converged)
    gone |= (stalled | turned_over) & (_water_left(work) < _MOSTLY_TAKEN)
    if any_lane(gone):
        failure = where(gone, where(_holds_solid(model, work, True), FROZEN, DRIED_UP), failure)
    return failure


@inlined
def is_only_root(model: Model, work: Work) -> Mask:
    """Whether a state is far enough from where the model turns over, for any start to have led to it."""
    # The traces of an unpoised cell depend on the start. That may be its own past, but not a neighbour.
    has_past = model.resumes or len(model.kinetics) > 0
    poised = work.unpoised[0] <= (1.0 if has_past else 0.0)
    if len(model.phases) == 0:
        return poised & (work.osmotic[0] > 0.0)
    strength = maximum(solutes_of(model, work), work.ionic_strength[0])
    return poised & (strength < _SAFE_STRENGTH) & (work.convexity[0] > _SAFELY_CONVEX)
