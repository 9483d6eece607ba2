"""Functions of temperature in pieces.

The piece that holds 25 °C is the function proper. Each other piece is a set of terms that act only in its interval
and make up the difference, so that such functions can be added and scaled like any others.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from .temperature import EVERYWHERE, ONE, REFERENCE, T, TemperatureFunction, Term, anchored


class Piece(NamedTuple):
    function: TemperatureFunction | None  # None where there are no data
    until: float = math.inf  # K, which belongs to this piece and not to the next


def joined(pieces: Sequence[Piece]) -> TemperatureFunction:
    ends = [0.0, *(piece.until for piece in pieces)]
    if any(low >= high for low, high in itertools.pairwise(ends)) or ends[-1] != math.inf:
        raise InputError("each piece but the last ends at a temperature, and these must rise")
    known = {k: piece.function for k, piece in enumerate(pieces) if piece.function is not None}
    if not known or len(known) <= max(known) - min(known):
        raise InputError("the pieces that have data must follow one another")
    main = known[next((k for k in known if ends[k + 1] >= REFERENCE), max(known))]
    terms = list(main.terms.items())
    for k, function in known.items():
        within = ends[k] if k > min(known) else 0.0, ends[k + 1] if k < max(known) else math.inf
        excess = function + main * -1.0
        terms += [(term._replace(within=within), size) for term, size in [(ONE, excess.value), *excess.terms.items()]]
    return anchored(main.value, terms, (ends[min(known)], ends[max(known) + 1]))


def piece_at(function: TemperatureFunction, kelvin: float) -> TemperatureFunction:
    """The smooth function that holds there."""
    acting = [
        (term._replace(within=EVERYWHERE), size)
        for term, size in function.terms.items()
        if term.within[0] < kelvin <= term.within[1]
    ]
    return anchored(function.value + sum(size for term, size in acting if term == ONE), acting)


def pieces_of(function: TemperatureFunction) -> list[Piece]:
    low, high = function.defined
    joints = {end for term in function.terms for end in term.within if low < end < high}
    return [
        Piece(piece_at(function, until) if low < until <= high else None, until)
        for until in sorted({low, high, math.inf, *joints} - {0.0})
    ]


def polynomial_through(kelvin: Sequence[float], values: Sequence[float]) -> TemperatureFunction:
    """Built from divided differences, so that equal values give a constant without rounding noise."""
    nodes, differences = np.array(kelvin) - REFERENCE, np.array(values, float)
    for order in range(1, len(nodes)):
        differences[order:] = np.diff(differences[order - 1 :]) / (nodes[order:] - nodes[:-order])
    sizes = np.zeros(len(nodes))
    for node, difference in zip(nodes[::-1], differences[::-1], strict=True):
        sizes = np.append(difference, sizes[:-1]) - node * sizes
    powers = (T if power == 1 else Term(power, pole=REFERENCE) for power in range(1, len(nodes)))
    return anchored(
        values[kelvin.index(REFERENCE)] if REFERENCE in kelvin else sizes[0],
        zip(powers, sizes[1:].tolist(), strict=True),
    )


def linear_between(kelvin: Sequence[float], values: Sequence[float]) -> TemperatureFunction:
    """The first and the last line go on beyond the ends."""
    ends = [*kelvin[1:-1], math.inf]
    return joined([Piece(polynomial_through(kelvin[k : k + 2], values[k : k + 2]), end) for k, end in enumerate(ends)])
