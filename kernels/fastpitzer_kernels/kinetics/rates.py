"""Runs the program that gives the rates. A system stays data, so no rate is ever compiled or run as Python."""

import math

from ..activity.volumes import set_density
from ..data.kinetics import (
    ADD,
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
    Instruction,
)
from ..data.model import Model
from ..data.workspace import Work
from ..equilibrium.reactions import mass_action, reactants_present
from ..vector.compilation import inlined, kernel
from ..vector.elementary import exp, log
from ..vector.simd import Lanes, Mask, Rows, maximum, minimum, splat, where

_WHOLE = 1.5 * 2.0**52  # adding it rounds to a whole number
_LAST_GRAIN = 1e-100  # mol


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
    return where(a == 0.0, results[step.c], b)


@inlined
def _read(model: Model, work: Work, step: Instruction, time: Lanes) -> Lanes:
    a = step.a
    if step.operation == CONSTANT:
        return splat(step.value)
    if step.operation == GIVEN:
        return work.given[a]
    if step.operation == TIME:
        return work.given[model.duration_row + 1] + time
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
    for index in range(first, stop):
        step = model.instructions[index]
        work.register[index] = _read(model, work, step, time) if step.operation < ADD else _compute(step, work.register)


@inlined
def set_amounts_left(model: Model, work: Work) -> None:
    """A reactant keeps a last grain to the end of a step, so that its law does not switch within it."""
    for k in range(len(model.kinetics)):
        left = work.given[model.kinetics[k].amount] - work.given[model.kinetics[k].extent]
        work.kinetic_amount[k] = maximum(left, where(work.is_gone[k] > 0.0, 0.0, _LAST_GRAIN))


@kernel
def set_rates(model: Model, work: Work, time: Lanes) -> None:
    """At the present solution and work.kinetic_amount. What is gone cannot dissolve."""
    run_instructions(model, work, model.n_steady, len(model.instructions), time)
    for k in range(len(model.kinetics)):
        rate = work.register[model.kinetics[k].rate]
        work.rate[k] = where(work.kinetic_amount[k] > 0.0, rate, minimum(0.0, rate))
