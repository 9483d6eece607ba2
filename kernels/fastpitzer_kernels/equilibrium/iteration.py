"""The damped Newton iteration on one block of cells."""

import numpy as np

from ..activity.conditions import follow_water_activity
from ..data.model import Model
from ..data.reactions import NONE
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.elementary import log
from ..vector.simd import Lanes, Mask, any_lane, maximum, minimum, no_lanes, splat, where
from .coupling import has_major_complex, set_slopes
from .damping import SHORT_STEP, limit_by_members, limit_by_shares, limit_concentrating
from .newton import predicted_change, solve_step
from .phases.assemblage import (
    change_assemblage,
    first_to_run_out,
    next_to_saturate,
    release_spare_water,
    reverse_exchange,
)
from .phases.barrier import move_under_barrier, prepare_barrier_step, stay_interior
from .phases.mixtures import follow_gas_pressure, moved_head_space, set_mixtures
from .phases.sorption import set_sorbed
from .reactions import evaluate, is_solved_for
from .residuals import ERROR_TOLERANCE, rest_electrons, set_balances, set_molalities, set_residuals, watch_adjusted
from .verdict import has_no_liquid, record_turnover

# IDEAL holds the conditional constants and leaves the phases out: it only prepares a start.
# QUICK saves work by what all the lanes need. In the other modes a lane's steps depend on its own cell alone.
# WARY takes shorter steps than CAREFUL. UNDILUTED takes those from a start with everything dissolved.
# RELAXED leaves out the derivatives of the activity coefficients, for where the model is not convex.
IDEAL, QUICK, CAREFUL, WARY, UNDILUTED, RELAXED = range(6)

_WIDEST_RADIUS = np.array([12.0, 6.0, 3.0, 2.0, 2.0, 2.0])  # by mode
_NARROWEST_RADIUS = 0.3
_MOST_STRIKES = np.array(
    [60.0, 4.0, 6.0, 10.0, 10.0, 400.0]
)  # reversals at the narrowest radius: there is no root here

_STEP_TOLERANCE = 1e-10
_UNNOTICED = 1e-12  # mol/kg, or of a lower ionic strength: it moves no ln gamma by the tolerance on the error
_IDEAL_TOLERANCE = 0.03
_PATIENCE = 6  # steps without the derivatives of the activity coefficients
_LN_WATER_BOUND = 40.0  # beyond it the cell has dried up or is flooding


@inlined
def _set_species_steps(model: Model, work: Work, n_major: int) -> tuple[Lanes, Lanes]:
    """Returns the largest change of any logarithm, and the projection on the step before."""
    largest = projection = splat(0.0)
    for j in range(model.n_unknown):
        step = work.solution[j]
        projection += step * work.step[j]
        work.step[j] = step
        largest = maximum(largest, abs(step))
    first = len(model.components)
    for i in range(first, len(model.species)):
        step = work.residual[i - first] + predicted_change(model, work, i - first, n_major)
        work.step[i] = step = where(work.present[i] > 0.0, step, 0.0)
        largest = maximum(largest, abs(step))
    if model.water_varies:
        largest = maximum(largest, abs(work.solution[model.n_unknown]))
    return largest, projection


@inlined
def _move(model: Model, work: Work, running: Mask, fraction: Lanes) -> None:
    for i in range(len(model.species)):
        if is_solved_for(model, i):
            work.ln_molality[i] += where(running, fraction * work.step[i], 0.0)
    if model.water_varies:
        # The balances are linear in the water mass, as they are in the amounts of the solids that take it up.
        change = fraction * work.solution[model.n_unknown]
        work.ln_water_mass[0] += where(running, where(abs(change) > 1e-6, log(1.0 + change), change), 0.0)


@inlined
def _shift_of_solutes(model: Model, work: Work) -> Lanes:
    """How far a short step moves the molalities, weighted as the activity coefficients feel them."""
    shift = splat(0.0)
    for i in range(len(model.species)):
        if is_solved_for(model, i):
            charge = model.species[i].charge
            shift += (1.0 + charge * charge) * work.molality[i] * abs(work.step[i])
    return shift


@kernel
def _move_phases(
    model: Model, work: Work, running: Mask, fraction: Lanes, step: Lanes, imbalance: Lanes, reopened: Mask
) -> tuple[Lanes, Mask]:
    """Returns the fraction of the step that the phases allow, and the lanes whose assemblage is in flux.

    The `reopened` lanes had converged when a phase entered.
    """
    interior = running & (work.barrier[0] > 0.0)
    if any_lane(interior):
        fraction = stay_interior(model, work, fraction)
    turned = reverse_exchange(model, work, reopened) if any_lane(reopened) else reopened
    fraction, leaving = first_to_run_out(model, work, running, where(turned, 1.0, fraction))
    fraction, leaving, entering = next_to_saturate(model, work, running, fraction, leaving, step)
    for p in range(len(model.phases)):
        change = where(running & (work.slack[p] == 0.0), fraction * work.amount_step[p], 0.0)
        if p == model.head_space:
            work.amount[p] = where(running, moved_head_space(model, work, change), work.amount[p])
        else:
            work.amount[p] += change
    changed = (leaving >= 0.0) | (entering >= 0.0)
    if any_lane(changed):
        change_assemblage(model, work, leaving, entering)
    if any_lane(interior):
        move_under_barrier(model, work, interior, fraction, imbalance)
    return where(turned, 0.0, fraction), changed


@inlined
def _has_converged(error: Lanes, step: Lanes, last_error: Lanes, last_step: Lanes) -> Mask:
    # An ill-conditioned cell's step stops shrinking at its rounding noise.
    at_noise = (step > 0.5 * last_step) & (last_error < ERROR_TOLERANCE) & ((step < 1e-7) | (error < 1e-15))
    return (error < ERROR_TOLERANCE) & ((step < _STEP_TOLERANCE) | at_noise)


@kernel
def iterate(model: Model, work: Work, running: Mask, mode: int, limit: int) -> tuple[Mask, Mask]:
    """Iterate the running lanes from their present state. Returns those that converged, and those that stalled."""
    with_phases = mode != IDEAL and len(model.phases) > 0
    radius, strikes = splat(_WIDEST_RADIUS[mode]), splat(0.0)
    converged, spared, stagnant, resting = no_lanes(), no_lanes(), splat(0.0), splat(0.0)
    last_step = last_error = splat(1e300)
    n_major, reopened = 0, no_lanes()
    coupled = with_phases or CAREFUL <= mode <= UNDILUTED
    stale, activities_hold, shift = True, False, splat(0.0)
    for iteration in range(limit):
        set_molalities(model, work)
        error = splat(0.0)
        if mode != IDEAL:
            if model.head_space != NONE:
                follow_gas_pressure(model, work, running)
            if not activities_hold:
                ln_water_activity = work.ln_water_activity[0]
                follows_water = follow_water_activity(work, ~no_lanes())
                evaluate(model, work)
                shift = abs(work.ln_water_activity[0] - ln_water_activity) if follows_water else splat(0.0)
            if len(model.mixtures):
                error = set_mixtures(model, work, running)
            if len(model.sites):
                set_sorbed(model, work, running)
            work.evaluations[0] += where(running, 1.0, 0.0)
            if mode == QUICK and not coupled and not activities_hold:
                coupled = iteration >= _PATIENCE or has_major_complex(model, work, running)
            if coupled and (stale or n_major == 0):
                n_major = set_slopes(model, work, running)
        imbalance = set_balances(model, work, with_phases)
        error = maximum(error, maximum(set_residuals(model, work, with_phases), imbalance))
        if mode == QUICK and not with_phases and not model.has_adjusted and model.electron == NONE:
            # The last step shows how much the errors are amplified, which spares solving for one more.
            settled = (
                (error < ERROR_TOLERANCE) & (last_step < 1e-4) & (error * last_step < _STEP_TOLERANCE * last_error)
            )
            if not any_lane(running & ~settled):
                converged |= running
                break
        if with_phases and mode != QUICK:
            running &= ~has_no_liquid(model, work, imbalance)
            prepare_barrier_step(model, work, running & (work.barrier[0] > 0.0))
        if model.electron != NONE:
            # Damping by every balance is the safer, but can keep two solids taking turns. A second try damps less.
            work.unsettled[0] = abs(work.imbalance[model.electron]) if mode == WARY else imbalance
            resting = rest_electrons(model, work, resting)
        solve_step(model, work, running, n_major, mode == IDEAL)
        step, projection = _set_species_steps(model, work, n_major)
        running &= (step < 1e300) & (abs(work.ln_water_mass[0]) < _LN_WATER_BOUND)
        done = step < _IDEAL_TOLERANCE if mode == IDEAL else _has_converged(error, step, last_error, last_step)
        if (model.electron != NONE or len(model.sites)) and mode != IDEAL:
            # What nothing holds, such as a pe that is not poised, never stops moving. But the error stops falling.
            is_small = maximum(error, last_error) < ERROR_TOLERANCE
            stagnant = where(is_small, stagnant + where(error > 0.7 * last_error, 1.0, 0.0), 0.0)
            done |= is_small & ((stagnant > 2.5) | (error < 1e-14))
        if model.has_adjusted:
            done &= ~watch_adjusted(model, work, running, done)

        fraction = splat(1.0)
        long = running & (step > SHORT_STEP)
        if any_lane(long):
            # Halving the radius at each reversal stops a cycle across an equivalence point.
            reverses = long & (projection < 0.0) if iteration else no_lanes()
            strikes += where(reverses & (radius < 2.0 * _NARROWEST_RADIUS), 1.0, 0.0)
            running &= strikes < _MOST_STRIKES[mode]
            widened = where(long, minimum(1.5 * radius, _WIDEST_RADIUS[mode]), radius)
            radius = where(reverses, maximum(0.5 * radius, _NARROWEST_RADIUS), widened)
            fraction = limit_by_shares(model, work, radius)
            if with_phases:
                fraction = limit_by_members(model, work, radius, fraction)
            if mode != IDEAL:
                fraction = limit_concentrating(model, work, fraction, 1.0 if mode < WARY else 3.0)
        if mode == RELAXED:
            fraction = where(projection < 0.0, 0.5 * fraction, fraction)
        if with_phases:
            done &= work.barrier[0] == 0.0
            fraction = where(done, 0.0, fraction)
            fraction, in_flux = _move_phases(model, work, running, fraction, step, imbalance, reopened)
            reopened = running & done & in_flux
            done &= ~in_flux
            if model.has_rival_hydrates:
                done &= ~release_spare_water(model, work, running & done)
            if any_lane(running & done):
                record_turnover(model, work, running & done, n_major)
        converged |= running & done
        if not any_lane(running & ~done):
            spared = running & (step < _STEP_TOLERANCE)
        moving = running if mode == IDEAL else running & ~done
        running &= ~done
        if any_lane(moving):
            _move(model, work, moving, fraction)
        if not any_lane(running):
            break
        if mode == QUICK and not coupled and model.head_space == NONE:
            shift += _shift_of_solutes(model, work)
            activities_hold = not any_lane(
                running & ~((step < 1e-6) & (shift < _UNNOTICED * minimum(1.0, work.ionic_strength[0])))
            )
        slow = (step > 0.01) | ((step > 0.1 * last_step) & (step > 1e-8))
        stale = mode != QUICK or any_lane(running & slow)
        last_step, last_error = step, error
    work.spared[0] = where(spared, 1.0, 0.0) if mode == QUICK else splat(0.0)
    return converged, ~(strikes < _MOST_STRIKES[mode])
