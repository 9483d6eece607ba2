"""Solid solutions and the gas phase, each as one phase whose composition follows from the solution.

A member obeys IAP/K = x lambda, where lambda is phi P for a gas. So x goes as IAP / (K lambda), and the mixture is
saturated when those add up to 1. The logarithm of their sum takes the place of a pure solid's ln(IAP/K).
A gas of fixed volume, or head space, is always saturated, and its lambda rises with its amount.
"""

from ...activity.conditions import set_pressure_terms
from ...activity.gases import compressibility, density_at, ln_fugacity_per_share, mix_gases, stiffness
from ...data.mixtures import GAS_CONSTANT
from ...data.model import ATMOSPHERE, HIGHEST_PRESSURE, PRESSURE, TEMPERATURE, Model
from ...data.reactions import HEAD_SPACE, NONE
from ...data.workspace import Work
from ...vector.compilation import inlined, kernel
from ...vector.elementary import LN_LEAST, exp, log
from ...vector.simd import Lanes, Mask, any_lane, maximum, minimum, splat, where
from ..reactions import activity_terms, has_no_reactants, mass_action, phase_reaction
from .guggenheim import set_binary, set_branch_limit

_ABSENT = -1e4  # ln(IAP/K) of a member that lacks a component
_LEAST_STIFFNESS = 0.02
_PER_BAR = 1e-3  # about the most that a bar changes any ln K


@kernel
def set_possible_mixtures(model: Model, work: Work) -> None:
    for mixture in model.mixtures:
        p, possible = mixture.phase, splat(0.0)
        for q in range(model.phases[p].first_member, p):
            possible = maximum(possible, work.possible[q])
        if mixture.guggenheim != NONE:
            has_gap = set_branch_limit(work, mixture)
            if mixture.is_far_side:
                possible = where(has_gap, work.possible[p - 2] * work.possible[p - 1], 0.0)
        work.possible[p] = possible
        work.active[p] *= possible


@kernel
def start_mixtures(model: Model, work: Work, lanes: Mask) -> None:
    """As ideal ones; a head space with what it was given, up to about 25 bar."""
    for mixture in model.mixtures:
        p, moles = mixture.phase, splat(0.0)
        for q in range(model.phases[p].first_member, p):
            work.share[q] = where(lanes, 0.0, work.share[q])
            work.ln_lambda[q] = where(lanes, 0.0, work.ln_lambda[q])
            moles -= work.floor[q]
        if model.phases[p].kind == HEAD_SPACE:
            litres = work.given[model.first_phase_row + p]
            work.active[p] = where(lanes, work.possible[p], work.active[p])
            work.amount[p] = where(lanes, minimum(moles + 1e-3 * litres, litres) * work.possible[p], work.amount[p])


@kernel
def _set_shares(model: Model, work: Work, p: int) -> Lanes:
    """At the present lambdas. Returns ln of the sum."""
    first, largest, total = model.phases[p].first_member, splat(_ABSENT), splat(1e-300)
    for q in range(first, p):
        largest = maximum(work.member_saturation[q] - work.ln_lambda[q], largest)
    for q in range(first, p):
        relative = maximum(work.member_saturation[q] - work.ln_lambda[q] - largest, LN_LEAST)
        work.share[q] = work.possible[q] * exp(relative)
        total += work.share[q]
    for q in range(first, p):
        work.share[q] /= total
    return largest + log(total)


@inlined
def _dry_out(model: Model, work: Work, p: int, saturation: Lanes) -> None:
    """A bubble that has yet to form gets no more vapour than it would hold, or it would pass for liquid water."""
    first, dry, vapour = model.phases[p].first_member, splat(1e-300), splat(0.0)
    for q in range(first, p):
        if has_no_reactants(model, q):
            work.gas_share[q - first] *= exp(minimum(maximum(saturation, LN_LEAST), 0.0))
            vapour += work.gas_share[q - first]
        else:
            dry += work.share[q]
    for q in range(first, p):
        if not has_no_reactants(model, q):
            work.gas_share[q - first] *= maximum(1.0 - vapour, 0.0) / dry


@inlined
def _gas_density(model: Model, work: Work, p: int) -> Lanes:
    return maximum(work.amount[p] / work.given[model.first_phase_row + p], 1e-200)


@inlined
def _head_space_pressure(work: Work, a: Lanes, b: Lanes, density: Lanes) -> Lanes:
    rt = GAS_CONSTANT * work.given[TEMPERATURE]
    return ATMOSPHERE * density * rt * compressibility(a, b, rt, density)


@kernel
def follow_gas_pressure(model: Model, work: Work, lanes: Mask) -> None:
    """Put the solution under the pressure of its head space."""
    p = model.head_space
    first = model.phases[p].first_member
    for q in range(first, p):
        work.gas_share[q - first] = work.share[q]
    a, b = mix_gases(model, work, p - first)
    bar = minimum(maximum(_head_space_pressure(work, a, b, _gas_density(model, work, p)), 1e-10), HIGHEST_PRESSURE)
    bar = where(work.frozen[p] > 0.0, ATMOSPHERE, bar)
    bar, before = where(lanes, bar, work.given[PRESSURE]), work.given[PRESSURE]
    work.given[PRESSURE] = bar
    if any_lane(~(bar == before)):
        set_pressure_terms(model, work)


@inlined
def _set_head_space(model: Model, work: Work, p: int, a: Lanes, b: Lanes, density: Lanes) -> Lanes:
    """Returns how far the solution's pressure is from the gas's."""
    litres, first = splat(0.0), model.phases[p].first_member
    for q in range(first, p if model.has_volumes else first):  # the pressure also drives the gas out of solution
        litres += 1e-3 * work.share[q] * activity_terms(model, phase_reaction(model, q), work.volume, splat(18.0))
    litres = where(work.volume_scale[0] > 0.0, litres, 0.0)
    work.gas_stiffness[0] = own = stiffness(a, b, GAS_CONSTANT * work.given[TEMPERATURE], density)
    work.head_space_slope[0] = maximum(own * (1.0 - density * litres), _LEAST_STIFFNESS)
    work.densest_gas[0] = 1.0 / (b + 1e-6)
    work.gas_pressure[0] = _head_space_pressure(work, a, b, density)
    return (
        _PER_BAR
        * (1.0 - work.frozen[p])
        * abs(minimum(maximum(work.gas_pressure[0], 1e-10), HIGHEST_PRESSURE) - work.given[PRESSURE])
    )


@kernel
def _set_gas(model: Model, work: Work, p: int, running: Mask, saturation: Lanes) -> Lanes:
    """One pass towards the lambdas of the gas's own composition. Returns the largest change."""
    first, rt = model.phases[p].first_member, GAS_CONSTANT * work.given[TEMPERATURE]
    for q in range(first, p):
        work.gas_share[q - first] = work.share[q]
    if p != model.head_space:
        _dry_out(model, work, p, saturation)
    a, b = mix_gases(model, work, p - first)
    if p == model.head_space:
        density = minimum(_gas_density(model, work, p), 0.99 / (b + 1e-300))
        change = _set_head_space(model, work, p, a, b, density)
    else:
        density, change = density_at(a, b, rt, work.given[PRESSURE] * (1.0 / ATMOSPHERE)), splat(0.0)
    for q in range(first, p):
        new = ln_fugacity_per_share(model.gases[q - first].covolume, work.gas_pull[q - first], a, b, rt, density)
        change = maximum(abs(new - work.ln_lambda[q]), change)
        work.ln_lambda[q] = where(running, new, work.ln_lambda[q])
    return where(work.possible[p] > 0.0, change, 0.0)


@kernel
def set_mixtures(model: Model, work: Work, running: Mask) -> Lanes:
    """After `evaluate`: each mixture's saturation, and its members' amounts. Returns how far the gas has to go."""
    error = splat(0.0)
    for mixture in model.mixtures:
        p = mixture.phase
        for q in range(model.phases[p].first_member, p):
            index = phase_reaction(model, q)
            saturation = mass_action(model, work, index) - model.reactions[index].water * work.water_slack[0]
            work.member_saturation[q] = where(work.possible[q] > 0.0, saturation, _ABSENT)
        saturation, work.mobility[p] = _set_shares(model, work, p), 1.0
        if mixture.is_gas:
            error = _set_gas(model, work, p, running, saturation)
            saturation = _set_shares(model, work, p)
        elif mixture.guggenheim != NONE:
            both = work.possible[p - 2] * work.possible[p - 1] * work.possible[p] > 0.0
            saturation = set_binary(work, mixture, both, saturation)
        work.conditional[phase_reaction(model, p)] = work.member_saturation[p] = saturation
        for q in range(model.phases[p].first_member, p):
            work.amount[q] = work.floor[q] + work.amount[p] * work.share[q]
    return error


@inlined
def moved_head_space(model: Model, work: Work, change: Lanes) -> Lanes:
    """Its new amount, which stays positive and below what the volume can hold."""
    p = model.head_space
    moles, most = work.amount[p], work.densest_gas[0] * work.given[model.first_phase_row + p]
    fallen = moles * exp(maximum(change / (moles + 1e-300), -10.0))
    return where(change < 0.0, fallen, minimum(moles + change, 0.5 * (moles + most)))


@inlined
def _gas_molar_volume(model: Model, work: Work, p: int) -> Lanes:
    """Return the L/mol of the gas phase. One that has not formed has that of its first bubble."""
    if p == model.head_space:
        return 1.0 / _gas_density(model, work, p)
    first = model.phases[p].first_member
    for q in range(first, p):
        work.gas_share[q - first] = work.share[q]
    a, b = mix_gases(model, work, p - first)
    return 1.0 / density_at(a, b, GAS_CONSTANT * work.given[TEMPERATURE], work.given[PRESSURE] * (1.0 / ATMOSPHERE))


@kernel
def set_mixture_results(model: Model, work: Work) -> None:
    for mixture in model.mixtures:
        p = mixture.phase
        first = model.phases[p].first_member
        for q in range(first, p if mixture.is_far_side else first):
            work.phase_amount[q - 3] += work.phase_amount[q]
        if mixture.is_gas:
            bar = maximum(work.gas_pressure[0], 1e-300) if p == model.head_space else work.given[PRESSURE]
            for q in range(first, p):
                work.fugacity_coefficient[q - first] = exp(work.ln_lambda[q]) / bar
            saturation = exp(maximum(work.member_saturation[p], LN_LEAST))
            work.gas_pressure[0] = work.possible[p] * (bar if p == model.head_space else bar * saturation)
            work.gas_molar_volume[0] = where(work.possible[p] > 0.0, _gas_molar_volume(model, work, p), 0.0)
