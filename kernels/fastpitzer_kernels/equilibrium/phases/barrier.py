"""The interior-point stage of a cold start, which finds the assemblage without trying one after another.

Every solid has an amount n above its floor and a slack s = -ln(IAP/K), both positive, with n s held at
`barrier` times its capacity. The solution is a phase too. Its amount is the water mass, and its slack is
how far the ln a_w that the solids see lies below its own. As the barrier falls, n or s goes to zero for each,
and a cell that dries up or freezes converges like any other.
"""

from ...data.model import WATER_MOLALITY, Model
from ...data.reactions import MIXTURE, NONE, SOLID
from ...data.workspace import Work
from ...vector.compilation import inlined, kernel
from ...vector.simd import Lanes, Mask, any_lane, maximum, no_lanes, splat, where
from ..reactions import is_matter, is_water_alone, mass_action, phase_reaction

_SHRINK = 0.1  # of the barrier, after each good step
_LOW_ENOUGH = 2e-5  # for the barrier to tell the assemblage
_SETTLING, _SETTLED_STEP = 2e-4, 0.1  # below this barrier, it waits for so short a step in ln m of H+
_NO_WATER_SLACK = 1e-6
_FIRST_SLACK = 1.0  # of a solid that is saturated or nearly so at the start
_LEAST_KEPT = 0.01  # of a slack or an amount, in one step
_LEAST_SCARCITY = 1.0  # 1/mol, for a gas that is nearly all hydrogen or vapour
_LOOKS_SATURATED = 1e3  # n / capacity over s


@inlined
def _is_under_barrier(model: Model, p: int) -> bool:
    """A gas is always saturated, and so is one hydrate of a salt in excess."""
    return (model.phases[p].kind == SOLID and model.phases[p].family == NONE) or model.phases[p].kind == MIXTURE


@kernel
def _capacity(model: Model, work: Work, p: int) -> Lanes:
    """About the most of a solid that the totals allow, so that traces and majors converge together."""
    scarcity = splat(0.0)
    for q in range(model.phases[p].first_member, p + 1):
        share = splat(1.0) if q == p else work.share[q]
        for k in range(model.phases[q].count_start, model.phases[q].count_stop):
            count = model.terms[k]
            if is_matter(model, count.index):
                scarcity += 2.0 * share * abs(count.coefficient) / (work.gross[count.index] + 1e-300)
    if model.phases[p].kind == MIXTURE:
        scarcity = maximum(scarcity, _LEAST_SCARCITY)
    return where(scarcity > 0.0, 1.0 / scarcity, 1.0)


@kernel
def raise_barrier(model: Model, work: Work, lanes: Mask, barrier: float) -> None:
    """From a dilute solution whose balances are set, with every solid at its floor."""
    water_slack = splat(barrier if model.water_varies else 0.0)
    for p in range(len(model.phases)):
        if _is_under_barrier(model, p) and is_water_alone(model, p):  # ice must start out undersaturated
            index = phase_reaction(model, p)
            supercooling = mass_action(model, work, index) / model.reactions[index].water
            water_slack = maximum(supercooling + barrier / WATER_MOLALITY, water_slack)
    raised = no_lanes()
    for p in range(len(model.phases)):
        if _is_under_barrier(model, p):
            index = phase_reaction(model, p)
            slack = model.reactions[index].water * water_slack - mass_action(model, work, index)
            slack = slack if is_water_alone(model, p) else maximum(slack, _FIRST_SLACK)
            held = lanes & (work.possible[p] > 0.0)
            work.slack[p] = where(held, slack, 0.0)
            work.amount[p] += where(held, barrier * _capacity(model, work, p) / slack, 0.0)
            raised |= held
    work.barrier[0] = where(raised, barrier, 0.0)
    work.water_slack[0] = where(raised, water_slack, 0.0)
    work.water_capacity[0] = water_slack / barrier * work.first_water_mass[0]


@kernel
def drop_barrier(model: Model, work: Work, lanes: Mask) -> None:
    """Take the solids that look saturated as the assemblage, and the others as gone."""
    for p in range(len(model.phases)):
        held = lanes & (work.slack[p] > 0.0)
        saturated = work.amount[p] - work.floor[p] > work.slack[p] * work.capacity[p]
        work.active[p] = where(held, where(saturated, 1.0, 0.0), work.active[p])
        work.amount[p] = where(held & ~saturated, work.floor[p], work.amount[p])
        work.slack[p] = where(lanes, 0.0, work.slack[p])
    work.barrier[0] = where(lanes, 0.0, work.barrier[0])
    work.water_slack[0] = where(lanes, 0.0, work.water_slack[0])
    work.water_slack_drift[0] = where(lanes, 0.0, work.water_slack_drift[0])


@kernel
def prepare_barrier_step(model: Model, work: Work, lanes: Mask) -> None:
    """Give a slot to each solid that looks saturated, since eliminating it would cost digits."""
    for p in range(len(model.phases)):
        held = lanes & (work.slack[p] > 0.0)
        if any_lane(held):
            capacity = work.capacity[p] = _capacity(model, work, p)
            saturated = work.amount[p] - work.floor[p] > _LOOKS_SATURATED * work.slack[p] * capacity
            work.active[p] = where(held, where(saturated, 1.0, 0.0), work.active[p])
    drift = work.barrier[0] * work.water_capacity[0] / work.water_mass[0] - work.water_slack[0]
    work.water_slack_drift[0] = where(lanes, drift, 0.0)


@inlined
def _slack_step(model: Model, work: Work, p: int) -> Lanes:
    return -(work.residual[phase_reaction(model, p)] + work.saturation_step[p] + work.slack[p])


@kernel
def stay_interior(model: Model, work: Work, fraction: Lanes) -> Lanes:
    """Shorten the step so that every slack stays positive."""
    for p in range(len(model.phases)):
        room, step = (1.0 - _LEAST_KEPT) * work.slack[p], _slack_step(model, work, p)
        fraction = where((room > 0.0) & (room + fraction * step < 0.0), room / -step, fraction)
    return fraction


@kernel
def move_under_barrier(model: Model, work: Work, lanes: Mask, fraction: Lanes, imbalance: Lanes) -> None:
    """Each amount is kept positive by itself, since one of two hundred would otherwise hold up every step."""
    for p in range(len(model.phases)):
        held = lanes & (work.slack[p] > 0.0)
        if any_lane(held):
            slack, amount = work.slack[p] + fraction * _slack_step(model, work, p), work.amount[p] - work.floor[p]
            least = _LEAST_KEPT * maximum(amount, work.barrier[0] * work.capacity[p] / slack)
            amount = maximum(amount + fraction * work.amount_step[p], maximum(least, -1e-15 * work.floor[p]))
            work.slack[p] = where(held, slack, work.slack[p])
            work.amount[p] = where(held, work.floor[p] + amount, work.amount[p])
    slack = maximum(work.water_slack[0] + fraction * work.water_slack_step[0], _SHRINK * work.water_slack[0])
    work.water_slack[0] = where(lanes, slack, work.water_slack[0])

    on_course = lanes & (fraction > 0.7) & (imbalance < 0.7)
    if model.electron != NONE:
        # Corrosion leaves the pH so poorly buffered that it can be far off while every balance looks met.
        on_course &= (work.barrier[0] > _SETTLING) | (abs(work.step[model.proton]) < _SETTLED_STEP)
    finished = on_course & (imbalance < 0.1) & (work.barrier[0] < _LOW_ENOUGH) & (work.water_slack[0] < _NO_WATER_SLACK)
    work.barrier[0] *= where(on_course, _SHRINK, 1.0)
    if any_lane(finished):
        drop_barrier(model, work, finished)
