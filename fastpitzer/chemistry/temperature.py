"""Functions of temperature: a value at 25 °C plus terms that vanish there.

Every form in the papers and in PHREEQC is a sum of (T - pole)^power (ln T)^n, so functions can be
added, scaled and handed to the kernels without regard to where they came from.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, shorten

REFERENCE = 298.15
LN10 = math.log(10.0)
GAS_CONSTANT = 8.314462618  # J/(mol K)
FARADAY = 96485.33212  # C/mol

Interval = tuple[float, float]  # K: above the first, and up to the second
EVERYWHERE: Interval = (0.0, math.inf)
ROUNDING = 1e-9  # K; 100 °C belongs to the piece that ends there, however it was converted


class Term(NamedTuple):
    power: float
    log_power: int = 0
    pole: float = 0.0
    within: Interval = EVERYWHERE  # elsewhere it is zero; see pieces.py

    def __call__(self, kelvin: Any) -> Any:
        value = (kelvin - self.pole) ** self.power * np.log(kelvin) ** self.log_power
        if self.within == EVERYWHERE:
            return value
        return (value - self.offset) * ((kelvin > self.within[0] + ROUNDING) & (kelvin <= self.within[1] + ROUNDING))

    @property
    def offset(self) -> float:
        """What is taken off it in a function, so that it is zero at 25 °C. A step has none."""
        smooth = self._replace(within=EVERYWHERE)
        return 0.0 if smooth == ONE else float(smooth(REFERENCE))

    def __str__(self) -> str:
        if self.within != EVERYWHERE:
            return f"[{str(self._replace(within=EVERYWHERE)) or 'a step'} at {self.within[0]:g}-{self.within[1]:g} K]"
        base = f"(T-{self.pole!r})" if self.pole else "T"
        powered = base if abs(self.power) == 1 else f"{base}^{abs(self.power):g}"
        logarithm = ["", "ln(T)", "ln(T)^2"][self.log_power]
        if self.power < 0:
            return f"{logarithm or 1}/{powered}"
        return "*".join(filter(None, [powered if self.power else "", logarithm]))


ONE, T, T_SQUARED, OVER_T, OVER_T_SQUARED, LN_T = Term(0), Term(1), Term(2), Term(-1), Term(-2), Term(0, 1)
SIX_TERMS = (OVER_T, LN_T, T, T_SQUARED, OVER_T_SQUARED)  # PHREEQC's order, after the value at 25 °C

_POWERED = r"(?:T|\(T-(?P<pole>\d{1,4}(?:\.\d+)?)\))(?:\^(?P<power>\d(?:\.5)?))?"
_LOGARITHM = r"(?P<log>ln\(T\)(?P<squared>\^2)?)"
_FORMS = [(1, re.compile(rf"{_POWERED}(?:\*{_LOGARITHM})?")), (-1, re.compile(rf"(?:1|{_LOGARITHM})/{_POWERED}"))]


def parse_term(text: str) -> tuple[Term, float]:
    """The term that `text` names, and the factor between the two."""
    text = text.replace(" ", "")
    special = {"ln(T)": (LN_T, 1.0), "log10(T)": (LN_T, 1 / LN10), "ln(T)^2": (Term(0, 2), 1.0)}
    if text in special:
        return special[text]
    for sign, form in _FORMS:
        if match := form.fullmatch(text):
            log_power = bool(match["log"]) + bool(match["squared"])
            term = Term(sign * float(match["power"] or 1), log_power, float(match["pole"] or 0))
            is_real = not term.pole or term.power == int(term.power)
            if is_real and (term.pole != REFERENCE or sign > 0):
                return term, 1.0
    raise InputError(
        f"unknown temperature term '{shorten(text)}'; write value, constant, or a term such as "
        "T, T^2, 1/T, 1/T^2, ln(T), log10(T), 1/T^0.5, (T-298.15)^2 or 1/(T-263)"
    )


def is_term(text: str) -> bool:
    try:
        return bool(parse_term(text))
    except InputError:
        return False


@dataclass(frozen=True)
class TemperatureFunction:
    """value + sum(coefficient * (term(T) - term(298.15)))."""

    value: float = 0.0
    terms: Mapping[Term, float] = field(default_factory=dict)
    defined: Interval = EVERYWHERE  # of a log K: elsewhere its species or phase is left out

    def __call__(self, kelvin: Any) -> Any:
        return self.value + sum(size * (term(kelvin) - term(REFERENCE)) for term, size in self.terms.items())

    def __add__(self, other: "TemperatureFunction") -> "TemperatureFunction":
        terms = [*self.terms.items(), *other.terms.items()]
        return anchored(self.value + other.value, terms, overlap(self.defined, other.defined))

    def __mul__(self, factor: float) -> "TemperatureFunction":
        return anchored(self.value * factor, [(term, size * factor) for term, size in self.terms.items()], self.defined)

    def __bool__(self) -> bool:
        return bool(self.value or self.terms)

    def coefficient(self, term: Term) -> float:
        return self.value if term == ONE else self.terms.get(term, 0.0)


ZERO = TemperatureFunction()


def overlap(first: Interval, second: Interval) -> Interval:
    return max(first[0], second[0]), min(first[1], second[1])


def anchored(
    value: float, terms: Iterable[tuple[Term, float]] = (), defined: Interval = EVERYWHERE
) -> TemperatureFunction:
    merged: dict[Term, float] = {}
    for term, size in terms:
        merged[term] = merged.get(term, 0.0) + size
    kept = {term: size for term, size in merged.items() if size and term != ONE}
    return TemperatureFunction(float(value), kept, defined)


def plain_sum(terms: Sequence[tuple[Term, float]]) -> TemperatureFunction:
    """sum(coefficient * term(T))."""
    return anchored(math.fsum(size * term(REFERENCE) for term, size in terms if size), terms)


def six_term(coefficients: Sequence[float]) -> TemperatureFunction:
    """PHREEQC's function for Pitzer parameters. Its first four terms are eq 3.14 of Muñoz et al. (2013)."""
    return anchored(coefficients[0] if coefficients else 0.0, zip(SIX_TERMS, coefficients[1:], strict=False))


ANALYTIC_TERMS = ((ONE, 1.0), (T, 1.0), (OVER_T, 1.0), (LN_T, 1 / LN10), (OVER_T_SQUARED, 1.0), (T_SQUARED, 1.0))


def analytic(coefficients: Sequence[float]) -> TemperatureFunction:
    """A1 + A2 T + A3/T + A4 log10(T) + A5/T^2 + A6 T^2."""
    return plain_sum([(term, size * scale) for (term, scale), size in zip(ANALYTIC_TERMS, coefficients, strict=False)])


def van_t_hoff(log_k: float, enthalpy: float, gas_constant: float = GAS_CONSTANT) -> TemperatureFunction:
    """log K at a constant reaction enthalpy in kJ/mol."""
    return anchored(log_k, [(OVER_T, -1000.0 * enthalpy / (LN10 * gas_constant))])


def from_heat_terms(value: float, enthalpy_term: float, heat_capacity_term: float) -> TemperatureFunction:
    """A Pitzer parameter from its L and J terms at 25 °C, J held constant (Millero and Pierrot 2007, eq 11-13)."""
    over_t = heat_capacity_term / 3.0 * REFERENCE**3 - REFERENCE**2 * enthalpy_term
    return anchored(value, [(OVER_T, over_t), (T_SQUARED, heat_capacity_term / 6.0)])
