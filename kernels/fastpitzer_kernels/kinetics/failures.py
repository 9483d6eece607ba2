"""When an integration is given up, and the record of why.

A cell that has no answer should cost little, so a wall is recognised by a few short steps into it, and a standstill by
a run of steps that change nothing.
"""

from ..data.kinetics import CLOCK, DURATION, NOT_FINITE, STANDSTILL, STOP_CAUSES, TOLERANCE
from ..data.model import Model
from ..data.reactions import NONE
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.elementary import power
from ..vector.simd import Lanes, Mask, Rows, any_lane, maximum, minimum, no_lanes, rows_from, splat, where
from .landmarks import instant_at
from .traces import NOTHING

_SHORT = 0.01  # of what matters to each reactant; a step that moves none further is short
_MOST_SKIPPED = 1e-4  # of what a reactant has given
_MOST_SHORT_MISSES = 3.0
# These are at a tolerance of 1e-4. A tighter one takes more steps, by the order of the method.
_MOST_STEPS = 20_000.0
_REVIEW_AFTER = 100.0  # steps
# Progress is the sum over those steps of the largest relative change of anything, up to that of a full step.
_FULL_STEP, _CRAWLING, _STANDING = 0.01, 0.3, 0.02


@inlined
def begin_watch(model: Model, work: Work) -> None:
    """Set the budget of steps, and clear the record of the last cell."""
    strictness = maximum(power(1e-4 / work.given[model.duration_row + TOLERANCE], 1.0 / 3.0), 1.0)
    work.steps_left[0] = _MOST_STEPS * strictness
    if model.largest_step_row != NONE:
        work.steps_left[0] += 2.0 * work.given[model.duration_row + DURATION] / work.given[model.largest_step_row]
    work.short_misses[0] = work.wall_time[0] = work.steps_watched[0] = work.progress[0] = work.last_progress[0] = 0.0
    for k in range(len(model.kinetics)):
        work.skipped[k] = 0.0
    work.review_after[0] = _REVIEW_AFTER * strictness
    work.watched_since[0], work.is_crawling[0] = work.elapsed[0], 0.0


@kernel
def relative_change(model: Model, work: Work, step: Lanes) -> Lanes:
    """The largest change of an extent, or of a time that the rates read, relative to its own size."""
    tolerance, largest = work.given[model.duration_row + TOLERANCE], splat(0.0)
    for k in range(len(model.kinetics)):
        largest = maximum(tolerance * abs(work.change[k]) / work.allowed[k], largest)
    if model.first_load > model.first_timed:
        largest = maximum(step / (work.elapsed[0] + 1e3 * instant_at(model, work, work.elapsed[0])), largest)
    return largest


@inlined
def is_short(work: Work) -> Mask:
    return work.step_size[0] < _SHORT


@kernel
def blame(model: Model, work: Work, lanes: Mask, cause: int, suspects: Rows) -> None:
    """Note what has stopped a step in these lanes. The culprit is the reactant whose row is largest, or not finite."""
    worst, culprit = splat(-1.0), splat(0.0)
    for k in range(len(model.kinetics) if any_lane(lanes) else 0):
        size = where(abs(suspects[k]) < 1e300, minimum(abs(suspects[k]) / work.allowed[k], 1e299), 1e300)
        worst, culprit = maximum(size, worst), where(size > worst, k, culprit)
    work.stop_cause[0], work.culprit[0] = (
        where(lanes, cause, work.stop_cause[0]),
        where(lanes, culprit, work.culprit[0]),
    )


@kernel
def lacks_rates(model: Model, work: Work, lanes: Mask) -> Mask:
    """The lanes in which a rate is not finite, which is noted."""
    finite = ~no_lanes()
    for k in range(len(model.kinetics)):
        finite &= abs(work.rate[k]) < 1e300
    blame(model, work, lanes & ~finite, NOT_FINITE, work.rate)
    return lanes & ~finite


@kernel
def has_no_integral(model: Model, work: Work, lanes: Mask) -> Mask:
    """The lanes in which much of what a reactant gives lies in the instant at a pole, which is noted."""
    diverges = no_lanes()
    for k in range(len(model.kinetics)):
        diverges |= lanes & (work.skipped[k] > _MOST_SKIPPED * work.furthest[k] + NOTHING)
    blame(model, work, diverges, NOT_FINITE, work.skipped)
    return diverges


@inlined
def note_wall(work: Work, lanes: Mask, time: Lanes) -> None:
    """A step to this time has met a state with no equilibrium or no rate."""
    work.short_misses[0] += where(lanes & is_short(work), 1.0, 0.0)
    work.wall_time[0] = where(lanes, time, work.wall_time[0])


@inlined
def _progress_of_step(model: Model, work: Work, step: Lanes) -> Lanes:
    """The largest relative change of the time, an extent or a molality."""
    moved = maximum(step / work.elapsed[0], work.step_size[0])
    moved = where(work.time_step[0] > 4.0 * step, maximum(moved, 0.1 * _FULL_STEP), moved)  # the steps are recovering
    first_ln_molality = rows_from(work.saved, len(model.species))
    for i in range(len(model.species)):
        moved = maximum(work.present[i] * abs(work.ln_molality[i] - first_ln_molality[i]), moved)
    return minimum(moved, where(step > 0.0, _FULL_STEP, 0.1 * _FULL_STEP))


@kernel
def is_hopeless(model: Model, work: Work, lanes: Mask, taken: Mask, step: Lanes) -> Mask:
    """Count a step that was tried. Returns the lanes that are up against a wall, or cannot reach the end."""
    elapsed = work.elapsed[0]
    work.short_misses[0] = where(taken & (elapsed > work.wall_time[0]), 0.0, work.short_misses[0])
    progress = work.progress[0] + work.last_progress[0]
    work.last_progress[0] = where(taken, _progress_of_step(model, work, step), 0.0)
    watched = work.steps_watched[0] + where(lanes, 1.0, 0.0)
    work.steps_left[0] -= where(lanes, 1.0, 0.0)
    is_due = watched >= work.review_after[0]
    reach = (elapsed - work.watched_since[0]) / watched * work.steps_left[0]
    is_late = elapsed + reach < work.given[model.duration_row + DURATION]
    stands = (is_due & is_late & (progress < _STANDING) & (work.is_crawling[0] > 0.0)) | (work.steps_left[0] < 0.0)
    work.is_crawling[0] = where(is_due & (progress < _CRAWLING), 1.0, work.is_crawling[0])
    work.steps_watched[0], work.progress[0] = where(is_due, 0.0, watched), where(is_due, 0.0, progress)
    work.watched_since[0] = where(is_due, elapsed, work.watched_since[0])
    work.stop_cause[0] = where(lanes & stands & (work.short_misses[0] == 0.0), STANDSTILL, work.stop_cause[0])
    return lanes & (stands | (work.short_misses[0] >= _MOST_SHORT_MISSES))


@kernel
def record_stops(model: Model, work: Work, lanes: Mask) -> None:
    """Count the cells that were given up, by cause and reactant, with the first and the last time that they reached."""
    count, time = len(model.kinetics), work.given[model.duration_row + CLOCK] + work.elapsed[0]
    for row in range(STOP_CAUSES * count if any_lane(lanes) else 0):
        is_own = lanes & (work.stop_cause[0] == row // count) & (work.culprit[0] == row % count)
        work.cells_stopped[row] += where(is_own, work.is_new[0], 0.0)
        work.latest_stop[row] = maximum(where(is_own, time, 0.0), work.latest_stop[row])
        work.soonest_stop[row] = maximum(where(is_own, 1.0 / (time + 1e-300), 0.0), work.soonest_stop[row])
