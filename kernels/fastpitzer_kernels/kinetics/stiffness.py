"""Guards against a step whose slopes have stopped holding on its way.

A stiff reactant is held to its equilibrium by the slopes at the start of a step, and the error estimate passes through
the same slopes. If the reaction dies within the step, as at the end of a pulse, that estimate cannot see it.
"""

from ..data.model import Model
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.simd import Lanes, Mask, no_lanes, where
from .traces import trace_unit
from .unknowns import rate_slopes, trace_unknown

_STIFF = 3.0  # relaxations in one step
_COLLAPSED = 0.25  # of the stiffness at the step's start


@kernel
def _stiffness(model: Model, work: Work, k: int) -> Lanes:
    """How fast a reactant relaxes by itself, in 1/s."""
    slope = rate_slopes(model, work, k)[k]
    for term in model.terms[model.kinetics[k].count_start : model.kinetics[k].count_stop]:
        if term.index < model.n_unknown:
            by_trace = rate_slopes(model, work, trace_unknown(model, term.index))[k] / trace_unit(work, term.index)
            is_free = (work.is_trace[term.index] > 0.0) & (work.is_rationed[term.index] == 0.0)
            slope += where(is_free, term.coefficient * by_trace, 0.0)
    return abs(slope)


@inlined
def note_stiffness(model: Model, work: Work) -> None:
    """Keep what `has_lost_stiffness` needs of the start of a step."""
    for k in range(len(model.kinetics)):
        work.first_stiffness[k], work.first_extent[k] = _stiffness(model, work, k), work.extent[k]


@inlined
def was_stiff(model: Model, work: Work) -> Mask:
    """The lanes whose last step was stiff in some reactant."""
    stiff = no_lanes()
    for k in range(len(model.kinetics)):
        stiff |= work.last_time_step[0] * work.first_stiffness[k] > _STIFF
    return stiff


@kernel
def has_lost_stiffness(model: Model, work: Work) -> Mask:
    """The lanes in which a reactant is far less stiff after the last step, and its rate no longer fits that step."""
    lost, step = no_lanes(), work.last_time_step[0]
    for k in range(len(model.kinetics)):
        before, after = step * work.first_stiffness[k], step * _stiffness(model, work, k)
        misfit = abs(step * work.first_rate[k] - (work.extent[k] - work.first_extent[k])) / (1.0 + after)
        lost |= (before > _STIFF) & (after < _COLLAPSED * before) & (misfit > work.allowed[k])
    return lost
