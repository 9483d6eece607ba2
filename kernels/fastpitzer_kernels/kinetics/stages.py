"""The equilibrium at other extents than those at the start of a step, and the slopes of the rates there."""

from ..data.model import Model
from ..data.workspace import Work
from ..equilibrium.composition import set_presence, set_totals
from ..equilibrium.derivatives import linearise, respond
from ..equilibrium.iteration import follow_molalities
from ..equilibrium.phases.mixtures import set_possible_mixtures
from ..equilibrium.reactions import is_finite, is_matter
from ..equilibrium.residuals import set_molalities
from ..equilibrium.speciation import solve_from_guess
from ..vector.compilation import inlined, kernel
from ..vector.elementary import log
from ..vector.simd import Lanes, Mask, Rows, any_lane, maximum, minimum, no_lanes, rows_from, splat, where
from .rates import set_amounts_left, set_rates

_NUDGE = 1e-6  # relative
_ENDLESS = 1e30  # mol


@inlined
def _copy(own: Rows, saved: Rows, count: int, lanes: Mask, is_saving: bool) -> Rows:
    for row in range(count):
        if is_saving:
            saved[row] = where(lanes, own[row], saved[row])
        else:
            own[row] = where(lanes, saved[row], own[row])
    return rows_from(saved, count)


@kernel
def copy_state(model: Model, work: Work, lanes: Mask, is_saving: bool) -> None:
    """To the start of the step, or back from it."""
    rest = _copy(work.present, work.saved, len(model.species), lanes, is_saving)
    rest = _copy(work.ln_molality, rest, len(model.species), lanes, is_saving)
    for rows in (work.amount, work.active, work.share, work.ln_lambda, work.frozen):
        rest = _copy(rows, rest, len(model.phases), lanes, is_saving)
    _copy(work.ln_water_activity, _copy(work.ln_water_mass, rest, 1, lanes, is_saving), 1, lanes, is_saving)
    for k in range(len(model.kinetics)):
        _copy(rows_from(work.given, model.kinetics[k].extent), rows_from(work.extent, k), 1, lanes, is_saving)


@kernel
def set_available(model: Model, work: Work, rows: Rows) -> None:
    """The mol of each component that is dissolved, sorbed or in a phase at equilibrium. After `set_totals`."""
    for j in range(model.n_unknown):
        is_bounded = is_matter(model, j) and not (model.components[j].signed or model.components[j].adjusted)
        rows[j] = work.total[j] if is_bounded else splat(_ENDLESS)
    for p in range(len(model.phases)):
        start = -work.floor[p] if is_finite(model, p) else _ENDLESS * (1.0 - work.frozen[p])
        for k in range(model.phases[p].count_start, model.phases[p].count_stop if any_lane(start > 0.0) else 0):
            if model.terms[k].index < model.n_unknown:
                rows[model.terms[k].index] += abs(model.terms[k].coefficient) * start
    for content in model.contents:  # its total is then a difference
        if content.amount < 0.0 and content.component < model.n_unknown:
            rows[content.component] = _ENDLESS


@inlined
def _predict(model: Model, work: Work, lanes: Mask) -> None:
    """A trace rises in proportion to what is added, and not as its exponential."""
    count = len(model.species)
    for i in range(count + 1):
        change = splat(0.0)
        for k in range(len(model.kinetics)):
            change += work.response[k * (count + 1) + i] * work.stride[k]
        if any_lane(abs(change) > 0.01):
            change = where(abs(change) > 0.01, log(maximum(1.0 + change, 0.1)), change)
        state = work.ln_water_mass if i == count else rows_from(work.ln_molality, i)
        state[0] += where(lanes & (abs(change) < 40.0), change, 0.0)


@kernel
def solve_at(model: Model, work: Work, lanes: Mask, extents: Rows) -> Mask:
    """Go on from the present state to these extents. Returns the lanes that have an equilibrium there."""
    for k in range(len(model.kinetics)):
        kinetic = model.kinetics[k]
        extent = where(lanes, minimum(extents[k], work.given[kinetic.amount]), work.given[kinetic.extent])
        work.stride[k], work.given[kinetic.extent] = extent - work.given[kinetic.extent], extent
        lanes &= abs(extent) < _ENDLESS
    set_totals(model, work)
    set_available(model, work, work.gains)
    for j in range(model.n_unknown):
        lanes &= work.gains[j] >= 0.0
        work.losses[j] = work.present[j]
    set_presence(model, work)
    set_possible_mixtures(model, work)
    arrived = no_lanes()
    for j in range(model.n_unknown):
        arrived |= ~(work.present[j] == work.losses[j])
    _predict(model, work, lanes)
    return solve_from_guess(model, work, lanes, lanes & ~arrived)[0] if any_lane(lanes) else lanes


@kernel
def refresh(model: Model, work: Work, lanes: Mask) -> None:
    """Bring every lane back to the start of its step, with its rates."""
    copy_state(model, work, ~no_lanes(), False)
    set_totals(model, work)
    set_presence(model, work)
    set_possible_mixtures(model, work)
    set_molalities(model, work)
    follow_molalities(model, work, lanes, False)
    set_first_rates(model, work)


@kernel
def set_first_rates(model: Model, work: Work) -> None:
    for k in range(len(model.kinetics)):
        work.is_gone[k] = where(work.given[model.kinetics[k].amount] > work.extent[k], 0.0, 1.0)
    set_amounts_left(model, work)
    set_rates(model, work, work.elapsed[0])
    for k in range(len(model.kinetics)):
        work.first_rate[k] = work.rate[k]


@inlined
def _add_slopes(model: Model, work: Work, column: int, nudge: Lanes) -> None:
    count = len(model.kinetics)
    for k in range(count):
        is_alive = (work.is_gone[k] == 0.0) | (work.first_rate[k] < 0.0)  # else a nudge may cross the kink of its birth
        slope = (work.rate[k] - work.first_rate[k]) / nudge
        work.rate_slope[k * (count + 1) + column] += where(is_alive & (abs(slope) < 1e300), slope, 0.0)


@inlined
def _add_direct_slopes(model: Model, work: Work) -> None:
    """By the amounts that are left, and by time."""
    count, time = len(model.kinetics), work.elapsed[0]
    for k in range(count):
        amount = work.kinetic_amount[k]
        work.kinetic_amount[k] = amount * (1.0 - _NUDGE)
        set_rates(model, work, time)
        _add_slopes(model, work, k, _NUDGE * amount)
        work.kinetic_amount[k] = amount
    moment = _NUDGE * maximum(work.time_step[0], 1e-3 * (work.given[model.duration_row + 1] + time))
    set_rates(model, work, time + moment)
    _add_slopes(model, work, count, moment)


@kernel
def set_rate_slopes(model: Model, work: Work, lanes: Mask) -> None:
    """At the start of a step. The factored system gives the solution's response, so nothing is solved again."""
    count, species = len(model.kinetics), len(model.species)
    for entry in range(count * (count + 1)):
        work.rate_slope[entry] = 0.0
    _add_direct_slopes(model, work)
    n_major = linearise(model, work, lanes, False)
    for k in range(count):
        nudge = _NUDGE * minimum(1.0 / respond(model, work, model.kinetics[k].extent, n_major), 1.0)
        nudge, response = where(lanes, nudge, 0.0), rows_from(work.response, k * (species + 1))
        for i in range(species):
            response[i] = work.step[i]
            work.ln_molality[i] += nudge * work.step[i]
        response[species] = work.solution[model.n_unknown] if model.water_varies else splat(0.0)
        work.ln_water_mass[0] += nudge * response[species]
        for p in range(len(model.phases)):
            work.amount[p] += nudge * work.amount_step[p]
        set_molalities(model, work)
        follow_molalities(model, work, no_lanes(), False)
        set_rates(model, work, work.elapsed[0])
        _add_slopes(model, work, k, nudge)
        copy_state(model, work, ~no_lanes(), False)
