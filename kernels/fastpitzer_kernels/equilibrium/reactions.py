"""Conditional constants: the mass-action laws with activity coefficients, water and pressure folded in."""

from ..activity.pitzer import set_activities
from ..activity.volumes import set_volumes
from ..data.model import REDOX, Model
from ..data.reactions import MEMBER, NONE, SOLID
from ..data.workspace import DENSITY, N_WATCHED, Work
from ..vector.compilation import inlined, kernel
from ..vector.simd import Lanes, Mask, Rows, any_lane, splat, where


@inlined
def weighted_sum(model: Model, start: int, stop: int, rows: Rows) -> Lanes:
    total = splat(0.0)
    for k in range(start, stop):
        total += model.terms[k].coefficient * rows[model.terms[k].index]
    return total


@inlined
def activity_terms(model: Model, index: int, potential: Rows, water: Lanes) -> Lanes:
    """The part of a reaction's ln K* that is linear in the potentials of the species and of water."""
    reaction = model.reactions[index]
    value = weighted_sum(model, reaction.start, reaction.stop, potential) + reaction.water * water
    return value if reaction.own == NONE else value - potential[reaction.own]


@inlined
def _set_conditional(model: Model, work: Work, index: int, potential: Rows, water: Lanes, scale: Lanes) -> None:
    reaction = model.reactions[index]
    value = work.parameter[reaction.ln_k] + activity_terms(model, index, potential, water)
    value += reaction.redox * work.given[REDOX] - reaction.solid_volume * scale
    work.conditional[index] = value if reaction.target == NONE else value - work.given[reaction.target]


@kernel
def set_conditional_constants(model: Model, work: Work, count: int) -> None:
    """ln K* of the first `count` reactions, from the activities last computed."""
    potential, water = work.ln_gamma, work.ln_water_activity[0]
    scale = splat(0.0)
    if model.has_volumes and any_lane(work.volume_scale[0] > 0.0):
        scale = work.volume_scale[0]
        set_volumes(model, work)
        potential = work.potential
        for i in range(len(model.species)):
            # The volumes have a pole at 228 K, which must not reach lanes at 1 atm.
            potential[i] = work.ln_gamma[i] + where(
                scale > 0.0, scale * model.species[i].compression * work.volume[i], 0.0
            )
        water += scale * model.water_molar_mass / work.water[DENSITY]
    for index in range(phase_reaction(model, 0)):
        _set_conditional(model, work, index, potential, water, scale)
    for p in work.watched[: work.counts[N_WATCHED]]:
        _set_conditional(model, work, phase_reaction(model, p), potential, water, scale)
    for index in range(phase_reaction(model, len(model.phases)), count):
        _set_conditional(model, work, index, potential, water, scale)


@kernel
def evaluate(model: Model, work: Work) -> None:
    """From molalities to the conditional constants that the iteration needs."""
    set_activities(model, work)
    set_conditional_constants(model, work, model.n_iterated)


@inlined
def mass_action(model: Model, work: Work, index: int) -> Lanes:
    """ln m of the species that a reaction forms, or ln(IAP/K) of its phase."""
    reaction = model.reactions[index]
    return work.conditional[index] + weighted_sum(model, reaction.start, reaction.stop, work.ln_molality)


@inlined
def is_solved_for(model: Model, species: int) -> bool:
    """Otherwise it is a component that forms nothing, and its molality is its total."""
    return not model.n_unknown <= species < len(model.components)


@inlined
def solutes_of(model: Model, work: Work) -> Lanes:
    """sum(m), as of the last evaluation."""
    solutes = splat(0.0)
    for index in range(len(model.charge_classes)):
        solutes += work.class_molality[index]
    return solutes


@inlined
def phase_reaction(model: Model, phase: int) -> int:
    return len(model.species) - len(model.components) + phase


@inlined
def has_no_reactants(model: Model, phase: int) -> bool:
    reaction = model.reactions[phase_reaction(model, phase)]
    return reaction.start == reaction.stop


@inlined
def is_finite(model: Model, phase: int) -> bool:
    """It can run out, unlike a solid in excess or a gas at a fixed fugacity."""
    return model.phases[phase].kind == SOLID or model.phases[phase].kind >= MEMBER


@inlined
def is_water_alone(model: Model, phase: int) -> bool:
    """Ice, or vapour at a fixed fugacity."""
    return has_no_reactants(model, phase) and model.phases[phase].kind < MEMBER


@inlined
def is_matter(model: Model, balance: int) -> bool:
    """A component whose total limits what can form, as those of H+, water and the virtual ones do not."""
    return balance < model.n_unknown and balance != model.proton and not model.components[balance].virtual


@inlined
def reactants_present(model: Model, work: Work, index: int) -> Lanes:
    """1 where every component in a reaction is present, else 0."""
    present = splat(1.0)
    for k in range(model.reactions[index].start, model.reactions[index].stop):
        present *= work.present[model.terms[k].index]
    return present


@inlined
def has_constant(model: Model, index: int, kelvin: Lanes) -> Mask:
    return (kelvin > model.reactions[index].above) & (kelvin <= model.reactions[index].until)


@inlined
def withheld_water(model: Model, work: Work, p: int) -> Lanes:
    """mol/mol that a hydrate in excess does not release as it dissolves, while its family is being chosen."""
    return where(work.amount[p] < 0.0, work.choosing[0] * model.phases[p].spare_water, 0.0)
