"""`PhreeqcRM`. The real library does the set-up, and fastpitzer takes the cells over at the first RunCells."""

import os
from collections.abc import Callable, Mapping
from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, Unsupported
from ..phreeqc_input import optional_module
from ..units import Floats
from .cells import modifying
from .cells.cells import Cells
from .checking import CHECKED_CELLS
from .driver import Driver
from .methods import OF_PHREEQCRM, Treatment
from .real.grid import NO_VALUE
from .real.library import INVALID_ARGUMENT, OK
from .real.worker_input import WorkerInput, blocks_given_to
from .states import SavedStates

_NO_GAS_VALUE = 1e30  # for a cell outside the mapping; the real library's other getters round this to single precision


def _is_failure(result: object) -> bool:
    return isinstance(result, int) and result < 0


def with_methods(cls: type, treatments: Mapping[str, Treatment]) -> None:
    """Give a class each method of the table that it does not define itself."""

    def forwarder(name: str) -> Callable[..., Any]:
        def method(self: "PhreeqcRM", *arguments: Any, **keywords: Any) -> Any:
            return self._forward(name, treatments[name], arguments, keywords)

        method.__name__, method.__doc__ = name, treatments[name].value
        return method

    for name, treatment in treatments.items():
        if treatment is not Treatment.OWN:
            setattr(cls, name, forwarder(name))


class PhreeqcRM:
    """This class stands in for phreeqcrm.PhreeqcRM, and reacts the cells with fastpitzer.

    The real class documents the methods, to which this one adds `check_next_step` and `slow_paths`. With `fallback`, a
    model that fastpitzer cannot run goes to the real library, with a warning. For a host that makes the object itself,
    set the environment variable FASTPITZER_FALLBACK to 1.
    """

    def __init__(self, nxyz: int, thread_count_or_communicator: int = 1, *, fallback: bool | None = None) -> None:
        self._begin("PhreeqcRM", (nxyz, thread_count_or_communicator), fallback)

    def _begin(self, kind: str, arguments: tuple[object, ...], fallback: bool | None) -> None:
        # A host may have put this class in place of the package's, so the original comes from the inner module.
        self._real: Any = getattr(optional_module("phreeqcrm.phreeqcrm"), kind)(*arguments)
        self._may_fall_back = os.environ.get("FASTPITZER_FALLBACK") == "1" if fallback is None else fallback
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._driver = Driver(self._real, self._may_fall_back)
        self._states = SavedStates(self._driver)
        # By row, what SetIthConcentration and SetIthSpeciesConcentration have given for the next step
        self._queued_components: dict[int, Floats] = {}
        self._queued_species: dict[int, Floats] = {}

    def __getattr__(self, name: str) -> Any:
        """Give the real object's plain attributes, and refuse a method that the table lacks."""
        if name.startswith("_"):
            raise AttributeError(name)
        if not callable(attribute := getattr(self._real, name)):
            return attribute
        return lambda *arguments, **keywords: self._forward(name, Treatment.REFUSED, arguments, keywords)

    def _forward(self, name: str, treatment: Treatment, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        method = getattr(self._real, name)
        if treatment is Treatment.LAID_OUT:
            self._driver.match_layout()
        if treatment in (Treatment.PASSED, Treatment.LAID_OUT):
            return method(*arguments, **keywords)
        if keywords:
            arguments = signature(method).bind(*arguments, **keywords).args
        if treatment is Treatment.REFUSED:
            self._driver.give_up(Unsupported(f"the method {name}"))
        elif treatment is Treatment.BORROWED and not (name == "DumpModule" and not arguments[0]):
            self._driver.synchronize(name)
        elif treatment is Treatment.HANDED_BACK:
            self._driver.hand_back(name)
        result = method(*arguments)
        if not _is_failure(result):
            self._note(name, arguments)
        return result

    def _note(self, name: str, arguments: tuple[Any, ...]) -> None:
        """Keep what a call has told the real library, if that cannot be asked of it."""
        self._driver.library.settings.note(name, *arguments[:1])
        if name == "LoadDatabase":
            self._driver.begin_input(WorkerInput(Path(arguments[0]).absolute()))
        elif name in ("InitializeYAML", "initialize") and arguments and arguments[0]:
            yaml = optional_module("yaml")
            for call in yaml.load(Path(arguments[0]).read_text(), getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
                key, *values = call.values()
                if key in ("RunFile", "RunString") and values[0]:
                    self._driver.note_input(key, values[3], has_failed=False)
                self._note(key, tuple(values))
        self._changed(name)

    def _changed(self, method: str) -> None:
        """Follow a call that has set something. The Basic Model Interface then renews a pointer."""

    def check_next_step(self, cells: int = CHECKED_CELLS) -> None:
        """The next RunCells solves so many cells with the real library too, and raises Disagreement if they differ."""
        self._driver.cells_to_check = max(cells, 1)

    def slow_paths(self) -> dict[str, int]:
        """Return each reason for which the real library has done the work, with the number of steps that it cost."""
        return dict(self._driver.notices.steps_by_reason)

    def GetErrorString(self) -> str:
        return self._driver.error or str(self._real.GetErrorString())

    # Input and steps

    def _run_input(self, name: str, workers: bool, initial_phreeqc: bool, utility: bool, source: str) -> int:
        method, cells = getattr(self._real, name), self._driver.cells
        if not workers:
            return int(method(workers, initial_phreeqc, utility, source))
        what = name
        if cells and isinstance(source, str):
            try:
                self._driver.note_edits(modifying.modify(cells, blocks_given_to(name, source)))
                return int(method(False, initial_phreeqc, utility, source)) if initial_phreeqc or utility else OK
            except modifying.NotInPlace as change:
                what = str(change)
            except (InputError, OSError):  # the real library says what is wrong with it
                pass
        self._driver.hand_back(what)
        code = int(method(workers, initial_phreeqc, utility, source))
        self._driver.note_input(name, source, has_failed=code != OK)
        return code

    def RunFile(self, workers: bool, initial_phreeqc: bool, utility: bool, chemistry_name: str) -> int:
        return self._run_input("RunFile", workers, initial_phreeqc, utility, chemistry_name)

    def RunString(self, workers: bool, initial_phreeqc: bool, utility: bool, input_string: str) -> int:
        return self._run_input("RunString", workers, initial_phreeqc, utility, input_string)

    def RunCells(self) -> int:
        real = self._real
        if self._queued_components:
            self.SetConcentrations(_joined(self._queued_components, real.GetComponentCount(), "SetIthConcentration"))
        if self._queued_species:
            rows = _joined(self._queued_species, real.GetSpeciesCount(), "SetIthSpeciesConcentration")
            self.SpeciesConcentrations2Module(rows)
        self._queued_components, self._queued_species = {}, {}
        return self._driver.run_cells()

    def StateSave(self, istate: int) -> int:
        return self._states.save(istate)

    def StateApply(self, istate: int) -> int:
        return self._states.apply(istate)

    def StateDelete(self, istate: int) -> int:
        return self._states.delete(istate)

    # Setters

    def _flat(self, name: str, values: ArrayLike, rows: int) -> Floats:
        """Check the size of a host's array, beyond whose end the real library would read."""
        flat, size = np.asarray(values, float), rows * self._real.GetGridCellCount()
        if flat.ndim != 1 or len(flat) < size:
            raise InputError(f"{name} takes a flat array of {size:,} numbers, not one of the shape {flat.shape}")
        return flat

    def _set(self, name: str, values: ArrayLike, rows: int, own: Callable[[Cells, Floats], None]) -> int:
        """Set something in our cells, or else in the real library."""
        flat, code = self._flat(name, values, rows), OK
        if cells := self._driver.cells:
            try:
                own(cells, flat)
                self._driver.is_synchronized = False
            except modifying.NotInPlace as change:
                self._driver.hand_back(str(change))
        if not self._driver.cells:
            code = int(getattr(self._real, name)(flat))
        self._changed(name)
        return code

    def SetConcentrations(self, c: ArrayLike) -> int:
        return self._set("SetConcentrations", c, self._real.GetComponentCount(), Cells.set_concentrations)

    def SpeciesConcentrations2Module(self, species_conc: ArrayLike) -> int:
        if not self._real.GetSpeciesSaveOn():
            return INVALID_ARGUMENT
        rows = self._real.GetSpeciesCount()
        return self._set("SpeciesConcentrations2Module", species_conc, rows, Cells.set_species_concentrations)

    def SetGasCompMoles(self, gas_moles: ArrayLike) -> int:
        rows, size = self._real.GetGasComponentsCount(), self._real.GetGridCellCount()
        moles = self._flat("SetGasCompMoles", gas_moles, rows)[: rows * size].reshape(rows, size)
        if rows and ((moles > 0) & (self.GetGasPhaseVolume() < 0)).any():  # the real library's dump would lose that gas
            self._driver.give_up(Unsupported("SetGasCompMoles for a cell that has no gas phase"))
        return self._set("SetGasCompMoles", gas_moles, rows, modifying.set_gas_moles)

    def SetGasPhaseVolume(self, gas_volume: ArrayLike) -> int:
        return self._set("SetGasPhaseVolume", gas_volume, 1, modifying.set_gas_volumes)

    def _set_condition(self, name: str, values: ArrayLike, own: Callable[[Cells, Floats], None]) -> int:
        code = int(getattr(self._real, name)(values))
        if code == OK and (cells := self._driver.cells):
            own(cells, cells.grid.by_cell(np.asarray(values, float)))
        self._changed(name)
        return code

    def SetTemperature(self, t: ArrayLike) -> int:
        return self._set_condition("SetTemperature", t, Cells.set_temperature)

    def SetPressure(self, p: ArrayLike) -> int:
        return self._set_condition("SetPressure", p, Cells.set_pressure)

    def _queue(self, name: str, queue: dict[int, Floats], count: int, i: int, c: ArrayLike) -> int:
        if not 0 <= i < count:
            return int(getattr(self._real, name)(i, [0.0]))  # for its error
        queue[i] = self._flat(name, c, 1)[: self._real.GetGridCellCount()].copy()
        return OK

    def SetIthConcentration(self, i: int, c: ArrayLike) -> int:
        return self._queue("SetIthConcentration", self._queued_components, self._real.GetComponentCount(), i, c)

    def SetIthSpeciesConcentration(self, i: int, c: ArrayLike) -> int:
        return self._queue("SetIthSpeciesConcentration", self._queued_species, self._real.GetSpeciesCount(), i, c)

    SetIthConcentrationSWIG, SetIthSpeciesConcentrationSWIG = SetIthConcentration, SetIthSpeciesConcentration

    # Getters

    def _get(self, name: str, own: Callable[[Cells], Floats], outside: float = NO_VALUE) -> Floats:
        cells = self._driver.cells
        return cells.grid.spread(own(cells), outside) if cells else getattr(self._real, name)()

    def _get_condition(self, name: str, own: Callable[[Cells], Floats]) -> Floats:
        """Return the temperature or the pressure, which stays as it was set in a cell outside the mapping."""
        values, cells = self._get(name, own), self._driver.cells
        if cells and (is_outside := cells.grid.forward < 0).any():
            values[is_outside] = getattr(self._real, name)()[: len(values)][is_outside]
        return values

    def GetConcentrations(self) -> Floats:
        cells = self._driver.cells
        return cells.concentrations() if cells else self._real.GetConcentrations()

    def GetIthConcentration(self, n: int) -> Floats:
        """Return a component as the last RunCells left it, whatever has been set since."""
        last, count, size = self._driver.last, self._real.GetComponentCount(), self._real.GetGridCellCount()
        if not (last and 0 <= n < count):
            return self._real.GetIthConcentration(n)
        flat = last.concentrations if len(last.concentrations) == count * size else self.GetConcentrations()
        return flat[n * size : (n + 1) * size].copy()

    def GetSolutionVolume(self) -> Floats:
        return self._get("GetSolutionVolume", lambda cells: cells.properties["solution_volume"])

    def GetDensityCalculated(self) -> Floats:
        return self._get("GetDensityCalculated", lambda cells: cells.properties["density"])

    def GetSaturationCalculated(self) -> Floats:
        if not (cells := self._driver.cells):
            return self._real.GetSaturationCalculated()
        with np.errstate(divide="ignore"):
            return self.GetSolutionVolume() / np.where(cells.grid.forward >= 0, cells.grid.pore_litres, 1.0)

    def GetDensity(self) -> list[int | tuple[float, ...]]:
        """Return the code and the values, as the real library does under this older name."""
        return [OK, tuple(self.GetDensityCalculated().tolist())]

    def GetSaturation(self) -> list[int | tuple[float, ...]]:
        """Return the code and the values, as the real library does under this older name."""
        return [OK, tuple(self.GetSaturationCalculated().tolist())]

    def GetTemperature(self) -> Floats:
        return self._get_condition("GetTemperature", lambda cells: cells.contents.celsius)

    def GetPressure(self) -> Floats:
        return self._get_condition("GetPressure", lambda cells: cells.contents.atmospheres)

    def GetGasCompMoles(self) -> Floats:
        return self._get("GetGasCompMoles", modifying.gas_moles, _NO_GAS_VALUE)

    def GetGasCompPressures(self) -> Floats:
        return self._get("GetGasCompPressures", lambda cells: cells.properties["gas_pressures"], _NO_GAS_VALUE)

    def GetGasCompPhi(self) -> Floats:
        return self._get("GetGasCompPhi", lambda cells: cells.properties["fugacity_coefficients"], _NO_GAS_VALUE)

    def GetGasPhaseVolume(self) -> Floats:
        return self._get("GetGasPhaseVolume", modifying.gas_volumes, _NO_GAS_VALUE)

    def _of_species(self, name: str, own: str) -> Floats:
        cells = self._driver.cells
        if cells and self._real.GetSpeciesSaveOn():
            return cells.grid.spread(cells.properties[own], 0.0)
        return getattr(self._real, name)()

    def GetSpeciesConcentrations(self) -> Floats:
        return self._of_species("GetSpeciesConcentrations", "species_concentrations")

    def GetSpeciesLog10Gammas(self) -> Floats:
        return self._of_species("GetSpeciesLog10Gammas", "log_gammas")

    def GetSpeciesLog10Molalities(self) -> Floats:
        return self._of_species("GetSpeciesLog10Molalities", "log_molalities")

    def GetIthSpeciesConcentration(self, n: int) -> Floats:
        """Return a species as the last RunCells left it."""
        real, last = self._real, self._driver.last
        if not (last and real.GetSpeciesSaveOn() and 0 <= n < real.GetSpeciesCount()):
            return real.GetIthSpeciesConcentration(n)
        if len(last.properties["species_concentrations"]) != real.GetSpeciesCount():
            return self.GetSpeciesConcentrations().reshape(-1, real.GetGridCellCount())[n]
        return last.run.cells.grid.spread(last.properties["species_concentrations"][n], 0.0)

    def GetSelectedOutput(self) -> Floats:
        last, table = self._driver.last, self._driver.table(self._real.GetCurrentSelectedOutputUserNumber())
        if last and table:
            return last.run.cells.grid.spread(table.values, 0.0)
        self._driver.match_layout()
        return self._real.GetSelectedOutput()


def _joined(rows: Mapping[int, Floats], count: int, name: str) -> Floats:
    """Join queued rows into a flat array. The real library ends the process if one is missing."""
    if missing := sorted(set(range(count)) - rows.keys()):
        raise InputError(f"{name} must be called for all {count} rows before RunCells, and row {missing[0]} is missing")
    return np.concatenate([rows[k] for k in range(count)])


with_methods(PhreeqcRM, OF_PHREEQCRM)
