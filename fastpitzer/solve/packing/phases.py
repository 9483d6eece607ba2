"""How the phases of a system relate to each other and to water."""

import math
from collections.abc import Sequence

from fastpitzer_kernels.data.model import WATER_MOLALITY
from fastpitzer_kernels.data.reactions import EXCESS_SOLID, GAS, NONE

from ...chemistry.formula import PROTON
from ...chemistry.stoichiometry import Formation

_MOST_IN_A_COMPLEX = 4  # on average over the solutes, for a bound on their number

Direction = frozenset[tuple[str, float]]


def _norm(formation: Formation) -> float:
    return sum(map(abs, formation.solutes.values())) or 1.0


def _direction(formation: Formation) -> Direction:
    """The same for solids that differ only in water, or in the size of their formula."""
    return frozenset((name, round(power / _norm(formation), 9)) for name, power in formation.solutes.items())


def _salt(formation: Formation) -> list[float]:
    return [power for name, power in formation.solutes.items() if name != PROTON and power > 0]


def phase_records(formations: Sequence[Formation], kinds: Sequence[int], water_varies: bool) -> list[dict[str, float]]:
    """The fields of each Phase, but for its counts."""
    leaders: dict[Direction, int] = {}
    driest: dict[Direction, float] = {}
    for p, (formation, kind) in enumerate(zip(formations, kinds, strict=True)):
        direction = _direction(formation)
        if kind == EXCESS_SOLID:
            leaders.setdefault(direction, p)
        if kind != GAS:
            driest[direction] = min(formation.water / _norm(formation), driest.get(direction, math.inf))
    records = []
    for p, (formation, kind) in enumerate(zip(formations, kinds, strict=True)):
        direction, norm = _direction(formation), _norm(formation)
        family = NONE if kind == GAS else leaders.get(direction, NONE)
        spare = round(formation.water - driest[direction] * norm, 9) if family != NONE and water_varies else 0.0
        hydration = formation.water if kind != GAS and _salt(formation) else 0.0
        fields = {"kind": kind, "family": family, "leader": family == p, "inverse_norm": 1 / norm}
        records.append(fields | {"hydration": hydration, "spare_water": spare})
    return records


def repeated(formations: Sequence[Formation], volumes: Sequence[float], eligible: Sequence[bool]) -> list[bool]:
    """Databases list some solids twice, and the amount of each would otherwise depend on the path."""
    seen, found = set(), []
    for formation, volume, wanted in zip(formations, volumes, eligible, strict=True):
        sizes = [formation.water, formation.electrons, volume, formation.log_k.value]
        terms = frozenset((term, f"{size / _norm(formation):.11e}") for term, size in formation.log_k.terms.items())
        key = (
            _direction(formation),
            terms,
            formation.log_k.defined,
            *(round(size / _norm(formation), 11) for size in sizes),
        )
        found.append(wanted and key in seen)
        seen |= {key} if wanted else set()
    return found


def leanest_melt(formations: Sequence[Formation]) -> float:
    """mol/kg of solutes, below which a solution holds more water than any of these hydrates."""
    melts = [WATER_MOLALITY * sum(_salt(each)) / each.water for each in formations if each.water > 0 and _salt(each)]
    return min(melts, default=math.inf) / _MOST_IN_A_COMPLEX
