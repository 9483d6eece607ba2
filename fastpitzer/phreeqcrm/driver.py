"""Decides for each step whether our cells or the real library take it, and moves the cells between the two."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import CellError, InputError, Unsupported
from ..phreeqc_input.quantities import FIXED_PRESSURE, GAS_VOLUME
from ..units import Floats
from .cells.cells import Cells
from .cells.contents import Step
from .cells.limits import NeedsRealLibrary
from .cells.properties import Properties
from .checking import Check, Schedule, born_under_cvode, sample
from .memory import Memory
from .notices import Notices
from .output.answers import GAS_LITRES
from .output.columns import Output, read_output
from .output.tables import Filled, fill
from .real.grid import Mask
from .real.library import FAIL, OK, RETURNS_CODES, SKIPS_FAILED_CELLS, RealLibrary, Table
from .real.worker_input import WorkerInput, blocks_given_to
from .replaying import Replayer

_RESTLESS = 3  # steps in a row, before each of which the host has had the cells handed back


@dataclass
class Run:
    """Our cells, with all that holds for them until they are handed back."""

    cells: Cells
    outputs: dict[int, Output]  # by the user's number
    output_numbers: list[int]  # those, and that of the automatic output of the Basic Model Interface
    memory: Memory
    replayer: Replayer
    schedule: Schedule = field(default_factory=Schedule)


@dataclass
class LastStep:
    """The last RunCells, if it was ours. As in the real library, its results outlast any change of the cells."""

    run: Run
    step: Step
    has_output: bool
    tables: dict[int, Table]  # a borrowed one is added when it is first read
    concentrations: Floats
    properties: Properties


class Driver:
    """The driver decides whether our cells or the real library take each step, and moves the cells between them.

    While `run` is None, the real library holds the cells.
    """

    def __init__(self, real: Any, may_fall_back: bool) -> None:
        self.library = RealLibrary(real)
        self.notices = Notices(self.library)
        self.text = WorkerInput(Path())
        self.run: Run | None = None
        self.last: LastStep | None = None
        self.error = ""
        self.cells_to_check = 0
        self.is_synchronized = False  # the real library holds a true copy of our cells
        self._real, self._may_fall_back = real, may_fall_back
        self._why_real = ""  # why the real library takes every step from now on
        self._why_needed = ""  # why it does so until the database or the programs change
        self._hand_backs = 0  # steps in a row that have followed one
        self._was_changed = False
        self._edited: list[int] = []  # the last cell that the host has changed in place since the last step

    @property
    def cells(self) -> Cells | None:
        return self.run.cells if self.run else None

    def give_up(self, error: InputError) -> None:
        """Refuse what cannot be honoured, or leave the model to the real library if that is allowed."""
        if self._why_real:
            return
        if not self._may_fall_back:
            raise Unsupported(f"fastpitzer cannot run {error}; with fallback=True the real library does") from None
        self._why_real = f"the real library runs this model, since fastpitzer cannot run {error}"
        self.notices.say(f"{self._why_real}; this is slow")
        self._release()

    def synchronize(self, what: str) -> None:
        """Bring the real library's cells up to date, for something that only it can tell."""
        if self.run:
            self.notices.slow_path(f"{what} needs the real library, which solves every cell again")
            self._synchronize(self.run)

    def _synchronize(self, run: Run) -> None:
        if not self.is_synchronized:
            self.synchronize_with(run.replayer, self.last.has_output if self.last else self.library.has_output)
        self.is_synchronized = True

    def synchronize_with(self, replayer: Replayer, with_output: bool) -> None:
        if not replayer.synchronize(with_output):
            self.notices.say("the real library cannot solve some cells, so it has their earlier density and species")

    def hand_back(self, what: str) -> None:
        """Give the cells back to the real library, which is about to change them."""
        if self.run:
            self.notices.slow_path(f"{what} hands every cell back to the real library")
        self._was_changed = self.notices.step > 0
        self._release()

    def _release(self) -> None:
        if self.run:
            self.borrow_all()
            self._synchronize(self.run)
            self.match_layout()
        self.run = None

    def drop_cells(self) -> None:
        """Forget our cells, since others take their place. What the programs have PUT is no part of a cell."""
        if self.run and (text := self.run.memory.as_input(self.run.cells.contents, self.run.cells.grid.all_cells)):
            self.library.send(text)
        self.match_layout()
        self.run = None

    def begin_input(self, text: WorkerInput) -> None:
        self.text, self._why_needed = text, ""

    def note_input(self, method: str, source: str, has_failed: bool) -> None:
        """Follow the input that RunFile or RunString has given to the workers of the real library."""
        try:
            blocks = list(blocks_given_to(method, source))
        except (InputError, OSError) as error:
            if not has_failed:
                self.text.add_unread(str(error))
            return
        if self.text.add(blocks, has_failed):
            self._why_needed = ""

    def note_edits(self, cells: list[int]) -> None:
        """Follow a change of these cells in place."""
        self._edited, self.is_synchronized = cells[-1:], False

    def _read_outputs(self, cells: Cells, is_laid_out: bool) -> tuple[dict[int, Output], Memory]:
        punches = {number: self.text.punch(number) for number in sorted(self.text.output_numbers)}
        outputs = {}
        for number, punch in punches.items():
            headings = self.library.headings(number) if is_laid_out else None
            outputs[number] = read_output(number, headings, punch, cells.model.database)
        return outputs, Memory.of(cells, list(outputs.values()), list(punches.values()))

    def take_over(self) -> Run:
        """Make our cells from those of the real library."""
        if self._why_real or self._why_needed:
            raise Unsupported(self._why_real or self._why_needed)
        if self._real.GetPartitionUZSolids():
            raise Unsupported("SetPartitionUZSolids")
        cells = Cells(self.library, self.text.model())
        # Getting the headings runs each USER_PUNCH, which must not happen if the real library is to keep the memory.
        outputs, memory = self._read_outputs(cells, is_laid_out=False)
        memory.read(self.library, cells, self.text)
        self.library.lay_out(cells.grid, with_output=True)
        if outputs:
            outputs, memory = self._read_outputs(cells, is_laid_out=True)
        self.run = Run(cells, outputs, self.library.output_numbers(), memory, Replayer(self.library, cells, memory))
        self.is_synchronized = True
        return self.run

    def run_cells(self) -> int:
        self.notices.step += 1
        self.error = ""
        self._hand_backs, self._was_changed = (self._hand_backs + 1 if self._was_changed else 0), False
        reason = self._why_real or self._why_needed
        if not reason and self._hand_backs >= _RESTLESS and not self.run:
            reason = "the real library takes the steps for as long as the host has the cells handed back before each"
        if not reason and self._real.GetComponentCount():
            try:
                return self._run_own(self.run or self.take_over())
            except NeedsRealLibrary as error:
                reason = self._why_needed = f"the real library takes the steps, since {error}"
            except _CellsFailed:
                reason = "the real library takes a step in which fastpitzer cannot solve every cell"
            except InputError as error:
                self.give_up(error)
                reason = self._why_real
        if reason:
            self.notices.slow_path(reason)
        self.last = None
        self._release()
        self.library.has_output = bool(self._real.GetSelectedOutputOn())
        return int(self._real.RunCells())

    def _run_own(self, run: Run) -> int:
        real, cells = self._real, run.cells
        step = run.memory.react(cells, self.library.clock)
        if step.failures and self._may_fall_back:
            raise _CellsFailed
        has_output = bool(real.GetSelectedOutputOn())
        filled = self._fill(run, step) if has_output else []
        printed = self._printed(cells, step)
        self._measure_bubbles(cells, step, filled, printed)
        cells.accept(step, bool(real.GetSpeciesSaveOn()))
        tables = {each.output.number: Table(each.output.headings, each.values) for each in filled}
        self.last = LastStep(run, step, has_output, tables, cells.concentrations(), cells.properties)
        self.is_synchronized = False
        if has_output and run.output_numbers:  # the real library leaves the last one current
            real.SetCurrentSelectedOutputUserNumber(run.output_numbers[-1])
        if printed.any():
            self.notices.slow_path("the real library solves the cells whose chemistry is printed")
            if not run.replayer.replay(step.start, printed & step.active, step.clock, has_output, prints=True):
                self.notices.say("the real library fails on a cell that it was to print")
        self._check(run, step, filled, has_output)
        return self._report(step.failures)

    def _fill(self, run: Run, step: Step) -> list[Filled]:
        filled = [fill(output, run.cells, step, self.text.is_incremental) for output in run.outputs.values()]
        for output in run.outputs.values():
            if output.why_borrowed and output.stored:
                raise NeedsRealLibrary(f"USER_PUNCH {output.number} keeps values with PUT, and {output.why_borrowed}")
        return [each for each in filled if each]

    def _printed(self, cells: Cells, step: Step) -> Mask:
        if not (self.library.settings.has_files and self._real.GetPrintChemistryOn()[0]):
            return np.zeros_like(step.active)
        return cells.grid.by_cell(self._real.GetPrintChemistryMask()) != 0

    @staticmethod
    def _measure_bubbles(cells: Cells, step: Step, filled: list[Filled], printed: Mask) -> None:
        """Store the volume of each gas phase of fixed pressure. The real library does so only if it reports that."""
        kinds = {asked.kind for each in filled for asked in each.output.queries}
        is_reported = step.solved & (printed | bool(kinds & {GAS_LITRES, "gas_molar_volume"}))
        for zone, numbers in zip(cells.zones, step.end.reactants, strict=True):
            if FIXED_PRESSURE in numbers and is_reported[zone.cells].any():
                numbers[GAS_VOLUME] = np.where(is_reported[zone.cells], zone.gas_litres(numbers), numbers[GAS_VOLUME])

    def _check(self, run: Run, step: Step, filled: list[Filled], has_output: bool) -> None:
        edited, self._edited = self._edited, []
        has_kinetics = any(zone.has_kinetics for zone in run.cells.zones) and step.clock.seconds > 0
        offered = step.solved
        if has_kinetics and (is_born := born_under_cvode(run.cells, step)).any():
            offered = offered & ~is_born
            self.notices.say(
                "where a kinetic reactant forms from nothing, results may differ from the real library's: with "
                "-cvode it starts late, unless the time steps are short"
            )
        if not offered.any():
            return
        sorts = {"kinetic": has_kinetics, "with output": bool(filled), "after a change": bool(edited)}
        sorts[run.schedule.band_of_conditions(step.end)] = True
        requested, self.cells_to_check = self.cells_to_check, 0
        if count := run.schedule.cells_to_check([sort for sort, applies in sorts.items() if applies], requested):
            chosen = sample(run.cells, step, offered, count, run.schedule.checks, edited)
            if doubt := Check(run.replayer, step, filled, chosen, has_output).run():
                self.notices.say(doubt)

    def _report(self, failures: list[str]) -> int:
        self.error, mode = "; ".join(failures), self._real.GetErrorHandlerMode()
        if not failures:
            return OK
        if mode == SKIPS_FAILED_CELLS:
            self.notices.say("some cells have no solution, and are skipped as the error handler's mode 3 asks")
            return OK
        if mode != RETURNS_CODES:
            raise CellError(self.error)
        return FAIL

    def borrow_all(self) -> None:
        """Fetch what the host may still read of the last step, while the real library can take that step again."""
        last = self.last
        if not (last and last.has_output and last.run is self.run):
            return
        if missing := set(last.run.output_numbers) - last.tables.keys():
            self._borrow(last, missing)

    def _borrow(self, last: LastStep, numbers: set[int]) -> None:
        step, self.is_synchronized = last.step, False
        if last.run.replayer.replay(step.start, step.active, step.clock, with_output=True):
            last.tables |= {number: self.library.table(last.run.cells.grid, number) for number in numbers}

    def table(self, number: int) -> Table | None:
        """Return a selected output of our last step, or None if the real library is to answer."""
        last = self.last
        if not (last and last.has_output):
            return None
        if number not in last.tables and number in last.run.output_numbers:
            output = last.run.outputs.get(number)
            why = output.why_borrowed if output else "it is the automatic output of the Basic Model Interface"
            self.notices.slow_path(f"the real library takes each step again for selected output {number}: {why}")
            if last.run is self.run:
                self._borrow(last, set(last.run.output_numbers) - last.tables.keys())
            if number not in last.tables:
                raise CellError(f"the real library fails on a cell, and so cannot give selected output {number}")
        return last.tables.get(number)

    def match_layout(self) -> None:
        """Let the real library have the headings of the selected outputs exactly if our last step had output."""
        last = self.last
        if not (last and self.run):
            return
        output = last.run.outputs.get(self._real.GetCurrentSelectedOutputUserNumber())
        if last.has_output and output and output.why_borrowed:  # its columns may depend on the cells
            self.table(output.number)
        if self.library.has_output != last.has_output:
            self.library.lay_out(self.run.cells.grid, last.has_output)


class _CellsFailed(Exception):
    """A step has left cells without a solution, and the real library may try them."""
