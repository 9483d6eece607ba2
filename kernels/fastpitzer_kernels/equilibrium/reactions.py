"""Conditional constants: the mass-action laws with activity coefficients, water and pressure folded in."""

from ..activity.pitzer import set_activities
from ..data.model import REDOX, Model
from ..data.reactions import NONE
from ..data.workspace import A_VOLUME, DENSITY, SCREENING, Work
from ..vector.compilation import inlined, kernel
from ..vector.elementary import exp, log
from ..vector.simd import Lanes, Rows, any_lane, maximum, splat, sqrt, where


@kernel
def set_volumes(model: Model, work: Work) -> None:
    """Molar volumes in cm3/mol at the present ionic strength (Appelo, Parkhurst and Post 2014)."""
    strength = maximum(1e-100, work.ionic_strength[0])
    root_strength, ln_strength = sqrt(strength), log(strength)
    for i in range(len(model.species)):
        species = model.species[i]
        volume = work.volume_at_zero[i]
        if species.limiting_slope:
            screening = 1.0 + species.ion_size * work.water[SCREENING] * root_strength
            volume += species.limiting_slope * work.water[A_VOLUME] * root_strength / screening
            powered = strength if species.volume_exponent == 1.0 else exp(species.volume_exponent * ln_strength)
            volume += work.parameter[species.volume_slope] * powered
        work.volume[i] = volume


@inlined
def weighted_sum(model: Model, start: int, stop: int, rows: Rows) -> Lanes:
    total = splat(0.0)
    for k in range(start, stop):
        total += model.terms[k].coefficient * rows[model.terms[k].index]
    return total


@kernel
def set_conditional_constants(model: Model, work: Work, count: int, constants: Rows) -> None:
    """ln K* of the first `count` reactions, from the activities last computed."""
    potential, water = work.ln_gamma, work.ln_water_activity[0]
    scale = splat(0.0)
    if model.has_volumes and any_lane(work.volume_scale[0] > 0.0):
        scale = work.volume_scale[0]
        set_volumes(model, work)
        potential = work.potential
        for i in range(len(model.species)):
            # The volumes have a pole at 228 K, which must not reach lanes at 1 atm.
            potential[i] = work.ln_gamma[i] + where(scale > 0.0, scale * work.volume[i], 0.0)
        water += scale * model.water_molar_mass / work.water[DENSITY]
    for index in range(count):
        reaction = model.reactions[index]
        value = work.parameter[reaction.ln_k] + weighted_sum(model, reaction.start, reaction.stop, potential)
        value += reaction.water * water + reaction.redox * work.given[REDOX] - reaction.solid_volume * scale
        if reaction.own != NONE:
            value -= potential[reaction.own]
        if reaction.target != NONE:
            value -= work.given[reaction.target]
        constants[index] = value


@kernel
def evaluate(model: Model, work: Work, constants: Rows) -> None:
    """From molalities to the conditional constants that the iteration needs."""
    set_activities(model, work)
    set_conditional_constants(model, work, model.n_iterated, constants)


@inlined
def mass_action(model: Model, work: Work, index: int) -> Lanes:
    """ln m of the species that a reaction forms, or ln(IAP/K) of its phase."""
    reaction = model.reactions[index]
    return work.conditional[index] + weighted_sum(model, reaction.start, reaction.stop, work.ln_molality)


@inlined
def phase_reaction(model: Model, phase: int) -> int:
    return len(model.species) - len(model.components) + phase


@inlined
def reactants_present(model: Model, work: Work, index: int) -> Lanes:
    """1 where every component in a reaction is present, else 0."""
    present = splat(1.0)
    for k in range(model.reactions[index].start, model.reactions[index].stop):
        present *= work.present[model.terms[k].index]
    return present
