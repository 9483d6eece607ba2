"""Has the real library work for the stand-in, and then puts every setting back as the host left it."""

import gzip
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import CellError
from ...units import Floats
from .grid import MOL_PER_LITRE, Grid, Mask
from .settings import Settings

OK, INVALID_ARGUMENT, FAIL = 0, -3, -7  # PhreeqcRM's return codes
RETURNS_CODES, SKIPS_FAILED_CELLS = 0, 3  # two of its modes for errors
UNUSED_NUMBER = 2_000_000_000  # of a cell or a saved state; no host gets so far


class Clock(NamedTuple):
    """The time of a step as the host has set it, in seconds. The real library takes `time` as the step's end."""

    time: float
    time_step: float

    @property
    def start(self) -> float:
        """The time at which the step starts. The real library keeps six digits of it, and of `seconds`."""
        return float(f"{self.time - self.time_step:.6g}")

    @property
    def seconds(self) -> float:
        return max(float(f"{self.time_step:.6g}"), 0.0)


AT_ONCE = Clock(0.0, 0.0)


class Table(NamedTuple):
    """One selected output."""

    headings: list[str]
    values: Floats  # shaped (column, chemistry cell)


class RealLibrary:
    """This object has the real library work for the stand-in, without changing any setting that the host can see.

    `real` is the object of the package phreeqcrm, which has no types.
    """

    def __init__(self, real: Any) -> None:
        self.real, self.settings = real, Settings()
        self.has_output = False  # its last run, seen or unseen, has left it the headings of the selected outputs

    @property
    def clock(self) -> Clock:
        return Clock(self.real.GetTime(), self.real.GetTimeStep())

    @contextmanager
    def _unseen(self, prints: bool = False, error_mode: int = RETURNS_CODES) -> Iterator[None]:
        real, printing = self.real, self.real.GetPrintChemistryOn().tolist()
        mode, number = real.GetErrorHandlerMode(), real.GetCurrentSelectedOutputUserNumber()
        real.SetScreenOn(False)
        real.SetErrorOn(False)
        real.SetErrorHandlerMode(error_mode)
        real.SetPrintChemistryOn(prints, False, False)
        try:
            yield
        finally:
            if real.GetCurrentSelectedOutputUserNumber() != number:
                real.SetCurrentSelectedOutputUserNumber(number)
            real.SetPrintChemistryOn(*printing)
            real.SetErrorHandlerMode(mode)
            real.SetErrorOn(self.settings.shows_errors)
            real.SetScreenOn(self.settings.is_on_screen)

    def say(self, message: str) -> None:
        """Write to the log, and to the screen even if the host has switched that off."""
        self.real.SetScreenOn(True)
        self.real.ScreenMessage(f"{message}\n")
        self.real.SetScreenOn(self.settings.is_on_screen)
        self.real.LogMessage(f"{message}\n")

    def send(self, text: str) -> None:
        """Give input to the workers."""
        with self._unseen():
            if self.real.RunString(True, False, False, text) != OK:
                self.real.SetErrorOn(True)  # without that it keeps no message
                self.real.RunString(True, False, False, text)
                raise CellError(f"the real library cannot read the cells back: {self.real.GetErrorString()}")

    @contextmanager
    def cells_put_back(self) -> Iterator[None]:
        """Undo afterwards whatever is done to its cells meanwhile."""
        self.real.StateSave(UNUSED_NUMBER)
        try:
            yield
        finally:
            self.real.StateApply(UNUSED_NUMBER)
            self.real.StateDelete(UNUSED_NUMBER)

    def dump_of(self, chosen: Mask) -> str:
        """Dump only the chosen cells. Putting the others aside takes a fifth of the time of dumping them."""
        edges = np.flatnonzero(np.diff(chosen, prepend=True, append=True)).reshape(-1, 2)
        with self.cells_put_back():
            if len(edges):
                self.send(f"DELETE\n-cells {' '.join(f'{first}-{stop - 1}' for first, stop in edges)}\nEND\n")
            return self.dump()

    def dump(self) -> str:
        real = self.real
        with tempfile.TemporaryDirectory() as directory, self._unseen():
            real.SetDumpFileName(str(Path(directory) / "cells.dmp"))
            real.DumpModule(True, False)
            real.SetDumpFileName(self.settings.dump_name or f"{real.GetFilePrefix()}.dmp")
            data = b"".join(path.read_bytes() for path in Path(directory).iterdir())
        return (gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data).decode("latin-1")

    def moles(self, grid: Grid) -> Floats:
        """Read what is dissolved in its cells, shaped (chemistry cell, name). A dump would keep only 14 digits."""
        real, units = self.real, self.real.GetUnitsSolution()
        real.SetUnitsSolution(MOL_PER_LITRE)
        real.UseSolutionDensityVolume(True)
        try:
            concentrations = np.nan_to_num(real.GetConcentrations())  # a cell that was filled while dry holds nothing
            return grid.moles(concentrations, grid.by_cell(real.GetSolutionVolume()))
        finally:
            real.SetUnitsSolution(units)
            real.UseSolutionDensityVolume(self.settings.uses_own_volume)

    def run(
        self,
        grid: Grid,
        chosen: Mask,
        clock: Clock,
        with_output: bool,
        prints: bool = False,
        error_mode: int = RETURNS_CODES,
    ) -> bool:
        """React the chosen chemistry cells, by passing the others off as dry. Returns whether it has solved them."""
        real, saturation = self.real, self.settings.saturation
        own = self.clock
        is_on, rebalancing = real.GetSelectedOutputOn(), real.GetRebalanceFraction()
        with self._unseen(prints, error_mode):
            self._set(grid.spread(chosen.astype(float), 0.0), clock, with_output, 0.0)
            try:
                is_solved = bool(real.RunCells() == OK)
            finally:
                self._set(np.ones(grid.size) if saturation is None else saturation, own, is_on, rebalancing)
        if not is_solved:  # the workers would try the failed cell again after any later input, the host's too
            self.send(f"RUN_CELLS\n-cells {UNUSED_NUMBER}\nEND\n")
        self.has_output = with_output and is_solved
        return is_solved

    def _set(self, saturation: Floats, clock: Clock, with_output: bool, rebalancing: float) -> None:
        self.real.SetSaturationUser(saturation)
        self.real.SetTime(clock.time)
        self.real.SetTimeStep(clock.time_step)
        self.real.SetSelectedOutputOn(with_output)
        self.real.SetRebalanceFraction(rebalancing)

    def lay_out(self, grid: Grid, with_output: bool) -> None:
        """Run no cell, which gives it the headings of the selected outputs or takes them away."""
        self.run(grid, np.zeros(grid.count, bool), AT_ONCE, with_output)

    def output_numbers(self) -> list[int]:
        """List the selected outputs of its last run."""
        return [self.real.GetNthSelectedOutputUserNumber(n) for n in range(self.real.GetSelectedOutputCount())]

    def headings(self, number: int) -> list[str]:
        with self._unseen():
            self.real.SetCurrentSelectedOutputUserNumber(number)
            return list(map(str, self.real.GetSelectedOutputHeadings()))

    def table(self, grid: Grid, number: int) -> Table:
        """Read a selected output of its last run."""
        headings = self.headings(number)
        with self._unseen():
            self.real.SetCurrentSelectedOutputUserNumber(number)
            return Table(headings, grid.gather(self.real.GetSelectedOutput(), len(headings)))
