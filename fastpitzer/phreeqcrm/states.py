"""StateSave, StateApply and StateDelete. A state is kept by whichever of the two held the cells when it was saved."""

from contextlib import suppress

from ..errors import InputError
from .cells.cells import Snapshot
from .cells.limits import NeedsRealLibrary
from .driver import Driver
from .memory import Memory
from .real.library import OK
from .replaying import Replayer


class SavedStates:
    """This object saves, restores and deletes the host's numbered states of the cells."""

    def __init__(self, driver: Driver) -> None:
        self._driver, self._real = driver, driver.library.real
        self._own: dict[int, Snapshot] = {}

    def save(self, number: int) -> int:
        self._own.pop(number, None)
        if (cells := self._driver.cells) is None:
            return int(self._real.StateSave(number))
        self._own[number] = cells.snapshot()
        self._real.StateDelete(number)
        return OK

    def delete(self, number: int) -> int:
        return OK if self._own.pop(number, None) else int(self._real.StateDelete(number))

    def apply(self, number: int) -> int:
        driver, snapshot = self._driver, self._own.get(number)
        if snapshot and snapshot.cells is driver.cells:
            snapshot.cells.restore(snapshot)
            driver.is_synchronized = False
            return OK
        driver.borrow_all()
        if snapshot is None and (code := int(self._real.StateApply(number))) != OK:
            return code
        driver.drop_cells()
        if snapshot:
            self._give_to_real_library(snapshot)
        if driver.last:
            driver.notices.slow_path("StateApply takes the cells over again, for a state from before they last were")
            with suppress(InputError, NeedsRealLibrary):  # the next RunCells deals with those
                driver.take_over()
                self.save(number)  # so that the next StateApply is quick
        return OK

    def _give_to_real_library(self, snapshot: Snapshot) -> None:
        """Put back cells whose reactants the real library may no longer have."""
        cells, library = snapshot.cells, self._driver.library
        library.send(f"DELETE\n-all\nEND\n{cells.first_dump}\nUSE solution none\nEND\n")
        cells.restore(snapshot)
        had_output = library.has_output
        # A USER_PUNCH must not run, since it may PUT.
        self._driver.synchronize_with(Replayer(library, cells, Memory([], [], [])), with_output=False)
        library.lay_out(cells.grid, had_output)
