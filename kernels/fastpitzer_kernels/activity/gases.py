"""Peng and Robinson's equation of state, with PHREEQC's constants. Pressures are in atm and volumes in L.

P = rho R T / (1 - b rho) - a rho^2 / (1 + 2 b rho - (b rho)^2)
a = sum y_i y_j (1 - k_ij) sqrt(a_i a_j)        b = sum y_i b_i
"""

from ..data.mixtures import GAS_CONSTANT
from ..data.model import ATMOSPHERE, TEMPERATURE, Model
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.elementary import exp, log
from ..vector.simd import Lanes, any_lane, maximum, minimum, no_lanes, splat, sqrt, where

_ROOT_TWO = 1.4142135623730951
_LOWEST_LN_PHI, _HIGHEST_LN_PHI = -4.6, 4.44  # PHREEQC's bounds


@kernel
def mix_gases(model: Model, work: Work, count: int) -> tuple[Lanes, Lanes]:
    """a and b of the first `count` gases in the shares work.gas_share. Sets work.gas_pull."""
    a = b = splat(0.0)
    for i in range(count):
        pull = splat(0.0)
        for j in range(count):
            pull += model.gas_pairs[i * count + j].attraction * work.gas_share[j] * work.root_attraction[j]
        work.gas_pull[i] = pull = pull * work.root_attraction[i]
        a += work.gas_share[i] * pull
        b += work.gas_share[i] * model.gases[i].covolume
    return a, b


@kernel
def density_at(a: Lanes, b: Lanes, rt: Lanes, atm: Lanes) -> Lanes:
    """In mol/L, from the largest root Z of the cubic, as PHREEQC takes it even where a liquid is stable."""
    big_a, big_b = a * atm / (rt * rt), b * atm / rt
    c2, c1 = big_b - 1.0, big_a - big_b * (3.0 * big_b + 2.0)
    c0 = big_b * (big_b * (big_b + 1.0) - big_a)
    # Newton's method is monotonic from the right of the last turn, and from the left of the first.
    turn = (sqrt(maximum(c2 * c2 - 3.0 * c1, 0.0)) - c2) * (1.0 / 3.0)
    z = where((turn > big_b) & (((turn + c2) * turn + c1) * turn + c0 > 0.0), big_b, 1.0 + big_b)
    moving = ~no_lanes()
    for _ in range(80):
        step = (((z + c2) * z + c1) * z + c0) / ((3.0 * z + 2.0 * c2) * z + c1)
        z -= where(moving, step, 0.0)
        moving &= abs(step) > 1e-9 * z  # the next step would be its square
        if not any_lane(moving):
            break
    return atm / (z * rt)


@inlined
def compressibility(a: Lanes, b: Lanes, rt: Lanes, density: Lanes) -> Lanes:
    """Z = P / (rho R T)."""
    packing = b * density
    return 1.0 / (1.0 - packing) - a * density / (rt * (1.0 + packing * (2.0 - packing)))


@inlined
def stiffness(a: Lanes, b: Lanes, rt: Lanes, density: Lanes) -> Lanes:
    """dP/d rho over R T, which is also d ln f / d ln rho. It is negative where the gas would condense."""
    packing = b * density
    free, spread = 1.0 - packing, 1.0 + packing * (2.0 - packing)
    return 1.0 / (free * free) - 2.0 * a * density * (1.0 + packing) / (rt * spread * spread)


@kernel
def ln_fugacity_per_share(own_b: float, pull: Lanes, a: Lanes, b: Lanes, rt: Lanes, density: Lanes) -> Lanes:
    """ln(phi P / bar) of a gas with the covolume `own_b`. It is written so as to hold as b goes to zero."""
    packing, a_over_b = b * density, a / (b + 1e-300)
    ratio = (1.0 + (1.0 + _ROOT_TWO) * packing) / (1.0 + (1.0 - _ROOT_TWO) * packing)
    series = density * (1.0 - packing * (1.0 - packing * (5.0 / 3.0)))
    reach = where(packing < 1e-4, series, log(ratio) / (2.0 * _ROOT_TWO * b + 1e-300))
    crowding = density / (1.0 - packing) - a_over_b * density / (rt * (1.0 + packing * (2.0 - packing)))
    excess = own_b * crowding - log(1.0 - packing) + (a_over_b * own_b - 2.0 * pull) * reach / rt
    ln_z = log(maximum(compressibility(a, b, rt, density), 1e-3))
    bounded = minimum(maximum(excess, ln_z + _LOWEST_LN_PHI), ln_z + _HIGHEST_LN_PHI)
    return bounded + log(density * rt * ATMOSPHERE)


@kernel
def set_gases(model: Model, work: Work) -> None:
    """Each gas's attraction at this temperature, and the fugacity of each that is supplied at a pressure."""
    kelvin = work.given[TEMPERATURE]
    for index in range(len(model.gases)):
        gas = model.gases[index]
        reduced = sqrt(kelvin / max(gas.critical_temperature, 1.0))
        work.root_attraction[index] = gas.root_attraction * abs(1.0 + gas.kappa * (1.0 - reduced))
    for supply in model.supplies:
        a = work.root_attraction[supply.gas] * work.root_attraction[supply.gas]
        b, rt, ln_bar = model.gases[supply.gas].covolume, GAS_CONSTANT * kelvin, work.given[supply.pressure]
        density = density_at(a, splat(b), rt, exp(ln_bar) * (1.0 / ATMOSPHERE))
        work.given[supply.fugacity] = ln_fugacity_per_share(b, a, a, splat(b), rt, density)
        work.fugacity_coefficient[supply.gas] = exp(work.given[supply.fugacity] - ln_bar)
