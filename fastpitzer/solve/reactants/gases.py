"""Gases that are supplied at a fugacity or a pressure; and what is reported of any gas."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from fastpitzer_kernels.data.mixtures import GAS_CONSTANT
from fastpitzer_kernels.data.model import REDOX
from fastpitzer_kernels.data.ranges import IF_SATURATED
from fastpitzer_kernels.data.reactions import GAS, NONE

from ...chemistry.records import Phase
from ...chemistry.temperature import LN10
from ...errors import InputError, listing
from ...units import ATMOSPHERE, Numbers
from ..problem import PRESSURE, Entry, Given, Solution
from ..reading import Reading, V
from .reactant import Labels, Listed, Reactant, Variable
from .restrictions import PRESENT

if TYPE_CHECKING:
    from ..packing.frame import Frame
    from ..packing.tables import Tables
    from ..results.extent import Extent
    from ..selecting.selection import Selection
    from ..solver import Arrays, Sources

FUGACITY, SUPPLY = "log10 fugacity", "gas pressure"
_LEAST_BAR = 1e-30  # stands for a gas pressure of 0
_NEARLY_IDEAL = 5.0  # bar; CO2 is then 2.5% from ideal


class GasKeys(TypedDict, total=False):
    gases: Mapping[str, ArrayLike] | None
    gas_pressures: Mapping[str, ArrayLike] | None


def peng_robinson(gas: Phase) -> dict[str, float]:
    """The constants of that equation, as PHREEQC derives them from the critical point. An ideal gas has none."""
    if not gas.critical_point:
        return {}
    kelvin, bar, acentric = gas.critical_point
    volume = GAS_CONSTANT * kelvin * ATMOSPHERE / bar
    return {
        "critical_temperature": kelvin,
        "root_attraction": math.sqrt(0.457235 * GAS_CONSTANT * kelvin * volume),
        "kappa": 0.37464 + 1.54226 * acentric - 0.26992 * acentric**2,
        "covolume": 0.077796 * volume,
    }


def add_gas(tables: Tables, gas: Phase) -> int:
    return tables.add("gases", **peng_robinson(gas))


class Gases(Reactant):
    SECTIONS = (FUGACITY, SUPPLY)
    VARIABLES = {
        "gas_amount": Variable("amount in the gas phase per kg of initial water", "mol kg-1", "gas"),
        "gas_pressure": Variable("pressure of the gases", "bar"),
        "fugacity_coefficient": Variable("fugacity coefficient", dimension="gas"),
        "gas_molar_volume": Variable("molar volume of the gas phase", "L mol-1"),
    }

    @classmethod
    def read(cls, given: Mapping[str, object], reading: Reading[V]) -> None:
        reading.keep(FUGACITY, reading.each(given, "gases", reading.number))
        reading.keep(SUPPLY, reading.each(given, "gas_pressures", lambda value: reading.amount(value, "pressure")))

    @classmethod
    def as_given(cls, solution: Solution[Numbers]) -> Given:
        supplied = solution.numbers(SUPPLY)
        given: Given = {entry: LN10 * logarithm for entry, logarithm in solution.numbers(FUGACITY).items()}
        given |= {entry: np.log(np.where(bar == 0, _LEAST_BAR, bar)) for entry, bar in supplied.items()}
        if supplied and "pressure" not in solution.conditions:  # the solution then bears the gases above it
            there = {entry.name: flag for entry, flag in solution.numbers(PRESENT).items()}
            given[PRESSURE] = np.fmax(sum(bar * there.get(gas.name, 1) for gas, bar in supplied.items()), ATMOSPHERE)
        return given

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self._supplies: dict[Entry, Phase] = {}
        # A gas that is among the phases too has an amount, and is packed as they are.
        finite = [selection.database.find_phase(entry.name) for entry in selection.problem.entries("solid")]
        for entry in self.entries:
            gas = selection.database.phase(entry.name)
            if not gas.is_gas:
                raise InputError(f"{gas.name} is a solid; list it under phases")
            if entry.section != SUPPLY or gas not in finite:
                self.listed.append(Listed(gas, GAS, entry))
            self._supplies |= {entry: gas} if entry.section == SUPPLY else {}

    @property
    def holds_matter(self) -> bool:
        return False

    def pack_phases(self, frame: Frame) -> None:
        for gas, _, entry in self.listed:
            fugacity = None if entry in self._supplies else entry  # the kernels find that of a supply
            if gas is self.selection.redox_gas:
                frame.inputs[REDOX] = fugacity
            else:
                norm = self.selection.of_phase(gas).norm
                p = frame.add_phase(gas, fugacity, kind=GAS, family=NONE, inverse_norm=1 / norm)
                frame.ranges.add(gas.name, gas.provenance.range, IF_SATURATED, a=p)

    def pack_inputs(self, frame: Frame) -> None:
        for entry, gas in self._supplies.items():
            row = REDOX if gas is self.selection.redox_gas else frame.first_phase_row + frame.phase_rows[gas.name]
            if gas in self.selection.solids:
                row = frame.add_input(None)
                frame.tables.change("reactions", frame.reaction_of(gas.name), target=row)
            frame.tables.add("supplies", gas=add_gas(frame.tables, gas), pressure=frame.add_input(entry), fugacity=row)

    @property
    def _in_gas_phase(self) -> list[Phase]:
        return [phase for phase in self.selection.members if phase.is_gas]

    def default_variables(self) -> Iterable[str]:
        names = ["fugacity_coefficient"] if self._supplies else []
        if self._in_gas_phase:
            names = ["gas_amount", "gas_pressure", "fugacity_coefficient"]
        return names + ["pe", "Eh"] * (self.selection.redox_gas in self._supplies.values())

    def lacks(self, variable: str) -> str | None:
        if variable == "gas_molar_volume":
            return None if self._in_gas_phase else "a gas_phase"
        return None if self.labels()["gas"] else "a gas_phase or gas_pressures"

    def labels(self) -> Labels:
        """In the order of the kernels' table."""
        return {"gas": [gas.name for gas in [*self._in_gas_phase, *self._supplies.values()]]}

    def sources(self, frame: Frame, labels: Labels) -> Sources:
        held = {gas.name for gas in self._in_gas_phase}
        return {
            "gas_amount": [frame.amount_of(name if name in held else None) for name in labels["gas"]],
            "fugacity_coefficient": [("fugacity_coefficient", k) for k in range(len(labels["gas"]))],
        }

    def derive(self, results: Arrays, solution: Solution[Numbers], labels: Labels) -> None:
        if "gas_pressure" in results and not self._in_gas_phase:
            results["gas_pressure"] += sum(solution.numbers(SUPPLY).values())

    def extremes(self, solution: Solution[Numbers], given: Given) -> dict[str, Numbers]:
        found: dict[str, Numbers] = {str(entry): value for entry, value in solution.numbers(FUGACITY).items()}
        if self._supplies:
            supplied = sum(solution.numbers(SUPPLY).values())
            found |= {SUPPLY: supplied, "supply over pressure": supplied - given[PRESSURE]}
        return found

    def notes(self, extent: Extent, index: Mapping[str, int], variables: Sequence[str]) -> list[str]:
        notes, highest = [], extent.highest
        logarithms = [highest[str(entry)] for entry in self.entries if entry.section == FUGACITY]
        if (fugacity := 10.0 ** min(max(logarithms, default=0.0), 10.0)) > _NEARLY_IDEAL:
            notes.append(
                f"a fugacity of {fugacity:.3g} bar is fixed under gases, and a gas is not ideal there; "
                "if that is its pressure, give it under gas_pressures"
            )
        pressures = [(gas, highest[SUPPLY]) for gas in self._supplies.values()]
        pressures += [(gas, extent.peaks.peak_gas_pressure[0]) for gas in self._in_gas_phase]
        if ideal := [gas.name for gas, bar in pressures if not gas.critical_point and bar > _NEARLY_IDEAL]:
            notes.append(
                f"these gases have no critical constants, so they are taken as ideal even at "
                f"{max(bar for _, bar in pressures):.3g} bar: {listing(ideal)}"
            )
        if (excess := highest.get("supply over pressure", 0.0)) > _NEARLY_IDEAL:
            notes.append(
                f"gas_pressures exceed the solution's pressure by up to {excess:.3g} bar, which "
                "makes the gas too soluble; leave out the pressure, and it follows theirs"
            )
        return notes
