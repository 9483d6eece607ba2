"""What a RATES program saves in a vanishing TIME, written so that rounding does not swallow it.

In M * (1 - EXP(-k * TIME)), or in the difference of an old amount and a new one, that change is lost beside the numbers
that it is added to. Each value is therefore split into what it is at a TIME of zero and its change, to first order.
"""

import operator
from typing import NamedTuple

import numpy as np

from ....expressions.tree import Expression, Query, apply, equal, in_order, less, where
from ....formats.basic.functions import SUBSTEP
from .operations import in_few_operations

_ZERO = Expression(0.0)
_COARSE = 2.0**16  # times a number: adding and subtracting that takes off its last 16 bits
_LARGEST_FLOOR = 1e-6  # mol


class _Split(NamedTuple):
    start: Expression
    change: Expression = _ZERO

    @property
    def value(self) -> Expression:
        return _plus(self.start, self.change)


def _is_zero(value: Expression) -> bool:
    return bool(value.head == 0.0)


def _plus(first: Expression, second: Expression) -> Expression:
    if _is_zero(first) or _is_zero(second):
        return second if _is_zero(first) else first
    return first + second


def _times(first: Expression, second: Expression) -> Expression:
    return _ZERO if _is_zero(first) or _is_zero(second) else first * second


def _sum(first: _Split, second: _Split) -> _Split:
    start = _plus(first.start, second.start)
    if not (_is_zero(first.start) or _is_zero(second.start)):
        # Starts that cancel but for rounding, as in M - (M ^ (1 / 3)) ^ 3, must not hide the change.
        coarse = first.start * _COARSE
        start = (start + coarse) - coarse
    return _Split(start, _plus(first.change, second.change))


def _quotient(first: _Split, second: _Split) -> _Split:
    if _is_zero(second.start):
        return _Split(first.value / second.change)
    start = _ZERO if _is_zero(first.start) else first.start / second.start
    return _Split(start, _plus(first.change, _times(_times(start, second.change), Expression(-1.0))) / second.start)


def _power(base: _Split, power: _Split) -> _Split:
    if _is_zero(base.start):
        return _Split(_ZERO, base.change**power.value)
    start = base.start**power.start
    by_base = _times(power.start * base.start ** (power.start - 1), base.change)
    return _Split(start, _plus(by_base, _times(start * apply(np.log, base.start), power.change)))


def _split(head: object, parts: list[_Split]) -> _Split:
    """Split an operation of which some argument changes with TIME."""
    first, last = parts[0], parts[-1]
    if head is operator.add:
        return _sum(first, last)
    if head is operator.sub:
        return _sum(first, _Split(*(_times(each, Expression(-1.0)) for each in last)))
    if head is operator.mul:
        change = _plus(_times(first.start, last.change), _times(first.change, last.value))
        return _Split(_times(first.start, last.start), change)
    if head is operator.truediv:
        return _quotient(first, last)
    if head is operator.pow:
        return _power(first, last)
    if head is np.exp:
        start = apply(np.exp, first.start)
        return _Split(start, start * first.change)
    if head is np.log and not _is_zero(first.start):
        return _Split(apply(np.log, first.start), first.change / first.start)
    if head is np.where:
        return _Split(*(_choice(first.value, *branches) for branches in zip(parts[1], last, strict=True)))
    assert callable(head)
    return _Split(apply(head, *(part.value for part in parts)))


def _choice(condition: Expression, then: Expression, otherwise: Expression) -> Expression:
    return _ZERO if _is_zero(then) and _is_zero(otherwise) else where(condition, then, otherwise)


def _without_floors(condition: Expression, split: dict[Expression, _Split]) -> Expression:
    """Compare the moles with zero where a condition compares them with a small number.

    A line such as IF moles < 1e-20 THEN moles = 0 drops what is negligible in a whole step, but would drop every rate.
    """
    new: dict[Expression, Expression] = {}
    for node in in_order([condition]):
        new[node] = split[node].value
        if node.head is less:
            small = [each.is_constant and abs(each.head) <= _LARGEST_FLOOR for each in node.arguments]
            sides = [split[each] for each in node.arguments]
            if any(small) and any(not _is_zero(side.change) for side in sides):
                values = [_ZERO if is_small else side.value for is_small, side in zip(small, sides, strict=True)]
                new[node] = apply(less, *values)
        elif node.head in (equal, operator.add, operator.sub, operator.mul):
            new[node] = apply(node.head, *(new[each] for each in node.arguments))
    return new[condition]


def without_cancellation(moles: Expression) -> Expression:
    """Rewrite what a program saves, so that it keeps its digits however short TIME is."""
    (moles,) = in_few_operations([moles])
    split: dict[Expression, _Split] = {}
    floored: set[Expression] = set()  # the nodes that hold a comparison of something that changes with TIME
    for node in in_order([moles]):
        parts = [split[each] for each in node.arguments]
        changes = any(not _is_zero(part.change) for part in parts)
        if (node.head is less and changes) or floored.intersection(node.arguments):
            floored.add(node)
        if node.head is np.where and node.arguments[0] in floored and any(map(_is_zero, node.arguments[1:])):
            parts[0] = _Split(_without_floors(node.arguments[0], split))
        if node.head == Query(SUBSTEP):
            split[node] = _Split(_ZERO, node)
        elif changes:
            split[node] = _split(node.head, parts)
        else:
            split[node] = _Split(Expression(node.head, tuple(part.start for part in parts)))
    return split[moles].value
