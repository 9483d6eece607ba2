"""The Pitzer sums: ln gamma, the osmotic coefficient and water activity from the molalities.

They are the derivatives of the excess Gibbs energy, per kg of water and over RT,

    G = -4 A_phi I ln(1 + b sqrt(I)) / b + sum_ca m_c m_a (2 B + Z C) + 2 sum_ij m_i m_j Etheta
        + sum p m_a m_b + sum p m_a m_b m_c
    B = beta0 + beta1 g(alpha1 sqrt(I)) + beta2 g(alpha2 sqrt(I)),    C = C0 + 4 C1 h(omega sqrt(I))

Each part adds to ln gamma, and returns I dG/dI and its share of sum(m) (phi - 1), both halved.
"""

from .compilation import inlined, kernel
from .conditions import DEBYE_HUCKEL_B
from .elementary import exp, log
from .model import NONE, WATER_MOLALITY, Model
from .simd import Lanes, any_lane, maximum, splat, sqrt
from .strength import set_j_integrals, set_shapes
from .workspace import A_PHI, Work

_TINY = 1e-100  # stands in for zero ionic strength, which divides terms that vanish with it


@inlined
def _debye_huckel(a_phi: Lanes, root_strength: Lanes, b: Lanes) -> Lanes:
    denominator = 1.0 + b * root_strength
    return -a_phi * (root_strength / denominator + 2.0 / b * log(denominator))


@inlined
def _add_pairs(model: Model, work: Work, total_charge: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Also returns dG/dZ."""
    m, p = work.molality, work.parameter
    strength_slope = osmotic = charge_slope = splat(0.0)
    for pair in model.pairs:
        b = b_osmotic = p[pair.beta0]
        c = c_osmotic = p[pair.c0]
        slope = splat(0.0)
        if pair.beta1:
            b += p[pair.beta1] * work.shape_value[pair.shape1]
            b_osmotic += p[pair.beta1] * work.shape_decay[pair.shape1]
            slope = p[pair.beta1] * work.shape_slope[pair.shape1]
        if pair.beta2:
            b += p[pair.beta2] * work.shape_value[pair.shape2]
            b_osmotic += p[pair.beta2] * work.shape_decay[pair.shape2]
            slope += p[pair.beta2] * work.shape_slope[pair.shape2]
        if pair.c1:
            c += p[pair.c1] * work.shape_value[pair.shape3]
            c_osmotic += p[pair.c1] * work.shape_decay[pair.shape3]
            slope += 0.5 * total_charge * p[pair.c1] * work.shape_slope[pair.shape3]
        cation, anion = m[pair.cation], m[pair.anion]
        both = cation * anion
        strength_slope += both * slope
        osmotic += both * (b_osmotic + total_charge * c_osmotic)
        charge_slope += both * c
        second_virial = b + b + total_charge * c
        work.ln_gamma[pair.cation] += anion * second_virial
        work.ln_gamma[pair.anion] += cation * second_virial
    return strength_slope, osmotic, charge_slope


@inlined
def _add_unsymmetrical_mixing(model: Model, work: Work, over_strength: Lanes) -> tuple[Lanes, Lanes]:
    """E-theta depends on the charges alone, so it is summed over classes of charge, not over species."""
    strength_slope = osmotic = splat(0.0)
    for unlike in model.unlike_charges:
        aa, bb, ab = unlike.product_aa, unlike.product_bb, unlike.product_ab
        scale = 0.25 * model.charge_products[ab].value * over_strength
        theta = scale * (work.j0[ab] - 0.5 * (work.j0[aa] + work.j0[bb]))
        theta_osmotic = 0.5 * scale * (work.j1[ab] - 0.5 * (work.j1[aa] + work.j1[bb]))
        first, second = work.class_molality[unlike.a], work.class_molality[unlike.b]
        work.class_ln_gamma[unlike.a] += 2.0 * second * theta
        work.class_ln_gamma[unlike.b] += 2.0 * first * theta
        strength_slope += first * second * (theta_osmotic - theta)
        osmotic += first * second * theta_osmotic
    return strength_slope, osmotic


@inlined
def _add_constant_terms(model: Model, work: Work) -> Lanes:
    """theta and lambda; psi, zeta, mu and eta."""
    m, ln_gamma = work.molality, work.ln_gamma
    quadratic = cubic = splat(0.0)
    for binary in model.binaries:
        a, b, parameter = m[binary.a], m[binary.b], work.parameter[binary.parameter]
        ln_gamma[binary.a] += parameter * b
        ln_gamma[binary.b] += parameter * a
        quadratic += parameter * a * b
    for triplet in model.triplets:
        first, second, third = triplet.a, triplet.b, triplet.c
        a, b, c, parameter = m[first], m[second], m[third], work.parameter[triplet.parameter]
        with_c = parameter * c
        both = a * b
        ln_gamma[first] += with_c * b
        ln_gamma[second] += with_c * a
        ln_gamma[third] += parameter * both
        cubic += with_c * both
    return 0.5 * quadratic + cubic


@inlined
def _scale_to_macinnes(model: Model, work: Work, root_strength: Lanes, debye_huckel: Lanes) -> None:
    """Shift the single-ion values so that chloride has the mean coefficient of KCl at this ionic strength."""
    p, strength = work.parameter, work.ionic_strength[0]
    y = 2.0 * root_strength
    beta1_term = 0.5 * p[model.kcl_beta1] * (1.0 - (1.0 + y - 0.5 * y * y) * exp(-y))
    kcl = debye_huckel + beta1_term + strength * (2.0 * p[model.kcl_beta0] + 3.0 * strength * p[model.kcl_c0])
    shift = work.ln_gamma[model.chloride] - kcl
    for i in range(len(model.species)):
        work.ln_gamma[i] += model.species[i].charge * shift


@kernel
def set_activities(model: Model, work: Work) -> None:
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
    over_strength = 1.0 / maximum(_TINY, strength)
    root_strength = sqrt(maximum(_TINY, strength))

    set_shapes(model, work, root_strength)
    strength_slope, osmotic, charge_slope = _add_pairs(model, work, total_charge)
    if len(model.unlike_charges):
        set_j_integrals(model, work, root_strength)
        mixing_slope, mixing_osmotic = _add_unsymmetrical_mixing(model, work, over_strength)
        strength_slope += mixing_slope
        osmotic += mixing_osmotic
    osmotic += _add_constant_terms(model, work)

    a_phi = work.water[A_PHI]
    osmotic -= a_phi * strength * root_strength / (1.0 + DEBYE_HUCKEL_B * root_strength)
    singly = doubly = higher = _debye_huckel(a_phi, root_strength, splat(DEBYE_HUCKEL_B))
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
        _scale_to_macinnes(model, work, root_strength, singly)

    work.osmotic[0] = 1.0 + 2.0 * osmotic / maximum(_TINY, solutes)
    work.ln_water_activity[0] = (solutes + 2.0 * osmotic) * (-1.0 / WATER_MOLALITY)
