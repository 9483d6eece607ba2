"""Takes a Newton step: the species, the water and the phases."""

from ..data.model import Model
from ..data.workspace import N_WATCHED, Work
from ..vector.compilation import inlined, kernel
from ..vector.elementary import log
from ..vector.simd import Lanes, Mask, any_lane, maximum, splat, where
from .newton import predicted_change
from .phases.assemblage import (
    change_assemblage,
    first_to_run_out,
    next_to_saturate,
    release_spare_water,
    reverse_exchange,
)
from .phases.barrier import move_under_barrier, stay_interior
from .phases.mixtures import moved_head_space
from .reactions import is_solved_for


@kernel
def set_species_steps(model: Model, work: Work, n_major: int) -> tuple[Lanes, Lanes]:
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
def move_solution(model: Model, work: Work, running: Mask, fraction: Lanes) -> None:
    for i in range(len(model.species)):
        if is_solved_for(model, i):
            work.ln_molality[i] += where(running, fraction * work.step[i], 0.0)
    if model.water_varies:
        # The balances are linear in the water mass, as they are in the amounts of the solids that take it up.
        change = fraction * work.solution[model.n_unknown]
        work.ln_water_mass[0] += where(running, where(abs(change) > 1e-6, log(1.0 + change), change), 0.0)


@kernel
def move_phases(
    model: Model, work: Work, running: Mask, done: Mask, fraction: Lanes, step: Lanes, imbalance: Lanes
) -> tuple[Lanes, Mask]:
    """Returns the fraction of the step that the phases allow, and those lanes that are `done` with them too."""
    done &= work.barrier[0] == 0.0
    fraction, reopened = where(done, 0.0, fraction), work.reopened[0] > 0.0
    interior = running & (work.barrier[0] > 0.0)
    if any_lane(interior):
        fraction = stay_interior(model, work, fraction)
    turned = reverse_exchange(model, work, reopened) if any_lane(reopened) else reopened
    fraction, leaving = first_to_run_out(model, work, running, where(turned, 1.0, fraction))
    fraction, leaving, entering = next_to_saturate(model, work, running, fraction, leaving, step)
    for p in work.watched[: work.counts[N_WATCHED]]:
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
    work.in_flux[0] = where(changed, 1.0, 0.0)
    work.reopened[0] = where(running & done & changed, 1.0, 0.0)
    done &= ~changed
    if model.has_rival_hydrates:
        done &= ~release_spare_water(model, work, running & done)
    return where(turned, 0.0, fraction), done
