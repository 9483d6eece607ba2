"""The activity models of dilute waters, as PHREEQC has them: ion association, and the specific ion interaction theory.

Each species takes a form of the Debye-Hueckel equation, which `GammaForm` gives. With ion association the water
activity is 1 - 0.017 sum(m). SIT adds sum(epsilon m) to each ln gamma, and has its own osmotic coefficient.
"""

from ..data.model import SIT, WATER_MOLALITY, Model
from ..data.reactions import NONE
from ..data.workspace import A_PHI, SCREENING, Work
from ..vector.compilation import inlined, kernel
from ..vector.elementary import exp, log
from ..vector.simd import Lanes, maximum, rows_from, splat, sqrt, where

_TINY = 1e-100
_LOWERING = 0.017  # kg/mol
_DRIEST = 1e-3  # water activity
_SIT_B = 1.5


@inlined
def _set_forms(model: Model, work: Work, strength: Lanes) -> None:
    root = sqrt(maximum(_TINY, strength))
    for index in range(len(model.gamma_forms)):
        form = model.gamma_forms[index]
        if form.is_llnl:
            a, b = work.parameter[model.llnl_a], work.parameter[model.llnl_b]
        else:  # with a B-dot database, PHREEQC never works out the constants of the other forms
            a, b = work.water[A_PHI] * (3.0 if model.llnl_a == NONE else 0.0), work.water[SCREENING]
        screened, linear = 1.0 / (1.0 + (form.size + form.ion_size * b) * root), work.parameter[form.linear]
        linear += a * form.square * form.davies
        value, slope = linear * strength - a * form.square * root * screened, linear
        if form.saturating:
            saturation = 1.0 / (1.0 + strength)
            value += work.parameter[form.saturating] * strength * saturation
            slope += work.parameter[form.saturating] * saturation * saturation
        work.form_ln_gamma[index] = value
        work.form_slope[index] = slope - 0.5 * a * form.square * screened * screened / root


@inlined
def _add_interactions(model: Model, work: Work, strength: Lanes) -> Lanes:
    """Returns sum(m) (phi - 1)."""
    t = 1.0 + _SIT_B * sqrt(strength)
    excess = -6.0 / _SIT_B**3 * work.water[A_PHI] * (t - 2.0 * log(t) - 1.0 / t)
    # The closed form loses its digits in pure water.
    excess = where(strength < 1e-7, -2.0 * work.water[A_PHI] * strength * sqrt(strength), excess)
    for pair in model.epsilons:
        epsilon = work.parameter[pair.parameter]
        work.ln_gamma[pair.a] += epsilon * work.molality[pair.b]
        work.ln_gamma[pair.b] += epsilon * work.molality[pair.a]
        excess += pair.osmotic * epsilon * work.molality[pair.a] * work.molality[pair.b]
    return excess


@kernel
def set_dilute_activities(model: Model, work: Work) -> None:
    for index in range(len(model.charge_classes)):
        work.class_molality[index] = 0.0
    for i in range(len(model.species)):
        work.class_molality[model.species[i].charge_class] += work.molality[i]
    solutes = strength = splat(0.0)
    for index in range(len(model.charge_classes)):
        solutes += work.class_molality[index]
        strength += 0.5 * model.charge_classes[index].charge ** 2 * work.class_molality[index]
    work.ionic_strength[0] = strength
    _set_forms(model, work, strength)
    for i in range(len(model.species)):
        work.ln_gamma[i] = work.form_ln_gamma[model.species[i].gamma_form]
    if model.activity_model == SIT:
        ln_water = (solutes + _add_interactions(model, work, strength)) * (-1.0 / WATER_MOLALITY)
    else:
        lowering = _LOWERING * solutes
        ln_water = where(lowering < 1e-6, -lowering * (1.0 + 0.5 * lowering), log(maximum(1.0 - lowering, _DRIEST)))
    work.ln_water_activity[0] = ln_water
    work.osmotic[0] = where(solutes > 0.0, -WATER_MOLALITY * ln_water / solutes, 1.0)


@inlined
def _add_interaction_slopes(model: Model, work: Work, own: int, other: int, pair: int, least: Lanes) -> None:
    if work.major_place[own] != NONE:
        m, epsilon = (
            where(work.molality[own] > least, work.molality[own], 0.0),
            work.parameter[model.epsilons[pair].parameter],
        )
        work.gamma_slope[work.major_place[own] * len(model.species) + other] += epsilon * m
        work.water_slope[work.major_place[own]] -= (
            model.epsilons[pair].osmotic / WATER_MOLALITY * epsilon * m * work.molality[other]
        )


@kernel
def set_dilute_slopes(model: Model, work: Work, n_major: int, least: Lanes) -> None:
    """As `set_activity_slopes`."""
    root = sqrt(maximum(_TINY, work.ionic_strength[0]))
    by_strength = -3.0 * work.water[A_PHI] * root / ((1.0 + _SIT_B * root) * (1.0 + _SIT_B * root))
    for place in range(n_major):
        k, slopes = work.major[place], rows_from(work.gamma_slope, place * len(model.species))
        m, q = where(work.molality[k] > least, work.molality[k], 0.0), 0.5 * model.species[k].charge ** 2
        for i in range(len(model.species)):
            slopes[i] = q * m * work.form_slope[model.species[i].gamma_form]
        if model.activity_model == SIT:
            work.water_slope[place] = m * (1.0 + q * by_strength) * (-1.0 / WATER_MOLALITY)
        else:
            work.water_slope[place] = -_LOWERING * m * exp(-work.ln_water_activity[0])
    for pair in range(len(model.epsilons)):
        _add_interaction_slopes(model, work, model.epsilons[pair].a, model.epsilons[pair].b, pair, least)
        _add_interaction_slopes(model, work, model.epsilons[pair].b, model.epsilons[pair].a, pair, least)
