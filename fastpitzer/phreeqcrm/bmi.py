"""`BMIPhreeqcRM`: the same, behind the Basic Model Interface."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import CellError
from ..units import Floats
from .methods import OF_BMI
from .module import PhreeqcRM, with_methods
from .real.library import OK

# The variables that depend on the state of the cells, by their names in lower case. All have pointers.
_GETTERS = {
    name.lower(): f"Get{name}"
    for name in (
        "Concentrations",
        "DensityCalculated",
        "Pressure",
        "SaturationCalculated",
        "SolutionVolume",
        "Temperature",
        "Viscosity",
    )
}
_SETTERS = {
    name.lower(): f"Set{name}"
    for name in ("Concentrations", "DensityUser", "SaturationUser", "Porosity", "Pressure", "Temperature")
}
# As in the real library, only `update` and these setters renew a pointer.
_RENEWED_BY = {
    "SetConcentrations": ["concentrations"],
    "SetDensity": ["concentrations", "densitycalculated"],
    "SetDensityUser": ["concentrations", "densitycalculated"],
    "SetPorosity": ["concentrations", "saturationcalculated"],
    "SetPressure": ["pressure"],
    "SetSaturation": ["concentrations"],
    "SetSaturationUser": ["concentrations"],
    "SetTemperature": ["temperature"],
}
_OF_LAYOUT = ("selectedoutput", "selectedoutputcolumncount", "selectedoutputcount", "selectedoutputheadings")


class BMIPhreeqcRM(PhreeqcRM):
    """This class stands in for phreeqcrm.BMIPhreeqcRM, which documents its methods.

    The argument `fallback` means what it does for `PhreeqcRM`.
    """

    def __init__(self, *arguments: int, fallback: bool | None = None) -> None:
        self._begin("BMIPhreeqcRM", arguments, fallback)

    def _start_afresh(self) -> None:
        super()._start_afresh()
        self._pointers: dict[str, Floats] = {}  # each is the array that the host's view looks at
        self._views: dict[str, Floats] = {}
        self._has_porosity_pointer = False  # that one is the real library's own

    def _require_initialized(self) -> None:
        """Raise the real library's error if `initialize` has not been called. Most of its methods would crash."""
        self._real.get_var_units("Time")

    def _renew(self, name: str) -> None:
        if name in self._pointers:
            values = getattr(self, _GETTERS[name])()
            if values.shape == self._pointers[name].shape:  # FindComponents may have added components since
                self._pointers[name][:] = values
            else:
                del self._pointers[name], self._views[name]

    def _changed(self, method: str) -> None:
        for name in _RENEWED_BY.get(method, ()):
            self._renew(name)

    def _advance(self, end_time: float) -> None:
        # The real library overlooks a step that fails. That is harmless only while there is no model.
        if self.RunCells() != OK and self._real.GetComponentCount():
            raise CellError(self.GetErrorString())
        self._real.SetTime(end_time)
        for name in list(self._pointers):
            self._renew(name)
        if self._has_porosity_pointer:
            self._real.GetValue_double_vector("Porosity")  # reading it undoes what a host has written there

    def update(self) -> None:
        self._require_initialized()
        self._advance(self._real.GetTime() + self._real.GetTimeStep())

    def update_until(self, end_time: float) -> None:
        self._require_initialized()
        if (seconds := end_time - self._real.GetTime()) >= 0:
            self._real.SetTimeStep(seconds)
            self._advance(end_time)

    def finalize(self) -> None:
        notices = self._driver.notices
        self._start_afresh()
        self._driver.notices.steps_by_reason = notices.steps_by_reason  # a host may ask for them at the very end
        self._real.finalize()

    def _ask_real(self, method: str, name: str, *arguments: Any) -> Any:
        if isinstance(name, str) and name.lower() in _OF_LAYOUT:
            self._driver.match_layout()
        return getattr(self._real, method)(name, *arguments)

    def get_var_itemsize(self, name: str) -> int:
        return self._ask_real("get_var_itemsize", name)

    def get_var_nbytes(self, name: str) -> int:
        return self._ask_real("get_var_nbytes", name)

    def get_var_type(self, name: str) -> str:
        return self._ask_real("get_var_type", name)

    def GetValue_int(self, name: str) -> int:
        return self._ask_real("GetValue_int", name)

    def GetValue_string_vector(self, name: str) -> tuple[str, ...]:
        return self._ask_real("GetValue_string_vector", name)

    def _own_value(self, name: str) -> Floats | None:
        """Return a variable that depends on the state of the cells, or None if the real library is to answer."""
        self._require_initialized()
        if name in _GETTERS:
            return getattr(self, _GETTERS[name])()
        if name == "selectedoutput" and self._driver.last:
            return self.GetSelectedOutput()
        last = self._driver.last
        if "_" not in name or not (last and last.has_output):  # only the automatic variables have an underscore
            return None
        self._real.get_var_type(name)  # it refuses a name that is none of them
        for number in set(last.run.output_numbers) - last.run.outputs.keys():
            if table := self._driver.table(number):
                row = [heading.lower() for heading in table.headings].index(name)
                return last.run.cells.grid.spread(table.values[row], 0.0)
        return None

    def GetValue_double_vector(self, name: str) -> tuple[float, ...]:
        if (values := self._own_value(name.lower())) is None:
            return self._ask_real("GetValue_double_vector", name)
        self._renew(name.lower())
        return tuple(values.tolist())

    def GetValue_double(self, name: str) -> float:
        values = self._own_value(name.lower())
        return self._ask_real("GetValue_double", name) if values is None or len(values) > 1 else float(values[0])

    def get_value_ptr(self, var_name: str) -> np.ndarray:
        self._require_initialized()
        if (name := var_name.lower()) not in _GETTERS:
            self._has_porosity_pointer |= name == "porosity"
            return self._ask_real("get_value_ptr", var_name)
        if name not in self._pointers:
            self._pointers[name] = np.array(getattr(self, _GETTERS[name])())
            self._views[name] = self._pointers[name].view()
            self._views[name].flags.writeable = name in _SETTERS
        return self._views[name]

    def get_value(self, var_name: str, dest: np.ndarray) -> np.ndarray:
        name = var_name.lower()
        if (values := self.get_value_ptr(name) if name in _GETTERS else self._own_value(name)) is None:
            return self._ask_real("get_value", var_name, dest)
        dest[:] = values
        return dest

    def get_value_at_indices(self, var_name: str, dest: np.ndarray, indices: np.ndarray) -> np.ndarray:
        dest[:] = self.get_value_ptr(var_name).take(indices)
        return dest

    def _set_variable(self, method: str, name: str, value: Any) -> None:
        self._require_initialized()
        if name.lower() in _SETTERS:
            getattr(self, _SETTERS[name.lower()])(np.atleast_1d(np.asarray(value, float)))
        else:
            getattr(self._real, method)(name, value)

    def set_value(self, var_name: str, value: ArrayLike) -> None:
        self._set_variable("set_value", var_name, value)

    def SetValue(self, name: str, src: object) -> None:
        self._set_variable("SetValue", name, src)

    def SetValue_double(self, name: str, src: float) -> None:
        self._set_variable("SetValue_double", name, src)

    def SetValue_double_vector(self, name: str, src: ArrayLike) -> None:
        self._set_variable("SetValue_double_vector", name, src)

    def set_value_at_indices(self, var_name: str, inds: np.ndarray, src: np.ndarray) -> None:
        """Write into the variable's pointer. As in the real library, the cells learn nothing of it."""
        self.get_value_ptr(var_name).flat[inds] = src
        if var_name.lower() in _SETTERS:
            self._driver.notices.say(
                "set_value_at_indices changes only the pointer's array, as in the real library; "
                "pass that array to set_value to change the cells"
            )


with_methods(BMIPhreeqcRM, OF_BMI)
