"""The quantities derived from a solved block."""

import math

from ..activity.volumes import set_density
from ..data.model import (
    FAILED_TO_CONVERGE,
    INVALID_INPUT,
    NOT_CONVERGED,
    OUT_OF_RANGE,
    PER_FAILURE,
    TEMPERATURE,
    WATER_MOLALITY,
    Model,
)
from ..data.reactions import NONE
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.elementary import LN10, exp, log
from ..vector.simd import Lanes, Mask, maximum, splat, where
from .phases.mixtures import set_mixture_results
from .ranges import out_of_range, record_peaks
from .reactions import has_constant, mass_action, reactants_present, set_conditional_constants, weighted_sum

_DRIFTS = 0.01  # with a pe that nothing poises, in ln(IAP/K) per ln a(e-); such a saturation index has no value
_UNRESOLVED = 2e-11  # of the terms of a balance: the iteration's tolerance on it


@inlined
def _set_dissolved(model: Model, work: Work) -> None:
    """The total of H+ is a difference, and is zero where only rounding is left of it."""
    for j in range(len(model.components)):
        work.dissolved[j] = 0.0
    gross = splat(0.0)
    for content in model.contents:
        held = content.amount * work.molality[content.species]
        work.dissolved[content.component] += held
        if content.component == model.proton:
            gross += abs(held)
    if model.proton != NONE:
        net = work.dissolved[model.proton]
        work.dissolved[model.proton] = where(abs(net) < _UNRESOLVED * gross, 0.0, net)


@inlined
def _stoichiometric_solutes(model: Model, work: Work) -> Lanes:
    """The ions as added; or, where the solution has exchanged matter, the dissolved components."""
    if len(model.phases) == 0 and not (model.has_adjusted or model.resumes):
        return work.total[len(model.components) + 1]
    solutes = splat(0.0)
    for j in range(len(model.components)):
        solutes += abs(work.dissolved[j]) if j != model.electron else splat(0.0)
    return solutes


@inlined
def _set_reported_reactions(model: Model, work: Work) -> None:
    """Saturation indices and conditional constants as log10, in work.residual."""
    set_conditional_constants(model, work, len(model.reactions))
    for j in range(model.n_unknown, len(model.components)):
        work.ln_molality[j] = where(work.present[j] > 0.0, log(work.molality[j]), 0.0)
    for index in range(model.n_iterated, len(model.reactions)):
        value = work.conditional[index]
        if index < model.n_iterated + model.n_saturation:
            value = where(reactants_present(model, work, index) > 0.0, mass_action(model, work, index), -math.inf)
            if model.electron != NONE:
                reaction = model.reactions[index]
                drift = weighted_sum(model, reaction.start, reaction.stop, work.drift)
                value = where((abs(drift) > _DRIFTS) & (value > -math.inf), math.nan, value)
        work.residual[index] = where(
            has_constant(model, index, work.given[TEMPERATURE]), value * (1.0 / LN10), math.nan
        )


@inlined
def _set_bulk_properties(model: Model, work: Work) -> None:
    charge = splat(0.0)
    for index in range(len(model.charge_classes)):
        charge += model.charge_classes[index].charge * work.class_molality[index]
    work.charge_balance[0] = charge
    work.water_activity[0] = exp(work.ln_water_activity[0])
    if model.proton != NONE:
        protons = work.molality[model.proton]
        work.pmh[0] = where(protons > 0.0, log(protons) * (-1.0 / LN10), math.inf)
        work.ph[0] = work.pmh[0] - work.ln_gamma[model.proton] * (1.0 / LN10)
    solutes = _stoichiometric_solutes(model, work)
    work.stoichiometric_osmotic[0] = where(solutes > 0.0, -WATER_MOLALITY * work.ln_water_activity[0] / solutes, 1.0)


@inlined
def _set_analysis(model: Model, work: Work) -> None:
    """The charge error is 100 sum(z m) / sum(|z| m), over the species."""
    net = gross = alkalinity = splat(0.0)
    for i in range(len(model.species)):
        net += model.species[i].charge * work.molality[i]
        gross += abs(model.species[i].charge) * work.molality[i]
        alkalinity += model.species[i].alkalinity * work.molality[i]
    work.charge_error[0] = where(gross > 0.0, 100.0 * net / gross, 0.0)
    work.alkalinity[0] = alkalinity


@kernel
def set_results(model: Model, work: Work, valid: Mask, solved: Mask) -> Mask:
    """Returns the lanes that hold an answer."""
    if model.wants_totals:
        _set_dissolved(model, work)
    if model.wants_bulk:
        _set_bulk_properties(model, work)
    if model.wants_analysis:
        _set_analysis(model, work)
    for p in range(len(model.phases)):
        work.phase_amount[p] = work.amount[p] - work.floor[p] + work.formed[p] + work.inert[p]
    set_mixture_results(model, work)
    if model.wants_density:
        set_density(model, work)
    if len(model.reactions) > model.n_iterated:
        _set_reported_reactions(model, work)

    solved &= abs(work.ln_water_activity[0]) < 700.0
    knows_abundance = len(work.kept) == 0 and record_peaks(model, work, solved)
    failed = NOT_CONVERGED + PER_FAILURE * maximum(work.failure[0], FAILED_TO_CONVERGE)
    status = where(solved, where(out_of_range(model, work, solved, knows_abundance), OUT_OF_RANGE, 0.0), failed)
    work.status[0] = where(valid, status, INVALID_INPUT)
    return solved
