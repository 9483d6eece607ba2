"""The block of one species or phase in a data0 file."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ... import limits
from ...chemistry.equation import Terms
from ...errors import InputError, at, shorten
from .blocks import Block, Line, number
from .grids import Gridded, Grids

_NAME_WIDTH = 24
_COEFFICIENT = r"[-+]?(?:\d+\.\d*|\.\d+)"
_TERM = re.compile(rf"\s*({_COEFFICIENT})\s+(\S.*?)(?=\s+{_COEFFICIENT}\s|$)", re.A)
_COUNT = re.compile(r"\s+(\d{1,3})(?:\s+[a-z].*)?$", re.I | re.A)  # of the elements, and then of the reacting species
_ELEMENT_WIDTH = 8
_NO_VOLUME = 500.0


class Substance(NamedTuple):
    name: str
    charge: float | None
    volume: float  # cm3/mol, or 0
    composition: dict[str, float]
    reaction: Terms  # its dissociation, with itself first; empty in the strict basis
    log_k: Gridded | None
    block: Block

    def __str__(self) -> str:
        return f"{self.block.lines[0]} ({self.name})"


def _counted_terms(lines: Sequence[Line], width: int, what: str) -> tuple[Terms, int]:
    """The terms under a line that counts them, and the place of the next line. After a name's width comes a remark."""
    start, match = next(((k, found) for k, line in enumerate(lines) if (found := _COUNT.match(line.text))), (0, None))
    if match is None:
        raise InputError(f"the line that counts its {what} is missing")
    terms: Terms = []
    for place, line in enumerate([*lines[start + 1 :], None], start=start + 1):
        if len(terms) == int(match[1]):
            return terms, place
        pairs = list(_TERM.finditer(line.text)) if line else []
        if line is None or sum(len(each[0]) for each in pairs) != len(line.text):
            break
        terms += [(each[2][:width].strip(), number(each[1])) for each in pairs]
    raise InputError(f"{lines[start]} counts {int(match[1])} {what}, and {len(terms)} follow")


def _stated(lines: Sequence[Line], key: str) -> float | None:
    for line in lines:
        if match := re.match(rf"\s*{key}\s*=\s*(\S*)", line.text, re.I):
            with at(line):
                return number(match[1])
    return None


def read_substance(block: Block, grids: Grids | None) -> Substance:
    """`grids` is None for the strict basis, which has no reactions."""
    first, *lines = block.lines
    name = first.text[:_NAME_WIDTH].strip()
    with at(f"{first} ({shorten(name)})"):
        if not name:
            raise InputError("a name must start in the first column")
        elements, end = _counted_terms(lines, _ELEMENT_WIDTH, "elements")
        charge, volume = _stated(lines[:end], "charge"), _stated(lines[:end], "V0PrTr") or 0.0
        limits.require_at_most(abs(charge or 0), limits.CHARGE, "its charge")
        composition = {element: count for element, count in elements if count}
        if min(composition.values(), default=0) <= 0:
            raise InputError("it needs a positive amount of each of its elements")
        reaction, after = _counted_terms(lines[end:], _NAME_WIDTH, "reacting species") if grids else ([], 0)
        if grids is None and any(_COUNT.match(line.text) for line in lines[end:]):
            raise InputError("another species follows without a line of dashes")
        log_k = grids.read(lines[end + after :]) if grids else None
        if grids and not (reaction and reaction[0][0] == name and reaction[0][1] < 0):
            raise InputError("its reaction must start with its own name, and a negative coefficient")
    return Substance(name, charge, volume * (volume != _NO_VOLUME), composition, reaction, log_k, block)
