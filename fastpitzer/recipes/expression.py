"""Arithmetic in the axis names. It is parsed against a whitelist and never given to `eval`."""

import ast
import operator
import unicodedata
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError, shorten, unknown
from ..text import plain
from ..units import Numbers

_OPERATORS: dict[type, Callable[..., Numbers]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, np.ufunc] = {
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "ln": np.log,
    "log10": np.log10,
    "abs": np.absolute,
    "min": np.minimum,
    "max": np.maximum,
}
_ALLOWED = "numbers, axis names, + - * / **, brackets and " + ", ".join(_FUNCTIONS)
_LONGEST_CHAIN = 200  # a + b + c + ... nests to the left without any brackets


@dataclass(frozen=True)
class Expression:
    """A number, the name of an axis, or a function of other expressions."""

    head: Any
    arguments: tuple["Expression", ...] = ()

    @property
    def names(self) -> set[str]:
        return {self.head} if isinstance(self.head, str) else set().union(*(each.names for each in self.arguments))

    def __call__(self, axes: Mapping[str, Numbers]) -> Numbers:
        if not self.arguments:
            return axes[self.head] if isinstance(self.head, str) else np.float64(self.head)
        with np.errstate(all="ignore"):  # a cell with no finite value is flagged as invalid input
            return self.head(*[argument(axes) for argument in self.arguments])


def _apply(function: Callable[..., Numbers], arguments: list[Expression]) -> Expression:
    if function is operator.pow and not arguments[1].names:
        limits.require_at_most(abs(arguments[1].head), limits.POWER, "the exponent")
    expression = Expression(function, tuple(arguments))
    return expression if any(each.arguments or each.names for each in arguments) else _constant(expression({}))


def _constant(value: Any) -> Expression:
    if not abs(value) < 1e300:
        raise InputError("a number in it is not finite")
    return Expression(float(value))


def _convert(node: ast.AST, names: Collection[str], depth: int, chain: int = 0) -> Expression:
    limits.require_at_most(depth, limits.NESTING, "the nesting of the expression")
    limits.require_at_most(chain, _LONGEST_CHAIN, "the number of operations in a row")
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return _constant(value)
        case ast.Name(id=name):
            spelled = {unicodedata.normalize("NFKC", axis): axis for axis in names}  # as Python's parser spells them
            if name not in spelled:
                raise unknown("axis", name, names)
            return Expression(spelled[name])
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            sides = [_convert(left, names, depth, chain + 1), _convert(right, names, depth + 1, chain)]
            return _apply(_OPERATORS[type(op)], sides)
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _apply(_OPERATORS[type(op)], [_convert(operand, names, depth + 1, chain)])
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            if name not in _FUNCTIONS:
                raise unknown("function", name, _FUNCTIONS)
            if len(arguments) != _FUNCTIONS[name].nin:
                raise InputError(f"{name} takes {_FUNCTIONS[name].nin} argument(s)")
            return _apply(_FUNCTIONS[name], [_convert(each, names, depth + 1, chain) for each in arguments])
        case ast.Tuple():
            raise InputError("it has a comma; write a decimal point")
    raise InputError(f"only {_ALLOWED} are allowed")


def parse_expression(text: str, names: Collection[str]) -> Expression:
    limits.require_at_most(len(text), limits.EXPRESSION_LENGTH, "the length of the expression")
    depth = 0
    for character in text:
        depth += (character == "(") - (character == ")")
        limits.require_at_most(depth, limits.NESTING, "the nesting of brackets")
    source = " ".join(plain(text).replace("^", "**").replace("×", "*").split())
    try:
        if "#" in source:
            raise SyntaxError
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"cannot read the expression '{shorten(text)}'; only {_ALLOWED} are allowed") from None
    try:
        return _convert(tree.body, names, 0)
    except InputError as error:
        raise InputError(f"in the expression '{shorten(text)}': {error}") from None
