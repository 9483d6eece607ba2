"""How much of a Newton step is taken, when it is long."""

from ..data.model import Model
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.elementary import log
from ..vector.simd import Lanes, Mask, any_lane, maximum, minimum, no_lanes, splat, where
from .attempts import Attempt

SHORT_STEP = 0.02  # in any logarithm; such a step is taken whole
_NARROWEST_RADIUS = 0.3
_COUNTS = 3.0  # a species within e^3 of the size of a balance counts in it
_LONGEST_FALL = 10.0  # of an adjusted component, which would otherwise underflow, and of the electron
_WATER_CHANGE = 0.8  # of its mass


@inlined
def _share(model: Model, work: Work, i: int) -> Lanes:
    """The largest part that a species has in any balance."""
    largest = splat(0.0)
    for k in range(model.species[i].count_start, model.species[i].count_stop):
        count = model.terms[k]
        scale = work.gain_weight if count.coefficient > 0.0 else work.loss_weight
        largest = maximum(largest, abs(count.coefficient) * scale[count.index])
    return largest * work.molality[i] * work.water_mass[0]


@kernel
def _limit_by_shares(model: Model, work: Work, radius: Lanes) -> Lanes:
    """A species that counts in a balance may fall by `radius` in ln m, or rise by half of that.

    The others are nearly free until they count. A highly charged trace may have hundreds of units to go.
    """
    fraction = splat(1.0)
    for i in range(len(model.species)):
        step = work.step[i]
        if any_lane(fraction * abs(step) > 0.5 * radius):
            headroom = -log(_share(model, work, i) + 1e-300)
            fall = radius + 3.0 * maximum(headroom - _COUNTS, 0.0)
            if i < model.n_unknown and model.components[i].adjusted:
                fall = minimum(fall, _LONGEST_FALL)
            reach = where(step < 0.0, fall, maximum(headroom, 0.5 * radius))
            if i < model.n_unknown and model.components[i].virtual:
                reach = splat(_LONGEST_FALL) if i == model.electron else radius
            fraction = where(fraction * abs(step) > reach, reach / abs(step), fraction)
    if model.water_varies:
        fraction = minimum(_WATER_CHANGE / abs(work.solution[model.n_unknown]), fraction)
    return fraction


@inlined
def _limit_rise(model: Model, work: Work, p: int, rise: Lanes, radius: Lanes, fraction: Lanes) -> Lanes:
    if not any_lane(fraction * rise > 0.5 * radius):
        return fraction
    largest = splat(0.0)
    for k in range(model.phases[p].count_start, model.phases[p].count_stop):
        largest = maximum(largest, abs(model.terms[k].coefficient) * work.gain_weight[model.terms[k].index])
    reach = maximum(-log(largest * abs(work.amount[p] - work.floor[p]) + 1e-300), 0.5 * radius)
    return where((work.possible[p] > 0.0) & (fraction * rise > reach), reach / rise, fraction)


@kernel
def _limit_by_members(model: Model, work: Work, radius: Lanes, fraction: Lanes) -> Lanes:
    """A mixture's member and a sorbed species may rise as a dissolved one may."""
    for mixture in model.mixtures:
        p = mixture.phase
        for q in range(model.phases[p].first_member, p):
            rise = work.mobility[p] * (work.saturation_step[q] - work.saturation_step[p])
            fraction = _limit_rise(model, work, q, rise, radius, fraction)
    for site in model.sites:
        for p in range(site.start, site.stop):
            fraction = _limit_rise(model, work, p, work.saturation_step[p], radius, fraction)
    return fraction


@kernel
def _limit_concentrating(model: Model, work: Work, fraction: Lanes, caution: float) -> Lanes:
    """Shorten a step that could jump over the physical root, to where the model has turned over."""
    allowance = (1.0 + 0.25 * work.ionic_strength[0]) / caution
    for i in range(len(model.species)):
        step = work.step[i]
        if any_lane(fraction * step > SHORT_STEP):
            strength = 0.5 * max(model.species[i].charge ** 2, 1.0) * work.molality[i]
            reach = maximum(log(1.0 + allowance / (strength + 1e-300)), SHORT_STEP)
            fraction = where(fraction * step > reach, reach / step, fraction)
    return fraction


@inlined
def shorten_step(
    model: Model, work: Work, attempt: Attempt, running: Mask, step: Lanes, projection: Lanes, is_first: bool
) -> Lanes:
    """The fraction of it to take. `projection` is on the step before."""
    fraction, long, radius = splat(1.0), running & (step > SHORT_STEP), work.radius[0]
    if any_lane(long):
        # Halving the radius at each reversal stops a cycle across an equivalence point.
        reverses = no_lanes() if is_first else long & (projection < 0.0)
        work.strikes[0] += where(reverses & (radius < 2.0 * _NARROWEST_RADIUS), 1.0, 0.0)
        widened = where(long, minimum(1.5 * radius, attempt.widest_radius), radius)
        work.radius[0] = radius = where(reverses, maximum(0.5 * radius, _NARROWEST_RADIUS), widened)
        fraction = _limit_by_shares(model, work, radius)
        if not attempt.is_ideal:
            fraction = _limit_by_members(model, work, radius, fraction)
            fraction = _limit_concentrating(model, work, fraction, attempt.caution)
    return where(projection < 0.0, 0.5 * fraction, fraction) if attempt.is_relaxed else fraction
