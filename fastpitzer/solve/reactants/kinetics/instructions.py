"""Turns expressions into the kernels' program. What recurs is computed once, and what is steady once for a cell."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fastpitzer_kernels.data import kinetics as kernel

from .... import limits
from ....expressions.tree import Expression, Query, equal, in_order, less, substituted
from .analysis import Group, Step, groups_of, has_moving_peaks, with_switches
from .operations import in_few_operations, with_none_left
from .overflow import without_overflow

if TYPE_CHECKING:
    from ...packing.tables import Tables


class Load(NamedTuple):
    """The head of an expression that one instruction reads from the cell."""

    operation: int
    row: int = 0


_OPERATIONS: dict[object, int] = {
    operator.add: kernel.ADD,
    operator.sub: kernel.SUBTRACT,
    operator.mul: kernel.MULTIPLY,
    operator.truediv: kernel.DIVIDE,
    operator.pow: kernel.POWER,
    np.exp: kernel.EXP,
    np.log: kernel.LOG,
    less: kernel.LESS,
    equal: kernel.EQUAL,
    np.where: kernel.WHERE,
    np.fmax: kernel.SCALE,
}


_LISTED = {kernel.SWITCH: "switches", kernel.ROOT: "roots"}  # each in its own table
GROUP_STARTS = ("first_timed", "first_load", "first_formula", "first_mixed")  # fields of the kernels' model


def _steps_of(roots: Sequence[Expression]) -> tuple[list[Step], list[int]]:
    """List each distinct operation once, after its operands. Returns them, and the number of each root."""
    steps: dict[Step, int] = {}
    number: dict[Expression, int] = {}
    for node in in_order(roots):
        operands = tuple(number[each] for each in node.arguments)
        if node.head is np.where:  # the kernels differentiate by the first two operands
            step = Step(kernel.WHERE, (*operands[1:], operands[0]))
        elif operands:
            step = Step(_OPERATIONS[node.head], operands)
        elif node.is_constant:
            step = Step(kernel.CONSTANT, value=node.head)
        else:
            step = Step(node.head.operation, row=node.head.row)
        number[node] = steps.setdefault(step, len(steps))
    return list(steps), [number[root] for root in roots]


def pack_instructions(
    tables: Tables, roots: Sequence[Expression], meaning: Callable[[Query], Expression], varying_rows: set[int]
) -> list[int]:
    """Pack the program of these expressions, and return the instruction that gives each.

    `meaning` puts a query in terms of loads. `varying_rows` are those of the inputs that the equilibrium changes.
    """
    plain = without_overflow(with_none_left(in_few_operations(roots)))
    asked = dict.fromkeys(node.head for node in in_order(plain) if isinstance(node.head, Query))
    steps, results = _steps_of(substituted(plain, {each: meaning(each) for each in asked}))
    limits.require_at_most(len(steps), limits.RATE_OPERATIONS, "the number of operations in the rates")
    groups = groups_of(steps, varying_rows)
    steps = with_switches(steps, groups)
    order = sorted(range(len(steps)), key=groups.__getitem__)
    place = {number: k for k, number in enumerate(order)}
    for number in order:
        step = steps[number]
        operands = dict(zip("abc", [place[each] for each in step.operands] or [step.row], strict=False))
        operands.setdefault("b", operands["a"])  # so that every operation has two
        if step.operation in _LISTED:
            operands["c"] = tables.add(_LISTED[step.operation], instruction=place[number])
        tables.add("instructions", operation=step.operation, value=step.value, **operands)
    for group, name in zip(list(Group)[1:], GROUP_STARTS, strict=True):
        tables.scalars[name] = sum(each < group for each in groups)
    tables.scalars["has_moving_peaks"] = has_moving_peaks(steps, groups)
    return [place[number] for number in results]
