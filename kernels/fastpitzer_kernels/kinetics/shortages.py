"""Finds where a reactant or a solute runs out within a step that has been tried."""

from ..data.kinetics import TOLERANCE
from ..data.model import Model
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.simd import Lanes, any_lane, minimum, splat, where


@inlined
def share_until_one_runs_out(model: Model, work: Work) -> Lanes:
    """The share of the step after which the first reactant is gone, or 1."""
    share = splat(1.0)
    for k in range(len(model.kinetics)):
        left = work.given[model.kinetics[k].amount] - work.extent[k]
        passes = (work.change[k] > left + work.negligible[k]) & (work.is_gone[k] == 0.0)
        share = where(passes, minimum(left / work.change[k], share), share)
    return share


@inlined
def _share_to_lowest(amount: Lanes, change: Lanes, first: Lanes, last: Lanes) -> Lanes:
    """The share of a step at which an amount that falls and then rises is lowest, if that is below zero, or else 1.

    `first` and `last` are its changes in a whole step at the rates of either end. What is stiff fits no parabola.
    """
    is_parabola = (first < 0.0) & (last > 0.0) & (abs(0.5 * (first + last) - change) < 0.25 * (last - first))
    lowest_at = 0.5 * first / (first - change)
    return where(is_parabola & (amount + 0.5 * first * lowest_at < 0.0), minimum(lowest_at, 0.9), 1.0)


@kernel
def share_to_shortage(model: Model, work: Work, step: Lanes) -> Lanes:
    """The share of the step at which it has borrowed the most of a solute or a reactant that runs out and returns.

    The method is exact for a parabola, so no error shows that one has passed through negative amounts.
    """
    share, first, last, brought = splat(1.0), work.gains, work.losses, work.gross  # free between equilibria
    for j in range(model.n_unknown + 1):
        first[j] = last[j] = brought[j] = 0.0
    for k in range(len(model.kinetics)):
        kinetic, at_first, at_last = model.kinetics[k], step * work.first_rate[k], step * work.rate[k]
        left = work.given[kinetic.amount] - work.extent[k] + work.allowed[k]
        share = minimum(_share_to_lowest(left, -work.change[k], -at_first, -at_last), share)
        for term in model.terms[kinetic.count_start : kinetic.count_stop]:
            first[term.index] += term.coefficient * at_first
            last[term.index] += term.coefficient * at_last
            brought[term.index] += term.coefficient * work.change[k]
    tolerance = work.given[model.duration_row + TOLERANCE]
    for j in range(model.n_unknown):
        amount = work.available[j] + 0.01 * tolerance * work.turnover[j] + work.rounding[j]
        if any_lane(amount + first[j] < 0.0):
            share = minimum(_share_to_lowest(amount, brought[j], first[j], last[j]), share)
    return share
