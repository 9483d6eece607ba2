"""The derivatives of ln gamma and ln a_w with respect to ln m of the major species.

They are the second derivatives of the Gibbs energy in pitzer.py, from the same term lists. Write G as a
polynomial in the molalities whose coefficients depend on I and Z. With q = z^2 / 2, and subscripts for
partial derivatives of that form,

    d ln gamma_i / d m_k = G_ik + q_k G_iI + |z_k| G_iZ + q_i (G_kI + q_k G_II + |z_k| G_IZ) + |z_i| (G_kZ + q_k G_IZ)
    d ln a_w / d m_k = -(1 + sum_i m_i d ln gamma_i / d m_k) / 55.50837

PHREEQC's pressure term in b and the single-ion scales are no part of G, and are added afterwards.
"""

from ..data.model import WATER_MOLALITY, Model
from ..data.reactions import NONE
from ..data.workspace import A_PHI, Work
from ..vector.compilation import inlined, kernel
from ..vector.elementary import exp, power
from ..vector.simd import Lanes, Rows, any_lane, maximum, rows_from, splat, sqrt, where
from .conditions import DEBYE_HUCKEL_B
from .pitzer import BATES_GUGGENHEIM_B, TINY_STRENGTH
from .strength import j_curvature, shape_curvature, shape_of, unlike_part


@inlined
def _debye_huckel_slope(a_phi: Lanes, root_strength: Lanes, b: Lanes) -> Lanes:
    """d/dI of the long-range ln gamma of a singly charged ion."""
    inverse = 1.0 / (1.0 + b * root_strength)
    return -0.5 * a_phi / root_strength * inverse * (inverse + 2.0)


@inlined
def _add_to_pair(model: Model, work: Work, rows: Rows, pair: int, coefficient: Lanes) -> None:
    cation, anion = model.pairs[pair].cation, model.pairs[pair].anion
    rows[cation] += coefficient * work.molality[anion]
    rows[anion] += coefficient * work.molality[cation]


@inlined
def _add_virials(model: Model, work: Work, root_strength: Lanes, over_strength: Lanes) -> tuple[Lanes, Lanes]:
    """Adds to G_iI and G_iZ. Returns G_II and G_IZ."""
    total_charge = curvature = mixed = splat(0.0)
    for index in range(len(model.charge_classes)):
        total_charge += abs(model.charge_classes[index].charge) * work.class_molality[index]
    for index in range(len(model.pairs)):
        _add_to_pair(model, work, work.by_charge, index, work.parameter[model.pairs[index].c0])
    for shape in model.shapes:
        x = shape.rate * root_strength
        value, slope = shape_of(x, shape.cubic != 0)
        bend = shape_curvature(x, slope, shape.cubic != 0)
        factor = total_charge if shape.cubic else splat(2.0)
        weight = splat(0.0)
        for k in range(shape.start, shape.stop):
            pair, parameter = model.shaped_terms[k].pair, work.parameter[model.shaped_terms[k].parameter]
            if shape.rate != 0.0:
                weight += parameter * work.pair_product[pair]
                _add_to_pair(model, work, work.by_strength, pair, parameter * factor * slope * over_strength)
            if shape.rate != 0.0 and shape.cubic:
                _add_to_pair(model, work, work.by_charge, pair, parameter * value)
            elif shape.rate == 0.0 and not shape.cubic:
                _add_to_pair(model, work, work.osmotic_only, pair, 2.0 * parameter)
        curvature += weight * factor * bend
        if shape.cubic:
            mixed += weight * slope
    return curvature * over_strength * over_strength, mixed * over_strength


@inlined
def _add_unsymmetrical_mixing(model: Model, work: Work, root_strength: Lanes, over_strength: Lanes) -> Lanes:
    """Sets G_ik and G_iI by class of charge. Returns G_II."""
    classes = len(model.charge_classes)
    unit = 6.0 * work.water[A_PHI] * root_strength
    inverse_root = power(unit, -0.1)
    for index in range(len(model.charge_products)):
        product = model.charge_products[index]
        work.j2[index] = j_curvature(product.value * unit, product.inverse_root * inverse_root)
    curvature = splat(0.0)
    for unlike in model.unlike_charges:
        scale = 0.5 * model.charge_products[unlike.product_ab].value * over_strength
        twice_theta = scale * unlike_part(unlike, work.j0)
        from_j1 = 0.5 * scale * unlike_part(unlike, work.j1)
        slope = (from_j1 - twice_theta) * over_strength
        first, second = work.class_molality[unlike.a], work.class_molality[unlike.b]
        work.class_mixing[unlike.a * classes + unlike.b] = twice_theta
        work.class_mixing[unlike.b * classes + unlike.a] = twice_theta
        work.class_by_strength[unlike.a] += second * slope
        work.class_by_strength[unlike.b] += first * slope
        curvature += first * second * (0.25 * scale * unlike_part(unlike, work.j2) - 3.0 * from_j1 + 2.0 * twice_theta)
    return curvature * over_strength * over_strength


@inlined
def _add_both_ways(model: Model, work: Work, first: int, second: int, value: Lanes) -> None:
    if work.major_place[first] != NONE:
        work.gamma_slope[work.major_place[first] * len(model.species) + second] += value
    if work.major_place[second] != NONE:
        work.gamma_slope[work.major_place[second] * len(model.species) + first] += value


@inlined
def _add_pairs_and_triplets(model: Model, work: Work) -> None:
    """G_ik."""
    m, p = work.molality, work.parameter
    for hub in model.hubs:
        for k in range(hub.start, hub.stop):
            link = model.links[k]
            coefficient = p[link.parameter]
            for t in range(link.start, link.stop):
                third, parameter = model.thirds[t].species, p[model.thirds[t].parameter]
                coefficient += parameter * m[third]
                _add_both_ways(model, work, hub.species, third, parameter * m[link.species])
                _add_both_ways(model, work, link.species, third, parameter * m[hub.species])
            _add_both_ways(model, work, hub.species, link.species, coefficient)


@inlined
def _nbs_slope(work: Work, root_strength: Lanes) -> Lanes:
    """d/dI of chloride's ln gamma on the NBS scale."""
    denominator = 1.0 + BATES_GUGGENHEIM_B * root_strength
    return -1.5 * work.water[A_PHI] / (root_strength * denominator * denominator)


@inlined
def _kcl_slope(model: Model, work: Work, root_strength: Lanes) -> Lanes:
    """d/dI of the short-range part of KCl's mean ln gamma."""
    p, y = work.parameter, 2.0 * root_strength
    beta1_term = 0.5 * p[model.kcl_beta1] * (4.0 - y) * exp(-y)
    return beta1_term + 2.0 * p[model.kcl_beta0] + 6.0 * work.ionic_strength[0] * p[model.kcl_c0]


@kernel
def set_activity_slopes(model: Model, work: Work, n_major: int, least: Lanes) -> None:
    """work.gamma_slope and work.water_slope for the species in work.major, after `set_activities`.

    They are zero in a lane that has no more of the species than `least`.
    """
    count, classes = len(model.species), len(model.charge_classes)
    strength = maximum(TINY_STRENGTH, work.ionic_strength[0])
    root_strength, over_strength = sqrt(strength), 1.0 / strength
    for entry in range(n_major * count):
        work.gamma_slope[entry] = 0.0
    for i in range(count):
        work.by_strength[i] = work.by_charge[i] = work.osmotic_only[i] = 0.0
    for index in range(classes):
        work.class_by_strength[index] = 0.0

    long_range = singly = doubly = _debye_huckel_slope(work.water[A_PHI], root_strength, splat(DEBYE_HUCKEL_B))
    compressed = any_lane(work.b_singly[0] < DEBYE_HUCKEL_B)
    if compressed:
        singly = _debye_huckel_slope(work.water[A_PHI], root_strength, work.b_singly[0])
        doubly = _debye_huckel_slope(work.water[A_PHI], root_strength, work.b_doubly[0])
    curvature, mixed = _add_virials(model, work, root_strength, over_strength)
    curvature += 2.0 * long_range
    if len(model.unlike_charges):
        curvature += _add_unsymmetrical_mixing(model, work, root_strength, over_strength)
    _add_pairs_and_triplets(model, work)
    for i in range(count):
        work.by_strength[i] += work.class_by_strength[model.species[i].charge_class]
    reference = _nbs_slope(work, root_strength) if model.is_nbs else singly + _kcl_slope(model, work, root_strength)

    for place in range(n_major):
        k, slopes = work.major[place], rows_from(work.gamma_slope, place * count)
        m, size = where(work.molality[k] > least, work.molality[k], 0.0), abs(model.species[k].charge)
        q, mixing = 0.5 * size * size, rows_from(work.class_mixing, model.species[k].charge_class * classes)
        per_square = 0.5 * (work.by_strength[k] + q * curvature + size * mixed)
        per_size = work.by_charge[k] + q * mixed
        duhem = m * (1.0 + work.osmotic_only[k])
        for index in range(classes):
            own = abs(model.charge_classes[index].charge)
            work.class_slope[index] = mixing[index] + own * (per_size + own * per_square)
        for i in range(count):
            slope = slopes[i] + work.class_slope[model.species[i].charge_class]
            slopes[i] = slope = m * (slope + q * work.by_strength[i] + size * work.by_charge[i])
            duhem += work.molality[i] * slope
        work.water_slope[place] = duhem * (-1.0 / WATER_MOLALITY)
        for i in range(count if compressed else 0):
            own = abs(model.species[i].charge)
            if own == 1.0 or own == 2.0:
                slopes[i] += own * own * q * m * ((singly if own == 1.0 else doubly) - long_range)
        if model.chloride != NONE:
            shift = slopes[model.chloride] - q * m * reference
            for i in range(count):
                slopes[i] += model.species[i].charge * shift
