"""The gas phase and solid solutions, each of which is one phase with several members."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, TypedDict

import numpy as np

from fastpitzer_kernels.data.ranges import IF_SATURATED
from fastpitzer_kernels.data.reactions import HEAD_SPACE, MEMBER, MIXTURE, NONE

from ...chemistry.records import Phase
from ...chemistry.stoichiometry import Formation
from ...errors import InputError, at
from ...units import Numbers
from ..problem import Entry, Given, Solution
from ..reading import MOLES, Reading, V, as_keyed
from .gases import SUPPLY, add_gas
from .reactant import Listed, Reactant

if TYPE_CHECKING:
    from ..packing.frame import Frame
    from ..selecting.selection import Selection

GAS_PHASE = "the gas phase"
AMOUNT, GUGGENHEIM, VOLUME = "member", "guggenheim", "gas_volume"


class MixtureKeys(TypedDict, total=False):
    gas_phase: Mapping[str, object] | None
    solid_solutions: Mapping[str, Mapping[str, object]] | None


def _read_members(table: Mapping[str, object], key: str, reading: Reading[V]) -> dict[str, V]:
    listed = table.get(key)
    if not listed:
        raise InputError(f"'{key}' is missing or empty; give the starting mol of each, which may be 0")
    members = {}
    with at(key):
        amounts = as_keyed(dict.fromkeys(listed, 0.0) if isinstance(listed, list | tuple) else listed)
        for name, amount in amounts.items():
            with at(name):
                members[name] = reading.number(amount, MOLES)
    return members


def _read_solid_solution(content: object, reading: Reading[V]) -> tuple[dict[str, V], list[V]]:
    table = as_keyed(content, ("phases", "guggenheim"))
    members, parameters = _read_members(table, "phases", reading), table.get("guggenheim")
    if len(members) < 2:
        raise InputError("a solid solution has two or more end members; list a pure solid under phases")
    if parameters is None:
        return members, []
    if not isinstance(parameters, list | tuple | np.ndarray) or len(parameters) not in (1, 2) or len(members) != 2:
        raise InputError("guggenheim is [a0, a1], and is for exactly two end members")
    with at("guggenheim"):
        return members, [reading.number(value) for value in [*parameters, 0.0][:2]]


def _read_gas_phase(content: object, reading: Reading[V]) -> None:
    table = as_keyed(content, ("gases", "volume"))
    reading.keep(AMOUNT, _read_members(table, "gases", reading), GAS_PHASE)
    if table.get("volume") is None:
        return
    if "pressure" in reading.conditions or any(entry.section == SUPPLY for entry in reading.reactants):
        rival = "a pressure" if "pressure" in reading.conditions else "gas_pressures"
        raise InputError(f"a gas phase with a volume sets the pressure itself; give the volume or {rival}, not both")
    with at("volume"):
        reading.conditions[VOLUME] = reading.number(table["volume"], "volume")
    reading.keep(VOLUME, {"": None})


class Mixtures(Reactant):
    SECTIONS = (AMOUNT, GUGGENHEIM, VOLUME)

    @classmethod
    def read(cls, given: Mapping[str, object], reading: Reading[V]) -> None:
        solutions = reading.each(given, "solid_solutions", lambda content: _read_solid_solution(content, reading))
        for name, (members, parameters) in solutions.items():
            mixture = f"the solid solution {name}"
            reading.keep(AMOUNT, members, mixture)
            reading.keep(GUGGENHEIM, {f"a{k} of {mixture}": value for k, value in enumerate(parameters)}, mixture)
        if given.get("gas_phase") is not None:
            with reading.at("gas_phase"):
                _read_gas_phase(given["gas_phase"], reading)

    @classmethod
    def read_changes(cls, given: Mapping[str, object], reading: Reading[V]) -> None:
        for name, table in reading.each(given, "solid_solutions", as_keyed).items():
            with reading.at(f"solid_solutions.{name}"):
                members = _read_members({"phases": table.get("phases", table)}, "phases", reading)
            reading.keep(AMOUNT, members, f"the solid solution {name}")
        with reading.at("gas_phase"):
            table = as_keyed(given.get("gas_phase"))
            if "volume" in table:
                reading.conditions[VOLUME] = reading.number(table.pop("volume"), "volume")
            if table:
                reading.keep(AMOUNT, _read_members({"gases": table.get("gases", table)}, "gases", reading), GAS_PHASE)

    @classmethod
    def as_given(cls, solution: Solution[Numbers]) -> Given:
        litres = solution.conditions.get(VOLUME)
        return {} if litres is None else {Entry(VOLUME): np.where(litres > 0, litres, np.nan)}

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self.sets_pressure = Entry(VOLUME) in self.entries
        self._members: dict[str, dict[Entry, Phase]] = {}
        for entry in selection.problem.entries(AMOUNT):
            with at(entry.owner):
                phase = selection.database.phase(entry.name)
                if phase.is_gas != (entry.owner == GAS_PHASE):
                    kind = "gas" if phase.is_gas else "solid"
                    raise InputError(f"{phase.name} is a {kind}, so it cannot be part of it")
            self.listed.append(Listed(phase, MEMBER, entry))
            self._members.setdefault(entry.owner, {})[entry] = phase

    def _parameters(self, mixture: str) -> list[Entry]:
        return [entry for entry in self.entries if entry.section == GUGGENHEIM and entry.owner == mixture]

    def _add_mixture(self, frame: Frame, mixture: str, is_far_side: bool) -> int:
        tables, members, first = frame.tables, self._members[mixture], frame.tables.count("phases")
        p, has_volume = first + len(members), mixture == GAS_PHASE and self.sets_pressure
        for entry, phase in members.items():
            q = frame.add_phase(phase, None if is_far_side else entry, kind=MEMBER, family=NONE)
            frame.ranges.add(phase.name, phase.provenance.range, IF_SATURATED, a=p)
            frame.held.setdefault(entry, ("phase_amount", q))
        frame.add_input(Entry(VOLUME) if has_volume else None)
        frame.add_reaction(Formation())
        kind = HEAD_SPACE if has_volume else MIXTURE
        tables.add("phases", kind=kind, family=NONE, first_member=first, inverse_norm=1)
        for gas in members.values() if mixture == GAS_PHASE else ():
            add_gas(tables, gas)
            for other in members.values():
                pair = min(gas.name, other.name), max(gas.name, other.name)
                tables.add("gas_pairs", attraction=1 - frame.database.gas_pairs.get(pair, 0.0))
        if has_volume:
            tables.scalars["head_space"] = p
        return p

    def pack_phases(self, frame: Frame) -> None:
        """A binary that is not ideal is listed once for each side of its miscibility gap."""
        frame.tables.scalars["head_space"] = NONE
        self._sides = {
            mixture: [
                self._add_mixture(frame, mixture, bool(side)) for side in range(1 + bool(self._parameters(mixture)))
            ]
            for mixture in self._members
        }

    def pack_inputs(self, frame: Frame) -> None:
        for mixture, sides in self._sides.items():
            row = min(map(frame.add_input, self._parameters(mixture)), default=NONE)
            for side, p in enumerate(sides):
                frame.tables.add("mixtures", phase=p, is_gas=mixture == GAS_PHASE, guggenheim=row, is_far_side=side)

    def resumed_entries(self) -> dict[Entry, bool]:
        return {entry: entry.section != VOLUME for entry in self.entries}
