"""Rewrites exponentials that meet, so that a rate which is finite does not overflow on the way.

A logistic release is exp(x) / (1 + exp(x)) ** 2, and long after its peak both parts are beyond any float. Each part is
therefore carried as a mantissa and an exponent, and the exponents cancel before their exponential is taken.
"""

import operator
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....chemistry.temperature import LN10
from ....expressions.tree import Expression, Query, apply, in_order

# The exponentials of these, such as that in Arrhenius's law, are left as they are.
_BOUNDED = ("parameter", "temperature", "pressure", "initial_amount", "ln_gamma")
_ONE, _ZERO = Expression(1.0), Expression(0.0)


class _Scaled(NamedTuple):
    """A value is held as mantissa * exp(exponent), so that it may lie beyond the range of a float."""

    mantissa: Expression
    exponent: Expression = _ZERO

    @property
    def is_wide(self) -> bool:
        return self.exponent is not _ZERO

    def in_units_of(self, exponent: Expression) -> Expression:
        return self.mantissa * apply(np.exp, self.exponent - exponent)


def _sum(node: Expression, first: _Scaled, second: _Scaled) -> _Scaled:
    larger = apply(np.fmax, first.exponent, second.exponent)
    return _Scaled(apply(node.head, first.in_units_of(larger), second.in_units_of(larger)), larger)


def _is_ln_ratio(exponent: Expression) -> bool:
    """Whether it is the logarithm of a saturation ratio, which stays in range and is in nearly every rate."""
    return exponent.head is operator.mul and exponent.arguments[1].head == LN10


def _scaled(node: Expression, parts: Sequence[_Scaled], plain: Expression, is_unbounded: bool) -> _Scaled:
    """Give the form of a node from those of its arguments. `plain` is its value as one number."""
    if node.head is np.exp and is_unbounded and not _is_ln_ratio(plain.arguments[0]):
        return _Scaled(_ONE, plain.arguments[0])
    if node.head is operator.pow:
        base, power = plain.arguments
        if base.is_constant and base.head > 0 and is_unbounded:
            return _Scaled(_ONE, power * float(np.log(base.head)))
        if parts[0].is_wide:
            return _Scaled(parts[0].mantissa ** power, parts[0].exponent * power)
    if not any(part.is_wide for part in parts):
        return _Scaled(plain)
    if node.head is operator.mul:
        return _Scaled(parts[0].mantissa * parts[1].mantissa, parts[0].exponent + parts[1].exponent)
    if node.head is operator.truediv:
        return _Scaled(parts[0].mantissa / parts[1].mantissa, parts[0].exponent - parts[1].exponent)
    if node.head in (operator.add, operator.sub):
        return _sum(node, *parts)
    return _Scaled(plain)


def without_overflow(roots: Sequence[Expression]) -> list[Expression]:
    """Rewrite each product or quotient of two exponentials, and each logarithm of one. All else stays as it is."""
    plain: dict[Expression, Expression] = {}
    scaled: dict[Expression, _Scaled] = {}
    unbounded: set[Expression] = set()
    for node in in_order(roots):
        if (isinstance(node.head, Query) and node.head.kind not in _BOUNDED) or unbounded.intersection(node.arguments):
            unbounded.add(node)
        parts = [scaled[each] for each in node.arguments]
        plain[node] = Expression(node.head, tuple(plain[each] for each in node.arguments))
        scaled[node] = _scaled(node, parts, plain[node], node in unbounded)
        if node.head in (operator.mul, operator.truediv) and all(part.is_wide for part in parts):
            plain[node] = scaled[node].mantissa * apply(np.exp, scaled[node].exponent)
        elif node.head is np.log and parts[0].is_wide:
            plain[node] = apply(np.log, parts[0].mantissa) + parts[0].exponent
            scaled[node] = _Scaled(plain[node])
    return [plain[root] for root in roots]
