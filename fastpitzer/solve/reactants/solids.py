"""Pure solids: those that are listed, with an amount or in excess, and those that are allowed to form."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, TypedDict

from numpy.typing import ArrayLike

from fastpitzer_kernels.data.model import WATER_MOLALITY
from fastpitzer_kernels.data.ranges import IF_SATURATED
from fastpitzer_kernels.data.reactions import EXCESS_SOLID, NONE, SOLID

from ...chemistry.formula import PROTON
from ...chemistry.stoichiometry import Formation
from ...chemistry.temperature import LN10
from ...errors import InputError, at, refuse_repeats, unknown
from ...units import Numbers
from ..problem import Entry, Given, Solution
from ..reading import Reading, V, as_names
from .gases import SUPPLY
from .reactant import Labels, Listed, Reactant, Variable

if TYPE_CHECKING:
    from ..packing.frame import Frame
    from ..selecting.selection import Selection
    from ..solver import Sources

EXCESS = "excess"
AMOUNT, IN_EXCESS, TARGET = "solid", "solid in excess", "saturation index"
_MOST_IN_A_COMPLEX = 4  # on average over the solutes, for a bound on their number

Direction = frozenset[tuple[str, float]]


class SolidKeys(TypedDict, total=False):
    phases: Mapping[str, ArrayLike] | Iterable[str] | None
    saturation: Mapping[str, ArrayLike] | None


def _amount(value: object, reading: Reading[V]) -> V | None:
    if isinstance(value, str) and value.strip().lower() == EXCESS:
        return None
    if isinstance(value, str) and value not in reading.axes and difflib.get_close_matches(value, [EXCESS], cutoff=0.8):
        raise unknown("amount", value, [EXCESS])
    return reading.amount(value)


class Solids(Reactant):
    SECTIONS = (AMOUNT, IN_EXCESS, TARGET)
    VARIABLES = {"phase_amount": Variable("amount of solid per kg of initial water", "mol kg-1", "phase")}

    @classmethod
    def read(cls, given: Mapping[str, object], reading: Reading[V]) -> None:
        phases = given.get("phases")
        if not hasattr(phases, "items"):
            with reading.at("phases"):
                phases = dict.fromkeys(as_names(phases) or (), 0.0)
        for name, amount in reading.each({"phases": phases}, "phases", lambda value: _amount(value, reading)).items():
            reading.keep(IN_EXCESS if amount is None else AMOUNT, {name: amount})
        reading.keep(TARGET, reading.each(given, "saturation", reading.number))

    @classmethod
    def as_given(cls, solution: Solution[Numbers]) -> Given:
        return {entry: LN10 * index for entry, index in solution.numbers(TARGET).items()}

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        supplied = [selection.database.phase(entry.name) for entry in selection.problem.entries(SUPPLY)]
        for entry in selection.problem.entries(AMOUNT, IN_EXCESS):
            phase = selection.database.phase(entry.name)
            if phase.is_gas and not (entry.section == AMOUNT and phase in supplied):
                raise InputError(f"{phase.name} is a gas; list it under gases, or give its gas_pressures too")
            self.listed.append(Listed(phase, SOLID if entry.section == AMOUNT else EXCESS_SOLID, entry))

    def complete(self) -> None:
        selection = self.selection
        options, database = selection.problem.options, selection.database
        taken = {phase.name for phase in [*selection.listed_phases, *selection.withheld, *selection.suppressed.phases]}
        for phase in selection.formable_phases() if options.allow else ():
            is_ice = not selection.of_phase(phase).solutes
            # PHREEQC's users define charged phases such as Fix_H+ only to hold an activity.
            is_solid = not phase.is_gas and abs(database.charge_in(selection.redox.rules.of_phase(phase).powers)) < 0.01
            if is_solid and phase.name not in taken and not (is_ice and options.water == "fixed"):
                self.listed.append(Listed(phase, SOLID, None))
        with at("saturation"):
            self._targets = {entry: database.phase(entry.name).name for entry in selection.problem.entries(TARGET)}
            refuse_repeats("phase", self._targets.values())
            for name in sorted({*self._targets.values()} - {each.phase.name for each in self.listed}):
                if database.phase(name).is_gas:
                    raise InputError(f"{name} is a gas; give log10 of its fugacity under gases")
                raise InputError(f"{name} may not form here, so it has no saturation to meet; list it under phases")

    def pack_phases(self, frame: Frame) -> None:
        formations = [self.selection.of_phase(each.phase) for each in self.listed]
        records = _phase_records(formations, [each.role for each in self.listed], frame.water_varies)
        eligible = [
            each.role == SOLID
            and not each.phase.is_gas
            and record["family"] == NONE
            and each.phase.name not in self._targets.values()
            for each, record in zip(self.listed, records, strict=True)
        ]
        repeats = _repeated(formations, [each.phase.volume for each in self.listed], eligible)
        for each, record, is_repeat in zip(self.listed, records, repeats, strict=True):
            p = frame.add_phase(each.phase, each.entry, **record, repeats=is_repeat)
            frame.ranges.add(each.phase.name, each.phase.provenance.range, IF_SATURATED, a=p)
            frame.held[_resumed(each)] = "phase_amount", p
        frame.tables.scalars["has_rival_hydrates"] = any(record["spare_water"] for record in records)
        frame.tables.scalars["leanest_melt"] = _leanest_melt(formations)

    def pack_inputs(self, frame: Frame) -> None:
        for entry, name in self._targets.items():
            frame.tables.change("reactions", frame.reaction_of(name), target=frame.add_input(entry))

    def default_variables(self) -> Iterable[str]:
        return () if self.lacks("phase_amount") else self.VARIABLES

    def lacks(self, variable: str) -> str | None:
        return None if self.selection.with_amounts else "phases that may form"

    def sources(self, frame: Frame, labels: Labels) -> Sources:
        """The end members of solid solutions are among them."""
        solids = {phase.name for phase in self.selection.with_amounts}
        return {"phase_amount": [frame.amount_of(name if name in solids else None) for name in labels["phase"]]}

    def resumed_entries(self) -> dict[Entry, bool]:
        """Every solid is listed, so that each has an amount to hand on."""
        return {_resumed(each): each.role == SOLID for each in self.listed} | dict.fromkeys(self._targets, True)


def _resumed(solid: Listed) -> Entry:
    return Entry(AMOUNT if solid.role == SOLID else IN_EXCESS, solid.phase.name)


def _direction(formation: Formation) -> Direction:
    """The same for solids that differ only in water, or in the size of their formula."""
    return frozenset((name, round(power / formation.norm, 9)) for name, power in formation.solutes.items())


def _salt(formation: Formation) -> list[float]:
    return [power for name, power in formation.solutes.items() if name != PROTON and power > 0]


def _phase_records(formations: Sequence[Formation], kinds: Sequence[int], water_varies: bool) -> list[dict[str, float]]:
    """The fields of each Phase, but for its counts."""
    leaders: dict[Direction, int] = {}
    driest: dict[Direction, float] = {}
    for p, (formation, kind) in enumerate(zip(formations, kinds, strict=True)):
        direction = _direction(formation)
        if kind == EXCESS_SOLID:
            leaders.setdefault(direction, p)
        driest[direction] = min(formation.water / formation.norm, driest.get(direction, math.inf))
    records = []
    for p, (formation, kind) in enumerate(zip(formations, kinds, strict=True)):
        direction, norm = _direction(formation), formation.norm
        family = leaders.get(direction, NONE)
        spare = round(formation.water - driest[direction] * norm, 9) if family != NONE and water_varies else 0.0
        hydration = formation.water if _salt(formation) else 0.0
        fields = {"kind": kind, "family": family, "leader": family == p, "inverse_norm": 1 / norm}
        records.append(fields | {"hydration": hydration, "spare_water": spare})
    return records


def _repeated(formations: Sequence[Formation], volumes: Sequence[float], eligible: Sequence[bool]) -> list[bool]:
    """Databases list some solids twice, and the amount of each would otherwise depend on the path."""
    seen, found = set(), []
    for formation, volume, wanted in zip(formations, volumes, eligible, strict=True):
        sizes = [formation.water, formation.electrons, volume, formation.log_k.value]
        terms = frozenset((term, f"{size / formation.norm:.11e}") for term, size in formation.log_k.terms.items())
        key = (
            _direction(formation),
            terms,
            formation.log_k.defined,
            *(round(size / formation.norm, 11) for size in sizes),
        )
        found.append(wanted and key in seen)
        seen |= {key} if wanted else set()
    return found


def _leanest_melt(formations: Sequence[Formation]) -> float:
    """mol/kg of solutes, below which a solution holds more water than any of these hydrates."""
    melts = [WATER_MOLALITY * sum(_salt(each)) / each.water for each in formations if each.water > 0 and _salt(each)]
    return min(melts, default=math.inf) / _MOST_IN_A_COMPLEX
