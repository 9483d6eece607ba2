"""Molar volumes of solutes at the present ionic strength (Appelo, Parkhurst and Post 2014)."""

from ..data.model import Model
from ..data.workspace import A_VOLUME, DENSITY, SCREENING, Work
from ..vector.compilation import kernel
from ..vector.elementary import exp, log
from ..vector.simd import maximum, splat, sqrt
from .pitzer import TINY_STRENGTH


@kernel
def set_volumes(model: Model, work: Work) -> None:
    """work.volume, and its derivative with respect to the ionic strength."""
    strength = maximum(TINY_STRENGTH, work.ionic_strength[0])
    root_strength, ln_strength, over_strength = sqrt(strength), log(strength), 1.0 / strength
    for i in range(len(model.species)):
        species = model.species[i]
        volume, slope = work.volume_at_zero[i], splat(0.0)
        if species.limiting_slope:
            unscreened = 1.0 / (1.0 + species.ion_size * work.water[SCREENING] * root_strength)
            long_range = species.limiting_slope * work.water[A_VOLUME] * root_strength * unscreened
            powered = strength if species.volume_exponent == 1.0 else exp(species.volume_exponent * ln_strength)
            short_range = work.parameter[species.volume_slope] * powered
            volume += long_range + short_range
            slope = (0.5 * long_range * unscreened + species.volume_exponent * short_range) * over_strength
        work.volume[i], work.volume_by_strength[i] = volume, slope


@kernel
def set_density(model: Model, work: Work) -> None:
    set_volumes(model, work)
    mass, volume = splat(1000.0), 1000.0 / work.water[DENSITY]
    for i in range(len(model.species)):
        mass += model.species[i].molar_mass * work.molality[i]
        volume += work.volume[i] * work.molality[i]
    work.specific_volume[0], work.solution_volume[0] = volume, 1e-3 * volume * work.water_mass[0]
    work.density[0] = 1000.0 * mass / volume
