"""How a solved cell responds to a change in what was added, from the factored Newton system."""

from ..data.model import FIRST_AMOUNT, Model
from ..data.workspace import SIZE, Work
from ..vector.compilation import kernel
from ..vector.simd import Lanes, Mask, Rows, minimum, no_lanes, splat, where
from .attempts import QUICK
from .composition import set_totals
from .coupling import set_slopes
from .iteration import follow_molalities
from .moving import set_species_steps
from .newton import factor_system, follow_right_side
from .residuals import set_balances, set_molalities, set_residuals
from .speciation import make_attempt

_NUDGE = 1e-3  # in ln m
_NOISE = 2e-11  # of a sum of amounts, from the tolerance of the iteration


@kernel
def linearise(model: Model, work: Work, solved: Mask, is_exact: Mask) -> int:
    """Factor the system at a solution that has been evaluated. Returns the number of major species."""
    work.is_exact[0], work.unsettled[0] = where(is_exact, 1.0, 0.0), 0.0
    n_major = set_slopes(model, work, solved)
    set_balances(model, work, len(model.phases) > 0)
    set_residuals(model, work, len(model.phases) > 0)
    factor_system(model, work, solved, n_major, False)
    work.is_exact[0] = 0.0
    return n_major


@kernel
def respond(model: Model, work: Work, row: int, n_major: int) -> Lanes:
    """The steps for each mol of one input, after `linearise`. Returns the largest in any logarithm."""
    for entry in range(work.counts[SIZE]):
        work.solution[entry] = 0.0
    for feed in model.feeds:
        if feed.given == row and feed.total < model.n_unknown + model.water_varies:
            work.solution[feed.total] += feed.coefficient * work.factored_weight[feed.total]
    return follow_addition(model, work, n_major)


@kernel
def follow_addition(model: Model, work: Work, n_major: int) -> Lanes:
    """Turn the scaled additions to the balances in work.solution into steps. Returns the largest in any logarithm."""
    for index in range(len(model.species) - len(model.components)):
        work.residual[index] = 0.0
    follow_right_side(model, work, n_major, False)
    return set_species_steps(model, work, n_major)[0]


@kernel
def _sum_dissolved(model: Model, work: Work, sums: Rows, gross: Rows, is_change: bool) -> None:
    """Of each component and of water; or their change in the present step."""
    water = len(model.components)
    growth = work.solution[water] if model.water_varies else splat(0.0)
    for j in range(water):
        sums[j] = gross[j] = 0.0
    gross[water] = 1000.0 / model.water_molar_mass * work.water_mass[0]
    sums[water] = gross[water] * growth if is_change else gross[water]
    for i in range(len(model.species)):
        moles = work.molality[i] * work.water_mass[0]
        work.potential_step[i] = moles = moles * (work.step[i] + growth) if is_change else moles
        for k in range(model.species[i].count_start, model.species[i].count_stop):
            sums[water] += (model.terms[k].coefficient if model.terms[k].index == water else 0.0) * moles
    for content in model.contents:
        sums[content.component] += content.amount * work.potential_step[content.species]
        gross[content.component] += abs(content.amount * work.potential_step[content.species])


@kernel
def _correct_by_differences(model: Model, work: Work, solved: Mask, k: int) -> None:
    """A gas phase's pressure and fugacity coefficients follow one iteration behind, so the matrix lacks them."""
    row, nudge, count = FIRST_AMOUNT + k, work.nudge[k], model.n_differentiated
    amount, ends = work.given[row], solved
    for side in range(3):
        work.given[row] = amount + (nudge if side == 0 else -nudge if side == 1 else splat(0.0))
        set_totals(model, work)
        ends &= make_attempt(model, work, solved, QUICK)
        if side < 2:
            _sum_dissolved(model, work, work.carried if side else work.dissolved, work.previous_total, False)
    for j in range(len(model.components) + 1):
        missing = 0.5 * (work.dissolved[j] - work.carried[j]) - nudge * work.jacobian[j * count + k]
        work.jacobian[j * count + k] += where(
            ends & (abs(missing) > _NOISE * work.previous_total[j]), missing / nudge, 0.0
        )


@kernel
def set_jacobian(model: Model, work: Work, solved: Mask) -> None:
    """Every component has an unknown here."""
    set_molalities(model, work)
    follow_molalities(model, work, solved, False)
    n_major, count, has_gas_phase = linearise(model, work, solved, ~no_lanes()), model.n_differentiated, False
    for k in range(count):
        work.nudge[k] = _NUDGE * minimum(1.0 / respond(model, work, FIRST_AMOUNT + k, n_major), 1.0)
        _sum_dissolved(model, work, work.dissolved, work.carried, True)
        for j in range(len(model.components) + 1):
            work.jacobian[j * count + k] = work.dissolved[j]
    for mixture in model.mixtures:
        has_gas_phase |= mixture.is_gas != 0
    for k in range(count if has_gas_phase else 0):
        _correct_by_differences(model, work, solved, k)
