"""The steps of a batch reaction as one axis, and anything that changes with them as an expression in it."""

from typing import Any

import numpy as np

from ..errors import Unsupported
from ..phreeqc_input.dump import Cell, Node
from ..units import ATMOSPHERE, ZERO_CELSIUS, Floats

Keywords = dict[str, Any]  # part of a recipe's content: tables within tables

PROGRESS = "progress"  # the mol of the REACTION
LEAST_BAR = 1e-4  # PHREEQC takes a pressure of 0 for the boiling pressure, as we do any that is below that
_MOST_LISTED = 50  # steps of something that does not change in proportion to the axis
_UNITS = {"temperature": "degC", "pressure": "atm", "time": "s"}


def rounded(value: float) -> float:
    """To the digits that a dump has."""
    return float(f"{value:.13g}")


def _count(node: Node, key: str, count: str) -> int:
    return int(node.number(count)) if node.number("-equal_increments") else len(node.numbers(key))


def _amounts(node: Node, count: str, steps: int, is_incremental: bool) -> Floats:
    listed, step = node.numbers("-steps") or [1.0], np.arange(steps)
    if node.number("-equal_increments"):
        return listed[0] * np.minimum((step + 1) / node.number(count), 1)
    values = np.array(listed)[np.minimum(step, len(listed) - 1)]
    return values.cumsum() if is_incremental else values


def _conditions(node: Node, key: str, count: str, steps: int) -> Floats:
    listed = node.numbers(key)
    values = np.linspace(listed[0], listed[-1], int(node.number(count))) if node.number("-equal_increments") else listed
    return np.array(values)[np.minimum(np.arange(steps), len(values) - 1)]


class Steps:
    """`series` has the reaction in mol, the time in s, the temperature in K and the pressure in bar."""

    def __init__(self, cell: Cell, is_incremental: bool, gas_sets_pressure: bool) -> None:
        keys = {
            PROGRESS: ("reaction", "-steps", "-count_steps"),
            "time": ("kinetics", "-steps", "-count"),
            "temperature": ("reaction_temperature", "-temps", "-count_temps"),
            "pressure": ("reaction_pressure", "-pressures", "-count"),
        }
        own = {name: (cell[kind], key, count) for name, (kind, key, count) in keys.items() if kind in cell}
        self.count = max([1, *(_count(*each) for each in own.values())])
        self.series: dict[str, Floats] = {}
        for name, (node, key, count) in own.items():
            if key == "-steps":
                size = {"m": 1e-3, "u": 1e-6}.get(node.word("-units").lower().removesuffix("mol"), 1)
                self.series[name] = size * _amounts(node, count, self.count, is_incremental)
            elif node.numbers(key) and not (name == "pressure" and gas_sets_pressure):
                values = _conditions(node, key, count, self.count)
                self.series[name] = (
                    values + ZERO_CELSIUS if name == "temperature" else np.maximum(values * ATMOSPHERE, LEAST_BAR)
                )
        self.taken = np.arange(self.count)  # the step of PHREEQC's that each point of the axis stands for
        changing = [name for name, each in self.series.items() if np.ptp(each)]
        if len(changing) == 1:
            self.taken = np.unique([*map(rounded, self.series[changing[0]])], return_index=True)[1]
            self.series, self.count = {name: each[self.taken] for name, each in self.series.items()}, len(self.taken)
        steady = (name for name in changing if abs(np.sign(np.diff(self.series[name])).sum()) == self.count - 1)
        self.name = next(steady, "step") if self.count > 1 or PROGRESS not in self.series else PROGRESS
        self.values = self.series.get(self.name, np.arange(1.0, self.count + 1))

    @property
    def axes(self) -> Keywords:
        values = {"temperature": self.values - ZERO_CELSIUS, "pressure": self.values / ATMOSPHERE}.get(
            self.name, self.values
        )
        table: Keywords = {"values": list(map(rounded, values))}
        if self.count > 3 and np.allclose(values, np.linspace(values[0], values[-1], self.count), rtol=1e-12, atol=0):
            table = {"start": rounded(values[0]), "stop": rounded(values[-1]), "num": self.count}
        units = {"units": _UNITS[self.name]} if self.name in _UNITS else {}
        return {self.name: table | units} if self.count > 1 or self.name == PROGRESS else {}

    def expression(self, values: Floats | float, scales_with_axis: bool = False) -> float | str:
        values = np.broadcast_to(values, self.count)
        if scales_with_axis and self.name == PROGRESS and self.values.any():
            factor = rounded(float(values @ self.values / (self.values @ self.values)))
            return PROGRESS if factor == 1 else f"{factor} * {PROGRESS}"
        if not np.ptp(values):
            return rounded(values[0])
        slope = (values[-1] - values[0]) / (self.values[-1] - self.values[0])
        start = values[0] - slope * self.values[0]
        if np.allclose(start + slope * self.values, values, rtol=0, atol=1e-12 * abs(values).max()):
            line = f"{rounded(start)} {'-' if slope < 0 else '+'} {rounded(abs(slope))} * {self.name}"
            return f"max({line}, 0)" if 0 <= values.min() < 1e-11 * abs(start) else line  # against rounding
        order = np.argsort(self.values)
        ends = self.values[order]
        return self._staircase([f"{joint:.9g}" for joint in (ends[1:] + ends[:-1]) / 2], values[order])

    def history(self, values: Floats) -> str:
        """An expression in time that holds each value from the end of the step before to the end of its own."""
        return self._staircase([str(rounded(end * (1 + 1e-11))) for end in self.values[:-1]], values)

    def _staircase(self, joints: list[str], values: Floats) -> str:
        if self.count > _MOST_LISTED:
            raise Unsupported(f"over {_MOST_LISTED} steps in which several things change, and not in proportion")
        pairs = zip(joints, np.diff(values), strict=True)
        jumps = (f"where({self.name} > {joint}, {rounded(jump)}, 0)" for joint, jump in pairs if jump)
        return " + ".join([str(rounded(values[0])), *jumps])
