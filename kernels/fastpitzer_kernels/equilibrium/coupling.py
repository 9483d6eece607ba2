"""How the conditional constants change with the molalities of the major species.

A minor species barely moves anyone's activity coefficient, so Newton's method needs the derivatives
with respect to the few major ones only, however many species there are. They are finite
differences, which keeps the Pitzer sums in one place and takes in the volume terms for free.
"""

from ..data.model import Model
from ..data.workspace import Work
from ..vector.compilation import kernel
from ..vector.simd import Mask, any_lane, no_lanes, rows_from, where
from .reactions import evaluate

_MAJOR = 3e-4  # mol/kg
_STRONGLY_COUPLED = 0.01  # mol/kg of one complex
_NUDGE = 1e-7


@kernel
def has_major_complex(model: Model, work: Work, running: Mask) -> bool:
    major = no_lanes()
    for i in range(len(model.components), len(model.species)):
        major |= work.molality[i] > _STRONGLY_COUPLED
    return any_lane(running & major)


@kernel
def evaluate_with_slopes(model: Model, work: Work, running: Mask) -> int:
    """Set work.conditional, and work.slope[k * n_iterated + r] = d ln K*_r / d ln m of major species k.

    Returns the number of major species. Each that is a complex gets a column of the Newton system.
    """
    n_major = 0
    next_column = model.n_unknown + model.water_varies
    for i in range(len(model.species)):
        molality = work.molality[i]
        if model.n_unknown <= i < len(model.components) or not any_lane(running & (molality > _MAJOR)):
            continue
        work.molality[i] = molality * (1.0 + _NUDGE)
        evaluate(model, work, rows_from(work.slope, n_major * model.n_iterated))
        work.molality[i] = molality
        work.major[n_major] = i
        work.major_column[n_major] = i if i < model.n_unknown else next_column
        next_column += i >= model.n_unknown
        n_major += 1
    evaluate(model, work, work.conditional)
    for k in range(n_major):
        slope = rows_from(work.slope, k * model.n_iterated)
        above_noise = work.molality[work.major[k]] > 0.01 * _MAJOR
        for index in range(model.n_iterated):
            slope[index] = where(above_noise, (slope[index] - work.conditional[index]) * (1.0 / _NUDGE), 0.0)
    return n_major
