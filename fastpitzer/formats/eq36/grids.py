"""The switches in a data0 file's title, and its values on a grid of temperatures."""

import itertools
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from ...chemistry.pieces import Piece, joined, polynomial_through
from ...chemistry.temperature import Interval, TemperatureFunction
from ...errors import InputError, at
from ...units import ZERO_CELSIUS
from .blocks import Block, Line, is_number, number

_NO_DATA = "no_data"
_FIELD = re.compile(rf"{_NO_DATA}|[-+]?\d*\.\d{{4}}|\S+", re.I | re.A)  # without blanks, one ends after four decimals
_MOST_POINTS = 12  # in a range; a polynomial through more means nothing


class Switches:
    def __init__(self, title: Sequence[Line]) -> None:
        self._text = "\n".join(line.text for line in title)

    def word(self, key: str, default: str = "") -> str:
        found = re.findall(rf"(?:{key}) *= *(\S+)", self._text)
        return found[0].upper() if found else default

    def count(self, key: str, default: int) -> int:
        word = self.word(key, str(default))
        if not (word.isascii() and word.isdigit() and 0 < int(word[:9]) <= _MOST_POINTS):
            raise InputError(f"a switch in the title is {word}; expected a whole number from 1 to {_MOST_POINTS}")
        return int(word)

    def is_on(self, key: str) -> bool:
        return self.word(key) in ("ON", "PRESENT", "ACTIVE")


class Gridded(NamedTuple):
    function: TemperatureFunction
    span: Interval  # K, from its first value to its last


def _kelvin(celsius: float) -> float:
    return round(celsius + ZERO_CELSIUS, 9)


def _fields(line: Line) -> list[str]:
    """Up to a remark, which starts with no sign or digit."""
    words = line.text.split()
    words[1:] = itertools.takewhile(lambda word: re.match(rf"[-+.\d]|{_NO_DATA}", word, re.I), words[1:])
    return [field for word in words for field in ([word] if is_number(word) else _FIELD.findall(word))]


def _is_values(line: Line) -> bool:
    return all(is_number(field) or field.lower() == _NO_DATA for field in _fields(line)[:1])


class Grids:
    """Reads any grid of a file, from the block of miscellaneous parameters that defines them."""

    def __init__(self, switches: Switches, parameters: Block) -> None:
        self._lines = parameters.lines
        self._is_500_missing = switches.word("INTERPRET 500 AS NO DATA", "YES") not in ("NO", "FALSE")
        self._has_more_grids = switches.is_on("ENTHALPY|VOLUME|d2?[HV]/dP2?")
        ranges = switches.count(r"(?:NO\.|NUMBER) OF TEMPERATURE RANGES|NTPRT", 2)
        counts = [
            switches.count(rf"(?:(?:NO\.|NUMBER) OF POINTS IN RANGE|NARXT) *{k + 1}", 5 if k else 4)
            for k in range(ranges)
        ]
        self._joints = [0, *itertools.accumulate(count - 1 for count in counts)]  # two ranges share a point
        self.kelvin = [_kelvin(celsius) for celsius in self._numbers("temperatures", self._joints[-1] + 1)]
        if any(low >= high for low, high in itertools.pairwise([0.0, *self.kelvin])):
            raise InputError("the temperatures of the grid must rise")
        low, high = map(_kelvin, self._numbers("temperature limits", 2))
        self.limits = low, max(low, high)
        self.highest_pressure = max(self._numbers("pressures", len(self.kelvin)))

    def _under(self, label: str) -> list[Line]:
        for k, line in enumerate(self._lines):
            if line.text.strip().lower().startswith(label):
                return [line, *itertools.takewhile(_is_values, self._lines[k + 1 :])]
        raise InputError(f"'{label}' is missing from the miscellaneous parameters")

    def _numbers(self, label: str, count: int) -> list[float]:
        heading, *lines = self._under(label)
        with at(heading):
            return [number(field) for field in self._take(lines, count)]

    def _take(self, lines: Sequence[Line], count: int) -> list[str]:
        fields: list[str] = []
        for line in lines:
            if len(fields) < count or not self._has_more_grids:
                fields += _fields(line)
        if len(fields) != count:
            raise InputError(f"expected {count} values on the grid of temperatures, and found {len(fields)}")
        return fields

    def named(self, label: str) -> Gridded:
        heading, *lines = self._under(label)
        with at(heading):
            if (gridded := self.read(lines)) is None:
                raise InputError(f"'{label}' has no data")
        return gridded

    def read(self, lines: Sequence[Line]) -> Gridded | None:
        """In each range, the polynomial through the values that are there. None if there are none at all."""
        fields = self._take(lines, len(self.kelvin))
        values = {k: number(field) for k, field in enumerate(fields) if field.lower() != _NO_DATA}
        values = {k: value for k, value in values.items() if not (self._is_500_missing and value == 500)}
        pieces = []
        for first, last in itertools.pairwise(self._joints):
            points = [k for k in values if first <= k <= last]
            kelvin, own = [self.kelvin[k] for k in points], [values[k] for k in points]
            until = self.kelvin[last] if last < self._joints[-1] else math.inf
            pieces.append(Piece(polynomial_through(kelvin, own) if points else None, until))
        return Gridded(joined(pieces), (self.kelvin[min(values)], self.kelvin[max(values)])) if values else None
