"""Integrates the extents by Rosenbrock's method, with a step size for each lane.

The method is Rodas3 (Sandu and others 1997): third order, stable however stiff the system, and with an error
estimate of second order. With M = 2 / h - df/dy, its four stages solve

    M k1 = f(y) + h/2 df/dt                 M k3 = f(y + 2 k1) + (k1 - k2) / h
    M k2 = f(y) + 4 k1 / h + 3h/2 df/dt     M k4 = f(y + 2 k1 + k3) + (k1 - k2 - 8/3 k3) / h

The step ends at y + 2 k1 + k3 + k4, and k4 is its error.
"""

from ..data.model import DRIED_UP, NOT_INTEGRATED, Model
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.elementary import power
from ..vector.elimination import factor, substitute
from ..vector.simd import Lanes, Mask, Rows, any_lane, maximum, minimum, no_lanes, rows_from, splat, where
from .rates import run_instructions, set_amounts_left, set_rates
from .stages import copy_state, refresh, set_available, set_first_rates, set_rate_slopes, solve_at

_MOST_STEPS = 5000
_MOST_UNSOLVED = 300.0  # steps in which a stage had no equilibrium; the birth of a fast solid takes dozens
_MOST_GROWTH, _MOST_SHRINKING = 8.0, 0.1
_STRETCH = 1.1  # of a step, to reach the end
_FIRST_EXTENT = 0.05  # mol, at most, in a first step
_OVERSHOOT = 1e-3  # of its last step, by which a reactant may pass zero before it is set to that
_NOISE = 1e-10  # of what the solution could give; the equilibrium is no more exact
_NEWBORN = 1e-3  # of what the solution could give
_SPENT = 1e-11  # of what has dissolved; less than that is gone


@inlined
def _first_step(model: Model, work: Work) -> Lanes:
    count, step = len(model.kinetics), work.given[model.duration_row]
    for k in range(count):
        step = minimum(0.1 / abs(work.rate_slope[k * (count + 2)]), step)
        step = minimum(_FIRST_EXTENT * work.water_mass[0] / abs(work.first_rate[k]), step)
    return step


@kernel
def _invert_stage_matrix(model: Model, work: Work, lanes: Mask, step: Lanes) -> None:
    """The stages' equilibria use the same room for their own systems, so the inverse is kept, and not the factors."""
    count = len(model.kinetics)
    for entry in range((count + 1) ** 2):
        work.matrix[entry] = -work.rate_slope[entry] if entry < count * (count + 1) else splat(0.0)
    for k in range(count):
        work.matrix[k * (count + 2)] += 2.0 / step
        work.order[k] = k
    factor(work.matrix, count, work.order, work.pattern, work.pivots, lanes)
    for column in range(count):
        for k in range(count):
            work.solution[k] = 1.0 if k == column else 0.0
        substitute(work.matrix, count, work.order, work.pattern, work.pivots, work.solution)
        for k in range(count):
            work.stage_matrix[k * (count + 1) + column] = work.solution[k]


@kernel
def _set_stage(model: Model, work: Work, number: int, step: Lanes) -> Rows:
    """Returns the extents at which the next stage, or the step, ends."""
    count = len(model.kinetics)
    k1, k2, k3 = work.stage, rows_from(work.stage, count), rows_from(work.stage, 2 * count)
    for k in range(count):
        drift = step * work.rate_slope[k * (count + 1) + count]
        if number < 2:
            work.stride[k] = work.first_rate[k] + (4.0 * k1[k] / step + 1.5 * drift if number else 0.5 * drift)
        else:
            work.stride[k] = work.rate[k] + (k1[k] - k2[k] - (8.0 / 3.0 * k3[k] if number == 3 else splat(0.0))) / step
    for k in range(count):
        value = splat(0.0)
        for other in range(count):
            value += work.stage_matrix[k * (count + 1) + other] * work.stride[other]
        work.stage[number * count + k] = value
        if number != 1:
            work.target[k] = work.target[k] + value if number else work.extent[k] + 2.0 * value
    return work.target


@kernel
def _error(model: Model, work: Work) -> Lanes:
    """Over the tolerance: in each reactant, and in what they give to each component together."""
    count, tolerance, error = len(model.kinetics), work.given[model.duration_row + 2], splat(0.0)
    set_available(model, work, work.gains)
    for j in range(model.n_unknown + 1):
        work.imbalance[j] = work.gross[j] = 0.0
    for k in range(count):
        kinetic, wrong = model.kinetics[k], work.stage[3 * count + k]
        reacted = maximum(abs(work.extent[k]), abs(work.target[k]))
        left = work.given[kinetic.amount] - minimum(work.extent[k], work.target[k]) + 1e-6 * reacted
        scale = splat(1.0)
        for t in range(kinetic.count_start, kinetic.count_stop):
            j, moles = model.terms[t].index, model.terms[t].coefficient
            work.imbalance[j] += moles * wrong
            work.gross[j] += abs(moles) * reacted
            scale = minimum(abs(work.gains[j] / moles), scale) if j < model.n_unknown else scale
        work.negligible[k] = _NOISE * scale
        # No step across the birth of a solid has a small error beside that solid itself.
        scale = where(work.is_gone[k] > 0.0, _NEWBORN * scale, minimum(scale, left))
        size = maximum(minimum(reacted, left), 0.01 * scale)
        error = maximum(error, abs(wrong) / (tolerance * size + work.negligible[k] + 1e-30))
    for j in range(model.n_unknown):
        error = maximum(
            error, abs(work.imbalance[j]) / (tolerance * abs(work.gains[j]) + 1e-14 * work.gross[j] + 1e-30)
        )
    return where(error < 1e30, error, 1e30)


@inlined
def _share_until_one_runs_out(model: Model, work: Work) -> Lanes:
    """Of the step. What ends within a hair of nothing is set to that."""
    share = splat(1.0)
    for k in range(len(model.kinetics)):
        amount, change = work.given[model.kinetics[k].amount], work.target[k] - work.extent[k]
        hair = maximum(_SPENT * amount, where(work.negligible[k] < 1e-3 * amount, work.negligible[k], 0.0))
        hair = where(amount > 0.0, hair, work.negligible[k])
        passes = (work.target[k] > amount + hair) & (work.is_gone[k] == 0.0)
        share = where(passes, minimum((amount - work.extent[k]) / change, share), share)
        work.target[k] = where(amount - work.target[k] < hair, amount, work.target[k])
    return share


@kernel
def _try_step(model: Model, work: Work, lanes: Mask, step: Lanes) -> tuple[Mask, Mask, Lanes]:
    """Returns the lanes that took it, those in which a stage had no equilibrium, and the factor on the next step."""
    _invert_stage_matrix(model, work, lanes, step)
    _set_stage(model, work, 0, step)
    extents, solved = _set_stage(model, work, 1, step), lanes
    for number in range(2, 4):
        solved = solve_at(model, work, solved, extents)
        set_amounts_left(model, work)
        set_rates(model, work, work.elapsed[0] + step)
        _set_stage(model, work, number, step)
    error = _error(model, work)
    growth = minimum(maximum(0.85 * power(error + 1e-10, -1.0 / 3.0), _MOST_SHRINKING), _MOST_GROWTH)
    share = _share_until_one_runs_out(model, work)
    growth = where(share < 1.0 - _OVERSHOOT, minimum(share * (1.0 + 0.5 * _OVERSHOOT), growth), growth)
    passed = solved & (error <= 1.0) & ~(share < 1.0 - _OVERSHOOT)
    taken = solve_at(model, work, passed, extents)
    unsolved = (lanes & ~solved) | (passed & ~taken)
    return taken, unsolved, where(unsolved, 0.25, growth)


@inlined
def _has_rates(model: Model, work: Work) -> Mask:
    finite = ~no_lanes()
    for k in range(len(model.kinetics)):
        finite &= abs(work.first_rate[k]) < 1e300
    return finite


@kernel
def integrate(model: Model, work: Work, solved: Mask) -> Mask:
    """From an equilibrium at work.elapsed to the end. Returns the lanes that get there, and sets work.failure."""
    end, misses, is_first = work.given[model.duration_row], splat(0.0), solved
    run_instructions(model, work, 0, model.n_steady, work.elapsed[0])
    copy_state(model, work, ~no_lanes(), True)
    set_first_rates(model, work)
    reached, cause, stretch = solved & _has_rates(model, work), splat(NOT_INTEGRATED), splat(_STRETCH)
    for _ in range(_MOST_STEPS):
        running = reached & (work.elapsed[0] < end)
        if not any_lane(running):
            break
        set_rate_slopes(model, work, running)
        wanted = where(work.time_step[0] > 0.0, work.time_step[0], _first_step(model, work))
        is_last = work.elapsed[0] + stretch * wanted >= end
        step = where(is_last, end - work.elapsed[0], wanted)
        taken, unsolved, growth = _try_step(model, work, running, step)
        stretch = where(taken, _STRETCH, 1.0)  # or a step that is refused would be tried again as it was
        copy_state(model, work, taken, True)
        work.elapsed[0] = where(taken, where(is_last, end, work.elapsed[0] + step), work.elapsed[0])
        following = where(taken & is_last & (growth >= 1.0), maximum(wanted, step * growth), step * growth)
        work.time_step[0] = where(running, following, work.time_step[0])
        work.first_time_step[0] = where(is_first & taken, following, work.first_time_step[0])
        is_first &= ~taken
        misses += where(unsolved, 1.0, 0.0)
        cause = where(unsolved & (work.failure[0] >= DRIED_UP), work.failure[0], cause)
        refresh(model, work, reached)
        is_stuck = running & ((misses > _MOST_UNSOLVED) | ~(following > 1e-15 * work.elapsed[0] + 1e-100))
        reached &= _has_rates(model, work) & ~is_stuck
    reached &= work.elapsed[0] >= end
    work.failure[0] = where(solved, where(reached, 0.0, cause), work.failure[0])
    return reached
