"""What reading a description needs, whether its numbers are arrays or expressions in a recipe's axes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Generic, TypeVar

from ..errors import InputError, at, shorten, unknown
from .problem import Entry

V = TypeVar("V")
T = TypeVar("T")

MOLES = "ionic_strength"  # an amount may carry the units of that condition


def as_keyed(content: object, keys: Sequence[str] | None = None) -> dict[str, object]:
    if content is None:
        return {}
    if not hasattr(content, "items"):
        raise InputError(f"expected a table, or a mapping by name, not {shorten(repr(content))}")
    table = {str(key): value for key, value in content.items()}
    for key in table.keys() - keys if keys else ():
        raise unknown("key", key, keys or ())
    return table


def as_names(names: object) -> tuple[str, ...] | None:
    if names is None or isinstance(names, str):
        return None if names is None else (names,)
    if not isinstance(names, Iterable):
        raise InputError(f"expected a list of names, not {shorten(repr(names))}")
    return tuple(map(str, names))


class Reading(ABC, Generic[V]):
    """It gathers the conditions and the reactants. `prefix` goes before a key in messages."""

    def __init__(self, prefix: str = "", axes: Collection[str] = ()) -> None:
        self.conditions: dict[str, V] = {}
        self.reactants: dict[Entry, V | None] = {}
        self.axes, self._prefix = axes, prefix

    @abstractmethod
    def number(self, value: object, units_of: str | None = None) -> V:
        """`units_of` is the condition whose units the value may carry."""

    def amount(self, value: object, units_of: str = MOLES) -> V:
        """A number that cannot be negative."""
        return self.number(value, units_of)

    def at(self, key: str) -> AbstractContextManager[None]:
        return at(self._prefix + key)

    def is_word(self, value: object, word: str) -> bool:
        return isinstance(value, str) and value.strip().lower() == word and value.strip() not in self.axes

    def each(self, given: Mapping[str, object], key: str, read: Callable[[object], T]) -> dict[str, T]:
        """What `read` makes of each value in the table under a key."""
        with self.at(key):
            table = as_keyed(given.get(key))
        found = {}
        for name, value in table.items():
            with self.at(f"{key}.{name}"):
                found[name] = read(value)
        return found

    def keep(self, section: str, numbers: Mapping[str, V | None], owner: str = "") -> None:
        self.reactants |= {Entry(section, name, owner): value for name, value in numbers.items()}
