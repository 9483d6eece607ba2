"""Functions of temperature in the six terms that PHREEQC has."""

import itertools
from typing import NamedTuple

import numpy as np

from ...chemistry.pieces import piece_at, pieces_of
from ...chemistry.records import Provenance
from ...chemistry.temperature import REFERENCE, ROUNDING, SIX_TERMS, Interval, TemperatureFunction, anchored
from ...errors import InputError
from ...units import ZERO_CELSIUS

LARGEST_MISFIT = 1e-5
_DEFAULT_RANGE = (273.15, 373.15)
# Tried in turn: the share of a range that must be held, and the weight of the rest in the fit
_ATTEMPTS = [(1.0, 1.0), *itertools.product((0.5, 0.25), 0.5 ** np.arange(12))]
_MARGIN = 5.0  # K around a cube's temperatures


class _Narrowed(NamedTuple):
    misfit: float  # over the whole range
    name: str
    holds: Interval


def _fitted(
    function: TemperatureFunction, kelvin: np.ndarray, weights: np.ndarray, centre: float
) -> TemperatureFunction:
    """Exact at the centre."""
    foreign = anchored(0.0, [(term, size) for term, size in function.terms.items() if term not in SIX_TERMS])
    columns = np.array([term(kelvin) - term(centre) for term in SIX_TERMS]).T
    scale = np.abs(columns).max(axis=0)
    sizes = (
        np.linalg.lstsq(weights[:, None] * columns / scale, weights * (foreign(kelvin) - foreign(centre)))[0] / scale
    )
    fitted = anchored(0.0, zip(SIX_TERMS, sizes, strict=True))
    return function + foreign * -1.0 + fitted + anchored(foreign(centre) - fitted(centre))


def _misfit(first: TemperatureFunction, second: TemperatureFunction, span: Interval) -> float:
    kelvin = np.linspace(*span, 101)
    return float(np.max(np.abs(first(kelvin) - second(kelvin))))


def _in_celsius(span: Interval) -> str:
    return " to ".join(f"{end - ZERO_CELSIUS:.0f}" for end in span) + " °C"


class Recaster:
    """`kelvin` spans a cube's temperatures. Without it, a function in pieces is taken at the one that holds 25 °C."""

    def __init__(self, kelvin: Interval | None) -> None:
        self._kelvin = kelvin
        self.centre = REFERENCE if kelvin is None else min(max(REFERENCE, kelvin[0]), kelvin[1])
        self._narrowed: list[_Narrowed] = []
        self._pieces: list[Interval] = []

    def has_data(self, function: TemperatureFunction) -> bool:
        return function.defined[0] < self.centre - ROUNDING <= function.defined[1]

    def _piece(self, function: TemperatureFunction) -> Interval:
        ends = [piece.until for piece in pieces_of(function)]
        until = next(end for end in ends if end >= self.centre - ROUNDING)
        piece = max([0.0, *(end for end in ends if end < until)]), until
        self._pieces += [piece] * (len(ends) > 1)
        return piece

    def recast(self, whole: TemperatureFunction, provenance: Provenance, name: str) -> tuple[TemperatureFunction, str]:
        """With a comment on how well. A polynomial that is too hard to follow is held in a narrower range."""
        piece = self._piece(whole)
        function = piece_at(whole, piece[1])
        foreign = [term for term in function.terms if term not in SIX_TERMS]
        if not foreign:
            return function, ""
        is_polynomial = all(term.power > 0 and not term.log_power for term in foreign)
        low, high = provenance.range.temperature or _DEFAULT_RANGE
        low, high, centre = min(low, REFERENCE - 25), max(high, REFERENCE + 25), REFERENCE
        if is_polynomial or piece != (0.0, np.inf):
            low, high = (self._kelvin[0] - _MARGIN, self._kelvin[1] + _MARGIN) if self._kelvin else (low, high)
            low, high, centre = max(low, piece[0]), min(high, piece[1]), self.centre
        kelvin = np.linspace(low, high, 101)
        for share, weight in _ATTEMPTS if is_polynomial else _ATTEMPTS[:1]:
            span = centre + share * (low - centre), centre + share * (high - centre)
            fitted = _fitted(function, kelvin, np.where((kelvin >= span[0]) & (kelvin <= span[1]), 1.0, weight), centre)
            if (misfit := _misfit(fitted, function, span)) < LARGEST_MISFIT:
                self._narrowed += [_Narrowed(_misfit(fitted, function, (low, high)), name, span)] * int(share < 1)
                return (
                    fitted,
                    f" # {', '.join(map(str, foreign))} recast, to {misfit:.0e} over {span[0]:g}-{span[1]:g} K",
                )
        raise InputError(f"PHREEQC cannot hold the temperature terms {', '.join(map(str, foreign))} of {name}")

    def notes(self) -> list[str]:
        notes = []
        if self._pieces:
            low, high = max(low for low, _ in self._pieces), min(high for _, high in self._pieces)
            ends = [
                f"{word} {end - ZERO_CELSIUS:g} °C"
                for word, end in (("above", low), ("up to", high))
                if 0 < end < np.inf
            ]
            notes.append(
                f"PHREEQC has no functions in pieces, so the file holds only {' and '.join(ends)}; "
                "for another piece, export a cube that lies within it"
            )
        if self._narrowed:
            worst, spans = max(self._narrowed), [each.holds for each in self._narrowed]
            common = max(low for low, _ in spans), min(high for _, high in spans)
            notes.append(
                f"every function is held to {LARGEST_MISFIT:.0e} from {_in_celsius(common)}. Beyond that, "
                f"{len(spans)} are further off, by at most {worst.misfit:.0e} ({worst.name}); see the comments"
            )
        return notes
