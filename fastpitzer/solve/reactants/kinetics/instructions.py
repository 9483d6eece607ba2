"""Turns expressions into the kernels' program. What recurs is computed once, and what is steady once for a cell."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fastpitzer_kernels.data import kinetics as kernel

from .... import limits
from ....chemistry.temperature import LN10
from ....expressions.tree import Expression, Query, apply, compare, equal, in_order, less, where
from .analysis import Group, Step, groups_of, has_moving_peaks, with_switches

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
}
_IN_OTHER_TERMS: dict[object, Callable[..., Expression]] = {
    operator.neg: lambda x: x * -1,
    operator.pos: lambda x: x,
    np.sqrt: lambda x: x**0.5,
    np.log10: lambda x: apply(np.log, x) / LN10,
    np.absolute: lambda x: where(compare("<", x, 0), x * -1, x),
    np.minimum: lambda x, y: where(compare("<", y, x), y, x),
    np.maximum: lambda x, y: where(compare("<", x, y), y, x),
}


_LISTED = {kernel.SWITCH: "switches", kernel.ROOT: "roots"}  # each in its own table
GROUP_STARTS = ("first_timed", "first_load", "first_formula", "first_mixed")  # fields of the kernels' model


def _is_at_most(node: Expression) -> bool:
    """Whether it is the sum of a strict comparison and an equality, which is how `compare` writes <= and >=."""
    if node.head is not operator.add:
        return False
    strict, tie = node.arguments
    return strict.head is less and tie.head is equal and set(strict.arguments) == set(tie.arguments)


def _in_kernel_terms(roots: Sequence[Expression], meaning: Callable[[Query], Expression]) -> list[Expression]:
    plain: dict[Expression, Expression] = {}
    for node in in_order(roots):
        arguments = [plain[each] for each in node.arguments]
        if isinstance(node.head, Query):
            plain[node] = meaning(node.head)
        elif _is_at_most(node):  # as one switch, since a state that slides along it makes the two sides equal
            smaller, larger = (plain[each] for each in node.arguments[0].arguments)
            plain[node] = Expression(1.0) - apply(less, larger, smaller)
        elif node.head in _IN_OTHER_TERMS:
            plain[node] = _IN_OTHER_TERMS[node.head](*arguments)
        else:
            plain[node] = apply(node.head, *arguments) if arguments else node
    return [plain[root] for root in roots]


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
    steps, results = _steps_of(_in_kernel_terms(roots, meaning))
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
