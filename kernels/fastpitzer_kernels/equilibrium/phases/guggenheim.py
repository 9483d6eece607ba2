"""A binary solid solution with the excess Gibbs energy x (1 - x) [a0 + a1 (2x - 1)], over RT.

x is the share of the second member. At a miscibility gap the range of x is cut in two, each part ending between
its binodal and its spinodal. The Gibbs energy is convex on each, and the two then compete like any other solids.
"""

from ...data.mixtures import Mixture
from ...data.model import TEMPERATURE
from ...data.workspace import Work
from ...vector.compilation import inlined, kernel
from ...vector.elementary import LN_LEAST, exp, log
from ...vector.simd import Lanes, Mask, any_lane, maximum, minimum, no_lanes, splat, where

_REFERENCE = 298.15  # K; the excess energy is constant, so a0 and a1 go as 1/T
_HALVINGS = 30
_NO_LIMIT = 1e6  # in ln(x / (1 - x))


@inlined
def _parameters(work: Work, mixture: Mixture) -> tuple[Lanes, Lanes]:
    scale = _REFERENCE / work.given[TEMPERATURE]
    return scale * work.given[mixture.guggenheim], scale * work.given[mixture.guggenheim + 1]


@inlined
def _excess_curvature(a0: Lanes, a1: Lanes, x: Lanes) -> Lanes:
    return 6.0 * a1 * (1.0 - 2.0 * x) - 2.0 * a0


@kernel
def set_branch_limit(work: Work, mixture: Mixture) -> Mask:
    """work.branch_limit, as ln(x / (1 - x)). Returns the lanes that have a gap."""
    a0, a1 = _parameters(work, mixture)
    work.branch_limit[mixture.phase] = _NO_LIMIT
    if not any_lane(2.0 * a0 + 6.0 * abs(a1) > 4.0):
        return no_lanes()
    x, width = splat(0.5), 0.25
    for _ in range(_HALVINGS):  # the curvature is convex in x, so it has one minimum
        product = x * (1.0 - x)
        x += where(2.0 * x - 1.0 > 12.0 * a1 * product * product, -width, width)
        width *= 0.5
    lowest = 1.0 / (x * (1.0 - x)) + _excess_curvature(a0, a1, x)
    outwards = 0.5 * ((1.0 if mixture.is_far_side else 0.0) - x)
    x += outwards
    for _ in range(_HALVINGS):
        outwards *= 0.5
        x += where((_excess_curvature(a0, a1, x) + 0.25 * lowest) * x * (1.0 - x) < -1.0, outwards, -outwards)
    work.branch_limit[mixture.phase] = where(lowest < 0.0, log(x / (1.0 - x)), _NO_LIMIT)
    return lowest < 0.0


@kernel
def set_binary(work: Work, mixture: Mixture, lanes: Mask, otherwise: Lanes) -> Lanes:
    """The shares of the composition that is most supersaturated, and its ln(IAP/K)."""
    p, (a0, a1) = mixture.phase, _parameters(work, mixture)
    first, second = work.member_saturation[p - 2], work.member_saturation[p - 1]
    # With t = ln(x / (1 - x)), t plus the slope of the excess energy equals the difference of the two.
    bound, limit = abs(a0) + 2.0 * abs(a1) + 1e-3, work.branch_limit[p]
    low, high = second - first - bound, second - first + bound
    if mixture.is_far_side:
        low, high = maximum(low, limit), maximum(high, limit)
    else:
        low, high = minimum(low, limit), minimum(high, limit)
    t, moving = high if mixture.is_far_side else low, lanes
    x1 = x2 = slope = t
    for _ in range(80):
        x2 = 1.0 / (1.0 + exp(minimum(-t, -LN_LEAST)))
        x1 = 1.0 / (1.0 + exp(minimum(t, -LN_LEAST)))
        slope = maximum(1.0 + x1 * x2 * _excess_curvature(a0, a1, x2), 1e-9)
        if not any_lane(moving):
            break
        miss = t + (x1 - x2) * (a0 + a1 * (x2 - x1)) + 2.0 * a1 * x1 * x2 - (second - first)
        low, high = where(miss < 0.0, t, low), where(miss < 0.0, high, t)
        trial = t - miss / slope
        is_inside = (trial >= low) & (trial <= high)
        # The limit is tried once itself, since the root may lie beyond it.
        edge = where(trial < low, low, high)
        trial = where(is_inside, trial, where((edge == limit) & ~(t == limit), limit, 0.5 * (low + high)))
        step, t = abs(trial - t), where(moving, trial, t)
        moving &= step > where(is_inside, 1e-9, 1e-14)
    ideal = x1 * (first - log(x1)) + x2 * (second - log(x2))
    work.share[p - 2], work.share[p - 1] = where(lanes, x1, work.share[p - 2]), where(lanes, x2, work.share[p - 1])
    work.mobility[p] = where(lanes, where(t == limit, 0.0, 1.0 / slope), 1.0)
    return where(lanes, ideal - x1 * x2 * (a0 + a1 * (x2 - x1)), otherwise)
