"""The Pitzer sums: ln gamma, the osmotic coefficient and water activity from the molalities.

They are the derivatives of the excess Gibbs energy, per kg of water and over RT,

    G = -4 A_phi I ln(1 + b sqrt(I)) / b + sum_ca m_c m_a (2 B + Z C) + 2 sum_ij m_i m_j Etheta
        + sum p m_a m_b + sum p m_a m_b m_c
    B = beta0 + beta1 g(alpha1 sqrt(I)) + beta2 g(alpha2 sqrt(I)),    C = C0 + 4 C1 h(omega sqrt(I))

`strength_slope` is I dG/dI, and `osmotic` is sum(m) (phi - 1), both halved.
"""

from ..data.model import PITZER, WATER_MOLALITY, Model
from ..data.reactions import NONE
from ..data.workspace import A_PHI, Work
from ..vector.compilation import inlined, kernel
from ..vector.elementary import exp, log, power
from ..vector.simd import Lanes, any_lane, maximum, splat, sqrt
from .association import set_dilute_activities
from .conditions import DEBYE_HUCKEL_B
from .strength import set_j_integrals, shape_of, unlike_part

TINY_STRENGTH = 1e-100  # stands in for zero ionic strength, which divides terms that vanish with it
BATES_GUGGENHEIM_B = 1.5  # (kg/mol)^0.5, in the chloride convention of the NBS scale


@inlined
def _debye_huckel(a_phi: Lanes, root_strength: Lanes, b: Lanes) -> Lanes:
    denominator = 1.0 + b * root_strength
    return -a_phi * (root_strength / denominator + 2.0 / b * log(denominator))


@inlined
def _set_virials(model: Model, work: Work, total_charge: Lanes, root_strength: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """2 B + Z C of each pair. Returns `strength_slope`, dG/dZ, and what `osmotic` has beside half of G."""
    p = work.parameter
    strength_slope = charge_slope = inconsistent = splat(0.0)
    for index in range(len(model.pairs)):
        pair = model.pairs[index]
        product, c0 = work.molality[pair.cation] * work.molality[pair.anion], p[pair.c0]
        work.pair_product[index] = product
        charge_slope += product * c0
        p[pair.virial] = p[pair.twice_beta0] + total_charge * c0
    for shape in model.shapes:
        value, slope = shape_of(shape.rate * root_strength, shape.cubic != 0)
        if shape.rate == 0.0:
            value = slope = splat(0.0)  # PHREEQC's convention, not the limit
        factor = value * total_charge if shape.cubic else value + value
        weight = splat(0.0)
        for k in range(shape.start, shape.stop):
            term = model.shaped_terms[k]
            parameter = p[term.parameter]
            weight += parameter * work.pair_product[term.pair]
            p[term.virial] += parameter * factor
        if shape.cubic:
            charge_slope += weight * value
            slope *= 0.5 * total_charge
        elif shape.rate == 0.0:
            inconsistent += weight  # yet PHREEQC keeps the term in the osmotic coefficient
        strength_slope += weight * slope
    return strength_slope, charge_slope, strength_slope + 0.5 * total_charge * charge_slope + inconsistent


@inlined
def _add_unsymmetrical_mixing(model: Model, work: Work, over_strength: Lanes) -> tuple[Lanes, Lanes]:
    """E-theta depends on the charges alone, so it is summed over classes of charge, not over species."""
    strength_slope = osmotic = splat(0.0)
    for unlike in model.unlike_charges:
        scale = 0.25 * model.charge_products[unlike.product_ab].value * over_strength
        theta = scale * unlike_part(unlike, work.j0)
        theta_osmotic = 0.5 * scale * unlike_part(unlike, work.j1)
        first, second = work.class_molality[unlike.a], work.class_molality[unlike.b]
        work.class_ln_gamma[unlike.a] += 2.0 * second * theta
        work.class_ln_gamma[unlike.b] += 2.0 * first * theta
        strength_slope += first * second * (theta_osmotic - theta)
        osmotic += first * second * theta_osmotic
    return strength_slope, osmotic


@inlined
def _add_pairs_and_triplets(model: Model, work: Work) -> Lanes:
    """Their derivatives at fixed I and Z. Returns their `osmotic`, which is (sum(m ln gamma) - G) / 2."""
    m, p, ln_gamma = work.molality, work.parameter, work.ln_gamma
    gibbs = splat(0.0)
    for hub in model.hubs:
        first = m[hub.species]
        derivative = splat(0.0)
        for k in range(hub.start, hub.stop):
            link = model.links[k]
            species = link.species
            second, coefficient = m[species], p[link.parameter]
            both = first * second
            for t in range(link.start, link.stop):
                third, parameter = model.thirds[t].species, p[model.thirds[t].parameter]
                coefficient += parameter * m[third]
                ln_gamma[third] += parameter * both
            derivative += coefficient * second
            ln_gamma[species] += coefficient * first
        ln_gamma[hub.species] += derivative
        gibbs += first * derivative
    weighted = splat(0.0)
    for i in range(len(model.species)):
        weighted += m[i] * ln_gamma[i]
    return 0.5 * (weighted - gibbs)


@inlined
def _mean_of_kcl(model: Model, work: Work, root_strength: Lanes, debye_huckel: Lanes) -> Lanes:
    """ln gamma of pure KCl at this ionic strength."""
    p, strength = work.parameter, work.ionic_strength[0]
    y = 2.0 * root_strength
    beta1_term = 0.5 * p[model.kcl_beta1] * (1.0 - (1.0 + y - 0.5 * y * y) * exp(-y))
    return debye_huckel + beta1_term + strength * (2.0 * p[model.kcl_beta0] + 3.0 * strength * p[model.kcl_c0])


@inlined
def _rescale(model: Model, work: Work, root_strength: Lanes, debye_huckel: Lanes) -> None:
    """Shift the single-ion values so that chloride has the coefficient which the scale assigns to it."""
    if model.is_nbs:
        assigned = -3.0 * work.water[A_PHI] * root_strength / (1.0 + BATES_GUGGENHEIM_B * root_strength)
    else:
        assigned = _mean_of_kcl(model, work, root_strength, debye_huckel)
    shift = work.ln_gamma[model.chloride] - assigned
    for i in range(len(model.species)):
        work.ln_gamma[i] += model.species[i].charge * shift


@kernel
def set_activities(model: Model, work: Work) -> None:
    if model.activity_model != PITZER:
        set_dilute_activities(model, work)
        return
    for index in range(len(model.charge_classes)):
        work.class_molality[index] = work.class_ln_gamma[index] = 0.0
    for i in range(len(model.species)):
        work.class_molality[model.species[i].charge_class] += work.molality[i]
        work.ln_gamma[i] = 0.0
    solutes = total_charge = strength = splat(0.0)
    for index in range(len(model.charge_classes)):
        charge = model.charge_classes[index].charge
        solutes += work.class_molality[index]
        total_charge += abs(charge) * work.class_molality[index]
        strength += 0.5 * charge * charge * work.class_molality[index]
    work.ionic_strength[0] = strength
    over_strength = 1.0 / maximum(TINY_STRENGTH, strength)
    root_strength = sqrt(maximum(TINY_STRENGTH, strength))
    # These long chains of dependent operations stand together so that the processor overlaps them.
    a_phi = work.water[A_PHI]
    unit = 6.0 * a_phi * root_strength
    inverse_root = power(unit, -0.1) if len(model.unlike_charges) else unit
    singly = doubly = higher = _debye_huckel(a_phi, root_strength, splat(DEBYE_HUCKEL_B))

    strength_slope, charge_slope, osmotic = _set_virials(model, work, total_charge, root_strength)
    if len(model.unlike_charges):
        set_j_integrals(model, work, unit, inverse_root)
        mixing_slope, mixing_osmotic = _add_unsymmetrical_mixing(model, work, over_strength)
        strength_slope += mixing_slope
        osmotic += mixing_osmotic
    osmotic += _add_pairs_and_triplets(model, work)

    osmotic -= a_phi * strength * (root_strength / (1.0 + DEBYE_HUCKEL_B * root_strength))
    if any_lane(work.b_singly[0] < DEBYE_HUCKEL_B):
        singly = _debye_huckel(a_phi, root_strength, work.b_singly[0])
        doubly = _debye_huckel(a_phi, root_strength, work.b_doubly[0])
    strength_slope *= over_strength
    for index in range(len(model.charge_classes)):
        size = abs(model.charge_classes[index].charge)
        long_range = singly if size == 1.0 else doubly if size == 2.0 else higher
        work.class_ln_gamma[index] += size * size * (long_range + strength_slope) + size * charge_slope
    for i in range(len(model.species)):
        work.ln_gamma[i] += work.class_ln_gamma[model.species[i].charge_class]
    if model.chloride != NONE:
        _rescale(model, work, root_strength, singly)

    work.osmotic[0] = 1.0 + 2.0 * osmotic / maximum(TINY_STRENGTH, solutes)
    work.ln_water_activity[0] = (solutes + 2.0 * osmotic) * (-1.0 / WATER_MOLALITY)
