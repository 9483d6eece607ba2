"""`BMIPhreeqcRM`: the same, behind the Basic Model Interface."""

from typing import Any

import numpy as np

from ..errors import CellError
from .module import OK, PhreeqcRM

_GETTERS = {
    name.lower(): f"Get{name}"
    for name in (
        "Concentrations",
        "DensityCalculated",
        "SaturationCalculated",
        "SolutionVolume",
        "Pressure",
        "SelectedOutput",
    )
}
_SETTERS = {
    name.lower(): f"Set{name}"
    for name in ("Concentrations", "DensityUser", "SaturationUser", "Porosity", "Pressure", "Temperature")
}


class BMIPhreeqcRM(PhreeqcRM):
    """It has the methods of phreeqcrm.BMIPhreeqcRM, which documents them. `fallback` is as for `PhreeqcRM`."""

    def __init__(self, *arguments: int, fallback: bool | None = None) -> None:
        self._begin("BMIPhreeqcRM", arguments, fallback)
        self._pointed: dict[str, np.ndarray] = {}

    def _refresh(self) -> None:
        for name, values in self._pointed.items():
            values[:] = getattr(self, _GETTERS[name])()

    def RunCells(self) -> int:
        code = super().RunCells()
        self._refresh()
        return code

    def update(self) -> None:
        if self.RunCells() != OK:
            raise CellError(self.GetErrorString())
        self._real.SetTime(self._real.GetTime() + self._real.GetTimeStep())

    def update_until(self, end_time: float) -> None:
        if (seconds := end_time - self._real.GetTime()) >= 0:
            self._real.SetTimeStep(seconds)
            self.update()

    def finalize(self) -> None:
        self._cells, self._pointed = None, {}
        self._real.finalize()

    def _prepare_variable(self, name: str) -> None:
        """The names with an underscore are those of the automatic output."""
        if name.lower() == "viscosity" or "_" in name:
            self._solve_again(name)

    def get_value_ptr(self, var_name: str) -> np.ndarray:
        if (name := var_name.lower()) not in _GETTERS:
            self._prepare_variable(name)
            return self._real.get_value_ptr(var_name)
        if name not in self._pointed:
            self._pointed[name] = np.array(getattr(self, _GETTERS[name])())
        return self._pointed[name]

    def get_value(self, var_name: str, dest: np.ndarray) -> np.ndarray:
        if var_name.lower() not in _GETTERS:
            self._prepare_variable(var_name)
            return self._real.get_value(var_name, dest)
        dest[:] = getattr(self, _GETTERS[var_name.lower()])()
        return dest

    def set_value(self, var_name: str, value: Any) -> None:
        if var_name.lower() in _SETTERS:
            getattr(self, _SETTERS[var_name.lower()])(value)
            self._refresh()
        else:
            self._real.set_value(var_name, value)

    def get_value_at_indices(self, var_name: str, dest: np.ndarray, indices: np.ndarray) -> np.ndarray:
        dest[:] = self.get_value_ptr(var_name).take(indices)
        return dest

    def set_value_at_indices(self, var_name: str, inds: np.ndarray, src: np.ndarray) -> None:
        values = np.array(self.get_value_ptr(var_name))
        values[inds] = src
        self.set_value(var_name, values)
