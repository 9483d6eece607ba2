"""Follows every path through a program at once. Where paths meet, each variable becomes a choice between them."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import reduce
from typing import NamedTuple

from ... import limits
from ...chemistry.database import Database
from ...errors import InputError, at, shorten
from ...expressions.tree import Expression, as_expression, compare, query, where
from .functions import OTHER_WORDS, RECALLED, WORDS, Functions, Value
from .terms import Terms, Variables, refusal, tokens_of

_SAVED, _PUNCHED, _NEXT_DATUM = "what is saved", "the number punched", "the next datum"  # no names of variables
_ZERO, _END = as_expression(0), 10**18


class _Path(NamedTuple):
    taken: Expression  # 1 or 0
    variables: Variables


def place_name(indices: tuple[int, ...]) -> str:
    """The name of a place that PUT stores in."""
    return ", ".join(map(str, indices))


def _merged(first: _Path, second: _Path) -> _Path:
    variables: Variables = {}
    for name in {**first.variables, **second.variables}:
        unset = query(RECALLED, place_name(name)) if isinstance(name, tuple) else _ZERO
        a, b = first.variables.get(name, unset), second.variables.get(name, unset)
        if isinstance(a, Expression) and isinstance(b, Expression):
            variables[name] = a if a.is_constant and a.head == b.head else where(first.taken, a, b)
        else:
            variables[name] = a if a == b else None
    return _Path(first.taken + second.taken, variables)


def _numbered_lines(text: str) -> dict[int, list[str]]:
    limits.require_at_most(len(text), limits.PROGRAM_LENGTH, "the length of the program")
    lines = {}
    for line in text.splitlines():
        if tokens := tokens_of(line.partition("#")[0]):
            if not (tokens[0].isascii() and tokens[0].isdigit() and len(tokens[0]) < 10):
                raise InputError(f"the line '{shorten(line.strip())}' has no number")
            lines[int(tokens[0])] = tokens[1:]
    return dict(sorted(lines.items()))


def _branches(tokens: list[str]) -> tuple[list[str], list[str]]:
    """What follows THEN, up to its own ELSE, and the rest. A bare number is a jump."""
    open_ifs, split = 1, len(tokens)
    for place, token in enumerate(tokens):
        open_ifs += (token == "if") - (token == "else")
        if not open_ifs:
            split = place
            break
    then, otherwise = (
        ["goto"] * (part[:1] != [] and part[0].isdigit()) + part for part in (tokens[:split], tokens[split + 1 :])
    )
    return then, otherwise


class _Run:
    def __init__(self, text: str, database: Database, kinds: Collection[str]) -> None:
        self._lines, self._functions, self._kinds = _numbered_lines(text), Functions(database), kinds
        self._arriving: defaultdict[int, list[_Path]] = defaultdict(list)
        self._number = self._work = 0
        self._data: list[tuple[int, Value]] = []
        for number, tokens in self._lines.items():
            terms = self._terms(tokens, {})
            with at(f"line {number}"):
                while terms.take("data", *[","] * (tokens[:1] == ["data"])):
                    self._data.append((number, terms.value()))

    def _terms(self, tokens: Sequence[str], variables: Variables) -> Terms:
        return Terms(tokens, variables, self._functions, self._kinds)

    def to_the_end(self, stored: Variables) -> Variables:
        paths = [_Path(as_expression(1), dict(stored))]
        for number, tokens in self._lines.items():
            self._number = number
            if paths := paths + self._arriving.pop(number, []):
                with at(f"line {number}"):
                    paths = self._statements(tokens, reduce(_merged, paths))
        return reduce(_merged, paths + self._arriving[_END]).variables

    def _statements(self, tokens: list[str], path: _Path, depth: int = 0) -> list[_Path]:
        """Returns the paths that reach the end of the line."""
        terms = self._terms(tokens, path.variables)
        while word := terms.take():
            if word == "if":
                return self._branch(terms, path, depth + 1)
            if word in ("goto", "end", "stop"):
                self._jump(terms.indices()[0] if word == "goto" else _END, path)
                return []
            if word in ("data", "print"):
                while terms.take() not in ("", ":"):
                    pass
            elif word != ":":
                self._act(word, terms, path.variables)
                if terms.rest:
                    terms.expect(":")
        return [path]

    def _branch(self, terms: Terms, path: _Path, depth: int) -> list[_Path]:
        self._work += len(path.variables) + 1
        limits.require_at_most(depth, limits.NESTING, "the nesting of IF")
        limits.require_at_most(self._work, limits.PROGRAM_LENGTH, "the number of branches times that of variables")
        is_false = compare("=", terms.number(), 0)
        terms.expect("then")
        reaching = []
        for tokens, is_taken in zip(_branches(terms.rest), (compare("=", is_false, 0), is_false), strict=True):
            if is_taken.head != 0.0:
                reaching += self._statements(tokens, _Path(path.taken * is_taken, dict(path.variables)), depth)
        return reaching

    def _jump(self, target: int, path: _Path) -> None:
        if target <= self._number:
            raise InputError(f"GOTO {target} leads back, and loops are not read")
        if target not in self._lines and target != _END:
            raise InputError(f"GOTO {target} leads to no line")
        self._arriving[target].append(path)

    def _count(self, variables: Variables, name: str) -> int:
        """And add one to it."""
        count = variables.get(name, _ZERO)
        if not isinstance(count, Expression) or not count.is_constant:
            raise InputError(f"{name} must not depend on the solution")
        variables[name] = count + 1
        return int(count.head)

    def _act(self, word: str, terms: Terms, variables: Variables) -> None:
        if word == "save":
            variables[_SAVED] = terms.number()
        elif word == "put":
            terms.expect("(")
            value = terms.number()
            terms.expect(",")
            variables[terms.indices()] = value
            terms.expect(")")
        elif word == "restore":
            first = terms.indices()[0] if terms.rest[:1] not in ([], [":"]) else 0
            variables[_NEXT_DATUM] = as_expression(sum(number < first for number, _ in self._data))
        elif word in ("read", "punch"):
            self._each_in_list(word, terms, variables)
        else:
            name = terms.take() if word == "let" else word
            if name in WORDS or name in OTHER_WORDS or not name[:1].isalpha() or not terms.take("="):
                raise refusal(name)
            variables[name] = terms.value()

    def _each_in_list(self, word: str, terms: Terms, variables: Variables) -> None:
        while terms.rest[:1] not in ([], [":"]):
            if word == "punch":
                value = terms.number()
                variables[f"column {self._count(variables, _PUNCHED)}"] = value
            elif (place := self._count(variables, _NEXT_DATUM)) < len(self._data):
                variables[terms.take()] = self._data[place][1]
            else:
                raise InputError("READ finds no more DATA")
            terms.take(",")


def saved_by(text: str, database: Database, kinds: Collection[str], stored: Variables) -> Expression:
    """What a rate program gives to SAVE. `stored` is what earlier programs have PUT, and gains this one's."""
    variables = _Run(text, database, kinds).to_the_end(stored)
    stored |= {name: value for name, value in variables.items() if isinstance(name, tuple)}
    if not isinstance(saved := variables.get(_SAVED), Expression):
        raise InputError("it has no SAVE")
    return saved


def punched_by(text: str, database: Database, kinds: Collection[str]) -> list[Expression]:
    variables = _Run(text, database, kinds).to_the_end({})
    count = variables.get(_PUNCHED, _ZERO)
    if not isinstance(count, Expression) or not count.is_constant:
        raise InputError(f"{_PUNCHED} must not depend on the solution")
    return [column for k in range(int(count.head)) if isinstance(column := variables[f"column {k}"], Expression)]
