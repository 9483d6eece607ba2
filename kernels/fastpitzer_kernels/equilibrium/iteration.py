"""The damped Newton iteration on one block of cells, in the steps that docs/solver.md lists."""

from ..activity.conditions import follow_water_activity
from ..data.model import Model
from ..data.reactions import NONE
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.simd import Lanes, Mask, any_lane, maximum, no_lanes, splat, where
from .attempts import Attempt
from .convergence import STEP_TOLERANCE, activities_hold, factors_hold, has_converged, is_settled, slopes_hold
from .coupling import has_major_complex, set_slopes
from .damping import shorten_step
from .moving import move_phases, move_solution, set_species_steps
from .newton import factor_system, solve_step
from .phases.barrier import prepare_barrier_step
from .phases.mixtures import follow_gas_pressure, set_mixtures
from .phases.sorption import set_sorbed
from .phases.watching import follow_step
from .reactions import evaluate
from .residuals import rest_electrons, set_balances, set_molalities, set_residuals
from .verdict import has_no_liquid, record_turnover

_PATIENCE = 6  # steps without the derivatives of the activity coefficients
_LN_WATER_BOUND = 40.0  # beyond it the cell has dried up or is flooding


@inlined
def _begin(work: Work, attempt: Attempt) -> None:
    work.radius[0] = attempt.widest_radius
    work.strikes[0] = work.stagnant[0] = work.resting[0] = work.reopened[0] = work.shift[0] = work.spared[0] = 0.0
    work.last_step[0] = work.last_error[0] = 1e300


@kernel
def follow_molalities(model: Model, work: Work, running: Mask, keeps_activities: bool) -> Lanes:
    """All that depends on them. Returns how far a gas still is from its own composition."""
    if model.head_space != NONE:
        follow_gas_pressure(model, work, running)
    if not keeps_activities:
        ln_water_activity = work.ln_water_activity[0]
        follows_water = follow_water_activity(work, ~no_lanes())
        evaluate(model, work)
        work.shift[0] = abs(work.ln_water_activity[0] - ln_water_activity) if follows_water else splat(0.0)
    error = set_mixtures(model, work, running) if len(model.mixtures) else splat(0.0)
    if len(model.sites):
        set_sorbed(model, work, running)
    work.evaluations[0] += where(running, 1.0, 0.0)
    return error


@inlined
def _prepare_step(model: Model, work: Work, attempt: Attempt, running: Mask, imbalance: Lanes) -> Mask:
    """Returns the lanes that go on."""
    if len(model.phases) and not (attempt.is_ideal or attempt.is_quick):
        running &= ~has_no_liquid(model, work, imbalance)
        prepare_barrier_step(model, work, running & (work.barrier[0] > 0.0))
    if model.electron != NONE:
        work.unsettled[0] = abs(work.imbalance[model.electron]) if attempt.damps_pe_less else imbalance
        work.resting[0] = rest_electrons(model, work, work.resting[0])
    return running


@kernel
def iterate(model: Model, work: Work, running: Mask, attempt: Attempt) -> tuple[Mask, Mask]:
    """Iterate the running lanes from their present state. Returns those that converged, and those that stalled."""
    _begin(work, attempt)
    with_phases = len(model.phases) > 0 and not attempt.is_ideal
    uses_slopes = with_phases or not (attempt.is_ideal or attempt.is_quick or attempt.is_relaxed)
    converged, n_major, is_stale, keeps_activities, keeps_factors = no_lanes(), 0, True, False, False
    for count in range(attempt.most_steps):
        # 1. The state, and the slopes of the activity model if they are needed
        set_molalities(model, work)
        error = splat(0.0) if attempt.is_ideal else follow_molalities(model, work, running, keeps_activities)
        if attempt.is_quick and not (uses_slopes or keeps_activities):
            uses_slopes = count >= _PATIENCE or has_major_complex(model, work, running)
        if uses_slopes and is_stale:
            n_major = set_slopes(model, work, running)

        # 2. How far the equations are from holding
        imbalance = set_balances(model, work, with_phases)
        error = maximum(error, maximum(set_residuals(model, work, with_phases), imbalance))
        if attempt.is_quick and not any_lane(running & ~is_settled(model, work, error)):
            record_turnover(model, work, running, n_major)
            converged |= running
            break

        # 3. The Newton step, and whether it is still needed
        running = _prepare_step(model, work, attempt, running, imbalance)
        if not keeps_factors:
            factor_system(model, work, running, n_major, attempt.is_ideal)
        solve_step(model, work, n_major, attempt.is_ideal)
        step, projection = set_species_steps(model, work, n_major)
        running &= (step < 1e300) & (abs(work.ln_water_mass[0]) < _LN_WATER_BOUND)
        done = has_converged(model, work, attempt, running, error, step)

        # 4. As much of it as is safe, and as the phases allow
        fraction = shorten_step(model, work, attempt, running, step, projection, count == 0)
        running &= work.strikes[0] < attempt.most_strikes
        if with_phases:
            fraction, done = move_phases(model, work, running, done, fraction, step, imbalance)
            record_turnover(model, work, running & done, n_major)
        converged |= running & done
        moving = running if attempt.is_ideal else running & ~done
        if any_lane(moving):
            move_solution(model, work, moving, fraction)
        if not any_lane(running & ~done):
            work.spared[0] = where(running & (step < STEP_TOLERANCE), 1.0 if attempt.is_quick else 0.0, 0.0)
            break

        # 5. What the next step may keep
        running &= ~done
        keeps_activities = attempt.is_quick and not uses_slopes and activities_hold(model, work, running, step)
        is_stale = not (attempt.is_quick and slopes_hold(work, running, step, n_major))
        if attempt.is_quick and with_phases:
            keeps_factors = not is_stale and factors_hold(model, work, running, step)
            follow_step(model, work, running)
        work.last_step[0], work.last_error[0] = step, error
    return converged, ~(work.strikes[0] < attempt.most_strikes)
