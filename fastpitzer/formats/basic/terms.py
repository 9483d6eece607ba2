"""The words of a line of BASIC, and the expressions that they make."""

import re
from collections.abc import Callable, Collection, Hashable, Sequence

from ... import limits
from ...errors import InputError, shorten
from ...expressions.tree import Expression, as_expression, compare, query, where
from .functions import OF_A_NUMBER, OTHER_WORDS, WORDS, Functions, Value, as_absent
from .logic import bitwise_and, bitwise_or
from .places import Place, index_of, recalled

# By name; or by its Place, for what PUT has stored. None is a value that the path decides and no expression can hold.
Variables = dict[Hashable, Value | None]

_TOKEN = re.compile(r"""\s*("[^"]*"|'[^']*'|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[A-Za-z][\w$]*|<[=>]|>=|\S)""", re.A)
_COMPARISONS = ("=", "<", ">", "<=", ">=", "<>")
_LEVELS = (("or", "xor"), ("and",), _COMPARISONS, ("+", "-"), ("*", "/", "mod"))  # the loosest first


def tokens_of(line: str) -> list[str]:
    """In lower case but for text in quotes, and without a remark."""
    tokens = [each if each[0] in "\"'" else each.lower() for each in _TOKEN.findall(line)]
    return tokens[: tokens.index("rem")] if "rem" in tokens else tokens


def refusal(word: str) -> InputError:
    return InputError(f"{shorten(word).upper()} is not among the BASIC that fastpitzer reads")


def _combine(sign: str, left: Value, right: Value) -> Value:
    if isinstance(left, str) and isinstance(right, str) and sign in ("+", "=", "<>"):
        limits.require_at_most(len(left + right), limits.EXPRESSION_LENGTH, "the length of a text")
        return left + right if sign == "+" else as_expression((left == right) == (sign == "="))
    if isinstance(left, str) or isinstance(right, str):
        raise InputError(f"{sign} cannot take text here")
    if sign == "<" and left.head == WORDS["m"].head and right.head == 0.0:
        return as_expression(0)  # PHREEQC never reads what such a condition guards, so programs have mistakes there
    if sign in _COMPARISONS:
        return compare(sign, left, right)
    if sign in ("and", "or"):
        return bitwise_and(left, right) if sign == "and" else bitwise_or(left, right)
    if sign in ("/", "^"):  # as in PHREEQC, 1/0 and every power of 0 are 0
        return where(right, left / right, 0) if sign == "/" else where(left, left**right, 0)
    if sign not in ("+", "-", "*"):
        raise refusal(sign)
    return left + right if sign == "+" else left - right if sign == "-" else left * right


class Terms:
    """Takes tokens from the front. `kinds` are the queries that a program of this sort may make.

    `calculate` runs the program that CALC_VALUE names, beside these variables.
    """

    def __init__(
        self,
        tokens: Sequence[str],
        variables: Variables,
        functions: Functions,
        kinds: Collection[str],
        calculate: Callable[[str, Variables], Expression],
    ) -> None:
        self._tokens, self._variables, self._functions, self._kinds = list(tokens)[::-1], variables, functions, kinds
        self._calculate, self._depth = calculate, 0

    @property
    def rest(self) -> list[str]:
        return self._tokens[::-1]

    def take(self, *choices: str) -> str:
        """The next token, if it is one of these or none is given; otherwise empty."""
        return self._tokens.pop() if self._tokens and (not choices or self._tokens[-1] in choices) else ""

    def expect(self, token: str) -> None:
        if not self.take(token):
            raise InputError(f"expected {token.upper()}, not '{shorten(self.take() or 'the end of the line')}'")

    def value(self, level: int = 0) -> Value:
        if level == len(_LEVELS):
            return self._power()
        left = self.value(level + 1)
        while sign := self.take(*_LEVELS[level]):
            left = _combine(sign, left, self.value(level + 1))
        return left

    def number(self) -> Expression:
        return self._as_number(self.value())

    def whole_number(self) -> int:
        """Read a number that is the same in every cell."""
        return self._as_index(self.value())

    def place(self) -> Place:
        """Read the indices of PUT or GET, which have commas between them."""
        indices = [index_of(self.number())]
        while self.take(","):
            indices.append(index_of(self.number()))
        return tuple(indices)

    @staticmethod
    def _as_number(value: Value) -> Expression:
        if isinstance(value, str):
            raise InputError(f"expected a number, not the text '{shorten(value)}'")
        return value

    def _as_index(self, value: Value) -> int:
        if not (number := self._as_number(value)).is_constant or not abs(number.head) < 1e15:
            raise InputError("an index or a line number must not depend on the solution")
        return round(number.head)

    def _power(self) -> Value:
        """A sign binds tighter than it, and it groups from the right."""
        chain = [self._factor()]
        while self.take("^"):
            chain.append(self._factor())
        result = chain.pop()
        while chain:
            result = _combine("^", chain.pop(), result)
        return result

    def _factor(self) -> Value:
        self._depth += 1
        limits.require_at_most(self._depth, limits.NESTING, "the nesting of the expression")
        token = self.take()
        value = self._word(token) if token[:1].isalpha() else self._literal(token)
        self._depth -= 1
        return value

    def _literal(self, token: str) -> Value:
        if token in ("+", "-"):
            return self._as_number(self._factor()) * (1 if token == "+" else -1)
        if token == "(":
            value = self.value()
            self.expect(")")
            return value
        if len(token) > 1 and token[0] in "\"'":
            return token[1:-1]
        if not re.match(r"\.?[0-9]", token):
            raise InputError(f"expected a value, not '{token or 'the end of the line'}'")
        return as_expression(float(token))

    def _word(self, word: str) -> Value:
        if word in OF_A_NUMBER:
            return OF_A_NUMBER[word](self._as_number(self._factor()))
        if word == "get":
            return self._stored()
        if word == "parm":
            return self._allowed(word, query("parameter", str(self._as_index(self._factor()))))
        if word == "calc_value":
            return self._calculate(self._name(word), self._variables)
        if word in self._functions.by_word:
            name = self._name(word)
            is_padded = name != name.strip() and word != "gfw"  # PHREEQC takes a space as a part of the name
            return self._allowed(word, self._functions.by_word[word](as_absent(name) if is_padded else name))
        if word in WORDS:
            return self._allowed(word, WORDS[word])
        if word in OTHER_WORDS or self.take("("):
            raise refusal(word)
        if (value := self._variables.get(word, "" if word.endswith("$") else as_expression(0))) is None:
            raise InputError(f"the text {word} must not depend on the solution")
        return value

    def _name(self, word: str) -> str:
        """Read the one argument of a function, which is a text."""
        has_bracket = self.take("(")
        if not isinstance(name := self.value() if has_bracket else self._factor(), str):
            raise InputError(f"{word.upper()} takes a name in quotes")
        if has_bracket and self.take(","):
            raise InputError(f"{word.upper()} with more than a name is not among the BASIC that fastpitzer reads")
        if has_bracket:
            self.expect(")")
        return name

    def _allowed(self, word: str, value: Value) -> Value:
        if not isinstance(value, str) and any(each.kind not in self._kinds for each in value.queries):
            raise InputError(f"{word.upper()} cannot be used in this sort of program")
        return value

    def _stored(self) -> Value:
        self.expect("(")
        place = self.place()
        self.expect(")")
        value = self._variables.get(place)
        return self._allowed("get", recalled(place) if value is None else value)
