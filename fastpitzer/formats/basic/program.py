"""Follows every path through a program at once. Where paths meet, each variable becomes a choice between them."""

import operator
from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ... import limits
from ...chemistry.database import Database
from ...chemistry.records import CALCULATED
from ...errors import InputError, at, shorten
from ...expressions.tree import Expression, as_expression, compare, in_order, where
from .functions import OTHER_WORDS, WORDS, Functions, Value
from .places import recalled
from .terms import Terms, Variables, refusal, tokens_of

_SAVED, _PUNCHED, _NEXT_DATUM = "what is saved", "the number punched", "the next datum"  # no names of variables
NO_NUMBER = as_expression(float(np.float32(1e30)))  # PhreeqcRM's mark
_ZERO = as_expression(0)


class _Path(NamedTuple):
    taken: Expression  # 1 or 0
    variables: Variables


class Punched(NamedTuple):
    """The columns of a USER_PUNCH. One is `NO_NUMBER` where it holds a text, or where a condition leaves it out."""

    columns: list[Expression]
    stored: Variables  # by the places that it has PUT in


def _merged(first: _Path, second: _Path) -> _Path:
    variables: Variables = {}
    for name in {**first.variables, **second.variables}:
        unset = recalled(name) if isinstance(name, tuple) else NO_NUMBER if isinstance(name, int) else _ZERO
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


def _places_in(variables: Variables) -> Variables:
    return {name: value for name, value in variables.items() if isinstance(name, tuple)}


def _possible_counts(count: Expression) -> range:
    """Find the values that a count may have, which conditions and increments have made."""
    bounds: dict[Expression, tuple[float, float]] = {}
    for node in in_order([count]):
        parts = [bounds[each] for each in node.arguments]
        if node.head is np.where:
            bounds[node] = min(parts[1][0], parts[2][0]), max(parts[1][1], parts[2][1])
        elif node.head is operator.add:
            bounds[node] = parts[0][0] + parts[1][0], parts[0][1] + parts[1][1]
        else:  # a constant, or else part of a condition, whose bounds are not used
            bounds[node] = (node.head, node.head) if node.is_constant else (0, 0)
    return range(int(bounds[count][0]), int(bounds[count][1]) + 1)


class _Run:
    """One run of a program. `caller` is the run whose CALC_VALUE has started it."""

    def __init__(self, text: str, database: Database, kinds: Collection[str], caller: "_Run | None" = None) -> None:
        self._lines, self._functions, self._kinds = _numbered_lines(text), Functions(database), kinds
        self._database = database
        self._outermost: _Run = caller._outermost if caller else self
        self._depth: int = caller._depth + 1 if caller else 0
        self._arriving: defaultdict[int, list[_Path]] = defaultdict(list)
        self._ended: list[_Path] = []
        self._returned: list[list[_Path]] = []  # for each GOSUB that is under way
        self._number = self._work = 0
        self._data: list[tuple[int, Value]] = []
        for number, tokens in self._lines.items():
            terms = self._terms(tokens, {})
            with at(f"line {number}"):
                while terms.take("data", *[","] * (tokens[:1] == ["data"])):
                    self._data.append((number, terms.value()))

    def _terms(self, tokens: Sequence[str], variables: Variables) -> Terms:
        return Terms(tokens, variables, self._functions, self._kinds, self._calculate)

    def _count_work(self, amount: int) -> None:
        self._outermost._work += amount
        what = "the number of branches and calls times that of variables"
        limits.require_at_most(self._outermost._work, limits.PROGRAM_LENGTH, what)

    def _calculate(self, name: str, variables: Variables) -> Expression:
        """Run a program of CALCULATE_VALUES. It has its own variables, and shares only what has been PUT."""
        with at(f'CALC_VALUE("{shorten(name)}")'):
            if (program := self._database.rates.get((CALCULATED + name).casefold())) is None:
                raise InputError("CALCULATE_VALUES defines no such name")
            limits.require_at_most(self._depth + 1, limits.CALLS, "the depth of the calls")
            self._count_work(program.basic.count("\n") + 1)
            return _Run(program.basic, self._database, self._kinds, self).saved(variables)

    def saved(self, stored: Variables) -> Expression:
        """Run to the end, add what is PUT to `stored`, and return what is given to SAVE."""
        variables = self.to_the_end(_places_in(stored))
        stored |= _places_in(variables)
        if not isinstance(saved := variables.get(_SAVED), Expression):
            raise InputError("it has no SAVE")
        return saved

    def to_the_end(self, stored: Variables) -> Variables:
        self._follow(0, _Path(as_expression(1), dict(stored)))
        return reduce(_merged, self._ended).variables

    def _follow(self, first: int, path: _Path) -> None:
        """Follow a path from the line of this number, until each of its branches has returned or ended."""
        paths = [path]
        for number, tokens in self._lines.items():
            self._number = number
            if number >= first and (paths := paths + self._arriving.pop(number, [])):
                with at(f"line {number}"):
                    paths = self._statements(tokens, reduce(_merged, paths))
        self._ended += paths

    def _call(self, target: int, path: _Path) -> list[_Path]:
        """Run the subroutine of a GOSUB, and return the paths that come back from it."""
        if target not in self._lines:
            raise InputError(f"GOSUB {target} leads to no line")
        limits.require_at_most(len(self._returned) + 1, limits.CALLS, "the depth of the calls")
        self._count_work(len(self._lines))
        number, arriving = self._number, self._arriving
        self._arriving = defaultdict(list)
        self._returned.append([])
        self._follow(target, path)
        self._number, self._arriving = number, arriving
        return self._returned.pop()

    def _statements(self, tokens: list[str], path: _Path, depth: int = 0) -> list[_Path]:
        """Returns the paths that reach the end of the line."""
        terms = self._terms(tokens, path.variables)
        while word := terms.take():
            if word == "if":
                return self._branch(terms, path, depth + 1)
            if word == "gosub":
                self._count_work(len(tokens))
                limits.require_at_most(depth, limits.NESTING, "the number of GOSUB in a line")
                back = self._call(terms.whole_number(), path)
                return self._statements(terms.rest, reduce(_merged, back), depth + 1) if back else []
            if word in ("goto", "return", "end", "stop"):
                self._destination(word, terms).append(path)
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
        self._count_work(len(path.variables) + 1)
        limits.require_at_most(depth, limits.NESTING, "the nesting of IF")
        is_false = compare("=", terms.number(), 0)
        terms.expect("then")
        reaching = []
        for tokens, is_taken in zip(_branches(terms.rest), (compare("=", is_false, 0), is_false), strict=True):
            if is_taken.head != 0.0:
                reaching += self._statements(tokens, _Path(path.taken * is_taken, dict(path.variables)), depth)
        return reaching

    def _destination(self, word: str, terms: Terms) -> list[_Path]:
        """Return the list of paths that one joins when it leaves its line by this statement."""
        if word == "return":
            if not self._returned:
                raise InputError("RETURN follows no GOSUB")
            return self._returned[-1]
        if word != "goto":
            return self._ended
        if (target := terms.whole_number()) <= self._number:
            raise InputError(f"GOTO {target} leads back, and loops are not read")
        if target not in self._lines:
            raise InputError(f"GOTO {target} leads to no line")
        return self._arriving[target]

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
            variables[terms.place()] = value
            terms.expect(")")
        elif word == "restore":
            first = terms.whole_number() if terms.rest[:1] not in ([], [":"]) else 0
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
                self._punch(terms.value(), variables)
            elif (place := self._count(variables, _NEXT_DATUM)) < len(self._data):
                variables[terms.take()] = self._data[place][1]
            else:
                raise InputError("READ finds no more DATA")
            terms.take(",", ";")

    def _punch(self, value: Value, variables: Variables) -> None:
        """Put a value in the next column, which may differ between cells. The columns are variables by number."""
        count = variables.get(_PUNCHED, _ZERO)
        assert isinstance(count, Expression)
        columns = _possible_counts(count)
        self._count_work(len(columns))
        for k in columns:
            earlier = variables.get(k, NO_NUMBER)
            assert isinstance(earlier, Expression)
            variables[k] = where(compare("=", count, k), NO_NUMBER if isinstance(value, str) else value, earlier)
        variables[_PUNCHED] = count + 1


def saved_by(text: str, database: Database, kinds: Collection[str], stored: Variables) -> Expression:
    """What a rate program gives to SAVE. `stored` is what earlier programs have PUT, and gains this one's."""
    return _Run(text, database, kinds).saved(stored)


def punched_by(text: str, database: Database, kinds: Collection[str]) -> Punched:
    variables = _Run(text, database, kinds).to_the_end({})
    columns = [variables[k] for k in sorted(name for name in variables if isinstance(name, int))]
    return Punched([each for each in columns if isinstance(each, Expression)], _places_in(variables))
