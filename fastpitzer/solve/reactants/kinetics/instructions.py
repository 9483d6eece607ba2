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


class _Step(NamedTuple):
    operation: int
    operands: tuple[int, ...] = ()  # earlier steps
    row: int = 0
    value: float = 0.0


def _in_kernel_terms(roots: Sequence[Expression], meaning: Callable[[Query], Expression]) -> list[Expression]:
    plain: dict[Expression, Expression] = {}
    for node in in_order(roots):
        arguments = [plain[each] for each in node.arguments]
        if isinstance(node.head, Query):
            plain[node] = meaning(node.head)
        elif node.head in _IN_OTHER_TERMS:
            plain[node] = _IN_OTHER_TERMS[node.head](*arguments)
        else:
            plain[node] = apply(node.head, *arguments) if arguments else node
    return [plain[root] for root in roots]


def pack_instructions(
    tables: Tables, roots: Sequence[Expression], meaning: Callable[[Query], Expression], varying_rows: set[int]
) -> list[int]:
    """Returns the instruction that gives each. `meaning` puts a query in terms of loads."""
    roots = _in_kernel_terms(roots, meaning)
    steps: dict[_Step, int] = {}
    number: dict[Expression, int] = {}
    varies: dict[int, bool] = {}
    for node in in_order(roots):
        if node.arguments:
            step = _Step(_OPERATIONS[node.head], tuple(number[each] for each in node.arguments))
        else:
            step = (
                _Step(kernel.CONSTANT, value=node.head) if node.is_constant else _Step(node.head[0], (), node.head[1])
            )
        number[node] = steps.setdefault(step, len(steps))
        is_steady_load = step.operation == kernel.CONSTANT or (
            step.operation == kernel.GIVEN and step.row not in varying_rows
        )
        varies[number[node]] = any(varies[each] for each in step.operands) if step.operands else not is_steady_load
    limits.require_at_most(len(steps), limits.RATE_OPERATIONS, "the number of operations in the rates")
    ordered = sorted(steps, key=lambda step: varies[steps[step]])
    place = {steps[step]: k for k, step in enumerate(ordered)}
    for step in ordered:
        operands = dict(zip("abc", [place[each] for each in step.operands] or [step.row], strict=False))
        tables.add("instructions", operation=step.operation, value=step.value, **operands)
    tables.scalars["n_steady"] = len(steps) - sum(varies.values())
    return [place[number[root]] for root in roots]
