"""When the iteration may stop, and when it may keep its activity coefficients."""

from ..data.model import Model
from ..data.reactions import NONE
from ..data.workspace import N_WATCHED, Work
from ..vector.compilation import inlined
from ..vector.simd import Lanes, Mask, any_lane, maximum, minimum, no_lanes, splat, where
from .attempts import Attempt
from .reactions import is_solved_for, phase_reaction
from .residuals import ERROR_TOLERANCE, watch_adjusted

STEP_TOLERANCE = 1e-10
_IDEAL_TOLERANCE = 0.03
_CLEARLY_BELOW = -1e-7  # saturation, in ln(IAP/K)
_SMALL_STEP, _SMALL_SHIFT = 0.02, 0.004
_UNNOTICED = 1e-12  # mol/kg, or of a lower ionic strength: it moves no ln gamma by the tolerance on the error


@inlined
def is_settled(model: Model, work: Work, error: Lanes) -> Mask:
    """The last step shows how much the errors are amplified, which spares solving for one more."""
    if (
        model.has_adjusted
        or model.electron != NONE
        or len(model.sites)
        or len(model.mixtures)
        or model.has_rival_hydrates
    ):
        return no_lanes()
    last_step, last_error = work.last_step[0], work.last_error[0]
    settled = (error < ERROR_TOLERANCE) & (last_step < 1e-4) & (error * last_step < STEP_TOLERANCE * last_error)
    if len(model.phases):  # a step in the amounts alone removes a large error, and shows nothing
        settled &= (last_error < 1e-5) & (work.in_flux[0] == 0.0)
    for p in work.watched[: work.counts[N_WATCHED] if any_lane(settled) else 0]:
        settled &= (work.possible[p] == work.active[p]) | (work.residual[phase_reaction(model, p)] < _CLEARLY_BELOW)
    return settled


@inlined
def has_converged(model: Model, work: Work, attempt: Attempt, running: Mask, error: Lanes, step: Lanes) -> Mask:
    """From the error, and the step that it asks for."""
    last_error = work.last_error[0]
    # An ill-conditioned cell's step stops shrinking at its rounding noise.
    at_noise = (step > 0.5 * work.last_step[0]) & (last_error < ERROR_TOLERANCE) & ((step < 1e-7) | (error < 1e-15))
    done = (error < ERROR_TOLERANCE) & ((step < STEP_TOLERANCE) | at_noise)
    if attempt.is_ideal:
        done = step < _IDEAL_TOLERANCE
    elif model.electron != NONE or len(model.sites):
        # What nothing holds, such as a pe that is not poised, never stops moving. But the error stops falling.
        is_small = maximum(error, last_error) < ERROR_TOLERANCE
        work.stagnant[0] = where(is_small, work.stagnant[0] + where(error > 0.7 * last_error, 1.0, 0.0), 0.0)
        done |= is_small & ((work.stagnant[0] > 2.5) | (error < 1e-14))
    return done & ~watch_adjusted(model, work, running, done) if model.has_adjusted else done


@inlined
def activities_hold(model: Model, work: Work, running: Mask, step: Lanes) -> bool:
    """After a step, which moves the molalities as weighted here in what the activity coefficients feel."""
    shift = splat(0.0)
    for i in range(len(model.species)):
        if is_solved_for(model, i):
            charge = model.species[i].charge
            shift += (1.0 + charge * charge) * work.molality[i] * abs(work.step[i])
    work.shift[0] = shift = work.shift[0] + shift
    return not any_lane(running & ~((step < 1e-6) & (shift < _UNNOTICED * minimum(1.0, work.ionic_strength[0]))))


@inlined
def slopes_hold(work: Work, running: Mask, step: Lanes, n_major: int) -> bool:
    """The major species have hardly moved, and the steps shrink fast unless a trace is still on its way."""
    moved = solutes = splat(0.0)
    for k in range(n_major):
        moved += work.molality[work.major[k]] * abs(work.step[work.major[k]])
        solutes += work.molality[work.major[k]]
    is_slow = (step > 0.1 * work.last_step[0]) & (step > 1e-8) & (work.in_flux[0] == 0.0)
    return n_major > 0 and not any_lane(running & ((moved > _SMALL_SHIFT * solutes) | is_slow))


@inlined
def factors_hold(model: Model, work: Work, running: Mask, step: Lanes) -> bool:
    """The system as it was factored still gives a good step."""
    may_change = model.has_rival_hydrates or model.has_adjusted  # their rows, without any step
    return not (may_change or any_lane(running & ((step > _SMALL_STEP) | (work.in_flux[0] > 0.0))))
