"""A first guess from the cells that a lane solved before, where the new cell lies close to them."""

from ..data.model import ACID, PRESSURE, REDOX, TEMPERATURE, Model
from ..data.reactions import NONE, SOLID
from ..data.workspace import TREND_ORDER, Work
from ..vector.compilation import inlined, kernel
from ..vector.elementary import log
from ..vector.simd import Lanes, Mask, any_lane, maximum, rows_from, splat, where
from .composition import is_amount
from .reactions import has_constant, is_matter, is_solved_for, weighted_sum

_NEAR_KELVIN = 15.0
_NEAR_LOG = 2.5  # in ln of an activity that is held fixed
_LARGEST_DRIFT = 1.0  # in ln m of a component; a larger change between two cells is no trend to extrapolate


@inlined
def _is_alike(model: Model, new: Lanes, old: Lanes) -> Mask:
    """Within twofold; or within twentyfold with phases, where a start from the totals costs far more."""
    return abs(new - old) <= (0.95 if len(model.phases) else 0.5) * maximum(abs(new), abs(old))


@kernel
def near_previous(model: Model, work: Work) -> Mask:
    given, previous = work.given, work.previous_given
    near = (work.solved[0] > 0.0) & (abs(given[TEMPERATURE] - previous[TEMPERATURE]) <= _NEAR_KELVIN)
    near &= (abs(given[ACID] - previous[ACID]) <= _NEAR_LOG) & (abs(given[REDOX] - previous[REDOX]) <= _NEAR_LOG)
    near &= abs(given[PRESSURE] - previous[PRESSURE]) <= 300.0
    for j in range(len(model.components)):
        if not (len(model.phases) and model.components[j].signed):
            near &= _is_alike(model, work.total[j], work.previous_total[j])
    for row in range(model.first_phase_row, model.n_given):
        if is_amount(model, row):
            near &= _is_alike(model, given[row], previous[row])
        elif not (len(model.kinetics) and row == model.duration_row):
            near &= abs(given[row] - previous[row]) <= _NEAR_LOG
    for index in range(model.n_iterated if model.has_gaps else 0):
        now, before = has_constant(model, index, given[TEMPERATURE]), has_constant(model, index, previous[TEMPERATURE])
        near &= (now & before) | ~(now | before)
    return near


@inlined
def _extrapolate(work: Work, row: int, guess: Lanes) -> Lanes:
    work.guess[row] = guess
    return guess + work.missed[row]


@inlined
def _update_trend(work: Work, row: int, value: Lanes, length: Lanes) -> None:
    """Backward differences of what the guess missed, over the last `length` cells."""
    trend = rows_from(work.trend, TREND_ORDER * row)
    difference, total = value - work.guess[row], splat(0.0)
    for order in range(TREND_ORDER):
        before = trend[order]
        trend[order] = kept = where(length > order + 0.5, difference, 0.0)
        total += kept
        difference -= before
    work.missed[row] = total


@kernel
def start_warm(model: Model, work: Work, lanes: Mask) -> None:
    """Scale each species with its components' totals, and extrapolate the change that this leaves."""
    for j in range(model.n_unknown):
        ratio = work.total[j] / work.previous_total[j]
        work.step[j] = where(ratio > 0.0, log(ratio), 0.0) if is_matter(model, j) else splat(0.0)
    for p in range(len(model.phases)):
        # A solid's starting amount, and with it its floor, may differ from the last cell's.
        kept = work.amount[p]
        if model.phases[p].kind == SOLID and model.phases[p].family == NONE:
            kept = maximum(work.floor[p], kept)
        work.amount[p] = where(work.active[p] > 0.0, kept, work.floor[p])
        if any_lane(work.active[p] > 0.0):
            for k in range(model.phases[p].count_start, model.phases[p].count_stop):
                j = model.terms[k].index
                if j < model.n_unknown:
                    work.step[j] = where(work.active[p] > 0.0, 0.0, work.step[j])
    first = len(model.components)
    for i in range(len(model.species)):
        if not is_solved_for(model, i):
            continue
        if i >= first:
            reaction = model.reactions[i - first]
            work.step[i] = weighted_sum(model, reaction.start, reaction.stop, work.step)
        guess = _extrapolate(work, i, work.ln_molality[i] + work.step[i])
        work.ln_molality[i] = where(lanes, guess, work.ln_molality[i])
    water = len(model.species)
    work.ln_water_mass[0] = where(lanes, _extrapolate(work, water, work.ln_water_mass[0]), work.ln_water_mass[0])
    work.ln_water_activity[0] = _extrapolate(work, water + 1, work.ln_water_activity[0])


@inlined
def remember_inputs(model: Model, work: Work) -> None:
    for row in range(model.n_given):
        work.previous_given[row] = work.given[row]
    for j in range(len(model.components)):
        work.previous_total[j] = work.total[j]


@kernel
def remember(model: Model, work: Work, from_warm: Mask) -> None:
    """Keep what the next cell's guess needs, once this one's results are out."""
    remember_inputs(model, work)
    # A last step that was too short to take is taken now, since extrapolation amplifies whatever error is left.
    polished = from_warm & (work.spared[0] > 0.0)
    for i in range(len(model.species)):
        if is_solved_for(model, i):
            work.ln_molality[i] += where(polished, work.step[i], 0.0)
    if not any_lane(from_warm | (work.trend_length[0] > 0.0)):
        return
    change = surprise = splat(0.0)
    for j in range(model.n_unknown):
        missed = work.ln_molality[j] - work.guess[j]
        change, surprise = maximum(change, abs(missed)), maximum(surprise, abs(missed - work.missed[j]))
    # A trend that predicted badly, after a kink or on an uneven axis, starts again.
    length = where(surprise <= 0.5 * change, work.trend_length[0] + 1.0, 1.0)
    length = where(from_warm & (change < _LARGEST_DRIFT), length, 0.0)
    work.trend_length[0] = length
    water = len(model.species)
    for i in range(water):
        if is_solved_for(model, i):
            _update_trend(work, i, work.ln_molality[i], length)
    _update_trend(work, water, work.ln_water_mass[0], length)
    _update_trend(work, water + 1, work.ln_water_activity[0], length)
