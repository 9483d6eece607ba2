"""Whether a cell rests on a parameter outside its stated range."""

from ..data.model import PRESSURE, TEMPERATURE, Model
from ..data.ranges import (
    ALWAYS,
    IF_ABUNDANT,
    IF_IONS,
    IF_POSSIBLE,
    IF_SATURATED,
    OF_IONIC_STRENGTH,
    OF_LN_WATER_ACTIVITY,
    OF_PH,
    OF_PRESSURE,
    OF_TEMPERATURE,
)
from ..data.reactions import NONE
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.simd import Lanes, Mask, any_lane, maximum, minimum, no_lanes, splat, where
from .reactions import reactants_present, weighted_sum

ABUNDANT_SHARE = 1e-3  # of one of its components, for a species to count
NOTICEABLE = 1e-3  # in ln gamma, for an interaction to count
_NOTICEABLE_STRENGTH = 1e-6  # mol/kg; here A_phi moves ln gamma by about that much


@kernel
def _set_abundant(model: Model, work: Work) -> None:
    for j in range(len(model.components)):
        work.gains[j] = 0.0
    for i in range(len(model.species)):
        work.abundant[i] = 0.0
    for content in model.contents:
        work.gains[content.component] += abs(content.amount) * work.molality[content.species]
    for content in model.contents:
        if content.telling:
            held = abs(content.amount) * work.molality[content.species]
            enough = held > ABUNDANT_SHARE * work.gains[content.component]
            work.abundant[content.species] = where(enough, 1.0, work.abundant[content.species])


@kernel
def record_peaks(model: Model, work: Work, solved: Mask) -> bool:
    """Over all cells, for the notes on a run. Returns whether it had to set work.abundant."""
    for p in range(len(model.phases)):
        work.ever_active[p] = maximum(where(solved, work.active[p], 0.0), work.ever_active[p])
    if len(model.mixtures) or model.electron != NONE:
        work.peak_gas_pressure[0] = maximum(where(solved, work.gas_pressure[0], 0.0), work.peak_gas_pressure[0])
        work.ever_unpoised[0] = maximum(where(solved, work.unpoised[0], 0.0), work.ever_unpoised[0])
    if model.water_varies:
        work.peak_water_change[0] = maximum(where(solved, abs(work.ln_water_mass[0]), 0.0), work.peak_water_change[0])
    for i in range(len(model.species)):
        work.peak_molality[i] = maximum(where(solved, work.molality[i], 0.0), work.peak_molality[i])
    undecided = False
    for i in range(len(model.species) if model.n_unknown else 0):
        undecided = undecided or not any_lane(work.ever_abundant[i] > 0.0)
    if undecided:
        _set_abundant(model, work)
        for i in range(len(model.species)):
            work.ever_abundant[i] = maximum(where(solved, work.abundant[i], 0.0), work.ever_abundant[i])
    return undecided


@inlined
def _measure(model: Model, work: Work, index: int) -> Lanes:
    limit = model.limits[index]
    if limit.measure == OF_TEMPERATURE:
        return work.given[TEMPERATURE]
    if limit.measure == OF_PRESSURE:
        return work.pressure[0]
    if limit.measure == OF_IONIC_STRENGTH:
        return work.ionic_strength[0]
    if limit.measure == OF_LN_WATER_ACTIVITY:
        return work.ln_water_activity[0]
    if limit.measure == OF_PH:
        return work.ph[0]
    return weighted_sum(model, limit.start, limit.stop, work.molality)


@inlined
def _matters(model: Model, work: Work, index: int) -> Mask:
    dependant = model.dependants[index]
    a, b, c = dependant.a, dependant.b, dependant.c
    if dependant.condition == ALWAYS:
        return ~no_lanes()
    if dependant.condition == IF_IONS:
        return work.ionic_strength[0] > _NOTICEABLE_STRENGTH
    if dependant.condition == IF_ABUNDANT:
        return work.abundant[a] > 0.0
    if dependant.condition == IF_SATURATED:
        return work.active[a] > 0.0
    if dependant.condition == IF_POSSIBLE:
        return reactants_present(model, work, a) > 0.0
    m, abundant = work.molality, work.abundant
    third = splat(1.0) if c == NONE else m[c]
    partners = maximum(abundant[a] * m[b], abundant[b] * m[a]) * third
    if c != NONE:
        partners = maximum(partners, abundant[c] * m[a] * m[b])
    # A large beta2 is multiplied by a small g.
    return partners * minimum(abs(work.parameter[dependant.parameter]), 10.0) > NOTICEABLE


@inlined
def _is_beyond(model: Model, work: Work, index: int) -> Mask:
    limit = model.limits[index]
    lowest = highest = _measure(model, work, index)
    if len(model.histories) and limit.measure in (OF_TEMPERATURE, OF_PRESSURE):
        row = TEMPERATURE if limit.measure == OF_TEMPERATURE else PRESSURE
        lowest, highest = work.lowest_so_far[row], work.highest_so_far[row]
    return (lowest < limit.low) | (highest > limit.high)


@kernel
def out_of_range(model: Model, work: Work, solved: Mask, knows_abundance: bool) -> Mask:
    """It also counts the cells by cause."""
    flagged = solved & (work.osmotic[0] <= 0.0)  # a water activity above 1 is beyond any model's range
    one = work.is_new[0]
    work.cells_turned_over[0] += where(flagged, one, 0.0)
    for stated in model.ranges:
        outside = resting = no_lanes()
        for index in range(stated.limit_start, stated.limit_stop):
            outside |= solved & _is_beyond(model, work, index)
        if not any_lane(outside):
            continue
        if not knows_abundance:
            _set_abundant(model, work)
            knows_abundance = True
        for index in range(stated.dependant_start, stated.dependant_stop):
            matters = outside & _matters(model, work, index)
            work.cells_resting[index] += where(matters, one, 0.0)
            resting |= matters
        for index in range(stated.limit_start, stated.limit_stop if any_lane(resting) else 0):
            work.cells_beyond[index] += where(resting & _is_beyond(model, work, index), one, 0.0)
        flagged |= resting
    return flagged
