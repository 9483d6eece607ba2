"""The one tree that a recipe's syntax and PHREEQC's BASIC both give."""

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..units import Numbers


class Query(NamedTuple):
    """Something that a cell knows, such as ("molality", "Na+"). The units are those of the variables of a result."""

    kind: str
    name: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Expression:
    """A number, a name, a Query, or a function of other expressions. Branches may be shared."""

    head: Any
    arguments: tuple["Expression", ...] = ()

    @property
    def is_constant(self) -> bool:
        return isinstance(self.head, float)

    @property
    def names(self) -> set[str]:
        return {node.head for node in in_order([self]) if isinstance(node.head, str)}

    @property
    def queries(self) -> list[Query]:
        return list(dict.fromkeys(node.head for node in in_order([self]) if isinstance(node.head, Query)))

    def __call__(self, leaves: Mapping[Any, Numbers]) -> Numbers:
        return evaluate(in_order([self]), leaves)[self]

    def __add__(self, other: "Operand") -> "Expression":
        return apply(operator.add, self, other)

    def __sub__(self, other: "Operand") -> "Expression":
        return apply(operator.sub, self, other)

    def __mul__(self, other: "Operand") -> "Expression":
        return apply(operator.mul, self, other)

    def __truediv__(self, other: "Operand") -> "Expression":
        return apply(operator.truediv, self, other)

    def __pow__(self, other: "Operand") -> "Expression":
        return apply(operator.pow, self, other)


Operand = Expression | float


def as_expression(operand: Operand) -> Expression:
    return operand if isinstance(operand, Expression) else Expression(float(operand))


def query(kind: str, name: str = "") -> Expression:
    return Expression(Query(kind, name))


def apply(function: Callable[..., Any], *operands: Operand) -> Expression:
    """What is constant is worked out at once."""
    arguments = tuple(map(as_expression, operands))
    if function is np.where and (arguments[0].is_constant or arguments[1] is arguments[2]):
        return arguments[1] if arguments[0].head else arguments[2]
    expression = Expression(function, arguments)
    return Expression(float(expression({}))) if all(each.is_constant for each in arguments) else expression


def where(condition: Operand, then: Operand, otherwise: Operand) -> Expression:
    return apply(np.where, condition, then, otherwise)


def less(left: Numbers, right: Numbers) -> Numbers:
    """As 1 or 0, so that truths can be added and multiplied."""
    return np.less(left, right).astype(float)


def equal(left: Numbers, right: Numbers) -> Numbers:
    return np.equal(left, right).astype(float)


def compare(sign: str, left: Operand, right: Operand) -> Expression:
    """`sign` holds those of <, = and > that make it true."""
    cases = {"<": (less, left, right), ">": (less, right, left), "=": (equal, left, right)}
    first, *others = (apply(*cases[each]) for each in sign)
    return sum(others, first)


def in_order(roots: Iterable[Expression]) -> list[Expression]:
    """Each node once, after its arguments. A long program nests too deeply for recursion."""
    done: dict[Expression, None] = {}
    pending = [(root, False) for root in roots]
    while pending:
        node, is_ready = pending.pop()
        if is_ready:
            done[node] = None
        elif node not in done:
            pending += [(node, True), *((argument, False) for argument in node.arguments)]
    return list(done)


def substituted(roots: Sequence[Expression], leaves: Mapping[Any, Expression]) -> list[Expression]:
    """The same expressions, with these in place of some names and queries."""
    new: dict[Expression, Expression] = {}
    for node in in_order(roots):
        if node.arguments:
            new[node] = apply(node.head, *(new[each] for each in node.arguments))
        else:
            new[node] = leaves.get(node.head, node)
    return [new[root] for root in roots]


def evaluate(nodes: Iterable[Expression], leaves: Mapping[Any, Numbers]) -> dict[Expression, Numbers]:
    """`nodes` are in order."""
    values: dict[Expression, Numbers] = {}
    with np.errstate(all="ignore"):  # a cell with no finite value is flagged as invalid input
        for node in nodes:
            if node.arguments:
                values[node] = node.head(*[values[argument] for argument in node.arguments])
            else:
                values[node] = np.float64(node.head) if node.is_constant else leaves[node.head]
    return values
