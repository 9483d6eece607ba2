"""The length of each lane's next step."""

from ..data.kinetics import DURATION
from ..data.model import Model
from ..data.reactions import NONE
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.simd import Lanes, Mask, maximum, minimum, no_lanes, where
from .crossings import step_to_switch
from .landmarks import find_landmark, instant_at
from .unknowns import rate_slopes

_STRETCH = 1.1  # of a step, to reach the end
_FIRST_EXTENT = 0.05  # mol, at most, in a first step
_GROWTH_AFTER_MISS = 2.0


@inlined
def guess_first_step(model: Model, work: Work, lanes: Mask) -> None:
    """Give the lanes that have no step yet one that their rates are unlikely to outrun."""
    step = work.given[model.duration_row + DURATION]
    for k in range(len(model.kinetics)):
        step = minimum(0.1 / abs(rate_slopes(model, work, k)[k]), step)
        step = minimum(_FIRST_EXTENT * work.water_mass[0] / abs(work.first_rate[k]), step)
    work.time_step[0] = where(lanes & (work.time_step[0] == 0.0), step, work.time_step[0])


@kernel
def plan_step(model: Model, work: Work, lanes: Mask, has_moved: Mask) -> tuple[Lanes, Lanes, Mask]:
    """Limit the step that the error control wants by the end, the largest step, the next switch and the next landmark.

    Returns the step, the time at its end, and the lanes that stand at a landmark, and so only skip the instant of
    its jump. Only the lanes that have moved look for a landmark anew.
    """
    start, end = work.elapsed[0], work.given[model.duration_row + DURATION]
    # A step that was refused is not stretched, or it would be tried again as it was.
    farthest = work.time_step[0] * where(work.misses[0] > 0.0, 1.0, _STRETCH)
    longest = step_to_switch(model, work)
    if model.largest_step_row != NONE:
        longest = minimum(work.given[model.largest_step_row], longest)
    skips = no_lanes()
    if model.first_load > model.first_timed:
        instant = instant_at(model, work, start)
        if model.has_moving_peaks:
            find_landmark(model, work, lanes & has_moved, start, minimum(start + maximum(farthest, 2.0 * instant), end))
        else:  # a landmark then stays where it is until it has been passed
            find_landmark(model, work, lanes & has_moved & (work.landmark[0] < start), start, end)
        skips = lanes & (work.landmark[0] <= start + instant)
        end = minimum(where(skips, start + 3.0 * instant, work.landmark[0]), end)
    is_last = skips | (start + minimum(farthest, longest) >= end)
    step = where(is_last, end - start, minimum(work.time_step[0], longest))
    return step, where(is_last, end, start + step), skips


@inlined
def adapt_step(work: Work, lanes: Mask, taken: Mask, step: Lanes, growth: Lanes) -> None:
    """Set the next step after one of this length was tried. One that was cut short does not hold the next back."""
    growth = where(work.misses[0] > 0.0, minimum(growth, _GROWTH_AFTER_MISS), growth)
    growth = where(~taken & (work.misses[0] >= 2.0), minimum(growth, 0.5), growth)  # its estimate has proved poor
    following = where(taken & (growth >= 1.0), maximum(work.time_step[0], step * growth), step * growth)
    work.time_step[0] = where(lanes, following, work.time_step[0])
    work.misses[0] = where(lanes, where(taken, 0.0, work.misses[0] + 1.0), work.misses[0])
    work.last_time_step[0] = step
