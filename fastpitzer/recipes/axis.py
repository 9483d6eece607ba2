"""One dimension of a cube."""

import keyword
import re
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from .. import limits
from ..errors import InputError
from ..schema import Table, number, validate
from ..solve.variables import EXTRA_DIMENSIONS, NEWER_NAMES, VARIABLES
from ..units import UNITS, quantity, spell_unit, standard_unit, to_standard

_CF_UNITS = {"mol/kg": "mol kg-1"}
_LONG_NAMES = {
    "ionic_strength": "stoichiometric ionic strength of the medium",
    "pmH": VARIABLES["pmH"].long_name,
    "Eh": "redox potential",
    "pressure": "total pressure",
}
_RESERVED = {*VARIABLES, *EXTRA_DIMENSIONS, "equation", "axis"} - {"pH", "pmH", *NEWER_NAMES}


class _AxisTable(Table):
    start: object = None
    stop: object = None
    num: Annotated[int, Field(strict=True, ge=1)] | None = None
    values: list[object] | None = None
    spacing: Literal["linear", "log"] = "linear"
    units: str | None = None


@dataclass(frozen=True, eq=False)
class Axis:
    """`values` are in the standard units. Interpolation is linear in `coordinate(values)`."""

    name: str
    values: NDArray[np.float64]
    spacing: str = "linear"
    units: str = "1"

    def __len__(self) -> int:
        return len(self.values)

    def coordinate(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(values) if self.spacing == "log" else values

    def value_at(self, coordinate: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.exp(coordinate) if self.spacing == "log" else coordinate

    def between(self, interval: int | NDArray[np.intp], fraction: NDArray[np.float64]) -> NDArray[np.float64]:
        """The value a fraction of the way through an interval."""
        nodes = self.coordinate(self.values)
        low, high = nodes[interval], nodes[np.minimum(interval + 1, len(self) - 1)]
        return np.clip(self.value_at(low + fraction * (high - low)), self.values.min(), self.values.max())

    @property
    def attributes(self) -> dict[str, str]:
        return {
            "long_name": _LONG_NAMES.get(self.name, self.name.replace("_", " ")),
            "units": self.units,
            "spacing": self.spacing,
            # CF checkers demand this name of any dimension called pressure.
            **({"standard_name": "air_pressure"} if self.name == "pressure" else {}),
        }


def _check_name(name: str) -> None:
    if not re.fullmatch(r"[^\W\d_]\w{0,63}", name) or keyword.iskeyword(name):
        raise InputError("an axis name is a letter followed by letters, digits and _, and not a Python keyword")
    if name in _RESERVED:
        raise InputError(f"'{name}' is the name of a result; give the axis another")


def _standard_values(name: str, entries: list[object], units: str | None) -> NDArray[np.float64]:
    if name == "time" and units is None:
        return np.array([quantity(name, entry if isinstance(entry, str) else number(entry)) for entry in entries])
    # A free variable in mmol/kg and the like is converted too, so that it can stand for an amount.
    kind = (
        name if name in UNITS else "ionic_strength" if units and spell_unit(units) in UNITS["ionic_strength"] else None
    )
    if kind is None:
        return np.array([number(entry) for entry in entries])
    if units is None:
        return np.array([quantity(kind, entry if isinstance(entry, str) else number(entry)) for entry in entries])
    return to_standard(kind, np.array([number(entry) for entry in entries]), units)


def read_axis(name: str, content: object) -> Axis:
    _check_name(name)
    if not isinstance(content, list | dict):
        raise InputError(
            "an axis is a list of values, or a table with start, stop and num; put one value in [solution]"
        )
    table = validate(_AxisTable, {"values": content} if isinstance(content, list) else content)
    span = {"start": table.start, "stop": table.stop, "num": table.num}
    if table.values is not None and any(value is not None for value in span.values()):
        raise InputError("give either values, or start, stop and num")
    if table.values is None and (missing := [key for key, value in span.items() if value is None]):
        raise InputError(f"the key '{missing[0]}' is missing")
    limits.require_at_most(table.num or len(table.values or ()), limits.AXIS_POINTS, "the number of points")
    values = _standard_values(name, [table.start, table.stop] if table.values is None else table.values, table.units)
    if table.spacing == "log" and (values <= 0).any():
        raise InputError("log spacing needs values above zero")
    if table.num:
        values = (np.geomspace if table.spacing == "log" else np.linspace)(values[0], values[1], table.num)
    steps = np.diff(values)
    if not len(values) or not ((steps > 0).all() or (steps < 0).all()):
        raise InputError("the values must rise or fall throughout, without repeats, and there must be at least one")
    units = standard_unit(name) if name in UNITS else table.units or "1"
    if name == "time" and not table.units and any(isinstance(each, str) for each in table.values or span.values()):
        units = "s"
    units = "mol/kg" if spell_unit(units) in UNITS["ionic_strength"] else units
    return Axis(name, values, table.spacing, _CF_UNITS.get(units, units))
