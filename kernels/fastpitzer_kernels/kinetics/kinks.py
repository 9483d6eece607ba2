"""Steps in which a phase at equilibrium comes or goes, which puts a kink in the rates."""

from ..data.model import Model
from ..data.workspace import STAGE_SIZE, Work
from ..vector.compilation import inlined, kernel
from ..vector.simd import Lanes, Mask, no_lanes, where
from .errors import step_error
from .unknowns import count_unknowns, rate_slopes


@inlined
def has_other_phases(model: Model, work: Work) -> Mask:
    differs = no_lanes()
    for p in range(len(model.phases)):
        differs |= ~(work.active[p] == work.first_active[p])
    return differs


@inlined
def end_at_first_stage(model: Model, work: Work, lanes: Mask, step: Lanes) -> None:
    """End at y + 2 k1 in those of these lanes where that is within the tolerance of the step's own end.

    Where the rates are stiff beyond a kink, the later stages would throw every step back across, so that none ever had
    the slopes of the far side.
    """
    width, unknowns = count_unknowns(model), work.step_unknowns[: work.counts[STAGE_SIZE]]
    for unknown in unknowns:
        work.right_side[unknown] = work.stage[2 * width + unknown] + work.stage[3 * width + unknown]
    lanes &= step_error(model, work, work.right_side, step) <= 1.0
    for unknown in unknowns:
        work.change[unknown] = where(lanes, 2.0 * work.stage[unknown], work.change[unknown])


@kernel
def is_thrown_back(model: Model, work: Work, step: Lanes) -> Mask:
    """The lanes that crawl, and whose stage has crossed a kink only because a stiff reactant overshot its equilibrium.

    Where that equilibrium lies just short of the kink, such steps could go to and fro without end.
    """
    has_overshot = no_lanes()
    for k in range(len(model.kinetics)):
        share = work.rate[k] / work.first_rate[k]
        has_overshot |= (share < 0.0) & (share > -1.0) & (step * rate_slopes(model, work, k)[k] < -1.0)
    return has_overshot & has_other_phases(model, work) & (work.is_crawling[0] > 0.0)
