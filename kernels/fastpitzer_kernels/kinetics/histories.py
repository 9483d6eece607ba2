"""A temperature or a pressure that follows time. The program gives each, so a step stops at its jumps and turns too."""

from ..activity.conditions import set_conditions
from ..activity.gases import set_gases
from ..data.kinetics import LOCKED
from ..data.model import PRESSURE, TEMPERATURE, Model
from ..data.workspace import Work
from ..vector.compilation import kernel
from ..vector.simd import Lanes, Mask, maximum, minimum, where
from .program import run_instructions


@kernel
def follow_conditions(model: Model, work: Work) -> None:
    """Bring all that depends on the temperature and the pressure up to date."""
    set_conditions(model, work)
    if len(model.gases):
        set_gases(model, work)


@kernel
def follow_histories(model: Model, work: Work, time: Lanes) -> None:
    """Put the cell under the conditions that hold at `time` seconds into the integration."""
    if len(model.histories):
        run_instructions(model, work, model.first_timed, model.first_load, time, LOCKED)
        for history in model.histories:
            work.given[history.row] = work.register[history.instruction]
        follow_conditions(model, work)


@kernel
def record_extremes(work: Work, lanes: Mask, is_new: Mask) -> None:
    """Keep the lowest and the highest conditions so far, since the stated ranges hold for all of a history."""
    for row, value in ((TEMPERATURE, work.given[TEMPERATURE]), (PRESSURE, work.pressure[0])):
        lowest, highest = where(is_new, value, work.lowest_so_far[row]), where(is_new, value, work.highest_so_far[row])
        work.lowest_so_far[row] = where(lanes, minimum(value, lowest), lowest)
        work.highest_so_far[row] = where(lanes, maximum(value, highest), highest)
