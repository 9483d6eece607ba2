"""Writes expressions in the few operations that the kernels have."""

import operator
from collections.abc import Callable, Sequence

import numpy as np

from ....chemistry.temperature import LN10
from ....expressions.tree import Expression, Query, apply, compare, equal, in_order, less, where

_IN_OTHER_TERMS: dict[object, Callable[..., Expression]] = {
    operator.neg: lambda x: x * -1,
    operator.pos: lambda x: x,
    np.sqrt: lambda x: x**0.5,
    np.log10: lambda x: apply(np.log, x) / LN10,
    np.absolute: lambda x: where(compare("<", x, 0), x * -1, x),
    np.minimum: lambda x, y: where(compare("<", y, x), y, x),
    np.maximum: lambda x, y: where(compare("<", x, y), y, x),
}
_AMOUNTS = ("element_total", "molality", "phase_amount", "member_amount", "gas_amount")
_NONE_LEFT = 1e-30  # mol, or mol/kg


def _is_at_most(node: Expression) -> bool:
    """Whether it is the sum of a strict comparison and an equality, which is how `compare` writes <= and >=."""
    if node.head is not operator.add:
        return False
    strict, tie = node.arguments
    return strict.head is less and tie.head is equal and set(strict.arguments) == set(tie.arguments)


def in_few_operations(roots: Sequence[Expression]) -> list[Expression]:
    """Give the same expressions with only +, -, *, /, powers, exp, log, <, = and where."""
    plain: dict[Expression, Expression] = {}
    for node in in_order(roots):
        arguments = [plain[each] for each in node.arguments]
        if not arguments:
            plain[node] = node
        elif _is_at_most(node):  # as one switch, since a state that slides along it makes the two sides equal
            smaller, larger = (plain[each] for each in node.arguments[0].arguments)
            plain[node] = Expression(1.0) - apply(less, larger, smaller)
        elif node.head in _IN_OTHER_TERMS:
            plain[node] = _IN_OTHER_TERMS[node.head](*arguments)
        else:
            plain[node] = apply(node.head, *arguments)
    return [plain[root] for root in roots]


def with_none_left(roots: Sequence[Expression]) -> list[Expression]:
    """Turn each comparison of an amount with zero into a threshold, after `in_few_operations`.

    A solute that has run out is never quite zero, and a solid that forms must be a switch.
    """
    new: dict[Expression, Expression] = {}
    amounts: set[Expression] = set()
    for node in in_order(roots):
        own = [each for each in node.arguments if each in amounts]
        others = [each.head for each in node.arguments if each not in amounts]
        new[node] = Expression(node.head, tuple(new[each] for each in node.arguments))
        is_read = isinstance(node.head, Query) and node.head.kind in _AMOUNTS
        is_sum = node.head is operator.add and not others
        is_in_mol = node.head is operator.mul and others == [Query("water_mass")]
        if is_read or is_sum or is_in_mol:
            amounts.add(node)
        elif node.head is less and others == [0.0] and node.arguments[1] in amounts:
            new[node] = apply(less, _NONE_LEFT, own[0])
        elif node.head is equal and own and others == [0.0]:
            new[node] = Expression(1.0) - apply(less, _NONE_LEFT, own[0])
    return [new[root] for root in roots]
