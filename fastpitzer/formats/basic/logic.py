"""AND, OR and NOT. In PHREEQC they work on the bits of whole numbers, so NOT 1 is -2, and that counts as true."""

import operator
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...expressions.tree import Expression, as_expression, compare, equal, less


class _Bits(NamedTuple):
    """A whole number, of which only the lowest bit depends on the cell."""

    lowest: Expression
    others: int  # an even number

    def joined(self) -> Expression:
        return self.lowest + self.others if self.others else self.lowest


def _is_truth(value: Expression) -> bool:
    """Say whether a value can only be 0 or 1, as a comparison or a flag can."""
    pending, seen = [value], set()
    while pending:
        node = pending.pop()
        if node in seen or node.head in (less, equal) or (node.is_constant and node.head in (0.0, 1.0)):
            continue
        seen.add(node)
        if node.head is np.where:
            pending += node.arguments[1:]
        elif node.head is operator.mul:
            pending += node.arguments
        elif not (node.head is operator.add and _are_cases(*node.arguments)):
            return False
    return True


def _are_cases(first: Expression, second: Expression) -> bool:
    """Recognise the two halves of <=, >= or <>, which are never both true."""
    if first.head not in (less, equal) or second.head not in (less, equal):
        return False
    own, other = ([each.head if each.is_constant else each for each in half.arguments] for half in (first, second))
    if first.head is not second.head:
        return set(own) == set(other)
    return first.head is less and own == other[::-1]


def _bits(word: str, value: Expression) -> _Bits:
    if value.is_constant and abs(value.head) < 2**31:
        return _Bits(as_expression(int(value.head) & 1), int(value.head) & ~1)
    if _is_truth(value):
        return _Bits(value, 0)
    if value.head is operator.add and _is_truth(value.arguments[0]):
        lowest, others = value.arguments
        if others.is_constant and others.head % 2 == 0:
            return _Bits(lowest, int(others.head))
    raise InputError(f"{word} works on the bits of a number, and is read only for comparisons; write x <> 0 for x")


def bitwise_and(left: Expression, right: Expression) -> Expression:
    first, second = _bits("AND", left), _bits("AND", right)
    return _Bits(compare("<>", first.lowest * second.lowest, 0), first.others & second.others).joined()


def bitwise_or(left: Expression, right: Expression) -> Expression:
    first, second = _bits("OR", left), _bits("OR", right)
    return _Bits(compare("<>", first.lowest + second.lowest, 0), first.others | second.others).joined()


def bitwise_not(value: Expression) -> Expression:
    bits = _bits("NOT", value)
    return _Bits(compare("=", bits.lowest, 0), ~bits.others & ~1).joined()
