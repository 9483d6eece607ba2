"""Exchange and surface species, whose amounts follow from the solution and from the activity of their site.

A species on d of the N sites of a kind has the activity d n / N. A diffuse layer holds the charge

    sigma = sqrt(8000 eps eps0 R T I) sinh(F psi / 2RT)        in C/m2 (Dzombak and Morel)
"""

from ...data.model import TEMPERATURE, Model
from ...data.sorption import Layer, Site
from ...data.workspace import Work
from ...vector.compilation import inlined, kernel
from ...vector.elementary import LN_LEAST, exp, log
from ...vector.simd import Lanes, Mask, any_lane, maximum, minimum, rows_from, splat, sqrt, where
from ..reactions import mass_action, phase_reaction, weighted_sum

_LAYER_CONSTANT = 8000.0 * 8.854e-12 * 8.3147 / 96493.5**2  # PHREEQC's eps0, R and F
_NEARLY_FILLED = 0.05  # in ln; from here the Newton step fills the sites


@inlined
def _set_amounts(model: Model, work: Work, site: Site) -> tuple[Lanes, Lanes]:
    """Returns the share of the sites that is taken, and its derivative by the site's ln a."""
    filled = slope = splat(1e-300)
    for p in range(site.start, site.stop):
        phase = model.phases[p]
        ln_share = mass_action(model, work, phase_reaction(model, p))
        ln_share -= weighted_sum(model, phase.molal_start, phase.molal_stop, work.ln_gamma)
        if phase.gamma_power:
            ln_share -= phase.gamma_power * work.form_ln_gamma[phase.gamma_form]
        share = where(work.possible[p] > 0.0, exp(minimum(maximum(ln_share, LN_LEAST), 500.0)), 0.0)
        work.amount[p] = share * work.total[site.component] * (1.0 / phase.sites)
        filled += share
        slope += share * phase.sites
    return filled, slope


@kernel
def set_sorbed(model: Model, work: Work, running: Mask) -> None:
    """After `evaluate`. Each site's activity is first moved until it is about full, which bounds every amount."""
    for site in model.sites:
        for _ in range(20):
            filled, slope = _set_amounts(model, work, site)
            miss = log(filled)
            far = running & (work.present[site.component] > 0.0) & (abs(miss) > _NEARLY_FILLED)
            if not any_lane(far):
                break
            work.ln_molality[site.component] -= where(far, miss * filled / slope, 0.0)


@inlined
def layer_charge(work: Work, layer: Layer) -> tuple[Lanes, Lanes]:
    """In mol, which is minus that of the surface; and its derivative by the layer's component."""
    capacity = sqrt(_LAYER_CONSTANT * work.permittivity[0] * work.given[TEMPERATURE] * work.ionic_strength[0])
    capacity = 0.5 * capacity * work.given[layer.area] + 1e-30
    rising = exp(0.5 * work.ln_molality[layer.component])
    return capacity * (rising - 1.0 / rising), 0.5 * capacity * (rising + 1.0 / rising)


@kernel
def add_sorption_slopes(model: Model, work: Work, size: int, n_major: int) -> None:
    """What the Newton system needs beside the species' response to activities."""
    for site in model.sites:
        for p in range(site.start, site.stop):
            phase = model.phases[p]
            for k in range(n_major if phase.molal_stop > phase.molal_start or phase.gamma_power else 0):
                slopes = rows_from(work.gamma_slope, k * len(model.species))
                change = work.amount[p] * weighted_sum(model, phase.molal_start, phase.molal_stop, slopes)
                if phase.gamma_power:
                    strength = 0.5 * model.species[work.major[k]].charge ** 2 * work.molality[work.major[k]]
                    change += work.amount[p] * phase.gamma_power * work.form_slope[phase.gamma_form] * strength
                for c in range(phase.count_start, phase.count_stop):
                    count = model.terms[c]
                    entry = count.index * (size + 1) + work.major_column[k]
                    work.matrix[entry] -= count.coefficient * change * work.gain_weight[count.index]
    for layer in model.layers:
        row, weight = rows_from(work.matrix, layer.component * (size + 1)), work.gain_weight[layer.component]
        charge, slope = layer_charge(work, layer)
        row[layer.component] += weight * slope
        by_strength = 0.5 * weight * charge / work.ionic_strength[0]
        for k in range(n_major):
            major = work.major[k]
            row[work.major_column[k]] += by_strength * 0.5 * model.species[major].charge ** 2 * work.molality[major]
