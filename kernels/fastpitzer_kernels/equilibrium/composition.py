"""From what was given to the totals of the components, and which species can exist."""

from ..data.kinetics import CLOCK, DURATION, MOST_LIMITED_STEPS, TOLERANCE
from ..data.model import (
    ACID,
    FIRST_AMOUNT,
    HIGHEST_PRESSURE,
    HIGHEST_TEMPERATURE,
    LOWEST_TEMPERATURE,
    PRESSURE,
    REDOX,
    TEMPERATURE,
    Model,
)
from ..data.reactions import EXCESS_SOLID, GAS, MEMBER, NONE, ONLY_DISSOLVES, ONLY_PRECIPITATES
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.simd import Lanes, Mask, any_lane, maximum, no_lanes, rows_from, splat, where
from .reactions import has_constant, is_finite, phase_reaction, reactants_present

_LARGEST = 1e12  # of any input; this also turns away infinity and NaN
_LARGEST_PARAMETER = 1e100  # of a rate, which may be a time in seconds or a frequency
_LONGEST = 1e18  # s
_LEAST_WATER = 1e-9  # kg
_NEGLIGIBLE = 1e-280  # mol/kg; below it, reciprocals overflow


@inlined
def is_amount(model: Model, row: int) -> bool:
    """Of a row of work.given from FIRST_AMOUNT on. The others may be negative."""
    p = row - model.first_phase_row
    return not model.resumes if p < 0 else p < len(model.phases) and model.phases[p].kind != GAS


@inlined
def _has_valid_kinetics(model: Model, work: Work) -> Mask:
    given = work.given
    duration, clock = given[model.duration_row + DURATION], given[model.duration_row + CLOCK]
    valid = (duration >= 0.0) & (duration < _LONGEST) & (clock >= 0.0) & (clock < _LONGEST)
    valid &= given[model.duration_row + TOLERANCE] > 0.0
    for kinetic in model.kinetics:
        valid &= (given[kinetic.amount] >= 0.0) & (given[kinetic.amount] < _LARGEST_PARAMETER)
    if model.largest_step_row != NONE:
        valid &= duration <= MOST_LIMITED_STEPS * given[model.largest_step_row]
    return valid


@kernel
def valid_lanes(model: Model, work: Work) -> Mask:
    """After `set_totals`."""
    given = work.given
    valid = (given[TEMPERATURE] >= LOWEST_TEMPERATURE) & (given[TEMPERATURE] <= HIGHEST_TEMPERATURE)
    valid &= (given[PRESSURE] > 0.0) & (given[PRESSURE] <= HIGHEST_PRESSURE)
    valid &= (abs(given[ACID]) < _LARGEST) & (abs(given[REDOX]) < _LARGEST)
    valid &= work.first_water_mass[0] > _LEAST_WATER
    for row in range(FIRST_AMOUNT, model.n_given):
        is_of_rates = len(model.kinetics) > 0 and model.duration_row <= row < model.kinetics[0].extent
        valid &= abs(given[row]) < (_LARGEST_PARAMETER if is_of_rates else _LARGEST)
        if is_amount(model, row):
            valid &= given[row] >= 0.0
    if len(model.kinetics):
        valid &= _has_valid_kinetics(model, work)
    for p in range(len(model.phases) if model.has_gaps else 0):
        kind, has_data = model.phases[p].kind, has_constant(model, phase_reaction(model, p), given[TEMPERATURE])
        # What is put in must have a constant. What could only form is left out.
        valid &= has_data if kind in (EXCESS_SOLID, GAS) else has_data | (given[model.first_phase_row + p] == 0.0)
    return valid


@inlined
def implied_water(model: Model) -> float:
    """mol that a cell holds without being given them."""
    return 0.0 if model.carries_water else 1000.0 / model.water_molar_mass


@inlined
def _restrict(model: Model, work: Work, p: int) -> None:
    """Whether a solid that may only dissolve is frozen carries over from the last cell, as a first guess."""
    phase = model.phases[p]
    frozen = (work.frozen[p] > 0.0) | (work.floor[p] == 0.0) if phase.direction == ONLY_DISSOLVES else no_lanes()
    frozen |= work.given[phase.switch] == 0.0 if phase.switch else no_lanes()
    is_inert = ~no_lanes() if phase.direction == ONLY_PRECIPITATES else frozen
    work.frozen[p], work.inert[p] = where(frozen, 1.0, 0.0), where(is_inert, -work.floor[p], 0.0)
    work.floor[p] += work.inert[p]
    work.active[p], work.amount[p] = where(frozen, 0.0, work.active[p]), where(frozen, 0.0, work.amount[p])


@inlined
def _take_running_totals(model: Model, work: Work) -> None:
    """An integration keeps its own totals, since what is left of a solute may be far below the rounding of a sum."""
    is_underway = work.is_underway[0] > 0.0
    for j in range(model.n_unknown):
        work.total[j] = where(is_underway, work.running_total[j], work.total[j])
    for p in range(len(model.phases)):
        is_moved = is_underway & (work.is_in_totals[p] > 0.0)
        for k in range(model.phases[p].count_start, model.phases[p].count_stop if any_lane(is_moved) else 0):
            if model.terms[k].index == model.n_unknown:  # water has no running total
                work.total[model.n_unknown] -= where(is_moved, model.terms[k].coefficient * work.floor[p], 0.0)
        work.floor[p] = where(is_moved, 0.0, work.floor[p])


@kernel
def set_totals(model: Model, work: Work) -> None:
    water = len(model.components)
    for row in range(water + 2):
        work.total[row] = 0.0
    work.total[water] = implied_water(model)
    for feed in model.feeds:
        work.total[feed.total] += feed.coefficient * work.given[feed.given]
    work.first_water_mass[0] = 1e-3 * model.water_molar_mass * work.total[water] if model.carries_water else splat(1.0)
    for j in range(model.n_unknown, water):
        work.molality[j] = work.total[j]
    # Amounts are counted from the start, so a solid that is gone stands at minus its starting amount.
    for p in range(len(model.phases)):
        has_start = model.phases[p].kind != GAS and model.phases[p].kind <= MEMBER
        work.floor[p] = -work.given[model.first_phase_row + p] if has_start else splat(0.0)
    if len(model.kinetics):
        _take_running_totals(model, work)
    for p in range(len(model.phases) if model.has_restrictions else 0):
        _restrict(model, work, p)


@inlined
def _release_components(model: Model, work: Work, index: int) -> Mask:
    """A product that forms from what is present brings in the components that it counts against."""
    reaction = model.reactions[index]
    forms = splat(1.0)
    for k in range(reaction.start, reaction.stop):
        if model.terms[k].coefficient > 0.0:
            forms *= work.present[model.terms[k].index]
    released = no_lanes()
    for k in range(reaction.start, reaction.stop):
        j = model.terms[k].index
        if model.terms[k].coefficient < 0.0 and not model.components[j].signed:
            released |= forms > work.present[j]
            work.present[j] = maximum(forms, work.present[j])
    return released


@inlined
def _supply(model: Model, work: Work, p: int) -> Lanes:
    return where(work.floor[p] < -_NEGLIGIBLE, 1.0, 0.0) if is_finite(model, p) else 1.0 - work.frozen[p]


@kernel
def set_presence(model: Model, work: Work) -> None:
    """A species is absent, with a molality of exactly zero, where one of its components is."""
    first = len(model.components)
    missing = no_lanes()
    for j in range(first):
        always = model.components[j].signed or j == model.balancing
        # No alkalinity means no carbon, whatever a sorbent adds to that balance.
        is_titrated = model.components[j].adjusted and model.alkalinity_row != NONE
        amount = work.given[model.alkalinity_row] if is_titrated else work.total[j]
        work.present[j] = splat(1.0) if always else where(abs(amount) > _NEGLIGIBLE, 1.0, 0.0)
        missing |= work.present[j] == 0.0
    if any_lane(missing):
        for p in range(len(model.phases)):
            phase, reaction = model.phases[p], model.reactions[phase_reaction(model, p)]
            start, stop = reaction.start, reaction.stop
            if phase.is_unbalanced:
                start, stop = phase.count_start, phase.count_stop
            for k in range(start, stop):
                j = model.terms[k].index
                if j < model.n_unknown or not phase.is_unbalanced:  # the row after those is that of water
                    work.present[j] = maximum(_supply(model, work, p), work.present[j])
    while any_lane(missing):
        missing = no_lanes()
        for index in range(phase_reaction(model, len(model.phases))):
            missing |= _release_components(model, work, index)
    for i in range(first, len(model.species)):
        work.present[i] = reactants_present(model, work, i - first)
    for p in range(len(model.phases)):
        work.possible[p] = 0.0
        if not model.phases[p].repeats:
            work.possible[p] = reactants_present(model, work, phase_reaction(model, p)) * (1.0 - work.frozen[p])
    for index in range(phase_reaction(model, len(model.phases)) if model.has_gaps else 0):
        p = index - phase_reaction(model, 0)
        exists = rows_from(work.present, first + index) if p < 0 else rows_from(work.possible, p)
        exists[0] = where(has_constant(model, index, work.given[TEMPERATURE]), exists[0], 0.0)
