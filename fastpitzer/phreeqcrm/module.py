"""`PhreeqcRM`. The real library does the set-up, and fastpitzer takes the cells over at the first RunCells."""

import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import CellError, InputError, ModelWarning, Unsupported
from ..phreeqc_input import optional_module
from ..phreeqc_input.text import Block, Model, read_blocks, read_model
from ..units import ATMOSPHERE, ZERO_CELSIUS, Floats
from . import methods
from .cells import Cells
from .checking import compare, sample
from .selected_output import SelectedOutput

OK, FAIL = 0, -7
_CHECKED = 4  # cells


def _with_every_volume(model: Model) -> Model:
    """In PHREEQC a solute without a molar volume takes up no room, and the solution still has a volume."""
    species = {
        name: each if each.has_volume else replace(each, millero_volume=(0.0,) * 6, volume_is_borrowed=True)
        for name, each in model.database.species.items()
    }
    return model._replace(database=replace(model.database, species=species))


class PhreeqcRM:
    """It has the methods of phreeqcrm.PhreeqcRM, which documents them, and `check_next_step`.

    With `fallback`, a model that fastpitzer cannot run goes to the real library, with a warning. For a host that makes
    the object itself, set the environment variable FASTPITZER_FALLBACK to 1.
    """

    def __init__(self, nxyz: int, thread_count_or_communicator: int = 1, *, fallback: bool | None = None) -> None:
        self._begin("PhreeqcRM", (nxyz, thread_count_or_communicator), fallback)

    def _begin(self, kind: str, arguments: tuple[object, ...], fallback: bool | None) -> None:
        # A host may have put this class in place of the package's, so the original comes from the inner module.
        self._real: Any = getattr(optional_module("phreeqcrm.phreeqcrm"), kind)(*arguments)
        self._may_fall_back = os.environ.get("FASTPITZER_FALLBACK") == "1" if fallback is None else fallback
        self._has_fallen_back = False
        self._given: dict[str, Any] = {}
        self._database, self._blocks = Path(), list[Block]()
        self._model: Model | None = None
        self._cells: Cells | None = None
        self._layouts: dict[int, tuple[list[str], Floats]] = {}  # of each selected output: its headings, and a row
        self._outputs: dict[int, SelectedOutput] = {}
        self._states: dict[int, tuple[Cells, Callable[[], None]]] = {}
        self._to_check, self._error = _CHECKED, ""

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *dir(self._real)})

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        method = getattr(self._real, name)
        if not callable(method):
            return method

        def forward(*arguments: Any, **keywords: Any) -> Any:
            arguments = signature(method).bind(*arguments, **keywords).args if keywords else arguments
            self._prepare_real(name, arguments)
            result = method(*arguments)
            if not (isinstance(result, int) and result < 0):
                self._note(name, arguments)
            return result

        return forward

    def _prepare_real(self, name: str, arguments: tuple[Any, ...]) -> None:
        if name in methods.REFUSED:
            self._give_up(Unsupported(f"the method {name}"))
        elif name in methods.SOLVED_AGAIN or name.startswith(methods.SOLVED_AGAIN_BY_PREFIX):
            self._solve_again(name)
        elif name.startswith(methods.CHANGING) and not (name.startswith("Run") and not arguments[0]):
            self._hand_back()

    def _note(self, name: str, arguments: tuple[Any, ...]) -> None:
        """What the real library has been told, and cannot be asked for."""
        if key := methods.NOTED.get(name):
            value = arguments[0]
            self._given[key] = value if isinstance(value, bool | int | str) else np.array(value, float)
            if self._cells and key in ("temperature", "pressure"):
                self._cells.set_condition(key, self._given[key])
        elif name == "LoadDatabase":
            self._database, self._blocks, self._model = Path(arguments[0]).absolute(), [], None
        elif name in ("RunFile", "RunString") and arguments[0]:
            blocks = read_blocks(Path(arguments[3])) if name == "RunFile" else read_blocks(Path("input"), arguments[3])
            self._blocks += blocks
            self._model = None if any(block.adds_to_database for block in blocks) else self._model
        elif name in ("InitializeYAML", "initialize") and arguments and arguments[0]:
            yaml = optional_module("yaml")
            for call in yaml.load(Path(arguments[0]).read_text(), getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
                self._note(call.pop("key"), tuple(call.values()))

    def _hand_back(self) -> None:
        if self._cells:
            self._cells.hand_back(np.ones(len(self._cells.ran), bool))
        self._cells, self._outputs = None, {}

    def _solve_again(self, what: str) -> None:
        """For what only the real library can tell."""
        if self._cells:
            message = f"{what} comes from the real library, which has to solve every cell again, and is slow"
            warnings.warn(message, ModelWarning, stacklevel=4)
            seconds = self._real.GetTimeStep()
            self._cells.hand_back(np.ones(len(self._cells.ran), bool))
            self._real.SetTimeStep(0.0)
            self._cells.run_real(self._cells.grid.active)
            self._real.SetTimeStep(seconds)

    def _give_up(self, error: InputError) -> None:
        if self._has_fallen_back:
            return
        if not self._may_fall_back:
            raise Unsupported(f"fastpitzer cannot run {error}; with fallback=True the real library does") from None
        warnings.warn(
            f"the real library runs this model, since fastpitzer cannot run {error}", ModelWarning, stacklevel=4
        )
        self._hand_back()
        self._has_fallen_back = True

    def _take_over(self) -> None:
        if self._real.GetPartitionUZSolids():
            raise Unsupported("SetPartitionUZSolids")
        with warnings.catch_warnings(action="ignore", category=ModelWarning):  # the real library has had its say
            self._model = self._model or _with_every_volume(read_model(self._database, self._blocks))
        threads = self._real.GetThreadCount()
        self._cells = Cells(self._real, self._given, self._model, threads if threads > 0 else None)

    def _is_users(self, number: int) -> bool:
        """The Basic Model Interface makes a selected output of its own."""
        return any((block.keyword, block.number) == ("selected_output", number) for block in self._blocks)

    def _output(self, number: int) -> SelectedOutput:
        assert self._cells
        if number not in self._outputs:
            punch = next(
                (each for each in self._blocks[::-1] if (each.keyword, each.number) == ("user_punch", number)), None
            )
            headings, first_row = self._layouts[number]
            self._outputs[number] = SelectedOutput(headings, first_row, punch, self._cells.model.database)
        return self._outputs[number]

    def check_next_step(self, cells: int = _CHECKED) -> None:
        """The next RunCells solves so many cells with the real library too, and raises Disagreement if they differ."""
        self._to_check = cells

    def _run_sample(self, cells: Cells, chosen: np.ndarray) -> int:
        """It also gives the headings of each selected output."""
        real, was_on = self._real, self._real.GetSelectedOutputOn()
        real.SetSelectedOutputOn(True)
        code, current = cells.run_real(chosen), real.GetCurrentSelectedOutputUserNumber()
        self._layouts = {}
        for number in map(
            real.GetNthSelectedOutputUserNumber, range(real.GetSelectedOutputCount() if code == OK else 0)
        ):
            real.SetCurrentSelectedOutputUserNumber(number)
            table = np.reshape(real.GetSelectedOutput(), (-1, len(cells.grid.forward)))
            self._layouts[number] = list(real.GetSelectedOutputHeadings()), table[:, cells.grid.first[chosen.argmax()]]
        if current in self._layouts:
            real.SetCurrentSelectedOutputUserNumber(current)
        real.SetSelectedOutputOn(was_on)
        return code

    def _run(self) -> int:
        is_new, real = self._cells is None, self._real
        if is_new:
            self._take_over()
        cells = self._cells
        assert cells
        chosen = sample(cells, self._to_check) if is_new or self._to_check else None
        if chosen is not None:
            if not is_new:
                cells.hand_back(chosen)
            is_solved = self._run_sample(cells, chosen) == OK
            for number in filter(self._is_users, self._layouts) if real.GetSelectedOutputOn() else ():
                self._output(number)
        self._error = "; ".join(cells.run(real.GetTime(), real.GetTimeStep()))
        if chosen is not None and chosen.any() and not self._error:
            self._to_check = 0
            if is_solved:
                compare(cells, chosen)
            else:
                warnings.warn("the real library failed on the cells that it was to check", ModelWarning, stacklevel=3)
        if self._error and real.GetErrorHandlerMode():
            raise CellError(self._error)
        return FAIL if self._error else OK

    def RunCells(self) -> int:
        self._error = ""
        if self._real.GetPrintChemistryOn()[0] and self._given.get("has_files") and not self._has_fallen_back:
            warnings.warn("a step whose chemistry is printed is run by the real library", ModelWarning, stacklevel=2)
            self._hand_back()
        elif not self._has_fallen_back and self._real.GetComponentCount():
            try:
                return self._run()
            except InputError as error:
                self._give_up(error)
        return int(self._real.RunCells())

    def OpenFiles(self) -> int:
        self._given["has_files"] = True
        return int(self._real.OpenFiles())

    def GetErrorString(self) -> str:
        return self._error or str(self._real.GetErrorString())

    def SetConcentrations(self, c: ArrayLike) -> int:
        values = np.asarray(c, float)
        if not self._cells or values.shape != (self._real.GetComponentCount() * len(self._cells.grid.forward),):
            return int(self._real.SetConcentrations(c))
        self._cells.set_concentrations(values)
        return OK

    def GetConcentrations(self) -> Floats:
        return self._cells.concentrations() if self._cells else self._real.GetConcentrations()

    def GetIthConcentration(self, n: int) -> Floats:
        if not 0 <= n < self._real.GetComponentCount():
            return self._real.GetIthConcentration(n)
        return self.GetConcentrations().reshape(-1, self._real.GetGridCellCount())[n]

    def GetSelectedOutput(self) -> Floats:
        number = self._real.GetCurrentSelectedOutputUserNumber()
        if self._cells and self._real.GetSelectedOutputOn() and number in self._layouts:
            try:
                if self._is_users(number):
                    return self._cells.selected(self._output(number))
                self._solve_again("the automatic output")
            except InputError as error:
                if self._may_fall_back:
                    self._solve_again("this selected output")
                self._give_up(error)
        return self._real.GetSelectedOutput()

    def _bulk(self, name: str, ours: Callable[[Cells], Floats]) -> Floats:
        return self._cells.grid.spread(ours(self._cells)) if self._cells else getattr(self._real, name)()

    def GetSolutionVolume(self) -> Floats:
        return self._bulk("GetSolutionVolume", lambda cells: cells.bulk("solution_volume"))

    def GetDensityCalculated(self) -> Floats:
        return self._bulk("GetDensityCalculated", lambda cells: cells.bulk("density") / 1000)

    def GetSaturationCalculated(self) -> Floats:
        if not self._cells:
            return self._real.GetSaturationCalculated()
        pores = self._given["porosity"] * self._given.get("volume", 1.0)
        return self.GetSolutionVolume() / np.where(self._cells.grid.forward >= 0, pores, 1.0)

    def GetTemperature(self) -> Floats:
        return self._bulk("GetTemperature", lambda cells: cells.kelvin - ZERO_CELSIUS)

    def GetPressure(self) -> Floats:
        return self._bulk("GetPressure", lambda cells: cells.pressure() / ATMOSPHERE)

    GetDensity, GetSaturation = GetDensityCalculated, GetSaturationCalculated

    def StateSave(self, istate: int) -> int:
        self._states.pop(istate, None)
        if not self._cells:
            return int(self._real.StateSave(istate))
        self._states[istate] = self._cells, self._cells.saved()
        return OK

    def StateApply(self, istate: int) -> int:
        if istate not in self._states:
            if (code := int(self._real.StateApply(istate))) == OK:
                self._cells, self._outputs = None, {}
            return code
        self._cells, restore = self._states[istate]
        restore()
        if self._has_fallen_back:
            self._hand_back()
        return OK

    def StateDelete(self, istate: int) -> int:
        return OK if self._states.pop(istate, None) else int(self._real.StateDelete(istate))
