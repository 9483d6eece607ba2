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
    LN_WATER_ACTIVITY,
    LOG,
    MOLALITY,
    MULTIPLY,
    PHASE_AMOUNT,
    POWER,
    SATURATION,
    STRENGTH,
    SUBTRACT,
    TIME,
    WATER_MASS,
    WHERE,
    Instruction,
)
from ..data.model import Model
from ..data.workspace import Work
from ..equilibrium.reactions import mass_action, reactants_present
from ..vector.compilation import inlined, kernel
from ..vector.elementary import exp, log
from ..vector.simd import Lanes, Mask, Rows, splat, where

_WHOLE = 1.5 * 2.0**52  # adding it rounds to a whole number


@inlined
def _is_whole(x: Lanes) -> Mask:
    return (x + _WHOLE) - _WHOLE == x


@inlined
def _power(x: Lanes, y: Lanes) -> Lanes:
    size = where(x == 0.0, where(y > 0.0, 0.0, math.inf), exp(y * log(abs(x))))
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
        return exp(a)
    if step.operation == LOG:
        return where(abs(a) < 1e-307, -math.inf, log(a))
    if step.operation == LESS:
        return where(a < b, 1.0, 0.0)
    if step.operation == EQUAL:
        return where(a == b, 1.0, 0.0)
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


@kernel
def run_instructions(model: Model, work: Work, first: int, stop: int, time: Lanes) -> None:
    """Fill the registers from `first` up to `stop`, at `time` seconds into the integration."""
    for index in range(first, stop):
        step = model.instructions[index]
        work.register[index] = _read(model, work, step, time) if step.operation < ADD else _compute(step, work.register)


@inlined
def finite_or_zero(slope: Lanes) -> Lanes:
    """A branch that is not taken may have any slope, which must not spread."""
    return where(abs(slope) < 1e300, slope, 0.0)


@inlined
def _partials(step: Instruction, results: Rows, result: Lanes) -> tuple[Lanes, Lanes]:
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
            by_first, by_second = _partials(step, work.register, work.register[index])
            work.by_first[index], work.by_second[index] = finite_or_zero(by_first), finite_or_zero(by_second)


@kernel
def follow_tangents(model: Model, work: Work, first: int, stop: int) -> None:
    """Carry work.tangent through these instructions by the chain rule, after `set_partials`."""
    for index in range(first, stop):
        step = model.instructions[index]
        if step.operation >= ADD:
            slope = work.by_first[index] * work.tangent[step.a] + work.by_second[index] * work.tangent[step.b]
            work.tangent[index] = finite_or_zero(slope)
