"""log K(T) from Gibbs energies, entropies and heat capacities (Muñoz et al. 2013, eq 3.5-3.9).

    G(T) = G(T0) - (T - T0) S(T0) + integral(Cp dT) - T integral(Cp / T dT)

The entropies and heat capacities of the elements cancel in a balanced reaction, so absolute values serve.
"""

from collections.abc import Iterable, Mapping

from ..errors import InputError
from .records import StandardState
from .temperature import (
    GAS_CONSTANT,
    LN10,
    ONE,
    OVER_T,
    REFERENCE,
    ZERO,
    TemperatureFunction,
    Term,
    anchored,
    plain_sum,
)


def _antiderivative(term: Term) -> list[tuple[Term, float]]:
    if term.power == -1:
        return [(Term(0, term.log_power + 1), 1.0 / (term.log_power + 1))]
    raised = term.power + 1
    by_parts = [(Term(raised), -1.0 / raised**2)] if term.log_power else []
    return [(Term(raised, term.log_power), 1.0 / raised), *by_parts]


def _over_t(term: Term) -> Term:
    return Term(term.power - 1, term.log_power)


def _gibbs_over_t(gibbs: float, entropy: float, heat_capacity: Mapping[Term, float]) -> TemperatureFunction:
    """In J/(mol K)."""
    terms = [(OVER_T, 1000.0 * gibbs + REFERENCE * entropy), (ONE, -entropy)]
    for term, size in heat_capacity.items():
        if term.pole or term.log_power > 1 or (term.log_power and term.power < 0):
            raise InputError(f"a heat capacity cannot have the term {term}")
        for part, factor in _antiderivative(term):
            terms += [(_over_t(part), size * factor), (OVER_T, -size * factor * part(REFERENCE))]
        for part, factor in _antiderivative(_over_t(term)):
            terms += [(part, -size * factor), (ONE, size * factor * part(REFERENCE))]
    return plain_sum(terms)


def log_k_of(participants: Iterable[tuple[StandardState, float]]) -> TemperatureFunction:
    """Products have positive coefficients. Without every entropy, log K keeps its value at 25 °C."""
    total, complete = ZERO, True
    for state, coefficient in participants:
        total += _gibbs_over_t(state.gibbs, state.entropy or 0.0, state.heat_capacity) * coefficient
        complete &= state.entropy is not None
    log_k = total * (-1.0 / (GAS_CONSTANT * LN10))
    return log_k if complete else anchored(log_k.value)
