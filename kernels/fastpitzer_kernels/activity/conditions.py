"""Everything that depends on temperature and pressure alone."""

import math

from ..data.model import ATMOSPHERE, BRADLEY_PITZER, PRESSURE, TEMPERATURE, Model
from ..data.reactions import NONE
from ..data.workspace import A_PHI, A_VOLUME, DENSITY, SCREENING, WATER_PROPERTIES, Work
from ..vector.compilation import inlined, kernel
from ..vector.elementary import exp, log, power
from ..vector.simd import Lanes, Mask, Rows, any_lane, maximum, minimum, splat, sqrt, where

DEBYE_HUCKEL_B = 1.2
_LLNL_PERMITTIVITY = 78.5  # PHREEQC keeps to it with a B-dot database
_GAS_CONSTANT = 8.31470  # J/(mol K); PHREEQC's value, so that its volume terms are matched
# atm, reached at 46 °C. Below it, the effect of a_w on A_phi is left out at 1 atm, and Gibbs-Duhem holds exactly.
_NEGLIGIBLE_VAPOUR = 0.1


@inlined
def _boiling_pressure(kelvin: Lanes) -> Lanes:
    """In atm, by the Antoine equation of PHREEQC."""
    return exp(11.6702 - 3816.44 / (kelvin - 46.13))


@inlined
def _saturated_density(kelvin: Lanes) -> Lanes:
    """Of water in kg/m3 (Wagner and Pruss 2002)."""
    r = power(1.0 - kelvin / 647.096, 1.0 / 3.0)
    r2 = r * r
    r5 = r2 * r2 * r
    r16 = r5 * r5 * r5 * r
    r43 = r16 * r16 * r5 * r5 * r
    r110 = r43 * r43 * r16 * r5 * r2 * r
    series = 1.99274064 * r + 1.09965342 * r2 - 0.510839303 * r5 - 1.75493479 * r16 - 45.5170352 * r43
    return 322.0 * (1.0 + series - 6.7469445e5 * r110)


@inlined
def _compress(kelvin: Lanes, saturated: Lanes, excess: Lanes) -> tuple[Lanes, Lanes]:
    """The density in g/cm3 and the compressibility in 1/atm at `excess` atm above boiling, by PHREEQC's polynomial."""
    t = kelvin - 273.15
    p0 = 5.188e-2 + t * (-4.1885519e-4 + t * (6.6780748e-6 + t * (-3.6648699e-8 + t * 8.3501912e-11)))
    p1 = -6.0251348e-6 + t * (3.6696407e-7 + t * (-9.2056269e-9 + t * (6.7024182e-11 - t * 1.5947241e-13)))
    p2 = -2.2983596e-9 + t * (-4.0133819e-10 + t * (1.2619821e-11 + t * (-9.8952363e-14 + t * 2.3363281e-16)))
    p3 = 7.0517647e-11 + t * (6.8566831e-12 + t * (-2.282975e-13 + t * (1.8113313e-15 - t * 4.2475324e-18)))
    d = excess + 1e-6
    p3 *= sqrt(d)
    density = saturated + d * (p0 + d * (p1 + d * (p2 + p3)))
    return 1e-3 * density, (p0 + d * (2.0 * p1 + d * (3.0 * p2 + 3.5 * p3))) / density


@inlined
def _permittivity(kelvin: Lanes, bar: Lanes) -> tuple[Lanes, Lanes]:
    """Of water, and its derivative per bar (Bradley and Pitzer 1979)."""
    c = -2.0525 + 3115.9 / (kelvin - 182.89)
    b = -8032.5 + 4.2142e6 / kelvin + 2.1417 * kelvin
    at_1000_bar = 342.79 * exp(kelvin * (-5.0866e-3 + 9.469e-7 * kelvin))
    return at_1000_bar + c * log((b + bar) / (b + 1000.0)), c / (b + bar)


@kernel
def _evaluate_functions(model: Model, work: Work, kelvin: Lanes) -> None:
    ln_kelvin = log(kelvin)
    for index in range(len(model.bases)):
        basis = model.bases[index]
        shifted = kelvin - basis.pole
        whole = math.floor(basis.power)
        value = splat(1.0) if whole == basis.power else sqrt(shifted)  # powers are whole or half
        factor = shifted if whole >= 0 else 1.0 / shifted
        for _ in range(abs(whole)):
            value *= factor
        for _ in range(basis.log_power):
            value *= ln_kelvin
        work.basis[index] = where((kelvin > basis.above) & (kelvin <= basis.until), value - basis.reference, 0.0)
    for index in range(len(model.functions)):
        function = model.functions[index]
        value = splat(function.constant)
        for k in range(function.start, function.stop):
            value += model.terms[k].coefficient * work.basis[model.terms[k].index]
        work.parameter[index] = value


@kernel
def _set_empirical_b(work: Work, kelvin: Lanes, atm: Lanes) -> None:
    """PHREEQC's pressure term in the Debye-Hueckel b of singly and doubly charged ions."""
    singly = (7e-5 + 1.93e-9 * (kelvin - 250.0) * (kelvin - 250.0)) * atm
    doubly = where(kelvin > 263.0, 9.65e-10 * exp(2.773 * log(kelvin - 263.0) + 0.623 * log(atm)), singly)
    raised = work.volume_scale[0] > 0.0
    work.b_singly[0] = DEBYE_HUCKEL_B - where(raised, minimum(0.2, singly), 0.0)
    work.b_doubly[0] = DEBYE_HUCKEL_B - where(raised, minimum(0.2, doubly), 0.0)


@kernel
def _set_standard_volumes(model: Model, work: Work, kelvin: Lanes, bar: Lanes, born: Lanes) -> None:
    over_psi = 1.0 / (2600.0 + bar)
    over_theta = 1.0 / (kelvin - 228.0)
    for i in range(len(model.species)):
        species = model.species[i]
        compression = (species.volume_a2 + species.volume_a4 * over_theta) * over_psi
        work.volume_at_zero[i] = work.parameter[species.volume] + compression - species.volume_born * born


@kernel
def _set_water(water: Rows, kelvin: Lanes, saturated: Lanes, excess: Lanes, permittivity: Lanes, slope: Lanes) -> None:
    density, compressibility = _compress(kelvin, saturated, excess)
    bjerrum = 1.671008e-3 / (permittivity * kelvin)
    debye = sqrt(8.0 * math.pi * 6.02252e20 * bjerrum * density)
    water[A_PHI] = debye * bjerrum / 6.0
    water[A_VOLUME] = 82.0597 * kelvin * debye * bjerrum * (ATMOSPHERE * slope / permittivity - compressibility / 3.0)
    water[DENSITY] = density
    water[SCREENING] = 1e-8 * debye


@kernel
def set_pressure_terms(model: Model, work: Work) -> None:
    kelvin = work.given[TEMPERATURE]
    boiling = _boiling_pressure(kelvin)
    atm = maximum(boiling, work.given[PRESSURE] / ATMOSPHERE)
    bar = atm * ATMOSPHERE
    raised = atm > 1.0 + 1e-12
    work.pressure[0] = bar
    work.volume_scale[0] = where(raised, 0.101325 * (atm - 1.0) / (_GAS_CONSTANT * kelvin), 0.0)

    saturated = _saturated_density(kelvin)
    permittivity, slope = _permittivity(kelvin, bar)
    work.permittivity[0] = permittivity if model.llnl_a == NONE else splat(_LLNL_PERMITTIVITY)
    _set_water(work.pure_water, kelvin, saturated, atm - boiling, permittivity, slope)
    # PHREEQC compresses water from a_w times its boiling pressure. This is the other end, at a_w = 0.
    vapour = splat(0.0)
    if model.phreeqc_pressure:
        vapour = where(raised, boiling, maximum(boiling - _NEGLIGIBLE_VAPOUR, 0.0))
    work.vapour_pressure[0] = vapour
    _set_water(work.dry_water, kelvin, saturated, atm - boiling + vapour, permittivity, slope)
    if model.a_phi != BRADLEY_PITZER:
        work.pure_water[A_PHI] = work.dry_water[A_PHI] = work.parameter[model.a_phi]
    for row in range(WATER_PROPERTIES):
        work.water[row] = work.pure_water[row]

    work.b_singly[0] = work.b_doubly[0] = DEBYE_HUCKEL_B
    if model.phreeqc_pressure and any_lane(raised):
        _set_empirical_b(work, kelvin, atm)
    if model.wants_density or (model.has_volumes and any_lane(raised)):
        _set_standard_volumes(model, work, kelvin, bar, slope / (permittivity * permittivity))


@kernel
def set_conditions(model: Model, work: Work) -> None:
    _evaluate_functions(model, work, work.given[TEMPERATURE])
    set_pressure_terms(model, work)


@kernel
def follow_water_activity(work: Work, lanes: Mask) -> bool:
    """Bring water's properties up to date with its last activity; in the other lanes, take it as pure."""
    if not any_lane(work.vapour_pressure[0] > 0.0):
        return False
    lowering = where(lanes, maximum(1.0 - exp(work.ln_water_activity[0]), 0.0), 0.0)
    for row in range(WATER_PROPERTIES):
        work.water[row] = work.pure_water[row] + lowering * (work.dry_water[row] - work.pure_water[row])
    return True
