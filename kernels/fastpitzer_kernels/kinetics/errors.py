"""How large the error of a step may be: in each reactant, and in what they bring to each component together."""

import math

from ..data.kinetics import CLOCK, TOLERANCE
from ..data.model import Model
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.elementary import log, power
from ..vector.simd import Lanes, Rows, any_lane, maximum, minimum, splat, sqrt, where
from .traces import NOTHING, ROUNDING, is_only_noise, own_slope, trace_amount, trace_unit
from .unknowns import rate_slopes, time_unknown, trace_unknown

NOISE = 1e-10  # of what the solution could give; the equilibrium is no more exact
_NEWBORN = 1e-3  # of what the solution could give
_SLAVED = 0.3 * ROUNDING / NOISE  # of its turnover, which a slaved trace could give by way of other reactants
_CANCELLING = 1e-14  # of its turnover, which a sum of extents cannot resolve of a component
_ROUNDED_TIME = 1e-15  # relative
INSTANT = 1e-13  # of the time so far: the clock resolves no less
TIMING = 1e-3  # of the tolerance: the share of the time so far by which a change may come early or late


@kernel
def set_allowed_errors(model: Model, work: Work) -> None:
    """Set the error that each extent may have after work.change, and the amount that counts as none."""
    tolerance = work.given[model.duration_row + TOLERANCE]
    for k in range(len(model.kinetics)):
        kinetic, end = model.kinetics[k], work.extent[k] + work.change[k]
        amount, reacted = work.given[kinetic.amount], maximum(abs(work.extent[k]), abs(end))
        left = amount - minimum(work.extent[k], end) + 1e-6 * maximum(reacted, work.furthest[k])
        scale = splat(1.0)  # the mol of it that the solution could give
        for term in model.terms[kinetic.count_start : kinetic.count_stop]:
            if term.index < model.n_unknown:
                held = work.available[term.index] + work.is_slaved[term.index] * work.turnover[term.index] * _SLAVED
                scale = minimum(held / abs(term.coefficient), scale)
        noise = NOISE * scale
        # A mere trace of a common substance would be lost in that, so it counts only once the steps crawl.
        is_exact = (amount > 0.0) & (work.is_crawling[0] == 0.0)
        noise = where(is_exact, minimum(0.01 * tolerance * maximum(amount, reacted), noise), noise)
        spent = 0.3 * ROUNDING * maximum(amount, work.furthest[k])
        work.negligible[k] = maximum(spent, where((noise < 1e-3 * amount) | (amount == 0.0), noise, 0.0))
        # No step across the birth of a solid has a small error beside that solid itself.
        scale = where(work.is_gone[k] > 0.0, _NEWBORN * scale, minimum(scale, left))
        size = maximum(minimum(reacted, left), 0.01 * scale)
        work.allowed[k] = tolerance * size + noise + NOTHING
        work.resolution[k] = tolerance * minimum(size, scale) + noise + NOTHING
    for j in range(model.n_unknown):
        relative = tolerance + _CANCELLING * work.turnover[j] / trace_unit(work, j)
        work.resolution[trace_unknown(model, j)] = minimum(relative, sqrt(tolerance))


@inlined
def _error_of_trace(model: Model, work: Work, j: int, wrong: Lanes, allowed: Lanes, moved: Lanes, step: Lanes) -> Lanes:
    """The error of a trace over what is allowed.

    `wrong` is the error of its unknown, `allowed` the mol that a major component could have, and `moved` its turnover.
    """
    tolerance, amount = work.given[model.duration_row + TOLERANCE], trace_amount(model, work, j)
    size = maximum(amount, 0.1 * trace_unit(work, j))
    moles = abs(wrong) * where(work.is_logarithmic[j] > 0.0, size, trace_unit(work, j))
    # However little a stiff trace holds, its slope decides where all that passes through it goes.
    replaced = step * own_slope(model, work, j) / trace_unit(work, j)
    floor = where(((replaced > 1.0) & (moved > NOTHING)) | (work.is_slaved[j] > 0.0), 1e-300, NOTHING)
    floor += _CANCELLING * moved / (1.0 + replaced)
    error = moles / (minimum(allowed, sqrt(tolerance) * size) + floor)
    error = where(is_only_noise(model, work, j, moved), 0.0, error)
    # Once the supply outgrows the demand, a step that goes on rationing takes what would have stayed in solution.
    overdrawn = step * maximum(work.unrationed[j], 0.0) / (0.01 * tolerance * work.turnover[j] + work.rounding[j])
    return where(work.is_rationed[j] > 0.0, overdrawn, error)


@kernel
def step_error(model: Model, work: Work, wrong: Rows, step: Lanes) -> Lanes:
    """The largest of the errors in `wrong`, which is by unknown, over what is allowed."""
    tolerance, error = work.given[model.duration_row + TOLERANCE], splat(0.0)
    clock = work.given[model.duration_row + CLOCK] + work.elapsed[0]
    set_allowed_errors(model, work)
    # The equilibrium's own rows are free between its solves.
    brought, missed, moved = work.gains, work.imbalance, work.gross
    for j in range(model.n_unknown + 1):
        brought[j] = missed[j] = moved[j] = 0.0
    for k in range(len(model.kinetics)):
        # Just after a time t0, the difference time - t0 has few digits.
        drift = abs(rate_slopes(model, work, time_unknown(model))[k])
        blur = _ROUNDED_TIME * clock * minimum(step * drift, abs(work.change[k]) / step)
        error = maximum(error, abs(wrong[k]) / (work.allowed[k] + blur))
        for term in model.terms[model.kinetics[k].count_start : model.kinetics[k].count_stop]:
            brought[term.index] += term.coefficient * work.change[k]
            missed[term.index] += term.coefficient * wrong[k]
            moved[term.index] += abs(term.coefficient) * (abs(work.change[k]) + blur / _CANCELLING)
    for j in range(model.n_unknown):
        amount, is_trace = abs(work.available[j] + brought[j]), work.is_trace[j] > 0.0
        # A solute that plunges towards zero is only early or late.
        late = TIMING * tolerance * work.elapsed[0] * maximum(-brought[j], 0.0) / step
        allowed = (
            tolerance * amount + minimum(late, sqrt(tolerance) * amount) + _CANCELLING * (work.turnover[j] + moved[j])
        )
        own = abs(missed[j]) / (allowed + NOTHING)
        if any_lane(is_trace):
            allowed += tolerance * abs(trace_amount(model, work, j))
            own = where(
                is_trace, _error_of_trace(model, work, j, wrong[trace_unknown(model, j)], allowed, moved[j], step), own
            )
        error = where(own > error, own, where(own == own, error, 1e30))
    return where(error < 1e30, error, 1e30)


@kernel
def most_growth_of_step(model: Model, work: Work, step: Lanes) -> Lanes:
    """Limit the next step, as a factor on this one, by any rate that has just grown as its own slope foretold.

    A reactant that speeds itself up multiplies its errors too, so they count even while it is only a seed. A longer
    step would also damp that growth, as it damps what is stiff.
    """
    tolerance, growth = work.given[model.duration_row + TOLERANCE], splat(math.inf)
    for k in range(len(model.kinetics)):
        foldings = step * rate_slopes(model, work, k)[k]
        is_seed = (foldings > 0.01) & (work.allowed[k] * foldings > tolerance * abs(work.change[k]))
        if any_lane(is_seed):
            is_seed &= abs(log(work.rate[k] / work.first_rate[k]) - foldings) < 0.3 * foldings
            growth = where(is_seed, minimum(2.0 * power(tolerance, 1.0 / 3.0) / foldings, growth), growth)
    return growth
