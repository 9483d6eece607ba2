"""Runs and differentiates the rates' program. A system stays data, so no rate is ever compiled or run as Python."""

import math

from ..activity.volumes import set_density
from ..data.kinetics import (
    ADD,
    CLOCK,
    CONSTANT,
    DIVIDE,
    EQUAL,
    EXP,
    GIVEN,
    LEFT,
    LESS,
    LN_GAMMA,
    LN_K,
    LN_WATER_ACTIVITY,
    LOG,
    MOLALITY,
    MULTIPLY,
    PHASE_AMOUNT,
    POWER,
    RECALLED,
    RENEWED,
    ROOT,
    SATURATION,
    SCALE,
    STRENGTH,
    SUBTRACT,
    SWITCH,
    TIME,
    WATER_MASS,
    WHERE,
    Instruction,
)
from ..data.model import Model
from ..data.workspace import Work
from ..equilibrium.reactions import activity_terms, mass_action, reactants_present
from ..vector.compilation import inlined, kernel
from ..vector.elementary import exp, log
from ..vector.simd import Lanes, Mask, Rows, maximum, minimum, splat, sqrt, where

_WHOLE = 1.5 * 2.0**52  # adding it rounds to a whole number


@inlined
def _is_whole(x: Lanes) -> Mask:
    return (x + _WHOLE) - _WHOLE == x


@inlined
def _exp(x: Lanes) -> Lanes:
    """Return e^x, or infinity where that overflows.

    The solver's own `exp` stops growing there, so a quotient of two such values would pass for 1.
    """
    return where(x <= 709.0, exp(x), x + math.inf)


@inlined
def _log(x: Lanes) -> Lanes:
    return where(abs(x) < 1e-307, -math.inf, where(x < math.inf, log(minimum(x, 1e307)), x))


@inlined
def _power(x: Lanes, y: Lanes) -> Lanes:
    size = where(x == 0.0, where(y > 0.0, 0.0, math.inf), _exp(y * _log(abs(x))))
    sign = where(x < 0.0, where(_is_whole(0.5 * y), 1.0, where(_is_whole(y), -1.0, math.nan)), 1.0)
    return where(y == 0.0, 1.0, sign * size)


@inlined
def _compute(step: Instruction, results: Rows) -> Lanes:
    a, b = results[step.a], results[step.b]
    if step.operation == ADD:
        return a + b
    if step.operation == SUBTRACT:
        return a - b
    if step.operation == MULTIPLY:
        return a * b
    if step.operation == DIVIDE:
        return a / b
    if step.operation == POWER:
        return _power(a, b)
    if step.operation == EXP:
        return _exp(a)
    if step.operation == LOG:
        return _log(a)
    if step.operation == LESS:
        return where(a < b, 1.0, 0.0)
    if step.operation == EQUAL:
        return where(a == b, 1.0, 0.0)
    if step.operation == SCALE:
        return maximum(maximum(a, b), -1e300)
    return where(results[step.c] == 0.0, b, a)


@inlined
def _read(model: Model, work: Work, step: Instruction, time: Lanes) -> Lanes:
    a = step.a
    if step.operation == CONSTANT:
        return splat(step.value)
    if step.operation == GIVEN:
        return work.given[a]
    if step.operation == TIME:
        return work.given[model.duration_row + CLOCK] + time
    if step.operation == LEFT:
        return work.kinetic_amount[a]
    if step.operation == MOLALITY:
        return work.molality[a]
    if step.operation == LN_GAMMA:
        return work.ln_gamma[a]
    if step.operation == SATURATION:
        return where(reactants_present(model, work, a) > 0.0, mass_action(model, work, a), -math.inf)
    if step.operation == LN_K:
        return work.conditional[a] - activity_terms(model, a, work.ln_gamma, work.ln_water_activity[0])
    if step.operation == RECALLED:
        return work.memory[a]
    if step.operation == PHASE_AMOUNT:
        return work.amount[a] - work.floor[a] + work.formed[a] + work.inert[a]
    if step.operation == LN_WATER_ACTIVITY:
        return work.ln_water_activity[0]
    if step.operation == WATER_MASS:
        return work.water_mass[0]
    if step.operation == STRENGTH:
        return work.ionic_strength[0]
    set_density(model, work)
    return work.solution_volume[0]


@inlined
def _softened(x: Lanes, width: Lanes) -> Lanes:
    """The root of the sum of their squares, which must not underflow."""
    larger = maximum(abs(x), width)
    ratio = minimum(abs(x), width) / larger
    return larger * sqrt(1.0 + ratio * ratio)


@inlined
def _root(x: Lanes, y: Lanes, width: Lanes) -> Lanes:
    """A fractional power, which goes on through zero as an odd function, so that a step may overshoot there.

    Under the first power it has no finite slope at zero, so it is a straight line within `width` of that.
    """
    size = _softened(x, where(y < 1.0, width, 0.0 * width))
    through_zero = where(x == 0.0, 0.0, x / size * _exp(y * _log(size)))
    return where((y > 0.0) & ~_is_whole(y), through_zero, _power(x, y))


@inlined
def take_side(work: Work, s: int, gap: Lanes, branch: int) -> Lanes:
    """The truth of a switch that has this gap. `branch` is LOCKED, RENEWED or the switch whose other side is run."""
    shown = where(gap > 0.0, 1.0, 0.0)
    if branch >= 0:  # one that depends on the other side takes whatever that gives
        return where(work.leader[s] == branch, 1.0 - work.side[s], where(gap == work.gap[s], work.side[s], shown))
    work.gap[s] = gap
    if branch == RENEWED:
        work.side[s] = where((abs(gap) <= work.reach[s]) | (work.leader[s] >= 0.0), work.side[s], shown)
    return work.side[s]


@kernel
def run_instructions(model: Model, work: Work, first: int, stop: int, time: Lanes, branch: int) -> None:
    """Fill the registers from `first` up to `stop`, at `time` seconds into the integration."""
    results = work.register
    for index in range(first, stop):
        step = model.instructions[index]
        if step.operation < ADD:
            results[index] = _read(model, work, step, time)
        elif step.operation == SWITCH:
            gap = where(work.is_needed[index] > 0.0, results[step.b] - results[step.a], math.nan)
            results[index] = take_side(work, len(model.kinetics) + step.c, gap, branch)
        elif step.operation == ROOT:
            results[index] = _root(results[step.a], results[step.b], work.root_width[step.c])
        else:
            results[index] = _compute(step, results)


@kernel
def find_needed(model: Model, work: Work) -> None:
    """Find, after a run, the instructions that the parameters of a cell leave any say in its rates.

    A database's program has branches for several options, and a switch on one that is not chosen has no gap.
    """
    is_fixed, results = work.by_first, work.register  # that row is free until the slopes are found
    for index in range(len(model.instructions)):
        step = model.instructions[index]
        fixed = splat(1.0 if index < model.first_timed else 0.0)
        if step.operation >= ADD:
            fixed = is_fixed[step.a] * is_fixed[step.b]
        if step.operation == MULTIPLY:
            for operand in (step.a, step.b):
                fixed = where(results[operand] == 0.0, maximum(is_fixed[operand], fixed), fixed)
        if step.operation == WHERE:
            fixed = is_fixed[step.c] * where(results[step.c] == 0.0, is_fixed[step.b], is_fixed[step.a])
        is_fixed[index], work.is_needed[index] = fixed, 0.0
    for kinetic in model.kinetics:
        work.is_needed[kinetic.rate] = 1.0
    for memory in model.memories:
        work.is_needed[memory.instruction] = 1.0
    for history in model.histories:
        work.is_needed[history.instruction] = 1.0
    for index in range(len(model.instructions) - 1, model.first_timed - 1, -1):
        step = model.instructions[index]
        if step.operation < ADD:
            continue
        first = second = work.is_needed[index] * (1.0 - is_fixed[index])
        if step.operation == WHERE:
            work.is_needed[step.c] = maximum(first, work.is_needed[step.c])
            first *= where(results[step.c] == 0.0, 1.0 - is_fixed[step.c], 1.0)
            second *= where(results[step.c] == 0.0, 1.0, 1.0 - is_fixed[step.c])
        work.is_needed[step.a] = maximum(first, work.is_needed[step.a])
        work.is_needed[step.b] = maximum(second, work.is_needed[step.b])


@inlined
def finite_or_zero(slope: Lanes) -> Lanes:
    """A branch that is not taken may have any slope, which must not spread."""
    return where(abs(slope) < 1e300, slope, 0.0)


@inlined
def _partials(work: Work, step: Instruction, result: Lanes) -> tuple[Lanes, Lanes]:
    results = work.register
    a, b, zero, one = results[step.a], results[step.b], splat(0.0), splat(1.0)
    if step.operation == ADD:
        return one, one
    if step.operation == SUBTRACT:
        return one, -one
    if step.operation == MULTIPLY:
        return b, a
    if step.operation == DIVIDE:
        return 1.0 / b, -result / b
    if step.operation == POWER:
        return where(b == 1.0, 1.0, b * result / a), result * log(a)
    if step.operation == ROOT:
        size = _softened(a, where((b > 0.0) & (b < 1.0), work.root_width[step.c], 0.0))
        per_base = where(a == 0.0, _power(size, b - 1.0), result / a)
        return where(b == 1.0, 1.0, per_base * (1.0 + (b - 1.0) * (a / size) * (a / size))), result * log(size)
    if step.operation == EXP:
        return result, zero
    if step.operation == LOG:
        return 1.0 / a, zero
    if step.operation == WHERE:
        is_second = results[step.c] == 0.0
        return where(is_second, 0.0, 1.0), where(is_second, 1.0, 0.0)
    return zero, zero


@kernel
def set_partials(model: Model, work: Work, first: int, stop: int) -> None:
    """Differentiate each of these instructions by its operands, once they have been run."""
    for index in range(first, stop):
        step = model.instructions[index]
        if step.operation >= ADD:
            by_first, by_second = _partials(work, step, work.register[index])
            work.by_first[index], work.by_second[index] = finite_or_zero(by_first), finite_or_zero(by_second)


@kernel
def follow_tangents(model: Model, work: Work, first: int, stop: int) -> None:
    """Carry work.tangent through these instructions by the chain rule, after `set_partials`."""
    for index in range(first, stop):
        step = model.instructions[index]
        if step.operation >= ADD:
            slope = work.by_first[index] * work.tangent[step.a] + work.by_second[index] * work.tangent[step.b]
            work.tangent[index] = finite_or_zero(slope)
