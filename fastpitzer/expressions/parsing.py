"""The syntax of recipes and rates. It is parsed against a whitelist and never given to `eval`."""

import ast
import operator
import unicodedata
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np

from .. import limits
from ..errors import InputError, shorten, unknown
from ..text import plain
from ..units import Numbers
from .tree import Expression, apply, compare, query, where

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
_SIGNS: dict[type, str] = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "=", ast.NotEq: "<>"}
_LONGEST_CHAIN = 200  # a + b + c + ... nests to the left without any brackets


@dataclass(frozen=True)
class Vocabulary:
    names: Mapping[str, Expression]
    kind: str = "axis"  # of those names, for messages
    queries: Collection[str] = ()  # the functions that take a name in quotes

    @property
    def allowed(self) -> str:
        return f"numbers, {self.kind} names, + - * / **, brackets and " + ", ".join(self.functions)

    @property
    def functions(self) -> list[str]:
        return [*_FUNCTIONS, "where", *self.queries]


def _checked(expression: Expression) -> Expression:
    if expression.is_constant and not abs(expression.head) < 1e300:
        raise InputError("a number in it is not finite")
    return expression


def _apply(function: Callable[..., Numbers], arguments: list[Expression]) -> Expression:
    if function is operator.pow and arguments[1].is_constant:
        limits.require_at_most(abs(arguments[1].head), limits.POWER, "the exponent")
    return _checked(apply(function, *arguments))


def _call(name: str, arguments: list[ast.expr], words: Vocabulary, depth: int) -> Expression:
    match name, arguments:
        case _, [ast.Constant(value=str() as label)] if name in words.queries:
            return query(name, label)
        case "where", [ast.Compare(left=left, ops=[op], comparators=[right]), *sides] if (
            len(sides) == 2 and type(op) in _SIGNS
        ):
            a, b, then, otherwise = (_convert(each, words, depth) for each in [left, right, *sides])
            return where(compare(_SIGNS[type(op)], a, b), then, otherwise)
        case "where", _:
            raise InputError("write where(a > b, x, y), with one comparison")
    if name in words.queries:
        raise InputError(f"{name} takes one name in quotes")
    if name not in _FUNCTIONS:
        raise unknown("function", name, words.functions)
    if len(arguments) != _FUNCTIONS[name].nin:
        raise InputError(f"{name} takes {_FUNCTIONS[name].nin} argument(s)")
    return _apply(_FUNCTIONS[name], [_convert(each, words, depth) for each in arguments])


def _convert(node: ast.AST, words: Vocabulary, depth: int, chain: int = 0) -> Expression:
    limits.require_at_most(depth, limits.NESTING, "the nesting of the expression")
    limits.require_at_most(chain, _LONGEST_CHAIN, "the number of operations in a row")
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return _checked(Expression(float(min(value, 1e300))))
        case ast.Name(id=name):
            spelled = {unicodedata.normalize("NFKC", own): own for own in words.names}  # as Python's parser spells them
            if name not in spelled:
                raise unknown(words.kind, name, words.names)
            return words.names[spelled[name]]
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            sides = [_convert(left, words, depth, chain + 1), _convert(right, words, depth + 1, chain)]
            return _apply(_OPERATORS[type(op)], sides)
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _apply(_OPERATORS[type(op)], [_convert(operand, words, depth + 1, chain)])
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            return _call(name, arguments, words, depth + 1)
        case ast.Tuple():
            raise InputError("it has a comma; write a decimal point")
    raise InputError(f"only {words.allowed} are allowed")


def parse_expression(text: str, names: Collection[str] | Vocabulary) -> Expression:
    words = names if isinstance(names, Vocabulary) else Vocabulary({name: Expression(name) for name in names})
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
        raise InputError(f"cannot read the expression '{shorten(text)}'; only {words.allowed} are allowed") from None
    try:
        return _convert(tree.body, words, 0)
    except InputError as error:
        raise InputError(f"in the expression '{shorten(text)}': {error}") from None
