"""The damped Newton iteration on one block of points."""

from ..activity.conditions import follow_water_activity
from ..data.model import Model
from ..data.reactions import GAS
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.elementary import log
from ..vector.simd import Lanes, Mask, any_lane, maximum, minimum, no_lanes, splat, where
from .assemblage import solve_step_with_phases
from .coupling import has_major_complex, set_slopes
from .newton import predicted_residual, set_balances, set_molalities, set_residuals, solve_step
from .reactions import evaluate

# IDEAL holds the conditional constants and leaves the phases out: it only prepares a start.
# RELAXED leaves out the derivatives of the activity coefficients, for where the model is not convex.
IDEAL, QUICK, CAREFUL, RELAXED = range(4)

_ERROR_TOLERANCE = 1e-11  # relative imbalance, and mass action in ln units
_STEP_TOLERANCE = 1e-10
_IDEAL_TOLERANCE = 0.03
_PATIENCE = 6  # steps without the derivatives of the activity coefficients
_LN_WATER_BOUND = 25.0  # beyond it the cell has dried up or is flooding


@inlined
def _set_species_steps(model: Model, work: Work, n_major: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Returns the largest change and largest rise of any ln m, the largest change of a component,
    and the projection on the step before."""
    largest = rise = projection = splat(0.0)
    for j in range(model.n_unknown):
        step = work.solution[j]
        projection += step * work.step[j]
        work.step[j] = step
        largest, rise = maximum(largest, abs(step)), maximum(rise, step)
    component = largest
    first = len(model.components)
    for i in range(first, len(model.species)):
        step = where(work.present[i] > 0.0, predicted_residual(model, work, i - first, n_major), 0.0)
        work.step[i] = step
        largest, rise = maximum(largest, abs(step)), maximum(rise, step)
    if model.water_varies:
        largest = maximum(largest, abs(work.solution[model.n_unknown]))
    return largest, rise, component, projection


@kernel
def _limit_concentrating(model: Model, work: Work, fraction: Lanes, caution: float) -> Lanes:
    """Shorten a step that could jump over the physical root, to where the model has turned over."""
    allowance = (1.0 + 0.25 * work.ionic_strength[0]) / caution
    for i in range(len(model.species)):
        step = work.step[i]
        if any_lane(fraction * step > 0.02):
            strength = 0.5 * max(model.species[i].charge ** 2, 1.0) * work.molality[i]
            reach = log(1.0 + allowance / (strength + 1e-300))
            fraction = where(fraction * step > reach, reach / step, fraction)
    if model.water_varies:
        fraction = minimum(0.7 / caution / abs(work.solution[model.n_unknown]), fraction)
    return fraction


@inlined
def _move(model: Model, work: Work, running: Mask, fraction: Lanes, with_phases: bool) -> None:
    for i in range(len(model.species)):
        if not model.n_unknown <= i < len(model.components):
            work.ln_molality[i] += where(running, fraction * work.step[i], 0.0)
    if model.water_varies:
        work.ln_water_mass[0] += where(running, fraction * work.solution[model.n_unknown], 0.0)
    for p in range(len(model.phases) if with_phases else 0):
        work.amount[p] = where(running, work.trial[p], work.amount[p])


@inlined
def _past_turnover(model: Model, work: Work, n_major: int) -> Mask:
    """Lanes saturated with a solid where concentrating the solution would raise its water activity."""
    slope = splat(0.0)
    for k in range(n_major):
        slope += work.water_slope[k]
    saturated = no_lanes()
    for p in range(len(model.phases)):
        if model.phases[p].kind != GAS:
            saturated |= work.active[p] > 0.0
    return saturated & (slope > 0.0)


@kernel
def iterate(model: Model, work: Work, running: Mask, mode: int, limit: int) -> Mask:
    """Iterate the running lanes from their present state. Returns those that converged."""
    with_phases = mode != IDEAL and len(model.phases) > 0
    logarithmic = mode <= QUICK
    caution = 1.0 if mode <= QUICK else 3.0
    widest = 12.0 if mode == IDEAL else 6.0 / caution
    radius = splat(widest)
    converged = no_lanes()
    last_step = last_error = splat(1e300)
    n_major = 0
    coupled = False
    stale = True
    for iteration in range(limit):
        set_molalities(model, work)
        if mode != IDEAL:
            follow_water_activity(work, ~no_lanes())
            if not coupled and (with_phases or mode != RELAXED):
                coupled = with_phases or mode == CAREFUL or iteration >= _PATIENCE
                coupled = coupled or has_major_complex(model, work, running)
            evaluate(model, work)
            if coupled and (stale or n_major == 0):
                n_major = set_slopes(model, work, running)
            work.evaluations[0] += 1.0
        error = maximum(set_residuals(model, work, with_phases), set_balances(model, work, with_phases, logarithmic))
        if with_phases:
            settled = ~solve_step_with_phases(model, work, running, n_major)
        else:
            solve_step(model, work, running, n_major, with_phases)
            settled = running
        step, rise, component_step, projection = _set_species_steps(model, work, n_major)

        if mode == IDEAL:
            done = step < _IDEAL_TOLERANCE
        else:
            # An ill-conditioned cell's step stops shrinking at its rounding noise.
            at_noise = (step > 0.5 * last_step) & (last_error < _ERROR_TOLERANCE) & ((step < 1e-7) | (error < 1e-15))
            done = settled & (error < _ERROR_TOLERANCE) & ((step < _STEP_TOLERANCE) | at_noise)
        done &= running
        if with_phases:
            converged |= done & ~_past_turnover(model, work, n_major)
        else:
            converged |= done
        moving = running & (step < 1e300) & (abs(work.ln_water_mass[0]) < _LN_WATER_BOUND)
        running = moving & ~done
        if mode != IDEAL and not any_lane(running):
            break

        fraction = splat(1.0)
        if any_lane(running & (step > 0.02)):
            # Halving the radius at each reversal stops a cycle across an equivalence point.
            if iteration:
                radius = where(projection < 0.0, maximum(0.5 * radius, 0.05), minimum(1.5 * radius, widest))
            fraction = minimum(radius / component_step, fraction)
            if with_phases or not logarithmic:
                # A linear balance asks for m (1 + rise), not m exp(rise).
                fraction = minimum((log(1.0 + rise) + 0.1) / rise, fraction)
            if mode != IDEAL:
                fraction = _limit_concentrating(model, work, fraction, caution)
        if mode == RELAXED:
            fraction = where(projection < 0.0, 0.5 * fraction, fraction)
        _move(model, work, moving if mode == IDEAL else running, fraction, with_phases)
        if not any_lane(running):
            break
        stale = any_lane(running & ((step > 0.01) | ((step > 0.1 * last_step) & (step > 1e-8))))
        last_step, last_error = step, error
    return converged
