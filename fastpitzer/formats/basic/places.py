"""The places that PUT stores in and GET reads, and the ways in which a program may use what they hold."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...expressions.tree import Expression, Query, query

RECALLED = "recalled"  # the kind of query for what a place held before the programs ran
CELL_NUMBER = Query("parameter", "CELL_NO")


class Index(NamedTuple):
    """A whole number that is `offset + per_cell * CELL_NO`."""

    offset: int
    per_cell: int = 0

    def __str__(self) -> str:
        return f"{self.per_cell} * CELL_NO + {self.offset}" if self.per_cell else str(self.offset)


Place = tuple[Index, ...]


def index_of(number: Expression) -> Index:
    """Recognise an index that is the same in every cell, or that is linear in the cell's number."""
    if set(number.queries) <= {CELL_NUMBER}:
        cells = np.append(np.arange(1000.0), 10.0 ** np.arange(3, 9))
        values = np.broadcast_to(number({CELL_NUMBER: cells}), cells.shape)
        if (abs(values) < 1e15).all():
            index = Index(round(values[0]), round(values[1]) - round(values[0]))
            if (np.round(values) == index.offset + index.per_cell * cells).all():
                return index
    raise InputError("an index of PUT or GET must be a constant, or linear in CELL_NO")


def place_name(place: Place) -> str:
    return ", ".join(map(str, place))


def place_named(name: str) -> Place:
    """Read what `place_name` has written."""
    parts = [index.rpartition(" * CELL_NO + ") for index in name.split(", ")]
    return tuple(Index(int(offset), int(per_cell or 0)) for per_cell, _, offset in parts)


def recalled(place: Place) -> Expression:
    return query(RECALLED, place_name(place))


def recalled_by(expressions: Iterable[Expression]) -> list[str]:
    """List the names of the places whose earlier values these expressions read."""
    return list(dict.fromkeys(name for each in expressions for kind, name in each.queries if kind == RECALLED))


def require_latch(name: str, value: Expression) -> None:
    """Refuse a value for a place unless it either keeps what the place held, or replaces it without using it.

    Anything else, such as a running sum, depends on how often the integrator happens to run the program.
    """
    earlier, pending, seen, keeps = Query(RECALLED, name), [value], set(), False
    while pending:
        node = pending.pop()
        if node in seen:
            continue
        seen.add(node)
        if node.head is np.where:
            pending += node.arguments[1:]
        elif node.head == earlier:
            keeps = True
        elif earlier in node.queries:
            raise InputError(f"PUT stores in {name} what it makes from GET({name}), so the result counts its own runs")
    if not keeps:
        raise InputError(f"GET({name}) comes before the PUT that always follows, so it reads an earlier run's value")
