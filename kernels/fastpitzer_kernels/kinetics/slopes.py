"""How all that the rates read of a cell changes with each unknown of a step.

The factored Newton system gives the solution's response, so nothing is solved again.
"""

from ..data.kinetics import (
    GIVEN,
    LEFT,
    LN_GAMMA,
    LN_WATER_ACTIVITY,
    LOCKED,
    MOLALITY,
    PHASE_AMOUNT,
    SATURATION,
    STRENGTH,
    VOLUME,
    WATER_MASS,
    Instruction,
)
from ..data.model import PRESSURE, TEMPERATURE, Model
from ..data.reactions import MEMBER, SORBED
from ..data.workspace import N_DIRECTIONS, SIZE, Work
from ..equilibrium.derivatives import follow_addition
from ..equilibrium.iteration import follow_molalities
from ..equilibrium.moving import set_species_steps
from ..equilibrium.newton import predicted_change, solve_step
from ..equilibrium.residuals import set_balances, set_residuals
from ..vector.compilation import inlined, kernel
from ..vector.simd import Lanes, Mask, rows_from, splat, where
from .histories import follow_conditions
from .program import finite_or_zero, run_instructions
from .rates import set_timed_tangents
from .unknowns import load_slopes, time_unknown

_NUDGES = (1e-4, 1e-2)  # K and bar


@inlined
def _amount_slope(model: Model, work: Work, p: int) -> Lanes:
    """Members of mixtures and sorbed species have no unknowns of their own, and follow the activities."""
    if model.phases[p].kind == SORBED:
        return work.amount[p] * work.saturation_step[p]
    if model.phases[p].kind != MEMBER:
        return work.amount_step[p]
    whole = p
    while model.phases[whole].kind == MEMBER:
        whole += 1
    enrichment = work.mobility[whole] * (work.saturation_step[p] - work.saturation_step[whole])
    return work.share[p] * (work.amount_step[whole] + work.amount[whole] * enrichment)


@inlined
def _load_slope(model: Model, work: Work, load: Instruction, value: Lanes, n_major: int) -> Lanes:
    a = load.a
    water = work.solution[model.n_unknown] if model.water_varies else splat(0.0)
    if load.operation == MOLALITY:
        return value * work.step[a]
    if load.operation == LN_GAMMA and n_major:
        return work.potential_step[a]
    if load.operation == SATURATION:
        return where(abs(value) < 1e300, predicted_change(model, work, a, n_major), 0.0)
    if load.operation == PHASE_AMOUNT:
        return _amount_slope(model, work, a)
    if load.operation == LN_WATER_ACTIVITY:
        return work.water_step[0]
    if load.operation == WATER_MASS:
        return value * water
    if load.operation == GIVEN:  # the pressure of a head space, as of an ideal gas
        return value * work.amount_step[model.head_space] / work.amount[model.head_space]
    slope = splat(0.0)
    if load.operation == STRENGTH:
        for i in range(len(model.species)):
            slope += 0.5 * model.species[i].charge ** 2 * work.molality[i] * work.step[i]
    if load.operation == VOLUME:
        slope = value * water
        for i in range(len(model.species)):
            slope += 1e-3 * work.water_mass[0] * work.volume[i] * work.molality[i] * work.step[i]
    return slope


@kernel
def _store_response(model: Model, work: Work, unknown: int, n_major: int) -> None:
    """Keep the solution's present steps as its response to one unknown, and find the loads' slopes from them."""
    species, slopes = len(model.species), load_slopes(model, work, unknown)
    response = rows_from(work.response, unknown * (species + 1))
    for i in range(species):
        response[i] = work.step[i]
    response[species] = work.solution[model.n_unknown] if model.water_varies else splat(0.0)
    for index in range(model.first_load, model.first_formula):
        load = model.instructions[index]
        if load.operation == LEFT:
            slopes[index] = -1.0 if load.a == unknown else 0.0
        else:
            slopes[index] = finite_or_zero(_load_slope(model, work, load, work.register[index], n_major))


@kernel
def _add_nudged(model: Model, work: Work, lanes: Mask, n_major: int, weight: Lanes) -> None:
    """Add a multiple of what the loads would be after a Newton step under the present conditions."""
    follow_conditions(model, work)
    follow_molalities(model, work, lanes, False)
    run_instructions(model, work, model.first_load, model.first_formula, work.elapsed[0], LOCKED)
    set_balances(model, work, len(model.phases) > 0)
    set_residuals(model, work, len(model.phases) > 0)
    solve_step(model, work, n_major, False)
    set_species_steps(model, work, n_major)
    slopes = load_slopes(model, work, time_unknown(model))
    for index in range(model.first_load, model.first_formula):
        load, value = model.instructions[index], work.register[index]
        slopes[index] += weight * (value + _load_slope(model, work, load, value, n_major))


@inlined
def _set_slopes_by_time(model: Model, work: Work, lanes: Mask, n_major: int) -> None:
    """The constants have no derivatives by temperature and pressure, so these come from a nudge along the histories."""
    set_timed_tangents(model, work, 1.0)
    pace = splat(1e-200)
    for history in model.histories:
        if history.row in (TEMPERATURE, PRESSURE):
            pace += abs(work.tangent[history.instruction]) / _NUDGES[history.row]
    for is_nudged in (True, False):
        for history in model.histories:
            nudge = work.tangent[history.instruction] / pace if is_nudged else splat(0.0)
            work.given[history.row] = work.register[history.instruction] + nudge
        _add_nudged(model, work, lanes, n_major, splat(1.0 if is_nudged else -1.0))
    slopes = load_slopes(model, work, time_unknown(model))
    for index in range(model.first_load, model.first_formula):
        slopes[index] = finite_or_zero(slopes[index] * pace)


@kernel
def set_load_slopes(model: Model, work: Work, lanes: Mask, n_major: int) -> None:
    """Differentiate the loads after `linearise`. An extent leaves the traces as they are, since each has an unknown."""
    count = len(model.kinetics)
    for unknown in work.step_unknowns[: work.counts[N_DIRECTIONS]]:
        for entry in range(work.counts[SIZE]):
            work.solution[entry] = 0.0
        if unknown < count:
            for term in model.terms[model.kinetics[unknown].count_start : model.kinetics[unknown].count_stop]:
                added = term.coefficient * work.factored_weight[term.index]
                work.solution[term.index] = where(work.is_trace[term.index] > 0.0, 0.0, added)
        else:
            j = unknown - count
            work.solution[j] = where(work.is_trace[j] > 0.0, work.available[j] * work.factored_weight[j], 0.0)
        follow_addition(model, work, n_major)
        _store_response(model, work, unknown, n_major)
    by_time = load_slopes(model, work, time_unknown(model))
    for index in range(model.first_load, model.first_formula):
        by_time[index] = 0.0
    if len(model.histories):
        _set_slopes_by_time(model, work, lanes, n_major)
